"""`read(2)` and `write(2)` on a channel."""

import errno
import signal
import stat
from typing import Any

from componentize_py_types import Err
from parley_world.imports import types

from parley import _lines

from . import signals, waiting
from .channels import MAX_READ, OUTPUT, WRITABLE, Channel
from .errors import as_os_error, is_old, os_error


def read(channel: Channel, most: int) -> bytes:
    if not channel.can_read:
        raise os_error(errno.EBADF)
    if most < 0:
        raise os_error(errno.EINVAL)
    if channel.unread or most == 0:
        return channel.take(most)
    if not channel.reads_ahead():
        waiting.set_read_size(channel, min(most, MAX_READ))
    deadline = waiting.deadline_after(channel.read_timeout) if channel.is_blocking else 0
    if not waiting.wait({channel: OUTPUT}, deadline):
        if channel.is_blocking or channel.read_timeout == 0:
            return b""
        raise os_error(errno.EAGAIN)
    if not channel.unread:
        report_end(channel)
    return channel.take(most)


def report_end(channel: Channel) -> None:
    """Raises the error that ended the output, if one did. A terminal can be read again after Ctrl-D."""
    if channel.is_master:
        raise os_error(errno.EIO)
    if channel.stream is None or is_old():
        return
    error = channel.stream.get_read_error()
    if error is not None and not channel.has_failed:
        # A socket's error is reported once.
        channel.has_failed = channel.kind == stat.S_IFSOCK
        raise as_os_error(error)
    if channel.kind != stat.S_IFSOCK:
        channel.stream.read_past_eof()
        channel.has_ended = False


def write(channel: Channel, data: Any) -> int:
    whole = data if type(data) is bytes else bytes(memoryview(data))
    done = write_until(channel, whole, None if channel.is_blocking else 0)
    if done == 0 and whole:
        raise os_error(errno.EAGAIN)
    return done


def write_until(channel: Channel, whole: bytes, deadline: int | None, *, may_signal: bool = True) -> int:
    """Gives how much was written, which is all unless the deadline came first."""
    if not channel.can_write:
        raise os_error(errno.EBADF)
    if _lines.is_on:
        _lines.note_line()
    done = 0
    while channel.stream and done < len(whole):
        channel.has_room = False
        try:
            done += channel.stream.write(whole[done : done + MAX_READ])
        except Err as failure:
            is_closed = failure.value.kind == types.ErrorKind.CLOSED
            if is_closed and channel.is_master:
                # Linux lets a terminal whose program has gone be typed into.
                break
            if is_closed and may_signal and failure.value.reason != "ECONNRESET" and not is_old():
                signals.deliver(signal.SIGPIPE)
            raise as_os_error(failure.value) from None
        if done < len(whole) and not waiting.wait({channel: WRITABLE}, deadline):
            return done
    return len(whole)
