"""The laws of M/G/∞ in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from busysym.distributions.kernels import FromHooks, number
from busysym.distributions.law import TimeLaw, moment
from busysym.numeric import lambdify
from busysym.numeric.laws.kernel import Array
from busysym.numeric.sweep import array_function

# Inversion needs a small absolute error, and not the relative one that `lambdify` insists on.
_GOOD_ENOUGH = 1e-9


class FromDeficit(FromHooks):
    """A time from a formula for 1 - lst(s) that keeps its digits near 0."""

    has_deficit = True

    def __init__(self, law: TimeLaw, deficit: Callable[[sp.Expr], sp.Expr]) -> None:
        s = sp.Dummy("s")
        formula = deficit(s)
        self._quick, self._careful = array_function([s], formula), lambdify(s, formula)
        super().__init__(law)
        if law._has_moment(1) is sp.true:
            # At a high load, the transform falls where `typical` does not look.
            self.scale = min(number(moment(law, 1)), 1e290)

    def _frequency(self, t: float) -> float:
        # Services overlap and do not add up, so their ripples soon die out.
        return super()._frequency(t) if any(t < 64 * part.scale for part in self.parts) else 0.0

    def deficit(self, s: Array) -> Array:
        if not len(s):
            return s + 0j
        value, error = self._quick([s + 0j], [np.zeros(len(s))])
        value = value + 0j
        if (is_lost := ~(error <= _GOOD_ENOUGH * np.abs(value))).any():
            value[is_lost] = self._careful(s[is_lost] + 0j)
        return value

    def transform(self, s: Array) -> Array:
        return 1 - self.deficit(s)
