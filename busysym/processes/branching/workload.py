"""Joint moments from polynomials in the work that is present.

Given work x, m_ijk(x) = E[U^i Z^j K^k], with K the later arrivals, is a polynomial of degree
i + 2j + k. An arrival turns (x, Z, K) into (x + S, Z + x, K + 1); call its average effect A, and
let D = A - 1, which lowers the degree. X arrivals at one instant have the effect

    E[A^X] = Σ_d E[binomial(X, d)] D^d.

With X the size of a batch,

    m_ijk' = i m_(i-1)jk + λ (E[A^X] m_ijk - m_ijk),    m_ijk(0) = 0,

which gives the coefficients from the highest down. The customers who start the busy period are
arrivals too: at x = 0, or behind a set-up or a first service of length x.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import comb

import sympy as sp

from busysym.algebra import linear, series
from busysym.algebra.ring import Element
from busysym.algebra.series import ONE, ZERO, Series
from busysym.processes.branching.elements import Elements, Index, elements, expanded
from busysym.processes.branching.tree import JobTree
from busysym.processes.notation import Orders

# By the power d of D, and the index of m.
Polynomials = dict[tuple[int, Index], Series]


class Workload:
    """The polynomials D^d m_ijk of one queue. They are kept, since higher orders build on them."""

    def __init__(self, given: Elements, known: Workload | None = None) -> None:
        self.given = given
        self._plain: Polynomials = dict(known._plain) if known else {(0, Index()): [ONE]}
        # The mean of each at x + S.
        self._shifted: Polynomials = dict(known._shifted) if known else {}
        self._by_service = _shifts(given.service)
        self._by_job = self._by_service if self._is_single else _shifts(given.job)

    @property
    def _is_single(self) -> bool:
        return self.given.batch == [ONE, ONE]

    def polynomial(self, index: Index, d: int = 0) -> Series:
        """D^d m_ijk."""
        if d > index.weight:
            return []
        if (0, index) not in self._plain:
            for lower in index.below():
                if (0, lower) not in self._plain:
                    self._solve(lower)
        if (d, index) not in self._plain:
            before, shifted = self.polynomial(index, d - 1), self._after_service(index, d - 1)
            self._plain[d, index] = self._difference(index, d, before, shifted)
        return self._plain[d, index]

    def _after_service(self, index: Index, d: int) -> Series:
        if (d, index) not in self._shifted:
            self._shifted[d, index] = self._shift(self.polynomial(index, d))
        return self._shifted[d, index]

    def _shift(self, m: Series) -> Series:
        return [linear.dot(self._by_service[e][: len(m) - e], m[e:]) for e in range(len(m))]

    def _difference(self, index: Index, d: int, before: Series, shifted: Series) -> Series:
        """D^d m_ijk, from D^(d-1) m_ijk `before`, its mean at x + S, and the same below."""
        i, j, k = index
        size = index.weight - d + 1
        result = [a - b for a, b in zip(shifted[:size], before, strict=False)] or [ZERO] * size
        for p, q in product(range(j + 1), range(k + 1)):
            if (p, q) != (j, k):
                ways = comb(j, p) * comb(k, q)
                for e, c in enumerate(self._after_service(Index(i, p, q), d - 1), j - p):
                    result[e] += ways * c
        return result

    def _solve(self, index: Index) -> None:
        rate, degree = self.given.rate, index.weight
        # What a batch adds, but for the unknown m itself.
        known: Series = []
        source = [ZERO] * degree
        for d, share in enumerate(self.given.batch[1 : degree + 1], 1):
            known, weight = self._difference(index, d, known, self._shift(known)), rate * share
            for e, c in enumerate(known):
                source[e] += weight * c
        if index.i:
            for e, c in enumerate(self._plain[0, index._replace(i=index.i - 1)]):
                source[e] += index.i * c
        inverse = ONE / self.given.slack
        m, shifted = [ZERO] * (degree + 1), [ZERO] * (degree + 1)
        for e in range(degree, 0, -1):
            weights = self._by_job[e - 1]
            higher = linear.dot(weights[2 : degree - e + 2], m[e + 1 :])
            m[e] = (source[e - 1] + rate * higher) * (inverse / e)
            shifted[e] += m[e]
            shifted[e - 1] = higher + weights[1] * m[e]
        self._plain[0, index] = m
        if self._is_single:
            self._shifted[0, index] = shifted

    def with_start(self, index: Index) -> Series:
        """The moment as a polynomial in the time x that passes before the ordinary services."""
        total = [ZERO] * (index.weight + 1 if len(self.given.lead) > 1 else 1)
        for d, share in enumerate(self.given.others):
            for e, c in enumerate(self.polynomial(index, d)[: len(total)]):
                total[e] += share * c
        return total

    def moment(self, p: int, index: Index) -> Element:
        """E[T^p U^i Z^j K^k], where T is that time."""
        terms = enumerate(self.with_start(index))
        return sum((c * series.coefficient(self.given.lead, e + p) for e, c in terms), ZERO)


def _shifts(moments: Series) -> list[Series]:
    """Entry [e][n] is the coefficient of x^e in E[(x + S)^(e + n)]."""
    top = len(moments)
    return [[comb(e + n, e) * moments[n] for n in range(top - e)] for e in range(top)]


@lru_cache(maxsize=16)
def _latest(tree: JobTree) -> list[Workload | None]:
    """A slot for the polynomials last found for `tree`."""
    return [None]


def workload(tree: JobTree, weight: int) -> Workload:
    """The polynomials of `tree`, ready for moments of up to this weight."""
    (known,) = slot = _latest(tree)
    given = elements(tree, weight, known.given.ring if known else None)
    table = slot[0] = Workload(given, known if known and known.given.ring is given.ring else None)
    return table


def joint_moment(tree: JobTree, orders: Orders) -> sp.Expr:
    """A joint moment of the duration, the waiting, the area and the number served."""
    table = workload(tree, orders.weight)
    return table.given.ring.to_sympy(expanded(orders, tree.start, table.moment))
