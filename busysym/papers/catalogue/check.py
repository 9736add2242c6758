"""Whether the status of an entry is confirmed, and how."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from busysym.display import Sentence
from busysym.display.blocks import Paragraph
from busysym.display.page import Page
from busysym.papers.catalogue.cases import Case, Trial


@dataclass(frozen=True, repr=False)
class Check(Page):
    """The outcome of `Entry.check()`, which is true only if the status is confirmed.

    `evidence` says where the correct form holds and to what accuracy. Each of `counterexamples`
    has the `relation` that fails, `where` it does, and the values of its `left` and `right` sides.
    `failure` says why the status is not confirmed, and is empty if it is.
    """

    evidence: tuple[str, ...] = ()
    counterexamples: tuple[Trial, ...] = ()
    failure: str = ""

    def __bool__(self) -> bool:
        return not self.failure

    @property
    def how(self) -> str:
        """All of it in plain text."""
        return " ".join(repr(self).split())

    def _blocks_(self) -> list[Any]:
        if self.failure:
            return [Paragraph(f"Not confirmed: {self.failure}.")]
        if not self.evidence:
            return [Paragraph("A definition claims nothing, so there is nothing to check.")]
        page, last = [], None
        for trial in self.counterexamples:
            opening = (
                Sentence.of("Counterexample: ", trial.where, ". ") if trial.where != last else ""
            )
            left, last = trial.relation.lhs, trial.where
            named = left.is_Symbol or (left.is_Function and not left.is_Piecewise)
            name = ("The true ", left) if named else ("The left side",)
            page.append(Paragraph(opening, *name, " is ", sides(trial), "."))
        subject = "Check: the correct statement" if page else "Check: it"
        evidence = [part for x in self.evidence for part in ("; and ", x)][1:]
        return [*page, Paragraph(f"{subject} holds ", *evidence, ".")]


class Unconfirmed(Exception):
    """A relation holds where it should fail, or fails where it should hold."""


def confirm(statement: Sequence[sp.Basic], case: Case) -> str:
    """How every relation of `statement` holds throughout `case`."""
    trials = []
    for relation in statement:
        for trial in case.trials(relation):
            if not trial.holds:
                raise Unconfirmed(f"for {trial.where}, {relation.lhs} is {sides(trial)}")
            trials.append(trial)
    return case.describe(trials)


def refute(statement: Sequence[sp.Basic], cases: Sequence[Case]) -> Trial:
    """The first trial in `cases` in which a relation of `statement` fails."""
    for case in cases:
        for relation in statement:
            for trial in case.trials(relation):
                if not trial.holds:
                    return trial
    raise Unconfirmed(f"no counterexample was found to {', '.join(map(str, statement))}")


def sides(trial: Trial) -> str:
    """The values of the two sides, to follow "The left side is"."""
    left, right = trial.left, trial.right
    other = "diverges" if right.is_infinite else Sentence.of("is ", _number(right, left))
    return Sentence.of(_number(left, right), ", but the right side ", other)


def _number(number: sp.Expr, other: sp.Expr) -> Any:
    decimal = sp.Float(number, 8)
    if not number.is_Rational or len(str(number)) > 14:
        return decimal
    is_plain = other.is_Rational or number.is_Integer
    return number if is_plain else sp.Eq(number, decimal, evaluate=False)
