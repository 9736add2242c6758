"""The power distribution on the unit interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.law import TimeLaw

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Power(TimeLaw):
    """The distribution function t^exponent on [0, 1], with mean exponent/(exponent + 1).

    >>> Power(sp.Rational(1, 2)).mean()
    1/3
    """

    exponent: sp.Expr

    def __init__(self, exponent: Scalar) -> None:
        self._set(exponent=inputs.positive("exponent", exponent))

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self.exponent / (self.exponent + k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.hyper([self.exponent], [self.exponent + 1], -s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.exponent * t ** (self.exponent - 1), t <= 1), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((x**self.exponent, x < 1), (1, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.One

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        return family("Power", self.exponent)
