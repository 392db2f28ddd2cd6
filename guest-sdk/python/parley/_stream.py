"""The half of a conversation that does not wait: sending, the buffer, the program and its terminal."""

from __future__ import annotations

import codecs
import io
import signal as signals
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict

from componentize_py_types import Err
from parley_world.imports import engine, extensions, processes, streams, terminals

from . import _lines
from ._errors import ClosedError, InvalidError, call, lift
from ._loop import Waiter
from ._match import ExitStatus, lift_status
from ._rules import Prefer
from ._values import Data, Seconds, count, data, decode, lower_prefer, lower_size, nanos, text

if TYPE_CHECKING:
    from typing import Self, Unpack

PIECE = 16 << 10
CTRL_RIGHT_BRACKET = 0x1D
DTR = 0x002
RTS = 0x004


class Options(TypedDict, total=False):
    timeout: Seconds | None
    prefer: Prefer
    settle: Seconds
    lines: bool
    max_read: int
    buffer_limit: int
    view: Literal["raw", "text", "rendered"]
    encoding: str
    typing_delay: Seconds
    send_delay: Seconds
    line_ending: Literal["cr", "lf", "crlf"]
    escape_key: str | None
    mirror: bool
    verbose: IO[Any] | Callable[[bytes], object] | None


class Screen(NamedTuple):
    """The rendered rows, joined by newlines, and the cursor, counting from 0."""

    text: str
    row: int
    column: int
    alternate: bool

    def __contains__(self, item: object) -> bool:
        return item in self.text if isinstance(item, str) else item in self[1:]

    def __str__(self) -> str:
        return self.text


@dataclass
class OwnSource:
    read: Callable[[int], Data | None] | None
    write: Callable[[bytes], object] | None
    is_canned: bool = False


def writer_for(sink: IO[Any] | Callable[[bytes], object]) -> Callable[[bytes], object]:
    """Writes to a function, or to a file of either kind."""
    if callable(sink):
        return sink
    decoder = codecs.getincrementaldecoder("utf-8")("replace") if isinstance(sink, io.TextIOBase) else None

    def write(raw: bytes) -> None:
        sink.write(decoder.decode(raw) if decoder else raw)
        sink.flush()

    return write


class Stream:
    __slots__ = (
        "_engine",
        "_escape_key",
        "_kept_waits",
        "_max_read",
        "_mirror",
        "_own",
        "_sent",
        "_stream",
        "_verbose",
        "_waiter",
    )

    def __init__(self, source: streams.Stream | OwnSource) -> None:
        self._own: OwnSource | None = None
        self._stream: streams.Stream | None = None
        """Exactly one of this and `_own` is set."""
        if isinstance(source, OwnSource):
            self._own = source
            self._engine = engine.Conversation.fed(source.is_canned)
        else:
            self._stream = source
            self._engine = engine.Conversation(source)
        self._max_read = PIECE
        self._mirror = False
        self._sent = b""
        self._waiter: Waiter | None = None
        """Set while a task is suspended in a wait on this conversation."""
        self._kept_waits: dict[tuple[object, ...], engine.Wait] = {}
        """Waits that can serve again, by their patterns. Each was made under the present options."""
        self._escape_key: int | None = CTRL_RIGHT_BRACKET
        self._verbose: Callable[[bytes], object] | None = None

    def configure(self, **options: Unpack[Options]) -> Self:
        """Sets options. `given`, `spawn` and the others take the same ones."""
        conversation = self._engine
        self._kept_waits.clear()
        setters: dict[str, Callable[[Any], None]] = {
            "timeout": lambda limit: conversation.set_timeout(None if limit is None else nanos(limit)),
            "prefer": lambda name: conversation.set_prefer(lower_prefer(name)),
            "settle": lambda quiet: conversation.set_settle(nanos(quiet)),
            "lines": lambda on: conversation.set_lines(bool(on)),
            "max_read": self._set_max_read,
            "buffer_limit": lambda limit: conversation.set_buffer_limit(count(limit, 64)),
            "view": lambda name: conversation.set_view(text(name)),
            "encoding": lambda label: conversation.set_encoding(text(label)),
            "typing_delay": lambda delay: conversation.set_typing_delay(nanos(delay)),
            "send_delay": lambda delay: extensions.set_send_delay(conversation, nanos(delay)),
            "line_ending": lambda name: extensions.set_line_ending(conversation, text(name)),
            "escape_key": self._set_escape_key,
            "mirror": self._set_mirror,
            "verbose": self._set_verbose,
        }
        for name, value in options.items():
            if name not in setters:
                raise TypeError(f"unknown option {name!r}; the options are {', '.join(setters)}")
            call(setters[name], value)
        return self

    def _set_max_read(self, limit: int) -> None:
        self._engine.set_max_read(count(limit, 32))
        self._max_read = min(limit, PIECE)

    def _set_escape_key(self, name: str | None) -> None:
        if name is None or name == "none":
            self._escape_key = None
        else:
            self._escape_key = extensions.key_byte(text(name))

    def _set_mirror(self, on: bool) -> None:
        self._mirror = bool(on)
        if self._stream:
            sys.stdout.flush()
            self._stream.set_mirror(self._mirror)

    def _set_verbose(self, sink: IO[Any] | Callable[[bytes], object] | None) -> None:
        self._verbose = None if sink is None else writer_for(sink)
        self._engine.set_transcript(sink is not None)

    def send(self, content: Data) -> None:
        """Sends all of it, reading into the buffer while it waits for room. Only a `str` is encoded."""
        if isinstance(content, str):
            call(self._engine.send, data(content))
        else:
            call(extensions.send_bytes, self._engine, data(content), False)
        self._deliver()

    def send_line(self, line: Data = "") -> None:
        """Sends the text and a line ending: by default CR on a terminal, and LF elsewhere."""
        # Written out, as the helpers would take as long as the send.
        if _lines.is_on:
            _lines.note_line()
        try:
            if isinstance(line, str):
                self._engine.send_line(line.encode("utf-8", "surrogateescape"))
            else:
                extensions.send_bytes(self._engine, data(line), True)
        except Err as failure:
            raise lift(failure.value) from None
        if self._waiter or self._verbose or self._own:
            self._deliver()

    def send_keys(self, *names: str) -> None:
        """Presses keys by name, such as `up`, `f5`, `ctrl-c` or `alt-x`."""
        call(self._engine.send_keys, [text(name) for name in names])
        self._deliver()

    def send_secret(self, name: str, *, enter: bool = True) -> None:
        """Sends a secret that the operator gave with `--secret`, and a line ending unless `enter` is false."""
        if enter:
            call(self._engine.send_secret, text(name))
        else:
            extensions.pause_before_send(self._engine)
            call(self._host_stream().write_secret, text(name))

    def send_eof(self) -> None:
        """Ends the input: types Ctrl-D on a terminal, and otherwise closes the writing side."""
        extensions.pause_before_send(self._engine)
        if self._own:
            self._own.write = None
        else:
            call(self._host_stream().write_eof)

    def send_break(self) -> None:
        """Sends a break on a serial line."""
        extensions.pause_before_send(self._engine)
        call(self._host_stream().write_break)

    def set_dtr(self, on: bool) -> None:
        """Turns a serial line's DTR on or off."""
        self._set_modem_line(DTR, on)

    def set_rts(self, on: bool) -> None:
        """Turns a serial line's RTS on or off."""
        self._set_modem_line(RTS, on)

    def _set_modem_line(self, line: int, on: bool) -> None:
        extensions.pause_before_send(self._engine)
        if on:
            call(terminals.set_modem_lines, self._host_stream(), line, 0)
        else:
            call(terminals.set_modem_lines, self._host_stream(), 0, line)

    @property
    def sent(self) -> str:
        """All that was sent to canned input."""
        self._sent += self._engine.take_sent()
        return decode(self._sent)

    def catch_up(self) -> Self:
        """Reads what has already arrived, so that the buffer and the screen are current after a sleep."""
        self._engine.catch_up()
        self._deliver()
        return self

    @property
    def buffer(self) -> str:
        """The output that was read and not yet consumed."""
        return decode(self._engine.buffer())

    def clear_buffer(self) -> str:
        """Empties the buffer, and gives what it held."""
        return decode(self._engine.clear())

    @property
    def screen(self) -> Screen:
        """The screen as drawn by the output read so far. Needs the text view."""
        drawn = call(self._engine.get_screen)
        return Screen(drawn.text, drawn.row, drawn.column, drawn.alternate)

    @property
    def name(self) -> str:
        """The program's name, the address or the path."""
        return self._stream.name() if self._stream else "the script's own source"

    @property
    def is_terminal(self) -> bool:
        return self._stream is not None and self._stream.is_terminal()

    @property
    def size(self) -> tuple[int, int]:
        """The terminal's columns and rows."""
        size = call(self._host_stream().get_size)
        return size.columns, size.rows

    def resize(self, columns: int, rows: int) -> None:
        """Resizes the terminal and the emulated screen."""
        call(self._engine.resize, lower_size(columns, rows))

    @property
    def echo(self) -> bool:
        """Whether the terminal echoes what is typed. It can be set."""
        return call(self._host_stream().echo)

    @echo.setter
    def echo(self, on: bool) -> None:
        call(self._host_stream().set_echo, bool(on))

    @property
    def modes(self) -> terminals.Modes:
        """The terminal's `input`, `output`, `control` and `local` bits, as in `termios`, and its `characters`."""
        return call(terminals.get_modes, self._host_stream())

    @modes.setter
    def modes(self, modes: terminals.Modes) -> None:
        call(terminals.set_modes, self._host_stream(), modes)

    @property
    def pid(self) -> int | None:
        return processes.pid(self._stream) if self._stream else None

    @property
    def status(self) -> ExitStatus | None:
        """How the program ended, if it has. Does not wait."""
        return lift_status(processes.status(self._stream)) if self._stream else None

    def kill(self, signal: str | int = "TERM") -> None:
        """Sends the program a signal, by name or number."""
        name = signal.name if isinstance(signal, signals.Signals) else str(signal)
        call(processes.signal, self._host_stream(), text(name))

    def close(self) -> ExitStatus | None:
        """Hangs up, kills the program if it is still there after 1 s, and gives its status."""
        if self._own:
            self._own.read = None
            self._own.write = None
            self._engine.feed_eof()
        return lift_status(self._stream.close()) if self._stream else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<parley.Conversation {self.name}>"

    def _host_stream(self) -> streams.Stream:
        if self._stream is None:
            raise InvalidError("the script's own source is not a program or a terminal")
        return self._stream

    def _feed(self) -> None:
        if self._own is None or self._own.read is None:
            return
        piece = self._own.read(self._max_read)
        if piece:
            self._engine.feed(data(piece))
            if self._mirror:
                sys.stdout.flush()
                sys.stdout.buffer.write(data(piece))
        elif piece is not None:
            self._engine.feed_eof()

    def _deliver(self) -> None:
        # A send can read output that another task is waiting for.
        if self._waiter and not self._waiter.woken.done():
            self._waiter.woken.set_result(None)
        if self._verbose and (transcript := self._engine.take_transcript()):
            self._verbose(transcript)
        if self._own and not self._own.is_canned and (sent := self._engine.take_sent()):
            if self._own.write is None:
                raise ClosedError("cannot send to the script's own source: its input is closed")
            self._own.write(sent)
