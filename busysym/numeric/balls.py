"""The careful pass: the value of a graph at one point, as a ball at the working precision."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from busysym.algebra.inputs import describe, exact
from busysym.errors import NotComputableError
from busysym.numeric import special
from busysym.numeric.graph import Graph, Node
from busysym.numeric.values import (
    ONE,
    UNKNOWN,
    Value,
    add,
    ball,
    from_sympy,
    is_finite,
    power,
    sign,
    subtract,
    to_mpf,
)


class Point:
    """Values for the symbols. Calling it with a node gives that node's value, computed once.

    An input is a value, or a SymPy number if it has to be rounded anew at each precision.
    A condition comes out as True, False, or None if the precision cannot decide it.
    """

    __slots__ = ("inputs", "known", "outer")

    def __init__(self, inputs: Mapping[sp.Symbol, Any], outer: Point | None = None) -> None:
        self.inputs, self.outer = inputs, outer
        self.known: dict[Node, Value] = {}

    def __call__(self, node: Node) -> Value:
        known = self.known
        if node in known:
            return known[node]
        if self.outer is not None and node.free.isdisjoint(self.inputs):
            return self.outer(node)
        kind = node.kind
        if kind in _RULES:
            value = _RULES[kind](self, node)
        elif kind in special.FUNCTIONS:
            value = special.FUNCTIONS[kind](*[self(arg) for arg in node.args])
        else:
            value = _other(self, node)
        known[node] = value
        return value

    def bind(self, variable: sp.Symbol, value: Value) -> Point:
        """This point with one more symbol. What does not depend on it is not computed again."""
        return Point({variable: value}, self)

    def fresh(self) -> Point:
        """The same point with nothing computed yet, for use at another precision."""
        return Point(self.inputs, self.outer and self.outer.fresh())


@lru_cache(maxsize=128)
def _compiled(args: tuple[sp.Symbol, ...], expr: sp.Expr) -> Node:
    return Graph(args, "list it among the arguments").add(exact(expr))


def ball_function(args: Sequence[sp.Symbol], expr: sp.Expr) -> Callable[..., acb]:
    """`expr` as a function from balls, one for each of `args`, to a ball.

    It computes once, at the working precision, and the radius says what that was worth. At a
    singularity, even a removable one, the ball is not finite. Integers and `fmpq` are taken as
    exact. Compiling the same expression again costs a look-up.

    >>> from busysym.numeric import working_precision
    >>> x = sp.Symbol("x")
    >>> with working_precision(100):
    ...     print(ball_function([x], sp.exp(-x) / 3)(acb(2)).real.str(20, radius=False))
    0.045111761078870897298
    """
    node = _compiled(tuple(args), expr)

    def function(*balls: Any) -> acb:
        values = [fmpq(x) if isinstance(x, int | fmpq) else acb(x) for x in balls]
        return ball(Point(dict(zip(args, values, strict=True)))(node))

    return function


def _symbol(point: Point, node: Node) -> Value:
    value = point.inputs[node.expr]
    return from_sympy(value) if isinstance(value, sp.Basic) else value


def _power(point: Point, node: Node) -> Value:
    base, exponent = node.args
    if base.kind in (sp.gamma, sp.factorial) and exponent.expr.is_Integer and exponent.expr.p < 0:
        x = point(base.args[0])
        reciprocal = special.reciprocal_gamma(x if base.kind is sp.gamma else add(x, ONE))
        return power(reciprocal, -point(exponent))
    return power(point(base), point(exponent))


def _product(point: Point, node: Node) -> Value:
    factors = []
    for arg in node.args:
        factors.append(value := point(arg))
        # A switch that is off hides whatever the other factors do there.
        if arg.kind in _SWITCHES and type(value) is fmpq and value == 0:
            return value
    return special.multiply(*factors)


_SWITCHES = (sp.Heaviside, sp.KroneckerDelta, sp.Piecewise)


def _piecewise(point: Point, node: Node) -> Value:
    for branch, condition in zip(node.args[::2], node.args[1::2], strict=True):
        holds = point(condition)
        if holds is None:
            return UNKNOWN
        if holds:
            return point(branch)
    return math.nan


# The signs of lhs - rhs for which each relation holds.
RELATIONS = {sp.Eq: (0,), sp.Ne: (-1, 1), sp.Lt: (-1,), sp.Le: (-1, 0), sp.Gt: (1,), sp.Ge: (0, 1)}


def _relation(point: Point, node: Node) -> bool | None:
    left, right = (point(arg) for arg in node.args)
    if type(left) is float and type(right) is float and left == right:
        return 0 in RELATIONS[node.kind]
    difference = subtract(left, right)
    if type(difference) is acb and not difference.imag.contains(0):
        return node.kind is sp.Ne
    side = sign(difference)
    return None if side is None else side in RELATIONS[node.kind]


def _connective(point: Point, node: Node) -> bool | None:
    decisive = node.kind is sp.Or
    parts = [point(arg) for arg in node.args]
    return decisive if decisive in parts else None if None in parts else not decisive


def _negation(point: Point, node: Node) -> bool | None:
    holds = point(node.args[0])
    return None if holds is None else not holds


def _choice(point: Point, node: Node) -> bool | None:
    holds = point(node.args[0])
    return None if holds is None else point(node.args[1 if holds else 2])


def _hyper(point: Point, node: Node) -> Value:
    *parameters, x = (point(arg) for arg in node.args)
    count = len(node.expr.ap)
    return special.hypergeometric(parameters[:count], parameters[count:], x)


def _other(point: Point, node: Node) -> Value:
    expr = node.expr
    if expr.is_Number or expr is sp.zoo:
        return from_sympy(expr)
    if expr.is_Symbol:
        return _symbol(point, node)
    values = [point(arg) for arg in node.args]
    if not all(map(is_finite, values)):
        return UNKNOWN
    if hasattr(expr, "ball_inputs"):
        return acb(expr.ball(*map(ball, values)))
    return _by_agreement(node, values)


def _by_agreement(node: Node, values: list[Value]) -> Value:
    """SymPy's own value at two precisions and two ends of each ball; their gap is the radius."""
    results = []
    for bits, side in ((ctx.prec, -1), (ctx.prec + 32, 1)):
        numbers = [_to_sympy(x, side, bits + 32) for x in values]
        parts = [arg.expr for arg in node.args]
        if tuple(parts) == node.expr.args:
            constant = node.expr.func(*numbers)
        else:
            constant = node.expr.subs(dict(zip(parts, numbers, strict=True)))
        number = constant.evalf(math.ceil(bits * math.log10(2)))
        if number.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
            return UNKNOWN
        if not all(part.is_Number for part in number.as_real_imag()):
            raise NotComputableError(
                f"{describe(node.expr)} has no numerical method; "
                "rewrite it in other functions, or replace it with its value"
            )
        results.append(ball(from_sympy(number)))
    rough, fine = results
    radius = arb(0, (2 * abs(rough - fine) + abs(fine) * arb((1, 4 - ctx.prec))).upper())
    return fine + acb(radius, 0 if fine.imag.is_zero() else radius)


def _to_sympy(x: Value, side: int, bits: int) -> sp.Expr:
    if type(x) is fmpq:
        return sp.Rational(int(x.p), int(x.q))
    real, imaginary = (
        sp.Float._new(to_mpf(part.upper() if side > 0 else part.lower()), bits)
        for part in (x.real, x.imag)
    )
    return real + sp.I * imaginary


_RULES: dict[Any, Callable[[Point, Node], Value]] = {
    sp.Symbol: _symbol,
    sp.Dummy: _symbol,
    sp.Pow: _power,
    sp.Mul: _product,
    sp.Piecewise: _piecewise,
    **dict.fromkeys(RELATIONS, _relation),
    sp.And: _connective,
    sp.Or: _connective,
    sp.Not: _negation,
    sp.ITE: _choice,
    type(sp.true): lambda point, node: True,
    type(sp.false): lambda point, node: False,
    sp.hyper: _hyper,
}
