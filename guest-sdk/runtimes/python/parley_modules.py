"""The modules that a script can import.

A component has no files of its own, so this runs while it is built. It imports the modules that
scripts use most, which then cost nothing, and keeps the source of the rest, compressed.
"""

import contextlib
import importlib
import importlib.abc
import importlib.util
import linecache
import sys
import zlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import parley_pexpect
from parley_folders import code_of
from parley_posix import children, library

PRELOADED = """
    __future__ _strptime argparse base64 bisect collections copy csv dataclasses datetime decimal difflib
    encodings.ascii encodings.latin_1 encodings.utf_8_sig enum fnmatch functools glob hashlib heapq itertools json
    locale logging math operator pathlib pprint random re shlex shutil string struct textwrap time tokenize traceback
    typing unicodedata warnings
    fcntl termios tty pty ptyprocess pexpect pexpect.pxssh
    parley_world.imports.files parley_world.imports.machine parley_world.imports.sockets
"""
LEFT_OUT = {
    "__pycache__",
    "ensurepip",
    "idlelib",
    "pydoc_data",
    "site-packages",
    "test",
    "tkinter",
    "turtledemo",
    "venv",
}


class Sources(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from compressed source, held by path."""

    def __init__(self, files: dict[str, bytes], prefix: str) -> None:
        self.files = files
        self.prefix = prefix
        self.folders = {str(folder) for path in files for folder in Path(path).parents}

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        stem = fullname.replace(".", "/")
        for origin in (f"{stem}/__init__.py", f"{stem}.py"):
            if origin in self.files:
                spec = ModuleSpec(
                    fullname, self, origin=self.prefix + origin, is_package=origin.endswith("/__init__.py")
                )
                spec.has_location = True
                return spec
        return ModuleSpec(fullname, None, is_package=True) if stem in self.folders else None

    def exec_module(self, module: ModuleType) -> None:
        name = str(module.__file__)
        source = zlib.decompress(self.files[name.removeprefix(self.prefix)])
        show_in_tracebacks(importlib.util.decode_source(source), name)
        exec(code_of(source, name), module.__dict__)
        parley_pexpect.adapt(module)
        library.adapt(module)

    def get_data(self, path: str) -> bytes:
        """For `pkgutil.get_data`."""
        return Path(path).read_bytes()

    def get_resource_reader(self, fullname: str) -> Any:
        """For `importlib.resources`."""
        return SimpleNamespace(files=lambda: Path(self.prefix + fullname.replace(".", "/")))


def show_in_tracebacks(source: str, name: str) -> None:
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name


def built_in_pexpect() -> list[Sources]:
    """It is there if it was installed when the runtime was built."""
    if "pexpect" not in sys.modules:
        return []
    for module in list(sys.modules.values()):
        parley_pexpect.adapt(module)
    folder = Path(sys.modules["pexpect"].__path__[0])
    children.built_in_files.update({str(path): path.read_bytes() for path in folder.glob("*.sh")})
    files = {f"pexpect/{path.name}": zlib.compress(path.read_bytes()) for path in folder.glob("*.py")}
    return [Sources(files, f"{folder.parent}/")]


def add_project(project: dict[str, str]) -> None:
    """Ahead of the standard library, as a script's own folder is."""
    first = next(index for index, finder in enumerate(sys.meta_path) if isinstance(finder, Sources))
    sys.meta_path.insert(first, Sources({path: zlib.compress(text.encode(), 0) for path, text in project.items()}, ""))


def prepare() -> None:
    for name in PRELOADED.split():
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    root = Path(importlib.__file__).parents[1]
    paths = (path.relative_to(root) for path in root.rglob("*.py"))
    standard = {
        str(path): zlib.compress((root / path).read_bytes()) for path in paths if LEFT_OUT.isdisjoint(path.parts)
    }
    # The last finder looks in folders that were there only for the build.
    sys.meta_path[-1:-1] = [Sources(standard, f"{root}/"), *built_in_pexpect()]
    sys.path.clear()
    sys.path_importer_cache.clear()
