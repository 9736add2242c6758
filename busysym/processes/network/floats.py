"""One customer's work in a network, in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw
from busysym.numeric.floats.law import EPSILON, Array, Estimate, in_blocks
from busysym.numeric.floats.tables import absolute_errors
from busysym.numeric.floats.times import Time, repeated
from busysym.processes.branching import atomic
from busysym.processes.branching.atomic import Atomic, Points, TooManyAtoms
from busysym.processes.branching.floats import TimeParts, split
from busysym.processes.network.routing import Routing, Row, leaving

_PRODUCTS = 10**9  # in the recurrence for the arrivals, beyond which an FFT finds them
_UNDERFLOW = 1e-290


def routing_table(entry: Row, routing: Routing) -> Array:
    """The probabilities of the first queue, those of the routing, and those of leaving."""
    return np.array([[*map(number, row)] for row in (entry, *routing, map(leaving, routing))])


def work(entry: Row, services: Sequence[TimeLaw], routing: Routing, low: float) -> Time:
    """The sum of the service times along a route, which is `low` or more."""
    table = routing_table(entry, routing)
    known = {law: split(law) for law in dict.fromkeys(services)}
    parts = [known[law] for law in services]
    whole = Routed(table, [part.whole for part in parts], low)
    if not any(part.points for part in parts):
        return whole
    own = [part.points or atomic.instant(0) for part in parts]
    lengths = [x for part in own for x in part.lengths]
    points = Atomic(Routed(table, own, low), lengths, partial(_listing, table, own))
    is_pure = all(part.is_pure for part in parts)
    return TimeParts(whole, points if points.mass > 0 else None, is_pure).law


class Routed(Time):
    """The work, by a linear solve at each point. `table` has the entry, routing and exits."""

    def __init__(self, table: Array, parts: Sequence[Time], low: float) -> None:
        self._entry, self._matrix, self._exits = table[0], table[1:-1], table[-1]
        self.parts, self.low = parts, low
        self.has_complement = all(part.has_complement for part in parts)
        if any(part.mass < 1 for part in parts):
            masses = np.array([[part.mass for part in parts]])
            self.mass = self._solved(masses, masses * self._exits)[0]
        self.scale = self._solved(np.ones((1, len(parts))), np.array([[x.scale for x in parts]]))[0]

    @cached_property
    def kinks(self) -> Array:
        return repeated(np.unique([x for part in self.parts for x in (part.low, *part.kinks)]))

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        """Up to the first pole, where the routing weighted by the transforms stops dying out."""
        low, high = 0.0, min(0.999 * min(part.decay for part in self.parts), 100 / self.scale)
        for _ in range(20 if high else 0):
            x = (low + high) / 2
            z = np.array([part.transform(np.array([-x + 0j])).real for part in self.parts])
            dies = (
                np.isfinite(z).all() and np.abs(np.linalg.eigvals(z * self._matrix)).max() < 0.9999
            )
            low, high = (x, high) if dies else (low, x)
        return low

    def _solved(self, z: Array, right: Array) -> Array:
        """entry' (I - ZP)^(-1) `right`, for each row of z."""
        system = np.eye(len(self.parts)) - z[:, :, None] * self._matrix
        return np.linalg.solve(system, right[:, :, None])[:, :, 0] @ self._entry

    def transform(self, s: Array) -> Array:
        def block(s: Array) -> Array:
            z = np.stack([part.transform(s) for part in self.parts], axis=-1)
            return self._solved(z, z * self._exits)

        return in_blocks(block, s, self._matrix.size)

    def complement(self, s: Array, mark: Array | None = None) -> Array:
        """1 - E[exp(-sT - mark V)], where V is the number of services."""

        def block(both: Array) -> Array:
            # 1 - φ obeys the same system as φ, with 1 - z on the right.
            rest = np.stack([part.complement(both[:, 0]) for part in self.parts], axis=-1)
            rest = rest - np.expm1(-both[:, 1:]) * (1 - rest)
            return self._solved(1 - rest, rest)

        both = np.column_stack([s, np.zeros(len(s)) if mark is None else mark])
        return in_blocks(block, both, self._matrix.size)

    def arrivals(self, rate: float, count: int) -> Estimate:
        """The series of φ = Z (p_0 + P φ), term by term. Every term is positive."""
        tables = [part.arrivals(rate, count) for part in self.parts]
        own, size = np.array([table.value for table in tables]), len(tables)
        reach = np.flatnonzero(np.append(True, own.max(axis=0) > _UNDERFLOW))[-1]
        if not reach or count * size * (reach + size) > _PRODUCTS:
            return super().arrivals(rate, count)
        resolvent = np.linalg.inv(np.eye(size) - own[:, :1] * self._matrix)
        onward, found = np.zeros((size, count)), np.zeros(count)
        onward[:, 0] = self._exits
        for k in range(count):
            width = min(k + 1, reach)
            recent = onward[:, k + 1 - width : k + 1][:, ::-1]
            column = resolvent @ np.einsum("ij,ij->i", own[:, :width], recent)
            if k > reach and column.max() < _UNDERFLOW:
                break
            onward[:, k] += self._matrix @ column
            found[k] = self._entry @ column
        floors = np.array([[absolute_errors(table).max() for table in tables]])
        return Estimate(found, 32 * EPSILON * found + self._solved(np.ones((1, size)), floors))


def _listing(table: Array, parts: Sequence[Atomic], end: float) -> Points:
    """The atoms up to `end`, a service at a time, with the probability of each next queue."""
    lists = [part.points(end) for part in parts]
    units = np.eye(len(parts))
    rows = [np.outer(weights, unit) for (_, weights), unit in zip(lists, units, strict=True)]
    values, shares = atomic.merged(np.concatenate([x for x, _ in lists]), np.vstack(rows), end)
    totals, entering, work = np.zeros(1), table[:1], 0
    found = [(np.zeros(0), np.zeros(0))]
    while entering.sum() > atomic.NEGLIGIBLE:
        if (work := work + entering.size * len(values) + atomic.ROUND) > atomic.TOTALS:
            raise TooManyAtoms
        totals, done = atomic.merged(np.add.outer(totals, values), entering[:, None] * shares, end)
        found.append((totals, done @ table[-1]))
        entering = done @ table[1:-1]
    return atomic.joined(found, end)
