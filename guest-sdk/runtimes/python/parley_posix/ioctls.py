"""`fcntl.ioctl`, for the requests that concern terminals and unread bytes."""

import errno
import operator
import os
import struct
from collections.abc import Callable
from typing import Any

from parley_world.imports import terminals

from . import descriptors, termios, waiting
from .channels import OUTPUT
from .errors import is_old, os_error, system_call
from .refusals import unsupported
from .selecting import number_of

ALL_LINES = 0xFFFFFFFF
INT = struct.Struct("i")
SIZE = struct.Struct("HHHH")
KERNEL_MODES = struct.Struct("IIIIB19s")

Request = Callable[[int, Any], bytes]
"""Takes a descriptor and the argument, and gives what to write over the argument's start."""


def pointed_to(argument: Any, layout: struct.Struct) -> tuple[Any, ...]:
    if isinstance(argument, int):
        raise os_error(errno.EFAULT)
    return layout.unpack_from(argument.ljust(layout.size, b"\0"))


def get_size(number: int, _: Any) -> bytes:
    return SIZE.pack(*termios.tcgetwinsize(number), 0, 0)


def set_size(number: int, argument: Any) -> bytes:
    rows, columns, _, _ = pointed_to(argument, SIZE)
    termios.tcsetwinsize(number, (rows, columns))
    return b""


def get_modes(number: int, _: Any) -> bytes:
    modes = system_call(terminals.get_modes, descriptors.terminal(number))
    return KERNEL_MODES.pack(modes.input, modes.output, modes.control, modes.local, 0, modes.characters)


def count_unread(number: int, _: Any) -> bytes:
    channel = descriptors.channel_of(number)
    if channel is None:
        return INT.pack(max(os.fstat(number).st_size - os.lseek(number, 0, os.SEEK_CUR), 0))
    if is_old():
        waiting.wait({channel: OUTPUT}, 0)
    in_stream = channel.stream.get_condition().unread if channel.stream and not is_old() else 0
    return INT.pack(len(channel.unread) + in_stream)


def count_unsent(number: int, _: Any) -> bytes:
    channel = descriptors.channel_of(number)
    stream = channel.stream if channel and channel.reads_ahead() else None
    return INT.pack((stream or descriptors.terminal(number)).get_condition().unsent)


def get_lines(number: int, _: Any) -> bytes:
    return INT.pack(system_call(terminals.get_modem_lines, descriptors.terminal(number)))


def changing_lines(split: Callable[[int], tuple[int, int]]) -> Request:
    """`split` gives the lines to turn on and those to turn off."""

    def change(number: int, argument: Any) -> bytes:
        [lines] = pointed_to(argument, INT)
        on, off = split(lines & ALL_LINES)
        system_call(terminals.set_modem_lines, descriptors.terminal(number), on, off)
        return b""

    return change


def acting(act: Callable[[int, Any], None]) -> Request:
    def answer(number: int, argument: Any) -> bytes:
        act(number, argument)
        return b""

    return answer


def drain_and_break(number: int, is_only_drain: Any) -> None:
    termios.tcdrain(number)
    if not is_only_drain:
        termios.tcsendbreak(number, 0)


BY_NAME: dict[str, Request] = {
    "FIOCLEX": acting(lambda number, _: os.set_inheritable(number, False)),
    "FIONBIO": acting(lambda number, argument: os.set_blocking(number, pointed_to(argument, INT) == (0,))),
    "FIONCLEX": acting(lambda number, _: os.set_inheritable(number, True)),
    "FIONREAD": count_unread,
    "TCFLSH": acting(termios.tcflush),
    "TCGETS": get_modes,
    "TCSBRK": acting(drain_and_break),
    "TCXONC": acting(termios.tcflow),
    "TIOCGPGRP": lambda number, _: INT.pack(system_call(terminals.foreground_group, descriptors.terminal(number))),
    "TIOCGWINSZ": get_size,
    "TIOCMBIC": changing_lines(lambda lines: (0, lines)),
    "TIOCMBIS": changing_lines(lambda lines: (lines, 0)),
    "TIOCMGET": get_lines,
    "TIOCMSET": changing_lines(lambda lines: (lines, ALL_LINES & ~lines)),
    "TIOCOUTQ": count_unsent,
    "TIOCSWINSZ": set_size,
}
REQUESTS: dict[int, Request] = {getattr(termios, name): answer for name, answer in BY_NAME.items()}
OLD_REQUESTS = (count_unread, get_size, set_size)


def answer_to(number: int, request: int, argument: int | bytes) -> bytes:
    answer = REQUESTS.get(request)
    if is_old() and answer not in OLD_REQUESTS:
        raise os_error(errno.ENOTTY)
    if answer is None:
        raise unsupported(f"the ioctl {request:#x}", f"a script has only {', '.join(BY_NAME)}")
    try:
        return answer(number, argument)
    except termios.error as error:
        raise OSError(*error.args) from None


def ioctl(file: Any, request: int, argument: Any = 0, mutate_flag: bool = True, /) -> bytes | int:
    number = number_of(file)
    request = operator.index(request) & 0xFFFFFFFF
    if isinstance(argument, int):
        if answer_to(number, request, argument):
            raise os_error(errno.EFAULT)
        return 0
    space = memoryview(argument.encode() if isinstance(argument, str) else argument).cast("B")
    given = bytes(space)
    answer = answer_to(number, request, given)[: len(given)]
    if space.readonly or not mutate_flag:
        return answer + given[len(answer) :]
    space[: len(answer)] = answer
    return 0
