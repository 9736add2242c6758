"""The binomial distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.count import ClosedFormCount
from busysym.distributions.late import np, number, special
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class Binomial(ClosedFormCount):
    """The number of successes in `trials` independent trials, each with the given `probability`.

    >>> from busysym.symbols import alpha, n
    >>> Binomial(n, alpha).variance()
    alpha*n*(1 - alpha)
    """

    trials: sp.Expr
    probability: sp.Expr

    def __init__(self, trials: Scalar, probability: Scalar) -> None:
        self._set(
            trials=inputs.count("trials", trials),
            probability=inputs.probability("probability", probability),
        )
        if self.trials.is_Integer:
            check_limit("closed_form_n", int(self.trials), "trials", "use Poisson")

    def _form(self, order: int = 0) -> Form:
        return Form(positive=(1 - self.probability,))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        p = self.probability
        return self.trials if p == 1 else sp.S.Zero, sp.S.Zero if p == 0 else self.trials

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        return sp.ff(self.trials, k) * self.probability**k

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return (1 - self.probability + self.probability * z) ** self.trials

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        trials, p = self.trials, self.probability
        if p == 1:
            return sp.KroneckerDelta(n, trials)
        return sp.binomial(trials, n) * p**n * (1 - p) ** (trials - n)

    def _description(self) -> Sentence:
        words = "binomial with {n} trials of probability {p}"
        return Sentence(words, n=self.trials, p=self.probability)

    def _numeric(self) -> FloatLaw:
        from busysym.numeric.floats.closed_counts import ClosedCount, TabledCount
        from busysym.numeric.floats.saddle import log_poisson

        low, high = map(number, self._support())
        if low == high:
            return TabledCount([low], [1.0])
        p, q = number(self.probability), number(1 - self.probability)

        def log_pmf(n: Any) -> Any:
            # Two Poisson counts, given their sum.
            given = log_poisson(np.array([high]), high)
            return log_poisson(n, high * p) + log_poisson(high - n, high * q) - given

        return ClosedCount(
            log_pmf=log_pmf,
            head=lambda n: special.betaincc(n + 1, high - n, p),
            tail=lambda n: special.betainc(n + 1, high - n, p),
            log_transform=lambda s: high * special.log1p(p * np.expm1(-s) + 0j),
            draw=lambda random, size: random.binomial(int(high), p, size),
            scale=high * p,
            high=high,
        )
