"""The duration, the total waiting and the number served in an M/G/1 busy period."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import poisson_coefficient, shape
from busysym.algebra.ring import tidy
from busysym.display import Derivation
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.processes.branching import steps
from busysym.processes.branching.equation import branching_root, exponential_rate
from busysym.processes.branching.exponential import duration_density
from busysym.processes.branching.series import atom_series, gamma_series
from busysym.processes.branching.terms import Orders
from busysym.processes.measure import BusyCount, BusyTime

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time
    from busysym.queues.mg1 import MG1  # noqa: F401

# Atoms of a service time, up to which the duration's law is written with a sum for each.
_NESTED_SUMS = 4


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

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        rate, service, r = self.queue.arrival_rate, self.queue.service, self.queue.initial
        s = sp.Dummy("s", positive=True)
        if (found := shape(service._lst(s), s)) is not None and found.order != 0:
            return gamma_series(rate, found, r, t, integrations)
        if set(masses := service._point_masses()) <= {0}:
            return super()._inverted(t, integrations)
        is_pure = sp.Add(*masses.values()) == 1
        if integrations:
            if is_pure and len(masses) <= _NESTED_SUMS:
                return atom_series(rate, masses, r, t, 1)
            return super()._inverted(t, 1)
        if len(masses) > _NESTED_SUMS:
            raise NotComputableError(
                f"{self!r} has too many atoms to write its pdf; use cdf(), or to_scipy().pdf for "
                "the density between them"
            )
        spikes = atom_series(rate, masses, r, t, 0)
        if is_pure:
            return spikes
        # Between the atoms, the windowed series does not see them.
        return spikes + super()._inverted(t, 0)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.queue.initial * self.queue.service._support()[0], sp.oo

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        masses = self.queue.service._point_masses()
        return {sp.S.Zero: masses[0] ** self.queue.initial} if set(masses) == {0} else {}

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats

        return floats.duration(self.queue)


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

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        queue = self.queue
        if (service_rate := exponential_rate(queue.service)) is None:
            return {}
        alone = tidy(service_rate / (queue.arrival_rate + service_rate))
        chance = sp.Piecewise((alone, sp.Eq(queue.initial, 1)), (0, True))
        return {sp.S.Zero: chance} if chance != 0 else {}

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats

        return floats.waiting(self.queue)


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

    def _numeric(self) -> FloatLaw:
        from busysym.processes.branching import floats

        return floats.served(self.queue)
