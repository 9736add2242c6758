"""The parts of a formula: how often each is written, and letters in their place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.piecewise import ExprCondPair

from busysym.algebra.mended import plain_class
from busysym.display.arrange import digits, with_primes
from busysym.numeric.functions.inverse_laplace import InverseLaplace

# Sizes count the characters of a formula, roughly, as a page shows them.
_LONG_PART, _LONG_ROW, _LEAST_SAVED = 11, 45, 22
_LONG_SUM, _MOST_GATHERED = 4, 200  # terms
_MOST_NODES = 5_000  # a larger formula is a polynomial that letters would not shorten
_BINDERS = (sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Subs)

Bound = frozenset[sp.Basic]


def _inside(node: Any, bound: Bound) -> tuple[Sequence[Any], Bound]:
    """The arguments in which a letter may stand, and the variables that are bound there."""
    if isinstance(node, sp.MatrixBase | list | tuple):
        return list(node), bound
    if isinstance(node, _BINDERS):
        own = [x for x, _ in node.variable_count] if node.is_Derivative else node.variables
        return [node.args[0], *getattr(node, "point", ())], bound | frozenset(own)
    if isinstance(node, InverseLaplace):
        return [node.args[0].expr], bound | frozenset(node.args[0].variables)
    kinds = sp.Add | sp.Mul | sp.Pow | sp.Rel | sp.And | sp.Or | sp.Tuple | sp.Function
    is_sympys = isinstance(node, AppliedUndef) or plain_class(node).__module__.startswith("sympy.")
    return node.args if isinstance(node, kinds) and is_sympys else (), bound


def replaced(formula: Any, letter: Callable[[sp.Basic, Bound], sp.Basic | None]) -> Any:
    """`formula` with a letter for each part that gets one, and otherwise as it was written."""
    done: dict[tuple[int, Bound], tuple[Any, Any]] = {}

    def visit(node: Any, bound: Bound) -> Any:
        if (id(node), bound) not in done:
            new = letter(node, bound) if isinstance(node, sp.Basic) else None
            if new is None:
                old, inner = _inside(node, bound)
                args = [visit(x, inner) for x in old]
                is_same = all(x is y for x, y in zip(old, args, strict=True))
                new = node if is_same else _rebuilt(node, args)
            done[id(node), bound] = node, new
        return done[id(node), bound][1]

    return visit(formula, frozenset())


def _rebuilt(node: Any, args: list[Any]) -> Any:
    if isinstance(node, sp.MatrixBase):
        return sp.Matrix(*node.shape, args)
    if isinstance(node, list | tuple):
        return type(node)(args)
    if isinstance(node, InverseLaplace):  # only to be printed, so its own checks are passed by
        transform = sp.Lambda(node.args[0].variables, *args)
        return sp.Expr.__new__(type(node), transform, *node.args[1:])
    if isinstance(node, sp.Subs):
        return sp.Subs(args[0], node.variables, args[1:])
    if isinstance(node, sp.Derivative):
        return sp.Derivative(*args, *node.args[1:], evaluate=False)
    if isinstance(node, (*_BINDERS, sp.Tuple, sp.And, sp.Or, ExprCondPair, AppliedUndef)):
        return node.func(*args, *node.args[len(args) :])
    return node.func(*args, evaluate=False)


def with_letter(formula: Any, part: sp.Basic, letter: sp.Symbol) -> Any:
    def found(node: sp.Basic, bound: Bound) -> sp.Basic | None:
        return letter if node == part and not (bound and node.free_symbols & bound) else None

    return replaced(formula, found)


def by_powers(node: sp.Basic, x: sp.Basic) -> sp.Expr | None:
    """A multiplied-out polynomial with its terms gathered by the powers of x, if that helps."""
    if not (node.is_Add and _LONG_SUM <= len(node.args) <= _MOST_GATHERED and x.is_Symbol):
        return None
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in node.args:
        rest, power = term.as_coeff_exponent(x)
        if rest.has(x, sp.Add, sp.Order) or not (power.is_Integer and power >= 0):
            return None
        groups.setdefault(power, []).append(rest)
    if not 2 < len(groups) < len(node.args):
        return None
    return sp.Add(*(sp.Add(*rests) * x**power for power, rests in groups.items()))


def occurrences(formula: Any) -> Counter[sp.Basic]:
    """How often each part that is free of bound variables is written, up to a budget."""
    found: Counter[sp.Basic] = Counter()
    stack: list[tuple[Any, Bound]] = [(formula, frozenset())]
    for _ in range(_MOST_NODES):
        if not stack:
            break
        node, bound = stack.pop()
        is_whole = isinstance(node, sp.Expr) and not node.is_Atom and not node.is_Mul
        is_whole = is_whole and (not node.is_Pow or node.exp is sp.S.Half)
        if is_whole and not (bound and node.free_symbols & bound):
            found[node] += 1
        args, bound = _inside(node, bound)
        stack += [(x, bound) for x in args if not getattr(x, "is_Atom", False)]
    return found


def repeated(formula: Any) -> sp.Basic | None:
    """The part whose letter would save most, if that is worth a line."""
    sizes: dict[sp.Basic, int] = {}

    def size(node: sp.Basic) -> int:
        if node.is_Rational:
            return sum(len(digits(abs(x))) for x in (node.p, node.q) if abs(x) != 1)
        if primed := with_primes(node):
            return size(primed[2]) + 3
        if node not in sizes:
            signs = 0 if node.is_Mul or node.is_Pow else 2 * len(node.args) - 2 * node.is_Add
            sizes[node] = sum(map(size, node.args)) + signs or 1
        return sizes[node]

    saved = {
        part: size(part) * (times - 1)
        for part, times in occurrences(formula).items()
        if times > 1 and size(part) >= _LONG_PART and not isinstance(part, AppliedUndef)
    }
    best = max(saved, key=saved.__getitem__, default=None)
    if best is None or saved[best] < _LEAST_SAVED:
        return None
    whole = formula if isinstance(formula, sp.MatrixBase | list | tuple) else [formula]
    return best if sum(size(x) for x in whole if isinstance(x, sp.Basic)) >= _LONG_ROW else None
