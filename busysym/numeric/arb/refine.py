"""Raise the precision until a value has the bits that were asked for; take a limit at 0/0.

This is Ziv's strategy, with Arb's radius as the test (Johansson, Arb, 2017).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from busysym.algebra.inputs import describe
from busysym.errors import AccuracyError
from busysym.numeric.arb.balls import Point
from busysym.numeric.arb.values import ZERO, Value, ball, is_finite, log2, sign, working_precision
from busysym.numeric.graph import COSTLY, Node

# Values of symbols: `fmpq`, an infinite float, or a SymPy number of any other kind.
Inputs = Mapping[sp.Symbol, Any]

# Bits beyond those asked for at the first try, which is then nearly always the last.
_GUARD = 32
# A value still unsettled with this many bits is worth a proof that it is 0, or a limit.
_SUSPECT_BITS, _DOUBTFUL_BITS = 1_000, 4_000
# Next to a jump these have other values, so they are never the reason for a limit.
_JUMPS = (
    sp.Piecewise,
    sp.Heaviside,
    sp.KroneckerDelta,
    sp.DiracDelta,
    sp.floor,
    sp.ceiling,
    sp.factorial,
)


class NearZero(AccuracyError):
    """The value is tiny, and cannot be told from 0."""


def refine(
    node: Node,
    inputs: Inputs,
    bits: int,
    floor: int | None = None,
    points: Callable[[int], Point] | None = None,
    take_limits: bool = True,
) -> Value:
    """The value to `bits` bits, or to within 2^`floor`; for a condition, True or False.

    `points` gives the point of `inputs` at a precision, so that calls can share subexpressions.
    """
    precision, most = bits + _GUARD, 2 * bits + node.reach
    while True:
        with working_precision(precision):
            point = points(precision) if points else Point(inputs)
            value = point(node)
            if _is_settled(value, bits, floor):
                return value
        is_last = precision >= most
        if take_limits and value is not None and not is_finite(value):
            symbols, is_certain = _singular(node, point)
            if is_certain or (symbols and (is_last or precision > _DOUBTFUL_BITS)):
                try:
                    return _limit(node, inputs, symbols, bits) if symbols else math.nan
                except AccuracyError:
                    if is_certain or is_last:
                        raise
                    take_limits = False
        if type(value) is float:
            return value
        if type(value) is acb and value.contains(0) and value.is_finite():
            is_due = is_last or _SUSPECT_BITS < precision - bits <= _DOUBTFUL_BITS
            if floor is None and is_due and _is_zero(node, inputs):
                return ZERO
        if is_last:
            raise _failure(node, value, bits, precision)
        precision = min(most, precision * (2 if node.reach == COSTLY else 3))


def _is_settled(value: Value, bits: int, floor: int | None) -> bool:
    if type(value) is not acb:
        return value is not None and value == value
    if not value.is_finite():
        return False
    if floor is not None and value.rad() < arb((1, floor)):
        return True
    # A part that cannot be told from 0, and is far smaller than the other, counts as 0.
    return value.rel_accuracy_bits() >= bits and all(
        part.contains(0) or part.rel_accuracy_bits() >= bits for part in (value.real, value.imag)
    )


def _failure(node: Node, value: Value, bits: int, precision: int) -> AccuracyError:
    start = f"{describe(node.expr)} could not be computed: with {precision} bits of precision,"
    if not is_finite(value):
        return AccuracyError(f"{start} it cannot be told from a pole, a jump or 0/0")
    if value.contains(0):
        size = value.abs_upper().str(2, radius=False)
        if value.abs_upper() < arb((1, -bits)):
            return NearZero(f"{start} it cannot be told from 0 (its size is below {size})")
        return AccuracyError(f"{start} all its digits cancel (its size is below {size})")
    reached, wanted = (int(max(0, x) * math.log10(2)) for x in (value.rel_accuracy_bits(), bits))
    return AccuracyError(f"{start} it has {reached} right digits of {wanted}; ask for fewer")


def _is_zero(node: Node, inputs: Inputs) -> bool:
    """Whether expansion proves a short expression to be 0, which no ball can do."""
    values = {x: inputs[x] for x in node.free}
    values = {
        x: sp.Rational(int(v.p), int(v.q)) if type(v) is fmpq else sp.sympify(v)
        for x, v in values.items()
    }
    numbers = sp.Tuple(node.expr, *values.values()).atoms(sp.Number)
    # Past these sizes, multiplying out takes longer than anybody would wait.
    if node.reach < 2**16 or sp.count_ops(node.expr) > 100 or any(abs(x) > 100 for x in numbers):
        return False
    constant = node.expr.subs(values)
    if any(abs(x.exp) > 12 for x in constant.atoms(sp.Pow) if x.base.is_Add and x.exp.is_Rational):
        return False
    constant = sp.expand_log(sp.expand_func(constant).rewrite(sp.exp), factor=True)
    return sp.expand(sp.numer(sp.together(constant))) == 0


def _singular(root: Node, point: Point) -> tuple[list[sp.Symbol], bool]:
    """The continuous symbols under the places where values stop being finite.

    The second result says whether more precision is sure not to help at one of those places.
    """

    def known(node: Node) -> Value:
        return point.home(node.free).known.get(node)

    symbols: set[sp.Symbol] = set()
    counters: set[sp.Symbol] = set()
    is_certain = False
    waiting, seen = [root], {root}
    while waiting:
        node = waiting.pop()
        causes = [x for x in node.args if _is_lost(known(x))]
        if node.variable is not None:
            causes = []
            if node.kind is not sp.Integral:
                counters |= node.args[1].free | node.args[2].free
        if not causes and not node.expr.is_Number:
            is_certain |= type(known(node)) is float
            symbols |= set() if node.kind in _JUMPS else node.free
        waiting += [x for x in causes if x not in seen]
        seen.update(causes)
    return list(sp.ordered(x for x in symbols - counters if not x.is_integer)), is_certain


def _is_lost(value: Value) -> bool:
    return value is not None and type(value) is not bool and not is_finite(value)


def _limit(node: Node, inputs: Inputs, symbols: list[sp.Symbol], bits: int) -> Value:
    """The limit as `symbols` tend to their values, if three ways of approach agree; else NaN.

    Infinity, and 0 for a symbol that cannot be negative, are approached from one side only.
    """
    sizes = [abs(ball(x)) for x in inputs.values() if type(x) is fmpq and x != 0]
    near = bits + 16 + sum(abs(log2(size)) for size in sizes)

    def at(depth: int, way: int) -> Value:
        moved = dict(inputs)
        for i, symbol in enumerate(symbols):
            x, step = inputs[symbol], fmpq((2 * i + 3) ** way, 2**depth)
            if way == 2 and not (symbol.is_nonnegative and x == 0):
                step = -step
            if type(x) is float:
                moved[symbol] = int(math.copysign(1, x)) / abs(step)
            else:
                moved[symbol] = x + (step if type(x) is fmpq else sp.Rational(step.p, step.q))
        return refine(node, moved, bits + 4, floor=-16 * depth, take_limits=False)

    # The second depth is for a limit that is reached as slowly as a tenth power.
    for depth in (near, 2 * near if node.reach == COSTLY else near + 600):
        values = [at(depth, 1), at(2 * depth, 3), at(2 * depth, 2)]
        if not all(map(is_finite, values)):
            return (
                values[0] if all(type(x) is float and x == values[0] for x in values) else math.nan
            )
        with working_precision(bits + _GUARD):
            far, close, other = map(ball, values)
            if all(abs(x - close) <= abs(close) * arb((1, -bits)) for x in (far, other)):
                return close
    # The values do not agree: they may fall to 0, or grow without bound.
    with working_precision(bits):
        bound = (abs(far) * arb((1, -depth // 64))).max(arb((1, -8 * depth)))
        if abs(close) < bound and abs(other) < bound:
            return ZERO
        if abs(close) > 1.5 * abs(far) and abs(other) > 1.5 * abs(far):
            side = sign(close)
            return side * math.inf if side and side == sign(other) else math.nan
    return math.nan
