"""`fcntl`: a terminal's size, unread bytes, and whether a descriptor blocks."""

import errno
import os
import struct
from typing import Any, NoReturn

from . import termios, waiting
from .channels import OUTPUT
from .errors import os_error, unavailable
from .selecting import channel_of, number_of

F_GETFD, F_SETFD, F_GETFL, F_SETFL, FD_CLOEXEC = 1, 2, 3, 4, 1
LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN = 1, 2, 4, 8


def flock(*_: object) -> NoReturn:
    raise unavailable("a file lock", "a script has none; start Parley itself under `flock FILE`")


lockf = flock


def fcntl(file: Any, command: int, argument: int = 0) -> int:
    number = number_of(file)
    if command == F_GETFL:
        return os.O_RDWR | (0 if os.get_blocking(number) else os.O_NONBLOCK)
    if command == F_SETFL:
        os.set_blocking(number, not argument & os.O_NONBLOCK)
    elif command not in (F_GETFD, F_SETFD):
        raise os_error(errno.EINVAL)
    return FD_CLOEXEC if command == F_GETFD else 0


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
