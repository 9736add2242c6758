"""One equation, theorem or table of a paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeAlias

import sympy as sp

from busysym.display.blocks import Equations, Heading, Paragraph
from busysym.display.page import Page
from busysym.papers.catalogue.cases import Case
from busysym.papers.catalogue.check import Check, Unconfirmed, confirm, refute
from busysym.papers.catalogue.notation import relations
from busysym.papers.catalogue.notes import prose

STATUSES = {
    "holds": "It is right as it stands in our copy.",
    "corrected": "It is wrong in our copy, and the correct form is given.",
    "conditional": "It is right under a condition that the paper omits, and can fail without it.",
    "refuted": "It is wrong, and no small change mends it.",
    "restored": "It is damaged or missing in our copy, and was derived again.",
    "definition": "It claims nothing.",
}
_LONGEST_LIST = 4


@dataclass(frozen=True, repr=False, eq=False)
class Entry(Page):
    """A statement as `printed` in our copy and as `correct`, with a `status` and a `note`.

    A statement is an unevaluated SymPy relation or a `Tuple` of them. `printed` is None where our
    copy cannot be read. `correct` holds under `conditions`: SymPy conditions and sentences.

    >>> from busysym.papers import catalog
    >>> entry = catalog["smith:third-order"]
    >>> entry.correct[1]
    Eq(EU2Z, 4*rho*(3*rho + 5)/(mu**3*(1 - rho)**6))
    >>> wrong = entry.check().counterexamples[0]
    >>> wrong.left, wrong.right
    (832, 272)
    """

    key: str
    status: str
    title: str
    printed: sp.Basic | None
    correct: sp.Basic
    conditions: tuple[Any, ...] = ()
    note: str = ""
    _inside: tuple[Case, ...] = field(default=(), kw_only=True)
    _outside: tuple[Case, ...] = field(default=(), kw_only=True)

    _takes_letters = False

    def check(self) -> Check:
        """Try the statement against an independent method. An undecided check is a failure."""
        if self.status == "definition":
            return Check()
        if self._shape_fault():
            return Check(failure=self._shape_fault())
        correct, wrong = relations(self.correct), self._wrong()
        try:
            evidence = [confirm(correct, case) for case in self._inside]
            if self.status == "refuted":
                found = [refute(wrong, [case]) for case in self._outside]
            else:
                found = [refute([relation], self._inside) for relation in wrong]
                found += [refute(correct, [case]) for case in self._outside]
        except Unconfirmed as fault:
            return Check(failure=str(fault))
        except ArithmeticError as fault:
            return Check(failure=f"the check is undecided, because {fault}")
        return Check(tuple(evidence), tuple(found))

    def _wrong(self) -> list[sp.Basic]:
        return [x for x in relations(self.printed) if x not in relations(self.correct)]

    def _shape_fault(self) -> str:
        """Why the cases could not confirm the status, whatever came of them."""
        wrong, outside = bool(self._wrong()), bool(self._outside)
        fits = {
            "holds": self.printed == self.correct and not outside,
            "corrected": wrong,
            "conditional": outside and not wrong,
            "refuted": outside and wrong,
            "restored": self.printed != self.correct,
        }
        if self._inside and fits[self.status]:
            return ""
        return f"the statement and its cases do not fit the status {self.status!r}"

    def _blocks_(self, brief: bool = False) -> list[Any]:
        """With `brief`, the right values in a table are left out."""
        printed, correct, wrong = relations(self.printed), relations(self.correct), self._wrong()
        page: list[Any] = [Heading(f"{self.key} ({self.status}): " + self.title)]
        if not printed:
            page += [
                Paragraph("Damaged or missing in our copy, and restored:"),
                Equations(*correct),
            ]
        elif not wrong:
            page.append(Equations(*correct))
        else:
            mended = [x for x in correct if x not in printed]
            shown = wrong if brief and len(printed) > _LONGEST_LIST else printed
            lead = "What does hold:" if self.status == "refuted" else "Correct:"
            page += [Paragraph("In our copy:"), Equations(*shown)]
            page += [Paragraph(lead), Equations(*mended)]
        if self.conditions:
            parts = ((" ", x) if isinstance(x, str) else (" ", x, ".") for x in self.conditions)
            page.append(Paragraph("Conditions:", *chain.from_iterable(parts)))
        return page + ([Paragraph(self.note)] if self.note else [])


Statement: TypeAlias = sp.Basic | list[sp.Basic]


def entry(
    key: str,
    status: str,
    title: str,
    correct: Statement,
    *inside: Case,
    printed: Statement | None = None,
    outside: Sequence[Case] = (),
    when: Sequence[Any] = (),
    note: str = "",
) -> Entry:
    """An entry whose `correct` form holds in the cases `inside`, and fails in those `outside`.

    `printed` is `correct` unless it is given or the entry is restored.
    """
    if printed is None and status != "restored":
        printed = correct
    printed, correct = (sp.Tuple(*x) if isinstance(x, list) else x for x in (printed, correct))
    return Entry(
        key,
        status,
        prose(title),
        printed,
        correct,
        tuple(prose(x) if isinstance(x, str) else x for x in when),
        prose(note),
        _inside=inside,
        _outside=tuple(outside),
    )
