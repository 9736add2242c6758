"""The value of a constant expression, correctly rounded."""

from __future__ import annotations

import math
from typing import Any

import mpmath
import sympy as sp
from flint import arb, fmpq
from mpmath import libmp

from busysym.algebra.inputs import Scalar, describe, exact, expression, whole
from busysym.errors import AccuracyError
from busysym.limits import check_limit
from busysym.numeric.arb.refine import refine
from busysym.numeric.arb.values import Value, to_mpf, working_precision
from busysym.numeric.graph import COSTLY, Graph


def evaluate(expr: Scalar, digits: int = 15) -> sp.Expr:
    """A constant expression as a SymPy number with every digit right, or an `AccuracyError`.

    A float in `expr` means the decimal that it prints as. With 15 digits the result is the
    nearest 53-bit `Float`, whose exponent has no bounds. Infinities and 0 stay as they are.

    >>> evaluate(sp.exp(-1000) * 1000**999 / sp.factorial(1000))
    1.26146113487215e-5
    >>> evaluate(sp.Rational(1, 3), 30), evaluate(sp.oo)
    (0.333333333333333333333333333333, oo)
    """
    bits = bits_for(digits)
    expr = formula("expr", expr)
    if expr.is_Rational:
        return sp.Float._new(libmp.from_rational(expr.p, expr.q, bits, "n"), bits)
    if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
        return expr
    node = Graph((), "a number needs a value for each symbol, which subs can give").add(expr)
    value = refine(node, {}, bits + 10)
    if type(value) is float:
        if math.isnan(value):
            raise AccuracyError(f"{describe(expr)} has no value: it is at a pole, or undefined")
        return sp.oo if value > 0 else -sp.oo
    if node.reach > COSTLY and not _rounds_one_way(value, bits):
        value = refine(node, {}, 2 * bits + 100)
    real, imaginary = (sp.Float._new(part, bits) for part in rounded(value, bits))
    return real + sp.I * imaginary


def bits_for(digits: int) -> int:
    """The bits that hold `digits` digits, which is checked against its limit."""
    digits = whole("digits", digits, minimum=1)
    check_limit("digits", digits, "digits")
    return libmp.dps_to_prec(digits)


def formula(name: str, value: Scalar) -> sp.Expr:
    """An expression with its floats made exact. Unlike a parameter, it may be infinite or NaN."""
    if isinstance(value, float) and not math.isfinite(value):
        return sp.sympify(value)
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        # SymPy would cut it to mpmath's current precision.
        return exact(sp.Float._new(value._mpf_, max(value._mpf_[3], mpmath.mp.prec)))
    is_expression = isinstance(value, sp.Expr) and not value.is_Matrix
    return exact(value if is_expression else expression(name, value))


def rounded(value: Value, bits: int) -> tuple[Any, Any]:
    """The real and imaginary parts of a finite value, rounded, in mpmath's raw form."""
    if type(value) is fmpq:
        return libmp.from_rational(int(value.p), int(value.q), bits, "n"), libmp.fzero
    return _round(value.real, bits), _round(value.imag, bits)


def _round(x: arb, bits: int) -> Any:
    return libmp.fzero if x.contains(0) else libmp.mpf_pos(to_mpf(x), bits, "n")


def _rounds_one_way(value: Value, bits: int) -> bool:
    if type(value) is fmpq:
        return True
    with working_precision(bits + 64):
        return all(
            x.contains(0) or _round(x.lower(), bits) == _round(x.upper(), bits)
            for x in (value.real, value.imag)
        )
