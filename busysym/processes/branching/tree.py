"""The branching process of a single server: its data, and its functional equation.

Jobs come at the Poisson rate λ. Each that comes during a job's time T starts a busy period of its
own, so the period of one job has the transform

    g = E[z^V exp(-θT)],    θ = s + λ - λg,

and a period that begins with another job, the start, has that job's transform at θ.
"""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.distributions.law import Law, TimeLaw, moment
from busysym.processes.branching import counts
from busysym.processes.branching.counts import Arrivals
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.root import fixed_point, with_root
from busysym.processes.process import Process


class JobTree(Process):
    """Jobs like `job` arrive at `rate`, and the period begins with `start`, by default one job.

    The ordinary customers of both have the same service time, and `job` has no `first` or `setup`.
    If the start is those who came during the last of the server's vacations, `vacation` is the
    length of one; the start's count already holds its effect on the period.
    """

    rate: sp.Expr
    job: Job
    start: Job
    vacation: TimeLaw | None

    def __init__(
        self, rate: sp.Expr, job: Job, start: Job | None = None, vacation: TimeLaw | None = None
    ) -> None:
        self._set(rate=rate, job=job, start=start or job, vacation=vacation)

    @property
    def service(self) -> TimeLaw:
        """The service time of an ordinary customer."""
        return self.job.service

    @property
    def initial(self) -> sp.Expr | None:
        """r, if the period is that of r ordinary jobs, and so has the transform g^r."""
        if self.start == self.job:
            return sp.S.One
        is_plain = self.job.is_single and self.start.lead is None
        return self.start.count if is_plain and isinstance(self.start.count, sp.Expr) else None

    def load_laws(self) -> list[Law]:
        return [x for x in self.job._components() if isinstance(x, Law)]

    def laws(self) -> list[Law]:
        own = (x for x in (*self.start._components(), self.vacation) if isinstance(x, Law))
        return list(dict.fromkeys([*self.load_laws(), *own]))

    def offered_load(self) -> sp.Expr:
        if any(law._has_moment(1) is sp.false for law in self.load_laws()):
            return sp.oo
        return self.rate * counts.mean(self.job.count) * moment(self.service, 1)

    def root(self, s: sp.Expr, **marks: sp.Expr) -> sp.Expr:
        """g, with a mark for each count by its name."""
        g = sp.Dummy("g")
        return fixed_point(self.job.transform(s + self.rate * (1 - g), marks), g, self.rate)

    def from_root(self, g: sp.Expr, s: sp.Expr, **marks: sp.Expr) -> sp.Expr:
        """The transform of the period, in terms of g."""
        if self.start == self.job:
            return g

        def whole(w: sp.Expr) -> sp.Expr:
            theta = s + self.rate - self.rate * w  # so that the rate cancels from a surd or from W
            return self.start.transform(theta, marks, w if self.job.is_single else None)

        return with_root(whole, g)

    def transform(self, s: sp.Expr, **marks: sp.Expr) -> sp.Expr:
        """E[exp(-sU) z^N], as in `transform(s, served=z)`."""
        return self.from_root(self.root(s, **marks), s, **marks)

    @cached_property
    def from_vacation(self) -> JobTree:
        """The delay cycle that has one vacation for its work."""
        return JobTree(self.rate, self.job, Job(self.service, sp.S.Zero, setup=self.vacation))

    def arrivals(self, time: TimeLaw) -> Arrivals:
        """The number of customers who come during `time`."""
        return Arrivals(self.rate, time, self.job.count)

    @cached_property
    def customers(self) -> FamilyTree:
        """The number served: a customer's children are those who come during its service."""
        start = self.start
        early = sp.S.Zero if start.lead is None else self.arrivals(start.lead)
        founders = counts.added(start.others, early)
        return FamilyTree(self.arrivals(self.service), founders, int(start.first is not None))

    def family(self, name: str) -> FamilyTree:
        """The count `name`, as the total progeny of a Galton-Watson process."""
        return self.customers

    def prob_overloaded_ends(self) -> sp.Expr:
        return self.customers.prob_supercritical_ends()

    def prob_finite(self) -> sp.Expr:
        # The start may itself be a period that never ends.
        certain, ends = self.load_is(sp.Le), self.start.time._mass()
        if certain is sp.true:
            return ends
        return sp.Piecewise((ends, certain), (self.prob_overloaded_ends(), True))

    @cached_property
    def stability(self) -> sp.Basic:
        return sp.And(self.load_is(sp.Lt), self.start.time._conditions())
