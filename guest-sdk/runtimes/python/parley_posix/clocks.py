"""`time.sleep`, and the clocks that WASI lacks."""

import errno
import functools
import operator
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Self

from parley_world.imports import machine

from . import waiting
from .errors import is_old, os_error, system_call, unavailable

CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID, CLOCK_MONOTONIC_RAW = range(5)
CLOCK_BOOTTIME, CLOCK_TAI = 7, 11
RESOLUTION = 1e-6
LONGEST_SLEEP = 2**63 / 1e9

wasi_sleep = time.sleep
wasi_process_time_ns = time.process_time_ns
wasi_clock_info = time.get_clock_info


class Unbound(functools.partial[Any]):
    """Like a built-in function, this does not become a method, as in `logging.Formatter.converter = time.gmtime`."""

    def __get__(self, owner: object, kind: type | None = None) -> Self:
        return self


def put_in_time(functions: dict[str, Callable[..., Any]]) -> None:
    for name, function in functions.items():
        unbound = Unbound(function)
        vars(unbound).update(__name__=name, __qualname__=name)
        setattr(time, name, unbound)


def sleep(seconds: float, /) -> None:
    has_work_meanwhile = waiting.background or waiting.alarms or waiting.among_threads
    if has_work_meanwhile and isinstance(seconds, int | float) and 0 < seconds < LONGEST_SLEEP:
        waiting.sleep(seconds)
    else:
        # This also refuses what is not a length of time.
        wasi_sleep(seconds)


def cpu_time_ns() -> int:
    if is_old():
        return wasi_process_time_ns()
    times = system_call(machine.get_cpu_times)
    return times.user + times.system


def cpu_time() -> float:
    return cpu_time_ns() / 1e9


READERS: dict[int, Callable[[], int]] = {
    CLOCK_REALTIME: time.time_ns,
    CLOCK_MONOTONIC: time.monotonic_ns,
    CLOCK_MONOTONIC_RAW: time.monotonic_ns,
    CLOCK_PROCESS_CPUTIME_ID: cpu_time_ns,
    CLOCK_THREAD_CPUTIME_ID: cpu_time_ns,
}


def reader_of(clock: int) -> Callable[[], int]:
    if operator.index(clock) in (CLOCK_BOOTTIME, CLOCK_TAI):
        raise unavailable("this clock", "a script has the real, the monotonic and the CPU clock")
    if clock not in READERS:
        raise os_error(errno.EINVAL)
    return READERS[clock]


def resolution_of(clock: int, /) -> float:
    reader_of(clock)
    return RESOLUTION


def clock_info(name: Any, /) -> Any:
    if name in ("process_time", "thread_time"):
        return SimpleNamespace(adjustable=False, implementation="getrusage()", monotonic=True, resolution=RESOLUTION)
    return wasi_clock_info(name)


def install() -> None:
    vars(time).update({name: value for name, value in globals().items() if name.startswith("CLOCK_")})
    functions: dict[str, Callable[..., Any]] = {
        "clock_getres": resolution_of,
        "clock_gettime": lambda clock: reader_of(clock)() / 1e9,
        "clock_gettime_ns": lambda clock: reader_of(clock)(),
        "get_clock_info": clock_info,
        "process_time": cpu_time,
        "process_time_ns": cpu_time_ns,
        "sleep": sleep,
        "thread_time": cpu_time,
        "thread_time_ns": cpu_time_ns,
    }
    put_in_time(functions)
