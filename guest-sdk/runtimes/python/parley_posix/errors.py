"""The host's errors, as the `OSError` that the system call would have raised."""

import errno
import functools
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from componentize_py_types import Err
from parley_world.imports import invocation, types

from parley._errors import DeniedError

from . import probing

P = ParamSpec("P")
T = TypeVar("T")

BY_REASON = {
    "connection-refused": "ECONNREFUSED",
    "no-such-file": "ENOENT",
    "not-a-terminal": "ENOTTY",
    "bad-folder": "ENOTDIR",
    "permission-denied": "EACCES",
    "timed-out": "ETIMEDOUT",
    "too-long": "E2BIG",
    "unreachable": "EHOSTUNREACH",
    "unknown-signal": "EINVAL",
}
BY_KIND = {types.ErrorKind.NOT_FOUND: "ENOENT", types.ErrorKind.CLOSED: "EPIPE"}
WASI_EINTR = 27


class NotInterrupted(int):
    """Buffered files try again for ever when an error's number is exactly the `int` that WASI has for EINTR."""


def os_error(number: int, *filenames: object) -> OSError:
    """A second file's name is that of a call such as `rename`."""
    if number == WASI_EINTR:
        number = NotInterrupted(number)
    if len(filenames) == 2:
        return OSError(number, os.strerror(number), filenames[0], None, filenames[1])
    return OSError(number, os.strerror(number), *filenames)


def as_os_error(error: types.Error, *filenames: object) -> OSError:
    """A denial stays Parley's own error, which is a `PermissionError` that names the flag."""
    if error.kind == types.ErrorKind.DENIED:
        denial = DeniedError(error.message)
        denial.reason = error.reason
        denial.strerror = error.message
        probing.note_if_hidden(denial)
        return denial
    if error.reason == "unsupported":
        return OSError(errno.ENOTSUP, error.message)
    if error.reason.startswith("E") and hasattr(errno, error.reason):
        return os_error(getattr(errno, error.reason), *filenames)
    if name := BY_REASON.get(error.reason) or BY_KIND.get(error.kind):
        return os_error(getattr(errno, name), *filenames)
    return OSError(errno.EIO, error.message)


def error_in(failure: Err[types.Error]) -> types.Error:
    """The bindings' frame holds the failure. Its traceback would keep every caller's locals until a collection."""
    failure.with_traceback(None)
    return failure.value


def system_call(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    try:
        return function(*args, **kwargs)
    except Err as failure:
        error = error_in(failure)
    raise as_os_error(error)


def file_call(filenames: tuple[object, ...], function: Callable[..., T], *args: Any) -> T:
    """Like `system_call`, for an error that names its files."""
    try:
        return function(*args)
    except Err as failure:
        error = error_in(failure)
    raise as_os_error(error, *filenames)


def unavailable(what: str, why: str) -> NotImplementedError:
    return NotImplementedError(f"{what} cannot work in Parley: {why}")


@functools.cache
def is_old() -> bool:
    """Whether this replays a recording from before the host had `files`, `machine` and `sockets`."""
    return invocation.revision() < 3
