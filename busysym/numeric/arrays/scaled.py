"""Bounded values times an exponential, so that huge and tiny factors can meet without overflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from busysym.numeric.arrays.bounded import DOUBLE, Bounded, only, select
from busysym.numeric.arrays.double_double import DoubleDouble

# An error of this size in an exponent is a relative error that no result notices.
_HARMLESS = 2.0**-51
_MODERATE = 200  # exponents up to this size can be applied without risk


class Scaled:
    """`factor * exp(exponent)`. One of the two may be None, for 1 or for 0."""

    def __init__(self, factor: Bounded | None, exponent: Bounded | None = None) -> None:
        self.factor, self.exponent = factor, exponent
        self.parts = [part for part in (factor, exponent) if part is not None]
        self.like = self.parts[0].like

    @cached_property
    def plain(self) -> Bounded:
        """The value itself."""
        if self.exponent is None:
            return self.parts[0]
        return self.exponent.exp() if self.factor is None else self.factor * self.exponent.exp()

    def filled(self) -> tuple[Bounded, Bounded]:
        return self.factor or self.like(1.0, True), self.exponent or self.like(0.0, True)

    def rounded(self) -> tuple[Any, Any]:
        """The values as doubles, and bounds on their relative errors."""
        factor, exponent = self.factor, self.exponent
        relative = 0.0 if factor is None else factor.relative
        if factor is not None and relative is None:
            is_zero = (factor.size == 0) & (factor.absolute == 0)
            relative = np.where(is_zero, 0.0, factor.absolute / factor.size)
        if exponent is None:
            values = self.parts[0].lead
            return values, _if_finite(values, self.parts[0].top, relative + DOUBLE)
        # In two halves, so that nothing leaves the range unless the result does.
        is_extreme = not exponent.span[1] < 700
        lead = exponent.lead
        growth = np.exp(lead / 2 if is_extreme else lead)
        values = growth if factor is None else factor.lead * growth
        if exponent.is_wide and exponent.value.low is not None:
            values = values + values * exponent.value.low
        errors = relative + (exponent.absolute + 16 * DOUBLE)
        if not is_extreme:
            return values, errors if factor is None else _if_finite(values, math.inf, errors)
        values = values * growth
        errors = np.where(np.isfinite(values) & (lead.real > -1400), errors, np.nan)
        # Far outside the range of doubles, a rough logarithm settles the matter.
        level = lead.real if factor is None else lead.real + np.log(factor.size + factor.absolute)
        is_outside = level + exponent.absolute < -746
        values = np.where(is_outside, 0.0, values)
        if values.dtype.kind != "c" and not level.max() < 711:
            is_over = (level - exponent.absolute > 711) & (relative < 0.25)
            values = np.where(is_over, np.copysign(np.inf, self.filled()[0].lead), values)
            is_outside = is_outside | is_over
        return values, np.where(is_outside, 0.0, errors)


def _if_finite(values: Any, top: float, errors: Any) -> Any:
    return errors if top < math.inf else np.where(np.isfinite(values), errors, np.nan)


def _plus(a: Bounded, b: Bounded) -> Bounded:
    is_large = a.is_wide and a.top + b.top > 1000
    return a.plus(b, _HARMLESS if is_large else 0.0)


def multiply(factors: Sequence[Scaled]) -> Scaled:
    plain = [x.factor for x in factors if x.factor is not None]
    exponents = [x.exponent for x in factors if x.exponent is not None]
    return Scaled(
        reduce(Bounded.__mul__, plain) if plain else None,
        reduce(_plus, exponents) if exponents else None,
    )


def add(terms: Sequence[Scaled]) -> Scaled:
    if all(x.exponent is None or x.exponent.span[1] < _MODERATE for x in terms):
        return Scaled(reduce(Bounded.__add__, [x.plain for x in terms]))
    parts = [x.filled() for x in terms]
    is_zero = [(factor.size == 0) & (factor.absolute == 0) for factor, _ in parts]
    levels = [np.where(z, -np.inf, x.lead.real) for z, (_, x) in zip(is_zero, parts, strict=True)]
    top = reduce(np.maximum, levels)
    level = terms[0].like(np.where(top == -np.inf, 0.0, top))
    shifted = [
        select(zero, factor, factor * (exponent - level).exp())
        for zero, (factor, exponent) in zip(is_zero, parts, strict=True)
    ]
    return Scaled(reduce(Bounded.__add__, shifted), level)


def choose(mask: Any, first: Scaled, second: Scaled) -> Scaled:
    """`first` where `mask` holds, and `second` elsewhere."""
    if first.exponent is None and second.exponent is None:
        return Scaled(select(mask, first.plain, second.plain))
    factor, exponent = (
        select(mask, a, b) for a, b in zip(first.filled(), second.filled(), strict=True)
    )
    return Scaled(factor, exponent)


def restrict(mask: Any, x: Scaled) -> Scaled:
    """`x`, unknown outside `mask`."""
    return x if np.all(mask) else Scaled(only(mask, x.filled()[0]), x.exponent)


def log(x: Scaled) -> Bounded:
    """The principal logarithm."""
    if x.exponent is None:
        return x.parts[0].log()
    result = x.exponent if x.factor is None else x.factor.log() + x.exponent
    if not result.is_complex:
        return result
    turns = np.rint(result.lead.imag / (2 * math.pi))
    result = result - result.like(2j * math.pi * turns, relative=2 * DOUBLE)
    return only(np.abs(result.lead.imag) + result.absolute < 3.14159, result)


def whole_power(x: Scaled, count: int) -> Scaled:
    factor, exponent = x.factor, x.exponent
    if factor is not None and abs(count) > 1:
        low, high, _ = factor.span
        stays_in_range = abs(count) * math.log(max(high, 1 / (low or 1), 1)) < _MODERATE
        if abs(count) > 64 or not stays_in_range:
            return power(x, x.like(float(count), True))
    if factor is not None:
        factor = (factor.reciprocal() if count < 0 else factor).power(abs(count))
    if exponent is not None and count != 1:
        exponent = -exponent if count == -1 else exponent * x.like(float(count), True)
    return Scaled(factor, exponent)


def power(x: Scaled, exponent: Bounded) -> Scaled:
    factor = x.factor
    if factor is None or (factor.span[2] == 1 and factor.span[0] > 0):
        return Scaled(None, log(x) * exponent)
    # Signs and exact zeros go into the new factor, and the logarithm sees neither.
    is_zero = (factor.size == 0) & (factor.absolute == 0)
    sign: Any = 1.0
    if exponent.is_whole and not factor.is_complex:
        sign = np.where((factor.lead < 0) & (exponent.lead % 2 == 1), -1.0, 1.0)
        factor = select(factor.lead < 0, -factor, factor)
    is_vanishing = exponent.lead.real > exponent.absolute
    is_one = (exponent.size == 0) & (exponent.absolute == 0)
    sign = x.like(np.where(is_zero & is_vanishing, 0.0, sign), True)
    base = Scaled(select(is_zero, x.like(1.0, True), factor), x.exponent)
    return Scaled(only(~is_zero | is_vanishing | is_one, sign), log(base) * exponent)


# The coefficients B_2k/(2k(2k - 1)) of DLMF 5.11.1, which reach 74 bits from x = 16 on.
_STIRLING_FROM = 16
_STIRLING = [-1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156, -3617 / 122400]
_STIRLING += [43867 / 244188]
_LOG_ROOT_TWO_PI = DoubleDouble(np.float64(0.9189385332046728), np.float64(-3.8782941580672414e-17))


def _stirling_series(inverse: Any, least: float) -> Any:
    """The terms after 1/(12x), times x. From 10^4 on, one of them is enough."""
    square = inverse * inverse
    series: Any = 0.0
    for coefficient in reversed(_STIRLING[: 1 if least > 1e4 else None]):
        series = (series + coefficient) * square
    return series


def gamma(x: Bounded) -> Scaled:
    """The gamma function by Stirling's series, for positive real parts."""
    factor, least = None, x.span[0] if x.span[2] == 1 else x.lead.real.min()
    if not least >= _STIRLING_FROM:
        is_small = x.lead.real < _STIRLING_FROM
        one = x.like(1.0, True)
        start = only(x.lead.real > 0, select(is_small, x, one))
        rising = reduce(Bounded.__mul__, [start + x.like(float(i), True) for i in range(16)])
        factor = select(is_small, rising.reciprocal(), one)
        x, least = x + x.like(16.0 * is_small, True), _STIRLING_FROM
    inverse = 1 / x.lead
    series = _stirling_series(inverse, least)
    constant = _LOG_ROOT_TWO_PI
    if x.is_wide and least < 1e4:
        rest = (x * x.like(12.0, True)).reciprocal() + Bounded(constant, absolute=1e-21)
        rest = rest + x.like(series * inverse, absolute=0.0)
    else:
        series = (series + 1 / 12) * inverse + constant.low
        value = DoubleDouble(constant.high, series) if x.is_wide else constant.high + series
        error = (DOUBLE + x.absolute / least) / least + x.unit
        rest = Bounded(value, absolute=error, span=(0.9, 1.0, 0))
    half = x.like(x.lead - 0.5) if x.is_whole and x.span[1] < 2**51 else x - x.like(0.5)
    if x.is_wide and x.is_whole:
        half.value.is_short = x.span[1] < 2**25
    return Scaled(factor, _plus(_plus(half * x.log(), -x), rest))


def stirling_remainder(x: Bounded) -> Bounded:
    """log Γ(x + 1) less the logarithm of sqrt(2πx) x^x exp(-x), in doubles, for x > 0."""
    least = x.span[0] if x.span[2] == 1 else x.lead.min()
    inverse = 1 / x.lead
    series = _stirling_series(inverse, least)
    value = (series + 1 / 12) * inverse
    if least >= _STIRLING_FROM and x.relative is not None:
        return Bounded(value, absolute=(x.relative + 4 * DOUBLE) / least)
    large = Bounded(value, absolute=(x.absolute * inverse + 4 * DOUBLE) * inverse)
    half, constant = x.like(0.5), x.like(_LOG_ROOT_TWO_PI.high, relative=DOUBLE)
    small = log(gamma(x)) - (x - half) * x.log() + x - constant
    return select(x.lead >= _STIRLING_FROM, large, small)


def reciprocal_gamma(x: Bounded) -> Scaled:
    if not x.is_whole or (x.span[2] == 1 and x.span[0] > 0):
        return whole_power(gamma(x), -1)
    is_pole = x.lead <= 0
    regular = whole_power(gamma(select(is_pole, x.like(1.0, True), x)), -1)
    return multiply([Scaled(x.like(1.0 * ~is_pole, True)), regular])
