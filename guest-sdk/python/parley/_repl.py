"""Commands in an interpreter, one at a time."""

from typing import NamedTuple

from parley_world.imports import engine

from ._conversation import Conversation
from ._errors import call
from ._values import USUAL, Timeout, lower_timeout, text


class Reply(NamedTuple):
    """A command's output, with no echo and no prompt, and from a shell its status."""

    output: str
    status: int | None


class Repl:
    """Runs commands in `sh`, `bash`, `python3` or `sqlite3`. It puts the stream in the text view.

    The program's name gives the dialect, unless `dialect` does. For any other interpreter that
    echoes, give the literal `prompt` and `continuation` that it shows.
    """

    def __init__(
        self,
        stream: Conversation,
        dialect: str | None = None,
        *,
        prompt: str | None = None,
        continuation: str | None = None,
    ) -> None:
        self._stream = stream
        if prompt is None:
            self._engine = call(engine.Repl.open, stream._engine, dialect and text(dialect))
        else:
            self._engine = call(
                engine.Repl.with_prompts, stream._engine, text(prompt), continuation and text(continuation)
            )

    def run(self, command: str, timeout: Timeout = USUAL) -> Reply:
        """Runs a command of any length and any number of lines."""
        try:
            reply = call(self._engine.run, text(command), lower_timeout(timeout))
        finally:
            self._stream._deliver()
        return Reply(reply.output, reply.status)
