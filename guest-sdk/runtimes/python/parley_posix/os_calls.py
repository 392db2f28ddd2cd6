"""Puts Parley's calls in `posix` and `os`, in place of WASI's."""

import _io
import importlib
import io
import os
import posix
import shutil
import sys
from types import FunctionType, SimpleNamespace
from typing import Any

import parley_linux

from . import descriptor_calls, identity, listing, metadata, paths, permissions, process_calls, working_folder
from .errors import unavailable

MODULES = (descriptor_calls, identity, listing, metadata, paths, permissions, process_calls, working_folder)
FEATURES = """
    FACCESSAT FCHDIR FCHMOD FCHMODAT FCHOWN FCHOWNAT FDOPENDIR FPATHCONF FSTATAT FSTATVFS FTRUNCATE FUTIMENS LCHOWN
    LINKAT LSTAT LUTIMES MKDIRAT MKFIFOAT OPENAT READLINKAT RENAMEAT SYMLINKAT UNLINKAT UTIMENSAT
"""
"""From these, `os` works out which calls take a descriptor, `dir_fd` or `follow_symlinks`."""
WASI_ONLY = "O_EXEC O_SEARCH O_TTY_INIT confstr confstr_names"
LEFT_OUT = {
    "execv execve fork forkpty login_tty register_at_fork": (
        "a script cannot fork or replace itself; start programs with subprocess or pexpect"
    ),
    "chroot initgroups nice setegid seteuid setgid setgroups setpgid setpriority setregid setreuid setuid tcsetpgrp": (
        "a script cannot change Parley's own process"
    ),
    "confstr copy_file_range eventfd getpriority getxattr listxattr lockf memfd_create mknod "
    "pidfd_open removexattr sched_getaffinity sendfile setxattr splice sync wait3 wait4 waitid": (
        "the host has no such call"
    ),
}
"""Why `os` lacks each of these. They are absent, and do not just fail, as libraries ask for them with `hasattr`."""

_importer: Any = sys.modules["_frozen_importlib_external"]


def missing(name: str) -> Any:
    for names, why in LEFT_OUT.items():
        if name in names.split():
            raise AttributeError(str(unavailable(f"os.{name}", why)))
    raise AttributeError(f"module 'os' has no attribute {name!r}")


def cannot_replace_script(*_: object) -> None:
    missing("execv")


def install() -> None:
    # The rest of the build imports modules from its own files, and has no host to call.
    _importer._os = SimpleNamespace(**vars(posix))
    for name in WASI_ONLY.split():
        delattr(posix, name)
        delattr(os, name)
    for module in MODULES:
        for name in module.__all__:
            call = getattr(module, name)
            # Like a function that is written in C, it does not become a method when a class holds it.
            setattr(posix, name, staticmethod(call) if isinstance(call, FunctionType) else call)
    vars(posix).update(strerror=parley_linux.strerror, _have_functions=[f"HAVE_{name}" for name in FEATURES.split()])
    # These stay, as modules have taken them by name. The rest of `os` is built again on the new calls.
    kept = {name: getattr(os, name) for name in ("PathLike", "_Environ", "environ", "environb")}
    importlib.reload(os)
    vars(os).update(kept, __getattr__=missing, _execvpe=cannot_replace_script)
    vars(os).update(dict.fromkeys(("execl", "execle"), cannot_replace_script))
    importlib.reload(shutil)


def take_over_imports() -> None:
    """For when the build has imported its last module."""
    _importer._os = posix
    vars(_io).update(open=io.open, FileIO=io.FileIO)
