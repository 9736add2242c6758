"""The lognormal distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.distributions.law import TimeLaw

if TYPE_CHECKING:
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

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        return family("Lognormal", self.mu, self.sigma)
