"""`pwd`, under `--allow-system`."""

from typing import NamedTuple

from parley_world.imports import machine

from . import accounts
from .errors import is_old, system_call


class struct_passwd(NamedTuple):
    pw_name: str
    pw_passwd: str
    pw_uid: int
    pw_gid: int
    pw_gecos: str
    pw_dir: str
    pw_shell: str

    def __repr__(self) -> str:
        return f"pwd.struct_passwd({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


def _lift(account: machine.Account) -> struct_passwd:
    return struct_passwd(
        account.name, account.password, account.id, account.group, account.full_name, account.home, account.shell
    )


def _accounts(choice: machine.Choice) -> list[machine.Account]:
    if not is_old():
        return machine.accounts(choice)
    found = []
    for line in accounts.system_file("/etc/passwd").splitlines():
        row = line.split(":")
        if len(row) == 7 and row[2].isdigit() and row[3].isdigit():
            account = machine.Account(row[0], row[1], int(row[2]), int(row[3]), *row[4:])
            if isinstance(choice, machine.Choice_All) or choice.value in (account.name, account.id):
                found.append(account)
    return found


def getpwall() -> list[struct_passwd]:
    return [_lift(account) for account in system_call(_accounts, machine.Choice_All())]


def getpwnam(name: str, /) -> struct_passwd:
    account = accounts.by_name(_accounts, name)
    if account is None:
        raise KeyError(f"getpwnam(): name not found: {name!r}")
    return _lift(account)


def getpwuid(uid: int, /) -> struct_passwd:
    account = accounts.by_id(_accounts, uid)
    if account is None:
        raise KeyError(f"getpwuid(): uid not found: {uid}")
    return _lift(account)
