"""Threads."""

import threading

from .errors import unavailable


def start_thread(_: threading.Thread) -> None:
    raise unavailable("a thread", "a script has only one; use asyncio to wait for several things")


def finish() -> None:
    """Runs when the script's main code has ended."""
    vars(threading)["_shutdown"]()


def install() -> None:
    threading.Thread.start = start_thread  # type: ignore[assignment,method-assign]
