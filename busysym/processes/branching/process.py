"""The branching process of a single server, with the law of each measure."""

from __future__ import annotations

import sympy as sp

from busysym.distributions import Exponential
from busysym.distributions.law import Law
from busysym.processes.branching import laws
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.tree import JobTree
from busysym.processes.process import Model

_LAWS = {"duration": laws.Duration, "served": laws.Served, "waiting": laws.Waiting}


class BranchingProcess(JobTree):
    """What a queue with Poisson arrivals, one server and room for all declares."""

    def law(self, queue: Model, name: str) -> Law:
        return _LAWS[name](queue)


def mm1_process(
    arrival_rate: sp.Expr, service_rate: sp.Expr, initial: sp.Expr = sp.S.One
) -> BranchingProcess:
    """The process of M/M/1, also for a queue that is M/M/1 in disguise."""
    service = Exponential(service_rate)
    return BranchingProcess(arrival_rate, Job(service), Job(service, initial))
