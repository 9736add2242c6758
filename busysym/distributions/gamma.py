"""The gamma family, with its Erlang and exponential cases."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence, kendall
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw
from busysym.limits import check_limit, limit
from busysym.numeric.functions.gamma import PHASES_WRITTEN_OUT, gamma_tail, gamma_transform
from busysym.numeric.functions.special import hyper

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array
    from busysym.numeric.floats.times import Time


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

    def _check_size(self, name: str = "the shape in an exact gamma function") -> None:
        if self.shape.is_number:
            nearly = "use Deterministic, which it nearly is"
            remedy = nearly if self.inexact else "ask for less, use a Gamma of floats"
            check_limit("phases", int(self.shape), name, remedy)

    def _moment(self, k: int) -> sp.Expr:
        if self.shape.is_Rational:
            return tidy(sp.rf(self.shape, k) / self.rate**k)
        return sp.Mul(*(tidy(self.shape + i) for i in range(k)), tidy(1 / self.rate) ** k)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return sp.rf(self.shape, k) / self.rate**k

    def _abscissa(self) -> sp.Expr:
        return self.rate

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {}

    def _is_costly(self) -> bool:
        return self.shape.is_number and bool(self.shape > limit("phases"))  # nearly a constant

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self._pdf(x) / self.rate

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return gamma_transform(self.shape, self.rate, s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        self._check_size()
        shape, rate = self.shape, self.rate
        return rate**shape * t ** (shape - 1) * sp.exp(-rate * t) / sp.gamma(shape)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        shape, events = self.shape, self.rate * x
        if x == 0:
            return sp.S.Zero
        self._check_size()
        if shape.is_Integer and shape <= PHASES_WRITTEN_OUT:
            return 1 - sp.exp(-events) * sum(events**i / sp.factorial(i) for i in range(shape))
        # SymPy would expand lowergamma, at the first subs, into a sum that cancels badly.
        return (
            events**shape * sp.exp(-events) * hyper([1], [shape + 1], events) / sp.gamma(shape + 1)
        )

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        return -sp.log(1 - p) / self.rate if self.shape == 1 else None

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        self._check_size()
        tail, longer = (gamma_tail(self.shape + i, self.rate * t) for i in (0, 1))
        covered = self._moment(1) * (1 - longer) + t * tail
        is_short = self.shape.is_Integer and self.shape <= PHASES_WRITTEN_OUT
        return [Piece(sp.S.Zero, tail, sp.expand_mul(covered) if is_short else covered)]

    def _kendall(self) -> str:
        if self.shape.is_integer and self.shape.is_Atom:
            return "M" if self.shape == 1 else kendall("E", self.shape)
        return super()._kendall()

    def _description(self) -> Sentence:
        if self.shape == 1:
            return Sentence("exponential with rate {rate}", rate=self.rate)
        if self.shape.is_integer:
            return Sentence("Erlang with {k} phases of rate {rate}", k=self.shape, rate=self.rate)
        return Sentence("gamma with shape {k} and rate {rate}", k=self.shape, rate=self.rate)

    def _numeric(self) -> Time:
        return gamma_in_floats(number(self.shape), number(self.rate))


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


def gamma_in_floats(shape: float, rate: float) -> Time:
    """The gamma time in floats, which the sums of gamma times also need."""
    from busysym.numeric.floats import saddle
    from busysym.numeric.floats.closed_times import ClosedTime

    def log_pdf(t: Array) -> Array:
        unit = -rate * t if shape == 1 else saddle.log_gamma_density(shape, rate * t)
        return unit + math.log(rate)

    def inverse(level: Array, upper: bool) -> Array:
        return (special.gammainccinv if upper else special.gammaincinv)(shape, level) / rate

    return ClosedTime(
        log_pdf=log_pdf,
        log_tail=lambda t: saddle.log_gamma_tail(shape, rate * t),
        head=lambda t: special.gammainc(shape, rate * t),
        inverse=inverse,
        lst=lambda s: np.exp(-shape * special.log1p(s / rate)),
        one_less_lst=lambda s: -np.expm1(-shape * special.log1p(s / rate)),
        log_arrivals=lambda lamda, n: saddle.log_negative_binomial(n, shape, lamda / rate),
        draw=lambda random, size: random.gamma(shape, 1 / rate, size),
        scale=shape / rate,
        decay=rate,
        gamma=(shape, rate),
    )
