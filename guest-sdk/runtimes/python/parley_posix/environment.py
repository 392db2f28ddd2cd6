"""Variables: which ones the script asks for, and which ones its programs get."""

import errno
import os
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

from parley_world.imports import invocation

from parley._values import text

from . import arguments, probing
from .errors import os_error

Variables = dict[bytes, bytes]

inherited: Variables = {}
"""What the host gave the script. A program gets these unless it is told otherwise."""
_current: Variables = {}
"""The C library's variables: `putenv` changes these, and leaves `os.environ` alone."""
_noted: set[str | bytes] = set()
_listed: dict[int, object] = {}
"""The names that the latest listing of `os.environ` made, by `id`. Reading by one of them is copying."""
_searched_code: set[CodeType] = set()

Environ: Any = vars(os)["_Environ"]
plain_getitem = Environ.__getitem__
plain_iter = Environ.__iter__
wasi_putenv = os.putenv
wasi_unsetenv = os.unsetenv


def checked_name(name: Any) -> bytes:
    encoded = arguments.path_bytes(name)
    if b"=" in encoded:
        raise ValueError("illegal environment variable name")
    return encoded


def putenv(name: Any, value: Any, /) -> None:
    encoded = checked_name(name)
    if not encoded:
        raise os_error(errno.EINVAL)
    _current[encoded] = arguments.path_bytes(value)
    # The interpreter reads a few for itself, such as PYTHONBREAKPOINT.
    wasi_putenv(name, value)


def unsetenv(name: Any, /) -> None:
    encoded = arguments.path_bytes(name)
    if not encoded or b"=" in encoded:
        raise os_error(errno.EINVAL)
    _current.pop(encoded, None)
    wasi_unsetenv(name)


def for_program(environment: Mapping[Any, Any] | None) -> Variables:
    if environment is None:
        return _current
    if isinstance(environment, Environ):
        own: Variables = environment._data
        return own
    return {checked_name(name): arguments.path_bytes(value) for name, value in environment.items()}


def note(name: str | bytes) -> None:
    if name not in _noted and not probing.is_quiet:
        _noted.add(name)
        invocation.note_variable(text(os.fsdecode(name)))


def texts_in(constants: tuple[object, ...] | frozenset[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from texts_in(constant)
        elif isinstance(constant, CodeType) and constant not in _searched_code:
            _searched_code.add(constant)
            yield from texts_in(constant.co_consts)


def note_mentioned() -> None:
    """What is read from a copy cannot be seen. The calling code is taken to read the names and prefixes in it."""
    callers = tuple(frame.f_code for frame in probing.callers() if not probing.is_library(frame))
    texts = set(texts_in(callers))
    prefixes = tuple(word for word in texts if len(word) > 2 and word.endswith("_"))
    for name in map(os.fsdecode, inherited):
        if name in texts or name.startswith(prefixes):
            note(name)


def noting_getitem(environment: object, name: str | bytes) -> Any:
    if isinstance(name, str | bytes) and id(name) not in _listed:
        note(name)
    return plain_getitem(environment, name)


def noting_iter(environment: object) -> Iterator[Any]:
    names = list(plain_iter(environment))
    _listed.clear()
    _listed.update({id(name): name for name in names})
    if not probing.is_quiet:
        note_mentioned()
    return iter(names)


def reload_environ() -> None:
    data = vars(os.environ)["_data"]
    data.clear()
    data.update(_current)


def begin() -> None:
    """Not at install time: `os.environ` is emptied at the end of the build, and filled before each run."""
    inherited.update(invocation.variable_bytes())
    _current.update(inherited)
    reload_environ()
    vars(os).update(putenv=staticmethod(putenv), unsetenv=staticmethod(unsetenv), reload_environ=reload_environ)
    Environ.__getitem__ = noting_getitem
    Environ.__iter__ = noting_iter
    # This tells the host that it need not guess.
    invocation.note_variable("")
