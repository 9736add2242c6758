"""Values at many points: doubles, double-doubles, then Arb, each for what the last left over."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, fmpq

from busysym.algebra.inputs import describe
from busysym.errors import AccuracyError, AccuracyWarning
from busysym.numeric.arb.balls import Point, compiled
from busysym.numeric.arb.constants import formula, rounded
from busysym.numeric.arb.refine import NearZero, refine
from busysym.numeric.arb.values import ZERO, Value
from busysym.numeric.arrays.block import Block, Constants
from busysym.numeric.arrays.bounded import TOLERANCE, Bounded, from_input
from busysym.numeric.arrays.special import Declined
from busysym.numeric.graph import Node

_BLOCK = 2**15  # points at a time, so that the work stays in the processor's cache
_FEW = 6  # below this many points Arb is quicker than NumPy
_DOUBLE_BITS, _UNDERFLOW = 56, -1080


class Sweep:
    """One call of an evaluator. Each input is a flat array of `count` numbers, or of one."""

    def __init__(
        self,
        nodes: Sequence[Node],
        where: Node | None,
        inputs: Mapping[sp.Symbol, Any],
        count: int,
        bits: int | None,
        in_doubles: Sequence[Node],
    ) -> None:
        """`in_doubles` are equal to `nodes`, in the form that suits the first tier."""
        self._in_doubles = in_doubles
        self.nodes, self.where, self.inputs, self.count = nodes, where, inputs, count
        self.bits = bits
        self.failures: list[AccuracyError] = []
        self._arrays = {x: array for x, array in inputs.items() if len(array) > 1}
        numbers = {x: _exactly(array[0]) for x, array in inputs.items() if len(array) == 1}
        self._constants = Constants(numbers)
        kinds = {array.dtype.kind for array in self._arrays.values()}
        self._is_real = "c" not in kinds
        self._is_quick = not bits and "O" not in kinds and not any(map(_is_nan, numbers.values()))
        self._wide_first = 0  # for how many more blocks doubles are not worth trying first
        self._seen: dict[tuple[Any, ...], Any] = {}

    def run(self, is_complex: bool) -> list[Any]:
        """One flat array of results for each node."""
        kind = object if self.bits else complex if is_complex else float
        _keep_memory(self.count)
        self.results = [np.empty(self.count, kind) for _ in self.nodes]
        waiting: list[tuple[Any, Any]] = []
        for start in range(0, self.count, _BLOCK):
            is_open = np.ones((len(self.nodes), min(_BLOCK, self.count - start)), bool)
            is_wide = self._wide_first > 0
            self._wide_first -= is_wide
            self._try(is_wide, slice(start, start + _BLOCK), is_open)
            if is_open.any():
                left = np.flatnonzero(is_open.any(axis=0))
                waiting.append((start + left, is_open[:, left]))
            # A few points from each of many blocks are finished together.
            is_due = is_wide or start + _BLOCK >= self.count
            if waiting and (is_due or sum(len(left) for left, _ in waiting) > _BLOCK // 2):
                self._finish(not is_wide, *map(np.hstack, zip(*waiting, strict=True)))
                waiting = []
        if self.failures:
            more = len(self.failures) - 1
            message = f"{self.failures[0]}" + (f" (and {more} more like it)" if more else "")
            warnings.warn(message, AccuracyWarning, stacklevel=5)
        return self.results

    def _finish(self, is_wide: bool, places: Any, is_open: Any) -> None:
        """Try the other array tier on what one left open, and then Arb."""
        self._try(is_wide, places, is_open)
        left = np.flatnonzero(is_open.any(axis=0))
        if len(places) - len(left) > _BLOCK // 2:  # the next blocks will be alike
            self._wide_first = 15 if is_wide else 0
        for i in left:
            self._in_balls(int(places[i]), is_open[:, i])

    @np.errstate(all="ignore")
    def _try(self, is_wide: bool, part: Any, is_open: Any) -> None:
        """Settle what one array tier can, and clear those flags of `is_open`."""
        if not self._is_quick or is_open.shape[1] < _FEW or (is_wide and not self._is_real):
            return
        inputs = {x: from_input(array[part], is_wide) for x, array in self._arrays.items()}
        block = Block(inputs, self._constants, is_wide)
        try:
            holds, fails = block.test(self.where) if self.where else (np.True_, np.False_)
        except Declined:
            return
        for x in inputs.values():
            if math.isnan(x.top):
                fails = fails | np.isnan(x.lead)
        any_fails, is_first = fails.any(), is_open.all()
        nodes = self.nodes if is_wide else self._in_doubles
        for node, result, flags in zip(nodes, self.results, is_open, strict=True):
            is_fresh = is_first or flags.all()
            if not is_fresh and not flags.any():
                continue
            try:
                values, errors = block.result(node)
            except Declined:
                values, errors = np.float64(np.nan), np.nan
            is_good = np.bool_(errors <= TOLERANCE)
            is_good = is_good if holds is np.True_ else is_good & holds
            if values.dtype.kind == "c" and result.dtype.kind != "c":
                is_good = is_good & (np.abs(values.imag) <= errors * np.abs(values))
                values = values.real
            if any_fails:
                values, is_good = np.where(fails, np.nan, values), is_good | fails
            result[part] = values if is_fresh else np.where(flags, values, result[part])
            flags[:] = False if is_good.all() else flags & ~is_good

    def _in_balls(self, i: int, is_open: Any) -> None:
        given = {x: array[i if len(array) > 1 else 0] for x, array in self.inputs.items()}
        inputs = {x: _exactly(value) for x, value in given.items()}
        varying = {x: inputs[x] for x in self._arrays}
        points = cache(lambda bits: Point(varying, self._constants.points(bits)))

        def value(node: Node) -> Value:
            key = (node, *(inputs[x] for x in node.free))
            if key not in self._seen:
                if len(self._seen) > 100_000:
                    self._seen.clear()
                try:
                    floor = None if self.bits else _UNDERFLOW
                    found = refine(node, inputs, self.bits or _DOUBLE_BITS, floor, points)
                except AccuracyError as error:
                    is_zero = isinstance(error, NearZero) and node.reach > 2**10
                    found, shown = (ZERO, "0") if is_zero else (math.nan, "NaN")
                    place = "".join(f", {x} = {describe(given[x])}" for x in given)
                    self.failures.append(AccuracyError(f"{error}; the result is {shown}{place}"))
                self._seen[key] = found
            return self._seen[key]

        is_defined = not any(map(_is_nan, inputs.values()))
        is_defined = is_defined and (self.where is None or value(self.where) is True)
        for node, result, flag in zip(self.nodes, self.results, is_open, strict=True):
            if flag:
                found = value(node) if is_defined else math.nan
                result[i] = _to_mpmath(found, self.bits) if self.bits else _to_double(found, result)


def _keep_memory(count: int) -> None:
    # Until it has freed one large array, glibc hands each block's memory back to the system, and
    # fetching it again takes five times as long as the arithmetic.
    if count > _BLOCK:
        np.empty(2**21)


def run_program(
    program: Callable[..., Any], inputs: Sequence[Any], count: int, width: int
) -> tuple[list[Any], Any]:
    """The `width` results of a program for arrays, and the places of the points that it left."""
    _keep_memory(count)
    results, is_good = [np.empty(count) for _ in range(width)], np.zeros(count, bool)
    with np.errstate(all="ignore", over="raise", under="raise"):
        for start in range(0, count, _BLOCK // 2):
            part = slice(start, start + _BLOCK // 2)
            given = [(x[part] if len(x) > 1 else x).astype(float, copy=False) for x in inputs]
            with suppress(ArithmeticError):
                found, is_good[part] = program(*given)
                for result, values in zip(results, found, strict=True):
                    result[part] = values
    return results, np.flatnonzero(~is_good)


def _is_nan(value: Any) -> bool:
    return type(value) is float and math.isnan(value)


def _exactly(number: Any) -> Any:
    """One input as `refine` takes it: a float means the decimal that it prints as."""
    if isinstance(number, float):
        is_finite = math.isfinite(number)
        return (
            fmpq(*Decimal(repr(float(number))).as_integer_ratio()) if is_finite else float(number)
        )
    if isinstance(number, complex):
        parts = [_exactly(float(x)) for x in (number.real, number.imag)]
        if number.imag == 0 or float in map(type, parts):
            return parts[0] if number.imag == 0 else math.nan
        real, imaginary = (sp.Rational(int(x.p), int(x.q)) for x in parts)
        return real + sp.I * imaginary
    if isinstance(number, np.integer):
        return fmpq(int(number))
    exact = formula("an argument", number)
    if exact.is_Rational:
        return fmpq(exact.p, exact.q)
    return float(exact) if exact in (sp.oo, -sp.oo, sp.nan) else exact


def _to_double(value: Value, like: Any) -> Any:
    if type(value) is float:
        return value
    if type(value) is fmpq:
        try:
            return int(value.p) / int(value.q)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    real, imaginary = (0.0 if x.contains(0) else float(x.mid()) for x in (value.real, value.imag))
    if like.dtype.kind == "c":
        return complex(real, imaginary)
    return real if value.imag.contains(0) else math.nan


def _to_mpmath(value: Value, bits: int) -> Any:
    if type(value) is float:
        return mpmath.mpf(value)
    real, imaginary = rounded(value, bits)
    is_real = type(value) is not acb or value.imag.contains(0)
    return mpmath.mp.make_mpf(real) if is_real else mpmath.mp.make_mpc((real, imaginary))


def array_function(args: Sequence[sp.Symbol], expr: sp.Expr) -> Callable[..., tuple[Any, Any]]:
    """`expr` as the first tier, for use inside the `array` method of a function.

    The result takes a list of arrays and a list of bounds on their absolute errors, and gives
    the values and their bounds. Where it can say nothing, the bound is NaN.
    """
    node, constants = compiled(tuple(args), expr), Constants({})

    def function(values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        inputs = zip(args, values, errors, strict=True)
        block = Block({x: Bounded(v, absolute=error) for x, v, error in inputs}, constants)
        with np.errstate(all="ignore"):
            try:
                result = block(node).plain
            except Declined:
                return np.full(values[0].shape, np.nan), np.full(values[0].shape, np.nan)
            return np.broadcast_arrays(result.lead, result.absolute, values[0])[:2]  # type: ignore[return-value]

    return function
