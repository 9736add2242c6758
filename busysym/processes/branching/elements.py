"""A process's parameters as ring elements, which every route to its joint moments starts from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from math import comb
from typing import NamedTuple

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import Element, Ring
from busysym.algebra.series import ZERO, Series
from busysym.distributions.law import moments
from busysym.processes.branching.counts import Count, check_form, factorial_moments
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.tree import JobTree
from busysym.processes.notation import Orders


class Index(NamedTuple):
    """The powers in E[U^i Z^j K^k], where K counts the ordinary customers."""

    i: int = 0
    j: int = 0
    k: int = 0

    @property
    def weight(self) -> int:
        """The highest service moment that it holds."""
        return self.i + 2 * self.j + self.k

    def below(self) -> Iterable[Index]:
        """Every index up to this one, each after those below it."""
        return map(Index._make, product(*(range(order + 1) for order in self)))


class Elements(NamedTuple):
    """Moments are listed from order 0. For a count X they are E[binomial(X, d)], up to a 0."""

    ring: Ring
    rate: Element
    slack: Element  # 1 - load
    service: Series
    job: Series  # of the work in a batch
    batch: Series
    lead: Series  # of the time before the ordinary services, which may be 0
    others: Series


def elements(tree: JobTree, order: int, ring: Ring | None = None) -> Elements:
    """The parameters, with moments to `order`: in `ring` if it can hold them."""
    form, start = tree._form(order), tree.start
    check_form(form, tree.free_symbols)
    times = [moments(law, order) for law in (tree.service, tree.job.time)]
    lead = [sp.S.One] if start.lead is None else moments(start.lead, order)
    falling = [_falling(count, order) for count in (tree.job.count, start.others)]
    exprs = [tree.rate, tree.slack, *(x for row in (*times, lead, *falling) for x in row)]
    if ring is None or not ring.holds(exprs):
        ring = Ring(exprs, form)
    service, job, first = ([*map(ring, row)] for row in (*times, lead))
    batch, others = (series.generating([*map(ring, row)]) for row in falling)
    return Elements(ring, ring(tree.rate), ring(tree.slack), service, job, batch, first, others)


def _falling(count: Count, order: int) -> list[sp.Expr]:
    most = count if isinstance(count, sp.Expr) else count._support()[1]
    return factorial_moments(count, min(order, int(most)) if most.is_Integer else order)


def expanded(orders: Orders, start: Job, moment: Callable[[int, Index], Element]) -> Element:
    """A joint moment, from `moment(p, index)` = E[T^p U^i Z^j K^k], with T the set-up time.

    The area is Z + U - T, and the number served is K, or K + 1 with a first service.
    """
    area, served, total = orders["area"], orders["served"], ZERO
    for p in range(area + 1 if start.setup is not None else 1):
        for j, k in product(range(area - p + 1), range(served + 1)):
            if k == served or start.first is not None:
                ways = (-1) ** p * comb(area, p) * comb(area - p, j) * comb(served, k)
                index = Index(orders["duration"] + area - p - j, orders["waiting"] + j, k)
                total += ways * moment(p, index)
    return total
