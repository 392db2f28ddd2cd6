"""The host's errors, as the `OSError` that the system call would have raised."""

import errno
import functools
import os
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from componentize_py_types import Err
from parley_world.imports import invocation, types

from parley._errors import lift

P = ParamSpec("P")
T = TypeVar("T")

BY_REASON = {
    "connection-refused": errno.ECONNREFUSED,
    "no-such-file": errno.ENOENT,
    "not-a-terminal": errno.ENOTTY,
    "bad-folder": errno.ENOTDIR,
    "permission-denied": errno.EACCES,
    "timed-out": errno.ETIMEDOUT,
    "unreachable": errno.EHOSTUNREACH,
    "unknown-signal": errno.EINVAL,
}
BY_KIND = {types.ErrorKind.NOT_FOUND: errno.ENOENT, types.ErrorKind.CLOSED: errno.EPIPE}


def os_error(number: int, *filename: object) -> OSError:
    return OSError(number, os.strerror(number), *filename)


def as_os_error(error: types.Error) -> Exception:
    """A denial stays Parley's own error, which is a `PermissionError` that names the flag."""
    if error.kind == types.ErrorKind.DENIED:
        return lift(error)
    number = BY_REASON.get(error.reason) or BY_KIND.get(error.kind)
    return os_error(number) if number else OSError(errno.EIO, error.message)


def system_call(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    try:
        return function(*args, **kwargs)
    except Err as failure:
        error: types.Error = failure.value
    raise as_os_error(error)


def unavailable(what: str, why: str) -> NotImplementedError:
    return NotImplementedError(f"{what} cannot work in Parley: {why}")


@functools.cache
def is_old() -> bool:
    """Whether this replays a recording from before the host had `files`, `machine` and `sockets`."""
    return invocation.revision() < 3
