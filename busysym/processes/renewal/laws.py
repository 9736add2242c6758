"""The duration and the number served in a G/M/1 busy period."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.display import Derivation
from busysym.processes.measure import BusyCount, BusyLaw, BusyTime
from busysym.processes.renewal import passage, steps
from busysym.queues.markov import as_markov, unless_markov

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time
    from busysym.queues.gm1 import GM1  # noqa: F401

_POISSON = "The gaps are exponential, so from either start the arrivals are Poisson."


class _Measure(BusyLaw["GM1"]):
    def _tails_allow(self, k: int) -> sp.Basic:
        # A long gap only ends the busy period.
        return sp.true

    @unless_markov
    def _moment(self, k: int) -> sp.Expr:
        queue, sigma = self.queue, sp.Dummy("sigma", positive=True)
        in_root = passage.moment_in_root(queue, self.name, k, sigma)
        return queue._root.put_in(in_root, sigma, queue._form(1))

    def _derive_moment(self, k: int) -> Derivation:
        if (markov := self.queue._markov) is not None:
            derivation = getattr(markov, self.name)._derive_moment(k)
            return as_markov(self.queue, markov, derivation, _POISSON)
        return steps.by_inversion(self.queue, self.name, k)


class Duration(_Measure, BusyTime["GM1"]):
    """The length U of the busy period."""

    name = "duration"

    @unless_markov
    def _lst(self, s: sp.Expr) -> sp.Expr:
        return passage.transform(self.queue, s, sp.S.One)

    _pdf = unless_markov(BusyTime._pdf)
    _cdf = unless_markov(BusyTime._cdf)

    @unless_markov
    def _numeric(self) -> Time:
        from busysym.processes.renewal import floats

        return floats.duration(self.queue)


class Served(_Measure, BusyCount["GM1"]):
    """The number N served."""

    name = "served"

    @unless_markov
    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if n.is_Integer:
            return passage.chance(self.queue, int(n))
        return passage.symbolic_pmf(self.queue, n)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if self.queue._markov is None and (last := sp.floor(x)).is_Integer:
            return passage.chance(self.queue, int(last), cumulative=True)
        return super()._cdf(x)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        if (markov := self.queue._markov) is not None:
            return as_markov(self.queue, markov, markov.served._derive_pmf(n), _POISSON)
        return steps.by_tails(self.queue, n, self._pmf(n))

    @unless_markov
    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return passage.transform(self.queue, sp.S.Zero, z)

    @unless_markov
    def _numeric(self) -> FloatLaw:
        from busysym.processes.renewal import floats

        return floats.served(self.queue)
