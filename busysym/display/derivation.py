"""A result with the steps that lead to it, and the check of both."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.display.blocks import Equations, Heading, Paragraph, provisos, sides
from busysym.display.clashes import kept_apart
from busysym.display.meanings import Meanings
from busysym.display.naming import is_opaque
from busysym.display.page import Page
from busysym.display.sentence import Reference, Sentence, listed, parts_of
from busysym.display.verifiers import FOLLOWS, Equals, Holds, Verifier, same
from busysym.display.written import dumps
from busysym.errors import NotComputableError
from busysym.numeric.arb.constants import evaluate

_DIGITS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class Step(Page):
    """One equation of a derivation, and the reason for it.

    A step either `defines` its left side, or makes a claim that its `verifier` checks.
    If only a function of busysym's own can hold its right side, a page prints the step `shown`,
    which says the same in the derivation's letters. Both are checked.
    """

    equation: Any
    reason: str
    verifier: Verifier | None = field(default=None, compare=False)
    defines: bool = False
    shown: Step | None = field(default=None, compare=False)

    @property
    def printed(self) -> Any:
        """The equation that a page has for this step."""
        return (self.shown or self).equation

    def _blocks_(self) -> list[Any]:
        return [Paragraph(self.reason), Equations(self.printed)]

    def __reduce__(self) -> tuple[Any, ...]:
        rest = self.reason, self.verifier, self.defines, self.shown
        return _restored, (dumps(self.equation), *rest)


def _restored(equation: bytes, *rest: Any) -> Step:
    return Step(pickle.loads(equation), *rest)


def equation(left: Any, right: Any) -> sp.Eq:
    """`left = right`, kept as it is written. Two lists give a line for each of their entries."""
    if isinstance(left, list):
        left, right = (*left, *right) if len(left) == 1 else (sp.Tuple(*left), sp.Tuple(*right))
    return sp.Eq(left, right, evaluate=False)


def define(left: Any, right: Any, reason: str) -> Step:
    """A step that says what a letter stands for. It claims nothing, and later steps may use it."""
    return Step(equation(left, right), reason, defines=True)


def claim(left: Any, right: Any, reason: str, by: Verifier = FOLLOWS) -> Step:
    """A step that `check()` verifies: `by` default, by putting in the steps before it."""
    stated = equation(left, right)
    return Step(stated, reason, by.about(stated.lhs) if isinstance(by, Equals) else by)


def concluded(left: Any, in_letters: Any, right: Any, reason: str, by: Verifier) -> list[Step]:
    """The claim `left = right`. A page has `in_letters` for a right side that is not for print.

    That is a claim too if `by` gives values to functions, and else it says what `right` is.
    """
    last = claim(left, right, reason, by)
    if not is_opaque(right):
        return [last]
    has_values = isinstance(by, Holds) and in_letters.has(AppliedUndef)
    first = claim(left, in_letters, reason, by) if has_values else define(left, in_letters, reason)
    return [first, last]


def power_series(coefficients: Sequence[Any], x: sp.Symbol) -> sp.Expr:
    """c_0 + c_1 x + ... + O(x^n), which is shown by rising powers."""
    flat = [y for i, c in enumerate(coefficients) if c != 0 for y in sp.Add.make_args(c * x**i)]
    return sp.Add(*flat, sp.Order(x ** len(coefficients), x), evaluate=False)


class Failure(NamedTuple):
    """What a check found wrong: the number of a step, or None for the result, and a sentence."""

    step: int | None
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Page):
    """A `result`, the `steps` that lead to it, and the `conditions` under which it holds.

    A condition is a SymPy condition or a sentence. `checker` confirms the result by a second
    route, which `checked_by` describes. `letters` gives the words for each letter that no step
    introduces. A derivation shows itself in a terminal or a notebook, and `latex()` exports it.

    >>> x, f = sp.Symbol("x"), sp.Function("f")
    >>> steps = [define(f(x), x**3, "A cube."), claim(f(2), 9, "Put in 2.")]
    >>> Derivation("A slip", steps, 9).failures()
    [Failure(step=2, message='Step 2 does not hold.')]
    """

    title: str
    steps: Sequence[Step]
    result: Any
    conditions: Sequence[Any] = ()
    checker: Callable[[], bool] | None = None
    checked_by: str = ""
    letters: Mapping[Any, str] | None = None

    def __post_init__(self) -> None:
        steps = _folded(self.steps)
        object.__setattr__(self, "steps", tuple(_resolved(step, steps) for step in steps))
        object.__setattr__(self, "conditions", tuple(self.conditions))

    def check(self) -> bool:
        """Whether every step holds and a second route gives the same result. See `failures`."""
        return next(self._failures(), None) is None

    def failures(self) -> list[Failure]:
        """Each step that does not hold, and then the result if it is not confirmed.

        If no step is marked as a definition or has a verifier, only the result is checked.
        """
        return list(self._failures())

    def _failures(self) -> Iterator[Failure]:
        has_claims = any(step.verifier or step.shown for step in self.steps)
        if self.checker is None and not has_claims:
            raise NotComputableError(
                f"{self.title!r} has no second route to check it by; leave out the check"
            )
        if has_claims or any(step.defines for step in self.steps):
            earlier = Meanings()
            for number, step in enumerate(self.steps, 1):
                holds = True
                for part in filter(None, (step.shown, step)):
                    holds &= part.defines or (part.verifier or FOLLOWS)(part.equation, earlier)
                    earlier = earlier.after(part.equation)
                if not holds:
                    yield Failure(number, f"Step {number} does not hold.")
            if not any(same(self.result, end) for end in self._ends()):
                yield Failure(None, "The result is not what the last step gives.")
        if self.checker is not None and not self.checker():
            yield Failure(None, "The second route gives another result.")

    def _ends(self) -> list[Any]:
        """What the last step may be said to give."""
        last = self.steps[-1].equation if self.steps else None
        return [sides(last)[-1][1], last.rhs, last] if isinstance(last, sp.Eq) else [last]

    @cached_property
    def _value(self) -> sp.Expr | None:
        """The result as a decimal, if it has no symbol and can be computed."""
        result = self.result
        if isinstance(result, sp.Expr) and not (result.free_symbols or result.has(AppliedUndef)):
            with suppress(NotComputableError):
                return evaluate(result, _DIGITS_SHOWN)
        return None

    def _blocks_(self) -> list[Any]:
        page: list[Any] = [Heading(self.title)]
        if self.letters:
            meanings = (Sentence.of(x, " is ", words) for x, words in self.letters.items())
            page.append(Paragraph("Here ", listed(meanings), "."))
        for number, step in enumerate(self.steps, 1):
            page += [
                Paragraph(step.reason, number=number),
                Equations(step.printed, source=step.printed),
            ]
        if self.result not in self._ends():
            page += [Paragraph("The result is"), Equations(self.result)]
        elif self.steps and self.steps[-1].shown and (value := self._value) is not None:
            page.append(Paragraph("Numerically this is ", value, "."))
        return kept_apart(page + provisos(self.conditions), self.result)


def _folded(steps: Sequence[Step]) -> list[Step]:
    """The steps, less each that only restates the one before it in a form that is not for print."""
    found = list(steps[:1])
    for step in steps[1:]:
        both = found[-1].equation, step.equation
        is_same = all(isinstance(x, sp.Eq) for x in both) and both[0].lhs == both[1].lhs
        is_free = is_same and not (found[-1].shown or step.shown or step.defines)
        if is_free and is_opaque(both[1].rhs) and not is_opaque(both[0].rhs):
            found[-1] = replace(step, reason=found[-1].reason, shown=found[-1])
        else:
            found.append(step)
    return found


def _resolved(step: Step, steps: Sequence[Step]) -> Step:
    """`step`, with the number of each step that its reason refers to."""
    parts = parts_of(step.reason)
    if not any(isinstance(part, Reference) for part in parts):
        return step
    equations = [other.printed for other in steps]

    def numbered(before: Any, part: Any) -> Any:
        if not isinstance(part, Reference):
            return part
        number = equations.index(part.equation) + 1 if part.equation in equations else None
        return Reference(part.equation, number, isinstance(before, str) and before.endswith(". "))

    return replace(step, reason=Sentence.of(*map(numbered, (". ", *parts), parts)))
