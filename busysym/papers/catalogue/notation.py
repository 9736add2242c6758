"""What the statements are written with, beyond plain SymPy."""

from __future__ import annotations

import re
from typing import Any

import sympy as sp


def function(name: str, latex: str) -> Any:
    r"""An undefined function that is typeset as its paper does. In `latex`, #1 is an argument.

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
    return tex if exp is None else rf"\left({tex}\right)^{{{exp}}}"


class Convolution(sp.Function):
    """`Convolution(t, f, g, ...)` is f * g * ..., for functions of t that start at 0."""

    def _eval_rewrite_as_Integral(self, t: sp.Symbol, f: sp.Expr, *rest: sp.Expr, **_: Any) -> Any:
        u = sp.Dummy(f"u{len(rest)}", positive=True)
        g = rest[0] if len(rest) == 1 else self._eval_rewrite_as_Integral(t, *rest)
        return sp.Integral(f.xreplace({t: u}) * g.xreplace({t: t - u}), (u, 0, t))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        tex = rf"\left[{' * '.join(map(printer._print, self.args[1:]))}\right]"
        return tex if exp is None else f"{tex}^{{{exp}}}"


def eq(left: Any, right: Any) -> sp.Eq:
    """An equation that SymPy makes no attempt to decide."""
    return sp.Eq(left, right, evaluate=False)


def le(left: Any, right: Any) -> sp.Le:
    """Likewise for left ≤ right."""
    return sp.Le(left, right, evaluate=False)


def ge(left: Any, right: Any) -> sp.Ge:
    """Likewise for left ≥ right."""
    return sp.Ge(left, right, evaluate=False)


def product(*factors: Any) -> sp.Expr:
    """A product as it is written, with no number multiplied into a bracket."""
    return sp.Mul(*factors, evaluate=False)


def relations(statement: sp.Basic | None) -> tuple[sp.Basic, ...]:
    """The relations in a statement, which is one relation or a `Tuple` of them."""
    if statement is None:
        return ()
    return statement.args if isinstance(statement, sp.Tuple) else (statement,)
