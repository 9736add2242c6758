"""The tail of a service time and its integral, as formulas between the points where they kink."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key, singledispatch
from itertools import pairwise, product
from typing import NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.laplace import invert_rational
from busysym.algebra.ring import tidy
from busysym.distributions import (
    Deterministic,
    Discrete,
    FromDensity,
    Gamma,
    General,
    Lognormal,
    Mixture,
    Pareto,
    Power,
    Uniform,
    Weibull,
)
from busysym.distributions.convolution import Convolution
from busysym.distributions.inversion import by_delay
from busysym.distributions.law import TimeLaw, moment
from busysym.errors import NotComputableError
from busysym.limits import check_limit
from busysym.processes.infinite_server.functions import GammaTail
from busysym.processes.infinite_server.riccati import Riccati

_PHASES_WRITTEN_OUT = 20
_ZERO, _ONE = sp.S.Zero, sp.S.One


class Piece(NamedTuple):
    """From `start` to the next piece, 1 - G(t) is `tail` and I(t) = ∫_0^t (1 - G) is `covered`."""

    start: sp.Expr
    tail: sp.Expr
    covered: sp.Expr


class _Unordered(Exception):
    """The order of two symbolic kinks is not known."""


@singledispatch
def pieces(law: TimeLaw, t: sp.Symbol) -> list[Piece]:
    """The pieces of `law` in the positive symbol `t`, in order. The first starts at 0."""
    if (found := _by_residues(law, t)) is None:
        raise NotComputableError(
            f"this needs a formula for the cdf of {law!r}, and there is none; use a family, "
            "FromDensity or Discrete (the mean and the variance bounds need only moments)"
        )
    return found


def _by_residues(law: TimeLaw, t: sp.Symbol) -> list[Piece] | None:
    """The pieces, if the transform is a sum of delays times rational functions."""
    s = sp.Dummy("s", positive=True)
    parts = by_delay(1 - law._lst(s), s)
    if parts is None or not all(part.is_rational_function(s) for part in parts.values()):
        return None
    branches = []
    for delay, part in parts.items():
        tail, covered = (invert_rational(part / s**k, s, t - delay, law._form()) for k in (1, 2))
        branches.append(
            (_ONE, _nonempty([Piece(_ZERO, _ZERO, _ZERO), Piece(delay, tail, covered)]))
        )
    *early, last = _mixed(branches, t)
    if not early:
        return [last]
    # In the end the polynomial terms cancel.
    return [*early, Piece(last.start, *(sp.expand(f, power_exp=False) for f in last[1:]))]


def _gamma_tail(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    if (2 * shape).is_Integer and shape > _PHASES_WRITTEN_OUT:
        return GammaTail(shape, x)
    return sp.uppergamma(shape, x) / sp.gamma(shape)


@pieces.register
def _gamma(law: Gamma, t: sp.Symbol) -> list[Piece]:
    tail, longer = (_gamma_tail(law.shape + i, law.rate * t) for i in (0, 1))
    covered = moment(law, 1) * (1 - longer) + t * tail
    is_short = law.shape.is_Integer and not tail.has(GammaTail)
    return [Piece(_ZERO, tail, sp.expand_mul(covered) if is_short else covered)]


@pieces.register
def _weibull(law: Weibull, t: sp.Symbol) -> list[Piece]:
    x = (t / law.scale) ** law.shape
    return [Piece(_ZERO, sp.exp(-x), moment(law, 1) * (1 - _gamma_tail(1 / law.shape, x)))]


@pieces.register
def _lognormal(law: Lognormal, t: sp.Symbol) -> list[Piece]:
    x, shift = (sp.log(t) - law.mu) / (law.sigma * sp.sqrt(2)), law.sigma / sp.sqrt(2)
    tail = sp.erfc(x) / 2
    return [Piece(_ZERO, tail, moment(law, 1) * sp.erfc(shift - x) / 2 + t * tail)]


@pieces.register
def _pareto(law: Pareto, t: sp.Symbol) -> list[Piece]:
    shape, least = law.shape, law.minimum
    later = least * sp.log(t / least)
    if shape != 1:
        power = least * (1 - (least / t) ** (shape - 1)) / (shape - 1)
        later = sp.Piecewise((later, sp.Eq(shape, 1)), (power, True))
    return [Piece(_ZERO, _ONE, t), Piece(least, (least / t) ** shape, least + later)]


@pieces.register
def _power(law: Power, t: sp.Symbol) -> list[Piece]:
    c = law.exponent
    return [Piece(_ZERO, 1 - t**c, t - t ** (c + 1) / (c + 1)), Piece(_ONE, _ZERO, moment(law, 1))]


@pieces.register
def _uniform(law: Uniform, t: sp.Symbol) -> list[Piece]:
    low, high = law.low, law.high
    falling = Piece(low, (high - t) / (high - low), t - (t - low) ** 2 / (2 * (high - low)))
    return _nonempty([Piece(_ZERO, _ONE, t), falling, Piece(high, _ZERO, moment(law, 1))])


@pieces.register
def _deterministic(law: Deterministic, t: sp.Symbol) -> list[Piece]:
    return _nonempty([Piece(_ZERO, _ONE, t), Piece(law.value, _ZERO, law.value)])


@pieces.register
def _discrete(law: Discrete, t: sp.Symbol) -> list[Piece]:
    atoms = {value: weight for value, weight in law._atoms.items() if weight != 0}
    check_limit("atoms", len(atoms), "the number of different service times", "round them")
    try:
        values = _in_order(list(atoms))
    except _Unordered:
        return _mixed([(w, _deterministic(Deterministic(x), t)) for x, w in atoms.items()], t)
    found, tail, done = [Piece(_ZERO, _ONE, t)], _ONE, _ZERO
    for value in values:
        tail, done = tidy(tail - atoms[value]), tidy(done + atoms[value] * value)
        found.append(Piece(value, tail, done + tail * t))
    return _nonempty(found)


@pieces.register
def _riccati(law: Riccati, t: sp.Symbol) -> list[Piece]:
    return [Piece(_ZERO, law.tail(t), (law.load - sp.log(1 + law.odds(t))) / law.arrival_rate)]


@pieces.register
def _general(law: General, t: sp.Symbol) -> list[Piece]:
    v = inputs.bound_symbol("v", t, positive=True)
    return [Piece(_ZERO, 1 - law._cdf(t), sp.Integral(1 - law._cdf(v), (v, 0, t)))]


@pieces.register
def _from_density(law: FromDensity, t: sp.Symbol) -> list[Piece]:
    low, high = law.support
    # Integrals are found once, for an end that is unlike their own variable.
    x = sp.Dummy("x", dummy_index=2, positive=True)
    tail, ended = law._integral(lambda v: _ONE, x, high, t), law._integral(lambda v: v, low, x, t)
    inside = Piece(low, *(f.xreplace({x: t}) for f in (tail, ended + x * tail)))
    after = [Piece(high, _ZERO, moment(law, 1))] if high is not sp.oo else []
    return _nonempty([Piece(_ZERO, _ONE, t), inside, *after])


@pieces.register
def _mixture(law: Mixture, t: sp.Symbol) -> list[Piece]:
    return _mixed([(weight, pieces(part, t)) for weight, part in law._branches()], t)


@pieces.register
def _convolution(law: Convolution, t: sp.Symbol) -> list[Piece]:
    for i, part in enumerate(law.parts):
        if isinstance(part, Deterministic | Discrete):
            atoms = part._atoms if isinstance(part, Discrete) else {part.value: _ONE}
            rest = pieces(_sum([*law.parts[:i], *law.parts[i + 1 :]]), t)
            return _mixed([(w, _delayed(rest, x, t)) for x, w in atoms.items()], t)
    gammas = [part for part in law.parts if isinstance(part, Gamma)]
    if len(gammas) == len(law.parts) and len({part.rate for part in gammas}) == 1:
        return pieces(Gamma(sum(part.shape for part in gammas), gammas[0].rate), t)
    return _by_residues(law, t) or _convolved(pieces(law.parts[0], t), _sum(law.parts[1:]), t)


def _sum(parts: Sequence[TimeLaw]) -> TimeLaw:
    return parts[0] if len(parts) == 1 else Convolution(parts)


def _convolved(first: list[Piece], second: TimeLaw, t: sp.Symbol) -> list[Piece]:
    """P(A + B > t) = P(B > t) + ∫ P(A > t - v) dG_B(v), and likewise for I(t)."""
    other = pieces(second, t)
    parts = sp.Tuple(*(x for piece in (*first, *other) for x in piece))
    try:
        starts = _in_order(list({a.start + b.start for a in first for b in other}))
    except _Unordered:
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


def _delayed(found: list[Piece], delay: sp.Expr, t: sp.Symbol) -> list[Piece]:
    shift = {t: t - delay}
    later = (Piece(x + delay, f.xreplace(shift), delay + g.xreplace(shift)) for x, f, g in found)
    return _nonempty([Piece(_ZERO, _ONE, t), *later])


def _mixed(branches: list[tuple[sp.Expr, list[Piece]]], t: sp.Symbol) -> list[Piece]:
    starts = {piece.start for _, found in branches for piece in found}
    check_limit("terms", len(starts) * len(branches), "the number of terms in this service time")
    try:
        ordered = _in_order(list(starts))
    except _Unordered:
        return _mixed([(weight, [_joined(found, t)]) for weight, found in branches], t)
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


def _nonempty(found: list[Piece]) -> list[Piece]:
    return [a for a, b in pairwise(found) if a.start != b.start] + found[-1:]


def _in_order(points: list[sp.Expr]) -> list[sp.Expr]:
    def compare(a: sp.Expr, b: sp.Expr) -> int:
        if a == 0 or (a - b).is_negative:
            return -1
        if b == 0 or (a - b).is_positive:
            return 1
        raise _Unordered

    return sorted(points, key=None if all(x.is_Rational for x in points) else cmp_to_key(compare))


def heaviness(law: TimeLaw) -> sp.Expr:
    """The limit of t (1 - G(t)), which is 0 if the mean is finite."""
    if law._has_moment(1) is sp.true:
        return _ZERO
    if isinstance(law, Pareto):
        return sp.Piecewise((0, law.shape > 1), (law.minimum, sp.Eq(law.shape, 1)), (sp.oo, True))
    if isinstance(law, Mixture):
        return sp.Add(*(weight * heaviness(part) for weight, part in law._branches()))
    if isinstance(law, Convolution):
        return sp.Add(*map(heaviness, law.parts))
    if isinstance(law, FromDensity):
        t = sp.Dummy("t", positive=True)
        if (found := sp.limit(t**2 * law.expr(t), t, sp.oo)).is_extended_nonnegative:
            return found
    raise NotComputableError(
        f"how slowly the tail of {law!r} falls is not known, and so whether the busy period ends; "
        "use Pareto, or numbers for the parameters"
    )
