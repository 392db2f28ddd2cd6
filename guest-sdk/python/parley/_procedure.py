"""Steps in sequence and alternatives, freely mixed."""

from dataclasses import dataclass

from ._conversation import Conversation
from ._errors import Error
from ._match import Match
from ._patterns import PatternLike
from ._rules import Rule, split
from ._values import USUAL, Timeout

Begun = tuple[int, Match]
"""Which of a procedure's openings has matched already."""


@dataclass(frozen=True)
class Procedure:
    """Made by `each` or `any_of`. What its actions return is ignored."""

    parts: tuple["Procedure | Rule", ...]
    is_choice: bool

    def run(self, stream: Conversation, timeout: Timeout = USUAL) -> Match | None:
        """Runs it, with `timeout` for each wait, and gives the last match. An error names its step."""
        path: list[str] = []
        try:
            return _walk(self, stream, timeout, None, path)
        except Error as error:
            if path:
                error.args = (f"step {'.'.join(path)}: {error}",)
            raise


def each(*steps: Procedure | Rule) -> Procedure:
    """All of these, in order."""
    return Procedure(tuple(step for step in steps if _openings(step)), is_choice=False)


def any_of(*choices: Procedure | Rule) -> Procedure:
    """The one of these whose first pattern matches first."""
    return Procedure(choices, is_choice=True)


def _openings(part: Procedure | Rule) -> list[PatternLike]:
    if not isinstance(part, Procedure):
        return [split(part)[0]]
    first_parts = part.parts if part.is_choice else part.parts[:1]
    return [pattern for inner in first_parts for pattern in _openings(inner)]


def _walk(
    part: Procedure | Rule, stream: Conversation, timeout: Timeout, begun: Begun | None, path: list[str]
) -> Match | None:
    if isinstance(part, Procedure) and not part.is_choice:
        last = None
        for number, step in enumerate(part.parts, 1):
            path.append(str(number))
            last = _walk(step, stream, timeout, begun if number == 1 else None, path)
            path.pop()
        return last
    if begun is None:
        openings = _openings(part)
        if not openings:
            return None
        match = stream.expect(openings, timeout=timeout)
        begun = match.index, match
    opening, match = begun
    if not isinstance(part, Procedure):
        _, action = split(part)
        action(match)
        return match
    for choice in part.parts:
        if opening < len(_openings(choice)):
            return _walk(choice, stream, timeout, (opening, match), path)
        opening -= len(_openings(choice))
    return match
