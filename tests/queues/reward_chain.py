"""Busy periods as Markov chains with rewards, by dense linear algebra in floats."""

from itertools import product
from math import comb, prod

import numpy as np
from scipy.linalg import expm, lu_factor, lu_solve

TIMES = ("duration", "area", "waiting")


class RewardChain:
    """States are (level, phase), and level 0 ends the period. Passing `top` never ends it.

    `events(level, phase)` lists (rate, next level, next phase, the count that it adds to or None).
    """

    def __init__(self, events, start, top, phases=1, servers=1):
        states = list(product(range(1, top + 1), range(phases)))
        place = {state: i for i, state in enumerate(states)}
        self.levels = np.array([level for level, _ in states])
        self.start, self.out, size = place[start, 0], np.zeros(len(states)), len(states)
        # The last column is the end.
        self.moves = {x: np.zeros((size, size + 1)) for x in (None, "served", "lost", "abandoned")}
        for state in states:
            for rate, level, phase, name in events(*state):
                self.out[place[state]] += float(rate)
                if level <= top:
                    self.moves[name][place[state], place.get((level, phase), size)] += float(rate)
        self.all = sum(self.moves.values())
        self.costs = {
            "duration": np.ones(size),
            "area": self.levels,
            "waiting": np.maximum(self.levels - servers, 0),
        }

    def _solve(self, moves, source, cost=0):
        # The transpose needs no swaps of rows, which would spoil the small entries.
        return lu_solve(lu_factor((np.diag(self.out + cost) - moves[:, :-1]).T), source, trans=1)

    def moment(self, **orders):
        found = {}
        for index in product(*(range(k + 1) for k in orders.values())):
            source = np.zeros(len(self.out))
            for m, (name, k) in enumerate(zip(orders, index, strict=True)):
                for j in range(k):
                    lower = found[(*index[:m], j, *index[m + 1 :])]
                    if name not in TIMES:
                        source += comb(k, j) * self.moves[name] @ lower
                    elif j == k - 1:
                        source += k * self.costs[name] * lower[:-1]
            solved = self._solve(self.all, source) if any(index) else np.ones(len(source))
            found[index] = np.append(solved, prod(k == 0 for k in index))
        return found[index][self.start]

    def transform(self, name, x):
        if name in TIMES:
            return self._solve(self.all, self.all[:, -1], x * self.costs[name])[self.start]
        moves = self.all + (x - 1) * self.moves[name]
        return self._solve(moves, moves[:, -1])[self.start]

    def pmf(self, name, last):
        others = sum(x for key, x in self.moves.items() if key != name)
        inverse = self._solve(others, np.eye(len(self.out)))
        found = [np.append(inverse @ others[:, -1], 1)]
        for _ in range(last):
            found.append(np.append(inverse @ (self.moves[name] @ found[-1]), 0))
        return np.array(found)[:, self.start]

    def sf(self, name, t):
        """States that cost nothing are cut out of the clock."""
        generator, paid = self.all[:, :-1] - np.diag(self.out), self.costs[name] > 0
        onward = np.eye(len(paid))[:, paid]
        onward[~paid] = np.linalg.solve(-generator[~paid][:, ~paid], generator[~paid][:, paid])
        clock = generator[paid] @ onward / self.costs[name][paid, None]
        return onward[self.start] @ expm(t * clock).sum(axis=1)

    def maximum_cdf(self, n):
        low = self.levels <= n
        if not low[self.start]:
            return 0.0
        generator = np.diag(self.out[low]) - self.all[low][:, :-1][:, low]
        return np.linalg.solve(generator, self.all[low, -1])[self.start]


def servers(rate, mu, count, capacity=None, abandonment=0, initial=1, top=120):
    def events(q, _):
        arrival = (rate, q, 0, "lost") if q == capacity else (rate, q + 1, 0, None)
        gone = (abandonment * max(q - count, 0), q - 1, 0, "abandoned")
        return [arrival, (mu * min(q, count), q - 1, 0, "served"), gone]

    return RewardChain(events, initial, capacity or top, servers=count)


def balking(rate, mu, joining, initial=1, top=120):
    def events(q, _):
        joins = rate * joining(q)
        return [(joins, q + 1, 0, None), (rate - joins, q, 0, "lost"), (mu, q - 1, 0, "served")]

    return RewardChain(events, initial, top)


def birth_death(births, deaths, initial=1, top=120):
    def events(q, _):
        return [(births(q), q + 1, 0, None), (deaths(q), q - 1, 0, "served")]

    return RewardChain(events, initial, top)


def erlang_room(rate, phases, mu, capacity, initial=1):
    def events(q, phase):
        arrival = (rate, q, phase, "lost") if q == capacity else (rate, q + 1, phase, None)
        step = (mu, q - 1, 0, "served") if phase == phases - 1 else (mu, q, phase + 1, None)
        return [arrival, step]

    return RewardChain(events, initial, capacity, phases)
