"""First passage through levels, one at a time, with the law of each measure."""

from __future__ import annotations

from functools import cached_property
from typing import ClassVar

import sympy as sp

from busysym.display import Derivation
from busysym.distributions import Erlang, Exponential
from busysym.distributions.convolution import IndependentSum
from busysym.distributions.law import Law, TimeLaw
from busysym.errors import NotComputableError
from busysym.processes.branching.process import BranchingProcess, mm1_process
from busysym.processes.idle import Cycle, Idle
from busysym.processes.levels import steps
from busysym.processes.levels.chain import COUNTS, BirthDeathChain
from busysym.processes.levels.laws import RewardCount, RewardTime
from busysym.processes.levels.linear import Deaths, LinearDuration
from busysym.processes.levels.maximum import ChainMaximum
from busysym.processes.levels.rates import at, listed
from busysym.processes.notation import Orders
from busysym.processes.process import Model, Process


def wait_for(count: sp.Expr, rate: sp.Expr) -> TimeLaw:
    """The time until `count` Poisson arrivals have come."""
    return Exponential(rate) if count == 1 else Erlang(count, rate)


class BirthDeathProcess(BirthDeathChain):
    """What a queue with exponential times and rates that depend on its length declares."""

    def law(self, queue: Model, name: str) -> Law:
        kinds = {"maximum": ChainMaximum, "idle": Idle, "cycle": Cycle}
        if name in kinds:
            return kinds[name](queue)
        if name == "duration" and self.is_linear:
            return LinearDuration(queue, name)
        return (RewardCount if name in COUNTS else RewardTime)(queue, name)

    @property
    def is_linear(self) -> bool:
        """Whether both rates are multiples of the number present."""
        q = self.q
        return not any((at(rule, q) / q).has(q) for rule in (self.births, self.deaths))

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return steps.moment(queue, self, orders)

    @cached_property
    def idle_time(self) -> TimeLaw:
        """The time until the queue holds `initial` again, during which nobody leaves."""
        if (self.is_nested and self.joining is None) or self.births.expr == self.restart:
            return wait_for(self.initial, self.restart)
        rates = [self.restart, *listed(self.births, self.whole_start("the idle time") - 1)]
        if 0 in rates:
            raise NotComputableError(
                f"joining({rates.index(0)}) is 0, so the queue never holds {self.initial} again, "
                "and has no idle time or cycle; give a rule that is positive below initial"
            )
        waits = [wait_for(sp.Integer(rates.count(x)), x) for x in dict.fromkeys(rates)]
        return waits[0] if len(waits) == 1 else IndependentSum(waits)


class ProportionalProcess(BirthDeathProcess):
    """Births are a fixed multiple of deaths, so the levels that it visits are those of M/M/1.

    The branching process carries the measures in `shared`, which cannot tell the two apart.
    """

    shared: ClassVar[tuple[str, ...]] = ("served",)

    @cached_property
    def branching(self) -> BranchingProcess:
        return mm1_process(self.births(sp.S.One), self.deaths(sp.S.One), self.initial)

    def carrier(self, name: str) -> Process:
        return self.branching if name in self.shared else self

    def law(self, queue: Model, name: str) -> Law:
        return Deaths(queue, name) if name == "served" else super().law(queue, name)


class ConstantRatesProcess(ProportionalProcess):
    """M/M/1 in disguise."""

    shared = ("duration", "served", "waiting", "area", "maximum")

    def law(self, queue: Model, name: str) -> Law:
        return self.branching.law(queue, name) if name in self.shared else super().law(queue, name)

    def _is_own(self, orders: Orders) -> bool:
        return any(self.carrier(name) is self for name in orders)

    def joint_moment(self, orders: Orders) -> sp.Expr:
        if self._is_own(orders):
            return super().joint_moment(orders)
        return self.branching.joint_moment(orders)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        if self._is_own(orders):
            return super().derive_joint_moment(queue, orders)
        return self.branching.derive_joint_moment(queue, orders)
