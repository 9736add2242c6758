"""SymPy's functions on scaled arrays, through NumPy and SciPy.

A bound here has two parts: what the library's routine may lose, which the tests compare with
Arb, and the effect of the errors in the arguments, which is measured by moving them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from busysym.numeric.arrays import scaled
from busysym.numeric.arrays.bounded import DOUBLE, SMALL, Bounded, only, select
from busysym.numeric.arrays.scaled import Scaled
from busysym.numeric.arrays.stirling import StirlingRemainder

_LEVER = 1024  # an argument is moved this many times its error, so that the effect shows


class Declined(Exception):
    """The array tiers have no method for this node."""


def _scipy(name: str) -> Callable[..., Any]:
    from scipy import special

    return getattr(special, name)


def _apply(routine: Callable[..., Any], args: list[Bounded], loss: Any, where: Any) -> Bounded:
    """`routine` at the points `where`, given that it loses at most `loss` roundings."""
    points = [x.lead for x in args]
    values = routine(*points)
    size = np.abs(values)
    error = loss * DOUBLE * size
    for i, x in enumerate(args):
        if x.is_whole and i < len(args) - 1:
            continue
        # Near a zero of the function, a routine is only as good as a rounding of its argument.
        slip = x.absolute + 2 * DOUBLE * x.size
        moved = routine(*points[:i], x.lead + _LEVER * slip, *points[i + 1 :])
        error = error + np.abs(moved - values) / _LEVER
        where = where & (slip <= 1e-7 * x.size)
    is_at_zero = (args[-1].size == 0) & (values == 0)
    error = np.where((size > SMALL) | is_at_zero, error, error + 1e10 * SMALL)  # an underflow
    return args[-1].like(values, absolute=np.where(where, error, np.nan))


def _real(*args: Scaled) -> list[Bounded]:
    if any(x.plain.is_complex for x in args):
        raise Declined
    return [x.plain for x in args]


def _elementary(routine: Callable[..., Any], has_cut: bool = False) -> Callable[[Scaled], Scaled]:
    def rule(x: Scaled) -> Scaled:
        (y,) = _real(x) if has_cut else [x.plain]
        # Moving the argument shows nothing unless the move is well within a period.
        return Scaled(_apply(routine, [y], 8, y.absolute + DOUBLE * y.size < 1e-6))

    return rule


def _erf(x: Scaled) -> Scaled:
    return Scaled(_apply(_scipy("erf"), _real(x), 8, True))


def _erfc(x: Scaled) -> Scaled:
    (y,) = _real(x)
    is_tail = y.lead > 0
    tail = Scaled(_apply(_scipy("erfcx"), [y], 32, is_tail), -(y * y))
    return scaled.choose(is_tail, tail, Scaled(_apply(_scipy("erfc"), [y], 8, True)))


def _bessel_i(order: Scaled, x: Scaled) -> Scaled:
    nu, y = _real(order, x)
    loss = 1500 + 16 * nu.size * (
        1 + np.abs(np.log((y.size + SMALL) / (nu.size + 1))) * (y.size < nu.size)
    )
    return Scaled(_apply(_scipy("ive"), [nu, y], loss, (y.lead >= 0) & (nu.lead >= 0)), y)


def _bessel_k(order: Scaled, x: Scaled) -> Scaled:
    (nu,), y = _real(order), x.plain
    return Scaled(_apply(_scipy("kve"), [nu, y], 2000, (y.lead.real > 0) & (nu.size < 10)), -y)


def _lambert(x: Scaled) -> Scaled:
    y, routine = x.plain, _scipy("lambertw")
    # SciPy's iteration loses digits next to the branch point at -1/e.
    loss = 16 + 4 / np.abs(y.lead + np.exp(-1))
    is_off_cut = (y.lead.real > -0.3678) | (np.abs(y.lead.imag) > 4 * _LEVER * y.absolute)
    method = routine if y.is_complex else lambda z: routine(z).real
    return Scaled(_apply(method, [y], loss, is_off_cut))


def _incomplete_gamma(name: str) -> Callable[[Scaled, Scaled], Scaled]:
    def rule(shape: Scaled, x: Scaled) -> Scaled:
        a, y = _real(shape, x)
        routine = _scipy(name)
        # The smaller tail is the exponential of a difference of large terms.
        terms = a.size * np.abs(np.log(y.size + SMALL)) + y.size + a.size * np.log1p(a.size)
        loss = 200 + 4 * terms * (1 - routine(a.lead, y.lead))
        # For a larger shape SciPy cuts its series short: at 5e6 the result can be 1% off.
        share = _apply(routine, [a, y], loss, (a.lead > 0) & (a.lead <= 2e4) & (y.lead >= 0))
        return scaled.multiply([Scaled(share), scaled.gamma(a)])

    return rule


def _expint(order: Scaled, x: Scaled) -> Scaled:
    n, y = _real(order, x)
    if not n.is_whole:
        raise Declined
    where = (y.lead > 0) & (n.lead >= 0) & (n.lead <= 50)
    return Scaled(_apply(_scipy("expn"), [n, y], 200, where))


def _shifted(x: Bounded, *others: Bounded) -> Bounded:
    return reduce(Bounded.__add__, others, x) + x.like(1.0, True)


def _binomial(top: Scaled, bottom: Scaled) -> Scaled:
    n, k = top.plain, bottom.plain
    below = [scaled.reciprocal_gamma(x) for x in (_shifted(k), _shifted(n, -k))]
    return scaled.multiply([scaled.gamma(_shifted(n)), *below])


def _rising(x: Scaled, steps: Scaled) -> Scaled:
    return scaled.multiply([scaled.gamma(x.plain + steps.plain), scaled.reciprocal_gamma(x.plain)])


def _log_gamma(x: Scaled) -> Scaled:
    return Scaled(scaled.log(scaled.gamma(*_real(x))))


def _absolute(x: Scaled) -> Scaled:
    if any(part.is_complex for part in x.parts):
        y = x.plain
        return Scaled(Bounded(y.size, absolute=y.absolute + y.unit * y.size))
    factor = x.filled()[0]
    return Scaled(select(factor.lead < 0, -factor, factor), x.exponent)


def _part(take: Callable[[Any], Any]) -> Callable[[Scaled], Scaled]:
    def rule(x: Scaled) -> Scaled:
        y = x.plain
        if y.is_complex:
            return Scaled(Bounded(take(y.value), absolute=y.absolute))
        return (
            x if take is not np.imag else Scaled(only(np.isfinite(y.absolute), y.like(0.0, True)))
        )

    return rule


def signs(x: Bounded) -> tuple[Any, Any]:
    """The signs of real values, and a mask of those that are sure."""
    if x.is_complex:
        raise Declined
    return np.sign(x.lead), (x.size > x.absolute) | ((x.absolute == 0) & (x.size == 0))


def _step(below: float, at: float | None, above: float) -> Callable[..., Scaled]:
    def rule(x: Scaled, at_zero: Scaled | None = None) -> Scaled:
        side, is_sure = signs(x.plain)
        result = Scaled(
            x.like(np.where(side > 0, above, np.where(side < 0, below, at or 0.0)), True)
        )
        if at_zero is not None:
            result = scaled.choose(side == 0, at_zero, result)
        return scaled.restrict(is_sure, result)

    return rule


def _delta(i: Scaled, j: Scaled) -> Scaled:
    return _step(0.0, 1.0, 0.0)(Scaled(i.plain - j.plain))


def _impulse(x: Scaled, order: Scaled | None = None) -> Scaled:
    side, is_sure = signs(x.plain)
    return scaled.restrict(is_sure & (side != 0), Scaled(x.like(0.0, True)))


def _rounding(routine: Callable[[Any], Any]) -> Callable[[Scaled], Scaled]:
    def rule(x: Scaled) -> Scaled:
        (y,) = _real(x)
        if y.is_whole:
            return x
        slip = 2 * y.absolute + 2 * DOUBLE * y.size
        values = routine(y.lead - slip)
        is_sure = (values == routine(y.lead + slip)) & (y.size < 2**52)
        return Scaled(only(is_sure, y.like(np.where(is_sure, values, 0.0), True)))

    return rule


def _extreme(direction: int) -> Callable[..., Scaled]:
    def better(a: Bounded, b: Bounded) -> Bounded:
        side, is_sure = signs(a - b)
        best = select(side == direction, a, b)
        if np.all(is_sure):
            return best
        either = np.maximum(a.absolute, b.absolute) + 2 * (a - b).absolute
        return Bounded(best.value, absolute=np.where(is_sure, best.absolute, either))

    return lambda *args: Scaled(reduce(better, _real(*args)))


FUNCTIONS: dict[Any, Callable[..., Scaled]] = {
    sp.exp: lambda x: Scaled(None, x.plain),
    sp.log: lambda x: Scaled(scaled.log(x)),
    sp.gamma: lambda x: scaled.gamma(x.plain),
    sp.factorial: lambda x: scaled.gamma(_shifted(x.plain)),
    StirlingRemainder: lambda x: Scaled(scaled.stirling_remainder(*_real(x))),
    sp.loggamma: _log_gamma,
    sp.binomial: _binomial,
    sp.RisingFactorial: _rising,
    sp.sin: _elementary(np.sin),
    sp.cos: _elementary(np.cos),
    sp.tan: _elementary(np.tan),
    sp.sinh: _elementary(np.sinh),
    sp.cosh: _elementary(np.cosh),
    sp.tanh: _elementary(np.tanh),
    sp.atan: _elementary(np.arctan, has_cut=True),
    sp.erf: _erf,
    sp.erfc: _erfc,
    sp.besseli: _bessel_i,
    sp.besselk: _bessel_k,
    sp.LambertW: _lambert,
    sp.lowergamma: _incomplete_gamma("gammainc"),
    sp.uppergamma: _incomplete_gamma("gammaincc"),
    sp.expint: _expint,
    sp.Ei: lambda x: Scaled(_apply(_scipy("expi"), _real(x), 400, True)),
    sp.Abs: _absolute,
    sp.re: _part(np.real),
    sp.im: _part(np.imag),
    sp.conjugate: _part(np.conjugate),
    sp.sign: _step(-1.0, 0.0, 1.0),
    sp.Heaviside: _step(0.0, None, 1.0),
    sp.KroneckerDelta: _delta,
    sp.DiracDelta: _impulse,
    sp.floor: _rounding(np.floor),
    sp.ceiling: _rounding(np.ceil),
    sp.Min: _extreme(-1),
    sp.Max: _extreme(1),
    sp.UnevaluatedExpr: lambda x: x,
}
