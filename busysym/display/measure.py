"""How wide TeX sets a formula, at most, in ems of 10-point Computer Modern.

The sizes are those of the fonts cmmi10, cmsy10 and cmex10, rounded up, with each letter's italic
correction. The spaces follow Appendix G of Knuth's TeXbook.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(r"\\begin\{array\}\{\w*\}|\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|[0-9]+|\S")
_LONGEST = 4_000  # characters; no formula that long fits on a line
# The styles are display, text, script and scriptscript. Small type is cut wider than its share.
_SCALES = (1.0, 1.0, 0.83, 0.74)
_DISPLAY, _TEXT, _SCRIPT, _SMALLEST = range(4)
_THIN = 0.17
# A bracket grows with what it holds: a letter, a power, a small fraction, a large one, and more.
_BRACKETS = (0.39, 0.6, 0.6, 0.8, 0.89)


def _each(size: float, tokens: str) -> dict[str, float]:
    return dict.fromkeys(tokens.split(), size)


_WIDTHS = {
    **_each(0.61, "f n p x"),
    **_each(0.58, "h k u"),
    **_each(0.53, "a d g v y z"),
    **_each(0.49, "b c e j o q r s"),
    **_each(0.37, "i l t"),
    **_each(0.92, "A B C D E F G J L O P Q R S T U V Y Z m w"),
    **_each(0.39, "( ) [ ] ! | '"),
    **_each(0.28, "."),
    **_each(0.5, r"/ , ; \{ \} \backslash \langle \rangle \_"),
    **_each(_THIN, r"\, \limits \mathit \mathbb \mathbf \text \substack"),
    **_each(0.34, r"\: \; \operatorname") | {"\\ ": 0.34},
    **_each(0.67, r"\alpha \beta \pi \omega \phi \partial"),
    **_each(0.61, r"\gamma \delta \theta \lambda \mu \nu \xi \rho \sigma \tau \eta \zeta"),
    **_each(0.25, r"\Bigl \Bigr") | {r"\Big": 0.4},
    **_each(0.36, r"\biggl \biggr \prime"),
    **_each(0.78, r"+ - \times \pm = < > \leq \geq \neq"),
    **_each(1.8, r"\sum \prod \int \mapsto \to \rightarrow \ldots \cdots \log \exp \lim"),
    **_each(2.5, r"\min \max"),
    **_each(0.0, r"\displaystyle \bar \hat \tilde \mathrm"),
    r"\qquad": 2.0,
    r"\quad": 1.0,
    r"\sqrt": 1.0,
    r"\cdot": 0.28,
}
_SPACES = _each(0.45, r"+ - \times \pm \cdot") | _each(0.56, r"= < > \leq \geq \neq")
_OPERATORS = (r"\sum", r"\prod", r"\lim", r"\int")


class _Box(NamedTuple):
    """A width, and a height as an index into `_BRACKETS`."""

    width: float
    height: int = 0


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """An upper estimate of the width of `tex` in display style."""
    if len(tex) > _LONGEST:
        return math.inf
    return _group(iter(_TOKEN.findall(tex.replace(r"\\[3ex]", r"\\"))), _DISPLAY).width


def _group(tokens: Iterator[str], style: int) -> _Box:
    """What stands before the next closing token. Rows and columns count as in a matrix."""
    columns, column, cell, script, height, last = [0.0], 0, 0.0, 0.0, 0, ""
    for token in tokens:
        if token in ("}", r"\right") or token.startswith(r"\end{"):
            break
        if token in ("^", "_"):
            # A subscript and a superscript share their room, and limits share their operator's.
            box = _item(next(tokens, ""), tokens, min(max(style + 1, _SCRIPT), _SMALLEST))
            is_limit = style == _DISPLAY and last in _OPERATORS[:3]
            size = box.width + 0.05 - is_limit * 1.2
            cell, script = cell + max(0.0, size - script), max(size, script)
            height = max(height, min(box.height + 1, 4))
            continue
        if token in ("&", "\\\\"):
            columns[column] = max(columns[column], cell)
            column, cell, height = column + 1 if token == "&" else 0, 0.0, 4
            if column == len(columns):
                columns.append(0.0)
        else:
            box = _item(token, tokens, style)
            cell, height = cell + box.width, max(height, box.height)
        script, last = 0.0, token
    columns[column] = max(columns[column], cell)
    return _Box(sum(columns) + len(columns) - 1, height)


def _item(token: str, tokens: Iterator[str], style: int) -> _Box:
    scale, is_spaced = _SCALES[style], style < _SCRIPT
    if token in _WIDTHS:
        size = scale * _WIDTHS[token] + is_spaced * _SPACES.get(token, 0.0)
        return _Box(size, 4 if token in _OPERATORS else int(token == r"\sqrt"))
    if token.isdigit():
        return _Box(0.5001 * scale * len(token))
    if token == "{":
        return _group(tokens, style)
    if token == r"\left":
        next(tokens, "")
        inside = _group(tokens, style)
        next(tokens, "")
        brackets = 2 * _BRACKETS[inside.height] + 2 * _THIN * is_spaced
        return _Box(inside.width + brackets, inside.height)
    if token.startswith(r"\begin{"):
        return _Box(_group(tokens, _DISPLAY).width + 1.2, 4)
    if token in (r"\frac", r"\tfrac", r"\dfrac", r"\binom"):
        inner = _TEXT if token == r"\dfrac" else min(style + 1, _SMALLEST)
        above, below = (_item(next(tokens, ""), tokens, inner) for _ in range(2))
        sides = 1.5 if token == r"\binom" else 0.25
        height = 2 + (style == _DISPLAY) + (max(above.height, below.height) > 1)
        return _Box(max(above.width, below.width) + sides, height)
    return _Box(scale * (1.1 if len(token) <= 2 else 1.4))
