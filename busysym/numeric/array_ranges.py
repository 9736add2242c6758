"""Sums, products and integrals in the quick pass. It takes the easy ones, and leaves the rest."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from busysym.numeric import scaled
from busysym.numeric.array_special import Declined
from busysym.numeric.estimates import DOUBLE, Estimate
from busysym.numeric.graph import COSTLY, Node
from busysym.numeric.scaled import Scaled

Block = Any  # arrays.Block, which imports this module

_TERMS = 2_000
_RUN = 6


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


def _counts(x: Estimate) -> tuple[Any, Any]:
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
    before: Any = np.nan  # this, run, tail and size are logarithms
    for k in range(int(start), int(start) + _TERMS, _RUN):
        steps = [block.bind(node.variable, fmpq(k + i)) for i in range(_RUN)]
        terms = [step(body) for step in steps]
        total = scaled.add([total, *terms])
        run = np.logaddexp.reduce(np.broadcast_arrays(*map(_log_size, terms)))
        ratio = np.exp(run - before)
        tail = np.where(run < before, run + np.log(4 * ratio / (1 - ratio)), np.nan)
        for x, later in zip(breaks, far, strict=True):  # no change of formula may lie ahead
            tail = np.where(steps[0](x).plain.lead.real * later > 0, tail, np.nan)
        size, before = _log_size(total), run
        if np.all((tail < size - 38) | np.isnan(size)):
            break
    factor, exponent = total.filled()
    error = factor.absolute + np.exp(tail - exponent.lead.real)
    return Scaled(Estimate(factor.value, absolute=error), total.exponent)


def integral(block: Block, node: Node) -> Scaled:
    """The double-exponential rule on one fixed range of nodes, for an integrand with no kinks."""
    body, low, high, *breaks = node.args
    if breaks or block.is_wide or body.reach == COSTLY:
        raise Declined
    start, end = (None if x.expr.is_infinite else block(x).plain for x in (low, high))
    if any(x is not None and x.is_complex for x in (start, end)):
        raise Declined
    if low.expr == sp.oo or high.expr == -sp.oo:
        raise Declined

    def term(u: float) -> Estimate:
        x, weight = _node(u, start, end)
        return block.bind(node.variable, x)(body).plain * weight

    values, rounding, mass = _totals([term(k / 4) for k in range(-18, 19)])
    edge = term(-4.5).size + term(4.5).size
    step, change = 1 / 4, np.inf
    while step > 1 / 128:
        count = round(4.5 / step)
        more = _totals(term((k + 0.5) * step) for k in range(-count, count))
        change = np.abs(more[0] - values) * step / 2
        values, rounding, mass = values + more[0], rounding + more[1], mass + more[2]
        step /= 2
        if step <= 1 / 16 and not np.any(change > 1e-14 * mass * step):
            break
    error = change + 16 * edge + rounding * step
    return Scaled(Estimate(values * step, absolute=error + 4 * DOUBLE * mass * step))


def _totals(terms: Any) -> tuple[Any, Any, Any]:
    """The compensated sum of the values, the sum of their errors, and that of their sizes."""
    total = lost = error = mass = 0.0
    for term in terms:
        value = term.lead - lost
        before, total = total, total + value
        lost = (total - before) - value
        error, mass = error + term.absolute, mass + term.size
    return total, error, mass


def _node(u: float, low: Estimate | None, high: Estimate | None) -> tuple[Estimate, Estimate]:
    """A node and its weight. A limit of None is infinite."""
    inner, slope = math.pi / 2 * math.sinh(u), math.pi / 2 * math.cosh(u)

    def number(x: float) -> Estimate:
        return Estimate(np.float64(x), relative=4 * DOUBLE * (1 + abs(inner)))

    if low is not None and high is not None:
        share = 1 / (1 + math.exp(2 * abs(inner)))
        offset = (high - low) * number(share)
        weight = (high - low) * number(2 * slope * share * (1 - share))
        return (low + offset if u <= 0 else high - offset), weight
    if low is not None or high is not None:
        offset = number(math.exp(inner))
        x = low + offset if low is not None else -offset + high  # type: ignore[operator]
        return x, number(slope * math.exp(inner))
    return number(math.sinh(inner)), number(slope * math.cosh(inner))
