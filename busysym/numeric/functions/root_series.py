"""The series of the least root of g = f(g, x) about x = 0, by undetermined coefficients.

At a simple root each coefficient solves a linear equation. At load 1 the root is double: the
first coefficient solves a quadratic, and the series may be in the square root of x (Newton and
Puiseux; see Flajolet and Sedgewick, Analytic Combinatorics, VII.7).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from busysym.algebra.ring import square_root, tidy
from busysym.algebra.taylor import NotAnalyticError, settled, taylor
from busysym.errors import BusysymError
from busysym.numeric.agreement import sample_point, sign
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.functions.expansion import Terms, from_list, polynomial

# What symbols are taken to mean for f'(1), the mean offspring: below 1, nothing, or above 1.
SUBCRITICAL, ANY_LOAD, SUPERCRITICAL = -1, 0, 1

# An integral that is 1 to this many digits at g = 1 is the total of a density.
_DIGITS = 25


class _InfiniteError(NotAnalyticError):
    """A derivative is infinite."""


def coefficient(f: sp.Expr, x: sp.Symbol, point: sp.Expr, power: int) -> sp.Expr:
    """One Taylor coefficient, through a 0/0 in x."""
    if f.has(sp.nan, sp.zoo):
        raise NotAnalyticError("the equation of the root is 0/0 for every value")
    try:
        return taylor(f, x, sp.S(point), power + 1)[power]
    except NotAnalyticError:
        # A heavy tail leaves the first few derivatives.
        value = settled(f.diff(x, power).subs(x, point)) / sp.factorial(power)
        if value.has(sp.nan):
            raise
        if value.has(sp.zoo) or value.is_infinite:
            raise _InfiniteError(f"its derivative of order {power} is infinite") from None
        return value


def value_at(f: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    value = f.subs(x, point)
    return coefficient(f, x, point, 0) if value.has(sp.nan, sp.zoo, sp.expint) else settled(value)


def _is_one(value: sp.Expr) -> bool:
    if not value.has(sp.Integral):
        return bool(tidy(value) == 1)
    try:
        number = evaluate(value.subs(sample_point(value.free_symbols)), _DIGITS + 2)
    except BusysymError:
        return False
    return bool(abs(number - 1) < sp.Rational(1, 10**_DIGITS))


def excess(f: sp.Expr, g: sp.Symbol) -> sp.Expr:
    """The sign of f'(1) - 1 if it is known, and otherwise that difference itself."""
    try:
        difference = tidy(coefficient(f, g, 1, 1) - 1)
    except _InfiniteError:
        return sp.S.One
    return sp.S.NegativeOne if difference.is_negative else sign(difference)


@dataclass(frozen=True)
class RootEquation:
    """g = f(g, x) near x = 0. `held` writes its root at x = 0 where that is not plain."""

    f: sp.Expr
    g: sp.Symbol
    x: sp.Symbol
    regime: int
    held: Callable[[sp.Expr], sp.Expr]

    @property
    def is_proper(self) -> bool:
        """Whether 1 is a root for every x."""
        try:
            return _is_one(value_at(self.f, self.g, 1))
        except NotAnalyticError:
            return False

    def series(self, count: int, side: int) -> Terms:
        """As `NumericFunction.expansion`."""
        g, start = self.g, value_at(self.f, self.x, 0)
        if g not in start.free_symbols:
            return self._continued([start], sp.S.One, count, side)
        if _is_one(value_at(start, g, 1)):
            over = excess(start, g)
            if over == 0:
                return self._at_double_root(count, side) if count else {}
            is_assumed = over.free_symbols and self.regime == SUBCRITICAL and not self.is_proper
            if over == -1 or (is_assumed and not over.is_positive):
                return self._continued([sp.S.One], 1 - coefficient(start, g, 1, 1), count, side)
        root = self.held(start)
        return self._continued([root], 1 - start.diff(g).subs(g, root), count, side)

    def _gap(self, known: list[sp.Expr], power: int, side: int, root: int = 1) -> sp.Expr:
        """A coefficient of f(g) - g for the series `known`, in the `root`-th root of |x|."""
        # A sign lets a root of y^2 cancel at g = 1. Elsewhere SymPy would only puzzle over it.
        y = sp.Dummy("y", positive=True) if known[0] == 1 else sp.Dummy("y")
        guess = polynomial(from_list(known), y)
        values = {self.g: guess, self.x: (side or 1) * y**root}
        binds = self.f.has(sp.Lambda, sp.Derivative)
        image = self.f.subs(values, simultaneous=True) if binds else self.f.xreplace(values)
        return coefficient(image - guess, y, 0, power)

    def _continued(
        self, known: list[sp.Expr], slope: sp.Expr, count: int, side: int, root: int = 1
    ) -> Terms:
        """The later coefficients. Each lowers one of the gap by `slope` times itself."""
        lag = len(known) - 1
        for k in range(len(known), count * root):
            # Any trial value will do, but for one at which f is 0/0 all along.
            for trial in map(sp.Integer, (0, -1, -2)):
                try:
                    gap = self._gap([*known, trial], k + lag, side, root)
                    break
                except NotAnalyticError as error:
                    if trial == -2 or isinstance(error, _InfiniteError):
                        raise
            known.append(tidy(trial + gap / slope))
        return from_list(known[: count * root], root)

    def _at_double_root(self, count: int, side: int) -> Terms:
        c, one = sp.Dummy("c"), sp.S.One
        root = 1 if self._gap([one, c], 1, side) == 0 else 2
        quadratic = self._gap([one, c], 2, side, root).as_poly(c)
        if quadratic is None or quadratic.degree() != 2 or quadratic.is_monomial:
            raise NotAnalyticError("the two roots part too slowly")
        a, b, constant = quadratic.all_coeffs()
        # b is the rate at which the load grows, so its sign tells the stable side.
        is_stable = (self.regime * b).is_positive
        if constant == 0 and self.is_proper:
            # One root stays at 1. The other is the least on one side, and is analytic on both.
            if side and self.regime != SUPERCRITICAL and not b.is_positive:
                if b.is_negative:
                    return {sp.S.Zero: one}
                raise NotAnalyticError("the stable side depends on the parameters")
            spread = b
        else:
            discriminant = tidy(b**2 - 4 * a * constant)
            if discriminant.is_nonpositive:
                raise NotAnalyticError("the root is not real on this side")
            spread = square_root(discriminant)
            if not side and self.regime and b != 0 and is_stable is False:
                spread = -spread
        return self._continued([one, tidy((-b - spread) / (2 * a))], spread, count, side, root)
