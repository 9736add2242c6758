"""Left-hand sides, in the letters that every model uses."""

from __future__ import annotations

import sympy as sp

from busysym.display import Label, Step, text
from busysym.display.formula import formula_latex

LETTERS = {"duration": "U", "waiting": "Z", "served": "N", "services": "K"}


def moment_label(**orders: int) -> Label:
    """The label of a moment, by the names in `LETTERS`.

    >>> moment_label(duration=2, waiting=1)
    E[U^2 Z]
    """
    used = [(LETTERS[name], order) for name, order in orders.items() if order] or [("1", 1)]
    plain = " ".join(x if order == 1 else f"{x}^{order}" for x, order in used)
    typeset = " ".join(x if order == 1 else f"{x}^{{{order}}}" for x, order in used)
    return Label(f"E[{plain}]", rf"\mathrm{{E}}[{typeset}]")


def pmf_label(name: str, n: sp.Expr) -> Label:
    """The label P(N = n), for the count of that name."""
    letter = LETTERS[name]
    return Label(f"P({letter} = {text(n)})", rf"\mathrm{{P}}({letter} = {formula_latex(n)})")


def step(left: object, right: object, reason: str) -> Step:
    """The step `left = right`, kept as it is written."""
    return Step(sp.Eq(left, right, evaluate=False), reason)
