"""Kendall's law of the time to extinction, in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

import numpy as np
from scipy import special

from busysym.numeric.floats.law import EPSILON, Array, Estimate, exactly
from busysym.numeric.floats.times import Direct, Time


class Lines(Direct):
    """The time until `count` lines have all died out, with these rates of birth and death.

    `gap` is deaths less births, with all its digits, and `fractions` gives the transform.
    """

    def __init__(
        self, fractions: Time, births: float, deaths: float, gap: float, count: int
    ) -> None:
        self._fractions, self._rates, self._count = fractions, (births, deaths, gap), count
        self.mass, self.scale, self.has_complement = fractions.mass, fractions.scale, True
        self.decay = max(gap, 0.0)

    def transform(self, s: Array) -> Array:
        return self._fractions.transform(s)

    def complement(self, s: Array) -> Array:
        return self._fractions.complement(s)

    def _logs(self, t: Array) -> tuple[Array, Array, Array]:
        """The logs of the cdf, the tail and the density of one line."""
        births, deaths, gap = self._rates
        fall, span = -abs(gap) * t, t * special.exprel(-abs(gap) * t)
        # In overload everything is divided by the exponential, which then rises.
        bottom = np.log1p(min(births, deaths) * span)
        ended, alive = np.log(deaths * span) - bottom, fall * (gap > 0) - bottom
        ended = np.where(alive < -1, np.log1p(-np.exp(alive)), ended)
        return ended, alive, np.log(deaths) + fall - 2 * bottom

    def _cdf(self, t: Array) -> Estimate:
        return exactly(self._count * self._logs(t)[0]).exp()

    def _sf(self, t: Array) -> Estimate:
        return self._log_sf(t).exp()

    def _log_sf(self, t: Array) -> Estimate:
        ended, alive, _ = self._logs(t)
        whole = np.log(-np.expm1(self._count * ended))
        return exactly(np.where(alive < np.log(EPSILON**2), np.log(self._count) + alive, whole))

    def _density(self, t: Array) -> Estimate:
        return self._log_density(t).exp()

    def _log_density(self, t: Array) -> Estimate:
        ended, _, density = self._logs(t)
        others = (self._count - 1) * ended if self._count > 1 else 0
        return exactly(np.log(self._count) + others + density)
