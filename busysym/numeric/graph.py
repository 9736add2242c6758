"""An expression as a graph in which equal subexpressions are one node."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.inputs import describe
from busysym.algebra.poisson import as_coefficient
from busysym.errors import InputError, NotComputableError
from busysym.numeric.arb.special import FUNCTIONS

# Spare bits for a quadrature or an inversion, whose cost grows about as the cube of the precision.
COSTLY = 2**9
_QUICK = {*FUNCTIONS, sp.Piecewise, sp.hyper}


class Node:
    """A subexpression, the nodes that it is computed from, and the symbols that it depends on.

    A sum, product or integral has one `variable`, and the arguments (body, low, high, *breaks).
    Each break is an expression whose zeros are the places where the body may jump or kink.
    A derivative has one too, and the arguments (body, point, order).
    """

    __slots__ = ("args", "expr", "free", "is_complex", "kind", "reach", "variable")

    def __init__(self, expr: sp.Basic, args: Sequence[Node], variable: sp.Symbol | None) -> None:
        self.expr, self.args, self.variable = expr, tuple(args), variable
        self.kind = sp.besselj if isinstance(expr, sp.besselj) else type(expr)
        self.free: frozenset[sp.Symbol] = frozenset().union(*(arg.free for arg in args))
        if expr.is_Symbol:
            self.free = frozenset([expr])
        elif variable is not None:
            self.free = (self.free - {variable}) | args[1].free | args[2].free
        self.is_complex: bool = expr is sp.I or (
            self.kind not in (sp.re, sp.im, sp.Abs, sp.arg) and any(x.is_complex for x in args)
        )
        # How many bits beyond those asked for it is worth trying.
        self.reach: int = min([_reach(expr), *(arg.reach for arg in args)])


@lru_cache(maxsize=128)
def has_humps(node: Node) -> bool:
    """Whether the terms of a sum are a mixture, which may rise again after it has died away."""
    body, k = node.args[0].expr, node.variable
    return not body.has(sp.Sum, sp.Product) and any(
        sum(not term.is_polynomial(k) for term in part.args) > 1 for part in body.atoms(sp.Add)
    )


def _reach(expr: sp.Basic) -> int:
    """The spare bits at which this kind of node takes about a second."""
    if isinstance(expr, sp.Integral) or getattr(expr, "is_costly", False):
        return COSTLY
    if isinstance(expr, sp.Sum | sp.Product):
        return 2**13 if expr.limits[-1].has(sp.oo, -sp.oo) else 2**15
    if isinstance(expr, sp.lowergamma | sp.uppergamma | sp.expint):
        return 2**13
    is_known = not isinstance(expr, sp.Function) or hasattr(expr, "ball_inputs")
    return 2**16 if is_known or type(expr) in _QUICK else 2**11


class Graph:
    """The nodes of some expressions in the symbols `inputs`. No other symbol may be free."""

    def __init__(self, inputs: Iterable[sp.Symbol], remedy: str) -> None:
        self._inputs = frozenset(inputs)
        self._remedy = remedy
        self._nodes: dict[sp.Basic, Node] = {}

    def add(self, expr: sp.Basic) -> Node:
        node = self._node(expr)
        if missing := node.free - self._inputs:
            names = sorted(str(symbol) for symbol in missing)
            twins = {str(symbol) for symbol in self._inputs}.intersection(names)
            hint = f" (the {min(twins)} that was given has other assumptions)" if twins else ""
            raise InputError(
                f"{describe(expr)} has the free symbol{'s' * (len(names) > 1)} "
                f"{', '.join(names)}{hint}; {self._remedy}"
            )
        return node

    def _node(self, expr: sp.Basic) -> Node:
        if expr not in self._nodes:
            self._nodes[expr] = self._build(expr)
        return self._nodes[expr]

    def _build(self, expr: sp.Basic) -> Node:
        if isinstance(expr, AppliedUndef):
            raise InputError(
                f"{describe(expr)} is an undefined function, so it has no value; "
                f"replace {expr.func} with a formula, or use a specific distribution"
            )
        if hasattr(expr, "equivalent"):
            return self._node(expr.equivalent)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            return self._build_range(expr)
        if hasattr(expr, "ball_inputs"):
            for undefined in expr.atoms(AppliedUndef):
                self._node(undefined)
        if isinstance(expr, sp.RootSum) and not expr.poly.free_symbols_in_domain:
            return self._node(sp.Add(*map(expr.fun, expr.poly.all_roots(radicals=False))))
        if isinstance(expr, sp.Derivative | sp.Subs):
            for undefined in expr.atoms(AppliedUndef):
                self._node(undefined)
            coefficient = as_coefficient(expr)
            if coefficient is not None and not coefficient.has(sp.Derivative):
                return self._node(coefficient)
            if not (done := expr.doit(deep=False)).has(sp.Derivative):
                return self._node(done)
            if (found := self._by_differences(expr)) is not None:
                return found
        return Node(expr, [self._node(part) for part in _parts(expr)], None)

    def _by_differences(self, expr: sp.Derivative | sp.Subs) -> Node | None:
        """A derivative that SymPy cannot take, such as that of a Bessel function in its order."""
        inner = expr.expr if isinstance(expr, sp.Subs) else expr
        if not isinstance(inner, sp.Derivative):
            return None
        *others, (x, order) = inner.variable_count
        points = dict(zip(expr.variables, expr.point, strict=True)) if inner is not expr else {}
        body, at = sp.Derivative(inner.expr, *others) if others else inner.expr, points.pop(x, x)
        if not x.is_Symbol or any(x in point.free_symbols for point in points.values()):
            return None
        body = sp.Subs(body, list(points), list(points.values())) if points else body
        parts = [self._node(part) for part in (body, at, order)]
        node = Node(expr, parts, x)
        node.kind = sp.Derivative
        return node

    def _build_range(self, expr: sp.Expr) -> Node:
        *inner, outer = expr.limits
        if len(outer) != 3:
            raise InputError(f"{describe(expr)} has no limits; give both, as in (x, 0, 1)")
        variable = outer[0]
        if isinstance(expr, sp.Integral) and expr.function.has(sp.DiracDelta):
            # No quadrature rule can see an impulse.
            raise NotComputableError(
                f"{describe(expr)} has an impulse under the integral; "
                "integrate that term first, for example with doit()"
            )
        body = expr.func(expr.function, *inner) if inner else expr.function
        breaks = _breaks(body, variable, discrete=not isinstance(expr, sp.Integral))
        return Node(expr, [self._node(x) for x in (body, *outer[1:], *breaks)], variable)


def _parts(expr: sp.Basic) -> Sequence[sp.Basic]:
    """What the value of `expr` is computed from."""
    if hasattr(expr, "ball_inputs"):
        return expr.ball_inputs()
    if isinstance(expr, sp.Piecewise):
        return [part for pair in expr.args for part in pair.args]
    if isinstance(expr, sp.hyper):
        return [*expr.ap, *expr.bq, expr.argument]
    if isinstance(expr, sp.CRootOf):
        return []
    binds = isinstance(expr, sp.RootSum | sp.Derivative | sp.Subs | sp.Limit)
    if not binds and all(_has_value(x) for x in expr.args):
        return expr.args
    for undefined in expr.atoms(AppliedUndef):
        return [undefined]
    return list(sp.ordered(expr.free_symbols))


def _has_value(x: sp.Basic) -> bool:
    return isinstance(x, sp.Expr | sp.logic.boolalg.Boolean) and not isinstance(x, sp.Lambda)


def _breaks(body: sp.Expr, variable: sp.Symbol, discrete: bool) -> list[sp.Expr]:
    """Expressions that pass through 0 where `body` changes its formula."""
    found: list[sp.Expr] = []
    for part in sp.preorder_traversal(body):
        if isinstance(part, sp.Rel):
            found.append(part.lhs - part.rhs)
        elif isinstance(part, sp.Min | sp.Max | sp.KroneckerDelta):
            found += [x - y for i, x in enumerate(part.args) for y in part.args[:i]]
        elif isinstance(part, sp.Abs | sp.sign | sp.Heaviside):
            found.append(part.args[0])
        elif isinstance(part, sp.floor | sp.ceiling) and not discrete:
            found.append(sp.sin(sp.pi * part.args[0]))
        elif isinstance(part, sp.factorial | sp.gamma) and discrete:
            found.append(part.args[0])
        elif isinstance(part, sp.binomial) and discrete:
            found += [part.args[1], part.args[0] - part.args[1]]
        elif isinstance(part, sp.Integral) and not discrete:
            # An inner kink shows outside when it crosses an end of the inner range.
            inner, *ends = part.limits[-1]
            kinks = _breaks(part.function, inner, discrete)
            found += [
                x.xreplace({inner: end})
                for x in kinks
                for end in ends
                if end.is_finite is not False
            ]
    visible = body.free_symbols
    return [
        x
        for x in dict.fromkeys(found)
        if variable in x.free_symbols
        and x.free_symbols <= visible
        and not x.has(sp.oo, -sp.oo, sp.nan)
    ]
