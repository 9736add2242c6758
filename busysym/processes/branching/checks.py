"""Second routes to probabilities and transforms. They solve no equation by its formula."""

from __future__ import annotations

import sympy as sp

from busysym.algebra import series
from busysym.algebra.inputs import exact
from busysym.algebra.ring import Element, Ring
from busysym.algebra.series import ZERO, Series
from busysym.algebra.taylor import expand, taylor
from busysym.errors import AccuracyError
from busysym.limits import check_limit
from busysym.numeric import evaluate
from busysym.processes.branching import counts
from busysym.processes.branching.progeny import FamilyTree

_DIGITS = 30
# With each individual weighted by 1/50 at most, so many more than the fewest give 12 digits.
WEIGHT, _SPARE = sp.Rational(1, 50), 10
_SECANT_STEPS = 200


def walk(first: Series, each: Series, last: int) -> Series:
    """The weight of the paths that end at 0, 1, ..., `last` steps.

    The queue starts as `first` says, and at each step one leaves and as many as `each` says join.
    """
    check_limit("symbolic_n", last, "n in a check by counting paths")
    # By the total who have come so far, on paths that have not emptied the queue.
    alive, ended = list(first[: last + 1]), []
    for done in range(last + 1):
        ended.append(series.coefficient(alive, done))
        alive = series.multiply([ZERO] * (done + 1) + alive[done + 1 :], each, last + 1)
    return ended


def by_paths(family: FamilyTree, n: sp.Expr) -> sp.Expr:
    """P(N = n), exactly."""
    last, y = int(n) - family.extra, sp.Dummy("y")
    if last < 0:
        return sp.S.Zero
    check_limit("symbolic_n", last, "n in a check by counting paths")
    functions = [counts.pgf(family.founders, y), family.offspring._pgf(y)]
    ring, (first, each) = expand(functions, y, sp.S.Zero, last + 1)
    return ring.to_sympy(walk(first, each, last)[-1])


def by_weighted_paths(first: sp.Lambda, each: sp.Lambda, least: int = 0) -> sp.Expr:
    """The total weight of all paths, if `each` is numeric and has the size of `WEIGHT`."""
    y, ring = sp.Dummy("y"), Ring([])

    def table(f: sp.Lambda, count: int) -> list[Element]:
        found = taylor(f(y), y, sp.S.Zero, count)
        return [ring(x if x.is_Rational else exact(evaluate(x, _DIGITS))) for x in found]

    ended = walk(table(first, least + _SPARE + 1), table(each, _SPARE + 1), least + _SPARE)
    return ring.to_sympy(sum(ended))


def by_generations(first: sp.Lambda, each: sp.Lambda) -> sp.Expr:
    """first(g), for the limit g of each(each(...(0))), which secants from below speed up."""

    def gap(x: sp.Expr) -> sp.Expr:
        return evaluate(each(exact(x)), _DIGITS + 10) - x

    points = [sp.Float(0, _DIGITS + 10)]
    for _ in range(6):
        points.append(points[-1] + gap(points[-1]))
    (a, b), low = points[-2:], points[-1] - points[-2]
    for _ in range(_SECANT_STEPS):
        if abs(b - a) <= abs(b) / 10**20 or (high := gap(b)) == low:
            return first(exact(b))
        a, b, low = b, sp.expand(b - high * (b - a) / (high - low)), high
    raise AccuracyError("the generations of this check do not settle; check at another point")


def by_levels(rate: sp.Expr, service_rate: sp.Expr, first: sp.Expr, cost: sp.Expr) -> sp.Expr:
    """The transform of one fall in M/M/1, from a room so large that doubling it changes nothing.

    Time costs `first` at the level that it falls from, and `cost` more at each level above.
    """
    rate, service_rate, first, cost = (sp.N(x, _DIGITS) for x in (rate, service_rate, first, cost))
    before = sp.S.Zero
    for room in (2**i for i in range(4, 15)):
        value = sp.S.One
        for level in range(room, -1, -1):
            value = sp.expand(
                service_rate / (service_rate + first + level * cost + rate * (1 - value))
            )
        if abs(value - before) <= abs(value) / 10**20:
            return exact(value)
        before = value
    raise AccuracyError("the levels of this check do not settle; check at a larger argument")


def by_terms(family: FamilyTree, order: int) -> list[sp.Expr]:
    """The moments from 0 to `order`, by iterating g = exp(x) a(g) one coefficient at a time."""
    check_limit("joint_order", order, "the order of this check")
    rows = [counts.factorial_moments(x, order) for x in (family.offspring, family.founders)]
    ring, count = Ring([x for row in rows for x in row], family._form()), order + 1
    a, first = (series.generating([*map(ring, row)]) for row in rows)
    mark, g = series.generating([series.ONE] * count), [series.ONE]
    for k in range(1, count):
        g.append(series.product_coefficient(mark, counts.composed(a, g, k + 1), k) / (1 - a[1]))
    total = counts.composed(first, g, count)
    total = series.multiply(total, mark, count) if family.extra else total
    return [ring.to_sympy(series.coefficient(total, k) / mark[k]) for k in range(count)]
