"""File objects. The buffers and the text layer are CPython's own, over a `FileIO` on the script's descriptors."""

import builtins
import errno
import io
import operator
import os
import stat
import sys
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from . import arguments, descriptor_calls, descriptors, metadata, paths
from .errors import is_old, os_error
from .open_files import MOST_AT_ONCE, OpenFile

Opener = Callable[[Any, int], int]

FLAGS_BY_LETTER = {
    "r": 0,
    "w": os.O_CREAT | os.O_TRUNC,
    "x": os.O_CREAT | os.O_EXCL,
    "a": os.O_CREAT | os.O_APPEND,
}


def letter_of(mode: str, allowed: str) -> str:
    """Checks a mode, and gives its `r`, `w`, `x` or `a`."""
    if not isinstance(mode, str):
        raise TypeError(f"argument 'mode' must be str, not {type(mode).__name__}")
    if set(mode) - set(allowed) or len(set(mode)) < len(mode):
        raise ValueError(f"invalid mode: {mode!r}")
    letters = [letter for letter in mode if letter in FLAGS_BY_LETTER]
    if len(letters) != 1:
        raise ValueError("Must have exactly one of create/read/write/append mode and at most one plus")
    return letters[0]


def open_with(opener: Opener, path: Any, how: int) -> int:
    number = opener(path, how | os.O_CLOEXEC)
    if not isinstance(number, int):
        raise TypeError("expected integer from opener")
    if number < 0:
        raise ValueError(f"opener returned {number}")
    descriptor_calls.set_inheritable(number, False)
    return number


class FileIO(io.RawIOBase):
    __module__ = "_io"

    _fd = -1
    """-1 until the file is open, and once it is closed."""
    _closefd = True
    _letter = ""
    _can_read = False
    _can_write = False
    _finalizing = False
    """The interpreter sets this before it closes a file that nothing refers to."""

    def __init__(self, file: Any, mode: str = "r", closefd: bool = True, opener: Opener | None = None) -> None:
        self._release()
        self._letter = letter_of(mode, "rwxab+")
        self._can_read = self._letter == "r" or "+" in mode
        self._can_write = self._letter != "r" or "+" in mode
        self._closefd = bool(closefd)
        is_given = arguments.is_descriptor(file)
        number = self._check_descriptor(file) if is_given else self._open_path(file, opener)
        try:
            self._prepare(number, file)
        except BaseException:
            if not is_given:
                descriptors.close(number)
            raise
        self._fd = number

    def _check_descriptor(self, file: Any) -> int:
        try:
            number = arguments.integer(file)
        except OverflowError:
            raise TypeError("expected str, bytes or os.PathLike object, not int") from None
        if number < 0:
            raise ValueError("negative file descriptor")
        return number

    def _open_path(self, path: Any, opener: Opener | None) -> int:
        arguments.path_bytes(path)
        if not self._closefd:
            raise ValueError("Cannot use closefd=False with file name")
        how = FLAGS_BY_LETTER[self._letter]
        if self._can_write:
            how |= os.O_RDWR if self._can_read else os.O_WRONLY
        return open_with(opener, path, how) if opener else paths.open(path, how, 0o666)

    def _prepare(self, number: int, name: Any) -> None:
        file = descriptors.peek(number)
        if isinstance(file, OpenFile):
            if stat.S_ISDIR(metadata.fstat(number).st_mode):
                raise os_error(errno.EISDIR, name)
            if self._letter == "a":
                file.seek(0, os.SEEK_END)
        self.name = name

    def _release(self) -> None:
        number = self._fd
        self._fd = -1
        if number >= 0 and self._closefd:
            descriptors.close(number)

    def _dealloc_warn(self, source: object) -> None:
        if self._fd >= 0 and self._closefd:
            warnings.warn(f"unclosed file {source!r}", ResourceWarning, stacklevel=2, source=source)

    def _to_read(self) -> int:
        if not self.readable():
            raise io.UnsupportedOperation("File not open for reading")
        return self._fd

    def _to_write(self) -> int:
        if not self.writable():
            raise io.UnsupportedOperation("File not open for writing")
        return self._fd

    def __repr__(self) -> str:
        kind = f"{type(self).__module__}.{type(self).__qualname__}"
        if self._fd < 0:
            return f"<{kind} [closed]>"
        which = f"name={self.name!r}" if hasattr(self, "name") else f"fd={self._fd}"
        return f"<{kind} {which} mode={self.mode!r} closefd={self._closefd}>"

    def __getstate__(self) -> NoReturn:
        raise TypeError(f"cannot pickle {type(self).__name__!r} instances")

    @property
    def closefd(self) -> bool:
        return self._closefd

    @property
    def mode(self) -> str:
        if not (self._can_read and self._can_write):
            return f"{self._letter}b"
        return "rb+" if self._letter == "w" else f"{self._letter}b+"

    def fileno(self) -> int:
        if self._fd < 0:
            raise ValueError("I/O operation on closed file")
        return self._fd

    def isatty(self) -> bool:
        return descriptor_calls.isatty(self.fileno())

    def readable(self) -> bool:
        self.fileno()
        return self._can_read

    def writable(self) -> bool:
        self.fileno()
        return self._can_write

    def seekable(self) -> bool:
        return isinstance(descriptors.table.get(self.fileno()), OpenFile)

    def read(self, size: int | None = -1, /) -> Any:
        if size is None or operator.index(size) < 0:
            return self.readall()
        try:
            return descriptors.read(self._to_read(), size)
        except BlockingIOError:
            return None

    def readall(self) -> Any:
        pieces = []
        try:
            while piece := descriptors.read(self._to_read(), MOST_AT_ONCE):
                pieces.append(piece)
        except BlockingIOError:
            if not pieces:
                return None
        return b"".join(pieces)

    def readinto(self, buffer: Any, /) -> int | None:
        try:
            return descriptor_calls.readinto(self._to_read(), buffer)
        except BlockingIOError:
            return None

    def write(self, data: Any, /) -> int | None:
        is_ready = self._can_write and self._fd >= 0
        try:
            return descriptors.write(self._fd if is_ready else self._to_write(), data)
        except BlockingIOError:
            return None

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        return descriptor_calls.lseek(self.fileno(), offset, whence)

    def tell(self) -> int:
        return descriptor_calls.lseek(self.fileno(), 0, os.SEEK_CUR)

    def truncate(self, size: int | None = None, /) -> int:
        number = self._to_write()
        length = self.tell() if size is None else size
        descriptor_calls.ftruncate(number, length)
        return length

    def close(self) -> None:
        try:
            if self._finalizing:
                self._dealloc_warn(self)
            super().close()
        finally:
            self._release()


def add_buffer(raw: FileIO, size: int) -> Any:
    if not raw.writable():
        return io.BufferedReader(raw, size)
    if not raw.readable():
        return io.BufferedWriter(raw, size)
    if is_old() and not raw.seekable():
        return io.BufferedRWPair(raw, raw)
    return io.BufferedRandom(raw, size)


def check_binary(mode: str, buffering: int, **text_options: str | None) -> None:
    if "t" in mode:
        raise ValueError("can't have text and binary mode at once")
    for name, value in text_options.items():
        if value is not None:
            raise ValueError(f"binary mode doesn't take {'a' if name == 'newline' else 'an'} {name} argument")
    if buffering == 1:
        message = "line buffering (buffering=1) isn't supported in binary mode, the default buffer size will be used"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def open(
    file: Any,
    mode: str = "r",
    buffering: int = -1,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    closefd: bool = True,
    opener: Opener | None = None,
) -> Any:
    if not arguments.is_descriptor(file):
        file = os.fspath(file)
    letter_of(mode, "rwxabt+")
    buffering = arguments.integer(buffering)
    is_binary = "b" in mode
    if is_binary:
        check_binary(mode, buffering, encoding=encoding, errors=errors, newline=newline)
    elif buffering == 0:
        raise ValueError("can't have unbuffered text I/O")
    raw = FileIO(file, mode.replace("t", ""), closefd, opener)
    if buffering == 0:
        return raw
    try:
        buffered = add_buffer(raw, buffering if buffering > 1 else io.DEFAULT_BUFFER_SIZE)
        if is_binary:
            return buffered
        by_line = buffering == 1 or (buffering < 0 and raw.writable() and raw.isatty())
        text = io.TextIOWrapper(buffered, encoding, errors, newline, by_line)
    except BaseException:
        raw.close()
        raise
    vars(text)["mode"] = mode
    return text


def standard_stream(number: int, name: str, errors: str) -> io.TextIOWrapper:
    """Output goes a line at a time, so that a run that is stopped has lost nothing."""
    mode = "r" if number == 0 else "w"
    raw = FileIO(number, mode, closefd=False)
    raw.name = f"<{name}>"
    text = io.TextIOWrapper(add_buffer(raw, 8192), "utf-8", errors, "\n", line_buffering=number != 0)
    vars(text)["mode"] = mode
    return text


def install() -> None:
    # Like a function that is written in C, it does not become a method when a class holds it.
    vars(builtins)["open"] = staticmethod(open)
    vars(io).update(open=builtins.open, FileIO=FileIO)


def replace_standard_streams() -> None:
    """Last of all, as nothing can be printed through these while the component is built."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        stream = standard_stream(number, name, "backslashreplace" if number == 2 else "surrogateescape")
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)
