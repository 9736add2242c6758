"""The idle time and the cycle in floats, when the server takes vacations T until somebody is there.

Each is some vacations in which nobody comes, and then a time X that begins with one in which
somebody does. For the idle time X is that vacation, and for the cycle it is its delay cycle. So

    E[exp(-s total)] = (X(s) - T(s + λ))/(1 - T(s + λ)),

where X(s) is the transform of such a time whether or not anybody comes.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from busysym.numeric.floats.law import Array, Estimate, in_blocks
from busysym.numeric.floats.times import Time, repeated
from busysym.processes.branching.atomic import (
    TOTALS,
    Atomic,
    Table,
    TooManyAtoms,
    joined,
    powers,
    undisturbed,
)


class UntilArrival(Time):
    """The total, from the laws of T and X. `mass` is the probability that it is finite."""

    def __init__(self, rate: float, vacation: Time, last: Time) -> None:
        self._rate, self._vacation, self._last = rate, vacation, last
        share = vacation.complement(np.array([rate + 0j]))[0].real
        self.mass, self.parts = 1 - (1 - last.mass) / share, [vacation, *last.parts]
        self.low, self.scale = vacation.low, max(vacation.scale / share, last.scale)
        self.has_complement = vacation.has_complement and last.has_complement

    @cached_property
    def kinks(self) -> Array:
        return repeated(np.union1d(self._vacation.kinks, self._last.kinks[:40]))

    @property
    def decay(self) -> float:  # type: ignore[override]
        # There is a pole at -λ, unless X is singular sooner.
        return min(0.999999 * self._rate, self._last.decay)

    def _roughness(self, t: Array) -> Array:
        return self._last._roughness(t)

    def transform(self, s: Array) -> Array:
        quiet = self._vacation.transform(s + self._rate)
        return (self._last.transform(s) - quiet) / self._vacation.complement(s + self._rate)

    def complement(self, s: Array) -> Array:
        return self._last.complement(s) / self._vacation.complement(s + self._rate)

    def density_at_zero(self) -> float:
        # The two terms of the transform cancel, and a vacation too short for an arrival is skipped.
        return 0.0


class AtomicUntilArrival(Atomic):
    """Its atoms, from those of T and of X."""

    def __init__(self, rate: float, vacation: Atomic, last: Atomic) -> None:
        super().__init__(UntilArrival(rate, vacation, last), last.lengths, None)
        self._quiet, self._last = undisturbed(vacation, rate), last

    def _by_listing(self, end: float) -> Table:
        """With Q the sum of the quiet vacations, the law is Q * X less all of Q but its start."""
        quiet = joined(powers(self._quiet.points(end), end), end)
        if len(quiet[0]) > TOTALS // 32:
            raise TooManyAtoms

        def block(t: Array) -> Array:
            # The difference of two floats may fall just short of the atom that it means.
            left = np.subtract.outer(t * (1 + 1e-15), quiet[0])
            value, error = (x.reshape(left.shape) for x in self._last.cdf(left.ravel()))
            return np.stack([1 + (value - (left >= 0)) @ quiet[1], (error + 2e-16) @ quiet[1]], 1)

        return lambda t: Estimate(*in_blocks(block, t, len(quiet[0])).T)
