"""The root σ < 1 of w = A(μ - μw), for the transform A of a time whose mean is over 1/μ.

It gives the moments of a stable G/M/1, and the chance that an overloaded M/G/1 empties.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import Element, Ring, square_root, tidy
from busysym.algebra.series import ONE, ZERO
from busysym.distributions.law import TimeLaw
from busysym.numeric import FixedPoint
from busysym.processes.branching.equation import branching_root

# Past these degrees no search is made for a short factor of the root's polynomial.
_DEGREE_FACTORED = 40
_DEGREE_WITH_SYMBOLS = 4

Pair = tuple[Element, Element]


class Root(NamedTuple):
    """σ is `value` - sqrt(`radicand`)."""

    value: sp.Expr
    radicand: sp.Expr = sp.S.Zero

    def put_in(self, expr: sp.Expr, sigma: sp.Symbol, form: Form) -> sp.Expr:
        """A tidy `expr` with the root in place of `sigma`, and no surd in its denominator."""
        if isinstance(self.value, FixedPoint):
            return expr.xreplace({sigma: self.value})
        if self.radicand == 0:
            return tidy(expr.xreplace({sigma: self.value}), form)
        surd = square_root(self.radicand)
        ring = Ring([expr, self.value, self.radicand, surd], form)
        plain, radical = _Surds(ring, sigma, self).of(expr)
        return ring.to_sympy(plain + radical * ring(surd))


def least_root(law: TimeLaw, rate: sp.Expr) -> Root:
    """σ: a fraction or a quadratic surd if it is one, Lambert's W for a constant, else implicit."""
    w = sp.Dummy("w")
    transform = law._lst(rate * (1 - w))
    if transform.is_rational_function(w) and (short := _short_polynomial(transform, w)):
        if len(short) == 2:
            return Root(tidy(-short[1]))
        return Root(tidy(-short[1] / 2), tidy(short[1] ** 2 / 4 - short[2]))
    return Root(branching_root(rate, law, sp.S.Zero, sp.S.One))


def _short_polynomial(transform: sp.Expr, w: sp.Symbol) -> list[sp.Expr] | None:
    """The coefficients of a monic line or parabola whose least root is σ, if one is found."""
    degree = sum(-x.exp for x in transform.atoms(sp.Pow) if x.base.has(w) and x.exp < 0)
    if degree > (_DEGREE_WITH_SYMBOLS if transform.free_symbols - {w} else _DEGREE_FACTORED):
        return None
    top = sp.numer(tidy((transform - w) / (1 - w)))
    factors = [sp.Poly(x.as_base_exp()[0], w) for x in sp.Mul.make_args(top) if x.has(w)]
    if len(factors) > 1 or not top.free_symbols - {w}:
        # σ is the only root between 0 and 1, and it is simple.
        factors = [x for x in factors if tidy(x.eval(0) * x.eval(1)).is_negative]
    if len(factors) != 1 or factors[0].degree() > 2:
        return None
    monic = [tidy(c / factors[0].LC()) for c in factors[0].all_coeffs()]
    return None if len(monic) == 3 and monic[2].is_negative else monic


class _Surds:
    """Arithmetic on pairs (a, b), which stand for a + b sqrt(radicand)."""

    def __init__(self, ring: Ring, sigma: sp.Symbol, root: Root) -> None:
        self.ring, self.sigma, self.radicand = ring, sigma, ring(root.radicand)
        self.known: dict[sp.Expr, Pair] = {sigma: (ring(root.value), -ONE)}

    def of(self, expr: sp.Expr) -> Pair:
        if expr not in self.known:
            self.known[expr] = self._pair(expr) if expr.has(self.sigma) else (self.ring(expr), ZERO)
        return self.known[expr]

    def _pair(self, expr: sp.Expr) -> Pair:
        if expr.is_Add:
            plain, radical = zip(*map(self.of, expr.args), strict=True)
            return sum(plain), sum(radical)
        if expr.is_Mul:
            factors = [self.of(factor) for factor in expr.args]
        else:
            a, b = self.of(expr.base)
            if expr.exp < 0:
                norm = a * a - b * b * self.radicand
                a, b = a / norm, -b / norm
            factors = [(a, b)] * abs(int(expr.exp))
        a, b = ONE, ZERO
        for c, d in factors:
            a, b = a * c + b * d * self.radicand, a * d + b * c
        return a, b
