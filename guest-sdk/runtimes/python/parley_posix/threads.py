"""`threading`, on `turns`. Python's own conditions, events, semaphores and queues are built on this `Lock`."""

import _thread
import _threading_local
import contextvars
import itertools
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from . import signals, stacks, turns, waiting
from .channels import OUTPUT, Condition
from .errors import is_old, unavailable

internals = vars(threading)
MAIN_IDENT = threading.get_ident()
_idents = itertools.count(MAIN_IDENT + 1)


def wait_until(holds: Callable[[], bool], seconds: float | None, awaited: threading.Thread | None = None) -> bool:
    """Waits for what another thread or a signal's handler brings about. The thread `awaited` runs first."""
    if is_old() and seconds is not None:
        return holds()
    wanted: waiting.Wanted = {Condition(holds): OUTPUT}
    deadline = waiting.deadline_after(seconds)
    if deadline == 0:
        return holds()
    return turns.wait_among_threads(wanted, deadline, awaited)


class Lock:
    __slots__ = ("__weakref__", "_is_locked")

    def __init__(self) -> None:
        self._is_locked = False

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if timeout != -1:
            check_timeout(blocking, timeout)
        if self._is_locked:
            seconds = None if timeout == -1 else timeout
            if not blocking or not wait_until(lambda: not self._is_locked, seconds):
                return False
        self._is_locked = True
        return True

    def release(self) -> None:
        if not self._is_locked:
            raise RuntimeError("release unlocked lock")
        self._is_locked = False

    def locked(self) -> bool:
        return self._is_locked

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()

    def __repr__(self) -> str:
        return f"<{'locked' if self._is_locked else 'unlocked'} _thread.lock object at {id(self):#x}>"

    def __reduce__(self) -> str:
        raise TypeError("cannot pickle '_thread.lock' object")

    def _at_fork_reinit(self) -> None:
        self._is_locked = False


def check_timeout(blocking: bool, timeout: float) -> None:
    if not blocking:
        raise ValueError("can't specify a timeout for a non-blocking call")
    if timeout < 0:
        raise ValueError("timeout value must be a non-negative number")
    if timeout > threading.TIMEOUT_MAX:
        raise OverflowError("timeout value is too large")


class Handle:
    """What `Thread.join` and `Thread.is_alive` ask. A pool's thread is given many jobs, and any other has one."""

    def __init__(self, thread: threading.Thread) -> None:
        self.thread = thread
        self.ident = next(_idents)
        self.jobs: list[turns.Job] = []
        """Those that are unfinished."""

    def is_done(self) -> bool:
        for job in self.jobs:
            job.is_watched = True
        return not self.jobs

    def join(self, timeout: float | None = None) -> None:
        wait_until(lambda: not self.jobs, timeout, self.thread)


def add_job(thread: Any, work: Callable[[], object]) -> turns.Job:
    """Has the thread do this work in its turn. The thread is alive while it has any."""
    if is_old():
        raise unavailable("a thread", "a script has only one; use asyncio to wait for several things")
    if not thread._started.is_set():
        thread._os_thread_handle = Handle(thread)
        thread._ident = thread._os_thread_handle.ident
        thread._started.set()
    handle: Handle = thread._os_thread_handle
    context = contextvars.Context() if thread._context is None else thread._context

    def run() -> None:
        try:
            context.run(work)
        except BaseException:
            thread._invoke_excepthook(thread)

    def on_end() -> None:
        handle.jobs.remove(job)
        if not handle.jobs:
            del internals["_active"][handle.ident]

    job = turns.Job(thread, run, on_end)
    handle.jobs.append(job)
    internals["_active"][handle.ident] = thread
    turns.add(job)
    return job


def start(thread: Any) -> None:
    if not thread._initialized:
        raise RuntimeError("thread.__init__() not called")
    if thread._started.is_set():
        raise RuntimeError("threads can only be started once")
    job = add_job(thread, thread.run)
    starter = sys._getframe(1)
    job.is_one_of_many = any(stacks.loops_around(starter.f_code, starter.f_lasti))
    if stacks.reads_loop_variable(thread._target, starter):
        # A real thread would read the variable before the loop goes round.
        job.is_watched = True
        turns.take_turn(job, turns.Wait({}, 0))


def start_function(function: Callable[..., object], args: tuple[Any, ...], kwargs: Any = None, /) -> int | None:
    thread = threading.Thread(target=function, args=args, kwargs=kwargs, daemon=True)
    add_job(thread, thread.run)
    return thread.ident


def get_ident() -> int | None:
    return turns.running[-1].thread.ident if turns.running else MAIN_IDENT


def count_active() -> int:
    for job in turns.unfinished():
        job.is_watched = True
    return len(internals["_active"])


def finish() -> None:
    """Runs when the script's main code has ended, and waits for each thread that is not a daemon."""

    def are_all_done() -> bool:
        return all(job.thread.daemon or job.is_reported for job in turns.unfinished())

    if turns.unfinished():
        internals["_shutdown"]()
        wait_until(are_all_done, None)


def install() -> None:
    internals.update(
        Lock=Lock,
        _CRLock=None,
        _allocate_lock=Lock,
        active_count=count_active,
        get_ident=get_ident,
        local=_threading_local.local,
    )
    threading.Thread.start = start  # type: ignore[assignment,method-assign]
    vars(queue)["SimpleQueue"] = vars(queue)["_PySimpleQueue"]
    vars(_thread).update(
        interrupt_main=lambda number=signal.SIGINT: signals.deliver(number),
        start_new=start_function,
        start_new_thread=start_function,
    )
