"""The law of the duration as a sum over the number served (Takács):

    P(U in dt) = Σ_n (r/n) exp(-λt) (λt)^(n - r)/(n - r)! P(n services last dt).

It is explicit when a sum of n services is: for gamma service, and for a few atoms.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import Shape
from busysym.algebra.ring import tidy
from busysym.numeric.functions.inverse_laplace import Series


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
    weight = r / n * rate ** (n - r) * mu ** (shape * n) / sp.factorial(n - r) / sp.gamma(shape * n)
    if integrations:
        term = weight * sp.lowergamma(power, total * t) / total**power
    else:
        term = weight * t ** (power - 1) * sp.exp(-total * t)
    return Series(sp.Sum(term, (n, r, sp.oo)))


def atom_series(
    rate: sp.Expr, masses: Mapping[sp.Expr, sp.Expr], r: sp.Expr, t: sp.Expr, integrations: int
) -> sp.Expr:
    """The same for the busy periods made of these atoms alone, with a sum for the count of each."""
    values = sorted(masses, key=lambda value: value == 0)
    counts: list[sp.Symbol] = []
    for _ in values:
        context = (rate, r, t, *values, *masses.values(), *counts)
        counts.append(bound_symbol("n", *context, integer=True, nonnegative=True))
    n, total, chance, limits = sp.Add(*counts), sp.S.Zero, sp.S.One, []
    for count, value in zip(counts, values, strict=True):
        last = sp.floor((t - total) / value) if integrations and value != 0 else sp.oo
        limits.append((count, r if len(values) == 1 else 0, last))
        total, chance = total + count * value, chance * masses[value] ** count / sp.factorial(count)
    ways = r * sp.factorial(n - 1) / sp.factorial(n - r)
    term = ways * chance * sp.exp(-rate * total) * (rate * total) ** (n - r)
    term *= 1 if integrations else sp.DiracDelta(t - total)
    if len(values) > 1:
        return Series(sp.Sum(sp.Piecewise((term, n >= r), (0, True)), *limits[::-1]))
    return sp.Piecewise((Series(sp.Sum(term, *limits)), t >= r * values[0]), (0, True))
