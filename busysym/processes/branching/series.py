"""The law of the duration as a sum over the number served (Takács):

    P(U in dt) = Σ_n (r/n) exp(-λt) (λt)^(n - r)/(n - r)! P(n services last dt).

It is explicit when a sum of n services is: for gamma service, and for a few atoms.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.algebra.shapes import Shape
from busysym.numeric.functions.summation import Summation


def gamma_series(
    rate: sp.Expr, service: Shape, r: sp.Expr, t: sp.Expr, integrations: int
) -> sp.Expr:
    """The pdf or, with one integration, the cdf, for gamma service."""
    shape, mu = service.order, service.pole
    if t == 0:
        at_start = mu ** (r * shape) * t ** (r * shape - 1) / sp.gamma(r * shape)
        return sp.S.Zero if integrations else at_start
    n = bound_symbol("n", rate, shape, mu, r, t, integer=True, positive=True)
    total, power = tidy(rate + mu), (shape + 1) * n - r
    weight = _weight(rate, service, r, n)
    if integrations:
        term = weight * sp.lowergamma(power, total * t) / total**power
    else:
        term = weight * t ** (power - 1) * sp.exp(-total * t)
    return Summation(sp.Sum(term, (n, r, sp.oo)))


def gamma_transform_series(rate: sp.Expr, service: Shape, r: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of that series, term by term."""
    n = bound_symbol("n", rate, *service, r, s, integer=True, positive=True)
    power = (service.order + 1) * n - r
    term = _weight(rate, service, r, n) * _gamma(power) / (rate + service.pole + s) ** power
    return Summation(sp.Sum(term, (n, r, sp.oo)))


def _weight(rate: sp.Expr, service: Shape, r: sp.Expr, n: sp.Symbol) -> sp.Expr:
    ballot = 1 / sp.factorial(n) if r == 1 else r / n / sp.factorial(n - r)
    phases = service.order * n
    return ballot * rate ** (n - r) * service.pole**phases / _gamma(phases)


def _gamma(x: sp.Expr) -> sp.Expr:
    return sp.factorial(x - 1) if x.is_integer else sp.gamma(x)


def atom_series(
    rate: sp.Expr,
    masses: Mapping[sp.Expr, sp.Expr],
    r: sp.Expr,
    t: sp.Expr,
    integrations: int,
    work: sp.Expr = sp.S.Zero,
) -> sp.Expr:
    """The same for the busy periods made of these atoms alone, with a sum for the count of each.

    With r = 0 the period starts from a positive `work`, which gives the ballot share.
    """
    values = sorted(masses, key=lambda value: value == 0)
    counts: list[sp.Symbol] = []
    for _ in values:
        context = (rate, r, t, work, *values, *masses.values(), *counts)
        counts.append(bound_symbol("n", *context, integer=True, nonnegative=True))
    n, total, weight, limits = sp.Add(*counts), work, sp.S.One, []
    for count, value in zip(counts, values, strict=True):
        last = sp.floor((t - total) / value) if integrations and value != 0 else sp.oo
        limits.append((count, r if len(values) == 1 else 0, last))
        total, weight = total + count * value, weight * masses[value] ** count / sp.factorial(count)
    ways = work / total if r == 0 else r * sp.factorial(n - 1) / sp.factorial(n - r)
    term = ways * weight * sp.exp(-rate * total) * (rate * total) ** (n - r)
    term *= 1 if integrations else sp.DiracDelta(t - total)
    if len(values) > 1 and r != 0:
        return Summation(sp.Sum(sp.Piecewise((term, n >= r), (0, True)), *limits[::-1]))
    least = work + r * values[0]
    return sp.Piecewise((Summation(sp.Sum(term, *limits[::-1])), t >= least), (0, True))
