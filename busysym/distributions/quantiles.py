"""The quantile of a law: a closed form, a value on which it has mass, or a root of its cdf."""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp

from busysym.algebra import inputs
from busysym.distributions import crossover
from busysym.distributions.hooks import CountHooks, LawHooks, TimeHooks
from busysym.distributions.inversion import has_atoms, steps
from busysym.distributions.lattice import span_of_values
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric.agreement import sign
from busysym.numeric.functions.quantile import Quantile

# The float methods put a value that has mass within this relative distance of its place.
_NEAR = 1e-12


def quantile(law: LawHooks, p: sp.Expr, given: sp.Expr) -> sp.Expr:
    """The least x with P(X <= x) >= p. The caller wrote p as `given`."""
    mass = law._mass()
    if p in (0, 1):
        end = law._support()[1 if p else 0]
        return law._rounded(end if p == 0 or mass == 1 else sp.oo, given)
    if (closed := law._quantile(p)) is not None:
        return law._rounded(closed, given)
    if law._symbols() or p.free_symbols:
        root = _root(law, p)
        return root if mass == 1 else sp.Piecewise((root, p < mass), (sp.oo, True))
    if sign(p - mass) >= 0:
        return sp.oo
    if isinstance(law, CountHooks):
        return _on_lattice(law, p, sp.S.One)
    assert isinstance(law, TimeHooks)
    if (atom := _at_atom(law, p)) is not None:
        return law._rounded(atom, given)
    return _in_floats(law, p) if law._is_rounded(p, given) else _root(law, p)


def _root(law: LawHooks, p: sp.Expr) -> sp.Expr:
    is_count = isinstance(law, CountHooks)
    x = inputs.bound_symbol(
        "x", p, *law._symbols(), positive=True, **{"integer": True} if is_count else {}
    )
    root = Quantile(sp.Lambda(x, law._cdf(x)), p, int(is_count))
    may_be_zero = law._support()[0] == 0 if is_count else _may_be_zero(law)
    return sp.Piecewise((0, p <= law._cdf(sp.S.Zero)), (root, True)) if may_be_zero else root


def _may_be_zero(law: LawHooks) -> bool:
    return isinstance(law, TimeHooks) and (
        0 in law._point_masses() or any(map(_may_be_zero, law._times()))
    )


def _guess(law: LawHooks, p: sp.Expr) -> float:
    import numpy as np

    upper = bool(p > sp.S.Half)
    with np.errstate(all="ignore"):
        x = crossover.in_floats(law).quantile(np.array([float(1 - p if upper else p)]), upper)[0]
    if not math.isfinite(x):
        raise AccuracyError(f"the quantile of {law!r} at {inputs.describe(p)} is past the floats")
    return float(x)


def _excess(law: LawHooks, p: sp.Expr, x: float) -> tuple[float, float]:
    """P(X <= x) - p in floats, from the nearer tail, and its error."""
    import numpy as np

    numbers, upper = crossover.in_floats(law), bool(p > sp.S.Half)
    with np.errstate(all="ignore"):
        value, error = np.ravel((numbers.sf if upper else numbers.cdf)(np.array([x])))
    excess = float(1 - p) - value if upper else value - float(p)
    return excess, error + 2**-50 * abs(value)


def _reaches(law: LawHooks, p: sp.Expr, x: sp.Expr) -> bool:
    """Whether P(X <= x) >= p. Only a near tie needs the exact cdf."""
    excess, error = _excess(law, p, float(x))
    if abs(excess) > 4 * error:
        return bool(excess > 0)
    return bool(x >= 0 and sign(law._cdf(x) - p) >= 0)


def _on_lattice(law: LawHooks, p: sp.Expr, span: sp.Expr) -> sp.Expr:
    n = round(_guess(law, p) / float(span))
    if n > 2**53:
        raise AccuracyError(
            f"the quantile of {law!r} is about {n * float(span):.6g}, too far out to find exactly; "
            "to_scipy().ppf gives the float"
        )
    while not _reaches(law, p, n * span):
        n += 1
    while _reaches(law, p, (n - 1) * span):
        n -= 1
    return n * span


def _at_atom(law: TimeHooks, p: sp.Expr) -> sp.Expr | None:
    """The quantile, if it is a value that has mass and is known exactly."""
    if not (masses := law._point_masses()):
        with suppress(NotComputableError):
            if (span := law._span()) != 0:
                return _on_lattice(law, p, span)
        return sp.S.Zero if _may_be_zero(law) and _reaches(law, p, sp.S.Zero) else _at_step(law, p)
    x = _guess(law, p)
    values = sorted(masses, key=float)
    place = sum(float(value) < x * (1 - _NEAR) for value in values)
    # At a tie the floats may be one atom off.
    for value in values[max(place - 1, 0) : place + 2]:
        excess, error = _excess(law, p, float(value))
        jump = float(masses[value])
        if 4 * error < excess < jump - 4 * error:
            return value
        if -4 * error <= excess <= jump + 4 * error:
            over = law._cdf(value) - p
            if sign(over) >= 0 and sign(over - masses[value]) < 0:
                return value
    return None


def _at_step(law: TimeHooks, p: sp.Expr) -> sp.Expr | None:
    """The same where the atoms are too many to list: each is a sum of the lengths in the law."""
    if not has_atoms(law) or (span := span_of_values(steps(law))) in (0, sp.oo):
        return None
    value = round(_guess(law, p) / float(span)) * span
    (below, slip), (above, error) = (_excess(law, p, float(value) * x) for x in (1 - _NEAR, 1))
    return value if below < -4 * slip and above > 4 * error else None


def _in_floats(law: LawHooks, p: sp.Expr) -> sp.Expr:
    """The float, with the digits at which the cdf is seen to cross p."""
    x = _guess(law, p)
    for digits in range(15, 5, -1):
        below, above = (_excess(law, p, x * (1 + side * 10.0**-digits)) for side in (-1, 1))
        if below[0] < -below[1] and above[0] >= above[1]:
            return sp.Float(x, digits)
    return law._flagged(True)._rounded(_root(law, p))
