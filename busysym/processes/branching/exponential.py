"""The closed forms that exponential service allows, all in Bessel functions."""

from __future__ import annotations

import sympy as sp

from busysym.algebra.shapes import shape
from busysym.distributions.law import TimeLaw
from busysym.numeric.functions.bessel import BesselRatio
from busysym.numeric.functions.special import besseli


def exponential_rate(law: TimeLaw) -> sp.Expr | None:
    """The rate of `law` if it is exponential, however it was given."""
    s = sp.Dummy("s", positive=True)
    found = shape(law._lst(s), s)
    return found.pole if found is not None and found.order == 1 else None


def duration_density(rate: sp.Expr, service_rate: sp.Expr, r: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The density of the time that a random walk takes to fall by r."""
    if t == 0:
        return sp.Piecewise((service_rate, sp.Eq(r, 1)), (0, True))
    bessel = besseli(r, 2 * t * sp.sqrt(rate * service_rate))
    return r / t * (service_rate / rate) ** (r / 2) * sp.exp(-(rate + service_rate) * t) * bessel


def delay_cycle_density(rate: sp.Expr, service_rate: sp.Expr, work: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The density of the time to clear a constant `work`, which has an atom if nobody comes.

    By the ballot theorem it is work/t times the density of the work that comes by t, at t - work.
    """
    alone, later = sp.exp(-rate * work) * sp.DiracDelta(t - work), t - work
    if later == 0:
        return alone + work * rate * service_rate * sp.exp(-rate * work)
    both = rate * service_rate
    bessel = besseli(1, 2 * sp.sqrt(both * t * later)) * sp.exp(-rate * t - service_rate * later)
    return alone + sp.Piecewise((work * sp.sqrt(both / (t * later)) * bessel, t > work), (0, True))


def joint_transform(
    rate: sp.Expr, service_rate: sp.Expr, r: sp.Expr, alpha: sp.Expr, beta: sp.Expr
) -> sp.Expr:
    """E[exp(-αZ - βU)].

    Smith's (2.9) is the case r = 1. Falling from q present to q - 1 adds (q - 1)α to β, so the
    ratios of the r falls telescope.
    """
    return BesselRatio(rate, service_rate, r, alpha, beta)
