"""File objects on channels, standard input among them."""

import builtins
import getpass
import io
import os
import sys
from collections.abc import Callable
from typing import IO, Any

from parley_world.imports import invocation

from . import descriptors
from .errors import system_call


class ChannelIO(io.RawIOBase):
    def __init__(self, number: int, mode: str, closefd: bool) -> None:
        self.name, self.mode, self.closefd = number, mode, closefd

    def fileno(self) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self.name

    def isatty(self) -> bool:
        return os.isatty(self.name)

    def readable(self) -> bool:
        return "r" in self.mode or "+" in self.mode

    def writable(self) -> bool:
        return "r" not in self.mode or "+" in self.mode

    def readinto(self, space: Any) -> int | None:
        try:
            data = descriptors.read(self.fileno(), len(space))
        except BlockingIOError:
            return None
        space[: len(data)] = data
        return len(data)

    def write(self, data: Any) -> int | None:
        try:
            return descriptors.write(self.fileno(), data)
        except BlockingIOError:
            return None

    def close(self) -> None:
        was_open = not self.closed
        super().close()
        if was_open and self.closefd:
            descriptors.close(self.name)


def open_channel(
    number: int,
    mode: str = "r",
    buffering: int = -1,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    closefd: bool = True,
    opener: object = None,
) -> Any:
    raw = ChannelIO(number, mode, closefd)
    if buffering == 0:
        return raw
    buffered: Any
    if raw.readable() and raw.writable():
        buffered = io.BufferedRWPair(raw, raw)
    else:
        buffered = io.BufferedReader(raw) if raw.readable() else io.BufferedWriter(raw)
    if "b" in mode:
        return buffered
    by_line = buffering == 1 or (raw.writable() and raw.isatty())
    return io.TextIOWrapper(buffered, encoding or "utf-8", errors, newline, by_line)


def note_path(number: int, path: Any) -> None:
    descriptors.paths[number] = os.path.abspath(os.fsdecode(path))


def opening_channels(wasi_open: Callable[..., IO[Any]]) -> Callable[..., Any]:
    def open(file: Any, *args: Any, **kwargs: Any) -> Any:
        if file in ("/dev/stdin", "/dev/stdout", "/dev/stderr"):
            file, kwargs["closefd"] = ["in", "out", "err"].index(file.removeprefix("/dev/std")), False
        number = file if descriptors.is_channel(file) else descriptors.open_device(file)
        if number is not None:
            return open_channel(number, *args, **kwargs)
        opened = wasi_open(file, *args, **kwargs)
        if not isinstance(file, int) and "opener" not in kwargs:
            note_path(opened.fileno(), file)
        return opened

    return open


def opening_devices(wasi_open: Callable[..., int]) -> Callable[..., int]:
    def open(path: Any, *args: Any, **kwargs: Any) -> int:
        number = descriptors.open_device(path)
        if number is None:
            number = wasi_open(path, *args, **kwargs)
            if kwargs.get("dir_fd") is None:
                note_path(number, path)
        return number

    return open


def system_file(path: str) -> str:
    """Empty if no grant covers it. A written policy does not get its folder."""
    invocation.set_searching(True)
    try:
        with builtins.open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""
    finally:
        invocation.set_searching(False)


def ask_for_password(prompt: str = "Password: ", stream: IO[str] | None = None, **_: object) -> str:
    """`getpass`: at the user's terminal if that is granted, and otherwise on standard input."""
    try:
        keyboard = sys.stdin if os.isatty(0) else builtins.open("/dev/tty")  # noqa: SIM115
    except OSError:
        keyboard = sys.stdin
    screen = stream or sys.stderr
    terminal = descriptors.terminal(keyboard.fileno()) if keyboard.isatty() else None
    had_echo = terminal is not None and system_call(terminal.echo)
    if terminal:
        system_call(terminal.set_echo, False)
    try:
        print(prompt, end="", file=screen, flush=True)
        line: str = keyboard.readline()
    finally:
        if terminal:
            system_call(terminal.set_echo, had_echo)
        print(file=screen, flush=True)
    if not line:
        raise EOFError
    return line.removesuffix("\n")


def install() -> None:
    vars(builtins)["open"] = vars(io)["open"] = opening_channels(builtins.open)
    vars(os)["open"] = opening_devices(os.open)
    vars(getpass)["getpass"] = ask_for_password
    sys.stdin = vars(sys)["__stdin__"] = open_channel(0, errors="surrogateescape", newline="\n", closefd=False)
