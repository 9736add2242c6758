"""The far tails of G/M/1, from the first singularity of each transform.

With θ as in `passage.py`, the tails of the usual period have the transforms

    duration: 1/θ,    served: 1/(1 - ω),    cycle: (1 - A(s))/(s (1 - ω)).

At z = 1, s = θ - μ + μA(θ), so θ has a square-root branch point where μA'(θ) = -1. In a stable
queue that θ is positive, so the duration and the count have light tails whatever the gaps are.
Only the idle time and the cycle take the tail of a gap.
"""

from __future__ import annotations

import math
import warnings
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.ring import square_root, tidy
from busysym.display import Sentence, equation
from busysym.distributions.late import number
from busysym.distributions.law import moment
from busysym.errors import AccuracyWarning
from busysym.numeric.agreement import sign
from busysym.numeric.functions.base import NumericFunction
from busysym.processes.asymptotes import Asymptote, less, refusal
from busysym.processes.branching.saddles import tangent_point, turning_point
from busysym.processes.renewal import idle, passage
from busysym.processes.renewal.stream import Stream

_A, _X = sp.Function("A"), sp.Dummy("x", positive=True)
_ZERO, _ONE, _THREE_HALVES = sp.S.Zero, sp.S.One, sp.Rational(3, 2)
_BY_FLOATS = "Comparing it with the tail in floats far out, and extrapolating the ratio"
# The tail is first read where it has fallen by exp(-40), and then after each of two doublings.
_FALL = 40


def _known(stream: Stream, point: sp.Expr) -> sp.Expr:
    """A, if it is more than a letter."""
    if (value := stream.gap._lst(point)).has(AppliedUndef):
        raise stream.gap._lacks("the branch point", "give a family, or use lst or pgf")
    return value


def _at(stream: Stream, point: sp.Expr, order: int = 0) -> sp.Expr:
    """That derivative of A."""
    value = stream.gap._lst(_X).diff(_X, order).subs(_X, point)
    return value if value.has(NumericFunction) else tidy(value, stream._form(1))


@lru_cache(maxsize=64)
def branch_point(stream: Stream) -> tuple[sp.Expr, sp.Expr]:
    """ζ with μA'(ζ) = -1, and δ = μ - ζ - μA(ζ), the rate at which the duration's tail falls."""
    zeta = turning_point(_known(stream, _X), _X, stream.rate)
    delta = stream.rate - zeta - stream.rate * _at(stream, zeta)
    return zeta, delta if delta.has(NumericFunction) else tidy(delta)


@lru_cache(maxsize=64)
def tangent(stream: Stream) -> tuple[sp.Expr, sp.Expr]:
    """τ, at which w/A(μ - μw) is greatest, and that greatest value: the radius of the count."""
    tau = tangent_point(sp.expand_power_exp(_known(stream, stream.rate * (1 - _X))), _X)
    radius = tau / _at(stream, stream.rate * (1 - tau))
    return tau, radius if radius.has(NumericFunction) else tidy(radius)


def abscissa(stream: Stream, name: str) -> sp.Expr:
    """Where the mgf of the duration or of the count ends. It is still finite there."""
    if stream.stability is sp.false:
        return _ZERO
    return sp.log(tangent(stream)[1]) if name == "served" else branch_point(stream)[1]


def cases(law: Any, t: sp.Expr) -> list[Asymptote]:
    """The asymptote under each condition that symbols leave open."""
    stream = law.process
    if law.name == "idle":
        return [_of_idle(Asymptote(law, t))]
    if sign(law._mass() - 1).is_negative or sign(stream.slack).is_negative:
        return [Asymptote(law, t).endless()]
    if stream.stability is sp.false:
        return [_critical(Asymptote(law, t))]
    if law.name != "cycle":
        return [(_of_served if law.name == "served" else _of_duration)(Asymptote(law, t))]
    own, delta = stream.gap._abscissa(), branch_point(stream)[1]
    if own == 0:
        return [_long_gap(Asymptote(law, t))]
    rivals = [(_of_cycle, less(delta, own)), (_long_gap, less(own, delta))]
    found = [rule(Asymptote(law, t, holds)) for rule, holds in rivals if holds is not sp.false]
    if not found:
        raise refusal(law, "a gap and the busy period have tails that fall at the same rate")
    return found


def _derivative(found: Asymptote, order: int, point: sp.Expr) -> sp.Expr:
    u = found.letter("u")
    return sp.Subs(sp.Derivative(_A(u), (u, order)), u, point)


def _start(found: Asymptote, s: sp.Expr, z: sp.Expr) -> sp.Expr:
    """β at the singularity. The rest of the transform is analytic there."""
    if (stream := found.law.process).is_simple:
        return _ONE
    marks, values = ((_X, _ONE), s) if z == 1 else ((_ZERO, _X), z)
    beta = passage.transform_weights(stream, *marks)[1].subs(_X, values.xreplace(found.values))
    point = equation(*((found.letter("s"), s) if z == 1 else (found.letter("z"), z)))

    def reason(letter: sp.Symbol) -> Sentence:
        words = "Let {it} be the factor by which the start enters that transform, at {point}."
        return Sentence(words, it=letter, point=point)

    return found.let("beta", found.tidied(beta), reason)


def _branch(found: Asymptote) -> tuple[sp.Symbol, sp.Symbol, sp.Expr]:
    """The letters ζ and δ, and the c for which θ's singular part stands for c exp(-δt)/t^(3/2)."""
    stream = found.law.process
    mu, (point, decay) = stream.rate, branch_point(stream)
    zeta = found.let(
        "zeta", point, "Where the root has a branch point, the argument of $A$ is {it}."
    )
    found.confirm(_derivative(found, 1, zeta), -1 / mu, "There the root is double.")
    meaning = mu - zeta - mu * _A(zeta)
    delta = found.let("delta", decay, "That point lies at the distance {it} left of 0.", meaning)
    bend = found.let(
        "kappa",
        _at(stream, point, 2),
        "Near it the root goes as a square root, whose size depends on {it}.",
        _derivative(found, 2, zeta),
    )
    found.second = partial(_matches_far_out, found.law.name), _BY_FLOATS
    return zeta, delta, 1 / sp.sqrt(2 * sp.pi * mu * bend)


def _of_duration(found: Asymptote) -> Asymptote:
    stream, t, span = found.law.process, found.t, found.law.process.gap._span()
    if span != 0 and stream.is_stationary:
        raise refusal(found.law, "the gaps lie on a lattice and the start is stationary")
    zeta, delta, size = _branch(found)
    size, shape = size * _start(found, -delta, _ONE), sp.exp(-delta * t) / t**_THREE_HALVES
    reason = "By Darboux’s method, the square root decides the tail."
    if span == 0:
        return found.conclude(size / zeta**2, shape, reason)
    # The sum over k of exp(2πikt/d)/(ζ + 2πik/d)².
    since, ratio = t - span * sp.floor(t / span), sp.exp(-zeta * span)
    ripple = sp.exp(-zeta * since) * (since + span * ratio / (1 - ratio))
    reason += " The gaps lie on a lattice, so the branch point repeats, which makes a ripple."
    return found.conclude(size * span / (1 - ratio), shape * ripple, reason)


def _of_cycle(found: Asymptote) -> Asymptote:
    stream, t, span = found.law.process, found.t, found.law.process.gap._span()
    zeta, delta, size = _branch(found)
    growth = found.tidied(stream.gap._mgf(found.values[delta]))
    m = found.let("m", growth, "The transform of a gap is still finite there, with the value {it}.")
    size *= stream.rate * (m - 1) / (zeta + delta) ** 2
    reason = "By Darboux’s method, the square root decides the probabilities. Take their {} beyond."
    if span == 0:
        shape = sp.exp(-delta * t) / t**_THREE_HALVES
        return found.conclude(size / delta, shape, reason.format("integral"))
    shape = sp.exp(-delta * span * sp.floor(t / span)) / t**_THREE_HALVES
    return found.conclude(size * span / (sp.exp(delta * span) - 1), shape, reason.format("sum"))


def _of_served(found: Asymptote) -> Asymptote:
    stream, n = found.law.process, found.t
    mu, (point, radius) = stream.rate, tangent(stream)
    tau = found.let("tau", point, "With no mark on time, the root has a branch point at {it}.")
    theta = mu * (1 - tau)
    found.confirm(_derivative(found, 1, theta), -_A(theta) / (mu * tau), "There it is double.")
    top = found.let("R", radius, "So the radius of convergence is {it}.", tau / _A(theta))
    inner = found.tidied(theta.xreplace(found.values))
    spread = found.let(
        "kappa",
        found.tidied(mu**2 * _at(stream, inner, 2) / _at(stream, inner)),
        "Near it the root goes as a square root, whose size depends on {it}.",
        mu**2 * _derivative(found, 2, theta) / _A(theta),
    )
    size = _start(found, _ZERO, top) / ((1 - tau) ** 2 * sp.sqrt(2 * sp.pi * spread))
    found.second = partial(_matches_far_out, "served"), _BY_FLOATS
    reason = "By Darboux’s method, the square root decides the tail."
    return found.conclude(size, top**-n / n**_THREE_HALVES, reason)


def _critical(found: Asymptote) -> Asymptote:
    law, stream = found.law, found.law.process
    if stream.gap._has_moment(2) is not sp.true:
        raise refusal(law, "the load is 1 and a gap is not known to have a finite variance")
    m = found.let("m", moment(stream.gap, 2), "Let {it} be the second moment of a gap.")
    beta = _ONE if stream.is_simple else passage.transform_weights(stream, _ZERO, _ONE)[1]
    if not stream.is_simple:
        reason = "Let {it} be the factor by which the start enters that transform, with no marks."
        beta = found.let("beta", beta, reason)
    scale = stream.rate if law.name == "served" else square_root(stream.rate)
    found.second = partial(_matches_far_out, law.name), _BY_FLOATS
    reason = "At load 1 the branch point needs no marks. Apply Karamata’s Tauberian theorem."
    return found.conclude(beta * scale * sp.sqrt(m / (2 * sp.pi)), 1 / sp.sqrt(found.t), reason)


def _gap_tail(found: Asymptote) -> tuple[sp.Symbol, sp.Symbol]:
    """Letters for the tail of a gap, and for the γ by which a shift x multiplies it by exp(-γx)."""
    gap = found.law.process.gap
    decay = gap._abscissa()
    if decay is sp.oo:
        raise refusal(found.law, "the tail of a gap falls faster than any exponential")
    if decay != 0 and gap._span() != 0:
        raise refusal(found.law, "the gaps decide it, and lie on a lattice")
    tail = found.let("G", gap._tail_asymptotic(found.t), "Far out, the tail of a gap is {it}.")
    return tail, found.let("gamma", decay, "It falls at the exponential rate {it}.")


def _long_gap(found: Asymptote) -> Asymptote:
    stream, (tail, gamma) = found.law.process, _gap_tail(found)
    decay = found.values[gamma]
    root = passage.root(stream, -decay, _ONE) if decay != 0 else stream.root.expr
    reason = "At that distance left of 0 the root is still analytic, and has the value {it}."
    omega = found.let("omega", root, reason)
    reason = "A long cycle comes from one long gap, weighted by the rest (Breiman’s lemma)."
    return found.conclude(1 / (1 - omega), tail, reason)


def _of_idle(found: Asymptote) -> Asymptote:
    stream, (tail, gamma) = found.law.process, _gap_tail(found)
    is_stable = stream.stability is not sp.false
    if not is_stable and found.values[gamma] == 0:
        raise refusal(found.law, "the queue is not stable and the gaps have a heavy tail")
    factor, root = idle.factor_and_root(stream, is_stable)
    sigma = found.let("sigma", root, "With no marks, the root is {it}.")
    reason = "The idle time is what is left of a gap after an exponential time, if anything is."
    return found.conclude(factor / (stream.rate * (1 - sigma) + gamma), tail, reason)


def _matches_far_out(name: str, queue: Any, formula: sp.Lambda) -> bool:
    """Whether the log of sf/`formula` goes to 0, by Richardson's extrapolation."""
    stream = queue._process
    if stream.stability is sp.true:
        near, power = _FALL / number(abscissa(stream, name)), 1.0
    else:
        near, power = (30 * number(formula(1))) ** 2 + 1000 * stream.present, 0.5
    # Times that lie alike in the lattice of the gaps, and whole counts.
    span = _ONE if name == "served" else stream.gap._span()
    step = span if span != 0 else sp.Rational(f"{near:.3g}")
    offset = _ZERO if name == "served" else span * sp.Rational(3, 7)
    times = [k * step * math.ceil(near / number(step)) + offset for k in (1, 2, 4)]
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        logs = getattr(queue, name).to_scipy().logsf([*map(number, times)])
    gaps = [x - number(sp.log(formula(t))) for x, t in zip(logs, times, strict=True)]
    rough, fine = (b + (b - a) / (2**power - 1) for a, b in pairwise(gaps))
    return bool(abs(fine) < min(1e-3 + 2 * abs(fine - rough), 0.05))
