"""What defines the process: the gaps, the service rate and the start."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from busysym.distributions.law import Law, TimeLaw, moment
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric.functions.root_series import SUPERCRITICAL
from busysym.processes.branching.root import Root, least_root
from busysym.processes.notation import Orders
from busysym.processes.process import Process


class Stream(Process):
    """Arrivals with independent `gap`s at a server of the exponential `rate`, from `initial`.

    Time 0 is that of an arrival or, if `is_stationary`, an arbitrary instant.
    """

    gap: TimeLaw
    rate: sp.Expr
    initial: sp.Expr
    is_stationary: bool

    def __init__(
        self, gap: TimeLaw, rate: sp.Expr, initial: sp.Expr = sp.S.One, is_stationary: bool = False
    ) -> None:
        self._set(gap=gap, rate=rate, initial=initial, is_stationary=is_stationary)

    @cached_property
    def has_mean_gap(self) -> sp.Basic:
        return self.gap._conditions() & self.gap._has_moment(1)

    def offered_load(self) -> sp.Expr:
        if self.has_mean_gap is sp.false:
            return sp.S.Zero
        return 1 / (self.rate * moment(self.gap, 1))

    def load_laws(self) -> list[Law]:
        # A heavy tail of the gaps only lowers the load.
        return []

    def load_is(self, relation: Any) -> sp.Basic:
        holds = self.formula_is(relation)
        return self.has_mean_gap & holds if self.is_stationary else ~self.has_mean_gap | holds

    def has_joint_moment(self, orders: Orders) -> sp.Basic:
        return sp.true

    @cached_property
    def root(self) -> Root:
        """σ, the root below 1 of w = A(μ - μw) in a stable queue."""
        return least_root(self.gap, self.rate, SUPERCRITICAL)

    def with_root(self, expr: sp.Expr, sigma: sp.Symbol) -> sp.Expr:
        """A tidy rational function of `sigma`, with the root put in."""
        return self.root.put_in(expr, sigma, self._form(1))

    @property
    def is_simple(self) -> bool:
        """Whether the busy period is the usual one, which an arrival at an empty queue starts."""
        return self.present == 1 and not self.is_stationary

    @property
    def present(self) -> int:
        if not self.initial.is_Integer:
            raise NotComputableError(
                f"initial is {self.initial}, and only exponential gaps give a formula in it; "
                "give a whole number"
            )
        check_limit("symbolic_n", int(self.initial), "initial")
        return int(self.initial)

    @property
    def constant_gap(self) -> sp.Expr | None:
        """The gap, if it is always the same."""
        low, high = self.gap._support()
        return low if low == high else None

    def transforms(self, s: sp.Expr) -> list[sp.Expr]:
        """The transform of a gap and then, for a stationary start, that of the first gap."""
        gap = self.gap._lst(s)
        return [gap, (1 - gap) / (s * moment(self.gap, 1))] if self.is_stationary else [gap]
