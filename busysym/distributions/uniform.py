"""The uniform distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError

if TYPE_CHECKING:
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

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        return family("Uniform", self.low, self.high, self._width)
