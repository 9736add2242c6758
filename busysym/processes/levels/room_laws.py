"""The laws of M/G/1/K, and the process that names them."""

from __future__ import annotations

from functools import cached_property
from math import factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation
from busysym.distributions import crossover
from busysym.distributions.law import Law, TimeLaw, moment
from busysym.numeric.functions.kept_whole import is_unwieldy, whole_in
from busysym.processes import asymptotes
from busysym.processes.asymptotes import Asymptote
from busysym.processes.idle import Cycle, Idle
from busysym.processes.inverted import by_inversion
from busysym.processes.levels import poles, room_steps, room_tail
from busysym.processes.levels.maximum import Maximum
from busysym.processes.levels.process import wait_for
from busysym.processes.levels.room import NAMES, FiniteRoom
from busysym.processes.levels.written_as import as_derivative
from busysym.processes.measure import BusyCount, BusyLaw, BusyTime
from busysym.processes.notation import Orders
from busysym.processes.process import Model

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time

# In a larger room a tail is not written with the polynomials of its transform.
_POLYNOMIAL_ROOM = 8


class _RoomLaw(BusyLaw[FiniteRoom]):
    def _transform(self, x: sp.Expr, most: int = 0) -> sp.Expr:
        if self.name == "duration":
            return self.process.transform(x, most=most)
        return self.process.transform(sp.S.Zero, **{self.name: x}, most=most)

    def _for_caller(self, x: sp.Expr) -> sp.Expr:
        found = self._transform(x)
        return whole_in(found, x, self._symbols()) if is_unwieldy(found) else found

    def _has_moment(self, k: Any) -> sp.Basic:
        if self.name == "served":  # However long the services are, the room bounds their number.
            return sp.Eq(self.process.service._mass(), 1)
        return super()._has_moment(k)

    def _conditions(self) -> sp.Basic:
        return (
            self.process.service._conditions() if self.name == "served" else super()._conditions()
        )

    def _moment(self, k: int) -> sp.Expr:
        return self.process.joint_moment(Orders(**{self.name: k}))

    @cached_property
    def _is_rational(self) -> bool:
        """Whether the tail comes from a ratio of polynomials, as that of the number served does."""
        process, s = self.process, sp.Dummy("s")
        if self.name == "served":
            return True
        is_short = process.room.is_Integer and process.room <= _POLYNOMIAL_ROOM
        is_listed = bool(is_short and process.initial.is_Integer)
        return is_listed and process.service._lst(s).is_rational_function(s)

    def _fraction(self, x: sp.Expr) -> sp.Expr:
        process = self.process
        if not (process.room.is_Integer and process.initial.is_Integer):
            raise self._lacks("the geometric tail", "give numbers for capacity and initial")
        return self._transform(x, int(process.room))

    def _abscissa(self) -> sp.Expr:
        if self._support()[1] is not sp.oo:
            return sp.oo
        if self.name != "served" and self.process.service._abscissa() == 0:
            return sp.S.Zero
        if self.name == "served" or (self._is_rational and self.process.room != 1):
            return poles.abscissa(self)
        return room_tail.abscissa(self)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        if (abscissa := self._abscissa()) in (0, sp.oo):
            return x <= abscissa
        return x < abscissa

    def _tail_index(self) -> sp.Expr:
        return sp.oo if self.name == "served" else self.process.service._tail_index()

    def _is_insensitive(self) -> sp.Basic:
        return sp.S(self.name != "served") & self.process.service._is_insensitive()

    def _by_one_service(self, x: sp.Expr) -> list[Asymptote]:
        """The asymptote, if it is that of a single service and not of a pole."""
        process, found = self.process, Asymptote(self, x)
        if self.name != "served" and process.service._tail_index().is_finite:
            length = x if self.name == "duration" else x / process.rate
            reason = "Far out, one service reaches that size with the probability {it}."
            tail = found.let("G", process.service._tail_asymptotic(length), reason)
            served = found.let("m", moment(self.queue.served, 1), "On average, {it} are served.")
            reason = "One long service makes the tail, and the room empties soon after it."
            return [found.conclude(served, tail, reason)]
        if process.room == 1 and self.name != "served":
            alone = process.service if self.name == "duration" else process.jumps.arrivals
            reason = "With no room to wait, the period is one service."
            return [found.conclude(sp.S.One, alone._tail_asymptotic(x), reason)]
        return []

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        if found := self._by_one_service(x):
            return found[0].value
        return (poles.geometric_tail if self._is_rational else room_tail.asymptote)(self, x)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        if self._by_one_service(x):
            return asymptotes.derive(self._by_one_service, x)
        return poles.derive_geometric_tail(self, x, self._is_rational)

    def _derive_moment(self, k: int) -> Derivation:
        return room_steps.moment(self.queue, self.process, Orders(**{self.name: k}))


class RoomDuration(_RoomLaw, BusyTime[FiniteRoom]):
    """The length U of the busy period."""

    name = "duration"

    @cached_property
    def _constant(self) -> sp.Expr | None:
        """The length of every service, if it is fixed. U is then a multiple of N."""
        low, high = self.process.service._support()
        return low if low == high != 0 else None

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._for_caller(s)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.process.service._support()
        return self.process.initial * low, high if self.process.room == 1 or high == 0 else sp.oo

    def _span(self) -> sp.Expr:
        return self.process.service._span()

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if self.process.room == 1:
            return self.process.service._cdf(x)
        if self._constant is None:
            return super()._cdf(x)
        return self.queue.served._cdf(x / self._constant)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.process.room == 1:
            return self.process.service._pdf_anywhere(t)
        if self.process.service._point_masses():
            raise self._lacks(
                "the density", "it has endless atoms, as the service time has some; use cdf"
            )
        return super()._pdf(t)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        if self._constant is not None:
            return self.queue.served._is_slow(name, x / self._constant)
        return bool(self.process.service._point_masses()) or not crossover.is_quick(self)

    def _abscissa(self) -> sp.Expr:
        if self._constant is None:
            return super()._abscissa()
        return self.queue.served._abscissa() / self._constant

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        if self._constant is None:
            return super()._tail_asymptotic(x)
        return self.queue.served._tail_asymptotic(sp.floor(x / self._constant))

    def _numeric(self) -> Time:
        from busysym.processes.levels.room_floats import duration

        if self.process.room == 1:
            return self.process.service._numeric()
        return duration(self, self._constant and self.queue.served._numeric())

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return room_steps.transform(self, s)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)


class RoomCount(_RoomLaw, BusyCount[FiniteRoom]):
    """The number N served, or the number L lost."""

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        if self.name == "lost":
            return sp.S.Zero, sp.S.Zero if self.process.service._support()[1] == 0 else sp.oo
        return self.process.initial, sp.S.One if self.process.room == 1 else sp.oo

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._for_caller(z)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        if not k.is_Integer:
            found = poles.geometric_moment(self, k)
            return super()._factorial_moment(k) if found is None else found
        index = tuple(int(k) * (name == self.name) for name in NAMES)
        return self.process.combination({index: factorial(k)})

    def _between(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        found = None if high.is_Integer else poles.geometric_terms(self, low, high)
        return self.process.between(self.name, low, high) if found is None else found

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if self.process.room == 1 and self.name == "lost":
            return self.process.jumps.arrivals._pmf(n)
        return as_derivative(self, n, self._between(n, n))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._between(sp.S.Zero, sp.floor(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return tidy(1 - self._cdf(x), self._form())

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return super()._is_slow(name, x) or bool(self.process.room > crossover.exact_reach(self))

    def _numeric(self) -> FloatLaw:
        from busysym.processes.levels.room_floats import RoomLosses, RoomServices

        return (RoomLosses if self.name == "lost" else RoomServices)(self)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return room_steps.probability(self, n)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return room_steps.transform(self, z)


class FiniteRoomProcess(FiniteRoom):
    """What M/G/1/K declares."""

    @property
    def idle_time(self) -> TimeLaw:
        return wait_for(self.initial, self.rate)

    def law(self, queue: Model, name: str) -> Law:
        kinds = {"duration": RoomDuration, "maximum": Maximum, "idle": Idle, "cycle": Cycle}
        return kinds[name](queue) if name in kinds else RoomCount(queue, name)

    def derive_joint_moment(self, queue: Model, orders: Orders) -> Derivation:
        return room_steps.moment(queue, self, orders)
