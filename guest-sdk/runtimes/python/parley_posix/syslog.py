"""`syslog`, under `--allow-connect unix:/dev/log`."""

import operator
import os
import sys
from dataclasses import dataclass

from parley_world.imports import machine

from .errors import system_call

_PRIORITIES = "EMERG ALERT CRIT ERR WARNING NOTICE INFO DEBUG"
_FACILITIES = """KERN USER MAIL DAEMON AUTH SYSLOG LPR NEWS UUCP CRON AUTHPRIV FTP - - - -
    LOCAL0 LOCAL1 LOCAL2 LOCAL3 LOCAL4 LOCAL5 LOCAL6 LOCAL7"""
globals().update({f"LOG_{name}": number for number, name in enumerate(_PRIORITIES.split())})
globals().update({f"LOG_{name}": number << 3 for number, name in enumerate(_FACILITIES.split()) if name != "-"})
LOG_PID, LOG_CONS, LOG_ODELAY, LOG_NDELAY, LOG_NOWAIT, LOG_PERROR = (1 << bit for bit in range(6))
LOG_INFO = 6
LOG_USER = 8
_PRIORITY_BITS = 0x7
_FACILITY_BITS = 0x3F8


@dataclass
class _Log:
    name: str | None = None
    """None stands for the script's."""
    options: int = 0
    facility: int = LOG_USER
    mask: int = 0xFF


_log = _Log()


def _checked(words: str) -> str:
    if not isinstance(words, str):
        raise TypeError(f"argument must be str, not {type(words).__name__}")
    if b"\0" in words.encode():
        raise ValueError("embedded null character")
    return words


def openlog(ident: str | None = None, logoption: int = 0, facility: int = LOG_USER) -> None:
    _log.name = None if ident is None else _checked(ident)
    _log.options = operator.index(logoption)
    _log.facility = operator.index(facility) & _FACILITY_BITS or _log.facility


def closelog() -> None:
    openlog()


def setlogmask(mask: int, /) -> int:
    before = _log.mask
    _log.mask = operator.index(mask) or before
    return before


def LOG_MASK(priority: int, /) -> int:
    return 1 << priority


def LOG_UPTO(priority: int, /) -> int:
    return (1 << priority + 1) - 1


def syslog(*arguments: object) -> None:
    match arguments:
        case [str(message)]:
            priority = LOG_INFO
        case [int(priority), str(message)]:
            pass
        case _:
            raise TypeError("syslog takes a message, or a priority and a message")
    _checked(message)
    if not _log.mask & LOG_MASK(priority & _PRIORITY_BITS):
        return
    name = os.path.basename(sys.argv[0]) if _log.name is None else _log.name
    if _log.options & LOG_PID:
        name += f"[{os.getpid()}]"
    if _log.options & LOG_PERROR:
        print(f"{name}: {message.removesuffix(chr(10))}", file=sys.stderr)
    facility = priority & _FACILITY_BITS or _log.facility
    # The log adds the time. A replay compares the line, which therefore has none.
    system_call(machine.write_to_system_log, f"<{facility | priority & _PRIORITY_BITS}>{name}: {message}".encode())
