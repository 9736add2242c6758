"""How wide TeX sets a formula, at most, in ems of 10-point Computer Modern."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\begin\{array\}\{\w*\}|\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|[0-9]+|\S")
_SCRIPT = 0.83  # small sizes are cut wider than their share
_LONGEST = 4_000  # characters; no formula that long fits on a line


def _each(size: float, tokens: str) -> dict[str, float]:
    return dict.fromkeys(tokens.split(), size)


_WIDTHS = {
    **dict.fromkeys("abcdefghijklnopqrstuvxyz", 0.61),
    **_each(0.39, "( ) [ ] . ! | '"),
    **_each(0.5, r"/ , \{ \} \backslash \langle \rangle \_ \right \left"),
    **_each(0.17, r"\, \limits \mathrm \mathit \mathbb \mathbf \text \substack"),
    **_each(0.34, r"\: \; \operatorname") | {"\\ ": 0.34},
    **_each(0.67, r"\alpha \beta \gamma \delta \theta \lambda \mu \nu \xi \pi \rho \sigma \tau"),
    **_each(0.67, r"\phi \omega \partial"),
    **_each(0.25, r"\Bigl \Bigr") | {r"\Big": 0.4},
    **_each(1.23, r"+ - \times \pm"),
    **_each(1.34, r"= < > \leq \geq \neq"),
    **_each(1.8, r"\sum \prod \int \mapsto \to \rightarrow \ldots \cdots \log \exp \lim"),
    **_each(2.5, r"\qquad \min \max"),
    **_each(0.0, r"\displaystyle \bar \hat \tilde"),
    r"\quad": 1.0,
    r"\cdot": 0.73,
}


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """An upper estimate of the width of `tex` in display style."""
    if len(tex) > _LONGEST:
        return math.inf
    return _group(iter(_TOKEN.findall(tex.replace(r"\\[2ex]", r"\\"))))


def _group(tokens: Iterator[str]) -> float:
    """The width up to the closing brace or `\\end`. Rows and columns count as in a matrix."""
    columns, column, cell, script = [0.0], 0, 0.0, 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end{"):
            break
        if token in ("^", "_"):
            # A subscript and a superscript share their room.
            size = _SCRIPT * _item(next(tokens, ""), tokens) + 0.05
            cell, script = cell + max(0.0, size - script), max(size, script)
        elif token in ("&", "\\\\"):
            columns[column] = max(columns[column], cell)
            column, cell, script = column + 1 if token == "&" else 0, 0.0, 0.0
            if column == len(columns):
                columns.append(0.0)
        else:
            cell, script = cell + _item(token, tokens), 0.0
    columns[column] = max(columns[column], cell)
    return sum(columns) + len(columns) - 1


def _item(token: str, tokens: Iterator[str]) -> float:
    if token in _WIDTHS:
        return _WIDTHS[token]
    if token.isdigit():
        return 0.5001 * len(token)
    if token == "{":
        return _group(tokens)
    if token.startswith(r"\begin{"):
        return _group(tokens) + 1.2
    if token in (r"\frac", r"\tfrac", r"\dfrac", r"\binom"):
        stacked = max(_item(next(tokens, ""), tokens), _item(next(tokens, ""), tokens))
        return stacked + (1.5 if token == r"\binom" else 0.58)
    return 1.1 if len(token) <= 2 else 1.4
