"""The rows of a trace as the checked log of one server."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError
from busysym.traces.columns import Columns
from busysym.traces.times import Spelling, read_times

# The record types of Ciw. Those never served change neither the length of a period nor its count.
_UNSERVED = ("baulk", "rejection", "renege")
_RECORD_TYPES = ("service", "interrupted service", "incomplete", *_UNSERVED)


@dataclass(frozen=True)
class Log:
    """One entry for each stay at the server, in any order."""

    arrival: np.ndarray
    departure: np.ndarray  # infinite for a customer who is still there at the end
    wait: np.ndarray | None
    fresh: np.ndarray  # False for a further row of a customer who has not left in between
    noise: float  # times that differ by no more are one instant
    resolution: float
    notes: list[str]


def read_log(columns: Columns, spelling: Spelling, node: Any) -> Log:
    """Choose the rows that belong to the server, and check that one server could produce them."""
    if not len(columns.cells["arrival"]):
        raise InputError("the trace has no rows; give one row for each customer")
    times, notes = read_times(columns, spelling), columns.notes
    kinds = _record_types(columns)
    here = _at_node(columns, node)
    for kind in _UNSERVED:
        if count := np.sum(here & (kinds == kind)):
            notes.append(f"Records of type {kind} left out, as nobody was served: {count}.")
    rows = np.flatnonzero(here & ~np.isin(kinds, _UNSERVED))
    if not len(rows):
        raise InputError("nobody in the trace was served; give a longer one")
    arrival, departure, kinds = times["arrival"][rows], times["departure"][rows], kinds[rows]
    start = times["start"][rows] if "start" in times else None

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if count := int(faulty.sum()):
            others = f" ({count} rows have this fault)" if count > 1 else ""
            raise InputError(f"{columns.place(rows[faulty.argmax()])}: {fault}{others}")

    refuse(np.isnan(arrival), "the arrival time is missing; fill it in, or remove the row")
    finished = ~np.isnan(departure)
    instants = np.concatenate([arrival, departure[finished]])
    noise = 4 * float(np.spacing(np.abs(instants).max()))
    resolution = _resolution(instants, noise)
    refuse(departure < arrival - noise, "the departure is before the arrival; correct the row")
    refuse(
        _overtaken(arrival, departure, noise) & (kinds != "incomplete"),
        "the departure time is missing, yet later customers find the server free; "
        "fill it in, or remove the row",
    )

    interrupted = kinds == "interrupted service"
    wait = None
    if start is None:
        notes.append("No start column was found or named, so there are no waiting times.")
    else:
        refuse(np.isnan(start) & finished, "the start time is missing; fill it in")
        # Two roundings of one instant can differ by a step, if it was computed in two ways.
        stay = np.median((departure - arrival)[finished]) if finished.any() else 0
        slack = noise + min(1.5 * resolution, stay / 1000)
        refuse(start < arrival - slack, "service starts before the arrival; correct the row")
        refuse(departure < start - slack, "the departure is before the start; correct the row")
        _check_one_server(arrival, start, departure, slack, columns, rows)
        if interrupted.any():
            notes.append("Some services were interrupted, so there are no waiting times.")
        else:
            wait = np.where(start > arrival + noise, start - arrival, 0.0)

    fresh, stranded = _follow_customers(columns, rows, arrival, departure, interrupted, noise)
    departure = np.where(finished & ~stranded, np.maximum(arrival, departure), np.inf)
    return Log(arrival, departure, wait, fresh, noise, resolution, notes)


def _labels(column: Any) -> np.ndarray:
    """Cells as text, in which 1, 1.0 and " 1" are alike."""
    cells = column.tolist() if hasattr(column, "tolist") else column
    return np.fromiter((str(cell).strip().lower().removesuffix(".0") for cell in cells), object)


def _record_types(columns: Columns) -> np.ndarray:
    if "record_type" not in columns.cells:
        return np.full(len(columns.cells["arrival"]), "service", dtype=object)
    kinds = _labels(columns.cells["record_type"])
    for row in np.flatnonzero(~np.isin(kinds, _RECORD_TYPES))[:1]:
        raise InputError(
            f"{columns.place(row)}: record_type is {describe(kinds[row])}; use one of "
            f"{', '.join(_RECORD_TYPES)}, or ignore the column with columns={{'record_type': None}}"
        )
    return kinds


def _at_node(columns: Columns, node: Any) -> np.ndarray:
    if "node" not in columns.cells:
        if node is not None:
            raise InputError(f"node is {describe(node)}, but the trace has no node column")
        return np.ones(len(columns.cells["arrival"]), dtype=bool)
    nodes = _labels(columns.cells["node"])
    known = sorted(set(nodes))
    wanted = known[0] if node is None else _labels([node])[0]
    if wanted not in known or (node is None and len(known) > 1):
        raise InputError(
            f"node is {describe(node)}, and the trace has the nodes {', '.join(known[:20])}; "
            "choose one with node= (command line: --node), or, if one server works at all of "
            "them, give columns={'node': None}"
        )
    here = nodes == wanted
    if not here.all():
        columns.notes.append(f"Records of other nodes left out: {np.sum(~here)}.")
    return here


def _resolution(instants: np.ndarray, noise: float) -> float:
    """A bound on the step to which times were rounded: the least gap between two of them.

    It looks at the end of the log, where a fixed number of digits is coarsest.
    """
    late = np.sort(instants)[-max(len(instants) // 10, 400) :]
    gaps = np.diff(late)
    gaps = gaps[gaps > noise]
    return float(gaps.min()) if len(gaps) else noise


def _overtaken(arrival: np.ndarray, departure: np.ndarray, noise: float) -> np.ndarray:
    """Rows with no departure that arrive before the last period of the other rows opens."""
    finished = ~np.isnan(departure)
    order = np.argsort(arrival[finished])
    came, gone = arrival[finished][order], np.maximum.accumulate(departure[finished][order])
    openings = came[1:][came[1:] > gone[:-1] + noise]
    return ~finished & (arrival < openings.max(initial=-np.inf))


def _check_one_server(
    arrival: np.ndarray,
    start: np.ndarray,
    departure: np.ndarray,
    slack: float,
    columns: Columns,
    rows: np.ndarray,
) -> None:
    done = np.flatnonzero(~np.isnan(departure))
    order = done[np.lexsort((departure[done], start[done]))]
    free = np.concatenate([[-np.inf], departure[order]])[:-1]
    for i in np.flatnonzero(start[order] < free - slack)[:1]:
        first, second = (columns.place(rows[order[j]]) for j in (i - 1, i))
        raise InputError(
            f"{second}: this service overlaps that of {first}, by {free[i] - start[order[i]]:.6g}; "
            "give one run of one server, with no row twice. If the server is shared or "
            "pre-emptive, ignore the starts with columns={'start': None} "
            "(command line: --column start=)"
        )
    earliest = np.minimum.accumulate(arrival[order][::-1])[::-1]
    late = np.flatnonzero(start[order] > np.maximum(free, earliest) + slack)
    if len(late):
        columns.notes.append(
            f"Services before which the server stood idle while someone waited: {len(late)}, "
            f"first at {columns.place(rows[order[late[0]]])}. Rows may be missing."
        )


def _follow_customers(
    columns: Columns,
    rows: np.ndarray,
    arrival: np.ndarray,
    departure: np.ndarray,
    interrupted: np.ndarray,
    noise: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows bring a new customer, and which are interruptions that are never resumed."""
    fresh, stranded = np.ones(len(rows), dtype=bool), interrupted.copy()
    if "customer" not in columns.cells:
        if interrupted.any():
            raise InputError(
                f"{columns.place(rows[interrupted.argmax()])} is an interrupted service; name the "
                "column that identifies customers, with columns={'customer': NAME}"
            )
        return fresh, stranded
    numbers: dict[str, int] = {}
    labels = _labels(columns.cells["customer"])[rows]
    who = np.array([numbers.setdefault(label, len(numbers)) for label in labels])
    order = np.lexsort((departure, arrival, who))
    before, after = order[:-1], order[1:]
    rejoins = np.abs(arrival[after] - departure[before]) <= noise
    same = (who[before] == who[after]) & (rejoins | interrupted[before])
    fresh[after[same]] = stranded[before[same]] = False
    if same.any():
        columns.notes.append(
            f"Rows in which a customer resumes or rejoins at once, not counted again: {same.sum()}."
        )
    return fresh, stranded
