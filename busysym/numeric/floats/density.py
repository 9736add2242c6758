"""A time that is given by the formula of its density."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import sympy as sp

from busysym.errors import AccuracyError
from busysym.numeric.arrays.evaluator import lambdify
from busysym.numeric.floats.atoms import poisson_mixture, poisson_reach
from busysym.numeric.floats.law import EPSILON, Array, Estimate, exactly, gauss_rule
from busysym.numeric.floats.times import Time, typical
from busysym.numeric.inversion import filon

_PEAKS = 50


class Density(Time):
    """The time whose density is `formula` from `low` to `high`, and is smooth between `kinks`."""

    def __init__(self, formula: sp.Lambda, low: float, high: float, kinks: Array) -> None:
        self._formula, self.low, self.high = formula, low, high
        self.kinks = np.unique([x for x in (low, high, *kinks) if 0 < x < math.inf])
        self._pdf = lambdify(formula.variables, formula.expr)
        # The panels are found by halving, which could pass over a peak unless a range ends on it.
        reach = np.exp2(np.arange(-40, 40, 1 / 16))
        x = low + (reach if high == math.inf else (high - low) * reach / (1 + reach))
        y = np.nan_to_num(self._pdf(x))
        peaks = x[1:-1][(y[1:-1] > y[:-2] * (1 + 1e-9)) & (y[1:-1] >= y[2:]) & (y[1:-1] > 1e-200)]
        ends = np.unique(np.clip([low, *self.kinks, *peaks[:_PEAKS], high], low, high))
        self._ranges = list(pairwise(ends.tolist()))
        if not abs(self.transform(np.zeros(1, complex))[0] - 1) < 1e-11:
            raise self._refusal()
        self.scale = typical(self)

    def _refusal(self) -> AccuracyError:
        return AccuracyError(
            f"the transform of the density {self._formula.expr} could not be computed, because it "
            "has too many peaks, or is infinite away from 0; use a named family, or Discrete"
        )

    def transform(self, s: Array) -> Array:
        # At 0 itself the rule would have no end to its range.
        s = np.where(s.real < 1e-60, 1e-60 + 1j * s.imag, s)
        parts = [
            filon.transform(self._formula, *ends, s, np.zeros(len(s))) for ends in self._ranges
        ]
        value, error = (np.sum(column, axis=0) for column in zip(*parts, strict=True))
        if not np.all(error[np.isfinite(s)] < 1e-9):
            raise self._refusal()
        return value

    def _density(self, t: Array) -> Estimate:
        return exactly(self._pdf(t))

    def _log_density(self, t: Array) -> Estimate:
        return self._density(t).log()

    def arrivals(self, rate: float, count: int) -> Estimate:
        end = min(self.high, max(poisson_reach(count) / rate, 2 * self.low))
        starts = [
            panel.start
            for low, high in self._ranges
            if low < end
            for panel in filon.panels_of(self._formula, low, min(high, end)) or ()
        ]
        widths = np.arange(1, 2 * math.sqrt(rate * end)) ** 2 / (4 * rate)
        ends = np.unique(np.clip([*starts, *widths, end], self.low, end))
        x, weights = (column.ravel() for column in gauss_rule(ends))
        weights = weights * np.nan_to_num(self._pdf(x), posinf=0)
        probabilities, errors = poisson_mixture(rate * x, weights, count)
        # The probability of no arrival is also the transform, which shows what the rule has missed.
        missed = abs(probabilities[0] - self.transform(np.array([rate + 0j]))[0])
        return Estimate(probabilities, errors + (missed > 64 * EPSILON) * missed)
