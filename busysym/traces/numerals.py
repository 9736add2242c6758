"""Cells as numbers, whatever their decimal mark and their grouping of digits."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from busysym.errors import InputError

_FAR = 1e6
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


def read_numbers(
    cells: np.ndarray, decimal: str | None, usual: str, blame: Callable[[int], str], shift: bool
) -> np.ndarray:
    """The cells as floats. With `shift`, numbers far from 0 count from the least of them.

    Times since 1970 would spend most of a float's digits on the date, so that is subtracted first.
    """
    if cells.dtype == object and set(map(type, cells)) == {int}:
        with suppress(OverflowError):
            cells = cells.astype(np.int64)
    if cells.dtype.kind in "iu" and shift and cells.min() > _FAR:
        return (cells - cells.min()).astype(float)
    if cells.dtype != object:
        return cells.astype(float)
    if decimal is not None or usual != "." or (values := _floats(cells)) is None:
        cells = _plain_numbers(cells, decimal, usual, blame)
        if (values := _floats(cells)) is None:
            bad = next(i for i in range(len(cells)) if _floats(cells[i : i + 1]) is None)
            raise InputError(f"{blame(bad)}; give a number")
    if shift and np.isfinite(values).all() and values.min() > _FAR:
        origin, is_narrow = int(values.min()), values.min() > 4 * np.ptp(values)
        if is_narrow and set(map(type, cells)) <= {str, int, Decimal}:
            return np.fromiter((Decimal(cell) - origin for cell in cells), float, len(cells))
    return values


def grid(values: np.ndarray) -> float:
    """The largest of 1, 0.1, 0.01, ... of which all values are multiples, or 0 if there is none."""
    values = values[np.isfinite(values)]
    noise = 8 * float(np.spacing(np.abs(values).max(initial=1)))
    for step in (10.0**-digits for digits in range(10)):
        # The first few values rule out most steps at little cost.
        parts = (values[:50], values)
        if step > 100 * noise and all(
            (abs(x - np.round(x / step) * step) <= noise).all() for x in parts
        ):
            return step
    return 0.0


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
