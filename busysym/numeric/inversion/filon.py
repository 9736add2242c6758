"""A Laplace transform at many complex points by Filon's method, in floats.

The function is fitted once by polynomials on panels. Each panel is then integrated against
exp(-st) exactly, so the cost and the error do not grow with the frequency.

Source: Filon (1928), On a quadrature formula for trigonometric integrals, Proc. Roy. Soc.
Edinburgh 49, 38-47, with parabolas for the polynomials. As in any quadrature, the error of the fit
is estimated and not proved. The weak point is a narrow peak, which halving can pass over: a caller
whose function is not monotone must compare one value with another rule.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre, polynomial

from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.arrays.sweep import array_function

# A formula in t, or a function that gives values and their errors.
Fitted: TypeAlias = sp.Lambda | Callable[[Any], tuple[Any, Any]]

_DEGREE = 16
_EPSILON = 2.0**-52
# The nodes include both ends, so that no fall of a monotone function can hide between them.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_FIT = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_HALF = 14
_GAUSS, _WEIGHTS = legendre.leggauss(2 * _HALF)
_SAMPLES = _WEIGHTS[:, None] * legendre.legvander(_GAUSS, _DEGREE)
_SLOW = 12  # up to this |s| times the half-width, Gauss's rule is exact enough
_SHORT = 1 / 2  # over a width of this over |s|, exp(-st) is a polynomial of a lower degree
_FORGOTTEN = 60  # exp(-st) counts as 0 from this exponent on
MOST_PANELS = 3_000


class _Panel(NamedTuple):
    """A Legendre series for the function at t = start + half (1 + x), with x from -1 to 1."""

    start: float
    half: float
    coefficients: Any
    error: float


def transform(f: Fitted, low: float, high: float, s: Any, doubt: Any) -> tuple[Any, Any]:
    """The integral of exp(-st) f(t) from `low` to `high`, where s is known to within `doubt`."""
    is_usable = np.isfinite(s) & (s.real > (1e-280 if high == math.inf else -1e-280))
    found, bound = np.zeros(len(s), complex), np.where(is_usable, 0.0, np.nan)
    if not is_usable.any():
        return found, bound
    if high == math.inf:
        high = low + max(2.0 ** horizon(_FORGOTTEN, s.real[is_usable].min()), low)
    if (panels := panels_of(f, low, high)) is None:
        return found, bound + np.nan
    for run in _runs(panels, _SHORT / np.abs(s[is_usable]).max(initial=1e-300)):
        near = np.flatnonzero(is_usable & (s.real * (run[0].start - low) < _FORGOTTEN))
        if not len(near):
            break
        here, panel = s[near] + 0j, run[0] if len(run) == 1 else _joined(run)
        weight = panel.half * np.exp(-here * panel.start)
        part = weight * _damped(panel.coefficients, here * panel.half)
        found[near] += part
        reach = np.minimum(2, 1 / np.maximum(here.real * panel.half, 1e-300))
        # The error of the fit is smooth, so that it too is damped by the oscillation.
        reach = np.minimum(reach, 2 * _DEGREE / np.maximum(np.abs(here) * panel.half, 1e-300))
        phase = (doubt[near] + _EPSILON * np.abs(here)) * (panel.start + panel.half * reach)
        bound[near] += np.abs(weight) * reach * panel.error + np.abs(part) * (phase + _EPSILON)
    return found, bound


def _runs(panels: list[_Panel], width: float) -> Iterator[list[_Panel]]:
    """Neighbours that together are no wider than `width`. Hundreds crowd at a singularity."""
    ends, first = [x.start + 2 * x.half for x in panels], 0
    while first < len(panels):
        stop = max(bisect(ends, panels[first].start + width), first + 1)
        yield panels[first:stop]
        first = stop


def _joined(run: list[_Panel]) -> _Panel:
    """One panel with the same first moments, which are all that a short exp(-st) can see."""
    starts, halves, fits, errors = (np.array(column) for column in zip(*run, strict=True))
    half = (starts[-1] - starts[0]) / 2 + halves[-1]
    x = ((starts - starts[0])[:, None] + np.outer(halves, _GAUSS + 1)) / half - 1
    masses = (halves / half)[:, None] * (fits @ _SAMPLES.T)
    series = (
        masses.ravel() @ legendre.legvander(x.ravel(), _DEGREE) * (np.arange(_DEGREE + 1) + 0.5)
    )
    error = halves @ errors / half + 4 * _EPSILON * np.abs(masses).sum()
    return _Panel(starts[0], half, series, error)


def _damped(coefficients: Any, z: Any) -> Any:
    """The integral of exp(-z(x + 1)) times a Legendre series, from -1 to 1."""
    result, is_slow = np.empty(len(z), complex), np.abs(z) <= _SLOW
    samples = _SAMPLES @ coefficients
    if (size := np.abs(z).max()) < 1 / 2:
        # On a panel this short, a power series is quicker.
        orders = np.arange(math.ceil(40 / -math.log(max(size, 1e-18) / 4)) + 2)
        moments = (_GAUSS + 1) ** orders[:, None] @ samples
        return polynomial.polyval(-z, moments / np.cumprod(np.maximum(orders, 1.0)))
    # The nodes are symmetric, so each exponential serves two of them.
    waves, half = np.exp(np.multiply.outer(-z[is_slow], _GAUSS[_HALF:])), samples[_HALF - 1 :: -1]
    result[is_slow] = np.exp(-z[is_slow]) * (waves @ samples[_HALF:] + (1 / waves) @ half)
    if is_slow.all():
        return result
    # The integrals of the polynomials are spherical Bessel functions, with their recurrence.
    far, inverse = np.exp(-2 * z[~is_slow]), 1 / z[~is_slow]
    before = (1 - far) * inverse
    term = (before - 1 - far) * inverse
    total = coefficients[0] * before + coefficients[1] * term
    for n in range(1, _DEGREE):
        before, term = term, before + (2 * n + 1) * inverse * term
        total += coefficients[n + 1] * term
    result[~is_slow] = total
    return result


def _of_formula(f: sp.Lambda) -> Callable[[Any], tuple[Any, Any]]:
    in_doubles, in_arb = array_function(f.variables, f.expr), lambdify(f.variables, f.expr)

    def values(t: Any) -> tuple[Any, Any]:
        y, noise = (np.array(x.real) for x in in_doubles([t], [np.zeros(len(t))]))
        if (is_lost := ~(noise <= 1e-13 * np.maximum(np.abs(y), 1))).any():
            y[is_lost], noise[is_lost] = in_arb(t[is_lost]).real, 0
        return y, noise

    return values


class Antiderivative:
    """The integral of fitted panels, from the start of the first."""

    def __init__(self, panels: list[_Panel]) -> None:
        self._start, self._half, fits, _ = (np.array(x) for x in zip(*panels, strict=True))
        self._before = np.cumsum(np.append(0, 2 * self._half * fits[:, 0]))
        self._series = legendre.legint(fits.T, lbnd=-1)

    def __call__(self, t: Any) -> Any:
        j = np.maximum(np.searchsorted(self._start, t, side="right") - 1, 0)
        x = (t - self._start[j]) / self._half[j] - 1
        return self._before[j] + self._half[j] * legendre.legval(
            x, self._series[:, j], tensor=False
        )


@lru_cache(maxsize=256)
def panels_of(f: Fitted, *cuts: float, with_tail: bool = False) -> list[_Panel] | None:
    """Halve the ranges between `cuts` until each part is fitted to rounding, or does not matter.

    With `with_tail`, a part matters as long as it does to the integral of t f(t).
    """
    low, high = cuts[0], cuts[-1]
    values = _of_formula(f) if isinstance(f, sp.Lambda) else f
    panels: list[_Panel] = []
    starts, ends, mass = np.array(cuts[:-1]), np.array(cuts[1:]), 0.0
    while len(starts):
        halves = (ends - starts) / 2
        t = starts[:, None] + halves[:, None] * (_NODES + 1)
        # Just inside the range, since a formula may fail at its very end.
        t = np.clip(t, low * (1 + 4 * _EPSILON) + 1e-300, high * (1 - 4 * _EPSILON)).ravel()
        y, noise = values(t)
        if not np.isfinite(y).all() or len(panels) + len(starts) > MOST_PANELS:
            return None
        y, noise = y.reshape(len(starts), -1), noise.reshape(len(starts), -1).max(axis=1)
        fits, size = y @ _FIT.T, np.abs(y).max(axis=1)
        # A node is itself rounded, which shows where the function is steep.
        noise += 4 * _EPSILON * (size + np.ptp(y, axis=1) * ends / halves / 8)
        misfit = np.abs(fits[:, -3:]).max(axis=1)
        mass = max(mass, (halves * np.abs(y).min(axis=1)).sum())
        share = misfit * halves * (np.maximum(ends, 1) if with_tail else 1)
        is_done = (misfit <= noise) | (share <= 1e-20 * mass) | (halves < 1e-280)
        panels += map(_Panel, *(x[is_done] for x in (starts, halves, fits, misfit + noise)))
        middles = (starts + halves)[~is_done]
        starts, ends = np.append(starts[~is_done], middles), np.append(middles, ends[~is_done])
    return sorted(panels, key=lambda panel: panel.start)


def horizon(exponent: float, damping: float) -> int:
    """k such that t = 2^k makes `damping` t pass `exponent`. Many calls share it, and so a fit."""
    return 32 * math.ceil(math.log2(exponent / damping) / 32)
