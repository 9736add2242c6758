"""A count given by its generating function."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.display import Sentence
from busysym.distributions.count import CountLaw
from busysym.distributions.derivatives import derivative_at_zero
from busysym.distributions.from_transform import function_of
from busysym.distributions.inversion import S
from busysym.distributions.weights import ROUNDING
from busysym.errors import InputError
from busysym.numeric.agreement import sign

# So many coefficients are checked to be probabilities.
_TERMS_CHECKED = 6


class FromPGF(CountLaw):
    """The count whose generating function E[z^X] is `expr`, a function of the symbol `z`.

    It must be 1 at z = 1, and its first coefficients must be probabilities. That the others are
    is the caller's claim.

    >>> from busysym.symbols import z
    >>> law = FromPGF(1 - sp.sqrt(1 - z), z)
    >>> law.pmf(3), law.mean()
    (1/16, oo)
    """

    expr: sp.Lambda

    def __init__(self, expr: sp.Expr, z: sp.Symbol | None = None) -> None:
        self._set(expr=function_of("z", expr, z))
        shown, remedy = inputs.describe(self.expr.expr), "give E[z**X] for a count X"
        mass = derivative_at_zero(self._near_one(), 0)
        if self.inexact and mass.is_comparable and abs(mass - 1) <= ROUNDING:
            self._set(expr=sp.Lambda(self.expr.variables, self.expr.expr / mass))
        elif mass != 1 and sign(mass - 1) != 0 and not mass.equals(1):
            raise InputError(f"{shown} is {inputs.describe(mass)} at 1, not 1; {remedy}")
        try:
            terms = taylor(self.expr(S), S, sp.S.Zero, _TERMS_CHECKED)
        except NotAnalyticError:
            raise InputError(f"{shown} has no power series at 0; {remedy}") from None
        for n, term in enumerate(terms):
            if sign(term).is_negative:
                raise InputError(
                    f"{shown} gives {n} the probability {inputs.describe(term)}; {remedy}"
                )

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.expr.expr, *self.expr.variables], {}

    def _description(self) -> Sentence:
        words = "distributed with generating function {f} at {z}"
        return Sentence(words, f=self.expr.expr, z=self.expr.variables[0])

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.expr(z)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        if not (function := self.expr(S)).is_polynomial(S):
            return super()._support()
        return self._least, sp.degree(function, S)
