"""The author's choices: names for symbols, and the width of the page."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import UndefinedFunction

from busysym.algebra.inputs import describe
from busysym.display.prose import name_latex
from busysym.errors import InputError, InputTypeError

Names: TypeAlias = Mapping[Any, Any] | None
Width: TypeAlias = float | str | None

_POINTS = {"": 1, "pt": 1, "em": 10, "in": 72.27, "cm": 72.27 / 2.54, "mm": 72.27 / 25.4}
_COLUMN = 229.5  # points in a column of LaTeX's two-column article
_NARROWEST, _WIDEST = 180, 2000


def spellings(names: Names) -> dict[str, str]:
    r"""The LaTeX for each name. A value is LaTeX if it has a backslash, a brace or a caret.

    >>> spellings({sp.Symbol("mu"): "nu", "U": r"\mathcal{B}"})
    {'mu': '\\nu', 'U': '\\mathcal{B}'}
    """
    if names is None:
        return {}
    if not isinstance(names, Mapping):
        raise InputTypeError(rf"names is {describe(names)}; give a dict such as {{mu: r'\nu'}}")
    return {_name(key): _spelling(key, value) for key, value in names.items()}


def _name(key: Any) -> str:
    if not isinstance(key, str | sp.Symbol | UndefinedFunction):
        raise InputTypeError(
            f"names has the key {describe(key)}; give a symbol, a function or the name of one"
        )
    name = getattr(key, "name", key)
    return "lamda" if name == "lambda" else name


def _spelling(key: Any, value: Any) -> str:
    value = value.name if isinstance(value, sp.Symbol) else value
    if not isinstance(value, str) or not value.strip():
        raise InputTypeError(
            rf"names gives {describe(value)} for {key}; give a name such as r'\nu'"
        )
    if not value.isprintable():
        raise InputError(
            rf"names gives {value!r} for {key}; write it as a raw string, as in r'\nu'"
        )
    if not set(value) & set("\\{}^'"):
        return name_latex(value.strip())
    bare, depth = re.sub(r"\\[^\\]", "x", value), 0
    for char in bare:
        depth += (char == "{") - (char == "}") if depth >= 0 else 0
    if depth or set(bare) & set("$%#&\\") or "^^" in value or not value.isascii():
        raise InputError(
            f"names gives {value!r} for {key}, which is not one symbol in LaTeX; balance its "
            "braces, keep to ASCII, and leave out $, %, # and &"
        )
    return value.strip()


def ems(width: Width) -> float | None:
    """A width in ems of 10-point type, from points, a length such as "8.5cm", or "column".

    >>> ems(240), ems("20em"), ems("column")
    (24.0, 20.0, 22.95)
    """
    if width is None:
        return None
    points = math.nan
    if isinstance(width, Real):
        points = float(width)
    elif width == "column":
        points = _COLUMN
    elif match := re.fullmatch(r"\s*(\d+\.?\d*)\s*(|pt|em|in|cm|mm)\s*", str(width)):
        points = float(match[1]) * _POINTS[match[2]]
    if not _NARROWEST <= points <= _WIDEST:
        raise InputError(
            f"width is {describe(width)}; give from {_NARROWEST} to {_WIDEST} points, as a number "
            "or a length such as '8.5cm', or 'column' for a two-column page"
        )
    return points / 10
