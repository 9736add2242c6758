"""The exponential integral of a Pareto transform, with its value at 0."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import PoleError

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
        start = self.subs(x, 0)
        if start.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
            raise PoleError(f"{self} is not near a number other than 0")  # Gruntz comes next.
        return start

    def _eval_rewrite_as_tractable(
        self, order: sp.Expr, y: sp.Expr, limitvar: Any = None, **hints: Any
    ) -> sp.Expr | None:
        is_far = not order.has(limitvar) and sp.limit(y, limitvar, sp.oo) is sp.oo
        return sp.exp(-y) * _Scaled(order, y) if is_far else None

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        """About 0 it is DLMF 8.19.8 for a whole order, where SymPy adds a false iπ, and 8.19.10."""
        order, y = self.args
        if not (order.is_Rational and y.subs(x, 0).is_zero):
            return sp.Function._eval_nseries(self, x, n, logx, cdir)
        powers = range(max(int(n / y.leadterm(x)[1]) + 1, 0))
        regular = (
            (-y) ** k / (sp.factorial(k) * (order - 1 - k)) for k in powers if k != order - 1
        )
        if order.is_Integer:
            singular = (-y) ** (order - 1) * (sp.digamma(order) - sp.log(y)) / sp.gamma(order)
        else:
            singular = sp.gamma(1 - order) * y ** (order - 1)
        return sp.Add(singular, *regular)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)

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


class _Scaled(sp.Function):
    """exp(y) E_v(y), which has a series at infinity (DLMF 8.20.2). It lives only inside a limit."""

    def _eval_aseries(self, n: int, args0: Any, x: sp.Symbol, logx: Any) -> sp.Expr:
        order, y = self.args
        terms = sp.Add(*((-1) ** k * sp.rf(order, k) / y ** (k + 1) for k in range(n)))
        return terms._eval_nseries(x, n, logx) + sp.Order(y ** -(n + 1), x)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        return (1 / self.args[1]).as_leading_term(x, logx=logx, cdir=cdir)


def with_values_at_zero(expr: sp.Expr) -> sp.Expr:
    """`expr` with this function for each `expint`."""
    return expr.replace(sp.expint, ExponentialIntegral) if expr.has(sp.expint) else expr
