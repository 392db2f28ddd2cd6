"""The working folder. The host is asked for its path only when that is needed, as asking needs a grant."""

import contextlib
import os

from parley_world.imports import files, invocation

from parley._errors import DeniedError

from . import probing
from .errors import is_old, system_call

__all__ = ["getcwd", "getcwdb"]

wasi_chdir = os.chdir
_has_changed = False


def at_start() -> str:
    """For the interpreter's own use. A script that has no files is taken to be in `/`."""
    return invocation.working_folder() or "/"


def for_interpreter() -> str:
    if _has_changed:
        with probing.quietly(), contextlib.suppress(DeniedError):
            return os.fsdecode(system_call(files.current_folder))
    return at_start()


def getcwdb() -> bytes:
    if probing.is_quiet or is_old():
        return os.fsencode(for_interpreter())
    return system_call(files.current_folder)


def getcwd() -> str:
    return os.fsdecode(getcwdb())


def has_moved() -> bool:
    return _has_changed and for_interpreter() != at_start()


def absolute(path: str) -> str:
    """Keeps each `..`, as what comes before it may be a link."""
    if is_old() or ".." not in path.split("/"):
        return os.path.abspath(path)
    return path if os.path.isabs(path) else os.path.join(getcwd(), path)


def tell_wasi() -> None:
    """`sqlite3` opens its files through WASI, which has a working folder of its own."""
    with probing.quietly(), contextlib.suppress(OSError):
        wasi_chdir(for_interpreter())


def note_change() -> None:
    global _has_changed
    _has_changed = True
    tell_wasi()


def begin() -> None:
    if invocation.working_folder():
        tell_wasi()
