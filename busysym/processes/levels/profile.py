"""What a rule does at high levels, on which stability and closed forms depend."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.ring import tidy
from busysym.numeric import working_precision
from busysym.processes.levels.rates import Balls, known_levels

_KINKED = (sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta)
# Formulas in these functions cannot oscillate, and SymPy finds their limits reliably.
_MONOTONE = (sp.exp, sp.log, sp.factorial, sp.gamma, sp.tanh, sp.atan)
# The fewest levels from which a trend is read.
_TREND = 64
# Bounds that come from a trend are rounded outwards to multiples of one over this.
_STEPS = 10_000


class Profile(NamedTuple):
    """At high levels the rule stays from `low` to `high`, if `provided` holds.

    Attributes:
        settled: a level from which the rule is constant as far as the queue can go, or None.
        formula: the rule at high levels, if it has a limit.
        read_to: if the bounds are only assumed, the last level that was read; else None.
    """

    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.S.One
    settled: int | None = None
    formula: sp.Lambda | None = None
    provided: sp.Basic = sp.true
    read_to: int | None = None


def at_high_levels(condition: sp.Basic, q: sp.Expr) -> tuple[sp.Basic, sp.Expr]:
    """The truth of a relation at all high q, and the level from which it stays so, or `oo`.

    A relation that cannot be decided comes back as it is.

    >>> q = sp.Symbol("q")
    >>> at_high_levels(q**2 < 30, q)
    (False, 6)
    """
    if not (condition.is_Relational and condition.has(q)):
        return condition, sp.S.One
    top, bottom = sp.together(condition.lhs - condition.rhs).as_numer_denom()
    poly = (top * bottom).as_poly(q)
    holds = condition if poly is None else condition.func(poly.LC(), 0)
    if holds not in (sp.true, sp.false):
        return condition, sp.oo
    if not all(c.is_Rational for c in poly.coeffs()):
        return holds, sp.oo
    level = max([sp.S.One, *(sp.floor(ends[1]) + 1 for ends, _ in poly.intervals(eps=1))])
    for _ in range(2):
        if level > 1 and bottom.subs(q, level - 1) and condition.subs(q, level - 1) is holds:
            level -= 1
    return holds, level


@lru_cache(maxsize=256)
def far_formula(rule: sp.Lambda) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    """The formula at high levels, and the levels at which its cases change: `oo` if unknown."""
    (q,), levels = rule.variables, [sp.S.One]

    def decide(relation: sp.Basic) -> sp.Basic:
        holds, level = at_high_levels(relation, q)
        levels.append(level)
        return holds

    body = rule.expr.rewrite(_KINKED, sp.Piecewise) if rule.has(*_KINKED) else rule.expr
    return body.replace(lambda x: x.is_Relational, decide), tuple(levels)


@lru_cache(maxsize=64)
def profile(rule: sp.Lambda, ceiling: sp.Expr, most: int) -> Profile:
    """The profile of a rule from 0 to `ceiling`. A trend is read from the levels up to `most`."""
    (q,), (far, levels) = rule.variables, far_formula(rule)
    if not far.has(q) and max(levels) <= most:
        return Profile(far, far, int(max(levels)))
    if (found := limit_of(far, q)) is not None:
        value, provided = found
        if not (value.is_extended_negative or (value > ceiling) is sp.true):
            return Profile(value, value, None, sp.Lambda(q, far), provided)
    last = known_levels(rule) or most
    if rule.free_symbols or rule.has(AppliedUndef) or any(last < x < sp.oo for x in levels):
        return Profile(high=ceiling)
    return _extrapolated(rule, last, ceiling)


@lru_cache(maxsize=64)
def limit_of(far: sp.Expr, q: sp.Symbol) -> tuple[sp.Expr, sp.Basic] | None:
    """The limit of a formula, with the condition on its symbols under which that holds."""
    if far.is_rational_function(q):
        top, bottom = (sp.Poly(part, q) for part in sp.together(far).as_numer_denom())
        if top.degree() > bottom.degree():
            side = sp.sign(top.LC() / bottom.LC())
            return (sp.oo * side, sp.true) if side.is_number else None
        return tidy(top.nth(bottom.degree()) / bottom.LC()), sp.Ne(bottom.LC(), 0)
    powers = [x for x in far.atoms(sp.Pow, sp.exp) if x.as_base_exp()[1].has(q)]
    if any(not isinstance(x, _MONOTONE) for x in far.atoms(sp.Function) if x.has(q)) or any(
        x.as_base_exp()[0].is_negative for x in powers
    ):
        return None
    provided = sp.true
    if len(powers) == 1 and powers[0].free_symbols != {q}:
        # As in alpha**q, where the limit depends on the ratio.
        base, exponent = powers[0].as_base_exp()
        slope = exponent.diff(q)
        if not (base**slope).has(q) and (slope * sp.log(base)).is_positive is None:
            provided, far = abs(base**slope) < 1, far.xreplace({powers[0]: sp.exp(-q)})
    if not all(x.is_positive for x in far.free_symbols - {q}):
        return None
    x = sp.Dummy("x", positive=True)
    try:
        value = sp.limit(far.subs(q, x), x, sp.oo)
    except (NotImplementedError, ValueError, TypeError):
        return None
    return None if value.has(x, sp.nan, sp.zoo, sp.AccumBounds) else (value, provided)


def _extrapolated(rule: sp.Lambda, last: int, ceiling: sp.Expr) -> Profile:
    """Bounds from the last three octaves of levels, widened by any trend in them."""
    if last < _TREND:
        return Profile(high=ceiling)
    with working_precision(64):
        at = Balls(rule).at
        octaves = [range((last >> i + 1) + 1, (last >> i) + 1) for i in (2, 1, 0)]
        values = [[float(at(level).real) for level in octave] for octave in octaves]
    if len(set(values[1] + values[2])) == 1:
        return Profile(rule(last), rule(last), read_to=last)
    low, high = -_ceiling([-min(x) for x in values]), _ceiling([max(x) for x in values])
    low = sp.Rational(math.floor(max(low, 0) * _STEPS), _STEPS)
    top = ceiling if high >= ceiling else sp.Rational(math.ceil(high * _STEPS) or 1, _STEPS)
    return Profile(low, top, read_to=last)


def _ceiling(peaks: list[float]) -> float:
    """The last peak, and twice the rise still to come if the rises go on shrinking as they do."""
    before, rise = peaks[1] - peaks[0], peaks[2] - peaks[1]
    if rise <= 0:
        return peaks[2]
    return peaks[2] + 2 * rise * rise / (before - rise) if rise < 0.9 * before else math.inf
