"""The derivatives of a transform at 0, which are its moments, and whether they are finite."""

from __future__ import annotations

from functools import lru_cache
from math import factorial, lcm
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.taylor import NotAnalyticError, settled, taylor
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric import evaluate

# The highest root of s in which a series is tried.
_HIGHEST_ROOT = 12


def has_derivative(transform: sp.Lambda, k: Any) -> sp.Basic:
    """Whether the derivatives at 0 up to the order k are finite."""
    if is_analytic(transform):
        return sp.true
    if not isinstance(k, int | sp.Integer):
        raise NotComputableError(
            f"which moments of the transform {inputs.describe(transform.expr)} are finite is not "
            "known; give a number for the order"
        )
    return sp.S(all(_is_finite(transform, order) for order in range(1, k + 1)))


def nth_derivative(f: sp.Expr, x: sp.Symbol, point: sp.Expr, k: sp.Expr) -> sp.Expr:
    """Derivative k of `f` at x = `point` for a symbolic k: as a limit, if it is 0/0 there."""
    derivative = sp.Derivative(f, (x, k))
    if f.subs(x, point).has(sp.nan, sp.zoo) or f.has(sp.expint):
        return sp.Limit(derivative, x, point, "+" if point == 0 else "-")
    return sp.Subs(derivative, x, point)


@lru_cache(maxsize=256)
def _series_at_zero(transform: sp.Lambda, count: int) -> list[sp.Expr] | None:
    s = sp.Dummy("s", positive=True)
    try:
        return taylor(transform(s), s, sp.S.Zero, count)
    except NotAnalyticError:
        return None


def is_analytic(transform: sp.Lambda) -> bool:
    """Whether the transform is smooth at 0. Only a special function can stop being so later."""
    elementary = all(isinstance(f, sp.exp | sp.log) for f in transform.atoms(sp.Function))
    return (
        elementary
        and not transform.has(sp.Integral, sp.Sum)
        and bool(_series_at_zero(transform, 1))
    )


@lru_cache(maxsize=1024)
def _is_finite(transform: sp.Lambda, k: int) -> bool:
    """Whether derivative k is finite at 0. An infinite end of a sum or integral does not count."""
    value = derivative_at_zero(transform, k)
    endless = value.atoms(sp.Sum, sp.Integral, sp.hyper)
    if value.xreplace({part: sp.Dummy() for part in endless}).has(sp.oo, -sp.oo):
        return False
    if not (endless and value.is_number):
        return True
    try:
        return bool(evaluate(value).is_finite)
    except AccuracyError:
        raise NotComputableError(
            f"moment {k} of the transform {inputs.describe(transform.expr)} may be infinite, as "
            f"{inputs.describe(value)} could not be computed; use FromDensity or FromMoments"
        ) from None


def _from_roots(transform: sp.Lambda, k: int) -> sp.Expr | None:
    """Derivative k at 0 from a series in a root of s, if the transform has one."""
    s, u = sp.Dummy("s", positive=True), sp.Dummy("u", positive=True)
    root = lcm(*(x.exp.q for x in transform(s).atoms(sp.Pow) if x.base == s and x.exp.is_Rational))
    if not 1 < root <= _HIGHEST_ROOT:
        return None
    if (terms := _series_at_zero(sp.Lambda(u, transform(u**root)), root * k + 1)) is None:
        return None
    if any(term != 0 for power, term in enumerate(terms) if power % root):
        return (-1) ** k * sp.oo
    return terms[-1] * factorial(k)


@lru_cache(maxsize=1024)
def derivative_at_zero(transform: sp.Lambda, k: int) -> sp.Expr:
    # Rounding the count up lets one series serve many orders.
    count = k + 1 if k < 4 or not is_analytic(transform) else 1 << k.bit_length()
    if (terms := _series_at_zero(transform, count)) is not None:
        return terms[k] * factorial(k)
    if (value := _from_roots(transform, k)) is not None:
        return value
    # A heavy tail is a branch point at 0, where only a limit from the right exists.
    s = sp.Dummy("s", positive=True)
    try:
        value = settled(sp.limit(transform(s).diff(s, k), s, 0, "+"))
    except (NotImplementedError, sp.PoleError, ValueError):
        value = sp.nan
    if value.has(sp.Limit, sp.nan, sp.zoo, sp.AccumBounds):
        raise NotComputableError(
            f"derivative {k} of {inputs.describe(transform.expr)} has no limit at 0 that can be "
            "found; give numbers for its parameters, or use FromDensity or FromMoments"
        )
    return value
