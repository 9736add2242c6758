"""The total progeny of a Galton-Watson process, by Lagrange's inversion theorem.

With offspring generating function a, one individual's line has the generating function
g = z a(g). Founders with the generating function F have F(g), and

    [z^n] F(g) = (1/n) [y^(n - 1)] F'(y) a(y)^n.
"""

from __future__ import annotations

from functools import cached_property, partial
from math import factorial

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.form import Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import (
    check_exact_size,
    poisson_coefficient,
    taylor_coefficient,
)
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw
from busysym.distributions.parametric import Parametric
from busysym.numeric.functions.kept_whole import at_root
from busysym.numeric.functions.summation import Summation
from busysym.processes.branching import counts
from busysym.processes.branching.any_order import LagrangeDerivative, lagrange_moment
from busysym.processes.branching.counts import Arrivals, Count, check_form
from busysym.processes.branching.root import extinction_root, factored, fixed_point, with_root

# A symbolic probability is written out for founders with up to so many values.
_FOUNDERS_WRITTEN_OUT = 4
_OPEN = sp.Subs, sp.Sum, LagrangeDerivative


class FamilyTree(Parametric):
    """`founders` and all their descendants, and `extra` more, whose children are founders."""

    offspring: CountLaw
    founders: Count
    extra: int

    def __init__(self, offspring: CountLaw, founders: Count = sp.S.One, extra: int = 0) -> None:
        self._set(offspring=offspring, founders=founders, extra=extra)

    @cached_property
    def slack(self) -> sp.Expr:
        """1 - the mean offspring."""
        return tidy(1 - counts.mean(self.offspring), super()._form(1))

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=(self.slack,))

    @property
    def rate(self) -> sp.Expr:
        """The λ for which a(1 - s/λ) is the transform of a service time, or else 1."""
        return self.offspring.rate if isinstance(self.offspring, Arrivals) else sp.S.One

    @property
    def least(self) -> sp.Expr:
        """The least value that the total can have."""
        return self.extra + counts.least(self.founders)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        g = sp.Dummy("g")
        root = fixed_point(z * self.offspring._pgf(g), g, self.rate)
        first = partial(counts.pgf, self.founders)
        return z**self.extra * with_root(partial(at_root, first, 1), root)

    def prob_supercritical_ends(self) -> sp.Expr:
        """The probability that it is finite, given that the mean offspring is over 1."""
        w = sp.Dummy("w")
        root = extinction_root(self.offspring._pgf(w), w).expr
        ends = counts.pgf(self.founders, root)
        is_fraction = isinstance(self.founders, CountLaw) and ends.is_rational_function()
        return tidy(ends) if is_fraction and not ends.has(sp.Function) else ends

    def pmf(self, n: sp.Expr) -> sp.Expr:
        """The probability that the total is n, a whole number or a symbol."""
        m, founders = n - self.extra, self.founders
        if not isinstance(founders, CountLaw):
            return self._from(founders, m)
        if (n - self.least).is_negative:
            return sp.S.Zero
        nobody = founders._pmf(sp.S.Zero) if counts.least(founders) == 0 else sp.S.Zero
        if m == 0:
            return nobody
        value = (
            self._in_numbers(founders, int(m)) if m.is_Integer else self._in_symbols(founders, m)
        )
        return value if nobody == 0 else sp.Piecewise((nobody, sp.Eq(m, 0)), (value, True))

    @property
    def service(self) -> TimeLaw | None:
        """The time S, if the offspring are the single arrivals during it."""
        is_plain = isinstance(self.offspring, Arrivals) and self.offspring.batch == 1
        return self.offspring.time if is_plain else None  # type: ignore[attr-defined]

    def _from(self, r: sp.Expr, n: sp.Expr) -> sp.Expr:
        """(r/n) [y^(n - r)] a(y)^n: Haight's equation (9), and the Otter-Dwass formula."""
        if (n - r).is_negative:
            return sp.S.Zero
        form, context = self.offspring._form(), (n, r, *self._symbols())
        come = self.offspring
        if isinstance(come, Arrivals) and not isinstance(come.batch, CountLaw):
            # With batches of a fixed size, (n - r)/size of them must come.
            s, m = bound_symbol("s", *context, positive=True), (n - r) / come.batch
            if come.batch != 1 and m.is_Rational and not m.is_Integer:
                return sp.S.Zero
            is_whole = come.batch == 1 or m.is_integer
            m = m if is_whole else sp.floor(m)
            value = poisson_coefficient(
                come.time._lst(s), s, self.rate, m, n, r / n, form, Summation
            )
            if is_whole:
                return value
            return sp.Piecewise((value, sp.Eq(sp.Mod(n - r, come.batch), 0)), (0, True))
        if counts.least(self.offspring).is_positive:
            return sp.S.Zero
        y = bound_symbol("y", *context)
        a = factored(self.offspring._pgf(y), y)
        return taylor_coefficient(a, y, n - r, n, r / n, form, Summation)

    def _in_numbers(self, founders: CountLaw, n: int) -> sp.Expr:
        y = sp.Dummy("y")
        a, f = self.offspring._pgf(y), founders._pgf(y)
        check_exact_size(a * f, y, sp.S.Zero, n, n)
        # As a ratio of two polynomials, a needs only a short recurrence.
        parts = a.as_numer_denom() if a.is_rational_function(y) else (a, sp.S.One)
        ring, (top, bottom, start) = expand([*parts, f], y, sp.S.Zero, n + 1, form=super()._form())
        if not series.coefficient(top, 0):
            return sp.S.Zero
        lines = series.unit_power(top, n, n, over=bottom)
        value = series.product_coefficient(series.derivative(start), lines, n - 1)
        return ring.to_sympy(value * (top[0] / bottom[0]) ** n / n)

    def _in_symbols(self, founders: CountLaw, n: sp.Expr) -> sp.Expr:
        """The plainest of a closed form, a sum over the founders and Lagrange's derivative."""
        low, high = founders._support()
        if (high - low).is_Integer and high - low < _FOUNDERS_WRITTEN_OUT:
            starts = (low + i for i in range(high - low + 1))
            return sp.Add(*(founders._pmf(r) * self._from(r, n) for r in starts if r != 0))
        y = bound_symbol("y", n, *self._symbols())
        slope, a = (factored(f, y) for f in (founders._pgf(y).diff(y), self.offspring._pgf(y)))
        whole = taylor_coefficient(slope * a**n, y, n - 1, scale=1 / n, guard=Summation)
        if not whole.has(sp.Subs, Summation):
            return whole
        r = bound_symbol("r", n, *self._symbols(), integer=True, positive=True)
        term = sp.powsimp(founders._pmf(r) * self._from(r, n), combine="exp")
        is_closed = not term.has(sp.Sum, sp.Subs, sp.Piecewise)
        return Summation(sp.Sum(term, (r, 1, n))) if is_closed else whole

    def expansions(self, order: int, falling: bool = False) -> tuple[Ring, Series, Series]:
        """E[z^N] and x, as series in w = g - 1. x is log z, or z - 1 for `falling` moments."""
        form, count = self._form(order), order + 1
        check_form(form, self.free_symbols)
        is_fixed = not isinstance(self.founders, CountLaw)
        own = [self.founders] if is_fixed else counts.factorial_moments(self.founders, order)
        raw = counts.factorial_moments(self.offspring, order)
        ring = Ring([self.slack, *raw, *own], form)
        a, start = series.generating([*map(ring, raw)]), [*map(ring, own)]
        f = series.unit_power([ONE, ONE], start[0], count) if is_fixed else series.generating(start)
        if self.extra or falling:
            # z = g/a(g), so z - 1 = (1 + w - a)/a.
            gap = [ZERO, ring(self.slack), *(-c for c in a[2:])]
            x = series.multiply(gap, series.power(a, -1, count), count)
            f = series.multiply(f, [ONE, *x[1:]], count) if self.extra else f
        if not falling:
            logs = series.unit_log([ONE, ONE], count), series.unit_log(a, count)
            x = [
                series.coefficient(logs[0], i) - series.coefficient(logs[1], i)
                for i in range(count)
            ]
            x[1] = ring(self.slack)
        return ring, f, x

    def moment(self, order: int, falling: bool = False) -> sp.Expr:
        """E[N^order], or the factorial moment."""
        ring, f, x = self.expansions(order, falling)
        return ring.to_sympy(series.lagrange(f, x, order) * factorial(order))

    def moment_of_any_order(self, k: sp.Expr, falling: bool = False) -> sp.Expr:
        """The same for a symbolic k >= 1, as Lagrange's derivative or its closed form."""
        j, i = (bound_symbol(x, k, *self._symbols(), integer=True, positive=True) for x in "ji")
        if not falling and not (each := self.moment_of_any_order(j, True)).has(*_OPEN):
            # A power is a sum of falling factorials. The sum over i is Stirling's number.
            stirling = (-1) ** (j - i) * i**k / (sp.factorial(i) * sp.factorial(j - i))
            return Summation(sp.Sum(stirling * each, (i, 1, j), (j, 1, k)))
        w = bound_symbol("w", k, *self._symbols())
        a = self.offspring._pgf(1 + w)
        if a.has(AppliedUndef):
            a /= a.subs(w, 0)  # An unknown generating function does not know that it is 1 at 1.
        z = (1 + w) / a
        f = z**self.extra * counts.pgf(self.founders, 1 + w)
        return lagrange_moment(f, z - 1 if falling else sp.log(z), w, k, self._form(1))
