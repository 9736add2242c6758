"""A time that is always the same."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.distributions.law import TimeLaw

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Deterministic(TimeLaw):
    """The constant `value`, with transform exp(-value s).

    >>> from busysym.symbols import mu, s
    >>> Deterministic(1 / mu).lst(s)
    exp(-s/mu)
    """

    value: sp.Expr

    def __init__(self, value: Scalar) -> None:
        self._set(value=inputs.nonnegative("value", value))

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self.value**k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-self.value * s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.DiracDelta(t - self.value)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1, x >= self.value), (0, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.value, self.value

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {self.value: sp.S.One}

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.value**k

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.value

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        return pieces.of_atoms(self._point_masses(), t)

    def _kendall(self) -> str:
        return "D"

    def _description(self) -> Sentence:
        return Sentence("the constant {value}", value=self.value)

    def _numeric(self) -> Time:
        from busysym.distributions.floats import atoms

        return atoms(self._point_masses())
