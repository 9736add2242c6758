"""Which column of a trace is which, and the columns of a trace that is already in memory."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from busysym.algebra.inputs import describe
from busysym.errors import InputError, InputTypeError

TIMES = ("arrival", "start", "departure")

# Names as `_stem` leaves them. A later group counts only if no name of an earlier one is there.
_SPELLINGS = {
    "arrival": ["arrival arrivals arrive arrives arrived arr", "enqueue enqueued enter entry in"],
    "start": [
        "start starts started servicestart servicestarted startservice startofservice "
        "servicebegin servicebegins beginservice",
        "begin begins began",
    ],
    "departure": [
        "departure departures depart departs departed dep exit leave",
        "serviceend serviceends endservice endofservice end ended finish finished completion "
        "completed done out",
    ],
    "customer": ["idnumber", "customerid"],
    "node": ["node"],
    "record_type": ["recordtype"],
}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$|[ _](s|secs?|seconds|[mun]s|mins?|minutes|h|hours|days)$")
_AFFIX = re.compile(r"(?:time(?:of)?|t)?(.+?)(?:datetime|timestamp|times?|date|at|ts)?")

Names = Mapping[str, Any]


@dataclass
class Columns:
    """The cells of a trace by role, not yet read as times."""

    cells: dict[str, Any]
    place: Callable[[int], str]  # how a message names a row
    notes: list[str] = field(default_factory=list)
    usual_decimal: str = "."


def check_names(columns: Names | None) -> Names:
    """The caller's `columns=`."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not set(columns) <= set(_SPELLINGS):
        raise InputError(
            f"columns is {describe(columns)}; give a dict such as {{'arrival': 'your name'}}, "
            f"with keys from {', '.join(_SPELLINGS)}"
        )
    return columns


def _plain(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().strip("\ufeff#").split())


def _stem(name: object) -> str:
    letters = re.sub(r"[\W_]", "", _UNIT.sub("", _plain(name)))
    match = _AFFIX.fullmatch(letters)
    return match[1] if match else letters


def candidates(header: Sequence[Any], names: Names) -> dict[str, list[int]]:
    """For each role, the positions in `header` that could hold it."""
    found = {
        role: [i for i, name in enumerate(header) if name == wanted]
        or [i for i, name in enumerate(header) if _plain(name) == _plain(wanted)]
        for role, wanted in names.items()
        if wanted is not None
    }
    taken = {i for positions in found.values() for i in positions}
    stems = {i: _stem(name) for i, name in enumerate(header) if i not in taken}
    for role, groups in _SPELLINGS.items():
        if role not in names:
            matches = ([i for i in stems if stems[i] in group.split()] for group in groups)
            found[role] = next(filter(None, matches), [])
    return {role: positions for role, positions in found.items() if positions}


def locate(header: Sequence[Any], names: Names) -> dict[str, int]:
    """The position of each role in `header`."""
    found = candidates(header, names)
    listed = ", ".join(describe(name) for name in header[:20]) or "none"
    for role in _SPELLINGS:
        remedy = f"columns={{{role!r}: NAME}} (command line: --column {role}=NAME)"
        if role not in found and names.get(role) is not None:
            raise InputError(
                f"the trace has no column {names[role]!r} for {role}; its columns are {listed}"
            )
        if role not in found and role in ("arrival", "departure"):
            raise InputError(
                f"the trace has no {role} column; its columns are {listed}. "
                f"Put a header above the data, or name the column with {remedy}"
            )
        if len(found.get(role, ())) > 1:
            rivals = " and ".join(repr(header[i]) for i in found[role])
            raise InputError(f"the columns {rivals} could each be {role}; choose with {remedy}")
    positions = {role: i for role, (i,) in found.items()}
    times = [header[positions[role]] for role in TIMES if role in positions]
    if len(set(times)) < len(times):
        raise InputError(f"columns is {describe(names)}; give each time a column of its own")
    units = {unit[1] or unit[2] for name in times if (unit := _UNIT.search(_plain(name)))}
    if len(units) > 1:
        raise InputError(
            f"the columns {', '.join(map(repr, times))} state different units; use one for all"
        )
    return positions


def from_memory(trace: Any, names: Names) -> Columns:
    """The columns of a DataFrame, a mapping, a structured array or a list of records."""
    fields = getattr(getattr(trace, "dtype", None), "names", None)
    if not (fields or isinstance(trace, Mapping) or hasattr(trace, "columns")):
        return _from_records(trace, names)
    header = list(fields or getattr(trace, "columns", trace))
    cells = {role: trace[header[i]] for role, i in locate(header, names).items()}
    for role, column in cells.items():
        flat = hasattr(column, "__len__") and getattr(column, "ndim", 1) == 1
        if not flat or isinstance(column, str | bytes | Mapping | set | frozenset):
            raise InputTypeError(f"the {role} column is {describe(column)}; give a list or array")
    if len({len(column) for column in cells.values()}) > 1:
        sizes = ", ".join(f"{role} has {len(column)}" for role, column in cells.items())
        raise InputError(f"the columns differ in length ({sizes}); give one row for each customer")
    index = getattr(trace, "index", None)

    def place(row: int) -> str:
        label = row if index is None else index[row]
        return f"row {row}" if str(label) == str(row) else f"row {row} (index {label})"

    return Columns(cells, place)


def _from_records(trace: Any, names: Names) -> Columns:
    records: list[Any] = list(trace) if isinstance(trace, Iterable) else [None]
    if not records:
        raise InputError("the trace is empty; give one row for each customer")
    first = records[0]
    keyed = isinstance(first, Mapping)
    if not keyed and not hasattr(first, "_fields"):
        raise InputTypeError(
            f"trace is {describe(trace)}; give Ciw's get_all_records(), a DataFrame, "
            "a dict of columns, a list of dicts or the path of a CSV file"
        )
    header = list(first if keyed else first._fields)
    cells: dict[str, list[Any]] = {}
    for role, position in locate(header, names).items():
        name, column = header[position], cells.setdefault(role, [])
        try:
            for record in records:
                column.append(record[name] if keyed else getattr(record, name))
        except (KeyError, AttributeError, TypeError):
            raise InputError(
                f"row {len(column)} has no {name!r}; give every record the same fields"
            ) from None
    return Columns(cells, "row {}".format)
