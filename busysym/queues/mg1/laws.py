"""The duration, the total waiting and the number served in an M/G/1 busy period."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import poisson_coefficient
from busysym.display import Derivation
from busysym.limits import check_limit
from busysym.queues.busy import BusyCount, BusyTime
from busysym.queues.mg1 import steps
from busysym.queues.mg1.branching import branching_root, exponential_rate
from busysym.queues.mg1.exponential import duration_density
from busysym.queues.mg1.terms import Orders

if TYPE_CHECKING:
    from busysym.numeric.laws.kernel import Kernel
    from busysym.numeric.laws.times import Time
    from busysym.queues.mg1.model import MG1  # noqa: F401


class Duration(BusyTime["MG1"]):
    """The length U of the busy period. Its transform is g^r, where g = h(s + λ - λg)."""

    name = "duration"

    def _moment(self, k: int) -> sp.Expr:
        return self.queue._joint_moment(Orders(duration=k))

    def _derive_moment(self, k: int) -> Derivation:
        return steps.by_inversion(self.queue, self.name, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        queue = self.queue
        return branching_root(queue.arrival_rate, queue.service, s, sp.S.One) ** queue.initial

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        queue = self.queue
        if (service_rate := exponential_rate(queue.service)) is None:
            return super()._pdf(t)
        return duration_density(queue.arrival_rate, service_rate, queue.initial, t)

    def _numeric(self) -> Time:
        from busysym.queues.mg1 import kernels

        return kernels.duration(self.queue)


class Waiting(BusyTime["MG1"]):
    """The total time Z that the customers of the busy period spend in line."""

    name = "waiting"

    def _check_order(self, k: int) -> None:
        check_limit("joint_order", k, "the order")

    def _tails_allow(self, k: int) -> sp.Basic:
        return super()._tails_allow(Orders(waiting=k).weight)

    def _moment(self, k: int) -> sp.Expr:
        return self.queue._joint_moment(Orders(waiting=k))

    def _form(self, order: int = 0) -> Form:
        return super()._form(Orders(waiting=order).weight)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.by_workload(self.queue, Orders(waiting=k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.queue._joint_lst(s, sp.S.Zero)

    def _numeric(self) -> Time:
        from busysym.queues.mg1 import kernels

        return kernels.waiting(self.queue)


class Served(BusyCount["MG1"]):
    """The number N served: P(N = n) = (r/n) [z^(n - r)] h(λ - λz)^n, Haight's equation (9)."""

    name = "served"

    def _moment(self, k: int) -> sp.Expr:
        return self.queue._joint_moment(Orders(served=k))

    def _derive_moment(self, k: int) -> Derivation:
        return steps.by_inversion(self.queue, self.name, k)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        rate, service, r = self.queue.arrival_rate, self.queue.service, self.queue.initial
        s = bound_symbol("s", n, *self._symbols(), positive=True)
        return poisson_coefficient(service._lst(s), s, rate, n - r, n, r / n, service._form())

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.by_ballot(self.queue, n, self._pmf(n))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        queue = self.queue
        return branching_root(queue.arrival_rate, queue.service, sp.S.Zero, z) ** queue.initial

    def _numeric(self) -> Kernel:
        from busysym.queues.mg1 import kernels

        return kernels.served(self.queue)
