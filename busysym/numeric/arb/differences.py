"""A derivative from values beside a point, for functions that have no formula for it.

The method is Newton's forward-difference formula (Abramowitz and Stegun, 25.2.28), differentiated.
The nodes lie on one side and leave out the point itself, so a 0/0 there, or the edge of the
function's range, does no harm. At a kink the result is the derivative from the right.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from math import factorial

from flint import acb, arb, ctx, fmpq, fmpq_poly

from busysym.numeric.arb.values import UNKNOWN, log2, widen

# Differences taken beyond the order. With steps of b bits they give 4b right bits, and the
# derivative of order k loses kb to cancellation, so b is the precision over k + 4.
_EXTRA = 4
# The error is this many times the last term: at a branch point the terms hardly fall.
_SAFETY = 64


def derivative(f: Callable[[acb], acb], at: acb, order: int) -> acb:
    """The derivative of f at a point, or for order 0 its limit, at the working precision."""
    scale = 0 if at.contains(0) else log2(abs(at))
    for side in (1, -1):
        step = arb((side, scale - ctx.prec // (order + _EXTRA)))
        values = [f(at + j * step) for j in range(1, order + _EXTRA + 2)]
        if all(value.is_finite() for value in values):
            return _from_differences(values, order) * factorial(order) / step**order
    return UNKNOWN


def _from_differences(values: list[acb], order: int) -> acb:
    """The coefficient of u^order in the polynomial that takes these values at u = 1, 2, ..."""
    total, term, binomial = acb(0), acb(0), fmpq_poly([1])
    for j in range(1, len(values) + 1):
        term = values[0] * binomial[order]
        total += term
        binomial *= fmpq_poly([-1, fmpq(1, j)])
        values = [b - a for a, b in pairwise(values)]
    return widen(total, _SAFETY * abs(term))
