"""Tells the interpreter's own look-ups from the script's. Only the script's reach a written policy or a report."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import ParamSpec, TypeVar

from parley_world.imports import invocation, types

from parley._errors import DeniedError

P = ParamSpec("P")
T = TypeVar("T")

LIBRARY_FILES = ("/python/", "<frozen ")
HIDE_ERRORS = {
    "configparser": {"read"},
    "genericpath": {"exists", "isdir", "isfile", "islink", "lexists"},
    "glob": {"_iterdir", "_lexists", "_isdir", "scandir"},
    "os": {"walk", "_fwalk"},
    "pathlib": {"is_block_device", "is_char_device", "is_fifo", "is_socket"},
    "pathlib._os": {"_stat"},
    "posixpath": {"ismount", "realpath"},
    "shutil": {"get_terminal_size"},
    "tempfile": {"_get_default_tempdir"},
}
"""The standard library's functions that take any `OSError` for a plain answer, by module."""

is_quiet = False
"""What the host was last told with `set_searching`."""


def set_quiet(on: bool) -> None:
    global is_quiet
    if on != is_quiet:
        is_quiet = on
        invocation.set_searching(on)


@contextlib.contextmanager
def quietly(on: bool = True) -> Iterator[None]:
    before = is_quiet
    set_quiet(on)
    try:
        yield
    finally:
        set_quiet(before)


def made_quiet(function: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with quietly():
            return function(*args, **kwargs)

    return wrapper


def note_withheld(denial: DeniedError) -> None:
    """For a call that cannot fail, and so gives a plain answer in place of this denial."""
    if not is_quiet:
        invocation.note_withheld(types.Error(types.ErrorKind.DENIED, denial.reason, str(denial)))


def callers() -> Iterator[FrameType]:
    """The frames that led into this package, from the innermost."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_globals.get("__package__") != __package__:
            yield frame
        frame = frame.f_back


def is_library(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith(LIBRARY_FILES)


def is_called_by_library() -> bool:
    return is_library(next(callers()))


def note_if_hidden(denial: DeniedError) -> None:
    """Tells the operator of a denial that the standard library is about to keep from the script."""
    if is_quiet:
        return
    for frame in callers():
        if not is_library(frame):
            return
        if frame.f_code.co_name in HIDE_ERRORS.get(frame.f_globals["__name__"], ()):
            return note_withheld(denial)
