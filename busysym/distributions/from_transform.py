"""A time given by its Laplace-Stieltjes transform."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.display import Sentence
from busysym.distributions.derivatives import derivative_at_zero
from busysym.distributions.general import check_moments
from busysym.distributions.law import TimeLaw, moments
from busysym.distributions.weights import ROUNDING
from busysym.errors import InputError, NotComputableError
from busysym.numeric.agreement import sign
from busysym.numeric.functions.special import applied


class FromTransform(TimeLaw):
    """The time whose transform E[exp(-sX)] is `expr`, a function of the symbol `s`.

    The transform must be 1 at s = 0 (a 0/0 is fine), and its first moments must be possible ones.
    That it is the transform of a distribution at all is the caller's claim.

    >>> from busysym.symbols import s
    >>> FromTransform((1 - sp.exp(-s)) / s, s).moment(3)
    1/4
    """

    expr: sp.Lambda

    def __init__(self, expr: sp.Expr, s: sp.Symbol | None = None) -> None:
        self._set(expr=function_of("s", expr, s))
        mass = derivative_at_zero(self.expr, 0)
        if self.inexact and mass.is_comparable and abs(mass - 1) <= ROUNDING:
            self._set(expr=sp.Lambda(self.expr.variables, self.expr.expr / mass))
        elif mass != 1 and sign(mass - 1) != 0 and not mass.equals(1):
            raise InputError(
                f"the transform {inputs.describe(self.expr.expr)} is {inputs.describe(mass)} at 0; "
                "give E[exp(-s*X)], which is 1 there"
            )
        remedy = "give the transform E[exp(-s*X)] of a time X"
        if sign(derivative_at_zero(self.expr, 1)).is_extended_negative is False:
            raise InputError(f"{inputs.describe(self.expr.expr)} does not fall from 1; {remedy}")
        # A second moment that cannot be found is no fault until it is asked for.
        with suppress(NotComputableError):
            if self._has_moment(2):
                check_moments(moments(self, 2)[1:], ROUNDING if self.inexact else 0, remedy)

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.expr.expr, *self.expr.variables], {}

    def _description(self) -> Sentence:
        words = "distributed with transform {f} at {s}"
        return Sentence(words, f=self.expr.expr, s=self.expr.variables[0])

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return applied(self.expr, s)


def function_of(name: str, expr: Any, variable: sp.Symbol | None) -> sp.Lambda:
    """`expr` as a function of `variable`, which the caller knows as the argument `name`."""
    if isinstance(expr, sp.Lambda) and variable is None:
        return expr
    body, variable = inputs.expression("expr", expr), inputs.symbol(name, variable)
    inputs.distinct_names([variable, *body.free_symbols])
    return sp.Lambda(variable, body)
