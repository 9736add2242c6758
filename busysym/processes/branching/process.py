"""The branching process of a single server, with the law of each measure."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from busysym.display import Derivation
from busysym.distributions import Erlang, Exponential
from busysym.distributions.law import Law, TimeLaw
from busysym.processes.branching import moment_steps, workload
from busysym.processes.branching.count_law import TotalProgeny
from busysym.processes.branching.counts import added
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.laws import BranchingCycle, BranchingDuration, TimeSpent
from busysym.processes.branching.tree import JobTree
from busysym.processes.branching.vacations import AfterVacations
from busysym.processes.idle import Idle
from busysym.processes.notation import Orders
from busysym.processes.process import Model

if TYPE_CHECKING:
    from busysym.processes.levels.jumps import Jumps


class BranchingProcess(JobTree):
    """What a queue with Poisson arrivals, one server and room for all declares."""

    def law(self, queue: Model, name: str) -> Law:
        from busysym.processes.levels.maximum import Maximum

        if name in ("idle", "cycle"):
            if self.vacation is not None:
                return AfterVacations(queue, name)
            return Idle(queue) if name == "idle" else BranchingCycle(queue)
        if name == "maximum":
            return Maximum(queue)
        if name in ("waiting", "area"):
            return TimeSpent(queue, name)
        return BranchingDuration(queue) if name == "duration" else TotalProgeny(queue, name)

    @cached_property
    def idle_time(self) -> TimeLaw:
        """The wait for one job, or for the fixed number of single customers who start a period."""
        if self.start.count == self.job.count:
            return Exponential(self.rate)
        return Erlang(self.start.count, self.rate)

    @cached_property
    def jumps(self) -> Jumps:
        """The number present as each service ends, which the maximum is found from."""
        from busysym.processes.levels.jumps import Jumps

        start = self.start
        early = sp.S.Zero if start.lead is None else self.arrivals(start.lead)
        return Jumps(
            self.arrivals(self.service), added(start.count, early), start.first is not None
        )

    def joint_moment(self, orders: Orders) -> sp.Expr:
        return workload.joint_moment(self, orders)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return moment_steps.by_workload(queue, self, orders)


def mm1_process(
    arrival_rate: sp.Expr, service_rate: sp.Expr, initial: sp.Expr = sp.S.One
) -> BranchingProcess:
    """The process of M/M/1, also for a queue that is M/M/1 in disguise."""
    service = Exponential(service_rate)
    return BranchingProcess(arrival_rate, Job(service), Job(service, initial))
