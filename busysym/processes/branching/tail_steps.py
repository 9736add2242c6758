"""The derivation of a tail's asymptote, and its check against the tail in floats."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Meanings,
    Sentence,
    Step,
    claim,
    define,
    equation,
    expectation,
    same,
)
from busysym.distributions.count import CountLaw
from busysym.distributions.crossover import in_floats
from busysym.distributions.late import number
from busysym.errors import AccuracyError, LimitError
from busysym.numeric import ball_function, evaluate, working_precision
from busysym.numeric.functions.base import DerivativeAt
from busysym.numeric.functions.rising_root import RisingRoot
from busysym.processes import samples
from busysym.processes.branching.moment_steps import children, founders
from busysym.processes.branching.tails import StartPole, Tail
from busysym.processes.branching.walks import W
from busysym.processes.chain import free_symbol
from busysym.processes.notation import letters, tail_label

_BY_FLOATS = "Comparing it with the tail in floats far out, and extrapolating the ratio"
_DIGITS = 15  # to which a step with an implicit point is checked
_BITS = 256  # of which a derivative at an implicit root keeps over a third
_FLOAT_ERROR = 0.05  # in the log of a far tail, past which it can confirm nothing
_KAPPA, _START, _RESULT = sp.Function("kappa"), sp.Function("F"), sp.Function("f")


class _Argument(NamedTuple):
    """The steps before the formula, the formula in their letters, its reason, and its value."""

    steps: list[Step]
    formula: sp.Expr
    reason: str
    value: sp.Expr
    condition: sp.Basic = sp.true
    by: Holds = Holds()


def derive(tail: Tail, law: Any, t: sp.Expr) -> Derivation:
    """The steps to the asymptote. Where symbols leave several cases, they lead to the first."""
    writer, label = _Writer(tail, law, t), tail_label(law.name, t)
    found = getattr(writer, tail.regime)()
    meaning = Sentence(" So {ratio} tends to 1.", ratio=label / _RESULT(t))
    steps = [
        *found.steps,
        define(_RESULT(t), found.formula, found.reason + meaning),
        claim(_RESULT(t), found.value, "Put in the values.", found.by),
    ]
    title = Sentence("The asymptote of {tail} in {queue}", tail=label, queue=law.queue)
    conditions = [found.condition] * (found.condition is not sp.true)
    if tail.regime == "heavy" or (tail.regime == "critical" and tail.index() != sp.S.Half):
        # The ratio settles too slowly for floats to confirm it, so only the steps are checked.
        return Derivation(title, steps, found.value, conditions, letters=letters(law.name))
    x = t if t.is_Symbol else sp.Dummy("t", positive=True)  # Then only the result is used.
    checker = partial(matches_far_out, law.exact, found.condition, sp.Lambda(x, found.value))
    checked_by = _BY_FLOATS + samples.stand_ins(law)
    return Derivation(title, steps, found.value, conditions, checker, checked_by, letters(law.name))


class _Writer:
    def __init__(self, tail: Tail, law: Any, t: sp.Expr) -> None:
        self.tail, self.walk, self.law, self.t = tail, tail.walk, law, t
        self.w = self.letter("w")
        family = getattr(self.walk, "family", None)
        self.words = self.walk.words if family is None else (founders(family), children(family))

    def letter(self, name: str) -> sp.Symbol:
        return free_symbol(name, self.t, *self.law._symbols())

    def derivative(self, f: Any, order: int, point: sp.Expr) -> sp.Expr:
        return sp.Subs(sp.Derivative(f(self.w), (self.w, order)), self.w, point)

    def endless(self) -> _Argument:
        p, mass = self.letter("p"), self.law._mass()
        reason = Sentence("The period ends with a probability {p} that is below 1.", p=p)
        steps = [claim(p, mass, reason, Equals(mass))]
        return _Argument(steps, 1 - p, "The tail holds the periods that never end.", 1 - mass)

    def critical(self) -> _Argument:
        tail, walk, t, m = self.tail, self.walk, self.t, self.letter("m")
        reason = Sentence("Let {m} be the mean of {start}.", m=m, start=self.words[0])
        steps, value = [define(m, tidy(walk.mean_start), reason)], tail.critical(t)
        value, condition = value.args[0] if isinstance(value, sp.Piecewise) else (value, sp.true)
        if tail.index() == sp.S.Half:
            v = self.letter("v")
            reason = Sentence("Let {v} be the variance of {what}.", v=v, what=self.words[1])
            steps.append(define(v, tidy(walk.variance, walk.form), reason))
            formula, limit = m * sp.sqrt(2 / (sp.pi * v * t)), "a Brownian motion"
        else:
            c, a, x = map(self.letter, ("c", "alpha", "x"))
            reason = Sentence(
                "The probability that {what} is over {x} falls as {tail}.",
                what=self.words[1],
                x=x,
                tail=c * x**-a,
            )
            steps.append(define([c, a], list(tail.jumps), reason))
            formula = m * (-c * sp.gamma(1 - a) * t) ** (-1 / a) / sp.gamma(1 - 1 / a)
            limit = "a stable process"
        reason = Sentence(
            "The period is the time that a random walk takes to fall to 0, from the mean height "
            "{m}. At load 1 it has no drift, so the tail is that for {limit}, by Karamata’s "
            "Tauberian theorem.",
            m=m,
            limit=limit,
        )
        return _Argument(steps, formula, reason, value, condition)

    def heavy(self) -> _Argument:
        tail, walk, x, rho = self.tail, self.walk, self.letter("x"), self.letter("rho")
        reason = Sentence("Let {rho} be the mean of {what}.", rho=rho, what=self.words[1])
        steps, formula = [define(rho, tidy(1 - walk.slack), reason)], sp.S.Zero
        for i, ((law, unit), copies) in enumerate(tail.large.items(), 1):
            end = f"_{i}" * (len(tail.large) > 1)
            g, c, u = sp.Function(f"G{end}"), self.letter(f"c{end}"), self.letter(f"u{end}")
            reason = Sentence(
                "A period holds on average {c} values that are {law}, with the tail {g} far out. "
                "Each unit of such a value adds {u} on average to {what}.",
                what="the number still to come" if walk.is_count else "the work",
                c=c,
                law=law,
                g=g(x),
                u=u,
            )
            steps.append(define([g(x), c, u], [law._tail_asymptotic(x), copies, unit], reason))
            formula += c * g((1 - rho) * self.t / u)
        reason = Sentence(
            "A long period comes from one large value, after which that falls at the speed "
            "{speed} (de Meyer and Teugels, 1980; Jelenković and Momčilović, 2004).",
            speed=1 - rho,
        )
        value = tail.heavy(self.t)
        value, condition = value.args[0] if isinstance(value, sp.Piecewise) else (value, sp.true)
        return _Argument(steps, formula, reason, value, condition)

    def light(self) -> _Argument:
        tail, w = self.tail, self.w
        tail.light(self.t)  # It refuses a case that has no formula.
        x, size = self.letter("x"), next(iter(letters(self.law.name)))
        reason = Sentence(
            "Let {kappa} be the cumulant function of {what}, and {F} the moment generating "
            "function of {start}. By the branching equation, {mgf} is {F} at the root of {root}.",
            kappa=_KAPPA(w),
            what=self.words[1],
            F=_START(w),
            start=self.words[0],
            mgf=expectation(sp.exp(x * (size - self.walk.shift), evaluate=False)),
            root=sp.Eq(x, w - _KAPPA(w), evaluate=False),
        )
        given = [f.subs(W, w) for f in (self.walk.cumulant, self.walk.start)]
        first = define([_KAPPA(w), _START(w)], given, reason)
        is_branch = tail.branch_condition is not sp.false
        found = self._branch_point() if is_branch else self._pole(tail.poles[0])
        return found._replace(steps=[first, *found.steps])

    def _with(self, letter: sp.Symbol, point: sp.Expr, condition: sp.Basic) -> Holds:
        """The verifier of steps that use `letter`. An implicit point goes in as a number."""
        if not point.has(RisingRoot):
            return Holds()
        return Holds(partial(_numbers, self.law.exact, condition, letter, point), digits=_DIGITS)

    def _decay(self, point: sp.Symbol, value: sp.Expr) -> tuple[sp.Symbol, list[Step]]:
        delta = self.letter("delta")
        reason = Sentence(
            "There {x} is {delta}, the rate at which the tail falls.",
            x=self.letter("x"),
            delta=delta,
        )
        steps = [define(delta, point - _KAPPA(point), reason)]
        if not value.has(RisingRoot):
            steps.append(claim(delta, self.tail.decay(value), "Work it out."))
        return delta, steps

    def _double_root(self, xi: sp.Symbol, point: sp.Expr, by: Holds) -> list[Step]:
        """The equation of the branch point, and its solution if that is explicit."""
        reason = Sentence(
            "The root has a branch point where it is double, at {xi}.", xi=equation(self.w, xi)
        )
        slope = self.derivative(_KAPPA, 1, xi)
        if point.has(RisingRoot):
            return [replace(define(xi, point, reason), shown=claim(slope, sp.S.One, reason, by))]
        solved = Holds({xi: point})
        return [
            claim(slope, sp.S.One, reason, solved),
            claim(xi, sp.expand_mul(point), "Solve.", partial(_solves, slope)),
        ]

    def _branch_point(self) -> _Argument:
        tail, walk, t, xi = self.tail, self.walk, self.t, self.letter("xi")
        point, condition = tail.branch_point, tail.branch_condition
        by = self._with(xi, point, condition)
        delta, decay = self._decay(xi, point)
        start, beyond = tail.start_and_sum(delta, t)
        steps = [
            *self._double_root(xi, point, by),
            *decay,
        ]
        f, bend = _START, self.derivative(_KAPPA, 2, xi)
        if start.has(delta):
            f = sp.Function("H")
            reason = Sentence(
                "The values lie on a lattice whose place depends on the start. Let {H} be {F} with "
                "each start weighted by the sum of the exponential over its lattice beyond {t}.",
                H=f(self.w),
                F=_START(self.w),
                t=t,
            )
            steps.append(define(f(self.w), start.subs(W, self.w), reason))
        if not point.has(RisingRoot):
            steps.append(claim(bend, tail.at(walk.cumulant, point, 2), "Differentiate twice."))
        formula = self.derivative(f, 1, xi) * beyond / sp.sqrt(2 * sp.pi * bend)
        source = "Otter, 1949" if walk.is_count else "Cox and Smith, 1961"
        reason = Sentence(
            "Near the branch point the transform goes as a square root, so that the probabilities "
            "fall as {fall} ({source}). Take their {total} beyond {t}.",
            fall=sp.exp(-delta * t) / t ** sp.Rational(3, 2),
            source=source,
            total="integral" if walk.span == 0 else "sum",
            t=t,
        )
        formula /= t ** sp.Rational(3, 2)
        return _Argument(steps, formula, reason, tail.from_branch_point(t), condition, by)

    def _pole(self, pole: StartPole) -> _Argument:
        tail, t, w = self.tail, self.t, self.w
        p, c, m = map(self.letter, ("p", "c", "m"))
        numbers = self._with(p, pole.point, pole.condition)
        delta, decay = self._decay(p, pole.point)
        reason = Sentence(
            "The function {F} diverges before the root has a branch point, as {pole}.",
            F=_START(w),
            pole=c * sp.gamma(m) / (p - w) ** m,
        )
        by = Equals(_near_pole, self.walk.start, pole.point, pole.order, digits=12)
        steps = [
            define([p, m], [pole.point, pole.order], reason),
            claim(c, pole.size, Sentence("Take the limit at {p}.", p=p), by),
            *decay,
        ]
        speed = 1 - self.derivative(_KAPPA, 1, p)
        formula = c * speed**m * t ** (m - 1) * tail.pole_sum(pole, delta, t)
        reason = Sentence(
            "The transform has a pole of the same order, which gives a tail like a gamma law’s."
        )
        return _Argument(steps, formula, reason, tail.from_pole(pole, t), pole.condition, numbers)


def _solves(slope: sp.Expr, stated: sp.Eq, earlier: Meanings) -> bool:
    """Whether the `slope` is 1 at the point that is stated."""
    return same((earlier.without(slope) | {stated.lhs: stated.rhs}).value(slope), sp.S.One)


def _near_pole(start: sp.Expr, point: sp.Expr, order: sp.Expr) -> sp.Expr:
    """The limit of F(w) (point - w)^order/Γ(order)."""
    gap = sp.Dummy("gap", positive=True)
    scaled = start.subs(W, point - gap) * gap**order / sp.gamma(order)
    return DerivativeAt(sp.Lambda(gap, scaled), 0, 0)


def _sample(law: Any, condition: sp.Basic) -> samples.Sample:
    def accept(copy: Any, point: samples.Point) -> bool:
        holds = law.queue.stability if law.queue.stability is not sp.false else sp.true
        return (condition & holds).subs(point) is sp.true

    return samples.sample(law, accept=accept)


def _numbers(law: Any, condition: sp.Basic, letter: sp.Symbol, point: sp.Expr) -> dict[Any, Any]:
    found = _sample(law, condition)
    # A count has exp(w) for its variable. A long fraction in an exponent would be slow.
    into, back = (sp.exp, sp.log) if law._tail.walk.is_count else (sp.Id, sp.Id)
    return found.values | {letter: back(sp.Rational(evaluate(into(found.of(point)), 2 * _DIGITS)))}


def _far_logs(law: Any, first: sp.Expr, step: sp.Expr | None) -> tuple[list[sp.Expr], Any, float]:
    """Three doubling points from `first` or somewhat nearer, the log of the tail, and its error."""
    import numpy as np

    # Between two points of the lattice, where rounding a time cannot cross one.
    shift = step / 2 if step and not isinstance(law, CountLaw) else 0
    for x in (first, step * sp.ceiling(first / step / 4) if step else sp.ceiling(first / 4)):
        times = [k * x + shift for k in (1, 2, 4)]
        with np.errstate(all="ignore"), suppress(LimitError):
            logs, errors = in_floats(law).log_sf(np.array([*map(number, times)]))
            if (errors < _FLOAT_ERROR).all():
                return times, logs, errors.max()
    raise AccuracyError(
        f"the tail of {law!r} is not known in floats far enough out to check its asymptote"
    )


def matches_far_out(law: Any, condition: sp.Basic, formula: sp.Lambda) -> bool:
    """Whether the log of sf/`formula` goes to 0, by Richardson's extrapolation in 1/t."""
    found = _sample(law, condition)
    tail, (t,) = found.model._tail, formula.variables
    f = found.of(formula.expr)
    if tail.regime == "light":
        # The tail is about exp(-60) here, and two doublings end before it underflows.
        near, power = 60 / number(tail.abscissa), 1.0
    elif tail.regime == "critical":
        near, power = (50 * number(f.subs(t, 1))) ** 2 + 1000 * number(tail.walk.mean_start), 0.5
    else:
        near, power = 10**6 * found.model._numeric().scale, 1
    step = tail.walk.span if tail.regime == "light" and tail.walk.span != 0 else None
    return is_asymptote(found.model, sp.Lambda(t, f), near, step, power)


def is_asymptote(
    law: Any, formula: sp.Lambda, near: float, step: sp.Expr | None, power: float
) -> bool:
    """The same for a law in numbers, from `near` on, where the error falls as t^-`power`."""
    (t,), f = formula.args
    first = sp.Integer(math.ceil(near)) if near > 100 else sp.Rational(f"{near:.3g}")
    first = first if step is None else step * math.ceil(near / number(step))
    times, logs, error = _far_logs(law, first, step)
    with working_precision(_BITS):
        # A power such as (8/9)^n is not worked out exactly.
        exact = ball_function([t], f)
        wanted = [float(exact(ball_function([], x)()).real.log()) for x in times]
    gaps = [a - b for a, b in zip(logs, wanted, strict=True)]
    rough, fine = (b + (b - a) / (2**power - 1) for a, b in pairwise(gaps))
    return bool(abs(fine) < min(1e-3 + 2 * abs(fine - rough) + 3 * error, 0.05))
