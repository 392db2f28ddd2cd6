"""`subprocess` and `pty.spawn`, which are Python's own but for the step that forks."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from . import arguments, children, fcntl, process_calls, selecting, signals, termios
from .errors import unavailable

NOT_GIVEN = -1
"""What `Popen` has for a descriptor, a umask or a process group that was left out."""


def check_preexec(function: object) -> None:
    """Every program has a session of its own already."""
    if function not in (None, os.setsid, os.setpgrp):
        raise unavailable("preexec_fn", "a script's code cannot run in the program's process")


def argv_of(args: Any, is_shell: bool) -> list[Any]:
    if is_shell and isinstance(args, os.PathLike):
        raise TypeError("path-like args is not allowed when shell is true")
    return [args] if isinstance(args, str | bytes | os.PathLike) else list(args)


def passed_numbers(pass_fds: Iterable[int]) -> dict[int, int]:
    numbers = {number: number for number in map(arguments.integer, pass_fds)}
    if any(number < 0 for number in numbers):
        raise ValueError("bad value(s) in fds_to_keep")
    return numbers


def execute_child(
    self: Any,
    args: Any,
    executable: Any,
    preexec_fn: object,
    close_fds: bool,
    pass_fds: Iterable[int],
    cwd: Any,
    env: Mapping[Any, Any] | None,
    startupinfo: None,
    creationflags: int,
    shell: bool,
    p2cread: int,
    p2cwrite: int,
    c2pread: int,
    c2pwrite: int,
    errread: int,
    errwrite: int,
    restore_signals: bool,
    gid: int | None,
    gids: list[int] | None,
    uid: int | None,
    umask: int,
    start_new_session: bool,
    process_group: int,
) -> None:
    """`Popen._execute_child`. `Popen` has refused the options that are for Windows."""
    check_preexec(preexec_fn)
    if (gid, gids, uid) != (None, None, None):
        raise unavailable("user and group", "a program runs as the user who started Parley")
    if process_group > 0:
        raise unavailable("joining a process group", "each program has a session of its own")
    argv = argv_of(args, shell)
    if shell:
        argv = [executable or "/bin/sh", "-c", *argv]
        executable = executable or "sh"
    sys.audit("subprocess.Popen", executable or argv[0], argv, cwd, env)
    numbers = passed_numbers(pass_fds)
    if not close_fds:
        numbers |= process_calls.inherited_numbers()
    for theirs, ours in enumerate((p2cread, c2pwrite, errwrite)):
        numbers[theirs] = theirs if ours == NOT_GIVEN else ours
    ignored = children.ignored_signals()
    if restore_signals:
        ignored -= {signal.SIGPIPE, signal.SIGXFSZ}
    else:
        ignored |= {each for each in (signal.SIGPIPE, signal.SIGXFSZ) if each not in signals.handlers}
    self.pid = children.start(
        argv,
        numbers,
        program=executable,
        cwd=cwd,
        variables=env,
        is_in_own_group=start_new_session or process_group == 0 or preexec_fn is not None,
        ignored=ignored,
        umask=umask if arguments.integer(umask) >= 0 else None,
    )
    self._child_created = True
    self._close_pipe_fds(p2cread, p2cwrite, c2pread, c2pwrite, errread, errwrite)


def spawn_on_terminal(
    argv: Any, master_read: Callable[[int], bytes] | None = None, stdin_read: Callable[[int], bytes] | None = None
) -> int:
    """`pty.spawn`."""
    pty: Any = sys.modules["pty"]
    master, slave = os.openpty()
    try:
        pid = children.start(argv_of(argv, False), dict.fromkeys(range(3), slave), is_controlled=True)
    except BaseException:
        os.close(master)
        raise
    finally:
        os.close(slave)
    modes = termios.tcgetattr(0) if os.isatty(0) else None
    if modes:
        pty.setraw(0)
    try:
        pty._copy(master, master_read or pty._read, stdin_read or pty._read)
    finally:
        if modes:
            termios.tcsetattr(0, pty.tty.TCSAFLUSH, modes)
    # The program may have closed its terminal and still be running, which closing the master would hang up.
    status = children.wait_for(pid, 0)[1]
    os.close(master)
    return status


def replace_pty_spawn() -> None:
    """For when `pty` has been imported, which needs `termios`."""
    vars(sys.modules["pty"])["spawn"] = spawn_on_terminal


def install() -> None:
    module: Any = subprocess
    module._can_fork_exec = True
    module._PopenSelector = selecting.Selector
    module._PIPE_BUF = 4096
    # Without it, `pipesize` would be ignored.
    module.fcntl = fcntl
    for name in ("waitpid", "waitstatus_to_exitcode", "WIFSTOPPED", "WSTOPSIG", "WNOHANG"):
        setattr(module._del_safe, name, getattr(os, name))
    module.Popen._execute_child = execute_child
