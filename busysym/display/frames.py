"""The LaTeX that an object's own hook writes around the formulas within it."""

from __future__ import annotations

import copy
import re
from typing import Any

from sympy.printing.latex import LatexPrinter

from busysym.display.formula import FormulaPrinter
from busysym.display.prose import upright

_SLOT = "\0"


def frame(printer: FormulaPrinter, obj: Any) -> list[Any]:
    """LaTeX and formulas in turn, with LaTeX at both ends, such that a line may end between any.

    A formula inside braces or an environment cannot be parted from them, and is left in the LaTeX.
    """
    formulas: list[Any] = []

    def slot(formula: Any, **_: Any) -> str:
        formulas.append(formula)
        return f"{_SLOT}{len(formulas) - 1}{_SLOT}"

    if hasattr(obj, "_written"):  # a model or a distribution
        template = obj._written(slot, upright)
    else:
        recorder: Any = copy.copy(printer)
        recorder._print, recorder._printed = slot, {}
        template = LatexPrinter._print(recorder, obj)
        # SymPy groups a function's argument, in braces that no line could end within.
        template = re.sub(r"\{(\\left\(.*\\right\))\}$", r"\1", template)
    # \left and \right cannot span lines.
    template = re.sub(r"\\(l)eft\b|\\(r)ight\b", r"\\Big\1\2", template)
    first, *rest = template.replace(r"\middle", r"\Bigm").split(_SLOT)
    parts: list[Any] = [first]
    for index, after in zip(rest[::2], rest[1::2], strict=True):
        if _is_open(parts[-1]):
            parts[-1] += printer.tex(formulas[int(index)]) + after
        else:
            parts += [formulas[int(index)], after]
    return parts


def _is_open(tex: str) -> bool:
    bare = re.sub(r"\\[{}\\]", "", tex)
    return bare.count("{") + bare.count(r"\begin") > bare.count("}") + bare.count(r"\end")
