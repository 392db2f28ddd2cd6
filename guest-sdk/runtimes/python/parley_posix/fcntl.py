"""`fcntl`: a descriptor's flags, and locks on files."""

import errno
import os
import struct
from collections.abc import Callable
from typing import Any

from parley_world.imports import files

from . import arguments, descriptors, waiting
from .channels import Channel
from .errors import os_error, system_call, unavailable
from .ioctls import ioctl as ioctl
from .open_files import OpenFile

F_DUPFD = 0
F_GETFD = 1
F_SETFD = 2
F_GETFL = 3
F_SETFL = 4
F_GETLK = 5
F_SETLK = 6
F_SETLKW = 7
F_DUPFD_CLOEXEC = 1030
F_SETPIPE_SZ = 1031
F_GETPIPE_SZ = 1032
FD_CLOEXEC = 1
F_RDLCK = 0
F_WRLCK = 1
F_UNLCK = 2
LOCK_SH = 1
LOCK_EX = 2
LOCK_NB = 4
LOCK_UN = 8

_LOCKS = {LOCK_SH: files.Lock.SHARED, LOCK_EX: files.Lock.EXCLUSIVE, LOCK_UN: files.Lock.UNLOCKED}
_OPERATIONS = {F_RDLCK: LOCK_SH, F_WRLCK: LOCK_EX, F_UNLCK: LOCK_UN}
_FLOCK = struct.Struct("<hh4xqq")
"""The start of a `struct flock` on 64-bit Linux."""
_SECONDS_BETWEEN_TRIES = 0.02


def _file_to_lock(file: Any) -> OpenFile:
    description = descriptors.peek(arguments.descriptor_of(file))
    if not isinstance(description, OpenFile):
        raise unavailable("a lock on a pipe, a device or a socket", "only files and folders can be locked")
    return description


def _take_lock(operation: int, attempt: Callable[[files.Lock], bool]) -> None:
    lock = _LOCKS.get(arguments.integer(operation) & ~LOCK_NB)
    if lock is None:
        raise os_error(errno.EINVAL)
    while not system_call(attempt, lock):
        if operation & LOCK_NB:
            raise os_error(errno.EAGAIN)
        waiting.sleep(_SECONDS_BETWEEN_TRIES)


def flock(fd: Any, operation: int, /) -> None:
    _take_lock(operation, _file_to_lock(fd).handle.try_lock)


def lockf(fd: Any, cmd: int, len: int = 0, start: int = 0, whence: int = 0, /) -> None:
    file = _file_to_lock(fd)
    if cmd & ~LOCK_NB not in _LOCKS:
        raise ValueError("unrecognized lockf argument")
    first = arguments.integer(start, 64) + min(arguments.integer(len, 64), 0)
    if whence == os.SEEK_CUR:
        first += file.seek(0, os.SEEK_CUR)
    elif whence == os.SEEK_END:
        first += os.fstat(arguments.descriptor_of(fd)).st_size
    if first < 0 or whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
        raise os_error(errno.EINVAL)
    _take_lock(cmd, lambda lock: file.handle.try_lock_range(lock, first, abs(len)))


def _lock_section(number: int, command: int, section: bytes) -> bytes:
    kind, whence, start, length = _FLOCK.unpack_from(section.ljust(_FLOCK.size, b"\0"))
    if kind not in _OPERATIONS:
        raise os_error(errno.EINVAL)
    lockf(number, _OPERATIONS[kind] | (LOCK_NB if command == F_SETLK else 0), length, start, whence)
    return section


def _get_flags(number: int) -> int:
    description = descriptors.get(number)
    if not isinstance(description, Channel):
        return description.status_flags
    access = os.O_RDWR
    if not description.can_read:
        access = os.O_WRONLY
    elif not description.can_write:
        access = os.O_RDONLY
    return access if description.is_blocking else access | os.O_NONBLOCK


def _set_flags(number: int, wanted: int) -> None:
    os.set_blocking(number, not wanted & os.O_NONBLOCK)
    file = descriptors.get(number)
    if isinstance(file, OpenFile):
        system_call(file.handle.set_append, bool(wanted & os.O_APPEND))
        file.status_flags = file.status_flags & ~os.O_APPEND | wanted & os.O_APPEND


def _duplicate(number: int, least: int, is_inheritable: bool) -> int:
    if least < 0:
        raise os_error(errno.EINVAL)
    return os.dup2(number, descriptors.lowest_free(least), is_inheritable)


def fcntl(fd: Any, cmd: int, arg: Any = 0, /) -> int | bytes:
    number = arguments.descriptor_of(fd)
    descriptors.peek(number)
    if cmd in (F_SETLK, F_SETLKW):
        return _lock_section(number, cmd, arguments.bytes_of(arg))
    if cmd in (F_DUPFD, F_DUPFD_CLOEXEC):
        return _duplicate(number, arguments.integer(arg), cmd == F_DUPFD)
    if cmd == F_GETFD:
        return 0 if os.get_inheritable(number) else FD_CLOEXEC
    if cmd == F_GETFL:
        return _get_flags(number)
    if cmd == F_SETFD:
        os.set_inheritable(number, not arg & FD_CLOEXEC)
    elif cmd == F_SETFL:
        _set_flags(number, arguments.integer(arg))
    else:
        raise unavailable(f"fcntl's command {cmd}", "a script can duplicate, lock, and get and set flags")
    return 0
