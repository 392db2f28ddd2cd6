"""Every call that blocks does so here, so that signals, children's output and threads are served meanwhile."""

import functools
import itertools
from collections.abc import Callable

from parley_world.imports import streams

from parley import _lines

from .channels import MAX_READ as MAX_READ
from .channels import OUTPUT, READABLE, WRITABLE, Channel

Wanted = dict[Channel, int]
INTERESTS = [streams.Interests(bits) for bits in range(8)]
TIMED_OUT = 0
"""The token of an event that says that the deadline has passed."""

background: dict[Channel, tuple[int, Callable[[], None]]] = {}
"""What to call when a channel is ready. The call must use up what made it so, or remove the entry."""
alarms: dict[str, tuple[int, Callable[[], None]]] = {}
"""What to call at an instant."""
among_threads: Callable[[Wanted, int | None], bool] | None = None
"""Takes over each wait that may block, for as long as a thread is unfinished."""


def deadline_after(seconds: float | None) -> int | None:
    """0 stands for a wait that only looks."""
    if seconds is None:
        return None
    if seconds <= 0:
        return 0
    return streams.now() + int(min(seconds, 1e9) * 1e9)


def earliest(*deadlines: int | None) -> int | None:
    return min((deadline for deadline in deadlines if deadline is not None), default=None)


def soonest(deadline: int | None) -> int | None:
    """The deadline, or an alarm that comes before it."""
    return earliest(deadline, *(instant for instant, _ in alarms.values()))


def serve_background(now: int) -> None:
    for channel, (interests, serve) in list(background.items()):
        if channel in background and channel.ready(interests):
            serve()
    for name, (instant, ring) in list(alarms.items()):
        if instant <= now and name in alarms:
            del alarms[name]
            ring()


def with_background(wanted: Wanted) -> Wanted:
    return wanted | {channel: bits | wanted.get(channel, 0) for channel, (bits, _) in background.items()}


class Watcher:
    """Keeps a poller's watches between waits, as most waits are for the same thing as the last."""

    def __init__(self, poller: streams.Poller) -> None:
        self.poller = poller
        self.watched: Wanted = {}
        """What the poller has been told."""
        self.by_token: dict[int, Channel] = {}

    def watch(self, wanted: Wanted) -> None:
        if wanted == self.watched:
            return
        for channel in {**self.watched, **wanted}:
            interests = wanted.get(channel, 0)
            if interests != self.watched.get(channel, 0):
                self.tell_poller(channel, interests)
        self.watched = dict(wanted)
        self.by_token = {channel.token: channel for channel in wanted}

    def watch_unready(self, wanted: Wanted) -> None:
        self.watch({channel: bits & ~channel.ready(bits) for channel, bits in wanted.items()})

    def tell_poller(self, channel: Channel, interests: int) -> None:
        if channel.stream is None:
            return
        if not channel.can_read:
            interests &= ~(OUTPUT | READABLE)
        if not channel.can_write:
            interests &= ~WRITABLE
        if interests & (OUTPUT | READABLE) == READABLE:
            as_output = interests & ~READABLE | OUTPUT
            self.poller.watch_without_reading(channel.stream, channel.token, INTERESTS[as_output])
        else:
            self.poller.watch(channel.stream, channel.token, INTERESTS[interests & ~READABLE], channel.read_size)


@functools.cache
def own_watcher() -> Watcher:
    return Watcher(streams.Poller())


def set_read_size(channel: Channel, size: int) -> None:
    if size == channel.read_size:
        return
    channel.read_size = size
    watcher = own_watcher()
    if channel in watcher.watched:
        watcher.tell_poller(channel, watcher.watched[channel])


def wait(wanted: Wanted, deadline: int | None, *, is_alone: bool = False) -> bool:
    """Until a channel is ready or the deadline has come. Then each has been looked at. True if one is ready.

    No other thread gets a turn if `is_alone`.
    """
    if among_threads and deadline != 0 and not is_alone:
        return among_threads(wanted, deadline)
    if _lines.is_on:
        _lines.note_line()
    watcher = own_watcher()
    is_late = False
    for channel in wanted:
        channel.is_readable = False
    while True:
        is_ready = False
        for channel, interests in wanted.items():
            is_ready = is_ready or channel.ready(interests) != 0
        if is_ready and len(wanted) == 1:
            return True
        if is_ready or is_late:
            watcher.watch_unready(wanted)
            event = watcher.poller.poll(0)
        else:
            watcher.watch(with_background(wanted) if background else wanted)
            event = watcher.poller.poll(soonest(deadline) if alarms else deadline)
        is_timeout = event.token == TIMED_OUT
        if not is_timeout:
            watcher.by_token[event.token].accept(event.what)
        elif is_ready or is_late:
            return is_ready
        if background or alarms:
            serve_background(event.at)
        is_due = deadline is not None and event.at > deadline
        if is_timeout and is_due:
            return False
        # A flood in the background must not hold off the deadline.
        is_late = is_due


_takes = itertools.cycle(range(16))


def take_arrived(channel: Channel, most: int) -> bool:
    """Shortcut: reads what one channel has now, up to about `most` bytes, with none of `wait`'s bookkeeping.

    True if it then has bytes, and has not ended. Invariant: it never blocks, and does nothing on every 16th call,
    so that `wait` still serves the background in a flood.
    """
    stream = channel.stream
    if next(_takes) == 0 or not stream:
        return False
    while len(channel.unread) < most and not channel.has_ended:
        happening = stream.read(MAX_READ, 0).what
        if type(happening) is streams.Happening_Output:
            channel.unread += happening.value
        elif type(happening) is streams.Happening_Eof:
            channel.has_ended = True
        else:
            break
    return channel.unread != b"" and not channel.has_ended


def sleep(seconds: float) -> None:
    wait({}, deadline_after(seconds))
