"""The sums over levels in closed form, where the levels are too many to list or hold a symbol."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.removable import without_gaps
from busysym.algebra.ring import tidy
from busysym.numeric.closed_form import closed_form
from busysym.processes.levels.exact import Reward, Walk
from busysym.processes.levels.rates import Listed, at
from busysym.processes.levels.segments import segments, symbolic_changes

# For each order that is tried, the most levels that are written out before a sum takes over.
# They keep a call within a few seconds. The maximum has a sum of them in each denominator.
_LEVELS = {1: 64, 2: 12, 3: 4, 4: 2}
_LEVELS_OF_MAXIMUM = 10

Index = tuple[int, ...]


class _Run(NamedTuple):
    """The levels from `first` to `last`, where the ratio and the weights have one formula each."""

    first: sp.Expr
    last: sp.Expr
    ratio: sp.Lambda
    weights: list[sp.Lambda]

    @property
    def varies(self) -> bool:
        return self.ratio.expr.has(*self.ratio.variables)


class _NotClosed(Exception):
    pass


def _runs(walk: Walk, rewards: Sequence[Reward], room: sp.Expr | None, most: int) -> list[_Run]:
    """The runs up to the `room`. Every other change in a rule is taken to lie within it."""
    (q,) = walk.rule.variables
    formulas = (walk.rule.expr, *(at(x.weight, q) for x in rewards))
    if any(x.has(Listed, AppliedUndef) for x in formulas):
        raise _NotClosed
    ends = set() if room is None else {sp.ceiling(room)}
    changes = symbolic_changes(formulas, q)
    found = segments(formulas, q, (*(changes - ends), *(changes & ends)))
    if inner := changes - ends:
        numbers = [x.first for x in found if x.first.is_Integer]
        if (
            len(inner) > 1
            or len(numbers) > 1
            or (room is None and not (min(inner) - 1).is_nonnegative)
        ):
            raise _NotClosed
    runs = []
    for (first, (rule, *weights)), after in zip(found, [*found[1:], None], strict=True):
        is_long = first.is_Integer and first > most
        if is_long or any(x.has(sp.Piecewise, sp.Min, sp.Max) for x in (rule, *weights)):
            raise _NotClosed
        if rule == 0 and (after or room is None):
            raise _NotClosed
        last = after.first - 1 if after else first if rule == 0 else room or sp.oo
        ratio = sp.Lambda(q, walk.load * rule)
        runs.append(_Run(first, last, ratio, [sp.Lambda(q, x) for x in weights]))
    return runs


def _closed(expr: sp.Expr, form: Form) -> sp.Expr:
    if (found := closed_form(expr, form)) is None:
        raise _NotClosed
    return found


def _index(name: str) -> sp.Dummy:
    return sp.Dummy(name, integer=True, positive=True)


def combination(
    walk: Walk,
    rewards: Sequence[Reward],
    multiples: Mapping[Index, sp.Expr],
    room: sp.Expr | None = None,
    form: Form = PLAIN,
) -> sp.Expr | None:
    """As `exact.combination`, by the sums of `LevelSum`, or None if one of them does not close."""
    return _combination(walk, tuple(rewards), tuple(multiples.items()), room, form)


# Each higher moment of a count asks for the mean again.
@lru_cache(maxsize=64)
def _combination(
    walk: Walk,
    rewards: tuple[Reward, ...],
    terms: tuple[tuple[Index, sp.Expr], ...],
    room: sp.Expr | None,
    form: Form,
) -> sp.Expr | None:
    multiples = dict(terms)
    rules, load = (walk.rule, *(x.weight for x in rewards)), walk.load
    if not (load.is_Symbol or load.is_number or any(x.has(*load.free_symbols) for x in rules)):
        # In the load alone the sums are quicker, and come out as a textbook has them.
        walk = walk._replace(load=sp.Dummy("rho", positive=True))
    try:
        order = max(map(sum, multiples))
        # A second measure, or a symbolic start, costs as much as one more order.
        effort = order + (len(rewards) > 1 or (order < 3 and not walk.start.is_Integer))
        if effort not in _LEVELS:
            return None
        runs = _runs(walk, rewards, room, _LEVELS[effort])
        is_geometric = all(x.last.is_Integer or not x.varies for x in runs)
        # Beyond the mean, only geometric terms stay among the functions that can be summed.
        if order > 1 and not is_geometric:
            return None
        # Between two symbols, other terms close only as pages of gamma functions that cancel.
        if any(x.first.free_symbols and x.last.free_symbols and x.varies for x in runs):
            return None
        known = Form(tuple(x.subs(load, walk.load) for x in form.positive))
        value, cases = _coefficients(runs, [x.lag for x in rewards], known), []
        # The formula of a run holds one level above it too.
        usable = [run for run in runs if run.ratio.expr != 0] or runs
        for i, run in enumerate(usable):
            holds = sp.true if run is usable[-1] else sp.Le(walk.start, run.last + 1)
            if holds is not sp.false:
                whole = sp.Add(*(c * value(k, i, walk.start) for k, c in multiples.items()))
                whole = tidy(whole.xreplace({walk.load: load}), form)
                filled = without_gaps(whole, form)
                cases.append((filled.xreplace({whole: _in_terms(whole, form)}), holds))
            if holds is sp.true:
                break
    except _NotClosed:
        return None
    return sp.piecewise_fold(sp.Piecewise(*cases)) if len(cases) > 1 else cases[0][0]


def _in_terms(value: sp.Expr, form: Form) -> sp.Expr:
    """`value` with a term for each gamma function and power, as Erlang has it, if shorter."""
    if not value.has(sp.uppergamma, sp.lowergamma):
        return value
    top, bottom = sp.fraction(value)
    powers = (x for x in top.atoms(sp.Pow) if not x.exp.is_number)
    letters = {x: sp.Dummy() for x in (*top.atoms(sp.uppergamma, sp.lowergamma), *powers)}
    groups = sp.collect(sp.expand_mul(top.xreplace(letters)), [*letters.values()], evaluate=False)
    back = {letter: x for x, letter in letters.items()}
    terms = (_closed((x * y / bottom).xreplace(back), form) for x, y in groups.items())
    return min(value, sp.Add(*terms), key=sp.count_ops)


def _coefficients(runs: list[_Run], lags: list[int], form: Form) -> Callable[..., sp.Expr]:
    """The function that gives G at an index, by the formula of a run, at a level."""
    q = _index("q")

    def source(index: Index, i: int, level: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(
                weight(level) * value((*index[:m], index[m] - 1, *index[m + 1 :]), i, level - lag)
                for m, (weight, lag) in enumerate(zip(runs[i].weights, lags, strict=True))
                if index[m]
            )
        )

    @cache
    def difference(index: Index, i: int, level: sp.Expr) -> sp.Expr:
        run = runs[i]
        if level == run.last + 1 and i + 1 < len(runs):
            return difference(index, i + 1, level)
        if level == run.last and run.ratio(level) == 0:
            return source(index, i, level)
        if level.is_Integer and run.last.is_Integer:
            above = run.ratio(level) * difference(index, i, level + 1)
            return tidy(source(index, i, level) + above, form)
        j, last = _index("i"), _index("l")
        term = sp.Product(run.ratio(j), (j, level, last - 1)) * source(index, i, last)
        whole = sp.Sum(term, (last, level, run.last))
        if i + 1 < len(runs):
            through = sp.Product(run.ratio(j), (j, level, run.last))
            whole += through * difference(index, i + 1, run.last + 1)
        return _closed(whole, form)

    @cache
    def value(index: Index, i: int, level: sp.Expr) -> sp.Expr:
        if not any(index):
            return sp.S.One
        first = runs[i].first
        if i and runs[i].ratio.expr == 0:
            return value(index, i - 1, level)
        below = value(index, i - 1, first - 1) if i else sp.S.Zero
        if (count := level - first + 1).is_Integer and count <= _LEVELS[1]:
            return below + sp.Add(*(difference(index, i, first + j) for j in range(count)))
        if level != q:
            return value(index, i, q).xreplace({q: level})
        j = _index("j")
        return below + _closed(sp.Sum(difference(index, i, j), (j, first, q)), form)

    return value


def transform(walk: Walk, reward: Reward, x: sp.Expr, room: sp.Expr) -> sp.Expr | None:
    """As `exact.transform`, if nothing changes below the `room`.

    Downwards from there y is a sum of the powers of the two roots of its recurrence.
    """
    try:
        first, *rest = _runs(walk, [reward], room, 1)
    except _NotClosed:
        return None
    ratio, weights = first.ratio.expr, {run.weights[0].expr for run in (first, *rest)}
    if first.varies or first.last != room - 1 or weights != {1}:
        return None
    cost, mark = (0, x) if reward.lag else (x, 1)
    whole = 1 + ratio + cost
    # These are the roots times twice the mark.
    roots = [whole + side * sp.sqrt(whole**2 - 4 * ratio * mark) for side in (1, -1)]
    top, bottom = (
        (roots[0] - 2 * ratio) * roots[0] ** m - (roots[1] - 2 * ratio) * roots[1] ** m
        for m in (room - walk.start, room)
    )
    return sp.Mul((2 * mark) ** walk.start, top, 1 / bottom)


def last_ratio(walk: Walk, room: sp.Expr | None) -> sp.Expr | None:
    """The ratio at the last levels below the room, if it is constant there."""
    with suppress(_NotClosed, IndexError):
        last = [x for x in _runs(walk, [], room, _LEVELS_OF_MAXIMUM) if x.ratio.expr != 0][-1]
        return None if last.varies else last.ratio.expr
    return None


def staying(walk: Walk, n: sp.Expr, room: sp.Expr | None) -> sp.Expr | None:
    """P(maximum <= n) for n from the start to below the room, or None if its sum does not close.

    It is (w_r + ... + w_n)/(w_0 + ... + w_n), where w_j = 1/(ρ_1 ... ρ_j).
    """
    try:
        if not (
            runs := [
                run for run in _runs(walk, [], room, _LEVELS_OF_MAXIMUM) if run.ratio.expr != 0
            ]
        ):
            return None
        *head, last = runs
        if not last.first.is_Integer or (head and not walk.start.is_Integer):
            return None
        weights = [sp.S.One]
        for run in head:
            for level in range(run.first, run.last + 1):
                weights.append(weights[-1] / run.ratio(sp.Integer(level)))
        i, j, m = map(_index, "ijm")
        term = sp.Product(1 / last.ratio(i), (i, last.first, j))
        sums = sp.Add(*weights) + weights[-1] * _closed(sp.Sum(term, (j, last.first, m)), PLAIN)
    except _NotClosed:
        return None

    def up_to(level: sp.Expr) -> sp.Expr:
        is_listed = level.is_Integer and level < len(weights)
        return sp.Add(*weights[: level + 1]) if is_listed else sums.xreplace({m: level})

    if any(x.has(sp.zoo, sp.nan) for x in (sums, up_to(walk.start - 1))):
        return None
    below = up_to(walk.start - 1)
    general, cases = tidy(1 - below / sums), []
    for level in range(walk.start - 1, last.first - 1) if head else ():
        if tidy(general.subs(m, level) - (own := tidy(1 - below / up_to(sp.S(level))))) != 0:
            cases.append((own, sp.Eq(n, level)))
    return sp.Piecewise(*cases, (tidy(1 - below / up_to(n)), True))


def through(function: Callable[..., sp.Expr], *parts: sp.Expr, plain: Any = None) -> sp.Expr:
    """`function` of `parts`, with a case for each removable 0/0 of theirs, and else as `plain`."""
    plain = function(*parts) if plain is None else plain
    filled = [*map(without_gaps, parts)]
    cases = {where: None for x in filled if x.is_Piecewise for _, where in x.args[:-1]}

    def at(x: sp.Expr, where: sp.Basic) -> sp.Expr:
        return {c: y for y, c in x.args}.get(where, x) if x.is_Piecewise else x

    return sp.Piecewise(*((function(*(at(x, c) for x in filled)), c) for c in cases), (plain, True))


def mapped(expr: sp.Expr, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """`function` of the value in each case of `expr`."""
    if expr.is_Piecewise:
        return sp.Piecewise(*((mapped(x, function), where) for x, where in expr.args))
    return function(expr)
