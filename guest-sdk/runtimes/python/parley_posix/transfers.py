"""`read(2)` and `write(2)` on a channel."""

import errno
from typing import Any

from componentize_py_types import Err
from parley_world.imports import types

from . import waiting
from .channels import OUTPUT, WRITABLE, Channel
from .errors import as_os_error, os_error


def read(channel: Channel, most: int) -> bytes:
    if not channel.can_read:
        raise os_error(errno.EBADF)
    if not channel.unread and most > 0:
        if not waiting.wait({channel: OUTPUT}, None if channel.is_blocking else 0):
            raise os_error(errno.EAGAIN)
        if channel.is_master and not channel.unread:
            raise os_error(errno.EIO)
    return channel.take(most)


def write(channel: Channel, data: Any) -> int:
    whole = data if type(data) is bytes else bytes(memoryview(data))
    done = 0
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
