"""Left-hand sides that are not formulas, such as E[U^2 Z], and functions with indices."""

from __future__ import annotations

import re
from typing import Any

import sympy as sp

# The brackets of E[...] and P(...) grow around a fraction.
_OPERATOR = re.compile(r"^(\\mathrm\{[EP]\})([\[(])(.*)([\])])$")
_CALL = re.compile(r"^([^()]*)\((.*)\)$")
_TALL = re.compile(r"\\(frac|binom|sum)")


class Label(sp.Symbol):
    r"""A symbol with one spelling for text and another for LaTeX, which is not escaped.

    In the LaTeX, #1, #2, ... stand for the formulas `inside`, whose symbols can then be renamed.

    >>> label = Label("pi(3, 1)", r"\pi(#1, 1)", sp.Integer(3))
    >>> print(label, sp.latex(label))
    pi(3, 1) \pi(3, 1)
    """

    __slots__ = ("inside", "latex")
    latex: str
    inside: tuple[sp.Basic, ...]

    def __new__(cls, text: str, latex: str, *inside: sp.Basic) -> Label:
        # Symbol.__new__ caches by name, which would give two labels one LaTeX spelling.
        label = sp.Symbol.__xnew__(cls, text)
        label.latex, label.inside = latex, inside
        return label

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.latex, *self.inside), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.latex)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        tex = self.latex
        if self.inside:
            tex = re.sub(r"#([1-9])", lambda m: printer._print(self.inside[int(m[1]) - 1]), tex)
            if _TALL.search(tex):
                tex = _OPERATOR.sub(r"\1\\left\2\3\\right\4", tex)
        return tex if exp is None else f"{{{tex}}}^{{{exp}}}"


def function(name: str, latex: str) -> Any:
    r"""An undefined function that is typeset in its own way. In `latex`, #1 is an argument.

    >>> print(sp.latex(function("beta", r"\beta_{#1,#2}")(0, 1)))
    \beta_{0,1}
    """
    return sp.Function(name, template=latex, _latex=_typeset)


def _typeset(call: Any, printer: Any, exp: str | None = None) -> str:
    def argument(match: re.Match[str]) -> str:
        value = call.args[int(match[1]) - 1]
        tex = printer._print(value)
        return f"({tex})" if match[2] and value.is_Add else tex

    # The n of a convolution power h^{n*} needs brackets if it is a sum.
    tex = re.sub(r"#(\d)(?=(\*)?)", argument, call.template)
    if call.template.endswith(")") and r"\left" not in call.template and _TALL.search(tex):
        tex = _CALL.sub(r"\1{\\left(\2\\right)}", tex)
    return tex if exp is None else rf"\left({tex}\right)^{{{exp}}}"
