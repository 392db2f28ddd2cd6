"""`resource`: the limits that programs inherit, and CPU time."""

import operator
from collections.abc import Iterable
from typing import Any

from parley_world.imports import machine

from .errors import system_call, unavailable
from .refusals import unsupported

_LIMITS = "CPU FSIZE DATA STACK CORE RSS NPROC NOFILE MEMLOCK AS LOCKS SIGPENDING MSGQUEUE NICE RTPRIO RTTIME"
globals().update({f"RLIMIT_{name}": number for number, name in enumerate(_LIMITS.split())}, RLIMIT_OFILE=7)
RLIM_INFINITY = -1
RUSAGE_CHILDREN, RUSAGE_SELF, RUSAGE_THREAD = -1, 0, 1
_UNLIMITED = 2**64 - 1
_WASM_PAGE = 65536

error = OSError


class struct_rusage:
    """Only the first two fields are known."""

    def __init__(self, user: float, system: float) -> None:
        self.ru_utime = user
        self.ru_stime = system

    def __getitem__(self, index: Any) -> Any:
        fields = range(16)[index]
        if max(fields if isinstance(fields, range) else [fields], default=0) > 1:
            raise _unknown("a field after ru_stime")
        return (self.ru_utime, self.ru_stime)[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("ru_"):
            raise _unknown(name)
        raise AttributeError(f"'resource.struct_rusage' object has no attribute {name!r}")

    def __repr__(self) -> str:
        return f"resource.struct_rusage(ru_utime={self.ru_utime}, ru_stime={self.ru_stime})"


def _unknown(field: str) -> NotImplementedError:
    return unavailable(f"{field} of getrusage", "a script learns only its CPU time")


def getrusage(who: int, /) -> struct_rusage:
    if operator.index(who) not in (RUSAGE_CHILDREN, RUSAGE_SELF, RUSAGE_THREAD):
        raise ValueError("invalid who parameter")
    times = system_call(machine.get_cpu_times)
    if who == RUSAGE_CHILDREN:
        return struct_rusage(times.programs_user / 1e9, times.programs_system / 1e9)
    return struct_rusage(times.user / 1e9, times.system / 1e9)


def getrlimit(resource: int, /) -> tuple[int, int]:
    if not 0 <= operator.index(resource) < len(_LIMITS.split()):
        raise ValueError("invalid resource specified")
    soft, hard = system_call(machine.resource_limit, operator.index(resource))
    return RLIM_INFINITY if soft == _UNLIMITED else soft, RLIM_INFINITY if hard == _UNLIMITED else hard


def setrlimit(resource: int, limits: Iterable[int], /) -> None:
    wanted = tuple(map(operator.index, limits))
    if len(wanted) != 2:
        raise ValueError("expected a tuple of 2 integers")
    if wanted != getrlimit(resource):
        raise unsupported(
            "changing a resource's limit", "use `ulimit` before Parley, or start a program with `prlimit`"
        )


def getpagesize() -> int:
    """That of the script's own memory."""
    return _WASM_PAGE
