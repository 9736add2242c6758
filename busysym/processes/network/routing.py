"""The routing matrix: its checks, where it leads, and power series summed along its paths."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from busysym.algebra import inputs, linear, series
from busysym.algebra.quotient import Quotient
from busysym.algebra.ring import Element, Ring, tidy
from busysym.algebra.series import ZERO, Series
from busysym.distributions.weights import ROUNDING
from busysym.errors import InputError

Row: TypeAlias = tuple[sp.Expr, ...]
Routing: TypeAlias = tuple[Row, ...]


def checked(routing: Routing, inexact: bool) -> Routing:
    """An exact square matrix, once it is known to be a routing that every customer leaves."""
    rows = tuple(_checked_row(i, row, inexact) for i, row in enumerate(routing))
    exits = [i for i, row in enumerate(rows) if leaving(row) != 0]
    trapped = sorted(set(range(len(rows))) - set(reached(tuple(zip(*rows, strict=True)), exits)))
    if trapped:
        raise InputError(
            f"routing lets nobody leave from queue{'s' * (len(trapped) > 1)} "
            f"{inputs.describe(trapped)[1:].rstrip(']')}; make the row of such a queue sum to "
            "less than 1, or route from it to a queue whose row does"
        )
    return rows


def _checked_row(i: int, row: Row, inexact: bool) -> Row:
    total = 1 - leaving(row)
    # Three floats of 1/3 mean that nobody leaves, though they sum to just under 1.
    is_shared = sum(p != 0 for p in row) > 1
    if inexact and is_shared and total.is_Rational and abs(total - 1) <= ROUNDING:
        row = tuple(p / total for p in row)
    elif (total - 1).is_positive:
        shown = total.n() if inexact and total.is_number else total
        raise InputError(
            f"routing[{i}] sums to {inputs.describe(shown)}; give probabilities that sum to 1 "
            "or less (the rest is the probability of leaving)"
        )
    return tuple(inputs.probability(f"routing[{i}][{j}]", p) for j, p in enumerate(row))


def ordinal(i: int) -> str:
    """Queue i in words. A reader of a derivation does not count from 0."""
    ending = {1: "st", 2: "nd", 3: "rd"}.get((i + 1) % 10 * ((i + 1) % 100 // 10 != 1), "th")
    return "the " + (("first", "second", "third")[i] if i < 3 else f"{i + 1}{ending}")


def leaving(row: Sequence[sp.Expr]) -> sp.Expr:
    """The probability of leaving the system after a service at the queue with this row."""
    return tidy(1 - sp.Add(*row))


def reached(routing: Routing, starts: Iterable[int]) -> list[int]:
    """The queues that a customer can visit from those in `starts`, in rising order."""
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = {j for j, p in enumerate(routing[waiting.pop()]) if p != 0} - found
        found |= new
        waiting += new
    return sorted(found)


def entries(routing: Routing) -> set[sp.Expr]:
    """What a ring must hold to convert the matrix."""
    return {p for row in routing for p in row}


class Paths(NamedTuple):
    """The routing matrix P, and the probabilities p_0 of leaving, as ring elements."""

    matrix: list[list[Element]]
    exits: list[Element]

    @classmethod
    def of(cls, routing: Routing, ring: Ring) -> Paths:
        matrix = [[ring(p) for p in row] for row in routing]
        return cls(matrix, [1 - sum(row, ZERO) for row in matrix])

    def resolvent(self, z: Sequence[Any]) -> list[list[Element]]:
        """(I - ZP)^(-1), with Z = diag(z)."""
        return linear.inverse(
            [
                [int(i == j) - z[i] * p if p else ZERO + int(i == j) for j, p in enumerate(row)]
                for i, row in enumerate(self.matrix)
            ]
        )

    def summed(self, z: Sequence[Series], count: int) -> list[Series]:
        """(I - ZP)^(-1) Z p_0, where each z_i is a series: a series for each queue."""
        resolvent = self.resolvent([series.coefficient(a, 0) for a in z])
        found: list[Series] = [[] for _ in z]
        onward: list[Series] = [[p] for p in self.exits]  # p_0 + P found
        for k in range(count):
            known = [series.product_coefficient(*pair, k) for pair in zip(z, onward, strict=True)]
            column = applied(resolvent, known)
            for i, routed in enumerate(applied(self.matrix, column)):
                found[i].append(column[i])
                onward[i][k:] = [series.coefficient(onward[i], k) + routed]
        return found


@lru_cache(maxsize=16)
def _resolvent(rates: Row, routing: Routing) -> tuple[Ring, list[list[Element]]]:
    ring = Ring([*rates, *entries(routing)])
    return ring, Paths.of(routing, ring).resolvent([1] * len(routing))


def mean_visits(routing: Routing) -> list[list[sp.Expr]]:
    """(I - P)^(-1)."""
    ring, visits = _resolvent((), routing)
    return [[*map(ring.to_sympy, row)] for row in visits]


def flows(rates: Row, routing: Routing) -> list[sp.Expr]:
    """The rate at which customers come to each queue, if they come from outside at `rates`."""
    ring, visits = _resolvent(rates, routing)
    own = [*map(ring, rates)]
    return [ring.to_sympy(linear.dot(own, column)) for column in zip(*visits, strict=True)]


def loops(routing: Routing) -> list[list[int]]:
    """The sets of queues within which a customer can go round and round."""
    later = [reached(routing, (j for j, p in enumerate(row) if p != 0)) for row in routing]
    found = ([j for j in own if i in later[j]] for i, own in enumerate(later))
    return [group for i, group in enumerate(found) if group[:1] == [i]]


def mixed(weights: Sequence[Element], rows: Sequence[Series]) -> Series:
    """The weighted sum of series of one length."""
    return [linear.dot(weights, column) for column in zip(*rows, strict=True)]


def applied(matrix: linear.Rows, column: Sequence[Element]) -> list[Element]:
    """The matrix times a column, in lowest terms: powers of det(I - P) would pile up."""
    return reduced(linear.apply(matrix, column))


def reduced(values: Iterable[Element]) -> list[Element]:
    return [x.cancelled() if isinstance(x, Quotient) else x for x in values]
