"""Marks for test functions."""

from typing import TypeVar

T = TypeVar("T")


def live(test: T) -> T:
    """Decorates a test, or a class of them, that is never recorded or replayed."""
    test.__parley_live__ = True  # type: ignore[attr-defined]
    return test
