"""What a rule waits for. A `str` or `bytes` is literal text."""

import re
from dataclasses import dataclass

from parley_world.imports import engine, extensions

from ._errors import call
from ._native import translate
from ._values import Data, Seconds, data, nanos, text


@dataclass(frozen=True)
class Pattern:
    """A regex or an event. Make one with `regex`, `screen` or `idle`, or use a constant."""

    kind: str
    source: str = ""
    quiet: int = 0
    style: str | None = None

    def __hash__(self) -> int:
        return hash(self.source)


PatternLike = Pattern | Data | re.Pattern[str] | re.Pattern[bytes]

EOF = Pattern("eof")
"""The output has ended. Consumes the buffer, which is the match's `before`."""
EXIT = Pattern("exit")
"""The program has ended, and what it wrote has been tried. Consumes the buffer."""
TIMEOUT = Pattern("timeout")
"""The deadline has passed. The buffer is the match's `before`, and stays."""
INPUT = Pattern("input")
"""The program is waiting to be typed to. Where that cannot be known, as behind `ssh`, the wait is an error."""


def regex(source: str | re.Pattern[str] | re.Pattern[bytes]) -> Pattern:
    """A regex in the syntax of Rust's `regex` crate, multi-line."""
    return Pattern("regex", _source(source))


def screen(source: str | re.Pattern[str], *, style: str | None = None) -> Pattern:
    """A regex on the rendered screen, in the text view. It consumes nothing.

    With a `style` such as `reverse` or `bold fg=red`, only text in that style is seen.
    """
    return Pattern("screen", _source(source), style=None if style is None else text(style))


def idle(quiet: Seconds) -> Pattern:
    """Nothing has arrived for this long."""
    return Pattern("idle", quiet=nanos(quiet))


def _source(source: str | re.Pattern[str] | re.Pattern[bytes]) -> str:
    return text(translate(source) if isinstance(source, re.Pattern) else source)


def can_repeat(pattern: object) -> bool:
    """Whether a wait keeps nothing of it from one call to the next."""
    if isinstance(pattern, Pattern):
        return pattern.kind not in ("screen", "idle", "input")
    return isinstance(pattern, str | bytes | re.Pattern)


def add(rules: engine.Rules, pattern: PatternLike) -> None:
    if isinstance(pattern, re.Pattern):
        pattern = regex(pattern)
    if isinstance(pattern, str | bytes | bytearray):
        call(rules.add_literal, data(pattern))
    elif not isinstance(pattern, Pattern):
        raise TypeError(f"a pattern is text, a regex or an event, not {type(pattern).__name__}")
    elif pattern.style is not None:
        call(extensions.add_styled, rules, pattern.source, pattern.style)
    elif pattern.kind == "regex":
        call(rules.add_regex, pattern.source)
    elif pattern.kind == "screen":
        call(rules.add_screen, pattern.source)
    elif pattern.kind == "input":
        call(extensions.add_input, rules)
    elif pattern.kind == "idle":
        rules.add_idle(pattern.quiet)
    else:
        {"eof": rules.add_eof, "exit": rules.add_exit, "timeout": rules.add_timeout}[pattern.kind]()
