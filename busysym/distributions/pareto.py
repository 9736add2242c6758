"""The Pareto distribution, whose high moments are infinite."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.law import TimeLaw

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Pareto(TimeLaw):
    """The tail (minimum/t)^shape for t >= minimum. E[X^k] is finite only for k < shape.

    >>> Pareto(3, 1).mean(), Pareto(3, 1).moment(3)
    (3/2, oo)
    """

    shape: sp.Expr
    minimum: sp.Expr

    def __init__(self, shape: Scalar, minimum: Scalar) -> None:
        self._set(
            shape=inputs.positive("shape", shape), minimum=inputs.positive("minimum", minimum)
        )

    def _has_moment(self, k: int) -> sp.Basic:
        return self.shape > k

    def _form(self, order: int = 0) -> Form:
        return Form(positive=tuple(self.shape - k for k in range(1, max(order, 1) + 1)))

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self.shape * self.minimum**k / (self.shape - k), self._form(k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.shape * sp.expint(self.shape + 1, self.minimum * s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        density = self.shape * self.minimum**self.shape / t ** (self.shape + 1)
        return sp.Piecewise((density, t >= self.minimum), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1 - (self.minimum / x) ** self.shape, x >= self.minimum), (0, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.minimum, sp.oo

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        return family("Pareto", self.shape, self.minimum)
