"""The duration, the number served, the idle time and the cycle in G/M/1."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.display import Derivation
from busysym.distributions.inversion import steps as kinks_of
from busysym.distributions.late import number
from busysym.errors import NotComputableError
from busysym.processes import asymptotes
from busysym.processes.inverted import by_inversion
from busysym.processes.measure import BusyCount, BusyLaw, BusyTime
from busysym.processes.notation import Orders, letters
from busysym.processes.renewal import ballot, idle, moments, passage, steps, tails
from busysym.processes.renewal.stream import Stream

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time

_ZERO, _ONE = sp.S.Zero, sp.S.One


class _Measure(BusyLaw[Stream]):
    def _tails_allow(self, k: Any) -> sp.Basic:
        # A long gap only ends the busy period.
        return sp.true

    def _moment(self, k: int) -> sp.Expr:
        return moments.exact_moment(self.process, Orders(**{self.name: k}))

    def _derive_moment(self, k: int) -> Derivation:
        return steps.of_moment(self.queue, Orders(**{self.name: k}))

    def _abscissa(self) -> sp.Expr:
        return tails.abscissa(self.process, self.name)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return ~asymptotes.less(tails.abscissa(self.process, self.name), x)

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return asymptotes.in_cases(tails.cases(self, x))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        opening = steps.Steps(self.queue, self.name, x)
        found = asymptotes.derive(partial(tails.cases, self), x, opening.steps)
        return replace(found, letters=letters(*opening.names))


class _Time(_Measure, BusyTime[Stream]):
    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        # Near a kink the inversion in Arb takes thousands of roots, which is seconds.
        return bool(kinks_of(self.process.gap)) and self.process.constant_gap is None

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return steps.derive_transform(self.queue, self.name, s, self._lst(s))

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)

    def _ends(self) -> sp.Expr:
        """The probability that the gap in which a period ends is finite."""
        mass, stream = self.process.gap._mass(), self.process
        return _ONE if mass == 1 else (mass - stream.root.expr) / (1 - stream.root.expr)


class RenewalDuration(_Time):
    """The length U of the busy period."""

    name = "duration"

    @property
    def _schedule(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The rate and the gap, for the usual period of D/M/1."""
        stream = self.process
        gap = stream.constant_gap
        return (stream.rate, gap) if gap is not None and stream.is_simple else None

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return passage.transform(self.process, s, _ONE)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        if not self.process.is_simple:
            return super()._symbolic_moment(k)
        return moments.of_symbolic_order(self.process, self.name, k)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return ballot.scheduled_sf(*self._schedule, x) if self._schedule else super()._sf(x)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return 1 - self._sf(x) if self._schedule else super()._cdf(x)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return ballot.scheduled_pdf(*self._schedule, t) if self._schedule else super()._pdf(t)

    def _span(self) -> sp.Expr:
        return _ZERO

    def _numeric(self) -> Time:
        from busysym.processes.renewal import floats

        return floats.duration(self.process)


class RenewalServed(_Measure, BusyCount[Stream]):
    """The number N served."""

    name = "served"

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.process.initial, sp.oo

    def _span(self) -> sp.Expr:
        return _ONE

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if n.is_Integer:
            return ballot.probability(self.process, int(n))
        return ballot.symbolic_pmf(self.process, n)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        last = sp.floor(x)
        return 1 - self._cdf(x) if last.is_Integer else ballot.symbolic_sf(self.process, last)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if (last := sp.floor(x)).is_Integer:
            return ballot.probability(self.process, int(last), cumulative=True)
        return sp.piecewise_fold(1 - self._sf(x))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return passage.transform(self.process, _ZERO, z)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        if k.is_Integer or not self.process.is_simple:
            return super()._factorial_moment(k)
        return moments.of_symbolic_order(self.process, self.name, k)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.of_pmf(self.queue, n, self._pmf(n))

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return steps.derive_transform(self.queue, self.name, z, self._pgf(z))

    def _numeric(self) -> FloatLaw:
        from busysym.processes.renewal import floats

        return floats.FloatServed(self.process)


class RenewalIdle(_Time):
    """The idle time I after a period, given that the period ends."""

    name = "idle"

    def _has_moment(self, k: Any) -> sp.Basic:
        gap = self.process.gap
        return gap._has_moment(k + 1 if self.process.stability is sp.false else k)

    def _conditions(self) -> sp.Basic:
        stable = self.process.stability
        return self.process.gap._conditions() & (sp.true if stable is sp.false else stable)

    def _mass(self) -> sp.Expr:
        return self._ends()

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return _ZERO, self.process.gap._support()[1]

    def _span(self) -> sp.Expr:
        return _ZERO

    def _moment(self, k: int) -> sp.Expr:
        return idle.exact_moment(self.process, k)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.of_idle_moment(self.queue, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return idle.transform(self.process, s, self.process.gap._lst(s))

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return idle.transform(self.process, -x, self.process.gap._mgf(x))

    def _abscissa(self) -> sp.Expr:
        return self.process.gap._abscissa()

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self.process.gap._has_mgf(x)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return False

    def _exactly(self, t: sp.Expr, is_density: bool) -> sp.Expr | None:
        try:
            return idle.function(self.process, t, is_density)
        except NotComputableError:  # The gaps have a transform, but no formula for their tail.
            return None

    def _sf(self, x: sp.Expr) -> sp.Expr:
        found = self._exactly(x, False)
        return 1 - super()._cdf(x) if found is None else found

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.piecewise_fold(1 - self._sf(x))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        found = self._exactly(t, True)
        return super()._pdf(t) if found is None else found

    def _numeric(self) -> Time:
        from busysym.processes.renewal import floats

        factor, root = idle.factor_and_root(self.process, self.process.stability is sp.true)
        return floats.FloatIdle(self.process, factor, 1 - root, number(self._mass()))


class RenewalCycle(_Time):
    """The cycle C: a period and the idle time after it, which are N gaps in all."""

    name = "cycle"

    def _tails_allow(self, k: Any) -> sp.Basic:
        return self.process.gap._conditions() & self.process.gap._has_moment(k)

    def _mass(self) -> sp.Expr:
        return super()._mass() * self._ends()

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.process.gap._support()[0], sp.oo

    def _span(self) -> sp.Expr:
        return self.process.gap._span()

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return passage.cycle_transform(self.process, s, self.process.gap._lst(s))

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return passage.cycle_transform(self.process, -x, self.process.gap._mgf(x))

    def _abscissa(self) -> sp.Expr:
        return sp.Min(super()._abscissa(), self.process.gap._abscissa())

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self.process.gap._has_mgf(x) & super()._has_mgf(x)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if (gap := self.process.constant_gap) is None:
            return super()._cdf(x)
        return self.queue.served._cdf(x / gap)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if set(self.process.gap._point_masses()) - {0}:
            raise NotComputableError(
                f"{self!r} has an atom at every sum of the atoms of a gap, so its pdf is not "
                "written; use cdf, or to_scipy()"
            )
        return super()._pdf(t)

    def _numeric(self) -> Time:
        from busysym.processes.renewal import floats

        return floats.cycle(self.process, number(self._mass()))
