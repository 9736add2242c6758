"""The network of Enns and Wignall."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from busysym.algebra import inputs, linear
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import Element, Ring, tidy
from busysym.distributions.coerce import as_time
from busysym.distributions.law import Law, TimeLaw, if_finite, moment
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.processes.network.laws import Duration, DurationFrom, Served, Services
from busysym.processes.network.routing import Paths, Routing, Row, checked, entries, reached
from busysym.processes.network.work import Work
from busysym.queues.mg1 import MG1
from busysym.queues.queue import Queue


class Network(Queue):
    """One server for several queues, numbered from 0, after Enns and Wignall.

    Customers come to queue i as a Poisson stream at `arrival_rates[i]`, and are served there for
    a time `services[i]`. They then join queue j with chance `routing[i][j]`, or else leave. The
    order of service does not matter, so long as the server never idles or loses work.

    As a whole it is an M/G/1 queue whose service time is the total work of one customer.

    >>> from busysym import Exponential
    >>> from busysym.symbols import lamda
    >>> tandem = Network([lamda, 0], [Exponential(2), Exponential(3)], [[0, 1], [0, 0]])
    >>> tandem.utilization.T
    Matrix([[lamda/2, lamda/3]])
    >>> tandem.duration.mean()
    5/(6 - 5*lamda)
    """

    arrival_rates: Row
    routing: Routing

    def __init__(
        self, arrival_rates: Sequence[Scalar], services: Sequence[TimeLaw], routing: Any
    ) -> None:
        rates = inputs.sequence("arrival_rates", arrival_rates)
        check_limit("queues", len(rates), "the number of queues")
        laws = inputs.sequence("services", services)
        if len(laws) != len(rates):
            raise InputError(
                f"services has {len(laws)} entries and arrival_rates has {len(rates)}; give one "
                "of each for every queue"
            )
        self._set(
            arrival_rates=tuple(
                inputs.nonnegative(f"arrival_rates[{i}]", x) for i, x in enumerate(rates)
            ),
            services=tuple(as_time(f"services[{i}]", x) for i, x in enumerate(laws)),
            routing=inputs.square_matrix("routing", routing, len(rates)),
        )
        if all(rate.is_zero for rate in self.arrival_rates):
            raise InputError("every entry of arrival_rates is 0; give some queue a rate above 0")
        self._set(routing=checked(self.routing, self.inexact))

    @property
    def service_times(self) -> tuple[TimeLaw, ...]:
        """The distributions that were given as `services`."""
        return self._parameters["services"]

    @cached_property
    def _total_rate(self) -> sp.Expr:
        return tidy(sp.Add(*self.arrival_rates))

    @cached_property
    def _entry(self) -> Row:
        """The chance that an arrival from outside comes to each queue."""
        return tuple(tidy(rate / self._total_rate) for rate in self.arrival_rates)

    @cached_property
    def _work(self) -> Work:
        return Work(self._entry, self.service_times, self.routing)

    @cached_property
    def _single(self) -> MG1:
        """The M/G/1 queue that serves each customer to the end at once."""
        return MG1(self._total_rate, self._work)

    def _work_from(self, start: int) -> Work:
        entry = tuple(sp.Integer(int(i == start)) for i in range(len(self.routing)))
        return Work(entry, self.service_times, self.routing)

    def _visited(self, start: int | None) -> tuple[Work, int | None]:
        """The part of the network that a busy period from `start` can use, and its place there."""
        if start is None:
            return self._work, None
        starts = [start, *(i for i, p in enumerate(self._entry) if p != 0)]
        work = Work(self._entry, self.service_times, self.routing, also=start)
        return work, reached(self.routing, starts).index(start)

    def _laws(self) -> list[Law]:
        return list(self._work.services)

    @cached_property
    def _visits(self) -> tuple[Ring, list[list[Element]]]:
        ring = Ring([*self.arrival_rates, *entries(self.routing)])
        return ring, Paths.of(self.routing, ring).resolvent([1] * len(self.routing))

    @cached_property
    def _flows(self) -> list[sp.Expr]:
        """The rate at which customers come to each queue, from outside and from inside."""
        ring, visits = self._visits
        rates = [*map(ring, self.arrival_rates)]
        return [ring.to_sympy(linear.dot(rates, column)) for column in zip(*visits, strict=True)]

    @cached_property
    def _utilization(self) -> list[sp.Expr]:
        def share(flow: sp.Expr, law: TimeLaw) -> sp.Expr:
            if flow == 0:
                return flow
            return if_finite(law._has_moment(1), lambda: tidy(flow * moment(law, 1), law._form(1)))

        return list(map(share, self._flows, self.service_times))

    def _offered_load(self) -> sp.Expr:
        return self._single._offered_load()

    def _prob_overloaded_ends(self) -> sp.Expr:
        return self._single._prob_overloaded_ends()

    @property
    def visits(self) -> sp.ImmutableMatrix:
        """(I - P)^(-1): entry (i, j) is the mean number of services at j after entering at i.

        >>> from busysym import Exponential
        >>> from busysym.symbols import alpha
        >>> Network([1, 0], [Exponential(9)] * 2, [[0, 1], [alpha, 0]]).visits
        Matrix([
        [    1/(1 - alpha), 1/(1 - alpha)],
        [alpha/(1 - alpha), 1/(1 - alpha)]])
        """
        ring, visits = self._visits
        return sp.ImmutableMatrix([[self._rounded(ring.to_sympy(x)) for x in r] for r in visits])

    @property
    def utilization(self) -> sp.ImmutableMatrix:
        """The share of the server's time that each queue takes, as a column: λ'(I - P)^(-1) A.

        A is the diagonal matrix of the mean service times. The entries sum to `load`; if that
        is over 1, they are the work that is offered and not the work that is done.

        >>> from busysym import Exponential
        >>> Network([1, 2], [Exponential(9)] * 2, [[0, 1], [0, 0]]).utilization.T
        Matrix([[1/9, 1/3]])
        """
        return sp.ImmutableMatrix([*map(self._rounded, self._utilization)])

    @cached_property
    def duration(self) -> Duration:
        """The law of the length U of a busy period, which starts with an arrival at any queue."""
        return Duration(self)

    def duration_from(self, i: int) -> DurationFrom:
        """The law of the length of a busy period that starts with one customer at queue `i`.

        >>> from busysym import Exponential
        >>> Network([1, 0], [Exponential(4)] * 2, [[0, 1], [0, 0]]).duration_from(1).mean()
        1/2
        """
        start, size = inputs.whole("i", i), len(self.routing)
        if start >= size:
            raise InputError(
                f"i is {inputs.describe(i)}; give the number of a queue, from 0 to {size - 1}"
            )
        return DurationFrom(self, start)

    @cached_property
    def served(self) -> Served:
        """The law of the number N of different customers in a busy period."""
        return Served(self)

    @property
    def services(self) -> Services:
        """The law of the number K of services in a busy period, at all the queues together."""
        return Services(self)
