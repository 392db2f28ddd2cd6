"""Runs threads in turn on the one stack.

A thread's job is queued when the thread starts. It runs when the main thread next waits, on top of that wait, and to
its end. A job that has to wait for a thread below it is unwound. Then it is queued again if `stacks` finds that
harmless, and otherwise it is stuck, which is an error as soon as that matters.
"""

import asyncio
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FrameType
from typing import NoReturn

from parley_world.imports import streams

from . import stacks, ticks, waiting
from .channels import TOKENS, Condition
from .errors import unavailable

SECOND = 1_000_000_000
PATIENCE = 5 * SECOND
"""For how long a job that shows no sign of ending may hold up another thread."""
HEAD_START = SECOND // 5
"""For how long the main thread may compute before the jobs that it has queued get their turn."""
MOST_NESTED = 16
IN_BACKGROUND = "in the background"
"""The doubt about a lone daemon, or a lone reader, which is often meant to run until the script ends."""


@dataclass(eq=False)
class Wait:
    wanted: waiting.Wanted
    deadline: int | None
    ready_since: int | None = None
    """When its thread was first seen to be able to go on."""

    @property
    def is_pause(self) -> bool:
        """Whether it is for a time or for another thread, and not for a stream."""
        return all(isinstance(channel, Condition) for channel in self.wanted)

    @property
    def is_for_thread(self) -> bool:
        return self.is_pause and len(self.wanted) > 0

    def is_over(self) -> bool:
        if self.is_pause:
            return any(channel.ready(bits) for channel, bits in self.wanted.items())
        return waiting.wait(self.wanted, 0)

    def is_late(self) -> bool:
        return self.deadline is not None and streams.now() >= self.deadline

    def held_up_for(self) -> int | None:
        """For how long its thread has been able to go on. None if it cannot."""
        if not self.is_over() and not self.is_late():
            self.ready_since = None
            return None
        if self.ready_since is None:
            self.ready_since = streams.now()
        return streams.now() - self.ready_since


@dataclass(eq=False)
class Job:
    thread: threading.Thread
    run: Callable[[], None]
    on_end: Callable[[], None]
    queued_at: int = field(default_factory=streams.now)
    first_token: int = 0
    """While it runs: the channels with higher tokens are those that it has opened itself."""
    is_one_of_many: bool = False
    """It is a pool's, or was started in a loop, so it is taken for work that ends by itself."""
    is_watched: bool = False
    """The script asks whether it has ended, so a pause of the script's is taken for waiting until it has."""
    base: FrameType | None = None
    """While it runs: the frame that called `run`."""
    holds_up: Wait | None = None
    """While it runs: the wait below it."""
    left_in: Wait | None = None
    """The wait that it was unwound from."""
    restart: stacks.Restart | None = None
    has_timed_out: bool = False
    """It was begun again because the time of its first wait had passed."""
    waiting_since: dict[object, int] = field(default_factory=dict)
    """When each doubt about it first arose: see `doubt_about`."""
    error: BaseException | None = None
    """What to raise in the main thread once the job is unwound."""
    remains: object = None
    """A stuck job's frames, whose files and programs must stay open."""
    is_reported: bool = False


queued: list[Job] = []
running: list[Job] = []
"""From the bottom of the stack. The main thread lies below them all."""
stuck: list[Job] = []


def unfinished() -> list[Job]:
    return [*running, *queued, *stuck]


def add(job: Job) -> None:
    queued.append(job)
    update_hooks()


def update_hooks() -> None:
    is_needed = bool(queued or running or stuck)
    waiting.among_threads = wait_among_threads if is_needed else None
    ticks.listen(on_tick, is_needed)


def needs_two(job: Job, problem: str) -> NotImplementedError:
    job.is_reported = True
    why = f"threads run in turn, each to its end, and {job.thread.name} {problem}; use asyncio to overlap waits"
    return unavailable("two threads at once", why)


def next_job(wait: Wait, preferred: threading.Thread | None = None) -> Job | None:
    """One that can run now. A timer that falls due after the wait's own deadline is left for later."""
    if len(running) >= MOST_NESTED:
        return None
    for job in sorted(queued, key=lambda job: job.thread is not preferred) if preferred else queued:
        earlier = job.left_in
        if earlier is None or earlier.is_over():
            return job
        if earlier.is_late() and waiting.earliest(earlier.deadline, wait.deadline) == earlier.deadline:
            return job
    return None


def next_timer() -> int | None:
    return waiting.earliest(*(job.left_in.deadline for job in queued if job.left_in))


def take_turn(job: Job, below: Wait | None) -> None:
    earlier = job.left_in
    job.has_timed_out = job.restart is stacks.Restart.AT_THE_WAIT and earlier is not None and not earlier.is_over()
    job.left_in = None
    job.restart = None
    job.waiting_since.clear()
    job.base = sys._getframe()
    job.holds_up = below
    job.first_token = next(TOKENS)
    queued.remove(job)
    running.append(job)
    loop = asyncio._get_running_loop()
    asyncio._set_running_loop(None)
    try:
        job.run()
    except stacks.Unwinding as unwinding:
        stacks.end_unwinding()
        job.remains = None if job.restart else unwinding
    finally:
        asyncio._set_running_loop(loop)
        running.pop()
        job.base = None
        if job.restart:
            queued.append(job)
        elif job.left_in and not isinstance(job.error, KeyboardInterrupt | SystemExit):
            stuck.append(job)
        else:
            job.on_end()
        update_hooks()
    if job.error is not None:
        job.is_reported = True
        raise job.error


def leave(job: Job, wait: Wait) -> NoReturn:
    job.left_in = wait
    stacks.unwind(base_of(job))


def base_of(job: Job) -> FrameType:
    if job.base is None:
        raise RuntimeError(f"{job.thread.name} is not running")
    return job.base


def wait_among_threads(wanted: waiting.Wanted, deadline: int | None, preferred: threading.Thread | None = None) -> bool:
    wait = Wait(wanted, deadline)
    if not running:
        return wait_in_main(wait, preferred)
    job = running[-1]
    try:
        return wait_in_job(job, wait, preferred)
    except BaseException as error:
        # What a signal's handler raises belongs to the main thread, and so do this module's errors.
        job.error = error
    leave(job, wait)


def wait_in_main(wait: Wait, preferred: threading.Thread | None) -> bool:
    while not wait.is_over():
        if job := next_job(wait, preferred):
            take_turn(job, wait)
            continue
        is_endless = wait.is_for_thread and wait.deadline is None and next_timer() is None
        check_stuck_jobs(0 if is_endless else PATIENCE)
        if wait.is_late():
            return False
        if is_endless:
            check_can_be_woken()
        idle(wait, streams.now() + SECOND if stuck else None)
    return True


def check_stuck_jobs(patience: int) -> None:
    for job in stuck:
        # Once is enough for a script that goes on, unless it would wait for ever.
        if job.left_in is None or (job.is_reported and patience > 0):
            continue
        held_up_for = job.left_in.held_up_for()
        if job.error is not None or (held_up_for is not None and held_up_for >= patience):
            raise needs_two(job, "had to stop halfway to wait for another thread")


def check_can_be_woken() -> None:
    if not waiting.background and not waiting.alarms:
        raise RuntimeError("deadlock: the script waits with no timeout, and no thread or signal's handler can wake it")


def idle(wait: Wait, until: int | None) -> None:
    """Until the wait is over or late, or a queued job can run."""
    wanted = dict(wait.wanted)
    for job in queued:
        if job.left_in:
            wanted.update(job.left_in.wanted)
    waiting.wait(wanted, waiting.earliest(wait.deadline, next_timer(), until), is_alone=True)


def wait_in_job(job: Job, wait: Wait, preferred: threading.Thread | None) -> bool:
    if wait.is_over():
        return True
    base = base_of(job)
    if wait.is_pause and job.has_timed_out:
        job.has_timed_out = False
        # A queue or a semaphore counts its timeout afresh, so that one has to pass again.
        if not stacks.waits_to_take(base):
            return False
    elif wait.is_pause:
        job.restart = stacks.how_to_restart(base)
        if job.restart:
            leave(job, wait)
    began = streams.now()
    place = None if wait.deadline is None else stacks.polling_place(base, wait.is_pause)
    while not wait.is_over():
        is_for_thread = wait.is_for_thread and place not in job.waiting_since
        if is_for_thread and (other := next_job(wait, preferred)):
            take_turn(other, wait)
        elif wait.is_late():
            if place is not None:
                job.waiting_since.setdefault(place, began)
            return False
        elif is_for_thread and wait.deadline is None and not is_worth_staying():
            leave(job, wait)
        else:
            until = wait.deadline
            if is_for_thread:
                until = waiting.earliest(until, next_timer())
            if watch_over(job, wait, place):
                until = waiting.earliest(until, streams.now() + SECOND // 2)
            waiting.wait(wait.wanted, until, is_alone=True)
    return True


def is_worth_staying() -> bool:
    """Whether a timer may yet wake the running job, and no thread below the job could use the time."""
    if next_timer() is None or len(running) >= MOST_NESTED:
        return False
    return all(job.holds_up is None or job.holds_up.held_up_for() is None for job in running)


def doubt_about(job: Job, wait: Wait, place: object) -> object:
    """What suggests that the job needs another thread in order to end. None if nothing does."""
    if place in job.waiting_since:
        return place
    is_own = not wait.is_for_thread and all(channel.token > job.first_token for channel in wait.wanted)
    if wait.deadline is None and not is_own:
        return frozenset(wait.wanted)
    if job.is_one_of_many:
        return None
    reads_in_loop = wait.deadline is None and stacks.polling_place(base_of(job), is_pause=False) is not None
    return IN_BACKGROUND if job.thread.daemon or reads_in_loop else None


def watch_over(job: Job, wait: Wait, place: object) -> bool:
    """Whether the job might wait for ever. If that has lasted, this starts another job, or else raises an error."""
    doubt = doubt_about(job, wait, place)
    if doubt is None:
        return False
    now = streams.now()
    if now - job.waiting_since.setdefault(doubt, now) < PATIENCE:
        return True
    # It may be waiting for a job that has yet to have its turn.
    if other := next_job(Wait({}, None)):
        take_turn(other, None)
        if other.restart is None:
            job.waiting_since[doubt] = streams.now()
            return True
    is_polling = doubt == place
    for each in running:
        below = each.holds_up
        if below is None or (each.is_watched and below.is_pause and not is_polling):
            continue
        if (below.held_up_for() or 0) >= SECOND // 2:
            raise needs_two(job, f"has kept another thread waiting for {PATIENCE // SECOND} s")
    return True


def on_tick() -> None:
    """The script is in a loop that may be waiting for another thread without saying so."""
    now = streams.now()
    if not running:
        if any(now - job.queued_at >= HEAD_START for job in unfinished()):
            wait_in_main(Wait({}, now), None)
        return
    job = running[-1]
    wait = Wait({}, now)
    place = stacks.polling_place(base_of(job), is_pause=True)
    if place is None:
        return
    job.waiting_since.setdefault(place, now)
    try:
        watch_over(job, wait, place)
    except BaseException as error:
        job.error = error
        leave(job, wait)
