"""Times that sit on single points: a finite set of them, a scaled count, and shifts by them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, exactly, in_blocks
from busysym.numeric.floats.saddle import log_poisson
from busysym.numeric.floats.times import Direct, Summed, Time

_BLOCK = 128
_MOST_STEPS = 2**12  # of a lattice that are added one by one
# Endless atoms are listed until the rest is under the first, or they are as many as the second.
_UNLISTED, _MOST_LISTED = 1e-30, 2**16


class Stepped(Direct):
    """A time with no density."""

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lattice on which its values lie, if that is known."""
        return None

    def _density(self, t: Array) -> Estimate:
        return exactly(np.zeros(len(t)))

    def _sf(self, t: Array) -> Estimate:
        return self._cdf(t).complement()

    def sample(self, random: Any, size: int) -> Array:
        return FloatLaw.sample(self, random, size)  # A smooth table cannot follow the steps.


class Atoms(Stepped):
    """The time `values[i]` with the probability `weights[i]`, which sum to `mass`."""

    decay, has_complement = np.inf, True
    omitted = 0.0  # the probability of further atoms, which are too small to list

    def __init__(self, values: Array, weights: Array, mass: float = 1) -> None:
        order = np.argsort(values)
        self.values, self.weights = np.array(values)[order], np.array(weights)[order]
        self.low, self.high, self.mass = self.values[0], self.values[-1], mass
        self.kinks, self.scale = self.values, self.values @ self.weights / mass or 1.0
        self._below = np.append(0, running_sum(self.weights))
        self._above = np.append(running_sum(self.weights[::-1])[::-1], 0) + (1 - mass)

    @cached_property
    def _square(self) -> tuple[Array, Array, Array] | None:
        """Coarse and fine parts of rounded values, and the weight of each sum of the two."""
        for scale in 10.0 ** np.arange(7) if len(self.values) > _BLOCK else ():
            index = np.rint(self.values * scale)
            if index[-1] < 50 * len(index) and (index / scale == self.values).all():
                side = int(np.sqrt(index[-1])) + 1
                weights = np.bincount(index.astype(int), self.weights, side**2)
                fine = np.arange(side)
                return fine * side / scale, fine / scale, weights.reshape(side, side)
        return None

    def _average(self, function: np.ufunc, s: Array) -> Array:
        """The mean of exp or expm1 at -s times a value."""
        if self._square is None:
            return in_blocks(
                lambda s: function(-np.outer(s, self.values)) @ self.weights, s, len(self.values)
            )
        coarse, fine, weights = self._square

        def block(s: Array) -> Array:
            # A product of matrices is far quicker than an exponential for each value.
            a, b = function(-np.outer(s, coarse)), function(-np.outer(s, fine))
            if function is np.exp:
                return ((a @ weights) * b).sum(axis=1)
            return ((a @ weights) * (1 + b)).sum(axis=1) + b @ weights.sum(axis=0)

        return in_blocks(block, s, len(fine))

    def transform(self, s: Array) -> Array:
        return self._average(np.exp, s)

    def complement(self, s: Array) -> Array:
        return (1 - self.mass) - self._average(np.expm1, s)

    def arrivals(self, rate: float, count: int) -> Estimate:
        probabilities, errors = poisson_mixture(rate * self.values, self.weights, count)
        return Estimate(probabilities, errors + self.omitted)

    def _cdf(self, t: Array) -> Estimate:
        return exactly(self._below[np.searchsorted(self.values, t, side="right")])

    def _sf(self, t: Array) -> Estimate:
        return exactly(self._above[np.searchsorted(self.values, t, side="right")])

    def sample(self, random: Any, size: int) -> Array:
        return random.choice(self.values, size, p=self.weights)


class Shifted(Direct, Summed):
    """The sum of `time` and the independent `shifts`, from the functions of `time` itself."""

    def __init__(self, time: Time, shifts: Atoms) -> None:
        super().__init__([time, shifts])
        self._time, self._shifts = time, shifts

    def _average(self, method: Callable[[Array], Estimate], t: Array) -> Estimate:
        values, weights = self._shifts.values, self._shifts.weights

        def block(t: Array) -> Array:
            columns = method(np.subtract.outer(t, values).ravel())
            return np.stack([x.reshape(len(t), len(values)) @ weights for x in columns], axis=1)

        return Estimate(*in_blocks(block, t, len(values)).T)

    def _cdf(self, t: Array) -> Estimate:
        return self._average(self._time.cdf, t)

    def _sf(self, t: Array) -> Estimate:
        return self._average(self._time.sf, t)

    def _density(self, t: Array) -> Estimate:
        return self._average(self._time.density, t)


class Lattice:
    """The multiples of `span`, each as the float that is nearest to it."""

    def __init__(self, span: Fraction | float) -> None:
        ratio = Fraction(span)
        is_short = max(ratio.numerator, ratio.denominator) < 2**40
        self.span = float(span)
        self._top, self._bottom = map(float, ratio.as_integer_ratio() if is_short else (span, 1))

    def point(self, index: Array) -> Array:
        return index * self._top / self._bottom

    def index(self, t: Array) -> Array:
        """The index of the last point at or before t: 0.3 is the third multiple of 0.1."""
        nearest = np.rint(t / self.span)
        return nearest - (self.point(nearest) > t)


class ScaledCount(Stepped):
    """A count of steps on a lattice. `time` is the same law, and lends its transform."""

    def __init__(self, count: FloatLaw, lattice: Lattice, time: Time) -> None:
        self._count, self._lattice, self._time = count, lattice, time
        self.low, self.mass = lattice.point(count.low), count.mass
        self.scale, self.kinks, self.parts = time.scale, time.kinks, time.parts
        self.lattice = lattice

    def transform(self, s: Array) -> Array:
        return self._time.transform(s)

    def _cdf(self, t: Array) -> Estimate:
        return self._count.cdf(self._lattice.index(t))

    def _sf(self, t: Array) -> Estimate:
        return self._count.sf(self._lattice.index(t))

    def _log_sf(self, t: Array) -> Estimate:
        return self._count.log_sf(self._lattice.index(t))

    def quantile(self, level: Array, upper: bool) -> Array:
        return self._lattice.point(self._count.quantile(level, upper))


class LatticeSum(Summed):
    """The sum of `time` and the independent `steps` on `lattice`, as a sum over the steps up to t.

    Inversion is slow at the many kinks of such a law. It serves only where the steps are too many.
    """

    def __init__(self, time: Time, steps: Time, lattice: Lattice) -> None:
        super().__init__([time, steps])
        self._time, self._steps, self._lattice = time, steps, lattice

    def _best(self, name: str, t: Array, as_log: bool = False) -> Estimate:
        near, result = t < _MOST_STEPS * self._lattice.span, np.empty((2, len(t)))
        if near.any():
            found = self._over_steps(name, t[near])
            result[:, near] = found.log() if as_log else found
        if not near.all():
            result[:, ~near] = super()._best(name, t[~near], as_log)
        return Estimate(*result)

    def _over_steps(self, name: str, t: Array) -> Estimate:
        x = self._lattice.point(np.arange(-1, self._lattice.index(t.max()) + 1))
        tail, doubt = self._steps.sf(x)
        weights, slips = -np.diff(tail), doubt[1:] + doubt[:-1]
        method = getattr(self._time, "density" if name == "pdf" else name)

        def block(t: Array) -> Array:
            left = np.subtract.outer(t, x[1:])
            value, error = (y.reshape(left.shape) for y in method(left.ravel()))
            error = (error + EPSILON * value) @ weights + value @ slips
            return np.stack([value @ weights, error], axis=1)

        value, error = in_blocks(block, t, len(x)).T
        is_tail = name == "sf"
        return Estimate(value + is_tail * tail[-1], error + is_tail * doubt[-1])


def summed(parts: Sequence[Time]) -> Time:
    """The sum of independent times, by the best method for them."""
    for time, steps in (parts, parts[::-1]) if len(parts) == 2 else ():
        if isinstance(steps, Stepped) and steps.lattice and not isinstance(time, Stepped):
            return LatticeSum(time, steps, steps.lattice)
    return Summed(parts)


class CountedAtoms(Atoms):
    """A count of steps on a lattice, whose atoms are listed as far as they matter."""

    def __init__(self, count: FloatLaw, lattice: Lattice) -> None:
        self._count, self._lattice = count, lattice
        size = 32
        while True:
            n = count.low + np.arange(size)
            value, error = count.sf(n[-1:])
            self.omitted = max(value[0] - (1 - count.mass), 0)
            if self.omitted <= max(_UNLISTED, error[0]) or size >= _MOST_LISTED:
                break
            size *= 2
        weights = count.density(n).value
        super().__init__(lattice.point(n[weights > 0]), weights[weights > 0], count.mass)
        self.high, self.decay = lattice.point(count.high), count.decay / lattice.span
        self.has_complement, self.lattice = count.has_complement, lattice

    def transform(self, s: Array) -> Array:
        return self._count.transform(s * self._lattice.span)

    def complement(self, s: Array) -> Array:
        return self._count.complement(s * self._lattice.span)

    def _cdf(self, t: Array) -> Estimate:
        return self._count.cdf(self._lattice.index(t))

    def _sf(self, t: Array) -> Estimate:
        return self._count.sf(self._lattice.index(t))

    def quantile(self, level: Array, upper: bool) -> Array:
        return self._lattice.point(self._count.quantile(level, upper))

    def sample(self, random: Any, size: int) -> Array:
        return self._lattice.point(self._count.sample(random, size))


def running_sum(terms: Array) -> Array:
    """Partial sums, with the rounding of each addition put back."""
    sums = np.cumsum(terms)
    return sums + np.cumsum(terms - np.diff(sums, prepend=0))


def poisson_reach(count: int) -> float:
    """A mean so large that a Poisson count is below `count` with no probability a float holds."""
    return count + 40 * count**0.5 + 200  # 40 standard deviations are exp(-800)


def poisson_mixture(means: Array, weights: Array, count: int) -> Estimate:
    """The first `count` probabilities of a Poisson count with a random mean. `means` are rising."""
    probabilities = np.zeros(count)
    for i in range(0, len(means), _BLOCK):
        mean = means[i : i + _BLOCK, None]
        first, last = mean[0, 0], mean[-1, 0]
        start, stop = first - (11 if i else 38) * np.sqrt(first), last + 11 * np.sqrt(last) + 250
        if start >= count:
            break
        k = np.arange(int(max(start, 0)), int(min(stop, count)))
        if last < 10:
            logs = special.xlogy(k, mean) - mean - special.gammaln(k + 1)
        else:
            logs = log_poisson(k, mean)
        probabilities[k] += weights[i : i + _BLOCK] @ np.exp(logs)
    return Estimate(probabilities, 8 * EPSILON * probabilities)
