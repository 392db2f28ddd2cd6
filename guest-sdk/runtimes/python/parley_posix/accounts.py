"""What `pwd` and `grp` share: asking the host for one entry, or for all."""

import operator
from collections.abc import Callable
from typing import TypeVar

from parley_world.imports import machine

from parley._errors import DeniedError
from parley._values import text

from . import probing
from .errors import system_call
from .refusals import entry_denied

T = TypeVar("T")
Lister = Callable[[machine.Choice], list[T]]


def find(lister: Lister[T], choice: machine.Choice) -> T | None:
    try:
        found = system_call(lister, choice)
    except DeniedError as denial:
        raise entry_denied(denial) from None
    return found[0] if found else None


def by_id(lister: Lister[T], number: int) -> T | None:
    if not 0 <= operator.index(number) < 2**32:
        return None
    return find(lister, machine.Choice_ById(operator.index(number)))


def by_name(lister: Lister[T], name: str) -> T | None:
    if "\0" in text(name):
        raise ValueError("embedded null byte")
    return find(lister, machine.Choice_ByName(text(name)))


def system_file(path: str) -> str:
    """For an old recording, whose script learned of the machine from its files. Empty if no grant covers this one."""
    try:
        with probing.quietly(), open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""
