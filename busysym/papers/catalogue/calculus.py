"""Derivatives, series and integrals of Python functions, on FLINT's numbers.

The checks do not use `busysym.numeric`, so that a fault there cannot confirm a wrong formula.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise
from typing import Any

from flint import arb, fmpq

Number = Any  # an int or an fmpq if it is exact, else an arb

BITS = 512
_STEP = fmpq(1, 2**40)  # an error of 1e-24, for 40 bits of cancellation in each order
_NEGLIGIBLE = 1e-14
_MOST_TERMS, _MOST_PANELS = 400, 10
# Dirac's delta at 0. It outweighs any density, so values at an atom compare as its mass does.
_SPIKE = 2**200


class Undecided(ArithmeticError):
    """A value could not be computed well enough to say whether a relation holds."""


def dirac(x: Number) -> Number:
    """Dirac's delta, for an `integral` that is told where its atoms are."""
    return _SPIKE if x == 0 else 0


def derivative(f: Callable[[Number], Number], x: Number, order: int = 1) -> Number:
    """By central differences."""
    if order == 0:
        return f(x)
    points = ((m, arb(x + fmpq(order - 2 * m, 2) * _STEP).mid()) for m in range(order + 1))
    return sum((-1) ** m * math.comb(order, m) * f(point) for m, point in points) / _STEP**order


def series(terms: Iterable[Number], most: int = _MOST_TERMS, patience: int = 3) -> Number:
    """The sum of an endless series, or infinity if its terms keep growing."""
    total, sizes = arb(0), []
    for term in islice(terms, most):
        total += term
        sizes.append(abs(arb(term)).mid())
        settled = max(sizes[-patience:]) <= abs(total).mid() * _NEGLIGIBLE
        if settled and len(sizes) >= (patience if total != 0 else most // 4):
            return total
    if all(a < b for a, b in pairwise(sizes[most // 2 :])):
        return arb("inf")
    raise Undecided(f"a series or an integral has not settled after {most} terms")


def integral(
    f: Callable[[Number], Number], low: Number, high: Number | None, breaks: Sequence[Number] = ()
) -> Number:
    """From `low` to `high`, or to infinity. `breaks` are where f may jump or have an atom."""
    inside = sorted(x for x in breaks if low <= x and (high is None or x <= high))
    atoms = (arb(f(x)) / _SPIKE for x in inside)
    ends = [float(x) for x in (low, *inside)]
    total = sum((atom for atom in atoms if abs(atom) > 1e-40), arb(0))
    total += sum(_panel(f, *pair) for pair in pairwise(ends))
    if high is not None:
        return total + _panel(f, ends[-1], float(high))
    edges = [ends[-1] + 2 ** (k + 1) - 2 for k in range(_MOST_PANELS + 1)]
    panels = (_panel(f, *pair) for pair in pairwise(edges))
    return total + series(panels, _MOST_PANELS, patience=1)


def _panel(f: Callable[[Number], Number], low: float, high: float) -> Number:
    from scipy.integrate import quad

    value, error, *_ = quad(
        lambda x: float(f(arb(x))), low, high, epsabs=1e-15, epsrel=1e-12, full_output=True
    )
    if not error <= 1e-15 + 1e-11 * abs(value):
        raise Undecided(f"an integral from {low:g} to {high:g} could not be computed")
    return arb(value)
