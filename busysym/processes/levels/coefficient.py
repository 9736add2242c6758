"""A probability that is computed over the paths, and printed from its generating function."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import inputs
from busysym.numeric.functions.base import Disguised, NumericFunction
from busysym.numeric.functions.expansion import Terms, composed

# The operations in a generating function that still fits a few lines.
_LONGEST = 200


class TaylorCoefficient(Disguised):
    """`TaylorCoefficient(Lambda(z, f), n, value)` is `value`, the coefficient of z^n in f.

    It prints as that derivative, which `rewrite(Derivative)` gives, until n is a number.
    """

    is_costly = True

    @classmethod
    def eval(cls, function: sp.Lambda, n: sp.Expr, value: sp.Expr) -> sp.Expr | None:
        return value if n.is_number else None

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[2]]

    def ball(self, *inputs: acb) -> acb:
        return inputs[0]

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        return composed(self.args[2], x, count, side)

    def written(self) -> sp.Expr:
        function, n, _ = self.args
        (z,), f = function.args
        return sp.Subs(sp.Derivative(f, (z, n)), z, 0) / sp.factorial(n)

    def _eval_rewrite_as_Derivative(self, *args: Any, **hints: Any) -> sp.Expr:
        return self.written()


def as_derivative(law: Any, n: sp.Expr, value: sp.Expr) -> sp.Expr:
    """`value`, which is P(X = n), written from the generating function if only that is closed."""
    if n.is_number or not isinstance(value, NumericFunction):
        return value
    z = inputs.bound_symbol("z", n, *law._symbols())
    pgf = law._pgf(z)
    is_closed = not pgf.has(NumericFunction, sp.Piecewise) and sp.count_ops(pgf) <= _LONGEST
    return TaylorCoefficient(sp.Lambda(z, pgf), n, value) if is_closed else value
