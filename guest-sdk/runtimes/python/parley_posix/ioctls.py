"""`fcntl.ioctl`."""

import errno
import struct
from typing import Any

from . import termios, waiting
from .channels import OUTPUT
from .errors import os_error
from .selecting import channel_of


def answer_to(file: Any, request: int, argument: Any) -> bytes:
    if request == termios.TIOCGWINSZ:
        return struct.pack("HHHH", *termios.tcgetwinsize(file), 0, 0)
    if request == termios.TIOCSWINSZ:
        rows, columns = struct.unpack_from("HH", argument)
        termios.tcsetwinsize(file, (rows, columns))
        return b""
    if request == termios.FIONREAD:
        waiting.wait({channel_of(file): OUTPUT}, 0)
        return struct.pack("i", len(channel_of(file).unread))
    raise os_error(errno.ENOTTY)


def ioctl(file: Any, request: int, argument: Any = b"", mutate: bool = True) -> bytes | int:
    argument = argument.encode() if isinstance(argument, str) else argument
    try:
        answer = answer_to(file, request, argument)[: len(bytes(argument))]
    except termios.error as error:
        raise OSError(*error.args) from None
    if isinstance(argument, bytes) or not mutate:
        return answer + bytes(argument)[len(answer) :]
    memoryview(argument).cast("B")[: len(answer)] = answer
    return 0
