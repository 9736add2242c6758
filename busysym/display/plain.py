"""Results as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.removable import at_gaps
from busysym.display.arrange import nodes, symbol_names
from busysym.display.blocks import Block, EquationRow, Equations, Grid, Heading, blocks, is_page
from busysym.display.layout import check_names, laid_out
from busysym.display.sentence import Sentence, parts_of
from busysym.display.style import Names, spellings
from busysym.display.syntax import ReadingPrinter, TextPrinter, formula_text

__all__ = ["TextPrinter", "formula_text", "text"]

COLUMNS = 88
_TIE = "\0"  # a space within a short formula, at which no line ends


def text(obj: object, *, names: Names = None, numbered: bool = False) -> str:
    """A formula, a table or a derivation as plain text. Formulas keep SymPy's syntax.

    The options are as in `latex`.

    >>> from busysym.symbols import lamda, mu
    >>> text(2 * mu / (mu - lamda) ** 3)
    '2*mu/(mu - lamda)**3'
    """
    spelled = spellings(names)

    def show(formula: Any, context: Any) -> str:
        return ReadingPrinter(symbol_names(context), spelled=spelled).doprint(formula)

    if isinstance(obj, str):
        parts = parts_of(obj) if isinstance(obj, Sentence) else [obj]
        return "".join(x if isinstance(x, str) else show(x, parts) for x in parts)
    if is_page(obj) or numbered:
        return terminal_page(laid_out(obj, spelled, numbered), show, partial(_lines, show), COLUMNS)
    if spelled:
        check_names(blocks(obj), spelled)
    if isinstance(obj, sp.Expr) and any(isinstance(x, sp.Piecewise) for x in nodes(obj)):
        obj = at_gaps(obj)
    return TextPrinter(symbol_names(obj), spelled=spelled).doprint(obj)


def terminal_page(
    page: Sequence[Block],
    inline: Callable[[Any, Any], str],
    display: Callable[[EquationRow], list[str]],
    columns: int,
) -> str:
    """Blocks as lines. `inline(formula, context)` sets a formula within text."""

    def running(parts: Sequence[Any]) -> str:
        return "".join(x if isinstance(x, str) else tied(inline(x, parts)) for x in parts)

    def tied(formula: str) -> str:
        return formula.replace(" ", _TIE) if len(formula) <= columns // 3 else formula

    def wrapped(words: str, indent: int = 0) -> list[str]:
        found = textwrap.wrap(
            words,
            columns,
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        return [line.replace(_TIE, " ") for line in found]

    def shown(block: Block) -> list[str]:
        if isinstance(block, Heading):
            found = wrapped(running(parts_of(block.text)))
            return [*found, "=-"[block.level > 1] * max(map(len, found), default=0)]
        if isinstance(block, Equations):
            rows = [_tagged(display(row), row, columns) for row in block.rows]
            gap = [""] * any(len(found) > 1 for found in rows)
            return [line for found in rows for line in (*gap, *found)][len(gap) :]
        if isinstance(block, Grid):
            cells = [[running(parts_of(x)).replace(_TIE, " ") for x in row] for row in block.rows]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return wrapped(running(block.shown), len(block.shown[0]) if block.number else 0)

    return "\n\n".join(filter(None, ("\n".join(shown(block)) for block in page)))


def _tagged(found: list[str], row: EquationRow, columns: int) -> list[str]:
    if row.tag:
        middle, number = len(found) // 2, f"   ({row.tag.number})"
        found[middle] = found[middle].ljust(columns - len(number)) + number
    return found


def _lines(inline: Callable[[Any, Any], str], row: EquationRow) -> list[str]:
    def show(formula: Any) -> str:
        return inline(formula, (row.left, row.right))

    start = "    " + {"": "", "=": "{} = ", ":": "{}: "}[row.sign].format(show(row.left))
    if not isinstance(row.right, sp.MatrixBase) or 0 in row.right.shape:
        return [start + show(row.right)]
    cells = [[show(x) for x in line] for line in row.right.tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    grid = [f"[{', '.join(map(str.rjust, line, widths))}]" for line in cells]
    if len(start) > COLUMNS // 2:
        return [start.rstrip(), *(" " * 8 + line for line in grid)]
    return [start + grid[0], *(" " * len(start) + line for line in grid[1:])]
