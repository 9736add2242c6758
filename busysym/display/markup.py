"""Pages as Markdown, for GitHub, Quarto and Jupyter."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from busysym.display.blocks import Block, Equations, Grid, Heading, check_shown
from busysym.display.displays import Setter, TypesetLine, batches, environment
from busysym.display.layout import laid_out
from busysym.display.sentence import parts_of
from busysym.display.style import Names, Width, ems, spellings

_CELL = 52.0  # ems in a notebook's cell
_MATHJAX_DISPLAY = 4_500  # characters in one display; MathJax's buffer is 5 KB
# GitHub reads Markdown before mathematics, so these must not look like escapes or emphasis.
_SAFE = {
    "\\\\": "\\\\",
    r"\,": r"\thinspace ",
    r"\;": r"\ ",
    r"\!": "",
    r"\{": r"\lbrace ",
    r"\}": r"\rbrace ",
    "*": r"\ast ",
    "|": r"\vert ",
    r"\|": r"\Vert ",
}
_UNSAFE = re.compile(r"\\[\\,;!{}|]|[*|]")


def markdown(obj: Any, *, names: Names = None, numbered: bool = False, width: Width = None) -> str:
    r"""`obj` as Markdown, with its formulas between dollar signs. The options are as in `latex`.

    >>> from busysym.symbols import rho
    >>> print(markdown({"mean": 1 / (1 - rho)}))
    $$
    \begin{aligned}
    \mathit{mean} &= \frac{1}{1 - \rho}
    \end{aligned}
    $$
    """
    check_shown(obj)
    spelled = spellings(names)
    page = laid_out(obj, spelled, numbered)
    return "\n\n".join(_paragraphs(page, Setter(ems(width) or _CELL, spelled)))


def _paragraphs(page: Sequence[Block], setter: Setter) -> Iterator[str]:
    # A page that opens with a section is a document, and that heading is its title.
    is_document = bool(page) and isinstance(page[0], Heading) and page[0].level == 1
    for i, block in enumerate(setter.with_displays(page)):
        if isinstance(block, Heading):
            depth = block.level + (i > 0 if is_document else 2)
            yield f"{'#' * depth} {_running(parts_of(block.text), setter)}"
        elif isinstance(block, Grid):
            cells = ([_running(parts_of(x), setter) for x in row] for row in block.rows)
            head, *body = (f"| {' | '.join(row)} |" for row in cells)
            yield "\n".join([head, "| --- " * len(block.rows[0]) + "|", *body])
        elif isinstance(block, Equations):
            # A display holds one number.
            is_numbered = any(row.tag for row in block.rows)
            for rows in [[row] for row in block.rows] if is_numbered else [block.rows]:
                yield from map(_display, batches(setter.aligned(rows), _MATHJAX_DISPLAY))
        else:
            yield re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _running(block.shown, setter))


def _display(rows: Sequence[TypesetLine]) -> str:
    tag = rows[-1].tag
    body = environment("aligned", [_safe(row.tex) for row in rows])
    return f"$$\n{body} \\tag{{{tag.number}}}\n$$" if tag else f"$$\n{body}\n$$"


def _running(parts: Sequence[Any], setter: Setter) -> str:
    return "".join(_verbatim(x) if isinstance(x, str) else _inline(x, setter) for x in parts)


def _inline(formula: Any, setter: Setter) -> str:
    # An underscore after a sign could open an emphasis, but not one between spaces.
    tex = re.sub(r"(?<=[^\w\\])_", " _ ", _safe(setter.inline(formula)))
    return f"${tex.strip()}$"


def _safe(tex: str) -> str:
    return _UNSAFE.sub(lambda m: _SAFE[m[0]], tex)


def _verbatim(text: str) -> str:
    """Plain text that neither Markdown, HTML nor MathJax will act on."""
    text = re.sub(r"[&<>*_`\[\]#|~!]", lambda m: f"&#{ord(m[0])};", re.sub(r"\s+", " ", text))
    # MathJax does not look for delimiters across a tag.
    return re.sub(r"[$\\]", lambda m: f"<span>&#{ord(m[0])};</span>", text)
