"""The numbers of ball evaluation, and their arithmetic.

A value stays an exact `fmpq` for as long as it can, so that `lamda - mu` is exactly 0 and
`t >= 3*b` is decided at the jump itself. After that it is an Arb ball. A Python float stands
for plus or minus infinity, or for NaN where no precision would help.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

from busysym.errors import AccuracyError

Value: TypeAlias = Any  # fmpq, acb or float

ZERO, ONE = fmpq(0), fmpq(1)
UNKNOWN = acb(arb.nan(), arb.nan())  # more precision may help

# FLINT has one precision for the whole process, so threads take turns.
_turn = threading.RLock()


class Unsettled(AccuracyError):
    """A sum or an integral did not converge. Whoever knows its formula names it."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision inside a `with` block, and put it back whatever happens."""
    with _turn:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def ball(x: Value) -> acb:
    """`x` as a ball at the working precision."""
    kind = type(x)
    return x if kind is acb else UNKNOWN if kind is float else acb(x)


def whole(x: Value) -> int | None:
    """`x` as an integer if it is exactly one, of a size that can be written down."""
    if type(x) is fmpq:
        return int(x.p) if x.q == 1 else None
    if type(x) is acb and x.imag.is_zero() and x.real.is_integer() and abs(x) < 2**256:
        return int(x.unique_fmpz())
    return None


def sign(x: Value) -> int | None:
    """The sign of a real value, or None if it cannot be told."""
    if type(x) is acb:
        if not x.imag.contains(0):
            return None
        if x.real.is_zero() and not x.imag.is_zero():
            return None
        x = x.real
    return 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else None


def is_finite(x: Value) -> bool:
    return type(x) is fmpq or (type(x) is acb and x.is_finite())


def log2(x: arb) -> int:
    """An integer just above log2 of the midpoint's size, which must be finite and not 0."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + mantissa.bit_length()


def to_mpf(x: arb) -> tuple[int, int, int, int]:
    """The midpoint in the raw form that mpmath and SymPy share."""
    mantissa, exponent = x.mid().man_exp()
    return mpmath.libmp.from_man_exp(int(mantissa), int(exponent))


def to_fraction(x: arb) -> Fraction:
    """The midpoint, exactly."""
    mantissa, exponent = map(int, x.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def from_sympy(number: sp.Expr) -> Value:
    """A rational, a complex number with rational or `Float` parts, or an infinity, as a value."""
    if number.is_Rational:
        return fmpq(number.p, number.q)
    if number in (sp.oo, -sp.oo):
        return float(number)
    if number in (sp.nan, sp.zoo):
        return math.nan
    if number.is_Float:
        negative, mantissa, exponent, _ = number._mpf_
        return acb(arb((int(-mantissa if negative else mantissa), int(exponent))))
    real, imaginary = (ball(from_sympy(part)).real for part in number.as_real_imag())
    return acb(real, imaginary)


def add(*terms: Value) -> Value:
    if float in map(type, terms):
        known = all(type(x) is float or is_finite(x) for x in terms)
        return sum(x for x in terms if type(x) is float) if known else UNKNOWN
    total = terms[0]
    for term in terms[1:]:
        total = total + term
    return total


def multiply(*factors: Value) -> Value:
    if float in map(type, factors):
        if any(type(x) is float and math.isnan(x) for x in factors):
            return math.nan
        signs = [sign(x) for x in factors]
        return math.inf * math.prod(s or 0 for s in signs) if all(signs) else UNKNOWN
    product = factors[0]
    for factor in factors[1:]:
        product = product * factor
    return product


def subtract(x: Value, y: Value) -> Value:
    return add(x, -y)


def power(base: Value, exponent: Value) -> Value:
    if type(base) is float or type(exponent) is float:
        if type(base) is float and base > 0 and sign(exponent):
            return math.inf if sign(exponent) == 1 else ZERO
        return math.nan
    count = whole(exponent)
    if type(base) is fmpq:
        if base == 0:
            return _power_of_zero(exponent)
        if base == 1:
            return ONE
        if count is not None and abs(count) * base.height_bits() <= 16 * ctx.prec:
            return base**count
        if type(exponent) is fmpq and exponent.q == 2 and base.p.is_square() and base.q.is_square():
            return power(fmpq(base.p.isqrt(), base.q.isqrt()), fmpq(exponent.p))
    base = ball(base)
    if base.is_zero():
        return _power_of_zero(exponent)
    if count is not None:
        return base**count
    if base.contains(0) and ball(exponent).real > 0 and ball(exponent).imag.is_zero():
        # Arb gives up on a ball round 0, although the power is small all over it.
        radius = arb(0, (base.abs_upper() ** ball(exponent).real).upper())
        return acb(radius, radius)
    return base ** ball(exponent)


def _power_of_zero(exponent: Value) -> Value:
    real = ball(exponent).real
    return ONE if exponent == 0 else ZERO if real > 0 else math.nan if real < 0 else UNKNOWN


def widen(x: acb, error: arb) -> acb:
    """`x` with `error` added to its radius. A real ball stays real."""
    radius = arb(0, error.abs_upper())
    return x + acb(radius, 0 if x.imag.is_zero() else radius)
