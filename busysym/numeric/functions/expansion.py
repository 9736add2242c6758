"""Series about 0 of expressions that hold our own functions, and the checks that they must pass."""

from __future__ import annotations

from collections.abc import Iterable
from math import factorial, lcm
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.inputs import describe
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, settled, taylor
from busysym.errors import BusysymError, NotComputableError
from busysym.numeric.agreement import sample_point
from busysym.numeric.arb.constants import evaluate

# The coefficient of each power of the distance from the point. The powers may be fractions.
Terms: TypeAlias = dict[sp.Rational, sp.Expr]

# Terms taken beyond those asked for, to outlast the cancellation in a 0/0.
_SPARE_TERMS = (0, 1, 2, 4, 8)
# A series is tried at these distances. Between them a missing half power shows as a factor of 32.
_NEAR, _NEARER = sp.Rational(1, 2**10), sp.Rational(1, 2**20)
_MOST_GROWTH = 8
# Past the last finite moment of a heavy tail, up to four fifths of a power may be missing.
_MOST_GROWTH_OF_INTEGRAL = 2**8
# A number that 30 digits cannot tell from a fraction with a denominator up to this may be it.
_PLAIN_DENOMINATOR = 10**6


def no_series(function: sp.Expr, reason: str) -> NotComputableError:
    """The error for a series or a limit that cannot be found. SymPy does not guess after it."""
    return NotComputableError(
        f"{describe(function)} has no known series at this point: {reason}; put the value into "
        "the model, or evaluate near the point with busysym.lambdify"
    )


def polynomial(terms: Terms, distance: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * distance**power for power, c in terms.items()))


def from_list(coefficients: Iterable[sp.Expr], root: int = 1) -> Terms:
    """The terms of a series in the `root`-th root of the distance."""
    return {sp.Rational(i, root): c for i, c in enumerate(coefficients) if c != 0}


def added(*series: Terms) -> Terms:
    powers = {power for terms in series for power in terms}
    sums = {p: tidy(sp.Add(*(terms.get(p, 0) for terms in series))) for p in sorted(powers)}
    return {power: c for power, c in sums.items() if c != 0}


def multiplied(a: Terms, b: Terms, count: int) -> Terms:
    return added(*({p + q: c * d for q, d in b.items() if p + q < count} for p, c in a.items()))


def composed(
    expr: sp.Expr, x: sp.Symbol, count: int, side: int = 1, within: sp.Basic | None = None
) -> Terms:
    """The terms below the power `count`, where x = side * distance and each function in `expr`
    gives its own series. An unknown stands for what each leaves out, and must cancel.

    If `within` is a part of `expr`, only the functions in that part give theirs.
    """
    functions = _outermost(expr if within is None else within, x)
    for spare in _SPARE_TERMS:
        known = count + spare
        found = {f: _longest(f, x, known, side) for f in functions}
        root = lcm(*(power.q for terms, _ in found.values() for power in terms))
        y, rests = sp.Dummy("y", positive=True), [sp.Dummy("rest") for _ in functions]
        series = {
            f: polynomial(terms, y**root) + rest * y ** (root * reached)
            for (f, (terms, reached)), rest in zip(found.items(), rests, strict=True)
        }
        try:
            terms = taylor(
                expr.xreplace({**series, x: (side or 1) * y**root}), y, sp.S.Zero, count * root
            )
        except NotAnalyticError:
            continue
        if not any(term.has(*rests) for term in terms):
            return from_list(terms, root)
        if any(reached < known for _, reached in found.values()):
            raise no_series(expr, "a heavy tail leaves it fewer terms")
    raise no_series(expr, "it has a pole or a branch point there")


def _longest(function: Any, x: sp.Symbol, count: int, side: int) -> tuple[Terms, int]:
    """Its terms below `count`, or below the power at which a heavy tail ends them, and which."""
    try:
        return function.expansion(x, count, side), count
    except NotComputableError:
        if not count or not hasattr(function, "is_integral"):
            raise
    return _longest(function, x, count - 1, side)


def _outermost(expr: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    if x not in expr.free_symbols:
        return []
    if hasattr(expr, "expansion"):
        return [expr]
    return list(dict.fromkeys(f for arg in expr.args for f in _outermost(arg, x)))


def by_derivatives(function: sp.Expr, x: sp.Symbol, count: int, side: int) -> Terms:
    """Taylor's series, if numbers confirm it. Nothing else says that the function has one."""
    terms = from_list(taylor_coefficients(function, x, count, side))
    return confirmed(function, x, terms, count, side)


def taylor_coefficients(function: sp.Expr, x: sp.Symbol, count: int, side: int) -> list[sp.Expr]:
    coefficients, derivative = [], function
    for k in range(count):
        derivative = derivative.diff(x) if k else derivative
        value = settled(derivative.subs(x, 0)) * side**k / factorial(k)
        if value.has(sp.nan, sp.zoo) or value in (sp.oo, -sp.oo):
            raise no_series(function, f"its derivative of order {k} has no value there")
        coefficients.append(value)
    return coefficients


def confirmed(function: sp.Expr, x: sp.Symbol, terms: Terms, count: int, side: int) -> Terms:
    """`terms`, if what they leave of the function falls as the power `count` of the distance."""
    if function.has(AppliedUndef):
        raise no_series(function, "it holds an undefined function")
    point = sample_point(function.free_symbols - {x})
    digits = 15 + 6 * count
    try:
        values = {power: evaluate(c.subs(point), digits) for power, c in terms.items()}
        near = {
            h: evaluate(function.subs(point).subs(x, side * h), digits) for h in (_NEAR, _NEARER)
        }
    except BusysymError as error:
        raise no_series(function, f"it cannot be evaluated there ({error})") from None
    rest, lesser = (abs(near[h] - polynomial(values, h)) / h**count for h in (_NEAR, _NEARER))
    noise = abs(near[_NEARER]) / 10 ** (digits - 3) / _NEARER**count
    growth = _MOST_GROWTH_OF_INTEGRAL if hasattr(function, "is_integral") else _MOST_GROWTH
    if not (lesser.is_finite and lesser <= growth * rest + noise):
        raise no_series(function, "it is not smooth there")
    for power, c in terms.items():
        if _is_disguised(c, values[power]):
            raise no_series(
                function, f"a coefficient seems to be {float(values[power]):.6g}, unproved"
            )
    return terms


def _is_disguised(coefficient: sp.Expr, value: sp.Expr) -> bool:
    """Whether it is a plain fraction that SymPy cannot see, and so would fail to cancel."""
    if not any(hasattr(f, "expansion") for f in coefficient.atoms(sp.Function)):
        return False
    if not value.is_Number or abs(value) > _PLAIN_DENOMINATOR:
        return False
    fraction = sp.Rational(value).limit_denominator(_PLAIN_DENOMINATOR)
    return bool(abs(value - fraction) <= abs(value) / 10**19)
