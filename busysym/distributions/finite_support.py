"""What a time and a count share when each has finitely many values."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from busysym.display import Sentence
from busysym.distributions import weights


class FiniteSupport:
    """The hooks of a law whose `_atoms` give the probability of each of its values."""

    @property
    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        raise NotImplementedError

    def _average(self, quantity: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return sp.Add(*(p * quantity(value) for value, p in self._atoms.items()))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return weights.extremes(list(self._atoms))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self._average(lambda value: value**k if value != 0 else value)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._average(lambda value: sp.Piecewise((1, x >= value), (0, True)))

    def _description(self) -> Sentence:
        return weights.in_words(self._atoms)
