"""The integrals behind the busy period of M/G/∞.

From empty, the system is empty at time t with the chance p(t) = exp(-λI(t)), where
I(t) = ∫_0^t (1 - G). The transform and the moments come from

    c_k = ∫ t^k λ(1 - G(t)) p(t) dt,
    Q(s) = ∫ e^(-st) (1 - G(t)) p(t) dt,    P(s) = ∫ e^(-st) p(t) dt.
"""

from __future__ import annotations

from functools import lru_cache
from math import factorial
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions import Deterministic, Discrete, Exponential, Mixture
from busysym.distributions.law import TimeLaw, moment
from busysym.processes.branching.equation import exponential_rate
from busysym.processes.infinite_server.functions import Quadrature
from busysym.processes.infinite_server.riccati import Riccati
from busysym.processes.infinite_server.tails import pieces, with_ends

if TYPE_CHECKING:
    from busysym.queues.mginf import MGInf

# For exponential service, the transform at s = kμ is written in elementary functions up to this k.
_MULTIPLES_WRITTEN_OUT = 6


class Span(NamedTuple):
    """A range of t on which 1 - G(t) is `tail` and I(t) is `covered`."""

    start: sp.Expr
    end: sp.Expr
    tail: sp.Expr
    covered: sp.Expr


@lru_cache(maxsize=64)
def spans(queue: MGInf) -> tuple[sp.Dummy, list[Span]]:
    """The variable of integration and the ranges that make up t > 0."""
    t = inputs.bound_symbol("t", *queue._symbols(), positive=True)
    found = with_ends(pieces(queue.service, t))
    return t, [Span(x.start, end, x.tail, x.covered) for x, end in found]


def constant_service(queue: MGInf) -> sp.Expr | None:
    """The service time, if it is always the same."""
    law = queue.service
    if isinstance(law, Discrete):
        values = {value for value, weight in law._atoms.items() if weight != 0}
        return values.pop() if len(values) == 1 else None
    return law.value if isinstance(law, Deterministic) else None


def equal_law(queue: MGInf) -> TimeLaw | None:
    """The law of the busy period if it is an atom at 0 plus an exponential.

    A Riccati service time that was made for this arrival rate has p(t) = e^(-ρ) (1 + x(t)), with
    x a multiple of exp(-κt), and so a rational transform.
    """
    law = queue.service
    if constant_service(queue) == 0:
        return Deterministic(0)
    if not isinstance(law, Riccati) or tidy(law.arrival_rate - queue.arrival_rate) != 0:
        return None
    later = Exponential(tidy(law.decay * sp.exp(-law.load)))
    if law.at_zero == 0:
        return later
    return Mixture([law.at_zero, tidy(1 - law.at_zero)], [Deterministic(0), later])


def weighted(queue: MGInf, k: int) -> sp.Expr:
    """c_k = (-1)^k C^(k)(0) in Ferreira's equation (2), for k >= 1."""
    rate, load, law = queue.arrival_rate, queue._load, queue.service
    if isinstance(law, Riccati) and equal_law(queue) is not None:
        return factorial(k) * (1 - sp.exp(-load)) / law.decay**k
    if (mu := _exponential_rate(law)) is not None:
        # p(t) = exp(-ρ + ρe^(-μt)), term by term in the powers of ρ.
        series = sp.hyper([1] * (k + 1), [2] * (k + 1), load)
        return factorial(k) * load * sp.exp(-load) * series / mu**k
    t, found = spans(queue)
    if constant_service(queue) is not None:
        return rate * _elementary(k, rate, found[0].start, found[0].end)
    terms = (
        sp.Integral(t**k * x.tail * sp.exp(-rate * x.covered), (t, x.start, x.end))
        for x in found
        if x.tail != 0
    )
    return rate * Quadrature(*terms)


def _exponential_rate(law: TimeLaw) -> sp.Expr | None:
    return None if isinstance(law, Discrete) else exponential_rate(law)


def _elementary(k: int, rate: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral of t^k exp(-rate t), by parts."""

    def beyond(x: sp.Expr) -> sp.Expr:
        terms = (x**j * rate ** (j - k - 1) * (factorial(k) // factorial(j)) for j in range(k + 1))
        return sp.exp(tidy(-rate * x)) * sp.Add(*terms)

    return beyond(start) - beyond(end)


def transform(queue: MGInf, s: sp.Expr) -> sp.Expr:
    """The transform of the busy period: equation (1), which is 1 - Q(s)/P(s)."""
    if (law := equal_law(queue)) is not None:
        return law._lst(s)
    if (mu := _exponential_rate(queue.service)) is not None:
        return _exponential_transform(queue._load, tidy(s / mu))
    if constant_service(queue) is None:
        return 1 - deficit(queue, s)
    x = sp.Dummy("s", positive=True)
    return _with_exponentials_apart(1 - deficit(queue, x), {x: s})


def _exponential_transform(load: sp.Expr, a: sp.Expr) -> sp.Expr:
    """With u = exp(-μt), both P and P - Q are Euler's integral for Kummer's function."""
    if not (a.is_Integer and 0 < a <= _MULTIPLES_WRITTEN_OUT):
        return sp.hyper([a], [a + 2], load) / sp.hyper([a], [a + 1], load) / (a + 1)
    whole, part = (_elementary(int(k), -load, sp.S.Zero, sp.S.One) for k in (a - 1, a))
    return tidy(1 - part / whole)


def _with_exponentials_apart(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Tidy, with `values` put in. As powers of one number, exponentials could have any degree."""
    names = {x: sp.Dummy(positive=True) for x in formula.atoms(sp.exp)}
    found = tidy(formula.xreplace({x: 1 / name for x, name in names.items()})).xreplace(values)
    back = {name: sp.exp(tidy(-x.args[0].xreplace(values))) for x, name in names.items()}
    return (found if found.has(sp.I, sp.Function) else tidy(found)).xreplace(back)


def deficit(queue: MGInf, s: sp.Expr) -> sp.Expr:
    """Q(s)/P(s). No term cancels at a small or a large load."""
    return _over_spans(queue, s, True) / _over_spans(queue, s, False)


def time_empty(queue: MGInf) -> sp.Expr:
    """P(0), the whole time spent empty, which is finite only under a very heavy tail."""
    return _over_spans(queue, sp.S.Zero, False)


def _over_spans(queue: MGInf, s: sp.Expr, with_tail: bool) -> sp.Expr:
    rate, (old, found) = queue.arrival_rate, spans(queue)
    t = inputs.bound_symbol("t", s, *queue._symbols(), positive=True)
    terms = []
    for span in found:
        start, end, tail, covered = (x.xreplace({old: t}) for x in span)
        weight = tail if with_tail else sp.S.One
        if weight == 0:
            continue
        if not tail.has(t):
            ends = (x for x in (start, end) if x is not sp.oo)
            first, *last = (sp.exp(-s * x - tidy(rate * covered.subs(t, x))) for x in ends)
            terms.append(weight * (first - sum(last)) / (s + rate * tail))
            continue
        f = weight * sp.exp(-rate * covered)
        if not with_tail and end is sp.oo and s != 0 and queue.service._has_moment(1) is sp.true:
            # With its limit taken out, p(t) decays even where exp(-st) does not.
            limit = sp.exp(tidy(-rate * moment(queue.service, 1)))
            f -= limit
            terms.append(limit * sp.exp(-s * start) / s)
        terms.append(Quadrature(sp.Integral(sp.exp(-s * t) * f, (t, start, end))))
    return sp.Add(*terms)
