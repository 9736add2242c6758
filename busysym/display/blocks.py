"""What a page is made of, whatever it is rendered as.

`text` and `latex` take a block, or a list of blocks, tables and derivations in any mix.
An object lays itself out by offering a method `_blocks_()` that returns such a list.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra.inputs import describe
from busysym.display.sentence import listed, parts_of
from busysym.errors import InputTypeError


class Tag(NamedTuple):
    """The number of an equation, and its label in LaTeX."""

    number: int
    label: str


class EquationRow(NamedTuple):
    """One line of a display. The sign is "=", ":" (a key and its value), or "" with no `left`."""

    left: Any
    sign: str
    right: Any
    tag: Tag | None = None


@dataclass(frozen=True)
class Heading:
    """Text that heads a section (level 1) or a part of one (level 2)."""

    text: str
    level: int = 2


class Paragraph:
    """Running text. Strings are plain text, and other parts are set as formulas within it."""

    def __init__(self, *parts: Any, number: int | None = None) -> None:
        self.parts, self.number = parts_of(*parts), number

    @property
    def shown(self) -> tuple[Any, ...]:
        """The parts, after the number of the step."""
        return (f"{self.number}. ", *self.parts) if self.number else self.parts


class Equations:
    """Formulas on lines of their own, aligned at their equals signs and broken to fit.

    `source` is the equation of the step that they show. An aside, such as a "where" line, is never
    numbered.
    """

    def __init__(self, *formulas: Any, source: Any = None, is_aside: bool = False) -> None:
        self.source, self.is_aside = source, is_aside
        self.rows = [row for formula in formulas for row in _rows(formula)]


@dataclass(frozen=True)
class Grid:
    """Rows of text in aligned columns. The first row heads them."""

    rows: Sequence[Sequence[str]]


Block = Heading | Paragraph | Equations | Grid


def running_parts(block: Block) -> Sequence[Any]:
    """The text and the formulas of a heading or a paragraph."""
    return parts_of(block.text) if isinstance(block, Heading) else getattr(block, "parts", ())


def formulas_of(block: Block) -> Sequence[Any]:
    """The sides of each line of a display, or the parts of a text."""
    if isinstance(block, Equations):
        return [(row.left, row.right) for row in block.rows]
    return running_parts(block)


def _rows(formula: Any) -> list[EquationRow]:
    if isinstance(formula, EquationRow):
        return [formula]
    if isinstance(formula, sp.Eq):
        return [EquationRow(left, "=", right) for left, right in sides(formula)]
    return [EquationRow(None, "", formula)]


def sides(equation: sp.Basic) -> list[tuple[Any, Any]]:
    """The two sides of each line. An equation between two tuples is a line for each entry."""
    left, right = equation.args
    if isinstance(left, sp.Tuple) and isinstance(right, sp.Tuple) and len(left) == len(right):
        return list(zip(left, right, strict=True))
    return [(left, right)]


def entry(key: Any, value: Any) -> EquationRow:
    """An entry of a dictionary. Only a name or a formula can be said to equal its value."""
    if isinstance(key, str):
        return EquationRow(sp.Symbol(key), "=", value)
    return EquationRow(key, "=" if isinstance(key, sp.Expr) and not key.is_Number else ":", value)


def provisos(conditions: Iterable[Any]) -> list[Block]:
    """A paragraph for the SymPy conditions together, and one for each sentence."""
    given = [x for x in conditions if x is not sp.true and x is not True]
    formulas = [x for x in given if not isinstance(x, str)]
    first = [Paragraph("Holds when ", listed(formulas), ".")] if formulas else []
    return [*first, *(Paragraph(x) for x in given if isinstance(x, str))]


def is_page(obj: Any) -> bool:
    """Whether `obj` is laid out as blocks, and is not a single formula."""
    return hasattr(obj, "_blocks_") or isinstance(obj, Block | Mapping | list | str)


def check_shown(obj: Any) -> None:
    """Refuse what is neither a page nor a formula."""
    formula = isinstance(obj, sp.Basic | sp.MatrixBase | Number | tuple) or hasattr(obj, "_latex")
    if not (formula or is_page(obj)):
        raise InputTypeError(
            f"obj is {describe(obj)}; give a SymPy expression or matrix, a list or dictionary "
            "of them, a model or a derivation"
        )


def blocks(obj: Any) -> list[Block]:
    """`obj` as a list of blocks."""
    if isinstance(obj, Block):
        return [obj]
    if hasattr(obj, "_blocks_"):
        return blocks(obj._blocks_())
    if isinstance(obj, str):
        return [Paragraph(obj)]
    if isinstance(obj, Mapping):
        return [Equations(*(entry(key, value) for key, value in obj.items()))]
    if not isinstance(obj, list):
        return [Equations(obj)]
    if not any(map(is_page, obj)):
        return [Equations(*obj)]
    return [block for item in obj for block in blocks(item)]
