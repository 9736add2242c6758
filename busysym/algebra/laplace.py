"""The inverse Laplace transform of a rational function, by residues."""

from __future__ import annotations

from collections.abc import Iterator
from math import factorial

import sympy as sp

from busysym.algebra import series
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import Series
from busysym.algebra.taylor import expand


def rational_poles(
    f: sp.Expr, s: sp.Symbol, t: sp.Expr, form: Form = PLAIN
) -> tuple[sp.Expr, sp.Expr]:
    """The residues of f exp(st) at the poles that are rational in the parameters, and what is
    left of f without them, or 0 if it has no other poles.

    >>> s, t = sp.symbols("s t")
    >>> rational_poles(1 / (s * (s**2 + 1)), s, t)
    (1, -s/(s**2 + 1))
    """
    factors = _Factors(f, s)
    residues, parts = [], []
    for poly, multiplicity in factors.found:
        if poly.degree() == 1:
            pole = tidy(-poly.TC() / poly.LC())
            ring, near = factors.near(poly, pole, t, form)
            residues.append(_residue(ring, near, multiplicity, pole, t))
            parts += [(ring, c, s - pole, multiplicity - i) for i, c in enumerate(near)]
    if len(residues) == len(factors.found):
        return sp.Add(*residues), sp.S.Zero
    principal = sp.Add(*(ring.to_sympy(c) / base**power for ring, c, base, power in parts))
    return sp.Add(*residues), tidy(f - principal)


def over_roots(f: sp.Expr, s: sp.Symbol, t: sp.Expr) -> sp.Expr:
    """The residues of f exp(st), with a `RootSum` for each factor of the denominator. For show."""
    return sp.Add(*_by_factor(_Factors(f, s), bound_symbol("x", f, t), t))


def _by_factor(factors: _Factors, root: sp.Symbol, t: sp.Expr) -> Iterator[sp.Expr]:
    for poly, multiplicity in factors.found:
        pole = tidy(-poly.TC() / poly.LC()) if poly.degree() == 1 else root
        residue = _residue(*factors.near(poly, pole, t, PLAIN), multiplicity, pole, t)
        if pole == root:
            residue = sp.RootSum._new(sp.PurePoly(poly), sp.Lambda(root, residue), auto=False)
        yield residue


def _residue(ring: Ring, near: Series, multiplicity: int, pole: sp.Expr, t: sp.Expr) -> sp.Expr:
    powers = [ring(t) ** k / factorial(k) for k in range(multiplicity)]
    weight = ring.to_sympy(series.product_coefficient(near, powers, multiplicity - 1))
    return weight * sp.exp(pole * t)


class _Factors:
    """A rational function of s, with the irreducible factors of its denominator."""

    def __init__(self, f: sp.Expr, s: sp.Symbol) -> None:
        self.s = s
        self.top, bottom = tidy(f).as_numer_denom()
        self.constant, factors = sp.factor_list(bottom, s)
        self.found = [(sp.Poly(factor, s), multiplicity) for factor, multiplicity in factors]

    def near(self, poly: sp.Poly, pole: sp.Expr, t: sp.Expr, form: Form) -> tuple[Ring, Series]:
        """The coefficients of the negative powers of s - pole, for a root of `poly`."""
        s, multiplicity = self.s, next(e for q, e in self.found if q is poly)
        others = self.constant * sp.Mul(*(q.as_expr() ** e for q, e in self.found if q is not poly))
        # The factor over (s - pole), by synthetic division.
        cofactor = poly.LC() if poly.degree() == 1 else sp.quo(poly.as_expr(), s - pole, s)
        rest = self.top / (others * cofactor**multiplicity)
        ring, (near,) = expand([rest], s, pole, multiplicity, [t], form)
        return ring, near
