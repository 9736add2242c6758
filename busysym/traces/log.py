"""The rows of a trace as checked stays and services on one axis of time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from busysym.errors import InputError
from busysym.traces import clock
from busysym.traces.cells import Columns, Places, all_differ, categories
from busysym.traces.columns import how_to_name
from busysym.traces.layouts import Rows, lay_out
from busysym.traces.numerals import grid
from busysym.traces.outcomes import Outcome, choose_node, read_outcomes, settle
from busysym.traces.times import Spelling, read_instants


@dataclass(frozen=True, eq=False)
class Stays:
    """Each customer's time in the system, in order of arrival."""

    arrival: np.ndarray
    departure: np.ndarray  # past the end of the run, for one who is still there
    outcome: np.ndarray
    run: np.ndarray
    row: np.ndarray

    def __getitem__(self, chosen: Any) -> Stays:
        return Stays(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Services:
    """Each spell of service. A customer who is interrupted, or who rejoins, has several."""

    ready: np.ndarray  # when the customer began to wait for it
    start: np.ndarray
    end: np.ndarray
    stay: np.ndarray
    row: np.ndarray


@dataclass(frozen=True, eq=False)
class Log:
    """A trace with its runs laid end to end, far apart."""

    stays: Stays
    lost: Stays
    services: Services | None
    server: np.ndarray | None  # for each row a number, or -1
    place: Places
    last_seen: np.ndarray  # the latest time in each run
    noise: float  # times that differ by no more are one instant
    slack: float  # and by no more than this, two roundings of one instant
    resolution: float
    unit: float  # of the results, in that of the times here
    stamped: bool
    interrupted: bool
    complete: bool  # whether it tells when everyone who gave up left
    replayed: float | None
    notes: list[str]


def read_log(columns: Columns, spelling: Spelling, node: Any, servers: float | None) -> Log:
    """Choose the rows that belong to the queue, and check each."""
    if not len(columns):
        raise InputError("the trace has no rows; give one row for each customer")
    choose_node(columns, node)
    outcomes = read_outcomes(columns)
    times = read_instants(columns, spelling)
    outcomes = _arrived(columns, times.values, outcomes)
    clock.blank_placeholders(columns, times, outcomes == Outcome.SERVED)
    runs = clock.one_axis(columns, times, spelling, clock.find_runs(columns))
    rows = lay_out(columns, times, spelling, runs, outcomes, servers)
    settle(columns, outcomes, rows.departure - rows.arrival)
    if np.isin(outcomes, (Outcome.LOST, Outcome.ABANDONED)).all():
        raise InputError("nobody in the trace was served; give a longer one")

    unknown = (outcomes == Outcome.ABANDONED) & np.isnan(rows.departure)
    if unknown.any():
        columns.notes.append(
            "The log does not tell when some who gave up left, so there are no waiting times, "
            f"areas or maxima: {columns.place.listed(unknown)}."
        )
    rows.departure = np.where(unknown | (outcomes == Outcome.LOST), rows.arrival, rows.departure)
    noise, slack, resolution = _precision(rows, times.stamped)
    columns.refuse(
        rows.departure < rows.arrival - noise,
        "the departure is before the arrival; correct the row",
    )
    _check_starts(columns, rows, outcomes, slack)

    last_seen, beyond = _end_to_end(rows, runs)
    extra = 4 * float(np.spacing(beyond.max())) if runs.any() else 0.0
    noise, slack = noise + extra, slack + extra
    stays, stay_of = _follow_customers(columns, rows, outcomes, runs, beyond, noise)
    services = None
    if rows.start is not None:
        done = np.flatnonzero(~np.isnan(rows.start) & (stay_of >= 0))
        ready = rows.arrival[done]
        start = np.where(rows.start[done] > ready + noise, rows.start[done], ready)
        end = np.where(np.isnan(rows.departure), beyond[runs], rows.departure)[done]
        services = Services(ready, start, np.maximum(start, end), stay_of[done], done)
    lost = np.flatnonzero(outcomes == Outcome.LOST)
    return Log(
        stays=stays,
        lost=Stays(rows.arrival, rows.arrival, outcomes, runs, np.arange(len(runs)))[lost],
        services=services,
        server=_servers(columns, outcomes),
        place=columns.place,
        last_seen=last_seen,
        noise=noise,
        slack=slack,
        resolution=resolution,
        unit=times.unit,
        stamped=times.stamped,
        interrupted=bool((outcomes == Outcome.INTERRUPTED).any()),
        complete=not unknown.any(),
        replayed=rows.replayed,
        notes=columns.notes,
    )


def _arrived(columns: Columns, times: dict[str, np.ndarray], outcomes: np.ndarray) -> np.ndarray:
    """Keep the rows with an arrival. simmer lists the customer who is yet to come, at time -1."""
    if "arrival" not in times:
        return outcomes
    early = (outcomes == Outcome.UNSERVED) & ~(times["arrival"] >= 0)
    early &= np.isnan(times.get("departure", 0.0))
    if early.any() and not early.all():
        columns.notes.append(f"Customers yet to come, left out: {columns.place.listed(early)}.")
        columns.keep(~early)
        times.update({role: values[~early] for role, values in times.items()})
        outcomes = outcomes[~early]
    missing = np.isnan(times["arrival"])
    columns.refuse(missing, "the arrival time is missing; fill it in, or remove the row")
    return outcomes


def _precision(rows: Rows, stamped: bool) -> tuple[float, float, float]:
    """The `noise`, `slack` and `resolution` of a log."""
    finished = ~np.isnan(rows.departure)
    instants = np.concatenate([rows.arrival, rows.departure[finished]])
    noise = 4 * float(np.spacing(np.abs(instants).max()))
    # A fixed number of digits is coarsest at the end of the log.
    late = np.sort(instants)[-max(len(instants) // 10, 400) :]
    gaps = np.diff(late)
    resolution = float(gaps[gaps > noise].min()) if (gaps > noise).any() else noise
    if rows.summed:
        late = np.sort(rows.arrival)[-400:]
    elif rows.start is not None and rows.start_from is None:
        late = np.append(late, rows.start[rows.start >= late[0]])
    step = grid(late)
    if step and len(late) >= 400 and late.max() > 0:  # Past a power of ten, a digit may have gone.
        step = min(10 * step, grid(late[late >= 10 ** np.floor(np.log10(late.max()))]))
    if stamped and not (late % 60).any():
        step = 60.0
    # Two routes to one instant differ by half a step for each rounded number on them: three, or
    # five if departures are sums. That excuses an overlap only if it is small beside a stay. The
    # least gap is a looser bound on the step than the grid is.
    stays = (rows.departure - rows.arrival)[finished]
    stay = float(np.median(stays[stays > 0])) if (stays > 0).any() else 0.0
    slack = max(
        min((2.5 if rows.summed else 1.5) * step, stay / 4), min(1.5 * resolution, stay / 1000)
    )
    return noise, noise + slack, resolution


def _check_starts(columns: Columns, rows: Rows, outcomes: np.ndarray, slack: float) -> None:
    if rows.start is not None:
        never = np.isin(outcomes, (Outcome.LOST, Outcome.ABANDONED))
        start = rows.start = np.where(never, np.nan, rows.start)
        try:
            columns.refuse(
                np.isnan(start) & ~np.isnan(rows.departure) & ~never,
                "the start time is missing; fill it in, or mark those who were not served in a "
                "column named outcome",
            )
            for faulty, fault in (
                (start < rows.arrival - slack, "service starts before the arrival"),
                (rows.departure < start - slack, "the departure is before the start"),
            ):
                columns.refuse(faulty, f"{fault}; correct the row")
            if rows.start_from and not (rows.departure > start + slack).any():
                raise InputError("no service would take any time")
        except InputError as error:
            if rows.start_from is None or rows.start_from in columns.names:
                raise
            heading = columns.headings[rows.start_from]
            columns.notes.append(f"The column {heading!r} is not used, since by it, {error}.")
            rows.start = None
    if rows.start is None:
        columns.notes.append("No start column was found or named, so there are no waiting times.")
    elif (outcomes == Outcome.INTERRUPTED).any():
        columns.notes.append("Some services were interrupted, so there are no waiting times.")


def _end_to_end(rows: Rows, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each run past the one before. Return the last time in each, and a time beyond it."""
    instants = [x for x in (rows.arrival, rows.start, rows.departure) if x is not None]
    latest = np.fmax.reduce(instants)
    span = float(latest.max() - rows.arrival.min())
    width = 2.0 ** np.ceil(np.log2(4 * max(span, 1e-9 * abs(latest.max()), 1e-300)))
    if runs.any():
        shift = width * runs - np.floor(rows.arrival.min() / width) * width
        rows.arrival, rows.departure, latest = (
            x + shift for x in (rows.arrival, rows.departure, latest)
        )
        rows.start = None if rows.start is None else rows.start + shift
    last_seen = np.full(runs.max() + 1, -np.inf)
    np.maximum.at(last_seen, runs, latest)
    return last_seen, last_seen + width / 4


def _follow_customers(
    columns: Columns,
    rows: Rows,
    outcomes: np.ndarray,
    runs: np.ndarray,
    beyond: np.ndarray,
    noise: float,
) -> tuple[Stays, np.ndarray]:
    """The stays, in which a customer's rows are joined, and the stay of each row or -1."""
    arrival, interrupted = rows.arrival, outcomes == Outcome.INTERRUPTED
    unfinished = np.isnan(rows.departure)
    departure = np.where(unfinished, beyond[runs], np.maximum(arrival, rows.departure))
    order = np.flatnonzero(outcomes != Outcome.LOST)
    same = np.zeros(len(order) - 1, dtype=bool)
    if "customer" in columns.cells:
        if not all_differ(columns.cells["customer"]):
            who, labels = categories(columns.cells["customer"])
            order = order[np.lexsort([x[order] for x in (departure, ~interrupted, arrival, who)])]
            before, after = order[:-1], order[1:]
            known = who[before] != (labels.index("") if "" in labels else -1)
            again = (who[before] == who[after]) & (runs[before] == runs[after]) & known
            resumes = interrupted[before] & (arrival[after] <= departure[before] + noise)
            same = again & (resumes | (np.abs(arrival[after] - departure[before]) <= noise))
            twice = again & ~same & (arrival[after] < departure[before])
            if twice.any() and not interrupted.any():
                same[:] = False
                columns.notes.append(
                    f"The column {columns.headings['customer']!r} is not used, since by it a "
                    f"customer is present twice at once: {columns.place.listed(after[twice])}."
                )
    else:
        columns.refuse(
            interrupted,
            "this is an interrupted service; name the column that identifies customers, with "
            + how_to_name("customer"),
        )
    if same.any():
        columns.notes.append(
            f"Rows in which a customer resumes or rejoins at once, not counted again: {same.sum()}."
        )
    opens, closes = np.append(True, ~same), np.append(~same, True)
    # Ciw dates a renege by the patience, which may have run out before the interruption.
    left = np.maximum.reduceat(departure[order], np.flatnonzero(opens))
    by_arrival = np.lexsort((left, arrival[order[opens]]))
    first, last = order[opens][by_arrival], order[closes][by_arrival]
    stay_of = np.full(len(columns), -1)
    stay_of[order] = np.argsort(by_arrival)[np.cumsum(opens) - 1]
    stays = Stays(arrival[first], left[by_arrival], outcomes[last], runs[first], first)

    overtaken = _overtaken(stays, unfinished[last], noise)
    missing = np.zeros(len(columns), dtype=bool)
    missing[last] = overtaken & unfinished[last] & (stays.outcome == Outcome.SERVED)
    columns.refuse(
        missing,
        "the departure time is missing, yet later customers find the server free; "
        "fill it in, or remove the row",
    )
    # One who is interrupted and not seen again has gone elsewhere, if the queue empties later.
    cut_off = stays.outcome == Outcome.INTERRUPTED
    if (gone := cut_off & overtaken).any():
        columns.notes.append(f"Customers who left when interrupted, not served: {gone.sum()}.")
    remains = unfinished[last] | (cut_off & ~overtaken)
    stays.departure[remains], stays.outcome[remains] = (
        beyond[stays.run[remains]],
        Outcome.INCOMPLETE,
    )
    return stays, stay_of


def _overtaken(stays: Stays, unfinished: np.ndarray, noise: float) -> np.ndarray:
    """Who arrives before the last period of the run opens, by the stays that have an end."""
    ended = stays[~unfinished]
    empty_at = np.maximum.accumulate(ended.departure)
    opens = (ended.arrival[1:] > empty_at[:-1] + noise) & (np.diff(ended.run) == 0)
    latest = np.full(stays.run.max() + 1, -np.inf)
    np.maximum.at(latest, ended.run[1:][opens], ended.arrival[1:][opens])
    return stays.arrival < latest[stays.run]


def _servers(columns: Columns, outcomes: np.ndarray) -> np.ndarray | None:
    if "server" not in columns.cells:
        return None
    numbers, labels = categories(columns.cells["server"])
    # Ciw writes False where there is no one server.
    nobody = [i for i, label in enumerate(labels) if label in ("", "false")]
    return np.where(np.isin(numbers, nobody) | (outcomes > Outcome.INTERRUPTED), -1, numbers)
