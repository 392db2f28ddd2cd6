"""The tests of a file whose top level has run."""

import functools
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from .reading import TEST_FUNCTION


class Test(NamedTuple):
    kind: Any
    """Its class, if it is a method."""
    name: str
    function: Any

    @property
    def code(self) -> CodeType | None:
        # A `functools.partial` has its function in `func`.
        function = getattr(self.function, "func", self.function)
        return getattr(inspect.unwrap(function), "__code__", None)

    @property
    def is_live(self) -> bool:
        return any(getattr(each, "__parley_live__", False) for each in (self.kind, self.function))


def is_test_case(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, getattr(sys.modules.get("unittest"), "TestCase", ()))


def is_function(value: object) -> bool:
    is_wrapper = callable(value) and hasattr(value, "__wrapped__")
    return inspect.isroutine(value) or isinstance(value, functools.partial) or is_wrapper


def needs_arguments(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    return False


def members(kind: Any) -> dict[str, Any]:
    names = dict.fromkeys(name for base in reversed(kind.__mro__) for name in vars(base))
    found = {name: getattr(kind, name) for name in names if name.startswith(("test", "Test"))}
    is_library = kind.__module__.partition(".")[0] in ("unittest", "doctest")
    if not found and "runTest" in names and not is_library:
        return {"runTest": kind.runTest}
    return found


def search(values: dict[str, Any], kinds: tuple[type, ...]) -> Iterator[tuple[str, Test]]:
    kind = kinds[-1] if kinds else None
    for name, value in values.items():
        if isinstance(value, type):
            is_wanted = name.startswith("Test") or is_test_case(value)
            if is_wanted and value not in kinds and getattr(value, "__test__", True):
                yield from ((f"{name}.{rest}", test) for rest, test in search(members(value), (*kinds, value)))
        elif (TEST_FUNCTION.match(name) or is_test_case(kind)) and is_function(value):
            yield name, Test(kind, name, value)


def tests_in(module: ModuleType, names_read: set[str]) -> dict[str, Test]:
    """A function that needs arguments, and whose name the file reads, is a helper."""
    return {
        name: test
        for name, test in search(dict(vars(module)), ())
        if not (name in names_read and needs_arguments(test.function))
    }
