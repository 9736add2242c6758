"""The M/G/∞ model, and Ferreira's measures of its busy period."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, if_finite, moment
from busysym.errors import NotComputableError
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class MGInf(Queue):
    """Poisson arrivals at `arrival_rate`, who all start their `service` at once.

    A busy period lasts while anyone is in service. It has a finite mean at every finite load ρ,
    and that mean depends on the service time only through ρ. With exponential service it has
    `served`, `area` and `maximum` too.

    >>> from busysym import General
    >>> from busysym.symbols import lamda
    >>> MGInf(lamda, General()).duration.mean()
    (exp(b_1*lamda) - 1)/lamda
    """

    notation = "M/G/inf"
    servers = sp.oo

    arrival_rate: sp.Expr
    service: TimeLaw

    def __init__(self, arrival_rate: Scalar, service: TimeLaw) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
        )

    @property
    def measures(self) -> tuple[str, ...]:
        with suppress(NotComputableError):  # The service time may have moments and no transform.
            if self._process.service_rate is not None:
                return ("duration", "served", "area", "maximum", "idle", "cycle")
        return ("duration", "idle", "cycle")

    def _declare(self) -> Process:
        from busysym.processes.infinite_server.process import InfiniteServerProcess

        return InfiniteServerProcess(self.arrival_rate, self.service)

    def _description(self) -> Sentence:
        return Sentence(
            "the M/{letter}/{endless} queue with arrival rate {rate}, whose service time is {law}",
            letter=self.service._kendall(),
            endless=sp.oo,
            rate=self.arrival_rate,
            law=self.service,
        )

    def _peakedness(self) -> sp.Expr:
        if self._load in (0, sp.oo):
            raise NotComputableError(
                f"the peakedness of {self!r} is undefined, because the mean service time is "
                f"{self._load}; use duration.lst(s) at a point of your choice"
            )
        found = self.duration._lst(tidy(1 / moment(self.service, 1), self._form(1)))
        return found if self._process.equal_law is None else tidy(found)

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
        excess = self._peakedness() * load / (sp.exp(load) - load - 1)
        # Under exponential service that denominator cancels.
        return 1 + (excess if self._process.service_rate is None else tidy(excess))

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
