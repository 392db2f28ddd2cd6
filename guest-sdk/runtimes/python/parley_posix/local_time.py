"""Local time. WASI's C library knows only UTC, so `time` asks the host, and `datetime` is its Python version."""

import calendar
import datetime
import errno
import importlib
import io
import logging
import os
import re
import sys
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from parley_world.imports import system

from . import clocks, time_formats
from .errors import is_old, os_error
from .time_formats import wasi_strftime

DAY = 86400
NOW = object()
"""Stands for fields that were left out."""

pure_datetime = importlib.import_module("_pydatetime")
wasi_asctime = time.asctime
wasi_gmtime = time.gmtime
wasi_mktime: Callable[[Any], float] = time.mktime
_zone = ""
"""As `TZ` would name it. Empty for UTC."""
_is_wasi = True
"""Whether to format as WASI's library does: under an old replay, and while the runtime is built."""


def universal_time(seconds: float | None = None, /) -> time.struct_time:
    try:
        return wasi_gmtime(seconds)
    except OSError:
        raise os_error(errno.EOVERFLOW) from None


def local_time(seconds: float | None = None, /) -> time.struct_time:
    if seconds is None:
        seconds = time.time()
    # This refuses what is not a time.
    universal = universal_time(seconds)
    if not _zone:
        return universal
    whole = int(seconds // 1)
    offset = system.offset_at(_zone, whole)
    fields = universal_time(whole + offset.seconds)[:8]
    return time.struct_time((*fields, int(offset.is_daylight_saving), offset.abbreviation, offset.seconds))


def from_local(fields: Any, /) -> float:
    if not isinstance(fields, tuple) or len(fields) != 9:
        raise TypeError("Tuple or struct_time argument required")
    as_utc = int(wasi_mktime((*fields[:8], 0)))
    if not _zone:
        return float(as_utc)
    nearby = [system.offset_at(_zone, as_utc + days * DAY) for days in (-1, 1, 183, -183, 91)]
    if fields[8] >= 0:
        for offset in nearby:
            if offset.is_daylight_saving == (fields[8] > 0):
                return float(as_utc - offset.seconds)
    for offset in nearby:
        if system.offset_at(_zone, as_utc - offset.seconds) == offset:
            return float(as_utc - offset.seconds)
    return float(as_utc - nearby[0].seconds)


def format_time(pattern: str, fields: Any = NOW, /) -> str:
    if fields is NOW:
        fields = local_time()
    if isinstance(pattern, str) and not time_formats.PORTABLE.fullmatch(pattern) and (_zone or not _is_wasi):
        return format_fully(pattern, fields)
    written = wasi_strftime(pattern, fields)
    return written if 1000 <= fields[0] <= 9999 or _is_wasi else format_fully(pattern, fields)


def format_fully(pattern: str, fields: Any) -> str:
    # This refuses fields that are out of range.
    wasi_strftime("", fields)
    zone = getattr(fields, "tm_zone", None)
    if zone is None:
        zone = time.tzname[fields[8] > 0] if fields[8] >= 0 or _is_wasi else ""
    offset = getattr(fields, "tm_gmtoff", None) or 0
    moment = time_formats.Moment(tuple(fields), zone, offset, lambda: from_local(fields))
    if not _is_wasi:
        return time_formats.format_moment(pattern, moment)

    def zone_field(found: re.Match[str]) -> str:
        return time_formats.format_moment(found[0], moment) if found[0] in ("%s", "%z", "%Z") else found[0]

    return wasi_strftime(re.sub("%.", zone_field, pattern), tuple(fields))


def standard_form(fields: Any = NOW, /) -> str:
    return wasi_asctime(local_time() if fields is NOW else fields)


def standard_form_of(seconds: float | None = None, /) -> str:
    return wasi_asctime(local_time(seconds))


def use(zone: str) -> None:
    global _zone
    _zone = zone
    new_year = calendar.timegm((time.gmtime().tm_year, 1, 1, 0, 0, 0))
    offsets = [system.offset_at(zone, new_year + days * DAY) for days in (0, 183)]
    standard, summer = sorted(offsets, key=lambda offset: offset.seconds)
    vars(time).update(
        altzone=-summer.seconds,
        daylight=int(standard.seconds != summer.seconds),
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


def install() -> None:
    functions: dict[str, Callable[..., Any]] = {
        "asctime": standard_form,
        "ctime": standard_form_of,
        "gmtime": universal_time,
        "localtime": local_time,
        "mktime": from_local,
        "strftime": format_time,
    }
    clocks.put_in_time(functions)
    logging.Formatter.converter = time.localtime


def begin() -> None:
    global _is_wasi
    _is_wasi = is_old()
    # Not sooner, as `_strptime` calls this while the runtime is built.
    vars(time)["tzset"] = lambda: use(os.environ.get("TZ", system.local_zone()))
    if zone := system.local_zone():
        use(zone)
