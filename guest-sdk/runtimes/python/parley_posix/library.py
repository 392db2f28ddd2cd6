"""Installs the parts of the standard library that wait, or that ask about the machine."""

import sys
from types import ModuleType

from . import event_loop, local_time, pwd, selecting, signals, sockets, termios, threads


def install() -> None:
    """Runs while the component is built."""
    for module in (selecting, signals, sockets, threads, event_loop):
        module.install()
    sys.modules.update(pwd=pwd, termios=termios)


def begin() -> None:
    """Runs before each script."""
    local_time.begin()


def adapt(module: ModuleType) -> None:
    """Runs when a module has been imported."""
    local_time.adapt(module)
