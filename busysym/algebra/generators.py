"""The pieces of an expression that polynomial arithmetic has to treat as variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import gcd, lcm
from typing import NamedTuple

import sympy as sp


class Generator(NamedTuple):
    """The variable base**(unit*scale): a symbol, exp(-lamda/2), sqrt(5), gamma(1/3) and so on."""

    base: sp.Expr
    scale: sp.Expr
    unit: sp.Rational

    @property
    def exponent(self) -> sp.Expr:
        return self.unit * self.scale

    @property
    def is_plain(self) -> bool:
        return self.scale is sp.S.One and self.unit is sp.S.One and self.base is not sp.E

    @property
    def is_radical(self) -> bool:
        """Whether a power of it is its base, which is itself a polynomial, as for sqrt(1 + x)."""
        return self.scale is sp.S.One and self.unit.q > 1 and is_arithmetic(self.base)


def is_arithmetic(expr: sp.Expr) -> bool:
    """Whether `expr` is a rational number, a sum, a product or a whole power."""
    return expr.is_Rational or expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)


@lru_cache(maxsize=4096)
def as_powers(atom: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Rational], ...]:
    """Triples (base, scale, c) such that `atom` is the product of base**(c*scale)."""
    if not (atom.is_Pow or isinstance(atom, sp.exp)):
        return ((atom, sp.S.One, sp.S.One),)
    base, exponent = (sp.E, atom.args[0]) if isinstance(atom, sp.exp) else atom.args
    terms = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(sp.expand_mul(exponent)))
    return tuple((base, scale, c) for c, scale in terms)


def find_generators(exprs: Iterable[sp.Expr], held: frozenset[sp.Expr]) -> list[Generator]:
    """The fewest generators in which `exprs` are rational. Sums in `held` count as one."""
    families: dict[tuple[sp.Expr, sp.Expr], set[sp.Rational]] = {}
    seen: set[sp.Expr] = set()
    for expr in exprs:
        for base, scale, c in _powers_in(expr, held, seen):
            families.setdefault((base, scale), set()).add(c)
    found = [Generator(*key, _unit(*key, cs)) for key, cs in families.items()]
    found = [_upright(g, seen) if g.unit.p < 0 and g.scale.is_integer else g for g in found]
    return sorted(found, key=lambda g: sp.default_sort_key((g.base, g.scale)))


def _upright(generator: Generator, parts: set[sp.Expr]) -> Generator:
    """x^n for x^-n if it stands in a sum that divides: people write 1 - ρ^(n + 1) there."""
    divisors = (x.base for x in parts if x.is_Pow and x.base.is_Add and x.exp.is_negative)
    powers = (t for x in divisors for power in x.atoms(sp.Pow) for t in as_powers(power))
    is_below = any((base, scale) == generator[:2] for base, scale, _ in powers)
    return generator._replace(unit=-generator.unit) if is_below else generator


def _powers_in(
    expr: sp.Expr, held: frozenset[sp.Expr], seen: set[sp.Expr]
) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Rational]]:
    if expr.is_Rational or expr in seen:
        return
    seen.add(expr)
    if expr in held:
        yield expr, sp.S.One, sp.S.One
    elif is_arithmetic(expr):
        for argument in expr.args:
            yield from _powers_in(argument, held, seen)
    else:
        for base, scale, c in as_powers(expr):
            if scale is sp.S.One and is_arithmetic(base):
                yield from _powers_in(base, held, seen)
                if c.is_Integer:
                    continue
            yield base, scale, c


def _unit(base: sp.Expr, scale: sp.Expr, coefficients: set[sp.Rational]) -> sp.Rational:
    """The largest c of which all the coefficients are whole multiples."""
    denominator = lcm(*(c.q for c in coefficients))
    if scale is sp.S.One and base is not sp.E:
        return sp.Rational(1, denominator)
    unit = sp.Rational(gcd(*(c.p for c in coefficients)), denominator)
    return -unit if all(c.p < 0 for c in coefficients) else unit
