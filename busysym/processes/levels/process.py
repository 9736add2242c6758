"""First passage through levels, one at a time, with the law of each measure."""

from __future__ import annotations

from busysym.display import Derivation
from busysym.distributions.law import Law
from busysym.processes.levels import steps
from busysym.processes.levels.chain import COUNTS, BirthDeathChain
from busysym.processes.levels.laws import RewardCount, RewardTime
from busysym.processes.levels.maximum import ChainMaximum
from busysym.processes.notation import Orders
from busysym.processes.process import Model


class BirthDeathProcess(BirthDeathChain):
    """What a queue with exponential times and rates that depend on its length declares."""

    def law(self, queue: Model, name: str) -> Law:
        if name == "maximum":
            return ChainMaximum(queue)
        return (RewardCount if name in COUNTS else RewardTime)(queue, name)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return steps.moment(queue, self, orders)
