"""The derivations for a network: its reduction to M/G/1, and the equations of all its queues."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import factorial
from typing import Any

import sympy as sp

from busysym.algebra.ring import Element, Ring
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Label,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    expectation,
    function,
    power_series,
    probability,
    same,
)
from busysym.distributions.law import moments
from busysym.processes.chain import free_symbol, own_symbol, times
from busysym.processes.network import checks, equations
from busysym.processes.network.route import route_moments
from busysym.processes.network.routing import entries, leaving, ordinal
from busysym.processes.network.work import Work
from busysym.processes.notation import (
    Orders,
    coefficient,
    letters,
    moment_label,
    pgf_label,
    pmf_label,
    variable,
)
from busysym.processes.samples import sample, stand_ins

_BY_QUEUES = "Solving the branching equations of all the queues together, term by term."
_BY_CUSTOMERS = "Serving each customer to the end at once, and counting the services of each."
_BY_PATHS = "Following the queue in service and the number who wait, from service to service."
# Of a long series of vectors, only the first terms and the last are shown.
_SHOWN = 4

_I, _J = sp.symbols("i j", integer=True)
_RATE, _WORK, _VISITS = Label("Lambda", r"\Lambda"), Label("S", "S"), Label("V", "V")
_G, _OWN = function("g_i", "g_{#1}"), function("lamda_i", r"\lambda_{#1}")
_ROUTED, _LEAVES = function("P", "P_{#1,#2}"), function("p", "p_{#1}")
_SERVICE = function("M_i", "M_{#1}(#2)")


def _rate(queue: Any) -> sp.Expr:
    """The total arrival rate, as it is written: by a letter if it is a sum."""
    return _RATE if len(queue.arrival_rates) > 1 else queue._process.rate


def _prefaced(steps: Sequence[Step], words: Sentence) -> list[Step]:
    return [replace(steps[0], reason=Sentence.of(words, " ", steps[0].reason)), *steps[1:]]


def _reduced(queue: Any, steps: Sequence[Step]) -> list[Step]:
    """`steps`, after the reduction to M/G/1."""
    reason = Sentence(
        "The order of service does not matter, so serve each customer to the end at once (Enns and "
        "Wignall). That is an M/G/1 queue with the arrival rate {rate}, whose service time is the "
        "whole work of one customer.",
        rate=_rate(queue),
    )
    if _rate(queue) != _RATE:
        return _prefaced(steps, reason)
    return [define(_RATE, queue._process.rate, reason), *steps]


def introduced(
    queue: Any, found: Derivation, start: int | None = None, *first: Step, checker: Any = None
) -> Derivation:
    """A derivation for that M/G/1 queue, as one for the network."""
    title = found.title if start is None else found.title + f", from {ordinal(start)} queue"
    found = replace(found, title=title, steps=_reduced(queue, [*first, *found.steps]))
    return found if checker is None else replace(found, checker=checker, checked_by=_BY_QUEUES)


def as_single_queue(
    queue: Any, name: str, order: int, found: Derivation, start: int | None = None
) -> Derivation:
    """The same for a moment, with the moments of the work from each queue."""
    work, each = queue._visited(start)[0], Label("T_i", "T_i")
    ring, rows = work.by_queue(order)
    reason = Sentence(
        "Let {each} be the work of a customer who enters queue {i}, with a row for each queue that "
        "is visited. It is one service there, and then the work from the next queue. Expand the "
        "powers of that sum, and solve the linear system of each order. The moments of the work of "
        "any customer are their averages, weighted by the arrival rates.",
        each=each,
        i=_I,
    )
    shown = _some(order)
    lefts = [expectation(each**k) for k in shown]
    rights = [_column(ring, (row[k] * factorial(k) for row in rows)) for k in shown]
    if len(rows) == 1:
        reason = Sentence(
            "Let {each} be that work. It is one service, and then such work again if the customer "
            "is fed back. Expand the powers of that sum, and solve for each order.",
            each=(each := Label("T", "T")),
        )
        lefts, rights = [expectation(each**k) for k in shown], [x[0] for x in rights]
    first = claim(lefts, rights, reason, Equals(_work_moments, work, shown))
    checker = partial(checks.moment_by_queues, found.result, queue, name, order, start)
    return introduced(queue, found, start, first, checker=checker)


def _work_moments(work: Work, orders: list[int]) -> Any:
    table = route_moments(work, orders[-1])
    columns = (_column(table.ring, table.by_queue(k, 0)) for k in orders)
    return _lines([x[0] if len(x) == 1 else x for x in columns])


def with_feedback(queue: Any, found: Derivation) -> Derivation:
    """A derivation for the total progeny, as one for the number of services."""
    if not any(entries(routing := queue._process.service.routing)):
        return replace(found, steps=_reduced(queue, found.steps))
    reason = Sentence(
        "Call a service an individual. Its children are one service for each arrival during it, "
        "and one more if its customer joins the queue again, which has the probability {p}.",
        p=routing[0][0],
    )
    return replace(found, steps=_prefaced(found.steps, reason))


def joint_moment(queue: Any, orders: Orders, result: sp.Expr) -> Derivation:
    """A joint moment, from those of one customer’s work and visits."""
    tree, label = queue._process, moment_label(**orders)
    x, y, z, w = (free_symbol(name, *queue._symbols()) for name in "xyzw")
    n, marks = orders.total, {"duration": x, "served": y, "services": z}
    powers = [p for p in product(range(n + 1), range(orders["services"] + 1)) if 0 < sum(p) <= n]
    own = Sentence(
        "Let {S} be that work, and {V} the number of its services. Their moments come from one "
        "linear system in the routing for each order.",
        S=_WORK,
        V=_VISITS,
    )
    values = [tree.job.moment(Orders(duration=i, services=j)) for i, j in powers]
    lefts = [expectation(_WORK**i * _VISITS**j) for i, j in powers]
    g, exponent = (
        free_symbol("g", *queue._symbols()),
        sp.Add(*(marks[k] * variable(k) for k in orders)),
    )
    later = (x if orders["duration"] else 0) + _rate(queue) * (g - 1)
    first = w * _WORK + (y if orders["served"] else 0) + (z * _VISITS if orders["services"] else 0)
    reason = Sentence(
        "Each arrival during the first customer’s work starts a busy period of its own. So {g} "
        "obeys {branching}, with {w}. Differentiate at 0: the highest derivative enters linearly, "
        "so each follows from those before it.",
        g=equation(g, expectation(sp.exp(exponent))),
        branching=equation(g, expectation(sp.exp(first))),
        w=equation(w, later),
    )
    route = partial(checks.joint_moment_by_queues, queue, orders)
    steps = [
        claim(lefts, values, own, Equals(_by_differences, tree.service, powers)),
        claim(label, result, reason, Equals(route)),
    ]
    checker = partial(_confirms, route, result)
    return _derivation(queue, label, _reduced(queue, steps), checker, _BY_QUEUES, *orders)


def _by_differences(work: Work, powers: list[tuple[int, int]]) -> Any:
    return _lines([checks.route_moment(work, i, j) for i, j in powers])


def _confirms(route: Callable[[], sp.Expr], result: sp.Expr) -> bool:
    return same(result, route())


def services_moment(queue: Any, order: int, result: sp.Expr) -> Derivation:
    """A moment of the number of services, from the branching equations."""
    tree, label, x = (
        queue._process,
        moment_label(services=order),
        free_symbol("x", *queue._symbols()),
    )
    shown = min(max(order - 1, 1), _SHOWN)
    system = equations.for_moments(tree.rate, tree.service, shown, queue._form(shown))
    rows, count = equations.moment_series(system, {"services": 1}, shown), variable("services")
    known = partial(_moment_meanings, queue, x, shown)
    solve = Sentence(
        "Differentiate at {zero}. The highest derivatives enter linearly, so solve for them, with "
        "a row for each first queue {i}.",
        zero=equation(x, 0),
        i=_I,
    )
    lefts = [expectation(count**k, _I) for k in _some(shown)]
    rights = [_column(system.ring, (g[k] * factorial(k) for g in rows)) for k in _some(shown)]
    checker = partial(checks.moment_by_customers, result, queue, order)
    last = "Go on in the same way, and weight the queues by their rates of arrival from outside."
    steps = [
        _equations_step(queue, sp.exp(x), x, known, shown),
        claim(lefts, rights, solve, Equals(_moments_from_each, queue, shown)),
        claim(label, result, last, Equals(checks.counted_moment, tree, Orders(services=order))),
    ]
    return _derivation(queue, label, steps, checker, _BY_CUSTOMERS, "services")


def _moments_from_each(queue: Any, order: int) -> Any:
    rows = checks.moments_by_customers(queue, "services", order)
    return _lines([sp.ImmutableMatrix([x[k] * factorial(k) for x in rows]) for k in _some(order)])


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
    rows, shown = equations.probability_series(system, "services", count), _some(count)
    compare = Sentence(
        "Compare the coefficients of {z}. Each follows from those before it. There is a row for "
        "each first queue {i}.",
        z=z,
        i=_I,
    )
    lefts = [probability(equation(variable("services"), k), _I) for k in shown]
    rights = [_column(system.ring, (g[k] for g in rows)) for k in shown]
    by = Equals(checks.services_by_paths, queue, n, at=checks.points_for(n))
    each = times(_OWN(_I), coefficient(_G(_I), z, n))
    weighted = sp.Sum(each, (_I, 1, len(tree.service.entry))) / _RATE
    weigh = Sentence(
        "Weight the coefficients of {power} by the rates of arrival from outside, whose sum is "
        "{rate}.",
        power=z**n,
        rate=_RATE,
    )
    steps = [
        _equations_step(queue, z, z, partial(_path_meanings, queue, z), 2),
        *([claim(lefts, rights, compare, Equals(_paths_from_each, queue, shown))] * n.is_Integer),
        *concluded(label, weighted, result, weigh, by),
    ]
    checker = partial(checks.probability_matches, result, checks.services_by_paths, queue, n)
    return _derivation(queue, label, steps, checker, _BY_PATHS, "services")


def _paths_from_each(queue: Any, counts: list[int]) -> Any:
    firsts = range(len(queue._process.service.entry))
    rows = ([checks.services_by_paths(queue, n, i) for i in firsts] for n in counts)
    return _lines([*map(sp.ImmutableMatrix, rows)])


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
        phi=equation(phi(z, s), expectation(z**_VISITS * sp.exp(-s * _WORK))),
        S=_WORK,
        V=_VISITS,
    )
    reason = Sentence(
        "Each arrival during that work starts a busy period of its own. So the result is the "
        "least root {g} of {branching}.",
        g=g,
        branching=equation(g, phi(at, _rate(queue) * (1 - g))),
    )
    found = sample(queue, at)
    route = partial(_by_generations, found.model, found.of(at))
    steps = [
        define(phi(z, s), tree.service.marked(z, s), own),
        claim(label, result, reason, partial(_at_sample, found, route)),
    ]
    checker = partial(_at_sample, found, route, equation(label, result), None)
    checked_by = "Iterating the equations of all the queues, in numbers" + stand_ins(queue)
    return _derivation(queue, label, _reduced(queue, steps), checker, checked_by, "services")


def _by_generations(queue: Any, z: sp.Expr) -> sp.Expr:
    found = zip(queue.arrival_rates, checks.iterated(queue, sp.S.Zero, z), strict=True)
    return sp.Add(*(rate * g for rate, g in found)) / queue._process.rate


def _at_sample(found: Any, route: Callable[[], sp.Expr], stated: sp.Eq, earlier: Any) -> bool:
    return same(found.of(stated.rhs), route(), 12)


def served_probability(queue: Any, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The probability of n different customers, by the ballot theorem."""
    tree, label, z = queue._process, pmf_label("served", n), free_symbol("z", n, *queue._symbols())
    count, a = min(int(n), _SHOWN) if n.is_Integer else 2, sp.Function("a")(z)
    system = equations.for_probabilities(*equations.arguments(tree.rate, tree.service), count)
    first = [*map(system.ring.to_sympy, equations.arrivals_during_work(system))]
    expand = Sentence(
        "Let {a} be the generating function of the number who come during that work. Its "
        "coefficients solve one linear system in the routing each.",
        a=a,
    )
    ballot = Sentence(
        "By the ballot theorem the probability is {share} times the coefficient of {power} in "
        "{all}.",
        share=1 / n,
        power=z ** (n - 1),
        all=a**n,
    )
    by = Equals(checks.served_by_queues, queue, n, at=checks.points_for(n))
    steps = [
        claim(a, power_series(first, z), expand, Equals(checks.offspring, queue, z, count)),
        *concluded(label, coefficient(a**n, z, n - 1) / n, result, ballot, by),
    ]
    return _derivation(queue, label, steps, None, _BY_QUEUES, "served")


def _derivation(
    queue: Any, label: Label, steps: list[Step], checker: Any, checked_by: str, *names: str
) -> Derivation:
    title, result = Sentence("{label} in {queue}", label=label, queue=queue), steps[-1].equation.rhs
    return Derivation(title, steps, result, (), checker, checked_by, letters(*names))


def _some(last: int) -> list[int]:
    return [k for k in range(1, last + 1) if k <= _SHOWN or k == last]


def _column(ring: Ring, values: Iterable[Element]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([*map(ring.to_sympy, values)])


def _lines(values: list[Any]) -> Any:
    """What a route gives for a display with these lines."""
    return values if len(values) > 1 else values[0]
