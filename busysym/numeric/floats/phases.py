"""A phase-type time in floats, from its matrix."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from busysym.numeric.floats.law import EPSILON, Array, Estimate
from busysym.numeric.floats.times import Time


class Phases(Time):
    """The time to leave the chain `generator`, at the rates `exits`, from a phase in `initial`."""

    has_complement = True

    def __init__(self, initial: Array, generator: Array, exits: Array) -> None:
        self._initial, self._generator, self._exits = map(np.array, (initial, generator, exits))
        self._triangle, self._basis = linalg.schur(self._generator, output="complex")
        self.scale = float(self._initial @ np.linalg.solve(-self._generator, np.ones(len(exits))))
        self.decay = -0.999 * self._triangle.diagonal().real.max()

    def _resolvent(self, s: Array, column: Array) -> Array:
        """initial (s - generator)^(-1) column, by back substitution at every s at once."""
        column = self._basis.conj().T @ column
        solution = np.zeros((len(column), len(s)), complex)
        for i, row in reversed(list(enumerate(self._triangle))):
            solution[i] = (column[i] + row[i + 1 :] @ solution[i + 1 :]) / (s - row[i])
        return self._initial @ self._basis @ solution

    def transform(self, s: Array) -> Array:
        return self._resolvent(s, self._exits)

    def complement(self, s: Array) -> Array:
        return s * self._resolvent(s, np.ones(len(self._exits)))

    def density_at_zero(self) -> float:
        return self._initial @ self._exits

    def arrivals(self, rate: float, count: int) -> Estimate:
        wait = np.maximum(np.linalg.inv(rate * np.eye(len(self._exits)) - self._generator), 0)
        row, probabilities = self._initial @ wait, np.zeros(count)
        for k in range(count):
            probabilities[k], row = row @ self._exits, rate * row @ wait
            if row.max() < 1e-300:
                break
        return Estimate(probabilities, 16 * EPSILON * probabilities)
