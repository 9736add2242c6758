"""The total waiting in an M/M/1 busy period, in floats."""

from __future__ import annotations

import numpy as np
from scipy import special

from busysym.numeric.floats.law import Array
from busysym.numeric.floats.times import Time


class TotalWaiting(Time):
    """The total waiting in M/M/1. Its transform is a product of continued fractions.

    The fall from q present to q - 1 has the transform f_q = μ/(λ + μ + (q - 1)s - λ f_(q+1)).
    """

    has_deficit = True

    def __init__(self, rate: float, service_rate: float, initial: int, mass: float) -> None:
        self._rate, self._service_rate, self._initial = rate, service_rate, initial
        self.mass, self.scale = mass, initial**2 / service_rate

    def _logarithm(self, s: Array) -> Array:
        result, waiting = np.full(len(s), np.nan, complex), np.arange(len(s))
        before, depth = self._from_depth(s, 8), 16
        while len(waiting) and depth <= 2**17:
            logs = self._from_depth(s[waiting], depth)
            is_done = np.abs(logs - before) <= 1e-11 * np.abs(logs)
            result[waiting[is_done]] = logs[is_done]
            waiting, before, depth = waiting[~is_done], logs[~is_done], 2 * depth
        return result

    def _from_depth(self, s: Array, depth: int) -> Array:
        rate, mu, top = self._rate, self._service_rate, self._initial + depth
        # u = 1 - f starts as if every level above were like the top one.
        b = mu - rate + top * s
        root = np.sqrt(b * b + 4 * rate * top * s)
        u = np.where(
            b.real > 0,
            2 * top * s / (b + root * np.sign(root.real * b.real + root.imag * b.imag)),
            (root - b) / (2 * rate),
        )
        logs = np.zeros(len(s), complex)
        for q in range(top, 0, -1):
            odds = ((q - 1) * s + rate * u) / mu
            u = odds / (1 + odds)
            if q <= self._initial:
                logs -= special.log1p(odds)
        return logs

    def transform(self, s: Array) -> Array:
        return np.exp(self._logarithm(s))

    def deficit(self, s: Array) -> Array:
        return -np.expm1(self._logarithm(s))

    def density_at_zero(self) -> float:
        rate, mu = self._rate, self._service_rate
        return {1: rate * (mu / (rate + mu)) ** 2, 2: mu**2 / (rate + mu)}.get(self._initial, 0.0)
