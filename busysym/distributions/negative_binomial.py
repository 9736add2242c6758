"""The negative binomial distribution, by its mean and its dispersion."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions.count import ClosedFormCount
from busysym.distributions.late import np, number, special
from busysym.numeric.functions.gamma import gamma_transform

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class NegativeBinomial(ClosedFormCount):
    """A Poisson count whose mean is gamma distributed, with the shape `dispersion`.

    Its variance is mean + mean²/dispersion, and its generating function is
    (1 + mean (1 - z)/dispersion)^(-dispersion). Both arguments go by name.

    >>> NegativeBinomial(mean=2, dispersion=sp.S.Half).variance()
    10
    """

    dispersion: sp.Expr

    def __init__(self, *, mean: Scalar, dispersion: Scalar) -> None:
        self._set(
            mean=inputs.positive("mean", mean), dispersion=inputs.positive("dispersion", dispersion)
        )

    @property
    def _mean(self) -> sp.Expr:
        return self._parameters["mean"]

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [], self.parameters

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return True  # An exact power of a decimal, such as a dispersion of 1e10, is out of reach.

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        value = sp.rf(self.dispersion, k) * (self._mean / self.dispersion) ** k
        return tidy(value) if k.is_Integer else value

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return gamma_transform(self.dispersion, self.dispersion, self._mean * (1 - z))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if n.is_Integer:
            return super()._pmf(n)
        ratio = tidy(self._mean / (self._mean + self.dispersion))
        return sp.rf(self.dispersion, n) / sp.factorial(n) * ratio**n * self._pgf(sp.S.Zero)

    def _abscissa(self) -> sp.Expr:
        return sp.log(1 + self.dispersion / self._mean)

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        size, ratio = self.dispersion, tidy(self._mean / (self._mean + self.dispersion))
        return tidy(1 - ratio) ** (size - 1) * ratio ** (x + 1) * x ** (size - 1) / sp.gamma(size)

    def _description(self) -> Sentence:
        words = "negative binomial with mean {mean} and dispersion {size}"
        return Sentence(words, mean=self._mean, size=self.dispersion)

    def _numeric(self) -> FloatLaw:
        from busysym.numeric.floats.closed_counts import ClosedCount
        from busysym.numeric.floats.saddle import log_negative_binomial

        size, odds = number(self.dispersion), number(self._mean / self.dispersion)
        p, q = 1 / (1 + odds), odds / (1 + odds)
        # The incomplete beta function is given the smaller of p and q, which has all its digits.
        head, tail = (special.betainc, special.betaincc)[:: 1 if p < q else -1]

        def arguments(n: Any) -> tuple[Any, Any, float]:
            return (size, n + 1, p) if p < q else (n + 1, size, q)

        return ClosedCount(
            log_pmf=lambda n: log_negative_binomial(n, size, odds),
            head=lambda n: head(*arguments(n)),
            tail=lambda n: tail(*arguments(n)),
            log_transform=lambda s: -size * special.log1p(-odds * np.expm1(-s) + 0j),
            draw=lambda random, count: random.poisson(random.gamma(size, odds, count)),
            scale=size * odds,
            decay=number(self._abscissa()),
        )
