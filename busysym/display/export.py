"""Formulas and pages as LaTeX for a paper."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

from busysym.display.blocks import (
    Block,
    Equations,
    Grid,
    Heading,
    Paragraph,
    blocks,
    check_shown,
    is_page,
)
from busysym.display.displays import Setter, TypesetLine, batches, environment
from busysym.display.layout import Citation, check_names, laid_out
from busysym.display.naming import with_letters
from busysym.display.prose import escape
from busysym.display.sentence import parts_of
from busysym.display.style import Names, Width, ems, spellings
from busysym.display.tabular import tabular

# Widths in ems: the text of a plain article, of our own document, and the most that A4 can hold.
_ARTICLE, _DOCUMENT, _A4 = 34.0, 44.0, 54.0
_GUTTER, _MATH_INDENT = 2.0, 1.0
_TEX_DISPLAY = 50_000  # characters in one display, all of which TeX holds in memory

_PREAMBLE = r"""\documentclass[fleqn%s]{article}
\usepackage[%s]{geometry}
\usepackage{amsmath,amssymb}
\allowdisplaybreaks[1]
\setlength{\parskip}{0.5\baselineskip}
\setlength{\jot}{6pt}
\raggedright
\raggedbottom
"""


def latex(
    obj: Any,
    standalone: bool = False,
    *,
    names: Names = None,
    numbered: bool = False,
    width: Width = None,
) -> str:
    r"""`obj` as LaTeX, with long lines broken to fit a page.

    A formula (an expression, a matrix, or an object with SymPy's `_latex(printer)` hook) gives
    LaTeX for math mode. A table, a dictionary, a list or a derivation gives paragraphs and
    displays. Both need only amsmath and amssymb. With `standalone`, either is a whole document.

    `names` maps symbols to the LaTeX that they are to be written with. With `numbered`, each
    equation is a display with a number, by which the reasons refer to it. `width` is that of a
    line: points, a length such as "8.5cm", or "column" for a two-column page.

    >>> from busysym.symbols import lamda, mu
    >>> print(latex(2 * mu / (mu - lamda) ** 3, names={mu: r"\nu"}))
    \frac{2 \nu}{\left(\nu - \lambda\right)^{3}}
    """
    check_shown(obj)
    spelled, room = spellings(names), ems(width)
    if standalone:
        setter = Setter(room - _MATH_INDENT - 0.5 if room else _DOCUMENT, spelled)
        body = _page(laid_out(obj, spelled, numbered), setter, own_preamble=True) or r"\mbox{}"
        return f"{_preamble(room)}\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"
    setter = Setter(room - 0.5 if room else _ARTICLE, spelled)
    if not (is_page(obj) or numbered):
        return _formula(obj, setter)
    page = laid_out(obj, spelled, numbered)
    if not any(isinstance(block, Paragraph) for block in page):
        return _page(page, setter, own_preamble=False)
    # A justified line would sooner run past the margin than stretch around a formula.
    start = int(isinstance(page[0], Heading))
    head, body = (_page(x, setter, own_preamble=False) for x in (page[:start], page[start:]))
    return f"{head}\n\\begingroup\\sloppy\n{body}\n\\par\\endgroup".lstrip()


def _preamble(room: float | None) -> str:
    """With a width, the page has two columns if they fit."""
    if room is None:
        return _PREAMBLE % ("", "a4paper,margin=22mm")
    is_double = 2 * room + _GUTTER <= _A4
    text = 2 * room + _GUTTER if is_double else room
    paper = "a4paper" if text <= _A4 else f"paperwidth={10 * text + 120:g}pt,paperheight=297mm"
    sizes = f"{paper},textwidth={10 * text:g}pt,vmargin=22mm,columnsep={10 * _GUTTER:g}pt"
    indent = f"\\setlength{{\\mathindent}}{{{_MATH_INDENT:g}em}}\n"
    return _PREAMBLE % (",twocolumn" * is_double, sizes) + indent


def _formula(obj: Any, setter: Setter) -> str:
    """One formula for math mode, with any "where" lines below it."""
    page = blocks(obj)
    check_names(page, setter.spelled)
    page = with_letters(page, setter.spelled, lone_roots=False)
    rows = []
    for block in page:
        if isinstance(block, Equations):
            rows += [line.tex for line in setter.aligned(block.rows, align=len(page) == 1)]
        elif isinstance(block, Paragraph):
            words = (
                rf"\text{{{x}}}" if isinstance(x, str) else setter.inline(x) for x in block.parts
            )
            rows.append("&" + " ".join(words))
    if len(rows) > 1:
        return environment("aligned", rows)
    (display,) = page
    assert isinstance(display, Equations)
    shown = obj if display.rows[0].sign else display.rows[0].right
    return setter.printer(shown).doprint(shown)


def _page(page: Sequence[Block], setter: Setter, own_preamble: bool) -> str:
    source, last = "", None
    for block in setter.with_displays(page):
        if isinstance(block, Heading):
            command = "section" if block.level == 1 else "subsection"
            # A justified heading that names a model would run past the margin.
            ragged = "" if own_preamble else r"\raggedright "
            ragged += r"\boldmath " * any(not isinstance(x, str) for x in parts_of(block.text))
            # A last letter is tied to its word, lest it have a line to itself.
            words = re.sub(r" (\$[^$ ]{1,12}\$)$", r"~\1", _running(block.text, setter))
            source += f"\n\n\\{command}*{{{_filled(ragged + words)}}}"
        elif isinstance(block, Grid):
            source += "\n\n" + tabular(block, setter, partial(_running, setter=setter))
        elif isinstance(block, Paragraph):
            words = _filled(_running(block, setter))
            goes_on = isinstance(last, Equations) and words[:1].islower()
            source += ("\n" if goes_on else "\n\n") + words
        else:
            for rows in batches(setter.aligned(block.rows), _TEX_DISPLAY):
                display = _display(rows)
                if len(rows) > 3 and not own_preamble:
                    display = f"\\begingroup\\allowdisplaybreaks\n{display}\n\\endgroup"
                source += "\n" + display
        last = block
    return source.strip()


def _display(rows: Sequence[TypesetLine]) -> str:
    if not any(row.tag for row in rows):
        return environment("align*", [row.tex for row in rows])
    ends = (rf"\label{{{row.tag.label}}}" if row.tag else r"\notag" for row in rows)
    return environment("align", [f"{row.tex} {end}" for row, end in zip(rows, ends, strict=True)])


def _running(words: str | Paragraph, setter: Setter) -> str:
    """Text with its formulas and its references."""

    def written(part: Any) -> str:
        if isinstance(part, Citation):
            return "--".join(rf"\eqref{{{tag.label}}}" for tag in part.tags)
        return escape(part) if isinstance(part, str) else f"${setter.inline(part)}$"

    return "".join(map(written, words.shown if isinstance(words, Paragraph) else parts_of(words)))


def _filled(source: str) -> str:
    return textwrap.fill(source, 100, break_long_words=False, break_on_hyphens=False)
