"""Formulas with a removable 0/0, such as (1 - ρ^K)/(1 - ρ), given their value there."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, taylor

# The search for prime factors stops here.
_LARGEST_PRIME = 10_000
# The power of the squared distance in a branch, and of the distance, as SymPy writes a real one.
_REST_POWERS = sp.Rational(3, 4), sp.Rational(3, 2)


def without_gaps(expr: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """`expr` with a branch of a `Piecewise` for each removable 0/0.

    SymPy differentiates each branch by itself, and would take a bare value to have the derivative
    0. So the branch has two more terms, which are 0 there: that of first order, and the power 3/2
    of the distance, which makes higher derivatives NaN. `lambdify` and `limit` give those.

    >>> rho, k = sp.Symbol("rho", positive=True), sp.Symbol("k", integer=True, positive=True)
    >>> filled = without_gaps((1 - rho**k) / (1 - rho))
    >>> filled.subs(rho, 1), filled.diff(rho).subs(rho, 1)
    (k, k*(k - 1)/2)
    """
    branches, ratio = [], sp.Dummy("ratio", positive=True)
    for x, point in dict.fromkeys(_zeros(expr)):
        if any(tidy(positive.subs(x, point)).is_nonpositive for positive in form.positive):
            continue
        try:
            value, slope = taylor(_in_primes(expr.subs(x, point * ratio)), ratio, sp.S.One, 2, form)
        except NotAnalyticError:
            continue
        near = value + tidy(slope / point, form) * (x - point)
        rest = ((x - point) ** 2) ** _REST_POWERS[0]
        branches.append((without_gaps(near, form) + rest, sp.Eq(x, point)))
    return sp.Piecewise(*branches, (expr, True))


def generic(expr: sp.Expr) -> sp.Expr:
    """`expr` without the branches that `without_gaps` added."""
    return expr.replace(_is_filled, lambda filled: filled.args[-1].expr)


def at_gaps(expr: sp.Basic) -> sp.Basic:
    """`expr` for a reader: each branch that `without_gaps` added is the bare value.

    >>> rho, k = sp.Symbol("rho", positive=True), sp.Symbol("k", integer=True, positive=True)
    >>> at_gaps(without_gaps((1 - rho**k) / (1 - rho)))
    Piecewise((k, Eq(rho, 1)), ((1 - rho**k)/(1 - rho), True))
    """

    def bare(filled: sp.Piecewise) -> sp.Expr:
        *branches, last = filled.args
        zeros = (_linear_zero(sp.numer(tidy(c.lhs - c.rhs))) for _, c in branches)
        values = (
            x.subs(*zero) if zero else x for (x, _), zero in zip(branches, zeros, strict=True)
        )
        return sp.Piecewise(*zip(values, (c for _, c in branches), strict=True), last)

    return expr.xreplace({x: bare(x) for x in expr.atoms(sp.Piecewise) if _is_filled(x)})


def _is_filled(expr: sp.Basic) -> bool:
    if not isinstance(expr, sp.Piecewise) or expr.args[-1].cond != sp.true:
        return False
    return all(
        isinstance(condition, sp.Eq) and any(x.exp in _REST_POWERS for x in branch.atoms(sp.Pow))
        for branch, condition in expr.args[:-1]
    )


def _in_primes(expr: sp.Expr) -> sp.Expr:
    """`expr` with (6 x)^k written 2^k 3^k x^k, so that equal powers are seen to be equal."""

    def split(power: sp.Pow) -> sp.Expr:
        number, factors = tidy(power.base).as_coeff_mul()
        primes = sp.factorrat(number, limit=_LARGEST_PRIME).items()
        parts = [*primes, *(factor.as_base_exp() for factor in factors)]
        return sp.Mul(*(base ** (times * power.exp) for base, times in parts))

    return expr.replace(lambda x: x.is_Pow and x.exp.is_integer and not x.exp.is_number, split)


def _zeros(expr: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """Values of one symbol at which a denominator is 0: it is linear, or a power in it is 1."""
    for power in sp.ordered(expr.atoms(sp.Pow)):
        if not (power.base.is_Add and power.exp.is_negative):
            continue
        varying = [p for p in power.base.atoms(sp.Pow) if not p.exp.is_number]
        # λ^K - μ^K is 0 where the bases are equal.
        bases = list(sp.ordered({p.base for p in varying}))
        candidates = [power.base, *(a - b for i, a in enumerate(bases) for b in [1, *bases[:i]])]
        for candidate in candidates:
            found = _linear_zero(sp.numer(tidy(candidate)))
            if found is not None and tidy(_in_primes(power.base.subs(*found))) == 0:
                yield found
                break


def _linear_zero(expr: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    for x in sorted(expr.free_symbols, key=lambda x: (len(expr.diff(x).free_symbols), x.name)):
        if not x.is_integer and expr.is_polynomial(x) and not (slope := expr.diff(x)).has(x):
            point = tidy(-expr.subs(x, 0) / slope)
            if point != 0 and sp.Eq(x, point) != sp.false:
                return x, point
    return None
