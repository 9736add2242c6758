"""A density that is known only in floats, as a Legendre series on each of many panels.

Panels are halved until the last coefficients vanish, as in Chebfun's piecewise interpolants.
The table is then held against the cdf, which catches a spike that no node has met.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import signal

from busysym.errors import AccuracyError
from busysym.numeric.floats.atoms import poisson_mixture, poisson_reach, running_sum
from busysym.numeric.floats.law import EPSILON, Array, Estimate, gauss_rule, in_blocks
from busysym.numeric.floats.times import Direct
from busysym.numeric.functions.tabulated import DEGREE

# What a fit may be off by, relative to the density.
ACCURACY = 1e-13
# A panel is not halved again for an error of less mass than this.
_NEGLIGIBLE = 1e-18
# The table ends where the density or the time nears the end of the floats.
_LEAST_DENSITY, _LATEST = 1e-280, 1e200
_MOST_PANELS = 3000
# A kink shows as so many halvings in one place, or as so much mass between two panels' formulas.
_VALLEY, _BENT = 6, 1e-7

_NODES, _WEIGHTS = legendre.leggauss(DEGREE + 1)
_GAP = (1 + _NODES[0]) / 2  # the share of a panel that lies before its first node
_NOISE = 32 * EPSILON  # of a coefficient, relative to the mass of its panel
_PROJECTION = legendre.legvander(_NODES, DEGREE) * _WEIGHTS[:, None] * (np.arange(DEGREE + 1) + 0.5)
# A panel's transform at |z| up to the first is a Taylor series, whose terms cancel by exp(|z|).
# Up to the second it is a Gauss rule, and beyond it a finite sum from integration by parts.
_SERIES, _RULE, _TERMS = 3.0, 20.0, 28
_FINE, _FINE_WEIGHTS = legendre.leggauss(32)


def fit(pdf: Callable[[Array], Array], cdf: Callable[[Array], Array], marks: Array) -> Array:
    """The rows of a table, by halving the panels between `marks`, the last of which may be inf."""
    ends = marks[np.isfinite(marks)]
    if marks[-1] == math.inf:
        far = ends[-1] + (ends[-1] - ends[-2]) * (np.exp2(np.arange(1, 1000)) - 1)
        far = far[far < _LATEST]
        ends = np.append(ends, far[: np.argmin(np.append(pdf(far) > _LEAST_DENSITY, False)) + 1])
    a, b, rows, depth = ends[:-1], ends[1:], list[Array](), 0
    while len(a):
        if len(a) + len(rows) > _MOST_PANELS:
            raise AccuracyError("its density is too rough or too inexact to be tabulated")
        values = pdf(a[:, None] + (b - a)[:, None] * (1 + _NODES) / 2) * (b - a)[:, None]
        terms = np.nan_to_num(values, nan=0, posinf=0) @ _PROJECTION
        mass, error = terms[:, 0], np.abs(terms[:, -2:]).sum(axis=1)
        # A jump may hide between an end and the first node.
        ends = np.column_stack([np.nextafter(a, b), np.nextafter(b, a)])
        missed = pdf(ends) * (b - a)[:, None] - legendre.legval([-1, 1], terms.T)
        missed = np.abs(np.nan_to_num(missed, nan=0, posinf=0)).sum(axis=1)
        error += _GAP * np.minimum(missed, mass.max())
        terms[np.abs(terms) < _NOISE * mass[:, None]] = 0
        # A density far out is the exponential of a large number, and no more exact than that.
        is_smooth = error <= ACCURACY * mass * (1 - np.log(np.maximum(mass, 1e-300)) / 8)
        # Near a pole the rounding of the nodes shows, so there the cdf gives the mass.
        is_narrow = ~is_smooth & (error <= 64 * EPSILON * mass * b / (b - a))
        if is_narrow.any():
            exact = cdf(b[is_narrow]) - cdf(a[is_narrow])
            terms[is_narrow] *= (exact / mass[is_narrow])[:, None]
        is_done = (
            is_smooth | is_narrow | (mass < _LEAST_DENSITY) | (error < _NEGLIGIBLE) & (depth > 6)
        )
        rows += list(np.column_stack([a, b, terms])[is_done])
        a, middle, b = a[~is_done], (a + b)[~is_done] / 2, b[~is_done]
        a, b, depth = np.append(a, middle), np.append(middle, b), depth + 1
    table = np.array(sorted(rows, key=lambda row: row[0]))
    table = table[: np.flatnonzero(table[:, 2] > 0)[-1] + 1]
    inner = marks[1:-1]
    reached = running_sum(table[:, 2])[[*np.searchsorted(table[:, 1], inner), -1]]
    if not np.abs(reached - np.append(cdf(inner), 1)).max() < 1000 * ACCURACY:
        raise AccuracyError("its density does not integrate to its cdf to ten digits")
    return table


def inner_kinks(rows: Array) -> list[float]:
    """Where the density of a table jumps or bends sharply, apart from its ends."""
    rows = np.array(rows)
    a, width, terms = rows[:, 0], rows[:, 1] - rows[:, 0], rows[:, 2:].T
    # The halving closes in on a kink, and leaves a valley in the widths.
    valleys = signal.find_peaks(-np.log2(width).round(3), prominence=_VALLEY)[0]
    found = list(a[valleys] + width[valleys] / 2)
    # A kink at the end of a panel needs no halving. There the two sides differ in value or slope.
    narrower, is_bent = np.minimum(width[:-1], width[1:]), np.zeros(len(a) - 1, bool)
    for order in range(3):
        left, right = legendre.legval([-1, 1], legendre.legder(terms, order)).T
        jump = left[1:] * (narrower / width[1:]) ** (order + 1)
        jump -= right[:-1] * (narrower / width[:-1]) ** (order + 1)
        is_bent |= np.abs(jump) > _BENT
    edges = a[1:][is_bent]
    found += [x for x in edges if not np.isclose(x, [a[0], *found, rows[-1, 1]], 1e-5, 0).any()]
    return sorted(float(f"{x:.12g}") for x in found)


class Panels(Direct):
    """The time with the table `rows`, which covers all that floats show of [low, high]."""

    def __init__(self, rows: Array, high: float) -> None:
        rows = np.array(rows)
        self._a, self._b, self._terms = rows[:, 0], rows[:, 1], rows[:, 2:] / rows[:, 2].sum()
        self._half, self._middle = (self._b - self._a) / 2, (self._a + self._b) / 2
        self._below = np.append(0, running_sum(self._terms[:, 0]))
        self._above = np.append(running_sum(self._terms[::-1, 0])[::-1], 0)
        self.low, self.high = self._a[0], high
        self.scale = self._b[np.argmax(self._below > 0.5) - 1]
        self.kinks = np.array([x for x in (self.low, *inner_kinks(rows), high) if 0 < x < math.inf])
        self.decay = 0.0 if high == math.inf else math.inf
        self._weights = legendre.legval(_FINE, self._terms.T) * _FINE_WEIGHTS / 2
        powers = _FINE[:, None] ** np.arange(_TERMS) / np.cumprod([1.0, *range(1, _TERMS)])
        self._series = self._weights @ powers
        slopes = [legendre.legder(self._terms.T, j) for j in range(DEGREE + 1)]
        self._ends = np.array([legendre.legval([-1, 1], c) / 2 for c in slopes])

    def transform(self, s: Array) -> Array:
        if self._terms[:, 1:].any():
            return self._by_panels(s)
        # A histogram: once nothing cancels, its transform is that of its jumps, over s.
        result, far = np.empty(len(s), complex), np.abs(s) * self._half.min() > 1
        result[~far], s = self._by_panels(s[~far]), s[far]
        jumps = np.diff(self._terms[:, 0] / (2 * self._half), prepend=0, append=0)
        edges = np.append(self._a, self._b[-1])
        if np.ptp(self._half) < 4 * EPSILON * edges[-1]:  # Equal bins need one exponential.
            ratio = np.exp(-s * (edges[-1] - edges[0]) / len(self._a))
            total = polynomial.polyval(ratio, jumps) * np.exp(-s * edges[0])
        else:
            total = in_blocks(lambda s: np.exp(-np.outer(s, edges)) @ jumps, s, len(edges))
        result[far] = total / s
        return result

    def _by_panels(self, s: Array) -> Array:
        total = np.zeros(len(s), complex)
        for i, (a, b) in enumerate(zip(self._a, self._b, strict=True)):
            size = self._terms[i, 0] * np.exp(-np.minimum(s.real * a, s.real * b))
            if (felt := ~(size < _NEGLIGIBLE * np.minimum(np.abs(total), 1))).any():
                total[felt] += self._of_panel(i, s[felt])
        return total

    def _of_panel(self, i: int, s: Array) -> Array:
        z, result = s * self._half[i], np.empty(len(s), complex)
        degree = np.flatnonzero(np.append(1, self._terms[i, 1:]))[-1]
        near, far = np.abs(z) <= _SERIES, np.abs(z) > (_RULE if degree > 2 else _SERIES)
        if near.any():
            result[near] = polynomial.polyval(-z[near], self._series[i])
        if (between := ~near & ~far).any():
            result[between] = np.exp(-np.outer(z[between], _FINE)) @ self._weights[i]
        result[~far] *= np.exp(-s[~far] * self._middle[i])
        if far.any():
            first, last = polynomial.polyval(1 / z[far], self._ends[: degree + 1, i])
            s = s[far]
            ends = np.exp(-s * self._a[i]) * first - np.exp(-s * self._b[i]) * last
            result[far] = ends / z[far]
        return result

    def _locate(self, t: Array) -> tuple[Array, Array]:
        i = np.searchsorted(self._a, t, side="right") - 1
        return i, np.minimum((t - self._middle[i]) / self._half[i], 1)

    def _estimate(self, value: Array, size: Array) -> Estimate:
        return Estimate(np.maximum(value, 0), ACCURACY * size + _LEAST_DENSITY)

    def _density(self, t: Array) -> Estimate:
        i, x = self._locate(t)
        value = legendre.legval(x, self._terms[i].T, False) * (t <= self._b[-1])
        return self._estimate(value / (2 * self._half[i]), self._terms[i, 0] / self._half[i])

    def _cdf(self, t: Array) -> Estimate:
        i, x = self._locate(t)
        part = legendre.legval(x, legendre.legint(self._terms[i].T, lbnd=-1), False) / 2
        return self._estimate(self._below[i] + part, self._below[i + 1])

    def _sf(self, t: Array) -> Estimate:
        i, x = self._locate(t)
        part = legendre.legval(x, legendre.legint(self._terms[i].T, lbnd=1), False) / 2
        return self._estimate(self._above[i + 1] - part, self._above[i])

    def arrivals(self, rate: float, count: int) -> Estimate:
        end = min(self._b[-1], max(poisson_reach(count) / rate, self._b[0]))
        # Panels are also no wider than a Poisson count.
        widths = np.arange(1, 2 * math.sqrt(rate * end)) ** 2 / (4 * rate)
        ends = np.unique(np.clip([*self._a, *widths, end], self.low, end))
        x, weights = (column.ravel() for column in gauss_rule(ends))
        found = poisson_mixture(rate * x, weights * self._density(x).value, count)
        return Estimate(found.value, found.error + ACCURACY * found.value)
