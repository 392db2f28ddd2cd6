"""Tells the interpreter's own look-ups from the script's. Only the script's reach a written policy or a report."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from parley_world.imports import invocation, types

from parley._errors import DeniedError

P = ParamSpec("P")
T = TypeVar("T")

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
