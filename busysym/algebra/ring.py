"""Exact arithmetic on expressions: into FLINT, and back out as tidy SymPy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import prod
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq

from busysym.algebra.build import sum_of_products
from busysym.algebra.form import PLAIN, Form, Writer, one_surd, rational
from busysym.algebra.generators import as_powers, find_generators, is_arithmetic
from busysym.algebra.quotient import Polynomials, Quotient, content

# An fmpq or a Quotient. Either takes + - * / ** with the other and with int, and is false at 0.
Element: TypeAlias = Any


class Ring:
    """The rational functions of whatever symbols, exponentials and functions `exprs` hold.

    Calling the ring converts one of those expressions, or any sum, product or quotient of their
    parts. Rational numbers become plain `fmpq`, so numeric models pay nothing for symbols.
    The expressions must hold no floats.

    >>> rho = sp.Symbol("rho")
    >>> ring = Ring([rho])
    >>> ring.to_sympy(1 / (1 - ring(rho)) ** 2 - 1 / (1 - ring(rho)))
    rho/(1 - rho)**2
    """

    def __init__(self, exprs: Iterable[sp.Expr], form: Form = PLAIN) -> None:
        positive = [x for x in form.positive if x.free_symbols]
        self._plain = Form(tuple(positive))
        self._held: frozenset[sp.Expr] = frozenset()
        if form.collect:
            # Expanding powers of 1 - load would multiply the terms only to regroup them later.
            positive = [tidy(x, self._plain) for x in positive]
            bases = (f.as_base_exp()[0] for x in positive for f in sp.Mul.make_args(x))
            self._held = frozenset(base for base in bases if base.is_Add)
        self._generators = find_generators([*exprs, *positive], self._held)
        self._index = {(g.base, g.scale): i for i, g in enumerate(self._generators)}
        self._collected = [
            i for i, g in enumerate(self._generators) if g.base**g.exponent in form.collect
        ]
        roots = frozenset(i for i, g in enumerate(self._generators) if not g.is_plain)
        self._home = Polynomials(len(self._generators), roots)
        self._elements: dict[sp.Expr, Element] = {}
        self._writer = Writer(self._generators, [self._quotient(self(x)) for x in positive])

    @property
    def is_rational(self) -> bool:
        """Whether every element is a rational number."""
        return not self._generators

    def holds(self, exprs: Iterable[sp.Expr]) -> bool:
        """Whether this ring can convert all of `exprs`."""
        return all(
            (i := self._index.get((g.base, g.scale))) is not None
            and (g.unit / self._generators[i].unit).is_Integer
            for g in find_generators(exprs, self._held)
        )

    def __call__(self, expr: sp.Expr) -> Element:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr not in self._elements:
            self._elements[expr] = self._convert(expr)
        return self._elements[expr]

    def _convert(self, expr: sp.Expr) -> Element:
        if expr in self._held:
            return self._power(expr, sp.S.One, sp.S.One)
        if expr.is_Add:
            return total([self(term) for term in expr.args])
        if expr.is_Mul:
            return prod(self(factor) for factor in expr.args)
        if is_arithmetic(expr):
            return self(expr.base) ** int(expr.exp)
        return prod(self._power(*triple) for triple in as_powers(expr))

    def _power(self, base: sp.Expr, scale: sp.Expr, c: sp.Rational) -> Element:
        whole = 1
        if scale is sp.S.One and is_arithmetic(base) and base not in self._held:
            whole, c = self(base) ** (c.p // c.q), c % 1
        if not c:
            return whole
        index = self._index[base, scale]
        exponent = int(c / self._generators[index].unit)
        variable = self._home.variable(index)
        if exponent < 0:
            return whole * variable**exponent
        return whole * Quotient(self._home, variable.poly**exponent, {})

    def polynomial(self, coefficients: Sequence[Element], x: Element) -> Element:
        """The polynomial with these coefficients, the constant first, at x."""
        if isinstance(x, Quotient) and not x.powers and len(x.poly) == 1:
            constants = not any(isinstance(c, Quotient) for c in coefficients)
            if constants and x.poly.coeffs() == [1] and not x.poly.is_constant():
                (step,) = x.poly.monoms()
                terms = {tuple(i * e for e in step): c for i, c in enumerate(coefficients) if c}
                return Quotient(self._home, self._home.context.from_dict(terms), {})
        value = fmpq(0)
        for coefficient in reversed(coefficients):
            value = value * x + coefficient
        return value

    def _quotient(self, value: Element) -> Quotient:
        return value if isinstance(value, Quotient) else self._home.constant(value)

    def to_sympy(self, value: Element) -> sp.Expr:
        """The element as a tidy expression."""
        if not isinstance(value, Quotient):
            return rational(value)
        self._home.work = 0
        value = self._without_radical_powers(value.cancelled())
        if self._collected or self._held:
            return self._collect(value)
        return self._writer.write(value)

    def _without_radical_powers(self, value: Quotient) -> Quotient:
        """The same value with sqrt(x)**2 replaced by x, and so on."""
        for i, generator in enumerate(self._generators):
            if generator.is_radical and value.poly.degrees()[i] >= generator.unit.q:
                whole = self._home.context.gen(i) ** generator.unit.q
                base, poly = self(generator.base), value.poly
                parts: list[Element] = []
                while not poly.is_zero():
                    poly, low = divmod(poly, whole)
                    parts.append(Quotient(self._home, low, value.powers) * base ** len(parts))
                value = total(parts)
        return value

    def _collect(self, value: Quotient) -> sp.Expr:
        """A sum over the products of the collected generators, each with a tidy coefficient."""
        collected = self._collected
        outside = {
            factor: power
            for factor, power in value.powers.items()
            if power < 0 or not any(factor.poly.degrees()[i] for i in collected)
        }
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for exponents, coefficient in value.over(outside).terms():
            own, rest = [0] * len(exponents), list(exponents)
            for i in collected:
                own[i], rest[i] = int(rest[i]), 0
            groups.setdefault(tuple(own), {})[tuple(rest)] = coefficient
        written: dict[str, tuple[sp.Expr, tuple[sp.Expr, ...]]] = {}
        terms = []
        for exponents, group in groups.items():
            poly = self._home.context.from_dict(group)
            constant = content(poly)
            poly /= constant
            if (key := str(poly)) not in written:
                coefficient = self._writer.write(Quotient(self._home, poly, outside))
                if self._held and any(len(p) > 1 for p in (poly, *(f.poly for f in outside))):
                    coefficient = tidy(coefficient, self._plain)  # a held sum may cancel now
                written[key] = coefficient.as_coeff_mul()
            scale, factors = written[key]
            if scale != 0:
                row = [*factors, *self._writer.monomial(exponents)]
                terms.append((rational(constant * self(scale)), row))
        return sum_of_products(terms)


def total(values: list[Element]) -> Element:
    """The sum, taken in pairs: adding one term at a time to a long polynomial is quadratic."""
    while len(values) > 8:
        values = [sum(values[i : i + 2]) for i in range(0, len(values), 2)]
    return sum(values, fmpq(0))


def tidy(expr: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """`expr` over one denominator and factored, as a person would write it.

    >>> rho = sp.Symbol("rho")
    >>> tidy(-(6 * rho + 6) / (rho - 1) ** 5)
    6*(rho + 1)/(1 - rho)**5
    """
    if expr.is_Atom:
        return expr
    ring = Ring([expr], form)
    return ring.to_sympy(ring(expr))


def square_root(expr: sp.Expr, form: Form = PLAIN, *, factored: bool = False) -> sp.Expr:
    """The square root of a tidy expression, with the factors known to be positive taken out.

    The rest is multiplied out under one sign, unless it is to stay `factored`.
    """
    stand_ins: dict[sp.Expr, sp.Expr] = {}
    for positive in (tidy(x, form) for x in form.positive):
        for factor in sp.Mul.make_args(positive):
            if factor.is_Add and (positive / factor).is_positive:
                stand_ins |= {x: sp.Dummy(positive=True) for x in (factor, factor.primitive()[1])}
    root = sp.sqrt(expr.xreplace(stand_ins))
    root = root.xreplace({dummy: factor for factor, dummy in stand_ins.items()})
    return root if factored else one_surd(root)
