"""The integrals behind the busy period of M/G/∞.

From empty, the system is empty at time t with the probability p(t) = exp(-λI(t)), where
I(t) = ∫_0^t (1 - G). The transform and the moments come from

    c_k = ∫ t^k λ(1 - G(t)) p(t) dt,
    Q(s) = ∫ e^(-st) (1 - G(t)) p(t) dt,    P(s) = ∫ e^(-st) p(t) dt.
"""

from __future__ import annotations

from math import factorial

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions.law import moment
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.kummer import Kummer
from busysym.numeric.functions.special import hyper
from busysym.numeric.functions.summation import Summation
from busysym.processes.infinite_server.riccati import Riccati
from busysym.processes.infinite_server.servers import Servers

# For exponential service, the transform at s = kμ is written in elementary functions up to this k.
_MULTIPLES_WRITTEN_OUT = 6


def weighted(servers: Servers, k: int) -> sp.Expr:
    """c_k = (-1)^k C^(k)(0) in Ferreira's equation (2), for k >= 1."""
    rate, load, law = servers.rate, servers.load, servers.service
    if isinstance(law, Riccati) and servers.equal_law is not None:
        return factorial(k) * (1 - sp.exp(-load)) / law.decay**k
    if (mu := servers.service_rate) is not None:
        # p(t) = exp(-ρ + ρe^(-μt)), term by term in the powers of ρ.
        series = hyper([1] * (k + 1), [2] * (k + 1), load)
        return factorial(k) * load * sp.exp(-load) * series / mu**k
    t, found = servers.spans
    if servers.constant_service is not None:
        return rate * _elementary(k, rate, found[0].start, found[0].end)
    terms = (
        sp.Integral(t**k * x.tail * sp.exp(-rate * x.covered), (t, x.start, x.end))
        for x in found
        if x.tail != 0
    )
    return rate * Definite(*terms)


def _elementary(k: int, rate: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral of t^k exp(-rate t), by parts."""

    def beyond(x: sp.Expr) -> sp.Expr:
        terms = (x**j * rate ** (j - k - 1) * (factorial(k) // factorial(j)) for j in range(k + 1))
        return sp.exp(tidy(-rate * x)) * sp.Add(*terms)

    return beyond(start) - beyond(end)


def transform(servers: Servers, s: sp.Expr) -> sp.Expr:
    """The transform of the busy period: equation (1), which is 1 - Q(s)/P(s)."""
    if (law := servers.equal_law) is not None:
        return law._lst(s)
    if (mu := servers.service_rate) is not None:
        return _exponential_transform(servers.load, tidy(s / mu))
    is_inverted = any(span.tail.has(InverseLaplace) for span in servers.spans[1])
    if is_inverted and s.is_number and s != 0:
        # Each integral then takes seconds, and λQ = 1 - sP spares one.
        return 1 + (s - 1 / _over_spans(servers, s, False, sp.S.One)) / servers.rate
    if servers.constant_service is None:
        return 1 - complement(servers, s)
    x = sp.Dummy("s", positive=True)
    return _with_exponentials_apart(1 - complement(servers, x), {x: s})


def _exponential_transform(load: sp.Expr, a: sp.Expr) -> sp.Expr:
    """With u = exp(-μt), both P and P - Q are Euler's integral for Kummer's function."""
    if not (a.is_Integer and 0 < a <= _MULTIPLES_WRITTEN_OUT):
        return Kummer(a, 2, load) / Kummer(a, 1, load) / (a + 1)
    whole, part = (_elementary(int(k), -load, sp.S.Zero, sp.S.One) for k in (a - 1, a))
    return tidy(1 - part / whole)


def _with_exponentials_apart(formula: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Tidy, with `values` put in. As powers of one number, exponentials could have any degree."""
    names = {x: sp.Dummy(positive=True) for x in formula.atoms(sp.exp)}
    found = tidy(formula.xreplace({x: 1 / name for x, name in names.items()})).xreplace(values)
    back = {name: sp.exp(tidy(-x.args[0].xreplace(values))) for x, name in names.items()}
    return (found if found.has(sp.I, sp.Function) else tidy(found)).xreplace(back)


def complement(servers: Servers, s: sp.Expr) -> sp.Expr:
    """1 less the transform: sQ(s)/(sP(s)). No term cancels at any load, or is infinite at s = 0."""
    return s * _over_spans(servers, s, True, sp.S.One) / _over_spans(servers, s, False, s)


def tilted(servers: Servers, x: sp.Symbol) -> sp.Expr:
    """λQ(-x), which rises with x. It is left as an integral, since exponentials may be 0/0."""
    if (mu := servers.service_rate) is not None:
        # p(t) = exp(-ρ + ρe^(-μt)), term by term in the powers of ρ.
        k = inputs.bound_symbol("k", x, *servers._symbols(), integer=True, nonnegative=True)
        term = servers.load**k / (sp.factorial(k) * ((k + 1) * mu - x))
        return servers.rate * sp.exp(-servers.load) * Summation(sp.Sum(term, (k, 0, sp.oo)))
    t, found = servers.spans
    bodies = ((sp.exp(x * t) * a.tail * sp.exp(-servers.rate * a.covered), a) for a in found)
    terms = (sp.Integral(f, (t, a.start, a.end)) for f, a in bodies if f != 0)
    return servers.rate * Definite(*terms)


def mgf(servers: Servers, x: sp.Expr) -> sp.Expr:
    """The transform at s = -x, as 1 - sQ/(1 - λQ). Left of 0, the integrand of P would cancel."""
    y = sp.Dummy("x", real=True)
    q = tilted(servers, y).subs(y, x)
    return 1 + x * q / (servers.rate * (1 - q))


def time_empty(servers: Servers) -> sp.Expr:
    """P(0), the whole time spent empty, which is finite only under a very heavy tail."""
    return _over_spans(servers, sp.S.Zero, False, sp.S.One)


def _over_spans(servers: Servers, s: sp.Expr, with_tail: bool, factor: sp.Expr) -> sp.Expr:
    rate, (old, found) = servers.rate, servers.spans
    t = inputs.bound_symbol("t", s, *servers._symbols(), positive=True)
    terms = []
    for span in found:
        start, end, tail, covered = (x.xreplace({old: t}) for x in span)
        weight = tail if with_tail else sp.S.One
        if weight == 0:
            continue
        if not tail.has(t):
            ends = (x for x in (start, end) if x is not sp.oo)
            first, *last = (sp.exp(-s * x - tidy(rate * covered.subs(t, x))) for x in ends)
            terms.append(factor / (s + rate * tail) * weight * (first - sum(last)))
            continue
        f = weight * sp.exp(-rate * covered)
        if not with_tail and end is sp.oo and s != 0 and servers.service._has_moment(1) is sp.true:
            # With its limit taken out, p(t) decays even where exp(-st) does not.
            limit = sp.exp(tidy(-rate * moment(servers.service, 1)))
            f -= limit
            terms.append(factor / s * limit * sp.exp(-s * start))
        terms.append(factor * Definite(sp.Integral(sp.exp(-s * t) * f, (t, start, end))))
    return sp.Add(*terms)
