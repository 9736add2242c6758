"""Second routes to the results for a network. They are slow, and only `check` takes them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from math import comb, factorial, prod
from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import linear, series
from busysym.algebra.series import ONE, ZERO
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric import ball_function, evaluate, working_precision
from busysym.numeric.agreement import agree
from busysym.processes.branching.moments import counted_moment
from busysym.processes.network import equations
from busysym.processes.network.routing import mixed, reduced
from busysym.processes.network.work import Work
from busysym.processes.notation import Orders
from busysym.processes.samples import count_points, sample

_ITERATIONS = 20_000


def moment_by_queues(
    result: sp.Expr, queue: Any, name: str, order: int, start: int | None = None
) -> bool:
    """Whether the branching equations of all the queues, solved together, give `result`."""
    check_limit("joint_order", order, "the order in this check")
    work, place = queue._visited(start)
    rate, form = queue._process.rate, queue._form(order)
    return agree(result, equations.moment(rate, work, form, name, order, place))


def moment_by_customers(result: sp.Expr, queue: Any, order: int) -> bool:
    """Whether `result` is E[K^order] when each customer is served to the end at once."""
    check_limit("joint_order", order, "the order in this check")
    return agree(result, counted_moment(queue._process, Orders(services=order)))


def joint_moment_by_queues(queue: Any, orders: Orders) -> sp.Expr:
    """A joint moment as a mixed difference of the moments of weighted sums of the measures."""
    tree, n = queue._process, orders.total
    system, total = equations.for_moments(tree.rate, tree.service, n, queue._form(n)), ZERO
    for weights in [*product(*(range(order + 1) for order in orders.values()))][1:]:
        named = dict(zip(orders, weights, strict=True))
        ways = (-1) ** (n - sum(weights)) * prod(map(comb, orders.values(), weights))
        total += ways * equations.moment_series(system, named, n, averaged=True)[0][n]
    return system.ring.to_sympy(total)


def route_moment(work: Work, i: int, j: int) -> sp.Expr:
    """E[T^i V^j] of one customer in the same way, from the series of E[exp(x(aT + bV))]."""
    (ring, paths, generating), total, count = work.in_ring(i + j), ZERO, i + j + 1
    for a, b in product(range(i + 1), range(j + 1)):
        mark = series.generating([ONE * b**k for k in range(count)])
        z = [series.multiply(mark, [c * a**k for k, c in enumerate(f)], count) for f in generating]
        last = mixed([*map(ring, work.entry)], paths.summed(z, count))[-1]
        total += (-1) ** (i + j - a - b) * comb(i, a) * comb(j, b) * last
    return ring.to_sympy(total)


def moments_by_customers(queue: Any, name: str, order: int) -> list[list[sp.Expr]]:
    """For each queue that is visited, the series of E[exp(xX)] for the measure `name`."""
    starts = queue._process.from_each_queue()
    moments = (
        [counted_moment(x, Orders(**{name: k})) for k in range(1, order + 1)] for x in starts
    )
    return [[sp.S.One, *(x / factorial(k) for k, x in enumerate(row, 1))] for row in moments]


def _system(queue: Any, n: int) -> equations.System:
    tree = queue._process
    return equations.for_probabilities(*equations.arguments(tree.rate, tree.service), n)


def served_by_queues(queue: Any, n: int) -> sp.Expr:
    """P(N = n), from the branching equations of all the queues."""
    system = _system(queue, n := int(n))
    found = equations.probability_series(system, "served", n)
    return system.ring.to_sympy(system.average(found)[n])


def offspring(queue: Any, z: sp.Symbol, count: int) -> sp.Expr:
    """The first `count` terms of the a with g = z a(g), from those of g = E[z^N]."""
    system = _system(queue, count)
    g = system.average(equations.probability_series(system, "served", count))
    rest, power, terms = g[1:], [ONE], []
    for k in range(count):
        terms += reduced([rest[k] / power[k]])
        rest = [x - terms[k] * series.coefficient(power, i) for i, x in enumerate(rest)]
        power = series.multiply(power, g, count)
    return sp.Add(*(system.ring.to_sympy(c) * z**k for k, c in enumerate(terms)))


def services_by_paths(queue: Any, n: int, first: int | None = None) -> sp.Expr:
    """P(K = n), by following the queue in service and the number of customers not yet begun."""
    ring, rates, paths, transforms = _system(queue, n := int(n))
    total = sum(rates, ZERO)
    entry = [rate / total for rate in rates]
    arrivals = [[c * total**j for j, c in enumerate(f)] for f in transforms]
    columns = list(zip(*paths.matrix, strict=True))
    alive = [[p if first is None else ZERO + int(i == first)] for i, p in enumerate(entry)]
    for left in range(n, 0, -1):
        after = [series.multiply(a, b, left) for a, b in zip(alive, arrivals, strict=True)]
        levels = [[series.coefficient(a, m) for a in after] for m in range(left)]
        gone = [linear.dot(paths.exits, level) for level in levels]
        alive = [
            [linear.dot(column, levels[m]) + p * gone[m + 1] for m in range(left - 1)]
            for column, p in zip(columns, entry, strict=True)
        ]
    return ring.to_sympy(gone[0])


def points_for(n: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
    """Three values of the symbols of a count, or one empty one."""
    return [*count_points(n.free_symbols, n, sp.S.One)]


def probability_matches(
    result: sp.Expr, route: Callable[[Any, int], sp.Expr], queue: Any, n: sp.Expr
) -> bool:
    """Whether `route` gives `result`. A symbolic n is tried at three values."""
    return all(
        agree(result.subs(point), route(queue.subs(point), n.subs(point)))
        for point in points_for(n)
    )


def iterated(queue: Any, s: sp.Expr, z: sp.Expr = sp.S.One) -> list[sp.Expr]:
    """The limit from 0 of g_i <- z h_i(s + Σ λ_k (1 - g_k)) (p_i0 + Σ P_ij g_j), in numbers."""
    x = sp.Dummy("x")
    with working_precision(90):
        start, mark, *rates = (ball_function([], c)() for c in (s, z, *queue.arrival_rates))
        rows = [[ball_function([], p)() for p in row] for row in queue.routing]
        transforms = [ball_function([x], law._lst(x)) for law in queue.service_times]
        g = [acb(0)] * len(rows)
        for _ in range(_ITERATIONS):
            rest = [1 - value for value in g]
            shift = (start + sum(a * b for a, b in zip(rates, rest, strict=True))).mid()
            before = g
            g = [
                (mark * h(shift) * (1 - sum(p * b for p, b in zip(row, rest, strict=True)))).mid()
                for h, row in zip(transforms, rows, strict=True)
            ]
            if all(abs(a - b) <= 1e-18 * abs(a) for a, b in zip(g, before, strict=True)):
                return [sp.Rational(x.real) + sp.I * sp.Rational(x.imag) for x in map(complex, g)]
    raise NotComputableError(f"the iteration at s = {s} is too slow to check by; try a larger s")


def transforms_by_iteration(result: sp.Matrix, queue: Any, s: sp.Expr) -> bool:
    """Whether that iteration leads to `result`, at a sample of the symbols."""
    found = sample(queue, s)
    claimed = (complex(evaluate(found.of(x))) for x in result)
    both = zip(map(complex, iterated(found.model, found.of(s))), claimed, strict=True)
    return all(abs(a - b) <= 1e-13 * abs(a) for a, b in both)
