"""The Pareto distribution, whose high moments are infinite."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw
from busysym.numeric.functions.special import expint

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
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

    def _form(self, order: int = 0) -> Form:
        return Form(positive=tuple(self.shape - k for k in range(1, max(order, 1) + 1)))

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self.shape * self.minimum**k / (self.shape - k), self._form(k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.shape * expint(self.shape + 1, self.minimum * s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        density = self.shape * self.minimum**self.shape / t ** (self.shape + 1)
        return sp.Piecewise((density, t >= self.minimum), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1 - (self.minimum / x) ** self.shape, x >= self.minimum), (0, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.minimum, sp.oo

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.shape * self.minimum**k / (self.shape - k)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.minimum / (1 - p) ** (1 / self.shape)

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _abscissa(self) -> sp.Expr:
        return sp.S.Zero

    def _tail_index(self) -> sp.Expr:
        return self.shape

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return (self.minimum / x) ** self.shape

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        shape, least = self.shape, self.minimum
        later = least * sp.log(t / least)
        if shape != 1:
            power = least * (1 - (least / t) ** (shape - 1)) / (shape - 1)
            later = sp.Piecewise((later, sp.Eq(shape, 1)), (power, True))
        return pieces.between(t, least, (least / t) ** shape, least + later)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, Ray
        from busysym.numeric.floats.saddle import scaled_expint

        shape, low = number(self.shape), number(self.minimum)

        def rule() -> tuple[Array, Array]:
            # The second term is for 1 - transform, which weighs a node by its size.
            end = min(Ray.DEPTH / shape + 20 / max(shape - 1, 1), 500)
            u = np.exp(np.arange(-Ray.DEPTH - math.log(shape), end, 0.125) - 0.25j * np.pi)
            return low * (1 + u), u * np.exp(-(shape + 1) * special.log1p(u))

        ray = Ray(rule)

        def either(s: Array, is_complement: bool) -> Array:
            # The ray near 0, and beyond it the continued fraction of E_n.
            z, result = low * s, np.empty(len(s), complex)
            far = np.abs(z) > 1
            result[~far] = (ray.complement if is_complement else ray.transform)(s[~far])
            value = shape * np.exp(-z[far]) * scaled_expint(shape + 1, z[far])
            result[far] = 1 - value if is_complement else value
            return result

        def log_tail(t: Array) -> Array:
            return -shape * np.log1p((t - low) / low)

        return ClosedTime(
            log_pdf=lambda t: log_tail(t) + np.log(shape / t),
            log_tail=log_tail,
            inverse=lambda level, upper: low * (level if upper else 1 - level) ** (-1 / shape),
            lst=lambda s: either(s, False),
            one_less_lst=lambda s: either(s, True),
            scale=low * 2 ** min(1 / shape, 100),
            low=low,
        )
