"""One server and two queues, in the notation of Enns and Wignall. Queues are numbered from 1.

A vector or a matrix has the paper's letter, and its entries that letter with `_i`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from busysym.papers.catalogue.calculus import Number, derivative, integral
from busysym.papers.catalogue.chains import LOST, WON, absorption, stationary
from busysym.papers.catalogue.oracle import Oracle, remembered

_QUEUES = (1, 2)
_ARRIVALS = {1: fmpq(1, 30), 2: fmpq(1, 50)}
_PHASES, _RATES = {1: 2, 2: 1}, {1: fmpq(7, 2), 2: fmpq(5, 2)}
_MOST_PRESENT, _LONGEST_ROUTE = 12, 40  # cutting off the rest changes nothing above 1e-12

State = tuple[int, int, int]


def _column(entry: Callable[[int], Number], kind: Any = arb_mat) -> Any:
    return kind([[entry(i)] for i in _QUEUES])


def _diagonal(entry: Callable[[int], Number]) -> arb_mat:
    return arb_mat([[entry(1), 0], [0, entry(2)]])


@dataclass(frozen=True)
class TwoQueues(Oracle):
    """The first queue has Erlang service and preemptive priority, the second exponential."""

    routing: tuple[tuple[str, str], tuple[str, str]]
    N, s = fmpq(2), fmpq(3, 4)
    Lambda = sum(_ARRIVALS.values())
    T = 1 / Lambda

    @property
    def about(self) -> str:
        rows = " and ".join(f"$({', '.join(row)})$" for row in self.routing)
        return (
            "two queues with arrival rates 1/30 and 1/50, Erlang service of two phases and mean "
            f"4/7, exponential service of mean 2/5 and the rows {rows} of $P$, as a Markov chain"
        )

    def lamda_i(self, i: int) -> Number:
        return _ARRIVALS[i]

    def a_i(self, i: int) -> Number:
        return _PHASES[i] / _RATES[i]

    def h_i(self, i: int, s: Number) -> Number:
        return (_RATES[i] / (_RATES[i] + s)) ** _PHASES[i]

    def p(self, i: int, j: int) -> Number:
        row = [fmpq(x) for x in self.routing[i - 1]]
        return row[j - 1] if j else 1 - sum(row)

    # One customer's services, by following every route.

    @remembered
    def _routes(self, i: int) -> dict[tuple[int, int], Number]:
        """The chance of each pair of counts of services, for a customer who enters queue i."""
        ended: dict[tuple[int, int], Number] = defaultdict(int)
        going = {(i, 0, 0): fmpq(1)}
        for _ in range(_LONGEST_ROUTE):
            after: dict[State, Number] = defaultdict(int)
            for (queue, first, second), chance in going.items():
                counts = first + (queue == 1), second + (queue == 2)
                ended[counts] += chance * self.p(queue, 0)
                for j in _QUEUES:
                    after[j, *counts] += chance * self.p(queue, j)
            going = after
        return dict(ended)

    def tau(self, i: int, counts: fmpq_mat) -> Number:
        return self._routes(i)[int(counts[0, 0]), int(counts[1, 0])]

    def n(self, j: int, i: int) -> Number:
        return arb(sum(counts[i - 1] * chance for counts, chance in self._routes(j).items()))

    def phi_i(self, i: int, z: arb_mat) -> Number:
        x, y = z.entries()
        return sum(chance * x**m * y**n for (m, n), chance in self._routes(i).items())

    # One customer's total service time, as a chain through its phases.

    def _phases(self, state: Any) -> Iterator[tuple[Number, Any]]:
        queue, done = state
        if done + 1 < _PHASES[queue]:
            yield _RATES[queue], (queue, done + 1)
        else:
            yield from ((_RATES[queue] * self.p(queue, j), (j, 0) if j else WON) for j in range(3))

    def psi_i(self, i: int, s: Number) -> Number:
        return absorption(lambda state: [*self._phases(state), (s, LOST)], (i, 0))[i, 0]

    def psi_density(self, i: int, t: Number) -> Number:
        states, generator = [(1, 0), (2, 0), (1, 1), WON], arb_mat(4, 4)
        for row, state in enumerate(states[:-1]):
            for rate, target in self._phases(state):
                generator[row, states.index(target)] += rate
                generator[row, row] -= rate
        return ((generator * t).exp() * generator)[i - 1, 3]

    def G_i(self, i: int) -> Number:
        """The mean time that a customer is in service in queue i, from its transform."""

        def transform(s: Number) -> Number:
            def moves(state: Any) -> list[tuple[Number, Any]]:
                return [*self._phases(state), (s * (state[0] == i), LOST)]

            found = absorption(moves, (1, 0), (2, 0))
            return self.T * sum(self.lamda_i(j) * found[j, 0] for j in _QUEUES)

        return -derivative(transform, 0)

    # The whole system. A state is the lengths of the queues, and the phases done in the first.

    def _moves(self, state: State) -> Iterator[tuple[Number, State]]:
        first, second, done = state
        if first + second < _MOST_PRESENT:
            yield arb(_ARRIVALS[1]), (first + 1, second, done)
            yield arb(_ARRIVALS[2]), (first, second + 1, done)
        if first or second:
            queue = 1 if first else 2
            for rate, target in self._phases((queue, done)):
                j, phase = (0, 0) if target == WON else target
                lengths = first + (j == 1) - (queue == 1), second + (j == 2) - (queue == 2)
                yield arb(rate), (*lengths, phase)

    @remembered
    def _until_empty(self, s: Number) -> dict[State, Number]:
        def moves(state: State) -> list[tuple[Number, Any]]:
            return [*((x, to if any(to) else WON) for x, to in self._moves(state)), (s, LOST)]

        return absorption(moves, (1, 0, 0), (0, 1, 0))

    def g_i(self, i: int, s: Number) -> Number:
        return self._until_empty(s)[2 - i, i - 1, 0]

    def B_i(self, i: int) -> Number:
        return -derivative(partial(self.g_i, i), 0)

    @remembered
    def _shares(self) -> dict[State, Number]:
        return stationary(self._moves, (0, 0, 0))

    def theta_i(self, i: int) -> Number:
        return sum(p for (m, n, _), p in self._shares().items() if (m if i == 1 else n and not m))

    @property
    def BP(self) -> Number:
        """Busy and idle periods alternate, and an idle one has mean T."""
        return self.T * (1 / self._shares()[0, 0, 0] - 1)

    def z_i(self, i: int, s: Number = s) -> Number:
        return self.h_i(i, s + sum(self.lamda_i(k) * (1 - self.g_i(k, s)) for k in _QUEUES))

    def c_i(self, i: int) -> Number:
        return -derivative(partial(self.z_i, i), 0)

    def h(self, s: Number) -> arb_mat:
        return _column(lambda i: self.h_i(i, s))

    def e_i(self, i: int) -> fmpq_mat:
        return _column(lambda j: int(i == j), fmpq_mat)

    k = fmpq_mat([[3], [2]])
    G = property(lambda self: self.G_i(1))
    L = property(lambda self: self.theta_i(1))
    P = property(lambda self: arb_mat([[self.p(i, j) for j in _QUEUES] for i in _QUEUES]))
    A = property(lambda self: _diagonal(self.a_i))
    C = property(lambda self: _diagonal(self.c_i))
    Z = property(lambda self: _diagonal(self.z_i))
    a = property(lambda self: _column(self.a_i))
    B = property(lambda self: _column(self.B_i))
    g = property(lambda self: _column(lambda i: self.g_i(i, self.s)))
    z = property(lambda self: _column(self.z_i))
    lamda = property(lambda self: _column(self.lamda_i))
    p_0 = property(lambda self: _column(lambda i: self.p(i, 0)))
    phi = property(lambda self: _column(lambda i: self.phi_i(i, self.z)))
    theta = property(lambda self: _column(self.theta_i))


@dataclass(frozen=True)
class Customer(Oracle):
    t_n: Number
    w_n: Number
    s_i: Number
    about = "a customer with $t = {t_n}$, $w = {w_n}$ and $s = {s_i}$, by quadrature"

    @property
    def g_n(self) -> Number:
        start = self.t_n + self.w_n
        return integral(lambda t: int(start < t < start + self.s_i), 0, None, [start])
