"""The calls of `os` that act on a descriptor."""

import errno
import os
from collections.abc import Sequence
from typing import Any

from parley_world.imports import machine, terminals

from parley._errors import DeniedError

from . import arguments, descriptors, probing
from .channels import Channel
from .descriptors import read, write
from .errors import is_old, os_error, system_call
from .open_files import OpenFile, Output, UnopenedInput

__all__ = [
    "close",
    "closerange",
    "ctermid",
    "device_encoding",
    "dup",
    "dup2",
    "fdatasync",
    "fsync",
    "ftruncate",
    "get_blocking",
    "get_inheritable",
    "get_terminal_size",
    "isatty",
    "lseek",
    "openpty",
    "pipe",
    "pipe2",
    "posix_fadvise",
    "pread",
    "pwrite",
    "read",
    "readinto",
    "readv",
    "set_blocking",
    "set_inheritable",
    "tcgetpgrp",
    "ttyname",
    "write",
    "writev",
]


def file_of(fd: int, otherwise: int) -> OpenFile:
    """`otherwise` is the error for a descriptor that is open, and is no file."""
    description = descriptors.peek(fd)
    if not isinstance(description, OpenFile):
        raise os_error(otherwise)
    return description


def position(value: Any) -> int:
    number = arguments.integer(value, 64)
    if number < 0:
        raise os_error(errno.EINVAL)
    return number


def close(fd: int) -> None:
    descriptors.close(arguments.integer(fd))


def closerange(fd_low: int, fd_high: int, /) -> None:
    for number in [number for number in descriptors.table if fd_low <= number < fd_high]:
        descriptors.close(number)


def dup(fd: int, /) -> int:
    return descriptors.add(descriptors.get(fd) if is_old() else descriptors.peek(fd))


def dup2(fd: int, fd2: int, inheritable: bool = True) -> int:
    description = descriptors.peek(fd)
    if arguments.integer(fd2) < 0:
        raise os_error(errno.EBADF)
    if fd != fd2:
        descriptors.add(description, fd2)
        set_inheritable(fd2, inheritable)
    elif not inheritable:
        raise os_error(errno.EINVAL)
    return fd2


def get_inheritable(fd: int, /) -> bool:
    descriptors.peek(fd)
    return fd in descriptors.inheritable


def set_inheritable(fd: int, inheritable: bool, /) -> None:
    descriptors.peek(fd)
    if inheritable:
        descriptors.inheritable.add(fd)
    else:
        descriptors.inheritable.discard(fd)


def get_blocking(fd: int, /) -> bool:
    description = descriptors.get(fd)
    if isinstance(description, Channel):
        return description.is_blocking
    return not description.status_flags & os.O_NONBLOCK


def set_blocking(fd: int, blocking: bool, /) -> None:
    description = descriptors.get(fd)
    if isinstance(description, Channel):
        description.is_blocking = bool(blocking)
    elif blocking:
        description.status_flags &= ~os.O_NONBLOCK
    else:
        description.status_flags |= os.O_NONBLOCK


def pipe() -> tuple[int, int]:
    return descriptors.pipe()


def pipe2(how: int, /) -> tuple[int, int]:
    if arguments.integer(how) & ~(os.O_CLOEXEC | os.O_NONBLOCK):
        raise os_error(errno.EINVAL)
    ends = descriptors.pipe()
    for end in ends:
        set_inheritable(end, not how & os.O_CLOEXEC)
        set_blocking(end, not how & os.O_NONBLOCK)
    return ends


def readinto(fd: int, buffer: Any, /) -> int:
    space = arguments.space_of(buffer)
    data = read(fd, len(space))
    space[: len(data)] = data
    return len(data)


def readv(fd: int, buffers: Sequence[Any], /) -> int:
    spaces = [arguments.space_of(buffer) for buffer in buffers]
    data = read(fd, sum(map(len, spaces)))
    start = 0
    for space in spaces:
        piece = data[start : start + len(space)]
        space[: len(piece)] = piece
        start += len(piece)
    return len(data)


def writev(fd: int, buffers: Sequence[Any], /) -> int:
    return write(fd, b"".join(buffers))


def pread(fd: int, length: int, offset: int, /) -> bytes:
    return file_of(fd, errno.ESPIPE).read(position(length), position(offset))


def pwrite(fd: int, data: Any, offset: int, /) -> int:
    return file_of(fd, errno.ESPIPE).write(arguments.bytes_of(data), position(offset))


def lseek(fd: int, offset: int, whence: int, /) -> int:
    return file_of(fd, errno.ESPIPE).seek(arguments.integer(offset, 64), arguments.integer(whence))


def ftruncate(fd: int, length: int, /) -> None:
    size = position(length)
    system_call(file_of(fd, errno.EINVAL).handle.set_length, size)


def fsync(fd: Any) -> None:
    system_call(file_of(arguments.descriptor_of(fd), errno.EINVAL).handle.flush_to_disk)


fdatasync = fsync


def posix_fadvise(fd: int, offset: int, length: int, advice: int, /) -> None:
    """The system, too, is free to take no advice."""
    file_of(fd, errno.ESPIPE)


def openpty() -> tuple[int, int]:
    return descriptors.open_terminal() if is_old() else descriptors.open_terminal(0, 0)


def isatty(fd: int, /) -> bool:
    description = descriptors.table.get(arguments.integer(fd))
    if isinstance(description, Output):
        return description.is_terminal()
    try:
        descriptors.terminal(fd)
    except DeniedError as denial:
        probing.note_withheld(denial)
        return False
    except OSError:
        return False
    return True


def device_encoding(fd: int) -> str | None:
    return "UTF-8" if isatty(fd) else None


def ctermid() -> str:
    return "/dev/tty"


def ttyname(fd: int, /) -> str:
    return descriptors.terminal(fd).name()


def tcgetpgrp(fd: int, /) -> int:
    return system_call(terminals.foreground_group, descriptors.terminal(fd))


def get_terminal_size(fd: int = 1, /) -> os.terminal_size:
    description = descriptors.peek(fd)
    if is_old():
        size = system_call(descriptors.terminal(fd).get_size) if isatty(fd) else None
    elif isinstance(description, Output):
        size = system_call(machine.window_size, description.number) if description.may_be_terminal() else None
    elif isinstance(description, UnopenedInput):
        size = system_call(machine.window_size, 0)
    else:
        size = system_call(descriptors.terminal(fd).get_size)
    if size is None:
        raise os_error(errno.ENOTTY)
    return os.terminal_size((size.columns, size.rows))
