"""Marks for test functions."""

from typing import TypeVar

T = TypeVar("T")


def live(test: T) -> T:
    """Decorates a test that is never recorded or replayed. `parley test` finds this by reading the source."""
    return test
