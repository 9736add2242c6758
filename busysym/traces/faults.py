"""What a log holds that the model could not have made, however long it ran."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from busysym.distributions import Discrete, TimeLaw
from busysym.traces import occupancy
from busysym.traces.columns import how_to_name
from busysym.traces.outcomes import Outcome
from busysym.traces.split import Split
from busysym.traces.theory import mean, theory

# A tail is read no further out than this many of the longest complete periods, to keep it quick.
_FURTHEST = 20
# A complete period is too long only at this share of the level, which adds no false alarm to speak
# of: the means are there to test such periods.
_OUTLIER = 1e-3
# A time may miss a bound of the model by this share, as a service of 0.33 misses 1/3.
_LEEWAY = 0.02
# More values than this are a measured sample, whose extremes the next sample may well pass.
_SAMPLE = 20
# These parameters keep a server idle before the first service of a period, and never after it.
_BEFORE_FIRST = ("setup", "vacation")


def faults(queue: Any, split: Split, level: float, bulk_fits: bool) -> Iterator[str]:
    """Each fault, with its rows. Only a period that is too long can be a false alarm, at `level`.

    No complete period is singled out unless the bulk of them fit the model.
    """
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
    yield from _out_of_range(queue, split)
    yield from _too_long(queue, split, level, bulk_fits)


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


def _out_of_range(queue: Any, split: Split) -> Iterator[str]:
    """Services, set-ups and gaps that are shorter or longer than any of the model's."""
    log, stays = split.log, split.log.stays
    blur = log.slack + 2 * log.resolution
    follows = (np.diff(stays.run) == 0) & ~split.closed[split.period[:-1]]
    seen = {"interarrival": ("gaps", np.diff(stays.arrival)[follows], stays.row[1:][follows])}
    # With feedback, a row may hold one service or several.
    if log.services is not None and not log.interrupted and "services" not in queue.measures:
        served = stays.outcome == Outcome.SERVED
        if queue.parameters.get("first_service") is None:
            seen["service"] = "services", split.time_in_service[served], stays.row[served]
        opens = split.opens[1:][split.kept[1:]]
        opens = opens[follows[opens - 1] & (split.pauses[opens - 1] > blur)]
        delays = (split.first_start - split.begin)[split.period[opens]]
        seen["setup"] = "set-ups", delays, stays.row[opens]
    for parameter, (words, times, rows) in seen.items():
        if not isinstance(law := queue.parameters.get(parameter), TimeLaw):
            continue
        if isinstance(law, Discrete) and len(law.values) > _SAMPLE:
            continue
        low, high = map(float, law._support())
        for faulty, side, bound in (
            (times + blur < (1 - _LEEWAY) * low * log.unit, "shorter", f"at least {low:g}"),
            (times - blur > (1 + _LEEWAY) * high * log.unit, "longer", f"at most {high:g}"),
        ):
            if faulty.any():
                yield (
                    f"{words} are {side} than the model's, which take {bound}: "
                    f"{log.place.listed(rows[faulty])}."
                )


def _too_long(queue: Any, split: Split, level: float, bulk_fits: bool) -> Iterator[str]:
    """A period that is longer than any of so many would be, even if the log cuts it short."""
    log = split.log
    so_far = {
        "duration": (np.minimum(split.end, log.last_seen[split.run]) - split.begin) / log.unit
    }
    if queue.may_idle and log.services is not None:
        so_far["duration"] -= np.maximum(split.first_start - split.begin, 0) / log.unit
    if "served" in queue.measures and not mean(queue, "abandoned") > 0:
        so_far = {"served": np.diff(split.opens, append=len(split.period)).astype(float)} | so_far
    ties = split.total(np.append(False, abs(split.pauses) <= log.slack))
    whole = split.kept & (ties == 0) & bulk_fits  # A tie may have joined two periods.
    for among, share, fault in (
        (split.last, 1, "the last period never ends, holds"),
        (whole, _OUTLIER, "one period holds"),
    ):
        for of, values in so_far.items():
            worst, law = int(np.argmax(values * among)), theory(queue, of)
            usual = 0 if among is whole else values[~split.last].max(initial=0)
            if not among[worst] or values[worst] <= usual or law.distribution is None:
                continue
            blur = 1 if of == "served" else log.resolution / log.unit + _LEEWAY * values[worst]
            reach = math.ceil(_FURTHEST * max(usual, *law.thresholds))
            odds = len(values) * law.tail(min(values[worst] - blur, reach))[2]
            if odds < share * level / len(so_far):
                rows = log.stays.row[split.period == worst]
                yield (
                    f"{fault} {len(rows)} of {len(split.period)} customers, and is far longer than "
                    f"the model allows: {log.place.listed(rows)}. The server may hang, or the "
                    "queue be overloaded."
                )
                return
