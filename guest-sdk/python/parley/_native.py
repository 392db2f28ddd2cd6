"""Writes a compiled `re` pattern in the engine's syntax, where the two differ."""

import re

from ._errors import InvalidError

_ESCAPE = r"\\0[0-7]{0,2}|\\[0-3][0-7]{2}|\\."
_TOKEN = re.compile(
    rf"{_ESCAPE}|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?[aiLmsux]+\)|\(\?#[^)]*\)|(?:[*+?]|\{{\d*,?\d*\}})\+?|.", re.S
)
_IN_CLASS = re.compile(rf"{_ESCAPE}|.", re.S)
_ASCII = {"d": "digit", "w": "word", "s": "space"}
_FLAGS = {re.IGNORECASE: "i", re.DOTALL: "s", re.VERBOSE: "x"}


def translate(pattern: "re.Pattern[str] | re.Pattern[bytes]") -> str:
    if pattern.flags & re.LOCALE:
        raise InvalidError("a regex cannot use re.LOCALE")
    flags = "".join(letter for flag, letter in _FLAGS.items() if pattern.flags & flag)
    if isinstance(pattern.pattern, bytes):
        source, flags = pattern.pattern.decode("ascii", "backslashreplace"), flags + "-u"
    else:
        source = pattern.pattern
    is_ascii = bool(pattern.flags & re.ASCII)
    body = "".join(_token(token, is_ascii) for token in _TOKEN.findall(source))
    return f"(?{flags}){body}" if flags else body


def _token(token: str, is_ascii: bool) -> str:
    if token.startswith("\\"):
        return {r"\Z": r"\z"}.get(token) or _escape(token, is_ascii)
    if token.startswith("[") and len(token) > 1:
        opening = "[^" if token.startswith("[^") else "["
        members = _IN_CLASS.findall(token[len(opening) : -1])
        return opening + "".join(_member(member, is_ascii) for member in members) + "]"
    if token.startswith("(?"):
        # A comment, or flags that the pattern has already.
        return ""
    if token.startswith("{}") or token in ("{", "}"):
        return token.replace("{", r"\{").replace("}", r"\}")
    if len(token) > 1 and token.endswith("+"):
        raise InvalidError(f"a regex cannot use a possessive quantifier, such as {token}")
    return token.replace("{,", "{0,")


def _member(member: str, is_ascii: bool) -> str:
    if member == r"\b":
        return r"\x08"
    if member.startswith("\\"):
        return _escape(member, is_ascii)
    return "\\" + member if member in "[]&~# " else member


def _escape(escape: str, is_ascii: bool) -> str:
    name = escape[1:]
    if name[:1] == "0" or len(name) == 3:
        return rf"\x{int(name, 8):02x}"
    if is_ascii and name.lower() in _ASCII:
        return f"[[:{'^' if name.isupper() else ''}{_ASCII[name.lower()]}:]]"
    if is_ascii and name in ("b", "B"):
        return f"(?-u:{escape})"
    return name if name in ("<", ">") or not name.isascii() else escape
