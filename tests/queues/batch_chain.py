"""M/G/1 with batches and every start, as a truncated Markov chain and as a simulation.

Neither shares code with busysym. A count is a dict of probabilities. In the chain a time is
Erlang, given as (phases, rate); in the simulation it is a function of a generator and a size.
"""

from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, splu

ADDITIVE = ("duration", "waiting", "area", "served")


class BatchChain:
    """A state is (activity, phase, number present). A path that passes `top` never ends.

    With a vacation, `measure` says what is timed: the "duration", the "idle" time or the "cycle".
    """

    def __init__(
        self, rate, service, batch=None, initial=None, top=150, measure="duration", **lead
    ):
        batch, times = batch or {1: 1}, {"service": service, **lead}
        self.states = [
            (activity, phase, q)
            for activity, (phases, _) in times.items()
            for phase in range(phases)
            for q in range(activity in ("service", "first_service"), top + 1)
        ]
        index, size = {state: i for i, state in enumerate(self.states)}, len(self.states)
        # Column `size` is the end of the period.
        moves, departures = (sparse.lil_matrix((size, size + 1)) for _ in range(2))
        for i, (activity, phase, q) in enumerate(self.states):
            phases, speed = times[activity]
            moves[i, i] -= rate + speed
            for more, p in batch.items():
                if q + more <= top:
                    moves[i, index[activity, phase, q + more]] += rate * p
            if phase + 1 < phases:
                moves[i, index[activity, phase + 1, q]] += speed
            elif activity in ("service", "first_service"):
                departures[i, index.get(("service", 0, q - 1), size)] += speed
            elif activity == "vacation" and q == 0:
                moves[i, index["vacation", 0, 0]] += speed
            else:
                moves[i, size if measure == "idle" else index.get(("service", 0, q), size)] += speed
        self.moves, self.departures = moves.tocsc(), departures.tocsc()
        self.generator = (self.moves + self.departures)[:, :-1]
        self.present = np.array([q for _, _, q in self.states], float)
        self.serving = np.array([a in ("service", "first_service") for a, _, _ in self.states])
        self.start, first = np.zeros(size), next(iter(lead), "service")
        for q, p in ({0: 1} if first in ("work", "vacation") else initial or batch).items():
            self.start[index[first, 0, q]] = p
        if first == "vacation" and measure == "duration":
            away = ~self.serving
            spent = splu(-self.generator[away][:, away].T.tocsc()).solve(self.start[away])
            self.start = self.serving * (spent @ self.generator[away])

    @cached_property
    def _solve(self):
        return splu(-self.generator).solve

    def _rates(self):
        return np.ones(len(self.start)), self.present - self.serving, self.present

    def moment(self, **orders):
        """A joint moment of the measures in `ADDITIVE`, by first-step analysis."""
        top, size = [orders.get(name, 0) for name in ADDITIVE], len(self.start)
        known = {(0, 0, 0, 0): np.ones(size + 1)}
        for a in [*product(*(range(k + 1) for k in top))][1:]:
            source = np.zeros(size)
            for i, rate in enumerate(self._rates()):
                if a[i]:
                    source += a[i] * rate * known[*a[:i], a[i] - 1, *a[i + 1 :]][:-1]
            for j in range(a[3]):
                source += comb(a[3], j) * (self.departures @ known[*a[:3], j])
            known[a] = np.append(self._solve(source), 0)
        return self.start @ known[*top][:-1]

    def transform(self, duration=0, waiting=0, area=0, z=1):
        cost = sum(s * x for s, x in zip((duration, waiting, area), self._rates(), strict=True))
        both = self.moves + z * self.departures
        matrix = sparse.csc_matrix(sparse.diags(cost) - both[:, :-1])
        return self.start @ splu(matrix).solve(both[:, -1].toarray().ravel())

    def pmf(self, last):
        """P(N = n) for n from 0 to `last`."""
        solve = splu(-self.moves[:, :-1]).solve
        ended = np.append(solve(self.moves[:, -1].toarray().ravel()), 1)
        found = []
        for _ in range(last + 1):
            found.append(self.start @ ended[:-1])
            ended = np.append(solve(self.departures @ ended), 0)
        return np.array(found)

    def _ends(self):
        return (self.moves + self.departures)[:, -1].toarray().ravel()

    def maximum_cdf(self, n):
        low = self.present <= n
        return self.start[low] @ splu(-self.generator[low][:, low]).solve(self._ends()[low])

    def pdf(self, t):
        return self.start @ expm_multiply(t * self.generator, self._ends())

    def cdf(self, t):
        ever = self._solve(self._ends())
        return self.start @ (ever - expm_multiply(t * self.generator, ever))


def simulate(rate, service, batch, periods, initial=None, **lead):
    """The measures of so many busy periods, by name. They advance together, one service a round."""
    random = np.random.default_rng(1)
    total = {name: np.zeros(periods) for name in (*ADDITIVE, "maximum", "idle")}

    def draw(count, size):
        return random.choice([*count], size, p=[*count.values()])

    def come(time):
        """The number who come in each time, and their presence in it."""
        owner = np.repeat(np.arange(len(time)), random.poisson(rate * time))
        sizes = draw(batch, len(owner))
        stays = sizes * random.random(len(owner)) * time[owner]
        return (np.bincount(owner, x, len(time)) for x in (sizes, stays))

    activity, length = next(iter(lead.items()), ("service", service))
    present = np.zeros(periods)
    if activity == "vacation":
        while (away := np.flatnonzero(present == 0)).size:
            time = length(random, len(away))
            total["idle"][away] += time
            present[away], _ = come(time)
        activity, length = "service", service
    elif activity != "work":
        present += draw(initial or batch, periods)
    going = np.arange(periods)
    while going.size:
        time, serves = length(random, len(going)), activity in ("service", "first_service")
        more, stays = come(time)
        total["duration"][going] += time
        total["area"][going] += present[going] * time + stays
        total["waiting"][going] += (present[going] - serves) * time + stays
        total["served"][going] += serves
        total["maximum"][going] = np.maximum(total["maximum"][going], present[going] + more)
        present[going] += more - serves
        going, activity, length = going[present[going] > 0], "service", service
    return total | {"cycle": total["idle"] + total["duration"]}
