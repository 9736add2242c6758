"""The uniform distribution."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
    from busysym.numeric.floats.times import Time


class Uniform(TimeLaw):
    """The density 1/(high - low) from `low` to `high`, where 0 <= low < high.

    >>> from busysym.symbols import mu
    >>> Uniform(0, 2 / mu).moment(2)
    4/(3*mu**2)
    """

    low: sp.Expr
    high: sp.Expr

    def __init__(self, low: Scalar, high: Scalar) -> None:
        self._set(low=inputs.nonnegative("low", low), high=inputs.positive("high", high))
        if self._width.is_positive is False:
            raise InputError(
                f"high is {inputs.describe(high)} and low is {inputs.describe(low)}; give a high "
                "above low, or use Deterministic for a constant"
            )

    @property
    def _width(self) -> sp.Expr:
        return self.high - self.low

    def _form(self, order: int = 0) -> Form:
        return Form(positive=(self._width,))

    def _moment(self, k: int) -> sp.Expr:
        return tidy((self.high ** (k + 1) - self.low ** (k + 1)) / ((k + 1) * self._width))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return (sp.exp(-self.low * s) - sp.exp(-self.high * s)) / (self._width * s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1 / self._width, (t >= self.low) & (t <= self.high)), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        inside = (x - self.low) / self._width
        return sp.Piecewise((0, x < self.low), (inside, x < self.high), (1, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        if self.low == 0:
            return self.high**k / (k + 1)
        return (self.high ** (k + 1) - self.low ** (k + 1)) / ((k + 1) * self._width)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.low + p * self._width

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        low, high, width = self.low, self.high, self._width
        covered = t - (t - low) ** 2 / (2 * width)
        return pieces.between(t, low, (high - t) / width, covered, high, self._moment(1))

    def _kendall(self) -> str:
        return "U"

    def _description(self) -> Sentence:
        return Sentence("uniform from {low} to {high}", low=self.low, high=self.high)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, from_moments

        low, high, width = map(number, (self.low, self.high, self._width))

        def one_less_lst(s: Array) -> Array:
            own = from_moments(width * s, lambda k: 1 / (k + 1), lambda z: 1 + np.expm1(-z) / z)
            return own - np.expm1(-low * s) * (1 - own) if low else own

        return ClosedTime(
            log_pdf=lambda t: np.full(len(t), -math.log(width)),
            log_tail=lambda t: np.log((high - t) / width),
            head=lambda t: (t - low) / width,
            inverse=lambda level, upper: high - level * width if upper else low + level * width,
            lst=lambda s: np.exp(-low * s) * -np.expm1(-width * s) / (width * s),
            one_less_lst=one_less_lst,
            scale=(low + high) / 2,
            decay=math.inf,
            low=low,
            high=high,
        )
