"""A Laplace transform at a complex point to any precision, by Filon's method in Arb.

The function is interpolated on panels once for each precision, and each polynomial is integrated
against exp(-st) exactly. As in any quadrature, the error of the fit is estimated and not proved.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from busysym.numeric import ball_function, working_precision
from busysym.numeric.inversion.precise import horizon

_MOST_PANELS = 3_000
_GUARD = 10  # bits of the working precision that the fit does not try to reach


class _Panel(NamedTuple):
    """A polynomial q(u) for the function at t = start + width u, with u from 0 to 1."""

    start: arb
    width: arb
    moments: acb_poly  # the coefficients are the integrals of u^k q(u)/k!
    left: acb_poly  # the coefficients are the derivatives of q at 0
    right: acb_poly  # and at 1
    error: arb


def split(integral: sp.Expr, moving: list[sp.Symbol]) -> tuple[sp.Lambda, sp.Expr] | None:
    """f and s, if `integral` is ∫ exp(-st) f(t) dt and only s holds the symbols `moving`."""
    if not isinstance(integral, sp.Integral) or len(integral.limits) != 1:
        return None
    ((t, *ends),) = integral.limits
    f, kernel = integral.function.as_independent(*moving, as_Add=False)
    kernel = sp.powsimp(kernel)
    if not isinstance(kernel, sp.exp) or sp.Tuple(*ends).free_symbols or f.has(sp.I):
        return None
    rate = sp.expand_mul(-kernel.args[0] / t)
    return None if rate.has(t) or f.free_symbols - {t} else (sp.Lambda(t, f), rate)


def transform(f: sp.Lambda, low: sp.Expr, high: sp.Expr, s: acb) -> acb | None:
    """The integral of exp(-st) f(t) from `low` to `high`, for a bounded f and Re s > 0."""
    if not 1e-280 < s.real < 1e280:
        return None
    bits = 32 * math.ceil(ctx.prec / 32)
    if high is sp.oo:
        high = low + sp.Integer(2) ** horizon(4 * bits, float(s.real.mid()))
    if (panels := _panels(f, low, high, bits)) is None:
        return None
    total, error, degree = acb(0), arb(0), bits // 3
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
def _panels(f: sp.Lambda, low: sp.Expr, high: sp.Expr, bits: int) -> list[_Panel] | None:
    compiled, tolerance = ball_function(f.variables, f.expr), arb((1, _GUARD - bits))

    def function(t: acb) -> acb:
        with working_precision(bits + 40):
            return compiled(t)

    panels: list[_Panel] = []
    with working_precision(2 * bits):
        nodes, (fit, *maps) = _rules(bits)
        first, last = (ball_function([], x)().real.mid() for x in (low, high))
        waiting, mass, nudge = [(first, last - first)], arb(0), arb((1, -bits - 20))
        for _ in range(_MOST_PANELS):
            if not waiting:
                return panels
            start, width = waiting.pop()
            # Just inside the panel, since a formula may fail at the very end of the range.
            places = [(start + width * u.max(nudge).min(1 - nudge)).mid() for u in nodes]
            ends = [function(acb(t)).real for t in (places[0], places[-1])]
            if not all(y.is_finite() for y in ends):
                return None
            size, least = ends[0].abs_upper().max(ends[1].abs_upper()), ends[1].abs_lower()
            # A function that falls this far is not worth a try.
            if least > size * arb((1, -bits // 3)) or not size * width > tolerance * mass:
                values = [function(acb(t)).real for t in places]
                if not all(y.is_finite() for y in values):
                    return None
                series = fit * arb_mat([[y.mid()] for y in values])
                noise = max(y.rad() for y in values) + tolerance * size / 256
                error = 2 * sum(map(abs, series.entries()[-3:]), arb(0)).upper() + noise
                if error <= 256 * noise or error * width <= tolerance * mass / 256:
                    moments, left, right = (acb_poly((x * series).entries()) for x in maps)
                    panels.append(_Panel(start, width, moments, left, right, error))
                    mass += width * least
                    continue
            mass = mass.max(width * least).mid()
            waiting += [((start + width / 2).mid(), width / 2), (start, width / 2)]
    return None
