"""The far tail of a busy period's duration or count, from its walk.

A light tail comes from the first singularity of E[exp(xX)] = F(w), where x = w - κ(w). That is the
branch point ξ, at which κ'(ξ) = 1 (Cox and Smith, 1961; Otter, 1949), unless F has a pole before
it. A heavy tail comes from one long time or large count, and the ordinary work that follows it
(de Meyer and Teugels, 1980; Jelenković and Momčilović, 2004).
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from busysym.algebra.form import PLAIN
from busysym.algebra.ring import square_root, tidy
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import less, refusal
from busysym.processes.branching.lattice_sums import lattice_sum, over_the_lead
from busysym.processes.branching.saddles import at_point, gathered, is_short, reaching, worked_out
from busysym.processes.branching.walks import FallingWalk, Source, W

_SWINGS = "it swings with the period of a lattice that the start is not on"


class StartPole(NamedTuple):
    """A singularity of F at `point`, where F(w) ~ `size` Γ(order)/(point - w)^order."""

    source: Source
    point: sp.Expr
    order: sp.Expr
    size: sp.Expr
    condition: sp.Basic  # under which it comes first


class TailCase(NamedTuple):
    """Under `condition` the tail is about `formula`, which falls at the rate `decay`."""

    formula: sp.Expr
    condition: sp.Basic
    decay: sp.Expr


class Tail:
    """The tail of `law`, which is the time that `walk` takes to fall."""

    def __init__(self, walk: FallingWalk, law: Law) -> None:
        self.walk, self.law = walk, law

    def refusal(self, why: str) -> NotComputableError:
        return refusal(self.law, why)

    @cached_property
    def regime(self) -> str:
        """ "endless", "critical", "heavy" or "light". With symbols the queue is taken as stable."""
        slack = self.walk.slack
        sources = [*self.walk.arriving, *self.walk.starting]
        side = slack if slack is -sp.oo else sign(slack)
        if side.is_extended_negative or any((x.law._mass() - 1).is_negative for x in sources):
            return "endless"
        if side == 0:
            return "endless" if self.law._mass() == 0 else "critical"
        try:
            return "heavy" if any(x.law._abscissa() == 0 for x in sources) else "light"
        except NotComputableError as error:
            raise NotComputableError(
                f"the tail of {self.law!r} depends on whether the tails of its model are light or "
                f"heavy, and {str(error).partition(';')[0]}; use a named family such as Gamma"
            ) from None

    def asymptote(self, t: sp.Expr) -> sp.Expr:
        if self.regime == "endless":
            return 1 - self.law._mass()
        return {"critical": self.critical, "heavy": self.heavy, "light": self.light}[self.regime](t)

    # Load 1

    def critical(self, t: sp.Expr) -> sp.Expr:
        """E[W] times the tail of the first passage of a Brownian motion, or of a stable process."""
        walk = self.walk
        if sp.And(*(x.law._has_moment(1) for x in walk.starting)) is sp.false:
            raise self.refusal("the load is 1 and the start has no finite mean")
        finite = sp.And(*(x.law._has_moment(2) for x in walk.arriving))
        if finite is sp.false:
            size, index = self.jumps
            scale = -size * sp.gamma(1 - index) * t
            return walk.mean_start * scale ** (-1 / index) / sp.gamma(1 - 1 / index)
        if (variance := tidy(walk.variance, walk.form)) == 0:
            raise self.refusal("nothing is random")
        scale = square_root(tidy(2 / variance, walk.form), walk.form)
        return sp.Piecewise((tidy(walk.mean_start * scale) / sp.sqrt(sp.pi * t), finite))

    @cached_property
    def jumps(self) -> tuple[sp.Expr, sp.Expr]:
        """c and α, if what arrives in one unit has the tail c x^(-α) with 1 < α < 2."""
        x = sp.Dummy("x", positive=True)
        found: dict[sp.Expr, sp.Expr] = {}
        for source in (x for x in self.walk.arriving if x.law._has_moment(2) is sp.false):
            if (power := _as_power(source.law._tail_asymptotic(x), x)) is None:
                raise self.refusal(
                    f"the load is 1 and the tail of {source.law!r} is no plain power"
                )
            size, index = source.copies * power[0] * source.unit ** -power[1], -power[1]
            found[index] = found.get(index, 0) + size
        if (index := sp.Min(*found)) not in found or not (2 - index).is_positive:
            raise self.refusal("the load is 1 and the variance is only just infinite")
        return found[index], index

    # Heavy tails

    @cached_property
    def large(self) -> dict[tuple[Law, sp.Expr], sp.Expr]:
        """How many of each heavy-tailed law, with its unit, a period holds on average."""
        walk = self.walk
        found: dict[tuple[Law, sp.Expr], sp.Expr] = {}
        for sources, length in ((walk.starting, 1), (walk.arriving, walk.mean_start / walk.slack)):
            for x in (x for x in sources if x.law._abscissa() == 0):
                key = x.law, tidy(x.unit, walk.form)
                found[key] = found.get(key, 0) + length * x.copies
        has_power = any(law._tail_index().is_finite for law, _ in found)
        kept = {}
        for (law, unit), copies in found.items():
            if law._is_insensitive() is not sp.false:
                kept[law, unit] = tidy(copies, walk.form)
            elif not has_power:
                raise self.refusal(
                    f"{law!r} is heavy-tailed, but so mildly that ordinary fluctuations matter, as "
                    "for a Weibull shape from 1/2 to 1"
                )
        return {key: copies for key, copies in kept.items() if copies != 0}

    def heavy(self, t: sp.Expr) -> sp.Expr:
        walk = self.walk
        terms = (
            copies * law._tail_asymptotic(tidy(walk.slack / unit, walk.form) * t)
            for (law, unit), copies in self.large.items()
        )
        holds = sp.And(*(law._is_insensitive() for law, _ in self.large))
        return sp.Piecewise((sp.Add(*terms), holds))

    # Light tails

    @cached_property
    def _edge(self) -> sp.Expr:
        """The w up to which κ is finite."""
        edge = sp.oo
        for source in self.walk.arriving:
            edge = _least(edge, _limit(source, edge))
        return edge

    @cached_property
    def branch_point(self) -> sp.Expr:
        """ξ, or the end of the range of κ if κ' does not reach 1."""
        if not self.walk.can_rise:
            raise self.refusal("no individual or job can give rise to more than itself")
        return reaching(self.walk.cumulant.diff(W), W, sp.S.One, -sp.oo, self._edge)

    @cached_property
    def _rivals(self) -> list[Source]:
        """The sources of the start that may make F diverge while κ is finite."""
        own = {(x.law, x.argument) for x in self.walk.arriving}
        rivals = (x for x in self.walk.starting if (x.law, x.argument) not in own)
        return [x for x in rivals if x.law._abscissa() is not sp.oo]

    def _is_finite(self, sources: list[Source], point: sp.Expr) -> sp.Basic:
        return sp.And(*(_less(x.argument.subs(W, point), x.law._abscissa()) for x in sources))

    @cached_property
    def branch_condition(self) -> sp.Basic:
        """The condition for ξ to exist and to be the first singularity."""
        is_steep = all(_diverges_at_its_end(x.law) for x in self.walk.arriving)
        exists = sp.true if is_steep else _less(self.branch_point, self._edge)
        return exists & self._is_finite(self._rivals, self.branch_point)

    @cached_property
    def poles(self) -> list[StartPole]:
        found = []
        for source in self._rivals:
            first = _less(source.law._abscissa(), source.argument.subs(W, self.branch_point))
            if first is not sp.false:
                point = _limit(source, self.branch_point)
                first &= self._is_finite([x for x in self._rivals if x is not source], point)
            # With symbols, a case that has no formula is left out of the Piecewise.
            with suppress(*[NotComputableError] * (first is not sp.true)):
                found += [] if first is sp.false else [self._pole(source, point, first)]
        return found

    def _pole(self, source: Source, point: sp.Expr, condition: sp.Basic) -> StartPole:
        law, x = (
            source.law,
            sp.Dummy("x", positive=True, integer=isinstance(source.law, CountLaw) or None),
        )
        power = _as_power(law._tail_asymptotic(x), x)
        if power is None or not (power[1] + 1).is_positive:
            raise self.refusal(f"{law!r} decides it, and has no tail like that of a gamma law")
        rate, order = law._abscissa(), power[1] + 1
        size = power[0] * (sp.exp(rate) - 1 if isinstance(law, CountLaw) else rate)
        size *= (source.weight / source.argument.diff(W) ** order).subs(W, point)
        return StartPole(source, point, order, tidy(size, self.walk.form), condition)

    def at(self, f: sp.Expr, point: sp.Expr, order: int = 0) -> sp.Expr:
        """A function of `W`, or a derivative of it, at a point."""
        return at_point(f, W, point, order, self.walk.form)

    def decay(self, point: sp.Expr) -> sp.Expr:
        """w - κ(w)."""
        if self.walk.is_count:
            return -sp.log(self.at(sp.exp(self.walk.cumulant) / sp.exp(W), point))
        return self.at(W - self.walk.cumulant, point)

    def light(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise(*((case.formula, case.condition) for case in self.cases(t)))

    def cases(self, t: sp.Expr) -> list[TailCase]:
        """The asymptote for each singularity that may come first."""
        if self.regime != "light":
            return [TailCase(self.asymptote(t), sp.true, sp.S.Zero)]
        cases = [
            TailCase(self.from_pole(x, t), x.condition, self.decay(x.point)) for x in self.poles
        ]
        if self.branch_condition is not sp.false:
            decay = self.decay(self.branch_point)
            cases.insert(0, TailCase(self.from_branch_point(t), self.branch_condition, decay))
        if not cases:
            if self._is_finite(self._rivals, self.branch_point) is sp.false:
                raise self.refusal("two singularities of its transform coincide")
            raise self.refusal("the moment generating function of what arrives ends too soon")
        return cases

    def from_branch_point(self, t: sp.Expr) -> sp.Expr:
        walk, point = self.walk, self.branch_point
        start, beyond = self.start_and_sum(self.decay(point), t)
        slope = start.diff(W).subs(W, point) if start.has(t) else self.at(start, point, 1)
        spread = self._root(2 * self.at(walk.cumulant, point, 2))
        slope = sp.re(slope, evaluate=False) if slope.has(sp.I) else slope
        return gathered(slope / spread * beyond / (sp.sqrt(sp.pi) * t ** sp.Rational(3, 2)))

    def _root(self, x: sp.Expr) -> sp.Expr:
        return square_root(x, self.walk.form) if is_short(x) else sp.sqrt(x)

    def start_and_sum(self, decay: sp.Expr, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """F, and the integral or the sum of exp(-decay u) over the u past t.

        If the start has several places on the lattice, each has its own sum, which goes into F.
        """
        walk = self.walk
        if walk.span == 0:
            return walk.start, sp.exp(-decay * t) / decay
        if (parts := walk.by_offset()) is None:
            if (averaged := over_the_lead(walk, decay, t)) is None:
                raise self.refusal(_SWINGS)
            return averaged, sp.S.One
        terms = [(part, lattice_sum(walk, decay, t, walk.span, x)) for x, part in parts.items()]
        return terms[0] if len(terms) == 1 else (sp.Add(*(a * b for a, b in terms)), sp.S.One)

    def pole_sum(self, pole: StartPole, decay: sp.Expr, t: sp.Expr) -> sp.Expr:
        """As in `start_and_sum`. The pole recurs along the lattice if its argument does."""
        walk = self.walk
        if not walk.is_count and (walk.span == 0 or pole.source.argument == W):
            return sp.exp(-decay * t) / decay
        if walk.is_count and (walk.span == 1 or pole.source.argument == W):
            return lattice_sum(walk, decay, t, sp.S.One, sp.S.Zero)
        if (parts := walk.by_offset()) is None or len(parts) > 1:
            raise self.refusal(_SWINGS)
        return lattice_sum(walk, decay, t, walk.span, *parts)

    def from_pole(self, pole: StartPole, t: sp.Expr) -> sp.Expr:
        speed = self.at(W - self.walk.cumulant, pole.point, 1)
        beyond = self.pole_sum(pole, self.decay(pole.point), t)
        return tidy(pole.size * speed**pole.order, self.walk.form) * t ** (pole.order - 1) * beyond

    # The moment generating function

    @cached_property
    def abscissa(self) -> sp.Expr:
        if self.regime != "light":
            return sp.S.Zero
        point = self.branch_point
        for source in self._rivals:
            if self._is_finite([source], point) is not sp.true:
                point = _least(point, _limit(source, point))
        return self.decay(point)

    def has_mgf(self, x: sp.Expr) -> sp.Basic:
        """It is finite at a branch point, and at the edge of a start that is finite at its own."""
        if self.regime != "light":
            return x <= 0
        closed = sp.And(
            *(
                self._is_finite([rival], self.branch_point) | law._has_mgf(law._abscissa())
                for rival, law in ((x, x.law) for x in self._rivals)
            )
        )
        below, within = _less(x, self.abscissa), ~_less(self.abscissa, x)
        return within if closed is sp.true else below | (within & closed)

    def index(self) -> sp.Expr:
        """The α of a tail that falls as x^(-α), or `oo`."""
        if self.regime == "critical":
            has_variance = sp.And(*(x.law._has_moment(2) for x in self.walk.arriving))
            return 1 / self.jumps[1] if has_variance is sp.false else sp.S.Half
        if self.regime == "endless":
            return sp.S.Zero
        return sp.Min(*(x.law._tail_index() for x in [*self.walk.arriving, *self.walk.starting]))


def _diverges_at_its_end(law: Law) -> bool:
    if (end := law._abscissa()) is sp.oo:
        return True
    try:
        finite = law._has_mgf(end)
    except AccuracyError:  # It knows its end only as a number.
        return False
    return finite is sp.false or (isinstance(finite, sp.Lt) and finite.lhs == finite.rhs)


def _limit(source: Source, high: sp.Expr) -> sp.Expr:
    """The w at which the law of `source` is transformed at its abscissa, or `high` before that."""
    if (end := source.law._abscissa()) is sp.oo:
        return end
    return reaching(source.argument, W, end, sp.S.Zero, high)


def _less(a: sp.Expr, b: sp.Expr) -> sp.Basic:
    """The condition a < b. If it is open, it has no logarithms that can be avoided."""
    if (is_less := less(a, b)) in (sp.true, sp.false):
        return is_less
    if (a - b).has(sp.log) and not (ratio := sp.exp(a - b)).has(sp.log):
        a, b = ratio, sp.S.One
    a, b = (worked_out(x, PLAIN) if is_short(x) else x for x in (a, b))
    return sp.Lt(a, b, evaluate=False)


def _least(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    first = _less(a, b)
    return a if first is sp.true else b if first is sp.false else sp.Min(a, b)


def _as_power(f: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """c and p, if f ~ c x^p times an exponential."""
    size, power = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(sp.factor_terms(f)):
        base, exponent = factor.as_base_exp()
        if not base.has(x) and not exponent.diff(x).has(x) and not exponent.has(sp.floor):
            size *= factor.subs(x, 0)
        elif base.is_polynomial(x) and not exponent.has(x):
            size *= sp.LC(base, x) ** exponent
            power += sp.degree(base, x) * exponent
        else:
            return None
    return size, power
