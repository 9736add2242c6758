"""How a result is written: the one place that decides its factors, signs and grouping."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import sympy as sp
from flint import arb, fmpq, fmpq_mpoly

from busysym.algebra import build
from busysym.algebra.generators import Generator
from busysym.algebra.quotient import Factor, Polynomials, Quotient
from busysym.errors import NotComputableError

# A longer polynomial keeps its sign as it is, since finding the usual one takes a while.
_SAMPLED_TERMS = 200
# A ratio of factorials is written out if it has up to this many factors.
_FACTORS_WRITTEN = 3
# Square roots go under one sign if the radicand then has up to this many terms.
_RADICAND_TERMS = 6


@dataclass(frozen=True)
class Form:
    """What a model knows that helps to write its formulas well.

    Attributes:
        positive: expressions known to be positive, such as `1 - load`. Their factors keep that
            sign, which gives `(mu - lamda)` and never `-(lamda - mu)`.
        collect: a result is a sum over the products of these, as it is over the service moments.
    """

    positive: tuple[sp.Expr, ...] = ()
    collect: frozenset[sp.Expr] = frozenset()

    def __or__(self, other: Form) -> Form:
        positive = tuple(dict.fromkeys(self.positive + other.positive))
        return Form(positive, self.collect | other.collect)


PLAIN = Form()


def rational(value: fmpq | int) -> sp.Rational:
    """A FLINT rational as a SymPy one."""
    p, q = int(value.numerator), int(value.denominator)
    return sp.Integer(p) if q == 1 else sp.Rational.from_coprime_ints(p, q)


def product(constant: sp.Rational, factors: Iterable[sp.Expr]) -> sp.Expr:
    """The product. A constant goes into a lone sum, as it would when SymPy copied the product."""
    factors = list(factors)
    if (built := build.product(constant, factors)) is not None:
        return built
    return sp.Mul(constant, *factors)


def one_surd(root: sp.Expr) -> sp.Expr:
    """A product with whole numbers under its square roots, and with those under one sign.

    The radicand is multiplied out, or else SymPy would part it again; a long one is left apart.

    >>> x, y = sp.symbols("x y", positive=True)
    >>> one_surd(sp.sqrt(x**3 * (x + 8 * y))), one_surd(sp.sqrt(2 * x + sp.Rational(1, 4)))
    (x*sqrt(x**2 + 8*x*y), sqrt(8*x + 1)/2)
    """
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(root)]
    bases = [base for base, power in powers if (power - sp.S.Half).is_Integer]
    if not any(base.is_Add for base in bases):
        return root
    if len(bases) > 1 and prod(len(sp.Add.make_args(base)) for base in bases) > _RADICAND_TERMS:
        return root
    radicand = sp.expand_mul(sp.Mul(*bases)) if len(bases) > 1 else bases[0]
    content, radicand = radicand.primitive()
    outside, inside = sp.sqrt(content).as_coeff_Mul()
    if content == 1 and len(bases) == 1:
        return root
    # A base may stand twice, as in 2*sqrt(2), so it is the exponent that marks a root.
    whole = sp.Mul(*(x ** (sp.floor(e) if (e - sp.S.Half).is_Integer else e) for x, e in powers))
    return outside * whole * sp.sqrt(inside**2 * radicand)


def with_factorials(expr: sp.Expr) -> sp.Expr:
    """`expr` with Γ(n) as (n - 1)! for a whole n, and with (n - 1)!/n! as 1/n, and so on.

    >>> n = sp.Symbol("n", integer=True, positive=True)
    >>> with_factorials(sp.gamma(n) * sp.factorial(n - 1) / sp.factorial(n))
    factorial(n - 1)/n
    """
    whole = {g: sp.factorial(g.args[0] - 1) for g in expr.atoms(sp.gamma) if g.args[0].is_integer}
    return expr.xreplace(whole).replace(lambda x: x.is_Mul and x.has(sp.factorial), _cancelled)


def _cancelled(expr: sp.Mul) -> sp.Expr:
    powers = expr.as_powers_dict()
    found = [f for f in powers if isinstance(f, sp.factorial) and powers[f].is_Integer]
    for f in found:
        (n,), above = f.args, powers[f] > 0
        for g in found:
            steps = n - g.args[0]
            is_near = steps.is_Integer and 0 < steps <= _FACTORS_WRITTEN
            if is_near and above != (powers[g] > 0) and g.args[0].is_nonnegative:
                ratio = sp.ff(n, steps) * g / f
                return with_factorials(expr * ratio ** (1 if above else -1))
        # (n + 1) n! is (n + 1)!
        if (next_power := powers.get(n + 1, 0)) and above == (next_power > 0) and n.is_nonnegative:
            ratio = sp.factorial(n + 1) / ((n + 1) * f)
            return with_factorials(expr * ratio ** (1 if above else -1))
    return expr


def _factored(exponent: sp.Expr) -> sp.Expr:
    """An exponent with its common factors outside, unless a copy would put them back."""
    if not exponent.is_Add:
        return exponent
    factored = sp.factor_terms(exponent)
    return sp.Mul(*factored.args) if factored.is_Mul else factored


def _value_at(x: sp.Expr, point: dict[sp.Symbol, float]) -> float:
    """x at `point` if it is elementary, and else 1/2."""
    if x in point:
        return point[x]
    if not x.has(sp.Integral, sp.Sum) and x.atoms(sp.Function) == x.atoms(sp.exp):
        x = x.xreplace({symbol: sp.Float(value) for symbol, value in point.items()}).n()
    return float(x) if x.is_Number else 0.5


class Writer:
    """Writes quotients in the given generators as SymPy expressions."""

    def __init__(self, generators: Sequence[Generator], positive: Iterable[Quotient]) -> None:
        self._generators = generators
        self._pinned: dict[Factor, int] = {}
        self._written: dict[tuple[Factor, int], sp.Expr] = {}
        self._powers: dict[tuple[int, int], sp.Expr] = {}
        self._all_plain = all(generator.is_plain for generator in generators)
        self._surds = [
            i
            for i, g in enumerate(generators)
            if g.is_radical and g.base.free_symbols and g.base.is_Add
        ]
        for value in positive:
            if value:
                self._pinned |= self._signs(*value.factored())[1]

    def write(self, value: Quotient) -> sp.Expr:
        """`value` as a constant times powers of its factors."""
        if not value:
            return sp.S.Zero
        constant, powers = value.factored()
        constant, signs = self._signs(constant, powers)
        if list(powers.values()) == [1] and self._all_plain and not self._surds:
            # SymPy would multiply the constant into a lone sum, at ten times the cost.
            (lone,) = powers
            return self._polynomial(lone.poly * (constant * signs[lone]), value.home)
        exponents = [0] * len(self._generators)
        factors = []
        for factor, power in powers.items():
            if len(factor.poly) == 1:
                exponents[factor.poly.degrees().index(1)] = power
            else:
                factors.append(self._factor(factor, signs[factor], power, value.home))
        return product(rational(constant), factors + self.monomial(exponents))

    def _signs(self, constant: fmpq, powers: dict[Factor, int]) -> tuple[fmpq, dict[Factor, int]]:
        """A sign for each factor, and the constant that goes with them: positive if possible."""
        signs, free = {}, []
        for factor, power in powers.items():
            if factor in self._pinned:
                signs[factor] = self._pinned[factor]
            elif min(factor.poly.coeffs()) > 0:
                signs[factor] = 1
            else:
                signs[factor] = self._usual_sign(factor.poly)
                if power % 2:
                    free.append(factor)
            constant *= signs[factor] ** (power % 2)
        if constant < 0 and free:
            signs[max(free, key=lambda f: (powers[f] > 0, len(f.poly)))] *= -1
            constant = -constant
        return constant, signs

    def _usual_sign(self, poly: fmpq_mpoly) -> int:
        """The sign where symbols are small, as loads and probabilities are."""
        if len(poly) > _SAMPLED_TERMS:
            return 1
        total = arb(0)
        for exponents, coefficient in poly.terms():
            term = arb(coefficient)
            for value, exponent in zip(self._sample, exponents, strict=True):
                if exponent:
                    term *= value**exponent
            total += term
        return -1 if total < 0 else 1

    @cached_property
    def _sample(self) -> list[arb]:
        variables = [g.base**g.exponent for g in self._generators]
        symbols = sorted(set().union(*(v.free_symbols for v in variables)), key=str)
        point = {x: 0.01 + 0.001 * i / len(symbols) for i, x in enumerate(symbols)}
        return [arb(_value_at(v, point)) for v in variables]

    def _factor(self, factor: Factor, sign: int, power: int, home: Polynomials) -> sp.Expr:
        if (factor, sign) not in self._written:
            self._written[factor, sign] = self._polynomial(factor.poly * sign, home)
        written = self._written[factor, sign]
        if power < 0 and written == 0:
            raise NotComputableError("this formula divides by zero at these parameter values")
        is_inert = self._all_plain and written.is_Add
        return build.power(written, power) if is_inert else written**power

    def _polynomial(self, poly: fmpq_mpoly, home: Polynomials) -> sp.Expr:
        for i in self._surds:
            times, rest = divmod(poly, home.context.gen(i))
            if len(times) > 1 and poly.degrees()[i] == 1:  # a + b sqrt(c), with the surd once
                beside = self.write(Quotient(home, poly - rest, {}))
                return self._polynomial(rest, home) + beside
        return build.sum_of_products([(rational(c), self.monomial(e)) for e, c in poly.terms()])

    def monomial(self, exponents: Sequence[int]) -> list[sp.Expr]:
        """The factors of the product of the generators to these powers."""
        if self._all_plain:
            return [self._power(i, int(e)) for i, e in enumerate(exponents) if e]
        powers: dict[sp.Expr, sp.Expr] = {}
        for generator, exponent in zip(self._generators, exponents, strict=True):
            if exponent:
                total = powers.get(generator.base, 0) + int(exponent) * generator.exponent
                powers[generator.base] = total
        return [base ** _factored(e) for base, e in powers.items()]

    def _power(self, index: int, exponent: int) -> sp.Expr:
        if (index, exponent) not in self._powers:
            base = self._generators[index].base
            is_inert = base.is_Symbol or base.is_Add
            self._powers[index, exponent] = (
                build.power(base, exponent) if is_inert else base**exponent
            )
        return self._powers[index, exponent]
