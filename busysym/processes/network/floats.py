"""The laws of a network in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from busysym.distributions import Exponential, Mixture
from busysym.distributions.floats import atoms, number
from busysym.limits import limit
from busysym.numeric.floats.atoms import Atoms
from busysym.numeric.floats.law import Array, in_blocks
from busysym.numeric.floats.times import Time, repeated
from busysym.processes.branching.atomic import COEFFICIENTS, Atomic, Table
from busysym.processes.branching.equation import exponential_rate
from busysym.processes.branching.floats import _span
from busysym.processes.network.routing import entries, leaving
from busysym.processes.network.work import Work
from busysym.queues.mg1 import MG1

if TYPE_CHECKING:
    from busysym.processes.network.laws import DurationFrom
    from busysym.queues.network import Network

_NEGLIGIBLE = 1e-21


class _InFloats(Work):
    """The same work. If its atoms have no end, those that matter in floats stand for them all."""

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self._listed if self.atoms is None else self.atoms

    @cached_property
    def _listed(self) -> dict[sp.Expr, sp.Expr]:
        entry, matrix, exits = _arrays(self)
        tables = [law._point_masses() for law in self.services]
        chances = {
            value: np.array([number(table.get(value, sp.S.Zero)) for table in tables])
            for value in {sp.S.Zero}.union(*tables)
        }
        instant = chances.pop(sp.S.Zero)
        again = np.linalg.inv(np.eye(len(entry)) - instant[:, None] * matrix)
        # For each total so far, the chance of then entering each queue.
        entering, masses = {sp.S.Zero: entry}, defaultdict[sp.Expr, float](float)
        waiting, order = [(0.0, 0, sp.S.Zero)], count(1)
        for _ in range(limit("terms") // len(chances)):
            if not waiting:
                return _rational(masses, all(sum(table.values()) == 1 for table in tables))
            total = heapq.heappop(waiting)[2]
            here = entering.pop(total) @ again
            masses[total] += (here * instant) @ exits
            for value, chance in chances.items():
                later, onward = total + value, (here * chance) @ matrix
                masses[later] += (here * chance) @ exits
                if later in entering:
                    entering[later] = entering[later] + onward
                elif onward.sum() > _NEGLIGIBLE:
                    entering[later] = onward
                    heapq.heappush(waiting, (number(later), next(order), later))
        return {}  # so many that they are left to the inversion, which reports its error


def _rational(masses: dict[sp.Expr, float], is_whole: bool) -> dict[sp.Expr, sp.Expr]:
    found = {value: sp.Rational(float(x)) for value, x in masses.items() if x > 0}
    if is_whole:
        found[max(found, key=masses.__getitem__)] += 1 - sum(found.values())
    return found


def _arrays(work: Work) -> tuple[Array, Array, Array]:
    rows = (work.entry, *work.routing, [leaving(row) for row in work.routing])
    table = np.array([[number(p) for p in row] for row in rows])
    return table[0], table[1:-1], table[-1]


def _kinks(parts: Sequence[Time]) -> Array:
    return repeated(np.unique([x for part in parts for x in (part.low, *part.kinks)]))


def _in_floats(work: Work) -> _InFloats:
    return _InFloats(work.entry, work.services, work.routing)


def work(law: Work) -> Time:
    """The kernel of one customer's work."""
    if not any(entries(law.routing)):
        alone = law.services[0] if len(law.entry) == 1 else Mixture(law.entry, law.services)
        return alone._numeric()
    if law.is_small and (rate := exponential_rate(law)) is not None:
        return Exponential(rate)._numeric()
    masses = (law if isinstance(law, _InFloats) else _in_floats(law))._point_masses()
    points = atoms(masses) if masses else None
    if points is not None and law.atoms is None:
        points.decay, points.omitted = 0.0, 100 * _NEGLIGIBLE
    return points if points is not None and points.mass == 1 else _Routed(law, points)


class _Routed(Time):
    """The work, by a linear solve at each point."""

    def __init__(self, law: Work, points: Atoms | None) -> None:
        self._entry, self._matrix, self._exits = _arrays(law)
        self.parts, self.atoms = [part._numeric() for part in law.services], points
        self.low, self.mass = number(law._support()[0]), number(law._mass())
        self.has_deficit = all(part.has_deficit for part in self.parts)
        self.kinks = _kinks(self.parts)
        scales = [part.scale for part in self.parts]
        self.scale = self._entry @ np.linalg.solve(np.eye(len(scales)) - self._matrix, scales)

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

    def _solved(self, s: Array, is_deficit: bool) -> Array:
        own = np.stack([(x.deficit if is_deficit else x.transform)(s) for x in self.parts], axis=-1)
        # 1 - φ obeys the same system as φ, with 1 - h on the right.
        z, right = (1 - own, own) if is_deficit else (own, own * self._exits)
        system = np.eye(len(self.parts)) - z[:, :, None] * self._matrix
        return np.linalg.solve(system, right[:, :, None])[:, :, 0] @ self._entry

    def transform(self, s: Array) -> Array:
        return in_blocks(lambda s: self._solved(s, False), s, self._matrix.size)

    def deficit(self, s: Array) -> Array:
        return in_blocks(lambda s: self._solved(s, True), s, self._matrix.size)


def single(queue: Network) -> MG1:
    """The M/G/1 queue whose kernels are the network's."""
    return MG1(queue._total_rate, _in_floats(queue._work))


def duration_from(law: DurationFrom) -> Time:
    """The kernel of the duration from one queue."""
    queue, first = single(law.queue), _in_floats(law.first)
    rate, own, later = (
        number(queue.arrival_rate),
        first._point_masses(),
        queue.service._point_masses(),
    )
    kernel = _Delayed(rate, first._numeric(), queue.duration._numeric(), number(law._mass()))
    if not own:
        return kernel
    if set(own) == {0} or set(later) <= {0}:
        # Nobody who brings any work may arrive during the first customer's.
        busy = queue.arrival_rate * (1 - later.get(sp.S.Zero, 0))
        kernel.atoms = atoms({x: p * sp.exp(-busy * x) for x, p in own.items()})
        return kernel
    span = _span([x for x in {*own, *later} if x != 0])
    kernel.atoms = _DelayedAtoms(rate, atoms(own), atoms(later), span)
    is_pure = sum(own.values()) == sum(later.values()) == 1
    return kernel.atoms if is_pure else kernel


class _Delayed(Time):
    """A time `first`, and a busy period `later` for each arrival during it."""

    def __init__(self, rate: float, first: Time, later: Time, mass: float) -> None:
        self._rate, self._first, self._later, self.mass = rate, first, later, mass
        self.parts, self.has_deficit = (
            [first, *later.parts],
            first.has_deficit and later.has_deficit,
        )
        self.low, self.scale = first.low, first.scale
        self.kinks = _kinks(self.parts)

    def transform(self, s: Array) -> Array:
        return self._first.transform(s + self._rate * self._later.deficit(s))

    def deficit(self, s: Array) -> Array:
        return self._first.deficit(s + self._rate * self._later.deficit(s))


class _DelayedAtoms(Atomic):
    """The atoms of `_Delayed`: the busy periods in which all the work is atoms."""

    decay = 0.0  # the list of atoms may have been cut short

    def __init__(
        self, rate: float, first: Atoms, later: Atoms, span: Fraction | float | None
    ) -> None:
        self._first = first
        super().__init__(rate, later, span, 1, None)
        self.low, self.scale = first.low, first.scale

    def transform(self, s: Array) -> Array:
        return self._first.transform(s + self.rate * self._root(s))

    def deficit(self, s: Array) -> Array:
        return self._first.deficit(s + self.rate * self._root(s))

    def _by_terms(self, end: float, terms: int, points: float) -> Table:
        if self._lattice and points * len(self.service.values) <= COEFFICIENTS:
            return self._by_coefficients(self._lattice.span, int(points) + 2)
        return self._by_inversion
