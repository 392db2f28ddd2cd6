"""Installs the parts of the standard library that wait, or that ask about the machine."""

import importlib.abc
import pathlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from parley_world.imports import invocation

from parley import _lines

from . import (
    clocks,
    event_loop,
    grp,
    local_time,
    pools,
    pwd,
    readline,
    resource,
    selecting,
    signals,
    sockets,
    syslog,
    termios,
    threads,
    ticks,
)
from .errors import is_old

ON_REQUEST = {"grp": grp, "readline": readline, "resource": resource, "syslog": syslog}
"""Scripts take the lack of these to mean another system, so an old recording's script must not find them."""


class Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in ON_REQUEST or is_old():
            return None
        return ModuleSpec(name, self, origin="built-in")

    def exec_module(self, module: ModuleType) -> None:
        own = ON_REQUEST[module.__name__]
        vars(module).update({name: value for name, value in vars(own).items() if not name.startswith("_")})
        if own is readline:
            readline._on_import()


def owner_of(path: pathlib.Path, *, follow_symlinks: bool = True) -> str:
    return pwd.getpwuid(path.stat(follow_symlinks=follow_symlinks).st_uid).pw_name


def group_of(path: pathlib.Path, *, follow_symlinks: bool = True) -> str:
    return grp.getgrgid(path.stat(follow_symlinks=follow_symlinks).st_gid).gr_name


def install() -> None:
    """Runs while the component is built."""
    for module in (ticks, clocks, local_time, selecting, signals, sockets, threads, event_loop):
        module.install()
    sys.modules.update(pwd=pwd, termios=termios)
    # `pathlib` looked for `pwd` and `grp` before they were there.
    path: Any = pathlib.Path
    path.owner = owner_of
    path.group = group_of


def begin() -> None:
    """Runs before each script."""
    # Last, so that a script's own module of such a name comes first.
    sys.meta_path.append(Finder())
    _lines.is_on = invocation.is_recording()
    local_time.begin()
    sockets.begin()


def adapt(module: ModuleType) -> None:
    """Runs when a module has been imported."""
    local_time.adapt(module)
    pools.adapt(module)
