"""`subprocess`, which is Python's own but for the step that forks."""

import os
import subprocess
from typing import Any

from . import children, selecting
from .errors import unavailable


def check_preexec(function: object) -> None:
    """Every program has a session of its own already."""
    if function not in (None, os.setsid, os.setpgrp):
        raise unavailable("preexec_fn", "a script's code cannot run in the program's process")


def execute_child(
    self: Any, args: Any, program: Any, preexec: object, _: bool, kept: Any, cwd: Any, env: Any, *rest: Any
) -> None:
    """`Popen._execute_child`."""
    shell, ends, (_restore, *identity, _umask, _session, _group) = rest[2], rest[3:9], rest[9:]
    check_preexec(preexec)
    if any(part is not None for part in identity):
        raise unavailable("user and group", "a program runs as the user who started Parley")
    argv = [args] if isinstance(args, str | bytes | os.PathLike) else list(args)
    if shell:
        argv, program = [program or "/bin/sh", "-c", *argv], program or "sh"
    if any(not 0 <= number < 256 for number in kept):
        raise unavailable("pass_fds with a pipe or a terminal", "the program could not be given its number")
    given = enumerate((ends[0], ends[3], ends[5]))
    numbers = {number: number for number in kept} | {theirs: theirs if ours == -1 else ours for theirs, ours in given}
    self.pid = children.start(argv, numbers, program=program, cwd=cwd, environment=env)
    self._child_created = True
    self._close_pipe_fds(*ends)


def install() -> None:
    module: Any = subprocess
    module._can_fork_exec, module._PopenSelector, module._PIPE_BUF = True, selecting.Selector, 4096
    for name in ("waitpid", "waitstatus_to_exitcode", "WIFSTOPPED", "WSTOPSIG", "WNOHANG"):
        setattr(module._del_safe, name, getattr(os, name))
    module.Popen._execute_child = execute_child
