"""Starting programs as `fork` and `exec` would, waiting for them, and signalling them."""

import contextlib
import errno
import os
import signal
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parley_world.imports import processes, types

from parley import _lines
from parley._errors import DeniedError
from parley._values import text

from . import arguments, environment, identity, permissions, probing, signals, waiting, working_folder
from .channels import EXIT, Channel
from .errors import is_old, os_error, system_call, unavailable
from .redirects import Redirects

HIGHEST_SIGNAL = 64
STOPPING_SIGNALS = range(19, 23)
"""STOP, TSTP, TTIN and TTOU."""


@dataclass
class Child:
    channel: Channel
    redirects: Redirects
    is_in_own_group: bool
    """False if natively it would be in the script's process group. In truth it always has a session of its own."""
    on_exit: list[Callable[[], None]] = field(default_factory=list)
    """Emptied once the exit has been seen."""
    reports_exit: bool = False
    """Whether SIGCHLD has been arranged for it."""
    was_stopped: bool = False
    """Whether the script has sent it a signal that stops it, and no SIGCONT since."""


running: dict[int, Child] = {}
"""Those that have not been waited for, by process id."""
built_in_files: dict[str, bytes] = {}
"""Files that only the runtime has. A program that is given one's path gets a pipe with its contents."""


def word(value: Any) -> str:
    decoded = os.fsdecode(value)
    if "\0" in decoded:
        raise ValueError("embedded null byte")
    if text(decoded) != decoded:
        raise ValueError(f"{value!r} is not UTF-8, as Parley needs a program's arguments and variables to be")
    return decoded


def from_host(path: str) -> str:
    """Only the host's `files` follows the script's `chdir`."""
    return working_folder.absolute(path) if working_folder.has_moved() else path


def search_path(variables: Mapping[Any, Any] | None) -> list[str]:
    path = environment.for_program(variables).get(b"PATH")
    return [folder or "." for folder in (word(path) if path else os.defpath).split(":")]


def find(name: str, variables: Mapping[Any, Any] | None) -> str:
    """The file that a name stands for."""
    if "/" in name:
        system_call(processes.find_program, from_host(name), None)
        return name
    return system_call(processes.find_program, name, ":".join(map(from_host, search_path(variables))))


def is_missing(folder: str) -> bool:
    """False if that is withheld."""
    try:
        with probing.quietly():
            os.stat(folder)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def locate(path: str, folder: str | None, variables: Mapping[Any, Any] | None) -> str:
    """The path to give the host for a program that is to run in `folder`."""
    if "/" in path:
        return from_host(os.path.join(folder or "", path))
    try:
        return find(path, variables)
    except FileNotFoundError:
        if folder and is_missing(folder):
            raise os_error(errno.ENOENT, folder) from None
        with probing.quietly():
            is_there = any(os.path.exists(os.path.join(place, path)) for place in search_path(variables))
        raise os_error(errno.EACCES if is_there else errno.ENOENT, path) from None


def set_variables(command: processes.Command, variables: Mapping[Any, Any] | None) -> None:
    """What the script cannot see, such as `PATH` with no grant, is passed on as it is to any program."""
    wanted = environment.for_program(variables)
    for name in environment.inherited:
        if name not in wanted:
            command.unset_env(word(name))
    for name, value in wanted.items():
        if environment.inherited.get(name) != value:
            command.set_env(word(name), word(value))


def ignored_signals() -> set[int]:
    return {int(number) for number, action in signals.handlers.items() if action == signal.SIG_IGN}


def start(
    argv: Iterable[Any],
    numbers: Mapping[int, int],
    *,
    program: Any = None,
    cwd: Any = None,
    variables: Mapping[Any, Any] | None = None,
    is_controlled: bool = False,
    is_in_own_group: bool = False,
    ignored: Iterable[int] | None = None,
    umask: int | None = None,
) -> int:
    """`numbers` has the script's descriptor for each of the program's. Its 0 controls it if `is_controlled`."""
    name, *words = map(word, argv)
    path = name if program is None else word(program)
    folder = None if cwd is None else word(cwd)
    if folder == "":
        raise os_error(errno.ENOENT, cwd)
    piped = dict(enumerate(filter(built_in_files.get, words), start=max(2, *numbers) + 1))
    stand_ins = {file: f"/dev/fd/{number}" for number, file in piped.items()}
    command = processes.Command([locate(path, folder, variables), *(stand_ins.get(each, each) for each in words)])
    command.set_name(name)
    command.leave_running()
    if not is_controlled:
        command.use_pipes()
    if folder is not None or working_folder.has_moved():
        command.set_folder(from_host(folder or "."))
    if umask is None:
        umask = permissions.own_umask
    if umask is not None:
        command.set_umask(umask & 0o777)
    set_variables(command, variables)
    for number in ignored_signals() if ignored is None else ignored:
        command.ignore_signal(str(int(number)))
    signals.raise_on_interrupt()
    if _lines.is_on:
        _lines.note_line()
    with command, Redirects(command, numbers) as redirects:
        for number, file in piped.items():
            redirects.give_contents(number, built_in_files[file])
        try:
            stream = redirects.spawn()
        except OSError as error:
            if not isinstance(error, DeniedError):
                with probing.quietly():
                    is_folders_fault = folder and not os.access(f"{folder}/.", os.X_OK)
                error.filename = cwd if is_folders_fault else path
            raise
    pid = processes.pid(stream) or 0
    running[pid] = Child(Channel(stream), redirects, is_in_own_group or is_controlled)
    if callable(signals.get_handler(signal.SIGCHLD)):
        report_exit(running[pid])
    return pid


def report_exit(child: Child) -> None:
    if not child.reports_exit:
        child.reports_exit = True
        when_ended(child, lambda: signals.deliver(signal.SIGCHLD))


def report_exits() -> None:
    """For a handler of SIGCHLD that is set while programs run."""
    if not is_old():
        for child in running.values():
            report_exit(child)


def when_ended(child: Child, act: Callable[[], None]) -> None:
    child.on_exit.append(act)
    waiting.background[child.channel] = EXIT, lambda: act_on_exit(child)


def act_on_exit(child: Child) -> None:
    waiting.background.pop(child.channel, None)
    while child.on_exit:
        child.on_exit.pop(0)()


def chosen_by(pid: int) -> dict[int, Child]:
    """The children that `waitpid` takes this id for."""
    if pid == -1 or (pid <= 0 and is_old()):
        return dict(running)
    if pid == 0 or (pid < 0 and -pid not in running and -pid == identity.getpgrp()):
        return {own: child for own, child in running.items() if not child.is_in_own_group}
    return {abs(pid): running[abs(pid)]} if abs(pid) in running else {}


def collect(pid: int, child: Child) -> int | None:
    """Forgets a child if it has ended, and gives its status as `waitpid` does."""
    channel = child.channel
    if channel.status is None and channel.stream:
        channel.status = processes.status(channel.stream)
    child.redirects.copy_output()
    if channel.status is None or not running.pop(pid, None):
        return None
    waiting.background.pop(channel, None)
    channel.close()
    act_on_exit(child)
    return channel.status.value << 8 if isinstance(channel.status, types.ExitStatus_Exited) else channel.status.value


def wait_for(pid: int, options: int, /) -> tuple[int, int]:
    """`os.waitpid`."""
    if options & ~(os.WNOHANG | os.WUNTRACED):
        raise unavailable(f"waitpid with the options {options}", "a script learns only that a program has ended")
    if options & os.WNOHANG:
        signals.run_due_handlers()
    # This repeats if a signal's handler has waited for the child meanwhile.
    while awaited := chosen_by(pid):
        if options & os.WUNTRACED and any(child.was_stopped for child in awaited.values()):
            raise unavailable("waiting for a program to stop", "a script learns only that a program has ended")
        if not options & os.WNOHANG:
            waiting.wait({child.channel: EXIT for child in awaited.values()}, None)
        for own, child in awaited.items():
            if (status := collect(own, child)) is not None:
                return own, status
        if options & os.WNOHANG:
            return 0, 0
    raise os_error(errno.ECHILD)


def signal_child(child: Child, number: int, *, to_group: bool) -> None:
    if number in STOPPING_SIGNALS or number == signal.SIGCONT:
        child.was_stopped = number != signal.SIGCONT
    # One that has ended and has not been waited for can still be signalled.
    if number != 0 and child.channel.stream:
        with contextlib.suppress(BrokenPipeError):
            system_call(processes.signal_group if to_group else processes.signal, child.channel.stream, str(number))


def kill(pid: int, number: int, /) -> None:
    pid = arguments.integer(pid)
    number = int(arguments.integer(number))
    if not 0 <= number <= HIGHEST_SIGNAL:
        raise os_error(errno.EINVAL)
    signals.run_due_handlers()
    if abs(pid) in running:
        signal_child(running[abs(pid)], number, to_group=pid < 0)
    elif identity.is_own_pid(pid):
        signals.deliver(number)
    elif is_old():
        raise os_error(errno.ESRCH)
    elif pid == 0 or (pid < -1 and -pid == identity.getpgrp()):
        for child in chosen_by(0).values():
            signal_child(child, number, to_group=True)
        signals.deliver(number)
    else:
        system_call(processes.signal_process, pid, str(number))


def finish() -> None:
    """Shows what programs that are still running have printed so far."""
    for child in running.values():
        child.redirects.copy_output()


def install() -> None:
    signals.on_child_handler.append(report_exits)
