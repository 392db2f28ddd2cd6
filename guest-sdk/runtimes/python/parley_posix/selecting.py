"""The `select` and `selectors` modules, and `time.sleep`. WASI's own descriptors are always ready."""

import select
import selectors
import time
from collections.abc import Iterable
from typing import Any

from . import descriptors, waiting
from .channels import OUTPUT, WRITABLE, Channel

POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL = 1, 2, 4, 8, 16, 32
ALWAYS_READY = Channel(None)


def number_of(file: Any) -> int:
    number: int = file if isinstance(file, int) else file.fileno()
    if number < 0:
        raise ValueError(f"file descriptor cannot be a negative integer ({number})")
    return number


def channel_of(file: Any) -> Channel:
    if type(file) is int and (channel := descriptors.table.get(file)):
        return channel
    number = number_of(file)
    return descriptors.get(number) if descriptors.is_channel(number) else ALWAYS_READY


def wanted_by(interests: Iterable[tuple[Channel, int]]) -> waiting.Wanted:
    wanted: waiting.Wanted = {}
    for channel, bits in interests:
        wanted[channel] = wanted.get(channel, 0) | bits
    return wanted


def select_files(
    readers: Iterable[Any], writers: Iterable[Any], _: Iterable[Any], timeout: float | None = None
) -> tuple[list[Any], list[Any], list[Any]]:
    if timeout is not None and timeout < 0:
        raise ValueError("timeout must be non-negative")
    if type(readers) is list and len(readers) == 1 and not writers:
        # What pexpect does several times for each read.
        is_ready = waiting.wait({channel_of(readers[0]): OUTPUT}, waiting.deadline_after(timeout))
        return readers[:is_ready], [], []
    asked = [
        (file, channel_of(file), bits) for files, bits in ((readers, OUTPUT), (writers, WRITABLE)) for file in files
    ]
    waiting.wait(wanted_by((channel, bits) for _, channel, bits in asked), waiting.deadline_after(timeout))
    ready = [(file, channel.ready(bits)) for file, channel, bits in asked]
    return [file for file, bits in ready if bits == OUTPUT], [file for file, bits in ready if bits == WRITABLE], []


class Poll:
    def __init__(self) -> None:
        self._masks: dict[int, int] = {}

    def register(self, file: Any, mask: int = POLLIN | POLLPRI | POLLOUT) -> None:
        self._masks[number_of(file)] = mask

    modify = register

    def unregister(self, file: Any) -> None:
        del self._masks[number_of(file)]

    def poll(self, milliseconds: float | None = None) -> list[tuple[int, int]]:
        timeout = None if milliseconds is None or milliseconds < 0 else milliseconds / 1000
        readers, writers = ([number for number, mask in self._masks.items() if mask & bit] for bit in (POLLIN, POLLOUT))
        readers, writers, _ = select_files(readers, writers, [], timeout)
        events = ((number, POLLIN * (number in readers) | POLLOUT * (number in writers)) for number in self._masks)
        return [(number, mask) for number, mask in events if mask]


class Selector(selectors.SelectSelector):
    _select = staticmethod(select_files)


wasi_sleep = time.sleep


def sleep(seconds: float) -> None:
    if (waiting.background or waiting.alarms) and seconds > 0:
        waiting.sleep(seconds)
    else:
        wasi_sleep(seconds)


def install() -> None:
    masks = {name: value for name, value in globals().items() if name.startswith("POLL")}
    vars(select).update(masks, PIPE_BUF=4096, poll=Poll, select=select_files)
    vars(selectors).update(DefaultSelector=Selector, PollSelector=Selector, SelectSelector=Selector)
    vars(time)["sleep"] = sleep
