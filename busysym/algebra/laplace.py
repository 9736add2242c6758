"""The inverse Laplace transform of a rational function, by residues."""

from __future__ import annotations

from math import factorial

import sympy as sp

from busysym.algebra import series
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import expand


def invert_rational(f: sp.Expr, s: sp.Symbol, t: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """The function of t > 0 whose Laplace transform is `f`, a rational function of `s`.

    A constant in `f` is an atom at 0 and is left out. Poles that are not rational in the
    parameters are summed with `RootSum`. Poles that differ as expressions are taken to differ.

    >>> s, t, mu = sp.symbols("s t mu", positive=True)
    >>> invert_rational(mu**2 / (mu + s) ** 2, s, t)
    mu**2*t*exp(-mu*t)
    """
    root = bound_symbol("x", f, t)
    top, bottom = tidy(f).as_numer_denom()
    constant, factors = sp.factor_list(bottom, s)
    terms = []
    for factor, multiplicity in factors:
        others = constant * sp.Mul(*(q**e for q, e in factors if q != factor))
        poly = sp.Poly(factor, s)
        pole = tidy(-poly.TC() / poly.LC()) if poly.degree() == 1 else root
        # The factor over (s - pole), by synthetic division.
        cofactor = poly.LC() if poly.degree() == 1 else sp.quo(factor, s - root, s)
        rest = top / (others * cofactor**multiplicity)
        ring, (near,) = expand([rest], s, pole, multiplicity, [t], form)
        powers = [ring(t) ** k / factorial(k) for k in range(multiplicity)]
        weight = ring.to_sympy(series.product_coefficient(near, powers, multiplicity - 1))
        residue = weight * sp.exp(pole * t)
        if pole == root:
            residue = sp.RootSum(sp.PurePoly(poly), sp.Lambda(root, residue), auto=False)
        terms.append(residue)
    return sp.Add(*terms)
