"""The root of g = f(g) that iteration from 0 reaches, by the secant method.

Where f is increasing and convex, as a generating function is, secant steps from 0 and f(0) rise
to the least root and never pass it. For complex parameters a step that would leave the unit
disc is replaced by the plain step g -> f(g), which stays inside.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx

from busysym.numeric.arb.values import UNKNOWN


def ball_root(f: Callable[[acb], acb]) -> acb:
    """A ball round the root, at the working precision."""

    def gap(g: acb) -> acb:
        return f(g) - g

    before, gap_before = acb(0), gap(acb(0))
    if gap_before.is_zero():
        return gap_before
    if not gap_before.is_finite():
        # f may be 0/0 just there, as for a uniform time in an mgf at the arrival rate.
        before = acb(-(2.0**-10))
        if not (gap_before := gap(before)).is_finite():
            return gap_before
    is_real = gap_before.imag.is_zero()
    if is_real and (near_one := _root_at_one(gap)) is not None:
        return near_one
    g, slope = (before + gap_before).mid(), acb(-1)
    # Towards a double root each step gains only 0.69 bits.
    for _ in range(100 + ctx.prec):
        gap_here = gap(g)
        if not gap_here.is_finite():
            return UNKNOWN
        change = gap_here - gap_before
        # A slope needs a few right bits; without them the gap is down to its own noise.
        if change.rel_accuracy_bits() > 4 and not change.is_zero():
            slope = (change / (g - before)).mid()
        elif abs(gap_here.mid()) < 64 * gap_here.rad():
            break
        if gap_here.contains(0):
            break
        step = -gap_here / slope
        if is_real and slope.real > 0 and gap_here.real > 0:
            return UNKNOWN  # f has turned away from the diagonal without meeting it
        if not is_real and abs(g + step) > 1:
            step = gap_here
        before, gap_before, g = g, gap_here, (g + step).mid()
        if g == before:
            break
    return _enclose(gap, g, slope)


def _root_at_one(gap: Callable[[acb], acb]) -> acb | None:
    """The root if it is next to 1, where it may be double and f may be 0/0.

    A convex gap that is positive at 1 - d and not at 1 has its least root between the two.
    """
    at_one = gap(acb(1))
    if at_one.is_finite() and not at_one.contains(0):
        return None
    # At a double root the gap at 1 - d is d², and a 0/0 takes more bits still, so d is tried at
    # a half, a third, ... of the precision.
    for share in (2, 3, 4, 8, 16):
        distance = arb((1, 4 - ctx.prec // share))
        below = gap(acb(1 - distance)).real
        if below < 0 or below > 2 * distance or not distance < 2**-8:
            return None
        if below > 0 and below < 2 * distance:
            return acb(arb(1, distance))
    return None


def _enclose(gap: Callable[[acb], acb], g: acb, slope: acb) -> acb:
    """Widen `g` until the gap is nearly linear across the ball and changes sign inside it."""
    residual = gap(g)
    # 32 Newton steps wide, so that the change across the ball is far above the residual.
    radius = (32 * residual.abs_upper() / abs(slope) + abs(g) * arb((1, 6 - ctx.prec))).upper()
    for _ in range(3):
        up, down = gap(g + radius) - residual, gap(g - radius) - residual
        if abs(up - down) > 4 * abs(up + down) and abs(up - down) > 8 * abs(residual):
            error = arb(0, radius)
            is_real = g.imag.is_zero() and up.imag.is_zero() and down.imag.is_zero()
            return g + acb(error, 0 if is_real else error)
        radius *= 64
    return UNKNOWN


def array_root(f: Callable[[Any], tuple[Any, Any]], start: Any) -> tuple[Any, Any]:
    """Roots and their errors at many points. f gives values and errors; `start` is all zeros."""
    import numpy as np

    before, (g, noise) = start, f(start)
    gap_before, slope = g, np.full(g.shape, -1.0)
    is_moving = np.ones(g.shape, bool)
    # Enough for a root at which the slope is 1e-4; the points that still move go to Arb.
    for _ in range(60):
        image, noise = f(g)
        gap = image - g
        change = gap - gap_before
        # A slope from two points that are too close would be noise.
        slope = np.where(is_moving & (np.abs(change) > 64 * noise), change / (g - before), slope)
        is_moving &= np.abs(gap) > noise / 4 + 2.0**-53 * np.abs(g)
        if not is_moving.any():
            break
        after = g - gap / slope
        after = np.where(np.abs(after) > 1, image, after)
        before, gap_before, g = g, gap, np.where(is_moving, after, g)
    error = 1.5 * (np.abs(gap) + noise) / np.abs(slope)
    # Next to a double root the slope itself is in doubt.
    return g, np.where(~is_moving & (np.abs(slope) > 1e-4) & (np.abs(1 + slope) < 1), error, np.nan)
