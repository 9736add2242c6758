"""The law of a maximum in floats, by recurrences with no subtraction. It loads late."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from busysym.distributions.late import number
from busysym.limits import check_limit, limit
from busysym.numeric.floats.law import EPSILON, RELATIVE_GOAL, Array, Estimate, FloatLaw
from busysym.numeric.inversion.fourier import coefficients
from busysym.processes.levels.floats import FloatRates, FromGenerating

_FIRST = 32  # levels in the first table; each later one doubles it
# A term that is exp(-_NEGLIGIBLE) times the largest, or less, ends a sum.
_NEGLIGIBLE = 45
_TILTS = 3  # each gains the digits of a double
# Products of two terms in a convolution, for each unit of the limit `terms`.
_WORK_PER_TERM = 2_000


class TabulatedMaximum(FromGenerating):
    """`table(size)` has the logs of P(M > n) and P(M = n) below `size`, with their errors."""

    is_count = True

    def __init__(self, law: Any, table: Callable[[int], tuple[Estimate, Estimate]]) -> None:
        self.law, self._table, self.mass = law, table, number(law._mass())
        self.low, self.high = low, high = [*map(number, law._support())]
        self._found = table(int(min(low + _FIRST, high + 1)))

    def _reaching(self, n: Array, is_enough: float = -1) -> tuple[Estimate, Estimate]:
        """The table up to `n`, or until the tail is within `is_enough` of its limit."""
        while (size := len(self._found[0].value)) <= n.max():
            if abs(np.exp(self._found[0].value[-1]) - (1 - self.mass)) <= is_enough:
                break
            if is_enough < 0 or size > limit("numeric_n"):
                check_limit("numeric_n", int(n.max()), "the level in this probability")
            self._found = self._table(int(min(2 * size, self.high + 1, limit("numeric_n") + 1)))
        return self._found

    def _cdf(self, n: Array) -> Estimate:
        tails, _ = self._reaching(n, EPSILON * (1e-3 + 8 * (self.mass < 1)))
        logs, error = np.array(tails)[:, np.minimum(n, len(tails.value) - 1).astype(int)]
        value = -np.expm1(logs)
        return Estimate(value, np.exp(logs) * error + 2 * EPSILON * value)

    def _sf(self, n: Array) -> Estimate:
        tails, _ = self._reaching(n, 0)
        index = np.minimum(n, len(tails.value) - 1).astype(int)
        return Estimate(*np.array(tails)[:, index]).exp()

    def _log_sf(self, n: Array) -> Estimate:
        return Estimate(*np.array(self._reaching(n)[0])[:, n.astype(int)])

    def _log_density(self, n: Array) -> Estimate:
        tails, terms = self._reaching(n)
        index = n.astype(int)
        # A full room takes all that would have gone higher.
        found = np.where(n < self.high, np.array(terms)[:, index], np.array(tails)[:, index - 1])
        return Estimate(*found)


def of_chain(rates: FloatRates, size: int) -> tuple[Estimate, Estimate]:
    """The logs of P(maximum > n) and P(maximum = n) for n below `size`, with their errors."""
    ratios, _, is_closed = rates.up_to(size - 1)
    if not is_closed and len(ratios) < size - 1:
        check_limit("capacity", size - 1, "the level in this probability")
    # As in `recurrences.tails`, but by the log of the odds of ruin, which cannot underflow.
    odds, ruin = np.full(size, np.inf), 0.0
    for n, ratio in enumerate(np.log(ratios).tolist(), 1):
        odds[n] = ruin - ratio
        ruin = -np.logaddexp(0, -odds[n])
    is_low = np.arange(size) < rates.start
    tails = np.cumsum(np.where(is_low, 0, -np.logaddexp(0, odds)))
    terms = np.where(is_low, -np.inf, np.append(0, tails[:-1]) - np.logaddexp(0, -odds))
    error = 4 * EPSILON * np.arange(1, size + 1) * (1 + np.nan_to_num(-terms, posinf=0))
    return Estimate(tails, error), Estimate(terms, error)


def of_jumps(
    arrivals: FloatLaw, start: FloatLaw | int, leaves: bool, size: int
) -> tuple[Estimate, Estimate]:
    """The same where the queue jumps upward.

    The recurrence for Q_n in `jumps` cancels. Its differences D_n do not: with A the arrivals in a
    service, P(A = 0) D_(n+1) = Σ_(j >= 1) P(A > j) D_(n+1-j), which is a renewal equation. It is
    solved again with every input raised by its error, which shows the error of the result.
    """
    none, doubt = (x[0] for x in arrivals.log_density(np.zeros(1)))
    count, tilt = min(size, 2 * _FIRST), 0.0
    while True:
        # The tilt comes from the tails, and then gives them more digits.
        for _ in range(_TILTS):
            logs, upper = _log_tails(arrivals, count, tilt)
            tilt = _tilt(logs - none)
        if count >= size or _has_ended(arrivals, logs, tilt):
            break
        count = min(2 * count, size)
    if isinstance(start, int):
        first = higher = np.zeros(min(start, size + leaves))
    else:
        count = min(size, 2 * _FIRST)
        while count < size and not _has_ended(start, _log_tails(start, count, tilt)[0], tilt):
            count = min(2 * count, size)
        first, higher = _log_tails(start, count + leaves, tilt)
    tails = _passing(logs - none, tilt, first, leaves, size)
    other = _passing(upper - none + doubt, tilt, higher, leaves, size)
    steps = np.arange(1, size + 1)
    error = np.nan_to_num(np.abs(other - tails)) + 4 * EPSILON * steps * (1 + abs(tilt))
    before, error_before = np.append(0, tails[:-1]), np.append(0, error[:-1])
    fall = np.maximum(-np.expm1(tails - before), 0)
    spread = (error_before + (1 - fall) * error) / fall
    return Estimate(tails, error), Estimate(before + np.log(fall), spread)


def _log_tails(law: FloatLaw, count: int, tilt: float) -> tuple[Array, Array]:
    """The logs of P(X > j) for j below `count`, or -∞ for mere rounding, and of bounds on them.

    They will be weighted by exp(tilt j). Where that would magnify their errors, they are taken from
    their generating function on the wider circle of that radius.
    """
    j = np.arange(float(count))
    logs, error = law.log_sf(j)
    error = np.where(error < 1, logs + np.log(error), np.log(np.add(*law.sf(j))))
    if not (error <= logs + np.log(RELATIVE_GOAL)).all() and tilt > 0 and law.decay > 0:
        t = min(tilt, law.decay - min(law.decay / 2, 1 / count))
        value, doubt = coefficients(lambda s: law.complement(s - t) / -np.expm1(t - s), count)
        other = np.log([np.maximum(value, 0), doubt]) - t * j
        logs, error = np.where(other[1] < error, other, [logs, error])
    upper = np.minimum.accumulate(np.minimum(np.logaddexp(logs, error), 0))
    return np.where(logs > error + 1, logs, -np.inf), upper


def _has_ended(law: FloatLaw, logs: Array, tilt: float) -> bool:
    """Whether the later tails add nothing. One that is lost in rounding must be known to fall."""
    terms = logs + max(tilt, 0) * np.arange(len(logs))
    if terms[-1] == -np.inf:
        return law.high < len(logs) or tilt < law.decay or not law.sf(np.r_[len(logs) - 1.0]).error
    return terms[-1] < terms[1:].max() - _NEGLIGIBLE


def _tilt(logs: Array) -> float:
    """The t at which Σ_(j >= 1) exp(logs[j] + t j) is 1. With it the solution stays level."""
    j = np.flatnonzero(np.isfinite(logs[1:])) + 1
    if not len(j):
        return 0.0
    high = np.min(-logs[j] / j)
    return optimize.brentq(
        lambda t: special.logsumexp(logs[j] + t * j), high - 1, high + 1e-6, xtol=1e-14
    )


def _passing(logs: Array, tilt: float, first: Array, leaves: bool, size: int) -> Array:
    """log P(M > n), from the logs of P(A > j)/P(A = 0), and of the tail of the start."""
    weights = np.exp(logs[1:] + tilt * np.arange(1, len(logs)))[::-1]
    level = np.zeros(len(weights) + size)
    level[len(weights)] = 1
    for n in range(1, size):
        level[len(weights) + n] = weights @ level[n : len(weights) + n]
    # 1/P(A = 0) is 1 + P(A > 0)/P(A = 0).
    renewals = np.log(level[len(weights) :]) - tilt * np.arange(size) + np.logaddexp(0, logs[0])
    differences = np.concatenate([[0, logs[0]], renewals[1:]])[:size]
    check_limit("terms", len(first) * size // _WORK_PER_TERM, "the cost of this table, in terms,")
    # One who is about to leave counts towards the maximum, but does not start a period.
    sums, first = np.full(size, -np.inf), first[: size + leaves]
    sums[: len(first)] = first[:size]
    for m, tail in enumerate(first[leaves:]):
        np.logaddexp(sums[m + 1 :], tail + differences[1 : size - m], out=sums[m + 1 :])
    return np.minimum(sums - np.logaddexp.accumulate(differences), 0)
