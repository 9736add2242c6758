"""The Weibull distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.distributions.law import TimeLaw
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Weibull(TimeLaw):
    """The tail exp(-(t/scale)^shape), with E[X^k] = scale^k Γ(1 + k/shape).

    >>> Weibull(2, 1).mean()
    sqrt(pi)/2
    """

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Scalar, scale: Scalar) -> None:
        self._set(shape=inputs.positive("shape", shape), scale=inputs.positive("scale", scale))

    def _moment(self, k: int) -> sp.Expr:
        argument = 1 + k / self.shape
        if argument.is_Rational:
            check_limit("closed_form_n", int(argument), "the order over the shape")
        return self.scale**k * sp.gamma(argument)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return 1 / (1 + self.scale * s) if self.shape == 1 else self._lst_by_integral(s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        shape, ratio = self.shape, t / self.scale
        return shape / self.scale * ratio ** (shape - 1) * sp.exp(-(ratio**shape))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return 1 - sp.exp(-((x / self.scale) ** self.shape))

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        if self.shape == 1:
            return family("Gamma", self.shape, 1 / self.scale)
        return family("Weibull", self.shape, self.scale)
