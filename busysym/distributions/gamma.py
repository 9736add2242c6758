"""The gamma family, with its Erlang and exponential cases."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.law import TimeLaw
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

# An Erlang cdf of more phases reads better as an incomplete gamma function.
_PHASES_WRITTEN_OUT = 20


class Gamma(TimeLaw):
    """The density rate^shape t^(shape - 1) exp(-rate t) / Γ(shape), with mean shape/rate.

    >>> from busysym.symbols import alpha, mu
    >>> Gamma(alpha, mu).moment(2)
    alpha*(alpha + 1)/mu**2
    """

    shape: sp.Expr
    rate: sp.Expr

    def __init__(self, shape: Scalar, rate: Scalar) -> None:
        self._set(shape=inputs.positive("shape", shape), rate=inputs.positive("rate", rate))
        self._check_size("shape")

    def _check_size(self, name: str) -> None:
        if self.shape.is_number:
            check_limit("phases", int(self.shape), name)

    def _moment(self, k: int) -> sp.Expr:
        if self.shape.is_Rational:
            return tidy(sp.rf(self.shape, k) / self.rate**k)
        return sp.Mul(*(tidy(self.shape + i) for i in range(k)), tidy(1 / self.rate) ** k)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return sp.rf(self.shape, k) / self.rate**k

    def _abscissa(self) -> sp.Expr:
        return self.rate

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self._pdf(x) / self.rate

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.together(self.rate / (self.rate + s)) ** self.shape

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        shape, rate = self.shape, self.rate
        return rate**shape * t ** (shape - 1) * sp.exp(-rate * t) / sp.gamma(shape)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        shape, events = self.shape, self.rate * x
        if x == 0:
            return sp.S.Zero
        if shape.is_Integer and shape <= _PHASES_WRITTEN_OUT:
            return 1 - sp.exp(-events) * sum(events**i / sp.factorial(i) for i in range(shape))
        # SymPy would expand lowergamma, at the first subs, into a sum that cancels badly.
        return (
            events**shape
            * sp.exp(-events)
            * sp.hyper([1], [shape + 1], events)
            / sp.gamma(shape + 1)
        )

    def _numeric(self) -> Time:
        from busysym.distributions.floats import family

        return family("Gamma", self.shape, self.rate)


class Erlang(Gamma):
    """The sum of `phases` exponential times, each of the given `rate`; the mean is phases/rate.

    >>> from busysym.symbols import mu, s
    >>> Erlang(2, mu).lst(s)
    mu**2/(mu + s)**2
    """

    phases: sp.Expr

    def __init__(self, phases: Scalar, rate: Scalar) -> None:
        self._set(phases=inputs.count("phases", phases, 1), rate=inputs.positive("rate", rate))
        self._check_size("phases")

    @property
    def shape(self) -> sp.Expr:
        return self.phases


class Exponential(Gamma):
    """The density rate exp(-rate t), with mean 1/rate.

    >>> Exponential(4).variance()
    1/16
    """

    shape = sp.S.One

    def __init__(self, rate: Scalar) -> None:
        self._set(rate=inputs.positive("rate", rate))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return -sp.log(1 - p) / self.rate
