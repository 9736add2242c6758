"""The branching process whose jobs are the routes of a network's customers."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation
from busysym.distributions import Binomial
from busysym.distributions.law import Law
from busysym.processes.branching import counts
from busysym.processes.branching.moments import counted_moment
from busysym.processes.branching.process import BranchingProcess
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.network import laws, steps
from busysym.processes.network.route import Route
from busysym.processes.network.routing import entries
from busysym.processes.network.work import Work
from busysym.processes.notation import Orders
from busysym.processes.process import Model


class NetworkProcess(BranchingProcess):
    """M/G/1 that serves each customer to the end at once, and counts the services too."""

    job: Route
    start: Route

    def law(self, queue: Model, name: str) -> Law:
        if name == "duration":
            return laws.NetworkDuration(queue)
        if name == "served":
            return laws.NetworkServed(queue)
        if name == "services":
            is_simple = len(self.job.work.entry) == 1 or not any(entries(self.job.work.routing))
            return laws.RepeatedServices(queue) if is_simple else laws.RoutedServices(queue)
        return super().law(queue, name)

    def load_laws(self) -> list[Law]:
        return list(self.job.work.services)

    def laws(self) -> list[Law]:
        return list(dict.fromkeys([*self.load_laws(), *self.start.work.services]))

    def starting_with(self, work: Work) -> NetworkProcess:
        """The same process, from one customer who brings `work`."""
        return NetworkProcess(self.rate, self.job, Route(self.service, first=work))

    def from_each_queue(self) -> list[NetworkProcess]:
        """The processes that start at each of the queues that are visited."""
        work = self.job.work
        return [
            self.starting_with(Work.at(i, work.services, work.routing))
            for i in range(len(work.entry))
        ]

    def family(self, name: str) -> FamilyTree:
        is_routed = name == "services" and any(entries(self.job.work.routing))
        return self._services if is_routed else self.customers

    @cached_property
    def _services(self) -> FamilyTree:
        """In one queue, a service's children are the arrivals and perhaps one more service."""
        (service,), ((again,),) = self.job.work.services, self.job.work.routing
        return FamilyTree(counts.added(Binomial(1, again), self.arrivals(service)))

    def joint_moment(self, orders: Orders) -> sp.Expr:
        if "services" not in orders:
            return super().joint_moment(orders)
        return tidy(counted_moment(self, orders), self._form(orders.total))

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return steps.joint_moment(queue, orders, self.joint_moment(orders))
