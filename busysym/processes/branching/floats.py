"""Which method gives the numbers of each law of the branching process. It imports NumPy."""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np
import sympy as sp

from busysym.algebra.shapes import shape
from busysym.distributions.count import CountLaw
from busysym.distributions.floats import atoms
from busysym.distributions.gamma import gamma_in_floats
from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric.agreement import sign
from busysym.numeric.floats import compound, progeny
from busysym.numeric.floats.atoms import Atoms, Stepped
from busysym.numeric.floats.compound import Compound, Generating
from busysym.numeric.floats.law import Array, FloatLaw
from busysym.numeric.floats.long_counts import LongCount
from busysym.numeric.floats.times import Summed, Time
from busysym.numeric.functions.gamma import GammaTransform
from busysym.processes.branching import atomic, counts
from busysym.processes.branching.atomic import Atomic
from busysym.processes.branching.duration import DelayCycle, GammaCycle, prob_ends, root_complement
from busysym.processes.branching.duration_atoms import AtomicCycle, ConstantCycle
from busysym.processes.branching.exponential import exponential_rate
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.tree import JobTree
from busysym.processes.branching.vacation_floats import AtomicUntilArrival, UntilArrival
from busysym.processes.branching.waiting import Lead, Occupancy

_NEGLIGIBLE = 1e-17  # the probability that a table of a count may leave out


class TimeParts(NamedTuple):
    """A time in floats, the part of it that sits on single points, and whether that is all."""

    whole: Time
    points: Atomic | None
    is_pure: bool

    @property
    def law(self) -> Time:
        if self.points is not None and self.is_pure:
            return self.points
        self.whole.atoms = self.points
        return self.whole


def split(law: TimeLaw) -> TimeParts:
    """`law` in floats, with its atoms."""
    whole = law._numeric()
    is_pure = isinstance(whole, Stepped)
    if isinstance(points := whole if is_pure else whole.atoms, Atomic):
        return TimeParts(whole, points, is_pure)
    masses = law._point_masses()
    if is_pure and not isinstance(whole, Atoms):
        return TimeParts(whole, Atomic(whole, [law._span()], None), True)
    if not masses:
        return TimeParts(whole, None, False)
    table = whole if isinstance(whole, Atoms) else atoms(masses)
    return TimeParts(whole, atomic.listed(table, masses), is_pure or table.mass == 1)


def generating(count: counts.Count) -> Generating:
    """`count` in floats."""
    if not isinstance(count, CountLaw):
        return compound.Fixed(int(count))
    if isinstance(count, counts.Arrivals):
        time, batch = count.time._numeric(), generating(count.batch)
        return compound.PoissonArrivals(number(count.rate), time, batch)
    if isinstance(count, counts.AtLeastOne):
        return compound.Positive(cast(compound.PoissonArrivals, generating(count.count)))
    if isinstance(count, counts.CountSum):
        return compound.Total([*map(generating, count.parts)])
    law = count._numeric()
    if law.low == law.high:
        return compound.Fixed(int(law.low))
    try:
        span = int(count._span())
    except NotComputableError:
        span = 1
    has_mean = count._has_moment(1) is sp.true
    return compound.Given(law, span, number(counts.mean(count)) if has_mean else law.scale)


def _job(job: Job, service: TimeParts) -> TimeParts:
    """The time of `job`, from that of an ordinary service."""
    lead = None if job.lead is None else split(job.lead)
    if lead is not None and job.others == 0:
        return lead
    found = _repeated(generating(job.others), service)
    if lead is None:
        return found
    a, b = lead.whole.gamma, found.whole.gamma
    if a and b and a[1] == b[1]:
        return TimeParts(gamma_in_floats(a[0] + b[0], a[1]), None, False)
    points = lead.points and found.points and atomic.added(lead.points, found.points)
    return TimeParts(Summed([lead.whole, found.whole]), points, lead.is_pure and found.is_pure)


def _repeated(count: Generating, term: TimeParts) -> TimeParts:
    if not count.span and count.low == 1:
        return term
    if not count.span and count.low and (gamma := term.whole.gamma):
        return TimeParts(gamma_in_floats(count.low * gamma[0], gamma[1]), None, False)
    points = term.points and atomic.compound(count, term.points)
    if points is None and not count.low and (empty := count.table(1).value[0]):
        points = atomic.instant(empty)
    return TimeParts(Compound(count, term.whole), points, term.is_pure)


def _mass(tree: JobTree, job: Time, start: Time) -> float:
    """The probability that the period ends."""
    if job.mass == 1 and tree.load_is(sp.Le) is sp.true:
        return start.mass
    return prob_ends(number(tree.rate), job, start)


def _is_constant(job: Job) -> bool:
    laws = [job.service] * (job.others != 0) + ([] if job.lead is None else [job.lead])
    return not isinstance(job.others, CountLaw) and all(len({*x._support()}) == 1 for x in laws)


def _delay_cycle(tree: JobTree) -> TimeParts:
    service = split(tree.service)
    job = _job(tree.job, service)
    start = job if tree.start == tree.job else _job(tree.start, service)
    rate, mass = number(tree.rate), _mass(tree, job.whole, start.whole)

    def later(order: float, founders: float) -> FloatLaw:
        return progeny.closed_form(number(tree.load), number(tree.slack), order, founders, mass)

    a, b = job.whole.gamma, start.whole.gamma
    if a and b and a[1] == b[1]:
        times = gamma_in_floats(*a), gamma_in_floats(*b)
        return TimeParts(GammaCycle(rate, *times, later(a[0], b[0] / a[0])), None, False)
    whole, is_pure = DelayCycle(rate, job.whole, start.whole, mass), job.is_pure and start.is_pure
    if start.points is None or not start.points.lengths:
        return TimeParts(whole, start.points, start.is_pure)
    if job.points is None or not job.points.lengths:
        # Nobody who brings any work may come.
        busy = rate * (1 - job.points.mass if job.points else 1)
        return TimeParts(whole, atomic.undisturbed(start.points, busy), is_pure)
    if _is_constant(tree.job) and _is_constant(tree.start):
        count = later(math.inf, start.whole.low / job.whole.low)
        if (constant := ConstantCycle(rate, job.points, start.points, count)).lattice:
            return TimeParts(whole, constant, True)
    mass = mass if is_pure else prob_ends(rate, job.points, start.points)
    jobs = int(tree.initial or 0)
    return TimeParts(whole, AtomicCycle(rate, job.points, start.points, jobs, mass), is_pure)


def duration(tree: JobTree) -> Time:
    """The duration."""
    return _delay_cycle(tree).law


def idle(tree: JobTree) -> Time:
    """The idle time of a server who takes vacations."""
    assert tree.vacation is not None
    vacation = split(tree.vacation)
    return _until_arrival(number(tree.rate), vacation, vacation)


def cycle(tree: JobTree) -> Time:
    """Those vacations and the period after them."""
    assert tree.vacation is not None
    return _until_arrival(number(tree.rate), split(tree.vacation), _delay_cycle(tree.from_vacation))


def _until_arrival(rate: float, vacation: TimeParts, last: TimeParts) -> Time:
    whole = UntilArrival(rate, vacation.whole, last.whole)
    if vacation.points is None or last.points is None or not last.points.lengths:
        return whole
    points = AtomicUntilArrival(rate, vacation.points, last.points)
    return TimeParts(whole, points if points.mass > 1e-15 else None, last.is_pure).law


def count(family: FamilyTree) -> FloatLaw:
    """The total progeny: in closed form if the offspring law allows, and else by a table."""
    offspring, founders = generating(family.offspring), generating(family.founders)
    is_finite = offspring.mass == 1 and family.offspring._has_moment(1) is sp.true
    slack = (number(family.slack) if sign(family.slack) != 0 else 0.0) if is_finite else -math.inf
    mass = founders.mass if slack >= 0 else _extinction(offspring, founders)
    mass = 0.0 if offspring.low and founders.low else mass  # One child each has the mean 1.
    low = founders.low + family.extra
    if founders.low and not founders.span and (found := _stable_family(family, offspring)):
        order, step = found
        load = number(1 - family.slack)
        later = progeny.closed_form(load, slack, order * step, founders.low / step, mass)
    else:
        later = table = _LongProgeny(offspring, founders, mass, slack)
        step = table.step
    return _Progeny(later, low, step, offspring, founders)


class _Progeny(progeny.Spaced):
    """With its transform, which another model needs if this count is one of its parts."""

    has_complement = True

    def __init__(
        self, later: FloatLaw, low: int, step: int, offspring: Generating, founders: Generating
    ) -> None:
        super().__init__(later, low, step)
        self._offspring, self._founders, self._extra = offspring, founders, low - founders.low

    def complement(self, s: Array) -> Array:
        own = -np.expm1(-self._extra * s)
        return own + (1 - own) * _progeny_complement(self._offspring, self._founders, s)

    def transform(self, s: Array) -> Array:
        return 1 - self.complement(s)


class _LongProgeny(LongCount, progeny.ProgenyTable):
    """Where a heavy tail leaves no saddle point, the curve takes over from the table."""

    has_complement = True

    @property
    def _shift(self) -> float:  # type: ignore[override]
        return self._founders.low / self.step

    def complement(self, s: Array) -> Array:
        return _progeny_complement(self._offspring, self._founders, s / self.step)

    def transform(self, s: Array) -> Array:
        return 1 - self.complement(s)

    def _is_past_table(self, n: Array) -> Array:
        if not (is_past := super()._is_past_table(n)).any():
            return is_past
        return is_past & bool(not (self._offspring.low or self._far) and self._meets_table)


def _progeny_complement(offspring: Generating, founders: Generating, s: Array) -> Array:
    """1 - E[exp(-sN)] for the total progeny N."""

    def line(u: Array, gap: Array) -> Array:
        # 1 - z a(1 - u), where `gap` is 1 - z.
        return gap + (1 - gap) * offspring.complement(u)

    return founders.complement(root_complement(line, 1.0, np.zeros_like(s), 0.0, -np.expm1(-s)))


def _extinction(offspring: Generating, founders: Generating) -> float:
    """The probability that a supercritical process dies out."""
    with np.errstate(all="ignore"):
        u = root_complement(offspring.complement, 1.0, np.zeros(1, complex))
        if (rest := founders.complement(u)[0].real) < 0.5:
            return min(1 - rest, 1 - 2.0**-53)
        root = 1 - u if u[0].real > 0.5 or offspring.low else None
        # A small root has lost digits in 1 - u, and the generating function gives them back.
        for _ in range(0 if root is None else 60):
            root = offspring.pgf(root)
        return founders.pgf(1 - u if root is None else root)[0].real


def _stable_family(family: FamilyTree, offspring: Generating) -> tuple[float, int] | None:
    """The `shape` of `progeny.closed_form`, and the size of the groups in which children come."""
    if isinstance(offspring, compound.PoissonArrivals):
        time, batch = offspring.time, offspring.batch
        order = time.gamma[0] if time.gamma else math.inf * (0 < time.low == time.high)
        return (order, batch.low) if order > 0 and not batch.span else None
    s = sp.Dummy("s", positive=True)
    if not offspring.span or offspring.low:
        return None
    pgf = family.offspring._pgf(1 - s)
    if isinstance(pgf, GammaTransform) and not pgf.args[1].diff(s).has(s):
        return number(pgf.args[0]), 1
    return None if (found := shape(pgf, s)) is None else (number(found.order) or math.inf, 1)


def waiting(tree: JobTree) -> Time:
    """The total waiting."""
    return _occupancy(tree, 1)


def area(tree: JobTree) -> Time:
    """The total time that customers are present."""
    return _occupancy(tree, 0)


def _occupancy(tree: JobTree, spared: int) -> Time:
    start, rates = tree.start, []
    for time in filter(None, (tree.service, start.lead)):
        if (rate := exponential_rate(time)) is None:
            raise NotComputableError(
                f"the law of the {'total waiting' if spared else 'area'} is known only for "
                f"exponential times, not for {time!r}; its moments are known for any"
            )
        rates.append(number(rate))
    service = split(tree.service)
    job, present = _job(tree.job, service).whole, generating(start.others)
    lead = Lead(rates[1], int(start.first is not None and not spared)) if start.lead else None
    batch = _whole_table(generating(tree.job.count), "a batch")
    batch = np.append(np.zeros(generating(tree.job.count).low - 1), batch)
    mass = _mass(tree, job, _job(start, service).whole)
    arguments = present.low, _whole_table(present, "the start"), lead, spared, mass
    return Occupancy((number(tree.rate), rates[0]), job, batch, *arguments)


def _whole_table(count: Generating, what: str) -> Array:
    """The probabilities of `count` from its least value on, as far as they matter."""
    size = 16
    while True:
        table = count.table(size).value
        if table.sum() > 1 - 1e-13 and table[size // 2 :].sum() < _NEGLIGIBLE:
            return table[: np.flatnonzero(np.cumsum(table[::-1])[::-1] > _NEGLIGIBLE)[-1] + 1]
        check_limit("capacity", size // 2, f"the number of customers in {what}", "use the moments")
        size *= 2
