"""One server, Poisson arrivals and a finite room: the process, apart from its laws."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from math import factorial, prod

import sympy as sp
from flint import fmpz

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.distributions.law import TimeLaw, moment, moments
from busysym.processes.branching.counts import Arrivals
from busysym.processes.levels.jumps import Jumps
from busysym.processes.levels.room_functions import RoomMoment, RoomPaths, RoomTransform
from busysym.processes.levels.written_as import WrittenAs
from busysym.processes.notation import Orders
from busysym.processes.process import Process

NAMES = ("duration", "served", "lost")


class FiniteRoom(Process):
    """Services of the length `service`, with arrivals at `rate` while fewer than `room` are in."""

    rate: sp.Expr
    service: TimeLaw
    room: sp.Expr
    initial: sp.Expr

    def __init__(self, rate: sp.Expr, service: TimeLaw, room: sp.Expr, initial: sp.Expr) -> None:
        self._set(rate=rate, service=service, room=room, initial=initial)

    @cached_property
    def jumps(self) -> Jumps:
        return Jumps(Arrivals(self.rate, self.service), self.initial, room=self.room)

    @cached_property
    def _arguments(self) -> tuple[sp.Basic, ...]:
        s = inputs.bound_symbol("s", *self._symbols(), positive=True)
        return sp.Lambda(s, self.service._lst(s)), self.rate, self.room, self.initial

    def offered_load(self) -> sp.Expr:
        return self.rate * moment(self.service, 1) if self.stability is not sp.false else sp.oo

    @cached_property
    def stability(self) -> sp.Basic:
        return self.service._conditions() & self.service._has_moment(1)

    def _form(self, order: int = 0) -> Form:
        return self.service._form(order)

    def prob_finite(self) -> sp.Expr:
        # Only a service that never ends can keep a finite room from emptying.
        if (mass := self.service._mass()) == 1:
            return mass
        return self.transform(sp.S.Zero)

    def has_joint_moment(self, orders: Orders) -> sp.Basic:
        return self.service._has_moment(orders["duration"] + orders["lost"] or 1)

    def multiples(self, orders: Orders) -> dict[tuple[int, ...], int]:
        """The multiples of E[U^i/i! C(N, j) C(L, l)] that add up to a moment, by (i, j, l)."""
        i, *counts = (orders[name] for name in NAMES)
        rows = [
            {j: int(fmpz.stirling_s2(k, j)) * factorial(j) for j in range(min(k, 1), k + 1)}
            for k in counts
        ]
        return {
            (i, *index): factorial(i) * prod(row[j] for row, j in zip(rows, index, strict=True))
            for index in product(*rows)
        }

    def combination(self, multiples: dict[tuple[int, ...], int]) -> sp.Expr:
        order = max(i + lost for i, _, lost in multiples)
        terms = sp.Tuple(*((c, *index) for index, c in multiples.items()))
        raw = sp.Tuple(*moments(self.service, order))
        return RoomMoment.of(self._form(order), *self._arguments, terms, raw)

    def joint_moment(self, orders: Orders) -> sp.Expr:
        value = self.combination(self.multiples(orders))
        if orders.total == 1 and not self.room.is_Integer and self.initial == 1:
            # By Wald's identity the other means follow from that of the number served.
            served = self.jumps.scale(self.room - 1)
            if orders["lost"]:
                return WrittenAs(value, 1 + tidy(self.offered_load() - 1) * served, self.room)
            return served * moment(self.service, orders["duration"])
        return value

    def transform(
        self, s: sp.Expr, served: sp.Expr = sp.S.One, lost: sp.Expr = sp.S.One, most: int = 0
    ) -> sp.Expr:
        """E[exp(-sU) served^N lost^L], written out for a room of up to `most` in any case."""
        return RoomTransform.of(self._form(), *self._arguments, s, served, lost, most=most)

    def between(self, name: str, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """The probability that the count `name` is from `low` to `high`."""
        return RoomPaths.of(self._form(), *self._arguments, low, high, int(name == "lost"))
