"""The process of M/G/∞, with its laws."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.display import Derivation
from busysym.distributions import Exponential
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.pieces import heaviness
from busysym.processes.idle import Cycle, Idle
from busysym.processes.infinite_server import integrals
from busysym.processes.infinite_server.laws import CoverageDuration
from busysym.processes.infinite_server.servers import Servers
from busysym.processes.levels.declarations import servers_process
from busysym.processes.notation import Orders
from busysym.processes.process import Model, Process

_OWN = {"duration": CoverageDuration, "idle": Idle, "cycle": Cycle}


class InfiniteServerProcess(Servers):
    """The busy period of endless servers. With exponential service it is also a birth-death one."""

    @cached_property
    def idle_time(self) -> TimeLaw:
        return Exponential(self.rate)

    @cached_property
    def levels(self) -> Process:
        return servers_process(self.rate, self.service_rate, sp.oo)

    def carrier(self, name: str) -> Process:
        return self if name in _OWN else self.levels

    def law(self, queue: Model, name: str) -> Law:
        return _OWN[name](queue) if name in _OWN else self.levels.law(queue, name)

    def joint_moment(self, orders: Orders) -> sp.Expr:
        return self.levels.joint_moment(orders)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return self.levels.derive_joint_moment(queue, orders)

    def prob_finite(self) -> sp.Expr:
        if self.service._has_moment(1) is sp.true:
            return sp.S.One
        # The system empties again and again unless the time that it spends empty is finite.
        weight = sp.piecewise_fold(self.rate * heaviness(self.service))
        cases = weight.args if isinstance(weight, sp.Piecewise) else [(weight, sp.true)]
        certain = sp.Or(*(holds & (x <= 1) for x, holds in cases))
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (1 - 1 / (self.rate * integrals.time_empty(self)), True))
