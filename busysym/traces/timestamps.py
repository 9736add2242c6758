"""Timestamps and times of day as seconds."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError

DAY = 86400.0

_UNITS = {
    "ns nanosecond": 1e-9,
    "us microsecond": 1e-6,
    "ms millisecond": 1e-3,
    "s sec second": 1.0,
    "min minute": 60.0,
    "h hr hour": 3600.0,
    "d day": DAY,
}
_STAMP = re.compile(
    r"(?:(?P<day>.*?)[,\sT]+)?(?P<h>\d+)(?P<mark>[:.])(?P<m>[0-5]\d)"
    r"(?:(?P=mark)(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(?:\d{1,4}([-/])\w+\1\d{1,4}|\d\d?\.\d\d?\.\d{4})(?:$|[\sT])")
# All are tried, with the separators turned into spaces.
_DAY_FORMATS = (
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
)
_ENDS_IN_CLOCK = re.compile(r" (%H:%M(:%S)?|%I:%M(:%S)? %p)$")
_CLOCKS = 2**17  # more than the seconds in a day
_REMEDY = "as in time_format='%d/%m/%Y %H:%M:%S' (command line: --time-format)"
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)

Moment = datetime | timedelta


class Elapsed(NamedTuple):
    """Seconds since the earliest cell or, for times of day, since midnight."""

    seconds: np.ndarray
    dial: float | None  # for times with no date, the seconds after which the clock starts again


def known_seconds(unit: object) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    for names, seconds in _UNITS.items():
        if any(str(unit).lower().strip(" .") in (name, name + "s") for name in names.split()):
            return seconds
    return None


def seconds_in(unit: str) -> float:
    """The length of the caller's unit of time."""
    if (seconds := known_seconds(unit)) is None:
        known = ", ".join(names.split()[-1] + "s" for names in _UNITS)
        raise InputError(f"time_unit is {describe(unit)}; give one of {known}")
    return seconds


def is_timestamp(cell: Any) -> bool:
    """Whether a cell is meant as a timestamp, and not as a number."""
    if isinstance(cell, str):
        return bool(re.search(r"\d:\d\d|^\d{8}T\d", cell) or _DATE.match(cell.strip()))
    return isinstance(cell, date | time | timedelta | np.datetime64 | np.timedelta64)


def has_date(time_format: str) -> bool:
    """Whether a format for `strptime` reads a date."""
    return bool(re.search("%[dmyYbBjxcG]", time_format))


def as_objects(array: np.ndarray) -> np.ndarray:
    """The items as Python objects. NumPy would turn nanosecond timestamps into integers."""
    if array.dtype.kind in "Mm":
        array = array.astype(f"{array.dtype.kind}8[us]")
    return array.astype(object, copy=False)


def elapsed(
    cells: np.ndarray, time_format: str | None, blame: Callable[[int], str], dated: bool = False
) -> Elapsed:
    """All ways to read every cell must agree. If `dated`, 12:30 is a time of day."""
    if cells.dtype.kind in "Mm":
        is_clock = cells.dtype.kind == "m" and abs(cells).max() < np.timedelta64(1, "D")
        seconds = (cells if is_clock else cells - cells.min()) / np.timedelta64(1, "s")
        return Elapsed(seconds, DAY if is_clock else None)
    readings, furthest = [], 0
    for form in _DAY_FORMATS if time_format is None else [time_format]:
        doubtful: list[str] = []
        read_day = _day_reader(form, doubtful)
        is_own = time_format is not None
        reader = _format_reader(form) if is_own else partial(_parse, read_day=read_day, dated=dated)
        if not _is_iso(cells[0]):
            reader = _remembering(reader, not is_own or bool(_ENDS_IN_CLOCK.search(form)))
        ticks, origin = _microseconds(cells, reader, numbers=is_own)
        furthest = max(furthest, len(ticks))
        if len(ticks) == len(cells):
            if isinstance(origin, timedelta):
                ticks += origin / _MICROSECOND
                if ticks.min() >= 0 and ticks.max() <= DAY * 1e6:
                    return Elapsed(ticks / 1e6, _dial(time_format))
            readings.append(ticks - ticks.min())
        if not doubtful:
            break  # There is no date to interpret, or the year comes first.
    if not readings:
        raise InputError(
            f"{blame(furthest)}; write every time in one way, all with a time zone or none, "
            f"and state an unusual format, {_REMEDY}. For 12:30 alone, that is '%H:%M', '%M:%S' "
            "or, on a twelve-hour clock, '%I:%M'"
        )
    for other in readings[1:]:
        for i in np.flatnonzero(other != readings[0])[:1]:
            raise InputError(
                f"{blame(i)}, where the order of day, month and year is unclear; "
                f"state it, {_REMEDY}"
            )
    return Elapsed(readings[0] / 1e6, None)


def _dial(time_format: str | None) -> float:
    if time_format is None or re.search("%[HpX]", time_format):
        return DAY
    return DAY / 2 if "%I" in time_format else 3600.0


def _microseconds(
    cells: np.ndarray, reader: Callable[[str], Moment], numbers: bool = False
) -> tuple[np.ndarray, Any]:
    """Each cell less the first, until one is unreadable or of another kind; and the first."""
    ticks: list[float] = []
    origin: Any = None
    try:
        for cell in cells.tolist():
            is_text = isinstance(cell, str) or (numbers and isinstance(cell, Number))
            moment = reader(str(cell).strip()) if is_text else _moment(cell)
            if origin is None:
                # In UTC, because Python ignores summer time between two times of one zone.
                zoned = getattr(moment, "tzinfo", None)
                origin = moment.astimezone(UTC) if zoned else moment  # type: ignore[union-attr]
            ticks.append((moment - origin) / _MICROSECOND)
    except (ValueError, TypeError, OverflowError, re.error):
        pass
    return np.array(ticks, dtype=float), origin


def _is_iso(cell: Any) -> bool:
    return bool(re.match(r"\s*\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?!.*m$)", str(cell), re.IGNORECASE))


def _remembering(reader: Callable[[str], Moment], in_parts: bool) -> Callable[[str], Moment]:
    """The same reader, but one that reads each date and each time of day only once."""
    whole, midnights = lru_cache(_CLOCKS)(reader), {}

    @lru_cache(_CLOCKS)
    def since_midnight(text: str) -> timedelta | None:
        match = _STAMP.fullmatch(text)
        is_clock = match and not (match["day"] or match["zone"]) and int(match["h"]) < 24
        return _clock(match) if match and is_clock else None

    def read(text: str) -> Moment:
        cut = text.rfind(" ", 0, max(text.find(":"), 0))
        if cut < 0 or (clock := since_midnight(text[cut + 1 :])) is None:
            return whole(text)
        if (day := text[:cut]) not in midnights:
            midnights[day] = reader(text) - clock
        return midnights[day] + clock

    return read if in_parts else whole


def _format_reader(form: str) -> Callable[[str], Moment]:
    """`strptime`, with the zeros put back that a spreadsheet drops from 0855 and 9.30."""
    width = len(form) if re.fullmatch("(%[HIMS])+", form) else 0
    point = re.fullmatch("%[HIM]([.,])%[MS]", form)
    is_clock = not has_date(form) and "%z" not in form

    def read(text: str) -> Moment:
        if width:
            text = text.removesuffix(".0").zfill(width)
        elif point:
            whole, _, part = text.replace(",", ".").partition(".")
            text = f"{whole}{point[1]}{part:0<2}"
        if form.startswith("%H") and is_clock and re.fullmatch("24[0:.,]+", text):
            return timedelta(days=1)
        try:
            moment = datetime.strptime(text, form)
        except ValueError:
            # A program may have written one column, and a person the others.
            if is_clock or not re.match(r"\d{4}-\d\d-\d\d.\d\d:", text) or "%Y-%d" in form:
                raise
            return datetime.fromisoformat(text)
        return moment - datetime(1900, 1, 1) if is_clock else moment

    return read


def _moment(cell: Any) -> Moment:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return as_objects(np.array([cell]))[0]
    if isinstance(cell, datetime | timedelta):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    return datetime.combine(_EPOCH, cell) - _EPOCH


def _day_reader(form: str, doubtful: list[str]) -> Callable[[str], datetime]:
    """Reads dates in the order of `form`, and lists in `doubtful` those that needed it."""

    @cache
    def read_day(text: str) -> datetime:
        spaced = re.sub(r"[-/.,\s]+", " ", text).strip()
        if re.match(r"\d{4} ", spaced):
            return datetime.strptime(spaced, "%Y %m %d")
        doubtful.append(text)
        if form.startswith("%m") and "." in text:
            raise ValueError("a date with dots never has the month first")
        return datetime.strptime(spaced, form)

    return read_day


def _parse(text: str, read_day: Callable[[str], datetime], dated: bool) -> Moment:
    try:
        # Python would take 09.30 for three tenths of a second past nine.
        if not text.isdigit() and (":" in text or "." not in text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    match = _STAMP.fullmatch(text)
    if match is None or (match["mark"] == "." and not match["day"]):
        return read_day(text)
    day, zone, clock = match["day"], match["zone"], _clock(match)
    if not (day or match["s"] or match["half"] or dated):
        raise ValueError("hours and minutes, or minutes and seconds")
    if day and (days := re.fullmatch(r"(\d+) days?", day)):  # a printed timedelta
        return timedelta(int(days[1])) + clock
    if not day and not zone:
        return clock
    moment = (read_day(day) if day else _EPOCH) + clock
    if zone:
        offset = UTC if zone.isalpha() else datetime.strptime(zone, "%z").tzinfo
        return moment.replace(tzinfo=offset)
    return moment


def _clock(stamp: re.Match[str]) -> timedelta:
    hours, seconds = int(stamp["h"]), float((stamp["s"] or "0").replace(",", "."))
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "pm")
    return timedelta(0, 3600 * hours + 60 * int(stamp["m"]) + seconds)


def lengths(cells: np.ndarray, time_format: str | None, blame: Callable[[int], str]) -> np.ndarray:
    """Lengths of time such as 0:03:20, in seconds."""
    if cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s")
    readers: list[Callable[[str], Moment]] = [partial(_parse, read_day=_no_day, dated=False)]
    if time_format is not None and not has_date(time_format):
        readers.append(_format_reader(time_format.replace("%I", "%H")))
    furthest = 0
    for reader in readers:
        ticks, origin = _microseconds(cells, reader)
        if len(ticks) == len(cells) and isinstance(origin, timedelta):
            return (ticks + origin / _MICROSECOND) / 1e6
        furthest = max(furthest, len(ticks) % len(cells))
    raise InputError(f"{blame(furthest)}; give a length of time as a number, or like 0:03:20")


def _no_day(text: str) -> datetime:
    raise ValueError("a length of time has no date")
