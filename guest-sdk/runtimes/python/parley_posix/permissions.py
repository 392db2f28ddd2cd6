"""Files' permission bits, which WASI neither gives nor takes."""

import builtins
import errno
import functools
import io
import os
import shutil
import stat
from collections.abc import Callable
from typing import Any

from parley_world.imports import system

from . import children, descriptors
from .errors import os_error, system_call

_mask: list[int | None] = [None]
"""The script's own umask, once it has set one."""


def with_permissions(wasi_stat: Callable[..., os.stat_result]) -> Callable[..., os.stat_result]:
    """WASI gives no permission bits."""

    @functools.wraps(wasi_stat)
    def wrapper(path: Any, *args: Any, **kwargs: Any) -> os.stat_result:
        found: Any = wasi_stat(path, *args, **kwargs)
        name = descriptors.paths.get(path) if isinstance(path, int) else path
        if name is None or kwargs.get("dir_fd") is not None or not found.st_mode & (stat.S_IFREG | stat.S_IFDIR):
            return found  # type: ignore[no-any-return]
        try:
            mode = (
                0o777
                if stat.S_ISLNK(found.st_mode)
                else system_call(system.file_mode, os.path.abspath(children.word(name)))
            )
        except OSError:
            mode = 0
        fields, named = found.__reduce__()[1]
        return os.stat_result((fields[0] | mode, *fields[1:]), named)

    return wrapper


def change_mode(path: Any, mode: int, **_: object) -> None:
    system_call(system.set_file_mode, os.path.abspath(children.word(descriptors.paths.get(path, path))), mode)


def change_owner(path: Any, user: int, group: int, **_: object) -> None:
    """As for a user who is not root. `tarfile` and `shutil` go on after that."""
    if (user, group) != (-1, -1):
        raise os_error(errno.EPERM, path)


def checking_execution(access: Callable[..., bool]) -> Callable[..., bool]:
    def wrapper(path: Any, mode: int, **kwargs: Any) -> bool:
        return access(path, mode & ~os.X_OK, **kwargs) and not (mode & os.X_OK and not os.stat(path).st_mode & 0o111)

    return wrapper


def taking_paths(copy: Callable[..., None]) -> Callable[..., None]:
    """A `DirEntry` knows no permission bits, and copying those would leave a file with none."""
    return lambda source, target, **kwargs: copy(os.fspath(source), target, **kwargs)


def set_mask(mask: int, /) -> int:
    earlier, _mask[0] = _mask[0], mask & 0o777
    return 0o022 if earlier is None else earlier


def limit_new(path: Any, mode: int) -> None:
    """The bits that it was made with show the host's umask."""
    made = os.stat(path).st_mode & 0o777
    wanted = mode & (made | (made & 0o444) >> 2 if _mask[0] is None else ~_mask[0]) & 0o777
    if wanted != made:
        change_mode(path, wanted)


def is_absent(path: Any) -> bool:
    return not isinstance(path, int) and not os.path.exists(path)


def creating_descriptors(plain: Callable[..., int]) -> Callable[..., int]:
    def open(path: Any, flags: int, mode: int = 0o777, *, dir_fd: int | None = None) -> int:
        whole = in_folder(path, dir_fd)
        is_new = flags & os.O_CREAT and is_absent(whole)
        number = plain(path, flags, mode, dir_fd=dir_fd)
        if is_new and os.path.isfile(whole):
            limit_new(whole, mode)
        return number

    return open


def creating_folders(plain: Callable[..., None]) -> Callable[..., None]:
    def mkdir(path: Any, mode: int = 0o777, *, dir_fd: int | None = None) -> None:
        plain(path, mode, dir_fd=dir_fd)
        if mode != 0o777 or _mask[0] is not None:
            limit_new(in_folder(path, dir_fd), mode)

    return mkdir


def creating_files(plain: Callable[..., Any]) -> Callable[..., Any]:
    def open(file: Any, *args: Any, **kwargs: Any) -> Any:
        is_new = _mask[0] is not None and not kwargs.get("opener") and is_absent(file)
        opened = plain(file, *args, **kwargs)
        if is_new and os.path.isfile(file):
            limit_new(file, 0o666)
        return opened

    return open


def in_folder(path: Any, number: int | None) -> Any:
    return path if number is None else os.path.join(descriptors.paths.get(number, ""), os.fsdecode(path))


def install() -> None:
    vars(os).update(
        access=checking_execution(os.access),
        chmod=change_mode,
        chown=change_owner,
        fchmod=change_mode,
        fstat=with_permissions(os.fstat),
        lstat=with_permissions(os.lstat),
        mkdir=creating_folders(os.mkdir),
        open=creating_descriptors(os.open),
        stat=with_permissions(os.stat),
        umask=set_mask,
    )
    vars(builtins)["open"] = vars(io)["open"] = creating_files(builtins.open)
    vars(shutil).update(copymode=taking_paths(shutil.copymode), copystat=taking_paths(shutil.copystat))
