"""Arrivals, starts and departures from whichever instants and lengths a trace has."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from busysym.errors import InputError
from busysym.traces.cells import Columns, categories
from busysym.traces.columns import LENGTHS, how_to_name
from busysym.traces.numerals import grid
from busysym.traces.outcomes import Outcome
from busysym.traces.times import Spelling, Times, read_length


@dataclass
class Rows:
    """The three instants of each row, with NaN for one that is not known."""

    arrival: np.ndarray
    start: np.ndarray | None
    departure: np.ndarray
    start_from: str | None = None  # the length that gave the starts, if they can be done without
    summed: bool = False  # whether each departure is a sum of the log's numbers
    replayed: float | None = None  # the number of servers, if the departures had to be worked out


def lay_out(
    columns: Columns,
    times: Times,
    spelling: Spelling,
    runs: np.ndarray,
    outcomes: np.ndarray,
    servers: float | None,
) -> Rows:
    """Fill in the instants that the lengths imply."""
    arrival, start, departure = map(times.values.get, ("arrival", "start", "departure"))
    is_optional = departure is not None or "stay" in columns.cells
    lengths = {}
    for role in (x for x in LENGTHS if x in columns.cells):
        try:
            lengths[role] = read_length(columns, role, spelling, times.stamped)
        except InputError as error:
            if not is_optional or role in ("gap", "stay") or role in columns.names:
                raise
            columns.notes.append(f"The column {columns.headings[role]!r} is not used: {error}.")
    step = grid(np.concatenate([*times.values.values(), *lengths.values()]))

    def tidy(values: np.ndarray) -> np.ndarray:
        """Sums of rounded times, without the error of floats that would part two equal ones."""
        return np.round(values, round(-np.log10(step))) if step else values

    if arrival is None:
        if times.values:
            columns.notes.append("The gaps are added up from time 0 to give the arrivals.")
        arrival = tidy(_add_up(columns, lengths["gap"], runs))
    summed = departure is None
    if summed and "stay" in lengths:
        departure = tidy(arrival + lengths["stay"])
    if departure is not None:
        if start is None and "wait" in lengths:
            return Rows(arrival, tidy(arrival + lengths["wait"]), departure, "wait", summed)
        if start is None and "service" in lengths:
            return Rows(arrival, tidy(departure - lengths["service"]), departure, "service", summed)
        return Rows(arrival, start, departure, None, summed)

    service, served = lengths["service"], outcomes == Outcome.SERVED
    if start is None and "wait" in lengths:
        start = tidy(arrival + lengths["wait"])
        columns.refuse(np.isnan(start) & (service >= 0) & served, "the wait is missing; fill it in")
    if start is not None:
        departure = tidy(start + np.where(served, service, 0))
        return Rows(arrival, start, departure, None, summed)
    columns.refuse(np.isnan(service) & served, "the service time is missing; fill it in")
    columns.refuse(
        ~served & (outcomes != Outcome.LOST),
        "there is no telling when this customer left unserved; give the departure times",
    )
    lines, count = runs, servers or 1
    if "server" in columns.cells:
        who, labels = categories(columns.cells["server"])
        lines, count = runs * len(labels) + who, 1
    start = arrival.copy()
    order = np.flatnonzero(served)[np.lexsort((arrival[served], lines[served]))]
    for part in np.split(order, 1 + np.flatnonzero(np.diff(lines[order]))):
        start[part] = _first_come_first_served(arrival[part], service[part], count)
    by = (
        "each server" if lines is not runs else "one server" if count == 1 else f"{count:g} servers"
    )
    columns.notes.append(
        f"The log has no departures, so service is taken to be in order of arrival, by {by}."
    )
    departure = tidy(start + np.where(served, service, 0))
    return Rows(arrival, tidy(start), departure, replayed=count if lines is runs else 0)


def _add_up(columns: Columns, gaps: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Each gap is the time since the arrival before. The first of a run may be blank."""
    arrival, order = np.empty(len(gaps)), np.argsort(runs, kind="stable")
    for part in np.split(order, 1 + np.flatnonzero(np.diff(runs[order]))):
        gaps[part[0]] = np.nan_to_num(gaps[part[0]])
        arrival[part] = np.cumsum(gaps[part])
    columns.refuse(
        np.isnan(gaps), f"the gap is missing; fill it in, or give {how_to_name('arrival')}"
    )
    return arrival


def _first_come_first_served(
    arrival: np.ndarray, service: np.ndarray, servers: float
) -> np.ndarray:
    """The starts, by the recursion of Kiefer and Wolfowitz, which is Lindley's for one server."""
    if servers >= len(arrival):
        return arrival
    free, starts = [-np.inf] * int(servers), []
    for came, work in zip(arrival.tolist(), service.tolist(), strict=True):
        starts.append(began := max(came, free[0]))
        heapq.heapreplace(free, began + work)
    return np.array(starts)
