"""The transform of a reward beyond the unit disc, and the point at which it diverges.

With x = -s for a time and x = z - 1 for a count, each fall φ_q rises with x and with φ_(q+1). So
for x > 0 two continued fractions enclose it: they start from the least and from the greatest
fall in a chain that is like one of the higher levels all the way up.
"""

from __future__ import annotations

import sympy as sp
from flint import acb, arb, ctx

from busysym.errors import AccuracyError
from busysym.numeric import ball_function, working_precision
from busysym.numeric.arb.values import UNKNOWN
from busysym.processes.levels.functions import OverLevels
from busysym.processes.levels.printing import Lettered
from busysym.processes.levels.rates import Balls

_FIRST_LEVELS, _MOST_LEVELS = 32, 4096
_BITS = (100, 1000)


def enclosed(rule: Balls, weights: Balls, load: arb, start: int, x: arb, lag: int) -> arb | None:
    """The transform at x > 0: `None` if it diverges, and not finite if that cannot be told."""

    def level(ratio: acb, weight: acb) -> tuple[arb, arb, arb]:
        """φ = mark/(whole - ρ φ')."""
        rho, gain = load * ratio.real, x * weight.real
        return 1 + gain * lag, 1 + rho - gain * (1 - lag), rho

    top, value = start + _FIRST_LEVELS, arb.nan()
    while top <= max(_MOST_LEVELS, 2 * start + _FIRST_LEVELS):
        values, is_full = rule.reachable(start, min(top, rule.known or top))
        rows = [*map(level, values, weights.listed(len(values)))]
        above = () if is_full else (q for q in rule.far if q > len(rows))
        seeds = _seeds([rows[-1], *(level(rule.far[q], weights.at(q)) for q in above)])
        if seeds is None or (low := _product(rows, seeds[0], start)) is None:
            return None
        high = _product(rows, seeds[1], start)
        value = arb.nan() if high is None else low.union(high)
        is_sharp = value.is_finite() and abs(high - low).mid() <= 16 * low.rad() + low / 2**ctx.prec
        if is_full or is_sharp or len(rows) == rule.known:
            break
        top *= 4
    return value


def _seeds(rows: list[tuple[arb, arb, arb]]) -> tuple[arb, arb] | None:
    """Bounds on the fall at levels like these, or None if it diverges at every one of them."""
    gaps = [whole * whole - 4 * ratio * mark for mark, whole, ratio in rows]
    if all(gap < 0 or whole <= 0 for gap, (_, whole, _) in zip(gaps, rows, strict=True)):
        return None
    roots = [
        2 * mark / (whole + gap.sqrt()) for gap, (mark, whole, _) in zip(gaps, rows, strict=True)
    ]
    known = [root for root in roots if root > 0]
    high = max(known, key=arb.mid) if len(known) == len(roots) else arb.nan()
    is_bound = not any(
        mark / (whole - ratio * high) > high or whole < ratio * high for mark, whole, ratio in rows
    )
    return min(known, key=arb.mid, default=arb(0)), high if is_bound else arb.nan()


def _product(rows: list[tuple[arb, arb, arb]], fall: arb, start: int) -> arb | None:
    value = arb(1)
    for q, (mark, whole, ratio) in reversed(list(enumerate(rows, 1))):
        divisor = whole if ratio.is_zero() else whole - ratio * fall
        if not divisor > 0:
            return None if divisor <= 0 else arb.nan()
        fall = mark / divisor
        value = value * fall if q <= start else value
    return value


class LevelAbscissa(OverLevels, Lettered):
    """`LevelAbscissa(rule, load, r, weight, lag)` is the x at which that transform diverges."""

    is_positive = True
    letter = r"\mathcal{X}"
    words = "the point at which the continued fraction over the levels diverges"

    def converges(self, x: arb, *inputs: acb) -> bool | None:
        rule, weights = (self._balls(self.parts[i], inputs) for i in (0, 3))
        found = enclosed(
            rule, weights, inputs[0].real, self._start(inputs[1]), x, int(self.parts[4])
        )
        return False if found is None else found.is_finite() or None

    def is_beyond(self, x: sp.Expr) -> bool:
        """Whether this number is greater than x, which is easier to tell than its value."""
        for bits in _BITS:
            with working_precision(bits):
                point, *inputs = (ball_function([], y)() for y in (x, *self.ball_inputs()))
                if (verdict := self.converges(point.real, *inputs)) is not None:
                    return verdict
        raise AccuracyError(
            "the argument cannot be told from the point where the mgf diverges; give a smaller one"
        )

    def ball(self, *inputs: acb) -> acb:
        low = high = arb(1)
        for _ in range(ctx.prec):
            if self.converges(high, *inputs) is False:
                break
            high *= 16
        else:
            return UNKNOWN
        for _ in range(ctx.prec):
            if self.converges(low, *inputs):
                break
            high, low = low if self.converges(low, *inputs) is False else high, low / 256
        else:
            return UNKNOWN
        for _ in range(ctx.prec):
            # Off the middle, which may be the very point.
            if (
                verdict := self.converges(middle := (low + (high - low) * 0.501).mid(), *inputs)
            ) is None:
                break
            low, high = (middle, high) if verdict else (low, middle)
        return acb(low.union(high))
