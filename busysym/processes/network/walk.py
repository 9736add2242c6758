"""The number of services in a network, as the time that a walk takes to fall to 0.

The walk counts the customers who are present, and the queue in service modulates its steps. With
g = exp(w), the branching equations say that g/z is an eigenvalue of

    A(w) = diag(h_i(Λ - Λg)) (p_0 entry' + gP),

with a positive eigenvector. So the log of the Perron root of A is the cumulant function of a step,
as for any Markov additive process (Miller, 1961).
"""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.distributions import Deterministic
from busysym.numeric.functions.perron_root import PerronRoot
from busysym.processes.branching.tree import JobTree
from busysym.processes.branching.walks import FallingWalk, ProgenyWalk, Source, W
from busysym.processes.network.routing import flows, leaving
from busysym.processes.network.work import Work


class ServicesWalk(FallingWalk):
    """From one customer who comes from outside. `work` is that of any customer."""

    is_count = True
    words = "the number of customers at the start", "the number who join a queue in a service"

    def __init__(self, tree: JobTree, work: Work) -> None:
        self._rate, self._work, self._customers = tree.rate, work, ProgenyWalk(tree.customers)
        self._visits = flows(work.entry, work.routing)
        self._route = sp.Add(*self._visits)  # the mean number of services of one customer
        self.form, slack = tree._form(2), self._customers.slack
        self.slack = slack if slack is -sp.oo else tidy(slack / self._route, self.form)

    @cached_property
    def cumulant(self) -> sp.Expr:
        work, g = self._work, sp.exp(W)
        rows = []
        for law, row in zip(work.services, work.routing, strict=True):
            h, leaves = law._lst(self._rate * (1 - g)), leaving(row)
            onward = (leaves * e + g * p for e, p in zip(work.entry, row, strict=True))
            rows.append(sp.Tuple(*(h * x for x in onward)))
        return sp.log(PerronRoot(sp.Tuple(*rows)))

    @cached_property
    def start(self) -> sp.Expr:
        return sp.exp(W)

    @cached_property
    def arriving(self) -> list[Source]:
        at = self._rate * (sp.exp(W) - 1)
        return [
            Source(law, visits / self._route, self._rate, at, sp.S.One)
            for law, visits in zip(self._work.services, self._visits, strict=True)
            if law._support()[1] != 0
        ]

    @cached_property
    def starting(self) -> list[Source]:
        return []

    @cached_property
    def mean_start(self) -> sp.Expr:
        return sp.S.One

    @cached_property
    def variance(self) -> sp.Expr:
        """At load 1, where it is wanted, that of one customer spread over its services."""
        return self._customers.variance / self._route

    @cached_property
    def span(self) -> sp.Expr:
        work = self._work
        return Work(work.entry, [Deterministic(1)] * len(work.entry), work.routing)._span()

    def by_offset(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: self.start}
