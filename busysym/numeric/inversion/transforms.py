"""A transform that is given as an expression: its complex values, and its Poisson counts."""

from __future__ import annotations

import numpy as np
import sympy as sp
from flint import acb, arb

from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import working_precision
from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.floats.law import EPSILON, Array, Estimate, Transform

_BITS = 560  # of the smallest Poisson probability that is kept


def array_transform(s: sp.Symbol, expr: sp.Expr) -> Transform:
    """`expr` at complex points: in doubles, and again in Arb where those lose too much."""
    in_arb, in_doubles = lambdify(s, expr), array_function([s], expr)

    def transform(points: Array) -> Array:
        value, error = in_doubles([points], [0.0])
        value = value.astype(complex)
        # High frequencies lose digits to their phase, but each has a small share in a series.
        allowed = (
            1e-12 * np.maximum(np.abs(value), 0.1) * np.sqrt(1 + np.abs(points.imag / points.real))
        )
        if (doubtful := ~(error <= np.where(np.isfinite(allowed), allowed, 1e-12))).any():
            value[doubtful] = in_arb(points[doubtful])
        return value

    return transform


def is_elementary(expr: sp.Expr) -> bool:
    """Whether `expr` is made of powers, exponentials and logarithms alone."""
    functions = expr.atoms(sp.Function, sp.Integral, sp.Sum)
    return all(isinstance(f, sp.exp | sp.log) for f in functions)


def decay(s: sp.Symbol, expr: sp.Expr) -> float:
    """A distance left of 0 within which the transform `expr` is sure to be analytic."""
    if not is_elementary(expr):
        return 0.0
    bases = [(f.args[0], False) for f in expr.atoms(sp.log)]
    bases += [
        (x.base, x.exp.is_Integer)
        for x in expr.atoms(sp.Pow)
        if not (x.exp.is_Integer and x.exp > 0)
    ]
    nearest = np.inf
    for base, is_pole in bases:
        # A transform is bounded at 0, so a pole there is only 0/0.
        if not base.has(s) or (is_pole and base == s):
            continue
        if not base.is_polynomial(s) or (poly := sp.Poly(base, s)).degree() > 12:
            return 0.0
        poly = poly.sqf_part() if poly.domain.is_QQ or poly.domain.is_ZZ else poly
        roots = np.roots([complex(c) for c in poly.all_coeffs()])
        nearest = min(nearest, -roots.real.max() * (1 - 1e-3 * (poly.degree() > 1)))
    return max(nearest, 0.0)


def arrivals(s: sp.Symbol, expr: sp.Expr, rate: float, count: int) -> Estimate:
    """The Taylor coefficients of expr at s = rate (1 - z), from a circle, in high precision.

    Doubles would give them to 1e-16 of the largest, and a far tail needs the smallest. It is
    Cauchy's integral by the trapezoidal rule, on a radius that puts later coefficients below
    2^-_BITS.
    """
    function, size = ball_function([s], expr), min(count, 32)
    while True:
        with working_precision(_BITS * 5 // 4 + 40):
            points, radius = 4 * size, (-arb(_BITS) / (4 * size) * arb(2).log()).exp()
            half = [
                function(rate * (1 - radius * acb(arb(2 * k) / points).exp_pi_i()))
                for k in range(points // 2 + 1)
            ]
            terms = acb.dft(half + [x.conjugate() for x in half[-2:0:-1]])
            found = [(terms[k] / points / radius**k).real for k in range(size)]
        pmf, floor = np.zeros(count), 2.0 ** (20 - _BITS)
        pmf[:size] = [max(float(x), 0) for x in found]
        if size == count or (pmf[size - 4 : size].max() < floor and pmf.sum() > 0.5):
            # Past the last one that is kept, they fall away and need no floor.
            is_near = np.arange(count) <= np.flatnonzero(np.append(True, pmf > floor))[-1] + 4
            error = (EPSILON * pmf + floor) * is_near
            return Estimate(np.where(pmf > floor, pmf, 0), error)
        size = min(count, 4 * size)
