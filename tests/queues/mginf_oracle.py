"""M/G/∞ by a Markov chain, by a grid and by simulation, in floats. Nothing here uses busysym."""

from itertools import product
from math import factorial

import numpy as np
from scipy import integrate, sparse
from scipy.sparse import linalg


class Chain:
    """Phase-type service: the state is the number in each phase, and at most `room` in all."""

    def __init__(self, rate, initial, generator, room):
        size, generator = len(initial), np.array(generator, float)
        states = [q for q in product(range(room + 1), repeat=size) if 0 < sum(q) <= room]
        index = {q: i for i, q in enumerate(states)}
        unit, moves = np.eye(size, dtype=int), sparse.dok_matrix((len(states),) * 2)
        self.ends, self.start = np.zeros(len(states)), np.zeros(len(states))
        for q, i in index.items():
            for a in range(size):
                if sum(q) < room:
                    moves[i, index[tuple(q + unit[a])]] += rate * initial[a]
                if not q[a]:
                    continue
                fewer, out = q - unit[a], -q[a] * generator[a].sum()
                for b in set(range(size)) - {a}:
                    moves[i, index[tuple(fewer + unit[b])]] += q[a] * generator[a, b]
                if fewer.any():
                    moves[i, index[tuple(fewer)]] += out
                else:
                    self.ends[i], self.start[i] = out, initial[a]
        moves = moves.tocsc()
        self.generator = (moves - sparse.diags(moves @ np.ones(len(states)) + self.ends)).tocsc()

    def moment(self, k):
        values = np.ones(len(self.ends))
        for _ in range(k):
            values = linalg.spsolve(-self.generator, values)
        return factorial(k) * self.start @ values

    def lst(self, s):
        system = s * sparse.identity(len(self.ends), format="csc") - self.generator
        return self.start @ linalg.spsolve(system, self.ends + 0 * s)

    def cdf(self, t):
        return 1 - self.start @ linalg.expm_multiply(self.generator * t, np.ones(len(self.ends)))


def transform(rate, tail, s, kinks=()):
    """The transform from the tail 1 - G alone, by solving I' = 1 - G and P' = exp(-st - λI)."""

    def slopes(t, y):
        return [tail(t), np.exp(-s * t - rate * y[0])]

    y, start = [0.0, 0.0], 1e-300
    for end in [*kinks, 40 / s]:
        y = integrate.solve_ivp(slopes, (start, end), y, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        start = end
    return 1 + s / rate - 1 / (rate * y[1])


def simulate(rate, sampler, count, seed=0):
    """The lengths of the busy periods among `count` customers."""
    random = np.random.default_rng(seed)
    arrivals = np.cumsum(random.exponential(1 / rate, count))
    clear = np.maximum.accumulate(arrivals + sampler(random, count))
    lasts = np.flatnonzero(arrivals[1:] > clear[:-1])
    return clear[lasts[1:]] - arrivals[lasts[:-1] + 1]
