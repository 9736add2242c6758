"""A function from its Laplace transform, by a damped Fourier series under a smooth window.

The trapezoidal rule on the line Re s = a > 0 gives the Fourier series of exp(-at) f(t), repeated
with a period P. All t in one octave share a line and a period, so one FFT serves them all. The
window makes the series converge fast at every t that is not next to a jump or a kink, and the
number of terms doubles until the sum has settled at that t. Next to a known kink the function is
continued from its own side by a polynomial.

Sources: Abate and Whitt (1992), The Fourier-series method for inverting transforms of probability
distributions, Queueing Systems 10, for the series and its error from later periods. They speed it
up by Euler's summation; the window here is the erfc form of that, from Boyd (1996), The erfc-log
filter and the asymptotics of the Euler and Vandeven sequence accelerations.
Weak points: kinks that are not known or lie close together, and tails far below the function's
size, which the caller must tilt.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, special

from busysym.numeric.floats.law import EPSILON, Array, Estimate, Transform, in_blocks

_PERIOD = 6  # in units of the octave's end
_DAMPING = 33  # a P: later periods come in at exp(-33), and rounding grows by exp(33/6)
_FEWEST = 256  # terms; enough to keep out the jump at 0
_GRID = 12  # points of the FFT for each term
_STENCIL = np.arange(-5, 7)  # at that many points to a term, twelve give the digits of a double
_BARYCENTRIC = special.binom(11, np.arange(12)) * (-1.0) ** np.arange(12)
_GOAL = 2e-12  # some forty times the rounding that the damping leaves
_MARGIN = 1 / 40  # the share of a fitted range, next to the kink, that is not sampled
_DEGREE = 15  # of that fit; a higher one would magnify rounding across the margin


class Inverse:
    """The function of t > 0 whose Laplace transform is `transform`, continuous from the right.

    Errors are judged against `size`, or the function's own value if that is larger.
    `frequency(t)` is a frequency that the series must pass before it can be believed at t, and
    `roughness(t)` says by how much the transform magnifies rounding there.
    """

    def __init__(
        self,
        transform: Transform,
        kinks: Array = (),
        size: float = 1.0,
        frequency: Callable[[float], float] = lambda t: 0.0,
        doublings: int = 10,
        is_continuous: bool = False,
        roughness: Callable[[float], float] = lambda t: 1.0,
    ) -> None:
        self._transform, self._size, self._frequency = transform, size, frequency
        self._doublings, self._is_continuous = doublings, is_continuous
        self._roughness = roughness
        self._kinks = np.union1d([0.0], kinks)
        self._aliases: dict[int, float] = {}
        self._terms: dict[int, Array] = {}
        self._grids: dict[tuple[int, int], tuple[Array, Array, float]] = {}
        self._fits: dict[tuple[float, float], tuple[Array, float]] = {}

    def __call__(self, t: Array) -> Estimate:
        if len(self._kinks) == 1:
            return self._series(t, self._doublings)
        found = self._series(t, 3)
        for method in (self._beside_kinks, lambda t: self._series(t, self._doublings)):
            doubtful = ~(found.error <= 50 * _GOAL * np.maximum(self._size, np.abs(found.value)))
            found = found.redone(doubtful, t, method)
        return found

    def _series(self, t: Array, doublings: int) -> Estimate:
        result = np.array([np.zeros(len(t)), np.full(len(t), np.inf)])
        octaves = np.ceil(np.log2(np.clip(t, 1e-290, 1e290))).astype(int)
        self._extend(distinct := np.unique(octaves).tolist(), 2 * _FEWEST)
        for octave in distinct:
            here, end = octaves == octave, 2.0**octave
            needed = 4 * self._frequency(end / 2) * _PERIOD * end / (2 * np.pi) / _FEWEST
            first = max(1, math.ceil(math.log2(max(needed, 1))))
            share = np.clip(t[here] / end, 0.5, 1)
            if first <= doublings:
                result[:, here] = self._settled(octave, share, range(first, doublings + 1))
            elif doublings == self._doublings:
                result[:, here] = self._unresolved(octave, share)
        result[1] += np.where(t < 1e-290, np.abs(result[0]), 0)
        return Estimate(*result)

    def _settled(self, octave: int, share: Array, levels: range) -> Estimate:
        """Double the terms until each point has settled, or the levels run out."""
        found = Estimate(np.zeros(len(share)), np.zeros(len(share)))
        waiting, sums, before = np.arange(len(share)), np.zeros((0, len(share))), 0.0
        for level in levels:
            value, change, noise = self._read(octave, level, share[waiting])
            sums, best, doubt = np.vstack([sums[-3:], value]), value, change
            if self._is_continuous and len(sums) == 4:
                # At a bend itself the error halves with each level, so it can be taken away.
                limits = 2 * sums[1:] - sums[:-1]
                gap = np.abs(np.diff(limits, axis=0)).max(axis=0) / 3
                is_bend = (gap < change / 100) & (change < 0.7 * before)
                best, doubt = np.where(is_bend, limits[-1], value), np.where(is_bend, gap, change)
            found.value[waiting], found.error[waiting] = best, 3 * doubt + noise
            # Long series are costly, and settle for a digit less.
            goal = _GOAL * (1 if level < 4 else 12) * np.maximum(self._size, np.abs(best))
            going = doubt > np.maximum(goal, 4 * noise * self._roughness(2.0**octave))
            if not going.any():
                break
            waiting, sums, before = waiting[going], sums[:, going], change[going]
        return found

    def _unresolved(self, octave: int, share: Array) -> Estimate:
        """Ripples too fine for the series: they are no larger than the change over one of them."""
        end = 2.0**octave
        value, change, noise = self._read(octave, 4, share)
        other = self._read(octave, 4, share + np.where(share > 0.75, -1e-3, 1e-3))[0]
        period = 2 * np.pi / self._frequency(end / 2)
        return Estimate(value, change + noise + 8 * np.abs(other - value) * period / (1e-3 * end))

    def _read(self, octave: int, level: int, share: Array) -> tuple[Array, Array, Array]:
        """The sum at t = share 2^octave, its change since the level before, and its noise."""
        values, changes, noise = self._grid(octave, level)
        place = (share - 0.5) * (_GRID * _FEWEST << level) / _PERIOD + 2 * _GRID
        growth = np.exp(_DAMPING / _PERIOD * (share - 1))
        return (
            interpolate(values, place),
            changes[place.astype(int)],
            noise * growth + self._aliases[octave],
        )

    def _extend(self, octaves: list[int], count: int) -> None:
        """Bring each octave's series to `count` terms, with one call of the transform."""
        known = {octave: self._terms.get(octave, np.zeros(0, complex)) for octave in octaves}
        # The last point is nearer to 0, where the transform bounds the later periods.
        points = {
            octave: np.append(_DAMPING + 2j * np.pi * np.arange(len(terms), count), 3)
            for octave, terms in known.items()
            if len(terms) < count
        }
        if not points:
            return
        s = np.concatenate([x / (_PERIOD * 2.0**octave) for octave, x in points.items()])
        values = in_blocks(self._transform, s, 32)
        for octave, x in points.items():
            terms, values = values[: len(x)] / (_PERIOD * 2.0**octave), values[len(x) :]
            self._aliases[octave] = 30 * math.exp(-_DAMPING) * abs(terms[-1])
            self._terms[octave] = np.append(known[octave], terms[:-1])

    def _grid(self, octave: int, level: int) -> tuple[Array, Array, float]:
        if (octave, level) not in self._grids:
            self._extend([octave], count := _FEWEST << level)
            known = self._terms[octave]
            size = _GRID * count
            index = np.arange(size // (2 * _PERIOD) - 2 * _GRID, size // _PERIOD + 2 * _GRID + 1)
            values, before = (
                fft.irfft(known[:n] * _window(n), size, norm="forward")[index]
                * np.exp(_DAMPING * index / size)
                for n in (count, count // 2)
            )
            # The change oscillates, so its envelope counts and not its value at one point.
            change = np.abs(values - before)
            for shift in (1, 3, 9):
                wide = np.concatenate([change[:shift], change, change[-shift:]])
                change = np.maximum(change, np.maximum(wide[: -2 * shift], wide[2 * shift :]))
            noise = 4 * EPSILON * math.exp(_DAMPING / _PERIOD) * np.linalg.norm(known[:count])
            self._grids[octave, level] = values, change, noise
        return self._grids[octave, level]

    def _beside_kinks(self, t: Array) -> Estimate:
        found = self._by_fits(t)
        # A fractional power after a kink spoils the fit. Unless the function jumps there, the
        # limit from the left will do at the kink itself.
        stuck = np.isin(t, self._kinks) & (found.error > 50 * _GOAL) & np.isfinite(found.error)
        left = self._by_fits(np.nextafter(t[stuck], 0))
        is_same = (
            np.abs(left.value - found.value[stuck]) < found.error[stuck]
        ) & self._is_continuous
        return found.improved(stuck, Estimate(left.value, np.where(is_same, left.error, np.inf)))

    def _by_fits(self, t: Array) -> Estimate:
        """Values from a polynomial fitted between the nearest kink and the next."""
        found = Estimate(np.zeros(len(t)), np.full(len(t), np.inf))
        kinks = np.append(self._kinks, 2 * max(self._kinks[-1], 1e-300))
        cell = np.clip(np.searchsorted(kinks, t, side="right"), 1, len(kinks) - 1)
        left, right = kinks[cell - 1], kinks[cell]
        is_left = (t - left <= right - t) & (left > 0)
        kink, reach = np.where(is_left, left, right), np.where(is_left, 0.5, -0.5) * (right - left)
        reach = np.clip(reach, -kink / 2, kink / 2)
        for shrink in (1, 4, 16):
            share = (t - kink) / (reach / shrink)
            wanted = (share >= 0) & (share <= 1) & (np.abs(reach) > 2e-2 * shrink * kink)
            wanted &= ~(found.error <= 50 * _GOAL * np.maximum(self._size, np.abs(found.value)))
            for start, length in set(zip(kink[wanted], reach[wanted] / shrink, strict=True)):
                here = wanted & (kink == start) & (reach / shrink == length)
                coefficients, error = self._fit(start, length)
                value = chebyshev.chebval(_mapped(share[here]), coefficients)
                found = found.improved(here, Estimate(value, np.full(here.sum(), error)))
        return found

    def _fit(self, kink: float, length: float) -> tuple[Array, float]:
        if (kink, length) not in self._fits:
            x = chebyshev.chebpts1(4 * _DEGREE)
            share = _MARGIN + (1 - _MARGIN) * (x + 1) / 2
            value, error = self._series(kink + length * share, self._doublings)
            fits = [chebyshev.chebfit(x, np.nan_to_num(value), _DEGREE - i) for i in (0, 2, 4)]
            at_kink = [chebyshev.chebval(_mapped(0.0), fit) for fit in fits]
            gaps = np.abs(np.diff(at_kink))
            # Gaps that shrink slowly mean a fractional power, which is far from its limit.
            factor = 2 if gaps[0] < gaps[1] / 8 or gaps[0] < 10 * error.max() else 50
            self._fits[kink, length] = fits[0], factor * gaps[0] + 2 * error.max()
        return self._fits[kink, length]


def interpolate(values: Array, place: Array) -> Array:
    """A smooth table between its entries, by the polynomial through the twelve nearest."""
    index = np.floor(place).astype(int)
    offset = np.maximum(place - index, 1e-100)
    top, bottom = 0.0, 0.0
    for step, weight in zip(_STENCIL, _BARYCENTRIC, strict=True):
        weight = weight / (offset - step)
        top, bottom = top + weight * values[index + step], bottom + weight
    return top / bottom


def spread(places: Array, weights: Array, count: int) -> Array:
    """`weights` shared among the six nearest of `count` grid points, keeping five moments."""
    kept = places < count
    start = np.maximum(np.floor(places[kept]) - 2, 0)
    offset, result = places[kept] - start, np.zeros(count + 6)
    offset = np.where(np.abs(offset - np.rint(offset)) < 1e-9, np.rint(offset), offset)
    for i in range(6):
        share = math.prod((offset - j) / (i - j) for j in range(6) if j != i)
        result += np.bincount(start.astype(int) + i, share * weights[kept], count + 6)
    return result[:count]


def _mapped(share: Array) -> Array:
    return 2 * (share - _MARGIN) / (1 - _MARGIN) - 1


@cache
def _window(count: int) -> Array:
    """A fall from 1 to 0 over `count` terms. At its ends, erfc(11.6/2) is one rounding error."""
    return special.erfc(11.6 * (np.arange(count) / count - 0.5)) / 2


def coefficients(function: Transform, count: int) -> Estimate:
    """The first `count` Taylor coefficients of a real function that is bounded in the unit disc.

    `function` is given s = -log z. This is the same rule on a circle, where it needs no window
    (Cauchy's integral by the trapezoidal rule, as Abate and Whitt give it for a lattice).
    """
    size = fft.next_fast_len(_PERIOD * count, real=True)
    values = function((_DAMPING + 2j * np.pi * np.arange(size // 2 + 1)) / size)
    growth = np.exp(_DAMPING * np.arange(count) / size)
    result = fft.irfft(values, size)[:count] * growth
    noise = 8 * EPSILON * np.linalg.norm(values) / size * growth
    return Estimate(result, noise + math.exp(-_DAMPING) * np.abs(result[count // 2 :]).max())
