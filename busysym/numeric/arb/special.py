"""SymPy's functions on exact values and balls. Each takes the values of its arguments."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz

from busysym.numeric.arb.quadrature import integrate
from busysym.numeric.arb.values import (
    ONE,
    UNKNOWN,
    ZERO,
    Value,
    add,
    ball,
    log2,
    multiply,
    power,
    sign,
    subtract,
    whole,
    widen,
    working_precision,
)

# Up to here a factorial is cheaper as an integer than as a ball, and it cancels exactly.
_EXACT = 200


def _exp(x: Value) -> Value:
    if type(x) is float:
        return ZERO if x < 0 else x
    return ONE if type(x) is fmpq and x == 0 else ball(x).exp()


def _log(x: Value) -> Value:
    if type(x) is float:
        return x if x > 0 else math.nan
    if x == 0:
        return -math.inf
    return ball(x - 1).log1p() if type(x) is fmpq and 2 * x > 1 else ball(x).log()


def gamma(x: Value) -> Value:
    count = whole(x)
    if count is not None and count <= _EXACT:
        return fmpq(fmpz.fac_ui(count - 1)) if count > 0 else math.nan
    return x if type(x) is float and x > 0 else ball(x).gamma()


def reciprocal_gamma(x: Value) -> Value:
    count = whole(x)
    if count is not None and count <= _EXACT:
        return 1 / gamma(x) if count > 0 else ZERO
    return ball(x).rgamma()


def _rising(x: Value, steps: Value) -> Value:
    count, start = whole(steps), whole(x)
    if count is not None and 0 <= count <= _EXACT and type(x) is fmpq:
        return math.prod((x + i for i in range(count)), start=ONE)
    if count is not None and start is not None and start <= 0 and start + count <= 1:
        return _alternate(count) * gamma(1 - x) * reciprocal_gamma(1 - x - count)
    if count is not None and 0 <= count <= _EXACT:
        return ball(x).rising(count)
    return multiply(gamma(add(x, steps)), reciprocal_gamma(x))


def _alternate(count: int) -> Value:
    return -ONE if count % 2 else ONE


def _binomial(top: Value, bottom: Value) -> Value:
    count = whole(bottom)
    if count is not None and count < 0:
        return ZERO
    if count is not None and (size := whole(top)) is not None and 0 <= size < count:
        return ZERO
    return multiply(_rising(add(top, -bottom, ONE), bottom), reciprocal_gamma(add(bottom, ONE)))


def _rounded(method: str) -> Callable[[Value], Value]:
    def rule(x: Value) -> Value:
        if type(x) is not acb:
            return x if type(x) is float else fmpq(getattr(x, method)())
        result = acb(getattr(x.real, method)(), getattr(x.imag, method)())
        return result if (count := whole(result)) is None else fmpq(count)

    return rule


def _extreme(direction: int) -> Callable[..., Value]:
    def rule(best: Value, *others: Value) -> Value:
        for x in others:
            side = sign(subtract(x, best))
            if side is None and not (type(x) is float and x == best):
                a, b = ball(x), ball(best)
                if not (a.imag.contains(0) and b.imag.contains(0)):
                    return math.nan
                best = acb(a.real.max(b.real) if direction > 0 else a.real.min(b.real))
            elif side == direction:
                best = x
        return best

    return rule


def _sign(x: Value) -> Value:
    return ball(x).sgn() if (side := sign(x)) is None else fmpq(side)


def _heaviside(x: Value, at_zero: Value) -> Value:
    return {1: ONE, 0: at_zero, -1: ZERO, None: UNKNOWN}[sign(x)]


def _impulse(x: Value, order: Value = ZERO) -> Value:
    at_zero = math.inf if order == 0 else math.nan
    return {1: ZERO, 0: at_zero, -1: ZERO, None: UNKNOWN}[sign(x)]


def _delta(i: Value, j: Value) -> Value:
    return {1: ZERO, 0: ONE, -1: ZERO, None: UNKNOWN}[sign(subtract(i, j))]


def _lambert(x: Value, branch: Value = ZERO) -> Value:
    return UNKNOWN if (k := whole(branch)) is None else ball(x).lambertw(k)


def _bessel(method: str) -> Callable[[Value, Value], Value]:
    return lambda order, x: getattr(ball(x), method)(ball(order))


# How far below x the order of J may be for the recurrence, which loses over a bit with each step.
_DESCENT = 50


def _bessel_j(order: Value, x: Value) -> Value:
    order, x = ball(order), ball(x)
    is_real = order.imag.is_zero() and x.imag.is_zero()
    if not (is_real and order.real + _DESCENT > x.real > 200 + ctx.prec):
        return x.bessel_j(order)
    if order.real > x.real + 1:
        return _watson(order, x / order)
    # Watson's path needs an order above x, and from there the recurrence leads down.
    steps = math.ceil(float((x - order).real.upper())) + 2
    above, value = (ball(_watson(order + k, x / (order + k))) for k in (steps + 1, steps))
    for k in range(steps, 0, -1):
        above, value = value, 2 * (order + k) / x * value - above
    return value


def _watson(order: acb, z: acb) -> Value:
    """J(order, order*z) for 0 < z < 1, along the path of steepest descent, where nothing cancels.

    This is Watson's integral (Theory of Bessel Functions, 8.5).
    The power series would lose about `order` bits. This loses the logarithm of that.
    """
    slip = order.rad() * (2 - 2 * z.real.log()) + 2 * order.real * z.rad() / z.real
    lost = log2(order.real)
    bits = ctx.prec - lost
    if bits < 40 or not slip < 1 / 4:
        return UNKNOWN
    order, z = order.mid(), z.mid()

    def integrand(angle: acb) -> acb:
        with working_precision(ctx.prec + lost + 10):
            sine, cosine = angle.sin_cos()
            ratio = angle / sine
            root = (ratio * ratio - z * z).sqrt()
            return (order * (cosine * root - ((ratio + root) / z).log())).exp()

    # The integrand falls all the way, and at 3 it is below exp(-20*order) of its start.
    end = arb(3)
    negligible = abs(integrand(acb(arb((1, -ctx.prec))))) * arb((1, -2 * ctx.prec))
    while abs(integrand(acb(end / 2))) < negligible:
        end /= 2
    with working_precision(bits):
        value = integrate(integrand, [arb(0), end]) / acb.pi()
    return widen(value, 2 * slip * abs(value) + abs(integrand(acb(end))))


def _lower_gamma(a: Value, x: Value) -> Value:
    if type(x) is float and x > 0:
        return gamma(a)
    if (count := whole(a)) is not None and count <= 0:
        return math.nan
    a, x = ball(a), ball(x)
    if x.real > a.real > 0:  # the smaller tail is the one that Arb finds without cancelling
        return a.gamma() - x.gamma_upper(a)
    if not (a.real > 30 and abs(x) < a.real + 1 and not x.contains(0)):
        return x.gamma_lower(a)
    # For a large shape Arb's own series alternates, and this one does not.
    term = total = x**a * (-x).exp() / a
    is_central = abs(a - x) ** 2 < a.real * ctx.prec / 3
    if (is_central and 2 * x.real > a.real) or not a.real - abs(x) > a.real * ctx.prec / 10**6:
        return a.gamma() - x.gamma_upper(a)
    for k in itertools.count(1):
        term *= x / (a + k)
        total += term
        if not abs(term) > total.rad():
            break
    ratio = abs(x) / (a.real + k)
    return widen(total, abs(term) * ratio / (1 - ratio))


def _upper_gamma(a: Value, x: Value) -> Value:
    return ZERO if type(x) is float and x > 0 else ball(x).gamma_upper(ball(a))


def _ei(x: Value) -> Value:
    return -math.inf if x == 0 else ball(x).ei()


def hypergeometric(upper: list[Value], lower: list[Value], x: Value) -> Value:
    a, b, x = [ball(v) for v in upper], [ball(v) for v in lower], ball(x)
    if not a and len(b) == 1 and x.imag.is_zero() and x.real < -10_000 and b[0].real > 1:
        half = (-x).sqrt()
        return b[0].gamma() * half ** (1 - b[0]) * _bessel_j(b[0] - 1, 2 * half)
    # These three have asymptotic expansions and continuations, not only the power series.
    named = {(0, 1): x.hypgeom_0f1, (1, 1): x.hypgeom_1f1, (2, 1): x.hypgeom_2f1}
    method = named.get((len(a), len(b)))
    return method(*a, *b) if method else x.hypgeom(a, b)


def _method(name: str) -> Callable[[Value], Value]:
    method = getattr(acb, name)
    return lambda x: method(ball(x))


_SAME_NAME = "sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh acosh "
_SAME_NAME += "atanh erf erfc erfi sinc"

FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{getattr(sp, name): _method(name) for name in _SAME_NAME.split()},
    sp.Add: add,
    sp.Mul: multiply,
    sp.Pow: power,
    sp.exp: _exp,
    sp.log: _log,
    sp.gamma: gamma,
    sp.loggamma: _method("lgamma"),
    sp.factorial: lambda x: gamma(add(x, ONE)),
    sp.binomial: _binomial,
    sp.RisingFactorial: _rising,
    sp.FallingFactorial: lambda x, k: _rising(add(x, -k, ONE), k),
    sp.beta: lambda a, b: multiply(gamma(a), gamma(b), reciprocal_gamma(add(a, b))),
    sp.polygamma: lambda order, x: ball(x).polygamma(ball(order)),
    sp.besseli: _bessel("bessel_i"),
    sp.besselj: _bessel_j,
    sp.besselk: _bessel("bessel_k"),
    sp.bessely: _bessel("bessel_y"),
    sp.LambertW: _lambert,
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: _upper_gamma,
    sp.expint: lambda order, x: ball(x).expint(ball(order)),
    sp.Ei: _ei,
    sp.Abs: lambda x: acb(abs(x)) if type(x) is acb else abs(x),
    sp.re: lambda x: acb(x.real) if type(x) is acb else x,
    sp.im: lambda x: acb(x.imag) if type(x) is acb else ZERO,
    sp.conjugate: lambda x: x.conjugate() if type(x) is acb else x,
    sp.arg: lambda x: acb(ball(x).arg()),
    sp.sign: _sign,
    sp.floor: _rounded("floor"),
    sp.ceiling: _rounded("ceil"),
    sp.Min: _extreme(-1),
    sp.Max: _extreme(1),
    sp.Heaviside: _heaviside,
    sp.KroneckerDelta: _delta,
    sp.DiracDelta: _impulse,
    sp.UnevaluatedExpr: lambda x: x,
    type(sp.pi): lambda: acb.pi(),
    type(sp.E): lambda: acb(arb.const_e()),
    type(sp.EulerGamma): lambda: acb(arb.const_euler()),
    type(sp.I): lambda: acb(0, 1),
}
