"""Lagrange's formula for a moment whose order is a symbol."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import series
from busysym.algebra.form import Form
from busysym.algebra.inputs import exact
from busysym.algebra.poisson import derivative_at
from busysym.algebra.ring import tidy
from busysym.algebra.shapes import closed_coefficient
from busysym.algebra.taylor import NotAnalyticError, expand
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.functions.brackets import bracketed_latex
from busysym.numeric.functions.summation import Summation


def lagrange_moment(f: sp.Expr, x: sp.Expr, w: sp.Symbol, k: sp.Expr, form: Form) -> sp.Expr:
    """Derivative k of f in x at w = 0, where x = 0: derivative k - 1 in w of f'(w) (w/x)^k.

    >>> w, k = sp.Symbol("w"), sp.Symbol("k", integer=True, positive=True)
    >>> lagrange_moment(w, w * (1 - w), w, k, Form())
    factorial(2*k - 2)/factorial(k - 1)
    """
    slope, ratio = sp.powsimp(f.diff(w), combine="exp"), w / x
    if ratio.is_rational_function(w):
        ratio = tidy(ratio, form)
    if slope.is_rational_function(w):
        slope = tidy(slope, form)
    if not ratio.is_rational_function(w) or slope.subs(w, 0).has(sp.nan, sp.zoo):
        return LagrangeDerivative(sp.Lambda(w, f), sp.Lambda(w, x), k)
    s, one = sp.Dummy("s", positive=True), sp.S.One
    inner = slope * ratio**k
    closed = closed_coefficient(inner.subs(w, 1 - s), s, one, k - 1, one, one, form)
    if closed is None:
        return derivative_at(inner, w, sp.S.Zero, k - 1, one)
    return Summation(_times_factorial(closed, k - 1))


def _times_factorial(value: sp.Expr, m: sp.Expr) -> sp.Expr:
    """`value` m!, with a binomial coefficient over m, or a factor m + 1, taken in."""
    for factor in sp.Mul.make_args(value):
        if factor == m + 1:
            return value / factor * sp.factorial(m + 1)
        if isinstance(factor, sp.binomial) and factor.args[1] == m:
            top = factor.args[0]
            is_whole = top.is_integer and (top - m).is_nonnegative
            falling = sp.factorial(top) / sp.factorial(top - m) if is_whole else sp.ff(top, m)
            return value / factor * falling
    return value * sp.factorial(m)


class LagrangeDerivative(NumericFunction):
    """`LagrangeDerivative(f, x, k)` is the limit at w = 0 of derivative k - 1 of f'(w) (w/x(w))^k.

    It stands for that derivative where w/x(w) is 0/0, and expands once k is a number.
    """

    @classmethod
    def eval(cls, f: sp.Lambda, x: sp.Lambda, k: sp.Expr) -> sp.Expr | None:
        if not (k := exact(k)).is_Integer or k < 0:
            return None
        check_limit("symbolic_order", int(k), "the order")
        w = sp.Dummy("w")
        try:
            ring, (a, b) = expand([exact(f(w)), exact(x(w))], w, sp.S.Zero, int(k) + 1)
        except NotAnalyticError as error:
            raise NotComputableError(
                "with a power-law tail this derivative exists on one side only, and is not worked "
                f"out; give the order in the call, as in moment({k})"
            ) from error
        if k and not series.coefficient(b, 1):
            return sp.oo  # At load 1, x has no linear term.
        return ring.to_sympy(series.lagrange(a, b, int(k)) * int(sp.factorial(k)))

    def ball_inputs(self) -> list[sp.Expr]:
        f, x, k = self.args
        return [k, *sp.ordered(f.free_symbols | x.free_symbols)]

    def ball(self, k: acb, *values: acb) -> acb:
        if (order := k.unique_fmpz()) is None or order < 0:
            return acb("nan")
        return ball_function(self.ball_inputs()[1:], self.func(*self.args[:2], int(order)))(*values)

    def written(self) -> sp.Expr:
        """The same in SymPy's own notation, for printing."""
        f, x, k = self.args
        (w,) = f.variables
        inner = f(w).diff(w) * (w / x(w)) ** k
        return sp.Limit(sp.Derivative(inner, (w, k - 1), evaluate=False), w, 0, "+-")

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.written())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return bracketed_latex(self.written(), printer, exp)
