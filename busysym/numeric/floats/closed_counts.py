"""Counts in floats whose functions are closed forms or a table."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from busysym.numeric.floats.atoms import Atoms
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, exactly, in_blocks

# Where a tail underflows, so many terms are added, and the rest is taken to be geometric.
_TERMS = 512


@dataclass(eq=False, kw_only=True)
class ClosedCount(FloatLaw):
    """A count from formulas. Each takes an array of whole numbers from `low` to `high`."""

    log_pmf: Callable[[Array], Array]
    head: Callable[[Array], Array]  # P(X <= n)
    tail: Callable[[Array], Array]  # P(X > n)
    log_transform: Callable[[Array], Array]  # log E[exp(-sX)], with its digits near s = 0
    draw: Callable[[Any, int], Array]
    scale: float
    decay: float = math.inf
    low: float = 0.0
    high: float = math.inf

    is_count, has_complement = True, True

    def transform(self, s: Array) -> Array:
        return np.exp(self.log_transform(s))

    def complement(self, s: Array) -> Array:
        return -np.expm1(self.log_transform(s))

    def _log_density(self, n: Array) -> Estimate:
        logs = self.log_pmf(n)
        return Estimate(logs, np.where(np.isfinite(logs), 2 * EPSILON * (2 + np.abs(logs)), 0))

    def _cdf(self, n: Array) -> Estimate:
        return exactly(self.head(n))

    def _sf(self, n: Array) -> Estimate:
        return exactly(self.tail(n))

    def _log_sf(self, n: Array) -> Estimate:
        logs, errors = self._sf(n).log()
        if (far := logs < -650).any():
            logs[far], errors[far] = in_blocks(self._far, n[far], _TERMS).T
        return Estimate(logs, errors)

    def _far(self, n: Array) -> Array:
        points = n[:, None] + np.arange(1, _TERMS + 1)
        logs = self.log_pmf(np.minimum(points, self.high).ravel()).reshape(points.shape)
        terms = np.where(points <= self.high, np.exp(logs - logs[:, :1]), 0)
        ratio = np.where(terms[:, -1] > 0, terms[:, -1] / terms[:, -2], 0)
        first = np.where(terms[:, -1] > 0, terms[:, 1], 0)
        total = terms.sum(axis=1) + (rest := terms[:, -1] * ratio / (1 - ratio))
        drift = rest / total * np.abs(ratio - first) / (1 - ratio) ** 2 / _TERMS
        return np.stack([logs[:, 0] + np.log(total), drift + 4 * EPSILON * np.abs(logs[:, 0])], 1)

    def sample(self, random: Any, size: int) -> Array:
        return self.draw(random, size).astype(float)


class TabledCount(Atoms):
    """The whole number `values[i]` with the probability `weights[i]`."""

    is_count = True

    def _density(self, n: Array) -> Estimate:
        place = np.searchsorted(self.values, n)
        return exactly(np.where(self.values[place] == n, self.weights[place], 0))
