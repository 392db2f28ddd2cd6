"""Checks arguments as CPython's C code does. A value of the wrong type or size would be a trap in the host's call."""

import operator
import os
from typing import Any


def integer(value: Any, bits: int = 32) -> int:
    """A signed one of that size."""
    number = operator.index(value)
    if not -(1 << bits - 1) <= number < 1 << bits - 1:
        raise OverflowError(f"Python int too large to convert to C {'int' if bits == 32 else 'long'}")
    return number


def mode_bits(mode: Any) -> int:
    return integer(mode) & 0o7777


def path_bytes(path: Any) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise ValueError("embedded null byte")
    return encoded


def is_descriptor(value: Any) -> bool:
    """For an argument that is either a path or a descriptor."""
    return hasattr(type(value), "__index__")


def descriptor_of(file: Any) -> int:
    """For an argument that is either a descriptor or an object that has one."""
    if not isinstance(file, int):
        if not hasattr(file, "fileno"):
            raise TypeError("argument must be an int, or have a fileno() method.")
        file = file.fileno()
    number = integer(file)
    if number < 0:
        raise ValueError(f"file descriptor cannot be a negative integer ({number})")
    return number


def bytes_of(data: Any) -> bytes:
    if type(data) is bytes:
        return data
    try:
        return bytes(memoryview(data))
    except TypeError:
        raise TypeError(f"a bytes-like object is required, not {type(data).__name__!r}") from None


def space_of(buffer: Any) -> memoryview:
    """The bytes of a buffer that is to be read into."""
    view = memoryview(buffer)
    if view.readonly:
        raise TypeError(f"argument must be read-write bytes-like object, not {type(buffer).__name__}")
    return view.cast("B")
