"""A result with the steps that lead to it."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from busysym.display.blocks import Equations, Heading, Paragraph, provisos
from busysym.display.page import Page
from busysym.errors import NotComputableError


@dataclass(frozen=True, repr=False)
class Step(Page):
    """One equation of a derivation, and the reason for it in plain text."""

    equation: Any
    reason: str

    def _blocks_(self) -> list[Any]:
        return [Paragraph(self.reason), Equations(self.equation)]

    def __reduce__(self) -> tuple[Any, ...]:
        stream = io.BytesIO()
        _AsWritten(stream).dump(self.equation)
        return _restored, (stream.getvalue(), self.reason)


class _AsWritten(pickle.Pickler):
    """Plain unpickling evaluates, which would turn a step into True or False."""

    def reducer_override(self, obj: Any) -> Any:
        evaluates = isinstance(obj, sp.Rel | sp.Add | sp.Mul | sp.Pow | sp.Function)
        kind: Any = type(obj)
        if evaluates and (kind.__module__ or "").startswith("sympy."):
            return partial(kind, evaluate=False), obj.args
        return NotImplemented


def _restored(equation: bytes, reason: str) -> Step:
    return Step(pickle.loads(equation), reason)


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Page):
    """A `result`, the `steps` that lead to it, and the `conditions` under which it holds.

    A condition is a SymPy condition or a sentence. `checked_by` says how `check()` confirms the
    result. A derivation shows its steps in a terminal or a notebook, and `latex()` exports them.
    """

    title: str
    steps: Sequence[Step]
    result: Any
    conditions: Sequence[Any] = ()
    checker: Callable[[], bool] | None = None
    checked_by: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        object.__setattr__(self, "conditions", tuple(self.conditions))

    def check(self) -> bool:
        """Whether a different route, which `checked_by` describes, gives the same result."""
        if self.checker is None:
            raise NotComputableError(
                f"{self.title!r} has no second route to check it by; leave out the check"
            )
        return bool(self.checker())

    def _blocks_(self) -> list[Any]:
        page: list[Any] = [Heading(self.title)]
        for number, step in enumerate(self.steps, 1):
            page += [Paragraph(f"{number}. {step.reason}"), Equations(step.equation)]
        last = self.steps[-1].equation if self.steps else None
        if self.result not in (last, last.rhs if isinstance(last, sp.Eq) else last):
            page += [Paragraph("The result is"), Equations(self.result)]
        return page + provisos(self.conditions)
