"""Single-server queues in Haight's notation. π(n, r) always comes from counting paths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import comb, factorial
from typing import Any

from flint import arb, fmpq

from busysym.display import kendall
from busysym.papers.catalogue.calculus import Number, derivative, dirac
from busysym.papers.catalogue.chains import LOST, WON, absorption, stationary, transient
from busysym.papers.catalogue.oracle import Oracle, remembered

_LEVELS = 50  # where chains are cut off: the queues here get so long with a chance below 1e-20
_NAMES = "$lamda = {lamda}$, $mu = {mu}$"


def _poisson(mean: Number, count: int) -> Number:
    return arb(-mean).exp() * mean**count / factorial(count)


def _races(rate: Number, rival: Number, rounds: int, count: int) -> Number:
    """The chance of `count` events at `rate` before `rounds` events at the `rival` rate."""
    share = rate / (rate + rival)
    return comb(count + rounds - 1, count) * share**count * (1 - share) ** rounds


def _erlang(phases: int, rate: Number, x: Number) -> Number:
    return rate * _poisson(rate * x, phases - 1) if phases else dirac(x)


def _count_paths(n: int, level: int, during: Callable[[int, int], Number], k: int = 1) -> Number:
    """The chance that service n is the first to leave the queue empty.

    A customer is k phases of arrival, of which `level` are present. `during(i, m)` is the chance
    of m more during service i.
    """
    alive = {level: fmpq(1)}
    for service in range(n):
        after: dict[int, Number] = defaultdict(int)
        for before, chance in alive.items():
            for more in range(k * (n - service + 1) - before if before >= k else 0):
                after[before + more - k] += chance * during(service, more)
        alive = after
    return sum(alive.values())


@dataclass(frozen=True)
class _Rates(Oracle):
    lamda: Number
    mu: Number

    @property
    def rho(self) -> Number:
        return self.lamda / self.mu

    def q(self, n: int, t: Number) -> Number:
        return _poisson(self.lamda * t, n)


@dataclass(frozen=True)
class ConstantService(_Rates):
    about = f"M/D/1 with {_NAMES}, by counting paths"

    @property
    def breaks(self) -> Sequence[Number]:
        return [n / self.mu for n in range(1, 8)]

    def h_star(self, n: int, x: Number) -> Number:
        return dirac(x - n / self.mu)

    def hbar(self, s: Number) -> Number:
        return arb(-s / self.mu).exp()

    def pi(self, n: int, r: int) -> Number:
        return _count_paths(n, r, lambda _, m: _poisson(self.rho, m))


@dataclass(frozen=True)
class ErlangService(_Rates):
    k: int
    about = f"Poisson arrivals and Erlang service with $k = {{k}}$, {_NAMES}, by counting paths"

    def h_star(self, n: int, x: Number) -> Number:
        return _erlang(n * self.k, self.mu, x)

    def hbar(self, s: Number) -> Number:
        return (self.mu / (self.mu + s)) ** self.k

    def pi(self, n: int, r: int) -> Number:
        return _count_paths(n, r, lambda _, m: _races(self.lamda, self.mu, self.k, m))


@dataclass(frozen=True)
class SharedRate(Oracle):
    """Dependent services. Each pattern of rates is repeated for ever, and is equally likely."""

    lamda: Number
    patterns = ((1, 1), (4, 4))
    about = (
        "$lamda = {lamda}$ and exponential services that all have rate 1 or, as likely, all "
        "rate 4, by counting paths"
    )

    def q(self, n: int, t: Number) -> Number:
        return _poisson(self.lamda * t, n)

    def h_n(self, n: int, t: Number) -> Number:
        first = (n + 1) // 2
        return sum(
            _erlang(n, b, t) * fmpq(a, b) ** first * arb((b - a) * t).hypgeom_1f1(first, n) / 2
            for a, b in self.patterns
        )

    def hbar_n(self, n: int, s: Number) -> Number:
        parts = [(a / (a + s), b / (b + s)) for a, b in self.patterns]
        return sum(a ** ((n + 1) // 2) * b ** (n // 2) for a, b in parts) / 2

    def pi(self, n: int, r: int) -> Number:
        def during(rates: Sequence[int], service: int, m: int) -> Number:
            return _races(self.lamda, rates[service % 2], 1, m)

        return sum(_count_paths(n, r, partial(during, rates)) for rates in self.patterns) / 2


class AlternatingRate(SharedRate):
    patterns = ((1, 4), (4, 1))
    about = (
        "$lamda = {lamda}$ and exponential services whose rates alternate between 1 and 4, either "
        "first with equal chance, by counting paths"
    )


@dataclass(frozen=True)
class ErlangArrivals(Oracle):
    """Exponential service, and gaps of k phases at rate λ, met at an arbitrary instant."""

    lamda: Number
    mu: Number
    k: int = 1
    breaks = (fmpq(0),)
    _start = "from an arbitrary instant"

    @property
    def about(self) -> str:
        queue = (
            f"{kendall('E', self.k)}/M/1 {self._start}, with phases of rate"
            if self.k > 1
            else "M/M/1 with"
        )
        return f"{queue} $lamda = {self._rate}$, $mu = {self.mu}$, as a Markov chain"

    @property
    def _rate(self) -> Number:
        return self.lamda

    @property
    def _phases(self) -> range:
        return range(self.k)

    @property
    def rho(self) -> Number:
        return self._rate / self.k / self.mu

    def _counted(self, n: int, phases: Callable[[int], Number]) -> Number:
        """The chance of n arrivals, from the chance that so many phases pass."""
        needed = (n * self.k + extra - done for done in self._phases for extra in range(self.k))
        return sum(phases(m) for m in needed if m >= 0) / fmpq(len(self._phases))

    def q(self, n: int, t: Number) -> Number:
        return self._counted(n, partial(_poisson, self._rate * t))

    def beta(self, i: int, j: int) -> Number:
        return self._counted(i, partial(_races, self._rate, self.mu, j + 1))

    def qbar(self, n: int, s: Number) -> Number:
        return self._counted(n, partial(_races, self._rate, s, 1)) / s

    def h(self, x: Number) -> Number:
        return self.h_star(1, x)

    def h_star(self, n: int, x: Number) -> Number:
        return _erlang(n, self.mu, x)

    @remembered
    def pi(self, n: int, r: int) -> Number:
        def during(_: int, m: int) -> Number:
            return _races(self._rate, self.mu, 1, m)

        levels = [r * self.k + done for done in self._phases]
        return sum(_count_paths(n, x, during, self.k) for x in levels) / fmpq(len(levels))

    @remembered
    def _served(self, z: Number) -> dict[int, Number]:
        """E[z^N] from each level, in phases."""

        def moves(level: int) -> Iterator[tuple[Number, Any]]:
            yield arb(self._rate) * (level < _LEVELS * self.k), level + 1
            yield self.mu * z, level - self.k if level >= 2 * self.k else WON
            yield self.mu * (1 - z), LOST

        return absorption(moves, self.k)

    def Pi(self, z: Number, r: int) -> Number:
        return sum(self._served(z)[r * self.k + done] for done in self._phases) / len(self._phases)

    def M(self, r: int) -> Number:
        return derivative(lambda z: self.Pi(z, r), 1)

    def M_2(self, r: int) -> Number:
        return derivative(lambda z: self.Pi(z, r), 1, 2) + self.M(r)

    @remembered
    def _found(self) -> dict[int, Number]:
        def moves(level: int) -> Iterator[tuple[Number, int]]:
            yield self._rate * (level < _LEVELS * self.k - 1), level + 1
            yield self.mu * (level >= self.k), level - self.k

        last = {x // self.k: p for x, p in stationary(moves, 0).items() if (x + 1) % self.k == 0}
        return {n: p / sum(last.values()) for n, p in last.items()}

    def p(self, n: int) -> Number:
        """The chance that an arrival finds n, and so that a departure leaves n."""
        return self._found().get(n, 0)

    def w(self, x: Number) -> Number:
        """The classical law of the wait in G/M/1: an atom and an exponential."""
        empty = self.p(0)
        return empty * dirac(x) + (1 - empty) * _erlang(1, self.mu * empty, x)

    def E_X0X(self, i: int) -> Number:
        return self.k * (self.k + (i == 0)) / self._rate**2


class FromAnArrival(ErlangArrivals):
    _start = "from an arrival"
    _phases = range(1)


class ByMeanRate(ErlangArrivals):
    """Here λ is the mean rate of arrivals, and not that of a phase."""

    @property
    def about(self) -> str:
        return f"{kendall('E', self.k)}/M/1 with mean arrival rate {_NAMES}, as a Markov chain"

    @property
    def _rate(self) -> Number:
        return self.lamda * self.k


class Transient(ErlangArrivals):
    """The functions of time, without Poisson's or Erlang's formula."""

    @remembered
    def _births(self, rate: Number) -> dict[int, Callable[[Number], Number]]:
        return transient(lambda m: [(rate, m + 1 if m < 20 else LOST)], 0)

    def q(self, n: int, t: Number) -> Number:
        return self._counted(n, lambda m: self._births(self.lamda)[m](t))

    def h_star(self, n: int, x: Number) -> Number:
        return self.mu * self._births(self.mu)[n - 1](x)

    def Gamma(self, n: int, t: Number) -> Number:
        """The chance that fewer than n phases have passed."""
        return sum(self._births(self.lamda)[m](t) for m in range(n))


@dataclass(frozen=True)
class FeedbackPaths(_Rates):
    P: Number
    about = f"M/M/1 with arrival rate $lamda + P*mu$ and {_NAMES}, $P = {{P}}$, by counting paths"

    @property
    def Q(self) -> Number:
        return 1 - self.P

    def pi(self, n: int, r: int) -> Number:
        return ErlangArrivals(self.lamda + self.P * self.mu, self.mu).pi(n, r)


@dataclass(frozen=True)
class BalkingChain(_Rates):
    about = (
        f"M/M/1 with {_NAMES}, where an arrival who finds $n$ joins with chance $1/(n + 1)$, as a "
        "Markov chain"
    )

    def _joining(self, n: int) -> Number:
        return fmpq(1, n + 1)

    def _moves(self, n: int) -> list[tuple[Number, int]]:
        return [(self.lamda * self._joining(n) * (n < 20), n + 1), (self.mu * (n > 0), n - 1)]

    def c(self, n: int) -> Number:
        return self.c(n - 1) * self._joining(n - 1) if n else 1

    @remembered
    def _lengths(self) -> dict[int, Number]:
        return stationary(self._moves, 0)

    def p(self, n: int) -> Number:
        return self._lengths()[n]

    @remembered
    def _joiners(self, i: int, j: int) -> dict[tuple[int, int], Number]:
        """From each (length, count so far), the chance that i have joined after j + 1 phases."""

        def moves(state: tuple[int, int]) -> Iterator[tuple[Number, Any]]:
            n, count = state
            for rate, after in self._moves(n):
                joined = count + (after > n)
                yield rate, (after, joined) if joined <= i else LOST
            rest = self._joiners(i, j - 1)[state] if j else arb(int(count == i))
            yield from [(self.mu * rest, WON), (self.mu * (1 - rest), LOST)]

        return absorption(moves, *((n, 0) for n in self._lengths()))

    def beta(self, i: int, j: int) -> Number:
        """As in (15), with q the counting distribution of those who join."""
        return sum(p * self._joiners(i, j)[n, 0] for n, p in self._lengths().items())

    def pi(self, n: int, r: int) -> Number:
        def moves(state: tuple[int, int]) -> Iterator[tuple[Number, Any]]:
            present, left = state
            for rate, after in self._moves(present):
                rest = left - (after < present)
                yield (
                    rate,
                    WON if after == rest == 0 else (after, rest) if 0 < after <= rest else LOST,
                )

        return absorption(moves, (r, n))[r, n]


class BlindBalking(BalkingChain):
    about = f"M/M/1 with {_NAMES}, where every arrival joins with chance 1/2, as a Markov chain"

    def _joining(self, n: int) -> Number:
        return fmpq(1, 2)


class BalkingBusyPeriod(BalkingChain):
    def beta(self, i: int, j: int) -> Number:
        """What (16) needs it to be, if it is to give the true π."""
        return fmpq(j + 1, j - i + 1) * self.pi(j + 1, j - i + 1)
