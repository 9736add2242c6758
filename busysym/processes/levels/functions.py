"""Results that have no short closed form, as SymPy functions that compute themselves.

Each takes the joining rule, the load λ/μ and the number r present at the start.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.algebra import inputs
from busysym.algebra.ring import Ring, total
from busysym.errors import AccuracyError
from busysym.limits import check_limit, limit
from busysym.numeric import NumericFunction
from busysym.numeric.arb.values import whole, widen
from busysym.processes.levels import levels
from busysym.processes.levels.chances import FAR_LEVELS, Balls, balls, reachable

# Deeper nests of sums print by name.
_DEPTH_WRITTEN_OUT = 3
# The most work that a probability is written out for: steps times the size of a number in bits.
_EXACT_WORK = 5 * 10**9


class OverLevels(NumericFunction):
    """A function of (rule, load, r, ...) that is computed level by level."""

    is_commutative = True
    is_costly = True

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[1], *self.args[3:], *sp.ordered(self.args[0].free_symbols)]

    def _chances(self, values: Sequence[Any]) -> Balls:
        return balls(self.args[0], values)

    def _cuts(self, chances: Balls) -> Iterator[tuple[list[acb], bool, bool]]:
        """The chances up to ever higher levels, whether the last is 0, and whether it is the
        last that is known."""
        start = int(self.args[2])
        top = start + 16
        top = top if chances.known is None else max(min(top, 2 * chances.known // 3), start)
        while True:
            check_limit("terms", top, "the number of levels in this sum")
            top = min(top, chances.known or top)
            yield *chances.up_to(start, top), top == chances.known
            top += top // 2 + 1


class LevelSum(OverLevels):
    """`LevelSum(rule, load, r, k, lag)` is G_k(r), a k-fold sum over the levels:

        G_0 = 1,  G_k(r) = Σ_(j ≤ r) Σ_(l ≥ j) G_(k-1)(l - lag) Π_(j ≤ i < l) load rule(i).

    E[U^k] is k! G_k/μ^k with lag 0, and E[C(N, k)] is G_k with lag 1. It prints as those sums,
    and `rewrite(Sum)` gives them. Its own method takes a time that is linear in k.
    """

    def _eval_rewrite_as_Sum(self, *args: Any, **hints: Any) -> sp.Expr:
        rule, load, start, order, lag = self.args

        def nest(k: int, top: sp.Expr) -> sp.Expr:
            if k == 0:
                return sp.S.One
            suffix = str(k) if order > 1 else ""
            names = (inputs.bound_symbol(x + suffix, self).name for x in "ijl")
            i, j, last = (sp.Symbol(name, integer=True, positive=True) for name in names)
            first = top if top == 1 else j
            weight = sp.Product(load * rule(i), (i, first, last - 1))
            inner = sp.Sum(weight * nest(k - 1, last - lag), (last, first, sp.oo))
            return inner if top == 1 else sp.Sum(inner, (j, 1, top))

        return nest(int(order), start)

    def _sympystr(self, printer: Any) -> str:
        if self.args[3] > _DEPTH_WRITTEN_OUT:
            return printer._print_Function(self)
        return printer._print(self._eval_rewrite_as_Sum())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        if self.args[3] > _DEPTH_WRITTEN_OUT:
            return printer._print_Function(self, exp)
        written = rf"\left({printer._print(self._eval_rewrite_as_Sum())}\right)"
        return written if exp is None else f"{written}^{{{exp}}}"

    def ball(self, *inputs: acb) -> acb:
        load, chances = inputs[0], self._chances(inputs[3:])
        start, order, lag = map(int, self.args[2:])
        before = None
        for found, is_full, is_last in self._cuts(chances):
            rising = 0 if is_full else chances.last_rising(load)
            if len(found) <= rising and (is_last or len(found) > limit("capacity")):
                self._check_converges(rising, chances)
            if len(found) <= rising:
                continue
            ratios = [load * chance for chance in found[:-1]] + [acb(0)]
            value = acb(levels.coefficients(ratios, start, order, lag)[order])
            if is_full or not value.is_finite():
                return value
            if before is not None:
                change = abs(value - before)
                if not change > abs(value) * arb((1, -20 if is_last else 8 - ctx.prec)):
                    return widen(value, 2 * change)
            if is_last:
                break
            before = value
        raise AccuracyError(
            f"the sum over levels has not settled by level {chances.known}, the last at which the "
            "rule was read; give it as a sympy.Lambda, or build the model inside "
            "`with busysym.raise_limits(capacity=...):`"
        )

    def _check_converges(self, rising: int, chances: Balls) -> None:
        if rising in (FAR_LEVELS[-1], chances.known):
            raise AccuracyError(
                f"the terms of the sum over levels still grow at level {rising}; give values at "
                "which the queue's stability holds"
            )
        check_limit("terms", rising, "the number of levels in this sum")


class LevelPaths(OverLevels):
    """`LevelPaths(rule, load, r, low, high)` is P(low <= N <= high), a sum over paths.

    Once the bounds are whole numbers it is written out, unless that would fill many pages.
    """

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        rule, load, start, low, high = map(inputs.exact, args)
        if not (low.is_Integer and high.is_Integer):
            return None
        if high < max(start, low):
            return sp.S.Zero
        check_limit("n", int(high), "n in this probability")
        chances = reachable(rule, int(start), int(high))
        # Each different chance brings a denominator, to a power of up to n.
        ratios = [load * chance for chance in chances]
        size = high * sum(_bits(ratio + 1) for ratio in set(ratios)) / 2
        if not all(ratio.is_Rational for ratio in ratios):
            size = size**2 / 4
        if (high - start) * len(chances) * size > _EXACT_WORK:
            return None
        ring = Ring(ratios)
        found = levels.endings([*map(ring, ratios)], int(start), int(high))
        return ring.to_sympy(total(found[max(low - start, 0) :]))

    def ball(self, *inputs: acb) -> acb:
        start, low, high = int(self.args[2]), whole(inputs[1]), whole(inputs[2])
        if low is None or high is None or high < start:
            return acb(0)
        check_limit("n", high, "n in this probability")
        found, _ = self._chances(inputs[3:]).up_to(start, high)
        found = levels.endings([inputs[0] * chance for chance in found], start, high)
        return sum(found[max(low - start, 0) :], acb(0))


def _bits(x: sp.Expr) -> int:
    """The size of an expression, as that of a number which is as costly to compute with."""
    if x.is_Rational:
        return x.p.bit_length()
    return 8 * (1 + sum(abs(int(p.exp)) for p in x.atoms(sp.Pow) if p.exp.is_Integer))
