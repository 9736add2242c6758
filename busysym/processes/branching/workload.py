"""Joint moments from polynomials in the work that is present.

Given work x, m_ijk(x) = E[U^i Z^j K^k], with K the later arrivals, is a polynomial of degree
i + 2j + k. An arrival turns (x, Z, K) into (x + S, Z + x, K + 1); call its average effect A. Then

    m_ijk' = i m_(i-1)jk + λ (A m_ijk - m_ijk),    m_ijk(0) = 0,

which gives the coefficients from the highest down. The r customers who start the busy period are
r arrivals at x = 0.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise, product
from math import comb
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import linear
from busysym.algebra.ring import Element
from busysym.algebra.series import ONE, ZERO, Series
from busysym.processes.branching.terms import Orders, Terms, terms

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1

Polynomials = dict[Orders, Series]


class Workload:
    """The polynomials m_ijk of one queue. They are kept, since higher orders build on them."""

    def __init__(self, given: Terms, known: Workload | None = None) -> None:
        self.given = given
        self.polynomials: Polynomials = dict(known.polynomials) if known else {Orders(): [ONE]}
        # E m(x + S) for each of them.
        self._served: Polynomials = dict(known._served) if known else {Orders(): [ONE]}

    def extend(self, orders: Orders) -> None:
        for lower in map(Orders._make, product(*(range(order + 1) for order in orders))):
            if lower not in self.polynomials:
                self.polynomials[lower], self._served[lower] = self._solve(lower)

    def _solve(self, orders: Orders) -> tuple[Series, Series]:
        rate, degree = self.given.rate, orders.weight
        source = [rate * c for c in _after_arrival({**self._served, orders: []}, orders)]
        if orders.duration:
            for d, c in enumerate(self.polynomials[orders._replace(duration=orders.duration - 1)]):
                source[d] += orders.duration * c
        inverse = ONE / self.given.slack
        m, served = [ZERO] * (degree + 1), [ZERO] * (degree + 1)
        for d in range(degree, 0, -1):
            higher = self._shifted(m, d - 1, d + 1)
            m[d] = (source[d - 1] + rate * higher) * inverse / d
            served[d] += m[d]
            served[d - 1] = higher + d * self.given.service[1] * m[d]
        return m, served

    def _shifted(self, m: Series, d: int, lowest: int) -> Element:
        """The coefficient of x^d in E m(x + S), from the powers of m that are `lowest` or more."""
        service = self.given.service
        return sum((comb(e, d) * service[e - d] * m[e] for e in range(lowest, len(m))), ZERO)

    def at_start(self, orders: Orders) -> Element:
        """A^r m at x = 0. It is a polynomial in r, so a large or symbolic r is interpolated."""
        i, j, k = orders
        r, degree = self.given.initial, orders.weight
        direct = isinstance(r, int) and r <= degree
        family = [Orders(i, *rest) for rest in product(range(j + 1), range(k + 1))]
        served = self._served
        values = [ZERO, _after_arrival(served, orders)[0]]
        for _ in range((r if direct else degree) - 1):
            arrived = {o: _after_arrival(served, o) for o in family}
            served = {
                o: [self._shifted(m, d, d) for d in range(len(m))] for o, m in arrived.items()
            }
            values.append(_after_arrival(served, orders)[0])
        return values[-1] if direct else _interpolate(values, r)


def _after_arrival(served: Polynomials, orders: Orders) -> Series:
    """A m_ijk, from E m(x + S) at this order and below."""
    i, j, k = orders
    result = [ZERO] * (orders.weight + 1)
    for p, q in product(range(j + 1), range(k + 1)):
        ways = comb(j, p) * comb(k, q)
        for d, c in enumerate(served[Orders(i, p, q)], j - p):
            result[d] += ways * c
    return result


def _interpolate(values: list[Element], r: Element) -> Element:
    """The polynomial with these values at 0, 1, 2, ..., at r (Newton's forward differences)."""
    differences, binomials = [], [ONE]
    while values:
        differences.append(values[0])
        binomials.append(binomials[-1] * (r - len(differences) + 1) / len(differences))
        values = [b - a for a, b in pairwise(values)]
    return linear.dot(differences, binomials[:-1])


@lru_cache(maxsize=16)
def _latest(queue: MG1) -> list[Workload | None]:
    """A slot for the polynomials last found for `queue`."""
    return [None]


def workload(queue: MG1, orders: Orders) -> Workload:
    """The polynomials of `queue`, up to `orders` at least."""
    (known,) = slot = _latest(queue)
    given = terms(queue, orders.weight, ring=known.given.ring if known else None)
    table = Workload(given, known if known and known.given.ring is given.ring else None)
    table.extend(orders)
    slot[0] = table
    return table


def joint_moment(queue: MG1, orders: Orders) -> sp.Expr:
    """E[U^i Z^j N^k], for orders that are not all 0."""
    table = workload(queue, orders)
    return table.given.ring.to_sympy(table.at_start(orders))
