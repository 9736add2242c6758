"""The atoms that a transform shows, and the lattice on which the values of a law lie."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.poisson import poisson_coefficient
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.distributions.hooks import CountHooks, TimeHooks
from busysym.distributions.inversion import S, by_delay, transform_of
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign

# So many probabilities are read, to see that a lattice is no coarser than its formula shows.
_TERMS = 24
# Of endless atoms, so many are listed: the fewest that leave less than any double could show.
_LISTED, _NEGLIGIBLE = (8, 32, 64, 128, 256), sp.Rational(1, 10**18)


def common_span(spans: Iterable[sp.Expr]) -> sp.Expr:
    """The span of a mixture or a sum of laws with these spans."""
    found = [x for x in spans if x is not sp.oo]
    return sp.S.Zero if 0 in found else reduce(_gcd, found) if found else sp.oo


def span_of_values(values: Iterable[sp.Expr]) -> sp.Expr:
    """The span of a law with just these values."""
    return common_span(x for x in values if x != 0)


def _gcd(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if a == 0 or (ratio := tidy(b / a)).is_irrational:
        return sp.S.Zero
    if ratio.is_integer or (1 / ratio).is_integer:
        return a if ratio.is_integer else b
    if not ratio.is_Rational:
        raise NotComputableError(
            f"whether {inputs.describe(a)} and {inputs.describe(b)} lie on one lattice is not "
            "known; give numbers for them"
        )
    return a / ratio.q


def span_of_time(law: TimeHooks) -> sp.Expr:
    """The span from the atoms of a time, from its parts or from its transform."""
    masses = law._point_masses()
    if masses and tidy(sp.Add(*masses.values()) - law._mass()) == 0:
        return span_of_values(masses)
    if law._components():
        if any(part._span() == 0 for part in law._times()):
            return sp.S.Zero
        raise law._lacks("the lattice")
    if (found := as_generating_function(transform_of(law))) is not None:
        step, function = found
        return step * _confirmed(law, function)
    # On a lattice the transform has an imaginary period, which S outside an exponential forbids.
    bare = transform_of(law).replace(lambda f: isinstance(f, sp.exp), lambda f: sp.Dummy())
    others = bare.atoms(sp.Function) - bare.atoms(sp.log, sp.besselk, sp.expint, sp.erfc)
    is_plain = not any(f.has(S) for f in others | {x.exp for x in bare.atoms(sp.Pow)})
    if (is_plain and not bare.has(sp.Sum)) or transform_of(law).has(sp.Integral):
        return sp.S.Zero
    raise law._lacks("the lattice")


def as_generating_function(transform: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(d, G) with transform = G(exp(-dS)), where G is in the symbol S, if it has that form."""
    slopes = {f: -f.exp.diff(S) for f in transform.atoms(sp.exp)}
    slopes = {f: slope for f, slope in slopes.items() if slope != 0 and not slope.has(S)}
    if not slopes or transform.xreplace({f: sp.Dummy() for f in slopes}).has(S):
        return None
    step = span_of_values(-x if x.could_extract_minus_sign() else x for x in slopes.values())
    if step == 0:
        return None
    return step, transform.xreplace(
        {f: f.subs(S, 0) * S ** tidy(x / step) for f, x in slopes.items()}
    )


def span_of_count(law: CountHooks) -> sp.Expr:
    """The span from the powers of z in a generating function."""
    function = law._pgf(S)
    powers = {x: x.exp for x in function.atoms(sp.Pow) if x.base == S and x.exp.is_Integer}
    has_first = function.xreplace({x: sp.Dummy() for x in powers}).has(S)
    step = sp.S.One if has_first else span_of_values(map(abs, powers.values()))
    if step is sp.oo:
        return step
    return step * _confirmed(law, function.subs(S, S ** (1 / step)))


def _confirmed(law: TimeHooks | CountHooks, function: sp.Expr) -> sp.Expr:
    """1, if the first terms of the generating `function` show that its span is no greater."""
    try:
        for count in (4, _TERMS):
            terms = taylor(function, S, sp.S.Zero, count)
            is_known = not any(x.atoms(AppliedUndef) for x in terms)
            if (
                is_known
                and span_of_values(sp.Integer(i) for i, x in enumerate(terms) if x != 0) == 1
            ):
                return sp.S.One
    except NotAnalyticError:
        pass
    raise law._lacks("the lattice")


def masses_in_transform(law: TimeHooks) -> dict[sp.Expr, sp.Expr]:
    """The atoms that show in a transform: what is left of each delay's factor as s grows."""
    transform = transform_of(law)
    if (parts := by_delay(transform, S)) is None:
        if (found := _as_series(law)) is not None:
            return first_masses(found[0], lambda count: taylor(found[1], S, sp.S.Zero, count))
        parts = {sp.S.Zero: transform}
    masses = {delay: _at_infinity(part) for delay, part in parts.items()}
    unknown = (sp.nan, sp.oo, -sp.oo, sp.zoo)
    return {x: tidy(p) for x, p in masses.items() if p != 0 and not p.has(*unknown)}


def _at_infinity(f: sp.Expr) -> sp.Expr:
    """The limit as S grows, by the rules for sums and products; NaN where they do not say."""
    if not f.has(S):
        return f
    if f.is_rational_function(S):
        top, bottom = (sp.Poly(x, S) for x in f.as_numer_denom())
        lead, excess = top.LC() / bottom.LC(), top.degree() - bottom.degree()
        return lead if excess == 0 else sp.S.Zero if excess < 0 else lead * sp.oo
    if f.is_Add or f.is_Mul or f.is_Pow or isinstance(f, sp.exp | sp.log):
        value = f.func(*map(_at_infinity, f.args))
        return _by_roots(f) if value is sp.nan else value
    return sp.S.Zero if _vanishes(f) else sp.nan


def _vanishes(f: sp.Expr) -> bool:
    """Whether `f` is a special function that is known to tend to 0 as S grows."""
    if isinstance(f, sp.hyper):
        return len(f.ap) == len(f.bq) == 1 and _at_infinity(f.argument) is -sp.oo
    is_falling = isinstance(f, sp.erfc | sp.expint | sp.besselk | sp.uppergamma)
    return is_falling and _at_infinity(f.args[-1]) is sp.oo


def _by_roots(f: sp.Expr) -> sp.Expr:
    """The same for a function with square roots, from its series in 1/√S."""
    u = sp.Dummy("u", positive=True)
    if f.atoms(sp.Function, sp.Integral, sp.Sum):
        return sp.nan
    near = f.subs(S, u**-2).replace(
        lambda x: x.is_Pow and not x.exp.is_Integer, lambda x: sp.factor(x.base) ** x.exp
    )
    try:
        return taylor(near, u, sp.S.Zero, 1)[0]
    except NotAnalyticError:
        return sp.nan


def _as_series(law: TimeHooks) -> tuple[sp.Expr, sp.Expr] | None:
    """The span and the generating function of a time that is a multiple of a count."""
    try:
        found = None if law._components() else as_generating_function(transform_of(law))
        return found if found and taylor(found[1], S, sp.S.Zero, 1) else None
    except NotComputableError:
        return None


def first_masses(span: sp.Expr, terms: Callable[[int], list[sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    """The atoms of `span` times a count, until the rest is negligible or they are too many."""
    for count in _LISTED:
        found = terms(count)
        rest = 1 - sp.Add(*found)
        if rest.free_symbols or rest.has(AppliedUndef) or sign(rest - _NEGLIGIBLE) < 0:
            break
    return {span * i: p for i, p in enumerate(found) if p != 0}


def cdf_on_lattice(law: TimeHooks, t: sp.Expr) -> sp.Expr | None:
    """P(X <= t) as a coefficient of G(z)/(1 - z), if the transform is G(exp(-span s))."""
    if (found := _as_series(law)) is None or by_delay(transform_of(law), S) is not None:
        return None
    span, function = found
    s = inputs.bound_symbol("s", t, *law._symbols(), positive=True)
    return poisson_coefficient(function.subs(S, 1 - s) / s, s, sp.S.One, sp.floor(t / span))
