"""The total work that one customer brings to a network."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import linear, series
from busysym.algebra.form import Form
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import Series
from busysym.display import Sentence
from busysym.distributions import Exponential, Mixture
from busysym.distributions.late import number
from busysym.distributions.lattice import span_of_values
from busysym.distributions.law import TimeLaw, moments
from busysym.limits import check_limit
from busysym.numeric.functions.perron_root import PerronRoot
from busysym.processes.branching.exponential import exponential_rate
from busysym.processes.branching.saddles import reaching
from busysym.processes.network.routing import (
    Paths,
    Routing,
    Row,
    entries,
    flows,
    leaving,
    loops,
    reached,
)
from busysym.processes.network.visits import SMALL, visit_pgf

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

# A rational transform is put over one denominator if no power in it is higher.
_POWER_WRITTEN_OUT = 4


class Work(TimeLaw):
    """The sum of the service times of a customer who enters queue i with probability `entry[i]`.

    Its transform is entry' (I - ZP)^(-1) Z p_0, with Z = diag(h_i(s)).
    """

    entry: Row
    services: tuple[TimeLaw, ...]
    routing: Routing

    def __init__(
        self, entry: Row, services: Sequence[TimeLaw], routing: Routing, also: int | None = None
    ) -> None:
        # Queues out of reach of the entries and of `also` are dropped, and their tails with them.
        kept = reached(routing, (i for i, p in enumerate(entry) if p != 0 or i == also))
        self._set(
            entry=tuple(entry[i] for i in kept),
            services=tuple(services[i] for i in kept),
            routing=tuple(tuple(routing[i][j] for j in kept) for i in kept),
        )

    @classmethod
    def at(cls, start: int, services: Sequence[TimeLaw], routing: Routing) -> Work:
        """The work of a customer who enters the queue `start`."""
        return cls(tuple(sp.Integer(i == start) for i in range(len(routing))), services, routing)

    @property
    def is_small(self) -> bool:
        """Whether the transform is a short formula."""
        return len(self.entry) <= SMALL

    def _form(self, order: int = 0) -> Form:
        exits = (leaving(row) for row in self.routing)
        return super()._form(order) | Form(positive=tuple(p for p in exits if p.free_symbols))

    def in_ring(
        self, order: int, also: Sequence[sp.Expr] = (), form: Form | None = None
    ) -> tuple[Ring, Paths, list[Series]]:
        """A ring, the routing in it, and the series of each E[exp(xS_i)] to `order`."""
        raw = [moments(law, order) for law in self.services]
        exprs = [*also, *self.entry, *entries(self.routing), *(x for row in raw for x in row)]
        ring = Ring(exprs, form or self._form(order))
        generating = [series.generating([*map(ring, row)]) for row in raw]
        return ring, Paths.of(self.routing, ring), generating

    @cached_property
    def _longest(self) -> list[tuple[Ring, list[Series]]]:
        """A slot for the longest series found so far, which serve every lower order."""
        return []

    def by_queue(self, order: int) -> tuple[Ring, list[Series]]:
        """The series of E[exp(xT_i)], where T_i is the work of a customer who enters queue i."""
        known = self._longest
        if order > 1 and known and len(known[0][1][0]) > order:
            return known[0]
        ring, paths, generating = self.in_ring(order)
        found = ring, paths.summed(generating, order + 1)
        if order > 1:  # the mean is written in another form
            known[:] = [found]
        return found

    def _moment(self, k: int) -> sp.Expr:
        ring, rows = self.by_queue(k)
        average = linear.dot([*map(ring, self.entry)], [row[k] for row in rows])
        return ring.to_sympy(average * factorial(k))

    def marked(self, z: sp.Expr, s: sp.Expr) -> sp.Expr:
        """E[z^V exp(-sT)], where V is the number of the customer's services and T their sum."""
        return visit_pgf(self.entry, self.routing, [z * law._lst(s) for law in self.services])

    @cached_property
    def _rational(self) -> sp.Lambda | None:
        s = sp.Dummy("s", positive=True)
        if not self.is_small or not any(entries(self.routing)):
            return None
        parts = sp.Tuple(*(law._lst(s) for law in self.services))
        if not all(h.is_rational_function(s) for h in parts):
            return None
        if any(abs(x.exp) > _POWER_WRITTEN_OUT for x in parts.atoms(sp.Pow) if x.has(s)):
            return None
        return sp.Lambda(s, tidy(self.marked(sp.S.One, s), self._form()))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.marked(sp.S.One, s) if self._rational is None else self._rational(s)

    def _mass(self) -> sp.Expr:
        masses = [law._mass() for law in self.services]
        return sp.S.One if set(masses) == {1} else visit_pgf(self.entry, self.routing, masses)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        firsts = (law for p, law in zip(self.entry, self.services, strict=True) if p != 0)
        return sp.Min(*(law._support()[0] for law in firsts)), sp.oo

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr] | None:
        """The probability of each total that has one, or None if a loop makes them endless."""
        tables, zero = [law._point_masses() for law in self.services], sp.S.Zero
        if set().union(*tables) <= {0}:
            instant = [table.get(zero, zero) for table in tables]
            share = visit_pgf(self.entry, self.routing, instant) if any(instant) else 0
            return {zero: share} if share != 0 else {}
        rows = tuple(
            tuple(p if own and table else zero for p, table in zip(row, tables, strict=True))
            for row, own in zip(self.routing, tables, strict=True)
        )
        alive = {(i, zero): p for i, p in enumerate(self.entry) if p != 0 and tables[i]}
        for i in reached(rows, (i for i, _ in alive)):
            if i in reached(rows, (j for j, p in enumerate(rows[i]) if p != 0)):
                return None
        masses: dict[sp.Expr, sp.Expr] = {}
        exits = [leaving(row) for row in self.routing]
        while alive:
            check_limit("terms", len(alive) * len(rows), "the number of atoms in a customer's work")
            before, alive = alive, {}
            for (i, total), share in before.items():
                for (value, p), (j, q) in product(
                    tables[i].items(), enumerate([*rows[i], exits[i]])
                ):
                    if q != 0 and j < len(rows):
                        alive[j, total + value] = alive.get((j, total + value), 0) + share * p * q
                    elif q != 0:
                        masses[total + value] = masses.get(total + value, 0) + share * p * q
        return {total: tidy(share) for total, share in masses.items()}

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self.atoms or {}

    def _span(self) -> sp.Expr:
        """The common measure of the totals of all routes."""
        if any(law._span() == 0 for law in self.services):
            return sp.S.Zero
        tables = [law._point_masses() for law in self.services]
        if any(tidy(sp.Add(*table.values())) != 1 for table in tables):
            return super()._span()
        # Take one route to each queue. Any other differs from it by a multiple of the span.
        before = {i: sp.S.Zero for i, p in enumerate(self.entry) if p != 0}
        waiting, gaps = list(before), []
        for i in waiting:
            for after in (before[i] + value for value in tables[i]):
                gaps += [after] * (leaving(self.routing[i]) != 0)
                for j in (j for j, p in enumerate(self.routing[i]) if p != 0):
                    waiting += [j] * (j not in before)
                    gaps.append(abs(after - before.setdefault(j, after)))
        return span_of_values(gaps)

    @cached_property
    def _first_pole(self) -> sp.Expr:
        """Where the routing, weighted by the mgfs, stops dying out round some loop."""
        if self.is_small and (rate := exponential_rate(self)) is not None:
            return rate
        w, found = sp.Dummy("w", real=True), []
        for group in loops(self.routing):
            end = sp.Min(*(self.services[i]._abscissa() for i in group))
            rows = ([self.services[i]._mgf(w) * self.routing[i][j] for j in group] for i in group)
            growth = PerronRoot(sp.Tuple(*(sp.Tuple(*row) for row in rows)))
            found += [reaching(growth, w, sp.S.One, sp.S.Zero, end)] if growth.has(w) else []
        return sp.Min(*found)

    def _abscissa(self) -> sp.Expr:
        ends = [law._abscissa() for law in self.services]
        if 0 in ends or not (groups := loops(self.routing)):
            return sp.Min(*ends)
        looped = {i for group in groups for i in group}
        return sp.Min(self._first_pole, *(x for i, x in enumerate(ends) if i not in looped))

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        if self._abscissa() == 0 or not loops(self.routing):
            return sp.And(*(law._has_mgf(x) for law in self.services))
        if (below := x < self._first_pole) is sp.false:
            return below
        return sp.And(below, *(law._has_mgf(x) for law in self.services))

    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(law._tail_index() for law in self.services))

    def _heavy(self) -> list[int]:
        return [i for i, law in enumerate(self.services) if law._abscissa() == 0]

    def _is_insensitive(self) -> sp.Basic:
        return sp.And(
            bool(self._heavy()), *(self.services[i]._is_insensitive() for i in self._heavy())
        )

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        """A heavy tail is that of one service, times the mean number of visits to its queue."""
        if self._is_insensitive() is sp.false:
            return super()._tail_asymptotic(x)
        visits = flows(self.entry, self.routing)
        return sp.Add(*(visits[i] * self.services[i]._tail_asymptotic(x) for i in self._heavy()))

    def _description(self) -> Sentence:
        return Sentence("the sum of the services of one customer")

    def _numeric(self) -> Time:
        from busysym.processes.network import floats

        if not any(entries(self.routing)):
            alone = self.services[0] if len(self.entry) == 1 else Mixture(self.entry, self.services)
            return alone._numeric()
        if self.is_small and (rate := exponential_rate(self)) is not None:
            return Exponential(rate)._numeric()
        return floats.work(self.entry, self.services, self.routing, number(self._support()[0]))
