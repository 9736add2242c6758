"""The cells of a trace that is already in memory. No library of tables is imported."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError, InputTypeError
from busysym.traces.cells import Columns, Places
from busysym.traces.columns import Names, candidates, locate, position

_SAMPLE = 200


def from_memory(trace: Any, names: Names) -> Columns:
    """The columns of a table of pandas, Polars or Arrow, a mapping, an array or a list of rows."""
    if hasattr(trace, "collect_schema") and hasattr(trace, "collect"):  # a lazy frame
        trace = trace.collect()
    elif hasattr(trace, "read_all"):  # a stream of Arrow's
        trace = trace.read_all()
    elif isinstance(trace, np.ndarray) and trace.ndim == 2:
        trace = dict(enumerate(trace.T))
    elif hasattr(trace, "reset_index") and hasattr(trace, "assign"):
        trace = _with_index(trace, names)
    fields = getattr(getattr(trace, "dtype", None), "names", None)
    fields = fields or getattr(trace, "column_names", None)
    index: Any = getattr(trace, "index", None)
    if fields or isinstance(trace, Mapping) or hasattr(trace, "columns"):
        header = list(fields or getattr(trace, "columns", trace))
        positions = locate(header, names, _sample(trace, header))
        given = {role: trace[header[i]] for role, i in positions.items()}
        first = trace[header[0]]
    else:
        header, positions, given, first = _from_rows(trace, names)
        index = None
    for role, column in given.items():
        if not _is_column(column):
            raise InputTypeError(f"the {role} column is {describe(column)}; give a list or array")
    sizes = {len(column) for column in given.values()}
    if len(sizes) > 1:
        listed = ", ".join(f"{role} has {len(column)}" for role, column in given.items())
        raise InputError(f"the columns differ in length ({listed}); give one row for each customer")
    size = sizes.pop()
    columns = Columns(
        cells={role: _as_array(column) for role, column in given.items()},
        headings={role: header[i] for role, i in positions.items()},
        names=names,
        place=Places("row", np.arange(size), index if _is_column(index) else None),
        zoned=frozenset(role for role, column in given.items() if _zone(column)),
    )
    margins: list[Any] = [first, index, given.get("customer")]
    columns.drop_summaries([_as_array(x) for x in margins if _is_column(x) and len(x) == size])
    return columns


def _with_index(frame: Any, names: Names) -> Any:
    """A frame of pandas, in which each level of the index that has a role is a column too."""
    taken = candidates(list(frame.columns), names).keys() - {"run"}
    own = {role: x for role, x in names.items() if position(x) is None}
    levels = [x for x in frame.index.names if isinstance(x, str) and x not in frame.columns]
    wanted = [x for x in levels if candidates([x], own).keys() - taken]
    return frame.assign(**{x: frame.index.get_level_values(x) for x in wanted}) if wanted else frame


def _is_column(column: Any) -> bool:
    flat = hasattr(column, "__len__") and getattr(column, "ndim", 1) == 1
    return flat and not isinstance(column, str | bytes | Mapping | set | frozenset)


def _sample(table: Any, header: Sequence[Any]) -> Iterable[Sequence[Any]]:
    """The first rows, which are made only if they are asked for."""
    if all(_is_column(table[name]) for name in header):
        yield from zip(*(_as_array(table[name])[:_SAMPLE] for name in header), strict=False)


def _from_rows(trace: Any, names: Names) -> tuple[list[Any], dict[str, int], dict[str, Any], Any]:
    rows: list[Any] = list(trace) if isinstance(trace, Iterable) else [None]
    if not rows:
        raise InputError("the trace is empty; give one row for each customer")
    keyed, named = isinstance(rows[0], Mapping), hasattr(rows[0], "_fields")
    placed = _is_column(rows[0]) and any(position(x) is not None for x in names.values())
    if not (keyed or named or placed):
        raise InputTypeError(
            f"trace is {describe(trace)}; give Ciw's get_all_records(), a DataFrame, a dict of "
            "columns, a list of dicts, rows with columns={'arrival': 0, ...} or the path of a file"
        )
    header = list(rows[0] if keyed else rows[0]._fields if named else range(len(rows[0])))
    sample = (list(x.values() if keyed else x) for x in rows if isinstance(x, type(rows[0])))
    positions = locate(header, names, islice(sample, _SAMPLE))
    given: dict[str, list[Any]] = {}
    for role, i in positions.items():
        name, column = header[i], given.setdefault(role, [])
        try:
            for row in rows:
                column.append(getattr(row, str(name)) if named else row[name])
        except (LookupError, AttributeError, TypeError):
            raise InputError(
                f"row {len(column)} has no {name!r}; give every record the same fields"
            ) from None
    first = [x.get(header[0]) if isinstance(x, Mapping) else None for x in rows] if keyed else None
    return header, positions, given, first


def _kind(column: Any) -> Any:
    """The declared type of a column of pandas, Polars, Arrow or NumPy."""
    kind = getattr(column, "dtype", getattr(column, "type", None))
    return getattr(kind, "pyarrow_dtype", kind)


def _zone(column: Any) -> Any:
    return getattr(_kind(column), "tz", None) or getattr(_kind(column), "time_zone", None)


def _as_array(column: Any) -> np.ndarray:
    """Numbers or timestamps as they are stored, with no digit lost; anything else as objects."""
    if hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):  # pandas on top of Arrow
        column = column.array.__arrow_array__()
    is_too_wide = re.fullmatch("U?Int128", str(_kind(column)))  # for NumPy
    if _kind(column) is not None and not is_too_wide and not np.ma.isMaskedArray(column):
        if getattr(getattr(column, "dtype", None), "tz", None):
            return column.to_numpy(f"datetime64[{column.dtype.unit}]")  # pandas gives UTC
        array = np.asarray(column)
        # Whole numbers with blanks among them would come as floats.
        is_whole = re.match("u?int", str(_kind(column)), re.IGNORECASE)
        if array.dtype.kind in ("iu" if is_whole else "fMmO"):
            return array
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return np.fromiter(getattr(column, method)(), object)
    return np.fromiter(column, object)
