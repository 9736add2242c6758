"""The Bessel function that stored transforms of the total waiting hold."""

from __future__ import annotations

import sympy as sp
from mpmath.libmp import prec_to_dps

from busysym.numeric.arb.constants import evaluate

# SymPy's own evaluation of J stops converging at arguments of some thousands.
_PLAIN_ARGUMENT = 1000


class besselj(sp.besselj):  # named as SymPy's, so that every printer knows it
    """J that evaluates at large arguments, and is NaN at a division by 0.

    There SymPy would cancel two of them to a wrong number.
    """

    @classmethod
    def eval(cls, order: sp.Expr, argument: sp.Expr) -> sp.Expr | None:
        if argument.has(sp.zoo):
            return sp.nan
        is_small = argument.is_number and (_PLAIN_ARGUMENT - abs(argument)).is_positive
        return sp.besselj(order, argument) if is_small else None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return evaluate(self, prec_to_dps(prec) + 2) if self.is_number else None
