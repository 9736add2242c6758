"""The root of the branching equation w = f(w), where f is a generating function in w.

With marks or a transform variable in f, it is the transform of a busy period. Without them, and
with f'(1) > 1, it is the σ < 1 that gives the moments of a stable G/M/1 and the probability that
an overloaded M/G/1 empties.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from busysym.algebra.form import PLAIN, Form, product
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import Element, Ring, square_root, tidy
from busysym.algebra.series import ONE, ZERO
from busysym.algebra.shapes import shape
from busysym.distributions.law import TimeLaw
from busysym.numeric.functions.fixed_point import FixedPoint, LambertRoot
from busysym.numeric.functions.root_series import ANY_LOAD, SUBCRITICAL

# Past these degrees no search is made for a short factor of the root's polynomial.
_DEGREE_FACTORED = 40
_DEGREE_WITH_SYMBOLS = 4

Pair = tuple[Element, Element]


def fixed_point(
    f: sp.Expr, w: sp.Symbol, rate: sp.Expr = sp.S.One, regime: int = SUBCRITICAL
) -> sp.Expr:
    """The least root of w = f: a fraction, a surd or Lambert's W where it is one, else implicit.

    A surd is written over twice `rate`, which must be positive. `regime` is the side of
    f'(1) = 1 on which the queue is stable, which series and limits in symbols take.

    >>> w, z = sp.symbols("w z")
    >>> fixed_point(z * 2 / (3 - w), w), fixed_point(z * sp.exp(w - 1), w)
    (3/2 - sqrt(9 - 8*z)/2, -LambertW(-z*exp(-1)))
    """
    if w not in f.free_symbols:
        return f
    if (polynomial := quadratic(f, w, rate)) is not None:
        a, b, c = polynomial
        if a == 0:
            return tidy(c / b)
        if a == rate:
            root = sp.together((b - sp.sqrt(b**2 - 4 * a * c)) / (2 * a))
            return product(sp.S.One, sp.Mul.make_args(root))
        # Here a holds the mark, and the usual form would be 0/0 where that is 0.
        square = b**2 - 4 * a * c
        return 2 * c / (b + sp.sqrt(min(tidy(square), square, key=sp.count_ops)))
    found = shape(f, w)
    if found is not None and found.order == 0:
        slope = tidy(-found.delay)
        return -LambertRoot(-slope * sp.powsimp(f.subs(w, 0), combine="exp"), regime) / slope
    g = bound_symbol("g", *(f.free_symbols - {w}))
    return FixedPoint(sp.Lambda(g, f.xreplace({w: g})), regime)


def quadratic(f: sp.Expr, w: sp.Symbol, rate: sp.Expr = sp.S.One) -> tuple[sp.Expr, ...] | None:
    """a, b and c, with b > 0, if w = f is the equation a w² - b w + c = 0."""
    if not f.is_rational_function(w) or _degree(f, w) > _DEGREE_WITH_SYMBOLS:
        return None
    top, bottom = (sp.Poly(x, w).all_coeffs()[::-1] for x in tidy(f).as_numer_denom())
    if len(top) > 3 or len(bottom) > 2:
        return None
    (c, slope, square), (constant, pole) = [*top, 0, 0][:3], [*bottom, 0][:2]
    a, b = square - pole, constant - slope
    # Either scale leaves b positive, whichever sign the fraction was written with.
    scale = rate / a if square == 0 and pole != 0 else 1 / constant
    if sp.denom(tidy(b * scale)).is_Add and sp.sign(constant).is_number:
        scale = sp.sign(constant)  # No sum is left to divide by under the root.
    return (
        rate if scale == rate / a else tidy(a * scale),
        sp.expand(tidy(b * scale)),
        tidy(c * scale),
    )


def factored(f: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """`f` in factors, if it is a rational function of a low degree in w."""
    is_short = f.is_rational_function(w) and _degree(f, w) <= 2 * _DEGREE_WITH_SYMBOLS
    return tidy(f) if is_short else f


def with_root(function: Callable[[sp.Expr], sp.Expr], root: sp.Expr) -> sp.Expr:
    """`function` at `root`. In a plain product, each sum is cleared of the root's denominator.

    >>> x = sp.Symbol("x")
    >>> with_root(lambda w: sp.exp(x * (w - 1)), 1 - sp.sqrt(1 + x) / x)
    exp(-sqrt(x + 1))
    """
    f = function(w := sp.Dummy("w"))
    bases = (x.as_base_exp()[0] for x in sp.Mul.make_args(f))
    if isinstance(root, FixedPoint) or not all(x.is_rational_function(w) for x in bases):
        return function(root)
    f, sums = factored(f, w).replace(sp.exp, lambda x: sp.exp(factored(x, w))), {}
    lines = [*sp.ordered(x for x in f.atoms(sp.Add) if x.has(w) and not x.diff(w).has(w))]
    for line in [*lines, w] if lines else ():
        # While a letter stands for the sum, SymPy cannot spread the constant over its terms.
        constant, rest = tidy(line.xreplace({w: root})).primitive()
        side = -1 if rest.could_extract_minus_sign() and f.has(sp.exp) else 1
        sums[letter := sp.Dummy()] = side * rest
        f = f.xreplace({line: side * constant * letter})
    return f.subs(w, root).xreplace(sums)


def _degree(f: sp.Expr, w: sp.Symbol) -> int:
    """A bound on the degree of a rational function, found without multiplying it out."""
    if w not in f.free_symbols:
        return 0
    if f.is_Pow:
        return abs(int(f.exp)) * _degree(f.base, w)
    if f.is_Add and f.is_polynomial(w):
        return max(_degree(x, w) for x in f.args)
    return sum(_degree(x, w) for x in f.args) or 1


def branching_root(
    rate: sp.Expr, service: TimeLaw, s: sp.Expr, z: sp.Expr, regime: int = SUBCRITICAL
) -> sp.Expr:
    """The root of g = z h(s + λ - λg), which is E[z^N exp(-sU)] from one customer in M/G/1."""
    g = sp.Dummy("g")
    return fixed_point(z * service._lst(s + rate * (1 - g)), g, rate, regime)


class Root(NamedTuple):
    """σ is `value` - sqrt(`radicand`)."""

    value: sp.Expr
    radicand: sp.Expr = sp.S.Zero

    @property
    def expr(self) -> sp.Expr:
        sigma = sp.Dummy("sigma")
        return self.put_in(sigma, sigma, PLAIN)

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


def extinction_root(pgf: sp.Expr, w: sp.Symbol, regime: int = ANY_LOAD) -> Root:
    """The root σ < 1 of w = `pgf`, for a generating function whose mean is over 1."""
    if pgf.subs(w, 0) == 0:
        return Root(sp.S.Zero)
    if pgf.is_rational_function(w) and (short := _short_polynomial(pgf, w)):
        if len(short) == 2:
            return Root(tidy(-short[1]))
        return Root(tidy(-short[1] / 2), tidy(short[1] ** 2 / 4 - short[2]))
    return Root(fixed_point(pgf, w, regime=regime))


def least_root(law: TimeLaw, rate: sp.Expr, regime: int = ANY_LOAD) -> Root:
    """The root σ < 1 of w = A(rate - rate w), for the transform A of a mean over 1/rate."""
    w = sp.Dummy("w")
    return extinction_root(law._lst(rate * (1 - w)), w, regime)


def _short_polynomial(transform: sp.Expr, w: sp.Symbol) -> list[sp.Expr] | None:
    """The coefficients of a monic line or parabola whose least root is σ, if one is found."""
    most = _DEGREE_WITH_SYMBOLS if transform.free_symbols - {w} else _DEGREE_FACTORED
    if _degree(transform, w) > 2 * most or sp.degree(sp.denom(tidy(transform)), w) > most:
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
