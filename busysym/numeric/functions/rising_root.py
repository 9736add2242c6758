"""The point at which a rising function passes 0, as a SymPy function."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.algebra.inputs import describe
from busysym.errors import InputTypeError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import UNKNOWN
from busysym.numeric.functions.base import DerivativeAt, NumericFunction, holds_costly
from busysym.numeric.functions.bound import nameless
from busysym.numeric.functions.veiled import ENDLESS

# Off the middle, since a round point may be a 0/0 of the formula.
_SPLIT = 0.4621
_DOUBLINGS = 1100  # towards an infinite end: the range of floats
_LONGEST_EXPONENT = 1000  # its denominator


def has_long_power(f: sp.Basic) -> bool:
    """Whether an exponent has many digits, as a fitted shape has. SymPy may hang on its values."""
    return any(x.exp.is_Rational and x.exp.q > _LONGEST_EXPONENT for x in f.atoms(sp.Pow))


class RisingRoot(NumericFunction):
    """`RisingRoot(Lambda(x, f), low, high)` is where the real f turns from negative to positive.

    f must change sign at most once between `low` and `high`, which may be infinite. If it stays
    negative, the value is `high`.

    >>> x, a = sp.symbols("x a")
    >>> root = RisingRoot(sp.Lambda(x, x * sp.exp(x) - a), 0, sp.oo)
    >>> sp.N(root.subs(a, 1), 30), sp.N(root.diff(a).subs(a, 1))
    (0.567143290409783872999968662210, 0.361896256634889)
    """

    nargs = 3
    is_real = True
    which_root = "the real root, with the left side rising,"

    @classmethod
    def eval(cls, function: sp.Basic, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        if not isinstance(function, sp.Lambda) or len(function.variables) != 1:
            raise InputTypeError(
                f"the first argument of RisingRoot is {describe(function)}; give Lambda(x, f)"
            )
        if high is sp.oo:
            return cls(function, low, ENDLESS)
        if function.has(sp.Integral) or has_long_power(function):
            return None
        # These are the roots at load 1, where a plain number lets terms cancel.
        for point in (sp.S.Zero, sp.S.One):
            is_inside = low.is_Number and low <= point and (high - point).is_extended_positive
            if is_inside and function(point) == 0:
                return point
        return None

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        return holds_costly(self.args[0])

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return (nameless(self.args[0]), *self.args[1:])

    def vanishing(self) -> sp.Lambda:
        return self.args[0]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        (x,), f = self.args[0].args
        text = rf"\operatorname{{root}}_{{{printer._print(x)}}}\left[{printer._print(f)} = 0\right]"
        return text if exp is None else f"{text}^{{{exp}}}"

    def ball_inputs(self) -> list[sp.Expr]:
        ends = (x for x in self.args[1:] if not x.is_infinite)
        return [*sp.ordered(self.args[0].free_symbols), *ends]

    def ball(self, *inputs: acb) -> acb:
        # A formula holds the root in many places, and SymPy asks for the sign of each.
        known = _balls(self, ctx.prec)
        if (key := tuple(x.repr() for x in inputs)) not in known:
            known.clear()
            known[key] = self._found(inputs)
        return known[key]

    def _found(self, inputs: tuple[acb, ...]) -> acb:
        (x,), body = self.args[0].args
        symbols = [*sp.ordered(self.args[0].free_symbols)]
        f, values = ball_function([x, *symbols], body), inputs[: len(symbols)]
        ends = iter(inputs[len(symbols) :])
        if not all(value.is_finite() and value.imag.contains(0) for value in inputs):
            return UNKNOWN
        low, high = (None if end.is_infinite else next(ends).real for end in self.args[1:])
        return acb(_root(lambda x: f(acb(x), *values).real, low, high))


class AtRoot(DerivativeAt):
    """`DerivativeAt` at a `RisingRoot`, where an exact series would only repeat the root.

    >>> x = sp.Symbol("x")
    >>> root = RisingRoot(sp.Lambda(x, x**3 - 2), 1, 2)
    >>> sp.N(AtRoot(sp.Lambda(x, x**4), 1, root))
    8.00000000000000
    """

    @classmethod
    def eval(cls, function: sp.Lambda, order: sp.Integer, at: sp.Expr) -> sp.Expr | None:
        return None if at.has(NumericFunction) else DerivativeAt(function, order, at)


@lru_cache(maxsize=64)
def _balls(root: RisingRoot, precision: int) -> dict[tuple[str, ...], acb]:
    return {}


def _root(f: Callable[[arb], arb], low: arb | None, high: arb | None) -> arb:
    if low is None:
        x = arb(_SPLIT) if high is None else high - _SPLIT * (abs(high) + 1)
    else:
        x = low + _SPLIT * (abs(low) + 1 if high is None else high - low)
    x = x.mid()
    value = f(x)
    end, side, step = (high, 1, arb(1)) if value < 0 else (low, -1, arb(1))
    for _ in range(_DOUBLINGS if end is None else ctx.prec // 2):
        y, step = (x + side * step if end is None else x + (end - x) * 0.9).mid(), 2 * step
        if side * (found := f(y)) > 0:
            return _refined(f, *((x, value, y, found) if side > 0 else (y, found, x, value)))
        if not found.is_finite():
            return UNKNOWN.real
        if side * found < 0:
            x, value = y, found
    return high.union(x) if high is not None and side > 0 else UNKNOWN.real


def _refined(f: Callable[[arb], arb], a: arb, under: arb, b: arb, over: arb) -> arb:
    """Narrow a bracket by the secant method, with bisection where that is slow (Dekker, 1969)."""
    if not (under < 0 < over):
        return UNKNOWN.real
    (x0, y0), (x, y), steps = (a, under), (b, over), [arb("inf")] * 2
    for _ in range(4 * ctx.prec):
        slope = ((y - y0) / (x - x0)).mid()
        guess = (x - y.mid() / slope).mid()
        if not (a <= guess <= b and abs(guess - x) < steps[-2] / 2):
            guess = (a + (b - a) * _SPLIT).mid()
        steps.append(abs(guess - x))
        if guess == x:
            break
        (x0, y0), (x, y) = (x, y), (guess, f(guess))
        if not (y < 0 or y > 0):
            break
        a, b = (x, b) if y < 0 else (a, x)
    radius = (4 * y.abs_upper() / abs(slope) + abs(x) * arb((1, 4 - ctx.prec))).upper()
    for _ in range(4):
        if radius < b - a and f(x - radius) < 0 < f(x + radius):
            return arb(x, radius)
        radius *= 256
    return a.union(b)
