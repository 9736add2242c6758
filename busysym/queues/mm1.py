"""The M/M/1 queue."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.distributions import Exponential, TimeLaw
from busysym.distributions.count import CountLaw
from busysym.queues.mg1 import MG1


class MM1(MG1):
    """`MG1` with exponential service at `service_rate`.

    >>> from busysym.symbols import lamda, mu, n
    >>> queue = MM1(lamda, mu)
    >>> queue.duration.moment(2)
    2*mu/(-lamda + mu)**3
    >>> queue.served.pmf(n)
    lamda**(n - 1)*mu**n*(lamda + mu)**(1 - 2*n)*binomial(2*n - 2, n - 1)/n
    """

    notation = "M/M/1"

    service_rate: sp.Expr

    def __init__(
        self,
        arrival_rate: Scalar,
        service_rate: Scalar,
        initial: CountLaw | Scalar | None = None,
        *,
        batch: CountLaw | None = None,
        first_service: TimeLaw | None = None,
        setup: TimeLaw | None = None,
        vacation: TimeLaw | None = None,
        work: TimeLaw | None = None,
    ) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service_rate=inputs.positive("service_rate", service_rate),
        )
        self._set_start(initial, batch, first_service, setup, vacation, work)

    @cached_property
    def service(self) -> TimeLaw:  # type: ignore[override]
        return Exponential(self.service_rate)
