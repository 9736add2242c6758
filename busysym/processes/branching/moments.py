"""Moments from the branching equation, which is explicit in the variable w = x + λ(g - 1).

With M the moment generating function of a job's time and f that of the start's, g = M(w), so

    x = w - λ(M(w) - 1),    E[exp(xU)] = f(w).
"""

from __future__ import annotations

from itertools import product
from math import factorial, prod

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import Element, Ring
from busysym.algebra.series import ONE, ZERO, Series
from busysym.distributions.law import moments
from busysym.processes.branching.any_order import lagrange_moment
from busysym.processes.branching.counts import check_form
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.tree import JobTree
from busysym.processes.notation import Orders

# The powers of x, and of the mark of each count.
Powers = tuple[int, ...]


def duration_series(tree: JobTree, order: int) -> tuple[Ring, Series, Series]:
    """f and x, as series in w."""
    form, r = tree._form(order), tree.initial
    check_form(form, tree.free_symbols)
    raw = moments(tree.job.time, order)
    own = moments(tree.start.time, order) if r is None else [r]
    ring = Ring([tree.rate, tree.slack, *raw, *own], form)
    job, rate = series.generating([*map(ring, raw)]), ring(tree.rate)
    x = [ZERO, ring(tree.slack)] + [-rate * c for c in job[2:]]
    if r is None:
        return ring, series.generating([*map(ring, own)]), x
    if r == 1:
        return ring, job, x
    return ring, series.unit_power(job, int(r) if r.is_Integer else ring(r), order + 1), x


def duration_moment(tree: JobTree, order: int) -> sp.Expr:
    """E[U^order], by Lagrange inversion."""
    ring, f, x = duration_series(tree, order)
    return ring.to_sympy(series.lagrange(f, x, order) * factorial(order))


def duration_moment_of_any_order(tree: JobTree, k: sp.Expr) -> sp.Expr:
    """E[U^k] for a symbolic k >= 1, as Lagrange's derivative or its closed form."""
    w = bound_symbol("w", k, *tree._symbols())
    job, start = (law._lst(-w) for law in (tree.job.time, tree.start.time))
    # An unknown transform does not know that it is 1 at 0.
    one = job.subs(w, 0) if job.has(AppliedUndef) else 1
    return lagrange_moment(start, w - tree.rate * (job - one), w, k, tree._form(1))


def counted_moment(tree: JobTree, orders: Orders) -> sp.Expr:
    """A joint moment of the duration and of counts, for jobs of one customer with further counts.

    With a mark y for each count, w = x + λ(M(w, y) - 1) is solved one coefficient at a time.
    """
    names = [name for name in orders if name != "duration"]
    top, form = (orders["duration"], *(orders[name] for name in names)), tree._form(orders.total)
    marks = [*product(*(range(order + 1) for order in top[1:]))]
    wanted = [(p, *c) for c in marks for p in range(orders.total - sum(c) + 1)]
    tables = [{a: _job_moment(job, names, a) for a in wanted} for job in (tree.job, tree.start)]
    ring = Ring([tree.rate, tree.slack, *(x for table in tables for x in table.values())], form)
    job, start = ({a: ring(x) / prod(map(factorial, a)) for a, x in t.items()} for t in tables)
    indices = [*product(*(range(order + 1) for order in top))]
    powers: list[dict[Powers, Element]] = [{indices[0]: ONE}, *({} for _ in range(orders.total))]

    def at_w(table: dict[Powers, Element], a: Powers) -> Element:
        terms = ((x, powers[p].get(_less(a, (0, *c)))) for (p, *c), x in table.items())
        return sum((x * y for x, y in terms if x and y), ZERO)

    for a in indices[1:]:
        for p in range(2, sum(a) + 1):
            terms = ((x, powers[p - 1].get(_less(a, b))) for b, x in powers[1].items())
            powers[p][a] = sum((x * y for x, y in terms if y), ZERO)
        powers[1][a] = (int(a[0] == sum(a) == 1) + ring(tree.rate) * at_w(job, a)) / ring(
            tree.slack
        )
    return ring.to_sympy(at_w(start, top) * prod(map(factorial, top)))


def _job_moment(job: Job, names: list[str], powers: Powers) -> sp.Expr:
    """Its number served is 1, to whatever power."""
    further = {name: k for name, k in zip(names, powers[1:], strict=True) if name != "served"}
    orders = Orders(duration=powers[0], **further)
    return job.moment(orders) if set(orders) - {"duration"} else moments(job.time, powers[0])[-1]


def _less(a: Powers, b: Powers) -> Powers:
    return tuple(x - y for x, y in zip(a, b, strict=True))
