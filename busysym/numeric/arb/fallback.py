"""Balls for the nodes that only SymPy knows how to compute."""

from __future__ import annotations

import math

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz_poly

from busysym.algebra.inputs import describe
from busysym.errors import NotComputableError
from busysym.numeric.arb.values import UNKNOWN, Value, ball, from_sympy, to_mpf, widen
from busysym.numeric.graph import Node


def polynomial_root(root: sp.CRootOf) -> Value:
    """FLINT encloses every root, and SymPy's isolating box says which is meant."""
    coefficients = [int(c) for c in root.poly.clear_denoms()[1].all_coeffs()]
    roots = [x for x, _ in fmpz_poly(coefficients[::-1]).complex_roots()]
    for bits in (0, 2, 4, 8, 16, 32, 128, 512):
        width = sp.Rational(1, 2**bits)
        centre = ball(from_sympy(root.eval_rational(width, width)))
        margin = arb(0, fmpq(1, 2**bits))
        near = [x for x in roots if x.overlaps(centre + acb(margin, margin))]
        if len(near) == 1:
            return near[0]
    return UNKNOWN


def by_agreement(node: Node, values: list[Value]) -> Value:
    """SymPy's own value at two precisions and two ends of each ball; their gap is the radius."""
    results = []
    for bits, side in ((ctx.prec, -1), (ctx.prec + 32, 1)):
        number = substituted(node, values, bits + 32, side)
        # SymPy's evalf recurses for ever on a derivative that it cannot take.
        if not (isinstance(number, sp.Subs) and isinstance(number.doit(), sp.Subs)):
            number = number.evalf(math.ceil(bits * math.log10(2)))
        if number.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
            return UNKNOWN
        if not all(part.is_Number for part in number.as_real_imag()):
            raise NotComputableError(
                f"{describe(node.expr)} has no numerical method; "
                "rewrite it in other functions, or replace it with its value"
            )
        results.append(ball(from_sympy(number)))
    rough, fine = results
    return widen(fine, 2 * abs(rough - fine) + abs(fine) * arb((1, 4 - ctx.prec)))


def substituted(node: Node, values: list[Value], bits: int, side: int = 1) -> sp.Expr:
    """The node's expression at the lower or upper ends of the values of its arguments."""
    numbers = [_to_sympy(x, side, bits) for x in values]
    parts = tuple(arg.expr for arg in node.args)
    if parts and parts == node.expr.args:
        return node.expr.func(*numbers)
    return node.expr.subs(dict(zip(parts, numbers, strict=True)))


def _to_sympy(x: Value, side: int, bits: int) -> sp.Expr:
    if type(x) is fmpq:
        return sp.Rational(int(x.p), int(x.q))
    real, imaginary = (
        sp.Float._new(to_mpf(part.upper() if side > 0 else part.lower()), bits)
        for part in (x.real, x.imag)
    )
    return real + sp.I * imaginary
