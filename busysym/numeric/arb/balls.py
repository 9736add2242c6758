"""The value of a graph at one point, as a ball at the working precision."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, ctx, fmpq

from busysym.algebra.inputs import describe, exact
from busysym.errors import AccuracyError, LimitError
from busysym.limits import how_to_raise, limit
from busysym.numeric.arb import differences, fallback, quadrature, special, sums
from busysym.numeric.arb.values import (
    ONE,
    UNKNOWN,
    Unsettled,
    Value,
    add,
    ball,
    from_sympy,
    is_finite,
    multiply,
    power,
    sign,
    subtract,
    whole,
    working_precision,
)
from busysym.numeric.graph import COSTLY, Graph, Node, has_humps

# All the sums in one value may have as many terms as this many sums at their limit.
_SUMS_AT_THE_LIMIT = 3


class Point:
    """Values for the symbols. Calling it with a node gives that node's value, computed once.

    An input is a value, or a SymPy number if it has to be rounded anew at each precision.
    A condition comes out as True, False, or None if the precision cannot decide it.
    """

    __slots__ = ("inputs", "known", "outer")

    def __init__(self, inputs: Mapping[sp.Symbol, Any], outer: Point | None = None) -> None:
        self.inputs, self.outer = inputs, outer
        self.known: dict[Any, Value] = {}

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

    def home(self, symbols: frozenset[sp.Symbol]) -> Point:
        """The outermost point at which `symbols` have the values that they have here."""
        return self.outer.home(symbols) if self.outer and symbols.isdisjoint(self.inputs) else self

    def fresh(self) -> Point:
        """The same point with nothing computed yet, for use at another precision."""
        return Point(self.inputs, self.outer and self.outer.fresh())


@lru_cache(maxsize=128)
def compiled(args: tuple[sp.Symbol, ...], expr: sp.Expr) -> Node:
    """The graph of `expr`, which is kept for the next call."""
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
    node = compiled(tuple(args), expr)

    def function(*balls: Any) -> acb:
        values = [fmpq(x) if isinstance(x, int | fmpq) else acb(x) for x in balls]
        point, constants = Point(dict(zip(args, values, strict=True))), _constants(node, ctx.prec)
        point.known |= constants
        value = point(node)
        if args and not constants:
            constants |= {x: v for x, v in point.known.items() if type(x) is Node and not x.free}
        return ball(value)

    return function


@lru_cache(maxsize=256)
def _constants(node: Node, bits: int) -> dict[Node, Value]:
    """The parts of a function that hold no symbol, from its first call. Thousands may follow."""
    return {}


def _symbol(point: Point, node: Node) -> Value:
    value = point.inputs[node.expr]
    return Point({})(compiled((), value)) if isinstance(value, sp.Basic) else value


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
    return multiply(*factors)


_SWITCHES = (sp.Heaviside, sp.KroneckerDelta, sp.DiracDelta, sp.Piecewise)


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


def _along(point: Point, node: Node, part: Node) -> Callable[[Value], Value]:
    """`part` as a function of the variable of `node`, at whatever precision it is called."""
    points = {ctx.prec: point}

    def function(x: Value) -> Value:
        if ctx.prec not in points:
            points[ctx.prec] = point.fresh()
        return points[ctx.prec].bind(node.variable, x)(part)

    return function


def _integral(point: Point, node: Node) -> Value:
    body, _, _, *breaks = (_along(point, node, part) for part in node.args)
    ends = [point(end) for end in node.args[1:3]]
    if any(type(end) is acb and not end.is_exact() for end in ends):
        with working_precision(quadrature.FINE * ctx.prec):
            ends = [point.fresh()(end) for end in node.args[1:3]]
    with _naming(point, node):
        return quadrature.between(body, ends[0], ends[1], breaks)


def _derivative(point: Point, node: Node) -> Value:
    body, at, order = _along(point, node, node.args[0]), *map(point, node.args[1:])
    if (k := whole(order)) is None or k < 0 or not is_finite(at):
        return UNKNOWN
    return differences.derivative(lambda x: ball(body(x)), ball(at), k)


def _series(point: Point, node: Node) -> Value:
    body, _, _, *breaks = (_along(point, node, part) for part in node.args)
    body = _counted(body, point.home(frozenset()).known, node)
    ends = [point(end) for end in node.args[1:3]]
    low, high = (end if type(end) is float else whole(end) for end in ends)
    if low is None or high is None:
        return UNKNOWN if any(type(end) is acb for end in ends) else math.nan
    if type(low) is int and type(high) is int:
        # Inside a sum over k, the product up to k continues the product up to k - 1.
        home = point.home(node.args[0].free - {node.variable})
        memory = home.known.setdefault((node, low), {})
        return sums.finite(body, low, high, node.kind is sp.Product, memory)
    is_stepped = node.args[0].expr.has(sp.floor, sp.ceiling, sp.Mod, sp.frac)
    terms = sums.Terms(body, breaks, not is_stepped, has_humps(node))
    with _naming(point, node):
        return sums.infinite(terms, low, high, node.kind is sp.Product)


def _counted(
    term: Callable[[Value], Value], known: dict[Any, Value], node: Node
) -> Callable[[Value], Value]:
    """`term`, on a budget that all the sums at one point share: those in a nest multiply."""
    most = _SUMS_AT_THE_LIMIT * limit("terms")

    def counted(k: Value) -> Value:
        known["terms"] = spent = known.get("terms", 0) + 1
        if spent > most:
            raise LimitError(
                f"{describe(node.expr)} and the sums round it take over {most} terms; get floats "
                f"from to_scipy(), or {how_to_raise('terms', 10 * limit('terms'))}"
            )
        return term(k)

    return counted


@contextmanager
def _naming(point: Point, node: Node) -> Iterator[None]:
    """Name the node in a failure, and remember it, because failing takes long."""
    try:
        if (node, "failure") not in point.known:
            yield
            return
    except Unsettled as reason:
        point.known[node, "failure"] = f"{describe(node.expr)} could not be computed: {reason}"
    raise AccuracyError(point.known[node, "failure"])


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
        if not values and node.reach == COSTLY:
            bits = max(ctx.prec, _LEAST_BITS)
            return _constant(expr, bits + (_LEAST_BITS - bits) % _PRECISION_STEP)
        return acb(expr.ball(*map(ball, values)))
    if all(type(x) is fmpq for x in values):
        # Exact arguments may turn it into something that has a method here.
        constant = fallback.substituted(node, values, ctx.prec)
        if not constant.has(node.kind):
            return Point({})(compiled((), constant))
    return fallback.by_agreement(node, values)


# A costly constant is asked for at many nearby precisions, which share one value.
# For 15 digits `sympy.N` asks at about 60 bits and then at 105 to 150, so 96 and 160 serve all.
_LEAST_BITS, _PRECISION_STEP = 96, 64


@lru_cache(maxsize=256)
def _constant(function: Any, bits: int) -> acb:
    with working_precision(bits):
        return acb(function.ball())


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
    sp.Integral: _integral,
    sp.Derivative: _derivative,
    sp.Sum: _series,
    sp.Product: _series,
    sp.CRootOf: lambda point, node: fallback.polynomial_root(node.expr),
}
