"""A Laplace transform at many complex points by Filon's method, in floats and in Arb.

The function is fitted once by polynomials on panels. Each panel is then integrated against
exp(-st) exactly, so the cost and the error do not grow with the frequency.

Source: Filon (1928), On a quadrature formula for trigonometric integrals, Proc. Roy. Soc.
Edinburgh 49, 38-47, with parabolas for the polynomials. As in any quadrature, the error of the fit
is estimated and not proved. The weak point is a narrow peak, which halving can pass over: a caller
whose function is not monotone must compare one value with another rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz_poly
from numpy.polynomial import chebyshev, legendre, polynomial

from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.quadrature import spend
from busysym.numeric.arb.values import working_precision
from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.arrays.sweep import array_function

# A formula in t, or a function that gives values and their errors.
Fitted: TypeAlias = sp.Lambda | Callable[[Any], tuple[Any, Any]]

_DEGREE = 16  # in floats; in Arb it is a third of the bits
_EPSILON = 2.0**-52
# The nodes include both ends, so that no fall of a monotone function can hide between them.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_FIT = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_HALF = 14
_GAUSS, _WEIGHTS = legendre.leggauss(2 * _HALF)
_SAMPLES = _WEIGHTS[:, None] * legendre.legvander(_GAUSS, _DEGREE)
_SLOW = 12  # up to this |s| times the half-width, Gauss's rule is exact enough
_FORGOTTEN = 60  # exp(-st) counts as 0 from this exponent on
_MOST_PANELS = 3_000
_GUARD = 10  # bits of the working precision that the fit in Arb does not try to reach


class _BallPanel(NamedTuple):
    """A polynomial q(u) for the function at t = start + width u, with u from 0 to 1."""

    start: arb
    width: arb
    moments: acb_poly  # the coefficients are the integrals of u^k q(u)/k!
    left: acb_poly  # the coefficients are the derivatives of q at 0
    right: acb_poly  # and at 1
    error: arb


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
        high = low + max(2.0 ** _horizon(_FORGOTTEN, s.real[is_usable].min()), low)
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
    samples = _SAMPLES @ coefficients
    if (size := np.abs(z).max()) < 1 / 2:
        # Most panels next to a singularity are this short, and a power series is quicker.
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
        if not np.isfinite(y).all() or len(panels) + len(starts) > _MOST_PANELS:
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


def _horizon(exponent: float, damping: float) -> int:
    """k such that t = 2^k makes `damping` t pass `exponent`. Many calls share it, and so a fit."""
    return 32 * math.ceil(math.log2(exponent / damping) / 32)


def ball_transform(f: sp.Lambda, low: sp.Expr, high: sp.Expr, s: acb) -> acb | None:
    """The integral of exp(-st) f(t) from `low` to `high`, in Arb, for Re s > 0."""
    if not 1e-280 < s.real < 1e280:
        return None
    bits = 32 * math.ceil(ctx.prec / 32)
    if high is sp.oo:
        high = low + sp.Integer(2) ** _horizon(4 * bits, float(s.real.mid()))
    if (panels := _ball_panels(f, low, high, bits)) is None:
        return None
    total, error, degree = acb(0), arb(0), bits // 3
    spend(len(panels) // 8)  # that many panels cost as much as one value of a usual integrand
    with working_precision(2 * bits):
        centre = s.mid()
        for panel in panels:
            z, weight = centre * panel.width, panel.width * (-centre * panel.start).exp()
            if abs(z) < degree / 4:
                total += weight * panel.moments(-z)
            else:
                total += weight * (panel.left(1 / z) - (-z).exp() * panel.right(1 / z)) / z
            reach = arb(1).min(1 / z.real)
            slip = 4 * s.rad() * (panel.start + panel.width * reach) * abs(panel.left[0])
            error += abs(weight) * reach * (panel.error + slip)
            if centre.real * (panel.start + panel.width - panels[0].start) > 2 * bits:
                break
    return total + acb(arb(0, error.upper()), arb(0, error.upper()))


@lru_cache(maxsize=8)
def _rules(bits: int) -> tuple[list[arb], list[arb_mat]]:
    """Chebyshev nodes on [0, 1], and the maps from values there to what a panel holds."""
    n = bits // 3
    cosines = [arb(fmpq(k, n)).cos_pi() for k in range(2 * n)]
    share = [fmpq(1, 1 + (k in (0, n))) for k in range(n + 1)]
    span = range(n + 1)
    fit = arb_mat(
        [[2 * share[j] * share[k] * cosines[j * k % (2 * n)] / n for j in span] for k in span]
    )
    basis = [fmpq_poly(fmpz_poly.chebyshev_t(k))(fmpq_poly([1, -2])) for k in span]
    left = fmpq_mat([[q[p] * math.factorial(p) for q in basis] for p in span])
    right = fmpq_mat([[(-1) ** (p + k) * left[p, k] for k in span] for p in span])
    powers = [
        [fmpq(1, (k + p + 1) * math.factorial(k) * math.factorial(p)) for p in span]
        for k in range(2 * n + 20)
    ]
    maps = [arb_mat(x) for x in (fmpq_mat(powers) * left, left, right)]
    return [(1 - x) / 2 for x in cosines[: n + 1]], [fit, *maps]


@lru_cache(maxsize=64)
def _ball_panels(f: sp.Lambda, low: sp.Expr, high: sp.Expr, bits: int) -> list[_BallPanel] | None:
    compiled, tolerance = ball_function(f.variables, f.expr), arb((1, _GUARD - bits))

    def function(t: acb) -> acb:
        with working_precision(bits + 40):
            return compiled(t)

    panels: list[_BallPanel] = []
    with working_precision(2 * bits):
        nodes, (fit, *maps) = _rules(bits)
        first, last = (ball_function([], x)().real.mid() for x in (low, high))
        waiting, mass, nudge = [(first, last - first)], arb(0), arb((1, -bits - 20))
        for _ in range(_MOST_PANELS):
            if not waiting:
                return panels
            start, width = waiting.pop()
            # Just inside the panel, since a formula may fail at the very end of the range.
            places = [(start + width * u.max(nudge).min(1 - nudge)).mid() for u in nodes]
            ends = [function(acb(t)).real for t in (places[0], places[-1])]
            if not all(y.is_finite() for y in ends):
                return None
            size, least = ends[0].abs_upper().max(ends[1].abs_upper()), ends[1].abs_lower()
            # A function that falls this far is not worth a try.
            if least > size * arb((1, -bits // 3)) or not size * width > tolerance * mass:
                spend(len(places))
                values = [function(acb(t)).real for t in places]
                if not all(y.is_finite() for y in values):
                    return None
                series = fit * arb_mat([[y.mid()] for y in values])
                noise = max(y.rad() for y in values) + tolerance * size / 256
                error = 2 * sum(map(abs, series.entries()[-3:]), arb(0)).upper() + noise
                if error <= 256 * noise or error * width <= tolerance * mass / 256:
                    moments, left, right = (acb_poly((x * series).entries()) for x in maps)
                    panels.append(_BallPanel(start, width, moments, left, right, error))
                    mass += width * least
                    continue
            mass = mass.max(width * least).mid()
            waiting += [((start + width / 2).mid(), width / 2), (start, width / 2)]
    return None
