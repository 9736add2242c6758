"""Second routes to the results for a network. They are slow, and only `check` takes them."""

from __future__ import annotations

from collections.abc import Callable
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp
from flint import acb

from busysym.algebra import linear, series
from busysym.algebra.series import ONE, ZERO, Series
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric import ball_function, evaluate, working_precision
from busysym.numeric.agreement import agree
from busysym.processes.network import branching
from busysym.processes.network.routing import reduced
from busysym.processes.samples import in_numbers

if TYPE_CHECKING:
    from busysym.queues.network import Network

_ITERATIONS = 20_000


def moment_by_queues(
    result: sp.Expr, queue: Network, name: str, order: int, start: int | None = None
) -> bool:
    """Whether the branching equations of all the queues, solved together, give `result`."""
    check_limit("joint_order", order, "the order in this check")
    return agree(result, branching.moment(queue, name, order, start))


def services_by_customers(result: sp.Expr, queue: Network, order: int) -> bool:
    """Whether `result` is E[K^order] when each customer is served to the end at once.

    With V and T the number and the sum of a customer's services, g = E[exp(xV + Λ(g - 1)T)].
    """
    check_limit("joint_order", order, "the order in this check")
    system = branching.for_moments(queue._total_rate, queue._work, order, queue._form(order))
    rate = sum(system.rates, ZERO)
    load = rate * system.average(system.paths.summed(system.transforms, 2))[1]
    w = [ZERO]
    for k in range(1, order + 1):
        mark = series.generating([ONE] * (k + 1))
        marked = [series.multiply(mark, _composed(f, w, k + 1), k + 1) for f in system.transforms]
        # The unknown coefficient was left out, and would add the load times itself.
        w += reduced([rate * system.average(system.paths.summed(marked, k + 1))[k] / (1 - load)])
    return agree(result, system.ring.to_sympy(w[order] / rate * factorial(order)))


def _composed(f: Series, w: Series, count: int) -> Series:
    value: Series = []
    for coefficient in reversed(f[:count]):
        value = [coefficient, *series.multiply(value, w, count)[1:]]
    return value


def served_by_queues(queue: Network, n: int) -> sp.Expr:
    """P(N = n), from the branching equations of all the queues."""
    system = branching.for_chances(*branching.chance_arguments(queue), n)
    return system.ring.to_sympy(system.average(branching.chance_series(system, "served", n))[n])


def services_by_paths(queue: Network, n: int) -> sp.Expr:
    """P(K = n), by following the queue in service and the number of customers not yet begun."""
    ring, rates, paths, transforms = branching.for_chances(*branching.chance_arguments(queue), n)
    total = sum(rates, ZERO)
    entry = [rate / total for rate in rates]
    arrivals = [[c * total**j for j, c in enumerate(f)] for f in transforms]
    columns = list(zip(*paths.matrix, strict=True))
    chances = [[p] for p in entry]
    for left in range(n, 0, -1):
        after = [series.multiply(a, b, left) for a, b in zip(chances, arrivals, strict=True)]
        levels = [[series.coefficient(a, m) for a in after] for m in range(left)]
        gone = [linear.dot(paths.exits, level) for level in levels]
        chances = [
            [linear.dot(column, levels[m]) + p * gone[m + 1] for m in range(left - 1)]
            for column, p in zip(columns, entry, strict=True)
        ]
    return ring.to_sympy(gone[0])


def chance_matches(
    result: sp.Expr, route: Callable[[Network, int], sp.Expr], queue: Network, n: sp.Expr
) -> bool:
    """Whether `route` gives `result`. A symbolic n is tried at three values."""
    if n.is_Integer:
        return agree(result, route(queue, int(n)))
    points = (dict.fromkeys(n.free_symbols, sp.Integer(value)) for value in range(1, 100))
    usable = [point for point in points if n.subs(point).is_Integer and n.subs(point) > 0][:3]
    return bool(usable) and all(
        agree(result.subs(point), route(queue._substituted(point), int(n.subs(point))))
        for point in usable
    )


def transforms_by_iteration(result: sp.Matrix, queue: Network, s: sp.Expr) -> bool:
    """Whether g_i <- h_i(s + Σ λ_k (1 - g_k)) (p_i0 + Σ P_ij g_j) leads from 0 to `result`."""
    (s, *claimed), queue = in_numbers([s, *result], queue)
    x = sp.Dummy("x")
    with working_precision(90):
        start, *rates = (ball_function([], c)() for c in (s, *queue.arrival_rates))
        rows = [[ball_function([], p)() for p in row] for row in queue.routing]
        transforms = [ball_function([x], law._lst(x)) for law in queue.service_times]
        g = [acb(0)] * len(rows)
        for _ in range(_ITERATIONS):
            rest = [1 - value for value in g]
            shift = (start + sum(a * b for a, b in zip(rates, rest, strict=True))).mid()
            before = g
            g = [
                (h(shift) * (1 - sum(p * b for p, b in zip(row, rest, strict=True)))).mid()
                for h, row in zip(transforms, rows, strict=True)
            ]
            if all(abs(a - b) <= 1e-18 * abs(a) for a, b in zip(g, before, strict=True)):
                pairs = zip(map(complex, g), (complex(evaluate(c)) for c in claimed), strict=True)
                return all(abs(a - b) <= 1e-13 * abs(a) for a, b in pairs)
    raise NotComputableError(f"the iteration at s = {s} is too slow to check by; try a larger s")
