"""The M/G/1 queue in which a customer may be served again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError
from busysym.processes.network.routing import Routing, Row
from busysym.queues.network import Network


class Feedback(Network):
    """M/G/1 in which a customer rejoins the queue after each service, with that `probability`.

    It is the `Network` of one queue. `served` counts different customers, who see M/G/1 with the
    service transform (1 - p)h/(1 - ph). `services` counts every service.

    >>> from busysym import Exponential
    >>> quarter = sp.Rational(1, 4)
    >>> queue = Feedback(quarter, Exponential(1), quarter)
    >>> queue.served.pmf(2), queue.services.pmf(2)
    (9/64, 24/125)
    """

    notation = "M/G/1"
    options: ClassVar[Mapping[str, str]] = {"probability": "feedback"}

    arrival_rate: sp.Expr
    service: TimeLaw
    probability: sp.Expr

    def __init__(self, arrival_rate: Scalar, service: TimeLaw, probability: Scalar) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
            probability=inputs.probability("probability", probability),
        )
        if (1 - self.probability).is_zero:
            raise InputError(
                f"probability is {inputs.describe(probability)}, so nobody can leave; give a "
                "probability below 1"
            )

    def _description(self) -> str:
        return Sentence(
            "the M/{letter}/1 queue with arrival rate {rate}, feedback with probability {p} and "
            "service times that are {law}",
            letter=self.service._kendall(),
            rate=self.arrival_rate,
            law=self.service,
            p=self.probability,
        )

    @property
    def arrival_rates(self) -> Row:  # type: ignore[override]
        return (self.arrival_rate,)

    @property
    def service_times(self) -> tuple[TimeLaw, ...]:
        return (self.service,)

    @property
    def routing(self) -> Routing:  # type: ignore[override]
        return ((self.probability,),)
