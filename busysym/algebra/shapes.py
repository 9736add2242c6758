"""Products of an exponential and of powers of linear functions, and their Taylor coefficients.

The coefficient [z**m] f(rate - rate*z)**power is one term for a single factor, a terminating
hypergeometric series for two powers, and a finite sum for more, or for a mixture of such products.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpz

from busysym.algebra.form import Form, product, rational
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.limits import check_limit

# Past so many nested sums, the derivative is both shorter and quicker.
_NESTED_SUMS = 2
# A sum of up to so many terms is written out.
_WRITTEN_OUT = 5

# The order of each pole. It is negative for a zero.
Poles = dict[sp.Expr, sp.Expr]


class Shape(NamedTuple):
    """A function that is a constant times exp(-delay*s) / (s + pole)**order."""

    delay: sp.Expr = sp.S.Zero
    pole: sp.Expr = sp.S.Zero
    order: sp.Expr = sp.S.Zero


def shape(f: sp.Expr, s: sp.Symbol) -> Shape | None:
    """The shape of `f` if it is an exponential or a power of a linear function, else None.

    These are the functions whose derivative of any order is a single term.
    """
    if (found := _factors(f, s)) is None or len(found[1]) + (found[0] != 0) > 1:
        return None
    return Shape(found[0], *(x for pair in found[1].items() for x in pair))


def _factors(f: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, Poles] | None:
    """The delay and the poles of `f`, if it is a product of shapes."""
    delay = sp.S.Zero
    orders: Poles = {}
    for base, exponent in powers(f):
        if s in exponent.free_symbols:
            if s in base.free_symbols:
                return None
            delay -= exponent.diff(s) * sp.log(base)
        elif s in base.free_symbols:
            if not base.is_polynomial(s) or s in (slope := base.diff(s)).free_symbols or slope == 0:
                return None
            pole = tidy(base.subs(s, 0) / slope)
            orders[pole] = orders.get(pole, 0) - exponent
    if s in delay.free_symbols:
        return None
    return tidy(delay), {pole: order for pole, order in orders.items() if order != 0}


def powers(expr: sp.Expr, exponent: sp.Expr = sp.S.One) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (base, exponent) whose product is expr**exponent, for positive bases."""
    if expr.is_Mul:
        return [pair for factor in expr.args for pair in powers(factor, exponent)]
    if isinstance(expr, sp.exp):
        return [(sp.E, expr.args[0] * exponent)]
    if expr.is_Pow:
        return powers(expr.base, expr.exp * exponent)
    return [(expr, exponent)]


def closed_coefficient(
    f: sp.Expr, s: sp.Symbol, rate: sp.Expr, m: sp.Expr, power: sp.Expr, scale: sp.Expr, form: Form
) -> sp.Expr | None:
    """`scale` times [z**m] f(rate - rate*z)**power as a closed form or a finite sum, or None."""
    if f.is_Pow and f.exp.is_integer and _factors(f, s) is None:
        f, power = f.base, f.exp * power
    terms = [f] if _factors(f, s) is not None else _terms(f, s)
    parts = [x for x in (_factors(term, s) for term in terms) if x is not None]
    if len(parts) < len(terms) or len(terms) > (_WRITTEN_OUT if power == 1 else _NESTED_SUMS + 1):
        return None
    if any(tidy(rate + pole) == 0 for _, poles in parts for pole in poles):
        return None
    values, context = [term.subs(s, rate) for term in terms], [f, rate, m, power, scale]

    def term(counts: list[sp.Expr], outside: sp.Expr) -> sp.Expr:
        """The coefficient in the product of each term to the power in `counts`."""
        delay = sp.Add(*(own * count for (own, _), count in zip(parts, counts, strict=True)))
        orders: Poles = {}
        for (_, poles), count in zip(parts, counts, strict=True):
            for pole, order in poles.items():
                orders[pole] = sp.expand(orders.get(pole, 0) + order * count)
        orders = {pole: order for pole, order in orders.items() if order != 0}
        count, factors = _coefficient(delay, orders, rate, m, form, context)
        factors += [x for pair in zip(values, counts, strict=True) for x in powers(*pair)]
        if isinstance(count, sp.Sum) and len(terms) > 1 and power != 1:
            inner = [*powers(count.function), *factors]
            return sp.Sum(_written(outside, inner, form), *count.limits)
        return _written(count, [*factors, (outside, sp.S.One)], form)

    if len(terms) == 1 or power == 1:
        value = sp.Add(*(term([power * int(x is y) for y in terms], scale) for x in terms))
    else:
        # The multinomial theorem: each share counts the factors that are one of the terms.
        shares: list[sp.Expr] = []
        limits: list[tuple[sp.Expr, ...]] = []
        left, ways = power, sp.S.One
        for _ in terms[1:]:
            j = bound_symbol("j", *context, integer=True, nonnegative=True)
            shares, limits, ways = (
                [*shares, j],
                [(j, 0, left), *limits],
                ways * sp.binomial(left, j),
            )
            left, context = left - j, [*context, j]
        value = scale * sp.Sum(term([*shares, left], ways), *limits)
    if any(x.function.has(sp.Sum) or len(x.limits) > _NESTED_SUMS for x in value.atoms(sp.Sum)):
        return None
    if value.has(sp.hyper, sp.Sum) and not m.is_nonnegative:
        return sp.Piecewise((value, m >= 0), (0, True))
    return value


def _terms(f: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """The terms of `f`, with a product that has one sum in it multiplied out."""
    if f.is_Add:
        return [x for term in f.args for x in _terms(term, s)]
    sums = [x for x in sp.Mul.make_args(f) if x.is_Add and _factors(x, s) is None]
    return [f / sums[0] * x for x in _terms(sums[0], s)] if len(sums) == 1 else [f]


def _coefficient(
    delay: sp.Expr, orders: Poles, rate: sp.Expr, m: sp.Expr, form: Form, context: list[sp.Expr]
) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
    """[z**m] of exp(cz) times each (1 - az)**-order: a count of ways, and factors with powers."""
    for size in (m, *orders.values()):
        if size.is_Rational:
            check_limit("closed_form_n", abs(int(size)), "the exponent in this exact probability")
    c = rate * delay
    ratios = [(rate / (rate + pole), order) for pole, order in orders.items()]
    if not ratios:
        return 1 / _factorial(m), [(c, m)]
    (b, beta), *others = sorted(ratios, key=lambda x: not x[1].is_positive)
    if not others and delay == 0:
        return (
            (sp.binomial(-beta, m), [(-b, m)])
            if beta.is_negative
            else (_multiset(beta, m), [(b, m)])
        )
    is_short = {pole: x.is_Integer and 0 < -x < _WRITTEN_OUT for pole, x in orders.items()}
    both, is_summed = sp.Add(*orders.values()), any(x.is_Dummy for x in context)
    is_pair = len(others) == 1 and delay == 0 and both.is_positive
    if is_pair and not (is_summed or any(is_short.values())):
        # At a = b this is the Chu-Vandermonde identity.
        a, alpha = others[0]
        return _multiset(both, m) * sp.hyper([-m, alpha], [both], tidy(1 - a / b, form)), [(b, m)]
    # Leibniz's rule takes one factor apart from the rest.
    (pole, order), *rest = sorted(orders.items(), key=lambda x: not is_short[x[0]])
    i = bound_symbol("i", *context, integer=True, nonnegative=True)

    def term(index: sp.Expr, inner: list[sp.Expr]) -> sp.Expr:
        x, first = _coefficient(sp.S.Zero, {pole: order}, rate, index, form, inner)
        y, second = _coefficient(delay, dict(rest), rate, m - index, form, inner)
        return _written(x * y, first + second, form)

    if is_short[pole] and len(rest) + (delay != 0) == 1:
        return sp.Add(*(term(sp.Integer(x), context) for x in range(1 - order))), []
    return sp.Sum(term(i, [*context, i]), (i, 0, m)), []


def _written(count: sp.Expr, factors: list[tuple[sp.Expr, sp.Expr]], form: Form) -> sp.Expr:
    """The product, with each base once."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    for outer, outer_exponent in factors:
        written = outer if outer.is_Function else tidy(outer, form)
        for base, exponent in powers(written, outer_exponent):
            if exponent.is_integer and not exponent.is_number and _is_negative(base, form):
                base, exponents[sp.S.NegativeOne] = -base, exponents.get(-1, 0) + exponent
            # Fractions are split only under a symbol, where 2**n/3**(2*n) reads better.
            split = base.is_Rational and not exponent.is_number and base.q > 1
            for part, sign in (
                ((sp.Integer(base.p), 1), (sp.Integer(base.q), -1)) if split else ((base, 1),)
            ):
                exponents[part] = exponents.get(part, 0) + sign * exponent
    return product(sp.S.One, [count, *(base**exponent for base, exponent in exponents.items())])


def _is_negative(base: sp.Expr, form: Form) -> bool:
    factors = (x for whole in form.positive if base.is_Add for x, _ in powers(tidy(whole, form)))
    ratios = (tidy(base / x) for x in factors)
    return bool(base.is_negative or any(x.is_negative for x in ratios))


def _factorial(m: sp.Expr) -> sp.Expr:
    return sp.Integer(int(fmpz.fac_ui(int(m)))) if m.is_Integer else sp.factorial(m)


def _multiset(order: sp.Expr, m: sp.Expr) -> sp.Expr:
    """binomial(order + m - 1, m), written so that it is 0 at a negative m."""
    if not (order.is_Rational and m.is_Integer):
        return sp.binomial(order + m - 1, m)
    factors = [fmpz(1)] + [fmpz(order.p + i * order.q) for i in range(m)]
    while len(factors) > 1:
        factors = [a * b for a, b in zip(factors[::2], [*factors[1::2], 1], strict=False)]
    return rational(fmpq(factors[0], fmpz(order.q) ** int(m) * fmpz.fac_ui(int(m))))
