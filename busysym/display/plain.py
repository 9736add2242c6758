"""Results as plain text."""

from __future__ import annotations

import re
import textwrap

import sympy as sp

from busysym.display.arrange import symbol_names
from busysym.display.blocks import Block, Equations, Grid, Heading, Row, blocks, is_page
from busysym.display.syntax import ReadingPrinter, TextPrinter, formula_text

__all__ = ["TextPrinter", "formula_text", "text"]

_COLUMNS = 88


def text(obj: object) -> str:
    """A formula, a table or a derivation as plain text. Formulas keep SymPy's syntax.

    >>> from busysym.symbols import lamda, mu
    >>> text(2 * mu / (mu - lamda) ** 3)
    '2*mu/(mu - lamda)**3'
    """
    if isinstance(obj, str):
        return obj
    if is_page(obj):
        return "\n\n".join(filter(None, map(_block, blocks(obj))))
    return formula_text(obj)


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        rule = "=" if block.level == 1 else "-"
        lines = textwrap.wrap(block.text, _COLUMNS)
        return "\n".join([*lines, rule * max(map(len, lines), default=0)])
    if isinstance(block, Equations):
        return "\n".join(line for row in block.rows for line in _lines(row))
    if isinstance(block, Grid):
        widths = [max(map(len, column)) for column in zip(*block.rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in block.rows)
    printer = ReadingPrinter(symbol_names(block.parts))
    sentence = "".join(map(printer.doprint, block.parts))
    number = re.match(r"\d+\. ", sentence)
    indent = " " * number.end() if number else ""
    return textwrap.fill(
        sentence, _COLUMNS, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _lines(row: Row) -> list[str]:
    show = ReadingPrinter(symbol_names(row)).doprint
    start = "    " + {"": "", "=": "{} = ", ":": "{}: "}[row.sign].format(show(row.left))
    if not isinstance(row.right, sp.MatrixBase) or 0 in row.right.shape:
        return [start + show(row.right)]
    cells = [[show(x) for x in line] for line in row.right.tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    grid = [f"[{', '.join(map(str.rjust, line, widths))}]" for line in cells]
    if len(start) > _COLUMNS // 2:
        return [start.rstrip(), *(" " * 8 + line for line in grid)]
    return [start + grid[0], *(" " * len(start) + line for line in grid[1:])]
