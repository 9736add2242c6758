"""Where a network's laws differ from those of any branching process."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.shapes import shape
from busysym.display import Derivation
from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw, moment
from busysym.limits import check_limit
from busysym.processes.branching.count_law import TotalProgeny
from busysym.processes.branching.laws import BranchingDuration
from busysym.processes.branching.tail_laws import WalkTail
from busysym.processes.measure import BusyCount
from busysym.processes.network import equations, services_steps, steps
from busysym.processes.network.probabilities import ServedProbability, ServicesProbability
from busysym.processes.network.routing import ordinal
from busysym.processes.network.walk import ServicesWalk
from busysym.processes.network.work import Work

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class NetworkDuration(BranchingDuration):
    """The length U of the busy period. Its derivations begin with the work of one customer."""

    start: int | None = None

    def _derive_moment(self, k: int) -> Derivation:
        found = super()._derive_moment(k)
        return steps.as_single_queue(self.queue, self.name, k, found, self.start)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return steps.introduced(self.queue, super()._derive_lst(s), self.start)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return steps.introduced(self.queue, super()._derive_pdf(t), self.start)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return steps.introduced(self.queue, super()._derive_tail_asymptotic(x), self.start)


class DurationFrom(NetworkDuration):
    """The length of a busy period from one customer at the queue `start`."""

    start: int

    def __init__(self, queue: Any, start: int) -> None:
        self._set(queue=queue, start=start)

    @cached_property
    def process(self) -> Any:
        first = Work.at(self.start, self.queue.service_times, self.queue.routing)
        return self.queue._process.starting_with(first)

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return self.queue._written(write, name) + name(f".duration_from({self.start})")

    def _description(self) -> str:
        return super()._description() + f", from {ordinal(self.start)} queue"

    def _conditions(self) -> sp.Basic:
        return self.process.stability

    def _times(self) -> list[TimeLaw]:
        return self.process.laws()


class NetworkServed(TotalProgeny):
    """The number N of different customers."""

    name = "served"

    @property
    def _is_closed(self) -> bool:
        """Whether the work is of a family that makes each probability a single term."""
        s = sp.Dummy("s", positive=True)
        return shape(self.process.service._lst(s), s) is not None

    def _derive_moment(self, k: int) -> Derivation:
        return steps.as_single_queue(self.queue, self.name, k, super()._derive_moment(k))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        tree, work = self.process, self.process.service
        # At a symbolic n, SymPy would take minutes to work out the derivative of several queues.
        if self._is_closed or len(work.entry) == 1 or (work.is_small and n.is_Integer):
            return super()._pmf(n)
        return ServedProbability(*equations.arguments(tree.rate, work), n)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        if self._is_closed:
            return steps.introduced(self.queue, super()._derive_pmf(n))
        return steps.introduced(self.queue, steps.served_probability(self.queue, n, self._pmf(n)))

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return steps.introduced(self.queue, super()._derive_pgf(z))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return steps.introduced(self.queue, super()._derive_tail_asymptotic(x))


class RepeatedServices(TotalProgeny):
    """The number K of services, when there is one queue or no routing."""

    name = "services"

    def _derive_moment(self, k: int) -> Derivation:
        return steps.with_feedback(self.queue, super()._derive_moment(k))

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.with_feedback(self.queue, super()._derive_pmf(n))

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return steps.with_feedback(self.queue, super()._derive_pgf(z))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return steps.with_feedback(self.queue, super()._derive_tail_asymptotic(x))


class RoutedServices(WalkTail, BusyCount[Any]):
    """The number K of services at several queues: a branching process with a type for each."""

    name = "services"

    def _walk(self) -> ServicesWalk:
        return ServicesWalk(self.process, self.process.service)

    def _span(self) -> sp.Expr:
        return self._tail.walk.span

    def _check_order(self, k: int) -> None:
        super()._check_order(k)
        check_limit("joint_order", k, "the order")

    def _moment(self, k: int) -> sp.Expr:
        tree = self.process
        return equations.moment(tree.rate, tree.service, tree._form(k), self.name, k)

    def _derive_moment(self, k: int) -> Derivation:
        return services_steps.services_moment(self.queue, k, moment(self, k))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        return ServicesProbability(*equations.arguments(self.process.rate, self.process.service), n)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if x.is_Number:
            equations.check_size(int(x), len(self.process.service.entry))
        return super()._cdf(x)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return services_steps.services_probability(self.queue, n, self._pmf(n))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.process.transform(sp.S.Zero, services=z)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return services_steps.services_generating_function(self.queue, z, self._pgf(z))

    def _numeric(self) -> FloatLaw:
        from busysym.processes.network.service_floats import RoutedCount

        return RoutedCount(number(self.process.rate), self.process.service, number(self._mass()))
