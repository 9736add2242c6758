"""Comparisons: the sign of a constant, and whether two routes to a formula gave the same thing."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.ring import tidy
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.arb.refine import NearZero

_DIGITS = 30


def sample_point(symbols: set[sp.Symbol], seed: int = 0) -> dict[sp.Symbol, sp.Expr]:
    """Unrelated small values for `symbols`: whole numbers for integers, else fractions below 1."""
    point = {}
    for i, symbol in enumerate(sorted(symbols, key=str)):
        size = (
            sp.Integer(2 + i + seed) if symbol.is_integer else sp.Rational(3 + i, 17 + 3 * i + seed)
        )
        point[symbol] = -size if symbol.is_nonpositive else size
    return point


def sign(expr: sp.Expr) -> sp.Expr:
    """-1, 0 or 1 for a real constant, where 0 is whatever hundreds of bits cannot tell from it.

    An expression with no value stays as it is. SymPy's own test is slow on an integral, and
    leaves a 0 in disguise undecided.

    >>> sign(sp.log(6) - sp.log(2) - sp.log(3)), sign(3 - sp.pi)
    (0, -1)
    """
    if expr.free_symbols or expr.has(AppliedUndef, sp.Derivative):
        return expr
    try:
        return sp.sign(expr if expr.is_Number else evaluate(expr))
    except NearZero:
        return sp.S.Zero


def agree(a: sp.Expr, b: sp.Expr) -> bool:
    """True if a = b as rational functions or, where radicals and the like hide that, if they
    match to 30 digits at two unrelated points.

    >>> agree(sp.sqrt(3 + 2 * sp.sqrt(2)), 1 + sp.sqrt(2)), agree(sp.pi, sp.Rational(355, 113))
    (True, False)
    """
    if a == b:
        return True
    if a.is_infinite or b.is_infinite:
        return False
    difference = tidy(a - b)
    if difference == 0:
        return True
    is_rational = not difference.atoms(sp.Function, sp.Integral, sp.Sum) and all(
        power.exp.is_Integer for power in difference.atoms(sp.Pow)
    )
    if is_rational or difference.has(AppliedUndef):
        return False
    for seed in (0, 2):
        point = sample_point(a.free_symbols | b.free_symbols, seed)
        x, y = (evaluate(side.subs(point), _DIGITS + 5) for side in (a, b))
        if not abs(x - y) <= abs(y) / 10**_DIGITS:
            return False
    return True
