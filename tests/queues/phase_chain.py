"""Busy periods as the time to absorption of a truncated Markov chain, in floats."""

from math import factorial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, splu


class Chain:
    """Arrivals of phase type, of which `joining(q)` join, and exponential service.

    A state is a level from 1 to `top` and a phase. Going past `top` counts as never ending.
    """

    def __init__(self, entry, generator, mu, initial=1, stationary=False, joining=None, top=300):
        entry, generator = np.array(entry, float), np.array(generator, float)
        arrival, phases = np.outer(-generator.sum(axis=1), entry), len(entry)
        join = np.array([float(joining(q)) if joining else 1.0 for q in range(1, top + 1)])
        self.mu, self.initial = float(mu), initial
        self.falls = self.mu * sparse.eye(top * phases, k=-phases)
        self.others = (
            sparse.kron(sparse.eye(top), generator - self.mu * np.eye(phases))
            + sparse.kron(sparse.diags(1 - join), arrival)
            + sparse.kron(sparse.diags(join[:-1], 1), arrival)
        )
        self.generator = sparse.csc_matrix(self.others + self.falls)
        if stationary:
            entry = np.linalg.solve(generator.T, entry)
            entry /= entry.sum()
        self.start = np.kron(np.eye(top)[initial - 1], entry)
        self.ends = self.mu * np.kron(np.eye(top)[0], np.ones(phases))

    def transform(self, s=0.0, z=1.0):
        matrix = s * sparse.eye(len(self.start)) - self.others - z * self.falls
        return self.start @ splu(sparse.csc_matrix(matrix, dtype=complex)).solve(z * self.ends + 0j)

    def duration_moment(self, k):
        solve, x = splu(-self.generator).solve, np.ones(len(self.start))
        for _ in range(k):
            x = solve(x)
        return factorial(k) * self.start @ x

    def pmf(self, last):
        """P(N = n) for n from 0 to `last`."""
        solve = splu(sparse.csc_matrix(-self.others)).solve
        x, found = solve(self.ends), [0.0]
        for _ in range(last):
            found.append(self.start @ x)
            x = solve(self.falls @ x)
        return np.array(found)

    def served_moment(self, k, last=3000):
        return self.pmf(last) @ np.arange(last + 1.0) ** k

    def pdf(self, t):
        return self.start @ expm_multiply(t * self.generator, self.ends)

    def cdf(self, t):
        ever = splu(-self.generator).solve(self.ends)
        return self.start @ (ever - expm_multiply(t * self.generator, ever))


def erlang(phases, rate):
    return np.eye(phases)[0], float(rate) * (np.eye(phases, k=1) - np.eye(phases))


def birth_death(rate, mu, joining, initial=1, top=300):
    return Chain(*erlang(1, rate), mu, initial, joining=joining, top=top)
