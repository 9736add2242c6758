"""The derivations for the number of services in a network, from the equations of all its queues."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import factorial
from typing import Any

import sympy as sp

from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    expectation,
    function,
    probability,
    same,
)
from busysym.distributions.law import moments
from busysym.processes.chain import free_symbol, own_symbol, times
from busysym.processes.network import checks, equations
from busysym.processes.network.routing import leaving
from busysym.processes.network.steps import (
    RATE,
    SHOWN,
    VISITS,
    WORK,
    column,
    finished,
    lines,
    reduced,
    some,
    total_rate,
)
from busysym.processes.notation import (
    Orders,
    coefficient,
    moment_label,
    pgf_label,
    pmf_label,
    variable,
)
from busysym.processes.samples import sample, stand_ins

_BY_CUSTOMERS = "Serving each customer to the end at once, and counting the services of each."
_BY_PATHS = "Following the queue in service and the number who wait, from service to service."
_G, _OWN = function("g_i", "g_{#1}"), function("lamda_i", r"\lambda_{#1}")
_ROUTED, _LEAVES = function("P", "P_{#1,#2}"), function("p", "p_{#1}")
_SERVICE = function("M_i", "M_{#1}(#2)")
_I, _J = sp.symbols("i j", integer=True)


def services_moment(queue: Any, order: int, result: sp.Expr) -> Derivation:
    """A moment of the number of services, from the branching equations."""
    tree, label, x = (
        queue._process,
        moment_label(services=order),
        free_symbol("x", *queue._symbols()),
    )
    shown = min(max(order - 1, 1), SHOWN)
    system = equations.for_moments(tree.rate, tree.service, shown, queue._form(shown))
    rows, count = equations.moment_series(system, {"services": 1}, shown), variable("services")
    known = partial(_moment_meanings, queue, x, shown)
    solve = Sentence(
        "Differentiate at {zero}. The highest derivatives enter linearly, so solve for them, with "
        "a row for each first queue {i}.",
        zero=equation(x, 0),
        i=_I,
    )
    lefts = [expectation(count**k, _I) for k in some(shown)]
    rights = [column(system.ring, (g[k] * factorial(k) for g in rows)) for k in some(shown)]
    checker = partial(checks.moment_by_customers, result, queue, order)
    last = "Go on in the same way, and weight the queues by their rates of arrival from outside."
    steps = [
        _equations_step(queue, sp.exp(x), x, known, shown),
        claim(lefts, rights, solve, Equals(_moments_from_each, queue, shown)),
        claim(label, result, last, Equals(checks.counted_moment, tree, Orders(services=order))),
    ]
    return finished(queue, label, steps, checker, _BY_CUSTOMERS, "services")


def _moments_from_each(queue: Any, order: int) -> Any:
    rows = checks.moments_by_customers(queue, "services", order)
    return lines([sp.ImmutableMatrix([x[k] * factorial(k) for x in rows]) for k in some(order)])


def _moment_meanings(queue: Any, x: sp.Symbol, order: int) -> dict[Any, Any]:
    raw = [moments(law, order) for law in queue._process.service.services]
    rows = checks.moments_by_customers(queue, "services", order)
    return _network_meanings(queue) | {
        _G: lambda i: sum(c * x**k for k, c in enumerate(rows[i - 1])),
        _SERVICE: lambda i, w: sum(b * w**k / factorial(k) for k, b in enumerate(raw[i - 1])),
    }


def services_probability(queue: Any, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The probability of n services."""
    tree, label, z = (
        queue._process,
        pmf_label("services", n),
        free_symbol("z", n, *queue._symbols()),
    )
    count = int(n) if n.is_Integer else 1
    system = equations.for_probabilities(*equations.arguments(tree.rate, tree.service), count)
    rows, shown = equations.probability_series(system, "services", count), some(count)
    compare = Sentence(
        "Compare the coefficients of {z}. Each follows from those before it. There is a row for "
        "each first queue {i}.",
        z=z,
        i=_I,
    )
    lefts = [probability(equation(variable("services"), k), _I) for k in shown]
    rights = [column(system.ring, (g[k] for g in rows)) for k in shown]
    by = Equals(checks.services_by_paths, queue, n, at=checks.points_for(n))
    each = times(_OWN(_I), coefficient(_G(_I), z, n))
    weighted = sp.Sum(each, (_I, 1, len(tree.service.entry))) / RATE
    weigh = Sentence(
        "Weight the coefficients of {power} by the rates of arrival from outside, whose sum is "
        "{rate}.",
        power=z**n,
        rate=RATE,
    )
    steps = [
        _equations_step(queue, z, z, partial(_path_meanings, queue, z), 2),
        *([claim(lefts, rights, compare, Equals(_paths_from_each, queue, shown))] * n.is_Integer),
        *concluded(label, weighted, result, weigh, by),
    ]
    checker = partial(checks.probability_matches, result, checks.services_by_paths, queue, n)
    return finished(queue, label, steps, checker, _BY_PATHS, "services")


def _paths_from_each(queue: Any, counts: list[int]) -> Any:
    firsts = range(len(queue._process.service.entry))
    rows = ([checks.services_by_paths(queue, n, i) for i in firsts] for n in counts)
    return lines([*map(sp.ImmutableMatrix, rows)])


def _path_meanings(queue: Any, z: sp.Symbol) -> dict[Any, Any]:
    one, two = _paths_from_each(queue, [1, 2])
    return _network_meanings(queue) | {
        _G: lambda i: one[i - 1] * z + two[i - 1] * z**2,
        _SERVICE: lambda i, w: queue._process.service.services[i - 1]._lst(-w),
    }


def _network_meanings(queue: Any) -> dict[Any, Any]:
    rate, work = queue._process.rate, queue._process.service
    return {
        _OWN: lambda j: rate * work.entry[j - 1],
        _ROUTED: lambda i, j: work.routing[i - 1][j - 1],
        _LEAVES: lambda i: leaving(work.routing[i - 1]),
    }


def _equations_step(queue: Any, mark: sp.Expr, x: sp.Symbol, known: Any, order: int) -> Step:
    size = len(queue._process.service.entry)
    arrivals = sp.Sum(_OWN(_J) * (_G(_J) - 1), (_J, 1, size))
    onward = _LEAVES(_I) + sp.Sum(_ROUTED(_I, _J) * _G(_J), (_J, 1, size))
    reason = Sentence(
        "Let {g} from one customer at queue {i}, of those that are visited. After one service, "
        "each new arrival starts a busy period of its own, and so does that customer unless it "
        "leaves. Here {M} is the moment generating function of the service time, {rate} the rate "
        "of arrival at queue {j}, {P} the probability of going on to it, and {p} that of leaving.",
        g=equation(_G(_I), expectation(mark ** variable("services"))),
        i=_I,
        j=_J,
        M=_SERVICE(_I, free_symbol("w", x, *queue._symbols())),
        rate=_OWN(_J),
        P=_ROUTED(_I, _J),
        p=_LEAVES(_I),
    )
    by = Holds(known, at=[{_I: i} for i in {1, size}], series=(x, order + 1))
    return claim(_G(_I), mark * _SERVICE(_I, arrivals) * onward, reason, by)


def services_generating_function(queue: Any, at: sp.Expr, result: sp.Expr) -> Derivation:
    """E[z^K], from one equation for the average over the first queue."""
    tree, label = queue._process, pgf_label("services", at)
    z = own_symbol("z", at, queue)
    s, g = (free_symbol(name, z, at, *queue._symbols()) for name in "sg")
    phi = sp.Function("phi")
    own = Sentence(
        "Let {phi}, where {S} is that work and {V} the number of its services. It solves one "
        "linear system in the routing.",
        phi=equation(phi(z, s), expectation(z**VISITS * sp.exp(-s * WORK))),
        S=WORK,
        V=VISITS,
    )
    reason = Sentence(
        "Each arrival during that work starts a busy period of its own. So the result is the "
        "least root {g} of {branching}.",
        g=g,
        branching=equation(g, phi(at, total_rate(queue) * (1 - g))),
    )
    found = sample(queue, at)
    route = partial(_by_generations, found.model, found.of(at))
    steps = [
        define(phi(z, s), tree.service.marked(z, s), own),
        claim(label, result, reason, partial(_at_sample, found, route)),
    ]
    checker = partial(_at_sample, found, route, equation(label, result), None)
    checked_by = "Iterating the equations of all the queues, in numbers" + stand_ins(queue)
    return finished(queue, label, reduced(queue, steps), checker, checked_by, "services")


def _by_generations(queue: Any, z: sp.Expr) -> sp.Expr:
    found = zip(queue.arrival_rates, checks.iterated(queue, sp.S.Zero, z), strict=True)
    return sp.Add(*(rate * g for rate, g in found)) / queue._process.rate


def _at_sample(found: Any, route: Callable[[], sp.Expr], stated: sp.Eq, earlier: Any) -> bool:
    return same(found.of(stated.rhs), route(), 12)
