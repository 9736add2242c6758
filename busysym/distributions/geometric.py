"""The geometric distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions.count import ClosedFormCount
from busysym.distributions.late import np, number, special
from busysym.limits import USE_FLOATS, check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class Geometric(ClosedFormCount):
    """The count with P(X = minimum + j) = probability (1 - probability)^j, for j = 0, 1, ...

    >>> from busysym.symbols import alpha
    >>> Geometric(alpha).mean(), Geometric(alpha, minimum=0).mean()
    (1/alpha, (1 - alpha)/alpha)
    """

    probability: sp.Expr
    minimum: sp.Expr

    def __init__(self, probability: Scalar, minimum: Scalar = 1) -> None:
        inputs.positive("probability", probability)
        self._set(
            probability=inputs.probability("probability", probability),
            minimum=inputs.count("minimum", minimum),
        )

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.probability], {} if self.minimum == 1 else {"minimum": self.minimum}

    def _form(self, order: int = 0) -> Form:
        return Form(positive=(1 - self.probability,))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.minimum, self.minimum if self.probability == 1 else sp.oo

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        p, least = self.probability, self.minimum
        if least == 0:
            return sp.factorial(k) * ((1 - p) / p) ** k
        if least == 1:
            return sp.factorial(k) * (1 - p) ** (k - 1) / p**k
        # Leibniz's rule, for z^minimum times the function of the count from 0.
        j = inputs.bound_symbol("j", k, *self._symbols(), integer=True, nonnegative=True)
        term = sp.factorial(k) * sp.binomial(least, k - j) * ((1 - p) / p) ** j
        if not k.is_Integer:
            return sp.Sum(term, (j, 0, k))
        return tidy(sp.expand_func(sp.Add(*(term.subs(j, i) for i in range(k + 1)))), self._form())

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.probability * z**self.minimum / (1 - (1 - self.probability) * z)

    def _failures(self, count: sp.Expr) -> sp.Expr:
        """The probability that the first `count` trials fail."""
        if count.is_Integer:
            check_limit("closed_form_n", int(count), "n", USE_FLOATS)
        return (1 - self.probability) ** count

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if (n - self.minimum).is_negative:
            return sp.S.Zero
        value = self.probability * self._failures(n - self.minimum)
        return sp.Piecewise((value, n >= self.minimum), (0, True))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        if (x - self.minimum).is_negative:
            return sp.S.One
        value = self._failures(sp.floor(x) - self.minimum + 1)
        return (
            value if self.minimum in (0, 1) else sp.Piecewise((value, x >= self.minimum), (1, True))
        )

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.piecewise_fold(1 - self._sf(x))

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        if self.probability == 1:
            return self.minimum
        trials = sp.log(1 - p) / sp.log(1 - self.probability)
        return self.minimum - 1 + sp.ceiling(trials) if trials.free_symbols else None

    def _abscissa(self) -> sp.Expr:
        return sp.oo if self.probability == 1 else -sp.log(1 - self.probability)

    def _tail_index(self) -> sp.Expr:
        return sp.oo

    def _is_insensitive(self) -> sp.Basic:
        return sp.false

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self._failures(x - self.minimum + 1)

    def _description(self) -> Sentence:
        words = "geometric from {least} with parameter {p}"
        return Sentence(words, least=self.minimum, p=self.probability)

    def _numeric(self) -> FloatLaw:
        from busysym.numeric.floats.closed_counts import ClosedCount, TabledCount

        p, least = number(self.probability), number(self.minimum)
        if self.probability == 1:
            return TabledCount([least], [1.0])
        decay, odds = number(self._abscissa()), number(1 / self.probability - 1)
        return ClosedCount(
            log_pmf=lambda n: np.log(p) - decay * (n - least),
            head=lambda n: -np.expm1(-decay * (n - least + 1)),
            tail=lambda n: np.exp(-decay * (n - least + 1)),
            log_transform=lambda s: -least * s - special.log1p(-odds * np.expm1(-s) + 0j),
            draw=lambda random, size: random.geometric(p, size) + (least - 1),
            scale=1 / p,
            decay=decay,
            low=least,
        )
