"""Taylor coefficients of an expression, by series arithmetic and not by differentiating it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from math import factorial
from typing import NamedTuple

import sympy as sp

from busysym.algebra import series
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.generators import is_arithmetic
from busysym.algebra.ring import Ring, total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.errors import NotComputableError
from busysym.limits import check_limit

# Terms taken beyond those asked for, to outlast the cancellation in a 0/0.
_SPARE_TERMS = (0, 2, 8, 32, 128)


class NotAnalyticError(NotComputableError):
    """The expression has a pole or a branch point where its series was asked for."""


class _Cancelled(Exception):
    """Every known coefficient of a divisor is zero."""


class _Laurent(NamedTuple):
    """Coefficients from the power `start` on, which are right below the power `end`."""

    start: int
    terms: Series
    end: int


def taylor(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, count: int, form: Form = PLAIN
) -> list[sp.Expr]:
    """The first `count` Taylor coefficients of `expr` at x = `point`. A 0/0 there is no obstacle.

    >>> s = sp.Symbol("s")
    >>> taylor((1 - sp.exp(-s)) / s, s, sp.S.Zero, 3)
    [1, -1/2, 1/6]
    """
    ring, (terms,) = expand([expr], x, point, count, form=form)
    return [ring.to_sympy(series.coefficient(terms, i)) for i in range(count)]


def expand(
    exprs: Sequence[sp.Expr],
    x: sp.Symbol,
    point: sp.Expr,
    count: int,
    also: Iterable[sp.Expr] = (),
    form: Form = PLAIN,
) -> tuple[Ring, list[Series]]:
    """The series of `exprs` at x = `point`, in a ring that can also convert `also`."""
    also = list(also)
    for spare in _SPARE_TERMS:
        expansion = _Expansion(exprs, x, point, count + spare, also, form)
        try:
            found = [expansion.of(expr) for expr in exprs]
        except _Cancelled:
            continue
        if any(a.start < 0 and a.terms for a in found):
            break
        if all(a.end >= count for a in found):
            return expansion.ring, [([ZERO] * min(a.start, count) + a.terms)[:count] for a in found]
    raise NotAnalyticError(f"{exprs[0]} has no Taylor series at {point}")


class _Expansion:
    def __init__(
        self,
        exprs: Sequence[sp.Expr],
        x: sp.Symbol,
        point: sp.Expr,
        count: int,
        also: list[sp.Expr],
        form: Form,
    ) -> None:
        self.x, self.point, self.count = x, point, count
        # For each function its value, or all its coefficients if it is not elementary.
        self.values: dict[sp.Expr, list[sp.Expr]] = {}
        constants = [constant for expr in exprs for constant in self._constants(expr)]
        self.ring = Ring([point, *constants, *also], form)
        self.known: dict[sp.Expr, _Laurent] = {}

    def _constants(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        """What the coefficients of `expr` are rational in."""
        if self.x not in expr.free_symbols:
            yield expr
        elif expr != self.x and expr not in self.values:
            if is_arithmetic(expr) or self._is_elementary(expr):
                for argument in expr.args:
                    yield from self._constants(argument)
            if not is_arithmetic(expr):
                self.values[expr] = self._values(expr)
                yield from self.values[expr]

    def _is_elementary(self, expr: sp.Expr) -> bool:
        fixed_power = expr.is_Pow and self.x not in expr.exp.free_symbols
        return fixed_power or isinstance(expr, sp.exp | sp.log)

    def _values(self, expr: sp.Expr) -> list[sp.Expr]:
        if self._is_elementary(expr):
            (inner,) = taylor(expr.args[0], self.x, self.point, 1)
            if inner != 0 or isinstance(expr, sp.exp):
                return [expr.func(inner, *expr.args[1:])]
        else:
            values = list(self._differentiated(expr))
            if not any(map(_is_singular, values)):
                return values
        raise NotAnalyticError(f"{expr} has no Taylor series at {self.point}")

    def _differentiated(self, expr: sp.Expr) -> Iterator[sp.Expr]:
        for k in range(self.count):
            if k:
                expr = expr.diff(self.x)
                size = _size(expr)
                check_limit("terms", 50 * size, f"the cost of derivative {k} of the transform")
            yield settled(expr.subs(self.x, self.point)) / factorial(k)

    def of(self, expr: sp.Expr) -> _Laurent:
        if expr not in self.known:
            start, terms, end = self._series(expr)
            terms = terms[: max(end - start, 0)]
            nonzero = [i for i, term in enumerate(terms) if term]
            self.known[expr] = (
                _Laurent(start + nonzero[0], terms[nonzero[0] : nonzero[-1] + 1], end)
                if nonzero
                else _Laurent(end, [], end)
            )
        return self.known[expr]

    def _series(self, expr: sp.Expr) -> _Laurent:
        if self.x not in expr.free_symbols:
            return _Laurent(0, [self.ring(expr)], self.count)
        if expr == self.x:
            return _Laurent(0, [self.ring(self.point), ONE], self.count)
        if expr.is_Add:
            return _sum([self.of(term) for term in expr.args])
        if expr.is_Mul:
            return reduce(_product, [self.of(factor) for factor in expr.args])
        if is_arithmetic(expr):
            return _whole_power(self.of(expr.base), int(expr.exp))
        values = [self.ring(value) for value in self.values[expr]]
        if not self._is_elementary(expr):
            return _Laurent(0, values, self.count)
        start, inner, end = self.of(expr.args[0])
        if end < 1:
            raise _Cancelled
        inner = [ZERO] * start + inner
        if isinstance(expr, sp.log):
            return _Laurent(0, values + series.unit_log(inner, end)[1:], end)
        if expr.is_Pow:
            unit = series.unit_power(inner, self.ring(expr.exp), end)
        else:
            unit = series.unit_exp(inner, end)
        return _Laurent(0, [values[0] * term for term in unit], end)


def _is_singular(value: sp.Expr) -> bool:
    # To answer `is_infinite`, SymPy evaluates each special function, which can take seconds.
    return bool(value.has(sp.nan, sp.zoo) or (value.has(sp.oo, -sp.oo) and value.is_infinite))


def _size(expr: sp.Basic) -> int:
    """The nodes of `expr`. A table of numbers is never differentiated, and counts as one."""
    is_table = isinstance(expr, sp.Tuple) and all(x.is_Rational for x in expr)
    return 1 if is_table else 1 + sum(map(_size, expr.args))


def settled(value: sp.Expr) -> sp.Expr:
    """`value` with E_n(0), pFq(0) and the moments of a density worked out.

    SymPy leaves them, even where E_n is infinite, and then misses that terms cancel.
    """
    known = {f: f.doit() for f in value.atoms(sp.Function) if hasattr(f, "is_integral")}
    known |= {f: expint_at_zero(f.args[0]) for f in value.atoms(sp.expint) if f.args[1] == 0}
    return value.xreplace(known | {f: sp.S.One for f in value.atoms(sp.hyper) if f.argument == 0})


def expint_at_zero(order: sp.Expr) -> sp.Expr:
    """E_n(0), or NaN if it is not known whether that is finite."""
    return {True: 1 / (order - 1), False: sp.oo, None: sp.nan}[(order - 1).is_positive]


def _sum(parts: list[_Laurent]) -> _Laurent:
    start, end = min(a.start for a in parts), min(a.end for a in parts)
    stop = min(end, max(a.start + len(a.terms) for a in parts))
    terms = [
        total([series.coefficient(a.terms, i - a.start) for a in parts]) for i in range(start, stop)
    ]
    return _Laurent(start, terms, end)


def _product(a: _Laurent, b: _Laurent) -> _Laurent:
    start, end = a.start + b.start, min(a.start + b.end, b.start + a.end)
    return _Laurent(start, series.multiply(a.terms, b.terms, end - start), end)


def _whole_power(a: _Laurent, exponent: int) -> _Laurent:
    start, known = a.start * exponent, a.end - a.start
    if not a.terms:
        if exponent < 0:
            raise _Cancelled
        return _Laurent(start, [], start)
    length = known if exponent < 0 else min(known, (len(a.terms) - 1) * exponent + 1)
    return _Laurent(start, series.power(a.terms, exponent, length), start + known)
