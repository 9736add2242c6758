"""The real points that decide a light tail: in closed form where there is one, else implicit."""

from __future__ import annotations

from functools import partial

import sympy as sp

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import square_root, tidy
from busysym.algebra.shapes import powers, shape
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.rising_root import AtRoot, RisingRoot, has_long_power

# A rational function with higher powers than this is not multiplied out.
_HIGHEST_POWER = 12
# Operations in a function, up to which an implicit point is put into each place of its variable.
_WRITTEN_OUT = 16


def reaching(f: sp.Expr, w: sp.Symbol, level: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The w between `low` and `high` at which the rising function `f` reaches `level`.

    >>> w = sp.Symbol("w")
    >>> reaching(1 / (2 - w) ** 2, w, sp.S.One, -sp.oo, sp.S(2))
    1
    """
    if not has_long_power(f) and (closed := _solved(f, w, level)) is not None:
        return closed
    x = bound_symbol("w", *(f.free_symbols - {w}), level, low, high, real=True)
    return RisingRoot(sp.Lambda(x, f.subs(w, x) - level), low, high)


def turning_point(
    transform: sp.Expr, s: sp.Symbol, rate: sp.Expr, abscissa: sp.Expr = sp.S.Zero
) -> sp.Expr:
    """The ζ > -`abscissa` with rate h'(ζ) = -1. It is positive if the load is over 1."""
    return reaching(rate * transform.diff(s), s, sp.S.NegativeOne, -abscissa, sp.oo)


def tangent_point(pgf: sp.Expr, y: sp.Symbol, radius: sp.Expr = sp.S.One) -> sp.Expr:
    """The τ < `radius` with τ a'(τ) = a(τ). It is below 1 if the mean is over 1."""
    return reaching(y * pgf.diff(y) / pgf, y, sp.S.One, sp.S.Zero, radius)


def is_short(x: sp.Expr) -> bool:
    """Whether tidying a formula in `x` is quick and may shorten it: nested surds do neither."""
    surds = [y.base for y in x.atoms(sp.Pow) if y.exp.is_Rational and not y.exp.is_Integer]
    is_nested = any(y.exp.is_Rational and y.exp.q > 1 for z in surds for y in z.atoms(sp.Pow))
    return not (is_nested or x.has(RisingRoot))


def at_point(f: sp.Expr, w: sp.Symbol, point: sp.Expr, order: int, form: Form) -> sp.Expr:
    """Derivative `order` of `f` at `point`. At an implicit point a long one is not written out."""
    if point.has(RisingRoot) and (f.has(NumericFunction) or sp.count_ops(f) > _WRITTEN_OUT):
        x = bound_symbol("w", *(f.free_symbols - {w}), real=True)
        return AtRoot(sp.Lambda(x, f.subs(w, x)), order, point)
    value = f.diff(w, order).subs(w, point).replace(_is_power, _as_power)
    return worked_out(value, form) if is_short(point) else value


def worked_out(x: sp.Expr, form: Form) -> sp.Expr:
    """`x` made tidy, also inside its powers and exponentials, where a point has been put in.

    >>> a, p = sp.symbols("a p", positive=True)
    >>> worked_out((1 - (1 - p) / 2) ** a * (2 - p + 2 * sp.sqrt(1 - p)), Form())
    (p/2 + 1/2)**a*(sqrt(1 - p) + 1)**2
    """
    x = x.replace(_is_open_power, lambda y: _power(tidy(y.base, form), y.exp))
    x = x.replace(sp.exp, lambda y: sp.exp(tidy(y, form)))
    return gathered(_with_surds(x, form))


def _with_surds(x: sp.Expr, form: Form) -> sp.Expr:
    """Beside the root of a line in p, the rest may factor only once p is written by that line."""
    roots = {y for y in x.atoms(sp.Pow) if _is_open_power(y)}
    found = [tidy(x, form)]
    for line in sp.ordered({y.base for y in roots if y.base.is_Add and y.exp.is_Rational}):
        held = x.atoms(sp.Function) | {y for y in roots if y.base != line and not y.base.is_Add}
        for p in sp.ordered(line.free_symbols.difference(*(y.free_symbols for y in held))):
            if (slope := line.diff(p)).is_Rational:
                d = sp.Dummy(positive=True)
                by_line = {line: d, p: (d - line.subs(p, 0)) / slope}
                inside = _with_surds(x.xreplace(by_line), PLAIN).xreplace({d: line})
                found.append(inside.replace(_is_polynomial, partial(tidy, form=form)))
        break  # The others have their turn inside.
    return min(found, key=sp.count_ops)


def _is_polynomial(x: sp.Basic) -> bool:
    return x.is_Add and not any(map(_is_open_power, x.atoms(sp.Pow)))


def gathered(x: sp.Expr) -> sp.Expr:
    """`x` with each base once in each product. SymPy keeps y and y^a apart."""

    def once(term: sp.Mul) -> sp.Expr:
        exponents: dict[sp.Expr, sp.Expr] = {}
        for base, exponent in (y.as_base_exp() for y in term.args):
            exponents[base] = exponents.get(base, 0) + exponent
        return sp.Mul(*(y ** (e if y is sp.E else _plainer(e)) for y, e in exponents.items()))

    has_open_exponent = any(y.exp.free_symbols for y in x.atoms(sp.Pow))
    return x.replace(lambda y: y.is_Mul, once) if has_open_exponent and is_short(x) else x


def _plainer(x: sp.Expr) -> sp.Expr:
    return min(x, tidy(x), key=sp.count_ops)


def _is_open_power(x: sp.Basic) -> bool:
    return x.is_Pow and not x.exp.is_Integer


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power of a positive product, factor by factor if no more than one has an open sign."""
    factors = powers(base)
    signs = [x.is_positive or (None if e.is_odd else False) for x, e in factors]
    if False in signs or signs.count(None) > 1 or any(x.is_negative for x, _ in factors):
        return base**exponent
    return sp.Mul(*(x ** (e * exponent) for x, e in factors))


def _is_power(x: sp.Basic) -> bool:
    factors = sp.Mul.make_args(x.exp) if isinstance(x, sp.exp) else ()
    return sum(isinstance(y, sp.log) for y in factors) == 1


def _as_power(x: sp.exp) -> sp.Expr:
    """exp(r log y) as y^r."""
    (log,) = (y for y in sp.Mul.make_args(x.exp) if isinstance(y, sp.log))
    return tidy(log.args[0]) ** (x.exp / log)


def _solved(f: sp.Expr, w: sp.Symbol, level: sp.Expr) -> sp.Expr | None:
    """The root if f is a power of a linear function, an exponential, or a ratio of low degree."""
    if f == w:
        return level
    if isinstance(f, sp.log):
        return _solved(f.args[0], w, sp.exp(level))
    constant, rest = f.as_independent(w, as_Add=f.is_Add)
    if rest != f:
        return _solved(rest, w, level - constant if f.is_Add else level / constant)
    if (closed := _by_shape(f, w, level)) is not None:
        return closed
    if any(x.exp.is_Integer and abs(x.exp) > _HIGHEST_POWER for x in f.atoms(sp.Pow) if x.has(w)):
        return None
    if f.has(sp.Integral, sp.Sum, NumericFunction) or sp.count_ops(f) > 20 * _HIGHEST_POWER:
        return None
    # In y = exp(step w), where `step` is the least of the slopes if they are its multiples.
    y, slopes = sp.Dummy("y", positive=True), {x.exp.diff(w) for x in f.atoms(sp.exp)}
    whole = [x for x in slopes if x.is_Integer and x]
    step = sp.gcd_list(whole) if whole else next((x for x in slopes if x and not x.has(w)), None)
    inner = tidy(f.subs(w, y if step is None else sp.log(y) / step))
    if not inner.is_rational_function(y):
        return None
    line = sp.Poly(sp.numer(tidy(inner - level)), y)
    root = tidy(-line.TC() / line.LC()) if line.degree() == 1 else None
    if root is None and line.degree() > 1 and line.length() == 2 and step is not None:
        root = tidy(-line.TC() / line.LC()) ** sp.Rational(1, line.degree())
    if root is None and line.degree() == 2 and step is not None:
        root = _rising_root(line, sp.denom(tidy(inner - level)).subs(y, 1))
    if root is None:
        return _by_shape(inner, y, level) if step is None else None
    return root if step is None else sp.log(root) / step


def _rising_root(top: sp.Poly, bottom: sp.Expr) -> sp.Expr | None:
    """The root at which the parabola `top`, over a function with the sign of `bottom`, rises."""
    if not (side := sp.sign(tidy(bottom))).is_number:
        return None
    a, b, c = (side * x for x in top.all_coeffs())
    # In this form it holds where a is 0 too.
    return tidy(-2 * c) / (tidy(b) + square_root(tidy(b**2 - 4 * a * c)))


def _by_shape(f: sp.Expr, w: sp.Symbol, level: sp.Expr) -> sp.Expr | None:
    if (found := shape(f, w)) is None or (found.order != 0 and found.pole == 0):
        return None
    ratio = tidy(f.subs(w, 0) / level)
    if found.order == 0:
        return sp.log(ratio) / found.delay
    return found.pole * (_power(ratio, 1 / found.order) - 1)
