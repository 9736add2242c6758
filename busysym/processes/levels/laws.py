"""The laws of the rewards of a birth-death chain."""

from __future__ import annotations

from math import comb
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra.removable import generic, without_gaps
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import taylor
from busysym.display import Derivation
from busysym.distributions.late import number
from busysym.distributions.law import moments
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric.agreement import sign
from busysym.processes import asymptotes
from busysym.processes.inverted import by_inversion
from busysym.processes.levels import exact, poles, steps
from busysym.processes.levels.abscissa import LevelAbscissa
from busysym.processes.levels.chain import COUNTS, BirthDeathChain
from busysym.processes.levels.fraction import LevelFraction
from busysym.processes.levels.functions import LevelPaths, LevelSum
from busysym.processes.levels.profile import limit_of
from busysym.processes.levels.rates import listed
from busysym.processes.levels.ruin import LevelTail
from busysym.processes.levels.written_as import as_derivative
from busysym.processes.measure import BusyCount, BusyLaw, BusyTime
from busysym.processes.notation import Orders

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time

# The probabilities that are taken exactly from a generating function with a square root.
_FROM_SURD = 30


class _RewardLaw(BusyLaw[Any]):
    """It is infinite if the period never ends, unless nothing can ever add to it."""

    @property
    def chain(self) -> BirthDeathChain:
        return self.process

    @property
    def _is_zero(self) -> bool:
        return self.chain.is_zero(self.name)

    def _has_moment(self, k: int) -> sp.Basic:
        if self._is_zero:
            return sp.true
        self._check_unbounded()
        return super()._has_moment(k)

    def _conditions(self) -> sp.Basic:
        return sp.true if self._is_zero else super()._conditions()

    def _mass(self) -> sp.Expr:
        if self._is_zero:
            return sp.S.One
        self._check_unbounded()
        return super()._mass()

    def _check_unbounded(self) -> None:
        """Refuse losses that may stay finite while the queue grows without end."""
        if self.name != "lost" or self.queue.stability is not sp.false:
            return
        far, q = self.chain.far_weight(self.name)[0], self.chain.q
        if (found := limit_of(q * far, q)) is not None and found[0] == 0:
            raise NotComputableError(
                f"{self.queue!r} is not stable, but at high levels nearly everyone joins, so the "
                "number lost may be finite in a period that never ends; give a lower load"
            )

    def _moment(self, k: int) -> sp.Expr:
        return self.chain.joint_moment(Orders(**{self.name: k}))

    def _central_moment(self, k: int) -> sp.Expr:
        raw = moments(self, k)
        if raw[-1].has(LevelSum) and any(x.is_Piecewise for x in raw):
            # With sums over levels in it, one formula for each case would only be longer.
            return sp.Add(*(comb(k, j) * x * (-raw[1]) ** (k - j) for j, x in enumerate(raw)))
        return self._in_one(super()._central_moment(k))

    def _cumulant(self, k: int) -> sp.Expr:
        return self._in_one(super()._cumulant(k))

    def _in_one(self, value: sp.Expr) -> sp.Expr:
        """A combination of moments that have cases, as one formula for each case."""
        if not value.has(sp.Piecewise):
            return value
        form, plain = self._form(), generic(value)
        if plain == value or plain.has(sp.Piecewise):
            return value
        return without_gaps(tidy(plain, form), form)

    def _transform(self, x: sp.Expr) -> sp.Expr:
        return sp.S.One if self._is_zero else self.chain.transform(self.name, x)

    def _fraction(self, x: sp.Symbol) -> sp.Expr:
        """The transform as a ratio of polynomials, which a finite room has."""
        chain = self.chain
        if self._is_zero or not chain.top or not chain.initial.is_Integer:
            raise NotComputableError(
                f"no formula is known for the tail of {self!r}; a room of a given size, from a "
                "given start, has a geometric one, and to_scipy().logsf gives the numbers"
            )
        found = chain.transform(self.name, x, chain.top)
        if found.has(LevelFraction):
            raise NotComputableError(
                f"the rates in {self!r} are too long for a formula of its tail; use "
                "to_scipy().logsf"
            )
        return found

    def _abscissa(self) -> sp.Expr:
        chain, reward = self.chain, self.chain.reward(self.name)
        if self._is_zero or self._support()[1] is not sp.oo:
            return sp.oo
        far = None if chain.room is not None else limit_of(chain.far_weight(self.name)[0], chain.q)
        # Where a level costs ever more, the tail is heavier than any exponential.
        if self.queue.stability is sp.false or (far and far[0] is sp.oo):
            return sp.S.Zero
        if chain.top in (1, 2) and chain.initial.is_Integer:
            return poles.abscissa(self)
        x = LevelAbscissa(*chain.walk, reward.weight, reward.lag) / reward.scale
        return sp.log(1 + x) if self.name in COUNTS else x

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        if (abscissa := self._abscissa()) in (0, sp.oo):
            return x <= abscissa
        if not (x - abscissa).free_symbols and (found := abscissa.atoms(LevelAbscissa)):
            point = (sp.exp(x) - 1 if self.name in COUNTS else x) * self.chain.reward(
                self.name
            ).scale
            return sp.S(found.pop().is_beyond(point))
        return sp.Lt(x, abscissa)

    def _tail_index(self) -> sp.Expr:
        return sp.oo if self._conditions() is not sp.false else super()._tail_index()

    def _endless(self, x: sp.Expr) -> list[asymptotes.Asymptote]:
        """The asymptote, if the period may never end."""
        may_last = self.queue.stability is sp.false and sign(self._mass() - 1).is_negative
        return [asymptotes.Asymptote(self, x).endless()] if may_last else []

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return found[0].value if (found := self._endless(x)) else poles.geometric_tail(self, x)

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        if self._endless(x):
            return asymptotes.derive(self._endless, x)
        return poles.derive_geometric_tail(self, x)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.moment(self.queue, self.chain, Orders(**{self.name: k}))


class RewardTime(_RewardLaw, BusyTime[Any]):
    """The duration, the area or the waiting."""

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._transform(s)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero if self._is_zero else sp.oo

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        """It is 0 if the queue never rises above the levels at which it stands still."""
        if self._is_zero:
            return {sp.S.Zero: sp.S.One}
        chain = self.chain
        atom = tidy(1 - LevelTail(*chain.walk, chain.free_levels(self.name)))
        return {sp.S.Zero: atom} if atom != 0 else {}

    def _span(self) -> sp.Expr:
        return sp.oo if self._is_zero else sp.S.Zero

    def _numeric(self) -> Time:
        from busysym.distributions.floats import atoms
        from busysym.processes.levels.floats import accrued

        if self._is_zero:
            return atoms(self._point_masses())
        atom = self._point_masses().get(sp.S.Zero, sp.S.Zero)
        return accrued(self.chain, self.name, number(self._mass()), number(atom))

    def _derive_lst(self, s: sp.Expr) -> Derivation:
        return steps.transform(self, s)

    def _derive_pdf(self, t: sp.Expr) -> Derivation:
        return by_inversion(self, t)


class RewardCount(_RewardLaw, BusyCount[Any]):
    """The number who are served, who are lost or who give up."""

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        chain, reward = self.chain, self.chain.reward(self.name)
        high = sp.S.Zero if self._is_zero else sp.oo
        if reward.lag and reward.weight.expr == 1:
            is_fixed = chain.top and not any(x != 0 for x in listed(chain.walk.rule, chain.top))
            return chain.initial, chain.initial if is_fixed else high
        if reward.lag and chain.initial.is_Integer:
            return sp.Integer(listed(reward.weight, int(chain.initial)).count(1)), high
        return sp.S.Zero, high

    def _span(self) -> sp.Expr:
        low, high = self._support()
        return sp.S.One if high is sp.oo else low or sp.oo

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._transform(z)

    def _factorial_moment(self, k: Any) -> sp.Expr:
        if not sp.S(k).is_Integer:
            found = poles.geometric_moment(self, k)
            return super()._factorial_moment(k) if found is None else found
        multiple = sp.factorial(k) * self.chain.reward(self.name).scale ** k
        return self.chain.combination([self.name], {(int(k),): multiple})

    def _between(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        chain, reward = self.chain, self.chain.reward(self.name)
        if self._is_zero:
            return sp.Piecewise((1, (low <= 0) & (high >= 0)), (0, True))
        if not high.is_Integer:
            if (found := poles.geometric_terms(self, low, high)) is not None:
                return found
        elif chain.initial.is_Integer and not (reward.lag and reward.weight.expr == 1):
            check_limit("n", int(high), "n in this probability")
            whole = reward._replace(
                weight=sp.Lambda(chain.q, reward.scale * reward.weight(chain.q))
            )
            if chain.top:
                found = exact.probability(chain.walk, chain.top, whole, int(low), int(high))
                return LevelPaths.of(chain.walk, reward, low, high) if found is None else found
            z = sp.Dummy("z")
            if high <= _FROM_SURD and not (pgf := self._pgf(z)).has(LevelFraction):
                return tidy(sp.Add(*taylor(pgf, z, sp.S.Zero, int(high) + 1)[int(low) :]))
        return LevelPaths.of(chain.walk, reward, low, high)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        return as_derivative(self, n, self._between(n, n))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._between(sp.S.Zero, sp.floor(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return tidy(1 - self._cdf(x), self._form())

    def _numeric(self) -> FloatLaw:
        from busysym.processes.levels.floats import CountedEvents

        if self._is_zero:
            return super()._numeric()
        return CountedEvents(self)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.probability(self, n)

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return steps.transform(self, z)
