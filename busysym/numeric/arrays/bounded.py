"""Arrays that carry a bound on their own error, through sums, products, logs and exponentials.

The values are doubles, complex doubles or double-doubles. While a whole array is well behaved its
bound is one relative error, which costs nothing to carry; after cancellation it is one for each
point. A point whose value or bound is NaN or infinite is unknown.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from busysym.numeric.arrays import double_double
from busysym.numeric.arrays.double_double import DoubleDouble

DOUBLE = 2.0**-53
TOLERANCE = 8e-13  # leaves room below the promised 1e-12 for what first-order bounds omit
SMALL, LARGE = 1e-280, 1e280  # between these, neither a value nor its error leaves the range
_LINEAR = 2.0**-20  # relative errors up to this may simply be added
_WHOLE = 2.0**53


class Bounded:
    """`value`, wrong by at most `relative` times its size, or else by at most `absolute`.

    `is_whole` says that it holds exact integers. What is not given is worked out when needed.
    """

    def __init__(self, value: Any, is_whole: bool = False, **known: Any) -> None:
        self.value, self.is_whole = value, is_whole
        self.is_wide = type(value) is DoubleDouble
        self.lead = value.high if self.is_wide else value
        self.is_complex = self.lead.dtype.kind == "c"
        self.unit = (
            double_double.UNIT if self.is_wide else 4 * DOUBLE if self.is_complex else DOUBLE
        )
        self.__dict__.update(known)

    @cached_property
    def span(self) -> tuple[float, float, int]:
        """Bounds below and above on the sizes, and the common sign, or 0 if there is none."""
        if self.is_complex:
            return float(self.size.min()), float(self.size.max()), 0
        if self.lead.ndim == 0:
            least = most = float(self.lead)
        else:
            least, most = float(self.lead.min()), float(self.lead.max())
        if least >= 0:
            return least, most, 1
        return (-most, -least, -1) if most <= 0 else (float(self.size.min()), max(most, -least), 0)

    @cached_property
    def top(self) -> float:
        """A bound above on the sizes, which may be known when the span is not."""
        return self.span[1]

    @cached_property
    def size(self) -> Any:
        return np.abs(self.lead)

    @cached_property
    def absolute(self) -> Any:
        return 0.0 if self.is_whole else self.size * self.relative

    @cached_property
    def relative(self) -> Any:
        """None if some point is near 0 or has lost most of its digits."""
        if not self.span[0] > SMALL:
            return None
        if _is_one(self.absolute) and self.absolute <= self.slack * self.span[0]:
            return self.absolute / self.span[0]
        ratio = self.absolute / self.size
        return ratio if ratio.max() <= _LINEAR else None

    @property
    def slack(self) -> float:
        """A relative error that is too small to be worth knowing point by point."""
        return 2.0**-66 if self.is_wide else 2.0**-45

    def worst(self) -> float:
        """One bound on all the absolute errors, if that is cheap to give; else infinity."""
        relative, absolute = self.__dict__.get("relative"), self.__dict__.get("absolute")
        if _is_one(relative):
            return relative * self.top
        return absolute if _is_one(absolute) else math.inf

    def like(self, value: Any, is_whole: bool = False, **known: Any) -> Bounded:
        """Doubles as an estimate in the same tier as this one. With no bound, they are exact."""
        value = np.asarray(value, dtype=np.result_type(value, 1.0))[()]
        if is_whole:
            return whole_numbers(value, self.is_wide)
        return Bounded(
            DoubleDouble(value) if self.is_wide else value, **(known or {"relative": 0.0})
        )

    def __neg__(self) -> Bounded:
        known = {key: self.__dict__[key] for key in _BOUNDS if key in self.__dict__}
        if "span" in self.__dict__:
            known["span"] = (*self.span[:2], -self.span[2])
        return Bounded(-self.value, self.is_whole, **known)

    def __sub__(self, other: Bounded) -> Bounded:
        return self + -other

    def __add__(self, other: Bounded) -> Bounded:
        return self.plus(other)

    def plus(self, other: Bounded, harmless: float = 0.0) -> Bounded:
        """The sum. An absolute error up to `harmless` is not worth knowing point by point."""
        top, unit = self.top + other.top, max(self.unit, other.unit)
        if self.is_whole and other.is_whole and top < _WHOLE:
            return whole_numbers(self.lead + other.lead, self.is_wide)
        value = self.value + other.value
        worst = self.worst() + other.worst() + unit * top
        if worst <= harmless:
            return Bounded(value, absolute=worst, top=top)
        (low, _, sign), (other_low, _, other_sign) = self.span, other.span
        if sign * other_sign == 1 and top < LARGE:
            first, second = self.relative, other.relative
            if _is_one(first) and _is_one(second) and max(first, second) <= self.slack:
                span = (low + other_low, top, sign)
                return Bounded(value, relative=max(first, second) + unit, span=span)
        total = Bounded(value)
        if worst <= total.slack * total.span[0] < math.inf:
            total.absolute = worst
        else:
            rounded = self.size + other.size if self.is_wide else total.size
            total.absolute = self.absolute + other.absolute + unit * rounded
        return total

    def __mul__(self, other: Bounded) -> Bounded:
        (low, high, sign), (other_low, other_high, other_sign) = self.span, other.span
        span = (low * other_low, high * other_high, sign * other_sign)
        if self.is_whole and other.is_whole and span[1] < _WHOLE:
            return whole_numbers(self.lead * other.lead, self.is_wide)
        value, unit = self.value * other.value, max(self.unit, other.unit)
        is_safe = span[0] > SMALL and span[1] < LARGE
        if is_safe and self.relative is not None and other.relative is not None:
            return Bounded(value, relative=self.relative + (other.relative + unit), span=span)
        product = Bounded(value)
        reach, other_reach = self.size + self.absolute, other.size + other.absolute
        error = reach * other.absolute + other.size * self.absolute + unit * product.size
        if not is_safe:  # only a factor that is exactly 0 rules out an underflow
            error = error + 1e-305 * ((reach != 0) & (other_reach != 0))
        product.absolute = error
        return product

    def reciprocal(self) -> Bounded:
        value = self.value.reciprocal() if self.is_wide else 1 / self.value
        unit = self.unit * (2 if self.is_wide else 1)
        low, high, sign = self.span
        if low > SMALL and high < LARGE and self.relative is not None:
            return Bounded(value, relative=self.relative + unit, span=(1 / high, 1 / low, sign))
        result = Bounded(value)
        result.absolute = result.size * (self._spread() + unit)
        return result

    def _spread(self) -> Any:
        """A bound on the relative error of this and of its reciprocal, or NaN."""
        is_known = (self.size > SMALL) & (self.size < LARGE) & (self.size > 2 * self.absolute)
        return np.where(is_known, self.absolute / (self.size - self.absolute), np.nan)

    def power(self, count: int) -> Bounded:
        """A positive whole power, by squaring."""
        if count == 1:
            return self
        half = self.power(count // 2)
        return half * half * self if count % 2 else half * half

    def log(self) -> Bounded:
        """The principal logarithm; unknown on the negative real axis."""
        low, high, sign = self.span
        is_plain = low > SMALL and high < LARGE and self.relative is not None
        error = self.relative if is_plain else self._spread()
        if self.is_complex:
            is_on_cut = (self.lead.real < 0) & (np.abs(self.lead.imag) <= self.absolute)
            error = np.where(is_on_cut, np.nan, error + self.unit)
        elif sign != 1:
            error = np.where(self.lead > 0, error, np.nan)
        result = Bounded(self.value.log() if self.is_wide else np.log(self.value))
        if is_plain and sign == 1 and low > 2:
            result.span = (math.log(low), math.log(high), 1)
        result.absolute = error + (
            double_double.LOG_ERROR if self.is_wide else 2 * self.unit * result.size
        )
        return result

    def exp(self) -> Bounded:
        """The exponential; 0 with a tiny error where it underflows."""
        value = self.value.exp() if self.is_wide else np.exp(self.value)
        unit = double_double.EXP_ERROR if self.is_wide else 3 * self.unit
        if self.span[1] < 640 and np.max(self.absolute) <= _LINEAR:
            return Bounded(value, relative=self.absolute + unit)
        real, error = self.lead.real, self.absolute
        is_tiny = real + error < -640
        value = choose(is_tiny, self.like(0.0).value, value)
        result = Bounded(value)
        bound = np.where(real < 640, result.size * (np.expm1(error) + unit), np.nan)
        result.absolute = np.where(is_tiny, np.exp(real + error) + 1e-305, bound)
        return result


_BOUNDS = ("relative", "absolute", "size", "top")


def _is_one(bound: Any) -> TypeGuard[float]:
    """Whether a bound is one number for the whole array."""
    return isinstance(bound, float)


def whole_numbers(values: Any, is_wide: bool) -> Bounded:
    """Doubles that hold exact integers."""
    result = Bounded(DoubleDouble(values) if is_wide else values, True, relative=0.0)
    if is_wide:
        result.value.is_short = result.top < 2**26
    return result


def choose(mask: Any, first: Any, second: Any) -> Any:
    """`np.where` for arrays or double-doubles."""
    if type(first) is not DoubleDouble:
        return np.where(mask, first, second)[()]
    lows = (0.0 if x.low is None else x.low for x in (first, second))
    return DoubleDouble(np.where(mask, first.high, second.high)[()], np.where(mask, *lows)[()])


def select(mask: Any, first: Bounded, second: Bounded) -> Bounded:
    """`first` where `mask` holds, and `second` elsewhere."""
    if mask.all() or not mask.any():
        return first if mask.all() else second
    if first.is_whole and second.is_whole:
        return whole_numbers(np.where(mask, first.lead, second.lead), first.is_wide)
    error = np.where(mask, first.absolute, second.absolute)
    return Bounded(choose(mask, first.value, second.value), absolute=error)


def only(mask: Any, x: Bounded) -> Bounded:
    """`x`, unknown outside `mask`."""
    return x if np.all(mask) else Bounded(x.value, absolute=np.where(mask, x.absolute, np.nan))


def from_input(values: Any, is_wide: bool) -> Bounded:
    """Integers as they are, and doubles as the decimals that they print as."""
    if values.dtype.kind in "iu":
        exact = whole_numbers(values.astype(float), is_wide)
        if exact.span[1] < _WHOLE:
            return exact
        return exact.like(exact.lead, absolute=DOUBLE * exact.size * (exact.size >= _WHOLE))
    if values.dtype.kind == "c":
        return Bounded(values, absolute=DOUBLE * np.abs(values) + _subnormal(values))
    plain = Bounded(values, relative=DOUBLE)
    low, high, _ = plain.span
    if high < _WHOLE and values[-1] % 1 == 0 and np.array_equal(values, np.rint(values)):
        return whole_numbers(values, is_wide)
    if is_wide:
        pair, is_doubtful = double_double.from_decimal(values)
        error = np.where(is_doubtful, DOUBLE, 2 * double_double.UNIT) * plain.size
        if not is_doubtful.any():
            return Bounded(pair, relative=2 * double_double.UNIT)
        return Bounded(pair, absolute=error + _subnormal(values))
    if low > SMALL and high < LARGE:
        return plain
    return Bounded(values, absolute=plain.absolute + _subnormal(values))


def _subnormal(values: Any) -> Any:
    return 1e-305 * ((np.abs(values) < SMALL) & (values != 0))
