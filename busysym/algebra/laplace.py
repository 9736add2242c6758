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


def is_delayed_rational(f: sp.Expr, s: sp.Symbol) -> bool:
    """Whether `f` is a sum of rational functions of `s`, each times some exp(-delay*s)."""
    delays = {e: sp.Dummy() for e in f.atoms(sp.exp) if s in e.free_symbols}
    plain = f.xreplace(delays)
    linear = all(s not in e.args[0].diff(s).free_symbols for e in delays)
    return bool(
        linear
        and plain.is_rational_function(s)
        and (not delays or plain.is_polynomial(*delays.values()))
    )


def invert_delayed(f: sp.Expr, s: sp.Symbol, t: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """The inverse of a sum whose terms are each a rational function times one exp(-delay*s).

    >>> s, t = sp.symbols("s t", positive=True)
    >>> invert_delayed(1 / s**2 - sp.exp(-s) / s**2, s, t)
    t + (1 - t)*Heaviside(t - 1, 1)
    """
    parts: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(f):
        exponent = sp.Add(*(x.args[0] for x in sp.Mul.make_args(term) if isinstance(x, sp.exp)))
        delay = tidy(-exponent.diff(s))
        rest = sp.Mul(*(x for x in sp.Mul.make_args(term) if not isinstance(x, sp.exp)))
        parts[delay] = parts.get(delay, 0) + rest * sp.exp(exponent.subs(s, 0))
    steps = {delay: sp.Heaviside(t - delay, 1) if delay != 0 else 1 for delay in parts}
    return sp.Add(
        *(
            invert_rational(part, s, t - delay, form) * steps[delay]
            for delay, part in parts.items()
            if steps[delay] != 0
        )
    )
