"""What a rule gives when it fires."""

from typing import TYPE_CHECKING

from parley_world.imports import engine, types

from ._values import decode

if TYPE_CHECKING:
    from ._conversation import Conversation


Found = engine.Match | list[str]
"""The engine's whole record, or the texts that `start-plain` gave."""


class ExitStatus(int):
    """How a program ended, as the number that a shell gives: 128 + N for signal N."""

    signal: int | None = None
    """The signal that ended it, if one did."""


def lift_status(status: types.ExitStatus | None) -> ExitStatus | None:
    if status is None:
        return None
    if isinstance(status, types.ExitStatus_Exited):
        return ExitStatus(status.value)
    lifted = ExitStatus(128 + status.value)
    lifted.signal = status.value
    return lifted


class Match:
    """A rule that fired. Text has invalid UTF-8 replaced; `raw` and `raw_before` are exact."""

    def __init__(self, found: Found, index: int, stream: "Conversation") -> None:
        self._given = found
        self.index = index
        """Which rule or pattern fired, counting from 0 and leaving standing rules out."""
        self.stream = stream
        """The conversation that it fired in."""

    @property
    def _found(self) -> engine.Match:
        if isinstance(self._given, list):
            before, text, *texts = map(str.encode, self._given)
            groups = [engine.Group(None, each) for each in texts]
            passage = engine.Passage_Bytes(before)
            self._given = engine.Match(0, self.index, engine.Cause.TEXT, passage, text, b"", groups, 0, None)
        return self._given

    @property
    def cause(self) -> str:
        """`text`, `screen`, `eof`, `exit`, `timeout`, `idle` or `input`."""
        return "input" if self._found.cause is engine.Cause.OTHER else self._found.cause.name.lower()

    @property
    def member(self) -> int:
        """The stream's place among all that were given to a `Many`."""
        return self._found.member

    @property
    def text(self) -> str:
        """The matched text. Empty for an event."""
        return self[0]

    @property
    def before(self) -> str:
        """The output ahead of the match. For an event, the whole buffer."""
        return self._given[0] if isinstance(self._given, list) else decode(self.raw_before)

    @property
    def raw_before(self) -> bytes:
        found = self._found
        if isinstance(found.before, engine.Passage_Held):
            found.before = engine.Passage_Bytes(found.before.value.take())
        return found.before.value

    @property
    def after(self) -> str:
        """In `lines` mode, the rest of the line with its ending."""
        return decode(self._found.after)

    @property
    def dropped(self) -> int:
        """How many bytes ahead of `before` were lost to the buffer limit."""
        return self._found.dropped

    @property
    def status(self) -> ExitStatus | None:
        """For `EXIT`, how the program ended."""
        return lift_status(self._found.status)

    def raw(self, group: int | str = 0) -> bytes | None:
        """A group's exact bytes, or `None` if it took no part."""
        if group == 0:
            return self._found.text
        for number, found in enumerate(self._found.groups, 1):
            if group in (number, found.name):
                return found.text
        raise IndexError(f"the match has no group {group!r}")

    def group(self, group: int | str = 0) -> str | None:
        """A group by number or name, or `None` if it took no part."""
        raw = self.raw(group)
        return None if raw is None else decode(raw)

    def __getitem__(self, group: int | str) -> str:
        """A group by number or name. One that took no part is empty."""
        given = self._given
        if type(given) is list and type(group) is int and 0 <= group < len(given) - 1:
            return given[group + 1]
        return self.group(group) or ""

    def groups(self) -> tuple[str | None, ...]:
        return tuple(self.group(number + 1) for number in range(len(self._found.groups)))

    def groupdict(self) -> dict[str, str | None]:
        return {found.name: self.group(found.name) for found in self._found.groups if found.name}

    def __repr__(self) -> str:
        return f"<parley.Match index={self.index} cause={self.cause} text={self.text!r}>"
