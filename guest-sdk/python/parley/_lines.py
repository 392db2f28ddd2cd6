"""Tells a recording which line of the script each step comes from."""

import sys
from types import FrameType
from typing import Any

from parley_world.imports import invocation

BUILT_IN = ("parley", "pexpect", "pipes", "ptyprocess", "telnetlib")

is_on = False
"""The runtime sets this while the run is recorded. Callers test it, as a call would slow each exchange."""
_last_noted = ""


def is_library(names: dict[str, Any]) -> bool:
    """Whether these are the globals of a module that Parley brings, rather than of the script's own code."""
    package = str(names.get("__name__")).partition(".")[0]
    return package in sys.stdlib_module_names or package in BUILT_IN or package.startswith("parley_")


def note_line() -> None:
    global _last_noted
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and is_library(frame.f_globals):
        frame = frame.f_back
    if frame is None:
        return
    location = f"{frame.f_code.co_filename}:{frame.f_lineno}"
    if location != _last_noted:
        _last_noted = location
        invocation.note_line(location.encode(errors="backslashreplace").decode())
