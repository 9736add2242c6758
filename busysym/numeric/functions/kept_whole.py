"""Values and derivatives that become a `DerivativeAt` where plain SymPy would not be safe."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.scaled_roots import about
from busysym.numeric.functions.base import DerivativeAt, NumericFunction, held_derivative

_UNSEEN = sp.nan, sp.Integral, sp.hyper, sp.expint
# Operations in a ratio of exponentials. One of this length fills several lines.
_LONG = 150


def at_root(f: Callable[[sp.Expr], sp.Expr], edge: int, at: sp.Expr) -> sp.Expr:
    """f(at), kept whole if SymPy cannot see its value at `edge`, to which a root in `at` may tend.

    That is so for a 0/0, an integral and some special functions. `subs` then gives the limit, and
    not NaN, and series are ours, where SymPy's fail or take minutes.
    """
    if not (at.free_symbols and any(hasattr(x, "is_exact_at") for x in at.atoms(sp.Function))):
        return f(at)
    formula = f(x := sp.Dummy("x"))
    is_plain = formula.has(AppliedUndef) or not formula.subs(x, edge).has(*_UNSEEN)
    return f(at) if is_plain else DerivativeAt(sp.Lambda(x, formula), 0, at)


def whole_in(formula: sp.Expr, argument: sp.Expr, parameters: set[sp.Symbol]) -> sp.Expr:
    """A transform, kept whole as a function of the caller's one symbol in its `argument`.

    `subs` then takes a 0/0 as its limit. Its series is ours, where SymPy's would simplify every
    coefficient and evaluate it for its sign. A `Dummy` is not the caller's.
    """
    symbols = argument.free_symbols - parameters
    if len(symbols) != 1 or (x := symbols.pop()).is_Dummy or isinstance(formula, NumericFunction):
        return formula
    return held_derivative(formula, x, 0)


def is_unwieldy(formula: sp.Expr) -> bool:
    """Whether SymPy would take long over the series of a ratio: it is long, or not elementary."""
    functions = formula.atoms(sp.Function) - formula.atoms(sp.exp)
    if not functions:
        return formula.has(sp.exp) and sp.count_ops(formula) > _LONG
    return not formula.has(AppliedUndef)


def nth_derivative(f: sp.Expr, x: sp.Symbol, point: sp.Expr, k: sp.Expr) -> sp.Expr:
    """Derivative k of f at x = `point`, for a symbolic k. It is plain SymPy where that is safe.

    >>> x, k = sp.Symbol("x"), sp.Symbol("k", integer=True, positive=True)
    >>> nth_derivative((sp.exp(x) - 1) / x, x, sp.S.Zero, k).subs(k, 3)
    1/4
    """
    if f.is_Piecewise and not any(where.has(x) for _, where in f.args):
        return sp.Piecewise(*((nth_derivative(g, x, point, k), where) for g, where in f.args))
    derivative = sp.Derivative(about(f, x, point), (x, k))
    is_singular = f.subs(x, point).has(sp.nan, sp.zoo) or f.has(sp.expint)
    if f.has(AppliedUndef) and is_singular:
        return sp.Limit(derivative, x, point, "+" if point == 0 else "-")
    if f.has(AppliedUndef) or not (is_singular or f.has(NumericFunction, sp.Piecewise)):
        return sp.Subs(derivative, x, point)
    return DerivativeAt(sp.Lambda(x, f), k, point)
