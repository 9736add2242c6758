"""Sums, products and integrals on arrays. It takes the easy ones, and leaves the rest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from busysym.numeric.arrays import scaled
from busysym.numeric.arrays.bounded import DOUBLE, Bounded, select
from busysym.numeric.arrays.scaled import Scaled
from busysym.numeric.arrays.special import Declined
from busysym.numeric.graph import COSTLY, Node, has_humps

Block = Any  # arrays.Block, which imports this module

_TERMS = 2_000
_RUN = 6
_EDGE = 6  # of the variable of the double-exponential rule


def series(block: Block, node: Node) -> Scaled:
    body, *ends = node.args[:3]
    is_infinite = ends[1].expr == sp.oo
    if is_infinite and node.kind is sp.Sum:
        return _infinite(block, node)
    low, high = (block(end).plain for end in ends)
    (low, low_is_sure), (high, high_is_sure) = _counts(low), _counts(high)
    is_sure = low_is_sure & high_is_sure & (high >= low - 1) & (high - low < _TERMS)
    if not is_sure.any():
        raise Declined
    first = int(np.min(np.where(is_sure, low, np.inf)))
    last = int(np.max(np.where(is_sure, high, -np.inf)))
    if last - first > _TERMS:
        raise Declined
    combine = scaled.add if node.kind is sp.Sum else scaled.multiply
    total = Scaled(block(ends[0]).like(float(node.kind is sp.Product), True))
    memory = {}
    if block.outer and np.ndim(high) == 0 and block.outer[1] not in body.free | ends[0].free:
        # Inside a sum over k, the product up to k continues the product up to k - 1.
        memory = block.outer[0].known.setdefault(("partial", node), {})
    if memory and max(memory) <= last + 1:
        first, total = memory.popitem()
    for k in range(first, last + 1):
        term = block.bind(node.variable, fmpq(k))(body)
        total = scaled.choose((low <= k) & (k <= high), _tame(combine([total, term])), total)
    memory.clear()
    memory[max(first, last + 1)] = total
    return scaled.restrict(is_sure, total)


def _counts(x: Bounded) -> tuple[Any, Any]:
    if x.is_complex:
        raise Declined
    is_plain = x.is_whole or not x.is_wide or x.value.low is None or x.value.low == 0
    return x.lead, (x.absolute == 0) & (x.lead == np.rint(x.lead)) & is_plain


def _tame(x: Scaled) -> Scaled:
    """The same, with a factor that is on its way out of the range moved into the exponent."""
    if x.factor is None or (x.factor.span[1] < 1e100 and not 0 < x.factor.span[0] < 1e-100):
        return x
    level = x.like(np.where(x.factor.size > 0, np.log(x.factor.size), 0.0))
    return Scaled(x.factor * (-level).exp(), x.filled()[1] + level)


def _log_size(x: Scaled) -> Any:
    factor, exponent = x.filled()
    return np.log(factor.size + factor.absolute) + exponent.lead.real


def _infinite(block: Block, node: Node) -> Scaled:
    """Add terms until a geometric estimate of the tail is below the rounding."""
    body, low, _, *breaks = node.args
    start, is_sure = _counts(block(low).plain)
    if np.ndim(start) or not is_sure or body.reach == COSTLY:
        raise Declined
    far = [block.bind(node.variable, fmpq(2**40))(x).plain.lead.real for x in breaks]
    total = Scaled(block(low).like(0.0, True))
    # Sizes are logarithms here. A point takes no more terms once its tail is negligible.
    before: Any = np.nan
    tail: Any = np.nan
    is_done = np.False_
    for k in range(int(start), int(start) + _TERMS, _RUN):
        steps = [block.bind(node.variable, fmpq(k + i)) for i in range(_RUN)]
        terms = [step(body) for step in steps]
        is_done = is_done & (not has_humps(node))  # a mixture must be over everywhere at once
        total = scaled.choose(is_done, total, scaled.add([total, *terms]))
        run = np.logaddexp.reduce(np.broadcast_arrays(*map(_log_size, terms)))
        ratio = np.exp(run - before)
        rest = np.where(run < before, run + np.log(4 * ratio / (1 - ratio)), np.nan)
        for x, later in zip(breaks, far, strict=True):  # no change of formula may lie ahead
            rest = np.where(steps[0](x).plain.lead.real * later > 0, rest, np.nan)
        size = _log_size(total)
        tail, before = np.where(is_done, tail, rest), run
        # A sum of nothing but zeros, such as a distribution function at 0, is left to Arb.
        is_done = (tail < size - 38) | np.isnan(size) | (size == -np.inf) & (k > start + 60)
        if is_done.all():
            break
    if has_humps(node):
        for j in range(12):
            place = k + (abs(k) + _RUN) * 2**j
            pair = [_log_size(block.bind(node.variable, fmpq(place + i))(body)) for i in (0, 1)]
            later = np.logaddexp(*pair)
            tail, before = np.where(later <= before, tail, np.nan), later
    factor, exponent = total.filled()
    error = factor.absolute + np.exp(tail - exponent.lead.real)
    return Scaled(Bounded(factor.value, absolute=error), total.exponent)


def integral(block: Block, node: Node) -> Scaled:
    """The double-exponential rule on one fixed range of nodes, for an integrand with no kinks."""
    body, low, high, *breaks = node.args
    if breaks or block.is_wide or body.reach == COSTLY or sp.oo in (low.expr, -high.expr):
        raise Declined
    start, end = (None if x.expr.is_infinite else block(x).plain for x in (low, high))
    if any(x is not None and x.is_complex for x in (start, end)):
        raise Declined
    count = max(x.lead.size for x in block.arrays.values())

    def terms(places: Any) -> Iterator[tuple[Any, Any]]:
        """Values and errors, with a row for each point and a column for each node."""
        for u in np.array_split(places, min(len(places), 1 + len(places) * count // 2**15)):
            x, weight = _nodes(u[:, None], start, end)
            value = block.bind(node.variable, x)(body)
            term = _tame(scaled.multiply([value, Scaled(weight)])).plain
            both = np.broadcast_arrays(term.lead, term.absolute, np.empty((len(u), count)))
            yield np.ascontiguousarray(both[0].T), both[1].T

    places = np.arange(-4 * _EDGE, 4 * _EDGE + 1) / 4
    first, bounds = (np.hstack(x) for x in zip(*terms(places), strict=True))
    # Beyond two negligible terms nothing counts, so the integrand may overflow out there.
    sizes = np.abs(first) + bounds
    is_large = ~(sizes <= 1e-18 * np.nanmax(np.nan_to_num(np.abs(first) - bounds), axis=1)[:, None])
    is_alive = is_large & ~np.isnan(sizes)
    lowest = places[is_alive.argmax(axis=1)][:, None] - 0.5
    highest = places[::-1][is_alive[:, ::-1].argmax(axis=1)][:, None] + 0.5
    is_open = (lowest < -_EDGE) | (highest > _EDGE)

    def totals(u: Any, values: Any, errors: Any) -> Any:
        is_inside = (lowest <= u) & (u <= highest)
        return [np.where(is_inside, x, 0).sum(axis=1) for x in (values, errors, np.abs(values))]

    total, rounding, mass = totals(places, first, bounds)
    step, change = 1 / 4, np.inf
    while step > 1 / 128:
        places = np.arange(max(lowest.min(), -_EDGE) + step / 2, min(highest.max(), _EDGE), step)
        before, done = total, 0
        for values, errors in terms(places):
            more = totals(places[done : (done := done + values.shape[1])], values, errors)
            total, rounding, mass = total + more[0], rounding + more[1], mass + more[2]
        change, step = np.abs(total - 2 * before), step / 2
        if step <= 1 / 16 and not np.any((change > 1e-14 * mass + rounding) & ~is_open[:, 0]):
            break
    error = np.where(is_open[:, 0], np.nan, change + rounding + 64 * DOUBLE * mass)
    return Scaled(Bounded(total * step, absolute=error * step))


def _nodes(u: Any, low: Bounded | None, high: Bounded | None) -> tuple[Bounded, Bounded]:
    """Nodes and their weights. A limit of None is infinite."""
    inner, slope = math.pi / 2 * np.sinh(u), math.pi / 2 * np.cosh(u)

    def number(x: Any) -> Bounded:
        return Bounded(x, relative=4 * DOUBLE * (1 + np.abs(inner)))

    if low is not None and high is not None:
        share = 1 / (1 + np.exp(2 * np.abs(inner)))
        offset = (high - low) * number(share)
        weight = (high - low) * number(2 * slope * share * (1 - share))
        return select(u <= 0, low + offset, high - offset), weight
    offset, weight = number(np.exp(inner)), number(slope * np.exp(inner))
    if low is not None:
        return low + offset, weight
    if high is not None:
        return high - offset, weight
    return number(np.sinh(inner)), number(slope * np.cosh(inner))
