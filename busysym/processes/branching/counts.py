"""The counts that a branching process is built from. Each is a whole number or a law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import factorial
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_series, fmpz
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ball_series import series_length
from busysym.algebra.form import Form
from busysym.algebra.inputs import bound_symbol, distinct_names
from busysym.algebra.poisson import poisson_coefficient, taylor_coefficient
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import ONE, ZERO, Series
from busysym.display import Sentence
from busysym.distributions.coerce import as_count
from busysym.distributions.count import CountLaw, factorial_moment
from busysym.distributions.law import Law, TimeLaw, moment, moments
from busysym.limits import check_limit

Count: TypeAlias = sp.Expr | CountLaw


def at_least_one(name: str, value: Any) -> Count:
    """The argument `name`: a whole number or a symbol if it is constant, and else its law."""
    law = as_count(name, value, 1)
    low, high = law._support()
    if low.is_Integer:
        check_limit("closed_form_n", int(low), name)  # Transforms are raised to this power.
    return low if low == high else law


def pgf(count: Count, z: sp.Expr) -> sp.Expr:
    """E[z^count]."""
    return count._pgf(z) if isinstance(count, CountLaw) else z**count


def mean(count: Count) -> sp.Expr:
    return factorial_moments(count, 1)[1]


def least(count: Count) -> sp.Expr:
    """The least value that it can have."""
    return count._support()[0] if isinstance(count, CountLaw) else count


def prob_zero(count: Count) -> sp.Expr:
    return count._at_zero() if isinstance(count, CountLaw) else sp.Integer(count == 0)


def factorial_moments(count: Count, order: int) -> list[sp.Expr]:
    """E[X(X - 1)...(X - k + 1)] for k from 0 to `order`, on the assumption that they are finite."""
    if not isinstance(count, CountLaw):
        return [sp.Mul(*(count - i for i in range(k))) for k in range(order + 1)]
    # The highest first: if it is refused, no time has gone into the others.
    return [sp.S.One, *reversed([factorial_moment(count, k) for k in range(order, 0, -1)])]


def check_form(form: Form, symbols: set[sp.Symbol]) -> None:
    """Refuse a moment in too many unrelated moments, or in one that is named like a symbol."""
    # Such a result has a term for each partition of its order.
    size = int(fmpz(len(form.collect)).partitions_p())
    check_limit("terms", size, "the number of terms in this moment")
    distinct_names(symbols.union(*(x.free_symbols for x in form.collect)))


def composed(outer: Series, inner: Series, count: int) -> Series:
    """The first `count` coefficients of outer(inner - inner(0))."""
    shifted = [ZERO, *inner[1:]]
    if any(shifted[:count]) and all(isinstance(c, fmpq) for c in (*outer, *shifted)):
        with series_length(count):
            return fmpq_series(outer, prec=count)(fmpq_series(shifted, prec=count)).coeffs()
    total: Series = []
    top = max(i for i, c in enumerate(outer[:count]) if c or not i)
    check_limit("joint_order", top, "the order of this moment of a random sum with symbols")
    for i in range(top, -1, -1):
        total = series.multiply(total, shifted, count - i) if total else []
        total = [outer[i], *total[1:]]
    return total


def derivative(law: Law, k: int, expansion: Callable[[int], tuple[Ring, Series]]) -> sp.Expr:
    """Derivative k at 0 of the series that `expansion(k)` gives for `law`, up to that power.

    Moments are asked for from the highest down. In numbers, one series serves them all.
    """
    kept = [] if law._symbols() else _longest(law)
    if not kept or kept[0] < k:
        kept[:] = k, *expansion(k)
    _, ring, found = kept
    return ring.to_sympy(series.coefficient(found, k) * factorial(k))


@lru_cache(maxsize=32)
def _longest(law: Law) -> list[Any]:
    """The order, the ring and the series of the longest expansion of `law` so far."""
    return []


class _Composed(CountLaw):
    """A count that is known by its generating function, at 0 and at 1."""

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        z = bound_symbol("z", n, *self._symbols())
        return taylor_coefficient(self._pgf(z), z, n, form=self._form())


class Arrivals(_Composed):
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
        each, rate = pgf(self.batch, z), self.rate
        # The rate cancels from a root of the branching equation.
        return self.time._lst(
            rate * (1 - each) if each.is_rational_function() else rate - rate * each
        )

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if self.batch != 1:
            return super()._pmf(n)
        s = bound_symbol("s", n, *self._symbols(), positive=True)
        return poisson_coefficient(self.time._lst(s), s, self.rate, n, form=self._form())

    def _factorial_moment(self, order: sp.Expr) -> sp.Expr:
        if self.batch == 1:
            return self.rate**order * moment(self.time, int(order))
        return derivative(self, int(order), self._expansion)

    def _expansion(self, k: int) -> tuple[Ring, Series]:
        raw, falling = moments(self.time, k), factorial_moments(self.batch, k)
        ring = Ring([self.rate, *raw, *falling], self._form(k))
        outer = series.generating([ring(x) * ring(self.rate) ** i for i, x in enumerate(raw)])
        return ring, composed(outer, series.generating([*map(ring, falling)]), k + 1)


class AtLeastOne(_Composed):
    """The law of `count`, given that it is not 0."""

    count: Arrivals

    def __init__(self, count: Arrivals) -> None:
        self._set(count=count)

    @property
    def prob_zero(self) -> sp.Expr:
        """P(count = 0)."""
        return self.count.time._lst(self.count.rate)

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=(1 - self.prob_zero,))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return least(self.count.batch), sp.oo

    def _mass(self) -> sp.Expr:
        return tidy((self.count._mass() - self.prob_zero) / (1 - self.prob_zero))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return (self.count._pgf(z) - self.prob_zero) / (1 - self.prob_zero)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        return self.count._pmf(n) / (1 - self.prob_zero) if n != 0 else sp.S.Zero

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        return tidy(factorial_moment(self.count, int(k)) / (1 - self.prob_zero), self._form(int(k)))


class CountSum(_Composed):
    """The sum of the independent counts in `parts`. A constant among them may be negative."""

    parts: tuple[Count, ...]

    def __init__(self, parts: Sequence[Count]) -> None:
        self._set(parts=tuple(parts))

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        laws = (
            x._written(write, name) if isinstance(x, CountLaw) else write(x) for x in self.parts
        )
        return " + ".join(laws)

    def _description(self) -> str:
        *laws, shift = self.parts
        if len(laws) > 1 or isinstance(shift, CountLaw):
            return super()._description()
        return Sentence("{shift} more than a count that is {law}", shift=shift, law=laws[0])

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        highs = (x._support()[1] if isinstance(x, CountLaw) else x for x in self.parts)
        return sp.Add(*map(least, self.parts)), sp.Add(*highs)

    def _mass(self) -> sp.Expr:
        return sp.Mul(*(part._mass() for part in self._parts()))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        y = sp.Dummy("y")
        factors = [pgf(part, y) for part in self.parts]
        if (constant := self.parts[-1]) == -1 and factors[0].has(AppliedUndef):
            factors[0] -= factors[0].subs(y, 0)  # An unknown count does not know that it is not 0.
        whole = sp.Mul(*(map(sp.factor_terms, factors) if constant == -1 else factors))
        return whole.subs(y, z)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        first, *rest = self.parts
        if len(rest) > 1 or isinstance(rest[0], CountLaw) or not isinstance(first, CountLaw):
            return super()._pmf(n)
        value, gap = n - rest[0], n - self._support()[0]
        return (
            sp.S.Zero if gap.is_negative else sp.Piecewise((first._pmf(value), gap >= 0), (0, True))
        )

    def _factorial_moment(self, order: sp.Expr) -> sp.Expr:
        if not order.is_Integer:
            return super()._factorial_moment(order)
        return derivative(self, int(order), self._expansion)

    def _expansion(self, k: int) -> tuple[Ring, Series]:
        rows = [factorial_moments(part, k) for part in self.parts]
        ring, total = Ring([x for row in rows for x in row], self._form(k)), [ONE]
        for row in rows:
            total = series.multiply(total, series.generating([*map(ring, row)]), k + 1)
        return ring, total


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


CountLaw._add = added
