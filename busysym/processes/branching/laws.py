"""The duration of a busy period, and the time that its customers spend in it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.shapes import shape
from busysym.display import Derivation
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.processes.branching import (
    exponential,
    moment_steps,
    occupancy_steps,
    transform_steps,
    workload,
)
from busysym.processes.branching.moments import duration_moment, duration_moment_of_any_order
from busysym.processes.branching.occupancy import joint_transform, prob_no_wait
from busysym.processes.branching.series import (
    MOST_STARTS,
    atom_series,
    atom_tables,
    gamma_series,
    is_atomic,
    is_long_series,
)
from busysym.processes.branching.tail_laws import WalkTail
from busysym.processes.branching.tree import JobTree
from busysym.processes.idle import Cycle
from busysym.processes.inverted import by_inversion, is_past_many_kinks
from busysym.processes.measure import BusyTime
from busysym.processes.notation import Orders

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class BranchingDuration(WalkTail, BusyTime[JobTree]):
    """The length U of the busy period: the start's transform at s + λ - λg, or simply g^r."""

    name = "duration"

    def _tails_allow(self, k: Any) -> sp.Basic:
        return sp.And(*(law._has_moment(k) for law in self.process.laws()))

    def _mass(self) -> sp.Expr:
        return self.process.prob_finite()

    def _moment(self, k: int) -> sp.Expr:
        return duration_moment(self.process, k)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return duration_moment_of_any_order(self.process, k)

    def _derive_moment(self, k: int) -> Derivation:
        return moment_steps.of_duration(self.queue, self.process, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.process.transform(s)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return transform_steps.of_transform(self.queue, self.process, s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        tree = self.process
        if (mu := exponential.exponential_rate(tree.job.time)) is None:
            return super()._pdf(t)
        if tree.initial is not None:
            return exponential.duration_density(tree.rate, mu, tree.initial, t)
        works = tree.start.atoms or {}
        if sp.Add(*works.values()) != 1 or len(works) > MOST_STARTS:
            return super()._pdf(t)
        each = partial(exponential.delay_cycle_density, tree.rate, mu)
        return sp.Add(*(p * each(work, t) for work, p in works.items()))

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return transform_steps.of_density(self, t)

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        tree, s = self.process, sp.Dummy("s", positive=True)
        found = None if tree.initial is None else shape(tree.job.time._lst(s), s)
        if found is not None and found.order != 0:
            return gamma_series(tree.rate, found, tree.initial, t, integrations)
        if is_atomic(tree):
            return atom_series(tree, t, (lambda _: sp.S.One) if integrations else sp.DiracDelta)
        masses = tree.job.atoms
        starts = masses if tree.initial is not None else tree.start.atoms
        if integrations or starts == {} or (starts and masses is not None and set(masses) <= {0}):
            return super()._inverted(t, integrations)
        if atom_tables(tree) is None:
            raise NotComputableError(
                f"{self!r} has too many atoms to write its pdf; use cdf(), or to_scipy().pdf for "
                "the density between them"
            )
        # Between the atoms, the windowed series does not see them.
        return atom_series(tree, t, sp.DiracDelta) + super()._inverted(t, 0)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        if name != "pdf" and is_long_series(self.process, x):
            return True
        # From single customers the transform is short, and all the digits are worth the wait.
        is_plain = self.process.job.is_single and self.process.initial is not None
        return not is_plain and is_past_many_kinks(self, name, x)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.process.start.time._support()[0], sp.oo

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        """Unless jobs have other atoms than 0, these are the start's, with no work arriving."""
        tree = self.process
        if (masses := tree.job.atoms) is None or set(masses) - {0}:
            return {}
        rate = tree.rate * (1 - masses.get(sp.S.Zero, 0))
        return {work: p * sp.exp(-rate * work) for work, p in (tree.start.atoms or {}).items()}

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats

        return floats.duration(self.process)


class BranchingCycle(Cycle):
    """If the period is all atoms, the law is a finite sum of shifted idle times."""

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return is_long_series(self.process, x) or super()._is_slow(name, x)

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        if not is_atomic(self.process):
            return super()._inverted(t, integrations)
        idle = self.process.idle_time
        return atom_series(self.process, t, idle._cdf if integrations else idle._pdf)


class TimeSpent(BusyTime[JobTree]):
    """The total time Z that customers spend in line, or the area A, which counts service too."""

    def _orders(self, k: int) -> Orders:
        return Orders(**{self.name: k})

    def _check_order(self, k: int) -> None:
        check_limit("joint_order", k, "the order")

    def _tails_allow(self, k: Any) -> sp.Basic:
        return super()._tails_allow(2 * k)

    def _moment(self, k: int) -> sp.Expr:
        return workload.joint_moment(self.process, self._orders(k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        """A derivative of the transform, if that is Smith's ratio, which has an exact series."""
        tree = self.process
        is_plain = tree.job.is_single and isinstance(tree.initial, sp.Integer)
        if is_plain and exponential.exponential_rate(tree.service) is not None:
            return super()._symbolic_moment(k)
        raise self._lacks("a moment of symbolic order", "give a number for the order")

    def _form(self, order: int = 0) -> Form:
        return super()._form(2 * order)

    def _derive_moment(self, k: int) -> Derivation:
        return moment_steps.by_workload(self.queue, self.process, self._orders(k))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return joint_transform(self.process, self.name, s, sp.S.Zero)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return occupancy_steps.of_transform(self, s)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)

    def _abscissa(self) -> sp.Expr:
        # A queue of n has a probability that is only exponentially small, and costs n².
        return sp.oo if self.process.start.time._support()[1] == 0 else sp.S.Zero

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        none = prob_no_wait(self.process, self.name)
        return {sp.S.Zero: none} if none != 0 else {}

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats

        return (floats.waiting if self.name == "waiting" else floats.area)(self.process)
