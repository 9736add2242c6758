"""Arithmetic on tables of probabilities, as power series. Positive terms keep their digits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from busysym.numeric.floats.law import EPSILON, Array, Estimate

TINY = 1e-150  # smaller terms are dropped, so that no product is subnormal
_TRUSTED = 1e-130  # above this, what was dropped is below rounding
_DIRECT = 2e7  # multiplications, beyond which a convolution is done by FFT
_MOST_POWERS = 64  # that a composition keeps in memory


class Window(NamedTuple):
    """Coefficients from z^start on, each with an absolute error of about `noise`."""

    start: int
    terms: Array
    noise: float = 0.0

    def times(self, other: Window, count: int) -> Window:
        """The product, up to z^(count - 1)."""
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
        return trimmed(terms[: max(count - start, 1)], start, noise)

    def power(self, exponent: int, count: int) -> Window:
        if exponent < 2:
            return self if exponent else ONE
        half = self.power(exponent // 2, count)
        return half.times(half.times(self, count) if exponent % 2 else half, count)

    def coefficient(self, other: Window, index: int) -> float:
        """One coefficient of the product."""
        index -= self.start + other.start
        first, last = max(0, index - len(other.terms) + 1), min(index, len(self.terms) - 1)
        if first > last:
            return 0.0
        return self.terms[first : last + 1] @ other.terms[index - last : index - first + 1][::-1]

    def dense(self, count: int) -> Array:
        """The first `count` coefficients, from z^0 on."""
        result, terms = np.zeros(count), self.terms[: max(count - self.start, 0)]
        result[self.start : self.start + len(terms)] = terms
        return result


ONE = Window(0, np.ones(1))


def trimmed(terms: Array, start: int = 0, noise: float = 0.0) -> Window:
    """The coefficients `terms`, without the negligible ones at either end."""
    kept = np.flatnonzero(np.abs(terms) > TINY)
    if not len(kept):
        return Window(start, np.zeros(1), noise)
    return Window(start + int(kept[0]), terms[kept[0] : kept[-1] + 1], noise)


def absolute_errors(table: Estimate) -> Array:
    """The part of each error that is more than rounding in proportion to the value."""
    # A probability that comes from its log has the rounding of that log.
    ulps = 64 - 4 * np.log(np.maximum(table.value, TINY**2))
    return np.maximum(table.error - ulps * EPSILON * table.value, 0)


def convolved(a: Estimate, b: Estimate) -> Estimate:
    """The table of the sum of two independent counts, from two tables of one length."""
    count = len(a.value)
    product = _window(a).times(_window(b), count)
    return _table(product.dense(count), product.noise)


def composed(outer: Estimate, inner: Estimate) -> Estimate:
    """The table of a sum of `inner` counts, never 0, whose number has the table `outer`.

    It is Horner's rule in a power of `inner`, which takes twice the root of the number of products
    (Paterson and Stockmeyer, 1973).
    """
    count, base = len(inner.value), _window(inner)
    weights = trimmed(outer.value).dense(len(outer.value))
    weights = weights[: np.flatnonzero(np.append(True, weights))[-1] + 1]
    powers = [ONE]
    for _ in range(min(math.isqrt(len(weights)), _MOST_POWERS)):
        powers.append(powers[-1].times(base, count))
    stride, matrix = powers.pop(), np.array([power.dense(count) for power in powers])
    total, noise = np.zeros(count), 0.0
    for first in reversed(range(0, len(weights), len(powers))):
        own = weights[first : first + len(powers)]
        later = trimmed(total).times(stride._replace(noise=0.0), count)
        noise += later.noise + stride.noise * total.sum() + powers[-1].noise * own.sum()
        total = later.dense(count) + own @ matrix[: len(own)]
    return _table(total, noise + absolute_errors(outer).max())


def _window(table: Estimate) -> Window:
    return trimmed(table.value, 0, absolute_errors(table).max())


def _table(values: Array, noise: float) -> Estimate:
    values = np.where(values > _TRUSTED, values, 0)
    return Estimate(values, 32 * EPSILON * values + (noise if noise > _TRUSTED else 0))
