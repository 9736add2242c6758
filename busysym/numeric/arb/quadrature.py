"""Integrals by the double-exponential rule, split where the integrand kinks or is hard.

The substitution crowds the nodes towards both ends, so singularities there and infinite ranges
cost little. The radius holds the rounding errors and the change made by the last halving of the
step. That change is an estimate of the error, and usually far too large, but not a proof.

Source: Takahasi and Mori (1974), Double exponential formulas for numerical integration,
Publ. RIMS 9, 721-741. The nodes are tanh(π/2 sinh u) on a finite range and exp(π/2 sinh u) on a
half-line. Weak points: a narrow peak on a broad background, and fast oscillation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

from flint import acb, arb, ctx

from busysym.limits import how_to_raise, limit
from busysym.numeric.arb.values import (
    UNKNOWN,
    ZERO,
    Unsettled,
    Value,
    ball,
    sign,
    subtract,
    widen,
    working_precision,
)

Function = Callable[[Value], Value]

FINE = 16  # nodes and ends have this many times the working precision
GUARD = 20  # bits of the working precision that the rule does not try to reach
_PIECES = 250  # ranges that one integral may be cut into
_USUAL_BITS = 160  # the working precision behind 15 digits; the budget grows in step beyond it
_NEAR, _FAR = 3, 14  # every scan covers |u| <= 3; at 14 a node is 2^(10^6) from the middle

_allowance: ContextVar[list[float] | None] = ContextVar("busysym_quadrature", default=None)


@contextmanager
def budget() -> Iterator[None]:
    """Count the values of all integrands inside this block, unless an outer block does."""
    most = limit("quadrature") * max(1, ctx.prec / _USUAL_BITS)
    token = _allowance.set(_allowance.get() or [most])
    try:
        yield
    finally:
        _allowance.reset(token)


def spend(values: int) -> None:
    """Take this many values of an integrand from the budget."""
    if (left := _allowance.get()) is not None:
        left[0] -= values
        if left[0] < 0:
            most = limit("quadrature")
            raise Unsettled(
                f"it needs over {most} values of its integrands; take a float from to_scipy(), "
                f"use a named family, or {how_to_raise('quadrature', 10 * most)}"
            )


def between(f: Function, low: Value, high: Value, breaks: Sequence[Function]) -> Value:
    """The integral of f from `low` to `high`. It may jump or kink at the zeros of `breaks`."""
    if type(low) is not acb and type(high) is not acb and (low != low or high != high):
        return math.nan
    if type(low) is type(high) and low == high:
        return ZERO
    if any(type(end) is acb and not end.imag.contains(0) for end in (low, high)):
        raise Unsettled("its limits are not real")
    with working_precision(FINE * ctx.prec):
        a, b = (arb(end) if type(end) is float else ball(end).real for end in (low, high))
        side = sign(subtract(high, low))
    if side is None:
        return ball(f(low)) * ball(subtract(high, low))
    ends = [a.mid(), b.mid()][::side]
    if not (a.is_finite() or b.is_finite()):
        ends.insert(1, arb(0))
    total = side * integrate(f, ends, breaks)
    for end in (a, b):
        if end.is_finite() and end.rel_accuracy_bits() < 3 * ctx.prec:
            total = widen(total, end.rad() * abs(ball(f(acb(end)))))
    return total


@dataclass
class _Piece:
    low: arb
    high: arb
    value: acb
    mass: arb  # the integral of |f|
    error: arb
    cut: arb


@budget()
def integrate(f: Function, ends: Sequence[arb], breaks: Sequence[Function] = ()) -> acb:
    """The integral of f over consecutive ranges, with exact ends in rising order."""
    tolerance = arb((1, GUARD - ctx.prec))
    waiting, pieces = list(pairwise(ends)), list[_Piece]()
    for _ in range(_PIECES + 4 * len(breaks)):
        low, high = waiting.pop(0)
        cut = next((x for g in breaks if (x := find_zero(g, low, high)) is not None), None)
        mass = sum((piece.mass for piece in pieces), arb(0))
        if cut is None:
            pieces.append(_Rule(f, low, high, tolerance, mass).run())
            if not pieces[-1].value.is_finite():
                return UNKNOWN
        elif not high.is_finite() and pieces and _is_negligible(f, low, tolerance * mass):
            pass  # there are breaks without end, and nothing is left between them
        else:
            waiting += [(low, cut), (cut, high)]
        if waiting:
            continue
        total = sum((piece.value for piece in pieces), acb(0))
        error = sum((piece.error for piece in pieces), arb(0))
        mass = sum((piece.mass for piece in pieces), arb(0))
        if not error > len(pieces) * (tolerance * mass + 4 * total.rad()):
            return widen(total, error + tolerance * mass / 256)
        worst = max(pieces, key=lambda piece: piece.error.mid())
        pieces = [piece for piece in pieces if piece is not worst]
        waiting = [(worst.low, worst.cut), (worst.cut, worst.high)]
    raise Unsettled("the integrand oscillates too much, or is singular inside the range")


def moments(f: Function, low: arb, high: arb, count: int) -> tuple[list[arb], arb]:
    """The integrals of f times the first powers of (x - low)/(high - low), and their error.

    The range is finite and is not cut, so the real f should be singular only at its ends.
    """
    rule = _Rule(f, low, high, arb((1, GUARD - ctx.prec)), arb(0))
    piece, found = rule.run(), []
    terms = [term.real * rule.step for term in rule.terms.values()]
    shares = [(rule.places[u][0] - low) / (high - low) for u in rule.terms]
    for _ in range(count):
        found.append(sum(terms, arb(0)))
        terms = [term * share for term, share in zip(terms, shares, strict=True)]
    return found, (piece.error + piece.value.rad() + rule.tolerance * piece.mass / 256).upper()


def _is_negligible(f: Function, start: arb, bound: arb) -> bool:
    places = [start + (1 + abs(start)) * arb(1.37) ** k / 16 for k in range(60)]
    return all(abs(ball(f(acb(x.mid())))) * (1 + abs(x)) < bound / 256 for x in places)


@lru_cache(maxsize=20_000)
def _node(u: float, is_finite: bool, bits: int) -> tuple[arb, arb]:
    """The distance of a node from its end of a range of unit size, and its weight."""
    with working_precision(bits + 30):
        sinh, cosh = arb(u).sinh_cosh()
        if not is_finite:
            distance = (arb.pi() / 2 * sinh).exp()
            return distance.mid(), (distance * arb.pi() / 2 * cosh).mid()
        distance = 1 / (1 + (arb.pi() * abs(sinh)).exp())
        return distance.mid(), (arb.pi() * cosh * distance * (1 - distance)).mid()


def _place(u: float, low: arb, high: arb) -> tuple[arb, arb]:
    """The node at u and its weight."""
    is_finite = low.is_finite() and high.is_finite()
    distance, weight = _node(u, is_finite, ctx.prec)
    from_low = u <= 0 if is_finite else low.is_finite()
    end = low if from_low else high
    size = high - low if is_finite else arb(1) if end.is_zero() else abs(end)
    step = (size * distance).mid()
    if step < abs(end) * arb((1, (1 - FINE) * ctx.prec)):
        return end, size * weight  # too near to be told from the end
    if not end.is_zero():
        with working_precision(FINE * ctx.prec):
            return (end + step if from_low else end - step).mid(), size * weight
    return step if from_low else -step, size * weight


@lru_cache(maxsize=16)
def _places(low: Any, high: Any, bits: int) -> dict[float, tuple[arb, arb]]:
    """The nodes found so far on one range, which a search for a root integrates over many times."""
    return {}


class _Rule:
    """The trapezoidal rule in u on one range, with the step halved until it has settled."""

    def __init__(self, f: Function, low: arb, high: arb, tolerance: arb, mass: arb) -> None:
        self.f, self.low, self.high, self.tolerance = f, low, high, tolerance
        self.scale = mass.mid()  # the largest term so far, or the mass of other pieces
        self.terms: dict[float, acb] = {}
        self.step = 0.5
        self.lost = arb(0)  # what lies too near an end to be reached
        self.places = _places(
            *(x.man_exp() if x.is_finite() else None for x in (low, high)), ctx.prec
        )
        self.allowed = 256 * tolerance * self.scale  # a radius that is sure not to matter

    def _sample(self, u: float) -> acb | None:
        if u not in self.places:
            self.places[u] = _place(u, self.low, self.high)
        x, weight = self.places[u]
        if x == self.low or x == self.high:
            return None
        spend(1)
        term = ball(self.f(acb(x))) * weight
        if not term.rad() <= self.allowed:
            term = self._sharpened(term, x, weight)
        self.terms[u] = term
        if (size := term.abs_lower()) > self.scale and term.is_finite():
            self.scale, self.allowed = size, 256 * self.tolerance * size
        return term

    def _sharpened(self, term: acb, x: arb, weight: arb) -> acb:
        """The integrand may cancel near an end or far out, where the weight is large."""
        bits, radius = ctx.prec, arb.pos_inf()
        for more in (2, 5, FINE + 1):
            if term.rad() <= 256 * self.tolerance * self.scale.max(abs(term.mid())):
                break
            if term.is_finite() and term.rad() > radius / 2:
                break  # the doubt comes from the parameters
            radius = term.rad() if term.is_finite() else radius
            spend(more)
            with working_precision(more * bits):
                term = ball(self.f(acb(x))) * weight
        return term

    def _scan(self, direction: int) -> None:
        last = self.terms[0.0]
        for step in range(1, 2 * _FAR + 1):
            term = self._sample(direction * step / 2)
            if term is None:
                if abs(last) > self.scale / 256:
                    break
                self.lost += abs(last)
                return
            is_small = abs(term.mid()) <= self.tolerance * self.scale / 256 or term.contains(0)
            if not term.is_finite() or (step >= 2 * _NEAR and is_small):
                return
            last = term
        raise Unsettled("it seems to diverge")

    def run(self) -> _Piece:
        if self._sample(0.0) is None:
            return _Piece(self.low, self.high, acb(0), arb(0), arb(0), self.low)
        self._scan(1)
        self._scan(-1)
        step, total, error = self.step, sum(self.terms.values(), acb(0)) * self.step, arb(0)
        while total.is_finite():
            floor = self.tolerance * self.scale / 2**16
            alive = [u for u, term in self.terms.items() if not abs(term) < floor] or [0.0]
            first = max(min(alive) - 2 * step, min(self.terms))
            last = min(max(alive) + 2 * step, max(self.terms))
            for k in range(round((last - first) / step)):
                self._sample(first + (k + 0.5) * step)
            step /= 2
            before, total = total, sum(self.terms.values(), acb(0)) * step
            error = abs(total.mid() - before.mid()).mid()
            goal = self.tolerance * self.scale / 8 + 2 * total.rad() + self.lost
            is_hopeful = error < self.scale / 2**12
            if (step <= 1 / 8 and error <= goal) or step * ctx.prec < (0.5 if is_hopeful else 2):
                break
        self.step = step
        mass = sum((abs(term.mid()) for term in self.terms.values()), arb(0)).mid()
        value = widen(total, self.lost)
        return _Piece(self.low, self.high, value, mass * step, error, self._cut(mass))

    def _cut(self, mass: arb) -> arb:
        """Where to split: at the median of |f|, which finds a narrow peak, or before a tail."""
        sizes = {u: abs(term.mid()) for u, term in sorted(self.terms.items())}

        def quantile(share: float) -> float:
            totals = zip(sizes, accumulate(sizes.values()), strict=True)
            return next((u for u, total in totals if not total < share * mass), max(sizes))

        u = quantile(0.5)
        if not any(size > mass / 8 for size in sizes.values()):
            if u < -0.75 or not (self.low.is_finite() and self.high.is_finite()):
                u = quantile(1 - 1e-6)
            elif u > 0.75:
                u = quantile(1e-6)
        return _place(u, self.low, self.high)[0]


def find_zero(g: Function, low: arb, high: arb) -> arb | None:
    """The first place strictly inside the range where a scan sees g change its sign."""
    spread = [k / 8 for k in range(-16, 17)] + [-7, -5, -4, -3, -2.5, 2.5, 3, 4, 5, 7]
    margin = arb((1, -ctx.prec))
    places = sorted(_place(u, low, high)[0] for u in spread)
    places = [
        x
        for x in places
        if all(not end.is_finite() or abs(x - end) > margin * abs(end) for end in (low, high))
    ]
    before: tuple[arb, int] | None = None
    for x in places:
        side = sign(g(acb(x)))
        if side and before and side != before[1]:
            with working_precision(4 * ctx.prec):
                return _bracketed(g, before[0], x)
        before = (x, side) if side else before
    return None


def _bracketed(g: Function, a: arb, b: arb) -> arb:
    """False position, which is exact for a linear g, in turn with halving, which is sure."""
    at_a, at_b = (ball(g(acb(x))).real for x in (a, b))
    for turn in range(2 * ctx.prec):
        x = ((a * at_b - b * at_a) / (at_b - at_a)).mid()
        if turn % 2 or not a < x < b:
            x = ((a * b).sqrt() if a > 0 else (a + b) / 2).mid()
        at_x = ball(g(acb(x))).real
        if at_x.contains(0) or not a < x < b:
            break
        if (at_x > 0) == (at_a > 0):
            a, at_a = x, at_x
        else:
            b, at_b = x, at_x
    return x
