"""SymPy functions that keep the results for M/G/∞ short, and their values right."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb

from busysym.numeric import NumericFunction, ball_function
from busysym.processes.infinite_server import precise


class Quadrature(NumericFunction):
    """`Quadrature(a, b, ...)` is a + b + ..., for integrals. `doit` unwraps it.

    SymPy's own `N` can miss a kink, a narrow peak or a slow tail. Under this wrapper it takes
    the route of `lambdify`, which gives right digits or raises.

    >>> t = sp.Symbol("t")
    >>> sp.N(Quadrature(sp.Integral(t ** sp.Rational(-11, 10), (t, 1, sp.oo))))
    10.0000000000000
    """

    is_costly = True

    @classmethod
    def eval(cls, *terms: sp.Expr) -> sp.Expr | None:
        return sp.Add(*terms) if all(x.is_Number for x in terms) else None

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.Add(*(x.doit(**hints) for x in self.args))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.func(*(y for term in self.args for y in sp.Add.make_args(term.diff(x))))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\left[{' + '.join(map(printer._print, self.args))}\right]"
        return text if exp is None else f"{text}^{{{exp}}}"

    def ball_inputs(self) -> list[sp.Expr]:
        return list(sp.ordered(self.free_symbols))

    def ball(self, *inputs: acb) -> acb:
        symbols = self.ball_inputs()
        return sum((_integral(x, symbols, inputs) for x in self.args), acb(0))

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        from busysym.numeric.arrays.sweep import array_function
        from busysym.processes.infinite_server.filon import as_transform

        given = self.ball_inputs(), values, errors
        parts = [
            as_transform(x, *given) or array_function(given[0], x)(*given[1:]) for x in self.args
        ]
        return sum(value for value, _ in parts), sum(error for _, error in parts)


def _integral(integral: sp.Expr, symbols: list[sp.Symbol], inputs: Sequence[acb]) -> acb:
    """Filon's method if it is a transform that oscillates, and otherwise the general rule."""
    if len(symbols) == 1 and not inputs[0].imag.is_zero() and (found := _split(integral, *symbols)):
        s = ball_function(symbols, found[1])(*inputs)
        _, low, high = integral.limits[0]
        if (value := precise.transform(found[0], low, high, s)) is not None:
            return value
    return ball_function(symbols, integral)(*inputs)


@lru_cache(maxsize=256)
def _split(integral: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Lambda, sp.Expr] | None:
    return precise.split(integral, [symbol])


class Compositions(NumericFunction):
    """`Compositions(a_1, ..., a_n)` is the coefficient of x^n in 1/(1 - a_1 x - ... - a_n x^n).

    It is the sum of a_i a_j ... over the ways to write n = i + j + ..., kept short.

    >>> sp.N(Compositions(1, 1, 1, 1))
    8.00000000000000
    """

    def ball(self, *inputs: acb) -> acb:
        found = [acb(1)]
        for _ in inputs:
            found.append(sum(a * b for a, b in zip(inputs, reversed(found), strict=False)))
        return found[-1]

    def _eval_derivative(self, x: sp.Symbol) -> None:
        return None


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
