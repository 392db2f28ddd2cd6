"""The `signal` module. A handler runs while the script waits or sleeps."""

import errno
import signal
import sys
from collections.abc import Callable
from typing import Any

from parley_world.imports import invocation, streams, user

from . import waiting
from .channels import OUTPUT, Channel
from .errors import os_error, system_call

NUMBERS = """HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU
    URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS"""
FROM_HOST = {1, 2, 3, 10, 12, 14, 15, 28}

handlers: dict[int, Any] = {}
on_child_handler: list[Callable[[], None]] = []
"""What to call when the script sets a handler for SIGCHLD."""
_channels: list[Channel] = []
_is_asked: set[int] = set()


def deliver(number: int) -> None:
    handler = handlers.get(number, signal.SIG_DFL)
    if callable(handler):
        handler(number, sys._getframe())
    elif handler == signal.SIG_DFL and number == signal.SIGINT:
        raise KeyboardInterrupt
    elif handler == signal.SIG_DFL and number not in (0, signal.SIGCHLD, signal.SIGCONT, signal.SIGWINCH):
        sys.stdout.flush()
        invocation.exit(128 + number)


def read_from_host() -> None:
    for name in _channels[0].take(waiting.MAX_READ).decode().split():
        deliver(signal.Signals[name])


def ask_host(number: int, on: bool) -> None:
    if number not in FROM_HOST or on == (number in _is_asked) or invocation.revision() < 2:
        return
    if not _channels:
        _channels.append(Channel(system_call(user.signals)))
        waiting.background[_channels[0]] = OUTPUT, read_from_host
    if stream := _channels[0].stream:
        system_call(user.handle_signal, stream, str(number), on)
    _is_asked.symmetric_difference_update([number])


def set_handler(number: int, handler: Any) -> Any:
    number = int(number)
    if not 0 < number < 65:
        raise ValueError("signal number out of range")
    if number in (signal.SIGKILL, signal.SIGSTOP):
        raise os_error(errno.EINVAL)
    if not callable(handler) and handler not in (signal.SIG_DFL, signal.SIG_IGN):
        raise TypeError("signal handler must be signal.SIG_IGN, signal.SIG_DFL, or a callable object")
    before = get_handler(number)
    ask_host(number, handler != signal.SIG_DFL)
    handlers[number] = handler
    if number == signal.SIGCHLD and callable(handler):
        for watch_children in on_child_handler:
            watch_children()
    return before


def get_handler(number: int) -> Any:
    return handlers.get(number, signal.SIG_DFL)


def run_due_handlers() -> None:
    """For a call that never waits, and that a loop may repeat."""
    if waiting.alarms:
        waiting.wait({}, 0)


def raise_on_interrupt() -> None:
    """Ctrl-C cancels a script that uses only the SDK. One that starts programs as Python does gets an exception."""
    if signal.SIGINT not in handlers:
        set_handler(signal.SIGINT, signal.default_int_handler)


def set_timer(which: int, seconds: float, interval: float = 0.0) -> tuple[float, float]:
    def ring() -> None:
        set_timer(which, interval, interval)
        deliver(signal.SIGALRM)

    if which != 0:
        raise os_error(errno.EINVAL)
    before = waiting.alarms.pop("timer", None)
    if deadline := waiting.deadline_after(seconds):
        waiting.alarms["timer"] = deadline, ring
    return max(before[0] - streams.now(), 0) / 1e9 if before else 0.0, 0.0


def pause() -> None:
    """Until a handler has run."""
    woken, before = Channel(None), dict(handlers)
    woken.has_ended = False

    def waking(number: int, frame: object) -> None:
        handlers.update(before)
        woken.has_ended = True
        before[number](number, frame)

    handlers.update({number: waking for number, handler in before.items() if callable(handler)})
    waiting.wait({woken: OUTPUT}, None)


def install() -> None:
    module: Any = signal
    module.Signals = module._IntEnum("Signals", [f"SIG{name}" for name in NUMBERS.split()], module="signal")
    vars(signal).update(
        module.Signals.__members__,
        ITIMER_REAL=0,
        alarm=lambda seconds: round(set_timer(0, seconds)[0]),
        getsignal=get_handler,
        pause=pause,
        raise_signal=deliver,
        setitimer=set_timer,
        siginterrupt=lambda number, flag: None,
        signal=set_handler,
    )
