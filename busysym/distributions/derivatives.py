"""The derivatives of a transform at 0, which are its moments, and whether they are finite."""

from __future__ import annotations

from functools import lru_cache
from math import factorial, lcm
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, settled, taylor
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric import evaluate
from busysym.numeric.functions.kept_whole import nth_derivative

# The highest root of s in which a series is tried.
_HIGHEST_ROOT = 12
# The highest index of a power tail that is looked for.
_HIGHEST_INDEX = 12
# Stand-ins for log s, and for the terms that a series leaves out.
_LOG, _REST = sp.Dummy("log"), sp.Dummy("rest")


def has_derivative(transform: sp.Lambda, k: Any) -> sp.Basic:
    """Whether the derivatives at 0 up to the order k are finite."""
    if is_analytic(transform):
        return sp.true
    if not isinstance(k, int | sp.Integer):
        if power := power_tail(transform):
            return k < power[0]
        raise NotComputableError(
            f"which moments of the transform {inputs.describe(transform.expr)} are finite is not "
            "known; give a number for the order"
        )
    return sp.S(all(_is_finite(transform, order) for order in range(1, k + 1)))


def moment_of_order(transform: sp.Expr, s: sp.Symbol, k: sp.Expr) -> sp.Expr:
    """(-1)^k times derivative k of the transform at 0, for a symbolic k."""
    found = nth_derivative(transform, s, sp.S.Zero, k)
    if isinstance(found, sp.Subs) and not found.has(AppliedUndef):
        return sp.Subs((-1) ** k * found.expr, s, 0)  # SymPy's N leaves a multiple of a Subs.
    return (-1) ** k * found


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


def _has_bessel_branch(transform: sp.Lambda) -> bool:
    """Whether a Bessel function is singular at 0, where SymPy's value of it cannot be trusted."""
    zero = {transform.variables[0]: 0}
    return any(f.argument.subs(zero) == 0 for f in transform.atoms(sp.besselk, sp.bessely))


def _bessel_series(f: sp.Expr, s: sp.Symbol, order: int) -> sp.Expr:
    """A Bessel function of c s^p near 0, past s^order, by the usual ascending series."""
    nu, half = f.order, f.argument / 2
    c, p = half.as_coeff_exponent(s)
    if c.has(s) or not (p.is_Rational and p > 0 and nu.is_Rational):
        return f
    count = int((order + 2) / (2 * p) + abs(nu)) + 2
    square = -(half**2) if isinstance(f, sp.besselj) else half**2

    def terms(nu: sp.Expr, weight: Any = lambda k: 1) -> sp.Expr:
        found = (weight(k) * square**k / factorial(k) / sp.gamma(nu + k + 1) for k in range(count))
        return c**nu * s ** (p * nu) * (sp.Add(*found) + _REST * square**count)

    if not isinstance(f, sp.besselk):
        return terms(nu)
    if not nu.is_Integer:
        return sp.pi * (terms(-nu) - terms(nu)) / (2 * sp.sin(sp.pi * nu))
    n, log = abs(nu), sp.log(c) + p * _LOG
    first = sp.Add(*(sp.factorial(n - k - 1) / factorial(k) * (-square) ** k for k in range(n)))
    rest = terms(n, lambda k: (sp.digamma(k + 1) + sp.digamma(n + k + 1)) / 2 - log)
    return first / (2 * half**n) + (-1) ** n * rest


@lru_cache(maxsize=256)
def _branch_series(transform: sp.Lambda, order: int) -> dict[sp.Expr, sp.Expr] | None:
    """The terms up to s^order of a series in a root of s and in log s, which is `_LOG`."""
    s, u = sp.Dummy("s", positive=True), sp.Dummy("u", positive=True)
    bessels = transform(s).atoms(sp.besseli, sp.besselj, sp.besselk)
    f = transform(s).xreplace({x: _bessel_series(x, s, order) for x in bessels} | {sp.log(s): _LOG})
    root = lcm(*(x.exp.q for x in f.atoms(sp.Pow) if x.base == s and x.exp.is_Rational))
    if (f == transform(s) and root == 1) or root > _HIGHEST_ROOT:
        return None
    terms = _series_at_zero(sp.Lambda(u, f.subs(s, u**root)), root * order + 1)
    if terms is None or any(x.has(_REST) or not x.is_polynomial(_LOG) for x in terms):
        return None
    return {sp.Rational(i, root): term for i, term in enumerate(terms) if term != 0}


def _first_singular(terms: dict[sp.Expr, sp.Expr]) -> sp.Expr | None:
    return min((p for p, c in terms.items() if not p.is_Integer or c.has(_LOG)), default=None)


def power_tail(transform: sp.Lambda) -> tuple[sp.Expr, sp.Expr] | None:
    """(α, c) with P(X > x) ~ c x^(-α), from the first term of the transform that is not smooth.

    This is the Tauberian theorem of Bingham and Doney (1974).
    """
    for order in () if is_analytic(transform) else (2, _HIGHEST_INDEX):
        if (terms := _branch_series(transform, order)) is None:
            return None
        if (index := _first_singular(terms)) is None:
            continue
        if index.is_Integer:
            c = terms[index].diff(_LOG) * (-1) ** (index - 1) * sp.gamma(index)
        else:
            c = -terms[index] / sp.gamma(1 - index)
        return None if c.has(_LOG) else (index, tidy(c))
    return None


@lru_cache(maxsize=1024)
def derivative_at_zero(transform: sp.Lambda, k: int) -> sp.Expr:
    # Rounding the count up lets one series serve many orders.
    count = k + 1 if k < 4 or not is_analytic(transform) else 1 << k.bit_length()
    if not _has_bessel_branch(transform) and (terms := _series_at_zero(transform, count)):
        return terms[k] * factorial(k)
    if (powers := _branch_series(transform, k)) is not None:
        is_finite = _first_singular(powers) is None
        return powers.get(k, sp.S.Zero) * factorial(k) if is_finite else (-1) ** k * sp.oo
    if k and _has_bessel_branch(transform):  # SymPy's limit would not come back.
        raise NotComputableError(
            f"derivative {k} of {inputs.describe(transform.expr)} at 0 cannot be found; give a "
            "number for the order of its Bessel function, or use FromDensity"
        )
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
