"""A truncated power series with operators, so that one recurrence serves numbers and series."""

from __future__ import annotations

from collections.abc import Sequence

from busysym.algebra import series
from busysym.algebra.ring import Element
from busysym.algebra.series import ZERO


class Jet:
    """A series in x below the power `size`, and in y below `rows`. An element may be an operand.

    `terms` is one series, with y a power of x so high that a product's rows do not meet
    (Kronecker's substitution).
    """

    __slots__ = ("rows", "size", "terms")

    def __init__(self, terms: Sequence[Element], size: int, rows: int = 1) -> None:
        self.size, self.rows, width = size, rows, 2 * size - 1
        self.terms = [
            series.coefficient(terms, i) if i % width < size else ZERO
            for i in range((rows - 1) * width + size)
        ]

    @classmethod
    def of(cls, rows: Sequence[Sequence[Element]]) -> Jet:
        """The series whose coefficient of x^i y^j is `rows[j][i]`."""
        size = len(rows[0])
        return cls([x for row in rows for x in (*row, *[ZERO] * (size - 1))], size, len(rows))

    def _like(self, terms: Sequence[Element]) -> Jet:
        return Jet(terms, self.size, self.rows)

    def _lifted(self, other: Element) -> list[Element]:
        return (other if isinstance(other, Jet) else self._like([other])).terms

    def __add__(self, other: Element) -> Jet:
        return self._like([a + b for a, b in zip(self.terms, self._lifted(other), strict=True)])

    def __sub__(self, other: Element) -> Jet:
        return self + other * -1

    def __mul__(self, other: Element) -> Jet:
        return self._like(series.multiply(self.terms, self._lifted(other), len(self.terms)))

    def __pow__(self, exponent: int) -> Jet:
        """A whole power of a series in x alone, whose constant term is not zero."""
        return self._like(series.power(self.terms[: self.size], exponent, self.size))

    def last_of_product(self, other: Jet) -> Element:
        """The coefficient of the highest powers in the product, without the others."""
        return series.product_coefficient(self.terms, other.terms, len(self.terms) - 1)
