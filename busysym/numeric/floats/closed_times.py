"""Times in floats whose density and quantiles are closed forms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from busysym.numeric.floats.atoms import poisson_mixture, poisson_reach
from busysym.numeric.floats.law import Array, Estimate, Transform, exactly, gauss_rule, in_blocks
from busysym.numeric.floats.times import Time

# Probabilities in each tail, between which a density changes little enough for one Gauss rule.
_LEVELS = np.exp2(-np.concatenate([[1, 2, 3, 4, 6, 8, 12], np.arange(16, 1000, 12)]))
# Before this many mean gaps between arrivals, no arrival can be seen in doubles.
_AT_ONCE = 1e-19
# In the unit disc, this many terms of the exponential series leave 1/20! = 4e-19.
_TERMS = 20
_FACTORIALS = np.cumprod(np.maximum(np.arange(_TERMS), 1.0))
_UNDERFLOW = -746  # the exponential of anything less is 0 in doubles


@dataclass(eq=False, kw_only=True)
class ClosedTime(Time):
    """A time from formulas, each of which takes an array. Those left out follow from the others."""

    log_pdf: Callable[[Array], Array]
    log_tail: Callable[[Array], Array]  # log P(X > t)
    inverse: Callable[[Array, bool], Array]  # of the cdf or, given True, of the tail
    lst: Transform
    one_less_lst: Transform  # with its digits near s = 0
    scale: float
    decay: float = 0.0
    low: float = 0.0
    high: float = math.inf
    head: Callable[[Array], Array] | None = None  # P(X <= t)
    log_arrivals: Callable[[float, Array], Array] | None = None  # of n events at a Poisson rate
    draw: Callable[[Any, int], Array] | None = None
    gamma: tuple[float, float] | None = None
    kinks: Array = field(init=False)

    has_complement = True

    def __post_init__(self) -> None:
        self.kinks = np.array([x for x in (self.low, self.high) if 0 < x < math.inf])

    shape = property(lambda self: self.gamma[0])
    rate = property(lambda self: self.gamma[1])

    def transform(self, s: Array) -> Array:
        return self.lst(s)

    def complement(self, s: Array) -> Array:
        return self.one_less_lst(s)

    def _log_density(self, t: Array) -> Estimate:
        return exactly(self.log_pdf(t))

    def _density(self, t: Array) -> Estimate:
        return exactly(np.exp(self.log_pdf(t)))

    def _log_sf(self, t: Array) -> Estimate:
        return exactly(self.log_tail(t))

    def _sf(self, t: Array) -> Estimate:
        return exactly(np.exp(self.log_tail(t)))

    def _cdf(self, t: Array) -> Estimate:
        return exactly(self.head(t) if self.head else 0.0 - np.expm1(self.log_tail(t)))

    def quantile(self, level: Array, upper: bool) -> Array:
        return self.inverse(level, upper)

    def sample(self, random: Any, size: int) -> Array:
        return self.draw(random, size) if self.draw else self.inverse(random.random(size), False)

    def arrivals(self, rate: float, count: int) -> Estimate:
        if self.log_arrivals:
            return exactly(np.exp(self.log_arrivals(rate, np.arange(count))))
        # Panels follow the law's own quantiles, the octaves, and the width of a Poisson count.
        below, above = (self.quantile(_LEVELS, upper) for upper in (False, True))
        start = max(below[-1], min(_AT_ONCE / rate, below[0]), 1e-300)
        end = max(min(above[-1], poisson_reach(count) / rate), start)
        octaves = start * np.exp2(np.arange(math.log2(end) - math.log2(start)))
        widths = np.arange(1, math.sqrt(rate * end)) ** 2 / rate
        ends = np.unique(np.clip(np.concatenate([below, above, octaves, widths]), start, end))
        x, weights = (column.ravel() for column in gauss_rule(np.append(ends, end)))
        weights = np.append(self.cdf(np.array([start])).value, weights * np.exp(self.log_pdf(x)))
        weights /= weights.sum() + self.sf(np.array([end])).value
        return poisson_mixture(rate * np.append(start, x), weights, count)


class Ray:
    """A transform as an integral along a ray that is turned into the complex plane.

    On the ray exp(-sx) decays where it would oscillate, so one trapezoidal rule in log x serves
    every s in the upper right quadrant. With the step h and an integrand analytic in a strip of
    half-width d, its error is exp(-2πd/h) (Trefethen and Weideman 2014). `rule` gives the nodes
    from 0 outwards, and weights in proportion to the density times x.
    """

    # d/h, for an error of exp(-41).
    STEPS = 6.5
    # exp(-37) is the rounding of a double, so the rule ends where its terms have fallen so far.
    DEPTH = 37

    def __init__(self, rule: Callable[[], tuple[Array, Array]]) -> None:
        self._make = rule

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        nodes, weights = self._make()
        return nodes, weights / weights.sum()

    def _average(self, function: Callable[[Array], Array], s: Array) -> Array:
        nodes, weights = self._rule

        def block(s: Array) -> Array:
            # Most nodes are so near to 0 that one Taylor series serves for them all.
            size = np.abs(s[np.isfinite(s)]).max(initial=1e-300)
            near = np.searchsorted(np.abs(nodes), 1 / size)
            series = weights[:near] @ np.vander(size * nodes[:near], _TERMS, increasing=True)
            series[0] *= function(0.0)
            head = np.polynomial.polynomial.polyval(-s / size, series / _FACTORIALS)
            exponents = -np.outer(s, nodes[near:])
            is_gone = (exponents.real < _UNDERFLOW).all(axis=0)
            gone = function(-np.inf) * weights[near:][is_gone].sum()
            return head + function(exponents[:, ~is_gone]) @ weights[near:][~is_gone] + gone

        total = in_blocks(block, s.real + 1j * np.abs(s.imag), len(nodes))
        return np.where(s.imag < 0, total.conj(), np.where(s.imag == 0, total.real, total))

    def transform(self, s: Array) -> Array:
        return self._average(np.exp, s)

    def complement(self, s: Array) -> Array:
        return -self._average(np.expm1, s)


def from_moments(s: Array, moment: Callable[[Array], Array], elsewhere: Transform) -> Array:
    """1 - transform of a time in [0, 1], by its Taylor series where the difference would cancel."""
    # Below 1/2, the term after the sixteenth is under 1e-19 of the first.
    result, near, k = np.empty(len(s), complex), np.abs(s) < 0.5, np.arange(1, 17)
    series = np.append(0, -moment(k) / np.cumprod(k.astype(float)))
    result[near] = np.polynomial.polynomial.polyval(-s[near], series)
    result[~near] = elsewhere(s[~near])
    return result
