"""Sums and products of hypergeometric terms, whose ratio t(n + 1)/t(n) is rational in n.

A term is a polynomial P times a part H with the ratio A/B. For any polynomial Q,

    (A(n) Q(n + 1) - B(n - 1) Q(n)) H(n)   is the difference of   B(n - 1) Q(n) H(n),

so all of P telescopes but for a remainder of lower degree than A or B (Gosper, 1978; the
polynomial reduction of Chen, Huang, Kauers and Li, 2015). That is a hypergeometric series, which
may have a name. Nothing here is checked: see `numeric.closed_form`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.algebra.taylor import expand

# The budget of work: terms after multiplying out, the degree of P, parameters of a series that
# SymPy is asked to name, and the size of any whole number that becomes that many factors.
_MOST_TERMS, _MOST_DEGREE, _MOST_PARAMETERS, _MOST_STEPS = 200, 24, 3, 60
_UNNAMED = (sp.hyper, sp.meijerg, sp.lerchphi, sp.polylog, sp.exp_polar, sp.Piecewise, sp.I)


class NotClosed(Exception):
    """The sum or product is not of this kind, or its series has no name."""


def closed_product(f: sp.Expr, i: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The product of f, for i from `low` to `high`.

    >>> i, n, x = sp.symbols("i n x", integer=True, positive=True)
    >>> closed_product(x / (i + 1), i, sp.S.One, n)
    x**n/factorial(n + 1)
    """
    if high.is_infinite or low.is_infinite:
        raise NotClosed
    count, value = high - low + 1, sp.S.One
    for factor in sp.Mul.make_args(tidy(f)):
        base, exponent = factor.as_base_exp()
        if i not in factor.free_symbols:
            value *= base ** (exponent * count)
        elif i not in base.free_symbols:
            value *= base ** closed_sum(exponent, i, low, high)
        elif i in exponent.free_symbols:
            raise NotClosed
        else:
            slope, start = _line(base, i)
            # Falling factors are read from the other end.
            sign = -1 if slope.could_extract_minus_sign() else 1
            first = tidy((start + slope * (low if sign > 0 else high)) / (sign * slope))
            value *= (sign * slope) ** (count * exponent) * _rising(first, count) ** exponent
    return value


def _rising(first: sp.Expr, count: sp.Expr) -> sp.Expr:
    first = sp.expand(first)
    if first.is_integer and not first.is_nonpositive:
        return sp.factorial(first + count - 1) / sp.factorial(first - 1)
    return (
        sp.rf(first, count) if first.is_nonpositive else sp.gamma(first + count) / sp.gamma(first)
    )


def _line(expr: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The slope and the value at 0 of an expression that must be linear in n."""
    if not expr.is_polynomial(n) or n in (slope := sp.expand(expr.diff(n))).free_symbols:
        raise NotClosed
    return slope, expr.subs(n, 0)


def closed_sum(term: sp.Expr, n: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The sum of `term`, for n from `low` to `high`. An endless one is taken to converge.

    >>> n, x = sp.symbols("n x")
    >>> tidy(closed_sum(n * x**n / sp.factorial(n + 1), n, sp.S.One, sp.oo))
    (x*exp(x) - exp(x) + 1)/x
    """
    if low.is_infinite:
        raise NotClosed
    return sp.Add(*(part.summed(low, high) for part in similar_terms(term, n)))


def similar_terms(term: sp.Expr, n: sp.Symbol) -> list[Term]:
    """`term` as a sum of hypergeometric terms with different parts H."""
    groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for product in _multiplied_out(term, n):
        rational, growth, special = sp.S.One, sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(product):
            base, exponent = factor.as_base_exp()
            if factor.is_rational_function(n):
                rational *= factor
            elif n not in base.free_symbols:
                slope, start = _line(exponent, n)
                rational, growth = rational * base**start, growth * base**slope
            else:
                special *= factor
        key = tidy(growth), special
        groups[key] = groups.get(key, 0) + rational
    terms = []
    for (growth, special), rational in groups.items():
        factors = sp.Mul.make_args(tidy(rational))
        below = sp.Mul(*(x for x in factors if not x.is_polynomial(n)))
        above = sp.Mul(*(x for x in factors if x.is_polynomial(n)))
        if above != 0:
            terms.append(Term(n, above, growth, special * below))
    return terms


def _multiplied_out(expr: sp.Expr, n: sp.Symbol) -> list[sp.Expr]:
    """Products that add up to `expr`. Rational functions of n stay whole."""
    if expr.is_rational_function(n):
        return [expr]
    if expr.is_Add:
        return [x for term in expr.args for x in _multiplied_out(term, n)]
    if expr.is_Mul:
        factors = expr.args
    elif expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and 0 < expr.exp <= _MOST_DEGREE:
        factors = (expr.base,) * int(expr.exp)
    else:
        return [expr]
    found = [sp.S.One]
    for factor in factors:
        found = [x * y for y in _multiplied_out(factor, n) for x in found]
        if len(found) > _MOST_TERMS:
            raise NotClosed
    return found


def _gammas(f: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Arguments and powers of gamma functions whose product has the same ratio as f."""
    if isinstance(f, sp.gamma):
        return [(f.args[0], 1)]
    if isinstance(f, sp.factorial):
        return [(f.args[0] + 1, 1)]
    if isinstance(f, sp.binomial):
        top, k = f.args
        return [(top + 1, 1), (k + 1, -1), (top - k + 1, -1)]
    if isinstance(f, sp.RisingFactorial):
        return [(f.args[0] + f.args[1], 1), (f.args[0], -1)]
    if isinstance(f, sp.FallingFactorial):
        return [(f.args[0] + 1, 1), (f.args[0] - f.args[1] + 1, -1)]
    raise NotClosed


@dataclass(frozen=True)
class Term:
    """P(n) H(n), where H is `growth`^n times `special`: gamma functions over linear factors."""

    n: sp.Symbol
    polynomial: sp.Expr
    growth: sp.Expr
    special: sp.Expr

    @cached_property
    def ratio(self) -> tuple[sp.Expr, list[sp.Expr], list[sp.Expr]]:
        """x and the a and b in H(n + 1)/H(n) = x Π(n + a)/Π(n + b)."""
        x, shifts = self.growth, Counter[sp.Expr]()
        for factor in sp.Mul.make_args(self.special) if self.special != 1 else ():
            base, power = factor.as_base_exp()
            if not power.is_Integer or abs(power) > _MOST_DEGREE:
                raise NotClosed
            if base.is_polynomial(self.n):
                slope, start = _line(base, self.n)
                shifts[sp.expand(start / slope + 1)] += power
                shifts[sp.expand(start / slope)] -= power
                continue
            for argument, sign in _gammas(base):
                slope, start = _line(argument, self.n)
                if not slope.is_Integer or abs(slope) > _MOST_DEGREE:
                    raise NotClosed
                for j in range(slope) if slope > 0 else range(slope, 0):
                    times = sign * power * sp.sign(slope)
                    x *= slope**times
                    shifts[sp.expand((start + j) / slope)] += times
        above, below = (
            [a for a, times in shifts.items() for _ in range(side * times)] for side in (1, -1)
        )
        return tidy(x), above, below

    def _at(self, index: sp.Expr) -> sp.Expr:
        """H there."""
        powers = (x.as_base_exp() for x in sp.Mul.make_args(self.growth))
        return sp.Mul(*(b ** (e * index) for b, e in powers)) * self.special.subs(self.n, index)

    def summed(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        n, (x, above, below) = self.n, self.ratio
        if high.is_infinite and len(above) == len(below) and abs(x) == 1:
            # Such terms go as a power of n, by Stirling's formula.
            power = sp.degree(self.polynomial, n) + sum(above) - sum(below)
            if not (power + 1).is_negative:
                raise NotClosed
        if len(above) > len(below):
            if high.is_infinite:
                raise NotClosed
            return closed_sum(
                (self.polynomial * self._at(n)).subs(n, high - n), n, 0 * n, high - low
            )
        upper = x * sp.Mul(*(n + a for a in above))
        lower = sp.Mul(*(n + b - 1 for b in below))
        telescoped, remainder = _reduced(self.polynomial, upper, lower, n)
        total = -(lower * telescoped).subs(n, low) * self._at(low)
        if not high.is_infinite:
            total += (upper * telescoped.subs(n, n + 1)).subs(n, high) * self._at(high)
        if remainder != 0:
            total += self._tail(remainder, low)
            if not high.is_infinite and tidy(upper.subs(n, high)) != 0:
                total -= self._tail(remainder, high + 1)
        return total

    def _tail(self, polynomial: sp.Expr, low: sp.Expr) -> sp.Expr:
        """The sum of `polynomial` times H from `low` on."""
        (x, above, below), z = self.ratio, sp.Dummy("z", positive=True)
        sign = -1 if x.could_extract_minus_sign() else 1
        series = _named([a + low for a in above], [b + low for b in below], sign * z)
        total = sp.S.Zero
        # A factor m on the term of z^m is the operator z d/dz.
        for c in sp.Poly(polynomial.subs(self.n, self.n + low), self.n).all_coeffs()[::-1]:
            total, series = total + c * series, z * series.diff(z)
        # Powers are split as in `_at`, so that equal ones cancel.
        return self._at(low) * sp.expand_power_base(total.subs(z, sign * x))


def _reduced(p: sp.Expr, upper: sp.Expr, lower: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Q and R, of the least degree, in P(n) = upper(n) Q(n + 1) - lower(n) Q(n) + R(n)."""
    if sp.degree(p, n) > _MOST_DEGREE:
        raise NotClosed
    rest = _coefficients(p, n)
    images: dict[int, tuple[int, dict[int, sp.Expr]]] = {}
    for j in range(max(rest, default=0) + 2):
        if image := _coefficients(upper * (n + 1) ** j - lower * n**j, n):
            images.setdefault(max(image), (j, image))
    found = sp.S.Zero
    for degree in sorted(images, reverse=True):
        if rest.get(degree, 0) != 0:
            j, image = images[degree]
            share = tidy(rest[degree] / image[degree])
            found += share * n**j
            rest |= {i: tidy(rest.get(i, 0) - share * c) for i, c in image.items()}
    return found, sp.Add(*(c * n**i for i, c in rest.items()))


def _coefficients(p: sp.Expr, n: sp.Symbol) -> dict[int, sp.Expr]:
    ring, (terms,) = expand([p], n, sp.S.Zero, 2 * _MOST_DEGREE)
    written = {i: ring.to_sympy(c) for i, c in enumerate(terms) if c}
    return {i: c for i, c in written.items() if c != 0}


def _named(above: list[sp.Expr], below: list[sp.Expr], z: sp.Expr) -> sp.Expr:
    """The sum over m >= 0 of z^m Π (a)_m / Π (b)_m, in functions that have a name."""
    above, below = ([sp.expand(x) for x in part] for part in (above, below))
    if not above and len(below) == 1 and not z.could_extract_minus_sign():
        (b,) = below
        if b.is_Integer and b > _MOST_STEPS:
            raise NotClosed
        # DLMF 8.5.1. The first form is shorter, but is 0/0 at b = 1.
        if (b - 1).is_positive:
            return (b - 1) * z ** (1 - b) * sp.exp(z) * _lower_gamma(b - 1, z)
        return 1 + z ** (1 - b) * sp.exp(z) * _lower_gamma(b, z)
    series = sp.hyper([*above, 1], below, z)
    parameters = [*series.ap, *series.bq]
    if len(parameters) > _MOST_PARAMETERS or any(abs(x.as_coeff_Add()[0]) > 8 for x in parameters):
        raise NotClosed
    named = sp.hyperexpand(series)
    if named.has(*_UNNAMED, sp.nan, sp.zoo):
        raise NotClosed
    return named


def _lower_gamma(a: sp.Expr, z: sp.Expr) -> sp.Expr:
    """With a whole a, the upper function is exp(-z) times the start of the series of exp(z)."""
    return sp.factorial(a - 1) - sp.uppergamma(a, z) if a.is_integer else sp.lowergamma(a, z)
