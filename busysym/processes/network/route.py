"""A customer's whole route through a network, as one job of the branching process."""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import comb, factorial

import sympy as sp

from busysym.algebra import linear
from busysym.algebra.ring import Element, Ring
from busysym.algebra.series import ONE, ZERO
from busysym.processes.branching.jobs import Job, Marks
from busysym.processes.network.routing import applied
from busysym.processes.network.work import Work
from busysym.processes.notation import Orders


class Route(Job):
    """One customer, whose work T is made of V services. V adds to the count "services"."""

    @property
    def work(self) -> Work:
        work = self.service if self.first is None else self.first
        assert isinstance(work, Work)
        return work

    def transform(self, s: sp.Expr, marks: Marks, each: sp.Expr | None = None) -> sp.Expr:
        if "services" not in marks:
            return super().transform(s, marks, each)
        return marks.get("served", sp.S.One) * self.work.marked(marks["services"], s)

    def moment(self, orders: Orders) -> sp.Expr:
        table = route_moments(self.work, orders["duration"])
        column = table.by_queue(orders["duration"], orders["services"])
        return table.ring.to_sympy(linear.dot([*map(table.ring, self.work.entry)], column))


class RouteMoments:
    """E[T^i V^j] from each queue, for i up to `order`.

    T and V are one service and 1, plus the same from the next queue. Expanding the powers of those
    sums leaves the highest moment in a linear system with the matrix I - P.
    """

    ring: Ring

    def __init__(self, work: Work, order: int) -> None:
        self.ring, self._paths, self._series = work.in_ring(order)
        self._visits = self._paths.resolvent([1] * len(work.entry))
        self._own = {(0, 0): [ONE] * len(work.entry)}
        self._onward = dict(self._own)

    def by_queue(self, i: int, j: int) -> list[Element]:
        if (i, j) not in self._own:
            known = [ZERO] * len(self._series)
            for a, b in [*product(range(i + 1), range(j + 1))][:-1]:
                self.by_queue(a, b)
                ways = comb(j, b) * factorial(i) // factorial(a)
                for q, (f, later) in enumerate(zip(self._series, self._onward[a, b], strict=True)):
                    known[q] += ways * f[i - a] * later
            self._own[i, j] = applied(self._visits, known)
            self._onward[i, j] = applied(self._paths.matrix, self._own[i, j])
        return self._own[i, j]


route_moments = lru_cache(maxsize=64)(RouteMoments)
