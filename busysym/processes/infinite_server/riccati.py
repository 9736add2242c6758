"""The service times under which the busy period of M/G/∞ is an atom at 0 plus an exponential."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions.hooks import Piece
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError
from busysym.numeric.functions.definite import Definite

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Riccati(TimeLaw):
    """The time with mean ρ/λ and the tail (κ/λ) x/(1 + x), where x = (e^ρ - 1) exp(-κt).

    Here κ = λ + β, and -λ < β <= λ/(e^ρ - 1). From Ferreira (2013), Note 1.

    >>> Riccati(1, 2, 0).cdf(0)
    exp(-2)
    """

    arrival_rate: sp.Expr
    load: sp.Expr
    beta: sp.Expr

    def __init__(self, arrival_rate: Scalar, load: Scalar, beta: Scalar) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            load=inputs.positive("load", load),
            beta=inputs.real("beta", beta),
        )
        if self.decay.is_positive is False or self.at_zero.is_negative:
            raise InputError(
                f"beta is {inputs.describe(beta)}; give more than -arrival_rate, and at most "
                "arrival_rate/(exp(load) - 1), which is the distribution g2"
            )

    @cached_property
    def decay(self) -> sp.Expr:
        """κ, the rate at which the tail falls in the end."""
        return tidy(self.arrival_rate + self.beta)

    @cached_property
    def at_zero(self) -> sp.Expr:
        """The probability that the time is 0."""
        return tidy(1 - self.decay * (1 - sp.exp(-self.load)) / self.arrival_rate)

    def odds(self, t: sp.Expr) -> sp.Expr:
        """The x of the tail."""
        return (sp.exp(self.load) - 1) * sp.exp(-self.decay * t)

    def tail(self, t: sp.Expr) -> sp.Expr:
        return tidy(self.decay / self.arrival_rate) * self.odds(t) / (1 + self.odds(t))

    def _moment(self, k: int) -> sp.Expr:
        if k == 1:
            return tidy(self.load / self.arrival_rate)
        t = inputs.bound_symbol("t", *self._symbols(), positive=True)
        return k * Definite(sp.Integral(t ** (k - 1) * self.tail(t), (t, 0, sp.oo)))

    def _complement(self, s: sp.Expr) -> sp.Expr:
        t = inputs.bound_symbol("t", s, *self._symbols(), positive=True)
        return s * Definite(sp.Integral(sp.exp(-s * t) * self.tail(t), (t, 0, sp.oo)))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return 1 - self._complement(s)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.at_zero if x == 0 else 1 - self.tail(x)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self.at_zero * sp.DiracDelta(t) + self.decay * self.tail(t) / (1 + self.odds(t))

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: self.at_zero} if self.at_zero != 0 else {}

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self.tail(x)

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        covered = (self.load - sp.log(1 + self.odds(t))) / self.arrival_rate
        return [Piece(sp.S.Zero, self.tail(t), covered)]

    def _abscissa(self) -> sp.Expr:
        return self.decay

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return x < self.decay

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return tidy(self.decay / self.arrival_rate) * self.odds(x)

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _description(self) -> Sentence:
        return Sentence(
            "of Ferreira’s Riccati family, with mean {mean} and the rate of decay {rate}",
            mean=self._moment(1),
            rate=self.decay,
        )

    def _numeric(self) -> Time:
        from busysym.processes.infinite_server.floats import FromComplement, of_formula

        return FromComplement(self, of_formula(self._complement))
