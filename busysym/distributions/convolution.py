"""The sum of independent times."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from itertools import product
from math import factorial
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.ring import Ring, tidy
from busysym.algebra.shapes import shape
from busysym.display import Sentence, listed
from busysym.distributions import pieces, tails
from busysym.distributions.coerce import as_time
from busysym.distributions.gamma import Gamma
from busysym.distributions.hooks import Piece
from busysym.distributions.inversion import S, delayed, transform_of
from busysym.distributions.lattice import common_span
from busysym.distributions.law import TimeLaw, moments
from busysym.limits import check_limit
from busysym.numeric.functions.summation import Summation

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

_INDEX = {"integer": True, "positive": True}


class IndependentSum(TimeLaw):
    """The sum of the independent times in `parts`, which is what `a + b` gives.

    >>> from busysym import Deterministic, Exponential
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

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        if transform_of(self).is_rational_function(S):
            return super()._symbolic_moment(k)
        first, rest = self.parts[0], _sum(self.parts[1:])
        j = inputs.bound_symbol(f"j_{len(self.parts) - 1}", k, *self._symbols(), **_INDEX)
        i = sp.Dummy(**_INDEX)
        # A formula for the order need not hold at 0, so the first and last terms stand apart.
        term = first._symbolic_moment(j) * rest._symbolic_moment(i).subs(i, k - j)
        between = Summation(sp.Sum(sp.binomial(k, j) * term, (j, 1, k - 1)))
        return first._symbolic_moment(k) + between + rest._symbolic_moment(k)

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
        rest = _sum(others)
        function = rest._cdf if integrations else rest._pdf_anywhere
        return sp.Add(
            *(
                probability * delayed(function(t - shift), t, shift)
                for shift, probability in IndependentSum(shifts)._point_masses().items()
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

    def _span(self) -> sp.Expr:
        return common_span(part._span() for part in self.parts)

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        shifts, others = self._split()
        if not others:
            return pieces.of_atoms(self._point_masses(), t)
        if shifts:
            rest, masses = _sum(others)._integrated_tail(t), _sum(shifts)._point_masses()
            return pieces.mixed([(w, pieces.delayed(rest, x, t)) for x, w in masses.items()], t)
        # Gamma times with one rate add up to a gamma time.
        if (form := shape(transform_of(self), S)) is not None and form.delay == 0:
            return Gamma(form.order, form.pole)._integrated_tail(t)
        if (found := pieces.by_residues(self, t)) is not None:
            return found
        return pieces.convolved(self.parts[0]._integrated_tail(t), _sum(self.parts[1:]), t)

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part._mgf(x) for part in self.parts))

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return sp.And(*(part._has_mgf(x) for part in self.parts))

    def _abscissa(self) -> sp.Expr:
        return sp.Min(*(part._abscissa() for part in self.parts))

    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(part._tail_index() for part in self.parts))

    def _is_insensitive(self) -> sp.Basic:
        leading = tails.heaviest(list(self.parts))
        return sp.And(bool(leading), *(part._is_insensitive() for part in leading))

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        leading = tails.heaviest(list(self.parts))
        others = [part for part in self.parts if part not in leading]
        if self._is_insensitive() is sp.true:  # The sum is large because one term is.
            return sp.Add(*(part._tail_asymptotic(x) for part in leading))
        ranges = [part._support() for part in others]
        if len(leading) == 1 and all(low == high for low, high in ranges):
            return leading[0]._tail_asymptotic(x - sum(low for low, _ in ranges))
        # Tails like a gamma's, c t^(b - 1) exp(-at), add their shapes b. Lighter terms only
        # multiply the tail by their mgf at a (Breiman's lemma).
        rate, factor, size = leading[0]._abscissa(), sp.S.One, sp.S.Zero
        for part in leading:
            level = sp.powsimp(part._tail_asymptotic(S) * sp.exp(rate * S))
            c, power = level.as_coeff_exponent(S)
            if rate in (0, sp.oo) or c.has(S) or not (power + 1).is_positive or part._span() != 0:
                raise self._lacks("the asymptote of the tail", "sf gives the tail itself")
            factor, size = factor * c * rate * sp.gamma(power + 1), size + power + 1
        factor *= sp.Mul(*(part._mgf(rate) for part in others)) / (rate * sp.gamma(size))
        return tidy(factor) * x ** (size - 1) * sp.exp(-rate * x)

    def _description(self) -> Sentence:
        terms = listed(Sentence("one that is {law}", law=part) for part in self.parts)
        return Sentence("a sum of independent times, {terms}", terms=terms)

    def _numeric(self) -> Time:
        from busysym.distributions.floats import atoms
        from busysym.numeric.floats.atoms import Shifted, summed

        shifts, others = self._split()
        if not others:
            return atoms(self._point_masses())
        time = others[0]._numeric()
        if len(others) > 1:
            time = summed([time, *(part._numeric() for part in others[1:])])
            time.atoms = atoms(masses) if (masses := _sum(others)._point_masses()) else None
        return Shifted(time, atoms(_sum(shifts)._point_masses())) if shifts else time


def _sum(parts: Sequence[TimeLaw]) -> TimeLaw:
    return parts[0] if len(parts) == 1 else IndependentSum(parts)


def add(law: TimeLaw, other: Any) -> TimeLaw:
    """The law of `law` plus a time or a constant. Adding 0 does nothing, so `sum` works."""
    term = as_time("the term added to a distribution", other)
    if inputs.is_scalar(other) and other == 0:
        return law
    first, second = ([*x.parts] if isinstance(x, IndependentSum) else [x] for x in (law, term))
    for a, b in product(*(filter(None, (x._measure() for x in side)) for side in (first, second))):
        if a[0] == b[0] and a[1] != b[1]:
            remedy = "cycle" if "idle" in (a[1], b[1]) else "joint_moment, covariance or area"
            warnings.warn(
                f"this sum takes {a[1]} and {b[1]} from different, independent periods; for those "
                f"of one period, use the queue's {remedy}",
                stacklevel=3,
            )
    return IndependentSum(first + second)


TimeLaw._add = add
