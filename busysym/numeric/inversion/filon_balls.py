"""Filon's method of `filon.py` in Arb, with polynomials whose degree is a third of the bits."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from busysym.numeric.arb import quadrature
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.quadrature import spend
from busysym.numeric.arb.values import Unsettled, log2, working_precision
from busysym.numeric.inversion.filon import MOST_PANELS, horizon

_GUARD = 10  # bits of the working precision that the fit does not try to reach
# The panel at a singular end is shorter than 1/(4|s|) by up to this many octaves, so that a whole
# line of points shares one fit.
_OCTAVES = 16


class _BallPanel(NamedTuple):
    """A polynomial q(u) for the function at t = start + width u, with u from 0 to 1."""

    start: arb
    width: arb
    moments: acb_poly  # the coefficients are the integrals of u^k q(u)/k!
    left: acb_poly  # the coefficients are the derivatives of q at 0
    right: acb_poly  # and at 1
    error: arb


def ball_transform(f: sp.Lambda, low: sp.Expr, high: sp.Expr, s: acb) -> acb | None:
    """The integral of exp(-st) f(t) from `low` to `high`, in Arb, for Re s > 0."""
    if not 1e-280 < s.real < 1e280:
        return None
    bits = 32 * math.ceil(ctx.prec / 32)
    if high is sp.oo:
        high = low + sp.Integer(2) ** horizon(4 * bits, float(s.real.mid()))
    finest = _OCTAVES * max(1, math.ceil((log2(s.abs_upper()) + 2) / _OCTAVES))
    if (panels := _ball_panels(f, low, high, bits, finest)) is None:
        return None
    total, error, degree = acb(0), arb(0), bits // 3
    spend(len(panels) // 8)  # that many panels cost as much as one value of a usual integrand
    with working_precision(2 * bits):
        centre = s.mid()
        for panel in panels:
            z, weight = centre * panel.width, panel.width * (-centre * panel.start).exp()
            if abs(z) < degree / 4:
                total += weight * panel.moments(-z)
            else:
                total += weight * (panel.left(1 / z) - (-z).exp() * panel.right(1 / z)) / z
            reach = arb(1).min(1 / z.real)
            slip = 4 * s.rad() * (panel.start + panel.width * reach) * abs(panel.left[0])
            error += abs(weight) * reach * (panel.error + slip)
            if centre.real * (panel.start + panel.width - panels[0].start) > 2 * bits:
                break
    return total + acb(arb(0, error.upper()), arb(0, error.upper()))


@lru_cache(maxsize=8)
def _rules(bits: int) -> tuple[list[arb], list[arb_mat]]:
    """Chebyshev nodes on [0, 1], and the maps from values there to what a panel holds."""
    n = bits // 3
    cosines = [arb(fmpq(k, n)).cos_pi() for k in range(2 * n)]
    share = [fmpq(1, 1 + (k in (0, n))) for k in range(n + 1)]
    span = range(n + 1)
    fit = arb_mat(
        [[2 * share[j] * share[k] * cosines[j * k % (2 * n)] / n for j in span] for k in span]
    )
    basis = [fmpq_poly(fmpz_poly.chebyshev_t(k))(fmpq_poly([1, -2])) for k in span]
    left = fmpq_mat([[q[p] * math.factorial(p) for q in basis] for p in span])
    right = fmpq_mat([[(-1) ** (p + k) * left[p, k] for k in span] for p in span])
    powers = [
        [fmpq(1, (k + p + 1) * math.factorial(k) * math.factorial(p)) for p in span]
        for k in range(2 * n + 20)
    ]
    maps = [arb_mat(x) for x in (fmpq_mat(powers) * left, left, right)]
    return [(1 - x) / 2 for x in cosines[: n + 1]], [fit, *maps]


@lru_cache(maxsize=64)
def _ball_panels(
    f: sp.Lambda, low: sp.Expr, high: sp.Expr, bits: int, finest: int
) -> list[_BallPanel] | None:
    """Halve the range until each part is fitted, or is at an end and under 2^-`finest` wide."""
    compiled, tolerance = ball_function(f.variables, f.expr), arb((1, _GUARD - bits))

    def function(t: acb) -> acb:
        with working_precision(bits + 40):
            return compiled(t)

    panels: list[_BallPanel] = []
    with working_precision(2 * bits):
        nodes, (fit, *maps) = _rules(bits)
        first, last = (ball_function([], x)().real.mid() for x in (low, high))
        waiting, mass, nudge = [(first, last - first)], arb(0), arb((1, -bits - 20))
        for _ in range(MOST_PANELS):
            if not waiting:
                return panels
            start, width = waiting.pop()
            is_due = (log2(width) + finest) % _OCTAVES == 0 and log2(width) <= -finest
            is_outermost = start == first or not waiting
            if is_due and is_outermost and (end := _at_end(compiled, start, width, bits)):
                panels.append(end)
                continue
            # Just inside the panel, since a formula may fail at the very end of the range.
            places = [(start + width * u.max(nudge).min(1 - nudge)).mid() for u in nodes]
            ends = [function(acb(t)).real for t in (places[0], places[-1])]
            if not all(y.is_finite() for y in ends):
                return None
            size, least = ends[0].abs_upper().max(ends[1].abs_upper()), ends[1].abs_lower()
            # A function that falls this far is not worth a try.
            if least > size * arb((1, -bits // 3)) or not size * width > tolerance * mass:
                spend(len(places))
                values = [function(acb(t)).real for t in places]
                if not all(y.is_finite() for y in values):
                    return None
                series = fit * arb_mat([[y.mid()] for y in values])
                noise = max(y.rad() for y in values) + tolerance * size / 256
                error = 2 * sum(map(abs, series.entries()[-3:]), arb(0)).upper() + noise
                if error <= 256 * noise or error * width <= tolerance * mass / 256:
                    moments, left, right = (acb_poly((x * series).entries()) for x in maps)
                    panels.append(_BallPanel(start, width, moments, left, right, error))
                    mass += width * least
                    continue
            mass = mass.max(width * least).mid()
            waiting += [((start + width / 2).mid(), width / 2), (start, width / 2)]
    return None


def _at_end(f: quadrature.Function, start: arb, width: arb, bits: int) -> _BallPanel | None:
    """A panel that is so short that its moments are enough, from a rule that minds no singularity.

    Halving would take two panels for each bit.
    """
    end = (start + width).mid()
    with working_precision(bits + quadrature.GUARD):
        try:
            # With |z| under 1/4, the term z^k/k! is past the precision by this k.
            found, error = quadrature.moments(f, start, end, bits // 4 + 8)
        except Unsettled:
            return None
    if not error <= abs(found[0]) * arb((1, _GUARD - bits)):
        return None
    moments = acb_poly([x / width / math.factorial(k) for k, x in enumerate(found)])
    level = acb_poly([moments[0]])
    return _BallPanel(start, width, moments, level, level, 2 * error / width)
