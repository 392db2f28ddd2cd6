"""Errors. One that ends the script sets the exit status by its class."""

import builtins
import errno
from collections.abc import Callable
from typing import ClassVar, NoReturn, ParamSpec, TypeVar

from componentize_py_types import Err
from parley_world.imports import types

from . import _lines

P = ParamSpec("P")
T = TypeVar("T")


class Error(Exception):
    """Any of Parley's errors, or the script's own failure (status 1)."""

    kind: ClassVar[str] = "failed"
    reason: str = ""
    """A stable name for the cause, such as `connection-refused`, or empty."""


class InvalidError(Error, ValueError):
    """A bad pattern, name or option (status 2)."""

    kind = "invalid"


class TimeoutError(Error, builtins.TimeoutError):
    """A deadline passed (status 124). The buffer is kept."""

    kind = "timeout"


class EofError(Error, EOFError):
    """The output ended first (status 1). The buffer is kept."""

    kind = "eof"


class DeniedError(Error, PermissionError):
    """A grant is missing (status 126). The message names the flag."""

    kind = "denied"
    errno = errno.EACCES


class NotFoundError(Error):
    """The program does not exist (status 127)."""

    kind = "not-found"


class ClosedError(Error):
    """The other side takes no more input (status 1). Its output can still be read."""

    kind = "closed"


class IoError(Error, OSError):
    """Any other refusal by the system (status 1)."""

    kind = "io"


def wit_kind(error: type[Error]) -> types.ErrorKind:
    """By the nearest of Parley's own classes, as a script's subclass may give `kind` another meaning."""
    own = next(base for base in error.__mro__ if base.__module__ == __name__ and issubclass(base, Error))
    return types.ErrorKind[own.kind.upper().replace("-", "_")]


_CLASSES = {wit_kind(error): error for error in Error.__subclasses__()}


def lift(error: types.Error) -> Error:
    lifted = _CLASSES.get(error.kind, Error)(error.message)
    lifted.reason = error.reason
    return lifted


def call(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Calls the host or the engine, and raises its error as one of these."""
    if _lines.is_on:
        _lines.note_line()
    try:
        return function(*args, **kwargs)
    except Err as failure:
        # Its traceback would keep every caller's variables alive until the next collection.
        error = failure.with_traceback(None).value
    raise lift(error)


def fail(why: str) -> NoReturn:
    """Ends the script with status 1, and says why."""
    raise Error(why)
