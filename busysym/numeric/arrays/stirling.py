"""Products of gamma functions and powers, rewritten so that their large logarithms never arise.

In n^n exp(-n)/n! the terms n log n cancel, and take the digits of a double with them. Stirling's
formula, Γ(x + 1) = sqrt(2πx) x^x exp(-x + δ(x)), lets them cancel exactly, before any number goes
in. The idea is Loader's (Fast and accurate computation of binomial probabilities, 2000).
"""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

_MOST_SHIFT = 8  # Γ(x + b) becomes Γ(x + 1) times about |b| factors


class StirlingRemainder(sp.Function):
    """δ(x), for x > 0. It stands in no result: only the array tiers meet it."""


@lru_cache(maxsize=256)
def stirling_form(expr: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """An expression that equals `expr` wherever it has a value, and cancels less for a large n."""
    if expr.is_Add or isinstance(expr, sp.log):
        return expr.func(*(stirling_form(x, n) for x in expr.args), evaluate=False)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((stirling_form(x, n), c) for x, c in expr.args), evaluate=False)
    return _product(expr, n) if expr.is_Mul and expr.has(*_KINDS) else expr


_KINDS = (sp.gamma, sp.factorial, sp.binomial, sp.RisingFactorial)


def _gammas(factor: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """The arguments and powers of the gamma functions whose product is `factor`."""
    a, b = factor.args[0], factor.args[-1]
    if isinstance(factor, sp.binomial):
        return [(a + 1, 1), (b + 1, -1), (a - b + 1, -1)]
    if isinstance(factor, sp.RisingFactorial):
        return [(a + b, 1), (a, -1)]
    return [(a + int(isinstance(factor, sp.factorial)), 1)]


def _linear(x: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    slope = x.diff(n) if x.is_polynomial(n) else n
    return None if slope.has(n) else (slope, x.xreplace({n: sp.S.Zero}))


def _product(expr: sp.Expr, n: sp.Symbol) -> sp.Expr:
    # The logarithm is (rate + growth log n) n + power log n + remainder; `kept` are other factors.
    rate = growth = power = remainder = sp.S.Zero
    kept = []
    for factor in expr.args:
        base, exponent = factor.as_base_exp()
        scale, rest = base.as_independent(n, as_Add=False)
        if isinstance(base, _KINDS) and base.has(n) and exponent.is_Integer:
            for argument, sign in _gammas(base):
                a, b = _linear(argument, n) or (sp.S.Zero, sp.S.Zero)
                if a == 0 or not (b.is_Integer and abs(b) <= _MOST_SHIFT):
                    return expr
                x, k = a * n, sign * exponent
                kept += [sp.Pow(x + i, k, evaluate=False) for i in range(1, b)]
                kept += [sp.Pow(x + i, -k, evaluate=False) for i in range(b, 1)]
                kept.append(sp.sqrt(2 * sp.pi * a) ** k)
                rate, growth = rate + k * a * (sp.log(a) - 1), growth + k * a
                power, remainder = power + k / 2, remainder + k * StirlingRemainder(x)
        elif factor.has(n) and rest in (1, n) and (parts := _linear(exponent, n)):
            kept.append(scale ** parts[1])
            rate += parts[0] * sp.log(scale)
            if rest == n:
                growth, power = growth + parts[0], power + parts[1]
        else:
            kept.append(factor)
    if remainder == 0 or sp.expand(growth) != 0:
        return expr
    exponents = (sp.Mul(rate, n, evaluate=False), power * sp.log(n), remainder)
    return sp.Mul(*kept, *(sp.exp(x, evaluate=False) for x in exponents if x != 0), evaluate=False)
