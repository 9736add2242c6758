"""A time given by its density."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions.from_transform import function_of
from busysym.distributions.law import TimeLaw
from busysym.distributions.weights import ROUNDING
from busysym.errors import AccuracyError, InputError, NotComputableError
from busysym.numeric import evaluate
from busysym.numeric.agreement import agree, sample_point

_SIGN_CHECKS = 23


class FromDensity(TimeLaw):
    """The time whose density is `expr`, a function of the symbol `t`, on `support`.

    `support` is a pair (low, high) or an `Interval`; high may be `oo`. The density must integrate
    to 1. Results are in closed form where SymPy finds one that quadrature confirms, and are
    integrals that evaluate otherwise.

    >>> from busysym.symbols import t
    >>> FromDensity(2 * t, t, (0, 1)).mean()
    2/3
    """

    expr: sp.Lambda
    support: tuple[sp.Expr, sp.Expr]

    def __init__(
        self, expr: sp.Expr, t: sp.Symbol | None = None, support: Any = (0, sp.oo)
    ) -> None:
        self._set(expr=function_of("t", expr, t), support=_ends(support))
        self._check_sign()
        mass = self._integral(lambda t: sp.S.One, *self.support)
        if mass == 1 or (mass.free_symbols and mass.has(sp.Integral)):
            return
        at_sample = mass.subs(sample_point(mass.free_symbols))
        if not abs(evaluate(at_sample) - 1) <= ROUNDING:
            raise InputError(
                f"the density {inputs.describe(self.expr.expr)} integrates to "
                f"{inputs.describe(mass if mass.free_symbols else evaluate(mass))} on its support, "
                "not 1; divide it by that"
            )

    def _check_sign(self) -> None:
        if self.free_symbols:
            return
        low, high = self.support
        for i in range(1, _SIGN_CHECKS):
            share = sp.Rational(i, _SIGN_CHECKS)
            t = low + (share / (1 - share) if high is sp.oo else share * (high - low))
            if self.expr(t).is_negative:
                raise InputError(
                    f"the density {inputs.describe(self.expr.expr)} is negative at {t}; give a "
                    "support on which it is 0 or more"
                )

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.expr.expr, *self.expr.variables, self.support], {}

    def _integral(self, weight: Any, low: sp.Expr, high: sp.Expr, *context: sp.Expr) -> sp.Expr:
        t = inputs.bound_symbol("t", *context, *self._symbols(), positive=True)
        return _integrated(sp.Integral(weight(t) * self.expr(t), (t, low, high)))

    def _has_moment(self, k: int) -> sp.Basic:
        if self.support[1] is not sp.oo:
            return sp.true
        decay = _decay(self.expr)
        if decay != k + 1:
            return decay > k + 1
        # On the border only a factor such as 1/log(t)**2 can make the integral converge.
        t = sp.Dummy("t", positive=True)
        if sp.limit(self.expr(t) * t**decay, t, sp.oo).is_extended_positive:
            return sp.false
        raise NotComputableError(
            f"whether moment {k} of {self!r} is finite cannot be decided; use FromMoments"
        )

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self._integral(lambda t: t**k, *self.support))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        # The integral is found once, for a positive symbol, whatever `s` is.
        x = sp.Dummy("s", dummy_index=1, positive=True)
        return self._integral(lambda t: sp.exp(-x * t), *self.support, s).subs(x, s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        low, high = self.support
        inside = (t >= low) & (high is sp.oo or t <= high)
        return sp.Piecewise((self.expr(t), inside), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        low, high = self.support
        end = sp.Dummy("x", dummy_index=1, positive=True)
        inside = self._integral(lambda t: sp.S.One, low, end, x).subs(end, x)
        return sp.Piecewise((0, x <= low), (inside, high is sp.oo or x < high), (1, True))


def _ends(support: Any) -> tuple[sp.Expr, sp.Expr]:
    ends = (
        support.args[:2]
        if isinstance(support, sp.Interval)
        else inputs.sequence("support", support)
    )
    if len(ends) == 2:
        low = inputs.nonnegative("the start of support", ends[0])
        high = sp.oo if ends[1] == sp.oo else inputs.positive("the end of support", ends[1])
        if (high - low).is_extended_positive is not False:
            return low, high
    raise InputError(f"support is {inputs.describe(support)}; give (low, high) with low below high")


@lru_cache(maxsize=256)
def _decay(density: sp.Lambda) -> sp.Expr:
    """The power of 1/t that the density falls like, which is `oo` for a light tail."""
    t = sp.Dummy("t", positive=True)
    body, restore = sp.posify(density(t))
    if isinstance(folded := sp.piecewise_fold(body), sp.Piecewise):
        body = next(piece for piece, holds in folded.args if holds.subs(t, sp.oo) is not sp.false)
    try:
        decay = sp.oo if body == 0 else sp.limit(-sp.expand_log(sp.log(body)) / sp.log(t), t, sp.oo)
    except (NotImplementedError, sp.PoleError, ValueError):
        decay = sp.nan
    if decay is not sp.oo and not (decay.is_real and not decay.has(sp.Limit, sp.AccumBounds)):
        raise NotComputableError(
            f"how fast the density {inputs.describe(density.expr)} falls cannot be found, and so "
            "which moments are finite; give a finite support, or use FromMoments"
        )
    return decay.subs(restore)


@lru_cache(maxsize=1024)
def _integrated(integral: sp.Integral) -> sp.Expr:
    """A closed form if the quick methods find one that quadrature confirms, else `integral`."""
    ((t, low, high),) = integral.limits
    if integral.function.is_polynomial(t) and high is not sp.oo:
        primitive = sp.Poly(integral.function, t).integrate().as_expr()
        return tidy(primitive.subs(t, high) - primitive.subs(t, low))
    if not _is_simple(integral.function, t):
        return integral
    closed = sp.integrate(
        sp.expand_mul(integral.function),
        (t, low, high),
        meijerg=None if high is not sp.oo else True,
    )
    if closed.has(sp.Integral, sp.Piecewise, sp.meijerg, sp.exp_polar, sp.nan, sp.zoo):
        return integral
    closed = sp.gammasimp(closed)
    try:
        return closed if closed.is_infinite or agree(closed, integral) else integral
    except AccuracyError:
        return integral


def _is_simple(integrand: sp.Expr, t: sp.Symbol) -> bool:
    """Whether each term is c t^a exp(b t), which SymPy integrates quickly: others can hang it."""
    for term in sp.Add.make_args(sp.expand_mul(integrand)):
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            linear = base is sp.E and not exponent.diff(t).has(t)
            if factor.has(t) and not (linear or (base == t and not exponent.has(t))):
                return False
    return True
