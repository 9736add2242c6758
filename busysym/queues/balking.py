"""The model with balking."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit, limit
from busysym.numeric.agreement import sign
from busysym.processes.levels.chances import known_levels, reachable
from busysym.processes.levels.functions import LevelSum
from busysym.processes.levels.laws import Duration, Served
from busysym.processes.levels.profile import Profile, profile
from busysym.processes.levels.rule import level_symbol, read_rule
from busysym.queues.mm1 import MM1
from busysym.queues.queue import Queue

# Chances with more bits than this in all are left inside a sum, where they cost nothing.
_BITS_WRITTEN_OUT = 50_000


class Balking(Queue):
    """M/M/1 in which an arrival who finds q present joins with the chance `joining(q)`.

    `joining` is a function or a `sympy.Lambda`, and may hold symbols. It is read when the model
    is built, and kept as a `Lambda`. Only the levels that a busy period can reach matter: from 1
    to the first, not below `initial`, at which nobody joins.

    `load` counts those who balk too. The queue is stable if the load times the limit of the
    rule is below 1. If the rule becomes 0 or any other constant, results are closed forms;
    otherwise moments are sums and transforms are continued fractions, which evaluate.

    A function that needs a true integer, such as a look-up or `Rational(1, q + 1)`, can only be
    listed, up to the limit `capacity`. `assumptions` then says what is taken on trust.

    >>> queue = Balking(2, 1, lambda q: 1 / (q + 1), initial=2)
    >>> queue.served.pmf(5)
    373937/4410000
    >>> sp.N(queue.duration.moment(2))
    67.1865378346294
    """

    arrival_rate: sp.Expr
    service_rate: sp.Expr
    joining: sp.Lambda
    initial: sp.Expr

    def __init__(
        self,
        arrival_rate: Scalar,
        service_rate: Scalar,
        joining: Callable[[Any], Any],
        initial: Scalar = 1,
    ) -> None:
        rates = {
            "arrival_rate": inputs.positive("arrival_rate", arrival_rate),
            "service_rate": inputs.positive("service_rate", service_rate),
        }
        present = inputs.count("initial", initial, 1)
        start = int(present) if present.is_Integer else 1
        check_limit("capacity", start, "initial")
        rule, vars(self)["inexact"] = read_rule(joining, start)
        self._set(**rates, joining=rule, initial=present)
        if (known := known_levels(rule)) is not None and known < start:
            raise InputError(f"initial is {start}, but joining is listed only up to level {known}")
        # Reading the profile checks the rule.
        vars(self)["_profile"] = profile(rule, start, limit("capacity"))

    @classmethod
    def finite(
        cls, arrival_rate: Scalar, service_rate: Scalar, capacity: Scalar, initial: Scalar = 1
    ) -> Self:
        """M/M/1/K: there is room for `capacity` customers, counting the one in service.

        It is stable at every load, and its moments are polynomials in the load.

        >>> from busysym.symbols import rho
        >>> Balking.finite(rho, 1, 3).duration.mean()
        rho**2 + rho + 1
        """
        room, present = inputs.count("capacity", capacity, 1), inputs.count("initial", initial, 1)
        if room.is_Integer:
            check_limit("capacity", int(room), "capacity")
        if (room - present).is_negative:
            raise InputError(f"initial is {present}; give no more than the capacity, {room}")
        q = level_symbol(room)
        rule = sp.Lambda(q, sp.Piecewise((1, q < room), (0, True)))
        return cls(arrival_rate, service_rate, rule, initial)

    @cached_property
    def duration(self) -> Duration:
        """The law of the length U of the busy period."""
        return Duration(self)

    @cached_property
    def served(self) -> Served:
        """The law of the number N of its customers. Those who balk are not counted."""
        return Served(self)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What `stability`, moments and `prob_finite` take on trust about the rule, if anything.

        >>> Balking(2, 1, lambda q: sp.Rational(1, q + 1)).assumptions
        ('The rule was read up to level 2000. Above it, the chance of joining is assumed to stay
        from 0 to 0.001, as its trend suggests.',)
        """
        low, high, *_, read_to = self._profile
        if read_to is None:
            return ()
        return (
            f"The rule was read up to level {read_to}. Above it, the chance of joining is assumed "
            f"to stay from {float(low):g} to {float(high):g}, as its trend suggests.",
        )

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition under which the busy period has a finite mean, and formulas hold.

        If symbols leave the rule's limit open, the condition is sufficient but not necessary.

        >>> from busysym.symbols import lamda, mu
        >>> Balking(lamda, mu, lambda q: q / (2 * q + 1)).stability
        lamda < 2*mu
        """
        found = self._profile
        stable = self._joining_load_is(sp.Lt, found.high)
        if found.provided is not sp.true:
            return (found.provided & stable) | self._process.load_is(sp.Lt)
        overloaded = self._joining_load_is(sp.Gt, found.low)
        if stable is sp.false and overloaded is sp.false and not self._is_flat:
            raise NotComputableError(self._undecided())
        return stable

    def _undecided(self) -> str:
        low, high = (inputs.describe(x) for x in self._profile[:2])
        if low == high:
            return (
                f"the load times the limit of joining in {self!r} is exactly 1, where some "
                "moments may be finite and others not; only pmf, pgf and lst are known there"
            )
        return (
            f"whether {self!r} is stable cannot be told: at high levels joining is known only to "
            f"lie from {low} to {high}; give it as a sympy.Lambda that has a limit"
        )

    @cached_property
    def _profile(self) -> Profile:
        start = int(self.initial) if self.initial.is_Integer else 1
        return profile(self.joining, start, max(limit("capacity"), start))

    @cached_property
    def _is_flat(self) -> bool:
        """Whether the rule nears its limit so fast that at the critical load it acts as M/M/1.

        By the tests of Raabe and Gauss, the busy period then ends but has no finite mean.
        """
        low, high, _, formula, *_ = self._profile
        if low != high or formula is None:
            return low == high
        if formula.free_symbols:
            return False
        x = sp.Dummy("x", positive=True)
        drift = abs(sp.limit(x * (1 - formula(x) / high), x, sp.oo))
        return (drift <= 1 if formula(x).is_rational_function(x) else drift < 1) is sp.true

    def _joining_load_is(self, relation: Any, chance: sp.Expr) -> sp.Basic:
        top, bottom = tidy(self._load * chance).as_numer_denom()
        if (decided := relation(sign(tidy(top / bottom - 1)), 0)) in (sp.true, sp.false):
            return decided
        return relation(top, bottom) if bottom.is_positive else relation(top / bottom, 1)

    def _offered_load(self) -> sp.Expr:
        return self.arrival_rate / self.service_rate

    def _form(self, order: int = 0) -> Form:
        return Form(positive=(1 - self._load * self._profile.high,))

    def _prob_finite(self) -> sp.Expr:
        certain, high = self.stability, self._profile.high
        if certain is not sp.true and self._profile.provided is sp.true and self._is_flat:
            certain = self._joining_load_is(sp.Le, high)
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (self._prob_overloaded_ends(), True))

    def _prob_overloaded_ends(self) -> sp.Expr:
        """The gambler's ruin: with γ_j = 1/(ρ_1 ... ρ_j), the share of Σ γ_j that has j >= r.

        Below a level at which nobody joins there is no escape, so levels count from there.
        """
        if self._markov is not None:
            return self._markov._prob_overloaded_ends()
        rule, start, settled = self.joining, self._present, self._profile.settled
        chances = reachable(rule, start, settled or start)
        floor = max((i for i, chance in enumerate(chances, 1) if chance == 0), default=0)
        weights = [sp.S.One]
        for chance in chances[floor:]:
            weights.append(weights[-1] / (self._load * chance))
        escape = sp.Add(*weights[: start - floor])
        if settled is not None:
            form = Form(positive=(self._load * chances[-1] - 1, self._load - 1))
            rest = weights[-1] / (1 - 1 / (self._load * chances[-1]))
            return tidy(1 - escape / (sp.Add(*weights[:-1]) + rest), form)
        (q,) = rule.variables
        inverse = sp.Lambda(q, 1 / rule(q + floor))
        return 1 - tidy(escape) / LevelSum(inverse, 1 / self._load, 1, 1, 0)

    @cached_property
    def _markov(self) -> MM1 | None:
        """The same queue as an M/M/1, if the chance of joining is a constant other than 0."""
        chance = self.joining.expr
        if chance == 0 or chance.has(*self.joining.variables):
            return None
        return MM1(self.arrival_rate * chance, self.service_rate, self.initial)

    @property
    def _present(self) -> int:
        if not self.initial.is_Integer:
            raise NotComputableError(
                f"initial is {self.initial}, and only a constant rule gives a formula in it; "
                "give a whole number"
            )
        return int(self.initial)

    @cached_property
    def _ratios(self) -> list[sp.Expr] | None:
        """The load times each chance, up to where it stays constant, if closed forms are had."""
        if (settled := self._profile.settled) is None:
            return None
        chances = reachable(self.joining, self._present, settled)
        bits = sum(x.q.bit_length() for x in chances if x.is_Rational)
        return None if bits > _BITS_WRITTEN_OUT else [self._load * x for x in chances]
