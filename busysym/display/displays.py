"""What LaTeX and Markdown share: formulas in running text, and the lines of a display."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from busysym.display.arrange import symbol_names
from busysym.display.blocks import Block, EquationRow, Equations, Paragraph, Tag
from busysym.display.breaking import lines
from busysym.display.formula import FormulaPrinter
from busysym.display.measure import width
from busysym.display.naming import visible_names

_INLINE = 25.0  # ems; a wider formula leaves its paragraph for a display
_SIGNS = {"": "", "=": "=", ":": r"\mapsto"}


class TypesetLine(NamedTuple):
    """A line of an alignment, with the number that it carries."""

    tex: str
    tag: Tag | None = None


class Setter:
    """Sets formulas in `room` ems, with the LaTeX in `spelled` for the names that it has."""

    def __init__(self, room: float, spelled: Mapping[str, str]) -> None:
        self.room, self.spelled = room, spelled
        self._on_page: set[str] = set()

    def printer(self, obj: Any, inline: bool = False) -> FormulaPrinter:
        return FormulaPrinter(symbol_names(obj), self.spelled, inline, self._on_page)

    def inline(self, formula: Any) -> str:
        """A formula for running text, without its dollar signs."""
        return self.printer(formula, inline=True).doprint(formula).strip()

    def with_displays(self, page: Sequence[Block]) -> Iterator[Block]:
        """The same page, with formulas that are too large for running text set on their own."""
        self._on_page |= visible_names(page) & {"d", "e"}
        for block in page:
            if not isinstance(block, Paragraph):
                yield block
                continue
            parts: list[Any] = []
            for i, part in enumerate(block.parts):
                if isinstance(part, str):
                    # The display has ended the clause, so its stop does not start the next line.
                    parts.append(part if parts or not i else part.lstrip(".,;: "))
                elif self._is_small(self.inline(part)):
                    parts.append(part)
                else:
                    yield from (Paragraph(*parts, number=block.number), Equations(part))
                    parts, block = [], Paragraph()
            if (rest := Paragraph(*parts, number=block.number)).parts or rest.number:
                yield rest

    def _is_small(self, tex: str) -> bool:
        return width(tex) <= min(_INLINE, 0.8 * self.room) and r"\begin" not in tex

    def aligned(self, rows: Sequence[EquationRow], align: bool = True) -> list[TypesetLine]:
        """The lines of an alignment. A wide left-hand side runs on with its right-hand side."""
        room = self.room  # where a number does not fit beside a line, amsmath lowers it
        printers = [self.printer((row.left, row.right)) for row in rows]
        pairs = list(zip(printers, rows, strict=True))
        lefts = [p.tex(row.left) if row.sign else "" for p, row in pairs]
        column = max((size for size in map(width, lefts) if size <= room / 3), default=0.0)
        is_narrow = room - column < _INLINE
        if not align or (
            is_narrow and any(width(p.tex(row.right)) + 2 > room - column for p, row in pairs)
        ):
            column = 0.0
        found = []
        for (printer, row), left in zip(pairs, lefts, strict=True):
            wide = width(left) > column
            first, *rest = lines(
                printer, row.left if wide else None, _SIGNS[row.sign], row.right, room - column
            )
            # After \\ or \begin{aligned}, a square bracket would be read as an option.
            left = "" if wide else "{}" * left.startswith("[") + left
            *before, last = f"{left} &{first}".lstrip(), *(f"&{line}" for line in rest)
            found += [*map(TypesetLine, before), TypesetLine(last, row.tag)]
        return found


def batches(found: Sequence[TypesetLine], size: int) -> Iterator[list[TypesetLine]]:
    """The lines in runs of at most `size` characters."""
    batch: list[TypesetLine] = []
    used = 0
    for line in found:
        if batch and used + len(line.tex) > size:
            yield batch
            batch, used = [], 0
        batch.append(line)
        used += len(line.tex) + 4
    if batch:
        yield batch


def environment(name: str, rows: Sequence[str]) -> str:
    body = " \\\\\n".join(rows)
    return f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"
