"""A truncated power series with operators, so that one recurrence serves numbers and series."""

from __future__ import annotations

from collections.abc import Sequence

from busysym.algebra import series
from busysym.algebra.ring import Element


class Jet:
    """The first `size` coefficients of a series. A ring element may stand on the right."""

    __slots__ = ("terms",)

    def __init__(self, terms: Sequence[Element], size: int) -> None:
        self.terms = [series.coefficient(terms, i) for i in range(size)]

    def _lifted(self, other: Element) -> list[Element]:
        return (other if isinstance(other, Jet) else Jet([other], len(self.terms))).terms

    def __add__(self, other: Element) -> Jet:
        pairs = zip(self.terms, self._lifted(other), strict=True)
        return Jet([a + b for a, b in pairs], len(self.terms))

    def __sub__(self, other: Element) -> Jet:
        return self + other * -1

    def __mul__(self, other: Element) -> Jet:
        size = len(self.terms)
        return Jet(series.multiply(self.terms, self._lifted(other), size), size)

    def __pow__(self, exponent: int) -> Jet:
        """A whole power, given that the constant term is not zero."""
        return Jet(series.power(self.terms, exponent, len(self.terms)), len(self.terms))
