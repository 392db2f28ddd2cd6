"""Interrupts the script's own loops now and then, so that a loop that never waits holds up no signal or thread.

A tick falls after a number of rounds and by the recorded clock, so a replay has each one at the same place.
"""

import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

from parley_world.imports import streams

from parley._lines import is_library

TOOL = 3
"""The number by which `sys.monitoring` knows the runtime."""
ROUNDS = 128
"""Between readings of the clock."""
PERIOD = 10_000_000

monitoring: Any = vars(sys)["monitoring"]
listeners: list[Callable[[], None]] = []
"""Loops are watched only while there is one."""
_own_files: set[str] = set()
_rounds_left = ROUNDS
_next_tick = 0


def on_jump(code: CodeType, source: int, destination: int) -> object:
    global _rounds_left, _next_tick
    if destination > source:
        return monitoring.DISABLE
    if code.co_filename not in _own_files:
        if is_library(sys._getframe(1).f_globals):
            return monitoring.DISABLE
        _own_files.add(code.co_filename)
    _rounds_left -= 1
    if _rounds_left > 0:
        return None
    _rounds_left = ROUNDS
    now = streams.now()
    if now >= _next_tick:
        _next_tick = now + PERIOD
        # An exception from a jump's callback can miss the `try` around the loop, so the tick comes just after.
        monitoring.register_callback(TOOL, monitoring.events.INSTRUCTION, tick)
        monitoring.set_local_events(TOOL, code, monitoring.events.INSTRUCTION)
    return None


def tick(code: CodeType, offset: int) -> None:
    monitoring.set_local_events(TOOL, code, 0)
    for listener in list(listeners):
        # Python turns events off inside a callback, but a handler or a thread needs them.
        sys.call_tracing(listener, ())


def listen(listener: Callable[[], None], on: bool) -> None:
    if on == (listener in listeners):
        return
    if on:
        listeners.append(listener)
    else:
        listeners.remove(listener)
    monitoring.set_events(TOOL, monitoring.events.JUMP if listeners else 0)


def install() -> None:
    monitoring.use_tool_id(TOOL, "parley")
    monitoring.register_callback(TOOL, monitoring.events.JUMP, on_jump)
