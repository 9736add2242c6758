"""An oracle gives a paper's symbols their true values, and `value` reads a formula in it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import lru_cache, reduce
from itertools import count
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq, fmpq_mat
from sympy.core.function import AppliedUndef

from busysym.papers.catalogue.calculus import Number, Undecided, derivative, dirac, integral, series
from busysym.papers.catalogue.notation import Convolution

remembered = lru_cache(maxsize=2048)


@dataclass(frozen=True)
class Oracle:
    """A queue with numbers for its parameters, which are the fields.

    A symbol in a statement stands for the attribute of the same name, and a function for the
    method. None of them may use the formula that it is there to check.
    """

    @property
    def about(self) -> str:
        """The queue, and how its true values are found."""
        raise NotImplementedError

    @property
    def breaks(self) -> Sequence[Number]:
        """The times at which its densities jump or have atoms."""
        return ()

    @property
    def parameters(self) -> dict[str, Number]:
        """The fields, which a statement may differentiate by."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


class Scope(NamedTuple):
    """An oracle, with values for the variables that are not its own."""

    oracle: Oracle
    variables: Mapping[str, Number]

    def binding(self, symbol: sp.Symbol, number: Number) -> Scope:
        """With a variable of summation or integration."""
        return Scope(self.oracle, {**self.variables, symbol.name: number})

    def moving(self, symbol: sp.Symbol, number: Number) -> Scope:
        """With a new value for a variable, or for a parameter of the oracle itself."""
        if symbol.name in self.oracle.parameters and symbol.name not in self.variables:
            return Scope(replace(self.oracle, **{symbol.name: number}), self.variables)
        return self.binding(symbol, number)


def value(expr: sp.Basic, scope: Scope) -> Number:
    """`expr` as a FLINT number or matrix, exact for as long as the arithmetic is."""
    return _rule(expr.func)(expr, scope)


def _symbol(expr: sp.Symbol, scope: Scope) -> Number:
    if expr.name in scope.variables:
        return scope.variables[expr.name]
    return _fraction(_meaning(expr, scope))


def _meaning(expr: Any, scope: Scope) -> Any:
    try:
        return getattr(scope.oracle, expr.name)
    except AttributeError as error:
        raise Undecided(f"{expr.name} has no value") from error


def _argument(expr: sp.Expr, scope: Scope) -> Number:
    """A value that an oracle can count with or remember: an int, or a ball of no width."""
    number = value(expr, scope)
    return number.mid() if isinstance(number, arb) else int(number) if expr.is_integer else number


def _call(expr: sp.Expr, scope: Scope) -> Number:
    return _fraction(_meaning(expr, scope)(*(_argument(x, scope) for x in expr.args)))


def _fraction(number: Number) -> Number:
    # Python would divide two ints into a float.
    return fmpq(number) if isinstance(number, int) else number


def _power(expr: sp.Pow, scope: Scope) -> Number:
    base, exponent = value(expr.base, scope), value(expr.exp, scope)
    whole = isinstance(exponent, fmpq) and exponent.q == 1
    return base ** int(exponent) if whole else arb(base) ** exponent


def _sum_or_product(expr: sp.Sum | sp.Product, scope: Scope) -> Number:
    ((index, low, high),) = expr.limits
    first = int(value(low, scope))
    indices = count(first) if high is sp.oo else range(first, int(value(high, scope)) + 1)
    terms = (value(expr.function, scope.binding(index, fmpq(i))) for i in indices)
    if isinstance(expr, sp.Product):
        return math.prod(terms, start=fmpq(1))
    return series(terms) if high is sp.oo else sum(terms, fmpq(0))


def _integral(expr: sp.Integral, scope: Scope) -> Number:
    body, ((variable, low, high),) = expr.function, expr.limits
    return integral(
        lambda x: value(body, scope.binding(variable, x)),
        value(low, scope),
        None if high is sp.oo else value(high, scope),
        scope.oracle.breaks,
    )


def _derivative(expr: sp.Derivative, scope: Scope) -> Number:
    ((variable, order),) = expr.variable_count
    return derivative(
        lambda x: value(expr.expr, scope.moving(variable, x)),
        value(variable, scope),
        int(value(order, scope)),
    )


def _subs(expr: sp.Subs, scope: Scope) -> Number:
    for variable, point in zip(expr.variables, expr.point, strict=True):
        scope = scope.moving(variable, value(point, scope))
    return value(expr.expr, scope)


def _limit(expr: sp.Limit, scope: Scope) -> Number:
    """A limit in the load: to infinity, or to 0 or 1 from between them."""
    body, variable, end, _ = expr.args
    if end is sp.oo:
        approach = [fmpq(40), fmpq(50)]
    else:
        approach = [value(end, scope) + fmpq(-1 if end else 1, 10**k) for k in (20, 30)]
    near, nearer = (arb(value(body, scope.moving(variable, x))) for x in approach)
    if not abs(near - nearer) < 1e-13:
        raise Undecided("a limit has not settled")
    return nearer


@remembered
def _as_integral(expr: Convolution) -> sp.Integral:
    return expr.rewrite(sp.Integral)


def _of_arguments(f: Callable[..., Number]) -> Callable[[Any, Scope], Number]:
    return lambda expr, scope: f(*[value(x, scope) for x in expr.args])


_RULES: dict[Any, Callable[[Any, Scope], Number]] = {
    sp.Rational: lambda x, _: fmpq(x.p, x.q),
    sp.Float: lambda x, _: fmpq(*Decimal(str(x)).as_integer_ratio()),
    sp.Symbol: _symbol,
    sp.MatrixSymbol: _symbol,
    AppliedUndef: _call,
    sp.Add: _of_arguments(lambda *terms: reduce(operator.add, terms)),
    sp.Mul: _of_arguments(lambda *factors: reduce(operator.mul, factors)),
    sp.Pow: _power,
    sp.exp: _of_arguments(lambda x: arb(x).exp()),
    sp.factorial: _of_arguments(lambda n: fmpq(math.factorial(int(n)))),
    sp.binomial: _of_arguments(lambda n, k: fmpq(math.comb(int(n), int(k)))),
    sp.gamma: _of_arguments(lambda x: arb(x).gamma()),
    sp.besselj: _of_arguments(lambda order, x: arb(x).bessel_j(order)),
    sp.Max: _of_arguments(max),
    sp.DiracDelta: _of_arguments(lambda x: fmpq(dirac(x))),
    sp.Sum: _sum_or_product,
    sp.Product: _sum_or_product,
    sp.Integral: _integral,
    sp.Derivative: _derivative,
    sp.Subs: _subs,
    sp.Limit: _limit,
    Convolution: lambda x, scope: value(_as_integral(x), scope),
    sp.Identity: _of_arguments(lambda n, *_: fmpq_mat(int(n), int(n)) ** 0),
    sp.Transpose: _of_arguments(lambda matrix: matrix.transpose()),
    sp.Inverse: _of_arguments(lambda matrix, *_: matrix.inv()),
}


@remembered
def _rule(kind: type) -> Callable[[Any, Scope], Number]:
    for ancestor in kind.__mro__:
        if ancestor in _RULES:
            return _RULES[ancestor]
    raise Undecided(f"there is no rule for {kind.__name__}")
