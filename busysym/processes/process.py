"""What a mechanism gives to the queues that declare it."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.display import Derivation
from busysym.distributions.law import Law
from busysym.distributions.parametric import Parametric
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign
from busysym.processes.notation import Orders

_SIZES_TRIED = (sp.Rational(1, 1000), sp.Integer(1000))


class Model(Protocol):
    """What a process and its laws may know of the queue that declared them."""

    @property
    def _process(self) -> Any: ...
    @property
    def stability(self) -> sp.Basic: ...
    @property
    def load(self) -> sp.Expr: ...
    @property
    def measures(self) -> tuple[str, ...]: ...
    def _description(self) -> str: ...
    def _prob_finite(self) -> sp.Expr: ...
    def _laws(self) -> list[Law]: ...
    def _rounded(self, result: sp.Expr, *arguments: sp.Expr) -> sp.Expr: ...


class Process(Parametric):
    """A random mechanism that runs until nobody is left. Its methods are exact, and check nothing.

    A subclass stores its parameters with `_set`, and defines `law`, `offered_load` and
    `prob_overloaded_ends`. For joint moments it defines `joint_moment` and `derive_joint_moment`.
    """

    def law(self, queue: Model, name: str) -> Law:
        """The law of the measure `name`, as a `BusyTime` or `BusyCount` of `queue`."""
        raise NotImplementedError

    def offered_load(self) -> sp.Expr:
        """The load, in any form, or `oo`."""
        raise NotImplementedError

    def prob_overloaded_ends(self) -> sp.Expr:
        """The chance that the busy period ends, given that the load is over 1."""
        raise NotImplementedError

    def joint_moment(self, orders: Orders) -> sp.Expr:
        """A moment of two or more measures, on the assumption that it is finite."""
        raise NotComputableError(
            f"the joint moments of {' and '.join(orders)} are not known in this model; ask each "
            "law for its own"
        )

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        """The exact derivation of a finite joint moment."""
        raise NotComputableError(
            f"the joint moments of {queue!r} have no derivation; use derive_moment of one law"
        )

    def carrier(self, name: str) -> Process:
        """The process that computes the measure `name`: this one, unless it hands some over."""
        return self

    def laws(self) -> list[Law]:
        """The times and counts that drive it, whose tails decide which moments are finite."""
        return [part for part in self._components() if isinstance(part, Law)]

    def load_laws(self) -> list[Law]:
        """Those of `laws` that make up the load. A set-up time, say, does not."""
        return self.laws()

    def has_joint_moment(self, orders: Orders) -> sp.Basic:
        """The condition on the tails of `laws` for a joint moment to be finite, if it is stable."""
        return sp.And(*(law._has_moment(orders.weight) for law in self.laws()))

    @cached_property
    def load(self) -> sp.Expr:
        return tidy(self.offered_load(), super()._form(1))

    @cached_property
    def slack(self) -> sp.Expr:
        """1 - load."""
        return tidy(1 - self.load, self._form(1))

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=(1 - self.load,))

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition under which the busy period has a finite mean."""
        return self.load_is(sp.Lt)

    def load_is(self, relation: Any) -> sp.Basic:
        """The condition for the load to be below 1 (`Lt`) or at most 1 (`Le`)."""
        # Where a mean is infinite, its formula may be anything.
        finite = sp.And(*(law._conditions() & law._has_moment(1) for law in self.load_laws()))
        return finite & self.formula_is(relation, finite)

    def formula_is(self, relation: Any, given: sp.Basic = sp.true) -> sp.Basic:
        """The condition `relation(load, 1)`, with the denominator cleared where that is safe."""
        slack = self.slack
        if not _takes_both_signs(slack) and (found := relation(0, sign(slack))) in (True, False):
            return found
        top, bottom = self.load.as_numer_denom()
        gaps = [x.gts - x.lts for x in sp.And.make_args(given) if isinstance(x, sp.Lt | sp.Gt)]
        clear = bottom.free_symbols and (
            bottom.is_positive or any(tidy(bottom / gap).is_positive for gap in gaps)
        )
        return relation(*((top, bottom) if clear else (self.load, 1)), evaluate=False)

    def prob_finite(self) -> sp.Expr:
        """The chance that the busy period ends."""
        certain = self.load_is(sp.Le)
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (self.prob_overloaded_ends(), True))


def _takes_both_signs(x: sp.Expr) -> bool:
    """A quick proof that the sign of a rational function of positive symbols is open."""
    symbols = x.free_symbols
    if not (all(y.is_positive and y.is_integer is None for y in symbols) and _is_rational(x)):
        return False
    ones = dict.fromkeys(symbols, sp.S.One)
    values = [x.xreplace(ones | {y: size}) for y in symbols for size in _SIZES_TRIED]
    return {value.p > 0 for value in values if value.is_Rational and value.p} == {True, False}


def _is_rational(x: sp.Expr) -> bool:
    if x.is_Pow:
        return x.exp.is_Integer and _is_rational(x.base)
    if x.is_Add or x.is_Mul:
        return all(map(_is_rational, x.args))
    return x.is_Symbol or x.is_Rational
