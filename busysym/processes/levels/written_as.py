"""A result that is computed by a recurrence, and printed as the formula that a book would give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import inputs
from busysym.numeric.functions.base import Disguised, NumericFunction
from busysym.numeric.functions.expansion import Terms, composed

# The operations in a generating function that still fits a few lines.
_LONGEST = 200


class WrittenAs(Disguised):
    """`WrittenAs(value, formula, n)` is `value`, and prints as `formula` until n is a number.

    The two are equal, but the formula is slow to evaluate, or cancels.
    """

    is_costly = True

    @classmethod
    def eval(cls, value: sp.Expr, formula: sp.Expr, n: sp.Expr) -> sp.Expr | None:
        return value if n.is_number or not value.has(NumericFunction) else None

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[0]]

    def ball(self, *inputs: acb) -> acb:
        return inputs[0]

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        return values[0], errors[0]

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        return composed(self.args[0], x, count, side)

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def written(self) -> sp.Expr:
        return self.args[1]


def as_derivative(law: Any, n: sp.Expr, value: sp.Expr) -> sp.Expr:
    """`value`, which is P(X = n), written from the generating function if only that is closed."""
    if n.is_number or not isinstance(value, NumericFunction):
        return value
    z = inputs.bound_symbol("z", n, *law._symbols())
    pgf = law._pgf(z)
    if pgf.has(NumericFunction, sp.Piecewise) or sp.count_ops(pgf) > _LONGEST:
        return value
    return WrittenAs(value, sp.Subs(sp.Derivative(pgf, (z, n)), z, 0) / sp.factorial(n), n)
