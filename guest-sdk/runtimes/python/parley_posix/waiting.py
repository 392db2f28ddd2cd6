"""Every call that blocks does so here, so that signals and children's output are served meanwhile."""

import itertools
from collections.abc import Callable

from parley_world.imports import streams

from .channels import OUTPUT, Channel

Wanted = dict[Channel, int]
MAX_READ = 65536
INTERESTS = [streams.Interests(bits) for bits in range(8)]

background: dict[Channel, tuple[int, Callable[[], None]]] = {}
"""What to call when a channel is ready. The call must use up what made it so, or remove the entry."""
alarms: dict[str, tuple[int, Callable[[], None]]] = {}
"""What to call at an instant."""


def deadline_after(seconds: float | None) -> int | None:
    if seconds is None:
        return None
    return streams.now() + int(min(seconds, 1e9) * 1e9) if seconds > 0 else 0


def soonest(deadline: int | None) -> int | None:
    instants = [instant for instant, _ in alarms.values()]
    return min(instants if deadline is None else [deadline, *instants], default=None)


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
        self.by_token: dict[int, Channel] = {}

    def watch(self, wanted: Wanted) -> None:
        if wanted == self.watched:
            return
        for channel in {**self.watched, **wanted}:
            interests = wanted.get(channel, 0)
            if channel.stream and interests != self.watched.get(channel, 0):
                interests &= ~0 if channel.can_read else ~OUTPUT
                self.poller.watch(channel.stream, channel.token, INTERESTS[interests], MAX_READ)
        self.watched = dict(wanted)
        self.by_token = {channel.token: channel for channel in wanted}

    def watch_unready(self, wanted: Wanted) -> None:
        self.watch({channel: bits & ~channel.ready(bits) for channel, bits in wanted.items()})


_watchers: list[Watcher] = []
_turns = itertools.cycle(range(16))


def wait(wanted: Wanted, deadline: int | None) -> bool:
    """Until a channel is ready or the deadline has come. Then each has been looked at. True if one is ready."""
    if not _watchers:
        _watchers.append(Watcher(streams.Poller()))
    watcher, is_late = _watchers[0], False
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
        is_timeout = event.token == 0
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


def take_arrived(channel: Channel, most: int) -> bool:
    """Shortcut: reads what one channel has now, up to about `most` bytes, with none of `wait`'s bookkeeping.

    True if it then has bytes, and has not ended. Invariant: it never blocks, and does nothing on every 16th call,
    so that `wait` still serves the background in a flood.
    """
    stream = channel.stream
    if not next(_turns) or not stream:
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
