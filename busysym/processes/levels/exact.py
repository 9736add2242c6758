"""The recurrences over levels in exact arithmetic, where the levels that matter can be listed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from math import prod
from typing import NamedTuple

import sympy as sp

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.ring import Element, Ring, total
from busysym.limits import check_limit, limit
from busysym.processes.levels import recurrences
from busysym.processes.levels.rates import known_levels, listed, reachable
from busysym.processes.levels.recurrences import Weights
from busysym.processes.levels.segments import segments

# Rules with more bits than this in all are left inside a function, where they cost nothing.
_BITS_WRITTEN_OUT = 50_000
# The most work that a probability is written out for: steps times the size of a number in bits.
_EXACT_WORK = 5 * 10**9
# A formula for each start is given up to here.
_STARTS_WRITTEN_OUT = 30

ONE = sp.Lambda(sp.Symbol("q", integer=True, nonnegative=True), 1)


class Reward(NamedTuple):
    """A reward whose weight at level q is `scale` times `weight(q)`. See `recurrences`."""

    weight: sp.Lambda = ONE
    lag: int = 0
    scale: sp.Expr = sp.S.One


class Walk(NamedTuple):
    """The chain from `start` whose ratio ρ_q is `load` times `rule(q)`."""

    rule: sp.Lambda
    load: sp.Expr
    start: sp.Expr

    def room(self) -> int | None:
        """The highest level that it can reach, if the rule shows one without a search."""
        last = segments((self.rule.expr,), self.rule.variables[0])[-1]
        top = int(last.first) if last.formulas[0] == 0 else known_levels(self.rule)
        if top is None or not self.start.is_Integer or top > limit("capacity"):
            return None
        values = reachable(self.rule, int(self.start), max(top, int(self.start)))
        return len(values) if values[-1] == 0 else None

    def is_short(self, top: int) -> bool:
        """Whether the values up to level `top` are worth multiplying out."""
        values = listed(self.rule, top)
        return sum(x.q.bit_length() for x in values if x.is_Rational) <= _BITS_WRITTEN_OUT

    def in_ring(
        self, top: int, rewards: Sequence[Reward], also: Sequence[sp.Expr] = (), form: Form = PLAIN
    ) -> tuple[Ring, list[Element], list[Weights]]:
        """The ratios and the weights, without their scales, up to level `top`."""
        values = listed(self.rule, top)
        is_open = values[-1] != 0
        rows = [listed(x.weight, top + (is_open and not known_levels(x.weight))) for x in rewards]
        ring = Ring([self.load, *also, *set(values).union(*rows)], form)
        load, weights = ring(self.load), []
        for reward, row in zip(rewards, rows, strict=True):
            slope = ring(row[-1]) - ring(row[top - 1])
            weights.append(Weights([*map(ring, row[:top])], reward.lag, slope))
        return ring, [load * ring(x) for x in values], weights


def combination(
    walk: Walk,
    top: int,
    rewards: Sequence[Reward],
    multiples: Mapping[tuple[int, ...], sp.Expr],
    form: Form = PLAIN,
) -> sp.Expr | None:
    """The sum of these multiples of the coefficients G, or None if there are too many cases.

    The ratio is constant from level `top` on.
    """
    orders = [max(column) for column in zip(*multiples, strict=True)]
    if not walk.start.is_Integer and top > _STARTS_WRITTEN_OUT:
        return None
    ring, ratios, weights = walk.in_ring(top, rewards, [walk.start, *multiples.values()], form)
    size = top * (prod(k + 1 for k in orders) - 1) * (20 if ring.is_rational else 50)
    check_limit("terms", size, "the cost of this moment, in terms,")
    found = recurrences.coefficients(ratios, weights, orders)

    def at(level: Element) -> sp.Expr:
        return ring.to_sympy(total([ring(c) * found[k].at(level) for k, c in multiples.items()]))

    if walk.start.is_Integer:
        return at(int(walk.start))
    if not ratios[-1]:
        return sp.Piecewise(*((at(r), sp.Eq(walk.start, r)) for r in range(1, top + 1)))
    cases = ((at(r), sp.Eq(walk.start, r)) for r in range(1, top - 1))
    return sp.Piecewise(*cases, (at(ring(walk.start)), True))


def transform(walk: Walk, top: int, reward: Reward, x: sp.Expr) -> sp.Expr:
    """E[exp(-xR)] for lag 0, or E[x^R] for lag 1. Nothing changes from level `top` on."""
    start, fall = int(walk.start), sp.Dummy("fall", positive=True)
    top = max(top, start)
    ring, ratios, (weights,) = walk.in_ring(top, [reward], [x, fall])
    zeros, ones = [0] * top, [1] * top
    costs = zeros if reward.lag else [ring(x) * w for w in weights.values]
    marks = [1 - (1 - ring(x)) * w for w in weights.values] if reward.lag else ones
    above = ring(fall) if ratios[-1] else marks[-1] / (ring(sp.S.One) + costs[-1])
    value = ring.to_sympy(recurrences.transform(ratios, costs, marks, start, above))
    if not ratios[-1]:
        return value
    ratio, weight = walk.load * listed(walk.rule, top)[-1], listed(reward.weight, top)[-1]
    whole = 1 + ratio + (0 if reward.lag else x * weight)
    mark = 1 - weight + x * weight if reward.lag else 1
    surd = sp.together(2 * mark / (whole + sp.sqrt(whole**2 - 4 * ratio * mark)))
    return value.xreplace({fall: surd})


def probability(walk: Walk, top: int, reward: Reward, low: int, high: int) -> sp.Expr | None:
    """P(low <= count <= high) over the levels up to `top`, or None if it would fill many pages."""
    start, values = int(walk.start), reachable(walk.rule, int(walk.start), top)
    # Each different ratio brings a denominator, to a power of up to n.
    ratios = {walk.load * x for x in set(values)}
    size = max(high, 1) * sum(_bits(ratio + 1) for ratio in ratios) / 2
    if reward.weight.expr != 1:
        size *= min(len(values), 8)
    if not all(x.is_Rational for x in (*ratios, *set(listed(reward.weight, len(values))))):
        size = size**2 / 4
    if (high + 1 - start * (reward.weight.expr == 1)) * len(values) * size > _EXACT_WORK:
        return None
    ring, elements, (weights,) = walk.in_ring(len(values), [reward])
    found, _ = recurrences.probabilities(elements, weights, start, high)
    return ring.to_sympy(total(found[max(low, 0) :]))


def tails(walk: Walk, last: int) -> tuple[Ring, list[Element]]:
    """P(maximum > n) for n from 0 to `last`, or up to the first that is 0."""
    values = reachable(walk.rule, int(walk.start), last)
    ring = Ring([walk.load, *set(values)])
    ratios = (ring(walk.load) * ring(x) for x in values)
    return ring, list(islice(recurrences.tails(ratios, int(walk.start)), last + 1))


def _bits(x: sp.Expr) -> int:
    """The size of an expression, as that of a number which is as costly to compute with."""
    if x.is_Rational:
        return x.p.bit_length()
    return 8 * (1 + sum(abs(int(p.exp)) for p in x.atoms(sp.Pow) if p.exp.is_Integer))
