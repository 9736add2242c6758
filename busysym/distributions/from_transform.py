"""A time given by its Laplace-Stieltjes transform."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from math import factorial, lcm
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, settled, taylor
from busysym.distributions.general import check_moments
from busysym.distributions.law import TimeLaw, moments
from busysym.distributions.weights import ROUNDING
from busysym.errors import AccuracyError, InputError, NotComputableError
from busysym.numeric import evaluate
from busysym.numeric.agreement import sign

# The highest root of s in which a series is tried.
_HIGHEST_ROOT = 12


class FromTransform(TimeLaw):
    """The time whose transform E[exp(-sX)] is `expr`, a function of the symbol `s`.

    The transform must be 1 at s = 0 (a 0/0 is fine), and its first moments must be possible ones.
    That it is the transform of a distribution at all is the caller's claim.

    >>> from busysym.symbols import s
    >>> FromTransform((1 - sp.exp(-s)) / s, s).moment(3)
    1/4
    """

    expr: sp.Lambda

    def __init__(self, expr: sp.Expr, s: sp.Symbol | None = None) -> None:
        self._set(expr=function_of("s", expr, s))
        mass = _derivative_at_zero(self.expr, 0)
        if self.inexact and mass.is_Rational and abs(mass - 1) <= ROUNDING:
            self._set(expr=sp.Lambda(self.expr.variables, self.expr.expr / mass))
        elif mass != 1 and sign(mass - 1) != 0 and not mass.equals(1):
            raise InputError(
                f"the transform {inputs.describe(self.expr.expr)} is {inputs.describe(mass)} at 0; "
                "give E[exp(-s*X)], which is 1 there"
            )
        remedy = "give the transform E[exp(-s*X)] of a time X"
        if sign(_derivative_at_zero(self.expr, 1)).is_extended_negative is False:
            raise InputError(f"{inputs.describe(self.expr.expr)} does not fall from 1; {remedy}")
        # A second moment that cannot be found is no fault until it is asked for.
        with suppress(NotComputableError):
            if self._has_moment(2):
                check_moments(moments(self, 2)[1:], ROUNDING if self.inexact else 0, remedy)

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.expr.expr, *self.expr.variables], {}

    def _has_moment(self, k: int) -> sp.Basic:
        if _is_analytic(self.expr):
            return sp.true
        return sp.S(all(_is_finite(self.expr, order) for order in range(1, k + 1)))

    def _moment(self, k: int) -> sp.Expr:
        return tidy((-1) ** k * _derivative_at_zero(self.expr, k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.expr(s)


def function_of(name: str, expr: Any, variable: sp.Symbol | None) -> sp.Lambda:
    """`expr` as a function of `variable`, which the caller knows as the argument `name`."""
    if isinstance(expr, sp.Lambda) and variable is None:
        return expr
    body, variable = inputs.expression("expr", expr), inputs.symbol(name, variable)
    inputs.distinct_names([variable, *body.free_symbols])
    return sp.Lambda(variable, body)


@lru_cache(maxsize=256)
def _series_at_zero(transform: sp.Lambda, count: int) -> list[sp.Expr] | None:
    s = sp.Dummy("s", positive=True)
    try:
        return taylor(transform(s), s, sp.S.Zero, count)
    except NotAnalyticError:
        return None


def _is_analytic(transform: sp.Lambda) -> bool:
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
    value = _derivative_at_zero(transform, k)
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
def _derivative_at_zero(transform: sp.Lambda, k: int) -> sp.Expr:
    # Rounding the count up lets one series serve many orders.
    count = k + 1 if k < 4 or not _is_analytic(transform) else 1 << k.bit_length()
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
