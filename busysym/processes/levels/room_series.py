"""The busy period of M/G/1/K by generating functions, for ring elements and balls alike.

Let H_m be the transform from a service that starts with m places free, a_j that of a service in
which j come, and t_m that of one in which m or more come, with a mark w for each beyond m. Then

    H_m = Σ_(j < m) a_j H_(m-j+1) + t_m H_1,

whatever K is. So with H_1 = 1 one series serves every room,

    (a(y) - y) Σ_(m >= 0) H_(m+1) y^m = a(y) - Σ_(m >= 1) t_m y^m,

and the period from r present has the transform H_(K-r)/H_K. If a(y) is a ratio of polynomials,
both sides are multiplied by its denominator, and the recurrence becomes short.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import comb, factorial
from typing import Any, NamedTuple

from busysym.algebra.series import ONE, ZERO
from busysym.processes.levels.expansions import divide, multiply, padded, subtract

Index = tuple[int, ...]
# A series in y for each power of the other variables. One that is left out is 0.
Table = dict[Index, list[Any]]


class Service(NamedTuple):
    """The series a(y), its denominator if it has one, and how many terms of a product matter."""

    arrivals: list[Any]
    denominator: list[Any] | None
    size: int


def _up_to(orders: Index) -> Iterator[Index]:
    return product(*(range(k + 1) for k in orders))


def _convolved(a: Table, b: Table, index: Index, count: int) -> list[Any]:
    total = [ZERO] * count
    for first, row in a.items():
        if (rest := tuple(k - i for k, i in zip(index, first, strict=True))) in b:
            total = [x + y for x, y in zip(total, multiply(row, b[rest], count), strict=True)]
    return total


def _scales(a: Table, t: Table, denominator: Table | None, orders: Index, room: int) -> Table:
    """The coefficients of H_1 to H_K, from those of a and t."""
    indices = list(_up_to(orders))
    zero, size = indices[0], len(t[indices[0]])
    left = {**a, zero: subtract(a[zero], [ZERO, ONE])}
    right = {k: subtract(a.get(k, []), [ZERO, *row[1:]]) for k, row in t.items()}
    if denominator is not None:
        left, right = (
            {k: _convolved(denominator, x, k, size) for k in indices} for x in (left, right)
        )
        left = {k: row for k, row in left.items() if any(row)}
    divisor, scale = left.pop(zero), Table()
    for k in indices:
        source = subtract(right.get(k, []), _convolved(left, scale, k, room))
        scale[k] = divide(source, divisor, room)
    return scale


def _passage(
    a: Table, t: Table, denominator: Table | None, orders: Index, room: int, start: int
) -> dict[Index, Any]:
    """The coefficients of H_(K-r)/H_K."""
    scale = _scales(a, t, denominator, orders, room)
    zero, *_ = indices = list(scale)
    bottom, found = {k: [row[-1]] for k, row in scale.items()}, Table()
    inverse = ONE / bottom.pop(zero)[0]
    for k in indices:
        top = scale[k][room - start - 1] if start < room else t.get(k, [ZERO])[0]
        found[k] = [(top - _convolved(bottom, found, k, 1)[0]) * inverse]
    return {k: row[0] for k, row in found.items()}


def moments(
    service: Service, rate: Any, raw: Sequence[Any], orders: Index, room: int, start: int
) -> dict[Index, Any]:
    """E[U^i/i! C(N, j) C(L, l)] for each (i, j, l) up to `orders`. `raw` has service moments."""

    def timed(row: Sequence[Any], i: int) -> list[Any]:
        """The same terms with the factor S^i/i!, which turns j arrivals into i + j."""
        scale = ONE / rate**i
        return [comb(i + j, i) * x * scale for j, x in enumerate(padded(row[i:], service.size))]

    a, t = Table(), Table()
    for i, j, lost in _up_to((orders[0], min(orders[1], 1), orders[2])):
        if not lost:
            a[i, j, 0] = timed(service.arrivals, i)
        # w t_(m+1) = t_m - a_m, in powers of w - 1.
        less = t[i, j, lost - 1][1:] if lost else a[i, j, 0][:-1]
        row = [raw[i + lost] * rate**lost / (factorial(i) * factorial(lost))]
        for term in less:
            row.append(row[-1] - term)
        t[i, j, lost] = row
    below: Table | None = None
    if service.denominator:
        below = {(i, 0, 0): timed(service.denominator, i) for i in range(orders[0] + 1)}
    return _passage(a, t, below, orders, room, start)


def _marked(service: Service, z: Any, w: Any, whole: Any) -> tuple[Table, Table, Table | None]:
    a, t = [z * x for x in padded(service.arrivals, service.size)], [z * whole]
    for term in a[:-1]:
        t.append((t[-1] - term) / w)
    return {(): a}, {(): t}, {(): service.denominator} if service.denominator else None


def transform(service: Service, z: Any, w: Any, whole: Any, room: int, start: int) -> Any:
    """E[exp(-sU) z^N w^L], where `service` holds s, and `whole` is its a(w)."""
    return _passage(*_marked(service, z, w, whole), (), room, start)[()]


def scales(service: Service, w: Any, whole: Any) -> list[Any]:
    """H_1 to H_K for that transform at z = 1, where K is the size of `service`."""
    return _scales(*_marked(service, ONE, w, whole), (), service.size)[()]


def lost(service: Service, room: int, start: int, last: int) -> list[Any]:
    """P(L = n) for n from 0 to `last`. The coefficient of w^n in t_m is a_(m+n)."""
    t: Table = {(n,): padded(service.arrivals[n:], service.size) for n in range(last + 1)}
    below: Table | None = {(0,): service.denominator} if service.denominator else None
    return list(_passage({(0,): t[0,]}, t, below, (last,), room, start).values())


def served(arrivals: Sequence[Any], mass: Any, room: int, start: int, last: int) -> list[Any]:
    """P(N = n) for n from 0 to `last`, by following the queue from one departure to the next."""
    a, tails = padded(arrivals, room), [mass]
    for term in a[:-1]:
        tails.append(tails[-1] - term)
    # The probability that a service starts with 1, 2, ... present.
    standing, found = [ONE if q == start else ZERO for q in range(1, room + 1)], [ZERO]
    for _ in range(last):
        full = sum((x * y for x, y in zip(standing, tails[::-1], strict=True)), ZERO)
        ended, *standing = [*multiply(standing, a, room - 1), full, ZERO]
        found.append(ended)
    return found
