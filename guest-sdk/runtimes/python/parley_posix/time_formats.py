"""`strftime` as glibc has it in the C locale. WASI's gives an empty string for a format with anything that it lacks."""

import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple

DIRECTIVE = re.compile(r"%([-_0^#]*)([0-9]*)([EO]?)(.?)", re.DOTALL)
PORTABLE = re.compile(r"(?:[^%]|%[aAbBdeFHIjmMpSTyY%])*")
"""A format that WASI's library writes as glibc does, for a year of four digits."""
WORDS = "aAbBhp"
COMPOSITES = {
    "c": "%a %b %e %H:%M:%S %Y",
    "D": "%m/%d/%y",
    "F": "%Y-%m-%d",
    "r": "%I:%M:%S %p",
    "R": "%H:%M",
    "T": "%H:%M:%S",
    "x": "%m/%d/%y",
    "X": "%H:%M:%S",
}
LITERALS = {"n": "\n", "t": "\t", "%": "%"}
WIDTHS = {**dict.fromkeys("deHIklmMSUVWyg", 2), **dict.fromkeys("uwYGCs", 1), "j": 3}
"""The conversions that give a number, with its usual width."""
SPACE_PADDED = {"e": "d", "k": "H", "l": "I"}
MODIFIED = {"": None, "E": "cCnpPrRstTuxXyYzZ%", "O": "bBCdegGhHIjklmMnpPrRsStTuUVwWyzZ%"}
"""The conversions that each modifier may come before. None means all."""

wasi_strftime = time.strftime


class Moment(NamedTuple):
    fields: Any
    """The nine of a `struct_time`."""
    zone: str
    offset: int
    """Seconds east of Greenwich."""
    unix_seconds: Callable[[], float]


def number_of(conversion: str, moment: Moment) -> int:
    year: int = moment.fields[0]
    if conversion == "s":
        return int(moment.unix_seconds())
    if conversion in "YCy":
        return {"Y": year, "C": year // 100, "y": year % 100}[conversion]
    return int(wasi_strftime("%" + SPACE_PADDED.get(conversion, conversion), moment.fields))


def pad_number(number: int, padding: str, usual_width: int, width: int) -> str:
    if padding == "-":
        return str(number).rjust(width)
    width = max(width, usual_width)
    return str(number).rjust(width) if padding == "_" else str(number).zfill(width)


def words_of(conversion: str, flags: str, moment: Moment) -> str | None:
    """None if this conversion gives no words."""
    if conversion in WORDS:
        words = wasi_strftime("%" + conversion, moment.fields)
    elif conversion == "P":
        return wasi_strftime("%p", moment.fields).lower()
    elif conversion == "Z":
        words = moment.zone
    elif conversion in COMPOSITES:
        words = format_moment(COMPOSITES[conversion], moment)
    else:
        return LITERALS.get(conversion)
    if "#" in flags and conversion in "pZ":
        return words.lower()
    if "^" in flags or ("#" in flags and conversion in WORDS):
        return words.upper()
    return words


def expand(directive: re.Match[str], moment: Moment) -> str:
    flags, digits, modifier, conversion = directive.groups()
    width = int(digits or 0)
    padding = flags.replace("^", "").replace("#", "")[-1:]
    allowed = MODIFIED[modifier]
    words = None
    if conversion and (allowed is None or conversion in allowed):
        if conversion in WIDTHS:
            usual_padding = "_" if conversion in SPACE_PADDED or conversion == "s" else "0"
            return pad_number(number_of(conversion, moment), padding or usual_padding, WIDTHS[conversion], width)
        if conversion == "z":
            return format_offset(moment, padding, width)
        words = words_of(conversion, flags, moment)
    if words is None:
        # What glibc does not know, it copies.
        words = directive[0].upper() if "^" in flags else directive[0]
    return words.rjust(width, "0" if padding == "0" else " ")


def format_offset(moment: Moment, padding: str, width: int) -> str:
    if moment.fields[8] < 0:
        return ""
    hours, minutes = divmod(abs(moment.offset) // 60, 60)
    sign = "-" if moment.offset < 0 else "+"
    return sign + pad_number(hours * 100 + minutes, padding, 4, width - 1)


def format_moment(pattern: str, moment: Moment) -> str:
    return DIRECTIVE.sub(lambda directive: expand(directive, moment), pattern)
