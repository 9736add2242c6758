"""The branching equations of a network, solved as power series, one coefficient at a time.

A customer who enters queue i starts a busy period with the generating function

    g_i = c F_i(w) (e p_i0 + Σ_j P_ij g_j),    w = Σ_j λ_j (g_j - g_j(0)) + t,

where c marks each service, e each customer and t the time. For moments F_i is the moment
generating function of a service at queue i; for probabilities F_i(w) = h_i(Λ - w).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import factorial
from typing import NamedTuple

import sympy as sp

from busysym.algebra import inputs, linear, series
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.ring import Element, Ring, tidy
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.limits import USE_FLOATS, check_limit
from busysym.processes.network.routing import Paths, Routing, Row, applied, entries, mixed, reduced
from busysym.processes.network.work import Work

# With more symbols, sorting a result by its service moments costs more than finding it.
_SYMBOLS_COLLECTED = 14
# The numbers in an exact probability grow with n and with the queues, counted in these lots.
_QUEUES_A_LOT = 8


class System(NamedTuple):
    """The λ_i, the routing and the series F_i, in one ring."""

    ring: Ring
    rates: list[Element]
    paths: Paths
    transforms: list[Series]

    def average(self, rows: Sequence[Series]) -> Series:
        """The series of a busy period that starts with an arrival from outside."""
        total = sum(self.rates, ZERO)
        return mixed([rate / total for rate in self.rates], rows)


def for_moments(rate: sp.Expr, work: Work, order: int, form: Form) -> System:
    # A form that collects hides the sums in 1 - load, and then nothing would cancel.
    ring, paths, transforms = work.in_ring(order, [rate], Form(form.positive))
    return System(ring, [ring(rate) * ring(p) for p in work.entry], paths, transforms)


def check_size(n: int, queues: int) -> None:
    """Refuse an exact probability that would take too long."""
    lots = -(-queues // _QUEUES_A_LOT)
    what = "n" if lots == 1 else f"n, counted {lots} times for {queues} queues,"
    check_limit("symbolic_n", n * lots, f"in this exact probability {what}", USE_FLOATS)


def for_probabilities(
    rate: sp.Expr,
    entry: Row,
    routing: Routing,
    lst: sp.Lambda,
    n: int,
    form: Form = PLAIN,
) -> System:
    """`lst` gives the transforms of all the service times, as a tuple."""
    check_size(n, len(entry))
    s = sp.Dummy("s", positive=True)
    ring, near = expand([*lst(s)], s, rate, n, [*entry, *entries(routing)], form)
    transforms = [[(-1) ** j * series.coefficient(a, j) for j in range(n)] for a in near]
    rates = [ring(rate) * ring(p) for p in entry]
    return System(ring, rates, Paths.of(routing, ring), transforms)


def moment_series(
    system: System, weights: Mapping[str, int], order: int, averaged: bool = False
) -> list[Series]:
    """For each queue the series of E[exp(xX)], where X is this weighted sum of the measures."""
    c, e = (
        series.generating([ONE * weights[name] ** k for k in range(order + 1)])
        if weights.get(name)
        else [ONE]
        for name in ("services", "served")
    )
    return _solve(system, c, e, weights.get("duration", 0), order, averaged)


def probability_series(system: System, name: str, n: int) -> list[Series]:
    """For each queue the probabilities that the count `name` is 0, 1, ..., n."""
    c, e = ([ZERO, ONE] if name == own else [ONE] for own in ("services", "served"))
    return _solve(system, c, e, 0, n)


def _solve(
    system: System, c: Series, e: Series, time: int, order: int, averaged: bool = False
) -> list[Series]:
    """The g_i or, if `averaged`, only their average: its last term is far shorter than theirs."""
    _, rates, paths, transforms = system
    first = c[0] * e[0]  # 1 for moments, and 0 for probabilities
    queues, at = range(len(rates)), series.coefficient
    g = [[first] for _ in queues]
    service = [[f[0]] for f in transforms]  # F_i(w)
    onward = [[ONE if first else e[0] * p] for p in paths.exits]
    both = [[a[0] * b[0]] for a, b in zip(service, onward, strict=True)]
    # The new coefficients enter linearly: through the routing, and through their share u of w.
    resolvent = paths.resolvent([c[0] * f[0] for f in transforms])
    pull = applied(resolvent, [c[0] * at(transforms[i], 1) * onward[i][0] for i in queues])
    gain = ONE / (1 - linear.dot(rates, pull))
    powers: list[Series] = [[ONE], [ZERO]]  # of w
    for k in range(1, order + 1):
        w = powers[1]
        powers += [[ZERO] * k] * (k > 1)
        for j in range(k, 1, -1):
            powers[j].append(series.product_coefficient(w, powers[j - 1], k))
        w.append(ONE * time if k == 1 else ZERO)
        known = []
        for i, f in enumerate(transforms):
            service[i].append(sum((at(f, j) * powers[j][k] for j in range(1, k + 1)), ZERO))
            onward[i].append(at(e, k) * paths.exits[i])
            both[i].append(series.product_coefficient(service[i], onward[i], k))
            known.append(series.product_coefficient(c, both[i], k))
        column = applied(resolvent, known)
        (u,) = reduced([linear.dot(rates, column) * gain])
        if averaged and k == order:
            return [[*system.average(g), u / sum(rates, ZERO)]]
        column = reduced(x + u * y for x, y in zip(column, pull, strict=True))
        w[k] += u
        for i, routed in enumerate(applied(paths.matrix, column)):
            arrived = at(transforms[i], 1) * u
            g[i].append(column[i])
            service[i][k] += arrived
            onward[i][k] += routed
            both[i][k] += arrived * onward[i][0] + service[i][0] * routed
    return g


def moment(
    rate: sp.Expr, work: Work, form: Form, name: str, order: int, place: int | None = None
) -> sp.Expr:
    """A moment of the measure `name`, from an arrival at any queue or at the queue `place`."""
    system = for_moments(rate, work, order, form)
    found = moment_series(system, {name: 1}, order, averaged=place is None)[place or 0]
    result = system.ring.to_sympy(found[order] * factorial(order))
    is_short = form.collect and len(work._symbols() | rate.free_symbols) <= _SYMBOLS_COLLECTED
    return tidy(result, form) if is_short else result


def arrivals_during_work(system: System) -> Series:
    """The probabilities of 0, 1, 2, ... arrivals during all the services of one customer."""
    total = sum(system.rates, ZERO)
    during = [[c * total**j for j, c in enumerate(f)] for f in system.transforms]
    return system.average(system.paths.summed(during, len(during[0])))


def arguments(rate: sp.Expr, work: Work) -> tuple[sp.Expr, Row, Routing, sp.Lambda]:
    """The arguments of `for_probabilities` that describe a network."""
    s = inputs.bound_symbol("s", rate, *work._symbols(), positive=True)
    transforms = sp.Tuple(*(law._lst(s) for law in work.services))
    return rate, work.entry, work.routing, sp.Lambda(s, transforms)
