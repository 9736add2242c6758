"""The busy periods in the log of a single server."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from busysym.traces.columns import Names, check_names, from_memory

if TYPE_CHECKING:
    import numpy as np

    from busysym.traces.log import Log


@dataclass(frozen=True, eq=False, repr=False)
class BusyPeriods:
    """The complete busy periods of a trace, in order of time. `len` counts them.

    `duration`, `served` and `waiting` are arrays with one value for each period; `waiting` is
    None if the trace does not tell it. `notes` accounts for every row that is in no period.
    `ties` counts arrivals at the instant of a departure that would have emptied the queue, and
    `resolution` is a bound on the step to which the times were rounded.
    """

    duration: np.ndarray
    served: np.ndarray
    waiting: np.ndarray | None
    ties: int
    resolution: float
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.duration)

    def __repr__(self) -> str:
        head = f"Complete busy periods: {len(self)}. Customers in them: {self.served.sum()}."
        return "\n".join([head, *self.notes])


def busy_periods(
    trace: Any,
    columns: Names | None = None,
    *,
    node: Any = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> BusyPeriods:
    """Split the log of a single server into busy periods.

    `trace` is Ciw's records, a DataFrame, a mapping of columns, a list of dicts or the path of a
    CSV file, with one row for each customer, in any order. The columns are `arrival`,
    `departure` and, for waiting times, `start`. Usual spellings are recognised, and
    `columns={"arrival": "came"}` names others. `node` chooses one node of a network.

    Timestamps need `time_unit`, the unit of the results. `time_format` (as for `strptime`),
    `decimal` and `encoding` are needed only where a file is ambiguous; an error then says so.

    A period ends when nobody is present. An arrival at that very instant continues it. The end
    of the log may have cut the last period short, so that one is always left out.

    >>> log = {"arrival": [0, 1, 6, 9], "start": [0, 2, 6, 9], "departure": [2, 5, 7, 11]}
    >>> periods = busy_periods(log)
    >>> periods.duration, periods.served, periods.waiting
    (array([5., 1.]), array([2, 1]), array([1., 0.]))
    >>> periods
    Complete busy periods: 2. Customers in them: 3.
    The last period may be cut short by the end of the log, and is left out. Rows in it: 1.
    """
    # These load NumPy.
    from busysym.traces.files import from_file
    from busysym.traces.log import read_log
    from busysym.traces.times import Spelling

    names = check_names(columns)
    if isinstance(trace, str | os.PathLike):
        cells = from_file(trace, names, encoding)
    else:
        cells = from_memory(trace, names)
    return _split(read_log(cells, Spelling(time_unit, time_format, decimal), node))


def _split(log: Log) -> BusyPeriods:
    import numpy as np

    order = np.lexsort((log.departure, ~log.fresh, log.arrival))
    arrival, fresh = log.arrival[order], log.fresh[order]
    empty_at = np.maximum.accumulate(log.departure[order])
    idle = arrival[1:] - empty_at[:-1]
    opens = np.concatenate([[0], 1 + np.flatnonzero(idle > log.noise)])
    last = opens[-1]

    def totals(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, opens)[:-1]

    notes = [
        *log.notes,
        "The last period may be cut short by the end of the log, and is left out. "
        f"Rows in it: {len(order) - last}.",
    ]
    ties = int(np.sum(((np.abs(idle) <= log.noise) & fresh[1:])[:last]))
    if ties:
        notes.append(f"Arrivals that continue a period at the instant when it would end: {ties}.")
    return BusyPeriods(
        duration=empty_at[opens[1:] - 1] - arrival[opens[:-1]],
        served=totals(fresh.astype(np.int64)),
        waiting=None if log.wait is None else totals(log.wait[order]),
        ties=ties,
        resolution=log.resolution,
        notes=tuple(notes),
    )
