"""Writes a compiled `re` pattern in the engine's syntax, from the tree that Python's own parser makes.

It then means what it does under `re.MULTILINE`, or is refused. Without that flag, `^` and `$` are the
engine's own, which know CR as well as LF.
"""

import functools
import importlib
import re
import string
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from ._errors import InvalidError

_IS_PACKAGE = hasattr(re, "__path__")
"""`re` has held its own parser since Python 3.11."""
_parser = importlib.import_module("re._parser" if _IS_PACKAGE else "sre_parse")
_compiler = importlib.import_module("re._compiler" if _IS_PACKAGE else "sre_compile")

Node = tuple[Any, Any]
"""An operation, and its argument."""

_ASCII_CLASSES = {"DIGIT": "0-9", "SPACE": r"\t-\r\x20", "WORD": "0-9A-Za-z_"}
_UNICODE_CLASSES = {"DIGIT": r"\d", "SPACE": r"\s\x1c-\x1f", "WORD": r"\pL\pN_"}
_REFUSED = {
    "ASSERT": "look-around",
    "ASSERT_NOT": "look-around",
    "FAILURE": "look-around",
    "GROUPREF": "back-references",
    "GROUPREF_EXISTS": "back-references",
    "ATOMIC_GROUP": "an atomic group",
    "POSSESSIVE_REPEAT": "a possessive quantifier",
}
_NEAR_ASCII = string.ascii_letters + "\u0130\u0131\u017f\u212a"
"""The ASCII letters, and the others that Python takes for one of them when it ignores case."""
_SHORT_BOUNDS = {"0,": "*", "1,": "+", "0,1": "?"}
_LAST_CASED = 0x1E943
_CR = 13


@functools.lru_cache(maxsize=512)
def translate(pattern: "re.Pattern[str] | re.Pattern[bytes]") -> str:
    tree = _parser.parse(pattern.pattern, pattern.flags)
    names = {number: name for name, number in pattern.groupindex.items()}
    is_bytes = isinstance(pattern.pattern, bytes)
    body = _Writer(pattern.pattern, names, pattern.flags).sequence(tree)
    has_anchor = "^)" in body or "$)" in body
    flags = "(?-R)" if has_anchor else ""
    if is_bytes:
        flags += "(?-u)"
    source = pattern.pattern if isinstance(pattern.pattern, str) else pattern.pattern.decode(errors="backslashreplace")
    original = source.replace("\n", r"\n").encode(errors="backslashreplace").decode()
    return f"{flags}{body}(?x:#as written:{original}\n)"


def _parts(node: Node) -> tuple[str, Any]:
    operation, argument = node
    return operation.name, argument


@functools.cache
def _all_cased() -> str:
    return "".join(c for c in map(chr, range(_LAST_CASED + 1)) if c.lower() != c or c.upper() != c)


@dataclass(frozen=True)
class _Writer:
    source: str | bytes
    names: dict[int, str]
    flags: int

    def refuse(self, what: str) -> NoReturn:
        raise InvalidError(f"a regex cannot use {what}: {self.source!r}")

    def sequence(self, nodes: Any) -> str:
        if self.flags & re.LOCALE:
            self.refuse("re.LOCALE")
        written = []
        previous = None
        for node in nodes:
            written.append(self.node(node, previous))
            previous = node
        return "".join(written)

    def node(self, node: Node, previous: Node | None) -> str:
        name, argument = _parts(node)
        if name in ("LITERAL", "NOT_LITERAL", "IN"):
            return self.one_character(node)
        if name == "ANY":
            return "(?s:.)" if self.flags & re.DOTALL else "."
        if name == "AT":
            return self.anchor(argument.name, previous)
        if name == "BRANCH":
            return f"(?:{'|'.join(map(self.sequence, argument[1]))})"
        if name == "SUBPATTERN":
            number, added, removed, inner = argument
            body = replace(self, flags=_compiler._combine_flags(self.flags, added, removed)).sequence(inner)
            if number is None:
                return f"(?:{body})"
            if number in self.names:
                return f"(?P<{self.names[number]}>{body})"
            return f"({body})"
        if name in ("MAX_REPEAT", "MIN_REPEAT"):
            return self.repeat(*argument) + ("?" if name == "MIN_REPEAT" else "")
        self.refuse(_REFUSED.get(name, name.lower()))

    def repeat(self, least: int, most: int, inner: Any) -> str:
        if most == 0:
            self.refuse("{0}, which would renumber its groups")
        if most > 1 and least != most and inner.getwidth()[0] == 0:
            self.refuse("a repetition of something that can match nothing, such as (a*)*")
        body = self.sequence(inner)
        is_atom = len(inner) == 1 and not inner[0][0].name.endswith("REPEAT")
        if not is_atom:
            body = f"(?:{body})"
        bounds = f"{least}," if most == _parser.MAXREPEAT else f"{least},{most}"
        return body + _SHORT_BOUNDS.get(bounds, f"{{{bounds}}}")

    def anchor(self, name: str, previous: Node | None) -> str:
        if name.endswith("BOUNDARY"):
            boundary = r"\B" if "NON" in name else r"\b"
            # By itself, the ASCII `\B` also holds inside a character.
            between = r"(?:\b|\B)" if "NON" in name and isinstance(self.source, str) else ""
            return boundary if self.flags & re.UNICODE else f"(?-u:{boundary}){between}"
        if name.endswith("STRING"):
            return r"\A" if "BEGINNING" in name else r"\z"
        anchor = "$" if "END" in name else "^"
        if self.flags & re.MULTILINE:
            return f"(?:{anchor})"
        # The engine's `$` never comes between CR and LF, but here the pattern has asked for the CR.
        if anchor == "$" and previous and _ends_in_cr(previous):
            return "(?:$|(?R:$))"
        return f"(?R:{anchor})"

    def one_character(self, node: Node) -> str:
        name, argument = _parts(node)
        if name == "LITERAL":
            written = self.character(argument)
        elif name == "NOT_LITERAL":
            written = f"[^{self.character(argument)}]"
        else:
            written = f"[{''.join(map(self.member, argument))}]"
        if not self.flags & re.IGNORECASE:
            return written
        # Python's own matcher says which characters the flag adds and takes away.
        exact = self.cased_matches(node, self.flags & ~re.IGNORECASE)
        ignoring = self.cased_matches(node, self.flags)
        if removed := exact - ignoring:
            written = f"[{written}--[{self.characters(removed)}]]"
        if added := ignoring - exact:
            written = f"[{written}{self.characters(added)}]"
        return written

    def characters(self, codes: set[int]) -> str:
        return "".join(map(self.character, sorted(codes)))

    def cased_matches(self, node: Node, flags: int) -> set[int]:
        single = _compiler.compile(_parser.SubPattern(_parser.State(), [node]), flags)
        if isinstance(self.source, bytes):
            return set(map(ord, single.findall(string.ascii_letters)))
        is_ascii = self.source.isascii() and not re.search(r"\\[xuUN0-3]", self.source)
        return set(map(ord, single.findall(_NEAR_ASCII if is_ascii else _all_cased())))

    def member(self, node: Node) -> str:
        name, argument = _parts(node)
        if name == "NEGATE":
            return "^"
        if name == "CATEGORY":
            classes = _UNICODE_CLASSES if self.flags & re.UNICODE else _ASCII_CLASSES
            members = classes[argument.name.rpartition("_")[2]]
            return f"[^{members}]" if "NOT" in argument.name else members
        return "-".join(map(self.character, argument if name == "RANGE" else [argument]))

    def character(self, code: int) -> str:
        c = chr(code)
        if 0xD800 <= code <= 0xDFFF:
            self.refuse("a surrogate, which UTF-8 output never holds")
        if c in "\\.+*?()|[]{}^$&~-":
            return "\\" + c
        if c.isprintable() and (c.isascii() or isinstance(self.source, str)):
            return c
        if c in "\r\n":
            return r"\r" if c == "\r" else r"\n"
        return rf"\x{code:02x}" if code < 256 else rf"\x{{{code:x}}}"


def _ends_in_cr(node: Node) -> bool:
    """Whether the last thing that this names can be a CR."""
    name, argument = _parts(node)
    if name == "IN":
        return argument[0][0].name != "NEGATE" and any(map(_ends_in_cr, argument))
    if name == "BRANCH":
        return any(len(branch) and _ends_in_cr(branch[-1]) for branch in argument[1])
    if name == "SUBPATTERN" or name.endswith("REPEAT"):
        return bool(len(argument[-1])) and _ends_in_cr(argument[-1][-1])
    return bool(name == "LITERAL" and argument == _CR)
