"""Left-hand sides that are not formulas, such as E[U^2 Z]."""

from __future__ import annotations

from typing import Any

import sympy as sp


class Label(sp.Symbol):
    r"""A symbol with one spelling for text and another for LaTeX, which is not escaped.

    >>> label = Label("pi(3, 1)", r"\pi(3, 1)")
    >>> print(label, sp.latex(label))
    pi(3, 1) \pi(3, 1)
    """

    __slots__ = ("latex",)
    latex: str

    def __new__(cls, text: str, latex: str) -> Label:
        # Symbol.__new__ caches by name, which would give two labels one LaTeX spelling.
        label = sp.Symbol.__xnew__(cls, text)
        label.latex = latex
        return label

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.name, self.latex), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.latex)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self.latex if exp is None else f"{{{self.latex}}}^{{{exp}}}"
