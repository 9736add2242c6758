"""The laws of M/G/∞ in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from busysym.distributions.floats import FromHooks, number
from busysym.distributions.law import TimeLaw, moment
from busysym.numeric import lambdify
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.floats.law import Array, Transform, in_blocks
from busysym.processes.infinite_server import integrals

if TYPE_CHECKING:
    from busysym.queues.mginf import MGInf

# Inversion needs a small absolute error, and not the relative one that `lambdify` insists on.
_GOOD_ENOUGH = 1e-9


class FromDeficit(FromHooks):
    """A time from 1 - lst(s), computed so that it keeps its digits near 0."""

    has_deficit = True

    def __init__(self, law: TimeLaw, deficit: Transform) -> None:
        self._deficit = deficit
        super().__init__(law)
        if law._has_moment(1) is sp.true:
            # At a high load, the transform falls where `typical` does not look.
            self.scale = min(number(moment(law, 1)), 1e290)

    def _frequency(self, t: float) -> float:
        # Services overlap and do not add up, so their ripples soon die out.
        return super()._frequency(t) if any(t < 64 * part.scale for part in self.parts) else 0.0

    def deficit(self, s: Array) -> Array:
        return self._deficit(s + 0j) if len(s) else s + 0j

    def transform(self, s: Array) -> Array:
        return 1 - self.deficit(s)


def of_formula(deficit: Callable[[sp.Expr], sp.Expr]) -> Transform:
    """A deficit in doubles, and again with care where those lose too much."""
    x = sp.Dummy("s")
    formula = deficit(x)
    quick, careful = array_function([x], formula), lambdify(x, formula)

    def values(s: Array) -> Array:
        value, error = quick([s], [np.zeros(len(s))])
        value = value + 0j
        if (is_lost := ~(error <= _GOOD_ENOUGH * np.abs(value))).any():
            value[is_lost] = careful(s[is_lost])
        return value

    return values


def of_queue(queue: MGInf) -> Transform:
    """The deficit of the busy period, as `integrals.deficit` defines it."""
    t, spans = integrals.spans(queue)
    if spans[-1].tail != 0 or any(span.tail.has(t) for span in spans):
        return of_formula(partial(integrals.deficit, queue))
    # The service has only atoms, so p(t) is an exponential on each span and level on the last.
    rows = [(x.start, x.end - x.start, x.tail, x.covered.subs(t, x.start)) for x in spans]
    start, width, tail, covered = np.array([[*map(number, row)] for row in rows]).T
    rate = number(queue.arrival_rate)

    def block(s: Array) -> Array:
        heights = np.exp(-np.outer(s, start) - rate * covered)
        slopes = np.add.outer(s, rate * tail[:-1])
        parts = -heights[:, :-1] * np.expm1(-slopes * width[:-1]) / slopes
        return s * (parts @ tail[:-1]) / (s * parts.sum(axis=1) + heights[:, -1])

    return lambda s: in_blocks(block, s, len(spans))
