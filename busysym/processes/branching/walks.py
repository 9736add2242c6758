"""The duration and the total progeny, each as the time that a walk takes to fall to 0.

The walk starts at W, falls at unit speed, and is pushed up by what arrives. With κ the cumulant
function of one unit's arrivals and F the moment generating function of W,

    E[exp(x · time)] = F(w),    x = w - κ(w).

For the duration the walk is the work present. For a count it is the number of individuals who have
not had their children yet. This module takes both apart into the laws that a user gave.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.distributions.count import CountLaw
from busysym.distributions.lattice import common_span, span_of_values
from busysym.distributions.law import Law, TimeLaw, moment
from busysym.errors import NotComputableError
from busysym.processes.branching import counts
from busysym.processes.branching.counts import Arrivals, AtLeastOne, Count, CountSum
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.tree import JobTree

W = sp.Dummy("w", real=True, dummy_index=1)  # the same in every process, for pickles
_MOST_TERMS = 24  # residues or atoms that a formula is split by


class Source(NamedTuple):
    """A given law X inside a larger quantity Y.

    Y holds `copies` of X on average, and gains `unit` for each unit of X. Where X is the first to
    make it diverge, the moment generating function of Y is about `weight` times that of X at
    `argument`, and both of those are functions of `W`.
    """

    law: Law
    copies: sp.Expr
    unit: sp.Expr
    argument: sp.Expr
    weight: sp.Expr


class FallingWalk:
    """The parts of such a walk. In each list of sources, a law comes after those inside it."""

    is_count: bool
    form: Form
    slack: sp.Expr  # 1 - κ'(0), or -oo
    shift = 0  # what the quantity has beyond the time of the fall
    words: tuple[str, str]  # what the walk starts from, and what pushes it up

    @cached_property
    def cumulant(self) -> sp.Expr:
        """κ(W)."""
        raise NotImplementedError

    @cached_property
    def start(self) -> sp.Expr:
        """F(W)."""
        raise NotImplementedError

    @cached_property
    def arriving(self) -> list[Source]:
        raise NotImplementedError

    @cached_property
    def starting(self) -> list[Source]:
        raise NotImplementedError

    @cached_property
    def mean_start(self) -> sp.Expr:
        """F'(0), or 0 where that is infinite."""
        raise NotImplementedError

    @cached_property
    def variance(self) -> sp.Expr:
        """κ''(0), if it is finite."""
        raise NotImplementedError

    @cached_property
    def span(self) -> sp.Expr:
        """The lattice of what arrives, or 0."""
        raise NotImplementedError

    @property
    def can_rise(self) -> bool:
        """Whether anything ever pushes it up. If not, κ' never reaches 1."""
        return bool(self.arriving) and all(x.law._support()[1] != 0 for x in self.arriving)

    def by_offset(self) -> dict[sp.Expr, sp.Expr] | None:
        """F, split by the place of the start between two points of the lattice, if known."""
        raise NotImplementedError


class WorkWalk(FallingWalk):
    """The work that is present."""

    is_count = False
    words = "the work at the start", "the work that arrives in one unit of time"

    def __init__(self, tree: JobTree) -> None:
        self.tree, self.form = tree, tree._form(2)
        self.slack = -sp.oo if tree.stability is sp.false and tree.load is sp.oo else tree.slack
        self._given = sp.And(*(law._has_moment(1) for law in tree.load_laws()))

    @cached_property
    def cumulant(self) -> sp.Expr:
        return self.tree.rate * (self.tree.job.time._lst(-W) - 1)

    @cached_property
    def start(self) -> sp.Expr:
        return self.tree.start.time._lst(-W)

    @cached_property
    def arriving(self) -> list[Source]:
        return _scaled(self._sources(self.tree.job), self.tree.rate)

    @cached_property
    def starting(self) -> list[Source]:
        return self._sources(self.tree.start)

    @cached_property
    def mean_start(self) -> sp.Expr:
        return _mean(self.tree.start.time, self._given)

    @cached_property
    def variance(self) -> sp.Expr:
        return self.tree.rate * moment(self.tree.job.time, 2)

    def _sources(self, job: Job) -> list[Source]:
        one, each, found = sp.S.One, job.service._lst(-W), []
        if job.others != 0:
            found = [Source(job.service, _mean(job.others, self._given), one, W, one)]
            unit = _mean(job.service, self._given)
            found += _in_count(job.others, sp.log(each), unit, self._given)
        if job.lead is None:
            return found
        own = Source(job.lead, one, one, W, counts.pgf(job.others, each))
        return [*_scaled(found, one, job.lead._lst(-W)), own]

    @cached_property
    def span(self) -> sp.Expr:
        own, group = self.tree.service._span(), _span(self.tree.job.count)
        if own in (0, sp.oo) or group == 1:
            return own
        # Two services of 1 or 3 always take an even time.
        first, *others = self._values()
        return span_of_values([group * first, *(abs(x - first) for x in others)])

    def _values(self) -> list[sp.Expr]:
        masses = self.tree.service._point_masses()
        if tidy(sp.Add(*masses.values())) != 1:
            raise self.tree.service._lacks("the lattice of a batch", "sf gives the tail itself")
        return list(masses)

    def by_offset(self) -> dict[sp.Expr, sp.Expr] | None:
        if (services := self.services_by_offset()) is None or (
            lead := self.tree.start.lead
        ) is None:
            return services
        if (own := lead._span()) != 0 and tidy(own / self.span).is_integer:
            masses = {sp.S.Zero: lead._lst(-W)}
        else:
            masses = {x: p * sp.exp(x * W) for x, p in lead._point_masses().items()}
            if tidy(sp.Add(*lead._point_masses().values())) != 1:
                return None
        found: dict[sp.Expr, sp.Expr] = {}
        for a, first in masses.items():
            for b, second in services.items():
                found[a + b] = found.get(a + b, 0) + first * second
        return found

    def services_by_offset(self) -> dict[sp.Expr, sp.Expr] | None:
        """The same for the ordinary services of the start alone."""
        service = self.tree.service
        period = tidy(self.span / service._span())
        if (parts := _by_residue(self.tree.start.others, period, service._lst(-W))) is None:
            return None
        return {j * self._values()[0] if j else j: part for j, part in parts.items()}


class ProgenyWalk(FallingWalk):
    """The number of individuals whose children are still to come."""

    is_count = True
    words = "the number of founders", "the number of children of one individual"

    def __init__(self, family: FamilyTree) -> None:
        self.family, self.form, self.shift = family, family._form(2), family.extra
        self._given = family.offspring._has_moment(1)
        self.slack = -sp.oo if self._given is sp.false else family.slack

    @cached_property
    def cumulant(self) -> sp.Expr:
        pgf = self.family.offspring._pgf(sp.exp(W))
        return pgf.exp if isinstance(pgf, sp.exp) else sp.log(pgf)

    @cached_property
    def start(self) -> sp.Expr:
        return counts.pgf(self.family.founders, sp.exp(W))

    @cached_property
    def arriving(self) -> list[Source]:
        return _in_count(self.family.offspring, W, sp.S.One, self._given)

    @cached_property
    def starting(self) -> list[Source]:
        return _in_count(self.family.founders, W, sp.S.One, self._given)

    @cached_property
    def mean_start(self) -> sp.Expr:
        return _mean(self.family.founders, self._given)

    @cached_property
    def variance(self) -> sp.Expr:
        _, first, second = counts.factorial_moments(self.family.offspring, 2)
        return second + first - first**2

    @cached_property
    def span(self) -> sp.Expr:
        return _span(self.family.offspring)

    @property
    def can_rise(self) -> bool:
        return self.family.offspring._support()[1] != 1 and super().can_rise

    def by_offset(self) -> dict[sp.Expr, sp.Expr] | None:
        return _by_residue(self.family.founders, self.span, sp.exp(W))


def _mean(x: Count | TimeLaw, given: sp.Basic) -> sp.Expr:
    """The mean where it is finite, as it is if `given` holds, and elsewhere 0."""
    if not isinstance(x, Law):
        return x
    finite = sp.And(*(set(sp.And.make_args(x._has_moment(1))) - set(sp.And.make_args(given))))
    if finite is sp.false:
        return sp.S.Zero
    mean = counts.mean(x) if isinstance(x, CountLaw) else moment(x, 1)
    return sp.Piecewise((mean, finite), (0, True))


def _scaled(sources: list[Source], copies: sp.Expr, weight: sp.Expr = sp.S.One) -> list[Source]:
    return [x._replace(copies=x.copies * copies, weight=x.weight * weight) for x in sources]


def _in_count(count: Count, argument: sp.Expr, unit: sp.Expr, given: sp.Basic) -> list[Source]:
    """The sources of a count that is worth `unit` a head, and is transformed at `argument`."""
    one, y = sp.S.One, sp.exp(argument)
    if not isinstance(count, CountLaw):
        return []
    if isinstance(count, AtLeastOne):
        share = 1 / (1 - count.prob_zero)
        return _scaled(_in_count(count.count, argument, unit, given), share, share)
    if isinstance(count, CountSum):
        found = []
        for i, part in enumerate(count.parts):
            rest = sp.Mul(*(counts.pgf(x, y) for j, x in enumerate(count.parts) if j != i))
            found += _scaled(_in_count(part, argument, unit, given), one, rest)
        return found
    if not isinstance(count, Arrivals):
        return [Source(count, one, unit, argument, one)]
    rate, batch = count.rate, count.batch
    inside = _scaled(_in_count(batch, argument, unit, given), rate * _mean(count.time, given))
    gain, at = unit * rate * _mean(batch, given), rate * (counts.pgf(batch, y) - 1)
    return [*inside, Source(count.time, one, gain, at, one)]


def _span(count: Count) -> sp.Expr:
    """The greatest common divisor of the values of a count."""
    if isinstance(count, AtLeastOne):
        return _span(count.count)
    if isinstance(count, Arrivals):
        return _span(count.batch)
    if isinstance(count, CountSum):
        return common_span(map(_span, count.parts))
    return count._span() if isinstance(count, CountLaw) else abs(count) or sp.oo


def _by_residue(count: Count, period: sp.Expr, y: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """E[y^X] split by X modulo `period`, under one value of X from each class."""
    if not isinstance(count, CountLaw):
        return {count if period != 1 else sp.S.Zero: y**count}
    if period == 1 or _divides(period, count):
        return {sp.S.Zero: count._pgf(y)}
    if isinstance(count, CountSum):
        found = {sp.S.Zero: sp.S.One}
        for part in count.parts:
            if (own := _by_residue(part, period, y)) is None:
                return None
            before, found = found, {}
            for (i, a), (j, b) in ((p, q) for p in before.items() for q in own.items()):
                found[i + j] = found.get(i + j, 0) + a * b
        return found
    low, high = count._support()
    if (high - low).is_Integer and high - low < _MOST_TERMS:
        terms = ((low + i, count._pmf(low + i)) for i in range(high - low + 1))
        return {j: p * y**j for j, p in terms if p != 0}
    if not period.is_Integer or period > _MOST_TERMS:
        return None
    roots = [sp.exp(2 * sp.pi * sp.I * k / period) for k in range(period)]
    return {
        sp.Integer(j): sp.Add(*(count._pgf(root * y) / root**j for root in roots)) / period
        for j in range(period)
    }


def _divides(period: sp.Expr, count: CountLaw) -> bool:
    try:
        return bool(tidy(_span(count) / period).is_integer)
    except NotComputableError:
        return False
