"""A built project's data files, which can be read at their paths from the project's folder."""

import builtins
import functools
import io
import os
import stat
from collections.abc import Callable, Collection
from typing import Any

from parley_world.imports import invocation

from parley_posix import probing

_files: dict[str, bytes] = {}
_folders: dict[str, set[str]] = {}


def name_of(path: Any) -> str | None:
    """The modules' own paths are relative, so a script may have made them absolute."""
    if path is None or isinstance(path, int):
        return None
    with probing.quietly():
        name = os.path.relpath(os.fsdecode(path) or "\0")
    return name if name in _files or name in _folders else None


def serving(
    function: Callable[..., Any], answer: Callable[..., Any], applies: Callable[[str], bool]
) -> Callable[..., Any]:
    """Has `answer` stand in for `function` on those of the project's paths that it applies to."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        name = name_of(args[0]) if args and kwargs.get("dir_fd") is None else None
        found = answer(name, *args[1:], **kwargs) if name and applies(name) else None
        return function(*args, **kwargs) if found is None else found

    return wrapper


def open_file(name: str, mode: str = "r", buffering: int = -1, *args: Any, **kwargs: Any) -> Any:
    if set(mode) - set("rbt"):
        return None
    data = io.BytesIO(_files[name])
    data.name = name
    return data if "b" in mode else io.TextIOWrapper(data, *args, **kwargs)


def stat_of(name: str, **_: object) -> os.stat_result:
    kind = stat.S_IFREG | 0o444 if name in _files else stat.S_IFDIR | 0o555
    return os.stat_result((kind, 0, 0, 1, 0, 0, len(_files.get(name, b"")), 0, 0, 0))


def rooting(function: Callable[..., Any], sources: Collection[str]) -> Callable[..., Any]:
    """A script with no grant on files has no working folder. It can still make its project's paths absolute."""

    @functools.wraps(function)
    def wrapper(path: Any, **kwargs: Any) -> Any:
        name = os.path.normpath(os.fsdecode(path))
        is_own = name == "." or name in sources or name in _files or name in _folders
        with probing.quietly(is_own or probing.is_quiet):
            return function(path, **kwargs)

    return wrapper


def install(files: dict[str, bytes], sources: Collection[str]) -> None:
    if not invocation.working_folder():
        vars(os.path).update(abspath=rooting(os.path.abspath, sources), realpath=rooting(os.path.realpath, sources))
    if not files:
        return
    _files.update(files)
    for path in files:
        folder, name = os.path.split(path)
        while folder:
            _folders.setdefault(folder, set()).add(name)
            folder, name = os.path.split(folder)
    vars(builtins)["open"] = serving(builtins.open, open_file, _files.__contains__)
    vars(io)["open"] = builtins.open
    vars(os).update(
        listdir=serving(os.listdir, lambda name: sorted(_folders[name]), _folders.__contains__),
        lstat=serving(os.lstat, stat_of, bool),
        stat=serving(os.stat, stat_of, bool),
    )
