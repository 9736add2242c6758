"""The coefficient [z**m] f(rate - rate*z)**power, which is (-rate)**m/m! times a derivative.

When f is the transform of a time, it is the chance of exactly m Poisson events in `power` such
times together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, acb_series, fmpq, fmpz
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ball_series import ball_series, constants, series_length
from busysym.algebra.form import PLAIN, Form, product, rational
from busysym.algebra.inputs import exact
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import expand
from busysym.limits import USE_FLOATS, check_limit


class Shape(NamedTuple):
    """A function that is a constant times exp(-delay*s) / (s + pole)**order."""

    delay: sp.Expr = sp.S.Zero
    pole: sp.Expr = sp.S.Zero
    order: sp.Expr = sp.S.Zero


def shape(f: sp.Expr, s: sp.Symbol) -> Shape | None:
    """The shape of `f` if it is an exponential or a power of a linear function, else None.

    These are the functions whose derivative of any order has a closed form.
    """
    delay = sp.S.Zero
    orders: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in _powers(f):
        if s in exponent.free_symbols:
            if s in base.free_symbols:
                return None
            delay -= exponent.diff(s) * sp.log(base)
        elif s in base.free_symbols:
            if not base.is_polynomial(s) or s in (slope := base.diff(s)).free_symbols:
                return None
            pole = tidy(base.subs(s, 0) / slope)
            orders[pole] = orders.get(pole, 0) - exponent
    if s in delay.free_symbols or len(orders) + (delay != 0) > 1:
        return None
    return Shape(tidy(delay), *(x for pair in orders.items() for x in pair))


def _powers(expr: sp.Expr, exponent: sp.Expr = sp.S.One) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs (base, exponent) whose product is expr**exponent, for positive bases."""
    if expr.is_Mul:
        return [pair for factor in expr.args for pair in _powers(factor, exponent)]
    if isinstance(expr, sp.exp):
        return [(sp.E, expr.args[0] * exponent)]
    if expr.is_Pow:
        return _powers(expr.base, expr.exp * exponent)
    return [(expr, exponent)]


def poisson_coefficient(
    f: sp.Expr,
    s: sp.Symbol,
    rate: sp.Expr,
    m: sp.Expr,
    power: sp.Expr = sp.S.One,
    scale: sp.Expr = sp.S.One,
    form: Form = PLAIN,
) -> sp.Expr:
    """`scale` times [z**m] f(rate - rate*z)**power, which is 0 for a negative m.

    With a symbol for m or the power it is a closed form if `f` has a `shape`, and otherwise a
    `PoissonCoefficient`, which expands once they are numbers.

    >>> s, lamda, mu = sp.symbols("s lamda mu", positive=True)
    >>> poisson_coefficient(mu / (mu + s), s, lamda, sp.Integer(2))
    lamda**2*mu/(lamda + mu)**3
    """
    if m.is_negative:
        return sp.S.Zero
    if (found := shape(f, s)) is not None:
        return _closed_form(found, f.subs(s, rate), rate, m, power, scale, form)
    if not (m.is_Integer and power.is_Integer):
        return scale * PoissonCoefficient(sp.Lambda(s, f), rate, m, power)
    is_fraction = f.is_rational_function(s)
    numeric = is_fraction and rate.is_Rational and f.free_symbols <= {s}
    name, size = "n" if numeric else "symbolic_n", int(max(m, power))
    check_limit(name, size, "n in this exact probability", USE_FLOATS)
    if f.has(AppliedUndef, sp.Integral):
        # Each derivative is a new unknown, so there is a term for each partition of m.
        cost = 10 * int(fmpz(int(m)).partitions_p())
        check_limit("terms", cost, "the cost of this exact probability, in terms,", USE_FLOATS)
    count = int(m) + 1
    # As a ratio of two polynomials, f needs only a short recurrence.
    parts = f.as_numer_denom() if is_fraction else (f, sp.S.One)
    ring, (top, bottom) = expand(parts, s, rate, count, [scale], form)
    if not (series.coefficient(top, 0) and series.coefficient(bottom, 0)):
        ring, (top, bottom) = expand((f**power, sp.S.One), s, rate, count, [scale], form)
        value = series.coefficient(top, int(m))
    else:
        unit = series.unit_power(top, int(power), count, over=bottom)
        value = series.coefficient(unit, int(m)) * (top[0] / bottom[0]) ** int(power)
    return ring.to_sympy(value * ring(scale) * ring(-rate) ** int(m))


def _closed_form(
    found: Shape,
    value: sp.Expr,
    rate: sp.Expr,
    m: sp.Expr,
    power: sp.Expr,
    scale: sp.Expr,
    form: Form,
) -> sp.Expr:
    order = found.order * power
    for size in (m, power, order):
        if size.is_Rational:
            check_limit("closed_form_n", abs(int(size)), "the exponent in this exact probability")
    if order == 0:
        ratio, count = rate * found.delay * power, 1 / _factorial(m)
    else:
        ratio, count = rate / (rate + found.pole), _multiset(order, m)
    exponents: dict[sp.Expr, sp.Expr] = {}
    for outer, outer_exponent in [*_powers(value, power), (ratio, m), (scale, sp.S.One)]:
        for base, exponent in _powers(tidy(outer, form), outer_exponent):
            # Fractions are split only under a symbol, where 2**n/3**(2*n) reads better.
            split = base.is_Rational and not exponent.is_number and base.q > 1
            for part, sign in (
                ((sp.Integer(base.p), 1), (sp.Integer(base.q), -1)) if split else ((base, 1),)
            ):
                exponents[part] = exponents.get(part, 0) + sign * exponent
    return product(sp.S.One, [count, *(base**exponent for base, exponent in exponents.items())])


def _factorial(m: sp.Expr) -> sp.Expr:
    return sp.Integer(int(fmpz.fac_ui(int(m)))) if m.is_Integer else sp.factorial(m)


def _multiset(order: sp.Expr, m: sp.Expr) -> sp.Expr:
    """binomial(order + m - 1, m), written so that it is 0 at a negative m."""
    if not (order.is_Rational and m.is_Integer):
        return sp.binomial(order + m - 1, m)
    factors = [fmpz(1)] + [fmpz(order.p + i * order.q) for i in range(m)]
    while len(factors) > 1:
        factors = [a * b for a, b in zip(factors[::2], [*factors[1::2], 1], strict=False)]
    return rational(fmpq(factors[0], fmpz(order.q) ** int(m) * fmpz.fac_ui(int(m))))


class PoissonCoefficient(sp.Function):
    """PoissonCoefficient(Lambda(s, f), rate, m, power) is [z**m] f(rate - rate*z)**power."""

    @classmethod
    def eval(cls, f: sp.Lambda, rate: sp.Expr, m: sp.Expr, power: sp.Expr) -> sp.Expr | None:
        m, power = exact(m), exact(power)
        if not (m.is_Integer and power.is_Integer):
            return None
        s = sp.Dummy("s")
        return poisson_coefficient(exact(f(s)), s, exact(rate), m, power)

    @property
    def ball_inputs(self) -> Callable[[], list[sp.Expr]]:
        """What `ball` needs. Unless f is elementary there is no `ball`, and values are exact."""
        f, *numbers = self.args
        if (parts := constants(f.expr, *f.variables)) is None:
            raise AttributeError("only an elementary function has a series in balls")
        return lambda: [*numbers, *parts]

    def ball(self, rate: acb, m: acb, power: acb, *values: acb) -> acb:
        """The coefficient at the working precision, as `busysym.numeric` asks for it."""
        (s,), f = self.args[0].args
        if (index := m.unique_fmpz()) is None:
            return acb("nan")
        if index < 0:
            return acb(0)
        check_limit("n", int(index), "n in this probability")
        with series_length(int(index) + 1):
            known = dict(zip(self.ball_inputs()[3:], values, strict=True))
            near = ball_series(f, {**known, s: acb_series([rate, -rate])})
            return (acb_series(near) ** power)[int(index)]

    def array(self, values: Any, errors: Any) -> None:
        """Floats would cancel, so every point goes to `ball`."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        f, rate, m, power = self.args
        z = sp.Symbol("z" if sp.Symbol("z") not in self.free_symbols else "w")
        body = printer._print(sp.Pow(f(rate * (1 - z)), power, evaluate=False))
        written = rf"\left(\left[{printer._print(z**m)}\right] {body}\right)"
        return written if exp is None else f"{written}^{{{exp}}}"
