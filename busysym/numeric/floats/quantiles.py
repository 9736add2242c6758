"""The least point at which a rising function reaches a level, for many levels at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

_OCTAVES = 1100  # the range of floats
_SHARED = 4096  # with more levels than this, one table starts them all


def search(
    rising: Callable[[Any], Any], levels: Any, low: float, scale: float, is_whole: bool
) -> Any:
    """The least x >= `low` with rising(x) >= level, or inf. Jumps and flats are found exactly.

    Only the sign of rising(x) - level moves the bracket, so noise and jumps cannot mislead it. Two
    steps of false position alternate with one of bisection, which bounds the work as in Dekker's
    method.
    """
    if not len(levels):
        return levels
    grid, values = _table(rising, levels, low, max(scale, 1) if is_whole else scale, is_whole)
    place = np.searchsorted(values, levels)
    result = np.append(grid, np.inf)[place]
    active = np.flatnonzero((place > 0) & (place < len(grid)))
    place, levels = place[active], levels[active]
    a, b, under, over = grid[place - 1], grid[place], values[place - 1], values[place]
    turn = 0
    while len(active):
        middle = np.floor((a + b) / 2) if is_whole else (a + b) / 2
        x = middle
        if not is_whole and turn % 3 < 2:
            # Aim just past the root of the chord, on alternate sides, to close in from both.
            share = (levels - under) / (over - under)
            margin = (b - a) / (b - low) / 4 * (-1) ** (turn % 3)
            aimed = a + (b - a) * (share + margin * np.minimum(share, 1 - share))
            aimed += np.spacing(b) * 8 * (-1) ** (turn % 3)
            x = np.where((aimed > a) & (aimed < b), aimed, middle)
        is_open = (middle > a) & (middle < b)
        result[active[~is_open]] = b[~is_open]
        active, a, b, x, under, over, levels = (
            column[is_open] for column in (active, a, b, x, under, over, levels)
        )
        # Levels that fall in one step share their points.
        distinct, index = np.unique(x, return_inverse=True)
        value = rising(distinct)[index]
        reached = value >= levels
        a, under = np.where(reached, a, x), np.where(reached, under, value)
        b, over = np.where(reached, x, b), np.where(reached, value, over)
        turn += 1
    return result


def _table(
    rising: Callable[[Any], Any], levels: Any, low: float, scale: float, is_whole: bool
) -> tuple[Any, Any]:
    """Points from `low` that bracket every level, and the function there."""

    def point(octave: float) -> Any:
        # Round times are where the kinks are, and those are costly.
        step = scale * np.exp2(octave)
        return np.floor(low + step) if is_whole else low + step * np.pi / 4

    known = {low: rising(np.array([low]))[0]}
    above_start = levels[levels > known[low]]
    for direction in (1, -1) if len(above_start) else ():
        octave = 0
        while abs(octave) < _OCTAVES and low < (x := point(octave)) < np.inf:
            known[x] = value = rising(np.array([x]))[0]
            if value >= above_start.max() if direction > 0 else value < above_start.min():
                break
            octave += direction * (1 + abs(octave) // 32)
    grid = np.array(sorted(known))
    values = np.array([known[x] for x in grid])
    if len(levels) > _SHARED:
        fine = np.interp(np.arange(0, len(grid) - 1, 1 / 256), np.arange(len(grid)), grid)
        grid = np.union1d(grid, np.floor(fine) if is_whole else fine)
        values = rising(grid)
    return grid, np.maximum.accumulate(values)
