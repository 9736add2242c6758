"""The duration and the two counts of a busy period in a network."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import series
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import poisson_coefficient, shape
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import Series
from busysym.display import Derivation
from busysym.distributions.law import TimeLaw, moment, moments
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric import FixedPoint
from busysym.processes.branching.equation import duration_series, exponential_rate, served_series
from busysym.processes.branching.terms import Terms, terms
from busysym.processes.measure import BusyCount, BusyTime
from busysym.processes.network import branching, steps
from busysym.processes.network.work import Work

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time
    from busysym.queues.network import Network


class Duration(BusyTime["Network"]):
    """The length U of the busy period: that of M/G/1, with one customer's work as the service."""

    name = "duration"

    def _moment(self, k: int) -> sp.Expr:
        return moment(self.queue._single.duration, k)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.as_single_queue(self.queue, self.name, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.queue._single.duration._lst(s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.queue._work.atoms is None:
            raise _too_many_atoms(self)
        return self.queue._single.duration._pdf(t)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.queue._single.duration._cdf(x)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.queue._work._support()

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self.queue._single.duration._point_masses()

    def _numeric(self) -> Time:
        return self.queue._single.duration._numeric()


def _too_many_atoms(law: TimeLaw) -> NotComputableError:
    return NotComputableError(
        f"{law!r} has too many atoms to write its pdf; use cdf(), or to_scipy().pdf for the "
        "density between them"
    )


class DurationFrom(BusyTime["Network"]):
    """The length of a busy period from one customer at the queue `start`.

    With that customer's work transformed as τ, its transform is τ(s + Λ - Λg), where g is the
    transform of `duration`.
    """

    name = "duration"
    start: int

    def __init__(self, queue: Network, start: int) -> None:
        self._set(queue=queue, start=start)

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return self.queue._written(write, name) + name(f".duration_from({self.start})")

    @cached_property
    def first(self) -> Work:
        """The work of the first customer."""
        return self.queue._work_from(self.start)

    @property
    def _is_typical(self) -> bool:
        """Whether every busy period starts at this queue."""
        return self.first == self.queue._work

    def _tails_allow(self, k: int) -> sp.Basic:
        return super()._tails_allow(k) & self.first._has_moment(k)

    def _conditions(self) -> sp.Basic:
        return super()._conditions() & self.first._conditions()

    def expansions(self, k: int) -> tuple[Ring, Series, Series]:
        """E[exp(xU)] and x, as series in w = x + Λ(g - 1)."""
        single, own = self.queue._single, moments(self.first, k)
        exprs = [*own, single.arrival_rate, single._process.slack, *moments(single.service, k)]
        given = terms(single, k, Ring(exprs, single._form(k) | self.first._form(k)))
        return given.ring, series.generating([*map(given.ring, own)]), duration_series(given, k)[1]

    def _moment(self, k: int) -> sp.Expr:
        ring, f, x = self.expansions(k)
        return ring.to_sympy(series.lagrange(f, x, k) * factorial(k))

    def _derive_moment(self, k: int) -> Derivation:
        return steps.from_one_queue(self, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        root = self.queue.duration._lst(s)
        if self._is_typical:
            return root
        return self.first._lst(s + self.queue._total_rate * (1 - root))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self._is_typical:
            return self.queue.duration._pdf(t)
        if self.first.atoms is None or set(self.first.atoms) - {0}:
            raise _too_many_atoms(self)
        return super()._pdf(t)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.queue.duration._cdf(x) if self._is_typical else super()._cdf(x)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.first._support()

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        masses = self.first._point_masses()
        return masses if set(masses) == {0} else {}

    def _times(self) -> list[TimeLaw]:
        return list(dict.fromkeys([*self.first.services, *super()._times()]))

    def _numeric(self) -> Time:
        from busysym.processes.branching import floats
        from busysym.processes.branching.jobs import Job
        from busysym.processes.branching.tree import JobTree

        work = self.queue._work
        return floats.duration(
            JobTree(self.queue._total_rate, Job(work), Job(work, first=self.first))
        )

    def _mass(self) -> sp.Expr:
        queue = self.queue
        if (certain := queue._process.load_is(sp.Le)) is sp.true:
            return self.first._mass()
        ends = self.first._lst(queue._total_rate * (1 - queue._prob_overloaded_ends()))
        return sp.Piecewise((self.first._mass(), certain), (ends, True))


class Served(BusyCount["Network"]):
    """The number N of different customers, which is the number served in that M/G/1 queue."""

    name = "served"

    def _moment(self, k: int) -> sp.Expr:
        return moment(self.queue._single.served, k)

    def _derive_moment(self, k: int) -> Derivation:
        return steps.as_single_queue(self.queue, self.name, k)

    @property
    def is_direct(self) -> bool:
        """Whether the transform of the work is short enough to expand as it stands."""
        work, s = self.queue._work, sp.Dummy("s", positive=True)
        return work.is_small or shape(work._lst(s), s) is not None

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if self.is_direct:
            return self.queue._single.served._pmf(n)
        return branching.ServedChance(*branching.chance_arguments(self.queue), n)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.served_chance(self, n)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self.queue._single.served._pgf(z)

    def _numeric(self) -> FloatLaw:
        return self.queue._single.served._numeric()


class Services(BusyCount["Network"]):
    """The number K of services.

    In one queue with feedback p, each service is followed by a number of new ones that has the
    generating function (1 - p + pz) h(λ - λz). That is f(λ - λz) with f(s) = (1 - ps/λ) h(s), so
    the formulas for the number served in M/G/1 apply, with f for the transform.
    """

    name = "services"

    @property
    def feedback(self) -> sp.Expr | None:
        """The chance p, if only one queue is ever visited."""
        routing = self.queue._work.routing
        return routing[0][0] if len(routing) == 1 else None

    def offspring(self, s: sp.Expr) -> sp.Expr:
        """f(s), in one queue."""
        (service,), rate = self.queue._work.services, self.queue._total_rate
        return (1 - self.feedback * s / rate) * service._lst(s)

    def _check_order(self, k: int) -> None:
        super()._check_order(k)
        if self.feedback is None:
            check_limit("joint_order", k, "the order")

    def _moment(self, k: int) -> sp.Expr:
        queue = self.queue
        if self.feedback is None:
            return branching.moment(queue, self.name, k)
        raw = moments(queue._work.services[0], k)
        slack = tidy(queue._process.slack * (1 - self.feedback), queue._form(1))
        ring = Ring([*raw, queue._total_rate, self.feedback, slack], queue._form(k))
        rate, p = ring(queue._total_rate), ring(self.feedback)
        shifted = [
            ring(b) + (j * p / rate * ring(raw[j - 1]) if j else 0) for j, b in enumerate(raw)
        ]
        expansions = served_series(Terms(ring, rate, ring(slack), 1, shifted), k)
        return ring.to_sympy(series.lagrange(*expansions, k) * factorial(k))

    def _derive_moment(self, k: int) -> Derivation:
        return steps.services_moment(self, k)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        queue = self.queue
        if self.feedback is None:
            return branching.ServicesChance(*branching.chance_arguments(queue), n)
        s = bound_symbol("s", n, *self._symbols(), positive=True)
        rate, form = queue._total_rate, queue._work._form()
        return poisson_coefficient(self.offspring(s), s, rate, n - 1, n, 1 / n, form)

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return steps.services_chance(self, n)

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        work, rate, p = self.queue._work, self.queue._total_rate, self.feedback
        if not any(map(any, work.routing)):
            return self.queue.served._pgf(z)
        if p is not None and (mu := exponential_rate(work.services[0])) is not None:
            total = rate + mu - z * mu * p
            root = sp.sqrt(total**2 - 4 * rate * mu * (1 - p) * z)
            return sp.together((total - root) / (2 * rate))
        g = bound_symbol("g", z, *self._symbols())
        return FixedPoint(sp.Lambda(g, work.marked(z, rate * (1 - g))))
