"""The counts that a branching process is built from. Each is a whole number or a law."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial
from typing import TypeAlias

import sympy as sp
from flint import fmpz

from busysym.algebra import series
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import taylor
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw, moments

Count: TypeAlias = sp.Expr | CountLaw


def pgf(count: Count, z: sp.Expr) -> sp.Expr:
    """E[z^count]."""
    return count._pgf(z) if isinstance(count, CountLaw) else z**count


def mean(count: Count) -> sp.Expr:
    return factorial_moments(count, 1)[1]


def least(count: Count) -> sp.Expr:
    """The least value that it can have."""
    return count._support()[0] if isinstance(count, CountLaw) else count


def factorial_moments(count: Count, order: int) -> list[sp.Expr]:
    """E[X(X - 1)...(X - k + 1)] for k from 0 to `order`, on the assumption that they are finite."""
    if not isinstance(count, CountLaw):
        return [sp.Mul(*(count - i for i in range(k))) for k in range(order + 1)]
    # The highest first: if it is refused, no time has gone into the others.
    return [sp.S.One, *reversed([count._factorial_moment(k) for k in range(order, 0, -1)])]


def composed(outer: Series, inner: Series, count: int) -> Series:
    """The first `count` coefficients of outer(inner - inner(0))."""
    shifted = [ZERO, *inner[1:]]
    total: Series = []
    top = max(i for i, c in enumerate(outer[:count]) if c or not i)
    for i in range(top, -1, -1):
        total = series.multiply(total, shifted, count - i) if total else []
        total = [outer[i], *total[1:]]
    return total


class _ByFactorialMoments(CountLaw):
    """A count that is known by its generating function, at 0 and at 1."""

    def _moment(self, k: int) -> sp.Expr:
        falling = factorial_moments(self, k)
        ring = Ring(falling, self._form(k))
        return ring.to_sympy(sum(fmpz.stirling_s2(k, j) * ring(x) for j, x in enumerate(falling)))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        z = sp.Dummy("z")
        return taylor(self._pgf(z), z, sp.S.Zero, int(n) + 1, self._form())[-1]


class Arrivals(_ByFactorialMoments):
    """The number who come during `time`, in batches of size `batch` at the Poisson `rate`."""

    rate: sp.Expr
    time: TimeLaw
    batch: Count

    def __init__(self, rate: sp.Expr, time: TimeLaw, batch: Count = sp.S.One) -> None:
        self._set(rate=rate, time=time, batch=batch)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    def _mass(self) -> sp.Expr:
        return self.time._mass()

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.time._lst(self.rate * (1 - pgf(self.batch, z)))

    def _factorial_moment(self, k: int) -> sp.Expr:
        raw, falling = moments(self.time, k), factorial_moments(self.batch, k)
        if self.batch == 1:
            return self.rate**k * raw[k]
        ring = Ring([self.rate, *raw, *falling], self._form(k))
        outer = series.generating([ring(x) * ring(self.rate) ** i for i, x in enumerate(raw)])
        whole = composed(outer, series.generating([*map(ring, falling)]), k + 1)
        return ring.to_sympy(series.coefficient(whole, k) * factorial(k))


class AtLeastOne(_ByFactorialMoments):
    """The law of `count`, given that it is not 0."""

    count: Arrivals

    def __init__(self, count: Arrivals) -> None:
        self._set(count=count)

    @property
    def prob_zero(self) -> sp.Expr:
        """P(count = 0)."""
        return self.count.time._lst(self.count.rate)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return least(self.count.batch), sp.oo

    def _mass(self) -> sp.Expr:
        return tidy((self.count._mass() - self.prob_zero) / (1 - self.prob_zero))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return (self.count._pgf(z) - self.prob_zero) / (1 - self.prob_zero)

    def _factorial_moment(self, k: int) -> sp.Expr:
        return tidy(self.count._factorial_moment(k) / (1 - self.prob_zero), self._form(k))


class CountSum(_ByFactorialMoments):
    """The sum of the independent counts in `parts`. A constant among them may be negative."""

    parts: tuple[Count, ...]

    def __init__(self, parts: Sequence[Count]) -> None:
        self._set(parts=tuple(parts))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        highs = (x._support()[1] if isinstance(x, CountLaw) else x for x in self.parts)
        return sp.Add(*map(least, self.parts)), sp.Add(*highs)

    def _mass(self) -> sp.Expr:
        return sp.Mul(*(part._mass() for part in self._parts()))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        y = sp.Dummy("y")
        whole = sp.Mul(*(sp.factor_terms(pgf(part, y)) for part in self.parts))
        return whole.subs(y, z)

    def _factorial_moment(self, k: int) -> sp.Expr:
        rows = [factorial_moments(part, k) for part in self.parts]
        ring, total = Ring([x for row in rows for x in row], self._form(k)), [ONE]
        for row in rows:
            total = series.multiply(total, series.generating([*map(ring, row)]), k + 1)
        return ring.to_sympy(series.coefficient(total, k) * factorial(k))


def added(*counts: Count) -> Count:
    """The sum of independent counts, in its plainest form."""
    parts = [
        x for count in counts for x in (count.parts if isinstance(count, CountSum) else [count])
    ]
    laws = [x for x in parts if isinstance(x, CountLaw)]
    constant = sp.Add(*(x for x in parts if not isinstance(x, CountLaw)))
    if len(laws) + (constant != 0) < 2:
        return laws[0] if laws else constant
    return CountSum([*laws, *[constant] * (constant != 0)])
