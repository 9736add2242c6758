"""Pages as LaTeX for a paper, and as Markdown for a notebook."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from numbers import Number
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe
from busysym.display.arrange import symbol_names
from busysym.display.blocks import Block, Equations, Grid, Heading, Paragraph, Row, blocks, is_page
from busysym.display.breaking import lines
from busysym.display.formula import FormulaPrinter, formula_latex
from busysym.display.measure import width
from busysym.display.prose import escape, sentence
from busysym.display.sentence import parts_of
from busysym.errors import InputTypeError

# Widths in ems: the text of a plain article, of our own document, and of a notebook's cell.
_ARTICLE, _DOCUMENT, _NOTEBOOK = 34.0, 44.0, 52.0
_INLINE = 25.0  # a wider formula leaves its paragraph for a display

# Characters in one display. TeX holds a display in memory, and MathJax's buffer is 5 KB.
_TEX_DISPLAY, _MATHJAX_DISPLAY = 50_000, 4_500
_NOTEBOOK_PAGE = 200_000  # more would stall the browser

_PREAMBLE = r"""\documentclass[fleqn]{article}
\usepackage[a4paper,margin=22mm]{geometry}
\usepackage{amsmath,amssymb}
\allowdisplaybreaks
\setlength{\parskip}{0.5\baselineskip}
\setlength{\jot}{6pt}
\raggedright
\begin{document}
"""
_SIGNS = {"": "", "=": "=", ":": r"\mapsto"}


def latex(obj: Any, standalone: bool = False) -> str:
    r"""`obj` as LaTeX, with long lines broken to fit a page.

    A formula (an expression, a matrix, or an object with SymPy's `_latex(printer)` hook) gives
    LaTeX for math mode. A table, a dictionary, a list or a derivation gives paragraphs and
    displays. Both need only amsmath and amssymb. With `standalone`, either is a whole document.

    >>> from busysym.symbols import lamda, mu
    >>> print(latex(2 * mu / (mu - lamda) ** 3))
    \frac{2 \mu}{\left(\mu - \lambda\right)^{3}}
    """
    formula = isinstance(obj, sp.Basic | sp.MatrixBase | Number | tuple) or hasattr(obj, "_latex")
    if not (formula or is_page(obj)):
        raise InputTypeError(
            f"obj is {describe(obj)}; give a SymPy expression or matrix, a list or dictionary "
            "of them, a model or a derivation"
        )
    if standalone:
        body = _page(blocks(obj), _DOCUMENT, own_preamble=True) or r"\mbox{}"
        return f"{_PREAMBLE}\n{body}\n\n\\end{{document}}\n"
    if is_page(obj):
        return _page(blocks(obj), _ARTICLE, own_preamble=False)
    rows = _aligned(Equations(obj).rows, _ARTICLE)
    return formula_latex(obj) if len(rows) == 1 else _environment("aligned", rows)


def _page(page: Sequence[Block], room: float, own_preamble: bool) -> str:
    source = ""
    for block in _with_displays(page):
        if isinstance(block, Heading):
            command = "section" if block.level == 1 else "subsection"
            # A justified heading that names a model would run past the margin.
            ragged = "" if own_preamble else r"\raggedright "
            source += (
                f"\n\n\\{command}*{{{_filled(ragged + _running(parts_of(block.text), escape))}}}"
            )
        elif isinstance(block, Grid):
            source += "\n\n" + _tabular(block)
        elif isinstance(block, Paragraph):
            parts = (sentence(x) if isinstance(x, str) else _inline(x) for x in block.parts)
            source += "\n\n" + _filled("".join(parts))
        else:
            for rows in _batches(_aligned(block.rows, room), _TEX_DISPLAY):
                display = _environment("align*", rows)
                if len(rows) > 3 and not own_preamble:
                    display = f"\\begingroup\\allowdisplaybreaks\n{display}\n\\endgroup"
                source += "\n" + display
    return source.strip()


def _tabular(grid: Grid) -> str:
    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in grid.rows)
    opening = rf"\begin{{tabular}}{{@{{}}{'l' * len(grid.rows[0])}@{{}}}}"
    table = "\n".join([opening, head + r" \hline", *body, r"\end{tabular}"])
    return f"\\begin{{center}}\\footnotesize\n{table}\n\\end{{center}}"


def markdown(obj: Any) -> str | None:
    """`obj` for a notebook, or None if it is so long that plain text serves better."""
    parts = []
    for block in _with_displays(blocks(obj)):
        if isinstance(block, Heading):
            parts.append(f"{'#' * (block.level + 2)} {_running(parts_of(block.text), _verbatim)}")
        elif isinstance(block, Grid):
            head, *body = (f"| {' | '.join(map(_verbatim, row))} |" for row in block.rows)
            parts.append("\n".join([head, "| --- " * len(block.rows[0]) + "|", *body]))
        elif isinstance(block, Paragraph):
            parts.append(
                "".join(
                    sentence(x, _verbatim) if isinstance(x, str) else _inline(x)
                    for x in block.parts
                )
            )
        else:
            for rows in _batches(_aligned(block.rows, _NOTEBOOK), _MATHJAX_DISPLAY):
                parts.append(f"$$\n{_environment('aligned', rows)}\n$$")
    page = "\n\n".join(parts)
    return page if len(page) <= _NOTEBOOK_PAGE else None


def _verbatim(text: str) -> str:
    """Plain text that neither Markdown, HTML nor MathJax will act on."""
    text = re.sub(r"[&<>*_`\[\]#|~!]", lambda m: f"&#{ord(m[0])};", re.sub(r"\s+", " ", text))
    # MathJax does not look for delimiters across a tag.
    text = re.sub(r"[$\\]", lambda m: f"<span>&#{ord(m[0])};</span>", text)
    return re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", text)


def _running(parts: Sequence[Any], words: Any) -> str:
    return "".join(sentence(x, words) if isinstance(x, str) else _inline(x) for x in parts)


def _inline(formula: Any) -> str:
    return f"${formula_latex(formula).strip()}$"


def _filled(source: str) -> str:
    return textwrap.fill(source, 100, break_long_words=False, break_on_hyphens=False)


def _with_displays(page: Sequence[Block]) -> Iterator[Block]:
    """The same page, with formulas that are too wide for running text set on their own."""
    for block in page:
        if not isinstance(block, Paragraph):
            yield block
            continue
        parts: list[Any] = []
        for part in block.parts:
            if isinstance(part, str) or width(formula_latex(part)) <= _INLINE:
                parts.append(part)
            else:
                yield from (Paragraph(*parts), Equations(part))
                parts = []
        if parts not in ([], ["."]):
            yield Paragraph(*parts)


def _aligned(rows: Sequence[Row], room: float) -> list[str]:
    """The lines of an alignment. A wide left-hand side runs on with its right-hand side."""
    printers = [FormulaPrinter(symbol_names(row)) for row in rows]
    lefts = [p.tex(row.left) if row.sign else "" for p, row in zip(printers, rows, strict=True)]
    column = max((size for size in map(width, lefts) if size <= room / 3), default=0.0)
    aligned = []
    for printer, left, row in zip(printers, lefts, rows, strict=True):
        wide = width(left) > column
        first, *rest = lines(
            printer, row.left if wide else None, _SIGNS[row.sign], row.right, room - column
        )
        # After \\ or \begin{aligned}, a square bracket would be read as an option.
        left = "" if wide else "{}" * left.startswith("[") + left
        aligned += [f"{left} &{first}".lstrip(), *(f"&{line}" for line in rest)]
    return aligned


def _batches(rows: Sequence[str], size: int) -> Iterator[list[str]]:
    batch: list[str] = []
    used = 0
    for row in rows:
        if batch and used + len(row) > size:
            yield batch
            batch, used = [], 0
        batch.append(row)
        used += len(row) + 4
    if batch:
        yield batch


def _environment(name: str, rows: Sequence[str]) -> str:
    body = " \\\\\n".join(rows)
    return f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"
