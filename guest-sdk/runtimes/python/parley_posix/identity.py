"""Who and where the script is: the ids of Parley's process, the system's name, and the Python for its programs."""

import errno
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from parley_world.imports import machine, processes, streams, system

from parley._errors import DeniedError

from . import arguments, probing
from .errors import is_old, os_error, system_call, unavailable

__all__ = [
    "cpu_count",
    "getegid",
    "geteuid",
    "getgid",
    "getgroups",
    "getloadavg",
    "getlogin",
    "getpgid",
    "getpgrp",
    "getpid",
    "getppid",
    "getsid",
    "getuid",
    "sysconf",
    "times",
    "uname",
]

WITHHELD_PID = 42
NOBODY = 65534
RLIMIT_NOFILE = 7
CLOCK_TICKS = 100
"""A second's worth. Linux has this number on every architecture that Parley runs on."""

wasi_cpu_count = os.cpu_count
wasi_times = os.times
wasi_uname = os.uname
_identities: dict[bool, machine.Identity] = {}
"""By whether the host was asked quietly. The script's own asking must reach the host once."""


def identity() -> machine.Identity:
    if probing.is_quiet not in _identities:
        _identities[probing.is_quiet] = system_call(machine.get_identity)
    return _identities[probing.is_quiet]


def own_pid() -> int:
    """For the runtime and the standard library, which only compare it or show it."""
    return system.process_id() or WITHHELD_PID


def id_or_stand_in(field: str, stand_in: int) -> int:
    """The standard library takes for granted that these calls cannot fail, so a denial is reported and not raised."""
    with probing.quietly(probing.is_quiet or probing.is_called_by_library()):
        try:
            number: int = getattr(identity(), field)
            return number
        except DeniedError as denial:
            probing.note_withheld(denial)
            return stand_in


def old_user_id() -> int:
    known = system.user_id()
    return NOBODY if known is None else known


_pids_told: set[int] = set()


def getpid() -> int:
    if is_old() or probing.is_called_by_library():
        return own_pid()
    pid = id_or_stand_in("process", WITHHELD_PID)
    _pids_told.add(pid)
    return pid


def is_own_pid(pid: int) -> bool:
    """With `--allow-system` and no programs, only `getpid` learns the real one."""
    return pid == own_pid() or pid in _pids_told


def getuid() -> int:
    return old_user_id() if is_old() else id_or_stand_in("user", NOBODY)


def geteuid() -> int:
    return old_user_id() if is_old() else id_or_stand_in("effective_user", NOBODY)


def getgid() -> int:
    return identity().group


def getegid() -> int:
    return identity().effective_group


def getgroups() -> list[int]:
    return list(identity().groups)


def getppid() -> int:
    return system_call(machine.get_identity).parent


def getpgrp() -> int:
    return identity().process_group


def group_and_session(pid: int) -> tuple[int, int]:
    if arguments.integer(pid) < 0:
        raise os_error(errno.ESRCH)
    if pid in (0, own_pid()):
        return identity().process_group, identity().session
    return system_call(processes.group_and_session, pid)


def getpgid(pid: int) -> int:
    return (pid or own_pid()) if is_old() else group_and_session(pid)[0]


def getsid(pid: int, /) -> int:
    return group_and_session(pid)[1]


def getlogin() -> str:
    """The name of the user that Parley runs as. Under `sudo`, Linux would give the user who logged in."""
    accounts = system_call(machine.accounts, machine.Choice_ById(identity().user))
    if not accounts:
        raise os_error(errno.ENOENT)
    return accounts[0].name


def uname() -> os.uname_result:
    if is_old():
        return wasi_uname()
    found = system_call(machine.describe)
    return os.uname_result((machine.system_name(), found.host_name, found.release, found.version, found.architecture))


def cpu_count() -> int | None:
    """None means that it is not known."""
    if is_old():
        return wasi_cpu_count()
    with probing.quietly(probing.is_quiet or probing.is_called_by_library()):
        try:
            return system_call(machine.processor_count)
        except DeniedError as denial:
            probing.note_withheld(denial)
            return None


def getloadavg() -> tuple[float, float, float]:
    return system_call(machine.load_average)


def times() -> os.times_result:
    if is_old():
        return wasi_times()
    used = system_call(machine.get_cpu_times)
    nanoseconds = (used.user, used.system, used.programs_user, used.programs_system, streams.now())
    return os.times_result(tuple(count / 1e9 for count in nanoseconds))


SETTINGS: dict[str, Callable[[], int]] = {
    "SC_CLK_TCK": lambda: CLOCK_TICKS,
    "SC_NPROCESSORS_CONF": lambda: system_call(machine.processor_count),
    "SC_NPROCESSORS_ONLN": lambda: system_call(machine.processor_count),
    "SC_OPEN_MAX": lambda: system_call(machine.resource_limit, RLIMIT_NOFILE)[0],
}


def sysconf(name: str | int, /) -> int:
    for known, ask in SETTINGS.items():
        if name in (known, os.sysconf_names[known]):
            return ask()
    # Callers take a `ValueError` for a name that the system lacks.
    raise ValueError(str(unavailable(f"sysconf for {name!r}", f"only {', '.join(SETTINGS)} are known")))


def find_python() -> str:
    """The Python that has the script's packages: that of the virtual environment, or else the one on `PATH`."""
    if is_old() or probing.is_quiet:
        return "python3"
    if root := os.environ.get("VIRTUAL_ENV"):
        return os.path.join(root, "bin", "python3")
    try:
        return system_call(processes.find_program, "python3", None)
    except OSError:
        return "python3"


def missing_from_sys(name: str) -> Any:
    """`sys.executable` is found when it is first read, so that only a script that reads it needs the variable."""
    if name != "executable":
        raise AttributeError(f"module 'sys' has no attribute {name!r}")
    found = find_python()
    if not probing.is_quiet:
        sys.executable = found
    return found


def adapt(module: ModuleType) -> None:
    """The system's name needs no grant, unlike the rest of `platform.uname`."""
    if module.__name__ == "platform" and not is_old():
        vars(module)["system"] = machine.system_name


def begin() -> None:
    if not is_old():
        sys.platform = machine.system_name().lower()
    del sys.executable
    vars(sys)["__getattr__"] = missing_from_sys
