"""How many are present or in service, and where a log breaks the rules of a queue."""

from __future__ import annotations

import numpy as np

from busysym.traces.log import Log


def under_way(begin: np.ndarray, end: np.ndarray, by: np.ndarray, until: np.ndarray) -> np.ndarray:
    """How many intervals have begun `by` each time, less those that have ended by `until`."""
    begun = np.searchsorted(np.sort(begin), by, side="right")
    return begun - np.searchsorted(np.sort(end), until, side="right")


def present(log: Log, leeway: float) -> np.ndarray:
    """The number present after each arrival, without those who leave within `leeway` of it."""
    stays = log.stays
    return np.maximum(
        under_way(stays.arrival, stays.departure, stays.arrival, stays.arrival + leeway), 1
    )


def in_service(log: Log, leeway: float) -> np.ndarray:
    """The number in service after each start, without those who leave within `leeway` of it."""
    assert log.services is not None
    start, end = log.services.start, log.services.end
    return under_way(start, end, start, start + leeway)


def idle_starts(log: Log, servers: float) -> np.ndarray:
    """The rows of those who waited for a service though one of `servers` was free."""
    assert log.services is not None
    spells, slack = log.services, log.slack
    others = under_way(spells.start, spells.end, spells.start + slack, spells.start - slack) - 1
    late = (spells.start > spells.ready + slack) & (others < servers)
    if 1 < servers < np.inf and late.any():
        # Near either end of a run, a server may be busy with someone whom the log lacks.
        busy, run = in_service(log, slack), log.stays.run[spells.stay]
        full = busy >= min(servers, busy.max())
        first, last = np.full(len(log.last_seen), np.inf), np.full(len(log.last_seen), -np.inf)
        np.minimum.at(first, run[full], spells.start[full])
        np.maximum.at(last, run[full], spells.start[full])
        late &= (spells.start > first[run] + slack) & (spells.start <= last[run])
    return spells.row[late]


def pauses(log: Log) -> np.ndarray:
    """The rows of those who were waiting as the one server ended a service, and waited on."""
    assert log.services is not None
    spells = log.services
    order = np.lexsort((spells.end, spells.start))
    freed, after = np.maximum.accumulate(spells.end[order])[:-1], order[1:]
    paused = (spells.ready[after] < freed - log.slack) & (spells.start[after] > freed + log.slack)
    return spells.row[after[paused]]


def double_booked(log: Log) -> np.ndarray:
    """The rows whose service overlaps the one before by the same server."""
    if log.services is None or log.server is None:
        return np.array([], dtype=int)
    spells, server = log.services, log.server[log.services.row]
    order = np.lexsort((spells.end, spells.start, server))
    before, after = order[:-1], order[1:]
    same = (server[before] == server[after]) & (server[after] >= 0)
    return spells.row[after[same & (spells.start[after] < spells.end[before] - log.slack)]]


def named_servers(log: Log) -> np.ndarray:
    """The first row of each server that the log names, in order."""
    if log.server is None:
        return np.array([], dtype=int)
    servers, first = np.unique(log.server, return_index=True)
    return np.sort(first[servers >= 0])


def describe_servers(log: Log, counted: np.ndarray) -> list[str]:
    """Notes on the servers. Only the rows that are `counted` can show one to be idle."""
    notes, named = [], len(named_servers(log))
    if named > 1:
        notes.append(f"The log names {named} servers; a period ends when all are free.")
    if log.services is None or not len(log.services.row):
        return notes
    busy, rows = in_service(log, log.slack), log.services.row
    most = max(int(busy.max()), 1)
    if most > 1:
        notes.append(
            f"Services overlap, first at {log.place(rows[busy > 1].min())}, so there are several "
            f"servers, or rows that do not belong. Up to {most} are busy at once."
        )
    if (rounded := in_service(log, log.noise) > most).any():
        notes.append(f"Overlaps of a step of rounding, ignored: {log.place.listed(rows[rounded])}.")
    if len(twice := double_booked(log)):
        notes.append(
            f"Services that overlap another by the same server: {log.place.listed(twice)}."
        )
    if len(late := (late := idle_starts(log, most))[counted[late]]):
        notes.append(
            f"Services before which a server stood idle while someone waited: {len(late)}, first "
            f"at {log.place(late.min())}. Unless it may set up or rest, rows may be missing."
        )
    return notes
