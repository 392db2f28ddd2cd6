"""asyncio's own loop for Unix, on one poller that serves both descriptors and conversations."""

import asyncio
import asyncio.unix_events
import os
import selectors
import signal
import socket
from collections.abc import Callable
from typing import Any

from parley_world.imports import streams

from parley import _loop

from . import children, selecting, waiting
from .channels import FIRST_TOKEN
from .errors import unavailable


class Selector(_loop.Selector, selectors.SelectSelector):
    """`EVENT_READ` and `EVENT_WRITE` are the bits `OUTPUT` and `WRITABLE`."""

    def __init__(self) -> None:
        _loop.Selector.__init__(self)
        selectors.SelectSelector.__init__(self)
        self._watcher = waiting.Watcher(self._poller)
        self._wanted: waiting.Wanted = {}

    def select(self, timeout: float | None = None) -> list[Any]:
        keys = [(key, selecting.channel_of(key.fd)) for key in self.get_map().values()]
        self._wanted = waiting.with_background(selecting.wanted_by((channel, key.events) for key, channel in keys))
        self._watcher.watch_unready(self._wanted)
        if any(channel.ready(bits) for channel, bits in self._wanted.items()):
            timeout = 0
        if timeout != 0 or self._waiters or self._wanted:
            waiting.serve_background(self.poll(waiting.soonest(waiting.deadline_after(timeout))))
        return [(key, ready) for key, channel in keys if (ready := channel.ready(key.events))]

    def _wake(self, token: int, event: streams.Event) -> None:
        if token < FIRST_TOKEN:
            return super()._wake(token, event)
        self._watcher.by_token[token].accept(event.what)
        self._watcher.watch_unready(self._wanted)


class ChildWatcher:
    def add_child_handler(self, pid: int, callback: Callable[..., None], *args: object) -> None:
        def report() -> None:
            status = children.wait_for(pid, 0)[1] if pid in children.running else 255 << 8
            callback(pid, os.waitstatus_to_exitcode(status), *args)

        children.when_ended(children.running[pid], report)


class EventLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        super().__init__(Selector())
        self._watcher = ChildWatcher()

    def _make_self_pipe(self) -> None:
        """There is no other thread to wake the loop from."""

    _close_self_pipe = _write_to_self = _make_self_pipe

    def run_in_executor(self, *_: Any) -> Any:  # type: ignore[override]
        raise unavailable("an executor", "a script has no threads; use a conversation's expect_async or parley_async")

    async def getaddrinfo(self, host: Any, port: Any, **_: Any) -> Any:
        return socket.getaddrinfo(host, port)

    def add_signal_handler(self, sig: int, callback: Any, *args: Any) -> None:  # type: ignore[override]
        signal.signal(sig, lambda *_: self.call_soon(callback, *args))

    def remove_signal_handler(self, sig: int) -> bool:
        return callable(signal.signal(sig, signal.SIG_DFL))


def install() -> None:
    policy: Any = type(vars(asyncio.events)["_get_event_loop_policy"]())
    policy._loop_factory = EventLoop
