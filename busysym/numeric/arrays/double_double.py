"""Arrays of numbers with 74 bits, each the sum of two doubles: the middle tier of precision.

Full double-double arithmetic has 106 bits but takes twice the operations. Here only the product
of the leading 26 bits is exact. Plain doubles behave alike on every platform; long double does not.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from flint import arb

from busysym.numeric.arb.values import working_precision

UNIT = 2.0**-74  # bounds the error of one operation, relative to its operands
LOG_ERROR = 4 * UNIT  # absolute
EXP_ERROR = 16 * UNIT  # relative

_HEAD = np.int64(-1 << 27)
_TABLE_BITS = 10
_TABLE = 1 << _TABLE_BITS
_GRID = 1.5 * 2.0**12  # adding and subtracting this rounds to a multiple of 2^-40


class DoubleDouble:
    """`high + low`, where `low` is within the rounding of `high`, or None for 0.

    `is_short` promises that `high` has at most 26 bits and that `low` is None.
    """

    __slots__ = ("high", "is_short", "low")

    def __init__(self, high: Any, low: Any = None, is_short: bool = False) -> None:
        self.high, self.low, self.is_short = high, low, is_short

    def __neg__(self) -> DoubleDouble:
        return DoubleDouble(-self.high, None if self.low is None else -self.low, self.is_short)

    def __add__(self, other: DoubleDouble) -> DoubleDouble:
        total = self.high + other.high
        part = total - self.high
        rest = self.high - (total - part)
        rest += other.high - part
        for low in (self.low, other.low):
            if low is not None:
                rest += low
        return _normal(total, rest)

    def __mul__(self, other: DoubleDouble) -> DoubleDouble:
        if self.is_short and not other.is_short:
            return other * self
        head, tail = self._split()
        if other.is_short:
            return _normal(head * other.high, tail * other.high)
        other_head, other_tail = other._split()
        rest = head * other_tail
        rest += tail * other.high
        return _normal(head * other_head, rest)

    def _split(self) -> tuple[Any, Any]:
        head = (self.high.view(np.int64) & _HEAD).view(np.float64)
        tail = self.high - head
        if self.low is not None:
            tail += self.low
        return head, tail

    def reciprocal(self) -> DoubleDouble:
        """Good to twice `UNIT`."""
        guess = 1 / self.high
        product = self * DoubleDouble(guess)
        return _normal(guess, ((1 - product.high) - product.low) * guess)

    def log(self) -> DoubleDouble:
        """For positive normal numbers: log c from a table, plus a series in x/c - 1."""
        shift = 52 - _TABLE_BITS
        rounded = (self.high.view(np.int64) + (1 << (shift - 1))) >> shift
        centre = (rounded << shift).view(np.float64)
        index = rounded & (_TABLE - 1)
        twos = ((rounded >> _TABLE_BITS) - 1023).astype(np.float64)
        offset = self.high - centre
        coarse = (offset / centre + _GRID) - _GRID
        offset -= coarse * centre
        if self.low is not None:
            offset += self.low
        fine = offset / centre
        r = coarse + fine
        series = _horner(r, [-1 / 6, 1 / 5, -1 / 4, 1 / 3, -1 / 2]) * (r * r)
        highs, lows = _logs()
        # Every term of the high part is a multiple of 2^-40, so their sum is exact.
        coarse += twos * highs[-1]
        coarse += highs.take(index, mode="clip")
        fine += twos * lows[-1]
        fine += lows.take(index, mode="clip")
        fine += series
        return _normal(coarse, fine)

    def exp(self) -> DoubleDouble:
        """For |x| < 700: a power of 2^(1/1024) from a table, times a series."""
        highs, lows = _logs()
        steps = np.rint(self.high * (_TABLE / highs[-1]))
        twos = np.rint(steps / _TABLE)
        rest = steps / _TABLE - twos
        r = DoubleDouble((self.high - twos * highs[-1]) - rest * highs[-1], self.low)
        r = r + DoubleDouble(steps * (-lows[-1] / _TABLE))
        series = _horner(r.high, [1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2]) * (r.high * r.high)
        near_one = DoubleDouble(np.float64(1)) + DoubleDouble(
            r.high, r.low + series + r.high * r.low
        )
        whole = steps.astype(np.int64)
        table_high, table_low = (part.take(whole & (_TABLE - 1)) for part in _powers_of_two())
        result = near_one * DoubleDouble(table_high, table_low)
        scale = np.ldexp(1.0, (whole >> _TABLE_BITS).astype(np.int32))
        return DoubleDouble(result.high * scale, result.low * scale)


def _normal(large: Any, small: Any) -> DoubleDouble:
    high = large + small
    low = large - high
    low += small
    return DoubleDouble(high, low)


def _horner(x: Any, coefficients: list[float]) -> Any:
    total = x * coefficients[0]
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    total += coefficients[-1]
    return total


def _table(numbers: list[arb], grid: float = 0.0) -> tuple[Any, Any]:
    highs = [(float(x) + grid) - grid for x in numbers]
    return np.array(highs), np.array([float(x - h) for x, h in zip(numbers, highs, strict=True)])


@cache
def _logs() -> tuple[Any, Any]:
    """log(1 + j/1024), which ends with log 2."""
    with working_precision(120):
        return _table([arb(1 + j / _TABLE).log() for j in range(_TABLE + 1)], _GRID)


@cache
def _powers_of_two() -> tuple[Any, Any]:
    with working_precision(120):
        return _table([(arb.const_log2() * j / _TABLE).exp() for j in range(_TABLE)])


@cache
def _powers_of_ten() -> tuple[Any, Any]:
    with working_precision(120):
        return _table([arb(10) ** j for j in range(-300, 301)])


def from_decimal(x: Any) -> tuple[DoubleDouble, Any]:
    """The decimals that doubles print as, and a mask of those that this could not settle.

    A double prints as the nearest decimal of 15, 16 or 17 digits, the first that reads back as it.
    """
    size = np.abs(x)
    is_doubtful = ~((size > 1e-250) & (size < 1e250))
    size = np.where(is_doubtful, 1.0, size)
    index = 314 - np.floor(np.log10(size)).astype(np.int64)
    scale = DoubleDouble(*(part[index] for part in _powers_of_ten()))
    scaled = DoubleDouble(size) * scale  # 15 digits before the point
    is_doubtful |= (scaled.high < 1e14) | (scaled.high >= 1e15)
    is_doubtful |= (scaled.high == 1e14) & (scaled.low < -1e-6)
    fraction = (scaled.high - np.rint(scaled.high)) + scaled.low
    above, below = (np.abs(np.nextafter(size, end) - size) * scale.high / 2 for end in (np.inf, 0))
    offset, is_open = np.zeros_like(size), np.ones_like(is_doubtful)
    for step in (1, 0.1, 0.01):
        gap = np.rint(fraction / step) * step - fraction
        margin = np.where(gap > 0, above, below) - np.abs(gap)
        is_tie = (np.abs(margin) < 1e-6) | ((margin > 0) & (np.abs(gap) > step / 2 - 1e-6))
        is_doubtful |= is_open & (is_tie | ((margin < 0) & (above != below)))
        offset = np.where(is_open & (margin > 0), gap, offset)
        is_open &= margin <= 0
    offset = np.where(is_doubtful, 0.0, np.sign(x) * offset / scale.high)
    return DoubleDouble(x, offset), is_doubtful
