"""Descriptor numbers for channels. WASI's own are files, and standard output and error."""

import errno
import itertools
import stat
from typing import Any

from componentize_py_types import Err
from parley_world.imports import invocation, processes, streams, terminals, types, user

from parley._errors import DeniedError

from . import waiting
from .channels import OUTPUT, WRITABLE, Channel
from .errors import as_os_error, os_error, system_call

FIRST = 100_000
"""Above any number that WASI gives."""

table: dict[int, Channel] = {}
paths: dict[int, str] = {}
"""The path that each of WASI's descriptors was last opened by."""


class InputDeniedError(DeniedError, EOFError):
    """A script that takes EOF for an answer goes on as if there were no input."""


def add(channel: Channel, number: int | None = None) -> int:
    if number is None:
        number = next(free for free in itertools.count(FIRST) if free not in table)
    channel.references += 1
    table[number] = channel
    return number


def is_channel(number: object) -> bool:
    return isinstance(number, int) and (number == 0 or number >= FIRST)


def get(number: int) -> Channel:
    if channel := table.get(number):
        return channel
    if number != 0:
        raise os_error(errno.EBADF)
    add(open_input(), 0)
    return table[0]


def channel_of(number: int) -> Channel | None:
    """None for a file, and for standard output and error, which are always ready."""
    return get(number) if is_channel(number) else None


def is_users(number: int) -> bool:
    """Whether this is the standard input, output or error that Parley was started with."""
    return number < 3


def open_input() -> Channel:
    if invocation.revision() < 2:
        return Channel(None)
    try:
        stream = system_call(user.input)
    except DeniedError as denial:
        raise InputDeniedError(*denial.args) from None
    return Channel(stream, stat.S_IFCHR if stream.is_terminal() else stat.S_IFIFO)


def open_device(path: object) -> int | None:
    """None if this is an ordinary path."""
    if path == "/dev/null":
        return add(Channel(None, stat.S_IFCHR))
    return add(Channel(system_call(user.terminal), stat.S_IFCHR)) if path == "/dev/tty" else None


def close(number: int) -> None:
    channel = get(number)
    del table[number]
    channel.references -= 1
    if channel.references == 0:
        waiting.background.pop(channel, None)
        channel.close()


def pipe() -> tuple[int, int]:
    reading, writing = system_call(processes.pipe)
    return add(Channel(reading)), add(Channel(writing, can_read=False))


def open_terminal(rows: int = 24, columns: int = 80) -> tuple[int, int]:
    near, far = system_call(terminals.open_pair, types.Size(columns, rows))
    master = Channel(near, stat.S_IFCHR)
    master.is_master = True
    return add(master), add(Channel(far, stat.S_IFCHR))


def terminal(number: int) -> streams.Stream:
    """Standard output and error are taken to be the terminal that standard input is."""
    stream = get(0 if number in (1, 2) else number).stream if number < 3 or is_channel(number) else None
    if stream is None or not stream.is_terminal():
        raise os_error(errno.ENOTTY)
    return stream


def read(number: int, most: int) -> bytes:
    channel = table.get(number) or get(number)
    if not channel.can_read:
        raise os_error(errno.EBADF)
    if not channel.unread and most > 0:
        if not waiting.wait({channel: OUTPUT}, None if channel.is_blocking else 0):
            raise os_error(errno.EAGAIN)
        if channel.is_master and not channel.unread:
            raise os_error(errno.EIO)
    return channel.take(most)


def write(number: int, data: Any) -> int:
    channel, whole, done = table.get(number) or get(number), data if type(data) is bytes else bytes(memoryview(data)), 0
    while channel.stream and done < len(whole):
        channel.has_room = False
        try:
            done += channel.stream.write(whole[done : done + waiting.MAX_READ])
        except Err as failure:
            if channel.is_master and failure.value.kind == types.ErrorKind.CLOSED:
                # Linux lets a terminal whose program has gone be typed into.
                break
            raise as_os_error(failure.value) from None
        if done < len(whole) and not waiting.wait({channel: WRITABLE}, None if channel.is_blocking else 0):
            if done == 0:
                raise os_error(errno.EAGAIN)
            return done
    return len(whole)
