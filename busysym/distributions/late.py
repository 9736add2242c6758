"""NumPy and SciPy's special functions for the families, loaded when first used."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import sympy as sp

from busysym.numeric import evaluate


class _Late:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools such as doctest probe for these.
            raise AttributeError(name)
        value = vars(self)[name] = getattr(import_module(self._module), name)
        return value


np: Any = _Late("numpy")
special: Any = _Late("scipy.special")


def number(value: sp.Expr) -> float:
    """A constant as the nearest float."""
    return value.p / value.q if value.is_Rational else float(evaluate(value))
