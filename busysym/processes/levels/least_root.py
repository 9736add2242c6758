"""The least positive root of a polynomial that has no other root as near to 0."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from flint import acb, arb, arb_poly, ctx

from busysym.algebra.inputs import exact
from busysym.algebra.ring import tidy
from busysym.numeric import NumericFunction
from busysym.numeric.arb.values import UNKNOWN

# Halvings of the bracket before Newton's method takes over.
_BISECTIONS = 50


class LeastRoot(NumericFunction):
    """`LeastRoot(Lambda(x, P))` is the root of the real polynomial P that is nearest to 0.

    That root must be positive and simple, as it is for the denominator of a power series with
    positive terms. Up to degree 2 it is written out.

    >>> x = sp.Symbol("x")
    >>> sp.N(LeastRoot(sp.Lambda(x, x**3 - 6 * x**2 + 9 * x - 1)))
    0.120614758428183
    """

    is_positive = True

    @classmethod
    def eval(cls, function: sp.Lambda) -> sp.Expr | None:
        first, *rest = _coefficients(function)
        if len(rest) > 2:
            return None
        b, a = (tidy(x / first) for x in (*rest, sp.S.Zero)[:2])
        if a == 0:
            return tidy(-1 / b)
        return sp.factor_terms(sp.together((-b - sp.sqrt(tidy(b**2 - 4 * a))) / (2 * a)))

    def _eval_derivative(self, y: sp.Symbol) -> sp.Expr:
        (x,), body = self.args[0].args
        return (-body.diff(y) / body.diff(x)).subs(x, self)

    def vanishing(self) -> sp.Lambda:
        """The polynomial, by which a page defines a letter for the root."""
        return self.args[0]

    def glossary(self) -> tuple[str, str, str]:
        return "LeastRoot", r"\operatorname{LeastRoot}", "the least positive root of a polynomial"

    def ball_inputs(self) -> list[sp.Expr]:
        return list(_coefficients(self.args[0]))

    def ball(self, *inputs: acb) -> acb:
        poly = arb_poly([(x / inputs[0]).real for x in inputs])
        # Every root is further out than half of this (Fujiwara's bound).
        low = (1 / max(abs(c).upper().root(i) for i, c in enumerate(poly.coeffs()) if i) / 4).mid()
        if not low.is_finite():
            return UNKNOWN
        high = 8 * len(inputs) * low
        for _ in range(_BISECTIONS):
            middle = ((low + high) / 2).mid()
            low, high = (middle, high) if _is_clear(poly, middle) else (low, middle)
        x, slope = low, poly.derivative()
        for _ in range(ctx.prec.bit_length() + 2):
            x = (x - poly(x) / slope(x)).mid()
        radius = (4 * abs(poly(x) / slope(x)) + x * arb((1, 4 - ctx.prec))).upper()
        is_found = poly(x - 4 * radius) > 0 > poly(x + 4 * radius) and abs(x - low) < low / 2**40
        return acb(arb(x, 4 * radius)) if is_found else UNKNOWN


def _is_clear(poly: arb_poly, end: arb) -> bool:
    """Whether there is surely no root from 0 to `end`, by Descartes' rule of signs.

    The rule misses nothing here, because the disc on that interval holds no root until it holds
    the least (the one-circle theorem).
    """
    turned = arb_poly([c * end**i for i, c in enumerate(poly.coeffs())][::-1])
    return all(c > 0 for c in turned(arb_poly([1, 1])).coeffs())


@lru_cache(maxsize=32)
def _coefficients(function: sp.Lambda) -> tuple[sp.Expr, ...]:
    return tuple(sp.Poly(exact(function.expr), *function.variables).all_coeffs()[::-1])
