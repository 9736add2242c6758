"""The process of G/M/1, with its laws."""

from __future__ import annotations

import sympy as sp

from busysym.display import Derivation
from busysym.distributions.law import Law
from busysym.processes.notation import Orders
from busysym.processes.process import Model
from busysym.processes.renewal import laws, moments, passage, steps
from busysym.processes.renewal.stream import Stream

_LAWS = (laws.RenewalDuration, laws.RenewalServed, laws.RenewalIdle, laws.RenewalCycle)


class RenewalProcess(Stream):
    """The busy period of one exponential server that a renewal process feeds."""

    def law(self, queue: Model, name: str) -> Law:
        return next(law for law in _LAWS if law.name == name)(queue)

    def prob_overloaded_ends(self) -> sp.Expr:
        return passage.prob_overloaded_ends(self)

    def joint_moment(self, orders: Orders) -> sp.Expr:
        return moments.exact_moment(self, orders)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return steps.of_moment(queue, orders)
