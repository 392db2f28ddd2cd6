"""The ways to wait on a conversation, and to hand it to the user."""

import sys
from typing import Any, cast

from parley_world.imports import engine, extensions, streams

from . import _lines
from ._display import Displayed
from ._errors import EofError, call
from ._match import ExitStatus, Found, Match
from ._patterns import EOF, EXIT, TIMEOUT, PatternLike, add, can_repeat
from ._rules import CONTINUE, Action, Prefer, Rule, Rules, RulesLike, as_rules, split
from ._stream import OwnSource
from ._values import USUAL, USUAL_LOWERED, Seconds, Timeout, lower_timeout
from ._wait import Wait

MOST_KEPT_WAITS = 4


def _without_actions(patterns: tuple[PatternLike | list[Any], ...]) -> list[Rule]:
    rules: list[Rule] = []
    for item in patterns:
        if isinstance(item, list | tuple):
            rules.extend((pattern,) for pattern in item)
        else:
            rules.append((item,))
    return rules


class Conversation(Displayed):
    """A program, socket or other source, with what it has said and is yet to be matched.

    A timeout is in seconds. `None` waits for ever, and zero or less takes what has arrived.
    """

    __slots__ = ("__weakref__", "_keyboard", "_last", "_standing", "stderr")

    def __init__(self, source: streams.Stream | OwnSource) -> None:
        super().__init__(source)
        self.stderr: Conversation | None = None
        """The program's standard error, if it was started with `separate_stderr`."""
        self._standing: list[tuple[PatternLike, Action]] = []
        self._last: tuple[Found, int] | None = None
        """What last fired, and its index. Not a `Match`, which would keep this conversation alive."""
        self._keyboard: Conversation | None = None
        """Set from `hand_over` until `leave`."""

    def parley(
        self,
        *rules: Rule | Rules | list[Any],
        timeout: Timeout = USUAL,
        prefer: Prefer | None = None,
        settle: Seconds | None = None,
        lines: bool | None = None,
    ) -> Any:
        """Reads until a rule fires and runs its action, until an action gives a value.

        A rule with no action gives the match. With no rules, this reads to EOF.
        """
        return self._wait_for(rules, prefer, settle, lines).run(timeout, may_end=False)

    async def parley_async(
        self,
        *rules: Rule | Rules | list[Any],
        timeout: Timeout = USUAL,
        prefer: Prefer | None = None,
        settle: Seconds | None = None,
        lines: bool | None = None,
    ) -> Any:
        """Like `parley`, while other tasks run. An action may be `async`."""
        return await self._wait_for(rules, prefer, settle, lines).run_async(timeout)

    def _wait_for(
        self,
        rules: tuple[Rule | Rules | list[Any], ...],
        prefer: Prefer | None,
        settle: Seconds | None,
        lines: bool | None,
    ) -> Wait:
        has_options = prefer is not None or settle is not None or lines is not None
        if len(rules) == 1 and isinstance(rules[0], Rules) and not has_options:
            chosen = rules[0]
        else:
            listed = [list(rule._rules) if isinstance(rule, Rules) else rule for rule in rules]
            chosen = Rules(*listed, prefer=prefer, settle=settle, lines=lines)
        wait = Wait()
        wait.add(self, chosen)
        return wait

    def expect(
        self, *patterns: PatternLike | list[Any], timeout: Timeout = USUAL, prefer: Prefer | None = None
    ) -> Match:
        """Waits for any of the patterns. The match's `index` says which."""
        if _lines.is_on:
            _lines.note_line()
        if len(patterns) == 1 and type(patterns[0]) is list and list not in map(type, patterns[0]):
            patterns = tuple(patterns[0])
        # Shortcut: an engine's wait that has ended in a match of text serves again for the same patterns.
        is_repeatable = prefer is None and not self._standing
        try:
            kept = self._kept_waits.pop(patterns, None) if is_repeatable else None
        except TypeError:
            # A pattern cannot be hashed.
            kept = None
            is_repeatable = False
        if kept is None:
            wait = self._wait_for((_without_actions(patterns),), prefer, None, None)
            if not is_repeatable or not patterns or not all(map(can_repeat, patterns)):
                return cast(Match, wait.run(timeout, may_end=False))
            kept = wait.handle
            if len(self._kept_waits) >= MOST_KEPT_WAITS:
                oldest = next(iter(self._kept_waits))
                del self._kept_waits[oldest]
        plain = extensions.start_plain(kept, USUAL_LOWERED if timeout is USUAL else lower_timeout(timeout))
        if plain is None:
            match: Match = Wait.resuming(kept, self, len(patterns)).finish(may_end=False)
            if match._found.cause is not engine.Cause.TEXT:
                return match
        else:
            index, texts = plain
            self._last = texts, index
            match = Match(texts, index, self)
        self._kept_waits[patterns] = kept
        return match

    async def expect_async(
        self, *patterns: PatternLike | list[Any], timeout: Timeout = USUAL, prefer: Prefer | None = None
    ) -> Match:
        """Like `expect`, while other tasks run."""
        match: Match = await self.parley_async(_without_actions(patterns), timeout=timeout, prefer=prefer)
        return match

    def try_expect(self, *patterns: PatternLike | list[Any], timeout: Timeout = USUAL) -> Match | None:
        """Like `expect`, but a timeout or EOF gives `None` and keeps the buffer."""
        try:
            match: Match | None = self.parley(*patterns, (TIMEOUT, None), timeout=timeout)
        except EofError:
            return None
        return match

    def read_line(self, timeout: Timeout = USUAL) -> str | None:
        """The next line without its ending, or `None` at the end of the output."""
        match: Match = self.parley("\n", EOF, timeout=timeout, lines=False)
        if match.index != 0 and not match.before:
            return None
        return match.before.rstrip("\r")

    def read_to_end(self, timeout: Timeout = USUAL) -> str:
        """All the output that is left."""
        return self.expect(EOF, timeout=timeout).before

    def wait(self, timeout: Timeout = USUAL) -> ExitStatus | None:
        """Reads until the program has ended, and gives its status. `before` is its last output."""
        return self.expect(EXIT, timeout=timeout).status

    def soft_close(self, timeout: Timeout = USUAL) -> ExitStatus | None:
        """Reads to the end, waits for any program, closes, and gives the program's status."""
        if self.expect(EOF, EXIT, timeout=timeout).cause == "eof" and self.pid is not None:
            last = self._last
            self.wait(timeout)
            self._last = last
        return self.close()

    def always(self, pattern: PatternLike, action: Any = CONTINUE) -> None:
        """Adds a standing rule. It is tried ahead of the rules of every later call, and continues."""
        add(engine.Rules(), pattern)
        self._standing.append(split((pattern, action)))

    def clear_always(self) -> None:
        self._standing = []

    @property
    def last_match(self) -> Match | None:
        """The last rule that fired here."""
        return Match(*self._last, self) if self._last else None

    @property
    def before(self) -> str:
        """The output ahead of the last match."""
        return Match(*self._last, self).before if self._last else ""

    def interact(self, output: RulesLike = (), typed: RulesLike = ()) -> Any:
        """Gives the program to the user until they type the escape key (Ctrl-]) or it ends.

        The rules watch each direction, and an action that gives a value takes the program back. Needs
        `--allow-interact`.
        """
        user_has_left = object()
        keyboard = self.hand_over()
        wait = Wait()
        try:
            wait.add(self, as_rules(output), unruled=lambda _: CONTINUE, standing=False)
            wait.add(keyboard, as_rules(typed), unruled=lambda _: user_has_left, at_eof=lambda _: user_has_left)
            result = wait.run(None, may_end=True)
        finally:
            self.leave()
        if result is not user_has_left:
            return result
        self.clear_buffer()
        return None

    def hand_over(self) -> "Conversation":
        """Gives the program to the user, who is served whenever the script waits or sleeps.

        Returns the keyboard at once. It reaches EOF when the user has left.
        """
        sys.stdout.flush()
        self._keyboard = Conversation(call(self._host_stream().interact, self._engine.buffer(), self._escape_key))
        return self._keyboard

    @property
    def is_interacting(self) -> bool:
        return self._stream is not None and self._stream.is_interacting()

    def leave(self) -> None:
        """Takes the program back, and restores the user's terminal."""
        if self._keyboard:
            self._keyboard.close()
            self._keyboard = None
