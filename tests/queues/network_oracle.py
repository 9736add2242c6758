"""Networks by a truncated Markov chain and by simulation, in floats. Nothing here uses busysym."""

from itertools import product
from math import factorial

import numpy as np
from scipy import sparse
from scipy.sparse import linalg


class Chain:
    """Exponential services, the lowest-numbered queue first, and at most `room` customers."""

    def __init__(self, arrival_rates, service_rates, routing, room):
        size = len(arrival_rates)
        states = [q for q in product(range(room + 1), repeat=size) if 0 < sum(q) <= room]
        index = {q: i for i, q in enumerate(states)}
        unit = np.eye(size, dtype=int)
        # The moves by kind, and the rates at which the system empties.
        arrive, move, leave = (sparse.dok_matrix((len(states),) * 2) for _ in range(3))
        self.ends = np.zeros(len(states))
        for q, i in index.items():
            busy = next(j for j in range(size) if q[j])
            rate, fewer = float(service_rates[busy]), q - unit[busy]
            for j in range(size):
                if sum(q) < room:
                    arrive[i, index[tuple(q + unit[j])]] += float(arrival_rates[j])
                move[i, index[tuple(fewer + unit[j])]] += rate * float(routing[busy][j])
            out = rate * float(1 - sum(routing[busy]))
            if fewer.any():
                leave[i, index[tuple(fewer)]] += out
            else:
                self.ends[i] = out
        self.arrive, self.move, self.leave = arrive.tocsc(), move.tocsc(), leave.tocsc()
        moves = self.arrive + self.move + self.leave
        self.generator = (moves - sparse.diags(moves @ np.ones(len(states)) + self.ends)).tocsc()
        self.firsts = [index[tuple(row)] for row in unit]
        self.entry = np.array(arrival_rates, float) / float(sum(arrival_rates))

    def _from(self, values, start):
        return self.entry @ values[self.firsts] if start is None else values[self.firsts[start]]

    def duration_moment(self, k, start=None):
        values = np.ones(len(self.ends))
        for _ in range(k):
            values = linalg.spsolve(-self.generator, values)
        return factorial(k) * self._from(values, start)

    def lst(self, s, start=None):
        system = s * sparse.identity(len(self.ends), format="csc") - self.generator
        return self._from(linalg.spsolve(system, self.ends + 0 * s), start)

    def cdf(self, t, start=None):
        alive = linalg.expm_multiply(self.generator * t, np.ones(len(self.ends)))
        return 1 - self._from(alive, start)

    def pmf(self, name, last):
        """The chances of 1, ..., last for "served" or "services"."""
        counted = self.leave if name == "served" else self.leave + self.move
        solve = linalg.factorized(counted - self.generator)
        chances, values = [], solve(self.ends)
        for _ in range(last):
            chances.append(self._from(values, None))
            values = solve(counted @ values)
        return np.array(chances)


def simulate(arrival_rates, samplers, routing, count, start=None, seed=0):
    """The lengths of `count` busy periods, a generation of services at a time."""
    random, rates = np.random.default_rng(seed), np.array(arrival_rates, float)
    rows = [[*map(float, row), float(1 - sum(row))] for row in routing]
    first = rates / rates.sum() if start is None else np.eye(len(rates))[start]
    waiting, lengths = random.multinomial(1, first, count), np.zeros(count)
    while waiting.any():
        coming = np.zeros_like(waiting)
        for i, sampler in enumerate(samplers):
            owners = np.repeat(np.arange(count), waiting[:, i])
            work = np.bincount(owners, sampler(random, len(owners)), count)
            lengths += work
            coming += random.poisson(np.outer(work, rates))
            coming += random.multinomial(waiting[:, i], rows[i])[:, :-1]
        waiting = coming
    return lengths
