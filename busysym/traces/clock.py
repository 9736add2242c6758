"""Times that start again: days, midnights, and runs of a simulation one after another."""

from __future__ import annotations

import numpy as np

from busysym.errors import InputError
from busysym.traces.cells import Columns, categories
from busysym.traces.columns import TIMES, how_to_name
from busysym.traces.times import Spelling, Times, read_days

_LEAST_RUN = 10  # rows in order, before a step back is taken for a new start


def find_runs(columns: Columns) -> np.ndarray:
    """The number of each row's run, from 0. Rows share a run if they agree in each such column."""
    runs = np.zeros(len(columns), dtype=np.int64)
    for key in columns.several("run"):
        codes, labels = categories(columns.cells[key])
        heading = columns.headings[key]
        if len(labels) == len(columns) > 1 and "" not in labels and "run" not in columns.names:
            columns.notes.append(f"The column {heading!r} differs in each row, so it is no run.")
        elif len(labels) > 1:
            if "" in labels:
                columns.refuse(
                    codes == labels.index(""),
                    f"the run is missing in {heading!r}; fill it in, or give "
                    + how_to_name("run", "None"),
                )
            runs = np.unique(runs * len(labels) + codes, return_inverse=True)[1]
    return runs


def blank_placeholders(columns: Columns, times: Times, served: np.ndarray) -> None:
    """Read 0:00:00, 0 or -1 as "did not happen" for those who are known not to have been served."""
    arrival = times.values.get("arrival")
    if arrival is None or (times.stamped and not times.dial):
        return
    for role in (x for x in TIMES[1:] if x in times.values):
        values = times.values[role]
        late = ((values == 0) & (arrival > 0)) | ((values == -1) & (arrival >= 0))
        early = np.zeros(len(columns), dtype=bool)
        zero = "0:00:00" if times.dial else f"{values[(late & served).argmax()]:g}"
        if times.dial:  # It may really be midnight, unless that makes the stay far too long.
            usual = np.nan_to_num((values - arrival) % times.dial)[(values > 0) & (arrival > 0)]
            longest = max(4 * usual.max(initial=0), times.dial / 24)
            late &= times.dial - arrival > longest
            early = (arrival == 0) & (values > longest)
        elif "departure" in times.values:
            late &= ~(times.values["departure"] > 0)
        for name, faulty in ((role, late), ("arrival", early)):
            columns.refuse(
                faulty & (served | (name == "arrival")),
                f'the {name} is {zero}, which looks like a placeholder for "did not happen"; '
                "remove the row, or mark those who were not served in a column named outcome",
            )
        values[late] = np.nan


def one_axis(columns: Columns, times: Times, spelling: Spelling, runs: np.ndarray) -> np.ndarray:
    """Add the days to times of day, and return the runs, split wherever the clock starts again."""
    if "arrival" not in times.values:
        return _by_date(columns, None, runs)
    dated = _join_dates(columns, times, spelling)
    arrival = times.values["arrival"]
    if times.dial:
        crossed = _cross_midnight(columns, times)
    if not dated and (times.dial or not times.stamped):
        runs = _by_date(columns, None if times.dial else arrival, runs)
    order = np.argsort(runs, kind="stable")
    steps = np.where(np.diff(runs[order]) == 0, np.diff(arrival[order]), 0)
    # Rows may be in order of departure, so arrivals may step back by as much as a stay.
    leeway = max(np.nan_to_num(x - arrival).max() for x in times.values.values())
    if dated or (steps >= -leeway).all():
        return runs
    if times.dial:
        turns = -np.round(steps / times.dial)
        onward = steps + times.dial * turns
        backward = (steps > leeway).any() and (onward <= leeway).all()
        if turns.any() and ((onward >= -leeway).all() or backward):
            shift = times.dial * np.concatenate([[0], np.cumsum(turns)])
            for values in times.values.values():
                values[order] += shift
            columns.notes.append(
                "The clock starts again, as at midnight, and time is taken to run on: "
                f"{columns.place.listed(order[1:][turns != 0])}."
            )
            return runs
        if np.ptp(arrival) > times.dial / 2:
            columns.refuse(
                crossed,
                "this stay crosses midnight, but the rows are not in order of time; "
                "sort them, or add a column of dates",
            )
    return _by_restarts(columns, times, runs, order, steps, leeway)


def _join_dates(columns: Columns, times: Times, spelling: Spelling) -> bool:
    own = [role for role in columns.cells if role.endswith(" date")]
    if own and not times.dial:
        role = own[0].split()[0]
        raise InputError(
            f"the columns {columns.headings[own[0]]!r} and {columns.headings[role]!r} could each "
            f"be {role}; choose with {how_to_name(role)}"
        )
    roles = own + ["date"] * ("date" in columns.cells)
    if not (times.dial and roles):
        return False
    try:
        days = read_days(columns, roles, spelling.time_format)
    except InputError:
        if own:
            raise
        return False  # Labels such as Monday still keep the days apart.
    usual = days.get("arrival date", days.get("date", days[roles[0]]))
    columns.refuse(np.isnan(usual), "the date is missing; fill it in on every row")
    for role, values in times.values.items():
        values += np.where(np.isnan(day := days.get(f"{role} date", usual)), usual, day)
    columns.notes.append(f"The column {columns.headings[roles[0]]!r} is joined to the times.")
    return True


def _cross_midnight(columns: Columns, times: Times) -> np.ndarray:
    """Move a start or a departure to the next day, if it is over half a day before the arrival."""
    assert times.dial
    arrival, crossed = times.values["arrival"], np.zeros(len(columns), dtype=bool)
    for values in times.values.values():
        wrapped = (arrival - values > times.dial / 2) & (arrival - values < times.dial)
        values[wrapped] += times.dial
        crossed |= wrapped
    if crossed.any():
        columns.notes.append(f"Stays taken to cross midnight: {columns.place.listed(crossed)}.")
    return crossed


def _by_date(columns: Columns, arrival: np.ndarray | None, runs: np.ndarray) -> np.ndarray:
    """Each date as a run of its own, unless `arrival` runs on from one to the next."""
    if "date" not in columns.cells:
        return runs
    days, labels = categories(columns.cells["date"])
    pairs, parts = np.unique(runs * len(labels) + days, return_inverse=True)
    if arrival is not None:
        first, last = np.full(len(pairs), np.inf), np.full(len(pairs), -np.inf)
        np.fmin.at(first, parts, arrival)
        np.fmax.at(last, parts, arrival)
        order = np.lexsort((first, pairs // len(labels)))
        same_run = np.diff(pairs[order] // len(labels)) == 0
        if not (same_run & (first[order][1:] < last[order][:-1])).any():
            return runs
    if len(pairs) > runs.max() + 1:
        if "" in labels:
            columns.refuse(days == labels.index(""), "the date is missing; fill it in on every row")
        columns.notes.append(f"Each value of {columns.headings['date']!r} is a run of its own.")
    return parts


def _by_restarts(
    columns: Columns,
    times: Times,
    runs: np.ndarray,
    order: np.ndarray,
    steps: np.ndarray,
    leeway: float,
) -> np.ndarray:
    """Rows are in order but for a few long steps back, which no column explains."""
    arrival = times.values["arrival"][order]
    span = np.ptp(arrival)
    back = steps < -max(leeway, span / 2)
    is_orderly = (steps < -leeway).sum() <= max(1, len(arrival) / _LEAST_RUN)
    if not (is_orderly and back.any() and (steps > 0).any()):
        return runs
    edges = np.concatenate([[0], 1 + np.flatnonzero(back | (np.diff(runs[order]) != 0))])
    sizes = np.diff(edges, append=len(arrival))
    widths = np.maximum.reduceat(arrival, edges) - np.minimum.reduceat(arrival, edges)
    are_runs = ((sizes >= _LEAST_RUN) & (widths > span / 2)).sum() > runs.max() + 1
    where = f"The clock runs back at {columns.place.listed(order[1:][back])}"
    if times.dial and arrival.max() < 13 * 3600 and arrival[:-1][back].min() >= 12 * 3600:
        columns.notes.append(
            f"{where}, and the rows are put in order as they stand. For a twelve-hour clock, give "
            "time_format='%I:%M' or '%I:%M:%S' (command line: --time-format)."
        )
    elif are_runs and (_ids_repeat(columns) or (times.dial and "server" not in columns.cells)):
        columns.notes.append(
            f"{where}, which is taken for a new day or run. If it is all one, sort the rows."
        )
        runs = runs.copy()
        runs[order] = np.repeat(np.arange(len(edges)), sizes)
    else:
        columns.notes.append(
            f"{where}, and the rows are put in order as one log. If they are separate days or "
            f"runs, tell them apart with {how_to_name('run')}."
        )
    return runs


def _ids_repeat(columns: Columns) -> bool:
    ids = columns.cells.get("customer")
    return ids is not None and _LEAST_RUN <= len(categories(ids)[1]) < 0.75 * len(columns)
