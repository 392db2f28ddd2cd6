"""The part of POSIX that old scripts use, on the host's streams, so that it is recorded and replayed.

From the bottom: errors, channels, waiting, signals and descriptors, children; then one module for
each part of the standard library that is replaced.
"""

import sys

from . import fcntl, files, library, os_calls, permissions, subprocesses


def install() -> None:
    """Runs while the component is built."""
    for module in (permissions, os_calls, files, subprocesses, library):
        module.install()
    sys.modules.update(fcntl=fcntl)


def begin() -> None:
    """Runs before each script."""
    library.begin()
