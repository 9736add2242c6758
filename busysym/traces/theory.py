"""What a model says of the statistics of a log, in floats."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.distributions.count import CountLaw
from busysym.errors import (
    AccuracyError,
    AccuracyWarning,
    BusysymError,
    LimitError,
    NotComputableError,
)
from busysym.numeric import evaluate

# The measures that are compared, and the quantiles past which the periods are counted.
QUANTILES = {
    "duration": (0.1, 0.5, 0.9, 0.99),
    "served": (0.1, 0.75, 0.9, 0.99),
    "waiting": (),
    "area": (),
    "lost": (),
    "abandoned": (),
    "idle": (0.25, 0.9),
    "maximum": (0.9, 0.99),
}
# Its moments are slow sums over all levels, and its distribution function is quick.
_SHAPE_ONLY = ("maximum",)
UNAVAILABLE = (NotComputableError, AccuracyError, LimitError)


@dataclass(frozen=True)
class Theory:
    """What the model says of one measure. A moment that is not known is NaN."""

    mean: float | None  # None if it is not compared
    variance: float
    skewness: float
    is_count: bool
    distribution: Any
    thresholds: tuple[float, ...]
    notes: tuple[str, ...]

    def tail(self, x: float) -> tuple[float, float, float]:
        """P(X > x), and the least and the most that it can be, given the error of its method."""
        try:
            value, error = map(float, self.distribution._estimate("sf", x))
        except UNAVAILABLE:
            value = error = math.nan
        if math.isnan(value + error):
            return value, 0.0, 1.0
        value = min(max(value, 0.0), 1.0)
        return value, max(value - error, 0.0), min(value + error, 1.0)


def number(compute: Callable[[], sp.Expr]) -> float:
    """A result as a float, which is NaN if it is not known or not defined."""
    try:
        value = sp.S(compute())
        return math.inf if value == sp.oo else float(evaluate(value))
    except BusysymError:
        return math.nan


@lru_cache(maxsize=256)
def mean(queue: Any, of: str) -> float:
    """The mean of a measure, or NaN if the model lacks it."""
    return number(lambda: getattr(queue, of).mean())


@lru_cache(maxsize=256)
def theory(queue: Any, of: str) -> Theory:
    """The moments and the thresholds of a measure."""
    law, notes = getattr(queue, of), []
    is_count = isinstance(law, CountLaw)
    average, variance, skewness = None, math.nan, math.nan
    if of not in _SHAPE_ONLY:
        average, variance, skewness = mean(queue, of), number(law.variance), number(law.skewness)
        if not math.isfinite(variance):
            notes.append(f"Mean {of} is not tested: its variance is infinite or unknown.")
    distribution = None
    thresholds: tuple[float, ...] = ()
    if QUANTILES[of]:
        try:
            distribution = law.to_scipy()
            # A threshold need not be the quantile itself.
            with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                quantiles = distribution.ppf(QUANTILES[of]).tolist()
            thresholds = tuple(sorted(set(quantiles if is_count else map(_next, quantiles))))
            if is_count:  # At the largest value there is, the step below it tells more.
                ends = zip(thresholds, distribution.sf(thresholds), strict=True)
                thresholds = tuple(sorted({x if more else max(x - 1, 1.0) for x, more in ends}))
        except UNAVAILABLE as error:
            distribution, thresholds = None, ()
            notes.append(f"The shape of {of} is not tested: {error}.")
    skewness = math.inf if math.isnan(skewness) else skewness
    return Theory(average, variance, skewness, is_count, distribution, thresholds, tuple(notes))


def _next(quantile: float) -> float:
    """A short number just past the quantile. It ends in 5, since atoms sit at round numbers."""
    if quantile == 0:
        return 0.0
    digits, exponent = f"{quantile:.1e}".split("e")
    return float(f"{float(digits) + 0.15:.2f}e{exponent}")


def rates(queue: Any, lost: bool, abandoned: bool) -> tuple[float, float]:
    """The long-run arrival rate and mean service time, or NaN, by the renewal-reward theorem.

    The arrivals include the lost and those who give up, only if the log lists them.
    """
    duration, served, idle = (mean(queue, of) for of in ("duration", "served", "idle"))
    load = number(lambda: queue.load)
    if queue.servers == 1 and not queue.may_idle:
        service = duration / served
    elif queue.servers == sp.oo or "waiting" not in queue.measures:
        service = mean(queue, "area") / served if queue.servers == sp.oo else math.nan
    else:
        service = (mean(queue, "area") - mean(queue, "waiting")) / served
    listed = [of for of, is_in in (("lost", lost), ("abandoned", abandoned)) if is_in]
    others = sum(mean(queue, of) for of in listed if of in queue.measures)
    rate = (served + others) / (duration + idle)
    offered = queue.parameters.get("arrival_rate")
    if offered is not None and ("served" not in queue.measures or (lost and others)):
        rate = float(offered)  # Some may balk at an empty queue, and are in no period.
    if math.isnan(rate) and queue.servers == 1:
        rate = load / service
    if math.isnan(service) and queue.servers == sp.oo:
        service = load / rate
    return rate, service
