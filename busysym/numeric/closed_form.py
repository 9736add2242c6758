"""Sums and products in closed form, each checked against its own terms before it is used."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from busysym.algebra.form import PLAIN, Form, with_factorials
from busysym.algebra.hypergeometric import NotClosed, closed_product, closed_sum, similar_terms
from busysym.algebra.ring import tidy
from busysym.errors import BusysymError
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.arb.refine import NearZero

_DIGITS = 20
# Factorials whose arguments differ by up to this are brought together.
_STEPS = 8
# A formula must hold at two points, which are sought among this many.
_POINTS, _TRIES = 2, 60
# At a ratio of terms up to this, an endless sum has those digits after a few hundred terms.
_QUICK_RATIO = 0.8


@lru_cache(maxsize=256)
def closed_form(expr: sp.Expr, form: Form = PLAIN) -> sp.Expr | None:
    """`expr` with no `Sum` or `Product` left, or None if one diverges or has no such form.

    The terms may be sums of products of rational functions, powers x^n, factorials and gamma
    functions. With symbols, the result holds where the endless sums converge. It may have a
    removable 0/0, which `algebra.removable.without_gaps` fills.

    >>> i, n, k = sp.symbols("i n k", integer=True, positive=True)
    >>> rho = sp.Symbol("rho", positive=True)
    >>> closed_form(sp.Sum(rho ** (n - 1), (n, 1, k)))
    (1 - rho**k)/(1 - rho)
    >>> closed_form(sp.Sum(sp.Product(rho / (i + 1), (i, 1, n - 1)), (n, 1, sp.oo)))
    (exp(rho) - 1)/rho
    """
    try:
        return _tidied(_closed(expr), form)
    except (NotClosed, BusysymError):
        return None


def _tidied(expr: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """Tidy, with (n + 1)! as (n + 1) n! for the while, so that such terms can cancel."""
    expr = with_factorials(expr)
    found = [f.args[0] for f in expr.atoms(sp.factorial)]
    lowered = {}
    for n in found:
        steps = max((n - m for m in found if m.is_nonnegative and (n - m).is_Integer), default=0)
        if 0 < steps <= _STEPS:
            lowered[sp.factorial(n)] = sp.ff(n, steps) * sp.factorial(n - steps)
    return with_factorials(tidy(expr.xreplace(lowered), form))


def _closed(expr: sp.Expr) -> sp.Expr:
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if not isinstance(expr, sp.Sum | sp.Product):
        return expr.func(*map(_closed, expr.args))
    value = _closed(expr.function)
    for limits in expr.limits:
        whole = expr.func(value, limits)
        value = (closed_sum if isinstance(expr, sp.Sum) else closed_product)(value, *limits)
        if value.has(sp.nan, sp.zoo):
            raise NotClosed
        value = _tidied(value)
        _check(whole, value)
    return value


def _check(whole: sp.Expr, value: sp.Expr) -> None:
    confirmed = 0
    for point in _points(whole):
        try:
            want = _number(whole.xreplace(point))
        except BusysymError:
            continue  # the terms have a pole here
        if not abs(_number(value.xreplace(point)) - want) <= abs(want) / 10**_DIGITS:
            raise NotClosed
        confirmed += 1
        if confirmed == _POINTS or not point:
            return
    raise NotClosed


def _number(expr: sp.Expr) -> sp.Expr:
    try:
        value = evaluate(expr, _DIGITS + 2)
    except NearZero:
        return sp.S.Zero
    if not value.is_finite:
        raise NotClosed
    return value


def _points(whole: sp.Expr) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values of the symbols at which there are several terms, and an endless sum converges."""
    ((n, low, high),), draw = whole.limits, random.Random(0)
    parts = similar_terms(whole.function, n) if high.is_infinite else []
    ratios = [x for x, above, below in (part.ratio for part in parts) if len(above) == len(below)]
    counts = (low.free_symbols | high.free_symbols) if whole.free_symbols else set()
    symbols = list(sp.ordered(whole.free_symbols))
    # A sum from 50 to K has no terms at a small K.
    gap = max(-(high - low).as_coeff_Add()[0], 0) if high.is_finite is not False else 0
    for _ in range(_TRIES if symbols else 1):
        point = {
            x: (-1 if x.is_nonpositive else 1)
            * (
                sp.Integer(draw.randint(1, 9) + gap)
                if x.is_integer or x in counts
                else sp.Rational(draw.randint(5, 100), 101) * draw.choice((1, 1, 3))
            )
            for x in symbols
        }
        sizes = [(abs(x.xreplace(point)), _QUICK_RATIO if x.free_symbols else 1) for x in ratios]
        is_long = (high - low).is_number or (high - low).xreplace(point) > 1
        if is_long and all(size.is_comparable and size <= most for size, most in sizes):
            yield point
