"""What the statements are written with, beyond plain SymPy."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.display.label import _typeset, function

__all__ = ["Convolution", "_typeset", "eq", "function", "ge", "le", "product", "relations"]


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
