"""The atoms of the M/G/1 duration: busy periods in which every service is an atom.

With n such services that total x, the chance is (r/n) exp(-λx) (λx)^(n - r)/(n - r)! times the
chance of that total. On a coarse lattice the sum over n is a Taylor coefficient. Otherwise it is
taken term by term, exactly while the totals are few, and then on a fine grid. Far out, where the
steps are too many and too small for that, the transform is inverted.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from scipy import fft, special

from busysym.numeric.floats.atoms import Atoms, Lattice, Stepped, running_sum
from busysym.numeric.floats.law import EPSILON, RELATIVE_GOAL, Array, Estimate
from busysym.numeric.inversion.fourier import Inverse, coefficients, interpolate, spread
from busysym.processes.branching.duration import Branching

COEFFICIENTS = 2**17  # lattice points times atoms, for the Taylor coefficients
_TERMS = 600  # services in a busy period, for the sum
_TOTALS = 2**21  # totals that are listed one by one
_CELLS = 2**23  # grid points times services

Table = Callable[[Array], Estimate]


class Atomic(Stepped, Branching):
    """`service` holds the atoms of the service time, which are multiples of `span`."""

    service: Atoms

    def __init__(
        self,
        rate: float,
        service: Atoms,
        span: Fraction | float | None,
        initial: int,
        mass: float | None,
    ) -> None:
        super().__init__(rate, service, initial, 1.0)
        self._lattice = Lattice(span) if span else None
        self._tables: dict[int, Table] = {}
        self._tails: dict[int, Estimate] = {}
        self.mass = self.transform(np.zeros(1, complex))[0].real if mass is None else mass

    def _cdf(self, t: Array) -> Estimate:
        result = np.empty((2, len(t)))
        least = self.service.values[self.service.values > 0][0]
        octaves = np.ceil(np.log2(np.clip(t, least, 1e290))).astype(int)
        for octave in np.unique(octaves).tolist():
            if octave not in self._tables:
                self._tables[octave] = self._table(2.0**octave)
            result[:, octaves == octave] = self._tables[octave](t[octaves == octave])
        return Estimate(*result)

    def _sf(self, t: Array) -> Estimate:
        found = super()._sf(t)
        if self._lattice is None or self.mass < 1 or not self.decay:
            return found
        index = self._lattice.index(t)
        is_near = index * len(self.service.values) <= COEFFICIENTS
        doubtful = (found.error > RELATIVE_GOAL * found.value) & is_near
        return found.redone(doubtful, index, partial(self._tilted_tail, self._lattice.span))

    def _tilted_tail(self, span: float, index: Array) -> Estimate:
        """The tail on a lattice, from coefficients that the rate of its fall has made level."""
        result, tilt = np.empty((2, len(index))), self.decay * span
        counts = np.exp2(np.frexp(index + 32)[1]).astype(int)
        for count in np.unique(counts).tolist():
            if count not in self._tails:
                self._tails[count] = coefficients(
                    lambda s: self.deficit((s - tilt) / span) / -np.expm1(tilt - s), count
                )
            here = index[counts == count].astype(int)
            result[:, counts == count] = np.array(self._tails[count])[:, here] * np.exp(
                -tilt * here
            )
        return Estimate(result[0], result[1] * self._roughness(index * span))

    def _table(self, end: float) -> Table:
        points = end / self._lattice.span if self._lattice else math.inf
        service, arrivals = self.service, self.rate * end
        terms = self.initial + arrivals + 10 * math.sqrt(arrivals) + 20
        are_few = min(terms, 1.3 * end / service.scale, 40 / max(1 - service.mass, 1e-9)) <= _TERMS
        budget = COEFFICIENTS // (4 if are_few else 1)
        if self._lattice and points * len(service.values) <= budget:
            return self._by_coefficients(self._lattice.span, int(points) + 2)
        return self._by_terms(end, int(terms), points) if are_few else self._by_inversion

    def _by_coefficients(self, span: float, count: int) -> Table:
        value, error = coefficients(lambda s: self.transform(s / span) / -np.expm1(-s), count)
        return self._on_lattice(value, error[-1] * self._roughness(count * span))

    def _on_lattice(self, sums: Array, error: float) -> Table:
        lattice, rising = self._lattice, np.maximum.accumulate(sums)
        assert lattice is not None
        return lambda t: Estimate(rising[lattice.index(t).astype(int)], np.full(len(t), error))

    def _weight(self, n: int, total: Array) -> Array:
        """The chance that a busy period has n services, given that those would last `total`."""
        if n < self.initial:
            return np.zeros(len(total))
        k, mean = n - self.initial, self.rate * total
        return self.initial / n * np.exp(special.xlogy(k, mean) - mean - math.lgamma(k + 1))

    def _by_terms(self, end: float, terms: int, points: float) -> Table:
        values, weights = (
            x[self.service.values <= end] for x in (self.service.values, self.service.weights)
        )
        totals, chances, n, work = values, weights, 1, 0
        listed = [(totals, chances * self._weight(1, totals))]
        while len(totals) and n < terms and (work := work + len(totals) * len(values)) <= _TOTALS:
            totals, chances = _merged(np.add.outer(totals, values), np.outer(chances, weights), end)
            n += 1
            # A total may have been rounded up, past the float that a caller would write for it.
            listed.append((totals * (1 - (2 + n / 4) * EPSILON), chances * self._weight(n, totals)))
        places, masses = map(np.concatenate, zip(*listed, strict=True))
        exact = Atoms(places, masses, masses.sum())
        if not len(totals) or n == terms:
            return exact.cdf
        steps = min(terms, 1.3 * end / self.service.scale + 20)
        cells = 2 ** min(int(math.log2(_CELLS / steps)), 19)
        rest = (
            self._on_lattice(
                self._on_grid(totals, chances, n, terms, self._lattice.span, int(points) + 2), 1e-14
            )
            if self._lattice and points <= cells
            else self._smoothed(totals, chances, n, terms, end, cells // 2)
        )
        return lambda t: Estimate(*np.add(exact.cdf(t), rest(t)))

    def _on_grid(
        self, totals: Array, chances: Array, n: int, terms: int, step: float, count: int
    ) -> Array:
        """The running sum of the terms after n, whose `totals` are known, on a grid."""
        size = fft.next_fast_len(2 * count, real=True)
        one = fft.rfft(spread(self.service.values / step, self.service.weights, count), size)
        power, result = spread(totals / step, chances, count), np.zeros(count)
        while (n := n + 1) <= terms and power.sum() > 1e-15:
            power = fft.irfft(fft.rfft(power, size) * one, size)[:count]
            alive = np.flatnonzero(np.abs(power) > 2 * EPSILON * power.max())
            result[alive] += power[alive] * self._weight(n, alive * step)
        return running_sum(result)

    def _smoothed(
        self, totals: Array, chances: Array, n: int, terms: int, end: float, cells: int
    ) -> Table:
        """The terms after n from two grids. Their gap shows the size of the unresolved steps."""
        grids = []
        for count in (cells, cells // 2):
            sums = self._on_grid(totals, chances, n, terms, end / count, count + 40)
            sums = np.append(np.zeros(8), sums)
            # The Euler-Maclaurin terms that turn a running sum into the integral to a midpoint.
            sums[2:-2] += np.diff(sums, 2)[1:-1] / 24 - 17 / 5760 * np.diff(sums, 4)
            grids.append(sums)

        def read(t: Array, which: int) -> Array:
            return interpolate(grids[which], t * (cells >> which) / end + 7.5)

        probes = np.linspace(0, end, cells, endpoint=False)
        gaps = np.abs(read(probes, 0) - read(probes, 1)).reshape(-1, 32).max(axis=1)

        def table(t: Array) -> Estimate:
            index = np.minimum(t / end * len(gaps), len(gaps) - 1).astype(int)
            return Estimate(read(self._between_steps(t), 0), 2 * gaps[index] + 1e-14)

        return table

    def _between_steps(self, t: Array) -> Array:
        """The middle of the step that holds t, which a smooth curve through the steps crosses."""
        lattice = self._lattice
        return (lattice.index(t) + 0.5) * lattice.span if lattice else t

    @cached_property
    def _smooth_inverse(self) -> Inverse:
        highest = 0.9 * np.pi / self._lattice.span if self._lattice else math.inf
        echoes = [echo for echo in self._echoes if echo[0] < highest]
        half = self._lattice.span / 2 if self._lattice else 0.0
        # With sinh for s, this is the smooth curve that passes through the middle of each step.
        return Inverse(
            lambda s: (self.mass - 1 + self.deficit(s)) / (np.sinh(half * s) / half if half else s),
            frequency=lambda t: max((x for x, lasting in echoes if lasting > t), default=0.0),
            doublings=3,
        )

    def _by_inversion(self, t: Array) -> Estimate:
        return self._smooth_inverse(self._between_steps(t)).complement(self.mass)


def _merged(totals: Array, chances: Array, end: float) -> tuple[Array, Array]:
    """The totals up to `end` in order, with those that differ by rounding made one."""
    kept = totals <= end * (1 + 1e-13)
    order = np.argsort(totals[kept])
    totals, chances = totals[kept][order], chances[kept][order]
    firsts = np.flatnonzero(np.diff(totals, prepend=-1) > 16 * EPSILON * totals)
    return totals[firsts], np.add.reduceat(chances, firsts) if len(firsts) else chances
