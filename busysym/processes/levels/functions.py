"""Results that have no short closed form, as SymPy functions that compute themselves.

Each takes a rule, a load and the number r present at the start. The ratio ρ_q of the rate of going
up to that of going down is the load times the rule at q. A weight that is left out is 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, ctx
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.form import with_factorials
from busysym.errors import AccuracyError, InputError
from busysym.limits import check_limit, limit
from busysym.numeric import NumericFunction
from busysym.numeric.arb.values import whole, widen
from busysym.numeric.closed_form import closed_form
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.bound import sealed, unsealed
from busysym.numeric.functions.expansion import Terms, composed
from busysym.processes.levels import exact, recurrences
from busysym.processes.levels.domain import symbolic_room
from busysym.processes.levels.exact import ONE, Reward, Walk
from busysym.processes.levels.printing import Lettered
from busysym.processes.levels.rates import FAR_LEVELS, Balls, Listed, balls
from busysym.processes.levels.recurrences import Weights

# Deeper nests of sums print by name.
_DEPTH_WRITTEN_OUT = 3
# The levels above the start in a first try. Each later try has half as many again.
_FIRST_LEVELS = 16


def exact_parts(args: Sequence[Any]) -> tuple[Any, ...]:
    """The arguments that `eval` was given, with plain rules and no floats."""
    return tuple(inputs.exact(unsealed(x)) for x in args)


class OverLevels(NumericFunction):
    """A function of (rule, load, r, ...) that is computed level by level.

    Its inputs are its other arguments in their order, and then the symbols of its rules.
    """

    is_costly = True

    def __new__(cls, *args: Any, **options: Any) -> Any:
        return super().__new__(cls, *map(sealed, args), **options)

    @property
    def parts(self) -> tuple[Any, ...]:
        """The arguments as they were given."""
        return tuple(map(unsealed, self.args))

    def _shown(self) -> Sequence[sp.Basic]:
        rule, load, *rest = self.parts
        return load * rule.expr, *rest

    @property
    def walk(self) -> Walk:
        return Walk(*self.parts[:3])

    def _rule_symbols(self) -> list[sp.Symbol]:
        rules = (x for x in self.parts if isinstance(x, sp.Lambda))
        return list(sp.ordered(set().union(*(rule.free_symbols for rule in rules))))

    def ball_inputs(self) -> list[sp.Expr]:
        return [*(x for x in self.parts if not isinstance(x, sp.Lambda)), *self._rule_symbols()]

    def _balls(self, rule: sp.Lambda, inputs: Sequence[Any]) -> Balls:
        values = dict(zip(self._rule_symbols()[::-1], inputs[::-1], strict=False))
        return balls(rule, [values[x] for x in sp.ordered(rule.free_symbols)])

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """In light traffic, each power of the load needs one more level."""
        (rule, load, start), (q,) = self.walk, self.parts[0].variables
        if not start.is_Integer or any(p < 1 for p in composed(load, x, 1, side)) or rule.has(x):
            return super().expansion(x, count, side)
        cut = sp.Lambda(q, sp.Piecewise((rule.expr, q < start + count), (0, True)))
        if (short := self._written_out(cut, int(start) + count)).has(type(self)):
            return super().expansion(x, count, side)
        return composed(short, x, count, side)

    def _written_out(self, rule: sp.Lambda, top: int) -> sp.Expr:
        """The same function of another rule, which is 0 at the level `top`."""
        return self.func(rule, *self.parts[1:])

    def _start(self, value: acb) -> int:
        if (start := whole(value)) is None or start < 1:
            shown = value.str(6, radius=False)
            raise InputError(f"initial is {shown}; give a whole number of 1 or more")
        return start

    def _cuts(self, rule: Balls, start: int) -> Iterator[tuple[list[acb], bool, bool]]:
        """The rule up to ever higher levels, whether the last is 0, and whether it is the last
        that is known."""
        top = start + _FIRST_LEVELS
        top = top if rule.known is None else max(min(top, 2 * rule.known // 3), start)
        while True:
            check_limit("terms", top, "the number of levels in this sum")
            top = min(top, rule.known or top)
            yield *rule.reachable(start, top), top == rule.known
            top += top // 2 + 1


class LevelSum(OverLevels, Disguised):
    """`LevelSum(rule, load, r, k, lag, weight)` is G_k(r), a k-fold sum over the levels:

        G_0 = 1,  G_k(r) = Σ_(j ≤ r) Σ_(l ≥ j) weight(l) G_(k-1)(l - lag) Π_(j ≤ i < l) ρ_i.

    With lag 0 a time has the moment k! G_k, and with lag 1 a count has E[C(N, k)] = G_k. Each
    further (k, lag, weight) adds an index, for joint moments. It prints as those sums, and
    `rewrite(Sum)` gives them. Its own method takes a time that is linear in k.
    """

    @classmethod
    def of(cls, walk: Walk, rewards: Sequence[Reward], orders: Sequence[int]) -> sp.Expr:
        used = [(k, x) for k, x in zip(orders, rewards, strict=True) if k]
        if len(used) == 1 and used[0][1].weight.expr == 1:
            ((k, reward),) = used
            return cls(*walk, k, reward.lag * (k > 1))
        return cls(*walk, *(y for k, x in used for y in (k, x.lag, x.weight)))

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        args = exact_parts(args)
        walk, (orders, rewards) = Walk(*args[:3]), _indices(args)
        if (top := walk.room()) is None or not walk.is_short(top):
            return None
        return exact.combination(walk, top, rewards, {orders: sp.S.One})

    def _eval_rewrite_as_Sum(self, *args: Any, **hints: Any) -> sp.Expr:
        (rule, load, start), (orders, rewards) = self.walk, _indices(self.parts)
        room, is_nested = symbolic_room(rule)
        end = room if room is not None and (is_nested or start == 1) else sp.oo

        def nest(index: tuple[int, ...], top: sp.Expr) -> sp.Expr:
            if not any(index):
                return sp.S.One
            suffix = str(sum(index)) if sum(orders) > 1 else ""
            names = (inputs.bound_symbol(x + suffix, self).name for x in "ijl")
            i, j, last = (sp.Symbol(name, integer=True, positive=True) for name in names)
            first = top if top == 1 else j
            source = sp.Add(
                *(
                    x.weight(last) * nest((*index[:m], index[m] - 1, *index[m + 1 :]), last - x.lag)
                    for m, x in enumerate(rewards)
                    if index[m]
                )
            )
            if rule.expr == 0:
                inner = source.subs(last, first)
            else:
                ratio = rule(i)
                inside = (x for x in ratio.atoms(sp.Rel) if x.canonical == (i < end).canonical)
                ratio = ratio.xreplace(dict.fromkeys(inside if end is room else (), sp.true))
                weight = load ** (last - first) * product_of(ratio, i, first, last - 1)
                inner = sp.Sum(with_factorials(weight * source), (last, first, end))
            return inner if top == 1 else sp.Sum(inner, (j, 1, top))

        return nest(orders, start)

    def written(self) -> sp.Expr:
        if sum(self.parts[3::3]) <= _DEPTH_WRITTEN_OUT:
            return self._eval_rewrite_as_Sum()
        return _DeepSum(*self.args)

    def ball(self, *inputs: acb) -> acb:
        load, start, rule = inputs[0], self._start(inputs[1]), self._balls(self.parts[0], inputs)
        orders, rewards = _indices(self.parts)
        weights = [self._balls(x.weight, inputs) for x in rewards]
        before = None
        for found, is_full, is_last in self._cuts(rule, start):
            rising = 0 if is_full else rule.last_rising(load)
            if len(found) <= rising and (is_last or len(found) > limit("capacity")):
                self._check_converges(rising, rule)
            if len(found) <= rising:
                continue
            ratios = [load * value for value in found[:-1]] + [acb(0)]
            rows = [
                Weights(w.listed(len(found)), x.lag) for w, x in zip(weights, rewards, strict=True)
            ]
            value = acb(recurrences.coefficients(ratios, rows, orders)[orders].at(start))
            if is_full or not value.is_finite():
                return value
            # A reward may start only above the levels so far.
            is_early = value.is_zero() and not any(
                all(x.is_zero() for x in w.far.values()) for w in weights
            )
            if before is not None and (is_last or load.is_zero() or not is_early):
                change = abs(value - before)
                if not change > abs(value) * arb((1, -20 if is_last else 8 - ctx.prec)):
                    return widen(value, 2 * change)
            if is_last:
                break
            before = value
        raise _unsettled(rule)

    def _check_converges(self, rising: int, rule: Balls) -> None:
        if rising in (FAR_LEVELS[-1], rule.known):
            raise AccuracyError(
                f"the terms of the sum over levels still grow at level {rising}; give values at "
                "which the queue's stability holds"
            )
        check_limit("terms", rising, "the number of levels in this sum")


def product_of(ratio: sp.Expr, i: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The product of ratios, in powers and factorials where it has such a form."""
    whole = sp.Product(ratio, (i, first, last))
    if ratio.has(sp.Piecewise, sp.Min, sp.Max, Listed, AppliedUndef):
        return whole
    found = closed_form(whole)
    return whole if found is None or found.has(sp.gamma, sp.I) else found


class _DeepSum(OverLevels, Lettered):
    """A `LevelSum` as it is printed when its sums are too many to write."""

    letter = r"\mathcal{G}"
    words = (
        "the solution of the recurrence over the levels, for the ratio of the rates, the start, "
        "and the order, the lag and any weight of each measure"
    )

    def glossary(self) -> tuple[str, str, str]:
        return "LevelSum", self.letter, self.words

    def _sympystr(self, printer: Any) -> str:
        return printer._print(sp.Function("LevelSum")(*self.parts))

    _pretty = _sympystr


def _indices(args: Sequence[Any]) -> tuple[tuple[int, ...], list[Reward]]:
    """The orders and the rewards in the arguments of a `LevelSum`."""
    weights = args[5::3] or [ONE]
    rewards = [Reward(weight, int(lag)) for lag, weight in zip(args[4::3], weights, strict=True)]
    return tuple(map(int, args[3::3])), rewards


def _unsettled(rule: Balls) -> AccuracyError:
    return AccuracyError(
        f"the sum over levels has not settled by level {rule.known}, the last at which the rule "
        "was read; give it as a sympy.Lambda, or build the model inside "
        "`with busysym.raise_limits(capacity=...):`"
    )


class LevelPaths(OverLevels, Lettered):
    """`LevelPaths(rule, load, r, low, high, weight, lag)` is P(low <= count <= high), over paths.

    Without the last two it counts every step down. Once the bounds are whole numbers it is written
    out, unless that would fill many pages or the paths can rise without end.
    """

    letter = r"\mathcal{P}"
    words = (
        "the solution of the recurrence over the paths, for the ratio of the rates, the start, "
        "the two bounds on the count and any weight"
    )

    @classmethod
    def of(cls, walk: Walk, reward: Reward, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        weight = sp.Lambda(reward.weight.variables, reward.scale * reward.weight.expr)
        is_plain = reward.lag and weight.expr == 1
        return cls(*walk, low, high, *(() if is_plain else (weight, reward.lag)))

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        rule, load, start, low, high, *counted = exact_parts(args)
        if not (low.is_Integer and high.is_Integer and start.is_Integer):
            return None
        if high < max(0 if counted else start, low):
            return sp.S.Zero
        check_limit("n", int(high), "n in this probability")
        walk = Walk(rule, load, start)
        if (top := walk.room() if counted else int(high)) is None:
            return None
        return exact.probability(walk, top, _counted(counted), int(low), int(high))

    def ball(self, *inputs: acb) -> acb:
        start, low, high = self._start(inputs[1]), whole(inputs[2]), whole(inputs[3])
        is_plain, reward = len(self.parts) == 5, _counted(self.parts[5:])
        if low is None or high is None or high < max(start * is_plain, low):
            return acb(0)
        check_limit("n", high, "n in this probability")
        rule, weights = (self._balls(x, inputs) for x in (self.parts[0], reward.weight))
        # A step down that is sure to count is on every path, however high it goes.
        if reward.lag and high < sum(w.contains(1) for w in weights.listed(start)):
            return acb(0)
        cuts = [(*rule.reachable(start, high), False)] if is_plain else self._cuts(rule, start)
        for found, is_full, is_last in cuts:
            check_limit("terms", len(found) * (high + 1) // 50, "the cost of this probability")
            row = Weights(weights.listed(len(found)), reward.lag)
            ratios = [inputs[0] * value for value in found]
            terms, escaped = recurrences.probabilities(ratios, row, start, high)
            value = sum(terms[max(low, 0) :], acb(0))
            if is_plain or is_full or not value.is_finite():
                return value
            if is_last or not abs(acb(escaped)) > abs(value) * arb((1, 8 - ctx.prec)):
                return widen(value, abs(acb(escaped)))
        raise _unsettled(rule)


def _counted(args: Sequence[Any]) -> Reward:
    return Reward(args[0], int(args[1])) if args else Reward(ONE, 1)
