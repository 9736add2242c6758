"""A SymPy function that keeps the high moments of M/G/∞ short."""

from __future__ import annotations

import sympy as sp
from flint import acb

from busysym.numeric import NumericFunction


class Compositions(NumericFunction):
    """`Compositions(a_1, ..., a_n)` is the coefficient of x^n in 1/(1 - a_1 x - ... - a_n x^n).

    It is the sum of a_i a_j ... over the ways to write n = i + j + ..., kept short.

    >>> sp.N(Compositions(1, 1, 1, 1))
    8.00000000000000
    """

    def ball(self, *inputs: acb) -> acb:
        found = [acb(1)]
        for _ in inputs:
            found.append(sum(a * b for a, b in zip(inputs, reversed(found), strict=False)))
        return found[-1]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        # The derivative in a_i is the coefficient of x^(n-i) in the square of the series.
        rest = len(self.args) - argindex
        terms = [self.func(*self.args[:k]) if k else sp.S.One for k in range(rest + 1)]
        return sp.Add(*(a * b for a, b in zip(terms, reversed(terms), strict=True)))

    def glossary(self) -> tuple[str, str, str]:
        words = (
            "the sum, over all ordered ways to write their number as a sum, of the products of its "
            "arguments in those places"
        )
        return "Compositions", r"\operatorname{Compositions}", words
