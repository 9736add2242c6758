"""The inverse Laplace transform of a rational function, with a sum over its irrational poles."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import factorial
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from busysym.algebra import laplace
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import exact
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import taylor
from busysym.numeric.arb.values import UNKNOWN, log2, widen, working_precision
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.bound import nameless
from busysym.numeric.functions.expansion import Terms, composed

# Bits at which poles and residues are found for floats, beyond 4 for each pole.
_POLE_BITS = 128
_ROUNDING = 2.0**-52


def invert_rational(f: sp.Expr, s: sp.Symbol, t: sp.Expr, form: Form = PLAIN) -> sp.Expr:
    """The function of t > 0 whose Laplace transform is `f`, a rational function of `s`.

    A constant in `f` is an atom at 0 and is left out. Poles that differ as expressions are taken
    to differ.

    >>> s, t, mu = sp.symbols("s t mu", positive=True)
    >>> invert_rational(mu**2 / (mu + s) ** 2, s, t)
    mu**2*t*exp(-mu*t)
    """
    explicit, rest = laplace.rational_poles(f, s, t, form)
    return explicit + ResidueSum(sp.Lambda(s, rest), t)


class ResidueSum(Disguised):
    """`ResidueSum(Lambda(s, F), t)` is the sum of the residues of F(s) exp(st), for a rational F.

    It prints as a `RootSum` over the poles, which `rewrite(RootSum)` gives. SymPy's own loses
    every digit when the residues cancel, and its derivative forgets that the poles move.

    >>> s, t = sp.symbols("s t")
    >>> sine = ResidueSum(sp.Lambda(s, 1 / (s**2 + 1)), t)
    >>> sine, sp.N(sine.subs(t, 1))
    (RootSum(s**2 + 1, Lambda(_x, exp(_x*t)/(2*_x))), 0.841470984807897)
    """

    nargs = 2

    @classmethod
    def eval(cls, transform: sp.Lambda, t: sp.Expr) -> sp.Expr | None:
        if transform.variables[0] not in transform.expr.free_symbols:
            return transform.expr * 0
        return _at_zero(exact(transform), 1)[0] if t == 0 else None

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return nameless(self.args[0]), self.args[1]

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        (s,), body = exact(self.args[0]).args
        t = self.args[1]
        moved = body.diff(x) if x != s else sp.S.Zero
        return self.func(sp.Lambda(s, tidy(moved + s * body * t.diff(x))), t)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        transform, t = self.args
        if t.subs(x, 0) == 0:
            terms = _at_zero(exact(transform), count)
            start = sp.Add(*(c * t**k / factorial(k) for k, c in enumerate(terms)))
            if t.is_polynomial(x):
                return composed(start, x, count, side)
        # Poles may meet or turn rational at x = 0, and SymPy can cancel only what is written out.
        (s,), body = exact(transform).args
        # A pole runs off to infinity if the denominator's leading coefficient vanishes.
        if x not in t.free_symbols and _coefficients(transform)[1][-1].subs(x, 0) != 0:
            found = {p: invert_rational(c, s, t) for p, c in composed(body, x, count, side).items()}
            return {power: c for power, c in found.items() if c != 0}
        return super().expansion(x, count, side)

    def _eval_rewrite_as_RootSum(self, transform: sp.Lambda, t: sp.Expr, **hints: Any) -> sp.Expr:
        return _written(exact(transform), t)

    def written(self) -> sp.Expr:
        return self._eval_rewrite_as_RootSum(*self.args)

    def ball_inputs(self) -> list[sp.Expr]:
        top, bottom = _coefficients(self.args[0])
        return [self.args[1], *(c for c in (*top, *bottom) if not c.is_Rational)]

    def _polynomials(self, values: Sequence[Any]) -> list[list[Any]]:
        given = iter(values)
        return [
            [fmpq(c.p, c.q) if c.is_Rational else next(given) for c in part]
            for part in _coefficients(self.args[0])
        ]

    def ball(self, *inputs: acb) -> acb:
        top, bottom = (acb_poly(part) for part in self._polynomials(inputs[1:]))
        return _residue_sum(top, bottom, inputs[0])

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        from busysym.numeric.floats.law import in_blocks

        if len(values) > 1 or np.iscomplexobj(values[0]):
            return None
        if (found := _poles_in_floats(self.args[0])) is None:
            return None
        poles, residues = found

        def sums(t: Any) -> Any:
            terms = residues * np.exp(np.outer(t, poles))
            sizes = np.abs(terms)
            return np.stack([terms.sum(axis=1).real, sizes.sum(axis=1), sizes @ np.abs(poles)], 1)

        t = np.atleast_1d(values[0])
        value, size, slope = in_blocks(sums, t, len(poles)).T
        slip = errors[0] + 2 * _ROUNDING * np.abs(t)
        return value, 8 * _ROUNDING * size + slip * slope + 1e-300


def _residue_sum(top: acb_poly, bottom: acb_poly, t: acb) -> acb:
    """The sum, with no pole found, so that poles may meet.

    For a monic Q of degree n, the residues of P/Q add up to the coefficient of s^(n - 1) in
    P mod Q. exp(st) mod Q comes by scaling and squaring (Moler and Van Loan, 2003, method 3).
    """
    degree, lead = bottom.degree(), bottom[bottom.degree()]
    if lead.contains(0):
        return UNKNOWN
    monic = acb_poly([bottom[i] / lead for i in range(degree)] + [1])
    # Fujiwara's bound on the poles.
    radius = 2 * max(monic[i].abs_upper().root(degree - i).upper() for i in range(degree))
    size = (radius * t.abs_upper()).upper()
    if not size.is_finite():
        return UNKNOWN
    # With |st| below 2^-b, each term of the series gains b bits and the scaling costs b squarings.
    gain = int(ctx.prec**0.5)
    squarings = 0 if size.is_zero() else max(0, log2(size) + gain)
    step, length = t * arb((1, -squarings)), degree + ctx.prec // gain + 1
    terms = [acb(1)]
    for k in range(1, length):
        terms.append(terms[-1] * step / k)
    power = acb_poly(terms) % monic
    # The rest of the series changes each coefficient by far less than its last bit.
    power = acb_poly([widen(c, abs(c) * arb((1, -ctx.prec))) for c in power.coeffs()])
    for _ in range(squarings):
        power = power * power % monic
    return (top * power % monic)[degree - 1] / lead


@lru_cache(maxsize=64)
def _coefficients(transform: sp.Lambda) -> tuple[tuple[sp.Expr, ...], ...]:
    """Those of the numerator and the denominator, the constant first."""
    (s,), body = exact(transform).args
    parts = tidy(body).as_numer_denom()
    return tuple(tuple(sp.Poly(part, s).all_coeffs()[::-1]) for part in parts)


def _at_zero(transform: sp.Lambda, count: int) -> list[sp.Expr]:
    """The value and the derivatives at t = 0: the coefficients of 1/s, 1/s², ... in F."""
    top, bottom = _coefficients(transform)
    u, shift = sp.Dummy("u"), max(len(top) - len(bottom), 0)
    turned = (sp.Add(*(c * u**i for i, c in enumerate(part[::-1]))) for part in (top, bottom))
    ratio = next(turned) / next(turned) * u ** (len(bottom) - len(top) + shift)
    return taylor(ratio, u, sp.S.Zero, shift + 1 + count)[shift + 1 :]


@lru_cache(maxsize=64)
def _written(transform: sp.Lambda, t: sp.Expr) -> sp.Expr:
    return laplace.over_roots(transform.expr, transform.variables[0], t)


@lru_cache(maxsize=32)
def _poles_in_floats(transform: sp.Lambda) -> tuple[Any, Any] | None:
    """The poles and their residues, if the coefficients are fractions and the poles are simple."""
    import numpy as np

    top, bottom = (fmpq_poly([fmpq(c.p, c.q) for c in part]) for part in _coefficients(transform))
    with working_precision(_POLE_BITS + 4 * bottom.degree()):
        roots = bottom.complex_roots()
        above, slope = acb_poly(top.coeffs()), acb_poly(bottom.derivative().coeffs())
        residues = [above(pole) / slope(pole) for pole, _ in roots]
    if not all(residue.rel_accuracy_bits() > 60 for residue in residues):
        return None
    return np.array([complex(x) for x, _ in roots]), np.array([complex(x) for x in residues])
