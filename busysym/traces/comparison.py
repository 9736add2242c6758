"""A trace tested against the exact laws of a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.algebra.inputs import Scalar, describe
from busysym.errors import (
    AccuracyError,
    BusysymError,
    InputError,
    InputTypeError,
    LimitError,
    NotComputableError,
)
from busysym.numeric import evaluate
from busysym.queues.queue import Queue
from busysym.traces.periods import BusyPeriods, busy_periods
from busysym.traces.planning import chance, no_symbols
from busysym.traces.report import CANNOT_TELL, CONSISTENT, MISMATCH, Comparison, Row

MIN_PERIODS = 100
_MAX_TIES = 0.1  # for each period; past this the intervals are too wide for a pass to mean much
_QUANTILES = {"duration": (0.1, 0.5, 0.9, 0.99), "served": (0.1, 0.75, 0.9, 0.99), "waiting": ()}
_UNAVAILABLE = (NotComputableError, AccuracyError, LimitError)


@dataclass(frozen=True)
class _Theory:
    """What the model says of one quantity."""

    mean: float
    variance: float
    skewness: float
    distribution: Any
    thresholds: tuple[float, ...]
    notes: tuple[str, ...]


def compare(queue: Queue, trace: Any, level: Scalar = 0.01, **reading: Any) -> Comparison:
    """Test whether a single-server log could have come from `queue`.

    `trace` is the result of `busy_periods`, or whatever that takes, with its options. The
    statistics are the means of duration, number served and waiting, and the shares of periods
    past several quantiles of the first two. Each gets an interval from the exact law, and they
    split `level`, a bound on the chance of a false alarm, between them.

    `consistent` is True, False, or None if it cannot tell, as with fewer than 100 periods.

    >>> from busysym import MM1
    >>> arrivals = [2 * i for i in range(500)]
    >>> clockwork = {"arrival": arrivals, "departure": [t + 1 for t in arrivals]}
    >>> result = compare(MM1(0.5, 1), clockwork)
    >>> result.periods, result.consistent
    (499, False)
    """
    level = chance("level", level)
    _check_model(queue)
    if not isinstance(trace, BusyPeriods):
        trace = busy_periods(trace, **reading)
    elif reading:
        raise InputError(f"the trace is already read; give {', '.join(reading)} to busy_periods")

    names = [of for of in _QUANTILES if getattr(trace, of) is not None and hasattr(queue, of)]
    theories = {of: _theory(queue, of) for of in names}
    tests = sum(math.isfinite(t.variance) + len(t.thresholds) for t in theories.values())
    # Half of the level is a margin: with a heavy tail, the interval of a mean is a little short.
    tail = level / 2 / (2 * max(tests, 1))
    rows = [_mean_row(of, theory, trace, tail) for of, theory in theories.items()]
    for of, theory in theories.items():
        rows += _share_rows(of, theory, trace, tail)

    notes = [*trace.notes, *(note for theory in theories.values() for note in theory.notes)]
    if trace.waiting is not None and "waiting" not in names:
        notes.append("The model has no law of waiting, so waiting is not compared.")
    return Comparison(queue, trace, level, tuple(rows), *_verdict(rows, trace, level), tuple(notes))


def _check_model(queue: Any) -> None:
    if not isinstance(queue, Queue):
        raise InputTypeError(f"queue is {describe(queue)}; give a model such as MM1(0.5, 1)")
    no_symbols("queue", queue._symbols())
    name, parameters = type(queue).__name__, queue.parameters
    if not hasattr(queue, "served"):
        raise InputError(f"queue is {name}, which has many servers; give a model with one")
    for parameter, needed in (("initial", 1), ("start", "arrival")):
        if parameters.get(parameter, needed) != needed:
            raise InputError(
                f"{parameter} is {describe(parameters[parameter])}, but each period of a trace "
                f"opens when one customer arrives; use {parameter}={needed!r}"
            )
    if queue.stability is sp.false:
        raise InputError(
            f"the load is {describe(queue.load)} and the queue is not stable, so the "
            "periods that end within a log are no fair sample; lower the load"
        )


def _float(value: sp.Expr) -> float:
    return math.inf if value == sp.oo else float(evaluate(value))


@lru_cache(maxsize=64)
def _theory(queue: Any, of: str) -> _Theory:
    law, notes = getattr(queue, of), []
    moments = []
    for method in (law.mean, law.variance, law.skewness):
        try:
            moments.append(_float(method()))
        except BusysymError:  # not known, or not defined
            moments.append(math.nan)
    mean, variance, skewness = moments
    if not math.isfinite(variance):
        notes.append(f"Mean {of} is not tested: its variance is infinite or unknown.")
    distribution = None
    thresholds: tuple[float, ...] = ()
    if _QUANTILES[of]:
        try:
            distribution = law.to_scipy()
            quantiles = distribution.ppf(_QUANTILES[of]).tolist()
            thresholds = tuple(sorted(set(quantiles if of == "served" else map(_next, quantiles))))
        except _UNAVAILABLE as error:
            notes.append(f"The shape of {of} is not tested: {error}.")
    skewness = math.inf if math.isnan(skewness) else skewness
    return _Theory(mean, variance, skewness, distribution, thresholds, tuple(notes))


def _next(quantile: float) -> float:
    """A short number just past the quantile. It ends in 5, since atoms sit at round numbers."""
    if quantile == 0:
        return 0.0
    digits, exponent = f"{quantile:.1e}".split("e")
    return float(f"{float(digits) + 0.15:.2f}e{exponent}")


def _mean_row(of: str, theory: _Theory, trace: BusyPeriods, tail: float) -> Row:
    from busysym.traces.intervals import mean_interval

    size = len(trace)
    observed = float(getattr(trace, of).mean()) if size else math.nan
    if size < MIN_PERIODS or not math.isfinite(theory.variance):
        return _row(of, None, theory.mean, observed, None)
    low, high = mean_interval(theory.mean, theory.variance, theory.skewness, size, tail)
    # Rounding moves each time by up to a step, and a tie may have joined two periods.
    times = {"duration": 1, "served": 0, "waiting": float(trace.served.mean()) - 1}[of]
    blur = times * trace.resolution + 1e-12 * theory.mean
    interval = max(0.0, low - blur), (high + blur) * (1 + trace.ties / size)
    return _row(of, None, theory.mean, observed, interval)


def _share_rows(of: str, theory: _Theory, trace: BusyPeriods, tail: float) -> list[Row]:
    import numpy as np

    from busysym.traces.intervals import share_interval

    if not theory.thresholds:
        return []
    size, at, rows = len(trace), np.array(theory.thresholds), []
    # A rounded duration may lie on the wrong side of a threshold.
    blur = trace.resolution + 1e-6 * at if of == "duration" else 0
    chances = theory.distribution.sf([at, at + blur, at - blur]).T.tolist()
    for x, (exact, least, most) in zip(theory.thresholds, chances, strict=True):
        observed = float((getattr(trace, of) > x).mean()) if size else math.nan
        interval = None
        if size >= MIN_PERIODS:
            low, high = share_interval(least, most, size, tail)
            interval = max(0.0, low - trace.ties / size), min(1.0, high + trace.ties / size)
        rows.append(_row(of, x, exact, observed, interval))
    return rows


def _row(
    of: str, above: float | None, exact: float, seen: float, interval: tuple[float, float] | None
) -> Row:
    if interval is None:
        verdict = CANNOT_TELL
    else:
        verdict = CONSISTENT if interval[0] <= seen <= interval[1] else MISMATCH
    return Row(of, above, exact, seen, interval, verdict)


def _verdict(rows: list[Row], trace: BusyPeriods, level: float) -> tuple[str, str]:
    size, tested = len(trace), sum(row.interval is not None for row in rows)
    failed = sum(row.verdict == MISMATCH for row in rows)
    basis = f"({size} busy periods, level {level:g})."
    if size < MIN_PERIODS:
        return CANNOT_TELL, (
            f"too few complete busy periods ({size}; {MIN_PERIODS} are needed). "
            "Run for longer, or see whether the queue is overloaded."
        )
    if failed:
        return MISMATCH, f"{failed} of {tested} statistics are outside their intervals {basis}"
    if not tested:
        return CANNOT_TELL, "too little is known of the model to test any statistic."
    if trace.ties > _MAX_TIES * size:
        return CANNOT_TELL, (
            f"the times are too coarse: {trace.ties} arrivals coincide with the end of a period. "
            "Save them with more digits."
        )
    return CONSISTENT, f"all {tested} statistics are inside their intervals {basis}"
