"""The Galton-Watson process, which has individuals and generations but no clock."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from busysym.display import Derivation
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law
from busysym.processes.branching import counts
from busysym.processes.branching.count_law import TotalProgeny
from busysym.processes.branching.counts import Count
from busysym.processes.branching.generations import Generations
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.notation import Orders
from busysym.processes.process import Model, Process


class GaltonWatson(Process):
    """`founders`, each of whom has `offspring`, as each of those has in turn."""

    offspring: CountLaw
    founders: Count

    def __init__(self, offspring: CountLaw, founders: Count) -> None:
        self._set(offspring=offspring, founders=founders)

    @cached_property
    def _family(self) -> FamilyTree:
        return FamilyTree(self.offspring, self.founders)

    def family(self, name: str) -> FamilyTree:
        return self._family

    def law(self, queue: Model, name: str) -> Law:
        return TotalProgeny(queue, name) if name == "size" else Generations(queue)

    def load_laws(self) -> list[Law]:
        return [self.offspring]

    def offered_load(self) -> sp.Expr:
        return sp.oo if self.offspring._has_moment(1) is sp.false else counts.mean(self.offspring)

    def prob_overloaded_ends(self) -> sp.Expr:
        return self._family.prob_supercritical_ends()

    def prob_finite(self) -> sp.Expr:
        # One child each has the mean 1, and yet never ends.
        lives_on = sp.Eq(self.offspring._at_zero(), 0)
        if lives_on is sp.false or self.offspring._support()[1] != 1:
            return super().prob_finite() if lives_on is not sp.true else sp.S.Zero
        return sp.Piecewise((0, lives_on), (1, True))

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return TotalProgeny(queue, "size")._derive_moment(orders.total)
