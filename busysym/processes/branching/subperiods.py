"""Joint moments from the tree of sub-busy periods: the second route, which checks the others.

The law of (U, Z, N) is the same if the last to come is served first. Then each arrival during the
first service starts a busy period (U', Z', N') of its own, after waiting for the rest of that
service and for the busy periods of all later arrivals. Going back a time x from the end of the
service, let W be that wait. W grows at rate 1, and an arrival turns (W, Z, K) into
(W + U', Z + W + Z', K + N'). A batch does so once for each of its customers, and so at the end do
those who were present at the start.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from math import comb

import sympy as sp

from busysym.algebra import linear, series
from busysym.algebra.ring import Element
from busysym.algebra.series import ONE, ZERO, Series
from busysym.distributions import Deterministic
from busysym.limits import check_limit
from busysym.processes.branching.elements import Elements, Index, elements, expanded
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.tree import JobTree
from busysym.processes.notation import Orders


def _joined(index: Index) -> Iterator[tuple[int, Index, Index]]:
    """The terms of (W + U')^i (Z + W + Z')^j (K + N')^k: ways, old powers and new powers."""
    i, j, k = index
    for a, b, c in product(range(i + 1), range(j + 1), range(k + 1)):
        for w in range(j - b + 1):
            ways = comb(i, a) * comb(j, b) * comb(j - b, w) * comb(k, c)
            yield ways, Index(i - a + w, j - b - w, k - c), Index(a, b, c)


def _add(total: Series, weight: Element, terms: Series) -> None:
    total += [ZERO] * (len(terms) - len(total))
    for e, c in enumerate(terms):
        total[e] += weight * c


class _Changes:
    """The differences, of each order, that joining periods makes to the moments `before`."""

    def __init__(self, before: Callable[[Index], Series], period: dict[Index, Element]) -> None:
        self._before, self._period = before, period
        self._known: dict[tuple[int, Index], Series] = {}

    def of(self, d: int, index: Index) -> Series:
        if d == 0:
            return self._before(index)
        if (d, index) not in self._known:
            self._known[d, index] = self.so_far(d, index)
        return self._known[d, index]

    def so_far(self, d: int, index: Index) -> Series:
        """The same, from those moments of a period that are known by now."""
        total: Series = []
        for ways, old, new in _joined(index) if d <= index.weight else ():
            if old != index and new in self._period:
                _add(total, ways * self._period[new], self.of(d - 1, old))
        return total


class Subperiods:
    """The moments of (W, Z, K) as polynomials in x, and those of one customer's period."""

    def __init__(self, given: Elements, orders: Orders) -> None:
        self.given = given
        self.growing: dict[Index, Series] = {Index(): [ONE]}
        self.period: dict[Index, Element] = {Index(): ONE}
        self._ended: dict[Index, Element] = {Index(): ONE}  # `growing` at x = S
        self._changes = _Changes(self.growing.__getitem__, self.period)
        waits = orders["waiting"] + orders["area"]
        for j, k in product(range(waits + 1), range(orders["served"] + 1)):
            for i in range(orders["duration"] + waits - j + 1):
                if i or j or k:
                    self._solve(Index(i, j, k))

    def _solve(self, index: Index) -> None:
        given, slope = self.given, [ZERO] * index.weight
        if index.i:
            _add(slope, index.i, self.growing[index._replace(i=index.i - 1)])
        for d, share in enumerate(given.batch[1:], 1):
            _add(slope, given.rate * share, self._changes.so_far(d, index))
        m = [ZERO] + [c / (e + 1) for e, c in enumerate(slope)]
        # N = K + 1. The unknown moment adds a multiple of x to m, and so the load times it at S.
        own = sum(comb(index.k, c) * self._ended[index._replace(k=c)] for c in range(index.k))
        self.period[index] = (linear.dot(m, given.service[: len(m)]) + own) / given.slack
        m[1] += given.rate * given.batch[1] * self.period[index]
        self.growing[index], self._ended[index] = m, self.period[index] - own

    def moment(self, p: int, index: Index) -> Element:
        """E[T^p U^i Z^j K^k], where T is the time before the ordinary services."""

        def after_lead(lower: Index) -> Series:
            terms = enumerate(self.growing[lower])
            return [sum((c * series.coefficient(self.given.lead, e + p) for e, c in terms), ZERO)]

        changes, total = _Changes(after_lead, self.period), [ZERO]
        for d, share in enumerate(self.given.others):
            _add(total, share, changes.of(d, index))
        return total[0]


@lru_cache(maxsize=64)
def joint_moment(tree: JobTree, orders: Orders) -> sp.Expr:
    """A joint moment of the duration, the waiting, the area and the number served."""
    check_limit("joint_order", orders.total, "the order of this check")
    given = elements(tree, orders.weight)
    return given.ring.to_sympy(expanded(orders, tree.start, Subperiods(given, orders).moment))


def given_work(tree: JobTree, i: int, j: int, k: int, x: sp.Expr) -> sp.Expr:
    """E[U^i Z^j K^k] in the period that starts with the work x and nobody present."""
    if i < 0 or not (orders := Orders(duration=int(i), waiting=int(j), served=int(k))):
        return sp.Integer(i == 0)
    start = Job(tree.service, sp.S.Zero, setup=Deterministic(x))
    return joint_moment(JobTree(tree.rate, tree.job, start), orders)


def change(tree: JobTree, i: int, j: int, k: int, x: sp.Expr) -> sp.Expr:
    """The mean change in that moment when a job comes: its customers are then present too."""
    start = Job(tree.service, tree.job.count, setup=Deterministic(x))
    orders = Orders(duration=int(i), waiting=int(j), served=int(k))
    return joint_moment(JobTree(tree.rate, tree.job, start), orders) - given_work(tree, i, j, k, x)
