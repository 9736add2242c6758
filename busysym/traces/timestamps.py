"""Timestamps and clock times as seconds since the earliest of them."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, partial
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError

_UNITS = {
    "ns nanosecond": 1e-9,
    "us microsecond": 1e-6,
    "ms millisecond": 1e-3,
    "s sec second": 1.0,
    "min minute": 60.0,
    "h hr hour": 3600.0,
    "d day": 86400.0,
}
_STAMP = re.compile(
    r"(?:(?P<day>.*?)[,\sT]+)?(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}([-/])\w+\1\d{1,4}|\d\d?\.\d\d?\.\d{4}")
# All are tried, with the separators turned into spaces.
_DAY_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
)
_REMEDY = "as in time_format='%d/%m/%Y %H:%M:%S' (command line: --time-format)"
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)

Moment = datetime | timedelta


def seconds_in(unit: str) -> float:
    """The length of a unit of time."""
    for names, seconds in _UNITS.items():
        if any(str(unit).lower() in (name, name + "s") for name in names.split()):
            return seconds
    known = ", ".join(names.split()[-1] + "s" for names in _UNITS)
    raise InputError(f"time_unit is {describe(unit)}; give one of {known}")


def looks_like_one(text: str) -> bool:
    """Whether a cell is meant as a timestamp, and not as a number."""
    return bool(re.search(r"\d:\d\d|^\d{8}T\d", text) or _DATE.fullmatch(text.strip()))


def as_objects(array: np.ndarray) -> np.ndarray:
    """The items as Python objects. NumPy would turn nanosecond timestamps into integers."""
    if array.dtype.kind in "Mm":
        array = array.astype(f"{array.dtype.kind}8[us]")
    return array.astype(object, copy=False)


def elapsed(cells: np.ndarray, time_format: str | None, blame: Callable[[int], str]) -> np.ndarray:
    """Seconds since the earliest cell. All ways to read every cell must agree."""
    if cells.dtype.kind in "Mm":
        return (cells - cells.min()) / np.timedelta64(1, "s")
    readers: list[Callable[[str], Moment]]
    if time_format is None:
        readers = [partial(_parse, read_day=_day_reader(form)) for form in _DAY_FORMATS]
    else:
        readers = [lambda text: datetime.strptime(text, time_format)]
    readings, furthest = [], 0
    for reader in readers:
        ticks = _microseconds(cells, reader)
        furthest = max(furthest, len(ticks))
        if len(ticks) == len(cells):
            readings.append(ticks - ticks.min())
            if not isinstance(cells[0], str) or re.match(r"\s*(\d{4}|\d+:)", cells[0]):
                break  # The year comes first or there is no date, so no other reading differs.
    if not readings:
        raise InputError(
            f"{blame(furthest)}; write every time in one way, all with a time zone or none, "
            f"and state an unusual format (or what 12:30 means), {_REMEDY}"
        )
    for other in readings[1:]:
        for i in np.flatnonzero(other != readings[0])[:1]:
            raise InputError(
                f"{blame(i)}, where the order of day, month and year is unclear; "
                f"state it, {_REMEDY}"
            )
    return readings[0] / 1e6


def _microseconds(cells: np.ndarray, reader: Callable[[str], Moment]) -> np.ndarray:
    """The cells up to the first that cannot be read, or is not of the same kind as the others."""
    ticks: list[int] = []
    origin: Any = None
    try:
        for cell in cells:
            moment = reader(cell.strip()) if isinstance(cell, str) else _moment(cell)
            if origin is None:
                # In UTC, because Python ignores summer time between two times of one zone.
                zoned = getattr(moment, "tzinfo", None)
                origin = moment.astimezone(UTC) if zoned else moment  # type: ignore[union-attr]
            ticks.append((moment - origin) // _MICROSECOND)
    except (ValueError, TypeError, OverflowError, re.error):
        pass
    return np.array(ticks, dtype=np.int64)


def _moment(cell: Any) -> Moment:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return as_objects(np.array([cell]))[0]
    if isinstance(cell, datetime | timedelta):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    return datetime.combine(_EPOCH, cell) - _EPOCH


def _day_reader(form: str) -> Callable[[str], datetime]:
    @cache
    def read_day(text: str) -> datetime:
        if form.startswith("%m") and "." in text:
            raise ValueError("a date with dots never has the month first")
        return datetime.strptime(re.sub(r"[-/.,\s]+", " ", text).strip(), form)

    return read_day


def _parse(text: str, read_day: Callable[[str], datetime]) -> Moment:
    try:
        if not text.isdigit():
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    match = _STAMP.fullmatch(text)
    if match is None:
        return read_day(text)
    day, hour, minute, second, half, zone = match.groups()
    if not (day or second or half):
        raise ValueError("hours and minutes, or minutes and seconds")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    clock = timedelta(0, 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", ".")))
    if day and (days := re.fullmatch(r"(\d+) days?", day)):  # a printed timedelta
        return timedelta(int(days[1])) + clock
    if not day and not zone:
        return clock
    moment = (read_day(day) if day else _EPOCH) + clock
    if zone:
        offset = UTC if zone.isalpha() else datetime.strptime(zone, "%z").tzinfo
        return moment.replace(tzinfo=offset)
    return moment
