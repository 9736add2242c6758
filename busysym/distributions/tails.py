"""What a transform shows of the tail: its nearest singularity, and the decay that goes with it.

The transform of a quantity that is never negative is singular at the real point where it stops
converging (Widder 1941, II.5; Pringsheim's theorem for a count). So it is enough to follow the
real line to the left from 0.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.distributions.hooks import LawHooks
from busysym.distributions.inversion import S
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign

_HIGHEST_DEGREE = 100


def abscissa(
    law: LawHooks, transform: Callable[[Any], sp.Expr], scale: Callable[[sp.Expr], sp.Expr] = sp.S
) -> sp.Expr:
    """Where the mgf diverges. `scale` maps a distance left of S = 0 to the mgf's argument."""
    if law._support()[1].is_infinite is not True:
        return sp.oo
    if law._defines("_tail_index") and law._tail_index().is_finite:
        return sp.S.Zero
    if (distance := nearest_singularity(transform(law))) is not None:
        return distance if distance is sp.oo else scale(distance)
    if any(law._has_moment(k) is sp.false for k in (1, 2, 3, 4)):
        return sp.S.Zero
    raise law._lacks("the point where the mgf diverges", "the transform holds at arguments up to 0")


def nearest_singularity(f: sp.Expr) -> sp.Expr | None:
    """How far left of S = 0 the elementary function `f` stays analytic, if that can be found."""
    if f.has(sp.Integral, sp.Sum, sp.RootSum):
        return None
    if not all(isinstance(g, sp.exp | sp.log) for g in f.atoms(sp.Function) if g.has(S)):
        return None
    if f.is_rational_function(S):
        f = tidy(f)  # A pole that cancels is none.
    branches = {g.args[0] for g in f.atoms(sp.log)}
    branches |= {g.base for g in f.atoms(sp.Pow) if not g.exp.is_integer}
    poles = {g.base for g in f.atoms(sp.Pow) if g.exp.is_integer and not g.exp.is_positive}
    distances = []
    for base in (x for x in branches | poles if x.has(S)):
        if (found := _zeros(base, with_poles=base in branches)) is None:
            return None
        distances += found
    for distance in sorted(set(distances)) if all(x.is_number for x in distances) else ():
        if distance.has(sp.CRootOf) or _is_singular(f, -distance):
            return distance
        distances = [x for x in distances if x != distance]
    distances = [x for x in distances if x.has(sp.CRootOf) or _is_singular(f, -x)]
    return sp.Min(*distances) if distances else sp.oo


def _zeros(base: sp.Expr, with_poles: bool) -> list[sp.Expr] | None:
    """The distances from 0 of the zeros of `base` at S <= 0."""
    if not base.is_rational_function(S):
        return [] if base.subs(S, sp.Dummy(real=True)).is_positive else _zero_of_exponential(base)
    top, bottom = tidy(base).as_numer_denom()
    found = []
    for factor, _ in sp.factor_list(top * bottom if with_poles else top, S)[1]:
        poly = sp.Poly(factor, S)
        if poly.degree() == 1:
            roots = [tidy(-poly.TC() / poly.LC())]
        elif poly.degree() == 2 and poly.discriminant().is_nonnegative is not None:
            roots = list(sp.roots(poly)) if poly.discriminant().is_nonnegative else []
        elif poly.degree() <= _HIGHEST_DEGREE and (poly.domain.is_ZZ or poly.domain.is_QQ):
            roots = poly.real_roots()
        else:
            return None
        # A transform converges right of 0, so a root of unknown sign is to the left.
        found += [-x for x in roots if not x.is_positive]
    return found


def _zero_of_exponential(base: sp.Expr) -> list[sp.Expr] | None:
    """The same for a + b exp(cS)."""
    a, rest = base.as_independent(S, as_Add=True)
    b, power = rest.as_independent(S, as_Add=False)
    if not isinstance(power, sp.exp) or (c := power.exp.diff(S)).has(S) or a == 0:
        return None
    if (level := tidy(-a / (b * power.subs(S, 0)))).is_negative:
        return []
    return [] if (root := sp.log(level) / c).is_positive else [-root]


def _is_singular(f: sp.Expr, point: sp.Expr) -> bool:
    try:
        taylor(f, S, point, 1)
    except NotAnalyticError:
        return True
    except NotComputableError:  # It divided by a 0 that only the radicals hid.
        return True
    return False


def _leading_pole(f: sp.Expr, form: Form) -> tuple[sp.Expr, int, sp.Expr] | None:
    """(a, m, c) with f ~ c/(S + a)^m at the nearest pole, for a rational function `f`."""
    if not f.is_rational_function(S):
        return None
    distance = nearest_singularity(f)
    if distance is None or distance is sp.oo or isinstance(distance, sp.Min):
        return None
    top, bottom = tidy(f).as_numer_denom()
    order, slope = 0, bottom
    while sign(tidy(value := slope.subs(S, -distance))) == 0:
        order, slope = order + 1, slope.diff(S)
    return distance, order, tidy(top.subs(S, -distance) * sp.factorial(order) / value, form)


def from_nearest_pole(transform: sp.Expr, t: sp.Expr, form: Form) -> sp.Expr | None:
    """The asymptote of the tail of a time, if its transform is rational and one pole leads."""
    if (pole := _leading_pole(transform, form)) is None or _has_rivals(transform, pole[0], sp.re):
        return None
    a, m, c = pole
    return tidy(c / a / sp.factorial(m - 1), form) * t ** (m - 1) * sp.exp(-a * t)


def from_radius(near_one: sp.Expr, n: sp.Expr, form: Form) -> sp.Expr | None:
    """The same for a count, from pgf(1 - S)."""
    if (pole := _leading_pole(near_one, form)) is None:
        return None
    a, m, c = pole
    if _has_rivals(near_one, a, lambda s: 1 - abs(1 - s)):
        return None
    radius = tidy(1 + a, form)
    return tidy(c / (a * radius**m * sp.factorial(m - 1)), form) * n ** (m - 1) / radius**n


def _has_rivals(f: sp.Expr, distance: sp.Expr, level: Callable[[sp.Expr], sp.Expr]) -> bool:
    """Whether another pole is as near, by the measure `level`: the tail then oscillates."""
    poles: list[sp.Expr] = []
    for factor, _ in sp.factor_list(tidy(f).as_numer_denom()[1], S)[1]:
        poly = sp.Poly(factor, S)
        if poly.free_symbols_in_domain and poly.degree() > 1:
            return True
        poles += [-poly.TC() / poly.LC()] if poly.degree() == 1 else poly.nroots(30, maxsteps=500)
    gaps = [(level(x) + distance) / distance for x in poles]
    return sum(bool(gap.is_number and abs(gap.n(30)) < 1e-20) for gap in gaps) > 1


def heaviest(laws: list[Any]) -> list[Any]:
    """The laws with no upper bound whose tails are not known to vanish beside another's."""
    laws = [law for law in laws if law._support()[1].is_infinite]
    for measure in ("_abscissa", "_tail_index"):
        with suppress(NotComputableError):
            values = [getattr(law, measure)() for law in laws]
            laws = [
                law
                for law, own in zip(laws, values, strict=True)
                if not any((other - own).is_extended_negative for other in values)
            ]
    return laws
