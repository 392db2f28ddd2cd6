"""A call's path or descriptor, as the host's `files` takes it."""

import errno
import os
import re
from collections.abc import Callable
from typing import Any, TypeVar

from parley_world.imports import files

from . import arguments, descriptors
from .errors import file_call, os_error, unavailable
from .open_files import OpenFile

T = TypeVar("T")

STANDARD_PATHS = {b"/dev/stdin": 0, b"/dev/stdout": 1, b"/dev/stderr": 2}
DESCRIPTOR_PATH = re.compile(rb"/dev/fd/(\d{1,9})")


def descriptor_named(path: bytes) -> int | None:
    """The host would take such a path for a descriptor of its own."""
    if not path.startswith(b"/dev/"):
        return None
    found = DESCRIPTOR_PATH.fullmatch(path)
    if found is None:
        return STANDARD_PATHS.get(path)
    if int(found[1]) not in descriptors.table:
        raise os_error(errno.ENOENT, os.fsdecode(path))
    return int(found[1])


def place(path: Any, dir_fd: int | None) -> tuple[files.File | None, bytes]:
    """The folder that a path starts from, and the path."""
    encoded = arguments.path_bytes(path)
    if dir_fd is None:
        return None, encoded
    number = arguments.integer(dir_fd)
    if encoded.startswith(b"/"):
        return None, encoded
    folder = descriptors.table.get(number)
    if not isinstance(folder, OpenFile):
        raise os_error(errno.EBADF if folder is None else errno.ENOTDIR, os.fspath(path))
    return folder.handle, encoded


def at_place(function: Callable[..., T], path: Any, dir_fd: int | None, *rest: Any) -> T:
    """Calls a function of the host's that takes a folder and a path."""
    path = os.fspath(path)
    return file_call((path,), function, *place(path, dir_fd), *rest)


def on_descriptor(function: Callable[..., T], number: int, *rest: Any) -> T:
    file = descriptors.peek(number)
    if not isinstance(file, OpenFile):
        raise unavailable("this call", "its descriptor is a pipe, a terminal or a socket, and not a file")
    return file_call((), function, file.handle, files.Target_OpenFile(), *rest)


def check_alone(dir_fd: int | None, follow_symlinks: bool) -> None:
    """For a descriptor that was passed in place of a path."""
    if dir_fd is not None:
        raise ValueError("can't specify both dir_fd and fd")
    if not follow_symlinks:
        raise ValueError("cannot use fd and follow_symlinks together")


def on_target(function: Callable[..., T], path: Any, dir_fd: int | None, follow_symlinks: bool, *rest: Any) -> T:
    """Calls a function of the host's that takes a folder and a target. `path` may be a descriptor."""
    if arguments.is_descriptor(path):
        check_alone(dir_fd, follow_symlinks)
        return on_descriptor(function, path, *rest)
    path = os.fspath(path)
    folder, encoded = place(path, dir_fd)
    target = files.Target_Path(encoded) if follow_symlinks else files.Target_Link(encoded)
    return file_call((path,), function, folder, target, *rest)
