"""The busy periods in the log of a queue."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.inputs import Scalar, whole
from busysym.traces.columns import Names, check_names

if TYPE_CHECKING:
    import numpy as np

    from busysym.traces.split import Split


@dataclass(frozen=True, eq=False, repr=False)
class BusyPeriods:
    """The complete busy periods of a trace, in order of time. `len` counts them.

    `duration`, `served`, `waiting`, `area`, `maximum`, `lost`, `abandoned` and `idle` (the time
    until the next period) are arrays with one value for each period, or None if the trace does
    not tell. `gaps` are the times between arrivals, and `service_times` those of all who were
    served, in the whole trace.

    `notes` accounts for every row that is in no period. `ties` counts arrivals at the instant of
    a departure that would have emptied the queue, and `resolution` is a bound on the step to
    which the times were rounded.
    """

    duration: np.ndarray
    served: np.ndarray
    waiting: np.ndarray | None
    ties: int
    resolution: float
    notes: tuple[str, ...]
    area: np.ndarray | None = None
    maximum: np.ndarray | None = None
    idle: np.ndarray | None = None
    lost: np.ndarray | None = None
    abandoned: np.ndarray | None = None
    gaps: np.ndarray | None = None
    service_times: np.ndarray | None = None
    _split: Split | None = None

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
    servers: Scalar | None = None,
) -> BusyPeriods:
    """Split the log of a queue into busy periods.

    `trace` is Ciw's records, a table of pandas, Polars or Arrow, a mapping of columns, a list of
    dicts or the path of a CSV file, with one row for each customer, in any order. It needs the
    `arrival` or the `gap` before it, and the `departure` or the length of the `service`; `start`
    or `wait` adds waiting times. Usual spellings are recognised, and `columns={"arrival": "came"}`
    names others, or gives positions. Runs and days are kept apart. `node` chooses one node of a
    network. A log with neither departures nor waits is served in order by `servers`, or by one.

    Timestamps need `time_unit`, the unit of the results. `time_format` (as for `strptime`),
    `decimal` and `encoding` are needed only where a file is ambiguous; an error then says so.

    A period ends when nobody is present. An arrival at that very instant continues it. The end
    of a run may have cut its last period short, so that one is always left out.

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
    from busysym.traces.split import Split
    from busysym.traces.tables import from_memory
    from busysym.traces.times import Spelling

    names, spelling = check_names(columns), Spelling(time_unit, time_format, decimal)
    if servers is not None:
        servers = math.inf if servers in (sp.oo, math.inf) else whole("servers", servers, 1)
    if isinstance(trace, str | os.PathLike):
        cells = from_file(trace, names, encoding)
    else:
        cells = from_memory(trace, names)
    split = Split(read_log(cells, spelling, node, servers))
    return BusyPeriods(
        **split.measures(),
        ties=split.ties(),
        resolution=split.log.resolution / split.log.unit,
        notes=tuple(split.notes()),
        gaps=split.gaps(),
        service_times=split.service_times(),
        _split=split,
    )
