"""The counts of arrivals and departures as a Markov chain, followed through a short time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations
from typing import Any

from busysym.display import kendall
from busysym.papers.catalogue.calculus import Number
from busysym.papers.catalogue.chains import LOST, transient
from busysym.papers.catalogue.oracle import Oracle, remembered

_MOST = 5  # arrivals that are followed


class LatticePaths(Oracle):
    about = "a list of all the paths"

    def N(self, i: int, j: int) -> int:
        return sum(
            min(accumulate(-1 if step in down else 1 for step in range(i + j))) >= 0
            for down in combinations(range(i + j), j)
        )


@dataclass(frozen=True)
class CountingChain(Oracle):
    """A service is k phases at rate μ. A state is (arrivals, phases of service done)."""

    lamda: Number
    mu: Number
    k: int = 1

    @property
    def about(self) -> str:
        queue = f"M/{kendall('E', self.k)}/1" if self.k > 1 else "M/M/1"
        return queue + " with $lamda = {lamda}$, $mu = {mu}$, as a Markov chain"

    @remembered
    def _chain(self, present: int, once: bool) -> dict[Any, Callable[[Number], Number]]:
        """With `once`, the chain is lost when the first busy period ends."""

        def moves(state: tuple[int, int]) -> Iterator[tuple[Number, Any]]:
            came, done = state
            yield self.lamda, (came + 1, done) if came < _MOST else LOST
            ends = once and done + 1 == came * self.k
            yield self.mu * (done < came * self.k), LOST if ends else (came, done + 1)

        return transient(moves, (present, 0))

    def _probability(self, present: int, once: bool, i: int, j: int, t: Number) -> Number:
        chain, phases = self._chain(present, once), range(j * self.k, (j + 1) * self.k)
        return sum(chain[i, done](t) for done in phases if (i, done) in chain)

    def P(self, i: int, j: int, t: Number) -> Number:
        return self._probability(0, False, i, j, t)

    def beta(self, i: int, j: int, t: Number) -> Number:
        return self._probability(1, True, i, j, t)

    def b(self, j: int, t: Number) -> Number:
        return self.mu * self._chain(1, True)[j, j * self.k - 1](t)

    def pi(self, j: int, t: Number) -> Number:
        return self.mu * self._chain(1, False)[j, j * self.k - 1](t)

    def h_star(self, j: int, t: Number) -> Number:
        return self.mu * CountingChain(0, self.mu, self.k)._chain(j, True)[j, j * self.k - 1](t)
