"""`os.listdir` and `os.scandir`."""

import errno
import os
import stat
from collections.abc import Iterator
from types import GenericAlias
from typing import Any, NoReturn, Self

from parley_world.imports import files

from . import arguments, descriptors, metadata, signals, targets
from .errors import file_call, os_error
from .open_files import OpenFile

__all__ = ["DirEntry", "listdir", "scandir"]

AS_FOLDER = files.OpenFlags.READ | files.OpenFlags.FOLDER


def checked(path: Any) -> str | bytes | int:
    if path is None:
        return "."
    return arguments.integer(path) if arguments.is_descriptor(path) else os.fspath(path)


def entries_of(path: str | bytes | int) -> list[files.Entry]:
    signals.run_due_handlers()
    if isinstance(path, int):
        file = descriptors.peek(path)
        if not isinstance(file, OpenFile):
            raise os_error(errno.ENOTDIR, path)
        return file_call((path,), file.handle.entries)
    opened = targets.at_place(files.open, path, None, AS_FOLDER, 0)
    assert isinstance(opened, files.Opened_File)
    with opened.value as folder:
        return file_call((path,), folder.entries)


def listdir(path: Any = None) -> list[Any]:
    path = checked(path)
    names = [entry.name for entry in entries_of(path)]
    return names if isinstance(path, bytes) else [os.fsdecode(name) for name in names]


class DirEntry:
    __slots__ = ("_dir_fd", "_entry", "_found", "name", "path")
    __class_getitem__: Any = classmethod(GenericAlias)

    def __init__(self, folder: Any, entry: files.Entry) -> None:
        self.name: Any = entry.name if isinstance(folder, bytes) else os.fsdecode(entry.name)
        self.path: Any = self.name if isinstance(folder, int) else os.path.join(folder, self.name)
        self._dir_fd = folder if isinstance(folder, int) else None
        self._entry = entry
        self._found: dict[bool, os.stat_result] = {}
        """By whether a link was followed."""

    def __fspath__(self) -> Any:
        return self.path

    def __repr__(self) -> str:
        return f"<DirEntry {self.name!r}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("cannot pickle 'posix.DirEntry' object")

    def inode(self) -> int:
        return self._entry.inode

    def stat(self, *, follow_symlinks: bool = True) -> os.stat_result:
        follows = bool(follow_symlinks) and self.is_symlink()
        if follows not in self._found:
            self._found[follows] = metadata.stat(self.path, dir_fd=self._dir_fd, follow_symlinks=follows)
        return self._found[follows]

    def _kind(self, follow_symlinks: bool) -> int:
        if not (follow_symlinks and self.is_symlink()):
            return self._entry.kind
        try:
            return stat.S_IFMT(self.stat().st_mode)
        except FileNotFoundError:
            return 0

    def is_dir(self, *, follow_symlinks: bool = True) -> bool:
        return self._kind(follow_symlinks) == stat.S_IFDIR

    def is_file(self, *, follow_symlinks: bool = True) -> bool:
        return self._kind(follow_symlinks) == stat.S_IFREG

    def is_symlink(self) -> bool:
        return self._entry.kind == stat.S_IFLNK

    def is_junction(self) -> bool:
        return False


class ScandirIterator:
    def __init__(self, path: str | bytes | int) -> None:
        self._path = path
        self._entries: Iterator[files.Entry] = iter(entries_of(path))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> DirEntry:
        return DirEntry(self._path, next(self._entries))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._entries = iter(())


def scandir(path: Any = None) -> ScandirIterator:
    return ScandirIterator(checked(path))
