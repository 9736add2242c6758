"""Long SymPy sums, built without SymPy's search for terms to merge.

That search costs twenty times the arithmetic that found the terms. Terms that come from a
polynomial have nothing to merge, so they need only be put in SymPy's order. The result is
identical to what `Add` and `Mul` give.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

import sympy as sp

_canonical = cmp_to_key(sp.Basic.compare)
_x = sp.Dummy()
_KINDS = (
    sp.S.One,
    sp.S.NegativeOne,
    sp.S.Half,
    sp.S(2),
    sp.S(1) / 3,
    _x,
    sp.Symbol("x"),
    _x**2,
    2 * _x,
    sp.Add(_x, 1, evaluate=False),  # evaluating a first sum loads much more of SymPy
)
_KIND_RANK = {type(kind): i for i, kind in enumerate(sorted(_KINDS, key=_canonical))}


def sum_of_products(terms: Sequence[tuple[sp.Rational, Sequence[sp.Expr]]]) -> sp.Expr:
    """The sum of constant times factors, for terms that are not multiples of one another."""
    # In the order met they are nearly sorted, which spares most of the slow comparisons.
    met = (x for _, row in terms for x in row)
    bases = {factor: _inert_base(factor) for factor in dict.fromkeys(met)}
    if None in bases.values() or any(
        len({bases[x] for x in row}) < len(row) or (len(row) == 1 and row[0].is_Add)
        for _, row in terms
    ):
        return sp.Add(*(sp.Mul(constant, *row) for constant, row in terms))
    factors = sorted(bases, key=_canonical)
    rank = {factor: (_KIND_RANK[type(factor)], i) for i, factor in enumerate(factors)}
    keyed: list[tuple[Any, sp.Expr]] = []
    for constant, row in terms:
        args = sorted(row, key=rank.__getitem__)
        key: list[Any] = [rank[factor] for factor in args]
        if constant is not sp.S.One or not args:
            args.insert(0, constant)
            key.insert(0, (_KIND_RANK[type(constant)], constant.p, constant.q))
        whole_key = key[0] if len(args) == 1 else (_KIND_RANK[sp.Mul], len(args), key)
        keyed.append((whole_key, sp.Mul._from_args(args, True)))
    keyed.sort(key=lambda pair: pair[0])
    return sp.Add._from_args([term for _, term in keyed], True)


def power(base: sp.Expr, exponent: int) -> sp.Expr:
    """base**exponent for a symbol or a polynomial in symbols, which SymPy would not change."""
    return base if exponent == 1 else sp.Pow(base, sp.Integer(exponent), evaluate=False)


def product(constant: sp.Rational, factors: Sequence[sp.Expr]) -> sp.Expr | None:
    """The product of powers of different symbols and sums, or None if SymPy must form it."""
    bases = {_inert_base(factor) for factor in factors}
    is_lone_sum = len(factors) == 1 and factors[0].is_Add
    if None in bases or len(bases) < len(factors) or is_lone_sum or constant == 0:
        return None
    return sp.Mul._from_args([constant] * (constant != 1) + sorted(factors, key=_canonical), True)


def _inert_base(factor: sp.Expr) -> sp.Expr | None:
    """The base of `factor`, if no product with other bases can change it."""
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    return base if exponent.is_Integer and type(base) in (sp.Symbol, sp.Dummy, sp.Add) else None
