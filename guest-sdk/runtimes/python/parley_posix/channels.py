"""A host stream, with what has been learned of it and not yet used."""

import itertools
import stat
from collections.abc import Callable

from parley_world.imports import streams, types

from .errors import is_old

OUTPUT, WRITABLE, EXIT = 1, 2, 4
"""The bits of `streams.Interests`. A wait for `OUTPUT` moves the bytes into `Channel.unread`."""
READABLE = 8
"""Like `OUTPUT`, but the bytes stay in the stream."""
MAX_READ = 65536
FIRST_TOKEN = 2**31
"""Lower ones are for the waits of conversations, which share an event loop's poller."""
TOKENS = itertools.count(FIRST_TOKEN)


class Channel:
    """With no stream, it is `/dev/null`, or closed."""

    def __init__(
        self, stream: streams.Stream | None, kind: int = stat.S_IFIFO, *, can_read: bool = True, can_write: bool = True
    ) -> None:
        self.stream = stream
        self.kind = kind
        self.can_read = can_read
        self.can_write = can_write
        self.token = next(TOKENS)
        self.unread = b""
        """Taken from the stream, and not yet given to the script."""
        self.read_size = MAX_READ
        """The most that a wait for `OUTPUT` takes. Only `waiting.set_read_size` changes it."""
        self.is_readable = False
        """What the last wait for `READABLE` found. Each wait clears it first, as a program may have read since."""
        self.has_ended = stream is None
        self.has_failed = False
        """The script has been given the error that ended a socket's output."""
        self.has_room = stream is None
        self.status: types.ExitStatus | None = None
        self.is_blocking = True
        self.read_timeout: float | None = None
        """On a terminal whose VMIN is 0: the seconds after which a read gives nothing."""
        self.is_master = False
        """It types into a terminal, so its end is the error EIO."""
        self.references = 0
        """How many descriptors stand for it."""

    def reads_ahead(self) -> bool:
        """Whether to take more than the script has asked for. A program may share any other stream."""
        return self.is_master or self.kind == stat.S_IFSOCK or is_old()

    def ready(self, interests: int) -> int:
        """Those of the interests that hold."""
        holding = 0
        if self.can_read and (self.unread or self.has_ended):
            holding = OUTPUT | READABLE
        elif self.is_readable:
            holding = READABLE
        if self.has_room and self.can_write:
            holding |= WRITABLE
        if self.status is not None:
            holding |= EXIT
        return interests & holding

    def accept(self, happening: streams.Happening) -> None:
        if type(happening) is streams.Happening_Output:
            if happening.value:
                self.unread += happening.value
            else:
                self.is_readable = True
        elif isinstance(happening, streams.Happening_Exit):
            self.status = happening.value
        elif isinstance(happening, streams.Happening_Eof):
            self.has_ended = True
        elif isinstance(happening, streams.Happening_Writable):
            self.has_room = True

    def take(self, most: int) -> bytes:
        taken = self.unread[:most]
        self.unread = self.unread[most:]
        return taken

    def close(self) -> None:
        if self.stream:
            # This drops the handle, whatever traceback may still refer to it.
            self.stream.__exit__(None, None, None)
        self.stream = None
        self.has_ended = True
        self.has_room = True


class Condition(Channel):
    """Lets a wait be for something that the script's own code brings about, such as a free lock."""

    def __init__(self, holds: Callable[[], bool]) -> None:
        super().__init__(None)
        self.holds = holds

    def ready(self, interests: int) -> int:
        return interests if self.holds() else 0
