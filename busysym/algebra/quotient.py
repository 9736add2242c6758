"""Rational functions over FLINT that keep their denominators factored.

A quotient is a polynomial times powers of known factors. Sums then need no greatest common
divisor, which is where general-purpose rational functions spend their time.
"""

from __future__ import annotations

from math import prod
from typing import Any, NoReturn

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from busysym.errors import LimitError
from busysym.limits import how_to_raise, limit

# Past these sizes factoring is slow, and a reader would gain nothing from it.
_FACTOR_TERMS = 400
_FACTOR_DEGREE = 150
# Multiplications of one term by another that one result may cost, for each term of the limit.
_WORK_PER_TERM = 2_500
# Long coefficients count as more of them, and products too small to matter do not count.
_BITS_PER_UNIT = 128
_FEW_PAIRS = 64


class Factor:
    """A primitive polynomial. Equal factors are one object, so they can key a dict."""

    __slots__ = ("poly",)

    def __init__(self, poly: fmpq_mpoly) -> None:
        self.poly = poly


class Polynomials:
    """The polynomials in `size` variables, with the factors that have been met among them.

    Variables in `roots` stand for something like exp(x/1000): a polynomial is factored only in
    the powers of them that it holds.
    """

    def __init__(self, size: int, roots: frozenset[int] = frozenset()) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", size), "lex")
        self.work = 0
        self._roots = roots
        self._factors: dict[str, Factor] = {}
        self._variables = [Factor(x) for x in self.context.gens()]

    def constant(self, value: Any) -> Quotient:
        return Quotient(self, self.context.constant(value), {})

    def variable(self, index: int) -> Quotient:
        return Quotient(self, self.context.gen(index), {})

    def multiply(self, a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
        """The product, unless it is too large to be worth waiting for."""
        pairs, most = len(a) * len(b), limit("terms")
        if pairs > _FEW_PAIRS:
            bits = sum(p.coefficient(len(p) // 2).height_bits() for p in (a, b))
            self.work += pairs * (1 + bits // _BITS_PER_UNIT)
        if self.work > most * _WORK_PER_TERM:
            self._give_up()
        if pairs > 100 * most:
            dense = prod(int(i + j + 1) for i, j in zip(a.degrees(), b.degrees(), strict=True))
            if dense > 100 * most:
                self._give_up()
        product = a * b
        if len(product) > most:
            self._give_up()
        return product

    def _give_up(self) -> NoReturn:
        self.work = 0
        raise LimitError(
            f"the exact formula grows past the limit of {limit('terms')} terms; ask for a lower "
            "order, give fewer symbols, get probabilities as floats from to_scipy(), or "
            + how_to_raise("terms", 10 * limit("terms"))
        )

    def raised(self, poly: fmpq_mpoly, exponent: int) -> fmpq_mpoly:
        if len(poly) <= 1 or exponent <= 1:
            return poly**exponent
        half = self.raised(poly, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, poly) if exponent % 2 else square

    def factor(self, poly: fmpq_mpoly) -> tuple[fmpq, dict[Factor, int]]:
        """A constant and factors whose product is `poly`. A large factor may be reducible."""
        monomial = poly.term_content()
        powers = {
            x: int(e) for x, e in zip(self._variables, monomial.degrees(), strict=False) if e > 0
        }
        rest = poly / monomial
        constant = content(rest)
        if not rest.is_constant():
            powers |= {self._named(p): int(e) for p, e in self._split(rest / constant)}
        return constant, powers

    def _named(self, poly: fmpq_mpoly) -> Factor:
        return self._factors.setdefault(str(poly), Factor(poly))

    def _split(self, poly: fmpq_mpoly) -> list[tuple[fmpq_mpoly, int]]:
        if len(poly) > _FACTOR_TERMS or poly.total_degree() == 1:
            return [(poly, 1)]
        steps = [max(n, 1) if i in self._roots else 1 for i, n in enumerate(poly.deflation()[1])]
        deflated = poly.deflate(steps)
        if max(deflated.degrees()) > _FACTOR_DEGREE:
            return [(poly, 1)]
        return [(part.inflate(steps), e) for part, e in deflated.factor()[1]]


def content(poly: fmpq_mpoly) -> fmpq:
    """The rational that leaves coprime integer coefficients, the first of them positive."""
    coefficients = poly.coeffs()
    common = fmpq(0)
    for coefficient in coefficients:
        common = common.gcd(coefficient)
    return common if coefficients[0] > 0 else -common


class Quotient:
    """`poly` times each factor to its power, which is negative in the denominator."""

    __slots__ = ("home", "poly", "powers")

    def __init__(self, home: Polynomials, poly: fmpq_mpoly, powers: dict[Factor, int]) -> None:
        self.home, self.poly, self.powers = home, poly, powers

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    def __neg__(self) -> Quotient:
        return Quotient(self.home, -self.poly, self.powers)

    def __add__(self, other: Any) -> Quotient:
        if not other:
            return self
        if not isinstance(other, Quotient):
            other = self.home.constant(other)
        if not self:
            return other
        if self.powers == other.powers:
            return Quotient(self.home, self.poly + other.poly, self.powers)
        shared = {
            factor: power
            for factor in self.powers | other.powers
            if (power := min(self.powers.get(factor, 0), other.powers.get(factor, 0)))
        }
        return Quotient(self.home, self.over(shared) + other.over(shared), shared)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Quotient:
        return self + -other

    def __rsub__(self, other: Any) -> Quotient:
        return -self + other

    def __mul__(self, other: Any) -> Quotient:
        if not isinstance(other, Quotient):
            return Quotient(self.home, self.poly * other, self.powers)
        poly = self.home.multiply(self.poly, other.poly)
        return Quotient(self.home, poly, _merged(self.powers, other.powers))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Quotient:
        if not isinstance(other, Quotient):
            return Quotient(self.home, self.poly / other, self.powers)
        return self * other**-1

    def __rtruediv__(self, other: Any) -> Quotient:
        return self**-1 * other

    def __pow__(self, exponent: int) -> Quotient:
        if exponent == 0:
            return self.home.constant(1)
        if exponent == 1 or (exponent > 0 and not self):
            return self
        constant, powers = self.factored()
        poly = self.home.context.constant(constant**exponent)
        return Quotient(self.home, poly, {f: e * exponent for f, e in powers.items()})

    def over(self, shared: dict[Factor, int]) -> fmpq_mpoly:
        """The polynomial that stays when the powers in `shared` are taken out."""
        poly = self.poly
        for factor in self.powers | shared:
            if extra := self.powers.get(factor, 0) - shared.get(factor, 0):
                poly = self.home.multiply(poly, self.home.raised(factor.poly, extra))
        return poly

    def cancelled(self) -> Quotient:
        """The same value, with no factor of the denominator left in the polynomial."""
        if not self:
            return self.home.constant(0)
        poly, powers = self.poly, {}
        for factor, power in self.powers.items():
            while power < 0:
                quotient, remainder = divmod(poly, factor.poly)
                if not remainder.is_zero():
                    break
                poly, power = quotient, power + 1
            if power:
                powers[factor] = power
        return Quotient(self.home, poly, powers)

    def factored(self) -> tuple[fmpq, dict[Factor, int]]:
        """A constant and the powers of factors whose product is this value."""
        if not self:
            raise ZeroDivisionError("division by a quotient that is zero")
        lowest = self.cancelled()
        constant, powers = self.home.factor(lowest.poly)
        return constant, _merged(lowest.powers, powers)


def _merged(a: dict[Factor, int], b: dict[Factor, int]) -> dict[Factor, int]:
    if not a or not b:
        return a or b
    return {f: e for f in a | b if (e := a.get(f, 0) + b.get(f, 0))}
