"""The value of a graph at many points, with a bound on each error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq

from busysym.errors import AccuracyError
from busysym.numeric.arb import values
from busysym.numeric.arb.balls import RELATIONS, Point
from busysym.numeric.arb.refine import Inputs, refine
from busysym.numeric.arb.values import Value, working_precision
from busysym.numeric.arrays import ranges, scaled
from busysym.numeric.arrays.bounded import Bounded, whole_numbers
from busysym.numeric.arrays.double_double import DoubleDouble
from busysym.numeric.arrays.scaled import Scaled
from busysym.numeric.arrays.special import FUNCTIONS, Declined, signs
from busysym.numeric.graph import COSTLY, Node

_BITS = 80  # of a constant


class Constants:
    """Whatever depends on no array, computed once in Arb for all the blocks of a call."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.points = cache(lambda bits: Point(inputs))
        self._values: dict[Node, Value] = {}
        self._folded: dict[Any, Scaled] = {}

    def value(self, node: Node) -> Value:
        if node not in self._values:
            bits = 56 if node.reach == COSTLY else _BITS
            try:
                self._values[node] = refine(node, self.inputs, bits, -5000, self.points)
            except AccuracyError:
                self._values[node] = None
        return self._values[node]

    def fold(self, nodes: tuple[Node, ...], combine: Callable[..., Value], is_wide: bool) -> Scaled:
        key = (nodes, combine, is_wide)
        if key not in self._folded:
            parts = [math.nan if (x := self.value(node)) is None else x for node in nodes]
            with working_precision(2 * _BITS):
                self._folded[key] = _constant(combine(*parts), is_wide)
        return self._folded[key]


def _constant(x: Value, is_wide: bool) -> Scaled:
    if type(x) is fmpq and x.q == 1 and abs(x) < 2**53:
        return Scaled(whole_numbers(np.float64(int(x.p)), is_wide))
    x = values.ball(x)
    size = abs(x.mid())
    if not x.is_finite() or x.is_zero() or 1e-60 < size < 1e60:
        return Scaled(_estimate(x, is_wide))
    level = (size + x.rad()).log().mid()
    return Scaled(_estimate(x / level.exp(), is_wide), _estimate(acb(level), is_wide))


def _estimate(x: acb, is_wide: bool) -> Bounded:
    if not x.is_finite() or not abs(x) < 1e300:
        x = acb(arb.nan())
    value: Any = np.float64(float(x.real.mid()))
    left = x - float(value)
    if not x.imag.contains(0):
        if is_wide:
            raise Declined
        value = np.complex128(complex(x.mid()))
        left = x - complex(value)
    elif is_wide:
        value = DoubleDouble(value, np.float64(float(left.real.mid())))
        left -= float(value.low)
    error = float(left.abs_upper())
    return Bounded(value, absolute=error if left.is_zero() else max(error, 1e-305))


class Block:
    """Arrays for some symbols and constants for the others, in doubles or in double-doubles.

    Calling it with a node gives that node's value, or raises `Declined`.
    """

    def __init__(
        self,
        arrays: Mapping[sp.Symbol, Bounded],
        constants: Constants,
        is_wide: bool = False,
        outer: tuple[Block, sp.Symbol] | None = None,
    ) -> None:
        self.arrays, self.constants, self.outer = arrays, constants, outer
        self.is_wide, self._varying = is_wide, frozenset(arrays)
        self.known: dict[Any, Any] = {}

    def __call__(self, node: Node) -> Scaled:
        if self.outer and self.outer[1] not in node.free:
            return self.outer[0](node)
        if node not in self.known:
            self.known[node] = self._compute(node)
        return self.known[node]

    def bind(self, variable: sp.Symbol, value: Bounded | Value) -> Block:
        """This block with one more symbol. What does not depend on it is not computed again."""
        arrays = {x: array for x, array in self.arrays.items() if x != variable}
        constants = self.constants
        if isinstance(value, Bounded):
            arrays[variable] = value
        else:
            constants = Constants({**constants.inputs, variable: value})
        return Block(arrays, constants, self.is_wide, (self, variable))

    def is_constant(self, node: Node) -> bool:
        return self._varying.isdisjoint(node.free)

    def _compute(self, node: Node) -> Scaled:
        if self.is_constant(node):
            return self.constants.fold((node,), values.add, self.is_wide)
        if node.expr.is_Symbol:
            return Scaled(self.arrays[node.expr])
        if node.kind in _RULES:
            return _RULES[node.kind](self, node)
        if node.kind in FUNCTIONS and not (node.kind is sp.LambertW and len(node.args) > 1):
            return FUNCTIONS[node.kind](*map(self, node.args))
        if hasattr(node.expr, "ball_inputs") and not self.is_wide:
            return _own_method(self, node)
        raise Declined

    def operands(self, node: Node, combine: Callable[..., Value]) -> list[Scaled]:
        """The arguments of a sum or product, with the constant ones combined into the first."""
        fixed = tuple(x for x in node.args if self.is_constant(x))
        parts = [self(x) for x in node.args if x not in fixed]
        return [self.constants.fold(fixed, combine, self.is_wide), *parts] if fixed else parts

    def test(self, node: Node) -> tuple[Any, Any]:
        """Masks of the points where a condition surely holds, and where it surely fails."""
        if self.is_constant(node):
            answer = self.constants.value(node)
            return np.bool_(answer is True), np.bool_(answer is False)
        if node.kind in RELATIONS:
            side, is_sure = signs(_difference(self, *node.args))
            is_true = reduce(np.logical_or, [side == x for x in RELATIONS[node.kind]])
            return is_true & is_sure, ~is_true & is_sure
        if node.kind not in (sp.And, sp.Or, sp.Not):
            raise Declined
        holds, fails = zip(*map(self.test, node.args), strict=True)
        if node.kind is sp.Or:
            return reduce(np.logical_or, holds), reduce(np.logical_and, fails)
        result = reduce(np.logical_and, holds), reduce(np.logical_or, fails)
        return result[::-1] if node.kind is sp.Not else result

    def branches(self, node: Node) -> tuple[list[tuple[Any, Node]], Any]:
        """The branches of a `Piecewise` that some point takes, and a mask of those taking none."""
        taken, is_left = [], np.True_
        for branch, condition in zip(node.args[::2], node.args[1::2], strict=True):
            holds, fails = self.test(condition)
            if (mask := is_left & holds).any():
                taken.append((mask, branch))
            if not (is_left := is_left & fails).any():
                break
        return taken, is_left

    def result(self, node: Node) -> tuple[Any, Any]:
        """The values as doubles, and bounds on their relative errors."""
        if self.is_constant(node) and type(x := self.constants.value(node)) is float:
            return np.float64(x), 0.0
        if node.kind is sp.Piecewise:
            taken, is_left = self.branches(node)
            found, errors = np.array(np.nan), np.where(is_left, 0.0, np.nan)
            for mask, branch in taken:
                here, bounds = self.result(branch)
                found, errors = np.where(mask, here, found), np.where(mask, bounds, errors)
            return found, errors
        return self(node).rounded()


def _difference(block: Block, left: Node, right: Node) -> Bounded:
    """Something with the sign of left - right."""
    for end, other, side in ((right, left, -1), (left, right, 1)):
        if end.expr in (sp.oo, -sp.oo):
            x = block(other).plain
            return x.like(side * math.copysign(1, end.expr), absolute=0 * x.absolute)
    return block(left).plain - block(right).plain


def _product(block: Block, node: Node) -> Scaled:
    first, *others = block.operands(node, values.multiply)
    factor = first.factor
    if first.exponent is None and factor and factor.is_whole and factor.span[:2] == (1, 1):
        rest = scaled.multiply(others)
        if factor.span[2] == 1:
            return rest
        if factor.span[2] == -1 and rest.factor is not None:
            return Scaled(-rest.factor, rest.exponent)
    return scaled.multiply([first, *others])


def _power(block: Block, node: Node) -> Scaled:
    base, exponent = node.args
    count = values.whole(block.constants.value(exponent)) if block.is_constant(exponent) else None
    if not count or abs(count) >= 2**53:
        if block.is_constant(base):  # its logarithm is then the same for every block
            logarithm = block.constants.fold((base,), _positive_log, block.is_wide).plain
            if np.isfinite(logarithm.lead):
                return Scaled(None, logarithm * block(exponent).plain)
        return scaled.power(block(base), block(exponent).plain)
    if count < 0 and base.kind in (sp.gamma, sp.factorial):
        x = block(base.args[0]).plain
        x = x if base.kind is sp.gamma else x + x.like(1.0, True)
        return scaled.whole_power(scaled.reciprocal_gamma(x), -count)
    return _whole_power(block, base, count)


def _positive_log(x: Value) -> Value:
    return values.ball(x).log() if values.sign(x) == 1 else math.nan


def _whole_power(block: Block, base: Node, count: int) -> Scaled:
    """A power, in one step from the nearest lower one, as in a polynomial or a table."""
    powers = block.known.setdefault(("powers", base), {1: block(base)})
    side = 1 if count > 0 else -1
    if side not in powers:
        powers[side] = scaled.whole_power(powers[1], side)
    if count not in powers:
        low, high, _ = powers[side].filled()[0].span
        is_moderate = abs(count) * math.log(max(high, 1 / (low or 1), 1)) < 200
        lower = next(
            (k for k in powers if k * side > 0 and count - k in powers and (count - k) * side > 0),
            None,
        )
        if lower is not None and is_moderate:
            powers[count] = scaled.multiply([powers[lower], powers[count - lower]])
        elif is_moderate and abs(count) <= 64:
            half = _whole_power(block, base, side * (abs(count) // 2))
            powers[count] = scaled.multiply([half, half, *[powers[side]] * (count % 2)])
        else:
            powers[count] = scaled.whole_power(powers[1], count)
    return powers[count]


def _piecewise(block: Block, node: Node) -> Scaled:
    taken, _ = block.branches(node)
    if not taken:
        raise Declined
    result = block(taken[0][1])
    for mask, branch in taken[1:]:
        result = scaled.choose(mask, block(branch), result)
    return scaled.restrict(reduce(np.logical_or, [mask for mask, _ in taken]), result)


def _own_method(block: Block, node: Node) -> Scaled:
    inputs = [block(x).plain for x in node.args]
    arrays = np.broadcast_arrays(*(x.lead for x in inputs), *(x.absolute for x in inputs))
    flat = [x.reshape(-1) for x in arrays]
    answer = node.expr.array(flat[: len(inputs)], flat[len(inputs) :])
    if answer is None:
        raise Declined
    found, errors = (np.broadcast_to(x, flat[0].shape).reshape(arrays[0].shape) for x in answer)
    return Scaled(Bounded(found, absolute=errors))


_RULES: dict[Any, Callable[[Block, Node], Scaled]] = {
    sp.Add: lambda block, node: scaled.add(block.operands(node, values.add)),
    sp.Mul: _product,
    sp.Pow: _power,
    sp.Piecewise: _piecewise,
    sp.Sum: ranges.series,
    sp.Product: ranges.series,
    sp.Integral: ranges.integral,
}
