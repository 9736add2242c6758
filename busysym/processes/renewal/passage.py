"""The transform f_r = E[z^N exp(-sU)] from r present.

With A the transform of a gap, ω the root of ω = z A(θ) in the unit disc, and θ = s + μ - μω,

    f_1 = μ(z - ω)/θ.

Let d = zμ/(s + μ) be the transform of one service, and a_j = (-zμ)^j A^(j)(s + μ)/j! that of a
gap in which j services end. Looking ahead to the next arrival,

    f_r = d^r + Σ_(j < r) a_j (f_(r+1-j) - d^(r-j)),

which gives f_2, f_3, ... in turn. A stationary start is one more such step, over a first gap
with the transform (1 - A(s))/(s E[gap]). So every f_r is α + β f_1, where α and β hold no root.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from busysym.algebra import series
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import ONE, Series
from busysym.algebra.taylor import expand
from busysym.distributions.inversion import S, transform_of
from busysym.numeric.functions.kept_whole import whole_in
from busysym.numeric.functions.root_series import SUPERCRITICAL
from busysym.processes.branching.root import branching_root
from busysym.processes.renewal.stream import Stream


def weights(stream: Stream, gaps: Sequence[Series], event: Callable[..., Any], d: Any) -> list[Any]:
    """α and β, as elements or as jets, whichever d is.

    `gaps` has the series of A and then, for a stationary start, that of the first gap's transform.
    `event(series, j)` makes a_j from one of them.
    """
    r, zero = stream.present, d * 0
    a, *first = ([event(gap, j) for j in range(r)] for gap in gaps)
    powers = [zero + ONE]
    for _ in range(r):
        powers.append(powers[-1] * d)

    def solve(f_1: Any, alone: list[Any]) -> Any:
        # excess[i] is f_(i+1) - d^i.
        f, excess = f_1, [zero]
        for i in range(1, r + len(first)):
            known = sum((a[j] * excess[i - j] for j in range(1, i)), alone[i])
            excess.append((f - known) * inverse)
            f = excess[i] + alone[i]
        for gap in first:
            f = sum((gap[j] * excess[r - j] for j in range(r)), alone[r])
        return f

    inverse = a[0] ** -1 if r + len(first) > 1 else None
    return [solve(zero, powers), solve(powers[0], [zero] * (r + 1))]


def expanded(stream: Stream, point: sp.Expr, also: Sequence[sp.Expr]) -> tuple[Ring, list[Series]]:
    """The series at `point` that `weights` takes."""
    x = sp.Dummy("x", positive=True)
    also = [stream.rate, *also]
    return expand(stream.transforms(x), x, point, stream.present, also, stream._form(1))


def transform_weights(stream: Stream, s: sp.Expr, z: sp.Expr) -> list[sp.Expr]:
    """α and β at s and z."""
    if stream.is_simple:
        return [sp.S.Zero, sp.S.One]
    ring, gaps = expanded(stream, s + stream.rate, [s, z])
    rate = ring(stream.rate)
    pull = ring(z) * rate
    found = weights(
        stream, gaps, lambda c, j: series.coefficient(c, j) * (-pull) ** j, pull / (ring(s) + rate)
    )
    return [ring.to_sympy(x) for x in found]


def root(stream: Stream, s: sp.Expr, z: sp.Expr) -> sp.Expr:
    """ω."""
    return branching_root(stream.rate, stream.gap, s, z, SUPERCRITICAL)


def transform(stream: Stream, s: sp.Expr, z: sp.Expr) -> sp.Expr:
    """E[z^N exp(-sU)], unless s = 0 and z = 1."""
    (alpha, beta), omega, rate = transform_weights(stream, s, z), root(stream, s, z), stream.rate
    if stream.stability is sp.true:
        return _whole(stream, alpha + beta * (z - omega) / (1 + s / rate - omega), s + z)
    # From load 1 on, that ratio is 0/0 at s = 0 and z = 1, and `subs` would cancel it to 1.
    theta = sp.Dummy("theta", positive=True)
    gap = stream.gap._lst(theta)
    survival = tidy((1 - gap) / theta) if gap.is_rational_function(theta) else (1 - gap) / theta
    found = alpha + beta * z * rate * survival.subs(theta, s + rate * (1 - omega))
    return _whole(stream, found, s + z)


def cycle_transform(stream: Stream, s: sp.Expr, gap: sp.Expr) -> sp.Expr:
    """E[exp(-sC)] = (A(s) - ω)/(1 - ω) at z = 1, where `gap` is A(s)."""
    omega = root(stream, s, sp.S.One)
    found = (gap - omega) / (1 - omega)
    # From load 1 on it is 0/0 at s = 0, whatever the gap.
    if stream.stability is sp.true:
        return _whole(stream, found, s)
    return whole_in(found, s, stream._symbols())


def _whole(stream: Stream, formula: sp.Expr, argument: sp.Expr) -> sp.Expr:
    """`formula`, kept whole unless the gap has a rational transform."""
    is_rational = transform_of(stream.gap).is_rational_function(S)
    return formula if is_rational else whole_in(formula, argument, stream._symbols())


def prob_overloaded_ends(stream: Stream) -> sp.Expr:
    """The limit of f_r at s = 0 and z = 1, where ω is 1 and f_1 tends to 1/load."""
    alpha, beta = transform_weights(stream, sp.S.Zero, sp.S.One)
    return tidy(alpha + beta / stream.load)
