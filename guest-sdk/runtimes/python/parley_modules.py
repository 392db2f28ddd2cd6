"""The modules that a script can import.

A component has no files of its own, so this runs while it is built. It imports the modules that
scripts use most, which then cost nothing, and keeps the source of the rest, compressed.
"""

import contextlib
import functools
import importlib
import importlib.abc
import importlib.util
import linecache
import sys
import warnings
import zlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

import parley_folders
import parley_pexpect
import parley_posix
from parley_posix import children, probing

PRELOADED = """
    __future__ _colorize _strptime argparse base64 bisect collections copy csv dataclasses datetime decimal difflib
    encodings.ascii encodings.latin_1 encodings.utf_8_sig enum fnmatch functools glob hashlib heapq itertools json
    locale logging math operator pathlib pprint random re shlex shutil string struct textwrap time tokenize traceback
    typing unicodedata warnings
    fcntl termios tty pty ptyprocess pexpect pexpect.pxssh pipes telnetlib
    parley_world.exports parley_world.imports.sockets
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
QUIET = {
    "_colorize": ["can_colorize"],
    "argparse": ["HelpFormatter.__init__"],
    "gettext": ["find"],
    "inspect": ["getmodule", "getsourcefile"],
    "linecache": ["checkcache", "updatecache"],
    "sysconfig": ["_init_config_vars", "get_paths"],
    "traceback": ["StackSummary.format_frame_summary"],
}
"""The standard library's functions that look at files and variables for the interpreter's ends, by module."""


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
        self.run(parley_folders.code_of(source, name), module)
        parley_pexpect.adapt(module)

    def run(self, code: CodeType, module: ModuleType) -> None:
        with probing.quietly():
            exec(code, module.__dict__)

    def get_data(self, path: str) -> bytes:
        """For `pkgutil.get_data`."""
        return Path(path).read_bytes()

    def get_resource_reader(self, fullname: str) -> Any:
        """For `importlib.resources`."""
        return SimpleNamespace(files=lambda: Path(self.prefix + fullname.replace(".", "/")))


class StandardSources(Sources):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = fullname.partition(".")[0]
        if top in parley_folders.imported and top != fullname:
            return None
        spec = super().find_spec(fullname, path, target)
        if spec and top == fullname and parley_folders.folders_ahead:
            return parley_folders.find_ahead(fullname) or spec
        return spec

    def run(self, code: CodeType, module: ModuleType) -> None:
        super().run(code, module)
        make_quiet(module)
        parley_posix.adapt(module)


class ProjectSources(Sources):
    def run(self, code: CodeType, module: ModuleType) -> None:
        parley_folders.imported.append(module.__name__)
        with probing.quietly(False):
            exec(code, module.__dict__)


_finders: list[Sources] = []
"""For the modules that were not preloaded."""


def show_in_tracebacks(source: str, name: str) -> None:
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name


def add_project(project: dict[str, str]) -> None:
    """Ahead of the standard library, as a script's own folder is."""
    files = {path: zlib.compress(text.encode(), 0) for path, text in project.items()}
    sys.meta_path.insert(sys.meta_path.index(_finders[0]), ProjectSources(files, ""))


def keep_standard_library() -> None:
    root = Path(importlib.__file__).parents[1]
    files = {}
    for path in root.rglob("*.py"):
        name = path.relative_to(root)
        if LEFT_OUT.isdisjoint(name.parts):
            files[str(name)] = zlib.compress(path.read_bytes())
    # `sysconfig` finds this module by the name of the platform.
    for name_on_wasi in [name for name in files if name.startswith("_sysconfigdata_")]:
        files[name_on_wasi.replace("_wasi_", "_linux_")] = files[name_on_wasi]
    _finders.append(StandardSources(files, f"{root}/"))


def keep_pexpect() -> None:
    """It is there if it was installed when the runtime was built."""
    spec = importlib.util.find_spec("pexpect")
    if spec is None or spec.origin is None:
        return
    folder = Path(spec.origin).parent
    children.built_in_files.update({str(path): path.read_bytes() for path in folder.glob("*.sh")})
    files = {f"pexpect/{path.name}": zlib.compress(path.read_bytes()) for path in folder.glob("*.py")}
    _finders.append(Sources(files, f"{folder.parent}/"))


def keep_sources() -> None:
    """Runs while `open` still reads the build's own files."""
    keep_standard_library()
    keep_pexpect()


def make_quiet(module: ModuleType) -> None:
    for dotted_name in QUIET.get(module.__name__, ()):
        *owners, name = dotted_name.split(".")
        owner = functools.reduce(getattr, owners, module)
        setattr(owner, name, probing.made_quiet(getattr(owner, name)))


def preload() -> None:
    with warnings.catch_warnings(action="ignore"):
        for name in PRELOADED.split():
            with contextlib.suppress(ImportError):
                importlib.import_module(name)
    for module in list(sys.modules.values()):
        make_quiet(module)
        parley_pexpect.adapt(module)
    # The last finder looks in folders that were there only for the build.
    sys.meta_path[-1:-1] = _finders
    sys.path.clear()
    sys.path_importer_cache.clear()
