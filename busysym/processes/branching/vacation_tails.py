"""The far tail of the idle time and of the cycle of a server who takes vacations.

Their transform (W(s) - v(s + λ))/(1 - v(s + λ)) has a pole at s = -λ, which stands for a long wait
for the first arrival. The tail comes from that pole, unless W is singular before it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.distributions.late import number
from busysym.distributions.law import moment
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import Asymptote, less, refusal
from busysym.processes.branching.saddles import is_short
from busysym.processes.branching.tail_steps import is_asymptote
from busysym.processes.branching.tails import TailCase

_SWINGS = "it swings with the period of a lattice that only some of its times are on"
_BY_FLOATS = "Comparing it with the tail in floats far out"


def cases(law: Any, t: sp.Expr) -> list[Asymptote]:
    """The asymptote of `law`, an `AfterVacations`, for each case that the symbols leave open."""
    if sign(law._mass() - 1).is_negative:
        return [Asymptote(law, t).endless()]
    rate, decay = law.process.rate, law.last_abscissa
    if (waits := less(rate, decay)) is sp.true:
        lasts = []
    else:
        lasts = law.last_cases(t)
        waits = sp.Or(*(x.condition & less(rate, x.decay) for x in lasts))
    found = [
        _from_last(Asymptote(law, t, holds), last)
        for last in lasts
        if (holds := last.condition & less(last.decay, rate)) is not sp.false
    ]
    if waits is not sp.false:
        found.append(_from_pole(Asymptote(law, t, waits)))
    if not found:
        raise refusal(law, "two singularities of its transform coincide")
    for case in found if decay != 0 else ():
        case.second = partial(_matches, law.name), _BY_FLOATS
    return found


def _last_time(law: Any) -> str:
    return "a vacation" + " together with the work that it leads to" * bool(law.delay_cycle)


def _from_last(found: Asymptote, last: TailCase) -> Asymptote:
    law, (tail, _, decay), vacation = found.law, last, found.law.vacation
    if law.delay_cycle and tail.has(sp.floor) and not _is_multiple(vacation._span(), law.job_span):
        raise refusal(law, _SWINGS)
    g = found.let("G", tail, f"Let {{it}} be the asymptote of the tail of {_last_time(law)}.")
    empty = vacation._lst(law.process.rate - decay)
    q = found.let(
        "q",
        tidy(empty) if is_short(empty) else empty,
        "Weight the length of a vacation by the exponential at whose rate that tail falls. Let "
        "{it} be the mean weight, counting only vacations in which nobody comes.",
    )
    reason = "Any number of those may come first, and their sum has a lighter tail."
    return found.conclude(1 / (1 - q), g, reason)


def _from_pole(found: Asymptote) -> Asymptote:
    law, t = found.law, found.t
    rate, span = law.process.rate, law.vacation._span()
    if law.delay_cycle and span != 0 and not _is_multiple(law.job_span, span):
        raise refusal(law, _SWINGS)
    at_rate = law.delay_cycle.transform(-rate) if law.delay_cycle else law.vacation._mgf(rate)
    words = f"the moment generating function of {_last_time(law)}, at the arrival rate"
    m = found.let("M", at_rate, f"Let {{it}} be {words}.")
    mean = found.let("m", moment(law.vacation, 1), "Let {it} be the mean of a vacation.")
    reason = "The empty vacations give the transform a pole at minus that rate. Take its residue."
    if span == 0:
        return found.conclude((m - 1) / (rate * mean), sp.exp(-rate * t), reason)
    size = span * (m - 1) / (mean * (sp.exp(rate * span) - 1))
    return found.conclude(size, sp.exp(-rate * span * sp.floor(t / span)), reason)


def _is_multiple(a: sp.Expr, b: sp.Expr) -> bool:
    return bool(a != 0 and b != 0 and tidy(a / b).is_integer)


def _matches(name: str, queue: Any, formula: sp.Lambda) -> bool:
    law = getattr(queue, name)
    near = 60 / number(law._abscissa())
    return is_asymptote(law, formula, near, law.vacation._span() or None, 1)
