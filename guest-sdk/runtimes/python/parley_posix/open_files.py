"""What a descriptor can stand for, other than a channel. Descriptors that were duplicated share one of these."""

import errno
import os
import signal

from componentize_py_types import Err
from parley_world.imports import files, invocation, user

from . import signals
from .errors import as_os_error, error_in, os_error, system_call

MOST_AT_ONCE = 1 << 20
"""Bytes in one call of the host's."""
ORIGINS = list(files.Origin)

wasi_isatty = os.isatty


class OpenFile:
    """A regular file or a folder. Its position is the host's, which a program can share."""

    def __init__(self, handle: files.File, status_flags: int) -> None:
        self.handle = handle
        """Usable while `references` is above 0."""
        self.status_flags = status_flags
        """What `F_GETFL` gives."""
        self.references = 0
        self.old_path: str | None = None
        """Only under an old recording: the absolute path that it was opened by."""

    def read(self, most: int, offset: int | None = None) -> bytes:
        pieces = []
        while True:
            piece = system_call(self.handle.read, min(most, MOST_AT_ONCE), offset)
            pieces.append(piece)
            most -= len(piece)
            if len(piece) < MOST_AT_ONCE or most == 0:
                return b"".join(pieces)
            if offset is not None:
                offset += len(piece)

    def write(self, data: bytes, offset: int | None = None) -> int:
        done = 0
        while True:
            piece = data[done : done + MOST_AT_ONCE]
            written = system_call(self.handle.write, piece, None if offset is None else offset + done)
            done += written
            if written < len(piece) or done == len(data):
                break
        if self.status_flags & os.O_DSYNC:
            system_call(self.handle.flush_to_disk)
        return done

    def seek(self, offset: int, whence: int) -> int:
        if not 0 <= whence < len(ORIGINS):
            raise os_error(errno.EINVAL)
        return system_call(self.handle.seek, offset, ORIGINS[whence])

    def close(self) -> None:
        # This drops the handle, whatever traceback may still refer to it.
        self.handle.__exit__(None, None, None)


class OutputClosedError(BrokenPipeError):
    """Nothing reads Parley's own output any more. A script that ends with this error ends quietly."""


class Output:
    """The standard output or error that Parley was started with."""

    def __init__(self, number: int) -> None:
        self.number = number
        """1 or 2, whichever descriptors now stand for it."""
        self.status_flags = os.O_WRONLY
        self.references = 0

    def is_terminal(self) -> bool:
        return wasi_isatty(self.number)

    def may_be_terminal(self) -> bool:
        """Under replay, this also holds if it was a terminal when the run was recorded."""
        return user.has_screen() or self.is_terminal()

    def read(self, most: int) -> bytes:
        raise os_error(errno.EBADF)

    def write(self, data: bytes) -> int:
        try:
            invocation.write_output(self.number, data)
            return len(data)
        except Err as failure:
            error = error_in(failure)
        if error.reason != "output-closed":
            raise as_os_error(error)
        raise OutputClosedError(errno.EPIPE, os.strerror(errno.EPIPE))

    def close(self) -> None:
        """Parley keeps its own descriptor, for its messages."""


def raise_sigpipe() -> None:
    """Python ignores the signal unless the script has said otherwise."""
    if signal.SIGPIPE in signals.handlers:
        signals.deliver(signal.SIGPIPE)


class UnopenedInput:
    """Standard input until it is first used, as opening it needs a grant."""

    def __init__(self) -> None:
        self.references = 0

    def close(self) -> None:
        """Nothing was opened."""
