"""The part of the runtime's event loop that conversations are suspended in."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, NamedTuple

from parley_world.imports import engine, extensions, streams

from ._errors import Error, InvalidError, call

if TYPE_CHECKING:
    import asyncio


class Waiter(NamedTuple):
    wait: engine.Wait
    stream: streams.Stream | None
    until: int | None
    woken: asyncio.Future[None]


class Selector:
    """Polls for the waits that tasks are suspended in. Each has one member."""

    def __init__(self) -> None:
        self._poller = streams.Poller()
        self._waiters: dict[int, Waiter] = {}
        self._tokens = itertools.count()

    async def suspend(self, waiter: Waiter, watch: extensions.Watch) -> None:
        token = next(self._tokens) % 2**31
        self._waiters[token] = waiter
        if waiter.stream:
            add = self._poller.watch_with_input if watch.input else self._poller.watch
            add(waiter.stream, token, watch.interests, watch.max)
        try:
            await waiter.woken
        finally:
            self._forget(token)

    def poll(self, deadline: int | None) -> int:
        """Waits once, wakes the tasks that can go on, and gives the time."""
        deadlines = [deadline, *(waiter.until for waiter in self._waiters.values())]
        earliest = min((until for until in deadlines if until is not None), default=None)
        event = self._poller.poll(earliest)
        # Each ready stream is read before any deadline is judged.
        while not isinstance(event.what, streams.Happening_Nothing):
            self._wake(event.token, event)
            event = self._poller.poll(0)
        for token, waiter in list(self._waiters.items()):
            if waiter.until is not None and waiter.until <= event.at:
                self._wake(token, event)
        return event.at

    def _wake(self, token: int, event: streams.Event) -> None:
        waiter = self._waiters[token]
        self._forget(token)
        try:
            call(extensions.deliver, waiter.wait, streams.Event(0, event.at, event.what))
        except Error as error:
            if not waiter.woken.done():
                waiter.woken.set_exception(error)
        if not waiter.woken.done():
            waiter.woken.set_result(None)

    def _forget(self, token: int) -> None:
        waiter = self._waiters.pop(token, None)
        if waiter and waiter.stream:
            self._poller.watch(waiter.stream, token, streams.Interests(0), 1)


def running_loop() -> asyncio.AbstractEventLoop:
    # Importing it would take longer than all the rest of a short script.
    import asyncio

    return asyncio.get_running_loop()


def running_selector() -> Selector:
    selector = getattr(running_loop(), "_selector", None)
    if not isinstance(selector, Selector):
        raise InvalidError("a conversation can be awaited only on the loop that asyncio.run makes")
    return selector
