"""Checks and converts arguments. A value of the wrong type must not reach the host: that traps."""

import enum
from datetime import timedelta

from parley_world.imports import engine, types

from ._errors import InvalidError

Seconds = float | timedelta
Data = str | bytes | bytearray
FOR_EVER = 2**63


class Usual(enum.Enum):
    """Stands for an omitted timeout, as `None` means to wait for ever."""

    USUAL = enum.auto()


USUAL = Usual.USUAL
USUAL_LOWERED = engine.Timeout_Usual()
Timeout = Seconds | None | Usual


def nanos(duration: Seconds) -> int:
    seconds = duration.total_seconds() if isinstance(duration, timedelta) else duration
    if not isinstance(seconds, int | float):
        raise TypeError(f"a duration is a number of seconds or a timedelta, not {type(duration).__name__}")
    return round(max(0, min(seconds * 1e9, FOR_EVER)))


def lower_timeout(timeout: Timeout) -> engine.Timeout:
    if timeout is USUAL:
        return USUAL_LOWERED
    return engine.Timeout_Never() if timeout is None else engine.Timeout_After(nanos(timeout))


def lower_prefer(name: str) -> engine.Prefer:
    if name not in ("leftmost", "earliest", "listed"):
        raise InvalidError(f"prefer is 'leftmost', 'earliest' or 'listed', not {name!r}")
    return engine.Prefer[name.upper()]


def lower_size(columns: int, rows: int) -> types.Size:
    return types.Size(count(columns, 16), count(rows, 16))


def count(number: int, bits: int) -> int:
    """The nearest number that fits. The host refuses those that make no sense."""
    if not isinstance(number, int):
        raise TypeError(f"expected an int, not {type(number).__name__}")
    return max(0, min(number, (1 << bits) - 1))


def data(value: Data) -> bytes:
    if isinstance(value, str):
        return value.encode(errors="surrogateescape")
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    raise TypeError(f"expected str or bytes, not {type(value).__name__}")


def text(value: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"expected str, not {type(value).__name__}")
    return value.encode(errors="backslashreplace").decode()


def decode(raw: bytes) -> str:
    return raw.decode(errors="replace")
