"""Functions of the gamma distribution that SymPy would write out at great length."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb

from busysym.numeric.functions.base import NumericFunction

# Past this shape SymPy's sum for a tail reads worse than a function.
PHASES_WRITTEN_OUT = 20
# Past this shape, or this denominator of it, an exact power of a fraction has too many digits.
_LARGEST_POWER = 10_000


def gamma_tail(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    """Γ(shape, x)/Γ(shape)."""
    if (2 * shape).is_Integer and shape > PHASES_WRITTEN_OUT:
        return GammaTail(shape, x)
    return sp.uppergamma(shape, x) / sp.gamma(shape)


def gamma_transform(shape: sp.Expr, rate: sp.Expr, s: sp.Expr) -> sp.Expr:
    """(rate/(rate + s))^shape."""
    is_long = shape.is_Rational and shape.q > _LARGEST_POWER
    if shape.is_number and (shape > _LARGEST_POWER or (is_long and (s / rate).is_number)):
        return GammaTransform(shape, s / rate)
    if is_long:
        return (1 + s / rate) ** -shape  # No number stands alone under the power.
    top, bottom = (rate / (rate + s)).as_numer_denom()
    # SymPy leaves terms such as 4*(2 - y) there, which a pickle would multiply out.
    terms = (sp.Mul(*sp.Mul.make_args(term)) for term in sp.Add.make_args(bottom))
    common, bottom = sp.Add(*terms).primitive()
    return (top / common / bottom) ** shape


def held_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power of a positive number, which is not worked out if it would have too many digits."""
    is_long = base.is_number and exponent.is_number and exponent > _LARGEST_POWER
    return GammaTransform(exponent, 1 / base - 1) if is_long else base**exponent


class GammaTransform(NumericFunction):
    """`GammaTransform(a, x)` is (1 + x)^(-a), for an a so large that SymPy must not work it out.

    >>> sp.N(GammaTransform(10**10, sp.Rational(1, 10**10)))
    0.367879441189836
    """

    nargs = 2

    @classmethod
    def eval(cls, a: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x == 0 else sp.zoo if x == -1 else None

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        a, x = self.args
        return -self * (a / (1 + x) if argindex == 2 else sp.log(1 + x))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, x = self.args
        text = rf"\left({printer._print(1 + x)}\right)^{{{printer._print(-a)}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def ball(self, *inputs: acb) -> acb:
        a, x = inputs
        return (-a * x.log1p()).exp()

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        import numpy as np
        from scipy import special

        a, x = values
        logs = special.log1p(x)
        value = np.exp(-a * logs)
        slip = np.abs(logs) * (2.0**-50 * np.abs(a) + errors[0]) + errors[1] * np.abs(a / (1 + x))
        return value, np.abs(value) * (2.0**-51 + np.expm1(slip)) + 1e-300


class GammaTail(NumericFunction):
    """`GammaTail(a, x)` is Γ(a, x)/Γ(a). SymPy would write it as a sum of a terms."""

    nargs = 2

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        a, x = self.args
        return -(x ** (a - 1)) * sp.exp(-x) / sp.gamma(a) if argindex == 2 else super().fdiff(1)

    def ball(self, *inputs: acb) -> acb:
        a, x = inputs
        return x.gamma_upper(a, regularized=1)

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np
        from scipy import special

        a, x = values
        if np.iscomplexobj(a) or np.iscomplexobj(x) or errors[0].any():
            return None
        tail = special.gammaincc(a, x)
        density = np.exp(special.xlogy(a - 1, x) - x - special.gammaln(a))
        rounding = 2.0**-50 * (tail + density * (x + a)) + 1e-300
        return tail, rounding + density * errors[1]
