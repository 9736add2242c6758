"""The M/G/∞ model, and Ferreira's measures of its busy period."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, if_finite, moment
from busysym.errors import NotComputableError
from busysym.processes.infinite_server import integrals, tails
from busysym.processes.infinite_server.laws import Duration
from busysym.queues.queue import Queue


class MGInf(Queue):
    """Poisson arrivals at `arrival_rate`, who all start their `service` at once.

    A busy period lasts while anyone is in service. It has a finite mean at every finite load ρ,
    and that mean depends on the service time only through ρ.

    >>> from busysym import General
    >>> from busysym.symbols import lamda
    >>> MGInf(lamda, General()).duration.mean()
    (exp(b_1*lamda) - 1)/lamda
    """

    arrival_rate: sp.Expr
    service: TimeLaw

    def __init__(self, arrival_rate: Scalar, service: TimeLaw) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
        )

    def _offered_load(self) -> sp.Expr:
        if self.service._has_moment(1) is sp.false:
            return sp.oo
        return self.arrival_rate * moment(self.service, 1)

    def _form(self, order: int = 0) -> Form:
        own = (sp.exp(self._load) - 1,) if self._load is not sp.oo else ()
        return Form(self.service._form(order).positive + own)

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition for the busy period to have a finite mean: the service time has one."""
        return self.service._conditions() & self.service._has_moment(1)

    def _prob_finite(self) -> sp.Expr:
        if self.service._has_moment(1) is sp.true:
            return sp.S.One
        # The system empties again and again unless the time that it spends empty is finite.
        weight = sp.piecewise_fold(self.arrival_rate * tails.heaviness(self.service))
        cases = weight.args if isinstance(weight, sp.Piecewise) else [(weight, sp.true)]
        certain = sp.Or(*(holds & (x <= 1) for x, holds in cases))
        if certain is sp.true:
            return sp.S.One
        ends = 1 - 1 / (self.arrival_rate * integrals.time_empty(self))
        return sp.Piecewise((1, certain), (ends, True))

    @cached_property
    def duration(self) -> Duration:
        """The law of the length U of the busy period."""
        return Duration(self)

    def _peakedness(self) -> sp.Expr:
        if self._load in (0, sp.oo):
            raise NotComputableError(
                f"the peakedness of {self!r} is undefined, because the mean service time is "
                f"{self._load}; use duration.lst(s) at a point of your choice"
            )
        found = self.duration._lst(tidy(1 / moment(self.service, 1), self._form(1)))
        return found if integrals.equal_law(self) is None else tidy(found)

    def peakedness(self) -> sp.Expr:
        """The transform of the duration at 1/α, where α is the mean service time.

        It is equation (3) of Ferreira (2013).

        >>> from busysym import Exponential
        >>> from busysym.symbols import mu, rho
        >>> MGInf(rho * mu, Exponential(mu)).peakedness()
        (-rho + exp(rho) - 1)/(rho*(exp(rho) - 1))
        """
        return self._rounded(self._peakedness())

    def _eta(self) -> sp.Expr:
        load = self._load
        return 1 + self._peakedness() * load / (sp.exp(load) - load - 1)

    def eta(self) -> sp.Expr:
        """Ferreira's η = 1 + pρ/(e^ρ - ρ - 1), equation (12), where p is the `peakedness`.

        >>> from busysym import Exponential
        >>> from busysym.symbols import rho
        >>> MGInf(rho, Exponential(1)).eta()
        1 + 1/(exp(rho) - 1)
        """
        return self._rounded(self._eta())

    def variance_bounds(self) -> tuple[sp.Expr, sp.Expr]:
        """Sathe's lower and upper bounds on the variance of the duration (Ferreira, Note 3):

            (e^(2ρ) + e^ρ ρ²γ² - 2ρe^ρ - 1)/λ²,   (2e^ρ (γ² + 1)(e^ρ - 1 - ρ) - (e^ρ - 1)²)/λ²,

        where γ is the coefficient of variation of the service time. The lower bound is never
        negative, and is reached when that time is constant.

        >>> from busysym import Exponential
        >>> MGInf(1.0, Exponential(1)).variance_bounds()
        (3.67077427047160, 4.85747732603768)
        """
        finite = self.duration._has_moment(2)
        low = if_finite(finite, lambda: self._bounds[0])
        high = if_finite(finite, lambda: self._bounds[1])
        return self._rounded(low), self._rounded(high)

    @cached_property
    def _bounds(self) -> tuple[sp.Expr, sp.Expr]:
        rate, load, growth = self.arrival_rate, self._load, sp.exp(self._load)
        if load == 0:
            return load, load
        second = rate**2 * moment(self.service, 2)  # ρ²(γ² + 1)
        low = growth**2 + growth * (second - load**2 - 2 * load) - 1
        high = 2 * growth * second * (growth - 1 - load) / load**2 - (growth - 1) ** 2
        return tidy(low / rate**2, self._form(2)), tidy(high / rate**2, self._form(2))
