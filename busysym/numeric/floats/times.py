"""Times in floats: the general one, which inverts its transform, and mixtures and sums.

The inversion is the Fourier-series method of Abate and Whitt (1992), in `inversion/fourier.py`.
Its weak points are kinks, atoms, ripples and far tails, so this module tells it of each.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from busysym.numeric.floats.draws import Draws
from busysym.numeric.floats.law import EPSILON, RELATIVE_GOAL, Array, Estimate, FloatLaw
from busysym.numeric.inversion.fourier import Inverse, coefficients

_MOST_KINKS = 400
_NO_KINKS = np.zeros(0)
# Ripples are sought at these frequencies, in units of 1/scale: 25 points to a period of the
# transform of a constant, over its first 24 periods.
_FREQUENCIES = np.arange(1, 600) / 4
# A ripple has died out once it has shrunk by exp(-40), which is below the rounding of a double.
_DAMPING = 40
# A higher peak is listed only if it outlasts all lower ones by this factor, and not by noise.
_OUTLASTS = 1.2


class Time(FloatLaw):
    """A time. A subclass gives `transform`, and whatever else it knows better than inversion."""

    # Where the cdf may not be smooth, apart from 0.
    kinks: Array = _NO_KINKS
    # The part of the law that sits on single points, with `mass` its total probability.
    atoms: Time | None = None
    # The times that this one is made of. If one is nearly constant, the law has ripples.
    parts: Sequence[Time] = ()
    # The shape and the rate, if the law is a gamma: its sums then have closed forms.
    gamma: tuple[float, float] | None = None

    def arrivals(self, rate: float, count: int) -> Estimate:
        """The probabilities of 0, 1, ..., count - 1 Poisson events during this time."""
        return coefficients(lambda s: self.transform(-rate * np.expm1(-s)), count)

    def density_at_zero(self) -> float:
        """The limit of s times the transform, read from how it changes at very large s."""
        if self.low > 0:
            return 0.0
        s = np.array([1e6, 1e7] if self.atoms else [1e30, 1e40], complex) / self.scale
        near, far = (s * self._transform_of("pdf", s)).real
        if abs(far - near) <= 1e-3 * abs(far):
            return far + (far - near) / 9
        return math.inf if far > max(near, 1e-6 / self.scale) else 0.0

    @cached_property
    def _peaks(self) -> list[tuple[float, float]]:
        """Frequencies at which the transform swells again, and how long each is felt in sums."""
        grid = _FREQUENCIES / self.scale
        # A sum of many such times gathers where the transform comes back near 1.
        real = self.transform(1e-9 / self.scale + 1j * grid).real
        is_peak = (real[1:-1] > real[:-2]) & (real[1:-1] >= real[2:]) & (real[1:-1] > 0.1)
        frequency = np.union1d(grid[1:-1][is_peak], [x for x, _ in self._ripples])
        if not len(frequency):
            return []
        size = np.abs(self.transform(1e-9 / self.scale + 1j * frequency))
        lasting = _DAMPING * self.scale / np.maximum(-np.log(size), 1e-8)
        # Once a series has met one peak, its own test of convergence finds the weaker ones.
        is_record = lasting > _OUTLASTS * np.maximum.accumulate(np.append(0, lasting[:-1]))
        return list(zip(frequency[is_record], lasting[is_record], strict=True))

    @cached_property
    def _ripples(self) -> list[tuple[float, float]]:
        """The peaks of the parts, which show in this law as ripples of their frequencies."""
        return [peak for part in self.parts for peak in part._peaks]

    def _frequency(self, t: float) -> float:
        return max((x for x, lasting in self._ripples if lasting > t), default=0.0)

    def _roughness(self, t: Array) -> Array:
        """By how much the transform magnifies rounding, at the points that matter for t."""
        return 1.0

    @cached_property
    def _inverses(self) -> dict[tuple[str, float], Inverse]:
        return {}

    def _transform_of(self, name: str, s: Array) -> Array:
        """The transform of the function `name`, without the atoms."""
        atoms = self.atoms
        if name in ("cdf", "pdf"):
            spread = self.transform(s) - (atoms.transform(s) if atoms else 0)
            return spread / s if name == "cdf" else spread
        complement = self.complement(s) - (atoms.mass - atoms.transform(s) if atoms else 0)
        # A constant changes nothing at t > 0, and without it a late density loses fewer digits.
        return complement / s if name == "sf" else -complement

    def _inverse(self, name: str, tilt: float) -> Inverse:
        if (name, tilt) not in self._inverses:
            is_density = name.endswith("pdf")
            self._inverses[name, tilt] = Inverse(
                lambda s: self._transform_of(name, s - tilt),
                self.kinks,
                0 if tilt else 1 / self.scale if is_density else 1,
                self._frequency,
                doublings=8 if tilt else 10,
                is_continuous=not is_density,
                # A tilt leads to the branch point, where the transform is at its roughest.
                roughness=lambda t: (
                    4 * math.sqrt(1 + t / self.scale) if tilt else self._roughness(t)
                ),
            )
        return self._inverses[name, tilt]

    def _inverted(self, name: str, t: Array, tilt: float = 0.0) -> Estimate:
        """exp(tilt t) times the function `name`, without the atoms, at t > 0."""
        is_relative = self.has_complement and not self.atoms
        late = t > (4 * self.scale if name == "pdf" and is_relative else np.inf)
        result = np.empty((2, len(t)))
        for kind, chosen in ((name, ~late), ("late pdf", late)):
            if chosen.any():
                result[:, chosen] = self._inverse(kind, tilt)(t[chosen])
        value, error = result
        size = np.where(is_relative and name == "sf", np.abs(value), 1)
        if name == "pdf":
            size = 4 * np.where(is_relative | (t < self.scale), np.abs(value), 1 / t)
        error += 2e-14 * self._roughness(t) * size
        # Rounding is not shown as if it were a tail.
        return Estimate(np.where((value < error) & (error < 1e-12), 0, value), error)

    def _plain(self, name: str, t: Array) -> Estimate:
        result, on_points = np.zeros((2, len(t))), self.atoms.mass if self.atoms else 0
        later = t > (0 if name == "pdf" else self.low)
        result[:, later] = self._inverted(name, t[later])
        if name == "pdf" and not later.all():
            result[0, ~later] = self.density_at_zero()
        elif name == "sf":
            result[0, ~later] = 1 - on_points
        if not self.atoms or name == "pdf":
            return Estimate(*result)
        steps = self.atoms.cdf(t) if name == "cdf" else self.atoms.cdf(t).complement(on_points)
        return weighted([1, 1], [Estimate(*result), steps])

    def _in_tails(self, name: str, t: Array) -> Estimate:
        """The log of the function `name` by methods that have relative accuracy, if any."""
        found = Estimate(np.zeros(len(t)), np.full(len(t), np.inf))
        falls_to_zero = name == "pdf" or (name == "sf" and self.mass == 1)
        if falls_to_zero and 0 < self.decay < np.inf:
            # Times exp(decay t), a light tail is nearly level, and its error is then relative.
            far = self.decay * t > 1
            level = self._inverted(name, t[far], self.decay)
            if name == "sf" and self.atoms:
                level = weighted([1, 1], [level, self._atoms_beyond(self.atoms, t[far])])
            value, error = level.log()
            found = found.improved(far, Estimate(value - self.decay * t[far], error))
        return found.redone(~(found.error <= RELATIVE_GOAL), t, partial(self._last_resort, name))

    def _atoms_beyond(self, atoms: Time, t: Array) -> Estimate:
        """exp(decay t) times the atoms past t. Far out only Chernoff's bound is known."""
        value, error = np.exp(self.decay * t) * np.array(atoms.cdf(t).complement(atoms.mass))
        tilt = min(0.999 * atoms.decay, 4 * self.decay)
        size = np.log(atoms.transform(np.array([-tilt + 0j]))[0].real)
        bound = np.where(t < atoms.high, np.exp(size - (tilt - self.decay) * t), 0)
        return Estimate(value, error).improved(np.ones(len(t), bool), Estimate(0 * t, bound))

    def _last_resort(self, name: str, t: Array) -> Estimate:
        """The log of the "cdf", "sf" or "pdf" by a slow exact method, with its error."""
        return Estimate(np.zeros(len(t)), np.full(len(t), np.inf))

    def _best(self, name: str, t: Array, as_log: bool = False) -> Estimate:
        found = self._plain(name, t)
        logs = found.log()
        if not (doubtful := ~(logs.error <= RELATIVE_GOAL) & (t > 0)).any():
            return logs if as_log else found
        other = self._in_tails(name, t[doubtful])
        return logs.improved(doubtful, other) if as_log else found.improved(doubtful, other.exp())

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self)

    def sample(self, random: Any, size: int) -> Array:
        return self._draws(random.random(size))

    def _cdf(self, t: Array) -> Estimate:
        return self._best("cdf", t)

    def _sf(self, t: Array) -> Estimate:
        return self._best("sf", t)

    def _density(self, t: Array) -> Estimate:
        return self._best("pdf", t)

    def _log_sf(self, t: Array) -> Estimate:
        return self._best("sf", t, as_log=True)

    def _log_density(self, t: Array) -> Estimate:
        return self._best("pdf", t, as_log=True)


class Direct(Time):
    """A time whose functions come from elsewhere than its transform."""

    def _log_sf(self, t: Array) -> Estimate:
        return self._sf(t).log()

    def _log_density(self, t: Array) -> Estimate:
        return self._density(t).log()


class Mixed(Direct):
    """A time from `parts[i]` with the probability `weights[i]`."""

    def __init__(self, weights: Sequence[float], parts: Sequence[Time]) -> None:
        self.weights, self.parts = weights, parts
        self.low, self.high = min(x.low for x in parts), max(x.high for x in parts)
        self.scale, self.decay = self._average(lambda x: x.scale), min(x.decay for x in parts)
        self.kinks = np.unique(np.concatenate([x.kinks for x in parts]))
        self.has_complement = all(x.has_complement for x in parts)
        if any(x.mass < 1 for x in parts):
            self.mass = self._average(lambda x: x.mass)

    def _average(self, quantity: Callable[[Time], Any]) -> Any:
        return sum(w * quantity(part) for w, part in zip(self.weights, self.parts, strict=True))

    def transform(self, s: Array) -> Array:
        return self._average(lambda part: part.transform(s))

    def complement(self, s: Array) -> Array:
        return self._average(lambda part: part.complement(s))

    def arrivals(self, rate: float, count: int) -> Estimate:
        return weighted(self.weights, [part.arrivals(rate, count) for part in self.parts])

    def _cdf(self, t: Array) -> Estimate:
        return weighted(self.weights, [part.cdf(t) for part in self.parts])

    def _sf(self, t: Array) -> Estimate:
        return weighted(self.weights, [part.sf(t) for part in self.parts])

    def _density(self, t: Array) -> Estimate:
        return weighted(self.weights, [part.density(t) for part in self.parts])

    def sample(self, random: Any, size: int) -> Array:
        chosen, values = random.choice(len(self.parts), size, p=self.weights), np.empty(size)
        for i in np.unique(chosen):
            values[chosen == i] = self.parts[i].sample(random, int((chosen == i).sum()))
        return values


class Summed(Time):
    """The sum of the independent times in `parts`."""

    def __init__(self, parts: Sequence[Time]) -> None:
        self.parts = parts
        self.low, self.high = sum(x.low for x in parts), sum(x.high for x in parts)
        self.scale, self.decay = sum(x.scale for x in parts), min(x.decay for x in parts)
        self.mass, self.has_complement = (
            math.prod(x.mass for x in parts),
            all(x.has_complement for x in parts),
        )
        self.kinks = reduce(pair_sums, (np.union1d(x.kinks, [x.low]) for x in parts))

    def transform(self, s: Array) -> Array:
        return math.prod(part.transform(s) for part in self.parts)

    def complement(self, s: Array) -> Array:
        return reduce(lambda a, b: a + b - a * b, (part.complement(s) for part in self.parts))

    def arrivals(self, rate: float, count: int) -> Estimate:
        def both(a: Estimate, b: Estimate) -> Estimate:
            error = np.convolve(a.error, np.abs(b.value)) + np.convolve(np.abs(a.value), b.error)
            return Estimate(np.convolve(a.value, b.value)[:count], error[:count])

        return reduce(both, (part.arrivals(rate, count) for part in self.parts))

    def sample(self, random: Any, size: int) -> Array:
        return sum(part.sample(random, size) for part in self.parts)


def weighted(weights: Sequence[float], terms: Sequence[Estimate]) -> Estimate:
    """The sum of `terms` with positive `weights`."""
    value, error = (
        sum(w * column for w, column in zip(weights, columns, strict=True))
        for columns in zip(*terms, strict=True)
    )
    return Estimate(value, error + np.where(np.isfinite(value), EPSILON * np.abs(value), 0))


def typical(time: Time) -> float:
    """A typical value: 1/s where the transform has made half of its fall."""
    s = 4.0 ** np.arange(-20, 21)
    values = np.nan_to_num(time.transform(s + 0j).real)
    return 1 / s[np.argmax(values <= (values[0] + values[-1]) / 2)]


def pair_sums(a: Array, b: Array) -> Array:
    """The least few of the sums of a point of `a` and a point of `b`."""
    sums = np.add.outer(a[:_MOST_KINKS], b[:_MOST_KINKS]).ravel()
    sums = np.unique([as_written(x) for x in np.unique(sums)[: 2 * _MOST_KINKS]])
    return sums[np.diff(sums, prepend=-1) > 8 * EPSILON * sums][:_MOST_KINKS]


def as_written(total: float) -> float:
    """A sum without its rounding: 0.1 + 0.2 is the float that a caller writes as 0.3."""
    short = float(f"{total:.14g}")
    return short if abs(total - short) <= 4 * EPSILON * total else total


def repeated(kinks: Array) -> Array:
    """Sums of several of `kinks`. With many terms a sum is a kink too mild to matter."""
    sums = steps = np.union1d([0.0], kinks)
    for _ in range(40 if len(steps) == 2 else 5):
        if not 1 < len(sums) <= _MOST_KINKS // len(steps):
            break
        sums = pair_sums(sums, steps)
    return sums
