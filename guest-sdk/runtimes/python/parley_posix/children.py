"""Starting programs as `fork` and `exec` would, and waiting for them."""

import contextlib
import errno
import os
import signal
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parley_world.imports import invocation, processes, system, types

from parley._errors import DeniedError
from parley._values import text

from . import signals, waiting
from .channels import EXIT, Channel
from .errors import os_error, system_call
from .redirects import Redirects


@dataclass
class Child:
    channel: Channel
    redirects: Redirects
    on_exit: list[Callable[[], None]] = field(default_factory=list)


running: dict[int, Child] = {}
"""Those that have not been waited for, by process id."""
built_in_files: dict[str, bytes] = {}
"""Files that only the runtime has. A program that is given one's path gets a pipe with its contents."""


def word(value: Any) -> str:
    decoded = os.fsdecode(value)
    if "\0" in decoded:
        raise ValueError("embedded null byte")
    if text(decoded) != decoded:
        raise ValueError(f"{value!r} is not UTF-8, as Parley needs arguments, variables and file names to be")
    return decoded


def has_moved() -> bool:
    return os.getcwd() != (invocation.working_folder() or "/")


def from_host(path: str) -> str:
    """The host does not follow the script's `chdir`."""
    return os.path.abspath(path) if has_moved() else path


def variables(environment: Mapping[Any, Any] | None) -> dict[str, str]:
    # Reading `os.environ` itself would count as needing every variable.
    own: Any = os.environ
    pairs = own._data if environment is None or environment is own else environment
    return {word(name): word(value) for name, value in pairs.items()}


def find(name: str, environment: Mapping[Any, Any] | None) -> str:
    """The file that a name stands for."""
    if "/" in name:
        system_call(processes.find_program, from_host(name), None)
        return name
    folders = (variables(environment).get("PATH") or os.defpath).split(":")
    return system_call(processes.find_program, name, ":".join(from_host(folder or ".") for folder in folders))


def start(
    argv: Iterable[Any],
    numbers: Mapping[int, int],
    *,
    program: Any = None,
    cwd: Any = None,
    environment: Mapping[Any, Any] | None = None,
    is_controlled: bool = False,
    ignored: Iterable[int] = (),
) -> int:
    """`numbers` has the script's descriptor for each of the program's. Its 0 controls it if `is_controlled`."""
    name, *arguments = map(word, argv)
    path = name if program is None else word(program)
    folder = None if cwd is None else word(cwd)
    try:
        found = from_host(os.path.join(folder or "", path)) if "/" in path else find(path, environment)
    except FileNotFoundError:
        is_there = any(
            os.path.isfile(os.path.join(folder, path)) for folder in os.get_exec_path(variables(environment))
        )
        raise os_error(errno.EACCES if is_there else errno.ENOENT, path) from None
    piped = {3 + index: argument for index, argument in enumerate(filter(built_in_files.get, arguments))}
    stand_ins = {argument: f"/dev/fd/{number}" for number, argument in piped.items()}
    command = processes.Command([found, *(stand_ins.get(argument, argument) for argument in arguments)])
    command.set_name(name)
    command.leave_running()
    if not is_controlled:
        command.use_pipes()
    if folder is not None or has_moved():
        command.set_folder(from_host(folder or "."))
    # What the script cannot see, such as `PATH` with no grant, is passed on as it is to any program.
    before, after = dict(invocation.variables()), variables(environment)
    for variable in before.keys() - after.keys():
        command.unset_env(variable)
    for variable, value in after.items():
        if before.get(variable) != value:
            command.set_env(variable, value)
    for number in {*ignored, *(number for number, action in signals.handlers.items() if action == signal.SIG_IGN)}:
        command.ignore_signal(str(int(number)))
    signals.raise_on_interrupt()
    with Redirects(command, numbers) as redirects:
        for number, argument in piped.items():
            redirects.give_contents(number, built_in_files[argument])
        try:
            stream = redirects.spawn()
        except OSError as error:
            if not isinstance(error, DeniedError):
                error.filename = folder if folder and not os.path.isdir(folder) else path
            raise
    pid = processes.pid(stream) or 0
    child = running[pid] = Child(Channel(stream), redirects)
    if callable(signals.get_handler(signal.SIGCHLD)):
        when_ended(child, lambda: signals.deliver(signal.SIGCHLD))
    return pid


def when_ended(child: Child, act: Callable[[], None]) -> None:
    def serve() -> None:
        del waiting.background[child.channel]
        while child.on_exit:
            child.on_exit.pop(0)()

    child.on_exit.append(act)
    waiting.background[child.channel] = EXIT, serve


def wait_for(pid: int, options: int) -> tuple[int, int]:
    """`os.waitpid`."""
    awaited = {own: child for own, child in running.items() if pid <= 0 or own == pid}
    if not awaited:
        raise os_error(errno.ECHILD)
    if not options & os.WNOHANG:
        waiting.wait({child.channel: EXIT for child in awaited.values()}, None)
    for own, child in awaited.items():
        channel = child.channel
        if channel.status is None and channel.stream:
            channel.status = processes.status(channel.stream)
        if channel.status is None:
            child.redirects.copy_output()
        elif running.pop(own, None):
            child.redirects.finish()
            waiting.background.pop(channel, None)
            channel.close()
            while child.on_exit:
                child.on_exit.pop(0)()
            return own, channel.status.value << (8 if isinstance(channel.status, types.ExitStatus_Exited) else 0)
    if options & os.WNOHANG:
        return 0, 0
    # A signal's handler has waited for it meanwhile.
    return wait_for(pid, options)


def own_pid() -> int:
    return system.process_id() or 42


def kill(pid: int, number: int) -> None:
    if pid == own_pid():
        return signals.deliver(number)
    child = running.get(abs(pid))
    if child is None or child.channel.stream is None:
        raise ProcessLookupError(errno.ESRCH, "No such process among the script's own children")
    # One that has ended and has not been waited for can still be signalled.
    with contextlib.suppress(BrokenPipeError):
        if number != 0:
            system_call(processes.signal if pid > 0 else processes.signal_group, child.channel.stream, str(int(number)))


def finish() -> None:
    """Shows what programs that are still running have printed so far."""
    for child in running.values():
        child.redirects.copy_output()
