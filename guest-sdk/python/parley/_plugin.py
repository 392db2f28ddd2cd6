"""Functions that a script offers an application, and functions that the application offers it."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable
from typing import Any, TypeVar, overload

from parley_world.imports import application

from ._errors import InvalidError, call
from ._values import text

F = TypeVar("F", bound=Callable[..., Any])

exported: dict[str, Callable[..., Any]] = {}
"""By the name that an application calls each with."""


@overload
def export(function: F, /) -> F: ...
@overload
def export(*, name: str | None = None) -> Callable[[F], F]: ...
def export(function: Any = None, /, *, name: str | None = None) -> Any:
    """Offers a function to `parley call` and to an application, under its own name or under `name`.

    The function gets a JSON object's members as keywords, and its result becomes JSON. It may be `async`.
    """

    def offer(offered: F) -> F:
        if not callable(offered):
            raise InvalidError(f"export takes a function, not {offered!r}; to give it a name, write export(name=...)")
        key = text(name or offered.__name__)
        if exported.setdefault(key, offered) != offered:
            raise InvalidError(f"two functions are exported as {key}")
        return offered

    return offer if function is None else offer(function)


def _members_of(value: object) -> dict[str, Any]:
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        raise TypeError(f"JSON cannot hold a value of the type {type(value).__name__}")
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


_encoder = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_members_of)


def to_json(value: object) -> str:
    """A dataclass becomes an object, and a tuple an array. Raises `ValueError` for what JSON cannot hold."""
    try:
        encoded = _encoder.encode(value)
        encoded.encode()
    except UnicodeEncodeError:
        raise ValueError("JSON cannot hold text that is not Unicode") from None
    except (TypeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    return encoded


def call_host(name: str, /, **arguments: Any) -> Any:
    """Calls one of the application's functions with these keywords, and gives its result."""
    try:
        encoded = to_json(arguments)
    except ValueError as error:
        raise InvalidError(f"the arguments for {name} cannot be sent: {error}") from None
    return json.loads(call(application.call_host, text(name), encoded))


def host_functions() -> list[str]:
    """The names that `call_host` accepts."""
    return application.host_functions()
