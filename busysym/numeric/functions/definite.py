"""An integral that keeps its digits under `sympy.N`."""

from __future__ import annotations

import sympy as sp

from busysym.numeric.functions.inverse_laplace import Series


class Definite(Series):
    """An `Integral` whose value `sympy.N` takes from our own quadrature. It prints as that.

    SymPy's own can miss a kink, a narrow peak or a slow tail, and not say so. Applied to any
    other expression, this wraps the integrals in it.

    >>> t = sp.Symbol("t")
    >>> sp.N(Definite(sp.Integral(t ** sp.Rational(-11, 10), (t, 1, sp.oo))), 20)
    10.000000000000000000
    """

    is_costly = True

    @classmethod
    def eval(cls, expr: sp.Expr) -> sp.Expr | None:
        if isinstance(expr, sp.Integral):
            return None
        return expr.func(*map(cls, expr.args)) if expr.is_Add or expr.is_Mul else expr
