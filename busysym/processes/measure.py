"""What the laws of a busy period have in common, whatever the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.scaled_roots import guarded
from busysym.display import Derivation, Equals, Label, Sentence, claim
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law, TimeLaw, transform_argument
from busysym.distributions.parametric import Parametric
from busysym.errors import NotComputableError
from busysym.processes.chain import asymptote_at
from busysym.processes.divergence import infinite_moment
from busysym.processes.notation import (
    MEASURES,
    density_label,
    moment_label,
    pgf_label,
    pmf_label,
    transform_label,
)
from busysym.processes.process import Model

P = TypeVar("P")


class BusyLaw(Law, Generic[P]):
    """The law of the measure `name` of `queue`. It computes from `process` alone."""

    # The attribute of the queue that gives this law. A class for one measure may fix it.
    name: str
    queue: Any

    def __init__(self, queue: Model, name: str | None = None) -> None:
        self._set(queue=queue, **({"name": name} if name else {}))

    @property
    def process(self) -> P:
        return self.queue._process.carrier(self.name)

    @property
    def _is_attribute(self) -> bool:
        """Whether the queue and the name say all, so that the queue can pick its class anew."""
        return set(self._parameters) <= {"queue", "name"} and self.name in self.queue.measures

    def _measure(self) -> tuple[Any, str] | None:
        return (self.queue, self.name) if self._is_attribute else None

    def _substituted(self, values: dict[sp.Symbol, sp.Expr]) -> Any:
        if self._is_attribute:
            return getattr(self.queue._substituted(values), self.name)
        return super()._substituted(values)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._is_attribute:
            return measured, (self.queue, self.name, self.inexact)
        return super().__reduce__()

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return self.queue._written(write, name) + name(f".{self.name}")

    def _description(self) -> str:
        words = MEASURES[self.name].words
        return Sentence("distributed as {words} in {queue}", words=words, queue=self.queue)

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
        raise self._no_derivation("moment")

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        raise self._no_derivation("tail_asymptotic")

    def _no_derivation(self, quantity: str) -> NotComputableError:
        return NotComputableError(
            f"the {quantity} of {self!r} has no derivation; call {quantity} for the result alone"
        )

    def derive_tail_asymptotic(self, x: Scalar) -> Derivation:
        """The steps that lead to `tail_asymptotic(x)`."""
        given = inputs.positive("x", x)
        self.tail_asymptotic(x)  # It refuses a law that has none.
        point = self._argument(given)
        exact = _under(self._conditions(), asymptote_at(self, point))
        return rounded_derivation(self, exact.steps[-1].equation.lhs, exact, given)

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
        derive = partial(self._derive_moment, order)
        return derived_moment(self.queue, label, finite, derive, self._conditions())


class BusyTime(BusyLaw[P], TimeLaw):
    """The law of a time within a busy period."""

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        raise self._no_derivation("lst")

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        raise self._no_derivation("pdf")

    def derive_lst(self, s: Scalar) -> Derivation:
        """The steps that lead to `lst(s)`."""
        given = transform_argument("s", s)
        point = self._argument(given)
        label = transform_label(self.name, point)
        return _of_transform(self, label, self._derive_lst(point), given)

    def derive_pdf(self, t: Scalar) -> Derivation:
        """The steps that lead to `pdf(t)`, for t > 0."""
        given = inputs.positive("t", t)
        point = self._argument(given)
        label = density_label(self.name, point)
        return rounded_derivation(self, label, self._derive_pdf(point), given)


class BusyCount(BusyLaw[P], CountLaw):
    """The law of a count within a busy period."""

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, sp.oo

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        """The exact derivation of the chance of n, a whole number or a symbol."""
        raise self._no_derivation("pmf")

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        raise self._no_derivation("pgf")

    def derive_pgf(self, z: Scalar) -> Derivation:
        """The steps that lead to `pgf(z)`."""
        self.pgf(z)  # It refuses a bad z.
        given = inputs.expression("z", z)
        point = self._argument(given)
        return _of_transform(self, pgf_label(self.name, point), self._derive_pgf(point), given)

    def derive_pmf(self, n: Scalar) -> Derivation:
        """The steps that lead to `pmf(n)`.

        >>> from busysym import MM1
        >>> steps = MM1(1, 2).served.derive_pmf(3)
        >>> steps.result, steps.check()
        (16/243, True)
        """
        point = self._argument(inputs.count("n", n, int(self._support()[0] != 0)))
        return rounded_derivation(self, pmf_label(self.name, point), self._derive_pmf(point))


def measured(queue: Model, name: str, inexact: bool) -> Law:
    """A pickled law. Pickles call this by name, and hold no class of a process."""
    return getattr(queue, name)._flagged(inexact)


def _under(condition: sp.Basic, derivation: Derivation) -> Derivation:
    if condition in (sp.true, sp.false):
        return derivation
    return replace(derivation, conditions=(condition, *derivation.conditions))


def derived_moment(
    queue: Model,
    label: Label,
    finite: sp.Basic,
    derive: Callable[[], Derivation],
    holds: sp.Basic | None = None,
) -> Derivation:
    """The derivation of a moment that `holds` under a condition, by default stability.

    For an infinite moment it is the reason why.
    """
    holds = queue.stability if holds is None else holds
    if finite is not sp.false:
        return rounded_derivation(queue, label, _under(holds & finite, derive()))
    return infinite_moment(queue, label)


def rounded_derivation(
    model: Model | Parametric, label: Label, exact: Derivation, *arguments: sp.Expr
) -> Derivation:
    """An exact derivation, with a last step that rounds if `model` was given a float."""
    result = model._rounded(exact.result, *arguments)
    if result is exact.result:
        return exact
    reason = "Round to a decimal, as the numbers were given."
    last = claim(label, result, reason, by=Equals(exact.result))
    if not any(step.verifier for step in exact.steps):
        last = replace(last, verifier=None)  # Then only the result is checked.
    return replace(exact, steps=(*exact.steps, last), result=result)


def _of_transform(law: Law, label: Label, exact: Derivation, given: sp.Expr) -> Derivation:
    """The same for a transform, whose result is as fit for a limit as that of `lst` or `pgf`."""
    result = guarded(exact.result, given, law.free_symbols)
    return rounded_derivation(law, label, replace(exact, result=result), given)
