"""asyncio's own loop for Unix, on one poller that serves both descriptors and conversations."""

import _threading_local
import asyncio
import asyncio.runners
import asyncio.unix_events
import os
import selectors
import signal
import socket
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from parley_world.imports import streams

from parley import _loop

from . import children, selecting, signals, turns, waiting
from .channels import FIRST_TOKEN, READABLE, WRITABLE, Channel
from .errors import is_old


def interests_of(channel: Channel, events: int) -> int:
    interests = selecting.reading_interest(channel) if events & selectors.EVENT_READ else 0
    if events & selectors.EVENT_WRITE:
        interests |= WRITABLE
    return interests


def events_of(channel: Channel) -> int:
    events = selectors.EVENT_READ if channel.ready(READABLE) else 0
    if channel.ready(WRITABLE):
        events |= selectors.EVENT_WRITE
    return events


class Selector(_loop.Selector, selectors.SelectSelector):
    def __init__(self) -> None:
        _loop.Selector.__init__(self)
        selectors.SelectSelector.__init__(self)
        self._watcher = waiting.Watcher(self._poller)
        self._wanted: waiting.Wanted = {}

    def select(self, timeout: float | None = None) -> list[Any]:
        deadline = waiting.deadline_after(timeout)
        if turns.queued and deadline != 0:
            deadline = give_a_turn(deadline)
        keys = [(key, selecting.channel_of(key.fd)) for key in self.get_map().values()]
        for _, channel in keys:
            channel.is_readable = False
        interests = [(channel, interests_of(channel, key.events)) for key, channel in keys]
        self._wanted = waiting.with_background(selecting.wanted_by(interests))
        self._watcher.watch_unready(self._wanted)
        if any(channel.ready(bits) for channel, bits in self._wanted.items()):
            deadline = 0
        if deadline != 0 or self._waiters or self._wanted or waiting.alarms:
            now = self.poll(waiting.soonest(deadline))
            waiting.serve_background(now)
        found = [(key, events_of(channel) & key.events) for key, channel in keys]
        return [(key, events) for key, events in found if events]

    def _wake(self, token: int, event: streams.Event) -> None:
        if token < FIRST_TOKEN:
            super()._wake(token, event)
        else:
            self._watcher.by_token[token].accept(event.what)
            self._watcher.watch_unready(self._wanted)


def give_a_turn(deadline: int | None) -> int | None:
    """Runs one thread's job, if one can run, and gives the loop's new deadline."""
    wait = turns.Wait({}, deadline)
    job = turns.next_job(wait)
    if job is None:
        return waiting.earliest(deadline, turns.next_timer())
    # The loop's tasks may be able to go on at any time, but they are usually waiting for this job.
    job.is_watched = True
    turns.take_turn(job, turns.Wait({}, 0))
    return 0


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
        self._handled_signals: set[int] = set()

    def _make_self_pipe(self) -> None:
        """No thread runs while the loop polls, so none has to wake it."""

    _close_self_pipe = _write_to_self = _make_self_pipe

    async def getaddrinfo(
        self, host: Any, port: Any, *, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0
    ) -> Any:
        return socket.getaddrinfo(host, port, family, type, proto, flags)

    def add_signal_handler(self, sig: int, callback: Any, *args: Any) -> None:  # type: ignore[override]
        signal.signal(sig, lambda *_: self.call_soon(callback, *args))
        self._handled_signals.add(sig)

    def remove_signal_handler(self, sig: int) -> bool:
        was_handled = sig in self._handled_signals
        if was_handled:
            self._handled_signals.remove(sig)
            signals.restore_default(sig)
        return was_handled

    def close(self) -> None:
        super().close()
        if not is_old():
            for number in list(self._handled_signals):
                self.remove_signal_handler(number)


class ThreadsLoop(_threading_local.local):
    """What `asyncio.set_event_loop` was given in each thread."""

    _loop: asyncio.AbstractEventLoop | None = None


def get_event_loop(policy: Any) -> asyncio.AbstractEventLoop:
    """Makes the main thread a loop if it has never had one, as Python did before 3.14."""
    if "_loop" not in vars(policy._local) and threading.current_thread() is threading.main_thread():
        policy.set_event_loop(policy.new_event_loop())
    loop: asyncio.AbstractEventLoop | None = policy._local._loop
    if loop is None:
        raise RuntimeError(f"There is no current event loop in thread {threading.current_thread().name!r}.")
    return loop


def install() -> None:
    policy: Any = vars(asyncio.events)["_get_event_loop_policy"]()
    policy._local = ThreadsLoop()
    kind = type(policy)
    kind._loop_factory = EventLoop
    kind.get_event_loop = get_event_loop
    vars(asyncio).update(EventLoop=EventLoop, SelectorEventLoop=EventLoop)
    # `asyncio.run` takes over Ctrl-C only where that raises an exception: see `signals.raise_on_interrupt`.
    vars(asyncio.runners)["signal"] = SimpleNamespace(**vars(signal) | {"getsignal": signals.handlers.get})
