"""The closed forms that exponential service allows, all in Bessel functions."""

from __future__ import annotations

import sympy as sp


def duration_density(rate: sp.Expr, service_rate: sp.Expr, r: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The density of the time that a random walk takes to fall by r."""
    if t == 0:
        return sp.Piecewise((service_rate, sp.Eq(r, 1)), (0, True))
    bessel = sp.besseli(r, 2 * t * sp.sqrt(rate * service_rate))
    return r / t * (service_rate / rate) ** (r / 2) * sp.exp(-(rate + service_rate) * t) * bessel


def joint_transform(
    rate: sp.Expr, service_rate: sp.Expr, r: sp.Expr, alpha: sp.Expr, beta: sp.Expr
) -> sp.Expr:
    """E[exp(-αZ - βU)] for α other than 0.

    Smith's (2.9) is the case r = 1. Falling from q present to q - 1 adds (q - 1)α to β, so the
    ratios of the r falls telescope.
    """
    order = (rate + service_rate + beta) / alpha
    argument = 2 * sp.sqrt(rate * service_rate) / alpha
    top, bottom = (sp.besselj(x, argument) for x in (order + r - 1, order - 1))
    return (service_rate / rate) ** (r / 2) * top / bottom
