"""A result with the steps that lead to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from busysym.display.export import latex
from busysym.errors import NotComputableError


@dataclass(frozen=True)
class Step:
    """One equation of a derivation, and the reason for it in plain text."""

    equation: Any
    reason: str


@dataclass(frozen=True, eq=False)
class Derivation:
    """A result, the steps that lead to it, and the conditions under which it holds."""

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
            raise NotComputableError(f"{self.title!r} has no second route to check it by")
        return bool(self.checker())

    def latex(self, standalone: bool = False) -> str:
        """The derivation as LaTeX; with `standalone`, a whole document."""
        return latex(self, standalone)
