"""Power series whose coefficients are ring elements or balls, for chains that jump upward."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_poly, acb_series, fmpq
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ball_series import ball_series, constants, series_length
from busysym.algebra.quotient import Quotient
from busysym.algebra.taylor import taylor
from busysym.limits import USE_FLOATS, check_limit
from busysym.numeric import ball_function

# The terms of a series that are worth writing out: with exponentials in them, and with integrals.
_ELEMENTARY_TERMS, _OTHER_TERMS = 24, 10
# Up to this length a divisor is quicker by its recurrence than by FLINT's products.
_SHORT = 12


def multiply(a: Sequence[Any], b: Sequence[Any], count: int) -> list[Any]:
    """The first `count` coefficients of a*b."""
    if _has_balls(a) or _has_balls(b):
        found = (acb_poly(list(a[:count])) * acb_poly(list(b[:count]))).coeffs()
    else:
        found = series.multiply(a[:count], b[:count], count)
    return padded(found, count)


def divide(a: Sequence[Any], b: Sequence[Any], count: int) -> list[Any]:
    """The first `count` coefficients of a/b."""
    if _has_balls(b):
        if b[0].contains(0):
            return [acb("nan")] * count
        with series_length(count):
            return multiply(a, acb_series(list(b[:count]), prec=count).inv().coeffs(), count)
    if len(b) > _SHORT and all(isinstance(x, fmpq) for x in b):
        return multiply(a, series.power(b, -1, count), count)
    inverse, found = series.ONE / b[0], list[Any]()
    for i in range(count):
        value = (series.coefficient(a, i) - series.product_coefficient(b, found, i)) * inverse
        found.append(value.cancelled() if isinstance(value, Quotient) else value)
    return found


def subtract(a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
    count = max(len(a), len(b))
    return [x - y for x, y in zip(padded(a, count), padded(b, count), strict=True)]


def padded(a: Sequence[Any], count: int) -> list[Any]:
    return [*a[:count], *[series.ZERO] * (count - len(a))]


def _has_balls(a: Sequence[Any]) -> bool:
    return any(isinstance(x, acb) for x in a[:4])


def terms_written_out(f: sp.Lambda) -> float:
    """How many Taylor coefficients of `f` are worth exact work, if it is not a rational function.

    An undefined function has no numbers to fall back on, so there it is any number.
    """
    if f.has(AppliedUndef):
        return float("inf")
    return _OTHER_TERMS if constants(f.expr, *f.variables) is None else _ELEMENTARY_TERMS


def in_balls(
    f: sp.Lambda, point: acb, step: acb, count: int, values: Mapping[sp.Symbol, acb]
) -> list[acb]:
    """The first `count` coefficients of f(point + step y), with `values` for its symbols."""
    (x,), symbols, numbers = f.variables, list(values), list(values.values())
    if (parts := constants(f.expr, x)) is not None:
        known = {part: ball_function(symbols, part)(*numbers) for part in parts}
        with series_length(count):
            near = acb_series(ball_series(f.expr, {**known, x: acb_series([point, step])}))
        return [*map(acb, padded(near.coeffs(), count))]
    check_limit("symbolic_n", count, "the number of derivatives of this transform", USE_FLOATS)
    centre, terms = _derivatives(f, count)
    whole = (ball_function([centre, *symbols], term)(point, *numbers) for term in terms)
    return [value * step**i for i, value in enumerate(whole)]


@lru_cache(maxsize=16)
def _derivatives(f: sp.Lambda, count: int) -> tuple[sp.Symbol, list[sp.Expr]]:
    centre = sp.Dummy("x", **f.variables[0].assumptions0)
    return centre, taylor(f.expr, f.variables[0], centre, count)
