"""The law of a count that is the total progeny of a Galton-Watson process."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import sympy as sp

from busysym.display import Derivation
from busysym.processes.branching import count_steps, moment_steps, transform_steps
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.tail_laws import WalkTail
from busysym.processes.measure import BusyCount

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class _HasFamilies(Protocol):
    def family(self, name: str) -> FamilyTree: ...


class TotalProgeny(WalkTail, BusyCount[_HasFamilies]):
    """The number served, or the size of an outbreak. The process gives its `family`."""

    @property
    def family(self) -> FamilyTree:
        return self.process.family(self.name)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.family.least, sp.oo

    def _moment(self, k: int) -> sp.Expr:
        return self.family.moment(k)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        if k.is_Integer:
            return self.family.moment(int(k), falling=True)
        return self.family.moment_of_any_order(k, falling=True)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.family.moment_of_any_order(k)

    def _derive_moment(self, k: int) -> Derivation:
        return moment_steps.of_count(self.queue, self.name, self.family, k)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        return self.family.pmf(n)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return count_steps.of_probability(self.queue, self.name, self.family, n)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.family.pgf(z)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return transform_steps.of_generating_function(self.queue, self.name, self.family, z)

    def _numeric(self) -> FloatLaw:
        from busysym.processes.branching import floats

        return floats.count(self.family)
