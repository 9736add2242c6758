"""A grid as a LaTeX table that fits its line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from busysym.display.blocks import Grid
from busysym.display.displays import Setter
from busysym.display.measure import width
from busysym.display.sentence import parts_of

# How wide each size sets a text, as a share of its width at 10 points.
_SIZES = {"footnotesize": 0.85, "scriptsize": 0.8, "tiny": 0.69}
_CHARACTER, _GAP = 0.5, 0.6  # ems: a digit or an average letter, and the space between columns


def tabular(grid: Grid, setter: Setter, written: Callable[[str], str]) -> str:
    """The largest type in which every word fits, with columns that wrap if they must."""
    columns = [[_words(cell, setter) for cell in column] for column in zip(*grid.rows, strict=True)]
    least = [max(max(cell, default=0.0) for cell in column) for column in columns]
    whole = [max(sum(cell) + _CHARACTER * len(cell) for cell in column) for column in columns]
    room = setter.room - _GAP * (len(columns) - 1)
    size = next((x for x, scale in _SIZES.items() if scale * sum(least) <= room), "tiny")
    room /= _SIZES[size]
    shape, start = "l" * len(columns), ""
    if sum(whole) > room:
        share = max(room - sum(least), 0) / (sum(whole) - sum(least))
        widths = (x + share * (y - x) for x, y in zip(least, whole, strict=True))
        shape = "".join(f"p{{{10 * _SIZES[size] * x:.1f}pt}}" for x in widths)
        start = r"\raggedright "
    end = r" \tabularnewline" if start else r" \\"
    head, *body = (" & ".join(start + written(x) for x in row) + end for row in grid.rows)
    lines = [
        rf"\begin{{center}}\{size}\setlength{{\tabcolsep}}{{3pt}}",
        rf"\begin{{tabular}}{{@{{}}{shape}@{{}}}}",
        head + r" \hline",
        *body,
        r"\end{tabular}",
        r"\end{center}",
    ]
    return "\n".join(lines)


def _words(cell: str, setter: Setter) -> Sequence[float]:
    """The widths of the parts between which a cell may wrap. A formula wraps after a relation."""
    found: list[float] = []
    for part in parts_of(cell):
        if isinstance(part, str):
            found += [_CHARACTER * len(word) for word in part.split()]
        else:
            found += map(width, re.split(r"(?<= [<=>]) ", setter.inline(part)))
    return found
