"""The sum of independent times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import factorial
from typing import Any

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.ring import Ring
from busysym.distributions.coerce import as_time, is_random
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.law import Law, TimeLaw, moments


class Convolution(TimeLaw):
    """The sum of the independent times in `parts`, which is what `a + b` gives.

    >>> from busysym import Exponential
    >>> (Exponential(2) + Deterministic(1)).moment(2)
    5/2
    """

    parts: tuple[TimeLaw, ...]

    def __init__(self, parts: Sequence[TimeLaw]) -> None:
        self._set(parts=tuple(parts))

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return " + ".join(part._written(write, name) for part in self.parts)

    def _moment(self, k: int) -> sp.Expr:
        raw = [moments(part, k) for part in self.parts]
        ring = Ring([x for row in raw for x in row], self._form(k))
        product = [series.ONE]
        for row in raw:
            product = series.multiply(product, series.generating([ring(x) for x in row]), k + 1)
        return ring.to_sympy(series.coefficient(product, k) * factorial(k))

    def _mass(self) -> sp.Expr:
        return sp.Mul(*(part._mass() for part in self.parts))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part._lst(s) for part in self.parts))


def add(law: TimeLaw, other: Any) -> TimeLaw:
    """The law of `law` plus a time or a constant. Adding 0 does nothing, so `sum` works."""
    if not (isinstance(other, Law) or is_random(other)):
        shift = inputs.nonnegative("the term added to a distribution", other)
        if shift == 0:
            return law
        other = Deterministic(shift)
    terms = (law, as_time("the term added to a distribution", other))
    return Convolution([p for x in terms for p in (x.parts if isinstance(x, Convolution) else [x])])
