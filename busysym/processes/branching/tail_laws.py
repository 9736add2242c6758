"""What the duration and the counts of a branching process say of their tails."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from busysym.display import Derivation
from busysym.processes.branching import tail_steps
from busysym.processes.branching.tails import Tail
from busysym.processes.branching.walks import ProgenyWalk, WorkWalk
from busysym.processes.measure import BusyLaw


class WalkTail(BusyLaw[Any]):
    """The hooks of the tail, for the duration of a `JobTree` or a count that has a `family`."""

    @cached_property
    def _tail(self) -> Tail:
        if self.name == "duration":
            return Tail(WorkWalk(self.process), self)
        return Tail(ProgenyWalk(self.process.family(self.name)), self)

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return self._tail.asymptote(x)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return tail_steps.derive(self._tail, self, x)

    def _abscissa(self) -> sp.Expr:
        return self._tail.abscissa

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self._tail.has_mgf(x)

    def _tail_index(self) -> sp.Expr:
        return self._tail.index()

    def _is_insensitive(self) -> sp.Basic:
        if self._tail.regime != "heavy":
            return sp.S(self._tail.regime == "critical")
        return sp.And(*(law._is_insensitive() for law, _ in self._tail.large))
