"""The model with balking."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.limits import limit
from busysym.processes.levels import wording
from busysym.processes.levels.domain import JOINING, checked_room, checked_start
from busysym.processes.levels.rates import level_symbol
from busysym.processes.levels.reading import above_zero, read_rule
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class Balking(Queue):
    """M/M/1 in which an arrival who finds q present joins with the chance `joining(q)`.

    `joining` is a function or a `sympy.Lambda`, and may hold symbols. It is read when the model
    is built, and kept as a `Lambda`. A busy period meets the levels from 1 to the first, not below
    `initial`, at which nobody joins. Only `idle` and `cycle` use `joining(0)`, or 1 if it has none.

    `load` counts those who balk too. The queue is stable if the load times the limit of the
    rule is below 1. If the rule becomes 0 or any other constant, results are closed forms;
    otherwise moments are sums and transforms are continued fractions, which evaluate.

    A function that needs a true integer, such as a look-up or `Rational(1, q + 1)`, can only be
    listed, up to the limit `capacity`. `assumptions` then says what is taken on trust.

    >>> queue = Balking(2, 1, lambda q: 1 / (q + 1), initial=2)
    >>> queue.served.pmf(5)
    373937/4410000
    >>> sp.N(queue.duration.moment(2))
    67.1865378346294
    """

    notation = "M/M/1/K"
    measures = ("duration", "served", "waiting", "area", "maximum", "lost", "idle", "cycle")

    arrival_rate: sp.Expr
    service_rate: sp.Expr
    joining: sp.Lambda
    initial: sp.Expr

    def __init__(
        self,
        arrival_rate: Scalar,
        service_rate: Scalar,
        joining: Callable[[Any], Any],
        initial: Scalar = 1,
    ) -> None:
        rates = {
            "arrival_rate": inputs.positive("arrival_rate", arrival_rate),
            "service_rate": inputs.positive("service_rate", service_rate),
        }
        present, start = checked_start(initial)
        rule, vars(self)["inexact"] = read_rule(joining, JOINING, start)
        self._set(**rates, joining=rule, initial=present)
        checked_room(above_zero(rule), JOINING, start, limit("capacity"))

    @classmethod
    def finite(
        cls, arrival_rate: Scalar, service_rate: Scalar, capacity: Scalar, initial: Scalar = 1
    ) -> Self:
        """M/M/1/K: there is room for `capacity` customers, counting the one in service.

        It is stable at every load, and its moments are polynomials in the load.

        >>> from busysym.symbols import rho
        >>> Balking.finite(rho, 1, 3).duration.mean()
        rho**2 + rho + 1
        """
        room = inputs.count("capacity", capacity, 1)
        checked_start(initial, room)
        q = level_symbol(room)
        rule = sp.Lambda(q, sp.Piecewise((1, q < room), (0, True)))
        return cls(arrival_rate, service_rate, rule, initial)

    @property
    def capacity(self) -> sp.Expr | None:  # type: ignore[override]
        """The first level, not below `initial`, at which nobody joins; or None."""
        return self._process.room

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What `stability`, moments and `prob_finite` take on trust about the rule, if anything.

        >>> Balking(2, 1, lambda q: sp.Rational(1, q + 1)).assumptions
        ('The rule was read up to level 2000. Above it, the chance of joining is assumed to stay
        from 0 to 0.001, as its trend suggests.',)
        """
        return self._process.assumptions

    def _declare(self) -> Process:
        from busysym.processes.levels.declarations import balking_process

        return balking_process(self.arrival_rate, self.service_rate, self.joining, self.initial)

    def _offered_load(self) -> sp.Expr:
        return self.arrival_rate / self.service_rate

    def _description(self) -> Sentence:
        (q,), rule = self.joining.variables, above_zero(self.joining).expr
        rates = {"arrival rate": self.arrival_rate, "service rate": self.service_rate}
        if (room := wording.plain_room(rule, q)) is not None:
            return wording.queue(["M", "M", 1, room], rates, self.initial)
        joins = Sentence(
            ", in which an arrival who finds {q} present joins with the probability {rule}",
            q=q,
            rule=rule,
        )
        return wording.queue(["M", "M", 1], rates, self.initial) + joins
