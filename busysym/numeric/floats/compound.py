"""Counts that are built from other laws, and the sum of a random number of times, in floats."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import special

from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, exactly
from busysym.numeric.floats.tables import composed, convolved
from busysym.numeric.floats.times import Time, as_written, repeated

# Within this radius a generating function is summed from its first terms, to 4^-28 = 1e-17.
_RADIUS, _TERMS = 0.25, 28


class Generating:
    """A count X, by its first probabilities and by its generating function."""

    low: int = 0
    # X - low is a multiple of this, which is 0 for a constant.
    span: int = 1
    mass: float = 1.0
    scale: float = 1.0  # the mean, or a typical value
    # The log of a radius within which the generating function can be evaluated.
    decay: float = 0.0

    def table(self, count: int, step: int = 1) -> Estimate:
        """P(X = low + step j) for j below `count`. `step` divides `span`."""
        raise NotImplementedError

    def _complement(self, u: Array) -> Array:
        raise NotImplementedError

    def _pgf(self, y: Array) -> Array:
        return 1 - self._complement(1 - y)

    def pgf(self, y: Array) -> Array:
        """E[y^X] at complex points, with its digits near 0."""
        return _split(np.abs(y) < _RADIUS, y, self._summed, self._pgf)

    def complement(self, u: Array) -> Array:
        """1 - pgf(1 - u), with its digits near u = 0."""
        is_near = np.abs(1 - u) < _RADIUS
        return _split(is_near, u, lambda u: 1 - self._summed(1 - u), self._complement)

    def from_zero(self, count: int, step: int = 1) -> Estimate:
        """P(X = step j) for j below `count`. `step` divides `low` too."""
        gap = min(self.low // step, count)
        columns = self.table(max(count - gap, 1), step)
        return Estimate(*(np.append(np.zeros(gap), column)[:count] for column in columns))

    @cached_property
    def _first(self) -> Array:
        return self.table(_TERMS).value

    def _summed(self, y: Array) -> Array:
        return y**self.low * np.polynomial.polynomial.polyval(y, self._first)


class Fixed(Generating):
    """A constant. As a term of a sum it may be negative."""

    span, decay = 0, math.inf

    def __init__(self, value: int) -> None:
        self.low = self.scale = value

    def table(self, count: int, step: int = 1) -> Estimate:
        return Estimate(np.eye(1, count)[0], np.zeros(count))

    def pgf(self, y: Array) -> Array:
        return y**self.low

    def complement(self, u: Array) -> Array:
        return np.where(u == 1, float(self.low > 0), -np.expm1(self.low * special.log1p(-u)))


class Given(Generating):
    """The count `law`, whose values are multiples of `span`."""

    def __init__(self, law: FloatLaw, span: int, scale: float) -> None:
        self._law, self.span, self.mass, self.scale = law, span, law.mass, scale
        self.low = span * math.ceil(law.low / span)

    def table(self, count: int, step: int = 1) -> Estimate:
        return self._law.density(self.low + step * np.arange(count, dtype=float))

    def _pgf(self, y: Array) -> Array:
        return self._law.transform(-np.log(y))

    def _complement(self, u: Array) -> Array:
        return _at_zero(self._law, -special.log1p(-u))

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self._law.decay


class PoissonArrivals(Generating):
    """The number who come during `time`, in batches of size `batch` at the Poisson `rate`."""

    def __init__(self, rate: float, time: Time, batch: Generating) -> None:
        self.rate, self.time, self.batch = rate, time, batch
        self.span, self.scale = math.gcd(batch.low, batch.span), rate * time.scale * batch.scale
        self.mass = time.mass if batch.mass == 1 else self._pgf(np.ones(1, complex))[0].real

    def table(self, count: int, step: int = 1) -> Estimate:
        stride = self.batch.low // step
        events = self.time.arrivals(self.rate, (count - 1) // stride + 1)
        if self.batch.span:
            return composed(events, self.batch.from_zero(count, step))
        spaced = np.zeros((2, count))
        spaced[:, ::stride] = events
        return Estimate(*spaced)

    def _complement(self, u: Array) -> Array:
        return _at_zero(self.time, self.rate * self.batch.complement(u))

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        def argument(t: Array) -> Array:
            return -self.rate * self.batch.complement(-np.expm1(t))

        return _reach(argument, self.time.decay, min(self.batch.decay, 50 / self.batch.scale))


class Positive(Generating):
    """The count `arrivals`, given that it is not 0."""

    def __init__(self, arrivals: PoissonArrivals) -> None:
        self._arrivals, self.low, self.span = arrivals, arrivals.batch.low, arrivals.span
        self._share = arrivals.time.complement(np.array([arrivals.rate + 0j]))[0].real
        self.mass, self.scale = 1 - (1 - arrivals.mass) / self._share, arrivals.scale / self._share

    def table(self, count: int, step: int = 1) -> Estimate:
        gap = self.low // step
        return Estimate(*(x[gap:] / self._share for x in self._arrivals.table(gap + count, step)))

    def _complement(self, u: Array) -> Array:
        return self._arrivals._complement(u) / self._share

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self._arrivals.decay


class Total(Generating):
    """The sum of the independent counts in `parts`."""

    def __init__(self, parts: Sequence[Generating]) -> None:
        self._parts, self.low = parts, sum(x.low for x in parts)
        self.span, self.mass = math.gcd(*(x.span for x in parts)), math.prod(x.mass for x in parts)
        self.scale = max(sum(x.scale for x in parts), EPSILON)

    def table(self, count: int, step: int = 1) -> Estimate:
        tables = [x.table(count, step) for x in self._parts if x.span]
        return reduce(convolved, tables) if tables else exactly(np.eye(1, count)[0])

    def _pgf(self, y: Array) -> Array:
        return math.prod(x.pgf(y) for x in self._parts)

    def _complement(self, u: Array) -> Array:
        return reduce(lambda a, b: a + b - a * b, (x.complement(u) for x in self._parts))

    @property
    def decay(self) -> float:  # type: ignore[override]
        return min(x.decay for x in self._parts)


class Compound(Time):
    """The sum of `count` independent times with the law `term`."""

    def __init__(self, count: Generating, term: Time) -> None:
        self.count, self.term, self.parts = count, term, [term]
        self.low, self.scale = as_written(count.low * term.low), count.scale * term.scale
        self.has_complement = term.has_complement
        self.mass = count.mass if term.mass == 1 else count.pgf(np.array([term.mass + 0j]))[0].real

    @cached_property
    def kinks(self) -> Array:
        return np.union1d(repeated(self.term.kinks), [self.low])

    def transform(self, s: Array) -> Array:
        return self.count.pgf(self.term.transform(s))

    def complement(self, s: Array) -> Array:
        return self.count.complement(self.term.complement(s))

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        if self.count.decay == math.inf:
            return self.term.decay
        most = min(self.term.decay, 600 / self.term.scale)
        return _reach(lambda x: np.log(self.term.transform(-x)), self.count.decay, most)


def _at_zero(law: FloatLaw, s: Array) -> Array:
    """1 - the transform, also at s = 0, where its formula may be 0/0."""
    return _split(s == 0, s, lambda s: np.full(len(s), 1 - law.mass), law.complement)


def _split(
    is_first: Array, x: Array, first: Callable[[Array], Array], second: Callable[[Array], Array]
) -> Array:
    result = np.empty(len(x), complex)
    for chosen, function in ((is_first, first), (~is_first, second)):
        if chosen.any():
            result[chosen] = function(x[chosen])
    return result


def _reach(rising: Callable[[Array], Array], bound: float, most: float) -> float:
    """The largest x below `most`, to 32^-8 of that, at which `rising(x)` is below `bound`."""
    low, high = 0.0, most
    for _ in range(8 if most and bound else 0):
        x = np.linspace(low, high, 33)
        values = rising(x[1:-1] + 0j).real
        passed = int(np.argmin(np.append(values < bound, False)))
        low, high = x[passed], x[passed + 1]
    return low
