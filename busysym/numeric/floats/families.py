"""The named families in floats: their functions in closed form, and their complex transforms."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from busysym.numeric.floats.atoms import poisson_mixture
from busysym.numeric.floats.law import Array, Estimate, exactly, gauss_rule, in_blocks
from busysym.numeric.floats.saddle import (
    log_gamma_density,
    log_gamma_tail,
    log_negative_binomial,
    scaled_expint,
)
from busysym.numeric.floats.times import Time

# Chances in each tail, between which a density changes little enough for one Gauss rule.
_LEVELS = np.exp2(-np.concatenate([[1, 2, 3, 4, 6, 8, 12], np.arange(16, 1000, 12)]))


class Family(Time):
    """A time with a density and quantiles in closed form."""

    has_complement = True

    def _log_pdf(self, t: Array) -> Array:
        raise NotImplementedError

    def _log_tail(self, t: Array) -> Array:
        raise NotImplementedError

    def _log_density(self, t: Array) -> Estimate:
        return exactly(self._log_pdf(t))

    def _density(self, t: Array) -> Estimate:
        return exactly(np.exp(self._log_pdf(t)))

    def _log_sf(self, t: Array) -> Estimate:
        return exactly(self._log_tail(t))

    def _sf(self, t: Array) -> Estimate:
        return exactly(np.exp(self._log_tail(t)))

    def _cdf(self, t: Array) -> Estimate:
        return exactly(0.0 - np.expm1(self._log_tail(t)))

    def arrivals(self, rate: float, count: int) -> Estimate:
        # Panels follow the law's own quantiles, the octaves, and the width of a Poisson count.
        below, above = (self.quantile(_LEVELS, upper) for upper in (False, True))
        start = max(below[-1], min(1e-19 / rate, below[0]), 1e-300)
        end = max(min(above[-1], (count + 40 * math.sqrt(count) + 200) / rate), start)
        octaves = start * np.exp2(np.arange(math.log2(end) - math.log2(start)))
        widths = np.arange(1, math.sqrt(rate * end)) ** 2 / rate
        ends = np.unique(np.clip(np.concatenate([below, above, octaves, widths]), start, end))
        x, weights = (column.ravel() for column in gauss_rule(np.append(ends, end)))
        weights = np.append(self.cdf(np.array([start])).value, weights * np.exp(self._log_pdf(x)))
        weights /= weights.sum() + self.sf(np.array([end])).value
        return poisson_mixture(rate * np.append(start, x), weights, count)


class Gamma(Family):
    def __init__(self, shape: float, rate: float) -> None:
        self.shape, self.rate, self.scale, self.decay = shape, rate, shape / rate, rate
        self.gamma = shape, rate

    def transform(self, s: Array) -> Array:
        return np.exp(-self.shape * special.log1p(s / self.rate))

    def complement(self, s: Array) -> Array:
        return -np.expm1(-self.shape * special.log1p(s / self.rate))

    def arrivals(self, rate: float, count: int) -> Estimate:
        logs = log_negative_binomial(np.arange(count), self.shape, rate / self.rate)
        return exactly(np.exp(logs))

    def _log_pdf(self, t: Array) -> Array:
        if self.shape == 1:
            return math.log(self.rate) - self.rate * t
        return log_gamma_density(self.shape, self.rate * t) + math.log(self.rate)

    def _log_tail(self, t: Array) -> Array:
        return log_gamma_tail(self.shape, self.rate * t)

    def _cdf(self, t: Array) -> Estimate:
        return exactly(special.gammainc(self.shape, self.rate * t))

    def quantile(self, level: Array, upper: bool) -> Array:
        return (special.gammainccinv if upper else special.gammaincinv)(
            self.shape, level
        ) / self.rate

    def sample(self, random: Any, size: int) -> Array:
        return random.gamma(self.shape, 1 / self.rate, size)


class Uniform(Family):
    decay = math.inf

    def __init__(self, low: float, high: float, width: float) -> None:
        self.low, self.high, self._width = low, high, width
        self.scale, self.kinks = (low + high) / 2, np.array([low, high])

    def transform(self, s: Array) -> Array:
        return np.exp(-self.low * s) * -np.expm1(-self._width * s) / (self._width * s)

    def complement(self, s: Array) -> Array:
        own = _near_zero(self._width * s, 1, lambda z: 1 + np.expm1(-z) / z)
        return own - np.expm1(-self.low * s) * (1 - own) if self.low else own

    def _log_pdf(self, t: Array) -> Array:
        return np.full(len(t), -math.log(self._width))

    def _log_tail(self, t: Array) -> Array:
        return np.log((self.high - t) / self._width)

    def _cdf(self, t: Array) -> Estimate:
        return exactly((t - self.low) / self._width)

    def quantile(self, level: Array, upper: bool) -> Array:
        return self.high - level * self._width if upper else self.low + level * self._width


class Power(Family):
    high, kinks = 1.0, np.ones(1)
    decay = 2.0  # further left the continued fraction is slow

    def __init__(self, exponent: float) -> None:
        self._exponent, self.scale = exponent, exponent / (exponent + 1)

    def transform(self, s: Array) -> Array:
        c, result = self._exponent, np.empty(len(s), complex)
        near = np.abs(s) <= c + 3
        x, total = s[near], 1.0
        for k in range(40 + 10 * math.isqrt(int(c)), 0, -1):
            total = 1 + total * x / (c + k)
        result[near], x = np.exp(-x) * total, s[~near]
        whole = np.exp(special.gammaln(c + 1) - c * np.log(x))
        result[~near] = whole - c * np.exp(-x) * scaled_expint(1 - c, x)
        return result

    def complement(self, s: Array) -> Array:
        return _near_zero(s, self._exponent, lambda s: 1 - self.transform(s))

    def _log_pdf(self, t: Array) -> Array:
        return math.log(self._exponent) + special.xlogy(self._exponent - 1, t)

    def _log_tail(self, t: Array) -> Array:
        return np.log(-np.expm1(self._exponent * np.log(t)))

    def _cdf(self, t: Array) -> Estimate:
        return exactly(t**self._exponent)

    def quantile(self, level: Array, upper: bool) -> Array:
        return (1 - level if upper else level) ** (1 / self._exponent)


class Rotated(Family):
    """A family whose transform is an integral along a ray that is turned into the complex plane.

    On the ray exp(-sx) decays where it would oscillate, so one trapezoidal rule in log x is
    accurate at every s in the upper right quadrant.
    """

    def _ray(self) -> tuple[Array, Array]:
        """The nodes of that rule, and weights in proportion to the density times x."""
        raise NotImplementedError

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        nodes, weights = self._ray()
        return nodes, weights / weights.sum()

    def _average(self, function: Callable[[Array], Array], s: Array) -> Array:
        nodes, weights = self._rule
        upper = s.real + 1j * np.abs(s.imag)
        total = in_blocks(lambda s: function(-np.outer(s, nodes)) @ weights, upper, len(nodes))
        return np.where(s.imag < 0, total.conj(), np.where(s.imag == 0, total.real, total))

    def transform(self, s: Array) -> Array:
        return self._average(np.exp, s)

    def complement(self, s: Array) -> Array:
        return -self._average(np.expm1, s)


class Pareto(Rotated):
    def __init__(self, shape: float, minimum: float) -> None:
        self._shape, self.low, self.kinks = shape, minimum, np.array([minimum])
        self.scale = minimum * 2 ** min(1 / shape, 100)

    def _ray(self) -> tuple[Array, Array]:
        shape = self._shape
        y = np.arange(-37 - math.log(shape), min(37 / shape + 20 / max(shape - 1, 1), 500), 0.125)
        u = np.exp(y - 0.25j * np.pi)
        return self.low * (1 + u), u * np.exp(-(shape + 1) * special.log1p(u))

    def _split(self, s: Array, near: Callable[[Array], Array], sign: int) -> Array:
        z, result = self.low * s, np.empty(len(s), complex)
        far = np.abs(z) > 1
        result[~far], z = near(s[~far]), z[far]
        value = self._shape * np.exp(-z) * scaled_expint(self._shape + 1, z)
        result[far] = value if sign > 0 else 1 - value
        return result

    def transform(self, s: Array) -> Array:
        return self._split(s, super().transform, 1)

    def complement(self, s: Array) -> Array:
        return self._split(s, super().complement, -1)

    def _log_pdf(self, t: Array) -> Array:
        return self._log_tail(t) + np.log(self._shape / t)

    def _log_tail(self, t: Array) -> Array:
        return -self._shape * np.log1p((t - self.low) / self.low)

    def quantile(self, level: Array, upper: bool) -> Array:
        return self.low * (level if upper else 1 - level) ** (-1 / self._shape)


class Lognormal(Rotated):
    def __init__(self, mu: float, sigma: float) -> None:
        self._mu, self._sigma, self.scale = mu, sigma, math.exp(mu)

    def _ray(self) -> tuple[Array, Array]:
        turn = min(1.5, np.pi / 4 / self._sigma)
        z = np.arange(-9, 9 + self._sigma, turn / 6.5) - 1j * turn
        return np.exp(self._mu + self._sigma * z), np.exp(-z * z / 2)

    def _score(self, t: Array) -> Array:
        return (np.log(t) - self._mu) / self._sigma

    def _log_pdf(self, t: Array) -> Array:
        logs = -(self._score(t) ** 2) / 2 - np.log(self._sigma * math.sqrt(2 * np.pi) * t)
        return np.where(t > 0, logs, -np.inf)

    def _log_tail(self, t: Array) -> Array:
        return special.log_ndtr(-self._score(t))

    def quantile(self, level: Array, upper: bool) -> Array:
        return np.exp(self._mu + self._sigma * special.ndtri(level) * (-1 if upper else 1))


class Weibull(Rotated):
    def __init__(self, shape: float, scale: float) -> None:
        self._shape, self.scale = shape, scale
        # As far left as the rule below still covers the tail.
        self.decay = 4 / scale / 60 ** (1 / shape) if shape > 1 else 0.0

    def _ray(self) -> tuple[Array, Array]:
        turn = np.pi / 4 * min(self._shape, 1)
        v = np.arange(-37, math.log(60 + 4 / self._shape), turn / 6.5) - 1j * turn
        return self.scale * np.exp(v / self._shape), np.exp(v - np.exp(v))

    def _log_pdf(self, t: Array) -> Array:
        power = special.xlogy(self._shape - 1, t / self.scale)
        return math.log(self._shape / self.scale) + power + self._log_tail(t)

    def _log_tail(self, t: Array) -> Array:
        return -((t / self.scale) ** self._shape)

    def quantile(self, level: Array, upper: bool) -> Array:
        return self.scale * (-(np.log(level) if upper else np.log1p(-level))) ** (1 / self._shape)


def _near_zero(s: Array, exponent: float, elsewhere: Callable[[Array], Array]) -> Array:
    """The complement of the power law, by its Taylor series where 1 - transform would cancel."""
    result, near = np.empty(len(s), complex), np.abs(s) < 0.5
    k = np.arange(1, 17)
    series = np.append(0, -exponent / (exponent + k) / special.factorial(k))
    result[near] = np.polynomial.polynomial.polyval(-s[near], series)
    result[~near] = elsewhere(s[~near])
    return result
