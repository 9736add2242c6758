"""The lognormal distribution."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
    from busysym.numeric.floats.times import Time


class Lognormal(TimeLaw):
    """exp(Y), where Y is normal with mean `mu` and standard deviation `sigma`.

    >>> Lognormal(0, 1).moment(2)
    exp(2)
    """

    mu: sp.Expr
    sigma: sp.Expr

    def __init__(self, mu: Scalar, sigma: Scalar) -> None:
        self._set(mu=inputs.real("mu", mu), sigma=inputs.positive("sigma", sigma))

    def _moment(self, k: int) -> sp.Expr:
        return sp.exp(k * self.mu + (k * self.sigma) ** 2 / 2)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._lst_by_integral(s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if t == 0:
            return sp.S.Zero
        bell = sp.exp(-((sp.log(t) - self.mu) ** 2) / (2 * self.sigma**2))
        return bell / (self.sigma * t * sp.sqrt(2 * sp.pi))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if x == 0:
            return sp.S.Zero
        return sp.erfc((self.mu - sp.log(x)) / (self.sigma * sp.sqrt(2))) / 2

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self._moment(k)

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        return sp.exp(self.mu) if p == sp.S.Half else None

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _abscissa(self) -> sp.Expr:
        return sp.S.Zero

    def _tail_index(self) -> sp.Expr:
        return sp.oo

    def _is_insensitive(self) -> sp.Basic:
        return sp.true

    def _sf(self, x: sp.Expr) -> sp.Expr:
        if x == 0:
            return sp.S.One
        return sp.erfc((sp.log(x) - self.mu) / (self.sigma * sp.sqrt(2))) / 2

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        x, shift = (sp.log(t) - self.mu) / (self.sigma * sp.sqrt(2)), self.sigma / sp.sqrt(2)
        tail = self._sf(t)
        return [Piece(sp.S.Zero, tail, self._moment(1) * sp.erfc(shift - x) / 2 + t * tail)]

    def _description(self) -> Sentence:
        words = "lognormal, with a logarithm of mean {mu} and standard deviation {sigma}"
        return Sentence(words, mu=self.mu, sigma=self.sigma)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, Ray

        mu, sigma = number(self.mu), number(self.sigma)

        def rule() -> tuple[Array, Array]:
            # Nine standard deviations are exp(-40). Turned further, the weights would cancel.
            turn = min(1.5, np.pi / 4 / sigma)
            z = np.arange(-9, 9 + sigma, turn / Ray.STEPS) - 1j * turn
            return np.exp(mu + sigma * z), np.exp(-z * z / 2)

        def log_pdf(t: Array) -> Array:
            logs = -(((np.log(t) - mu) / sigma) ** 2) / 2 - np.log(sigma * math.sqrt(2 * np.pi) * t)
            return np.where(t > 0, logs, -np.inf)

        ray = Ray(rule)
        return ClosedTime(
            log_pdf=log_pdf,
            log_tail=lambda t: special.log_ndtr((mu - np.log(t)) / sigma),
            inverse=lambda p, upper: np.exp(mu + sigma * special.ndtri(p) * (-1 if upper else 1)),
            lst=ray.transform,
            one_less_lst=ray.complement,
            scale=math.exp(mu),
        )
