"""The duration and the number served in a busy period with balking."""

from __future__ import annotations

from math import factorial
from typing import TYPE_CHECKING, ClassVar

import sympy as sp
from flint import fmpz

from busysym.algebra.ring import Ring, tidy
from busysym.display import Derivation
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.processes.levels import levels, steps
from busysym.processes.levels.fraction import LevelFraction
from busysym.processes.levels.functions import LevelPaths, LevelSum
from busysym.processes.measure import BusyCount, BusyLaw, BusyTime
from busysym.queues.markov import as_markov, unless_markov

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.queues.balking import Balking  # noqa: F401

# With more levels a transform in symbols stays a continued fraction: multiplied out, it cancels.
_LEVELS_WRITTEN_OUT = 20

_THINNED = "Everyone joins with the same chance, so those who do form a Poisson stream."


class _Measure(BusyLaw["Balking"]):
    # How far below a level the recurrence for the moments takes the order before.
    lag: ClassVar[int]

    def _weights(self, k: int) -> dict[int, sp.Expr]:
        """The multiples of the coefficients G_j that add up to moment k."""
        raise NotImplementedError

    @unless_markov
    def _moment(self, k: int) -> sp.Expr:
        return self._combined(self._weights(k))

    def _combined(self, weights: dict[int, sp.Expr]) -> sp.Expr:
        """The sum of G_j times its weight."""
        queue, order = self.queue, max(weights)
        if (ratios := queue._ratios) is None:
            given = queue.joining, queue._load, queue._present
            return sp.Add(
                *(c * LevelSum(*given, j, self.lag * (j > 1)) for j, c in weights.items())
            )
        ring = Ring([*set(ratios), *weights.values()], queue._form())
        size = len(ratios) * order * (20 if all(x.is_Rational for x in ratios) else 50)
        check_limit("terms", size, "the cost of this moment, in terms,")
        found = levels.coefficients([*map(ring, ratios)], queue._present, order, self.lag)
        return ring.to_sympy(sum(ring(c) * found[j] for j, c in weights.items()))

    def _derive_moment(self, k: int) -> Derivation:
        if (markov := self.queue._markov) is not None:
            derivation = getattr(markov, self.name)._derive_moment(k)
            return as_markov(self.queue, markov, derivation, _THINNED)
        return steps.by_differences(self, k)

    def _transform(self, s: sp.Expr, z: sp.Expr) -> sp.Expr:
        """E[z^N exp(-sU)], where s is 0 or z is 1, but not both."""
        queue = self.queue
        ratios, time = queue._ratios, tidy(s / queue.service_rate)
        is_rational = all(x.is_Rational for x in (time, z, *(ratios or ())))
        if ratios is None or (len(ratios) > _LEVELS_WRITTEN_OUT and not is_rational):
            return self._fraction(time, z)
        last, fall = ratios[-1], sp.Dummy("fall", positive=True)
        ring = Ring([*set(ratios), time, z, fall])
        above = ring(z) / (1 + ring(time)) if last == 0 else ring(fall)
        value = levels.transform([*map(ring, ratios)], queue._present, ring(time), ring(z), above)
        total = 1 + time + last
        surd = sp.together(2 * z / (total + sp.sqrt(total**2 - 4 * last * z)))
        return ring.to_sympy(value).xreplace({fall: surd})

    def _fraction(self, time: sp.Expr, z: sp.Expr) -> sp.Expr:
        queue = self.queue
        fraction = LevelFraction(queue.joining, queue._load, queue._present, time, z)
        try:
            mass = self._mass()
        except NotComputableError:
            return fraction
        # Where the queue may never empty, no number of levels fixes the value at the origin.
        origin = sp.Eq(time, 0) & sp.Eq(z, 1)
        return fraction if mass == 1 else sp.Piecewise((mass, origin), (fraction, True))


class Duration(_Measure, BusyTime["Balking"]):
    """The length U of the busy period."""

    name = "duration"
    lag = 0

    def _weights(self, k: int) -> dict[int, sp.Expr]:
        return {k: factorial(k) / self.queue.service_rate**k}

    @unless_markov
    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._transform(s, sp.S.One)

    _pdf = unless_markov(BusyTime._pdf)
    _cdf = unless_markov(BusyTime._cdf)
    _numeric = unless_markov(BusyTime._numeric)


class Served(_Measure, BusyCount["Balking"]):
    """The number N served."""

    name = "served"
    lag = 1

    def _weights(self, k: int) -> dict[int, sp.Expr]:
        return {j: sp.Integer(int(fmpz.stirling_s2(k, j)) * factorial(j)) for j in range(1, k + 1)}

    def _between(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        queue = self.queue
        return LevelPaths(queue.joining, queue._load, queue._present, low, high)

    @unless_markov
    def _pmf(self, n: sp.Expr) -> sp.Expr:
        return self._between(n, n)

    @unless_markov
    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._between(sp.S.One, sp.floor(x))

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        if (markov := self.queue._markov) is not None:
            return as_markov(self.queue, markov, markov.served._derive_pmf(n), _THINNED)
        return steps.by_paths(self.queue, n, self._pmf(n))

    @unless_markov
    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._transform(sp.S.Zero, z)

    @unless_markov
    def _numeric(self) -> FloatLaw:
        from busysym.processes.levels.floats import Paths

        return Paths(self.queue)
