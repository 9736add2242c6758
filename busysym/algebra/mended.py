"""Subclasses that equal SymPy's own objects and print as them, but do not share their slips."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp


class Mended:
    """A subclass of `plain`. It has the same name, by which SymPy prints, hashes and sorts it.

    SymPy's cache cannot tell the two apart, so a formula has to be built from this class from the
    start: putting it into a finished one may hand back the plain one.
    """

    plain: ClassVar[type]
    args: tuple[Any, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, self.plain) and self.args == other.args  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return sp.Basic.__hash__(self)

    @property
    def equivalent(self) -> sp.Expr:
        return self.plain(*self.args)


def plain_class(x: object) -> type:
    """The class of `x`, or SymPy's own if that is mended."""
    return x.plain if isinstance(x, Mended) else type(x)
