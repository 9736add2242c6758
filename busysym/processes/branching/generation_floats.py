"""The number of generations in floats, by iterating the offspring generating function."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from numpy.polynomial import polynomial

from busysym.distributions.late import number
from busysym.limits import check_limit
from busysym.numeric.floats.compound import Generating
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw
from busysym.processes.branching import counts, floats
from busysym.processes.branching.progeny import FamilyTree

_CRITICAL_STEPS = 2**13  # at load 1, after which Abel's function takes over


class GenerationCount(FloatLaw):
    """`falling` holds the finite factorial moments of the offspring, from order 1 up to 3."""

    is_count, low = True, 1.0

    def __init__(
        self, offspring: Generating, founders: Generating, mass: float, falling: list[float]
    ) -> None:
        self._offspring, self._founders, self.mass, self._falling = (
            offspring,
            founders,
            mass,
            falling,
        )
        # The probabilities that one line has died out, and that it has not, by generation.
        self._path, self._is_settled = [(0.0, 1.0)], False
        self._is_critical = len(falling) == 3 and falling[0] == 1 and mass == 1

    def _extend(self, last: float) -> None:
        path, last = self._path, min(last, _CRITICAL_STEPS) if self._is_critical else last
        while len(path) <= last and not self._is_settled:
            check_limit("numeric_n", len(path), "the number of generations in this table")
            q, u = path[-1]
            if q < 0.25:
                q = self._offspring.pgf(np.array([q + 0j]))[0].real
                path.append((q, 1 - q))
            else:
                u = self._offspring.complement(np.array([u + 0j]))[0].real
                path.append((1 - u, u))
            # Further on nothing changes, or the survivors only shrink by the mean offspring.
            is_tiny = path[-1][1] < (1e-20 if len(self._falling) > 1 else 1e-300)
            self._is_settled = is_tiny or (
                path[-1][0] <= path[-2][0] and path[-1][1] >= path[-2][1]
            )

    def _line(self, n: Array) -> tuple[Array, Array, Array]:
        """q_n, the log of 1 - q_n, and a relative error."""
        self._extend(n.max())
        steps = np.minimum(n, len(self._path) - 1)
        q, u = np.array(self._path)[steps.astype(int)].T
        logs, error, beyond = np.log(u), 4 * EPSILON * np.sqrt(steps + 1), n - steps
        if self._is_critical:
            # v = 1/u grows by b + c/v + O(1/v²) in a step (Szekeres, 1958).
            b = self._falling[1] / 2
            c, v = b * b - self._falling[2] / 6, 1 / u + b * beyond
            for _ in range(3):
                v = 1 / u + b * beyond + c / b * np.log(v * u)
            logs, error = (
                -np.log(v),
                error + (1 - 1 / (v * u)) * (b * b + abs(c)) * u / v * (1 + abs(c) / b**2),
            )
        elif self.mass == 1:
            logs = logs + np.where(beyond > 0, beyond * np.log(self._falling[0]), 0)
        return (
            np.where(beyond > 0, -np.expm1(logs), q),
            logs,
            error + EPSILON * np.abs(np.maximum(logs, -1e300)),
        )

    def complement(self, s: Array) -> Array:
        """(1 - z) times the sum of z^n P(X > n), until the terms are lost in rounding."""
        count = 32
        while True:
            tails = self.sf(np.arange(count, dtype=float)).value - (1 - self.mass)
            if abs(tails[-1]) * np.exp(-count * s.real.min(initial=np.inf)) < EPSILON:
                return 1 - self.mass - np.expm1(-s) * polynomial.polyval(np.exp(-s), tails)
            check_limit("numeric_n", count := 2 * count, "the number of generations in this sum")

    def transform(self, s: Array) -> Array:
        return 1 - self.complement(s)

    def _cdf(self, x: Array) -> Estimate:
        q, _, error = self._line(x)
        value = self._founders.pgf(q + 0j).real
        share = np.where(q < 0.25, 1, 1 - q) * np.minimum(error, 1e-6)
        return Estimate(value, value * (self._founders.scale * share + 2 * EPSILON))

    def _log_sf(self, x: Array) -> Estimate:
        _, logs, error = self._line(x)
        # Below this the founders' complement is proportional to its argument.
        least = np.maximum(logs, -600)
        value = np.log(self._founders.complement(np.exp(least) + 0j).real) + (logs - least)
        return Estimate(value, np.where(np.isfinite(logs), error, 0))

    def _sf(self, x: Array) -> Estimate:
        return self._log_sf(x).exp()

    def _log_density(self, x: Array) -> Estimate:
        (before, error), (after, _) = self._log_sf(x - 1), self._log_sf(x)
        share = -np.expm1(np.where(after > -np.inf, after - before, -np.inf))
        found = Estimate(before + np.log(np.maximum(share, 0)), 2 * error / np.abs(share))
        low, high = self._cdf(x - 1), self._cdf(x)
        other = Estimate(high.value - low.value, high.error + low.error).log()
        return found.improved(np.ones(len(x), bool), other)


def generations(family: FamilyTree) -> FloatLaw:
    """The number of generations of `family`."""
    order = sum(family.offspring._has_moment(k) is sp.true for k in (1, 2, 3))
    falling = [*map(number, counts.factorial_moments(family.offspring, order)[1:])]
    offspring, founders = map(floats.generating, (family.offspring, family.founders))
    law = GenerationCount(offspring, founders, floats.count(family).mass, falling)
    law.high = 1.0 if family.offspring._support()[1] == 0 else math.inf
    return law
