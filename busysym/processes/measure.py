"""What the laws of a busy period have in common, whatever the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Derivation, Label
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.parametric import Parametric
from busysym.processes.notation import moment_label, pmf_label, step
from busysym.queues.queue import Queue

Q = TypeVar("Q", bound=Queue)


class BusyLaw(Law, Generic[Q]):
    """The law of one measure of the busy period of `queue`."""

    # The attribute of the queue that gives this law.
    name: ClassVar[str]
    queue: Q

    def __init__(self, queue: Q) -> None:
        self._set(queue=queue)

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return self.queue._written(write, name) + name(f".{self.name}")

    def _has_moment(self, k: int) -> sp.Basic:
        if self.queue.stability is sp.false:
            return sp.false
        return self._tails_allow(k)

    def _tails_allow(self, k: int) -> sp.Basic:
        """The condition on the tails of the model's times for moment k to be finite."""
        return sp.And(*(law._has_moment(k) for law in self.queue._laws()))

    def _times(self) -> list[TimeLaw]:
        return [law for law in self.queue._laws() if isinstance(law, TimeLaw)]

    def _conditions(self) -> sp.Basic:
        return self.queue.stability

    def _mass(self) -> sp.Expr:
        return self.queue._prob_finite()

    def _derive_moment(self, k: int) -> Derivation:
        """The exact derivation of a finite moment of order k >= 1."""
        raise NotImplementedError

    def derive_moment(self, k: int) -> Derivation:
        """The steps that lead to `moment(k)`.

        >>> from busysym import MM1
        >>> steps = MM1(1, 2).duration.derive_moment(2)
        >>> steps.result, steps.check()
        (4, True)
        """
        order = inputs.whole("the order", k, 1)
        self._check_order(order)
        label, finite = moment_label(**{self.name: order}), self._has_moment(order)
        return derived_moment(self.queue, label, finite, partial(self._derive_moment, order))


class BusyTime(BusyLaw[Q], TimeLaw):
    """The law of a time within a busy period."""


class BusyCount(BusyLaw[Q], CountLaw):
    """The law of a count within a busy period."""

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        """The exact derivation of the chance of n, a positive integer or a symbol."""
        raise NotImplementedError

    def derive_pmf(self, n: Scalar) -> Derivation:
        """The steps that lead to `pmf(n)`.

        >>> from busysym import MM1
        >>> steps = MM1(1, 2).served.derive_pmf(3)
        >>> steps.result, steps.check()
        (16/243, True)
        """
        point = self._argument(inputs.count("n", n, 1))
        return rounded_derivation(self, pmf_label(self.name, point), self._derive_pmf(point))


def derived_moment(
    queue: Queue, label: Label, finite: sp.Basic, derive: Callable[[], Derivation]
) -> Derivation:
    """The derivation of a moment with its conditions, or the reason why it is infinite."""
    if finite is not sp.false:
        conditions = [c for c in [sp.And(queue.stability, finite)] if c is not sp.true]
        exact = derive()
        exact = replace(exact, conditions=(*conditions, *exact.conditions))
        return rounded_derivation(queue, label, exact)
    reason = (
        "The queue is not stable, so its busy period has no finite mean."
        if queue.stability is sp.false
        else "It is at least a multiple of a moment of the model's own times that is infinite."
    )
    load = step(Label("load", r"\text{load}"), queue.load, "The load of the queue.")
    return Derivation(f"{label} for {queue!r}", [load, step(label, sp.oo, reason)], sp.oo)


def rounded_derivation(model: Parametric, label: Label, exact: Derivation) -> Derivation:
    """An exact derivation, with a last step that rounds if `model` was given a float."""
    result = model._rounded(exact.result)
    if result is exact.result:
        return exact
    last = step(label, result, "Round once, because a parameter was given as a float.")
    return replace(exact, steps=(*exact.steps, last), result=result)
