"""The duration and the number served in a G/M/1 busy period."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from busysym.display import Derivation
from busysym.queues.busy import BusyCount, BusyLaw, BusyTime
from busysym.queues.gm1 import passage, steps
from busysym.queues.markov import as_markov

if TYPE_CHECKING:
    from busysym.numeric.laws.kernel import Kernel
    from busysym.numeric.laws.times import Time
    from busysym.queues.gm1.model import GM1  # noqa: F401

_POISSON = "The gaps are exponential, so from either start the arrivals are Poisson."


class _Measure(BusyLaw["GM1"]):
    def _tails_allow(self, k: int) -> sp.Basic:
        # A long gap only ends the busy period.
        return sp.true

    def _moment(self, k: int) -> sp.Expr:
        queue, sigma = self.queue, sp.Dummy("sigma", positive=True)
        if queue._markov is not None:
            return getattr(queue._markov, self.name)._moment(k)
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

    def _lst(self, s: sp.Expr) -> sp.Expr:
        if (markov := self.queue._markov) is not None:
            return markov.duration._lst(s)
        return passage.transform(self.queue, s, sp.S.One)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if (markov := self.queue._markov) is not None:
            return markov.duration._pdf(t)
        return super()._pdf(t)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if (markov := self.queue._markov) is not None:
            return markov.duration._cdf(x)
        return super()._cdf(x)

    def _numeric(self) -> Time:
        from busysym.queues.gm1 import kernels

        if (markov := self.queue._markov) is not None:
            return markov.duration._numeric()
        return kernels.duration(self.queue)


class Served(_Measure, BusyCount["GM1"]):
    """The number N served."""

    name = "served"

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if (markov := self.queue._markov) is not None:
            return markov.served._pmf(n)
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

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        if (markov := self.queue._markov) is not None:
            return markov.served._pgf(z)
        return passage.transform(self.queue, sp.S.Zero, z)

    def _numeric(self) -> Kernel:
        from busysym.queues.gm1 import kernels

        if (markov := self.queue._markov) is not None:
            return markov.served._numeric()
        return kernels.served(self.queue)
