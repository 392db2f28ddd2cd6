"""A built project's data files, which can be read at their paths from the project's folder."""

import builtins
import functools
import io
import os
import stat
from collections.abc import Callable
from typing import Any

_files: dict[str, bytes] = {}
_folders: dict[str, set[str]] = {}


def name_of(path: Any) -> str | None:
    """The modules' own paths are relative, so a script may have made them absolute."""
    if isinstance(path, int):
        return None
    name = os.path.relpath(os.fsdecode(path) or "\0")
    return name if name in _files or name in _folders else None


def serving(
    function: Callable[..., Any], answer: Callable[..., Any], applies: Callable[[str], bool]
) -> Callable[..., Any]:
    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        name = name_of(args[0]) if args else None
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


def install(files: dict[str, bytes]) -> None:
    if not files:
        return
    _files.update(files)
    for path in files:
        while (split := os.path.split(path))[0]:
            _folders.setdefault(split[0], set()).add(split[1])
            path = split[0]
    vars(builtins)["open"] = vars(io)["open"] = serving(builtins.open, open_file, _files.__contains__)
    vars(os).update(
        listdir=serving(os.listdir, lambda name: sorted(_folders[name]), _folders.__contains__),
        lstat=serving(os.lstat, stat_of, bool),
        stat=serving(os.stat, stat_of, bool),
    )
