"""An event loop for `asyncio` on the host's poller and clock, so that it is recorded and replayed."""

import asyncio
import itertools
from dataclasses import dataclass, replace
from typing import Any

from parley_world.imports import engine, extensions, streams

from ._errors import Error, InvalidError, call
from ._values import nanos


@dataclass
class Waiter:
    wait: engine.Wait
    stream: streams.Stream | None
    until: int | None
    woken: "asyncio.Future[None]"


class Selector:
    """Polls for the waits that tasks are suspended in. Each has one member."""

    def __init__(self) -> None:
        self._poller = streams.Poller()
        self._waiters: dict[int, Waiter] = {}
        self._tokens = itertools.count()

    async def suspend(self, waiter: Waiter, watch: extensions.Watch) -> None:
        token = next(self._tokens) % 2**32
        self._waiters[token] = waiter
        if waiter.stream:
            add = self._poller.watch_with_input if watch.input else self._poller.watch
            add(waiter.stream, token, watch.interests, watch.max)
        try:
            await waiter.woken
        finally:
            self._forget(token)

    def select(self, timeout: float | None) -> list[Any]:
        if timeout == 0 and not self._waiters:
            return []
        deadlines = [waiter.until for waiter in self._waiters.values() if waiter.until is not None]
        if timeout is not None:
            deadlines.append(streams.now() + nanos(timeout))
        event = self._poller.poll(min(deadlines, default=None))
        # Each ready stream is read before any deadline is judged.
        while not isinstance(event.what, streams.Happening_Nothing):
            self._wake(event.token, event)
            event = self._poller.poll(0)
        for token, waiter in list(self._waiters.items()):
            if waiter.until is not None and waiter.until <= event.at:
                self._wake(token, event)
        return []

    def _wake(self, token: int, event: streams.Event) -> None:
        waiter = self._waiters[token]
        self._forget(token)
        try:
            call(extensions.deliver, waiter.wait, replace(event, token=0))
        except Error as error:
            if not waiter.woken.done():
                waiter.woken.set_exception(error)
        if not waiter.woken.done():
            waiter.woken.set_result(None)

    def _forget(self, token: int) -> None:
        waiter = self._waiters.pop(token, None)
        if waiter and waiter.stream:
            self._poller.watch(waiter.stream, token, streams.Interests(0), 1)


class EventLoop(asyncio.BaseEventLoop):
    def __init__(self) -> None:
        super().__init__()
        self._selector = Selector()

    def _process_events(self, _: list[Any]) -> None:
        """The selector wakes its tasks itself."""

    def _write_to_self(self) -> None:
        """There is no other thread to wake the loop from."""

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> Any:
        raise NotImplementedError("a script has no threads; use a conversation's expect_async or parley_async")


def running_selector() -> Selector:
    loop = asyncio.get_running_loop()
    if not isinstance(loop, EventLoop):
        raise InvalidError("a conversation can be awaited only on the loop that asyncio.run makes")
    return loop._selector


def install() -> None:
    """Makes this the loop that `asyncio` creates."""
    policy: Any = type(vars(asyncio.events)["_get_event_loop_policy"]())
    policy._loop_factory = EventLoop
