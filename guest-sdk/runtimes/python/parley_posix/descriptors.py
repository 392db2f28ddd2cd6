"""The table of descriptors."""

import errno
import stat
from typing import Any

from parley_world.imports import invocation, processes, streams, terminals, types, user

from parley._errors import DeniedError

from . import arguments, transfers, waiting
from .channels import Channel
from .errors import is_old, os_error, system_call
from .open_files import OpenFile, Output, OutputClosedError, UnopenedInput, raise_sigpipe

Description = Channel | OpenFile | Output

table: dict[int, Description | UnopenedInput] = {}
"""Each value's `references` is the number of its keys."""
inheritable: set[int] = set()
"""The open descriptors that a program gets unless it is started with `close_fds`."""
_input: Channel | None = None
"""The standard input that Parley was started with, once it is open."""


class InputDeniedError(DeniedError, EOFError):
    """A script that takes EOF for an answer goes on as if there were no input."""


def lowest_free(least: int = 0) -> int:
    while least in table:
        least += 1
    return least


def add(description: Description | UnopenedInput, number: int | None = None) -> int:
    """Closes what `number` stood for, as `dup2` does."""
    description.references += 1
    if number is None:
        number = lowest_free()
    elif number in table:
        close(number)
    table[number] = description
    return number


def peek(number: int) -> Description | UnopenedInput:
    """Like `get`, for a call that has no need to open standard input."""
    description = table.get(arguments.integer(number))
    if description is None:
        raise os_error(errno.EBADF)
    return description


def get(number: int) -> Description:
    description = peek(number)
    return open_input() if isinstance(description, UnopenedInput) else description


def channel_of(number: int) -> Channel | None:
    """None for a file, and for standard output and error, which are always ready."""
    description = table.get(number)
    if type(description) is not Channel:
        description = get(number)
    return description if isinstance(description, Channel) else None


def is_users(number: int) -> bool:
    """Whether this is the standard input, output or error that Parley was started with."""
    description = peek(number)
    return description is _input or isinstance(description, Output | UnopenedInput)


def open_input() -> Channel:
    global _input
    if _input is not None:
        return _input
    if invocation.revision() < 2:
        _input = Channel(None)
    else:
        try:
            stream = system_call(user.input)
        except DeniedError as denial:
            also_eof = InputDeniedError(*denial.args)
            also_eof.reason = denial.reason
            raise also_eof from None
        _input = Channel(stream, stat.S_IFCHR if stream.is_terminal() else stat.S_IFIFO)
    for number, description in table.items():
        if isinstance(description, UnopenedInput):
            table[number] = _input
            _input.references += 1
    return _input


def close(number: int) -> None:
    description = get(number) if is_old() else peek(number)
    del table[number]
    inheritable.discard(number)
    description.references -= 1
    if description.references == 0:
        if isinstance(description, Channel):
            waiting.background.pop(description, None)
        description.close()


def pipe() -> tuple[int, int]:
    reading, writing = system_call(processes.pipe)
    return add(Channel(reading, can_write=False)), add(Channel(writing, can_read=False))


def open_terminal(rows: int = 24, columns: int = 80) -> tuple[int, int]:
    for side in (rows, columns):
        if not 0 <= arguments.integer(side) <= 0xFFFF:
            raise OverflowError(f"a terminal cannot have a side of {side}")
    near, far = system_call(terminals.open_pair, types.Size(columns, rows))
    master = Channel(near, stat.S_IFCHR)
    master.is_master = True
    return add(master), add(Channel(far, stat.S_IFCHR))


def terminal(number: int) -> streams.Stream:
    """The terminal of standard output and error is reached through standard input."""
    description = get(number)
    if isinstance(description, Output) and (is_old() or description.may_be_terminal()):
        description = open_input()
    stream = description.stream if isinstance(description, Channel) else None
    if stream is None or not stream.is_terminal():
        raise os_error(errno.ENOTTY)
    return stream


def read(number: int, most: int, /) -> bytes:
    if type(most) is not int or most < 0:
        most = arguments.integer(most, 64)
        if most < 0:
            raise os_error(errno.EINVAL)
    description = table.get(number)
    if type(description) is not Channel:
        description = get(number)
    if isinstance(description, Channel):
        return transfers.read(description, most)
    return description.read(most)


def write(number: int, data: Any, /) -> int:
    if type(data) is not bytes:
        data = arguments.bytes_of(data)
    description = table.get(number)
    if type(description) is not Channel:
        description = get(number)
    if isinstance(description, Channel):
        return transfers.write(description, data)
    try:
        return description.write(data)
    except OutputClosedError:
        raise_sigpipe()
        raise


def install() -> None:
    for description in (UnopenedInput(), Output(1), Output(2)):
        inheritable.add(add(description))
