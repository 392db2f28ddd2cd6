"""Local time. WASI's C library knows only UTC, so `time` asks the host, and `datetime` is its Python version."""

import calendar
import datetime
import importlib
import io
import os
import re
import sys
import time
from types import ModuleType
from typing import Any

from parley_world.imports import system

pure_datetime = importlib.import_module("_pydatetime")
wasi_strftime, wasi_asctime = time.strftime, time.asctime
_zone = [""]


def local_time(seconds: float | None = None) -> time.struct_time:
    whole = int((time.time() if seconds is None else seconds) // 1)
    offset = system.offset_at(_zone[0], whole)
    fields = time.gmtime(whole + offset.seconds)[:8]
    return time.struct_time((*fields, int(offset.is_daylight_saving), offset.abbreviation, offset.seconds))


def from_local(fields: tuple[int, ...]) -> float:
    years, month = divmod(fields[1] - 1, 12)
    as_utc = calendar.timegm((fields[0] + years, month + 1, 1, *fields[3:6])) + (fields[2] - 1) * 86400
    offsets = [system.offset_at(_zone[0], as_utc + days * 86400) for days in (-1, 1, 183, -183, 91)]
    fitting = [offset for offset in offsets if fields[8] >= 0 and offset.is_daylight_saving == (fields[8] > 0)]
    fitting += [offset for offset in offsets if system.offset_at(_zone[0], as_utc - offset.seconds) == offset]
    return float(as_utc - (fitting or offsets)[0].seconds)


def format_time(pattern: str, fields: Any = None) -> str:
    fields = local_time() if fields is None else fields

    def zone_field(found: re.Match[str]) -> str:
        if found[0] == "%s":
            return str(int(from_local(fields)))
        if found[0] == "%Z":
            return getattr(fields, "tm_zone", None) or time.tzname[fields[8] > 0]
        minutes = (getattr(fields, "tm_gmtoff", None) or 0) // 60
        return (
            found[0]
            if found[0] != "%z"
            else f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}{abs(minutes) % 60:02}"
        )

    return wasi_strftime(re.sub("%.", zone_field, pattern), tuple(fields))


def use(zone: str) -> None:
    _zone[0] = zone
    new_year = calendar.timegm((time.gmtime().tm_year, 1, 1, 0, 0, 0))
    standard, summer = sorted(
        (system.offset_at(zone, new_year + days * 86400) for days in (0, 183)), key=lambda offset: offset.seconds
    )
    vars(time).update(
        altzone=-summer.seconds,
        asctime=lambda fields=None: wasi_asctime(fields or local_time()),
        ctime=lambda seconds=None: wasi_asctime(local_time(seconds)),
        daylight=int(standard.seconds != summer.seconds),
        localtime=local_time,
        mktime=from_local,
        strftime=format_time,
        timezone=-standard.seconds,
        tzname=(standard.abbreviation, summer.abbreviation),
    )
    vars(datetime).update({name: getattr(pure_datetime, name) for name in datetime.__all__})
    # The C version would make objects of the classes that have just been replaced.
    sys.modules["_zoneinfo"] = None  # type: ignore[assignment]
    strptime = importlib.import_module("_strptime")
    vars(strptime).update(
        datetime_date=datetime.date, datetime_timedelta=datetime.timedelta, datetime_timezone=datetime.timezone
    )


def open_zone(name: str) -> io.BytesIO:
    if (contents := system.zone_file(name)) is None:
        raise sys.modules["zoneinfo._common"].ZoneInfoNotFoundError(f"No time zone found with key {name}")
    return io.BytesIO(contents)


def adapt(module: ModuleType) -> None:
    """Has `zoneinfo`, once it is imported, ask the host for its files."""
    if module.__name__ == "zoneinfo._common":
        vars(module)["load_tzdata"] = open_zone


def begin() -> None:
    vars(time)["tzset"] = lambda: use(os.environ.get("TZ", system.local_zone()))
    if zone := system.local_zone():
        use(zone)
