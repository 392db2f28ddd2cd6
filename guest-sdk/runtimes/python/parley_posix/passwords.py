"""`getpass`."""

import contextlib
import getpass
import os
import sys
from typing import IO

from . import descriptors
from .errors import system_call, unavailable


def open_keyboard() -> contextlib.AbstractContextManager[IO[str]]:
    """The user's terminal if that is granted, and otherwise standard input."""
    if not os.isatty(0):
        with contextlib.suppress(OSError):
            return open("/dev/tty")
    return contextlib.nullcontext(sys.stdin)


def ask_for_password(prompt: str = "Password: ", stream: IO[str] | None = None, *, echo_char: str | None = None) -> str:
    if echo_char is not None:
        raise unavailable("getpass with echo_char", "a password is read a line at a time, so that it can be masked")
    screen = stream or sys.stderr
    with open_keyboard() as keyboard:
        terminal = descriptors.terminal(keyboard.fileno()) if keyboard.isatty() else None
        had_echo = terminal is not None and system_call(terminal.echo)
        if terminal:
            system_call(terminal.set_echo, False)
        try:
            print(prompt, end="", file=screen, flush=True)
            line = keyboard.readline()
        finally:
            if terminal:
                system_call(terminal.set_echo, had_echo)
            print(file=screen, flush=True)
    if not line:
        raise EOFError
    return line.removesuffix("\n")


def install() -> None:
    vars(getpass)["getpass"] = ask_for_password
