"""The symbolic pdf and cdf of a time from its transform, and the delays that a transform shows."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.distributions.hooks import TimeHooks
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.residues import invert_rational
from busysym.numeric.functions.veiled import is_endless

S = sp.Dummy("s", positive=True)

_MOST_DELAYS = 256
# Sums of a time with less variance than this, over its squared mean, have ripples.
_NARROW = sp.Rational(1, 8)


@lru_cache(maxsize=128)
def transform_of(law: TimeHooks) -> sp.Expr:
    """The transform of `law` in the symbol `S`, which many steps look into."""
    return law._lst(S)


def inverted(law: TimeHooks, t: sp.Expr, integrations: int) -> sp.Expr:
    """The pdf, or with one integration the cdf: by residues if possible, else `InverseLaplace`."""
    s = bound_symbol("s", t, *law._symbols(), positive=True)
    transform, masses = law._lst(s), {} if integrations else law._point_masses()
    spikes = sp.Add(
        *(probability * sp.DiracDelta(t - value) for value, probability in masses.items())
    )
    if (closed := by_residues(transform / s**integrations, s, t, law._form())) is not None:
        return spikes + closed
    transform -= sp.Add(
        *(probability * sp.exp(-value * s) for value, probability in masses.items())
    )
    inverse = InverseLaplace(sp.Lambda(s, transform / s**integrations), t, *steps(law))
    low = law._support()[0]
    if integrations and low != 0 and not has_atoms(law):
        return sp.Piecewise((inverse, t > low), (0, True))
    return spikes + delayed(inverse, t, low)


def by_residues(transform: sp.Expr, s: sp.Symbol, t: sp.Expr, form: Form) -> sp.Expr | None:
    """The inverse in closed form, if the transform is rational but for delays."""
    pieces: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(transform):
        found = by_delay(term, s)
        if found is None or not all(piece.is_rational_function(s) for piece in found.values()):
            return None
        for delay, piece in found.items():
            pieces[delay] = pieces.get(delay, 0) + piece
    due = (delay for delay in pieces if not (t - delay).is_negative)
    return sp.Add(*(delayed(invert_rational(pieces[d], s, t - d, form), t, d) for d in due))


def has_atoms(law: TimeHooks) -> bool:
    """Whether `law`, or a time behind it, has any."""
    return bool(law._point_masses()) or any(map(has_atoms, law._times()))


def delayed(value: sp.Expr, t: sp.Expr, delay: sp.Expr) -> sp.Expr:
    """`value` from t = delay on, and 0 before."""
    return value if delay == 0 else sp.Piecewise((value, t >= delay), (0, True))


def by_delay(expr: sp.Expr, s: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """`expr` as a sum of exp(-delay s) times functions with no delay, if it is a short one."""
    if not delays(expr, s):
        return {sp.S.Zero: expr}
    if isinstance(expr, sp.exp) and not (slope := expr.exp.diff(s)).has(s):
        return {-slope: expr.subs(s, 0)}
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MOST_DELAYS:
        parts = [by_delay(expr.base, s)] * int(expr.exp)
    elif expr.is_Add or expr.is_Mul:
        parts = [by_delay(part, s) for part in expr.args]
    else:
        return None
    result = {} if expr.is_Add else {sp.S.Zero: sp.S.One}
    for part in parts:
        if part is None or len(result) > _MOST_DELAYS:
            return None
        terms = list(part.items())
        if not expr.is_Add:
            terms = [(a + b, f * g) for (a, f), (b, g) in product(result.items(), terms)]
            result = {}
        for delay, piece in terms:
            result[delay] = result.get(delay, 0) + piece
    return result


def delays(expr: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """The times at which the inverse of `expr` may kink, as far as its formula shows them."""
    slopes = [f.exp.diff(s) for f in expr.atoms(sp.exp)]
    found = [x if x.is_positive else -x for x in slopes]
    found += [f.args[-1].diff(s) for f in expr.atoms(sp.expint, sp.uppergamma, sp.lowergamma)]
    found += [-f.argument.diff(s) for f in expr.atoms(sp.hyper)]
    for integral in expr.atoms(sp.Integral):
        if integral.has(s):
            x, *ends = integral.limits[-1]
            found += ends + corners(integral.function, x)
    visible = expr.free_symbols - {s}
    kept = {x for x in found if x.free_symbols <= visible and x != 0 and not is_endless(x)}
    return list(sp.ordered(x for x in kept if x.is_positive is not False))


def corners(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The values of x at which `expr` changes its formula, where a linear equation gives them."""
    gaps = [f.args[0] - f.args[1] for f in expr.atoms(sp.Rel, sp.Min, sp.Max)]
    gaps += [f.args[0] for f in expr.atoms(sp.Abs, sp.Heaviside)]
    linear = [gap for gap in gaps if gap.diff(x).is_nonzero and not gap.diff(x).has(x)]
    return [-gap.subs(x, 0) / gap.diff(x) for gap in linear]


def steps(law: TimeHooks) -> list[sp.Expr]:
    """The lengths whose sums are the places where `law` may jump, kink or ripple."""
    found = [*law._support(), *law._kinks(), *law._point_masses()]
    for part in law._times():
        own = steps(part)
        if not (own or part._times()) and part._has_moment(2) is sp.true:
            mean = part._moment(1)
            is_wide = tidy(part._moment(2) / mean**2 - 1 - _NARROW).is_nonnegative
            own = [] if is_wide else [mean]
        found += own
    return list(sp.ordered({x for x in found if x not in (0, sp.oo)}))
