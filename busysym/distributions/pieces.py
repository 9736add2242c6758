"""The tail of a time and its integral, as formulas between the points where they kink."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cmp_to_key
from itertools import pairwise, product

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions.hooks import Piece, TimeHooks
from busysym.distributions.inversion import by_delay, steps
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.residues import invert_rational

_ZERO, _ONE = sp.S.Zero, sp.S.One


class Unordered(Exception):
    """The order of two symbolic kinks is not known."""


def between(
    t: sp.Symbol,
    low: sp.Expr,
    tail: sp.Expr,
    covered: sp.Expr,
    high: sp.Expr = sp.oo,
    mean: sp.Expr = sp.nan,
) -> list[Piece]:
    """The pieces of a time with one formula from `low` to `high`. A finite `high` needs `mean`."""
    after = [Piece(high, _ZERO, mean)] if high is not sp.oo else []
    return nonempty([Piece(_ZERO, _ONE, t), Piece(low, tail, covered), *after])


def of_atoms(atoms: Mapping[sp.Expr, sp.Expr], t: sp.Symbol) -> list[Piece]:
    """The pieces of a time with these values and probabilities."""
    check_limit("atoms", len(atoms), "the number of different service times", "round them")
    try:
        values = in_order(list(atoms))
    except Unordered:
        return mixed([(w, of_atoms({x: _ONE}, t)) for x, w in atoms.items()], t)
    found, tail, done = [Piece(_ZERO, _ONE, t)], _ONE, _ZERO
    for value in values:
        tail, done = tidy(tail - atoms[value]), tidy(done + atoms[value] * value)
        found.append(Piece(value, tail, done + tail * t))
    return nonempty(found)


def of_tail(law: TimeHooks, t: sp.Symbol) -> list[Piece]:
    """The pieces from a formula for the tail, which is integrated as it stands."""
    v, (low, high) = inputs.bound_symbol("v", t, *law._symbols(), positive=True), law._support()
    tail, covered = law._sf(t), Definite(sp.Integral(law._sf(v), (v, low, t))) + low
    found = between(t, low, tail, covered, high, law._moment(1) if high is not sp.oo else sp.nan)
    starts = {x: Piece(x, tail, covered) for x in (*law._kinks(), *law._point_masses())}
    starts |= {piece.start: piece for piece in found}
    try:
        return [starts[x] for x in in_order(list(starts))]
    except Unordered:
        return found


def by_inversion(law: TimeHooks, t: sp.Symbol) -> list[Piece]:
    """The tail and its integral as inverses of their transforms."""
    s = inputs.bound_symbol("s", t, *law._symbols(), positive=True)
    if kinks := steps(law):
        raise NotComputableError(
            f"this needs a formula for the cdf of {law!r}, which has none and is not smooth at "
            f"{inputs.describe(kinks[0])}; use a family, FromDensity or Discrete"
        )
    tail, covered = (InverseLaplace(sp.Lambda(s, (1 - law._lst(s)) / s**k), t) for k in (1, 2))
    return [Piece(_ZERO, tail, covered)]


def by_residues(law: TimeHooks, t: sp.Symbol) -> list[Piece] | None:
    """The pieces, if the transform is a sum of delays times rational functions."""
    s = sp.Dummy("s", positive=True)
    parts = by_delay(1 - law._lst(s), s)
    if parts is None or not all(part.is_rational_function(s) for part in parts.values()):
        return None
    branches = []
    for delay, part in parts.items():
        tail, covered = (invert_rational(part / s**k, s, t - delay, law._form()) for k in (1, 2))
        branches.append((_ONE, nonempty([Piece(_ZERO, _ZERO, _ZERO), Piece(delay, tail, covered)])))
    *early, last = mixed(branches, t)
    if not early:
        return [last]
    # In the end the polynomial terms cancel.
    return [*early, Piece(last.start, *(sp.expand(f, power_exp=False) for f in last[1:]))]


def convolved(first: list[Piece], second: TimeHooks, t: sp.Symbol) -> list[Piece]:
    """P(A + B > t) = P(B > t) + ∫ P(A > t - v) dG_B(v), and likewise for I(t)."""
    other = second._integrated_tail(t)
    parts = sp.Tuple(*(x for piece in (*first, *other) for x in piece))
    try:
        starts = in_order(list({a.start + b.start for a in first for b in other}))
    except Unordered:
        starts = []
    if not starts or second._point_masses() or parts.has(sp.Integral):
        raise NotComputableError(
            f"the cdf of a sum that holds {second!r} is too deep a nest of integrals; give the "
            "whole service time by FromDensity"
        )
    v, result = inputs.bound_symbol("v", t, parts, positive=True), []
    for count, start in enumerate(starts, 1):
        passed = set(starts[:count])
        _, tail, covered = [b for b in other if b.start in passed][-1]
        for (a, a_end), (b, b_end) in product(with_ends(first), with_ends(other)):
            if a.start + b.start in passed and a_end + b_end not in passed:
                low = t - a_end if a_end + b.start in passed else b.start
                high = b_end if a.start + b_end in passed else t - a.start
                density = -b.tail.diff(t).xreplace({t: v})
                terms = (f.xreplace({t: t - v}) * density for f in (a.tail, a.covered))
                more = [sp.Integral(f, (v, low, high)) if f != 0 else f for f in terms]
                tail, covered = tail + more[0], covered + more[1]
        result.append(Piece(start, tail, covered))
    return result


def with_ends(found: list[Piece]) -> list[tuple[Piece, sp.Expr]]:
    return list(zip(found, [piece.start for piece in found[1:]] + [sp.oo], strict=True))


def delayed(found: list[Piece], delay: sp.Expr, t: sp.Symbol) -> list[Piece]:
    shift = {t: t - delay}
    later = (Piece(x + delay, f.xreplace(shift), delay + g.xreplace(shift)) for x, f, g in found)
    return nonempty([Piece(_ZERO, _ONE, t), *later])


def mixed(branches: list[tuple[sp.Expr, list[Piece]]], t: sp.Symbol) -> list[Piece]:
    starts = {piece.start for _, found in branches for piece in found}
    check_limit("terms", len(starts) * len(branches), "the number of terms in this service time")
    try:
        ordered = in_order(list(starts))
    except Unordered:
        return mixed([(weight, [_joined(found, t)]) for weight, found in branches], t)
    result, current = [], [found[0] for _, found in branches]
    changes = [{piece.start: piece for piece in found} for _, found in branches]
    for start in ordered:
        current = [new.get(start, old) for new, old in zip(changes, current, strict=True)]
        terms = [(w * x.tail, w * x.covered) for (w, _), x in zip(branches, current, strict=True)]
        result.append(Piece(start, *(sp.Add(*column) for column in zip(*terms, strict=True))))
    return result


def _joined(found: list[Piece], t: sp.Symbol) -> Piece:
    """The same functions as one piece."""
    conditions = [t < piece.start for piece in found[1:]] + [sp.true]
    _, *columns = zip(*found, strict=True)
    return Piece(_ZERO, *(sp.Piecewise(*zip(x, conditions, strict=True)) for x in columns))


def nonempty(found: list[Piece]) -> list[Piece]:
    return [a for a, b in pairwise(found) if a.start != b.start] + found[-1:]


def in_order(points: list[sp.Expr]) -> list[sp.Expr]:
    def compare(a: sp.Expr, b: sp.Expr) -> int:
        if a == 0 or (a - b).is_negative:
            return -1
        if b == 0 or (a - b).is_positive:
            return 1
        raise Unordered

    return sorted(points, key=None if all(x.is_Rational for x in points) else cmp_to_key(compare))


def heaviness(law: TimeHooks) -> sp.Expr:
    """The limit of t P(X > t), which is 0 if the mean is finite."""
    if law._has_moment(1) is sp.true:
        return _ZERO
    t, limits = sp.Dummy("t", positive=True), []
    for term in sp.Add.make_args(law._tail_asymptotic(t)):
        c, power = sp.expand_power_base(term).as_coeff_exponent(t)
        if not c.has(t):
            at_one = c.subs(-power, 1) if (-power).is_Symbol else c
            limits.append(sp.Piecewise((0, -power > 1), (at_one, sp.Eq(-power, 1)), (sp.oo, True)))
        elif (found := sp.limit(t * term, t, sp.oo)).is_extended_nonnegative:
            limits.append(found)
        else:
            raise law._lacks("how slowly the tail falls", "use Pareto, or numbers for parameters")
    return sp.Add(*limits)
