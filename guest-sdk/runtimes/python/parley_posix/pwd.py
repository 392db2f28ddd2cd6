"""`pwd`. It knows no users unless a grant covers the system's list."""

from typing import NamedTuple

from .files import system_file

HINT = "; a script knows users only with --allow-read /etc"


class struct_passwd(NamedTuple):
    pw_name: str
    pw_passwd: str
    pw_uid: int
    pw_gid: int
    pw_gecos: str
    pw_dir: str
    pw_shell: str


def getpwall() -> list[struct_passwd]:
    rows = (line.split(":") for line in system_file("/etc/passwd").splitlines())
    complete = (row for row in rows if len(row) == 7 and row[2].isdigit() and row[3].isdigit())
    return [struct_passwd(row[0], row[1], int(row[2]), int(row[3]), *row[4:]) for row in complete]


def _find(field: str, value: object) -> struct_passwd:
    for entry in (known := getpwall()):
        if getattr(entry, field) == value:
            return entry
    raise KeyError(f"no user {value!r} is known{'' if known else HINT}")


def getpwnam(name: str, /) -> struct_passwd:
    return _find("pw_name", name)


def getpwuid(uid: int, /) -> struct_passwd:
    return _find("pw_uid", uid)
