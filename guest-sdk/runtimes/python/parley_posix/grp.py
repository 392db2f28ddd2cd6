"""`grp`, under `--allow-system`."""

from typing import NamedTuple

from parley_world.imports import machine

from . import accounts
from .errors import system_call


class struct_group(NamedTuple):
    gr_name: str
    gr_passwd: str
    gr_gid: int
    gr_mem: list[str]

    def __repr__(self) -> str:
        return f"grp.struct_group({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


def _lift(group: machine.UserGroup) -> struct_group:
    return struct_group(group.name, group.password, group.id, group.members)


def getgrall() -> list[struct_group]:
    return [_lift(group) for group in system_call(machine.groups, machine.Choice_All())]


def getgrnam(name: str) -> struct_group:
    group = accounts.by_name(machine.groups, name)
    if group is None:
        raise KeyError(f"getgrnam(): name not found: {name!r}")
    return _lift(group)


def getgrgid(id: int) -> struct_group:
    group = accounts.by_id(machine.groups, id)
    if group is None:
        raise KeyError(f"getgrgid(): gid not found: {id}")
    return _lift(group)
