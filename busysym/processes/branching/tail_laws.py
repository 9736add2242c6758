"""What the duration and the counts of a branching process say of their tails."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from busysym.display import Derivation
from busysym.processes.branching import tail_steps
from busysym.processes.branching.tails import Tail
from busysym.processes.branching.walks import FallingWalk, ProgenyWalk, WorkWalk
from busysym.processes.measure import BusyLaw


class WalkTail(BusyLaw[Any]):
    """The hooks of the tail, for the duration of a `JobTree` or a count that has a `family`."""

    def _walk(self) -> FallingWalk:
        if self.name == "duration":
            return WorkWalk(self.process)
        return ProgenyWalk(self.process.family(self.name))

    @cached_property
    def _tail(self) -> Tail:
        return Tail(self._walk(), self)

    @property
    def _only_falls(self) -> bool:
        """Whether nobody has two children, so that the transform has no root to branch."""
        return self._tail.regime == "light" and not self._tail.walk.can_rise

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return super()._tail_asymptotic(x) if self._only_falls else self._tail.asymptote(x)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        if self._only_falls:
            return super()._derive_tail_asymptotic(x)
        return tail_steps.derive(self._tail, self, x)

    def _abscissa(self) -> sp.Expr:
        return super()._abscissa() if self._only_falls else self._tail.abscissa

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return super()._has_mgf(x) if self._only_falls else self._tail.has_mgf(x)

    def _tail_index(self) -> sp.Expr:
        return self._tail.index()

    def _is_insensitive(self) -> sp.Basic:
        if self._tail.regime != "heavy":
            return sp.S(self._tail.regime == "critical")
        return sp.And(*(law._is_insensitive() for law, _ in self._tail.large))
