"""The total waiting and the area in floats, when every time is exponential.

With q present, the measure grows at the rate c_q, which is q - 1 or q. Batches of size k come with
the probability x_k, and the fall from q to q - 1 has the transform

    f_q = μ/(μ + c_q s + λ - λ Σ_k x_k f_(q+1) ... f_(q+k)).

This continued fraction is evaluated from the top down, from twice the depth until it has settled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from busysym.numeric.floats.atoms import Atoms
from busysym.numeric.floats.law import Array
from busysym.numeric.floats.times import Time
from busysym.processes.branching.duration import root_complement

_DEEPEST = 2**17  # levels times the largest batch


class Lead(NamedTuple):
    """An exponential time before the ordinary services. `present` more add to the measure in it."""

    rate: float
    present: int


class Occupancy(Time):
    """The integral of the number present, less `spared` while an ordinary service runs.

    `batch` and `present` are the probabilities of 1, 2, ... in a batch, and of `least`,
    `least` + 1, ... ordinary customers at the start. `job` is the time to serve a batch.
    """

    has_complement = True

    def __init__(
        self,
        rates: tuple[float, float],
        job: Time,
        batch: Array,
        least: int,
        present: Array,
        lead: Lead | None,
        spared: int,
        mass: float,
    ) -> None:
        (self._rate, self._mu), self._job, self._batch = rates, job, batch
        self._least, self._present, self._lead, self._spared = least, present, lead, spared
        mean = max(least + present @ np.arange(len(present)), 1)
        self.mass, self.scale = mass, mean**2 / self._mu + (mean / lead.rate if lead else 0)
        # The transform is a series in 1/s, whose first two terms a complex step gives.
        step = 1e-20 * self.scale
        with np.errstate(all="ignore"):
            far = self._from_depth(np.array([1 / self.scale - 1j / step]), 8, False)[0]
        self._at_zero = far.imag / step if abs(far.imag) > 1e-35 else 0.0
        if far.real > 1e-35:
            self.atoms = Atoms([0.0], [far.real], far.real)

    def transform(self, s: Array) -> Array:
        return self._settled(s, False)

    def complement(self, s: Array) -> Array:
        return self._settled(s, True)

    def density_at_zero(self) -> float:
        return self._at_zero

    def _settled(self, s: Array, is_complement: bool) -> Array:
        result, waiting = np.full(len(s), np.nan, complex), np.arange(len(s))
        before, depth = self._from_depth(s, 8, is_complement), 16
        while len(waiting) and depth * len(self._batch) ** 0.5 <= _DEEPEST:
            found = self._from_depth(s[waiting], depth, is_complement)
            is_done = np.abs(found - before) <= 1e-11 * np.abs(found)
            result[waiting[is_done]] = found[is_done]
            waiting, before, depth = waiting[~is_done], found[~is_done], 2 * depth
        return result

    def _from_depth(self, s: Array, depth: int, is_complement: bool) -> Array:
        """The transform or 1 less it. Each is built on its own, so that neither cancels."""
        rate, mu, batch, lead = self._rate, self._mu, self._batch, self._lead
        times = _both_fail if is_complement else np.multiply
        top = self._least + len(self._present) - 1 + depth + len(batch) - 1
        # The fraction starts as if every level above were like the top one.
        odds = (top * s + rate * root_complement(self._job.complement, rate, top * s)) / mu
        u = odds / (1 + odds)
        fall = u if is_complement else 1 / (1 + odds)
        # Row k is about the way back to this level from k + 1 above it: 1 less its transform,
        # and the same way from within the lead.
        back, led = (np.tile(x, (len(batch), 1)) for x in (u, fall))
        total = np.zeros(len(s), complex)
        for q in range(top, -1, -1):
            here = float(not is_complement)
            if lead is not None:
                cost = (q + lead.present) * s
                here = cost if is_complement else lead.rate
                here = (here + rate * (batch @ led)) / (lead.rate + rate + cost)
            if 0 <= q - self._least < len(self._present):
                total = total + self._present[q - self._least] * here
            if not q:
                break
            odds = ((q - self._spared) * s + rate * (batch @ back)) / mu
            u = odds / (1 + odds)
            fall = u if is_complement else 1 / (1 + odds)
            back[1:], back[0] = _both_fail(back[:-1], u), u
            if lead is not None:
                led[1:], led[0] = times(led[:-1], fall), times(here, fall)
            if q - self._least < len(self._present):
                share = self._present[max(q - self._least, 0) :].sum()
                total = total + fall * (share - total) if is_complement else total * fall
        return total


def _both_fail(a: Array, b: Array) -> Array:
    """1 - (1 - a)(1 - b)."""
    return a + b - a * b
