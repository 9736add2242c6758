"""The Poisson distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.distributions.count import ClosedFormCount
from busysym.distributions.late import np, number, special
from busysym.limits import USE_FLOATS, check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class Poisson(ClosedFormCount):
    """The count with P(X = n) = exp(-mean) mean^n/n!.

    >>> from busysym.symbols import rho, z
    >>> Poisson(rho).moment(2), Poisson(rho).pgf(z)
    (rho*(rho + 1), exp(rho*(z - 1)))
    """

    def __init__(self, mean: Scalar) -> None:
        self._set(mean=inputs.nonnegative("mean", mean))

    @property
    def _mean(self) -> sp.Expr:
        return self._parameters["mean"]

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero if self._mean == 0 else sp.oo

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        return self._mean**k

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return sp.bell(k, self._mean)  # Touchard's polynomial

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.exp(self._mean * (z - 1))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if n.is_Integer:
            check_limit("closed_form_n", int(n), "n", USE_FLOATS)
        return sp.exp(-self._mean) * self._mean**n / sp.factorial(n)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if x.is_number or not x.is_nonnegative or self._mean == 0:
            return super()._cdf(x)
        return sp.uppergamma(sp.floor(x) + 1, self._mean) / sp.factorial(sp.floor(x))

    def _abscissa(self) -> sp.Expr:
        return sp.oo

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self._pmf(x + 1)

    def _numeric(self) -> FloatLaw:
        from busysym.numeric.floats.closed_counts import ClosedCount
        from busysym.numeric.floats.saddle import log_poisson

        mean = number(self._mean)
        return ClosedCount(
            log_pmf=lambda n: log_poisson(n, mean),
            head=lambda n: special.gammaincc(n + 1, mean),
            tail=lambda n: special.gammainc(n + 1, mean),
            log_transform=lambda s: mean * np.expm1(-s),
            draw=lambda random, size: random.poisson(mean, size),
            scale=mean,
            high=number(self._support()[1]),
        )
