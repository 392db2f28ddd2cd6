"""The part of POSIX that old scripts use, on the host's files and streams.

From the bottom: `probing` and `errors`; channels, waiting and signals; `open_files` and the table of
`descriptors`; the calls on descriptors and paths; `children`; and then one module for each part of the
standard library that is replaced.
"""

import errno
import os
import posix
import sys
from types import ModuleType

import parley_linux
from parley._errors import DeniedError

from . import (
    children,
    descriptors,
    environment,
    fcntl,
    files,
    identity,
    library,
    os_calls,
    passwords,
    subprocesses,
    working_folder,
)
from .errors import is_old


def install() -> None:
    """Runs while the component is built."""
    for module in (descriptors, os_calls, files, passwords, children, subprocesses, library):
        module.install()
    sys.modules["fcntl"] = fcntl


def finish_installing() -> None:
    """Runs when the build has imported its last module."""
    subprocesses.replace_pty_spawn()
    os_calls.take_over_imports()
    files.replace_standard_streams()


def begin() -> None:
    """Runs before each script."""
    if is_old():
        parley_linux.use_numbers(parley_linux.WASI_NUMBERS)
        DeniedError.errno = errno.EACCES
        vars(os)["strerror"] = vars(posix)["strerror"] = parley_linux.wasi_strerror
    environment.begin()
    identity.begin()
    working_folder.begin()
    library.begin()


def adapt(module: ModuleType) -> None:
    """Runs when a module of the standard library has been imported."""
    identity.adapt(module)
    library.adapt(module)
