"""Joint moments from the tree of sub-busy periods: the second route, which checks the others.

The law of (U, Z, N) is the same if the last to come is served first. Then each arrival during the
first service starts a busy period (U', Z', N') of its own, after waiting for the rest of that
service and for the busy periods of all later arrivals. Going back a time x from the end of the
service, let W be that wait. W grows at rate 1, and at rate λ an arrival turns (W, Z, K) into
(W + U', Z + W + Z', K + N').
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import comb
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import linear
from busysym.algebra.ring import Element
from busysym.algebra.series import ONE, ZERO, Series
from busysym.limits import check_limit
from busysym.processes.branching.terms import Orders, terms

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1


def _joined(orders: Orders) -> Iterator[tuple[int, Orders, Orders]]:
    """The terms of (W + U')^i (Z + W + Z')^j (K + N')^k: ways, old powers and new powers."""
    i, j, k = orders
    for a, b, c in product(range(i + 1), range(j + 1), range(k + 1)):
        for w in range(j - b + 1):
            ways = comb(i, a) * comb(j, b) * comb(j - b, w) * comb(k, c)
            yield ways, Orders(i - a + w, j - b - w, k - c), Orders(a, b, c)


def joint_moment(queue: MG1, orders: Orders) -> sp.Expr:
    """E[U^i Z^j N^k], for a queue whose `initial` is a number."""
    check_limit("joint_order", sum(orders), "the order of this check")
    check_limit("n", int(queue.initial), "initial in this check")
    ring, rate, slack, initial, service = terms(queue, orders.weight)
    top = orders.duration + orders.waiting
    needed = [
        Orders(i, j, k)
        for j, k in product(range(orders.waiting + 1), range(orders.served + 1))
        for i in range(top - j + 1)
    ]
    growing: dict[Orders, Series] = {Orders(): [ONE]}  # moments of (W, Z, K), as polynomials in x
    ended: dict[Orders, Element] = {Orders(): ONE}  # the same at x = S
    period: dict[Orders, Element] = {Orders(): ONE}
    for o in needed[1:]:
        slope = [ZERO] * o.weight
        if o.duration:
            slope = [o.duration * c for c in growing[o._replace(duration=o.duration - 1)]]
        for ways, old, new in _joined(o):
            if o not in (old, new):
                for d, c in enumerate(growing[old]):
                    slope[d] += ways * rate * c * period[new]
        m = [ZERO] + [c / (d + 1) for d, c in enumerate(slope)]
        # N = K + 1. The unknown moment adds λx times itself to m, so the load times itself at S.
        own = sum(comb(o.served, c) * ended[o._replace(served=c)] for c in range(o.served))
        period[o] = (linear.dot(m, service[: len(m)]) + own) / slack
        m[1] += rate * period[o]
        growing[o], ended[o] = m, period[o] - own
    total = period
    for _ in range(initial - 1):
        total = {
            o: sum(ways * total[old] * period[new] for ways, old, new in _joined(o)) for o in needed
        }
    return ring.to_sympy(total[orders])
