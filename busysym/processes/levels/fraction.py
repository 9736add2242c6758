"""The transform of a reward as a continued fraction, in balls and in floats."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.errors import AccuracyError, InputError
from busysym.limits import limit
from busysym.numeric import working_precision
from busysym.numeric.arb.values import widen
from busysym.numeric.functions.bound import unsealed
from busysym.numeric.functions.expansion import Terms, composed
from busysym.processes.levels import exact, recurrences
from busysym.processes.levels.abscissa import enclosed
from busysym.processes.levels.domain import symbolic_room
from busysym.processes.levels.exact import ONE, Reward, Walk
from busysym.processes.levels.functions import LevelSum, OverLevels, exact_parts
from busysym.processes.levels.printing import Lettered
from busysym.processes.levels.profile import profile
from busysym.processes.levels.rates import Balls
from busysym.processes.levels.stability import Drift

# Beyond this many levels a point is left to Arb.
_FLOAT_LEVELS = 2**13
_ROUNDING = 2.0**-51
_TINY = 1e-300  # keeps 0/0 away from a level at which nothing is in doubt


class LevelFraction(OverLevels, Lettered):
    """`LevelFraction(rule, load, r, time, z, weight)` is the transform φ_1 ... φ_r of a reward:

        φ_q = (1 - (1 - z) w_q)/(1 + time w_q + ρ_q (1 - φ_(q+1))),  w_q = weight(q).

    Without a weight that is E[z^N exp(-sU)], where `time` is s/μ. Every φ lies in the unit disc,
    whose image under the first levels bounds the value, so nothing is assumed about the rest.
    """

    letter = r"\mathcal{F}"
    words = (
        "the product of the continued fractions down to level 0, for the ratio of the rates, the "
        "start, the scaled mark of a time, the mark of a count and any weight"
    )

    @classmethod
    def of(cls, walk: Walk, reward: Reward, x: sp.Expr) -> sp.Expr:
        weight = () if reward.weight.expr == 1 else (reward.weight,)
        return cls(*walk, *((0, x) if reward.lag else (x, 1)), *weight)

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        if args[4].is_zero and (len(args) == 5 or unsealed(args[5])(1) == 1):
            return sp.S.Zero  # The last step always counts.
        if not (args[3].is_zero and (args[4] - 1).is_zero):
            return None
        rule, load, start = walk = Walk(*exact_parts(args[:3]))
        if walk.room() or (start == 1 and symbolic_room(rule)[0] is not None):
            return sp.S.One
        if rule.free_symbols or load.free_symbols:
            return None
        found = profile(rule, sp.oo, limit("capacity"))
        if found.low == found.high and Drift(load, rule, ONE, found, sp.oo).certainty is sp.true:
            return sp.S.One
        return None

    @property
    def _weight(self) -> sp.Lambda:
        return self.parts[5] if len(self.parts) > 5 else ONE

    def _reward(self) -> tuple[Reward, sp.Expr] | None:
        """The reward and its argument, unless this is the joint transform of two."""
        time, z = self.parts[3:5]
        return (
            (Reward(self._weight, 0), time)
            if z == 1
            else (Reward(self._weight, 1), z)
            if time == 0
            else None
        )

    def _written_out(self, rule: sp.Lambda, top: int) -> sp.Expr:
        found, walk = self._reward(), self.walk._replace(rule=rule)
        return self if found is None else exact.transform(walk, walk.room() or top, *found)

    def is_exact_at(self, x: sp.Symbol, at: sp.Expr) -> bool:
        """Whether that is the origin, about which the series is that of the moments."""
        if (found := self._reward()) is None or sp.Tuple(*self.walk, self._weight).has(x):
            return False
        return found[1].subs(x, at) == found[0].lag and self._may_be_stable()

    def _may_be_stable(self) -> bool:
        rule, load, _ = self.walk
        if rule.free_symbols or load.free_symbols or self.walk.room():
            return True
        high = profile(rule, sp.oo, limit("capacity")).high
        return bool(load * high < 1)

    def _counts_from_zero(self, x: sp.Symbol) -> bool:
        """Whether this is the generating function of the number served, about z = 0."""
        is_served = self._weight == ONE and self.parts[3] == 0 and self.walk.start.is_Integer
        return bool(is_served and self.parts[4].subs(x, 0) == 0)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """With symbols, the series about the origin holds where the queue is stable."""
        if self._counts_from_zero(x):
            # A period with fewer than `count` services stays below that level.
            cut = self._written_out(self.walk.rule, int(self.walk.start) + count)
            return composed(cut, x, count, side)
        if not self.is_exact_at(x, sp.S.Zero) or (found := self._reward()) is None:
            return super().expansion(x, count, side)
        reward, step = found[0], found[1] - 1 if found[0].lag else -found[1]
        terms = (LevelSum.of(self.walk, [reward], [k]) * step**k for k in range(1, count))
        return composed(sp.Add(1, *terms), x, count, side)

    def ball(self, *inputs: acb) -> acb:
        load, start, time, z = inputs[0], self._start(inputs[1]), inputs[2], inputs[3]
        rule, weights = (self._balls(x, inputs) for x in (self.parts[0], self._weight))
        if time.real < 0 or abs(z) > 1:
            lag = int(time.is_zero())
            x, value = (z - 1 if lag else -time), None
            if x.imag.is_zero() and x.real > 0 and (lag or z == 1):
                value = enclosed(rule, weights, load.real, start, x.real, lag)
            if value is None:
                raise InputError(
                    f"the scaled s is {time.str(6, radius=False)} and z is "
                    f"{z.str(6, radius=False)}, where the transform may diverge; give Re s >= 0 "
                    "and |z| <= 1"
                )
            return acb(value)
        if time.is_zero() and (z - 1).is_zero() and rule.last_rising(load) == max(rule.far):
            return self._ends(rule, load, start)
        before, loss = 0, 1 - z
        for found, is_full, is_last in self._cuts(rule, start):
            value, u, radius = acb(1), acb(1), arb(1)
            for q, w in zip(
                range(len(found), 0, -1), weights.listed(len(found))[::-1], strict=True
            ):
                ratio = load * found[q - 1]
                spread = (abs(ratio) * radius).upper()
                step, u, radius = _disc(time * w, 1 - w + z * w, loss * w, ratio * u, spread)
                if q <= start:
                    value *= widen(step, radius)
                # Arb's rectangles would grow at each level, where the disc shrinks.
                u, radius = u.mid(), radius + u.rad()
            bits = value.rel_accuracy_bits()
            is_settled = bits > ctx.prec - 16 or ctx.prec // 2 < bits < before + 2
            if is_full or is_last or is_settled or not value.is_finite():
                break
            before = bits
        return value

    def _ends(self, rule: Balls, load: acb, start: int) -> acb:
        """The value at the origin where the chain may never come back, so that no disc shrinks.

        It is the limit of the probability of reaching 0 before the last level.
        """
        before = acb(0)
        for found, is_full, is_last in self._cuts(rule, start):
            *_, passing = recurrences.tails((load * x for x in found), start)
            change = abs((value := 1 - acb(passing)) - before)
            if is_full or not change > abs(value) * arb((1, 8 - ctx.prec)):
                return value if is_full else widen(value, 2 * change)
            if is_last or len(found) > _FLOAT_LEVELS:
                break
            before = value
        raise AccuracyError(
            "at this load the probability that the period ends does not settle over the levels; "
            "use prob_finite() of the queue"
        )

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        fixed = [values[1], *values[4:]]
        if not len(values[0]) or any(np.iscomplexobj(x) or np.ptp(x) != 0 for x in fixed):
            return None
        (load, _, time, z), start = values[:4], int(values[1][0])
        if not 1 <= start == values[1][0]:
            return None
        result = np.zeros(len(load), np.result_type(load, time, z))
        bound = np.full(len(load), np.nan)
        unsettled = np.flatnonzero((time.real >= 0) & (abs(z) <= 1) & (load.real > 0))
        with working_precision(80), np.errstate(all="ignore"):
            pairs = zip(values[4:], errors[4:], strict=True)
            numbers = [arb(float(x[0]), float(e.max())) for x, e in pairs]
            rule, weights = (self._balls(x, numbers) for x in (self.parts[0], self._weight))
            for found, is_full, is_last in self._cuts(rule, start):
                given = [(values[i][unsettled], errors[i][unsettled]) for i in (0, 2, 3)]
                rows = list(zip(found, weights.listed(len(found)), strict=True))
                result[unsettled], share, rest = _in_floats(rows, start, given)
                bound[unsettled] = share * abs(result[unsettled])
                unsettled = unsettled[rest > _ROUNDING / 16]
                if is_full or is_last or not len(unsettled) or len(found) > _FLOAT_LEVELS:
                    break
        return result, bound


def _disc(cost: Any, mark: Any, loss: Any, pull: Any, spread: Any) -> tuple[Any, Any, Any]:
    """The disc that φ fills when the pull is within `spread` of `pull`.

    The results are its centre, 1 minus its centre without cancellation, and its radius.
    """
    size, (step, u) = abs(1 + cost + pull), recurrences.fall(cost, mark, loss, pull)
    scale = spread / ((size - spread) * (size + spread))
    shift = step * (scale * spread)
    return step + shift, u - shift, abs(mark) * scale


def _in_floats(rows: list[tuple[acb, acb]], start: int, given: list[Any]) -> tuple[Any, Any, Any]:
    """The values, their relative errors, and the part of those that more levels would remove."""
    (load, load_error), (time, time_error), (z, z_error) = given
    value, u, radius, cut, share, loss = 1.0, 1.0, 1.0, 1.0, 0.0, 1 - z
    size = abs(time) + abs(loss)
    own_error, before = time_error + _ROUNDING * size, None
    for q, (rule, weight) in zip(range(len(rows), 0, -1), rows[::-1], strict=True):
        if weight is not before:
            before, w, doubt = weight, float(weight.real), float(weight.rad())
            terms = (time, z, loss) if w == 1 else (time * w, 1 - w + z * w, loss * w)
            cost_error = own_error * w + size * doubt
            mark_error = z_error * w + (w != 1) * abs(loss) * (_ROUNDING * w + doubt)
        height, ratio = float(rule.real), load * float(rule.real)
        slip = load_error * height + abs(load) * float(rule.rad()) + _ROUNDING * abs(ratio)
        spread = abs(ratio) * radius + slip * abs(u) + cost_error + _TINY
        step, u, radius = _disc(*terms, ratio * u, spread)
        # A negative radius means that rounding let the disc reach the pole.
        radius = abs(radius) / (radius >= 0) + mark_error * abs(step / terms[1])
        cut = cut * abs(ratio) * radius / spread
        if q <= start:
            value, share = value * step, share + radius / abs(step) + 2 * _ROUNDING
    return value, share / (1 - share) / (share < 0.5), start * cut / abs(step)
