"""Integrals of sums of c t^a exp(-b t^p), piece by piece. SymPy's `integrate` can hang."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from busysym.algebra.ring import tidy

# Past this power of t, an integral reads better than its expansion.
_POWER_EXPANDED = 200


class _Term(NamedTuple):
    """c t^a exp(-b t^p)."""

    c: sp.Expr
    a: sp.Expr
    b: sp.Expr
    p: sp.Expr


@lru_cache(maxsize=1024)
def integral(f: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral of `f` over the positive symbol `t`: a closed form, or else an `Integral`.

    With symbols, the closed form holds where the integral of each term converges.

    >>> t = sp.Symbol("t", positive=True)
    >>> integral(t**2 * (1 - abs(t - 1)), t, sp.S.Zero, sp.Integer(2))
    7/6
    >>> integral(t * sp.exp(-(t**2) / 2), t, sp.S.Zero, sp.oo)
    1
    """
    parts = [_smooth(piece, t, *ends) for piece, ends in smooth_parts(f, t, low, high)]
    if any(part.has(sp.Integral) for part in parts):
        return sp.Add(*parts)
    return tidy(sp.gammasimp(total) if (total := sp.Add(*parts)).has(sp.gamma) else total)


def is_light(f: sp.Expr, t: sp.Symbol) -> bool:
    """Whether each term of `f` falls faster than any power of `t`, if it falls at all."""
    terms = _terms(f, t)
    return terms is not None and all(x.b != 0 and x.p.is_positive for x in terms)


def smooth_parts(
    f: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> list[tuple[sp.Expr, tuple[sp.Expr, sp.Expr]]]:
    """`f` between the places where its formula changes, or whole if their order is not known."""
    whole = [(f, (low, high))]
    switches = {x for x in f.atoms(sp.Rel, sp.Abs, sp.Heaviside) if x.has(t)}
    lines = {x: x.lhs - x.rhs if x.is_Relational else x.args[0] for x in switches}
    if not lines or not all(x.is_polynomial(t) and not x.diff(t).has(t) for x in lines.values()):
        return whole
    try:
        breaks = {-x.subs(t, 0) / x.diff(t) for x in lines.values()}
        ends = [low, *sorted(x for x in breaks if low < x < high), high]
    except TypeError:  # SymPy cannot decide a comparison.
        return whole
    pieces = []
    for start, end in pairwise(ends):
        inside = start + 1 if end is sp.oo else (start + end) / 2
        signs = {x: sp.sign(line.subs(t, inside)) for x, line in lines.items()}
        if not all(x.is_number for x in signs.values()):
            return whole
        fixed = {x: _switched(x, sign) for x, sign in signs.items()}
        pieces.append((f.xreplace(fixed), (start, end)))
    return pieces


def _switched(switch: sp.Basic, sign: sp.Expr) -> sp.Basic:
    """A comparison, an absolute value or a step, where its argument has this sign."""
    if isinstance(switch, sp.Abs):
        return switch.args[0] * sign
    return switch.func(sign, 0) if switch.is_Relational else switch.func(sign, *switch.args[1:])


def _smooth(f: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if f == 0:
        return f
    shift = _shift(f, t)
    if (terms := _terms(_shifted(f, t, shift), t)) is not None:
        values = [_of_term(term, low + shift, high + shift) for term in terms]
        if None not in values:
            return sp.Add(*values)
    is_whole = (low, high) == (0, sp.oo) and f.has(sp.log(t))
    found = _lognormal(f, t) if is_whole else None
    return sp.Integral(f, (t, low, high)) if found is None else found


def _lognormal(f: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """The integral over the half-line, if it is a Gaussian one in u = log(t)."""
    u, (c, rest) = sp.Dummy(real=True), f.as_independent(t, as_Add=False)
    exponent = sp.expand_log(sp.log((t * rest).subs(t, sp.exp(u))), force=True).as_poly(u)
    if exponent is None or exponent.degree() != 2 or not exponent.LC().is_negative:
        return None
    a, b, constant = exponent.all_coeffs()
    return c * sp.sqrt(-sp.pi / a) * sp.exp(sp.expand(constant - b**2 / (4 * a)))


def _shift(f: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The c > 0 of a power of t + c that cannot be multiplied out, as in a Lomax density, or 0."""
    powers = (x for x in f.atoms(sp.Pow) if not (x.exp.is_Integer and x.exp > 0))
    for line in sp.ordered(x.base for x in powers if x.base.is_Add and x.base.has(t)):
        constant, rest = line.as_independent(t, as_Add=True)
        if not (shift := constant * t / rest).has(t) and shift.is_positive and shift.is_finite:
            return shift
    return sp.S.Zero


def _shifted(f: sp.Expr, t: sp.Symbol, shift: sp.Expr) -> sp.Expr:
    """f(t - shift), with the constants of each sum cancelled."""
    return f.subs(t, t - shift).replace(lambda x: x.is_Add, sp.expand_mul) if shift else f


def _terms(f: sp.Expr, t: sp.Symbol) -> list[_Term] | None:
    """The terms of `f`, if all have the form."""
    sums = (x for x in f.atoms(sp.Pow) if x.base.is_Add and x.base.has(t))
    if not all(x.exp.is_Integer and 0 < x.exp <= _POWER_EXPANDED for x in sums):
        return None
    found = []
    for term in multiplied_out(f, t):
        c, a, rates = sp.S.One, sp.S.Zero, dict[sp.Expr, sp.Expr]()
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if not factor.has(t):
                c *= factor
            elif not exponent.has(t):
                scale, power = base.as_coeff_exponent(t)
                if scale.has(t):
                    return None
                c, a = c * scale**exponent, a + power * exponent
            elif base.has(t):
                return None
            else:
                for part in multiplied_out(sp.expand_power_base(exponent * sp.log(base)), t):
                    rate, power = part.as_coeff_exponent(t)
                    if rate.has(t) or power.has(t):
                        return None
                    rates[power] = rates.get(power, 0) - rate
        c *= sp.exp(-rates.pop(sp.S.Zero, 0))
        if len(rates) > 1:
            return None
        p, b = next(iter(rates.items()), (sp.S.One, sp.S.Zero))
        found.append(_Term(c, a, tidy(b), p))
    return found


def multiplied_out(f: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """The terms of `f` in `t`. Constants and exponents stay as they are."""
    if f.is_Pow and f.base.is_Add and f.base.has(t) and f.exp.is_Integer and f.exp > 0:
        return list(sp.Add.make_args(sp.expand_multinomial(f, deep=False)))
    if not (f.has(t) and (f.is_Add or f.is_Mul)):
        return [f]
    parts = [multiplied_out(x, t) for x in f.args]
    if f.is_Add:
        return [term for part in parts for term in part]
    terms = [sp.S.One]
    for part in parts:
        terms = [x * y for x in terms for y in part]
    return terms


def _of_term(term: _Term, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The integral of one term, unless it diverges or has no safe closed form."""
    c, a, b, p = term
    if b == 0:
        if (low == 0 and (a + 1).is_nonpositive) or (high is sp.oo and (a + 1).is_nonnegative):
            return None
        if a == -1:
            return c * sp.log(high / low)
        top, bottom = (0 if end in (0, sp.oo) else end ** (a + 1) for end in (high, low))
        return c * (top - bottom) / (a + 1)
    if high is sp.oo and b.is_nonpositive:
        return None
    if p == 1 and a.is_Integer and 0 <= a <= _POWER_EXPANDED:

        def beyond(x: sp.Expr) -> sp.Expr:
            powers = (sp.ff(a, i) * x ** (a - i) / b ** (i + 1) for i in range(a + 1))
            return sp.S.Zero if x is sp.oo else sp.exp(-b * x) * sp.Add(*powers)

        return c * (beyond(low) - beyond(high))
    shape = tidy((a + 1) / p)
    if shape.is_nonpositive:
        return None
    if (low, high) == (0, sp.oo):
        return c * sp.gamma(shape) / (abs(p) * b**shape)
    # With a symbol in b, as in a transform, this would be 0/0 where b is 0.
    if not (b.is_number and b.is_positive and p.is_positive and shape.is_positive):
        return None
    if low == 0:
        return c * sp.lowergamma(shape, b * high**p) / (p * b**shape)
    near, far = (0 if x is sp.oo else sp.uppergamma(shape, b * x**p) for x in (low, high))
    return c * (near - far) / (p * b**shape)
