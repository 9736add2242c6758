"""What the letters in a derivation for M/G/1/K stand for, by a second route.

The chain of the number present at the starts of services is written as a matrix, in balls, and
its linear equations are solved for one power of the marks after another.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import product
from math import comb, factorial, prod
from typing import Any

import sympy as sp
from flint import acb, acb_mat

from busysym.distributions.law import moment
from busysym.limits import check_limit
from busysym.numeric import ball_function, working_precision
from busysym.processes.levels import expansions
from busysym.processes.levels.checks import Case, as_float, put_in, sampled
from busysym.processes.levels.room import NAMES, FiniteRoom
from busysym.processes.notation import Orders

Index = tuple[int, ...]
# For a power of the marks: the terms of a service in which j come, and of one that fills m places.
Terms = tuple[Callable[[int], Any], Callable[[int], Any]]


class Embedded:
    """The chain of `process`, with the values of a `case`."""

    def __init__(self, process: FiniteRoom, case: Case) -> None:
        self._process, self._case = process, case
        self._h, self._rate, room, start = (put_in(x, case) for x in process._arguments)
        self.room, self.start = int(room), int(start)
        check_limit("matrix_size", self.room // 3, "a third of the capacity in this check")
        self._bits = 200 + 8 * self.room

    def _number(self, expr: sp.Expr) -> acb:
        return ball_function([], put_in(expr, self._case))()

    def _arrivals(self, s: sp.Expr, count: int) -> list[acb]:
        rate = self._number(self._rate)
        return expansions.in_balls(self._h, self._number(s) + rate, -rate, count, {})

    def _matrix(self, terms: Terms) -> acb_mat:
        """The moves from the levels 0 to K, of which 0 has none."""
        (some, filling), size = terms, self.room + 1
        matrix, row = acb_mat(size, size), [some(j) for j in range(self.room)]
        for q in range(1, size):
            for j in range(self.room - q):
                matrix[q, q + j - 1] = row[j]
            matrix[q, self.room - 1] = filling(self.room - q)
        return matrix

    def _solved(self, terms: dict[Index, Terms], orders: Index) -> dict[Index, acb_mat]:
        """The coefficients of the transform from each level."""
        moves, size = {k: self._matrix(x) for k, x in terms.items()}, self.room + 1
        zero, *indices = product(*(range(k + 1) for k in orders))
        one = acb_mat([[int(i == j) for j in range(size)] for i in range(size)])
        inverse = (one - moves.pop(zero, 0 * one)).inv()
        found = {zero: inverse * acb_mat([[int(q == 0)] for q in range(size)])}
        for k in indices:
            rests = ((tuple(a - b for a, b in zip(k, i, strict=True)), x) for i, x in moves.items())
            sources = [x * found[rest] for rest, x in rests if rest in found]
            found[k] = inverse * sum(sources[1:], sources[0])
        return found

    def transform(self, s: sp.Expr, z: sp.Expr, w: sp.Expr) -> Callable[[Any], sp.Expr]:
        """E[exp(-sU) z^N w^L], as a function of the level."""
        with working_precision(self._bits):
            a, (mark, lost) = self._arrivals(s, self.room), map(self._number, (z, w))
            point = put_in(s + self._rate * (1 - w), self._case)
            whole = self._number(self._h(point) if point != 0 else self._process.service._mass())

            def filling(m: int) -> acb:
                if lost.is_zero():
                    return mark * a[m]
                return mark * (whole - sum(a[j] * lost**j for j in range(m))) / lost**m

            found = self._solved({(): (lambda j: mark * a[j], filling)}, ())[()]
        return lambda level: as_float(found[int(level), 0])

    def probability(self, name: str, n: int) -> sp.Expr:
        with working_precision(self._bits + 8 * n):
            a = self._arrivals(sp.S.Zero, self.room + n * (name == "lost") + 1)
            mass = self._number(self._process.service._mass())
            terms: dict[Index, Terms] = {(1,): (a.__getitem__, lambda m: mass - sum(a[:m]))}
            if name == "lost":
                terms = {(k,): (lambda j: 0, a[k:].__getitem__) for k in range(1, n + 1)}
                terms[0,] = a.__getitem__, a.__getitem__
            return as_float(self._solved(terms, (n,))[n,][self.start, 0])

    def coefficients(self, orders: Index) -> Callable[..., sp.Expr]:
        """E[U^i/i! C(N, j) C(L, l)], as a function of i, j and l up to `orders`."""
        with working_precision(self._bits + 16 * sum(orders)):
            a, rate = self._arrivals(sp.S.Zero, self.room + orders[0]), self._number(self._rate)
            raw = cache(lambda k: self._number(moment(self._process.service, k)))

            def timed(i: int, j: int) -> acb:
                return comb(i + j, i) * a[i + j] / rate**i

            def filling(i: int, lost: int, m: int) -> acb:
                """The mean of C(A - m, lost) over all A by Vandermonde, less that over A < m."""
                whole = sum(
                    _binomial(-m, lost - u) * raw(i + u) * rate**u / (factorial(i) * factorial(u))
                    for u in range(lost + 1)
                )
                return whole - sum(timed(i, j) * _binomial(j - m, lost) for j in range(m))

            indices = product(
                range(orders[0] + 1), range(min(orders[1], 1) + 1), range(orders[2] + 1)
            )
            terms: dict[Index, Terms] = {
                (i, j, lost): (
                    (lambda j: 0) if lost else partial(timed, i),
                    partial(filling, i, lost),
                )
                for i, j, lost in indices
            }
            found = self._solved(terms, orders)
        return lambda *index: as_float(found[tuple(map(int, index))][self.start, 0])


def _binomial(top: int, k: int) -> int:
    return prod(range(top - k + 1, top + 1)) // factorial(k)


def for_levels(
    queue: Any, process: FiniteRoom, marks: tuple[sp.Expr, ...], y: Any, q: sp.Symbol, label: Any
) -> list[Case]:
    """The meaning of the transform y(q), near the top of the room, and of `label` at the start."""
    case, _ = sampled(queue, None, *marks)
    found = (chain := Embedded(process, case)).transform(*marks)
    levels = {max(chain.room - 3, 1), chain.room}
    return [case | {y: found, q: level, label: found(chain.start)} for level in levels]


def for_probability(law: Any, n: sp.Expr, label: sp.Expr) -> Case:
    case, _ = sampled(law.queue, None, n)
    return case | {label: Embedded(law.process, case).probability(law.name, int(put_in(n, case)))}


@lru_cache(maxsize=8)
def for_moment(queue: Any, process: FiniteRoom, given: Orders, g: Any, label: sp.Expr) -> Case:
    """The meanings of the coefficients `g`, and of the moment `label`."""
    case, _ = sampled(queue, lambda copy: copy._has_joint(given))
    orders = tuple(given[name] for name in NAMES)
    found = Embedded(process, case).coefficients(orders)
    # x^k is the sum over j of C(x, j) times the j-th difference of x^k at 0.
    rows = [
        [sum((-1) ** (j - i) * comb(j, i) * i**k for i in range(j + 1)) for j in range(k + 1)]
        for k in orders[1:]
    ]
    terms = (c * d * found(orders[0], j, k) for (j, c), (k, d) in product(*map(enumerate, rows)))

    def coefficient(*index: Any) -> sp.Expr:
        powers = iter(index)
        return found(*(next(powers) if k else 0 for k in orders))

    return case | {g: coefficient, label: factorial(orders[0]) * sp.Add(*terms)}
