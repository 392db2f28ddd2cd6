"""`os.stat` and its kin."""

import errno
import operator
import os
import weakref
from stat import S_IFCHR, S_IFIFO
from typing import Any

from parley_world.imports import files

from . import arguments, descriptors, signals, targets
from .channels import Channel
from .errors import os_error, unavailable
from .open_files import OpenFile

__all__ = [
    "fpathconf",
    "fstat",
    "fstatvfs",
    "lstat",
    "major",
    "makedev",
    "minor",
    "pathconf",
    "stat",
    "statvfs",
    "utime",
]

BILLION = 10**9
PIPE_BUF = PATH_MAX = 4096

opened_by_name: weakref.WeakKeyDictionary[Channel, tuple[bytes, int | None]] = weakref.WeakKeyDictionary()
"""The path and the `dir_fd` of each named pipe and device that is open."""


def as_stat_result(found: files.Metadata) -> os.stat_result:
    times = (found.accessed, found.modified, found.changed)
    return os.stat_result(
        (
            *(found.mode, found.inode, found.device, found.links, found.user, found.group, found.size),
            *[time.seconds for time in times],
            *[time.seconds + time.nanoseconds * 1e-9 for time in times],
            *[time.seconds * BILLION + time.nanoseconds for time in times],
            *(found.block_size, found.blocks, found.special_device),
        )
    )


def of_stream(kind: int, serial: int) -> os.stat_result:
    """A stream has a kind and an identity. It is on no file system, and so has no owner or times."""
    never = files.Timestamp(0, 0)
    return as_stat_result(files.Metadata(kind | 0o600, 0, serial, 1, 0, 0, 0, 0, PIPE_BUF, 0, never, never, never))


def fstat(fd: int) -> os.stat_result:
    description = descriptors.get(fd)
    if isinstance(description, OpenFile):
        return as_stat_result(targets.on_descriptor(files.get_metadata, fd))
    if not isinstance(description, Channel):
        return of_stream(S_IFCHR if description.is_terminal() else S_IFIFO, description.number)
    if description in opened_by_name:
        path, dir_fd = opened_by_name[description]
        try:
            return stat(path, dir_fd=dir_fd)
        except OSError:
            # It has lost its name since.
            pass
    return of_stream(description.kind, description.token)


def stat(path: Any, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> os.stat_result:
    signals.run_due_handlers()
    if arguments.is_descriptor(path):
        targets.check_alone(dir_fd, follow_symlinks)
        return fstat(path)
    path = os.fspath(path)
    number = targets.descriptor_named(os.fsencode(path))
    if number is not None and follow_symlinks:
        return fstat(number)
    return as_stat_result(targets.on_target(files.get_metadata, path, dir_fd, follow_symlinks))


def lstat(path: Any, *, dir_fd: int | None = None) -> os.stat_result:
    return stat(os.fspath(path), dir_fd=dir_fd, follow_symlinks=False)


def device_number(value: int) -> int:
    if not 0 <= operator.index(value) < 1 << 64:
        raise OverflowError(f"the device number {value} is out of range")
    return value


def major(device: int, /) -> int:
    return device_number(device) >> 8 & 0xFFF | device >> 32 & 0xFFFFF000


def minor(device: int, /) -> int:
    return device_number(device) & 0xFF | device >> 12 & 0xFFFFFF00


def makedev(major: int, minor: int, /) -> int:
    low_bits = (device_number(major) & 0xFFF) << 8 | device_number(minor) & 0xFF
    return low_bits | (major & 0xFFFFF000) << 32 | (minor & 0xFFFFFF00) << 12


def statvfs(path: Any) -> os.statvfs_result:
    space = targets.on_target(files.get_space, path, None, True)
    sizes = (space.block_size, space.fragment_size)
    blocks = (space.blocks, space.free_blocks, space.available_blocks)
    inodes = (space.files, space.free_files, space.available_files)
    return os.statvfs_result((*sizes, *blocks, *inodes, space.mount_flags, space.longest_name, space.id))


def fstatvfs(fd: int, /) -> os.statvfs_result:
    return statvfs(arguments.integer(fd))


def pathconf(path: Any, name: str | int) -> int:
    stat(path)
    if name in ("PC_NAME_MAX", os.pathconf_names["PC_NAME_MAX"]):
        return statvfs(path).f_namemax
    for known, value in (("PC_PATH_MAX", PATH_MAX), ("PC_PIPE_BUF", PIPE_BUF)):
        if name in (known, os.pathconf_names[known]):
            return value
    raise unavailable(f"pathconf for {name!r}", "only PC_NAME_MAX, PC_PATH_MAX and PC_PIPE_BUF are known")


def fpathconf(fd: int, name: str | int, /) -> int:
    return pathconf(arguments.descriptor_of(fd), name)


def from_seconds(seconds: Any) -> files.NewTime:
    if not isinstance(seconds, float):
        return from_nanoseconds(arguments.integer(seconds, 64) * BILLION)
    whole, fraction = divmod(seconds, 1)
    return from_nanoseconds(int(whole) * BILLION + int(fraction * 1e9))


def from_nanoseconds(nanoseconds: Any) -> files.NewTime:
    seconds, rest = divmod(nanoseconds, BILLION)
    if not 0 <= arguments.integer(rest) < BILLION:
        raise os_error(errno.EINVAL)
    return files.NewTime_At(files.Timestamp(arguments.integer(seconds, 64), rest))


def utime(
    path: Any, times: Any = None, *, ns: Any = None, dir_fd: int | None = None, follow_symlinks: bool = True
) -> None:
    new_times: list[files.NewTime] = [files.NewTime_Now(), files.NewTime_Now()]
    if times is not None and ns is not None:
        raise ValueError("utime: you may specify either 'times' or 'ns' but not both")
    if times is not None:
        if type(times) is not tuple or len(times) != 2:
            raise TypeError("utime: 'times' must be either a tuple of two ints or None")
        new_times = [from_seconds(time) for time in times]
    if ns is not None:
        if type(ns) is not tuple or len(ns) != 2:
            raise TypeError("utime: 'ns' must be a tuple of two ints")
        new_times = [from_nanoseconds(time) for time in ns]
    targets.on_target(files.set_times, path, dir_fd, follow_symlinks, *new_times)
