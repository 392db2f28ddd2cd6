"""Where conversations come from."""

from __future__ import annotations

import io
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any

from parley_world.imports import application, invocation, processes, streams, user

from ._conversation import Conversation
from ._errors import call
from ._stream import Options, OwnSource, writer_for
from ._values import Data, data, lower_size, text

if TYPE_CHECKING:
    from typing import Unpack

_given: dict[str | None, Conversation] = {}


def given(name: str | None = None, *, size: tuple[int, int] = (80, 24), **options: Unpack[Options]) -> Conversation:
    """The stream on the command line, or the one of `stream_names` with this name. Every call gives the same one.

    If this call starts a program on a terminal, `size` is its columns and rows.
    """
    if name not in _given:
        if name is None:
            stream = call(streams.given_with_size, lower_size(*size))
        else:
            stream = call(application.given_by_name, text(name), lower_size(*size))
        _given[name] = Conversation(stream)
    return _given[name].configure(**options)


def stream_names() -> list[str]:
    """The names that `given` accepts."""
    return application.stream_names()


def has_given() -> bool:
    """Whether the command line names a stream."""
    return invocation.has_given()


def secret_names() -> list[str]:
    """The names that `send_secret` accepts."""
    return invocation.secret_names()


def spawn(
    argv: str | Iterable[str | os.PathLike[str]],
    *,
    size: tuple[int, int] = (80, 24),
    pipes: bool = False,
    separate_stderr: bool = False,
    cwd: str | os.PathLike[str] | None = None,
    env: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Conversation:
    """Starts a program. Needs `--allow-spawn`. A string is split into words, but no shell runs it.

    With `separate_stderr`, the result's `stderr` is a second conversation.
    """
    words = shlex.split(argv) if isinstance(argv, str) else argv
    command = processes.Command([text(os.fspath(word)) for word in words])
    command.set_size(lower_size(*size))
    if pipes:
        command.use_pipes()
    if cwd is not None:
        command.set_folder(text(os.fspath(cwd)))
    for name, value in (env or {}).items():
        command.set_env(text(name), text(value))
    if not separate_stderr:
        return Conversation(call(command.spawn)).configure(**options)
    reading, writing = call(processes.pipe)
    with writing:
        command.redirect(2, writing)
        program = Conversation(call(command.spawn)).configure(**options)
    program.stderr = Conversation(reading).configure(**options)
    return program


def standard_input(**options: Unpack[Options]) -> Conversation:
    """Needs `--allow-stdin`."""
    return Conversation(call(user.input)).configure(**options)


def user_terminal(**options: Unpack[Options]) -> Conversation:
    """The user's terminal, which is put back as it was when the run ends. Needs `--allow-interact`."""
    return Conversation(call(user.terminal)).configure(**options)


def signals(*names: str) -> Conversation:
    """Handles these signals. Each that comes is a line such as `SIGINT`."""
    stream = call(user.signals)
    for name in names:
        call(user.handle_signal, stream, text(name), True)
    return Conversation(stream)


def connect(address: str, **options: Unpack[Options]) -> Conversation:
    """Connects to `unix:PATH` or `tcp:HOST:PORT`. Needs `--allow-connect`."""
    return Conversation(call(streams.connect, text(address))).configure(**options)


def canned(content: Data, **options: Unpack[Options]) -> Conversation:
    """Canned input from memory. It never times out, and `sent` shows what it was sent."""
    return Conversation(OwnSource(io.BytesIO(data(content)).read, None, is_canned=True)).configure(**options)


def from_functions(
    read: Callable[[int], Data | None], write: Callable[[bytes], object], **options: Unpack[Options]
) -> Conversation:
    """A conversation with two functions. `read(most)` gives output, nothing at EOF, or `None` for none yet."""
    return Conversation(OwnSource(read, write)).configure(**options)


def from_io(reader: IO[Any], writer: IO[Any], **options: Unpack[Options]) -> Conversation:
    """A conversation with two files, in text or binary mode."""
    return from_functions(reader.read, writer_for(writer), **options)
