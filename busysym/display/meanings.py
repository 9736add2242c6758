"""What the letters of a derivation stand for, and the value of a formula that uses them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.display.blocks import sides


class Meanings:
    """A value for each symbol, label or formula, and a function for each undefined function."""

    def __init__(self, known: Mapping[Any, Any] | None = None) -> None:
        self._known = dict(known or {})

    def __or__(self, more: Mapping[Any, Any]) -> Meanings:
        # A function that is given anew takes the place of its single values too.
        kept = {x: y for x, y in self._known.items() if type(x) not in more}
        return Meanings(kept | dict(more))

    def without(self, *letters: Any) -> Meanings:
        """The same meanings, with these letters free again."""
        return Meanings({x: y for x, y in self._known.items() if x not in letters})

    def after(self, equation: Any) -> Meanings:
        """These meanings and those that `equation` gives. An implicit equation gives none."""
        known = dict(self._known)
        for left, right in sides(equation) if isinstance(equation, sp.Eq) else ():
            if left.is_number or left.is_Add or left.is_Mul or right.has(left):
                continue
            value = _truncated(right)
            # Once f(s) is known, f(λ) is one of its values and no new definition.
            variables = getattr(known.get(left.func), "variables", left.args)
            if not _is_general(left) or variables != left.args:
                known[left] = value
            elif not right.has(left.func):
                known[left.func] = sp.Lambda(left.args, value)
        return Meanings(known)

    def value(self, expr: Any) -> Any:
        """`expr` with its letters put in, and its derivatives and finite sums worked out."""
        return _Evaluation(self._known).of(sp.sympify(expr, strict=True))


def _is_general(left: sp.Basic) -> bool:
    """Whether `left` is a function of distinct symbols, and so stands for all its values."""
    return isinstance(left, AppliedUndef) and len(left.args) == len(
        {x for x in left.args if x.is_Symbol}
    )


def _truncated(series: Any) -> Any:
    if isinstance(series, sp.Expr) and any(x.is_Order for x in sp.Add.make_args(series)):
        return sp.Add(*(x for x in sp.Add.make_args(series) if not x.is_Order))
    return series


class _Evaluation:
    def __init__(self, known: dict[Any, Any]) -> None:
        self.known = known
        self.found: dict[sp.Basic, Any] = {}

    def of(self, expr: Any) -> Any:
        if not isinstance(expr, sp.Basic):
            return expr
        if expr not in self.found:
            self.found[expr] = expr  # where letters are defined in a circle, one of them stays
            self.found[expr] = self._value(expr)
        return self.found[expr]

    def _binding(self, values: Mapping[sp.Basic, Any]) -> _Evaluation:
        """An evaluation in which each bound variable has this value, or is free if that is None."""
        known = self.known | dict(values)
        return _Evaluation({x: y for x, y in known.items() if y is not None})

    def _value(self, expr: sp.Basic) -> Any:
        if expr in self.known:
            return self.of(sp.sympify(self.known[expr], strict=True))
        if not expr.args or expr.is_Order:
            return expr
        if isinstance(expr, sp.Subs):
            return self._at(expr)
        if isinstance(expr, sp.Derivative):
            return self._derivative(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._repeated(expr)
        bound = [x for x in getattr(expr, "bound_symbols", ()) if x in self.known]
        inner = self._binding(dict.fromkeys(bound)) if bound else self
        args = tuple(map(inner.of, expr.args))
        if isinstance(expr, AppliedUndef):
            if (call := expr.func(*args)) in self.known:
                return self.of(call)
            if expr.func in self.known:
                return self._call(expr.func, args)
            if (value := self._from_others(call)) is not None:
                return value
        is_arithmetic = expr.is_Add or expr.is_Mul or expr.is_Pow
        if isinstance(expr, sp.UnevaluatedExpr):
            return args[0]
        return expr.func(*args) if is_arithmetic or args != expr.args else expr

    def _from_others(self, call: sp.Expr) -> Any:
        """f(4, 1) from f(2n, 1) at n = 2, or from f(4, t) for any t."""
        others = [x for x in reversed(self.known) if type(x) is call.func]
        for other in others:
            if tuple(map(self.of, other.args)) == call.args:
                return self.of(other)
        for other in others:
            pairs = [(x, y) for x, y in zip(other.args, call.args, strict=False) if self.of(x) != y]
            if all(x.is_Symbol and x not in self.known for x, _ in pairs):
                return self.of(other).subs(pairs, simultaneous=True)
        return None

    def _call(self, name: Any, args: tuple[Any, ...]) -> Any:
        function = self.known[name]
        if not isinstance(function, sp.Lambda):
            return self.of(sp.sympify(function(*args), strict=True))
        given = dict(zip(function.variables, args, strict=True))
        # A whole number goes in first, for it may be the order of a derivative or a sum's limit.
        whole = {x: value if value.is_Integer else None for x, value in given.items()}
        body = self._binding(whole | {name: None}).of(function.expr)
        return body.subs(given, simultaneous=True)

    def _derivative(self, expr: sp.Derivative) -> sp.Expr:
        variables = [x for x, _ in expr.variable_count]
        body = self._binding(dict.fromkeys(variables)).of(expr.expr)
        for x, count in expr.variable_count:
            order = self.of(count)
            if not order.is_Integer:
                body = sp.Derivative(body, (x, order), evaluate=False)
            for _ in range(order if order.is_Integer else 0):
                body = body.diff(x)
        return body.subs({x: self.of(x) for x in variables if x in self.known})

    def _at(self, expr: sp.Subs) -> sp.Expr:
        inner, body = self._binding(dict.fromkeys(expr.variables)), expr.expr
        point = dict(zip(expr.variables, map(self.of, expr.point), strict=True))
        (x, at), *others = point.items()
        order = sp.S.Zero
        is_open = isinstance(body, sp.Derivative) and body not in self.known
        if is_open and [y for y, _ in body.variable_count] == [x]:
            body, order = body.expr, self.of(body.variable_count[0][1])
        body = inner.of(body)
        is_known = not any(f.has(x) for f in body.atoms(AppliedUndef))
        if order.is_Integer and order >= 0 and not others and is_known:
            try:  # Series arithmetic is quick, and passes through a 0/0.
                return taylor(body, x, at, int(order) + 1)[-1] * sp.factorial(order)
            except NotAnalyticError:
                pass
        if not order.is_Integer or order < 0:
            return sp.Subs(sp.Derivative(body, (x, abs(order)), evaluate=False), x, at)
        return (body.diff(x, order) if order else body).subs(point, simultaneous=True)

    def _repeated(self, expr: sp.Sum | sp.Product) -> sp.Expr:
        *inner, (index, first, last) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        first, last = self.of(first), self.of(last)
        if not (first.is_Integer and last.is_Integer):
            return expr.func(self._binding({index: None}).of(body), (index, first, last))
        found = (self._binding({index: sp.Integer(i)}).of(body) for i in range(first, last + 1))
        return (sp.Add if isinstance(expr, sp.Sum) else sp.Mul)(*found)
