"""The far tail of a cycle, which is an idle time I and an independent busy period U.

The one whose tail falls more slowly decides. If that falls at the rate δ, the other multiplies it
by its own mgf at δ (Breiman's lemma, for the exponentials of the two).
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sympy as sp

from busysym.display.naming import is_opaque
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import Asymptote, in_floats_far_out, less, refusal, staircase


def cases(law: Any, t: sp.Expr) -> list[Asymptote]:
    busy, rate = law.queue.duration, law.process.idle_time._abscissa()
    if sign(law._mass() - 1).is_negative:
        return [Asymptote(law, t).endless()]
    if law.queue.stability is sp.false or (decay := _decay(busy)) == 0:
        if busy._is_insensitive() is not sp.true:
            raise refusal(law, "that of the busy period is heavy, and a shift may change it")
        return [_of_period(Asymptote(law, t), sp.S.Zero)]
    by_period, found = less(decay, rate), []
    if by_period is not sp.false:
        found.append(_of_period(Asymptote(law, t, by_period), decay))
    if by_period is not sp.true and (by_idle := busy._has_mgf(rate)) is not sp.false:
        found.append(_of_idle(Asymptote(law, t, by_idle), rate))
    if not found:
        reason = "The two tails fall alike, as those of gamma times do, so their shapes add."
        found.append(Asymptote(law, t).conclude(sp.S.One, law.equal._tail_asymptotic(t), reason))
    for case in found:
        case.second = in_floats_far_out(law)
    return found


def _decay(busy: Any) -> sp.Expr:
    """The rate at which the tail falls, as its asymptote writes it if no formula gives it."""
    decay, x = busy._abscissa(), sp.Dummy("x", positive=True)
    if is_opaque(decay):
        with suppress(NotComputableError):
            rates = [-f.args[0] / x for f in busy._tail_asymptotic(x).atoms(sp.exp) if f.has(x)]
            if len(rates) == 1 and not rates[0].has(x):
                return rates[0]
    return decay


def _of_idle(found: Asymptote, rate: sp.Expr) -> Asymptote:
    idle, busy = found.law.process.idle_time, found.law.queue.duration
    tail = found.let(
        "G", idle._tail_asymptotic(found.t), "Far out, the idle time has the tail {it}."
    )
    reason = "At the rate of that fall, the busy period’s exponential moment has the value {it}."
    factor = found.let("M", busy._mgf(rate), reason)
    return found.conclude(factor, tail, "A long cycle comes from a long idle time.")


def _of_period(found: Asymptote, decay: sp.Expr) -> Asymptote:
    law, t, x = found.law, found.t, sp.Dummy("x", positive=True)
    idle, busy = law.process.idle_time, law.queue.duration
    far = busy._tail_asymptotic(x)
    if decay != 0:
        slower = "The tail of the busy period falls at the rate {it}, more slowly than the other."
        delta = found.let("delta", decay, slower)
    tail = found.let("G", far.subs(x, t), "Far out, the busy period has the tail {it}.")
    reason = "A long cycle comes from a long busy period."
    if decay == 0:
        return found.conclude(sp.S.One, tail, reason)
    span, rate = staircase(sp.Lambda(x, far)), idle._abscissa()
    if span == 0:
        reason_of = "There the moment generating function of the idle time is {it}."
        factor = found.let("M", idle._mgf(decay), reason_of)
        return found.conclude(factor, tail, reason)
    if span is None or idle._moment(1) * rate != 1:
        raise refusal(law, "the busy period decides it, and lies on a lattice")
    since = found.let("u", t - span * sp.floor(t / span), "Its last step lies {it} back.")
    earlier = (sp.exp(delta * span) - 1) / (1 - sp.exp((delta - rate) * span))
    reason += " Add up its steps, each with the probability that the idle time reaches back to it."
    return found.conclude(sp.S.One, (1 + earlier * sp.exp(-rate * since)) * tail, reason)
