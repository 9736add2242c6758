"""The idle time after the usual period.

In a stable queue it is what is left of a gap X after an exponential time of rate δ = μ(1 - σ),
given that something is. With c = μ and G the cdf of a gap,

    E[exp(-sI)] = c (A(s) - σ)/(δ - s),    P(I > t) = c ∫_t^∞ exp(-δ(x - t)) (1 - G(x)) dx.

From load 1 on, given that the period ends, the same holds with σ = 1 and c = 1/E[X].
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.integral import integral
from busysym.algebra.ring import Ring, tidy
from busysym.distributions.law import moment, moments
from busysym.distributions.pieces import with_ends
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.residues import invert_rational
from busysym.processes.renewal.stream import Stream


def factor_and_root(stream: Stream, is_stable: bool) -> tuple[sp.Expr, sp.Expr]:
    """c and σ."""
    return (stream.rate, stream.root.expr) if is_stable else (1 / moment(stream.gap, 1), sp.S.One)


def by_load(stream: Stream, formula: Callable[[bool], sp.Expr]) -> sp.Expr:
    """`formula(True)` where the queue is stable, and `formula(False)` elsewhere."""
    if (stable := stream.stability) in (sp.true, sp.false):
        return formula(bool(stable))
    return sp.Piecewise((formula(True), stable), (formula(False), True))


def moments_in_root(stream: Stream, order: int, sigma: sp.Symbol) -> list[sp.Expr]:
    """Moments 1 to `order` in a stable queue, from δ E[I^k] + k E[I^(k-1)] = μ E[X^k]."""
    raw, form = moments(stream.gap, order), stream._form(order) | Form(positive=(1 - sigma,))
    ring = Ring([stream.rate, sigma, *raw], form)
    rate, found = ring(stream.rate), [ring(sp.S.One)]
    for k in range(1, order + 1):
        found.append((rate * ring(raw[k]) - k * found[-1]) / (rate * (1 - ring(sigma))))
    return [ring.to_sympy(x) for x in found[1:]]


def exact_moment(stream: Stream, k: int) -> sp.Expr:
    if stream.stability is sp.false:
        return tidy(
            moment(stream.gap, k + 1) / ((k + 1) * moment(stream.gap, 1)), stream._form(k + 1)
        )
    sigma = sp.Dummy("sigma", positive=True)
    return stream.with_root(moments_in_root(stream, k, sigma)[-1], sigma)


def _rational(stream: Stream, s: sp.Symbol, sigma: sp.Symbol, is_stable: bool) -> sp.Expr | None:
    """The transform with its 0/0 at δ cancelled, if it is rational."""
    gap = stream.gap._lst(s)
    if not gap.is_rational_function(s):
        return None
    if not is_stable:
        return tidy((1 - gap) / (s * moment(stream.gap, 1)))
    delta = stream.rate * (1 - sigma)
    return tidy(stream.rate * (gap - gap.subs(s, delta)) / (delta - s))


def transform(stream: Stream, s: sp.Expr, gap: sp.Expr) -> sp.Expr:
    """E[exp(-sI)], where `gap` is A(s)."""

    def formula(is_stable: bool) -> sp.Expr:
        x, sigma = sp.Dummy("s", positive=True), sp.Dummy("sigma", positive=True)
        if (short := _rational(stream, x, sigma, is_stable)) is not None:
            short = (stream.with_root(short, sigma) if is_stable else short).subs(x, s)
            return tidy(short) if s.is_Rational else short
        factor, root = factor_and_root(stream, is_stable)
        return (
            factor * (gap - root) / (stream.rate * (1 - root) - s)
            if is_stable
            else factor * (1 - gap) / s
        )

    return by_load(stream, formula)


def function(stream: Stream, t: sp.Expr, is_density: bool) -> sp.Expr:
    """The density, or P(I > t)."""
    return by_load(stream, partial(_function, stream, t, is_density))


def _function(stream: Stream, t: sp.Expr, is_density: bool, is_stable: bool) -> sp.Expr:
    s, sigma = (
        inputs.bound_symbol("s", t, *stream._symbols(), positive=True),
        sp.Dummy(positive=True),
    )
    factor, root = factor_and_root(stream, is_stable)
    if (short := _rational(stream, s, sigma, is_stable)) is not None:
        # The constant keeps the transform at 1 in s = 0, which here holds only at the root.
        whole = short if is_density else tidy((short.subs(s, 0) - short) / s)
        return invert_rational(
            stream.with_root(whole, sigma) if is_stable else whole, s, t, stream._form(1)
        )
    x = inputs.bound_symbol("x", t, *stream._symbols(), positive=True)
    u, delta = sp.Dummy("u", positive=True), sp.Dummy("delta", positive=True) * int(is_stable)
    later, branches = sp.S.Zero, [(sp.S.Zero, sp.true)]
    for piece, end in reversed(with_ends(stream.gap._integrated_tail(x))):
        body = sp.exp(-delta * x) * piece.tail
        if (t - piece.start).is_negative is not True:
            rest = sp.expand_mul(sp.exp(delta * u) * (Definite(integral(body, x, u, end)) + later))
            value = factor * sp.powsimp(rest, combine="exp", deep=False)
            if is_density:
                value = sp.expand_mul(factor * piece.tail.subs(x, u) - delta * value)
            branches.append((value, end is sp.oo or t < end))
            if (t - piece.start).is_nonnegative:
                break
        later += Definite(integral(body, x, piece.start, end))
    values = {u: t, delta: tidy(stream.rate * (1 - root))} if is_stable else {u: t}
    return sp.Piecewise(*((value.subs(values), holds) for value, holds in reversed(branches)))
