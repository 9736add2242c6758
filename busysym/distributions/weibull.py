"""The Weibull distribution."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.distributions.gamma import Exponential
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw
from busysym.limits import check_limit
from busysym.numeric.functions.gamma import gamma_tail

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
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

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.scale**k * sp.gamma(1 + k / self.shape)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.scale * (-sp.log(1 - p)) ** (1 / self.shape)

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _abscissa(self) -> sp.Expr:
        return sp.Piecewise((0, self.shape < 1), (sp.oo, self.shape > 1), (1 / self.scale, True))

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return (x <= 0) | (self.shape > 1) | (sp.Eq(self.shape, 1) & (x < 1 / self.scale))

    def _tail_index(self) -> sp.Expr:
        return sp.oo

    def _is_insensitive(self) -> sp.Basic:
        return self.shape < sp.S.Half

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        x = (t / self.scale) ** self.shape
        return [Piece(sp.S.Zero, sp.exp(-x), self._moment(1) * (1 - gamma_tail(1 / self.shape, x)))]

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, Ray

        if self.shape == 1:
            return Exponential(1 / self.scale)._numeric()
        shape, scale = number(self.shape), number(self.scale)

        def rule() -> tuple[Array, Array]:
            # In v = log (t/scale)^shape. On the ray, a power of 60 still falls by exp(-42).
            turn = np.pi / 4 * min(shape, 1)
            v = np.arange(-Ray.DEPTH, math.log(60 + 4 / shape), turn / Ray.STEPS) - 1j * turn
            return scale * np.exp(v / shape), np.exp(v - np.exp(v))

        def log_tail(t: Array) -> Array:
            return -((t / scale) ** shape)

        def log_pdf(t: Array) -> Array:
            return math.log(shape / scale) + special.xlogy(shape - 1, t / scale) + log_tail(t)

        def inverse(level: Array, upper: bool) -> Array:
            return scale * (-(np.log(level) if upper else np.log1p(-level))) ** (1 / shape)

        ray = Ray(rule)
        return ClosedTime(
            log_pdf=log_pdf,
            log_tail=log_tail,
            inverse=inverse,
            lst=ray.transform,
            one_less_lst=ray.complement,
            scale=scale,
            # As far left as the rule still covers the tail.
            decay=4 / scale / 60 ** (1 / shape) if shape > 1 else 0.0,
        )
