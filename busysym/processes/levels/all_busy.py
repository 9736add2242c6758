"""The time for which every server stays busy."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from busysym.display import Derivation, Label, Sentence, claim, define
from busysym.distributions.law import TimeLaw
from busysym.processes.idle import Idle
from busysym.processes.measure import BusyTime
from busysym.processes.notation import (
    density_label,
    letters,
    moment_label,
    tail_label,
    transform_label,
    variable,
)


class AllBusy(Idle):
    """The time B from when every server becomes busy until one is free.

    Until then they act as one fast server, so B is the duration in the queue `_pooled`.
    """

    name = "all_busy"

    @property
    def equal(self) -> BusyTime:
        return self.queue._pooled.duration

    def _times(self) -> list[TimeLaw]:
        return self.equal._times()

    def _tail_index(self) -> sp.Expr:
        return self.equal._tail_index()

    def _central_moment(self, k: int) -> sp.Expr:
        return self.equal._central_moment(k)

    def _cumulant(self, k: int) -> sp.Expr:
        return self.equal._cumulant(k)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return self.equal._is_slow(name, x)

    def _derive_moment(self, k: int) -> Derivation:
        labels = moment_label(all_busy=k), moment_label(duration=k)
        return self._from_pooled(self.equal._derive_moment(k), *labels)

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        labels = transform_label(self.name, s), transform_label("duration", s)
        return self._from_pooled(self.equal._derive_lst(s), *labels)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        labels = density_label(self.name, t), density_label("duration", t)
        return self._from_pooled(self.equal._derive_pdf(t), *labels)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        pooled = self.equal._derive_tail_asymptotic(x)
        return self._from_pooled(pooled, tail_label(self.name, x), tail_label("duration", x))

    def _from_pooled(self, pooled: Derivation, own: Label, other: Label) -> Derivation:
        reason = Sentence(
            "While every server is busy they act as one, so {b} has the law of {u} in {queue}.",
            b=variable(self.name),
            u=variable("duration"),
            queue=self.queue._pooled,
        )
        steps = [define(own, other, reason), *pooled.steps]
        is_reached = steps[-1].equation.lhs == other  # An asymptote has a letter of its own.
        if is_reached:
            steps.append(claim(own, pooled.result, "That is the result for all the servers."))
        title = "{label} in {queue}" if is_reached else "The asymptote of {label} in {queue}"
        return replace(
            pooled,
            title=Sentence(title, label=own, queue=self.queue),
            steps=steps,
            letters={**letters(self.name), **(pooled.letters or {})},
        )
