"""The calls of `os` that WASI lacks, or that must know of channels."""

import errno
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from parley_world.imports import system

from . import children, descriptors
from .errors import os_error, system_call, unavailable

NO_FORK = "a script cannot fork or replace itself; start programs with subprocess or pexpect"
MISSING = ("fork", "forkpty", "execv", "execve", "posix_spawn")


def for_channels(name: str, ours: Callable[..., Any]) -> None:
    """Has `os.NAME` call `ours` when its first argument is a channel's number."""
    theirs = getattr(os, name, None)

    def either(number: Any, *args: Any, **kwargs: Any) -> Any:
        if number == 0 or (type(number) is int and number >= descriptors.FIRST):
            return ours(number, *args, **kwargs)
        if theirs is None:
            raise os_error(errno.ENOTSUP)
        return theirs(number, *args, **kwargs)

    either.__name__ = name
    setattr(os, name, either)


wasi_read, wasi_write = os.read, os.write


# These two are called for each exchange, where `for_channels` would double their cost.
def read(number: int, most: int, /) -> bytes:
    return (descriptors.read if number == 0 or number >= descriptors.FIRST else wasi_read)(number, most)


def write(number: int, data: Any, /) -> int:
    return descriptors.write(number, data) if number == 0 or number >= descriptors.FIRST else wasi_write(number, data)


def is_terminal(number: int) -> bool:
    try:
        descriptors.terminal(number)
    except OSError:
        return False
    return True


def terminal_size(number: int = 1) -> os.terminal_size:
    if not os.isatty(number):
        raise os_error(errno.ENOTTY)
    size = system_call(descriptors.terminal(number).get_size)
    return os.terminal_size((size.columns, size.rows))


def set_blocking(number: int, on: bool) -> None:
    descriptors.get(number).is_blocking = on


def cannot_seek(*_: object) -> None:
    raise os_error(errno.ESPIPE)


def user_id() -> int:
    """That of `nobody`, for a script that may start no programs."""
    known = system.user_id()
    return 65534 if known is None else known


def exit_code(status: int) -> int:
    return -(status & 0x7F) or status >> 8


def missing(name: str) -> Any:
    raise AttributeError(
        str(unavailable(f"os.{name}", NO_FORK)) if name in MISSING else f"module 'os' has no attribute {name!r}"
    )


def start_thread(_: threading.Thread) -> None:
    raise unavailable("a thread", "a script has only one; use asyncio to wait for several things")


def install() -> None:
    vars(os).update(
        WNOHANG=1,
        WUNTRACED=2,
        WCOREDUMP=lambda status: False,
        WEXITSTATUS=lambda status: status >> 8 & 0xFF,
        WIFEXITED=lambda status: status & 0x7F == 0,
        WIFSIGNALED=lambda status: status & 0x7F != 0,
        WIFSTOPPED=lambda status: False,
        WSTOPSIG=lambda status: status >> 8 & 0xFF,
        WTERMSIG=lambda status: status & 0x7F,
        __getattr__=missing,
        get_terminal_size=terminal_size,
        getpgid=lambda pid: pid or children.own_pid(),
        getpid=children.own_pid,
        getuid=user_id,
        geteuid=user_id,
        kill=children.kill,
        killpg=lambda group, number: children.kill(-group, number),
        openpty=descriptors.open_terminal,
        pipe=descriptors.pipe,
        read=read,
        setpgrp=lambda: None,
        setsid=lambda: None,
        system=lambda line: children.wait_for(children.start(["sh", "-c", line], {0: 0, 1: 1, 2: 2}), 0)[1],
        wait=lambda: children.wait_for(-1, 0),
        waitpid=children.wait_for,
        waitstatus_to_exitcode=exit_code,
        write=write,
    )
    for_channels("close", descriptors.close)
    for_channels("dup", lambda number: descriptors.add(descriptors.get(number)))
    for_channels("fstat", lambda number: os.stat_result((descriptors.get(number).kind | 0o600, *[0] * 9)))
    for_channels("get_blocking", lambda number: descriptors.get(number).is_blocking)
    for_channels("isatty", is_terminal)
    for_channels("lseek", cannot_seek)
    for_channels("set_blocking", set_blocking)
    for_channels("set_inheritable", lambda number, on: None)
    for_channels("ttyname", lambda number: descriptors.terminal(number).name())
    threading.Thread.start = start_thread  # type: ignore[assignment,method-assign]
    sys.executable = "python3"
