"""The transform of the busy period as a continued fraction, in balls and in floats."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import acb, arb, ctx

from busysym.errors import InputError
from busysym.numeric import working_precision
from busysym.numeric.arb.values import widen
from busysym.processes.levels.functions import OverLevels

_FLOAT_LEVELS = 2**13
_ROUNDING = 2.0**-51


class LevelFraction(OverLevels):
    """`LevelFraction(rule, load, r, time, z)` is E[z^N exp(-sU)], where `time` is s/μ.

    It is φ_1 ... φ_r, with the continued fraction φ_q = z/(1 + time + load rule(q)(1 - φ_(q+1))).
    Every φ lies in the unit disc, whose image under the first levels bounds the value, so
    nothing is assumed about the rest.
    """

    def ball(self, *inputs: acb) -> acb:
        load, time, z = inputs[:3]
        if time.real < 0 or abs(z) > 1:
            raise InputError(
                f"s/service_rate is {time.str(6, radius=False)} and z is {z.str(6, radius=False)}, "
                "where the transform may diverge; give Re s >= 0 and |z| <= 1"
            )

        before = 0
        for found, is_full, is_last in self._cuts(self._chances(inputs[3:])):
            value, u, radius = acb(1), acb(1), arb(1)
            for q in range(len(found), 0, -1):
                ratio = load * found[q - 1]
                fall, u, radius = _step(time, z, ratio * u, (abs(ratio) * radius).upper())
                if q <= self.args[2].p:
                    value *= widen(fall, radius)
                # Arb's rectangles would grow at each level, where the disc shrinks.
                u, radius = u.mid(), radius + u.rad()
            bits = value.rel_accuracy_bits()
            is_settled = bits > ctx.prec - 16 or ctx.prec // 2 < bits < before + 2
            if is_full or is_last or is_settled or not value.is_finite():
                break
            before = bits
        return value

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        if not len(values[0]) or any(np.iscomplexobj(x) or np.ptp(x) != 0 for x in values[3:]):
            return None
        (load, time, z), start = values[:3], int(self.args[2])
        result = np.zeros(len(load), np.result_type(load, time, z))
        bound = np.full(len(load), np.nan)
        unsettled = np.flatnonzero((time.real >= 0) & (abs(z) <= 1) & (load.real > 0))
        with working_precision(80), np.errstate(all="ignore"):
            pairs = zip(values[3:], errors[3:], strict=True)
            chances = self._chances([arb(float(x[0]), float(e.max())) for x, e in pairs])
            for found, is_full, is_last in self._cuts(chances):
                given = [
                    (x[unsettled], e[unsettled])
                    for x, e in zip(values[:3], errors[:3], strict=True)
                ]
                result[unsettled], share, rest = _in_floats(found, start, given)
                bound[unsettled] = share * abs(result[unsettled])
                unsettled = unsettled[rest > _ROUNDING / 16]
                if is_full or is_last or not len(unsettled) or len(found) > _FLOAT_LEVELS:
                    break
        return result, bound


def _step(time: Any, z: Any, pull: Any, spread: Any) -> tuple[Any, Any, Any]:
    """The disc that z/(1 + time + x) fills when x is within `spread` of `pull`.

    The results are its centre, 1 minus its centre without cancellation, and its radius.
    """
    divisor = 1 + time + pull
    size, fall = abs(divisor), z / divisor
    scale = spread / ((size - spread) * (size + spread))
    shift = fall * (scale * spread)
    return fall + shift, (time + (1 - z) + pull) / divisor - shift, abs(z) * scale


def _in_floats(chances: list[acb], start: int, given: list[Any]) -> tuple[Any, Any, Any]:
    """The values, their relative errors, and the part of those that more levels would remove."""
    (load, load_error), (time, time_error), (z, z_error) = given
    value, u, radius, cut, share = 1.0, 1.0, 1.0, 1.0, 0.0
    own_error = time_error + _ROUNDING * (abs(time) + abs(1 - z))
    for q in range(len(chances), 0, -1):
        chance, doubt = float(chances[q - 1].real), float(chances[q - 1].rad())
        ratio = load * chance
        slip = (load_error * chance + abs(load) * doubt + _ROUNDING * abs(ratio)) * abs(u)
        spread = abs(ratio) * radius + slip + own_error
        fall, u, radius = _step(time, z, ratio * u, spread)
        # A negative radius means that rounding let the disc reach the pole.
        radius = abs(radius) / (radius >= 0) + z_error * abs(fall / z)
        cut = cut * abs(ratio) * radius / spread
        if q <= start:
            value, share = value * fall, share + radius / abs(fall) + 2 * _ROUNDING
    return value, share / (1 - share) / (share < 0.5), start * cut / abs(fall)
