"""What a law must compute in floats, each value with an estimate of its absolute error."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from busysym.numeric.floats.quantiles import search

Array: TypeAlias = Any
Transform: TypeAlias = Callable[[Array], Array]

EPSILON = 2.0**-52
# An estimate that is not this good, relative to its value, is worth a second method.
RELATIVE_GOAL = 2e-11
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


class Estimate(NamedTuple):
    """Values, and estimates of their absolute errors."""

    value: Array
    error: Array

    def improved(self, where: Array, other: Estimate) -> Estimate:
        """A copy that takes `other`, given at the mask `where`, wherever that is more accurate."""
        value, error = self.value.copy(), self.error.copy()
        better = (other.error < error[where]) | np.isnan(error[where])
        places = np.flatnonzero(where)[better]
        value[places], error[places] = other.value[better], other.error[better]
        return Estimate(value, error)

    def redone(self, where: Array, x: Array, method: Callable[[Array], Estimate]) -> Estimate:
        """The same, with `method` tried at the points of `x` that the mask `where` picks."""
        return self.improved(where, method(x[where])) if where.any() else self

    def complement(self, whole: float = 1.0) -> Estimate:
        return Estimate(whole - self.value, self.error + EPSILON * whole)

    def log(self) -> Estimate:
        relative = np.where(self.error == 0, 0, self.error / np.abs(self.value))
        return Estimate(np.log(np.maximum(self.value, 0)), relative)

    def exp(self) -> Estimate:
        value = np.exp(self.value)
        error = np.where(self.error < 1, value * self.error, np.exp(self.value + self.error))
        return Estimate(value, np.nan_to_num(error, nan=np.inf, posinf=np.inf))


def exactly(value: Array) -> Estimate:
    """Values from a formula that loses nothing but rounding."""
    return Estimate(value, np.where(np.isfinite(value), 4 * EPSILON * np.abs(value), 0))


class FloatLaw:
    """A law on [low, high], with the probability `mass` of being finite.

    The methods with an underscore take a one-dimensional array of finite points in the support,
    and the public ones any such array without NaN. For a count, `density` is the pmf.
    """

    low: float = 0.0
    high: float = math.inf
    mass: float = 1.0
    scale: float = 1.0  # a typical value, from which searches start
    is_count: bool = False
    # The transform is analytic to the right of minus this, and can be evaluated there.
    decay: float = 0.0
    # Whether `complement` keeps its digits near 0.
    has_complement: bool = False

    def transform(self, s: Array) -> Array:
        """E[exp(-sX)] at complex points."""
        raise NotImplementedError

    def complement(self, s: Array) -> Array:
        """1 - transform(s), without cancellation near 0 if the subclass can help it."""
        return 1 - self.transform(s)

    def _cdf(self, x: Array) -> Estimate:
        raise NotImplementedError

    def _sf(self, x: Array) -> Estimate:
        return self._cdf(x).complement()

    def _density(self, x: Array) -> Estimate:
        return self._log_density(x).exp()

    def _log_density(self, x: Array) -> Estimate:
        return self._density(x).log()

    def _log_sf(self, x: Array) -> Estimate:
        return self._sf(x).log()

    def cdf(self, x: Array) -> Estimate:
        return self._inside(self._cdf, x, 0, self.mass)

    def sf(self, x: Array) -> Estimate:
        return self._inside(self._sf, x, 1, 1 - self.mass)

    def log_sf(self, x: Array) -> Estimate:
        return self._inside(self._log_sf, x, 0, np.log(1 - self.mass))

    def density(self, x: Array) -> Estimate:
        return self._inside(self._density, x, 0, 0, is_density=True)

    def log_density(self, x: Array) -> Estimate:
        return self._inside(self._log_density, x, -np.inf, -np.inf, is_density=True)

    def _inside(
        self,
        method: Callable[[Array], Estimate],
        x: Array,
        below: float,
        above: float,
        is_density: bool = False,
    ) -> Estimate:
        value, error = np.where(x < self.low, float(below), float(above)), np.zeros(len(x))
        inside = (x >= self.low) & (x <= self.high if is_density else x < self.high) & (x < np.inf)
        if self.is_count:
            inside &= (x == np.floor(x)) | (not is_density)
            x = np.floor(x)
        if inside.any():
            value[inside], error[inside] = method(x[inside])
        return Estimate(value, error)

    def quantile(self, level: Array, upper: bool) -> Array:
        """The least x with cdf(x) >= level or, if `upper`, with sf(x) <= level."""
        if upper:
            return search(lambda x: -self.sf(x).value, -level, self.low, self.scale, self.is_count)
        return search(lambda x: self.cdf(x).value, level, self.low, self.scale, self.is_count)

    def sample(self, random: Any, size: int) -> Array:
        level = random.random(size)
        values = np.full(size, np.inf)
        values[level < self.mass] = self.quantile(level[level < self.mass], upper=False)
        return values


def in_blocks(function: Callable[[Array], Array], x: Array, width: int) -> Array:
    """`function(x)`, a piece at a time, when it needs `width` numbers for each point."""
    step = max(1, 2**18 // max(width, 1))
    return np.concatenate([function(x[i : i + step]) for i in range(0, max(len(x), 1), step)])


def gauss_rule(ends: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights between neighbours on the last axis, along a new one."""
    half = np.diff(ends)[..., None] / 2
    return ends[..., :-1, None] + half * (1 + _NODES), half * _WEIGHTS
