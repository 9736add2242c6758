"""Kummer's function with the variable in its parameters, as in the transform of M/M/∞."""

from __future__ import annotations

from math import factorial

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.expansion import Terms, composed
from busysym.numeric.functions.special import hyper


class Kummer(Disguised):
    """`Kummer(a, c, x)` is 1F1(a; a + c; x) for a whole c >= 1, and prints as that.

    SymPy has no series of `hyper` in a parameter, and no derivative that it can evaluate.
    `rewrite(hyper)` gives SymPy's own function.

    >>> a = sp.Symbol("a")
    >>> Kummer(a, 1, 2), Kummer(a, 1, 2).series(a, 0, 2)
    (hyper((a,), (a + 1,), 2), 1 + 2*a*hyper((1, 1), (2, 2), 2) + O(a**2))
    """

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, c: sp.Integer, x: sp.Expr) -> sp.Expr | None:
        if a.is_zero or x.is_zero:
            return sp.S.One
        return None if a.free_symbols or x.free_symbols else hyper([a], [a + c], x)

    def is_exact_at(self, x: sp.Symbol, point: sp.Expr) -> bool:
        """Whether its derivatives there have a formula."""
        return bool(self.args[0].subs(x, point) == 0)

    @property
    def equivalent(self) -> sp.Expr:
        return self.written()

    def written(self) -> sp.Expr:
        return self._eval_rewrite_as_hyper(*self.args)

    def _eval_rewrite_as_hyper(
        self, a: sp.Expr, c: sp.Expr, x: sp.Expr, **hints: object
    ) -> sp.Expr:
        return hyper([a], [a + c], x)

    def _eval_derivative(self, y: sp.Symbol) -> sp.Expr:
        a, c, x = self.args
        if y in a.free_symbols:
            return super()._eval_derivative(y)
        return a / (a + c) * self.func(a + 1, c, x) * x.diff(y)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        a, c, y = map(exact, self.args)
        if a.subs(x, 0) != 0 or y.subs(x, 0) == 0:
            return super().expansion(x, count, side)
        # With K(a) the sum of y^n/(n! (a + n)), partial fractions give (a)_c times a sum of the
        # K(a + j), and integration by parts gives y K(a + 1) = exp(y) - a K(a).
        sums = (y * hyper([1] * (m + 1), [2] * (m + 1), y) for m in range(count))
        scaled = 1 - sp.Add(*((-a) ** m * term for m, term in enumerate(sums) if m))  # a K(a)
        total = scaled / factorial(c - 1)
        for j in range(1, c):
            following = (sp.exp(y) - scaled) / y
            total += (-1) ** j * a * following / (factorial(j) * factorial(c - 1 - j))
            scaled = (a + j) * following
        return composed(sp.rf(a + 1, c - 1) * total, x, count, side)
