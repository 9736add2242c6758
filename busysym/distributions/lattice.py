"""The span of a law: the greatest d of which its values are all multiples."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.distributions.hooks import CountHooks, TimeHooks
from busysym.distributions.inversion import S, transform_of
from busysym.errors import NotComputableError

# So many probabilities are read, to see that a lattice is no coarser than its formula shows.
_TERMS = 24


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
