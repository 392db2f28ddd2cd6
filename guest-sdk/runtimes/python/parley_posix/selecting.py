"""The `select` and `selectors` modules. A file, and standard output and error, are always ready."""

import errno
import operator
import select
import selectors
from collections.abc import Iterable
from typing import Any, NoReturn, Self

from . import descriptors, waiting
from .channels import OUTPUT, READABLE, WRITABLE, Channel
from .errors import is_old, os_error, unavailable

POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL = 1, 2, 4, 8, 16, 32
POLLRDNORM, POLLRDBAND, POLLWRNORM, POLLWRBAND, POLLMSG = 0x40, 0x80, 0x100, 0x200, 0x400
EPOLLIN, EPOLLPRI, EPOLLOUT, EPOLLERR, EPOLLHUP = POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP
EPOLLONESHOT, EPOLLET = 1 << 30, 1 << 31
READING = POLLIN | POLLRDNORM
WRITING = POLLOUT | POLLWRNORM
USUAL_MASK = POLLIN | POLLPRI | POLLOUT
HANG_UP_CHECK = 0.05
"""The seconds between looks at a stream that is polled for a hang-up alone, which the host cannot wait for."""
ALWAYS_READY = Channel(None)


def number_of(file: Any) -> int:
    if isinstance(file, int):
        number = file
    elif hasattr(file, "fileno"):
        number = file.fileno()
    else:
        raise TypeError("argument must be an int, or have a fileno() method.")
    if not isinstance(number, int):
        raise TypeError("fileno() returned a non-integer")
    if number < 0:
        raise ValueError(f"file descriptor cannot be a negative integer ({number})")
    return number


def channel_of(file: Any) -> Channel:
    number = file if type(file) is int and file >= 0 else number_of(file)
    return descriptors.channel_of(number) or ALWAYS_READY


def reading_interest(channel: Channel) -> int:
    return OUTPUT if channel.reads_ahead() else READABLE


def wanted_by(interests: Iterable[tuple[Channel, int]]) -> waiting.Wanted:
    wanted: waiting.Wanted = {}
    for channel, bits in interests:
        wanted[channel] = wanted.get(channel, 0) | bits
    return wanted


def select_files(
    readers: Iterable[Any], writers: Iterable[Any], urgent: Iterable[Any], timeout: float | None = None, /
) -> tuple[list[Any], list[Any], list[Any]]:
    if timeout is not None and timeout < 0:
        raise ValueError("timeout must be non-negative")
    if type(readers) is list and len(readers) == 1 and not writers and not urgent:
        # What pexpect does several times for each read.
        channel = channel_of(readers[0])
        interest = OUTPUT if channel.is_master else reading_interest(channel)
        is_ready = waiting.wait({channel: interest}, waiting.deadline_after(timeout))
        return readers.copy() if is_ready else [], [], []
    reading = [(file, channel_of(file)) for file in readers]
    writing = [(file, channel_of(file)) for file in writers]
    for file in urgent:
        # No stream of the host's has urgent data, so this only checks the descriptor.
        channel_of(file)
    interests = [(channel, reading_interest(channel)) for _, channel in reading]
    interests += [(channel, WRITABLE) for _, channel in writing]
    waiting.wait(wanted_by(interests), waiting.deadline_after(timeout))
    readable = [file for file, channel in reading if channel.ready(READABLE)]
    writable = [file for file, channel in writing if channel.ready(WRITABLE)]
    return readable, writable, []


def events_of(channel: Channel, mask: int) -> int:
    """What `poll(2)` would report. Under an old replay, the channel must just have been waited on."""
    if channel.stream is None or is_old():
        events = READING if channel.ready(READABLE) else 0
        if channel.ready(WRITABLE):
            events |= WRITING
        return events & mask
    condition = channel.stream.get_condition()
    events = 0
    if channel.can_read and (condition.readable or channel.unread):
        events |= READING
    if channel.can_write and condition.writable:
        events |= WRITING
    if condition.hung_up:
        events |= POLLHUP
    if condition.failed:
        events |= POLLERR
    if events & READING == 0 and not condition.hung_up and channel.ready(READABLE):
        # The host holds the end of the output, or bytes that it has masked.
        events |= READING
    return events & (mask | POLLHUP | POLLERR)


def poll_masks(masks: dict[int, int], deadline: int | None) -> list[tuple[int, int]]:
    channels: dict[int, Channel] = {}
    for number in masks:
        try:
            channels[number] = channel_of(number)
        except OSError as error:
            if error.errno != errno.EBADF:
                raise
            deadline = 0
    interests = [(channel, reading_interest(channel)) for key, channel in channels.items() if masks[key] & READING]
    interests += [(channel, WRITABLE) for key, channel in channels.items() if masks[key] & WRITING]
    wanted = wanted_by(interests)
    unwatched = [channel for key, channel in channels.items() if not can_be_woken(channel, masks[key])]
    until = 0 if unwatched else deadline
    while True:
        is_ready = waiting.wait(wanted, until)
        found = []
        for number, mask in masks.items():
            channel = channels.get(number)
            if channel is None:
                found.append((number, POLLNVAL))
            elif channel in unwatched or channel.ready(wanted.get(channel, 0)):
                found.append((number, events_of(channel, mask)))
        found = [(number, events) for number, events in found if events]
        if found or deadline == 0 or (until == deadline and not is_ready):
            return found
        for channel in wanted:
            # A program that shares the stream has used up the room.
            channel.has_room = channel.stream is None
        until = waiting.earliest(deadline, waiting.deadline_after(HANG_UP_CHECK)) if unwatched else deadline


def can_be_woken(channel: Channel, mask: int) -> bool:
    """Whether a hang-up would make the channel ready for something in the mask."""
    if channel.stream is None or is_old():
        return True
    return bool((channel.can_read and mask & READING) or (channel.can_write and mask & WRITING))


def checked_mask(mask: int, bits: int) -> int:
    if operator.index(mask) < 0:
        raise ValueError("value must be positive")
    if mask >> bits:
        raise OverflowError("the mask is too large")
    return mask


class Poll:
    def __init__(self) -> None:
        self._masks: dict[int, int] = {}

    def register(self, file: Any, mask: int = USUAL_MASK, /) -> None:
        self._masks[number_of(file)] = checked_mask(mask, 16)

    def modify(self, file: Any, mask: int, /) -> None:
        checked_mask(mask, 16)
        if number_of(file) not in self._masks:
            raise os_error(errno.ENOENT)
        self.register(file, mask)

    def unregister(self, file: Any, /) -> None:
        del self._masks[number_of(file)]

    def poll(self, milliseconds: float | None = None, /) -> list[tuple[int, int]]:
        if milliseconds is None or milliseconds < 0:
            return poll_masks(dict(self._masks), None)
        if milliseconds >= 2**31:
            raise OverflowError("timeout is too large")
        return poll_masks(dict(self._masks), waiting.deadline_after(milliseconds / 1000))


class Epoll:
    def __init__(self, sizehint: int = -1, flags: int = 0) -> None:
        if sizehint != -1 and sizehint <= 0:
            raise ValueError("negative sizehint")
        if flags not in (0, 0o2000000):
            raise OSError("invalid flags")
        self._masks: dict[int, int] = {}
        self._channels: dict[int, Channel] = {}
        """What each number stood for when it was registered. Closing that removes it."""
        self._disarmed: set[int] = set()
        """Those with `EPOLLONESHOT` that have been reported."""
        self.closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.closed = True

    def fileno(self) -> NoReturn:
        raise unavailable("the descriptor of an epoll object", "the host waits on the script's behalf")

    def _forget_closed(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed epoll object")
        for number, channel in list(self._channels.items()):
            if channel is not ALWAYS_READY and channel.stream is None:
                del self._masks[number]
                del self._channels[number]

    def register(self, fd: Any, eventmask: int = USUAL_MASK) -> None:
        self._forget_closed()
        number = number_of(fd)
        if number in self._masks:
            raise os_error(errno.EEXIST)
        if checked_mask(eventmask, 32) & EPOLLET:
            raise unavailable("EPOLLET", "the host reports states, and not their changes")
        self._channels[number] = channel_of(number)
        self._masks[number] = eventmask
        self._disarmed.discard(number)

    def modify(self, fd: Any, eventmask: int) -> None:
        self.unregister(fd)
        self.register(fd, eventmask)

    def unregister(self, fd: Any) -> None:
        self._forget_closed()
        channel_of(fd)
        number = number_of(fd)
        if number not in self._masks:
            raise os_error(errno.ENOENT)
        del self._masks[number]
        del self._channels[number]

    def poll(self, timeout: float | None = None, maxevents: int = -1) -> list[tuple[int, int]]:
        self._forget_closed()
        if maxevents < 1 and maxevents != -1:
            raise ValueError(f"maxevents must be greater than 0, got {maxevents}")
        deadline = None if timeout is None or timeout < 0 else waiting.deadline_after(timeout)
        armed = {number: mask for number, mask in self._masks.items() if number not in self._disarmed}
        found = poll_masks(armed, deadline)
        if maxevents != -1:
            del found[maxevents:]
        for number, _ in found:
            # To the back, so that each gets its turn under `maxevents`.
            self._masks[number] = self._masks.pop(number)
            if self._masks[number] & EPOLLONESHOT:
                self._disarmed.add(number)
        return found


class Selector(selectors.SelectSelector):
    _select = staticmethod(select_files)


def install() -> None:
    masks = {name: value for name, value in globals().items() if name.startswith(("POLL", "EPOLL"))}
    vars(select).update(masks, PIPE_BUF=4096, epoll=Epoll, poll=Poll, select=select_files)
    for name in ("DefaultSelector", "EpollSelector", "PollSelector", "SelectSelector"):
        setattr(selectors, name, Selector)
