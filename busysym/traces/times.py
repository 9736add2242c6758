"""Cells as floats on one time axis, with NaN for a blank."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError
from busysym.traces import timestamps
from busysym.traces.columns import TIMES, Columns

_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "<na>", "nat", "none", "null"}
_GROUPING = {".": ",", ",": "."}
_SPACERS = " '’\xa0\u202f\u2009"
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?=\{mark}?\d)(?:[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"(?:\{mark}\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in _GROUPING.items()
}
_TO_PLAIN = {
    mark: str.maketrans(mark + "−", ".-", other + _SPACERS) for mark, other in _GROUPING.items()
}


@dataclass(frozen=True)
class Spelling:
    """What the caller says of the way in which times are written."""

    time_unit: str | None
    time_format: str | None
    decimal: str | None


def read_times(columns: Columns, spelling: Spelling) -> dict[str, np.ndarray]:
    """The time columns. They are read together, so that one rule holds for all of them."""
    if spelling.decimal not in (None, ".", ","):
        raise InputError(f"decimal is {describe(spelling.decimal)}; give '.' or ','")
    seconds = None if spelling.time_unit is None else timestamps.seconds_in(spelling.time_unit)
    roles = [role for role in TIMES if role in columns.cells]
    cells = _joined([columns.cells[role] for role in roles])
    size = len(cells) // len(roles)

    def blame(i: int) -> str:
        return f"{columns.place(i % size)}: {roles[i // size]} is {describe(cells[i])}"

    filled = np.flatnonzero(~_blank(cells))
    given, values = cells[filled], np.full(len(cells), np.nan)
    if not len(given):
        pass
    elif spelling.time_format is not None or _is_timestamp(given[0]):
        if seconds is None:
            raise InputError(
                f"{blame(filled[0])}, a timestamp; give the unit of time that the model's rates "
                "use, as in time_unit='minutes' (command line: --time-unit minutes)"
            )
        elapsed = timestamps.elapsed(given, spelling.time_format, lambda i: blame(filled[i]))
        values[filled] = elapsed / seconds
    else:
        values[filled] = _numbers(
            given, spelling.decimal, columns.usual_decimal, lambda i: blame(filled[i])
        )
        if seconds is not None:  # It may be a spreadsheet's dates, which count days.
            raise InputError(
                f"{blame(filled[0])}, a plain number, but time_unit is for timestamps; leave "
                "it out if the numbers are in the model's unit of time, or save them as dates"
            )
    for i in filled[~np.isfinite(values[filled])][:1]:
        raise InputError(f"{blame(i)}; give a finite time")
    return dict(zip(roles, values.reshape(len(roles), size), strict=True))


def _joined(columns: list[Any]) -> np.ndarray:
    """One array of all cells: typed if the columns are of one kind, and of objects otherwise."""
    if all(getattr(getattr(column, "dtype", None), "tz", None) for column in columns):
        columns = [column.to_numpy("datetime64[ns]") for column in columns]  # pandas gives UTC
    arrays = [
        np.asarray(column)
        if hasattr(column, "dtype") and not np.ma.isMaskedArray(column)
        else np.fromiter(column.tolist() if hasattr(column, "tolist") else column, object)
        for column in columns
    ]
    kinds = {array.dtype.kind for array in arrays}
    if kinds <= set("iuf") or kinds in ({"M"}, {"m"}):
        return np.concatenate(arrays)
    return np.concatenate([timestamps.as_objects(array) for array in arrays])


def _blank(cells: np.ndarray) -> np.ndarray:
    if cells.dtype != object:
        return np.isnan(cells)
    return np.fromiter(map(_is_blank, cells), bool, len(cells))


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    if isinstance(cell, float):
        return cell != cell
    return not isinstance(cell, int) and str(cell).lower() in _BLANKS


def _is_timestamp(cell: Any) -> bool:
    if isinstance(cell, str):
        return timestamps.looks_like_one(cell)
    return isinstance(cell, date | time | timedelta | np.datetime64 | np.timedelta64)


def _numbers(
    cells: np.ndarray, decimal: str | None, usual: str, blame: Callable[[int], str]
) -> np.ndarray:
    if cells.dtype.kind in "iu":
        return (cells - cells.min()).astype(float)
    if cells.dtype != object:
        return cells.astype(float)
    if decimal is not None or usual != "." or (values := _floats(cells)) is None:
        cells = _plain_numbers(cells, decimal, usual, blame)
        if (values := _floats(cells)) is None:
            bad = next(i for i in range(len(cells)) if _floats(cells[i : i + 1]) is None)
            raise InputError(f"{blame(bad)}; give a number")
    # Times since 1970 spend most of a float's digits on the date: subtract it exactly first.
    far = np.isfinite(values).all() and values.min() / 1000 > np.ptp(values)
    if far and set(map(type, cells)) <= {str, int, Decimal}:
        origin = int(values.min())
        return np.fromiter((Decimal(cell) - origin for cell in cells), float, len(cells))
    return values


def _floats(cells: np.ndarray) -> np.ndarray | None:
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except (ValueError, TypeError, OverflowError):
        return None


def _plain_numbers(
    cells: np.ndarray, decimal: str | None, usual: str, blame: Callable[[int], str]
) -> np.ndarray:
    """The cells with a decimal point and no grouping of digits."""
    texts = {i: cell.strip() for i, cell in enumerate(cells) if isinstance(cell, str)}
    misfits = {
        mark: next((i for i, text in texts.items() if not _NUMBER[mark].fullmatch(text)), None)
        for mark in decimal or (usual, _GROUPING[usual])
    }
    marks = [mark for mark, misfit in misfits.items() if misfit is None]
    if not marks:
        furthest = max(misfit or 0 for misfit in misfits.values())
        raise InputError(
            f"{blame(furthest)}; give a number written like the others, "
            "or remove the row if it is not a customer"
        )
    if len(marks) == 2:
        for i in (i for i, text in texts.items() if _GROUPING[usual] in text):
            raise InputError(
                f"{blame(i)}, where {_GROUPING[usual]!r} could mark decimals or thousands; "
                "give the decimal mark, decimal='.' or decimal=',' (command line: --decimal)"
            )
    plain, table = cells.copy(), _TO_PLAIN[marks[0]]
    for i, text in texts.items():
        plain[i] = text.translate(table)
    return plain
