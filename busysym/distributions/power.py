"""The power distribution on the unit interval."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw
from busysym.numeric.functions.special import hyper

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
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
        return hyper([self.exponent], [self.exponent + 1], -s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.exponent * t ** (self.exponent - 1), t <= 1), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((x**self.exponent, x < 1), (1, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.One

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.exponent / (self.exponent + k)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return p ** (1 / self.exponent)

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        c, zero, one = self.exponent, *self._support()
        return pieces.between(t, zero, 1 - t**c, t - t ** (c + 1) / (c + 1), one, self._moment(1))

    def _description(self) -> Sentence:
        return Sentence("a power law on the unit interval with exponent {c}", c=self.exponent)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, from_moments
        from busysym.numeric.floats.saddle import scaled_expint

        c = number(self.exponent)

        def lst(s: Array) -> Array:
            # Kummer's series while its terms fall, and then the upper incomplete gamma function.
            result, near = np.empty(len(s), complex), np.abs(s) <= c + 3
            x, total = s[near], 1.0
            for k in range(40 + 10 * math.isqrt(int(c)), 0, -1):
                total = 1 + total * x / (c + k)
            result[near], x = np.exp(-x) * total, s[~near]
            whole = np.exp(special.gammaln(c + 1) - c * np.log(x))
            result[~near] = whole - c * np.exp(-x) * scaled_expint(1 - c, x)
            return result

        return ClosedTime(
            log_pdf=lambda t: math.log(c) + special.xlogy(c - 1, t),
            log_tail=lambda t: np.log(-np.expm1(c * np.log(t))),
            head=lambda t: t**c,
            inverse=lambda level, upper: (1 - level if upper else level) ** (1 / c),
            lst=lst,
            one_less_lst=lambda s: from_moments(s, lambda k: c / (c + k), lambda s: 1 - lst(s)),
            scale=c / (c + 1),
            decay=2.0,  # further left the continued fraction is slow
            high=1.0,
        )
