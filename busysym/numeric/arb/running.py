"""An integral from a fixed end to many others, each continued from the nearest that is known.

Inside another integral, the inner one is needed at hundreds of points that lie close together.
A short step costs some twenty-five values of the integrand by the Gauss-Legendre rule, where the
whole range costs five hundred. Steps lead away from the fixed end, so that a positive integrand
gives sums of positive terms, and a far tail keeps its digits.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache

from flint import acb, arb, ctx

from busysym.numeric.arb.quadrature import FINE, GUARD, Function, between, find_zero, spend
from busysym.numeric.arb.values import UNKNOWN, Value, ball, widen, working_precision

# Each order is checked by the next. The first is for a step that is short on the integrand's scale.
_NODES_PER_BIT = (1 / 14, 1 / 10, 1 / 6, 1 / 4, 2 / 5)
# A step over more than this many powers of e is taken only if it adds nothing.
_WIDEST = 24


class Running:
    """The integral of f from `anchor` to x, at one precision. f may kink at zeros of `breaks`."""

    def __init__(self, f: Function, anchor: Value, breaks: Sequence[Function]) -> None:
        self._f, self._anchor, self._breaks = f, anchor, breaks
        self._origin = arb(0) if type(anchor) is float else ball(anchor).real.mid()
        # In order. Between two neighbours there is no break.
        self._points: list[arb] = []
        self._values: list[acb] = []

    def __call__(self, x: acb) -> acb:
        if not x.is_finite() or not x.imag.contains(0):
            return UNKNOWN
        value = self._at(x.real.mid())
        return value if x.is_exact() else widen(value, x.real.rad() * abs(ball(self._f(x))))

    def _at(self, x: arb) -> acb:
        points, index = self._points, bisect(self._points, x)
        if index and points[index - 1] == x:
            return self._values[index - 1]
        anchor = arb(self._anchor) if type(self._anchor) is float else self._origin
        near = index - 1 if x > anchor else index
        has_near = 0 <= near < len(points) and (points[near] > anchor) == (x > anchor)
        if self._breaks and points and index in (0, len(points)):
            ends = (points[-1], x) if index else (x, points[0])
            cut = next((y for g in self._breaks if (y := find_zero(g, *ends)) is not None), None)
            if cut is not None and ends[0] < cut < ends[1]:
                self._at(cut)
                return self._at(x)
        step = self._step(points[near], x, abs(self._values[near])) if has_near else None
        if step is not None:
            value = self._values[near] + step
        elif has_near and anchor.is_finite():
            value = self._values[near] + between(self._f, acb(points[near]), acb(x), ())
        else:
            value = ball(between(self._f, self._anchor, acb(x), self._breaks))
        if value.is_finite():
            points.insert(index, x)
            self._values.insert(index, value)
        return value

    def _step(self, start: arb, end: arb, size: arb) -> acb | None:
        """The integral over a step, in the log of the distance, where a power of it is smooth."""
        with working_precision(FINE * ctx.prec):
            distance, length = start - self._origin, end - start
        width = (length / distance).log1p() if not distance.is_zero() else arb.nan()
        before = None
        for share in _NODES_PER_BIT if width.is_finite() else ():
            rule = _gauss(int(share * ctx.prec) + 1, ctx.prec)
            spend(len(rule))
            total = acb(0)
            for u, weight in rule:
                offset = distance * (width * u).expm1()
                total += ball(self._f(acb(start + offset))) * (weight * (distance + offset))
            total *= width
            goal = (size + abs(total)) * arb((1, GUARD - 6 - ctx.prec))
            if not total.rad() < 64 * goal:
                break  # the integrand cancels, and the general rule knows to raise the precision
            if not (abs(width) < _WIDEST or abs(total) < goal):
                break
            if before is not None and (change := abs(total.mid() - before.mid())) <= goal:
                return widen(total, change)
            before = total
        return None


@lru_cache(maxsize=64)
def _gauss(count: int, bits: int) -> list[tuple[arb, arb]]:
    """The nodes and weights of the Gauss-Legendre rule on (0, 1)."""
    with working_precision(bits + 30):
        roots = (arb.legendre_p_root(count, k, weight=True) for k in range(count))
        return [((1 + x) / 2, weight / 2) for x, weight in roots]
