"""The calls of `os` that open, make, rename and remove things by their paths."""

import errno
import functools
import os
import stat
from typing import Any

from parley_world.imports import files, streams, user

from . import arguments, descriptors, metadata, targets, working_folder
from .channels import Channel
from .errors import file_call, is_old, os_error, system_call, unavailable
from .open_files import OpenFile

__all__ = [
    "chdir",
    "fchdir",
    "link",
    "mkdir",
    "mkfifo",
    "open",
    "readlink",
    "remove",
    "rename",
    "replace",
    "rmdir",
    "symlink",
    "truncate",
    "unlink",
]

BY_ACCESS_MODE = {
    os.O_RDONLY: files.OpenFlags.READ,
    os.O_WRONLY: files.OpenFlags.WRITE,
    os.O_RDWR: files.OpenFlags.READ | files.OpenFlags.WRITE,
}
BY_FLAG = {
    os.O_APPEND: files.OpenFlags.APPEND,
    os.O_CREAT: files.OpenFlags.CREATE,
    os.O_EXCL: files.OpenFlags.EXCLUSIVE,
    os.O_TRUNC: files.OpenFlags.TRUNCATE,
    os.O_DIRECTORY: files.OpenFlags.FOLDER,
    os.O_NOFOLLOW: files.OpenFlags.NO_FOLLOW,
    os.O_NONBLOCK: files.OpenFlags.NON_BLOCKING,
}
ALWAYS_IN_FORCE = os.O_CLOEXEC | os.O_NOCTTY
STATUS_FLAGS = os.O_ACCMODE | os.O_APPEND | os.O_NONBLOCK | os.O_SYNC
KNOWN_FLAGS = sum(BY_FLAG) | ALWAYS_IN_FORCE | STATUS_FLAGS


@functools.cache
def open_flags(flags: int) -> files.OpenFlags:
    if flags & ~KNOWN_FLAGS or flags & os.O_ACCMODE not in BY_ACCESS_MODE:
        raise unavailable(f"opening a file with the flags {flags:#o}", "only those that `os` names are known")
    how = BY_ACCESS_MODE[flags & os.O_ACCMODE]
    for bit, flag in BY_FLAG.items():
        if flags & bit:
            how |= flag
    return how


def channel_for(stream: streams.Stream, flags: int) -> Channel:
    channel = Channel(
        stream,
        stat.S_IFCHR if stream.is_terminal() else stat.S_IFIFO,
        can_read=flags & os.O_ACCMODE != os.O_WRONLY,
        can_write=flags & os.O_ACCMODE != os.O_RDONLY,
    )
    channel.is_blocking = not flags & os.O_NONBLOCK
    return channel


def open(path: Any, flags: int, mode: int = 0o777, *, dir_fd: int | None = None) -> int:
    path = os.fspath(path)
    flags = arguments.integer(flags)
    encoded = arguments.path_bytes(path)
    if (number := targets.descriptor_named(encoded)) is not None:
        return descriptors.add(descriptors.peek(number))
    if encoded == b"/dev/tty":
        return descriptors.add(channel_for(system_call(user.terminal), flags))
    opened = targets.at_place(files.open, path, dir_fd, open_flags(flags), arguments.mode_bits(mode))
    if isinstance(opened, files.Opened_Stream):
        channel = channel_for(opened.value, flags)
        metadata.opened_by_name[channel] = encoded, dir_fd
        return descriptors.add(channel)
    file = OpenFile(opened.value, flags & STATUS_FLAGS)
    if is_old() and dir_fd is None:
        file.old_path = os.path.abspath(os.fsdecode(path))
    return descriptors.add(file)


def truncate(path: Any, length: int) -> None:
    if arguments.is_descriptor(path):
        return os.ftruncate(path, length)
    if arguments.integer(length, 64) < 0:
        raise os_error(errno.EINVAL, os.fspath(path))
    number = open(path, os.O_WRONLY | os.O_NONBLOCK)
    try:
        os.ftruncate(number, length)
    finally:
        descriptors.close(number)


def mkdir(path: Any, mode: int = 0o777, *, dir_fd: int | None = None) -> None:
    targets.at_place(files.make_folder, path, dir_fd, arguments.mode_bits(mode))


def mkfifo(path: Any, mode: int = 0o666, *, dir_fd: int | None = None) -> None:
    targets.at_place(files.make_named_pipe, path, dir_fd, arguments.mode_bits(mode))


def rmdir(path: Any, *, dir_fd: int | None = None) -> None:
    targets.at_place(files.remove_folder, path, dir_fd)


def unlink(path: Any, *, dir_fd: int | None = None) -> None:
    targets.at_place(files.remove_file, path, dir_fd)


remove = unlink


def rename(src: Any, dst: Any, *, src_dir_fd: int | None = None, dst_dir_fd: int | None = None) -> None:
    names = os.fspath(src), os.fspath(dst)
    file_call(names, files.rename, *targets.place(names[0], src_dir_fd), *targets.place(names[1], dst_dir_fd))


replace = rename


def link(
    src: Any, dst: Any, *, src_dir_fd: int | None = None, dst_dir_fd: int | None = None, follow_symlinks: bool = True
) -> None:
    names = os.fspath(src), os.fspath(dst)
    folder, path = targets.place(names[0], src_dir_fd)
    target = files.Target_Path(path) if follow_symlinks else files.Target_Link(path)
    file_call(names, files.make_hard_link, folder, target, *targets.place(names[1], dst_dir_fd))


def symlink(src: Any, dst: Any, target_is_directory: bool = False, *, dir_fd: int | None = None) -> None:
    """Only Windows has a use for `target_is_directory`."""
    names = os.fspath(src), os.fspath(dst)
    file_call(names, files.make_link, *targets.place(names[1], dir_fd), arguments.path_bytes(names[0]))


def readlink(path: Any, *, dir_fd: int | None = None) -> str | bytes:
    path = os.fspath(path)
    contents = targets.at_place(files.read_link, path, dir_fd)
    return contents if isinstance(path, bytes) else os.fsdecode(contents)


def chdir(path: Any) -> None:
    if arguments.is_descriptor(path) and not isinstance(descriptors.peek(path), OpenFile):
        raise os_error(errno.ENOTDIR)
    targets.on_target(files.change_folder, path, None, True)
    working_folder.note_change()


def fchdir(fd: Any) -> None:
    chdir(arguments.descriptor_of(fd))
