"""A Laplace transform at many complex points, by Filon's method.

The function is fitted once by Legendre series on panels. Each panel is then integrated against
exp(-st) exactly, so the cost and the error do not grow with the frequency.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre, polynomial

from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.inversion.precise import horizon

_DEGREE = 16
_EPSILON = 2.0**-52
# The nodes include both ends, so that no fall of a monotone function can hide between them.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_FIT = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_GAUSS, _WEIGHTS = legendre.leggauss(28)
_SLOW = 12  # up to this |s| times the half-width, Gauss's rule is exact enough
_FORGOTTEN = 60  # exp(-st) counts as 0 from this exponent on
_MOST_PANELS = 2_000


class _Panel(NamedTuple):
    start: float
    half: float
    coefficients: Any
    error: float


def transform(f: sp.Lambda, low: float, high: float, s: Any, doubt: Any) -> tuple[Any, Any]:
    """The integral of exp(-st) f(t) from `low` to `high`, where s is known to within `doubt`."""
    is_usable = np.isfinite(s) & (s.real > (1e-280 if high == math.inf else -1e-280))
    found, bound = np.zeros(len(s), complex), np.where(is_usable, 0.0, np.nan)
    if not is_usable.any():
        return found, bound
    if high == math.inf:
        high = low + 2.0 ** horizon(_FORGOTTEN, s.real[is_usable].min())
    if (panels := panels_of(f, low, high)) is None:
        return found, bound + np.nan
    for panel in panels:
        near = np.flatnonzero(is_usable & (s.real * (panel.start - low) < _FORGOTTEN))
        if not len(near):
            break
        here = s[near] + 0j
        weight = panel.half * np.exp(-here * panel.start)
        part = weight * _damped(panel.coefficients, here * panel.half)
        found[near] += part
        reach = np.minimum(2, 1 / np.maximum(here.real * panel.half, 1e-300))
        # The error of the fit is smooth, so that it too is damped by the oscillation.
        reach = np.minimum(reach, 2 * _DEGREE / np.maximum(np.abs(here) * panel.half, 1e-300))
        phase = (doubt[near] + _EPSILON * np.abs(here)) * (panel.start + panel.half * reach)
        bound[near] += np.abs(weight) * reach * panel.error + np.abs(part) * (phase + _EPSILON)
    return found, bound


def _damped(coefficients: Any, z: Any) -> Any:
    """The integral of exp(-z(x + 1)) times a Legendre series, from -1 to 1."""
    result, is_slow = np.empty(len(z), complex), np.abs(z) <= _SLOW
    samples = _WEIGHTS * legendre.legval(_GAUSS, coefficients)
    if (size := np.abs(z).max()) < 1 / 2:
        # Most panels next to a singularity are this short, and a power series is quicker.
        orders = np.arange(math.ceil(40 / -math.log(max(size, 1e-18) / 4)) + 2)
        moments = (_GAUSS + 1) ** orders[:, None] @ samples
        return polynomial.polyval(-z, moments / np.cumprod(np.maximum(orders, 1.0)))
    result[is_slow] = np.exp(np.multiply.outer(-z[is_slow], _GAUSS + 1)) @ samples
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


@lru_cache(maxsize=256)
def panels_of(f: sp.Lambda, low: float, high: float) -> list[_Panel] | None:
    """Halve the range until each part is fitted to rounding, or is too small to matter."""
    quick, careful = array_function(f.variables, f.expr), lambdify(f.variables, f.expr)
    panels: list[_Panel] = []
    starts, ends, mass = np.array([low]), np.array([high]), 0.0
    while len(starts):
        halves = (ends - starts) / 2
        t = starts[:, None] + halves[:, None] * (_NODES + 1)
        # Just inside the range, since a formula may fail at its very end.
        t = np.clip(t, low * (1 + 4 * _EPSILON) + 1e-300, high * (1 - 4 * _EPSILON)).ravel()
        y, noise = (np.array(x.real) for x in quick([t], [np.zeros(len(t))]))
        if (is_lost := ~(noise <= 1e-13 * np.maximum(np.abs(y), 1))).any():
            y[is_lost], noise[is_lost] = careful(t[is_lost]).real, 0
        if not np.isfinite(y).all() or len(panels) + len(starts) > _MOST_PANELS:
            return None
        y, noise = y.reshape(len(starts), -1), noise.reshape(len(starts), -1).max(axis=1)
        fits, size = y @ _FIT.T, np.abs(y).max(axis=1)
        # A node is itself rounded, which shows where the function is steep.
        noise += 4 * _EPSILON * (size + np.ptp(y, axis=1) * ends / halves / 8)
        misfit = np.abs(fits[:, -3:]).max(axis=1)
        mass = max(mass, (halves * np.abs(y).min(axis=1)).sum())
        is_done = (misfit <= noise) | (misfit * halves <= 1e-20 * mass) | (halves < 1e-280)
        panels += map(_Panel, *(x[is_done] for x in (starts, halves, fits, misfit + noise)))
        middles = (starts + halves)[~is_done]
        starts, ends = np.append(starts[~is_done], middles), np.append(middles, ends[~is_done])
    return sorted(panels, key=lambda panel: panel.start)
