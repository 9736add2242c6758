"""Where a statistic of independent values falls, except with a given chance on each side."""

from __future__ import annotations

import math

from scipy import special, stats

# Past this skewness of the mean, a fitted law puts its skew so far out that its quantiles shrink.
_MAX_SKEW = 10


def mean_interval(
    mean: float, variance: float, skewness: float, size: int, tail: float
) -> tuple[float, float]:
    """For the mean of `size` values that are not negative. `skewness` may be infinite.

    The moments are the model's own: a skewed sample's variance is too small just when its mean is.
    """
    error, skew = math.sqrt(variance / size), skewness / math.sqrt(size)
    return max(0.0, mean - error * _reach(-skew, tail)), mean + error * _reach(skew, tail)


def _reach(skew: float, tail: float) -> float:
    """How many standard errors above its expectation the mean may fall."""
    normal = -float(special.ndtri(tail))
    if skew < 1e-6:  # the short side, where the normal quantile is on the safe side
        return normal
    if skew > _MAX_SKEW:
        return math.sqrt(1 / tail - 1)  # Cantelli's inequality
    # The further of two laws with these three moments: a gamma and a lognormal.
    spread = 2 * math.sinh(math.asinh(skew / 2) / 3)
    sigma = math.sqrt(math.log1p(spread**2))
    lognormal = math.expm1(sigma * normal - sigma**2 / 2) / spread
    return max(normal, lognormal, float(stats.pearson3.isf(tail, skew)))


def share_interval(least: float, most: float, size: int, tail: float) -> tuple[float, float]:
    """For the share of `size` trials that succeed, each with a chance from `least` to `most`."""
    low, high = stats.binom.ppf(tail, size, least), stats.binom.isf(tail, size, most)
    return float(low) / size, float(high) / size
