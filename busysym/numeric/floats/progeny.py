"""The total size of a branching process: P(N = n) = (r/n) [z^(n - r)] A(z)^n, from r founders.

A is the generating function of the offspring. Its powers are convolutions of positive terms, so
every chance keeps its relative accuracy. A is first tilted to centre them on the coefficients that
are wanted, which keeps those from underflowing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from busysym.numeric.floats.counts import Count
from busysym.numeric.floats.law import EPSILON, Array, Estimate

_TINY = 1e-150  # smaller terms are dropped, so that no product is subnormal
_DIRECT = 2e7  # multiplications, beyond which a convolution is done by FFT


class _Series(NamedTuple):
    """Coefficients from z^start on, each with an absolute error of about `noise`."""

    start: int
    terms: Array
    noise: float

    def times(self, other: _Series, count: int) -> _Series:
        start, noise = self.start + other.start, self.noise + other.noise
        a, b = (x.terms[: max(count - start, 1)] for x in (self, other))
        if len(a) * len(b) <= _DIRECT:
            terms = np.convolve(a, b)
        else:
            size = fft.next_fast_len(len(a) + len(b), real=True)
            terms = fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)
            # Rounding is white, so it grows as a root of the number of steps.
            rounding = EPSILON * np.linalg.norm(a) * np.linalg.norm(b) / math.sqrt(size) * 8
            noise = math.hypot(self.noise, other.noise, rounding)
        terms = terms[: max(count - start, 1)]
        kept = np.flatnonzero(np.abs(terms) > _TINY)
        if not len(kept):
            return _Series(start, np.zeros(1), noise)
        return _Series(start + kept[0], terms[kept[0] : kept[-1] + 1], noise)

    def power(self, exponent: int, count: int) -> _Series:
        if exponent == 1:
            return self
        half = self.power(exponent // 2, count)
        return half.times(half.times(self, count) if exponent % 2 else half, count)

    def coefficient(self, other: _Series, index: int) -> float:
        """One coefficient of the product."""
        index -= self.start + other.start
        first, last = max(0, index - len(other.terms) + 1), min(index, len(self.terms) - 1)
        if first > last:
            return 0.0
        return self.terms[first : last + 1] @ other.terms[index - last : index - first + 1][::-1]


class Progeny(Count):
    """`offspring(count)` gives the chances of 0, 1, ..., count - 1 children."""

    def __init__(self, offspring: Callable[[int], Estimate], founders: int, mass: float) -> None:
        self._offspring, self.low, self.mass = offspring, float(founders), mass

    def _block(self, start: int, stop: int) -> Estimate:
        chances, errors = self._offspring(stop)
        # Errors that are not in proportion to the chances would be blown up by a tilt.
        floor = np.maximum(errors - 64 * EPSILON * chances, 0)
        logs, k = np.log(np.where(chances > errors, chances, 0)), np.arange(stop)
        middle = (start + stop) / 2
        tilt = _tilt(logs, middle / (middle + self.low))
        while (
            tilt > 1e-9 and not floor @ np.exp(np.minimum(tilt * k, 700)) <= 4 * floor.sum() + 1e-15
        ):
            tilt *= 0.8
        norm = special.logsumexp(logs + tilt * k)
        one = _Series(0, np.ones(1), 0.0)
        base = _Series(0, np.nan_to_num(np.exp(logs + tilt * k - norm)), 0.0).times(one, stop)
        # A^n is a giant step times a baby step, which takes a root of the number of products.
        babies = [one]
        for _ in range(min(math.isqrt(stop - start), 128)):
            babies.append(babies[-1].times(base, stop))
        stride, giant = babies.pop(), base.power(int(self.low) + start, stop)
        value, noise = np.empty((2, stop - start))
        for i in range(stop - start):
            if i and i % len(babies) == 0:
                giant = giant.times(stride, stop)
            baby = babies[i % len(babies)]
            value[i], noise[i] = giant.coefficient(baby, start + i), giant.noise + baby.noise
        m, value = k[start:], np.maximum(value, 0)
        n = m + self.low
        lost = np.cumsum(np.exp(np.log(floor) + tilt * k - norm))[start:]
        rounding = n * EPSILON * (2 + abs(tilt) + abs(norm))
        error = value * rounding + noise + n * (lost / np.sqrt(n) + _TINY)
        scale = np.log(self.low / n) + n * norm - m * tilt
        return Estimate(np.log(value) + scale, np.log(error) + scale)


def _tilt(logs: Array, mean: float) -> float:
    """The x for which chances in proportion to exp(logs[k] + k x) have about this mean."""
    low, high, k = -700.0, 700.0, np.arange(len(logs))
    for _ in range(36):
        x = (low + high) / 2
        weights = np.exp((tilted := logs + k * x) - tilted.max())
        low, high = (x, high) if weights @ k < mean * weights.sum() else (low, x)
    return x
