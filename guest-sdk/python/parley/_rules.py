"""Patterns with their actions."""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from parley_world.imports import engine

from ._match import Match
from ._patterns import EOF, TIMEOUT, PatternLike, add
from ._values import Seconds, lower_prefer, nanos

if TYPE_CHECKING:
    from typing import Self


class Flow(enum.Enum):
    CONTINUE = enum.auto()
    RESET_TIMEOUT = enum.auto()
    REMOVE = enum.auto()


CONTINUE = Flow.CONTINUE
"""From an action: keep waiting, to the same deadline."""
RESET_TIMEOUT = Flow.RESET_TIMEOUT
"""From an action: keep waiting, with a fresh deadline."""
REMOVE = Flow.REMOVE
"""From an action: cut only the match out of the buffer, so that the output on both sides joins, and keep waiting."""

Prefer = Literal["leftmost", "earliest", "listed"]
Action = Callable[[Match], Any]
Rule = PatternLike | tuple[PatternLike] | tuple[PatternLike, Any]
"""A pattern, or a pattern and its action: a function of the match, or a constant."""


def the_match(match: Match) -> Match:
    return match


def split(rule: Rule) -> tuple[PatternLike, Action]:
    if not isinstance(rule, tuple):
        return rule, the_match
    if len(rule) == 1:
        return rule[0], the_match
    if len(rule) != 2:
        raise TypeError(f"a rule is a pattern or (pattern, action), not a tuple of {len(rule)}")
    pattern, action = rule
    if callable(action):
        return pattern, action
    return pattern, lambda _: action


def flatten(rules: Iterable[Rule | list[Any]]) -> list[Rule]:
    flat: list[Rule] = []
    for item in rules:
        if isinstance(item, list):
            flat.extend(item)
        else:
            flat.append(item)
    return flat


class Rules:
    """An ordered list of rules that is compiled once, however many calls use it.

    `prefer`, `settle` and `lines` override the conversation's own.
    """

    def __init__(
        self,
        *rules: Rule | list[Any],
        prefer: Prefer | None = None,
        settle: Seconds | None = None,
        lines: bool | None = None,
    ) -> None:
        self._rules = [split(rule) for rule in flatten(rules)]
        self._options = prefer, settle, lines
        self._compiled: engine.Rules | None = None
        """Of exactly `_rules`, with nothing ahead of them or behind."""

    def add(self, pattern: PatternLike, action: Any = the_match) -> Self:
        """Adds a rule at the end."""
        self._rules.append(split((pattern, action)))
        self._compiled = None
        return self

    def otherwise(self, action: Any) -> Self:
        """Adds the default action, for a timeout or EOF that no earlier rule takes."""
        return self.add(TIMEOUT, action).add(EOF, action)

    def _compile(self, ahead: Sequence[PatternLike], behind: Sequence[PatternLike]) -> engine.Rules:
        if self._compiled and not ahead and not behind:
            return self._compiled
        compiled = engine.Rules()
        own = [pattern for pattern, _ in self._rules] or [EOF]
        for pattern in (*ahead, *own, *behind):
            add(compiled, pattern)
        prefer, settle, lines = self._options
        if prefer is not None:
            compiled.set_prefer(lower_prefer(prefer))
        if settle is not None:
            compiled.set_settle(nanos(settle))
        if lines is not None:
            compiled.set_lines(bool(lines))
        if not ahead and not behind:
            self._compiled = compiled
        return compiled


RulesLike = Rules | Iterable[Rule]


def as_rules(rules: RulesLike) -> Rules:
    return rules if isinstance(rules, Rules) else Rules(*rules)
