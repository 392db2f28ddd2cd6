"""Pools of threads, whose workers would wait for work for ever. Here each task is a job of its own for one thread."""

import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, NoReturn

from . import threads
from .errors import unavailable

_pool_threads = itertools.count(1)


def add_task(thread: threading.Thread, work: Callable[[], object]) -> None:
    threads.add_job(thread, work).is_one_of_many = True


def queue_work_item(executor: Any) -> None:
    """`ThreadPoolExecutor._adjust_thread_count`, which is called once for each item that is submitted."""
    if not executor._threads:
        executor._threads.add(threading.Thread(name=f"{executor._thread_name_prefix}_0", daemon=False))
        executor._worker_context = None
    [thread] = executor._threads
    add_task(thread, functools.partial(run_work_item, executor))


def run_work_item(executor: Any) -> None:
    if executor._worker_context is None:
        executor._worker_context = executor._create_worker_context()
        try:
            executor._worker_context.initialize()
        except BaseException:
            executor._initializer_failed()
            raise
    # Shutting down may have cancelled the item, and queues a None.
    if not executor._work_queue.empty() and (item := executor._work_queue.get_nowait()):
        item.run(executor._worker_context)


class TaskQueue:
    """Stands for the queues of a `multiprocessing.pool.ThreadPool`, and for the threads that serve them."""

    def __init__(self, pool: Any, initialize: Callable[[], object] | None) -> None:
        self.pool = pool
        self.initialize = initialize
        """None once it has been called."""
        self.thread = threading.Thread(name=f"Thread-{next(_pool_threads)} (worker)", daemon=True)

    def put(self, batch: tuple[Iterable[Any], Callable[[int], None] | None]) -> None:
        tasks, set_length = batch
        add_task(self.thread, functools.partial(self.run_next, iter(tasks), 0, set_length))

    def run_next(self, tasks: Any, done: int, set_length: Callable[[int], None] | None) -> None:
        """One at a time, so that the script can have each result of `imap` as it comes."""
        if self.pool._state == "TERMINATE":
            return
        if initialize := self.initialize:
            self.initialize = None
            initialize()
        task = next(tasks, None)
        if task is None:
            if set_length:
                set_length(done)
            return
        result_id, index, function, args, kwargs = task
        try:
            outcome = True, function(*args, **kwargs)
        except Exception as error:
            outcome = False, error
        add_task(self.thread, functools.partial(self.run_next, tasks, done + 1, set_length))
        if result_id in self.pool._cache:
            self.pool._cache[result_id]._set(index, outcome)


def make_pool(pool: Any, processes: int | None = None, initializer: Any = None, initargs: Iterable[Any] = ()) -> None:
    pool._state = "INIT"
    if processes is None:
        processes = os.cpu_count() or 1
    if processes < 1:
        raise ValueError("Number of processes must be at least 1")
    if initializer is not None and not callable(initializer):
        raise TypeError("initializer must be a callable")
    pool._taskqueue = TaskQueue(pool, None if initializer is None else functools.partial(initializer, *initargs))
    pool._processes = processes
    pool._pool = [pool._taskqueue.thread] * processes
    pool._cache = {}
    pool._state = "RUN"


def close_pool(pool: Any) -> None:
    if pool._state == "RUN":
        pool._state = "CLOSE"


def terminate_pool(pool: Any) -> None:
    pool._state = "TERMINATE"


def join_pool(pool: Any) -> None:
    if pool._state == "RUN":
        raise ValueError("Pool is still running")
    if pool._taskqueue.thread.is_alive():
        pool._taskqueue.thread.join()


def refuse_process(owner: Any, *_: object, **__: object) -> NoReturn:
    owner._state = "INIT"
    raise unavailable("a process of multiprocessing", "a script cannot fork; use a pool of threads, or subprocess")


def adapt(module: ModuleType) -> None:
    if module.__name__ == "concurrent.futures.thread":
        module.ThreadPoolExecutor._adjust_thread_count = queue_work_item
    elif module.__name__ == "concurrent.futures.process":
        module.ProcessPoolExecutor.__init__ = refuse_process
    elif module.__name__ == "multiprocessing.process":
        module.BaseProcess.start = refuse_process
    elif module.__name__ == "multiprocessing.pool":
        module.Pool.__init__ = refuse_process
        module.ThreadPool.__init__ = make_pool
        module.ThreadPool.close = close_pool
        module.ThreadPool.terminate = terminate_pool
        module.ThreadPool.join = join_pool
