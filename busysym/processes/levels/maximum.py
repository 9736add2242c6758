"""The most who are present at once, from the probability of passing each level."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.removable import without_gaps
from busysym.algebra.ring import Element, Ring, tidy, total
from busysym.display import Derivation
from busysym.distributions import crossover
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import Asymptote, ByCases
from busysym.processes.levels import closed, exact, maximum_steps, maximum_tail
from busysym.processes.levels.chain import BirthDeathChain
from busysym.processes.levels.jumps import Jumps, JumpTail, exact_staying, is_written_out
from busysym.processes.levels.ruin import LevelTail
from busysym.processes.levels.tail_sum import TailSum
from busysym.processes.measure import BusyCount

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw

# A sum over a room is written out up to here: in rational numbers, and otherwise.
_ROOM_WRITTEN_OUT = (200, 8)
# The recurrence for upward jumps needs more bits at each level, so floats take over above this.
_QUICK_IN_BALLS = 1_000
# Closed forms are worked out in one letter for the ratio of their terms, as a textbook has them.
RATIO = sp.Dummy("rho", positive=True)


def _in_powers(value: sp.Expr) -> sp.Expr:
    return sp.powsimp(tidy(value))


def _has_power_tail(law: Law) -> bool:
    with suppress(NotComputableError):
        return bool(law._tail_index().is_finite)
    return False


class MaximumLaw(ByCases, BusyCount[Any]):
    """The maximum M. A subclass gives P(M > n), and `_support`."""

    name = "maximum"

    def _passing(self, n: sp.Expr) -> sp.Expr:
        """P(M > n) for n below the room, as a function that writes itself out when it can."""
        raise NotImplementedError

    def _staying(self, n: sp.Expr) -> sp.Expr:
        """P(M <= n), likewise."""
        return tidy(1 - self._passing(n), self._form())

    def _closed(self, n: sp.Expr) -> sp.Expr | None:
        """P(M <= n) in closed form, for a symbol n from the start to below the room."""
        raise NotImplementedError

    def _listed(self, last: int) -> tuple[Ring, list[Element]] | None:
        """P(M > n) for n from 0 to `last`, exactly, if that is quick."""
        raise NotImplementedError

    def _logs(self) -> Callable[[int], Any]:
        """The function that gives the table of `TabulatedMaximum`."""
        raise NotImplementedError

    def _decay(self) -> sp.Expr:
        """The rate at which the tail falls, in a stable queue with no room."""
        raise NotImplementedError

    def _abscissa(self) -> sp.Expr:
        if self._support()[1] is not sp.oo:
            return sp.oo
        return sp.S.Zero if self.queue.stability is sp.false else self._decay()

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        abscissa = self._abscissa()
        return x <= abscissa if abscissa in (0, sp.oo) else x < abscissa

    @property
    def _ratio(self) -> sp.Expr:
        """What `RATIO` stands for in `_closed`."""
        return RATIO

    def _within(self, n: sp.Expr, is_tail: bool) -> sp.Expr:
        """The cdf or the tail."""
        low, high = self._support()
        if (n >= high) is sp.true or (n < low) is sp.true:
            return sp.Integer(bool((n >= high) is sp.true) != is_tail)
        cases = [(int(not is_tail), n >= high)] * (high is not sp.oo)
        if not (n.is_Integer and low.is_Integer) and (found := self._closed(n)) is not None:
            value = self._mended(1 - found, _in_powers) if is_tail else self._mended(found)
            cases.append((int(is_tail), n < low))
        else:
            value = self._passing(n) if is_tail else self._staying(n)
        return sp.piecewise_fold(sp.Piecewise(*cases, (value, True))) if cases else value

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._within(sp.floor(x), False)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._within(sp.floor(x), True)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        (low, high), form = self._support(), self._form()
        if (n.is_Integer and low.is_Integer) or (found := self._closed(n)) is None:
            before = self._passing(n - 1)
            after = self._passing(n) if (n >= high) is not sp.true else 0
            inside, full = tidy(before - after, form), tidy(before, form)
        else:
            earlier = cast(sp.Expr, self._closed(n - 1))
            inside, full = (self._mended(x - earlier, _in_powers) for x in (found, 1))
        if high is sp.oo:
            return sp.Piecewise((0, n < low), (inside, True))
        return sp.Piecewise((0, (n < low) | (n > high)), (full, sp.Eq(n, high)), (inside, True))

    def _mended(self, value: sp.Expr, written: Callable[[sp.Expr], sp.Expr] = sp.S) -> sp.Expr:
        """What is made of `_closed`, with a case for each removable 0/0."""
        value = sp.piecewise_fold(value)
        cases = value.args if value.is_Piecewise else [(value, sp.true)]
        # At a level that has a formula of its own, that is all that is left of n.
        known = ((x.subs(*at.args) if isinstance(at, sp.Eq) else x, at) for x, at in cases)
        found = sp.Piecewise(*((without_gaps(written(x)), at) for x, at in known))
        return found.xreplace({RATIO: self._ratio})

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return bool(x > crossover.exact_reach(self))

    def _summed(
        self, weight: Callable[[sp.Expr], sp.Expr], *also: sp.Expr, limit: sp.Expr = sp.S.Zero
    ) -> sp.Expr:
        """The sum of weight(n) (P(M > n) - limit) over n >= 0."""
        low, high = self._support()
        if high.is_Integer and high <= _ROOM_WRITTEN_OUT[0] and low.is_Integer:
            is_small = high <= _ROOM_WRITTEN_OUT[1]
            if (is_small or not self._symbols()) and (found := self._listed(int(high) - 1)):
                ring, tails = found
                weights = [weight(sp.Integer(n)) for n in range(len(tails))]
                if ring.is_rational and all(x.is_Rational for x in weights):
                    return ring.to_sympy(
                        total([ring(w) * x for w, x in zip(weights, tails, strict=True)])
                    )
                if is_small:  # Over one denominator it would be far longer.
                    return sp.Add(
                        *(w * ring.to_sympy(x) for w, x in zip(weights, tails, strict=True))
                    )
        n = inputs.bound_symbol("n", *self._symbols(), *also, integer=True, nonnegative=True)
        tail = self._passing(n)
        found = self._closed(n) if low == 1 and high is sp.oo and tail.func is JumpTail else None
        if found is not None and not found.atoms(sp.Function):
            tail = _in_powers(1 - found).xreplace({RATIO: self._ratio})
        heavy = [1] * (high is sp.oo and any(map(_has_power_tail, self.queue._laws())))
        return TailSum(sp.Lambda(n, weight(n)), sp.Lambda(n, tail), high - 1, limit, *heavy)

    def _moment(self, k: int) -> sp.Expr:
        return self._summed(lambda n: sp.expand((n + 1) ** k - n**k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self._summed(lambda n: (n + 1) ** k - n**k, k)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        if k.is_Integer:
            return super()._factorial_moment(k)
        return self._summed(lambda n: sp.factorial(k) * sp.binomial(n, k - 1), k)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        # Without its limit the tail has a finite sum, so z = 1 needs no case of its own.
        mass = self._mass()
        return mass - (1 - z) * self._summed(lambda n: z**n, z, limit=1 - mass)

    def _numeric(self) -> FloatLaw:
        from busysym.processes.levels.maximum_floats import TabulatedMaximum

        return TabulatedMaximum(self, self._logs())

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return maximum_steps.probability_of(self, n)

    def _derive_moment(self, k: int) -> Derivation:
        return maximum_steps.moment_of(self, k)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return maximum_steps.generating_of(self, z)


class ChainMaximum(MaximumLaw):
    """The maximum of a birth-death chain."""

    @property
    def chain(self) -> BirthDeathChain:
        return self.process

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        chain = self.chain
        return chain.initial, chain.room if chain.fits is sp.true else sp.oo

    def _cases(self, t: sp.Expr) -> list[Asymptote]:
        return [maximum_tail.of_chain(self, t)]

    def _decay(self) -> sp.Expr:
        ratio = maximum_tail.far_ratio(self)
        return sp.oo if ratio == 0 else sp.log(tidy(1 / ratio))

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        if not self.chain.profile.settled and x == self._abscissa():
            raise self._lacks("the mgf at its very end", "give a smaller argument")
        return super()._has_mgf(x)

    def _passing(self, n: sp.Expr) -> sp.Expr:
        return LevelTail(*self.chain.walk, n)

    @cached_property
    def _ratio(self) -> sp.Expr:
        """The ratio at the last levels below the room, if it is constant and holds a symbol."""
        walk = self.chain.walk
        found = closed.last_ratio(walk, self.chain.room)
        is_apart = not walk.rule.free_symbols & walk.load.free_symbols
        return found if found is not None and walk.load.free_symbols and is_apart else RATIO

    def _closed(self, n: sp.Expr) -> sp.Expr | None:
        if self.chain.fits not in (sp.true, sp.false):
            return None
        walk = self.chain.walk
        return closed.staying(
            walk._replace(load=tidy(walk.load * RATIO / self._ratio)), n, self.chain.room
        )

    def _listed(self, last: int) -> tuple[Ring, list[Element]] | None:
        return exact.tails(self.chain.walk, last)

    def _logs(self) -> Callable[[int], Any]:
        from busysym.processes.levels.floats import FloatRates
        from busysym.processes.levels.maximum_floats import of_chain

        return partial(of_chain, FloatRates(self.chain))


class Maximum(MaximumLaw):
    """The maximum of a queue whose process has `jumps`."""

    @property
    def jumps(self) -> Jumps:
        return self.process.jumps

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        start, room = self.jumps.start, self.jumps.room
        return start._support()[0] if isinstance(start, CountLaw) else start, room or sp.oo

    def _has_moment(self, k: int) -> sp.Basic:
        return super()._has_moment(k) if self.jumps.room is None else sp.true

    def _mass(self) -> sp.Expr:
        return super()._mass() if self.jumps.room is None else sp.S.One

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return super()._is_slow(name, x) or bool(x > _QUICK_IN_BALLS)

    def _cases(self, t: sp.Expr) -> list[Asymptote]:
        return [maximum_tail.of_jumps(self, t)]

    def _decay(self) -> sp.Expr:
        start = maximum_tail.start_abscissa(self)
        if start == 0 or not all(law._is_light() for law in self.queue._laws()):
            return sp.S.Zero
        own = sp.log(maximum_tail.radius(self))
        if start is not sp.oo and not sign(start - own).is_positive:
            raise self._lacks("the point where the mgf diverges", "give an argument up to 0")
        return own

    def _passing(self, n: sp.Expr) -> sp.Expr:
        return self.jumps.tail(n)

    def _staying(self, n: sp.Expr) -> sp.Expr:
        jumps = self.jumps
        if isinstance(jumps.start, CountLaw) or jumps.leaves or (n - jumps.start).is_Integer:
            return super()._staying(n)
        ratio = jumps.scale(n - jumps.start) / jumps.scale(n)
        return sp.Piecewise((0, n < jumps.start), (ratio, True))

    @property
    def _ratio(self) -> sp.Expr:
        c, x, _ = self.jumps.geometric or (0, RATIO, 0)
        return x if c == x and x.free_symbols else RATIO

    def _closed(self, n: sp.Expr) -> sp.Expr | None:
        jumps = self.jumps
        if isinstance(jumps.start, CountLaw) or jumps.leaves or jumps.geometric is None:
            return None
        (c, x, d), fewer = jumps.geometric, n - jumps.start
        if x == 1:
            return tidy((1 + d * fewer) / (1 + d * n))
        y = RATIO if x == self._ratio else x
        top, bottom = (1 - (c * x**m if c != x else y ** (m + 1)) for m in (fewer, n))
        return top / bottom

    def _listed(self, last: int) -> tuple[Ring, list[Element]] | None:
        if not is_written_out(*self.jumps.generating, sp.Integer(last)):
            return None
        ring, scale, sums = exact_staying(*self.jumps.generating, int(self.jumps.leaves), last)
        return ring, [(x - y) / x for x, y in zip(scale, sums, strict=True)]

    def _logs(self) -> Callable[[int], Any]:
        from busysym.processes.levels.floats import arrivals_in_floats
        from busysym.processes.levels.maximum_floats import of_jumps

        start = self.jumps.start
        first = start._numeric() if isinstance(start, CountLaw) else int(start)
        return partial(of_jumps, arrivals_in_floats(self.jumps.arrivals), first, self.jumps.leaves)
