"""The value of a constant expression."""

from __future__ import annotations

import sympy as sp
from mpmath.libmp import dps_to_prec

from busysym.algebra.inputs import Scalar, exact, whole
from busysym.limits import check_limit
from busysym.numeric.graph import Graph
from busysym.numeric.refine import refine
from busysym.numeric.values import ball, to_mpf, working_precision


def evaluate(expr: Scalar, digits: int = 15) -> sp.Expr:
    """A constant expression as a SymPy number with every digit right."""
    check_limit("digits", whole("digits", digits, 1), "digits")
    bits = dps_to_prec(digits)
    node = Graph((), "give it a value with subs").add(exact(sp.sympify(expr, strict=True)))
    value = refine(node, {}, bits + 20)
    if type(value) is float:
        return sp.sympify(value)
    with working_precision(bits + 40):
        value = ball(value)
    real = sp.Float(sp.Float._new(to_mpf(value.real), bits + 40), precision=bits)
    if value.imag.contains(0):
        return real
    return real + sp.I * sp.Float(sp.Float._new(to_mpf(value.imag), bits + 40), precision=bits)
