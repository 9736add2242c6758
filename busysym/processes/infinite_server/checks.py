"""Second routes to the results for M/G/∞, by quadrature. Each takes a model in numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from math import factorial

import sympy as sp

from busysym.distributions.crossover import in_floats
from busysym.distributions.law import moment
from busysym.limits import check_limit
from busysym.numeric import evaluate, lambdify
from busysym.numeric.functions.definite import Definite
from busysym.processes.infinite_server.servers import Servers, Span
from busysym.processes.samples import Sample

DIGITS = 16


def is_covered(t: sp.Symbol, found: Sample, value: sp.Expr) -> bool:
    """Whether `value` is the integral up to t of the service time's tail in floats."""
    import numpy as np
    from scipy import integrate

    law = found.model.service.to_scipy()
    ends = np.append(0, (law.isf(1 / 4) or 1) * np.array([0.37, 1.1, 2.9]))
    kinks = in_floats(found.model.service).kinks
    parts = (
        integrate.quad(law.sf, a, b, points=kinks[(a < kinks) & (kinks < b)], full_output=1)[0]
        for a, b in pairwise(ends)
    )
    return bool(np.allclose(lambdify(t, value)(ends[1:]), np.cumsum([*parts]), 1e-7, 0))


@lru_cache(maxsize=256)
def _excess_moment(servers: Servers, k: int) -> sp.Expr:
    """The integral of t^k (exp(ρ - λI(t)) - 1)."""
    t, spans = servers.spans

    def part(span: Span) -> sp.Expr:
        excess = sp.expand_mul(servers.load - servers.rate * span.covered)
        # exp(x) - 1, in a form that keeps its digits far out in a slow tail.
        body = t**k * 2 * sp.exp(excess / 2) * sp.sinh(excess / 2)
        return sp.Integral(body, (t, span.start, span.end))

    return evaluate(Definite(*(part(x) for x in spans if x.tail != 0)), DIGITS + 4)


def power_moment(order: int, found: Sample) -> sp.Expr:
    """n! (e^ρ/λ) [x^(n-1)] 1/(1 - Σ J_k x^(k+1)/k!), where J_k is `_excess_moment`."""
    check_limit("joint_order", int(order), "the order in this check")
    servers = found.model
    if order == 1:
        # An idle period has the mean 1/λ, and takes the share exp(-ρ) of the time.
        return (1 / sp.exp(-servers.rate * moment(servers.service, 1)) - 1) / servers.rate
    terms, series = [], [sp.S.One]
    for k in range(order - 1):
        terms.append(sp.Rational(_excess_moment(servers, k)) / factorial(k))
        series.append(sum(a * b for a, b in zip(terms, reversed(series), strict=True)))
    return factorial(order) * sp.exp(servers.load) / servers.rate * series[-1]


def moments(found: Sample) -> Callable[[int], sp.Expr]:
    """The moment of each order."""
    return partial(power_moment, found=found)


def weights(found: Sample) -> Callable[[int], sp.Expr]:
    """Each c_p of the recursion, after an integration by parts."""
    limit = sp.exp(-found.model.load)
    return lambda p: p * limit * sp.Rational(_excess_moment(found.model, p - 1)) if p else 1 - limit


def empty_transform(s: sp.Expr, found: Sample) -> sp.Expr:
    """∫ exp(-st - λI(t)) dt, with nothing in closed form."""
    rate, (t, spans), s = found.model.rate, found.model.spans, found.of(s)
    parts = (sp.Integral(sp.exp(-s * t - rate * x.covered), (t, x.start, x.end)) for x in spans)
    return Definite(*parts)


def transform(s: sp.Expr, found: Sample) -> sp.Expr:
    """Ferreira's equation (1) as it is printed."""
    return 1 + (found.of(s) - 1 / empty_transform(s, found)) / found.model.rate
