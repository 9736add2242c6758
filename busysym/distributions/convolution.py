"""The sum of independent times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from math import factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.ring import Ring
from busysym.distributions.coerce import as_time, is_random
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.inversion import delayed
from busysym.distributions.law import Law, TimeLaw, moments
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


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
        total = [series.ONE]
        for row in raw:
            total = series.multiply(total, series.generating([ring(x) for x in row]), k + 1)
        return ring.to_sympy(series.coefficient(total, k) * factorial(k))

    def _mass(self) -> sp.Expr:
        return sp.Mul(*(part._mass() for part in self.parts))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part._lst(s) for part in self.parts))

    def _split(self) -> tuple[list[TimeLaw], list[TimeLaw]]:
        """The parts that are only atoms, which shift the others, and those others."""
        shifts = [part for part in self.parts if sp.Add(*part._point_masses().values()) == 1]
        return shifts, [part for part in self.parts if part not in shifts]

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        shifts, others = self._split()
        if not (shifts and others):
            return super()._inverted(t, integrations)
        rest = others[0] if len(others) == 1 else Convolution(others)
        function = rest._cdf if integrations else rest._pdf
        return sp.Add(
            *(
                chance * delayed(function(t - shift), t, shift)
                for shift, chance in Convolution(shifts)._point_masses().items()
                if not (t - shift).is_negative
            )
        )

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part._support() for part in self.parts), strict=True)
        return sp.Add(*lows), sp.Add(*highs)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        tables = [part._point_masses() for part in self.parts]
        masses = {sp.S.Zero: sp.S.One} if all(tables) else {}
        for table in tables:
            check_limit("values", len(masses) * len(table), "the number of atoms in this sum")
            sums: dict[sp.Expr, sp.Expr] = {}
            for (a, p), (b, q) in product(masses.items(), table.items()):
                sums[a + b] = sums.get(a + b, 0) + p * q
            masses = sums
        return masses

    def _numeric(self) -> Time:
        from busysym.distributions.floats import summed

        return summed(self)


def add(law: TimeLaw, other: Any) -> TimeLaw:
    """The law of `law` plus a time or a constant. Adding 0 does nothing, so `sum` works."""
    if not (isinstance(other, Law) or is_random(other)):
        shift = inputs.nonnegative("the term added to a distribution", other)
        if shift == 0:
            return law
        other = Deterministic(shift)
    terms = (law, as_time("the term added to a distribution", other))
    return Convolution([p for x in terms for p in (x.parts if isinstance(x, Convolution) else [x])])


TimeLaw._add = add
