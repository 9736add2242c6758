"""Sums and products, finite and infinite.

An infinite sum is added up until a geometric estimate of its tail is negligible. If that takes
long, the tail comes from differences of the next terms: by Euler's transformation if they
alternate or rotate, and by Gregory's formula, round an integral, if they fall slowly
(for Euler's, see DLMF 3.9(ii)). The radius of such a sum is an estimate, not a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from flint import acb, arb, ctx, fmpq

from busysym.limits import check_limit, limit
from busysym.numeric.arb.quadrature import Function, find_zero, integrate
from busysym.numeric.arb.values import (
    ONE,
    UNKNOWN,
    ZERO,
    Unsettled,
    Value,
    add,
    ball,
    is_finite,
    multiply,
    power,
    widen,
    working_precision,
)

_RUN = 6  # terms are judged in runs, because every second or third may vanish
_MOST_CHANGES = 8  # of formula, sought for each condition in the terms
_TAIL_BITS = 2_000  # the most for which an accelerated tail is quick enough


def finite(f: Function, low: int, high: int, is_product: bool, memory: dict[int, Value]) -> Value:
    """The sum or product of f over low..high. `memory` keeps the last result for the same `low`."""
    if high < low - 1:  # SymPy's convention, which makes ranges add up
        inverse = finite(f, high + 1, low - 1, is_product, {})
        return power(inverse, -ONE) if is_product else -inverse
    check_limit("terms", high - low + 1, "the number of terms in a sum or product")
    done, total = low - 1, ONE if is_product else ZERO
    if memory and max(memory) <= high:
        done, total = memory.popitem()
    for k in range(done + 1, high + 1):
        total = (multiply if is_product else add)(total, f(fmpq(k)))
        # A fraction of 16 times the precision costs more than the ball would lose.
        if type(total) is fmpq and total.height_bits() > 16 * ctx.prec:
            total = ball(total)
    memory.clear()
    memory[high] = total
    return total


@dataclass(frozen=True)
class Terms:
    """The terms of an infinite sum, and what their formula tells about them."""

    f: Function
    breaks: Sequence[Function]  # the formula changes at their zeros
    is_smooth: bool  # apart from that
    has_humps: bool

    def mirrored(self) -> Terms:
        return replace(self, f=_mirrored(self.f), breaks=[_mirrored(g) for g in self.breaks])


def _mirrored(f: Function) -> Function:
    return lambda k: f(-k)


def infinite(terms: Terms, low: float, high: float, is_product: bool) -> Value:
    """The sum or product over a range with an infinite end."""
    if not low < high:
        return math.nan
    if is_product:
        return infinite(replace(terms, f=lambda k: ball(terms.f(k)).log()), low, high, False).exp()
    total = acb(0)
    if high == math.inf:
        total += _upwards(terms, 0 if math.isinf(low) else int(low))
    if low == -math.inf:
        total += _upwards(terms.mirrored(), 1 if math.isinf(high) else -int(high))
    return total


def _upwards(series: Terms, start: int) -> acb:
    f, breaks, is_smooth = series.f, series.breaks, series.is_smooth
    changes = sorted(k for g in breaks for k in _crossings(g, start))
    total, mass, before = acb(0), arb(0), arb(0)
    # By then terms with a ratio below 0.9 have died out unaided.
    attempt = start + 8 * ctx.prec
    for k in range(start, start + limit("terms"), _RUN):
        terms = [f(fmpq(k + i)) for i in range(_RUN)]
        if not all(map(is_finite, terms)):
            return UNKNOWN
        terms = [ball(term) for term in terms]
        run = sum((term.abs_upper() for term in terms), arb(0)).upper()
        total, mass = total + sum(terms), mass + run
        ahead = [change for change in changes if change >= k - _RUN]
        negligible = mass * arb((1, -ctx.prec)) + total.rad()
        if run < before or (run.is_zero() and before.is_zero() and k > start + 10 * _RUN):
            # Four times the geometric tail at the ratio of the last two runs.
            tail = arb(0) if run.is_zero() else 4 * run * run / (before - run)
            is_over = tail <= negligible and all(_stays_below(f, x, negligible) for x in ahead)
            if is_over and not (series.has_humps and _rises(f, k)):
                return widen(total, tail)
        if k >= attempt and run < before and not ahead and is_smooth and ctx.prec <= _TAIL_BITS:
            attempt = start + 4 * (k - start)
            if (rest := _tail(f, k + _RUN, mass)) is not None:
                return total + rest
        before = run
    raise Unsettled(
        f"it has not converged after {limit('terms')} terms; if it does converge, "
        "work inside `with busysym.raise_limits(terms=...):`"
    )


def _crossings(g: Function, start: int) -> Iterator[int]:
    low = arb(start)
    for _ in range(_MOST_CHANGES):
        if (low := find_zero(g, low, arb.pos_inf())) is None:
            return
        yield int(low.floor().mid().unique_fmpz())


def _stays_below(f: Function, change: int, bound: arb) -> bool:
    """Whether the terms round a change of formula are negligible, and do not grow after it."""
    sizes = [ball(f(fmpq(change + i))).abs_upper() for i in range(-1, 5)]
    return sizes[-1] <= sizes[-3] and all(size * (abs(change) + 1) <= bound for size in sizes)


def _rises(f: Function, start: int) -> bool:
    """Whether samples at ever greater distances show the terms growing again."""
    places = [start + (abs(start) + _RUN) * (2**j - 1) for j in range(12)]
    sizes = [abs(ball(f(fmpq(k)))) + abs(ball(f(fmpq(k + 1)))) for k in places]
    return any(after > before for before, after in pairwise(sizes))


def _tail(f: Function, start: int, mass: arb) -> acb | None:
    """The sum from `start` on, or None if differences of the terms do not settle."""
    bits = ctx.prec
    goal = mass * arb((1, 16 - bits))
    with working_precision(2 * bits):
        terms = [ball(f(fmpq(start + i))) for i in range(bits // 2)]
        ratio = (terms[1] / terms[0]).mid()
        if not ratio.is_finite():
            return None
        # Euler's weights grow as 1/(1 - ratio)^j, and would hide the differences near ratio 1.
        if abs(1 - ratio) > 1 / 8:
            # It sums a divergent series too, so the terms must be seen to fall.
            if not abs(terms[0]) < 0.95 * abs(ball(f(fmpq(start // 2)))):
                return None
            weights = [ratio**j / (1 - ratio) ** (j + 1) for j in range(len(terms))]
            return _differences([x / ratio**i for i, x in enumerate(terms)], weights, goal)
        # The integral is only of use if the formula is as smooth between the integers.
        if not abs(2 * ball(f(start + fmpq(1, 2))) - terms[0] - terms[1]) < abs(terms[0]) / 64:
            return None
        correction = _differences(terms, _gregory(len(terms)), goal)
    return None if correction is None else correction + integrate(f, [arb(start), arb.pos_inf()])


def _gregory(count: int) -> list[arb]:
    """The coefficients of x/log(1 + x) after the first: 1/2, -1/12, 1/24, ..."""
    found = [arb(1)]
    for n in range(1, count + 1):
        found.append(sum(found[n - j] * (-1) ** (j + 1) / (j + 1) for j in range(1, n + 1)))
    return found[1:]


def _differences(terms: list[acb], weights: Sequence[Value], goal: arb) -> acb | None:
    """The sum of weights[j] times the j-th forward difference, once two in a row are small."""
    total, last = acb(0), arb.pos_inf()
    for weight in weights:
        term = weight * terms[0]
        total += term
        if abs(term) < goal and last < goal:
            return widen(total, 8 * (abs(term) + last))
        last, terms = abs(term), [b - a for a, b in pairwise(terms)]
    return None
