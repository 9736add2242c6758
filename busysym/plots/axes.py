"""What every plot needs: axes, labels, and a file."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar, describe
from busysym.display.files import replacing
from busysym.display.formula import formula_latex
from busysym.errors import InputError, InputTypeError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def save(ax: Axes, path: str | os.PathLike[str]) -> None:
    """Write the figure of `ax` in the format that the name ends with, whole or not at all."""
    figure: Any = ax.figure
    form = Path(path).suffix[1:].lower()
    if form not in figure.canvas.get_supported_filetypes():
        raise InputError(f"path is {str(path)!r}; end it with a format, such as .png, .svg or .pdf")
    picture = io.BytesIO()
    figure.savefig(picture, format=form, dpi=150, bbox_inches="tight")
    with replacing("path", os.path.expanduser(path)) as draft:
        draft.write_bytes(picture.getvalue())


def load_pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise MissingExtraError(
            "plots need matplotlib; run `pip install matplotlib`, "
            "or in a clone of busysym `pip install '.[plot]'`"
        ) from None
    return pyplot


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        return load_pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, load_pyplot().Axes):
        raise InputTypeError(f"ax is {describe(ax)}; give matplotlib axes, or leave it out")
    return ax


def number(name: str, value: Scalar) -> float:
    number = inputs.real(name, value)
    if not number.is_number:
        raise InputError(f"{name} is {describe(value)}; give a number, not a symbol")
    return float(number)


def label_of(key: Any) -> str:
    """Mathematics if matplotlib can set it, and otherwise plain text."""
    from matplotlib.mathtext import MathTextParser

    if isinstance(key, sp.Basic):
        formula = f"${formula_latex(key)}$"
        try:
            MathTextParser("path").parse(formula)
        except ValueError:
            pass
        else:
            return formula
    return str(key).replace("$", r"\$")
