"""The inverse of a distribution function, as a SymPy function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.errors import AccuracyError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import working_precision
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.inverse_laplace import InverseLaplace

# The search for a bracket gives up beyond 2 to this power, either way.
_OCTAVES = 4096
# An inversion at this precision gives some seven digits, which do not reach a far tail.
_ROUGH_BITS, _FAR_TAIL = 44, 1e-5


class Quantile(NumericFunction):
    """`Quantile(Lambda(x, F), p, whole)` is the least x > 0 at which the rising F reaches p.

    If `whole` is 1, x is a whole number.

    >>> x = sp.Symbol("x", positive=True)
    >>> sp.N(Quantile(sp.Lambda(x, 1 - sp.exp(-x)), sp.S.Half, 0), 25)
    0.6931471805599453094172321
    """

    nargs = 3
    is_costly = True

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        cdf, p, whole = self.args
        (x,), body = cdf.variables, cdf.expr
        # Implicit differentiation fails at a jump, and only these can hide one.
        has_steps = any(
            isinstance(f, NumericFunction) and len(f.args) > 2 for f in body.atoms(sp.Function)
        )
        if whole or has_steps or body.has(sp.Piecewise, sp.floor, sp.Heaviside):
            return super()._eval_derivative(symbol)
        return ((p.diff(symbol) - body.diff(symbol)) / body.diff(x)).subs(x, self)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        cdf, p, _ = self.args
        x, body, level = map(printer._print, (cdf.variables[0], cdf.expr, p))
        text = rf"\min\left\{{{x} : {body} \geq {level}\right\}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[1], *sp.ordered(self.args[0].free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        cdf, _, whole = self.args
        function = ball_function([*cdf.variables, *self.ball_inputs()[1:]], cdf.expr)
        p, *values = inputs

        def excess(x: arb) -> arb:
            return (function(acb(x), *values) - p).real

        is_staged = not whole and cdf.has(InverseLaplace) and _FAR_TAIL < p.real < 1 - _FAR_TAIL
        ends = (is_staged and _close_bracket(excess)) or _bracket(excess, bool(whole))
        return acb(_crossing(excess, ends, bool(whole)))


def _crossing(f: Callable[[arb], arb], ends: list[tuple[arb, arb]], whole: bool) -> arb:
    """A ball round the least x with f(x) >= 0, by the Illinois rule (Dowell and Jarratt 1971).

    Every fourth step halves the bracket, which bounds the work at a jump.
    """
    (a, under), (b, over) = ends
    side, step, slope = 0, 0, (over - under) / (b - a)
    while b - a > (1 if whole else b * arb(2) ** (8 - ctx.prec)):
        step += 1
        x = (a + (b - a) * under / (under - over)).mid()
        if whole or step % 4 == 0 or not a < x < b:
            x = ((a + b) / 2).mid()
            x = x.floor() if whole else x
        value = f(x)
        if value >= 0:
            b, over, under, side = x, value.mid(), under / (2 if side > 0 else 1), 1
        elif value < 0:
            a, under, over, side = x, value.mid(), over / (2 if side < 0 else 1), -1
        else:
            return a.union(b) if whole else _around(f, x, a, b, value.rad() / slope)
    return b if whole else a.union(b)


def _close_bracket(f: Callable[[arb], arb]) -> list[tuple[arb, arb]] | None:
    """What `_bracket` gives, from a search with few bits, since f is a costly inversion."""
    with working_precision(_ROUGH_BITS):
        rough = _crossing(f, _bracket(f, False), False)
    ends = [(rough.mid() + side * 4 * rough.rad()).mid() for side in (-1, 1)]
    if not ends[0] > 0:
        return None
    under, over = map(f, ends)
    return [(ends[0], under.mid()), (ends[1], over.mid())] if under < 0 <= over else None


def _bracket(f: Callable[[arb], arb], whole: bool) -> list[tuple[arb, arb]]:
    """Points on either side of the crossing, with the values there."""
    ends: dict[bool, tuple[arb, arb]] = {False: (arb(0), arb(-1))} if whole else {}
    # Round times are where the kinks are.
    start, octave = arb(1) if whole else arb(201) / 256, 0
    while len(ends) < 2:
        if abs(octave) > _OCTAVES:
            raise AccuracyError("this quantile is 0 or infinite, or too near to either to be found")
        x = start * arb(2) ** octave
        value = f(x)
        if value >= 0 or value < 0:
            ends[bool(value >= 0)] = x, value.mid()
        octave += (-1 if True in ends else 1) * (1 + abs(octave) // 8)
    return [ends[False], ends[True]]


def _around(f: Callable[[arb], arb], x: arb, a: arb, b: arb, doubt: arb) -> arb:
    """A ball round x, where f cannot be told from 0, at whose ends it can."""
    radius = (x * arb(2) ** (8 - ctx.prec)).max(4 * doubt if doubt.is_finite() else arb(0)).mid()
    while radius < b - a:
        if f((x - radius).mid()) < 0 <= f((x + radius).mid()):
            return arb(x, 2 * radius)
        radius *= 256
    return a.union(b)
