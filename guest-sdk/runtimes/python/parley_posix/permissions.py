"""Files' modes and owners, and the umask."""

import errno
import operator
import os
from typing import Any

from parley_world.imports import files

from parley._errors import DeniedError

from . import arguments, probing, signals, targets
from .errors import unavailable

__all__ = ["access", "chmod", "chown", "fchmod", "fchown", "lchown", "umask"]

UNCHANGED_ID = 0xFFFFFFFF

own_umask: int | None = None
"""None until the script sets one."""


def access(
    path: Any, mode: int, *, dir_fd: int | None = None, effective_ids: bool = False, follow_symlinks: bool = True
) -> bool:
    """Parley is never a setuid program, so its effective ids are its real ones."""
    signals.run_due_handlers()
    path = os.fspath(path)
    if not 0 <= arguments.integer(mode) <= 7:
        return False
    try:
        targets.on_target(files.check_access, path, dir_fd, follow_symlinks, operator.index(mode))
    except DeniedError as denial:
        probing.note_withheld(denial)
        return False
    except OSError:
        return False
    return True


def chmod(path: Any, mode: int, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> None:
    try:
        targets.on_target(files.set_mode, path, dir_fd, follow_symlinks, arguments.mode_bits(mode))
    except OSError as error:
        if error.errno == errno.ENOTSUP and not follow_symlinks:
            raise unavailable("chmod with follow_symlinks=False", "on Linux, a link has no mode") from None
        raise


def fchmod(fd: int, mode: int) -> None:
    chmod(arguments.integer(fd), mode)


def new_id(value: Any) -> int | None:
    number = operator.index(value)
    if not -1 <= number < UNCHANGED_ID:
        raise OverflowError(f"the id {number} is out of range")
    return None if number == -1 else number


def chown(path: Any, uid: int, gid: int, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> None:
    targets.on_target(files.set_owner, path, dir_fd, follow_symlinks, new_id(uid), new_id(gid))


def fchown(fd: int, uid: int, gid: int) -> None:
    chown(arguments.integer(fd), uid, gid)


def lchown(path: Any, uid: int, gid: int) -> None:
    chown(os.fspath(path), uid, gid, follow_symlinks=False)


def umask(mask: int, /) -> int:
    global own_umask
    earlier = files.get_umask()
    own_umask = arguments.integer(mask) & 0o777
    files.set_umask(own_umask)
    return earlier
