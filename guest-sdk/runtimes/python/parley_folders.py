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

from parley_world.imports import invocation

import parley_pexpect

NATIVE_SUFFIXES = (".so", ".pyd")
folders_added: list[str] = []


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
        return code_of(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        parley_pexpect.adapt(module)


@contextlib.contextmanager
def searching() -> Iterator[None]:
    """Keeps what the runtime looks at out of a written policy."""
    invocation.set_searching(True)
    try:
        yield
    finally:
        invocation.set_searching(False)


class FolderFinder(PathFinder):
    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        with searching():
            return super().find_spec(fullname, path, target) or find_native(fullname, path)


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
            for file in names_in(folder):
                if file.startswith(stem) and file.endswith(NATIVE_SUFFIXES):
                    return ModuleSpec(fullname, NativeLoader(), origin=os.path.join(folder, file))
    return None


names_in = os.listdir
"""As it is before the runtime makes its denials name a flag."""


def is_readable(folder: str) -> bool:
    try:
        names_in(folder)
    except OSError:
        return False
    return True


def environment_folders() -> Iterator[str]:
    yield from filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    if (root := os.environ.get("VIRTUAL_ENV")) and is_readable(root):
        for packages in sorted(Path(root).glob("lib/python3*/site-packages")):
            yield str(packages)
            # An editable install is a line in one of these. Lines of code in them are for another interpreter.
            for listing in sorted(packages.glob("*.pth")):
                lines = map(str.strip, listing.read_text(errors="replace").splitlines())
                yield from (str(packages / line) for line in lines if line and not line.startswith(("#", "import")))


def add_to_path(script: str | None) -> None:
    """Adds each folder that a grant covers, in the order in which Python would search them."""
    with searching():
        own = [os.path.dirname(os.path.realpath(script))] if script else []
        folders = map(os.path.abspath, [*own, *invocation.module_folders(), *environment_folders()])
        folders_added.extend(filter(is_readable, dict.fromkeys(folders)))
    sys.path.extend(folders_added)


def prepare() -> None:
    sys.dont_write_bytecode = True
    sys.path_hooks[-1] = FileFinder.path_hook((SourceLoader, [".py"]), (SourcelessFileLoader, [".pyc"]))
    sys.meta_path[sys.meta_path.index(PathFinder)] = FolderFinder
