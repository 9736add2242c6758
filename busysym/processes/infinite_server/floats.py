"""The laws of M/G/∞ in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from busysym.distributions.floats import FromHooks
from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw, moment
from busysym.errors import AccuracyError
from busysym.numeric import lambdify
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.floats.law import Array, Transform, in_blocks
from busysym.numeric.floats.times import Time
from busysym.numeric.inversion import filon

# Inversion needs a small absolute error, and not the relative one that `lambdify` insists on.
_GOOD_ENOUGH = 1e-9
# A fit need not follow exp(-λI) more closely than this, since I is itself made of fitted panels.
_ROUGHNESS = 1e-13
# Inversion does not reach the least floats.
_EARLIEST = 1e-250


class FromComplement(FromHooks):
    """A time from 1 - lst(s), computed so that it keeps its digits near 0."""

    has_complement = True

    def __init__(self, law: TimeLaw, complement: Transform) -> None:
        self._complement = complement
        super().__init__(law)
        if law._has_moment(1) is sp.true:
            # At a high load, the transform falls where `typical` does not look.
            self.scale = min(number(moment(law, 1)), 1e290)

    def _frequency(self, t: float) -> float:
        # Services overlap and do not add up, so their ripples soon die out.
        return super()._frequency(t) if any(t < 64 * part.scale for part in self.parts) else 0.0

    def complement(self, s: Array) -> Array:
        return self._complement(s + 0j) if len(s) else s + 0j

    def transform(self, s: Array) -> Array:
        return 1 - self.complement(s)


def of_formula(complement: Callable[[sp.Expr], sp.Expr]) -> Transform:
    """A formula in doubles, and again in Arb where those lose too much."""
    x = sp.Dummy("s")
    formula = complement(x)
    in_doubles, in_arb = array_function([x], formula), lambdify(x, formula)

    def values(s: Array) -> Array:
        value, error = in_doubles([s], [np.zeros(len(s))])
        value = value + 0j
        if (is_lost := ~(error <= _GOOD_ENOUGH * np.abs(value))).any():
            value[is_lost] = in_arb(s[is_lost])
        return value

    return values


class FittedTail:
    """The complement sQ/(sP) from the service time in floats, if its tail has no formula."""

    def __init__(self, rate: float, service: Time) -> None:
        self._rate, self._service = rate, service
        self._end = 0.0

    def _tail(self, t: Array) -> tuple[Array, Array]:
        # Of sf and cdf it asks for the larger, since the far tail of either is costly.
        found, is_late = np.empty((2, len(t))), t > self._service.scale
        found[:, is_late] = self._service.cdf(t[is_late]).complement()
        found[:, ~is_late] = self._service.sf(np.maximum(t[~is_late], _EARLIEST))
        value, error = (
            np.where(found[0] > np.minimum(found[1], _GOOD_ENOUGH), found[0], 0),
            found[1],
        )
        # A panel is kept once it fits to within these errors, so a large one must not count.
        return value, np.minimum(error, _GOOD_ENOUGH / 10)

    def _empty(self, t: Array) -> tuple[Array, Array]:
        if t.max() > self._end:
            self._end = 2 * t.max()
            self._covered = filon.Antiderivative(
                self._fitted(filon.panels_of(self._tail, 0.0, self._end))
            )
        value = np.exp(-self._rate * self._covered(t))
        return value, value * _ROUGHNESS

    def _falling(self, t: Array) -> tuple[Array, Array]:
        (tail, doubt), (empty, slip) = self._tail(t), self._empty(t)
        return tail * empty, doubt * empty + tail * slip

    def complement(self, s: Array) -> Array:
        top, bottom = (
            filon.transform(f, 0.0, np.inf, s, np.zeros(len(s)))
            for f in (self._falling, self._empty)
        )
        self._fitted(None if np.isnan(top[1] + bottom[1]).any() else top)
        return top[0] / bottom[0]

    def _fitted(self, found: Any) -> Any:
        if found is None:
            raise AccuracyError(
                "the tail of the service time is too rough to be fitted; use a family, or Discrete"
            )
        return found


def of_atoms(rate: float, spans: Array) -> Transform:
    """The complement of the busy period's transform, if the service time has only atoms.

    A row of `spans` has a start, a width, the tail there and its integral up to the start. The
    probability of being empty is an exponential on each span, and level on the last.
    """
    start, width, tail, covered = np.array(spans).T

    def block(s: Array) -> Array:
        heights = np.exp(-np.outer(s, start) - rate * covered)
        slopes = np.add.outer(s, rate * tail[:-1])
        parts = -heights[:, :-1] * np.expm1(-slopes * width[:-1]) / slopes
        return s * (parts @ tail[:-1]) / (s * parts.sum(axis=1) + heights[:, -1])

    return lambda s: in_blocks(block, s, len(spans))
