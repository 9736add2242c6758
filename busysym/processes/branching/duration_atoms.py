"""The atoms of the duration: the periods in which the start and every job are atoms.

By the ballot theorem (Takács, 1967), a start x and k jobs that total t with it make the period
with the probability (x/t) exp(-λt) (λt)^k/k! times that of this total. If the start is r jobs, x/t
averages r/(r + k). The sum over k is exact while the totals are few, and then goes on on a grid.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, special

from busysym.numeric.floats.atoms import running_sum
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw
from busysym.numeric.inversion.fourier import interpolate, spread
from busysym.processes.branching.atomic import (
    TOTALS,
    Atomic,
    Points,
    Table,
    TooManyAtoms,
    sums,
    table_of,
)
from busysym.processes.branching.duration import DelayCycle

_TERMS = 600  # jobs in a busy period, for the sum
_CELLS = 2**23  # grid points times jobs


class AtomicCycle(Atomic):
    """From the atoms of a job and of the start. `jobs` is r if the start is r jobs, and else 0."""

    def __init__(self, rate: float, job: Atomic, start: Atomic, jobs: int, mass: float) -> None:
        super().__init__(DelayCycle(rate, job, start, mass), [*job.lengths, *start.lengths], None)
        self._rate, self._job, self._start, self._jobs = rate, job, start, jobs

    def _weight(self, n: int, total: Array) -> Array:
        """The probability that the period is n jobs and the start, given their `total`."""
        if n < self._jobs:
            return np.zeros(len(total))
        k, mean = n - self._jobs, self._rate * total
        share = self._jobs / n if self._jobs else np.where(total > 0, 1 / total, 0)
        return share * np.exp(special.xlogy(k, mean) - mean - math.lgamma(k + 1))

    def _by_listing(self, end: float) -> Table:
        job, arrivals = self._job, self._rate * end
        terms = int(self._jobs + arrivals + 10 * math.sqrt(arrivals) + 20)
        if min(terms, 1.3 * end / job.scale, 40 / max(1 - job.mass, 1e-9)) > _TERMS:
            raise TooManyAtoms
        one, n, work = job.points(end), min(self._jobs, 1), 0
        totals, weights = one if self._jobs else self._start.points(end)
        found = [
            (totals, weights * (self._weight(1, totals) if n else np.exp(-self._rate * totals)))
        ]
        weights = weights if n else weights * totals
        while len(totals) and n < terms and (work := work + len(totals) * len(one[0])) <= TOTALS:
            totals, weights = sums((totals, weights), one, end)
            n += 1
            # A total may have been rounded up, past the float that a caller would write for it.
            found.append((totals * (1 - (2 + n / 4) * EPSILON), weights * self._weight(n, totals)))
        exact = table_of(*map(np.concatenate, zip(*found, strict=True)))
        if not len(totals) or n == terms:
            return exact
        rest = self._later_terms((totals, weights), range(n + 1, terms + 1), end)
        return lambda t: Estimate(*np.add(exact(t), rest(t)))

    def _later_terms(self, known: Points, terms: range, end: float) -> Table:
        """The sum over `terms`, from the totals of the term before, on the lattice or smoothed."""
        steps = min(terms.stop, 1.3 * end / self._job.scale + 20)
        cells = 2 ** min(int(math.log2(_CELLS / steps)), 19)
        if self.lattice is None or (points := end / self.lattice.span) > cells:
            return self._smoothed(known, terms, end, cells // 2)
        found = self._on_grid(known, terms, end, self.lattice.span, int(points) + 2)
        return self._on_lattice(found, 1e-14)

    def _on_grid(self, known: Points, terms: range, end: float, step: float, count: int) -> Array:
        """The running sum of those terms on a grid."""
        size, (values, weights) = fft.next_fast_len(2 * count, real=True), self._job.points(2 * end)
        one = fft.rfft(spread(values / step, weights, count), size)
        power, result = spread(known[0] / step, known[1], count), np.zeros(count)
        for n in terms:
            if power.sum() <= 1e-15 * (1 if self._jobs else self._start.scale):
                break
            power = fft.irfft(fft.rfft(power, size) * one, size)[:count]
            alive = np.flatnonzero(np.abs(power) > 2 * EPSILON * power.max())
            result[alive] += power[alive] * self._weight(n, alive * step)
        return running_sum(result)

    def _smoothed(self, known: Points, terms: range, end: float, cells: int) -> Table:
        """Those terms from two grids. Their gap shows the size of the unresolved steps."""
        grids = []
        for count in (cells, cells // 2):
            grid = np.append(np.zeros(8), self._on_grid(known, terms, end, end / count, count + 40))
            # The Euler-Maclaurin terms that turn a running sum into the integral to a midpoint.
            grid[2:-2] += np.diff(grid, 2)[1:-1] / 24 - 17 / 5760 * np.diff(grid, 4)
            grids.append(grid)

        def read(t: Array, which: int) -> Array:
            return interpolate(grids[which], t * (cells >> which) / end + 7.5)

        probes = np.linspace(0, end, cells, endpoint=False)
        gaps = np.abs(read(probes, 0) - read(probes, 1)).reshape(-1, 32).max(axis=1)

        def table(t: Array) -> Estimate:
            index = np.minimum(t / end * len(gaps), len(gaps) - 1).astype(int)
            return Estimate(read(self._between_steps(t), 0), 2 * gaps[index] + 1e-14)

        return table


class ConstantCycle(AtomicCycle):
    """A constant start and constant jobs on one lattice. `later` counts the jobs that come."""

    def __init__(self, rate: float, job: Atomic, start: Atomic, later: FloatLaw) -> None:
        super().__init__(rate, job, start, 0, later.mass)
        self._later = later

    def _counted(self, t: Array) -> Array:
        assert self.lattice is not None
        first, step = np.rint(np.array([self.low, self._job.low]) / self.lattice.span)
        return (self.lattice.index(t) - first) / step

    def _cdf(self, t: Array) -> Estimate:
        return self._later.cdf(self._counted(t))

    def _sf(self, t: Array) -> Estimate:
        return self._later.sf(self._counted(t))

    def _log_sf(self, t: Array) -> Estimate:
        return self._later.log_sf(self._counted(t))

    def quantile(self, level: Array, upper: bool) -> Array:
        assert self.lattice is not None
        first, step = np.rint(np.array([self.low, self._job.low]) / self.lattice.span)
        return self.lattice.point(first + step * self._later.quantile(level, upper))
