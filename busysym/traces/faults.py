"""What a log holds that the model could not have made, however long it ran."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from busysym.traces import occupancy
from busysym.traces.columns import how_to_name
from busysym.traces.outcomes import Outcome
from busysym.traces.split import Split
from busysym.traces.theory import UNAVAILABLE, mean, theory

# A tail is read no further out than this many of the longest complete periods, to keep it quick.
_FURTHEST = 20
# These parameters keep a server idle before the first service of a period, and never after it.
_BEFORE_FIRST = ("setup", "vacation")


def faults(queue: Any, split: Split, level: float) -> Iterator[str]:
    """Each fault, with its rows. Only an endless last period can be a false alarm, at `level`."""
    log = split.log
    if queue.capacity is not None:
        present = occupancy.present(log, log.slack)
        if (over := present > float(queue.capacity)).any():
            yield (
                f"up to {present.max()} are present, but the model has room for "
                f"{queue.capacity}: {log.place.listed(log.stays.row[over])}."
            )
    if queue.servers is not None:
        yield from _of_servers(queue, split, float(queue.servers))
        gave_up = log.stays.row[log.stays.outcome == Outcome.ABANDONED]
        for of, rows, words in (
            ("lost", log.lost.row, "are turned away"),
            ("abandoned", gave_up, "leave unserved"),
        ):
            is_unknown = of == "lost" and queue.capacity is not None
            if len(rows) and (mean(queue, of) == 0 if of in queue.measures else not is_unknown):
                yield f"customers {words}, but none in the model do: {log.place.listed(rows)}."
    yield from _endless(queue, split, level)


def _of_servers(queue: Any, split: Split, servers: float) -> Iterator[str]:
    log = split.log
    has = f"the model has {'one server' if servers == 1 else f'{servers:g} servers'}"
    if log.services is None:
        if len(named := occupancy.named_servers(log)) > servers:
            yield (
                f"the log names {len(named)} servers, but {has}: "
                f"{log.place.listed(named[int(servers) :])}. If they take turns, give "
                f"{how_to_name('server', 'None')}."
            )
        return
    busy = occupancy.in_service(log, log.slack)
    if (over := busy > servers).any():
        yield (
            f"up to {busy.max()} are in service at once, but {has}: "
            f"{log.place.listed(log.services.row[over])}. If a server is shared or pre-emptive, "
            f"give {how_to_name('start', 'None')}."
        )
    elif len(twice := occupancy.double_booked(log)):
        yield f"a server serves two at once: {log.place.listed(twice)}."
    if not queue.may_idle:
        late = occupancy.idle_starts(log, servers)
    elif servers == 1 and any(queue.parameters.get(x) is not None for x in _BEFORE_FIRST):
        late = occupancy.pauses(log)
    else:
        return
    if len(late := late[split.counted[late]]):
        yield (
            "a server stands idle while someone waits, which the model does not allow, before "
            f"the service in {log.place.listed(late)}."
        )


def _endless(queue: Any, split: Split, level: float) -> Iterator[str]:
    """A last period that is already longer than any of so many periods would be."""
    log = split.log
    sizes = np.diff(split.opens, append=len(split.period))
    so_far = {
        "duration": (np.minimum(split.end, log.last_seen[split.run]) - split.begin) / log.unit
    }
    if queue.may_idle and log.services is not None:
        so_far["duration"] -= np.maximum(split.first_start - split.begin, 0) / log.unit
    if "served" in queue.measures and not mean(queue, "abandoned") > 0:
        so_far = {"served": sizes.astype(float)} | so_far
    for of, values in so_far.items():
        worst = int(np.argmax(values * split.last))
        longest = values[~split.last].max(initial=0)
        if values[worst] <= longest or (law := theory(queue, of).distribution) is None:
            continue
        reach = _FURTHEST * max(longest, *theory(queue, of).thresholds)
        blur = 1 if of == "served" else log.resolution / log.unit + 1e-6 * values[worst]
        try:
            odds = len(values) * float(law.sf(min(values[worst] - blur, math.ceil(reach))))
        except UNAVAILABLE:
            continue
        if odds < level / len(so_far):
            rows = log.stays.row[split.period == worst]
            yield (
                f"the last period never ends, and holds {len(rows)} of {len(split.period)} "
                f"customers, far longer than the model allows: {log.place.listed(rows)}. The "
                "server may hang, or the queue be overloaded."
            )
            return
