"""Cells as floats in one unit of time, with NaN for a blank."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError
from busysym.traces import timestamps
from busysym.traces.cells import Columns, is_blank
from busysym.traces.columns import LENGTHS, TIMES, plain, stated_unit
from busysym.traces.numerals import read_numbers

# Of this many different numbers, the chance that all end below 60 by luck is 0.6^30, or 2e-7.
_SURE_OF_CLOCK = 30
_GIVE_UNIT = (
    "give the unit of time that the model's rates use, as in time_unit='minutes' "
    "(command line: --time-unit minutes)"
)


@dataclass(frozen=True)
class Spelling:
    """What the caller says of the way in which times are written."""

    time_unit: str | None
    time_format: str | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {describe(self.decimal)}; give '.' or ','")
        if not isinstance(self.time_format, str | None):
            raise InputError(f"time_format is {describe(self.time_format)}; give one like '%H:%M'")

    @property
    def seconds(self) -> float | None:
        """The length of the unit of the results."""
        return None if self.time_unit is None else timestamps.seconds_in(self.time_unit)


@dataclass
class Times:
    """Columns by role. Timestamps, and lengths beside them, are in seconds."""

    values: dict[str, np.ndarray]
    stamped: bool = False
    dial: float | None = None  # as in `timestamps.Elapsed`
    unit: float = 1.0  # of the results, in that of the values


class _Stack:
    """The filled cells of some columns, one after another, so that one rule reads them all."""

    def __init__(self, columns: Columns, roles: Sequence[str]) -> None:
        self.columns, self.roles = columns, roles
        arrays = [columns.cells[role] for role in roles]
        zoned = [role for role in roles if role in columns.zoned]
        if zoned and (naive := [x for x in roles if x not in zoned and _is_typed(columns, x)]):
            raise InputError(
                f"the {zoned[0]} column has a time zone and the {naive[0]} column has none; "
                "give both the same zone"
            )
        kinds = {array.dtype.kind for array in arrays}
        if not (kinds <= set("if") or kinds <= set("uf") or kinds in ({"M"}, {"m"})):
            arrays = [_objects(columns.cells[role], role in zoned) for role in roles]
        cells = np.concatenate(arrays)
        self.filled = np.flatnonzero(~is_blank(cells))
        self.cells = cells[self.filled]

    def blame(self, i: int) -> str:
        column, row = divmod(self.filled[i], len(self.columns))
        return f"{self.columns.place(row)}: {self.roles[column]} is {describe(self.cells[i])}"

    def spread(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The columns again, with `values` in place of the filled cells."""
        for i in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{self.blame(i)}; give a finite time")
        table = np.full((len(self.roles), len(self.columns)), np.nan)
        table.flat[self.filled] = values
        return dict(zip(self.roles, table, strict=True))

    def numbers(self, spelling: Spelling, shift: bool) -> np.ndarray:
        usual = self.columns.usual_decimal
        return read_numbers(self.cells, spelling.decimal, usual, self.blame, shift)


def _is_typed(columns: Columns, role: str) -> bool:
    return columns.cells[role].dtype.kind == "M"


def _objects(array: np.ndarray, zoned: bool) -> np.ndarray:
    cells = timestamps.as_objects(array)
    return np.fromiter((x and x.replace(tzinfo=UTC) for x in cells), object) if zoned else cells


def read_instants(columns: Columns, spelling: Spelling) -> Times:
    """The columns of arrivals, starts and departures that the trace has."""
    _refuse_units_row(columns)
    roles = [role for role in TIMES if role in columns.cells]
    stated = _one_unit([columns.headings[role] for role in roles])
    if not roles:
        return Times({}, spelling.seconds is not None, unit=spelling.seconds or 1.0)
    stack, form = _Stack(columns, roles), spelling.time_format
    if not len(stack.cells):
        return Times(stack.spread(np.array([])))
    if form is None and not timestamps.is_timestamp(stack.cells[0]):
        values = stack.numbers(spelling, shift=True)
        read = stack.spread(values)
        if stated and stated != 3600 and spelling.seconds:  # "Arrival (h)" may well head 8.55.
            return Times(read, unit=spelling.seconds / stated)
        form = _clock_format(values, stack, spelling)
        if form is None:
            return Times(read)
        stack.cells = values
    if spelling.seconds is None:
        raise InputError(f"{stack.blame(0)}, a timestamp; {_GIVE_UNIT}")
    dated = any(role.endswith("date") for role in columns.cells)
    if dated and form is not None and timestamps.has_date(form) and _lacks_date(stack.cells[0]):
        form = re.sub(r"^.*%[dmyYbBj][\s,T]*", "", form) or None  # `clock` reads the dates
    seconds, dial = timestamps.elapsed(stack.cells, form, stack.blame, dated)
    return Times(stack.spread(seconds), True, dial, spelling.seconds)


def _lacks_date(cell: object) -> bool:
    return bool(re.fullmatch(r"\s*\d+([:.,]\d+)*\s*([ap]m)?\s*", str(cell), re.IGNORECASE))


def _refuse_units_row(columns: Columns) -> None:
    cells = [columns.cells[role][0] for role in TIMES + LENGTHS if role in columns.cells]
    words = [plain(cell).strip("()[]").removeprefix("in ") for cell in cells]
    is_dashes = "-" in words and set(words) <= {"-", ""}
    if is_dashes or any(
        timestamps.known_seconds(x) or re.search("h:mm|m:ss|yyyy", x) for x in words
    ):
        raise InputError(
            f"{columns.place(0)} is a row of units, not a customer; remove it, or move the units "
            "into the header, as in 'arrival (min)'"
        )


def _one_unit(headings: list[object]) -> float | None:
    """The seconds in the unit that the headings state, if they do."""
    units = {timestamps.known_seconds(x) or x for x in map(stated_unit, headings) if x}
    if len(units) > 1:
        raise InputError(
            f"the columns {', '.join(map(repr, headings))} state different units; use one for all"
        )
    return next((x for x in units if isinstance(x, float)), None)


def _clock_format(values: np.ndarray, stack: _Stack, spelling: Spelling) -> str | None:
    """The format of plain numbers that are surely times of day, such as 855 or 8.55."""
    form, is_sure = None, False
    if values.min() >= 0 and values.max() < 2400:
        whole = bool((values == values.round()).all())
        hundredths = values if whole else np.round(100 * values, 6)
        if ((hundredths % 1 == 0) & (hundredths % 100 < 60) & (hundredths < 2400)).all():
            form = "%H%M" if whole else "%H.%M"
            # Halves and quarters end below 60 more often than luck would have it.
            uneven = np.unique(hundredths[hundredths % 25 != 0])
            is_sure = len(uneven) >= _SURE_OF_CLOCK and np.ptp(hundredths) > 100
    remedy = f"time_format={form!r} (command line: --time-format)"
    notes = stack.columns.notes
    if spelling.seconds is None:
        if is_sure:
            notes.append(
                "No time ends in 60 to 99, so these may be hours and minutes, but they are read "
                f"as plain numbers. For a clock, give time_unit and {remedy}."
            )
        return None
    if is_sure:
        notes.append(f"The numbers are read as hours and minutes, with time_format={form!r}.")
        return form
    raise InputError(  # They may be a spreadsheet's dates, which count days.
        f"{stack.blame(0)}, a plain number, but time_unit is for timestamps; leave it out if the "
        "numbers are in the model's unit of time, or else state theirs in the heading, as in "
        "'arrival (s)'" + (f". If they are hours and minutes, give {remedy}" if form else "")
    )


def read_length(columns: Columns, role: str, spelling: Spelling, stamped: bool) -> np.ndarray:
    """A column of gaps, waits, services or stays, in the unit of the instants."""
    stack = _Stack(columns, [role])
    if not len(stack.cells):
        return stack.spread(np.array([]))[role]
    if timestamps.is_timestamp(stack.cells[0]):
        if not stamped:
            remedy = (
                "give a number, like the arrivals" if "arrival" in columns.cells else _GIVE_UNIT
            )
            raise InputError(f"{stack.blame(0)}; {remedy}")
        values = timestamps.lengths(stack.cells, spelling.time_format, stack.blame)
    else:
        values = stack.numbers(spelling, shift=False) * _factor(columns, role, spelling, stamped)
    lengths = stack.spread(values)[role]
    # A program that subtracts two times can leave a wait of -1e-16.
    noise = 1e-9 * np.abs(values).max()
    columns.refuse(lengths < -noise, f"the {role} is negative; correct the row")
    return np.maximum(lengths, 0)


def _factor(columns: Columns, role: str, spelling: Spelling, stamped: bool) -> float:
    """What turns the plain numbers of a length into the unit of the instants."""
    heading = columns.headings[role]
    own = timestamps.known_seconds(stated_unit(heading))
    if stamped:
        if own is None:
            columns.notes.append(
                f"The column {heading!r} states no unit, and is taken to be in "
                f"{spelling.time_unit}."
            )
        return own or spelling.seconds or 1.0
    first = columns.headings.get("arrival", columns.headings.get("gap"))
    base = timestamps.known_seconds(stated_unit(first))
    if own and base and own != base:
        columns.notes.append(f"The column {heading!r} is converted to the unit of {first!r}.")
    return own / base if own and base else 1.0


def read_days(columns: Columns, roles: Sequence[str], form: str | None) -> dict[str, np.ndarray]:
    """Columns of dates, as seconds since the earliest."""
    stack = _Stack(columns, roles)
    if not len(stack.cells):
        raise InputError("the dates are blank; fill them in")
    if all(re.fullmatch(r"[2-6]\d{4}(\.0)?", str(x)) for x in stack.cells):  # a spreadsheet's days
        return stack.spread(((days := stack.cells.astype(float)) - days.min()) * timestamps.DAY)
    date = re.match(r".*%[dmyYbBj]", form or "")
    # Each date is read once, since a day has many rows.
    keys = stack.cells.astype(str) if stack.cells.dtype == object else stack.cells
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    blame: Callable[[int], str] = lambda i: stack.blame(first[i])  # noqa: E731
    seconds, dial = timestamps.elapsed(stack.cells[first], date[0] if date else None, blame)
    if dial is not None or (seconds % 3600).any():
        raise InputError(f"{blame(0)}; give dates alone in this column")
    return stack.spread(np.round(seconds / timestamps.DAY)[inverse] * timestamps.DAY)
