"""The part of POSIX that old scripts use, on the host's streams, so that it is recorded and replayed.

From the bottom: errors, channels, waiting, signals and descriptors, children; then one module for
each part of the standard library that is replaced.
"""

import sys

from . import (
    event_loop,
    fcntl,
    files,
    local_time,
    os_calls,
    permissions,
    pwd,
    selecting,
    signals,
    sockets,
    subprocesses,
    termios,
)


def install() -> None:
    """Runs while the component is built."""
    for module in (permissions, os_calls, files, selecting, signals, sockets, subprocesses, event_loop):
        module.install()
    sys.modules.update(fcntl=fcntl, pwd=pwd, termios=termios)


def begin() -> None:
    """Runs before each script."""
    local_time.begin()
