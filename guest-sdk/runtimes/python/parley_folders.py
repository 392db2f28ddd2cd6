"""Imports from granted folders. The host keeps the bytecode, and `__pycache__` is neither read nor written."""

import contextlib
import importlib.abc
import marshal
import os
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import FileFinder, ModuleSpec, PathFinder, SourceFileLoader, SourcelessFileLoader
from importlib.util import MAGIC_NUMBER
from pathlib import Path
from types import CodeType, ModuleType

from parley_world.imports import files, invocation

import parley_pexpect
from parley_posix import library, probing
from parley_posix.errors import is_old, system_call

NATIVE_SUFFIXES = (".so", ".pyd")
LOADED_AT_START = {"abc", "codecs", "encodings", "genericpath", "io", "os", "posixpath", "site", "stat", "zipimport"}
"""The standard modules that no file can hide, besides the built-in ones."""

folders_added: list[str] = []
folders_ahead: list[str] = []
"""Those of `folders_added` that come before the standard library."""
imported: list[str] = []
"""The names of the script's own modules, in the order in which they began to run."""


def precompile(source: bytes) -> int:
    """The whole of a run that the host starts to compile one module."""
    try:
        code = MAGIC_NUMBER + marshal.dumps(compile(source, "", "exec", dont_inherit=True))
    except Exception:
        return 1
    invocation.print(code)
    return 0


def code_of(source: bytes, path: str) -> CodeType:
    kept = invocation.precompile(source)
    if kept is None or not kept.startswith(MAGIC_NUMBER):
        return compile(source, path, "exec", dont_inherit=True)
    return with_path(marshal.loads(kept[len(MAGIC_NUMBER) :]), path)


def with_path(code: CodeType, path: str) -> CodeType:
    constants = tuple(with_path(value, path) if isinstance(value, CodeType) else value for value in code.co_consts)
    return code.replace(co_filename=path, co_consts=constants)


class SourceLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        roots = [folder for folder in folders_added if self.path.startswith(folder.rstrip("/") + "/")]
        if roots:
            invocation.note_import(max(roots, key=len))
        with probing.quietly(bool(roots) or probing.is_quiet):
            source = self.get_data(self.path)
        return code_of(source, self.path)

    def exec_module(self, module: ModuleType) -> None:
        imported.append(module.__name__)
        with probing.quietly(False):
            super().exec_module(module)
        parley_pexpect.adapt(module)
        library.adapt(module)


class FolderFinder(PathFinder):
    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        with probing.quietly():
            return super().find_spec(fullname, path, target) or find_native(fullname, path)


def find_ahead(name: str) -> ModuleSpec | None:
    """A module of the script's that hides the standard one of this name. A bare folder hides nothing."""
    with probing.quietly():
        spec = PathFinder.find_spec(name, [folder for folder in folders_ahead if folder in sys.path])
    return spec if spec and spec.origin else None


class NativeLoader(importlib.abc.Loader):
    def create_module(self, spec: ModuleSpec) -> None:
        message = f"{spec.name} is native code ({spec.origin}), and only pure Python can run in the sandbox"
        raise ImportError(message, name=spec.name, path=spec.origin)

    def exec_module(self, module: ModuleType) -> None:
        """Never reached."""


def find_native(fullname: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """Finds a module that is native code, in order to say that it cannot be loaded."""
    stem = fullname.rpartition(".")[2] + "."
    for folder in sys.path if path is None else path:
        with contextlib.suppress(OSError, TypeError):
            for file in os.listdir(folder):
                if file.startswith(stem) and file.endswith(NATIVE_SUFFIXES):
                    return ModuleSpec(fullname, NativeLoader(), origin=os.path.join(folder, file))
    return None


def names_in(folder: str) -> list[str] | None:
    """None if it cannot be read."""
    try:
        return os.listdir(folder)
    except OSError:
        return None


def package_folders() -> Iterator[str]:
    root = os.environ.get("VIRTUAL_ENV")
    if not root or names_in(root) is None:
        return
    for packages in sorted(Path(root).glob("lib/python3*/site-packages")):
        yield str(packages)
        # An editable install is a line in one of these. Lines of code in them are for another interpreter.
        for listing in sorted(packages.glob("*.pth")):
            for line in map(str.strip, listing.read_text(errors="replace").splitlines()):
                if line and not line.startswith(("#", "import")):
                    yield str(packages / line)


def forget_hidden(names: list[str]) -> None:
    """The runtime has imported many standard modules in advance. A file with the name of one is imported instead."""
    stems = {name.removesuffix(".py") for name in names}
    for stem in stems.intersection(sys.stdlib_module_names, sys.modules):
        if stem not in LOADED_AT_START and stem not in sys.builtin_module_names and find_ahead(stem):
            for loaded in [name for name in sys.modules if name.partition(".")[0] == stem]:
                del sys.modules[loaded]


def folder_of(script: str) -> list[str]:
    try:
        return [os.path.dirname(os.fsdecode(system_call(files.real_path, os.fsencode(script))))]
    except OSError:
        return []


def add_to_path(script: str | None) -> None:
    """Adds each folder that a grant covers, in the order in which Python would search them."""
    with probing.quietly():
        own = folder_of(script) if script else []
        python_path = [os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(":") if entry]
        wanted = map(os.path.abspath, [*own, *invocation.module_folders(), *python_path, *package_folders()])
        for folder in dict.fromkeys(wanted):
            names = names_in(folder)
            if names is None:
                continue
            folders_added.append(folder)
            sys.path.append(folder)
            if folder in (*own, *python_path) and not is_old():
                folders_ahead.append(folder)
                # A script that is named after a module which it imports does not mean itself.
                forget_hidden([name for name in names if name != os.path.basename(script or "")])


def prepare() -> None:
    sys.dont_write_bytecode = True
    sys.path_hooks[-1] = FileFinder.path_hook((SourceLoader, [".py"]), (SourcelessFileLoader, [".pyc"]))
    sys.meta_path[sys.meta_path.index(PathFinder)] = FolderFinder
