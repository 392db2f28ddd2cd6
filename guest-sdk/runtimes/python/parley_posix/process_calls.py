"""The calls of `os` that start programs, wait for them and signal them."""

import contextlib
import errno
import os
import signal
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from parley_world.imports import invocation

from parley._errors import DeniedError

from . import arguments, children, descriptors, signals
from .children import kill
from .children import wait_for as waitpid
from .errors import is_old, os_error, unavailable

__all__ = [
    "WCOREDUMP",
    "WEXITSTATUS",
    "WIFCONTINUED",
    "WIFEXITED",
    "WIFSIGNALED",
    "WIFSTOPPED",
    "WSTOPSIG",
    "WTERMSIG",
    "_exit",
    "abort",
    "kill",
    "killpg",
    "posix_spawn",
    "posix_spawnp",
    "setpgrp",
    "setsid",
    "spawnv",
    "spawnve",
    "spawnvp",
    "spawnvpe",
    "system",
    "wait",
    "waitpid",
    "waitstatus_to_exitcode",
]

CANNOT_START = 127


def WCOREDUMP(status: int, /) -> bool:
    return bool(status & 0x80)


def WEXITSTATUS(status: int) -> int:
    return status >> 8 & 0xFF


def WIFCONTINUED(status: int) -> bool:
    return status == 0xFFFF


def WIFEXITED(status: int) -> bool:
    return status & 0x7F == 0


def WIFSIGNALED(status: int) -> bool:
    return status & 0x7F not in (0, 0x7F)


def WIFSTOPPED(status: int) -> bool:
    return status & 0xFF == 0x7F


def WSTOPSIG(status: int) -> int:
    return status >> 8 & 0xFF


def WTERMSIG(status: int) -> int:
    return status & 0x7F


def waitstatus_to_exitcode(status: int) -> int:
    if WIFEXITED(arguments.integer(status)):
        return WEXITSTATUS(status)
    if WIFSIGNALED(status):
        return -WTERMSIG(status)
    raise ValueError(f"unknown wait status: {status}")


def wait() -> tuple[int, int]:
    return waitpid(-1, 0)


def killpg(pgid: int, signal: int, /) -> None:
    if arguments.integer(pgid) < 0:
        raise os_error(errno.EINVAL)
    kill(-pgid, signal)


def _exit(status: int) -> None:
    invocation.exit(arguments.integer(status) & 0xFF)


def abort() -> None:
    invocation.exit(128 + signal.SIGABRT)


def setsid() -> None:
    """It can be passed as `preexec_fn`, which does not call it."""
    if not is_old():
        raise unavailable("a new session or process group for the script", "start Parley itself under `setsid`")


def setpgrp() -> None:
    setsid()


def inherited_numbers() -> dict[int, int]:
    """The descriptors that a program gets from `exec`."""
    return {number: number for number in (0, 1, 2, *sorted(descriptors.inheritable))}


def system(command: Any) -> int:
    return waitpid(children.start(["sh", "-c", command], inherited_numbers()), 0)[1]


def check_argv(argv: Any) -> None:
    if not isinstance(argv, list | tuple):
        raise TypeError("argv must be a tuple or a list")
    if not argv or not argv[0]:
        raise ValueError("argv must not be empty, and nor must its first element")


def as_path(file: Any) -> str:
    """For a call that does not search `PATH`."""
    path = children.word(file)
    return path if "/" in path else f"./{path}"


def spawnvpe(mode: int, file: Any, args: Sequence[Any], env: Mapping[Any, Any] | None) -> int:
    check_argv(args)
    try:
        pid = children.start(args, inherited_numbers(), program=file, variables=env)
    except OSError as error:
        if isinstance(error, DeniedError) or mode == os.P_NOWAIT:
            raise
        return CANNOT_START
    return pid if mode == os.P_NOWAIT else waitstatus_to_exitcode(waitpid(pid, 0)[1])


def spawnvp(mode: int, file: Any, args: Sequence[Any]) -> int:
    return spawnvpe(mode, file, args, None)


def spawnve(mode: int, file: Any, args: Sequence[Any], env: Mapping[Any, Any]) -> int:
    return spawnvpe(mode, as_path(file), args, env)


def spawnv(mode: int, file: Any, args: Sequence[Any]) -> int:
    return spawnvpe(mode, as_path(file), args, None)


def apply_action(action: Any, numbers: dict[int, int], opened: contextlib.ExitStack) -> None:
    """`numbers` has the script's descriptor for each of the program's."""
    match action:
        case tuple((os.POSIX_SPAWN_OPEN, int(theirs), path, how, mode)):
            numbers[theirs] = os.open(path, how, mode)
            opened.callback(os.close, numbers[theirs])
        case tuple((os.POSIX_SPAWN_CLOSE, int(theirs))):
            if theirs <= 2:
                raise unavailable("closing a program's descriptor 0, 1 or 2", "open /dev/null there instead")
            numbers.pop(theirs, None)
        case tuple((os.POSIX_SPAWN_DUP2, int(source), int(theirs))):
            numbers[theirs] = numbers.get(source, source)
        case _:
            raise TypeError(f"{action!r} is not one of posix_spawn's file actions")


def posix_spawnp(
    path: Any,
    argv: Sequence[Any],
    env: Mapping[Any, Any] | None,
    /,
    *,
    file_actions: Iterable[Any] | None = (),
    setpgroup: int | None = None,
    resetids: bool = False,
    setsid: bool = False,
    setsigmask: Iterable[int] = (),
    setsigdef: Iterable[int] = (),
    scheduler: object = None,
) -> int:
    """Parley is never a setuid program, so `resetids` has nothing to change."""
    check_argv(argv)
    if setpgroup is not None and arguments.integer(setpgroup) != 0:
        raise unavailable("joining a process group", "each program has a session of its own")
    if list(setsigmask) or scheduler is not None:
        raise unavailable("posix_spawn with setsigmask or scheduler", "the host starts the program")
    numbers = inherited_numbers()
    with contextlib.ExitStack() as opened:
        for action in file_actions or ():
            apply_action(action, numbers, opened)
        return children.start(
            argv,
            numbers,
            program=path,
            variables=env,
            is_in_own_group=setsid or setpgroup == 0,
            ignored=children.ignored_signals() - set(map(signals.checked, setsigdef)),
        )


def posix_spawn(path: Any, argv: Sequence[Any], env: Mapping[Any, Any] | None, /, **options: Any) -> int:
    try:
        return posix_spawnp(as_path(path), argv, env, **options)
    except OSError as error:
        if error.filename == as_path(path):
            error.filename = path
        raise
