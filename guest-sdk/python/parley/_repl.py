"""Commands in an interpreter, one at a time."""

from typing import NamedTuple

from parley_world.imports import engine, extensions

from ._conversation import Conversation
from ._errors import call
from ._match import Match
from ._patterns import add
from ._rules import REMOVE, RESET_TIMEOUT
from ._values import USUAL, Timeout, lower_timeout, text


class Reply(NamedTuple):
    """A command's output, with no echo and no prompt, and from a shell its status."""

    output: str
    status: int | None


class Repl:
    """Runs commands in `sh`, `bash`, `zsh`, `python3` or `sqlite3`, in the text view. Standing rules hold.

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
            self._engine = call(extensions.Interpreter.open, stream._engine, dialect and text(dialect))
        else:
            self._engine = call(
                extensions.Interpreter.with_prompts, stream._engine, text(prompt), continuation and text(continuation)
            )
        self._run(None, USUAL)

    def run(self, command: str, timeout: Timeout = USUAL) -> Reply:
        """Runs a command of any length and any number of lines."""
        return self._run(text(command), timeout)

    def _run(self, command: str | None, timeout: Timeout) -> Reply:
        stream = self._stream
        standing = list(stream._standing)
        rules = engine.Rules()
        for pattern, _ in standing:
            add(rules, pattern)
        try:
            call(self._engine.start, command, lower_timeout(timeout), rules)
            while isinstance(progress := call(self._engine.next), extensions.Progress_Matched):
                stream._deliver()
                found = progress.value
                stream._last = found, found.rule
                _, action = standing[found.rule]
                result = action(Match(found, found.rule, stream))
                if result is REMOVE:
                    call(self._engine.remove_match)
                elif result is RESET_TIMEOUT:
                    self._engine.reset_timeout()
        finally:
            stream._deliver()
        return Reply(progress.value.output, progress.value.status)
