"""Brackets and dots for the printed forms of our own functions."""

from __future__ import annotations

from typing import Any

import sympy as sp

_VALUES_SHOWN = 3


def bracketed(shown: sp.Expr, printer: Any) -> str:
    """`shown` in the place of a function, which printers never put in brackets."""
    return f"({printer._print(shown)})" if is_loose(shown, printer) else printer._print(shown)


def is_loose(shown: sp.Expr, printer: Any) -> bool:
    """Whether `shown` needs brackets where the printer now is."""
    return printer._print_level > 1 and bool(shown.is_Add or shown.is_Mul or shown.is_Pow)


def bracketed_latex(shown: sp.Expr, printer: Any, exp: str | None) -> str:
    """The same in LaTeX, where a sum or a derivative would also seem to reach what follows it."""
    text = printer._print(shown)
    if exp is not None:
        return rf"\left({text}\right)^{{{exp}}}"
    is_loose = printer._print_level > 1 and not isinstance(shown, sp.Function | sp.RootSum)
    return rf"\left({text}\right)" if is_loose else text


def abridged(values: sp.Tuple, printer: Any, dots: str) -> str:
    """The start of a table that is an argument of a function, for printing."""
    shown = [printer._print(x) for x in values[:_VALUES_SHOWN]]
    return ", ".join(shown + [dots] * (len(values) > _VALUES_SHOWN))
