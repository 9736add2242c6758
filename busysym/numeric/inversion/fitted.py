"""Many integrals of one formula, from the panels of `filon.py`. This imports NumPy.

The formula is f(t, *parameters) and need not be monotone, so no fit is used until its integral
has agreed with the general rule.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, ctx
from numpy.polynomial import legendre

from busysym.errors import AccuracyError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import working_precision
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.inversion import filon, filon_balls

_EPSILON = 2.0**-52
_BITS = 80  # at which the general rule gives the digits of a double
_OCTAVES = 40  # the first cuts of a range reach this far below 1


def transform(
    f: sp.Lambda, ends: Any, values: Sequence[Any], errors: Sequence[Any]
) -> tuple[Any, Any]:
    """The integral of exp(-st) f between `ends`, with its error, at `values` = s, *parameters."""
    (t, *parameters), s, x = f.variables, values[0], sp.Dummy("s", dummy_index=3)
    fixed, is_complex = _fixed(f, values[1:]), np.iscomplexobj(s) and s.imag.any()
    if not is_complex or fixed is None:
        whole = sp.Integral(f.expr * sp.exp(-x * t), (t, *ends))
        found = array_function([x, *parameters], whole)(values, errors)
        if fixed is None or not np.isnan(found[1]).all():
            return found
    is_usable = np.isfinite(s) & (s.real > 1e-200)
    if not is_usable.any() or not _is_fitted(fixed, ends, _octave(s.real[is_usable].min())):
        return s * np.nan, np.full(len(s), np.nan)
    low, high = map(_number, ends)
    value, bound = filon.transform(fixed, low, high, s, errors[0])
    return (value if np.iscomplexobj(s) else value.real), bound


def _octave(damping: float) -> int:
    """A power of two below `damping`, which many calls share."""
    return 8 * math.floor(math.log2(damping) / 8)


@lru_cache(maxsize=256)
def _is_fitted(f: sp.Lambda, ends: Any, octave: int) -> bool:
    s = np.array([2.0**octave + 0j])
    low, high = map(_number, ends)
    (value,), (bound,) = filon.transform(f, low, high, s, np.zeros(1))
    if not np.isfinite(bound):
        return False
    with working_precision(_BITS):
        known = complex(_damped(f, ends, octave))
    return bool(abs(value - known) <= 4 * bound + 1e-13 * abs(known))


def ball_transform(f: sp.Lambda, ends: Any, s: acb) -> acb | None:
    """The same at one point in Arb, or None if f could not be fitted."""
    if not 1e-200 < s.real < 1e200:
        return None
    is_fitted = _is_ball_fitted(f, ends, _octave(float(s.real.mid())), ctx.prec)
    return filon_balls.ball_transform(f, ends[0], ends[1], s) if is_fitted else None


@lru_cache(maxsize=256)
def _is_ball_fitted(f: sp.Lambda, ends: Any, octave: int, bits: int) -> bool:
    value = filon_balls.ball_transform(f, ends[0], ends[1], acb(arb((1, octave))))
    with working_precision(_BITS):
        return value is not None and value.overlaps(_damped(f, ends, octave))


def _damped(f: sp.Lambda, ends: Any, octave: int) -> acb:
    (t,) = f.variables
    return _by_general_rule(f.expr * sp.exp(-t * sp.Integer(2) ** octave), t, *ends)


def _by_general_rule(f: sp.Expr, t: sp.Symbol, low: Any, high: Any) -> acb:
    ends = (sp.Rational(x) if isinstance(x, float) else x for x in (low, high))
    try:
        return ball_function([], sp.Integral(f, (t, *ends)))()
    except AccuracyError:
        return acb("nan")


def running(
    f: sp.Lambda, ends: Any, values: Sequence[Any], errors: Sequence[Any]
) -> tuple[Any, Any] | None:
    """The integral of f between `ends`, where `values[0]` stands for the one that is None."""
    x, is_upward = values[0], ends[1] is None
    anchor = _number(end := ends[0] if is_upward else ends[1])
    if np.iscomplexobj(x) or (fixed := _fixed(f, values[1:])) is None or anchor < 0:
        return None
    is_inside = np.isfinite(x) & (x >= 0) & (x > anchor if is_upward else x < anchor)
    if not is_inside.any():
        return None
    x = np.where(is_inside, x, x[is_inside][0])
    if (table := _table(fixed, end, is_upward).covering(x.min(), x.max())) is None:
        return None
    start, half, series, misfit, before, doubt = table
    j = np.clip(np.searchsorted(start, x, side="right") - 1, 0, len(start) - 1)
    part = half[j] * legendre.legval((x - start[j]) / half[j] - 1, series[:, j], tensor=False)
    size = np.abs(series).sum(axis=0)[j]
    error = doubt[j] + 2 * half[j] * misfit[j] + (errors[0] + 4 * _EPSILON * (x + half[j])) * size
    return before[j] + part, np.where(is_inside, error + _EPSILON * np.abs(before[j]), np.nan)


class _Table:
    """The integral of f from or to `anchor`, as a Legendre series on each panel."""

    def __init__(self, f: sp.Lambda, anchor: sp.Expr, is_upward: bool) -> None:
        self._f, self._anchor, self._is_upward = f, anchor, is_upward
        self._low, self._high = math.inf, -math.inf
        self._columns: tuple[Any, ...] | None = None

    def covering(self, low: float, high: float) -> tuple[Any, ...] | None:
        # It grows only as far as it is asked to, since f may have no value beyond.
        if low < self._low or high > self._high:
            self._low, self._high = min(low, self._low), max(high, self._high)
            self._columns = self._fitted()
        return self._columns

    def _fitted(self) -> tuple[Any, ...] | None:
        f, (t,), anchor = self._f.expr, self._f.variables, _number(self._anchor)
        low, high = (anchor, self._high) if self._is_upward else (self._low, anchor)
        high = 2 * self._high + 1 if high == math.inf else high
        steps = np.exp2(np.arange(min(math.log2(high - low), 0) - _OCTAVES, math.log2(high - low)))
        cuts = np.unique([low, *(low + steps[steps > low * 2.0**-20]), high])
        if (panels := filon.panels_of(self._f, *cuts.tolist(), with_tail=True)) is None:
            return None
        start, half, fits, misfit = (np.array(column) for column in zip(*panels, strict=True))
        parts, slips = 2 * half * fits[:, 0], 2 * half * misfit
        with working_precision(_BITS):
            ends = (self._anchor, high) if self._is_upward else (low, self._anchor)
            known = float(_by_general_rule(f, t, *ends).real)
            beyond = float(_by_general_rule(f, t, high, sp.oo).real) if anchor == math.inf else 0.0
        if not abs(parts.sum() + beyond - known) <= 4 * slips.sum() + 1e-13 * np.abs(parts).sum():
            return None
        order, sign = (slice(None), 1) if self._is_upward else (slice(None, None, -1), -1)
        at_anchor = abs(beyond) if anchor == math.inf else anchor * np.abs(fits[order][0]).sum()
        before, doubt = (
            np.cumsum(np.append(first, x[order][:-1]))[order]
            for first, x in ((beyond, parts), (_EPSILON * at_anchor, slips))
        )
        return start, half, sign * legendre.legint(fits.T, lbnd=-sign), misfit, before, doubt


_table = lru_cache(maxsize=64)(_Table)


def _fixed(f: sp.Lambda, values: Sequence[Any]) -> sp.Lambda | None:
    """f of t alone, if no parameter changes among the points."""
    if not all(
        len(v) > 1 and np.isrealobj(v) and np.isfinite(v[0]) and np.ptp(v) == 0 for v in values
    ):
        return None
    t, *parameters = f.variables
    numbers = (sp.Rational(repr(float(v[0]))) for v in values)
    expr = f.expr.xreplace(dict(zip(parameters, numbers, strict=True)))
    return None if expr.has(sp.I) else sp.Lambda(t, expr)


def _number(end: sp.Expr) -> float:
    with working_precision(_BITS):
        return float(end) if end.is_Number else float(ball_function([], end)().real)
