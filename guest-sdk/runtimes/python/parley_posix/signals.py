"""The `signal` module. A handler runs when the script waits, and between the rounds of its loops."""

import contextlib
import enum
import errno
import operator
import os
import signal
import sys
from collections.abc import Callable, Iterable
from typing import Any

from parley_world.imports import invocation, streams, user

from . import ticks, waiting
from .channels import MAX_READ, OUTPUT, Channel, Condition
from .errors import is_old, os_error, system_call, unavailable

NAMES = """HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU
    URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS"""
NUMBERS = {f"SIG{name}": number for number, name in enumerate(NAMES.split(), 1)}
NUMBERS.update(SIGIOT=6, SIGCLD=17, SIGPOLL=29, SIGRTMIN=34, SIGRTMAX=64)
VALID = frozenset([*range(1, 32), *range(34, 65)])
FROM_HOST = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM}
FROM_HOST |= {signal.SIGTERM, signal.SIGWINCH}
HARMLESS = (signal.SIGCHLD, signal.SIGCONT, signal.SIGURG, signal.SIGWINCH)
STOPPING = (signal.SIGSTOP, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
ITIMER_REAL, ITIMER_VIRTUAL, ITIMER_PROF = range(3)


class Handlers(enum.IntEnum):
    SIG_DFL = 0
    SIG_IGN = 1


class Sigmasks(enum.IntEnum):
    SIG_BLOCK = 0
    SIG_UNBLOCK = 1
    SIG_SETMASK = 2


class ItimerError(OSError):
    pass


PYTHONS_OWN: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGPIPE: Handlers.SIG_IGN,
    signal.SIGXFSZ: Handlers.SIG_IGN,
}

handlers: dict[int, Any] = {}
"""Those that have been set. A program inherits the ignored ones."""
on_child_handler: list[Callable[[], None]] = []
"""What to call when the script sets a handler for SIGCHLD."""
_blocked: set[int] = set()
_pending: set[int] = set()
"""Those that came while they were blocked."""
_asked: set[int] = set()
"""Those that the host passes on through `_from_host`."""
_from_host: Channel | None = None
_handled_count = 0
_timer_interval = 0.0
_wakeup_number = -1


def checked(number: int) -> int:
    number = operator.index(number)
    if not 0 < number < signal.NSIG:
        raise ValueError("signal number out of range")
    return number


def as_enums(numbers: Iterable[int]) -> set[int]:
    return {signal.Signals(number) if number in NUMBERS.values() else number for number in numbers}


def deliver(number: int) -> None:
    global _handled_count
    if number == 0:
        return
    if not 0 < number < signal.NSIG:
        raise os_error(errno.EINVAL)
    if number in _blocked:
        _pending.add(number)
        return
    handler = handlers.get(number, PYTHONS_OWN.get(number, Handlers.SIG_DFL))
    if callable(handler):
        _handled_count += 1
        if _wakeup_number != -1:
            os.write(_wakeup_number, bytes([number]))
        handler(int(number), sys._getframe(1))
    elif handler == Handlers.SIG_DFL:
        act_by_default(number)


def act_by_default(number: int) -> None:
    if number in HARMLESS:
        return
    if number == signal.SIGINT and is_old():
        raise KeyboardInterrupt
    if number in STOPPING and not is_old():
        raise unavailable("a signal that stops the script", "a script is not a process of its own")
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        sys.stdout.flush()
    invocation.exit(128 + number)


def read_from_host() -> None:
    if _from_host:
        for name in _from_host.take(MAX_READ).decode().split():
            deliver(NUMBERS[name])


def ask_host(number: int) -> None:
    """Has the host pass the signal on, unless the host's own way of ending the run will do."""
    global _from_host
    on = number in _blocked or handlers.get(number, Handlers.SIG_DFL) != Handlers.SIG_DFL
    if number not in FROM_HOST or on == (number in _asked) or invocation.revision() < 2:
        return
    if _from_host is None:
        _from_host = Channel(system_call(user.signals))
        waiting.background[_from_host] = OUTPUT, read_from_host
    if _from_host.stream:
        system_call(user.handle_signal, _from_host.stream, str(number), on)
    if on:
        _asked.add(number)
    else:
        _asked.remove(number)


def set_handler(number: int, handler: Any, /) -> Any:
    number = checked(number)
    if not callable(handler):
        if handler not in (Handlers.SIG_DFL, Handlers.SIG_IGN):
            raise TypeError("signal handler must be signal.SIG_IGN, signal.SIG_DFL, or a callable object")
        handler = Handlers(handler)
    if number in (signal.SIGKILL, signal.SIGSTOP):
        raise os_error(errno.EINVAL)
    before = get_handler(number)
    if handler is Handlers.SIG_IGN and handler is PYTHONS_OWN.get(number) and not is_old():
        # Programs do not inherit what Python itself ignores.
        handlers.pop(number, None)
    else:
        handlers[number] = handler
    ask_host(number)
    watch_loops()
    if number == signal.SIGCHLD and callable(handler):
        for watch_children in on_child_handler:
            watch_children()
    return before


def get_handler(number: int, /) -> Any:
    if checked(number) in handlers:
        return handlers[number]
    return Handlers.SIG_DFL if is_old() else PYTHONS_OWN.get(number, Handlers.SIG_DFL)


def restore_default(number: int) -> None:
    set_handler(number, Handlers.SIG_DFL if is_old() else PYTHONS_OWN.get(number, Handlers.SIG_DFL))


def raise_on_interrupt() -> None:
    """Ctrl-C cancels a script that uses only the SDK. One that starts programs as Python does gets an exception."""
    if signal.SIGINT not in handlers:
        set_handler(signal.SIGINT, signal.default_int_handler)


def look_for_signals() -> None:
    waiting.wait({}, 0)


def watch_loops() -> None:
    has_handler = any(callable(each) and each is not signal.default_int_handler for each in handlers.values())
    is_awaited = has_handler or "timer" in waiting.alarms
    ticks.listen(look_for_signals, is_awaited and not is_old())


def run_due_handlers() -> None:
    """For a call that never waits, and that a loop may repeat."""
    if look_for_signals in ticks.listeners:
        look_for_signals()


def get_timer(which: int, /) -> tuple[float, float]:
    if which in (ITIMER_VIRTUAL, ITIMER_PROF):
        raise unavailable("a timer of CPU time", "a script has only ITIMER_REAL")
    if which != ITIMER_REAL:
        raise ItimerError(errno.EINVAL, os.strerror(errno.EINVAL))
    if "timer" not in waiting.alarms:
        return 0.0, 0.0
    instant, _ = waiting.alarms["timer"]
    return max(instant - streams.now(), 1000) / 1e9, _timer_interval


def set_timer(which: int, seconds: float, interval: float = 0.0, /) -> tuple[float, float]:
    global _timer_interval
    if seconds < 0 or interval < 0:
        raise ItimerError(errno.EINVAL, os.strerror(errno.EINVAL))
    deadline = waiting.deadline_after(seconds)
    before = get_timer(which)
    _timer_interval = float(interval)
    if deadline:
        waiting.alarms["timer"] = deadline, ring
    else:
        waiting.alarms.pop("timer", None)
    watch_loops()
    return before


def ring() -> None:
    set_timer(ITIMER_REAL, _timer_interval, _timer_interval)
    deliver(signal.SIGALRM)


def alarm(seconds: int, /) -> int:
    left, _ = set_timer(ITIMER_REAL, operator.index(seconds))
    return max(round(left), 1) if left > 0 else 0


def pause() -> None:
    """Until a handler has run."""
    before = _handled_count
    if not is_old():
        raise_on_interrupt()
    waiting.wait({Condition(lambda: _handled_count != before): OUTPUT}, None)


def set_mask(how: int, mask: Iterable[int], /) -> set[int]:
    named = {checked(number) for number in mask} - {signal.SIGKILL, signal.SIGSTOP}
    before = set(_blocked)
    if how == Sigmasks.SIG_SETMASK:
        _blocked.clear()
        _blocked.update(named)
    elif how == Sigmasks.SIG_BLOCK:
        _blocked.update(named)
    elif how == Sigmasks.SIG_UNBLOCK:
        _blocked.difference_update(named)
    else:
        raise os_error(errno.EINVAL)
    look_for_signals()
    for number in sorted(before ^ _blocked):
        ask_host(number)
    for number in sorted(_pending - _blocked):
        _pending.discard(number)
        deliver(number)
    return as_enums(before)


def get_pending() -> set[int]:
    look_for_signals()
    return as_enums(_pending)


def wait_for_signal(awaited: Iterable[int], /) -> int:
    numbers = {checked(number) for number in awaited}
    before = set_mask(Sigmasks.SIG_BLOCK, numbers)
    try:
        waiting.wait({Condition(lambda: not _pending.isdisjoint(numbers)): OUTPUT}, None)
        number = min(_pending & numbers)
        _pending.remove(number)
    finally:
        set_mask(Sigmasks.SIG_SETMASK, before)
    return as_enums([number]).pop()


def set_wakeup_number(number: int, /, *, warn_on_full_buffer: bool = True) -> int:
    global _wakeup_number
    if number != -1 and os.get_blocking(number):
        raise ValueError(f"the fd {number} must be in non-blocking mode")
    before = _wakeup_number
    _wakeup_number = number
    return before


def set_interrupting(number: int, flag: int, /) -> None:
    """Only checks the number: whatever the flag, Python begins an interrupted call again."""
    checked(number)


def install() -> None:
    named: Any = enum.IntEnum("Signals", NUMBERS, module="signal")  # type: ignore[misc]
    for kind in (named, Handlers, Sigmasks):
        vars(signal).update(kind.__members__)
    vars(signal).update(
        Handlers=Handlers,
        ITIMER_PROF=ITIMER_PROF,
        ITIMER_REAL=ITIMER_REAL,
        ITIMER_VIRTUAL=ITIMER_VIRTUAL,
        ItimerError=ItimerError,
        Sigmasks=Sigmasks,
        Signals=named,
        alarm=alarm,
        getitimer=get_timer,
        getsignal=get_handler,
        pause=pause,
        pthread_sigmask=set_mask,
        raise_signal=deliver,
        set_wakeup_fd=set_wakeup_number,
        setitimer=set_timer,
        siginterrupt=set_interrupting,
        signal=set_handler,
        sigpending=get_pending,
        sigwait=wait_for_signal,
        valid_signals=lambda: as_enums(VALID),
    )
