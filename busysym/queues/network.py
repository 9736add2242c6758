"""The network of Enns and Wignall."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence, listed
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, if_finite, moment
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.processes.network.route import Route
from busysym.processes.network.routing import (
    Routing,
    Row,
    checked,
    flows,
    mean_visits,
    ordinal,
    reached,
)
from busysym.processes.network.work import Work
from busysym.queues.queue import Queue

if TYPE_CHECKING:
    from busysym.processes.network.laws import DurationFrom
    from busysym.processes.network.process import NetworkProcess

_DESCRIBED = 3  # queues, up to which a title gives every parameter


class Network(Queue):
    """One server for several queues, numbered from 0, after Enns and Wignall.

    Customers come to queue i as a Poisson stream at `arrival_rates[i]`, and are served there for
    a time `services[i]`. They then join queue j with probability `routing[i][j]`, or else leave.
    The order of service does not matter, so long as the server never idles or loses work.

    As a whole it is an M/G/1 queue whose service time is the total work of one customer.
    `served` counts different customers, and `services` counts the services at all the queues.

    >>> from busysym import Exponential
    >>> from busysym.symbols import lamda
    >>> tandem = Network([lamda, 0], [Exponential(2), Exponential(3)], [[0, 1], [0, 0]])
    >>> tandem.utilization.T
    Matrix([[lamda/2, lamda/3]])
    >>> tandem.duration.mean()
    5/(6 - 5*lamda)
    """

    measures = ("duration", "served", "services", "idle", "cycle")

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
    def services(self) -> Any:  # type: ignore[override]
        """The law of the number K of services. The argument of that name is `service_times`."""
        return self._process.law(self, "services")

    @property
    def service_times(self) -> tuple[TimeLaw, ...]:
        """The distributions that were given as `services`."""
        return self._parameters["services"]

    def _visited(self, start: int | None = None) -> tuple[Work, int | None]:
        """The part of the network that a busy period from `start` can use, and its place there."""
        total = sp.Add(*self.arrival_rates)
        entry = tuple(tidy(rate / total) for rate in self.arrival_rates)
        work = Work(entry, self.service_times, self.routing, also=start)
        if start is None:
            return work, None
        starts = [start, *(i for i, p in enumerate(entry) if p != 0)]
        return work, reached(self.routing, starts).index(start)

    def _declare(self) -> NetworkProcess:
        from busysym.processes.network.process import NetworkProcess

        return NetworkProcess(tidy(sp.Add(*self.arrival_rates)), Route(self._visited()[0]))

    def _description(self) -> str:
        if len(self.routing) > _DESCRIBED:
            return f"a network of {len(self.routing)} queues"
        return Sentence(
            "the network of one server with arrival rates {rates}, service times that are "
            "{laws}, and {routing}",
            rates=listed(self.arrival_rates),
            laws=listed(self.service_times),
            routing=self._routing_words(),
        )

    def _routing_words(self) -> str:
        moves = [
            Sentence("{p} from {i} queue to {j}", p=p, i=ordinal(i), j=ordinal(j))
            for i, row in enumerate(self.routing)
            for j, p in enumerate(row)
            if p != 0
        ]
        kind = "the routing probability " if len(moves) == 1 else "routing probabilities "
        return kind + listed(moves) if moves else "no routing"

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
        return sp.ImmutableMatrix(mean_visits(self.routing)).applyfunc(self._rounded)

    @property
    def utilization(self) -> sp.ImmutableMatrix:
        """The share of the server's time that each queue takes, as a column: λ'(I - P)^(-1) A.

        A is the diagonal matrix of the mean service times. The entries sum to `load`; if that
        is over 1, they are the work that is offered and not the work that is done.

        >>> from busysym import Exponential
        >>> Network([1, 2], [Exponential(9)] * 2, [[0, 1], [0, 0]]).utilization.T
        Matrix([[1/9, 1/3]])
        """

        def share(flow: sp.Expr, law: TimeLaw) -> sp.Expr:
            if flow == 0:
                return flow
            return if_finite(law._has_moment(1), lambda: tidy(flow * moment(law, 1), law._form(1)))

        shares = map(share, flows(self.arrival_rates, self.routing), self.service_times)
        return sp.ImmutableMatrix([*map(self._rounded, shares)])

    def duration_from(self, i: int) -> DurationFrom:
        """The law of the length of a busy period that starts with one customer at queue `i`.

        >>> from busysym import Exponential
        >>> Network([1, 0], [Exponential(4)] * 2, [[0, 1], [0, 0]]).duration_from(1).mean()
        1/2
        """
        from busysym.processes.network.laws import DurationFrom

        start, size = inputs.whole("i", i), len(self.routing)
        if start >= size:
            raise InputError(
                f"i is {inputs.describe(i)}; give the number of a queue, from 0 to {size - 1}"
            )
        return DurationFrom(self, start)
