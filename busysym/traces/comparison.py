"""A trace tested against the exact laws of a model."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from busysym.algebra.inputs import Scalar, describe
from busysym.errors import InputError, InputTypeError
from busysym.queues.queue import Queue
from busysym.traces.periods import BusyPeriods, busy_periods
from busysym.traces.planning import between_0_and_1, no_symbols
from busysym.traces.report import CANNOT_TELL, CONSISTENT, MISMATCH, Comparison, Rate, Row
from busysym.traces.theory import QUANTILES, mean, rates

MIN_PERIODS = 100
_MAX_TIES = 0.1  # for each period; past this the intervals are too wide for a pass to mean much
_MAX_LEFT_OUT = 0.5  # the share of the customers that the last periods may hold
# What a model's parameters must be, for its period to open as those of a log do.
_OPENING = {"initial": 1, "start": "arrival", "work": None}
_SLIPS = {
    24: "hours and days",
    60: "seconds and minutes, or minutes and hours",
    1000: "milliseconds and seconds",
    1440: "minutes and days",
    3600: "seconds and hours",
    86400: "seconds and days",
}


def compare(queue: Queue, trace: Any, level: Scalar = 0.01, **reading: Any) -> Comparison:
    """Test whether a log could have come from `queue`.

    `trace` is the result of `busy_periods`, or whatever that takes, with its options. A log that
    breaks the model's rules is a mismatch however short it is: too many present or in service, a
    server that idles, a time out of its range, or a period far too long. The statistics are the
    means of the measures that both the log and the model have, and the shares of periods past some
    quantiles. Each gets an interval from the exact law, and they split `level`, a bound on the
    chance of a false alarm, between them.

    `consistent` is True, False, or None if it cannot tell, as with fewer than 100 periods.

    >>> from busysym import MM1
    >>> arrivals = [2 * i for i in range(500)]
    >>> clockwork = {"arrival": arrivals, "departure": [t + 1 for t in arrivals]}
    >>> result = compare(MM1(0.5, 1), clockwork)
    >>> result.periods, result.consistent
    (499, False)
    """
    # These load NumPy.
    from busysym.traces.faults import faults
    from busysym.traces.sample import judge

    level = between_0_and_1("level", level)
    _check_model(queue)
    if not isinstance(trace, BusyPeriods):
        trace = busy_periods(trace, **{"servers": queue.servers} | reading)
    elif reading:
        raise InputError(f"the trace is already read; give {', '.join(reading)} to busy_periods")
    trace = _as_the_model_counts(queue, trace)

    # Half of the level is for the statistics, and a tenth for the last period. The rest is a
    # margin: with a heavy tail, the interval of a mean is a little short.
    names, skipped = _comparable(queue, trace)
    rows, untested = judge(queue, trace, names, level / 2, len(trace) >= MIN_PERIODS)
    bulk_fits = not any(row.verdict == MISMATCH and row.above is not None for row in rows)
    found = tuple(faults(queue, trace._split, level / 10, bulk_fits)) if trace._split else ()
    verdict, reason = _verdict(rows, found, trace, level)
    beside = _rates(queue, trace)
    hints = _slip_of_units(*beside) if verdict != CONSISTENT else []
    notes = (*hints, *trace.notes, *untested, *skipped)
    return Comparison(queue, trace, level, tuple(rows), verdict, reason, notes, beside, found)


def _check_model(queue: Any) -> None:
    if not isinstance(queue, Queue):
        raise InputTypeError(f"queue is {describe(queue)}; give a model such as MM1(0.5, 1)")
    no_symbols("queue", queue._symbols())
    if "duration" not in queue.measures:
        raise InputError(
            f"queue is {type(queue).__name__}, which has no time, and so no log; give a model "
            "with a duration"
        )
    for parameter, needed in _OPENING.items():
        if (given := queue.parameters.get(parameter)) is not None and given != needed:
            raise InputError(
                f"{parameter} is {describe(given)}, but each period of a trace opens with an "
                f"arrival at an empty queue; use {parameter}={needed!r}"
            )
    if queue.stability is sp.false:
        raise InputError(
            f"the load is {describe(queue.load)} and the queue is not stable, so the "
            "periods that end within a log are no fair sample; lower the load"
        )


def _as_the_model_counts(queue: Queue, trace: BusyPeriods) -> BusyPeriods:
    split = trace._split
    if split is None:
        return trace
    replayed, servers = split.log.replayed, float(queue.servers or 1)
    if replayed is not None and (queue.may_idle or replayed not in (0, servers)):
        remedy = "" if queue.may_idle else f", or read it with servers={queue.servers}"
        raise InputError(
            "the trace has no departures, and the model's servers do not work as those that were "
            f"assumed for it; add a column of departures or of waits{remedy}"
        )
    if queue.servers is None and trace.abandoned is not None:
        trace = replace(trace, served=trace.served + trace.abandoned)  # Each exit is a death.
    if queue.parameters.get("vacation") is None:
        return trace
    if split.log.services is None:
        raise InputError(
            "with vacations a period opens when service starts, and the trace does not tell "
            "when; add a column of starts, waits or service times"
        )
    note = "Each period counts from its first service, when the server is back from vacation."
    return replace(trace, **split.measures(from_service=True), notes=(*trace.notes, note))


def _comparable(queue: Queue, trace: BusyPeriods) -> tuple[list[str], list[str]]:
    """The measures to compare, and notes on those that both sides have but cannot be."""
    names = [of for of in QUANTILES if getattr(trace, of) is not None and of in queue.measures]
    notes, reason = [], None
    if trace.waiting is not None and "waiting" not in names and trace.waiting.any():
        notes.append("The model has no law of waiting, so waiting is not compared.")
    if trace.abandoned is None and mean(queue, "abandoned") > 0:
        reason = "the log lists nobody who gave up"
    elif (
        trace.waiting is None and queue.servers == 1 and trace._split and trace._split.overtaking()
    ):
        reason = "customers overtake each other, and the server may be shared or pre-emptive"
    if reason and (dropped := [of for of in names if of in ("waiting", "area", "maximum")]):
        notes.append(f"Not compared, since {reason}: {', '.join(dropped)}.")
        names = [of for of in names if of not in dropped]
    return names, notes


def _rates(queue: Queue, trace: BusyPeriods) -> tuple[Rate, Rate]:
    rate, service = rates(queue, trace.lost is not None, trace.abandoned is not None)
    gaps, times = trace.gaps, trace.service_times
    seen_rate = len(gaps) / gaps.sum() if gaps is not None and gaps.any() else math.nan
    seen_service = times.mean() if times is not None and len(times) else math.nan
    if times is None and trace.served.any():
        if queue.servers == 1 and not queue.may_idle:
            seen_service = trace.duration.sum() / trace.served.sum()
        elif queue.servers == sp.oo and trace.area is not None:
            seen_service = trace.area.sum() / trace.served.sum()
    return (
        Rate("arrival rate", rate, float(seen_rate)),
        Rate("mean service time", service, float(seen_service)),
    )


def _slip_of_units(rate: Rate, service: Rate) -> list[str]:
    """A hint, if gaps and services are both too long, or both too short, by one factor."""
    if not all(0 < x < math.inf for x in (*rate[1:], *service[1:])):
        return []
    by_gaps, by_service = rate.exact / rate.observed, service.observed / service.exact
    factor = math.sqrt(by_gaps * by_service)
    size = max(factor, 1 / factor)
    if size < 1.5 or abs(math.log(by_gaps / by_service)) > min(0.5, math.log(size) / 4):
        return []
    units = [f" ({words})" for x, words in _SLIPS.items() if abs(math.log(size / x)) < 0.15]
    return [
        f"Both the gaps and the services in the log are about {float(f'{size:.2g}'):g} times "
        f"{'longer' if factor > 1 else 'shorter'} than the model's, so the two may use different "
        f"units of time{''.join(units[:1])}."
    ]


def _verdict(
    rows: list[Row], faults: tuple[str, ...], trace: BusyPeriods, level: float
) -> tuple[str, str]:
    size, tested = len(trace), sum(row.interval is not None for row in rows)
    failed = sum(row.verdict == MISMATCH for row in rows)
    basis = f"({size} busy periods, level {level:g})."
    if faults:
        return MISMATCH, " Also, ".join(faults)
    if size < MIN_PERIODS:
        return CANNOT_TELL, (
            f"too few complete busy periods ({size}; {MIN_PERIODS} are needed). "
            "Run for longer, or see whether the queue is overloaded."
        )
    if failed:
        return MISMATCH, f"{failed} of {tested} statistics are outside their intervals {basis}"
    if not any(row.interval and row.of != "idle" for row in rows):  # Idle times test only arrivals.
        return CANNOT_TELL, "too little is known of the model to test any statistic of a period."
    if trace.ties > _MAX_TIES * size:
        return CANNOT_TELL, (
            f"the times are too coarse: {trace.ties} arrivals coincide with the end of a period. "
            "Save them with more digits."
        )
    if (split := trace._split) and (left := split.last[split.period]).mean() > _MAX_LEFT_OUT:
        return CANNOT_TELL, (
            f"{left.sum()} of {len(left)} customers are in a last period, which is not tested: "
            f"{split.log.place.listed(split.log.stays.row[left])}. Run for longer, or see whether "
            "the server hangs."
        )
    return CONSISTENT, f"all {tested} statistics are inside their intervals {basis}"
