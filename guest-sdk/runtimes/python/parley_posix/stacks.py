"""Reads and unwinds the frames of a thread that cannot go on.

WebAssembly has one stack, so such a thread's frames have to go before the thread below can run. A thread can be begun
again in their place if they hold nothing that its function would not set up afresh.
"""

import dis
import enum
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any, NoReturn

from parley._lines import is_library

from .ticks import TOOL, monitoring

HARMLESS_OPERATIONS = (
    *("RESUME", "NOP", "NOT_TAKEN", "EXTENDED_ARG", "MAKE_CELL", "COPY", "SWAP", "PUSH_NULL", "LOAD_"),
    *("TO_BOOL", "UNARY_NOT", "COMPARE_OP", "IS_OP", "POP_JUMP_", "GET_ITER", "CALL"),
)
"""The starts of the names of instructions that change nothing, if a call is one of `HARMLESS_CALLS`."""
HARMLESS_CALLS = ("is_set", "isSet", "empty", "iter", "super")
PASSING_ON = {"Thread.run", "Timer.run", "Thread.join", "Event.wait", "Condition.wait"}
"""The library's functions that have done nothing yet when they wait."""
TAKING = {"Queue.get", "_PySimpleQueue.get", "Semaphore.acquire", "Lock.acquire", "_RLock.acquire"}
"""Likewise, but these take something once the wait is over."""
POLLING_LOOPS = {("invoke.runners", "Runner.handle_stdin")}
"""Functions of well-known packages that can be begun again after a pause, though their bytecode does not show it."""


class Unwinding(BaseException):
    """Removes a thread's frames. No `except`, `finally` or `with` in them sees it."""


class Restart(enum.Enum):
    AT_THE_WAIT = enum.auto()
    """The wait is the first thing that the thread does, as in `while True: job = jobs.get()`."""
    AFTER_THE_WAIT = enum.auto()
    """The thread is one loop, and the wait ends a round, as in `while True: ping(); time.sleep(5)`."""


def frames_above(base: FrameType) -> Iterator[FrameType]:
    """From the caller of this function down to `base`, which is left out."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame is not base:
        yield frame
        frame = frame.f_back


def is_runtime(frame: FrameType) -> bool:
    return frame.f_globals.get("__package__") == __package__


@functools.lru_cache(maxsize=256)
def instructions_of(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def loops_around(code: CodeType, offset: int) -> Iterator[list[dis.Instruction]]:
    """The instructions of each loop that holds this offset."""
    instructions = instructions_of(code)
    for jump in instructions:
        if jump.opname == "JUMP_BACKWARD" and jump.argval <= offset <= jump.offset:
            yield [each for each in instructions if jump.argval <= each.offset <= jump.offset]


def names_stored(instructions: list[dis.Instruction]) -> set[str]:
    names: set[str] = set()
    for each in instructions:
        if each.opname.startswith(("STORE_FAST", "STORE_DEREF", "STORE_GLOBAL", "STORE_NAME")):
            stored = each.argval if isinstance(each.argval, tuple) else (each.argval,)
            names.update(stored[:1] if each.opname == "STORE_FAST_LOAD_FAST" else stored)
    return names


@functools.lru_cache(maxsize=256)
def is_in_while_loop(code: CodeType, offset: int) -> bool:
    return any(loop[0].opname != "FOR_ITER" for loop in loops_around(code, offset))


@functools.lru_cache(maxsize=256)
def comes_first(code: CodeType, offset: int) -> bool:
    """Whether calling the function afresh would reach this offset with nothing done and nothing lost."""
    instructions = instructions_of(code)
    before = [each for each in instructions if each.offset < offset]
    if not all(each.opname.startswith(HARMLESS_OPERATIONS) for each in before):
        return False
    calls = sum(each.opname.startswith("CALL") for each in before)
    harmless_calls = sum(each.opname != "LOAD_CONST" and each.argval in HARMLESS_CALLS for each in before)
    arguments = inspect.getargs(code).args
    return calls <= harmless_calls and names_stored(instructions).isdisjoint(arguments)


@functools.lru_cache(maxsize=256)
def ends_the_only_loop(code: CodeType, offset: int) -> bool:
    following = [each for each in instructions_of(code) if each.offset > offset and each.opname != "EXTENDED_ARG"]
    if [each.opname for each in following[:2]] != ["POP_TOP", "JUMP_BACKWARD"]:
        return False
    return comes_first(code, following[1].argval)


def waits_to_take(base: FrameType) -> bool:
    """Whether the thread waits for a queue, a semaphore or a lock, rather than for an event or a time."""
    names = {frame.f_code.co_qualname for frame in frames_above(base)}
    return "Event.wait" not in names and not names.isdisjoint(TAKING)


def how_to_restart(base: FrameType) -> Restart | None:
    """For the thread whose frames lie above `base`, and that is about to wait. None if it cannot be begun again."""
    frames = [frame for frame in frames_above(base) if not is_runtime(frame)]
    own = [frame for frame in frames if not is_library(frame.f_globals)]
    library = [frame.f_code.co_qualname for frame in frames if is_library(frame.f_globals)]
    if not (PASSING_ON | TAKING).issuperset(library):
        return None
    if own and (own[0].f_globals.get("__name__"), own[0].f_code.co_qualname) in POLLING_LOOPS:
        return Restart.AFTER_THE_WAIT
    if not all(comes_first(frame.f_code, frame.f_lasti) for frame in own[1:]):
        return None
    if not own or comes_first(own[0].f_code, own[0].f_lasti):
        return Restart.AT_THE_WAIT
    if ends_the_only_loop(own[0].f_code, own[0].f_lasti) and not waits_to_take(base):
        return Restart.AFTER_THE_WAIT
    return None


def polling_place(base: FrameType, is_pause: bool) -> tuple[CodeType, int] | None:
    """Where the script's own code waits, if that is in a `while` loop. A library's own pauses do not count."""
    for frame in frames_above(base):
        if not is_library(frame.f_globals):
            place = frame.f_code, frame.f_lasti
            return place if is_in_while_loop(*place) else None
        is_asked_for = is_runtime(frame) or frame.f_globals["__name__"] in ("threading", "queue")
        if is_pause and not is_asked_for:
            return None
    return None


def reads_loop_variable(function: Callable[..., Any] | None, starter: FrameType) -> bool:
    """Whether the function reads a variable that the starter's loop is about to change, as `lambda: ask(host)` does."""
    code = getattr(function, "__code__", None)
    if code is None:
        return False
    shared = {each.argval for each in instructions_of(code) if each.opname in ("LOAD_GLOBAL", "LOAD_DEREF")}
    return any(not shared.isdisjoint(names_stored(loop)) for loop in loops_around(starter.f_code, starter.f_lasti))


_leaving: list[FrameType] = []


def skip_instruction(code: CodeType, offset: int) -> None:
    if sys._getframe(1) in _leaving:
        raise Unwinding


def unwind(base: FrameType) -> NoReturn:
    """Raises `Unwinding` in `base`, which must then call `end_unwinding`. No frame above it runs any more code."""
    frames = list(frames_above(base))
    monitoring.register_callback(TOOL, monitoring.events.INSTRUCTION, skip_instruction)
    for frame in frames:
        monitoring.set_local_events(TOOL, frame.f_code, monitoring.events.INSTRUCTION)
    _leaving.extend(frames)
    raise Unwinding


def end_unwinding() -> None:
    for frame in _leaving:
        monitoring.set_local_events(TOOL, frame.f_code, 0)
    _leaving.clear()
