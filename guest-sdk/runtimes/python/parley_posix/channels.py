"""A host stream, with what has been learned of it and not yet used."""

import itertools
import stat

from parley_world.imports import streams, types

OUTPUT, WRITABLE, EXIT = 1, 2, 4
"""The bits of `streams.Interests`."""
FIRST_TOKEN = 2**31
"""Lower ones are for the waits of conversations, which share an event loop's poller."""

_tokens = itertools.count(FIRST_TOKEN)


class Channel:
    """With no stream, it is `/dev/null`, or closed."""

    def __init__(
        self, stream: streams.Stream | None, kind: int = stat.S_IFIFO, *, can_read: bool = True, can_write: bool = True
    ) -> None:
        self.stream = stream
        self.kind = kind
        self.can_read = can_read
        self.can_write = can_write
        self.token = next(_tokens)
        self.unread = b""
        self.has_ended = stream is None
        self.has_room = stream is None
        self.status: types.ExitStatus | None = None
        self.is_blocking = True
        self.is_master = False
        """It types into a terminal, so its end is the error EIO."""
        self.references = 0

    def ready(self, interests: int) -> int:
        """Those of the interests that hold."""
        has_output = self.can_read and (self.has_ended or self.unread != b"")
        return interests & (has_output * OUTPUT | self.has_room * WRITABLE | (self.status is not None) * EXIT)

    def accept(self, happening: streams.Happening) -> None:
        if type(happening) is streams.Happening_Output:
            self.unread += happening.value
        elif isinstance(happening, streams.Happening_Exit):
            self.status = happening.value
        elif isinstance(happening, streams.Happening_Eof):
            self.has_ended = True
        else:
            self.has_room = True

    def take(self, most: int) -> bytes:
        taken, self.unread = self.unread[:most], self.unread[most:]
        return taken

    def close(self) -> None:
        if self.stream:
            # This drops the handle, whatever traceback may still refer to it.
            self.stream.__exit__(None, None, None)
        self.stream, self.has_ended, self.has_room = None, True, True
