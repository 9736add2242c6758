"""A job: the work that comes at one arrival, or that is present when a busy period starts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import factorial

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import Ring
from busysym.distributions import Deterministic
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw, moments
from busysym.distributions.parametric import Parametric
from busysym.processes.branching import counts
from busysym.processes.branching.counts import Count
from busysym.processes.notation import Orders

Marks = Mapping[str, sp.Expr]


class Job(Parametric):
    """`count` customers with independent `service` times: a time T, and the count "served".

    The first customer takes the time `first` if that is given, and all wait for `setup` if that
    is. Work with nobody present is a set-up with a count of 0.

    A subclass whose customers hold a further count overrides `transform` and `moment`.
    """

    service: TimeLaw
    count: Count
    first: TimeLaw | None
    setup: TimeLaw | None

    def __init__(
        self,
        service: TimeLaw,
        count: Count = sp.S.One,
        first: TimeLaw | None = None,
        setup: TimeLaw | None = None,
    ) -> None:
        first = None if first == service else first
        setup = None if setup is not None and setup._support()[1] == 0 else setup
        self._set(service=service, count=count, first=first, setup=setup)

    @property
    def lead(self) -> TimeLaw | None:
        """The time that passes before the ordinary services."""
        return self.setup if self.first is None else self.first

    @cached_property
    def others(self) -> Count:
        """The number of ordinary services."""
        return self.count if self.first is None else counts.added(self.count, sp.S.NegativeOne)

    @property
    def is_single(self) -> bool:
        """Whether it is one ordinary customer."""
        return self.lead is None and self.count == 1

    @cached_property
    def time(self) -> TimeLaw:
        """The law of T."""
        if self.lead is not None and self.others == 0:
            return self.lead
        services = random_sum(self.others, self.service)
        return services if self.lead is None else self.lead + services

    def transform(self, s: sp.Expr, marks: Marks, each: sp.Expr | None = None) -> sp.Expr:
        """E[exp(-sT) z^V], with a z in `marks` for each count V, by its name.

        `each` is the same for one ordinary customer, if the caller has a shorter form of it.
        """
        z = marks.get("served", sp.S.One)
        if self.others == 0:
            ordinary = sp.S.One
        else:
            ordinary = counts.pgf(self.others, z * self.service._lst(s) if each is None else each)
        if self.lead is None:
            return ordinary
        return (1 if self.first is None else z) * self.lead._lst(s) * ordinary

    def moment(self, orders: Orders) -> sp.Expr:
        """A joint moment of T, under the name "duration", and of the further counts."""
        raise NotImplementedError


class RandomSum(TimeLaw):
    """The sum of `count` independent times with the law `term`."""

    count: Count
    term: TimeLaw

    def __init__(self, count: Count, term: TimeLaw) -> None:
        self._set(count=count, term=term)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return counts.pgf(self.count, self.term._lst(s))

    def _moment(self, k: int) -> sp.Expr:
        falling, raw = counts.factorial_moments(self.count, k), moments(self.term, k)
        ring = Ring([*falling, *raw], self._form(k))
        outer, inner = (series.generating([*map(ring, x)]) for x in (falling, raw))
        whole = counts.composed(outer, inner, k + 1)
        return ring.to_sympy(series.coefficient(whole, k) * factorial(k))

    def _mass(self) -> sp.Expr:
        if (mass := self.term._mass()) != 1:
            return counts.pgf(self.count, mass)
        return self.count._mass() if isinstance(self.count, CountLaw) else mass

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return counts.least(self.count) * self.term._support()[0], sp.oo


def random_sum(count: Count, term: TimeLaw) -> TimeLaw:
    """The sum of `count` times `term`, in the family of `term` if it stays there."""
    if count == 1:
        return term
    if count == 0:
        return Deterministic(0)
    if isinstance(term, Deterministic) and not isinstance(count, CountLaw):
        return Deterministic(count * term.value)
    return RandomSum(count, term)
