"""A cdf or a pdf that has no closed form, as a SymPy function that evaluates to any digits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.algebra.inputs import describe
from busysym.errors import AccuracyError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import UNKNOWN, Unsettled, to_fraction
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.bound import nameless
from busysym.numeric.functions.expansion import Terms, from_list, no_series, taylor_coefficients
from busysym.numeric.functions.fixed_point import FixedPoint
from busysym.numeric.functions.veiled import is_endless
from busysym.numeric.inversion.precise import Line, at_zero, invert, pinned


class InverseLaplace(NumericFunction):
    """`InverseLaplace(Lambda(s, F), t, *steps)` is the function whose Laplace transform is F, at t.

    F must be analytic where Re s > 0. The function is continuous from the right, and smooth
    except at sums of the `steps`.

    >>> s, t = sp.symbols("s t")
    >>> sp.N(InverseLaplace(sp.Lambda(s, sp.exp(-sp.sqrt(s)) / s), t).subs(t, 1), 25)
    0.4795001221869534623172533
    """

    is_costly = True

    @classmethod
    def eval(cls, transform: sp.Lambda, t: sp.Expr, *steps: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if t.is_extended_negative or transform.expr == 0 else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        transform, t, *steps = self.args
        (s,), body = transform.variables, transform.expr
        moved = body.diff(x) if x != s else sp.S.Zero
        return self.func(sp.Lambda(s, moved + s * body * t.diff(x)), t, *steps)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        transform, t, *steps = self.args
        start = t.subs(x, 0)
        if not start.is_positive:
            raise no_series(self, "it is known only at positive times")
        if steps or x in transform.free_symbols:
            return super().expansion(x, count, side)
        # With no steps it is smooth, and inverting it again to confirm that would be slow.
        return from_list(taylor_coefficients(self, x, count, side or 1))

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return (nameless(self.args[0]), *self.args[1:])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        transform = self.args[0]
        s, body, t = map(printer._print, (transform.variables[0], transform.expr, self.args[1]))
        text = rf"\mathcal{{L}}^{{-1}}_{{{s}}}\left[{body}\right]\left({t}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def ball_inputs(self) -> list[sp.Expr]:
        return [*self.args[1:], *_parameters(self.args[0])]

    @property
    def _is_too_slow(self) -> bool:
        """Whether the transform integrates an inverse, or has a root over an endless integral."""
        if any(x.has(InverseLaplace) for x in self.args[0].atoms(sp.Integral)):
            return True
        integrals = (x for root in self.atoms(FixedPoint) for x in root.atoms(sp.Integral))
        return any(map(is_endless, integrals))

    def ball(self, *inputs: acb) -> acb:
        t, *steps = (x.real for x in inputs[: len(self.args) - 1])
        values = _Exactly(inputs[len(self.args) - 1 :])
        if t < 0 or not (t > 0 or t.is_zero()) or not inputs[0].imag.is_zero():
            return acb(0) if t < 0 else UNKNOWN
        try:
            if self._is_too_slow:
                raise Unsettled(
                    "its transform is an integral that would take many minutes to invert here; "
                    "give the call a float for t, or use to_scipy()"
                )
            if t.is_zero():
                return at_zero(_line(self.args[0], values, 0, ctx.prec).transform)
            return _inverse(self.args[0], values, _Exactly([t, *steps]), ctx.prec)
        except Unsettled as reason:
            raise AccuracyError(f"{describe(self)} could not be computed: {reason}") from None

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        from busysym.numeric.inversion.fourier import Inverse
        from busysym.numeric.inversion.transforms import array_transform

        t, *others = values
        if self._is_too_slow or np.iscomplexobj(t) or any(np.ptp(x) != 0 for x in others):
            return None
        numbers = [np.ravel(x)[0] for x in others]
        steps, numbers = numbers[: len(self.args) - 2], numbers[len(self.args) - 2 :]
        transform = self.args[0]
        fixed = dict(zip(_parameters(transform), map(sp.sympify, numbers), strict=True))
        function = array_transform(transform.variables[0], transform.expr.xreplace(fixed))
        # Every ripple is resolved, or else the point is left to Arb.
        highest = 2 * np.pi / min((step for step in steps if step > 0), default=np.inf)
        inverse = Inverse(function, size=0, frequency=lambda t: highest, doublings=7)
        value, error = np.zeros(len(t)), np.where(t < 0, 0.0, np.nan)
        value[t > 0], error[t > 0] = inverse(t[t > 0])
        return value, error + np.where(errors[0] > 1e-14 * np.abs(t), np.nan, 0)


class _Exactly:
    """Balls as a key to a cache."""

    def __init__(self, balls: Sequence[acb]) -> None:
        self.balls = balls
        self._key = tuple(x.repr() for x in balls)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Exactly) and self._key == other._key


def _parameters(transform: sp.Lambda) -> list[sp.Symbol]:
    return list(sp.ordered(transform.free_symbols))


@lru_cache(maxsize=4096)
def _inverse(transform: sp.Lambda, values: _Exactly, times: _Exactly, precision: int) -> acb:
    """Kept, since the integrals that hold an inverse all ask for it at the same nodes."""
    t, *steps = times.balls
    line = _line(transform, values, math.ceil(2 * float(t.log()) / math.log(2) - 1e-9), precision)
    return invert(line, pinned(t), [pinned(step) for step in steps if step > 0])


@lru_cache(maxsize=1024)
def _line(transform: sp.Lambda, values: _Exactly, band: int, precision: int) -> Line:
    """The line for times up to about 2^(band/2). Nearby times share its values.

    An integral over all times comes back to each of some hundreds of bands at every halving.
    """
    body, parameters = transform.expr, _parameters(transform)
    centres = [acb(pinned(x.real), x.imag.mid()) for x in values.balls]
    if body.has(sp.Integral):
        # With s as its only symbol, an integral can fit its integrand once for the whole line.
        for symbol, x in zip(parameters, centres, strict=True):
            if x.imag.is_zero() and x.is_finite():
                body = body.xreplace({symbol: sp.Rational(to_fraction(x.real))})
    function = ball_function([*transform.variables, *parameters], body)
    return Line(lambda s: function(s, *centres), arb((3 if band % 2 else 2, band // 2 - 1)))
