"""The derivations for a network that reduce it to M/G/1."""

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
    Label,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    expectation,
    power_series,
    same,
)
from busysym.processes.chain import free_symbol
from busysym.processes.network import checks, equations
from busysym.processes.network.route import route_moments
from busysym.processes.network.routing import entries, ordinal
from busysym.processes.network.work import Work
from busysym.processes.notation import (
    Orders,
    coefficient,
    letters,
    moment_label,
    pmf_label,
    variable,
)

_BY_QUEUES = "Solving the branching equations of all the queues together, term by term."
# Of a long series of vectors, only the first terms and the last are shown.
SHOWN = 4

_I = sp.Symbol("i", integer=True)
RATE, WORK, VISITS = Label("Lambda", r"\Lambda"), Label("S", "S"), Label("V", "V")


def total_rate(queue: Any) -> sp.Expr:
    """The total arrival rate, as it is written: by a letter if it is a sum."""
    return RATE if len(queue.arrival_rates) > 1 else queue._process.rate


def _prefaced(steps: Sequence[Step], words: Sentence) -> list[Step]:
    return [replace(steps[0], reason=Sentence.of(words, " ", steps[0].reason)), *steps[1:]]


def reduced(queue: Any, steps: Sequence[Step]) -> list[Step]:
    """`steps`, after the reduction to M/G/1."""
    reason = Sentence(
        "The order of service does not matter, so serve each customer to the end at once (Enns and "
        "Wignall). That is an M/G/1 queue with the arrival rate {rate}, whose service time is the "
        "whole work of one customer.",
        rate=total_rate(queue),
    )
    if total_rate(queue) != RATE:
        return _prefaced(steps, reason)
    return [define(RATE, queue._process.rate, reason), *steps]


def introduced(
    queue: Any, found: Derivation, start: int | None = None, *first: Step, checker: Any = None
) -> Derivation:
    """A derivation for that M/G/1 queue, as one for the network."""
    title = found.title if start is None else found.title + f", from {ordinal(start)} queue"
    found = replace(found, title=title, steps=reduced(queue, [*first, *found.steps]))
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
    shown = some(order)
    lefts = [expectation(each**k) for k in shown]
    rights = [column(ring, (row[k] * factorial(k) for row in rows)) for k in shown]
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
    columns = (column(table.ring, table.by_queue(k, 0)) for k in orders)
    return lines([x[0] if len(x) == 1 else x for x in columns])


def with_feedback(queue: Any, found: Derivation) -> Derivation:
    """A derivation for the total progeny, as one for the number of services."""
    if not any(entries(routing := queue._process.service.routing)):
        return replace(found, steps=reduced(queue, found.steps))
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
        S=WORK,
        V=VISITS,
    )
    values = [tree.job.moment(Orders(duration=i, services=j)) for i, j in powers]
    lefts = [expectation(WORK**i * VISITS**j) for i, j in powers]
    g, exponent = (
        free_symbol("g", *queue._symbols()),
        sp.Add(*(marks[k] * variable(k) for k in orders)),
    )
    later = (x if orders["duration"] else 0) + total_rate(queue) * (g - 1)
    first = w * WORK + (y if orders["served"] else 0) + (z * VISITS if orders["services"] else 0)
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
    return finished(queue, label, reduced(queue, steps), checker, _BY_QUEUES, *orders)


def _by_differences(work: Work, powers: list[tuple[int, int]]) -> Any:
    return lines([checks.route_moment(work, i, j) for i, j in powers])


def _confirms(route: Callable[[], sp.Expr], result: sp.Expr) -> bool:
    return same(result, route())


def served_probability(queue: Any, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The probability of n different customers, by the ballot theorem."""
    tree, label, z = queue._process, pmf_label("served", n), free_symbol("z", n, *queue._symbols())
    count, a = min(int(n), SHOWN) if n.is_Integer else 2, sp.Function("a")(z)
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
    return finished(queue, label, steps, None, _BY_QUEUES, "served")


def finished(
    queue: Any, label: Label, steps: list[Step], checker: Any, checked_by: str, *names: str
) -> Derivation:
    title, result = Sentence("{label} in {queue}", label=label, queue=queue), steps[-1].equation.rhs
    return Derivation(title, steps, result, (), checker, checked_by, letters(*names))


def some(last: int) -> list[int]:
    return [k for k in range(1, last + 1) if k <= SHOWN or k == last]


def column(ring: Ring, values: Iterable[Element]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([*map(ring.to_sympy, values)])


def lines(values: list[Any]) -> Any:
    """What a route gives for a display with these lines."""
    return values if len(values) > 1 else values[0]
