"""A birth-death chain with rewards: its rates, and what follows from them alone."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import product
from math import factorial, prod

import sympy as sp
from flint import fmpz

from busysym.algebra.form import Form
from busysym.algebra.removable import generic
from busysym.algebra.ring import tidy
from busysym.distributions.law import Law
from busysym.errors import NotComputableError
from busysym.limits import limit
from busysym.processes.levels import closed, exact
from busysym.processes.levels.exact import Reward, Walk
from busysym.processes.levels.fraction import LevelFraction
from busysym.processes.levels.functions import LevelSum
from busysym.processes.levels.profile import Profile, far_formula, profile
from busysym.processes.levels.rates import at, level_symbol, listed, reachable
from busysym.processes.levels.segments import segments
from busysym.processes.levels.stability import Drift
from busysym.processes.levels.written_as import WrittenAs
from busysym.processes.notation import Orders
from busysym.processes.process import Process

# The rewards that count events, with how many levels each such event goes down.
COUNTS = {"served": 1, "abandoned": 1, "lost": 0}
# With more levels a transform in symbols stays a continued fraction: multiplied out, it cancels.
_LEVELS_WRITTEN_OUT = 20


class BirthDeathChain(Process):
    """With q present it goes up at the rate `births(q)` and down at `deaths(q)`, until it is at 0.

    `rewards` gives the rate at which each measure grows with q present, besides `duration`. The
    rules have been checked.

    Args:
        room: the first level, not below `initial`, at which `births` is 0.
        is_nested: whether symbols keep `initial`, and every change in a rule, within the room.
        offered: the load, if it is not the limit of births over deaths.
        joining: births over deaths as a share of `offered`, which is never above 1.
        restart: the rate at which the empty queue gains its first customer.
    """

    births: sp.Lambda
    deaths: sp.Lambda
    initial: sp.Expr
    rewards: tuple[tuple[str, sp.Lambda], ...]
    room: sp.Expr | None
    is_nested: bool
    offered: sp.Expr | None
    joining: sp.Lambda | None
    restart: sp.Expr | None

    def __init__(
        self,
        births: sp.Lambda,
        deaths: sp.Lambda,
        initial: sp.Expr,
        rewards: Mapping[str, sp.Lambda] | tuple[tuple[str, sp.Lambda], ...],
        room: sp.Expr | int | None = None,
        is_nested: bool = False,
        offered: sp.Expr | None = None,
        joining: sp.Lambda | None = None,
        restart: sp.Expr | None = None,
    ) -> None:
        self._set(births=births, deaths=deaths, initial=sp.S(initial))
        self._set(rewards=tuple(dict(rewards).items()), room=room and sp.S(room))
        self._set(is_nested=is_nested, offered=offered, joining=joining, restart=restart)

    @cached_property
    def q(self) -> sp.Symbol:
        """The number present, in every rule below."""
        return level_symbol(*self.free_symbols)

    @cached_property
    def walk(self) -> Walk:
        if self.joining is not None:
            return Walk(sp.Lambda(self.q, at(self.joining, self.q)), self.load, self.initial)
        load, rule = self._over_deaths(self.births)
        return Walk(rule, load, self.initial)

    def rate(self, name: str) -> sp.Lambda:
        """The rate at which the measure `name` grows."""
        return exact.ONE if name == "duration" else dict(self.rewards)[name]

    def reward(self, name: str) -> Reward:
        if name not in (known := vars(self).setdefault("_known", {})):
            scale, weight = self._over_deaths(self.rate(name))
            if lag := COUNTS.get(name, 0):
                scale, weight = sp.S.One, sp.Lambda(self.q, scale * weight.expr)
            known[name] = Reward(weight, lag, scale)
        return known[name]

    def _over_deaths(self, rule: sp.Lambda) -> tuple[sp.Expr, sp.Lambda]:
        """`rule` over `deaths`, as a positive constant times a rule, which is seldom symbolic."""
        q = self.q
        whole = at(rule, q) / at(self.deaths, q)
        if whole.has(sp.Add) and whole.is_rational_function(q):
            whole = sp.factor_terms(whole)
        factors = (x for x in sp.Mul.make_args(whole) if q not in x.free_symbols)
        plain = (x for x in factors if x.is_positive or x.as_base_exp()[0].is_Symbol)
        scale = sp.Mul(*(x for x in plain if x.is_positive is not False))
        return scale, sp.Lambda(q, whole / scale)

    def is_zero(self, name: str) -> bool:
        """Whether the measure stays 0, as the waiting does if there is a server for everyone."""
        rate = self.rate(name)
        return rate.expr == 0 or bool(self.top and not any(x != 0 for x in listed(rate, self.top)))

    @cached_property
    def fits(self) -> sp.Basic:
        """The condition for the start to be within the room."""
        if self.room is None:
            return sp.false
        return sp.true if self.is_nested else sp.Le(self.initial, self.room)

    @cached_property
    def top(self) -> int | None:
        """The highest level that it can reach, if that is a number."""
        return (
            int(self.room) if self.fits is sp.true and isinstance(self.room, sp.Integer) else None
        )

    def settled(self, *names: str, degree: int = 1) -> int | None:
        """The last level to list: the top, or one from which the ratio is constant and the weights
        of these rewards are polynomials of at most `degree`."""
        if (level := self.top or self.profile.settled) is None or self.top:
            return level
        for name in names:
            far, changes = self.far_weight(name)
            is_plain = far.is_polynomial(self.q) and sp.degree(far, self.q) <= degree
            if not is_plain or max(changes) > limit("capacity"):
                return None
            level = max(level, int(max(changes)))
        return level

    def far_weight(self, name: str) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
        """The `far_formula` of a weight, in `q`. SymPy gives the rule q a variable of its own."""
        weight = self.reward(name).weight
        far, changes = far_formula(weight)
        return far.xreplace({weight.variables[0]: self.q}), changes

    @cached_property
    def profile(self) -> Profile:
        if self.fits is sp.true:
            return Profile(sp.S.Zero, sp.S.Zero, self.top)
        return profile(self.walk.rule, self._ceiling, limit("capacity"))

    @property
    def _ceiling(self) -> sp.Expr:
        return sp.oo if self.joining is None else sp.S.One

    @cached_property
    def _drift(self) -> Drift:
        return Drift(self.walk.load, self.walk.rule, self.deaths, self.profile, self._ceiling)

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(filter(None, [self._drift.assumption]))

    @cached_property
    def stability(self) -> sp.Basic:
        if self.fits is sp.true:
            return sp.true
        if self.room is not None and self.profile.low != self.profile.high:
            return self.fits
        return self.fits | self._drift.stability

    def laws(self) -> list[Law]:
        return []

    def offered_load(self) -> sp.Expr:
        if self.offered is not None:
            return self.offered
        if self.profile.low != self.profile.high:
            raise NotComputableError(
                "the load is the limit of births over deaths, and none was found; give the rules "
                "as sympy.Lambda, with a ratio that has a limit"
            )
        return self.walk.load * self.profile.high

    def _form(self, order: int = 0) -> Form:
        high = self.profile.high
        return Form(positive=(1 - self.walk.load * high,) if high.is_finite is not False else ())

    def prob_finite(self) -> sp.Expr:
        certain = sp.true if self.fits is sp.true else self.fits | self._drift.certainty
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (self.prob_overloaded_ends(), True))

    def prob_overloaded_ends(self) -> sp.Expr:
        """The gambler's ruin: with w_j = 1/(ρ_1 ... ρ_j), the share of Σ w_j that has j >= r.

        Below a level at which nobody joins there is no escape, so levels count from there.
        """
        (rule, load, start), settled = self.walk, self.profile.settled
        if settled == 1:
            return tidy(1 / (load * listed(rule, 1)[0])) ** start
        if settled and not start.is_Integer and 0 not in (values := listed(rule, settled)):
            # From the last level that changes, each further one at the start is a geometric factor.
            low = [self._ends_from(r) for r in range(1, settled + 1)]
            cases = ((x, sp.Eq(start, r)) for r, x in enumerate(low[:-2], 1))
            fall = tidy(1 / (load * values[-1]))
            return sp.Piecewise(*cases, (low[-2] * fall ** (start - settled + 1), True))
        return self._ends_from(int(start)) if start.is_Integer else LevelFraction(*self.walk, 0, 1)

    def _ends_from(self, present: int) -> sp.Expr:
        (rule, load, _), settled, q = self.walk, self.profile.settled, self.q
        values = reachable(rule, present, max(settled or 1, present))
        floor = max((i for i, value in enumerate(values, 1) if value == 0), default=0)
        weights = [sp.S.One]
        for value in values[floor:]:
            weights.append(weights[-1] / (load * value))
        escape = sp.Add(*weights[: present - floor])
        if settled is not None:
            form = Form(positive=(load * values[-1] - 1, load - 1))
            rest = weights[-1] / (1 - 1 / (load * values[-1]))
            return tidy(1 - escape / (sp.Add(*weights[:-1]) + rest), form)
        mirror = Walk(sp.Lambda(q, 1 / at(rule, q + floor)), 1 / load, sp.S.One)
        whole = closed.combination(mirror, [Reward()], {(1,): sp.S.One})
        return 1 - tidy(escape) / (LevelSum(*mirror, 1, 0) if whole is None else whole)

    def whole_start(self, what: str) -> int:
        if not self.initial.is_Integer:
            raise NotComputableError(
                f"initial is {self.initial}, and {what} has no formula in it; give a whole number"
            )
        return int(self.initial)

    def multiples(self, orders: Orders) -> dict[tuple[int, ...], sp.Expr]:
        """The multiples of the coefficients G that add up to a moment.

        G is a moment over a factorial for a time, and a binomial moment for a count.
        """
        rows = [
            {
                j: factorial(j) * int(fmpz.stirling_s2(k, j)) * self.reward(name).scale ** j
                for j in (range(1, k + 1) if name in COUNTS else [k])
            }
            for name, k in orders.items()
        ]
        return {
            index: prod((row[j] for row, j in zip(rows, index, strict=True)), start=sp.S.One)
            for index in product(*rows)
        }

    def joint_moment(self, orders: Orders) -> sp.Expr:
        return self.combination(list(orders), self.multiples(orders))

    def combination(
        self, names: list[str], multiples: Mapping[tuple[int, ...], sp.Expr]
    ) -> sp.Expr:
        """The sum of these multiples of the coefficients G, whose indices go with `names`."""
        if any(self.is_zero(name) for i, name in enumerate(names) if all(k[i] for k in multiples)):
            return sp.S.Zero
        walk, rewards, top = self.walk, [*map(self.reward, names)], self.settled(*names)

        def listing() -> sp.Expr | None:
            if top is None or not walk.is_short(top):
                return None
            return exact.combination(walk, top, rewards, multiples, self._form())

        def summing() -> sp.Expr | None:
            if self.fits not in (sp.true, sp.false):
                within = closed.combination(walk, rewards, multiples, self.room, self._form())
                return (
                    None
                    if within is None
                    else sp.Piecewise((within, self.fits), (nested_sums(), True))
                )
            return closed.combination(walk, rewards, multiples, self.room, self._form())

        def nested_sums() -> sp.Expr:
            if len(multiples) > 1:  # The means among them may still close.
                return sp.Add(*(self.combination(names, {k: c}) for k, c in multiples.items()))
            ((k, c),) = multiples.items()
            return c * LevelSum.of(walk, rewards, k)

        is_listed_best = walk.start.is_Integer or (top and listed(walk.rule, top)[-1] != 0)
        if (top is not None and is_listed_best) or ((found := summing()) is None and self.top):
            found = listing()
        return nested_sums() if found is None else found

    def free_levels(self, name: str) -> sp.Expr:
        """The highest level up to which a time stands still, as the waiting does; or 0."""
        rate = at(self.rate(name), self.q)
        for bound in rate.atoms(sp.Max):
            return self.q - sum(bound.args)
        return sp.Integer(rate.subs(self.q, 1) == 0)

    def transform(self, name: str, x: sp.Expr, most: int = _LEVELS_WRITTEN_OUT) -> sp.Expr:
        """E[exp(-xR)] for a time R, or E[x^R] for a count, where that is not 1 by definition."""
        walk, reward, top = self.walk, self.reward(name), self.settled(name, degree=0)
        if not reward.lag:
            x = tidy((1 - x if name in COUNTS else x) * reward.scale)
        if top is not None and walk.start.is_Integer and walk.is_short(top):
            numbers = (x, walk.load, *listed(walk.rule, top), *listed(reward.weight, top))
            is_short = max(top, walk.start) <= most or all(y.is_Rational for y in numbers)
            # At z = 0 a step down that counts has no weight to divide by.
            if is_short and not (reward.lag and x == 0):
                return exact.transform(walk, top, reward, x)
        if not reward.lag and (means := self._at_the_top(name)):
            plain = tidy(1 - x * means[0] / (1 + x * means[1]))
            return closed.through(lambda a, b: 1 - x * a / (1 + x * b), *means, plain=plain)
        value = LevelFraction.of(walk, reward, x)
        if self.fits is sp.true and not self.top and x.free_symbols:
            formula = closed.transform(walk, reward, x, self.room)
            return value if formula is None else WrittenAs(value, formula, self.room)
        return value

    def _at_the_top(self, name: str) -> list[sp.Expr] | None:
        """The closed means, from the start and from a symbolic room, of a reward that grows only
        there. Each visit is like the last, so they give its whole law (Kac's formula)."""
        if self.top or self.fits is not sp.true:
            return None
        reward, q = self.reward(name), self.q
        found = segments((at(reward.weight, q),), q, (self.room,))
        if found[-1].first != self.room or any(x.formulas[0] != 0 for x in found[:-1]):
            return None
        walks = self.walk, self.walk._replace(start=self.room)
        means = [closed.combination(x, [reward], {(1,): sp.S.One}, self.room) for x in walks]
        means = [None if x is None else generic(x) for x in means]
        return None if any(x is None or x.has(sp.Piecewise) for x in means) else means
