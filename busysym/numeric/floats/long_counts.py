"""A count in floats, far beyond its table."""

from __future__ import annotations

from functools import cached_property, partialmethod

import numpy as np
from scipy import special

from busysym.numeric.floats.counts import Count
from busysym.numeric.floats.law import Array, Estimate, FloatLaw
from busysym.numeric.floats.times import Time

# A count has this many values in its table, and more only where the curve through it is not
# within the relative error `_CURVE_GOAL`.
_TABLED, _CURVE_GOAL = 2**12, 1e-9
_ROUGH = 1e-3  # a relative error past which a probability is not worth giving


class LongCount(Count):
    """A count that may run far beyond any table, as the number served by many servers does.

    Far out its probabilities change slowly, so they lie on a smooth curve whose Laplace transform
    is their generating function at exp(-s). That is inverted as for a time.
    """

    # `transform` is that of the count plus this.
    _shift = 0.0

    def _is_past_table(self, n: Array) -> Array:
        return n - self.low >= _TABLED

    @cached_property
    def _curves(self) -> dict[bool, Time]:
        return {is_summed: _Curve(self, is_summed) for is_summed in (False, True)}

    @cached_property
    def _meets_table(self) -> bool:
        """Whether the curve passes through the end of the table. It cannot see a period."""
        n = self.low + _TABLED - np.arange(1.0, 9)
        table, curve = super()._density(n), self._curves[False]._density(n + self._shift)
        doubt = 4 * (table.error + curve.error) + _CURVE_GOAL * table.value
        return bool((np.abs(table.value - curve.value) <= doubt).all())

    def _by_curve(self, name: str, n: Array) -> Estimate:
        """The method `name`: from the table near the start, and where the curve is in doubt."""
        table, offset = getattr(super(), name), n - self.low
        curve = getattr(self._curves["density" not in name], name)
        result, is_far = np.empty((2, len(n))), self._is_past_table(n)
        for chosen, method, shift in ((~is_far, table, 0), (is_far, curve, self._shift)):
            if chosen.any():
                result[:, chosen] = method(n[chosen] + shift)
        found = Estimate(*result)
        is_doubtful = ~(found.error <= _CURVE_GOAL * (1 if "log" in name else found.value))
        is_tabled = offset + 1 < self._most()
        if "density" in name and not self.decay:
            # With no tilt to lift it, a value may have no digit. Past its limit the table refuses.
            is_tabled |= ~(found.error <= _ROUGH * (1 if "log" in name else found.value))
        return found.redone(is_far & is_doubtful & is_tabled, n, table)

    _cdf = partialmethod(_by_curve, "_cdf")
    _sf = partialmethod(_by_curve, "_sf")
    _log_sf = partialmethod(_by_curve, "_log_sf")
    _density = partialmethod(_by_curve, "_density")
    _log_density = partialmethod(_by_curve, "_log_density")


class _Curve(Time):
    """The curve through the pmf of a count, or with `is_summed` through its cdf and its tail."""

    def __init__(self, count: FloatLaw, is_summed: bool) -> None:
        self._count, self._is_summed = count, is_summed
        self.mass, self.has_complement = count.mass, count.has_complement

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self._count.decay

    def _factor(self, s: Array) -> Array:
        # Whole numbers tell nothing of the frequencies beyond π.
        return np.where(abs(s.imag) < np.pi, -s / special.expm1(-s) if self._is_summed else 1, 0)

    def transform(self, s: Array) -> Array:
        return self._count.transform(s) * self._factor(s)

    def complement(self, s: Array) -> Array:
        return self._count.complement(s) * self._factor(s)
