"""A job: the work that comes at one arrival, or that is present when a busy period starts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import comb

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.shapes import shape
from busysym.distributions import Deterministic, Exponential
from busysym.distributions.convolution import IndependentSum
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw, moment, moments
from busysym.distributions.parametric import Parametric
from busysym.numeric.functions.kept_whole import at_root
from busysym.processes.branching import counts
from busysym.processes.branching.counts import Count
from busysym.processes.branching.root import quadratic
from busysym.processes.notation import Orders

# The most totals of a random sum of atoms that are listed.
_ATOMS_LISTED = 500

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

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr] | None:
        """The probability of each value of T that has one, or None if they are too many to list."""
        parts = [] if self.others == 0 else [random_sum(self.others, self.service)]
        tables = [listed_atoms(part) for part in (*parts, self.lead) if part is not None]
        if {} in tables:
            return {}
        return None if None in tables else self.time._point_masses()

    def transform(self, s: sp.Expr, marks: Marks, each: sp.Expr | None = None) -> sp.Expr:
        """E[exp(-sT) z^V], with a z in `marks` for each count V, by its name.

        `each` is the same for one ordinary customer, if the caller has a shorter form of it.
        """
        z = marks.get("served", sp.S.One)
        if self.others == 0:
            ordinary = sp.S.One
        else:
            one = z * self.service._lst(s) if each is None else each
            ordinary = at_root(lambda w: counts.pgf(self.others, w), 1, one)
        if self.lead is None:
            return ordinary
        return (1 if self.first is None else z) * at_root(self.lead._lst, 0, s) * ordinary

    def moment(self, orders: Orders) -> sp.Expr:
        """A joint moment of T, under the name "duration", and of the further counts."""
        raise NotImplementedError


def listed_atoms(law: TimeLaw) -> dict[sp.Expr, sp.Expr] | None:
    """The atoms of `law`. One that may have too many to list says so in its `atoms`."""
    return law.atoms if hasattr(law, "atoms") else law._point_masses()


class RandomSum(TimeLaw):
    """The sum of `count` independent times with the law `term`."""

    count: Count
    term: TimeLaw

    def __init__(self, count: Count, term: TimeLaw) -> None:
        self._set(count=count, term=term)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return counts.pgf(self.count, self.term._lst(s))

    def _moment(self, k: int) -> sp.Expr:
        if isinstance(self.count, counts.AtLeastOne):
            # Its one divisor may be irrational, which would slow every term of the series.
            whole = moment(RandomSum(self.count.count, self.term), k)
            return tidy(whole / (1 - self.count.prob_zero), self._form(k))
        return counts.derivative(self, k, self._expansion)

    def _expansion(self, k: int) -> tuple[Ring, series.Series]:
        falling, raw = counts.factorial_moments(self.count, k), moments(self.term, k)
        ring = Ring([*falling, *raw], self._form(k))
        outer, inner = (series.generating([*map(ring, x)]) for x in (falling, raw))
        return ring, counts.composed(outer, inner, k + 1)

    def _mass(self) -> sp.Expr:
        if (mass := self.term._mass()) != 1:
            return counts.pgf(self.count, mass)
        return self.count._mass() if isinstance(self.count, CountLaw) else mass

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        (low, high), count = self.term._support(), self.count
        most = count._support()[1] if isinstance(count, CountLaw) else count
        return counts.least(count) * low, high if high == 0 else most * high

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        own = self.term._has_mgf(x)
        if own is sp.false or not isinstance(self.count, CountLaw):
            return own
        return own & self.count._has_mgf(sp.log(self.term._mgf(x)))

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return counts.pgf(self.count, self.term._mgf(x))

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr] | None:
        """The probability of each total that has one, or None if they are too many to list."""
        each, count, zero = listed_atoms(self.term), self.count, sp.S.Zero
        if each is None:
            return None
        if set(each) <= {0}:
            none = counts.pgf(count, each[zero]) if each else counts.prob_zero(count)
            return {zero: none} if none != 0 else {}
        most = count._support()[1] if isinstance(count, CountLaw) else count
        if not most.is_Integer or comb(int(most) + len(each), len(each)) > _ATOMS_LISTED:
            return None
        found: dict[sp.Expr, sp.Expr] = {}
        for n in map(sp.Integer, range(counts.least(count), most + 1)):
            if (p := count._pmf(n) if isinstance(count, CountLaw) else 1) != 0:
                table = IndependentSum([self.term] * n)._point_masses() if n else {zero: 1}
                found |= {x: found.get(x, 0) + p * q for x, q in table.items()}
        return found

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self.atoms or {}


def random_sum(count: Count, term: TimeLaw) -> TimeLaw:
    """The sum of `count` times `term`, in the family of `term` if it stays there."""
    if count == 1:
        return term
    if count == 0:
        return Deterministic(0)
    if isinstance(term, Deterministic) and not isinstance(count, CountLaw):
        return Deterministic(count * term.value)
    total, s = RandomSum(count, term), sp.Dummy("s", positive=True)
    if isinstance(term, Exponential) and isinstance(count, CountLaw):
        # A geometric number of exponential times is exponential.
        transform = total._lst(s)
        found = shape(tidy(transform), s) if quadratic(transform, s) is not None else None
        if found is not None and found.order == 1 and counts.least(count) == 1:
            return Exponential(found.pole)
    return total
