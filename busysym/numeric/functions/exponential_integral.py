"""The exponential integral of a Pareto transform, with its value at 0."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra.taylor import expint_at_zero
from busysym.numeric.functions import printed


class ExponentialIntegral(sp.expint):
    """`ExponentialIntegral(v, x)` is E_v(x), and prints as `expint`, of which it is a subclass.

    SymPy does not see that E_v(0) is 1/(v - 1), so terms fail to cancel and a limit comes out
    infinite. Nor has it code for NumPy. `rewrite(expint)` gives its own function.

    >>> s = sp.Symbol("s", positive=True)
    >>> transform = 10 * ExponentialIntegral(sp.Rational(13, 3), s) / 3
    >>> transform, sp.limit((1 - transform) / s, s, 0)
    (10*expint(13/3, s)/3, 10/7)
    """

    @classmethod
    def eval(cls, order: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if x.is_zero:
            return None if (value := expint_at_zero(order)) is sp.nan else value
        return sp.expint.eval(order, x)

    @property
    def equivalent(self) -> sp.Expr:
        return sp.expint(*self.args)

    def fdiff(self, argindex: int) -> sp.Expr:
        order, x = self.args
        return -self.func(order - 1, x) if argindex == 2 else super().fdiff(argindex)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        order, argument = self.args
        if not order.has(x) and (order - 1).is_positive and argument.subs(x, 0).is_zero:
            return self.func(order, 0)
        return super()._eval_as_leading_term(x, logx, cdir)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.equivalent._eval_evalf(prec)

    def _eval_rewrite_as_expint(self, *args: Any, **hints: Any) -> sp.Expr:
        return sp.expint(*args)

    def _eval_expand_func(self, **hints: Any) -> sp.Expr:
        return with_values_at_zero(self.equivalent._eval_expand_func(**hints))

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.equivalent)

    _pretty = _mpmathcode = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return printer._print(self.equivalent, exp=exp)

    def _pythoncode(self, printer: Any) -> str:
        return printed.code(self, printer, printed.busysym_in_floats)

    _numpycode = _lambdacode = _pythoncode


def with_values_at_zero(expr: sp.Expr) -> sp.Expr:
    """`expr` with this function for each `expint`."""
    return expr.replace(sp.expint, ExponentialIntegral) if expr.has(sp.expint) else expr
