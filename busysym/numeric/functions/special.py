"""The special functions in our results, mended at 0 and at infinity.

In SymPy 1.14 the limit of `besseli` at infinity is π times too large, and that of `hyper` is as if
it were constant. `expint` is not evaluated at 0, so that terms fail to cancel, and its series has
a false iπ. Neither of the last two has code for NumPy. The formulas are from the DLMF.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import PoleError

from busysym.algebra.mended import Mended
from busysym.algebra.taylor import expint_at_zero
from busysym.numeric.functions import printed
from busysym.numeric.functions.base import held_derivative
from busysym.numeric.functions.expansion import no_series
from busysym.numeric.functions.held import Held


class _Special(Mended, sp.Function):
    """Its last argument is the variable, and the others are parameters."""

    def _far(self, side: int) -> sp.Expr | None:
        """Its asymptotic form where the variable tends to `side` times infinity, if known."""
        raise NotImplementedError

    def _towards(self, end: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        """That form if the variable tends to an infinite `end` with x."""
        if not end.has(sp.oo, -sp.oo, sp.zoo):
            return None
        is_fixed = end in (sp.oo, -sp.oo) and not sp.Tuple(*self.args[:-1]).has(x)
        if not is_fixed or (found := self._far(int(sp.sign(end)))) is None:
            raise no_series(self, "its form at infinity is not known")
        return found

    def _end(self, x: sp.Symbol, cdir: Any) -> sp.Expr:
        return sp.limit(self.args[-1], x, 0, "-" if sp.re(cdir).is_negative else "+")

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> Any:
        if limitvar not in self.free_symbols:
            return None
        far = self._towards(sp.limit(args[-1], limitvar, sp.oo), limitvar)
        # Its gamma functions must be rewritten as those beside it are, or they would not cancel.
        return None if far is None else far.rewrite("tractable", limitvar=limitvar)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        end = self._end(x, cdir)
        start = self.func(*(arg.subs(x, 0) for arg in self.args[:-1]), end)
        if start.is_zero:
            return super()._eval_as_leading_term(x, logx=logx, cdir=cdir)
        if sp.Tuple(start, end).has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Limit):
            raise PoleError(f"{self} has no finite value there")  # Gruntz's method comes next.
        return start

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        if (far := self._towards(self._end(x, cdir), x)) is None:
            return super()._eval_nseries(x, n, logx, cdir)
        return far.xreplace({f: f._eval_nseries(x, n, logx) for f in far.atoms(_Asymptotic)})


class _Asymptotic(sp.Function):
    """`_Asymptotic(p, q, u)` has the series 2F0(p, q;; u) at u = 0. It lives only inside a limit.

    With a `Dummy` for p, only its first term is known.
    """

    @classmethod
    def eval(cls, p: sp.Expr, q: sp.Expr, u: sp.Expr) -> sp.Expr | None:
        ends = [1 - x for x in (p, q) if x.is_Integer and x <= 0]
        return _first_terms(p, q, u, min(ends)) if ends else None

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        return sp.S.One

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        p, q, u = self.args
        power = u.leadterm(x, logx=logx)[1]
        if p.is_Dummy or not power.is_positive:
            raise no_series(sp.Symbol("a special function"), "only its first term is known")
        terms = _first_terms(p, q, u, int(n / power) + 1)
        return terms._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)


def _first_terms(p: sp.Expr, q: sp.Expr, u: sp.Expr, count: int) -> sp.Expr:
    return sp.Add(*(sp.rf(p, k) * sp.rf(q, k) * u**k / sp.factorial(k) for k in range(count)))


class _InNumPy:
    def _numpycode(self, printer: Any) -> str:
        return printed.code(self, printer, printed.busysym_in_floats)


class besseli(_Special, sp.besseli):
    """
    >>> x = sp.Symbol("x", positive=True)
    >>> sp.limit(besseli(1, x) * sp.exp(-x) * sp.sqrt(2 * sp.pi * x), x, sp.oo)
    1
    """

    plain = sp.besseli

    def _far(self, side: int) -> sp.Expr | None:
        (order, y), half = self.args, sp.S.Half
        series = _Asymptotic(half + order, half - order, 1 / (2 * y))
        return sp.exp(y) / sp.sqrt(2 * sp.pi * y) * series if side > 0 else None  # 10.40.1


class hyper(_InNumPy, _Special, sp.hyper):
    """
    >>> x = sp.Symbol("x", positive=True)
    >>> sp.limit(hyper([2], [5], -x) * x**2, x, sp.oo)
    12
    """

    plain = sp.hyper

    @classmethod
    def eval(cls, above: sp.Tuple, below: sp.Tuple, y: sp.Expr) -> sp.Expr | None:
        return sp.S.One if y.is_zero or 0 in above else super().eval(above, below, y)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        # SymPy's own derivative in a parameter overflows the stack under `N`.
        if self.ap.has(x) or self.bq.has(x):
            return held_derivative(Held(self), x, 1)
        return super()._eval_derivative(x)

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        above, below = ([a + 1 for a in part] for part in (self.ap, self.bq))
        return sp.Mul(*self.ap) / sp.Mul(*self.bq) * self.func(above, below, self.argument)

    def _far(self, side: int) -> sp.Expr | None:
        above, below, y = self.ap, self.bq, self.argument
        if len(above) != len(below) or not all(x.is_positive for x in above + below):
            return None
        if side < 0:  # Kummer's transformation, 13.2.39
            mirrored = hyper([below[0] - above[0]], below, -y)._far(1) if len(above) == 1 else None
            return None if mirrored is None else sp.exp(y) * mirrored
        scale = sp.Mul(*map(sp.gamma, below)) / sp.Mul(*map(sp.gamma, above))
        first = scale * sp.exp(y) * y ** (sum(above) - sum(below))
        if len(above) > 1:
            return first * _Asymptotic(sp.Dummy(), 1, 1 / y)  # 16.11.7
        # 13.7.2. Its second part shows only where the series of the first ends.
        (a,), (b,) = above, below
        second = sp.gamma(b) / sp.gamma(b - a) * (-y) ** -a * _Asymptotic(a, a - b + 1, -1 / y)
        return first * _Asymptotic(b - a, 1 - a, 1 / y) + (second if a.is_Integer else 0)


class expint(_InNumPy, _Special, sp.expint):
    """
    >>> s = sp.Symbol("s", positive=True)
    >>> sp.limit((1 - 10 * expint(sp.Rational(13, 3), s) / 3) / s, s, 0)
    10/7
    """

    plain = sp.expint

    @classmethod
    def eval(cls, order: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if y.is_zero:
            return None if (value := expint_at_zero(order)) is sp.nan else value
        return sp.expint.eval(order, y)

    def fdiff(self, argindex: int) -> sp.Expr:
        order, y = self.args
        return -self.func(order - 1, y) if argindex == 2 else super().fdiff(argindex)

    def _far(self, side: int) -> sp.Expr | None:
        order, y = self.args
        return sp.exp(-y) / y * _Asymptotic(1, order, -1 / y) if side > 0 else None  # 8.20.2

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        (order, y), end = self.args, self._end(x, cdir)
        if end.has(sp.oo, -sp.oo, sp.zoo):
            return super()._eval_nseries(x, n, logx, cdir)
        if not (order.is_Rational and end.is_zero):
            return sp.Function._eval_nseries(self, x, n, logx, cdir)
        powers = (k for k in range(int(n / y.leadterm(x)[1]) + 1) if k != order - 1)
        regular = ((-y) ** k / (sp.factorial(k) * (order - 1 - k)) for k in powers)
        if order.is_Integer:  # 8.19.8
            singular = (-y) ** (order - 1) * (sp.digamma(order) - sp.log(y)) / sp.gamma(order)
        else:  # 8.19.10
            singular = sp.gamma(1 - order) * y ** (order - 1)
        return sp.Add(singular, *regular)._eval_nseries(x, n, logx, cdir) + sp.Order(x**n, x)


def applied(function: sp.Lambda, at: sp.Expr) -> sp.Expr:
    """`function(at)`, with the classes here for SymPy's."""
    values, kinds = {function.variables[0]: at}, {x.plain: x for x in (besseli, hyper, expint)}
    for f in sp.postorder_traversal(function.expr):
        if type(f) in kinds:
            values[f] = kinds[type(f)](*(arg.xreplace(values) for arg in f.args))
    return function.expr.xreplace(values) if len(values) > 1 else function(at)
