"""A time with finitely many values, such as a measured sample."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import Element, Ring, total
from busysym.distributions import pieces
from busysym.distributions import weights as tables
from busysym.distributions.finite_support import FiniteSupport
from busysym.distributions.hooks import Piece
from busysym.distributions.law import TimeLaw
from busysym.distributions.weights import listed, normalised, probabilities
from busysym.numeric.functions.sample_transform import SampleTransform

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

# With more different numbers than this, the transform is one function and not a sum.
_WRITTEN_OUT = 50


class Discrete(FiniteSupport, TimeLaw):
    """The time `values[i]` with probability `weights[i]`; with no weights, all are equally likely.

    >>> Discrete([1, 2, 2, 5]).variance()
    9/4
    """

    values: tuple[sp.Expr, ...]
    weights: tuple[sp.Expr, ...]

    def __init__(self, values: Sequence[Scalar], weights: Sequence[Scalar] | None = None) -> None:
        entries = listed("values", values)
        times = tuple(inputs.nonnegative(f"values[{i}]", x) for i, x in enumerate(entries))
        if weights is None:
            self._set(values=times, weights=(sp.Rational(1, len(times)),) * len(times))
        else:
            self._set(values=times, weights=probabilities("weights", weights, len(times), "values"))
            self._set(weights=normalised("weights", self.weights, self.inexact))

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.values] + [self.weights] * (len(set(self.weights)) > 1), {}

    @cached_property
    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        """The probability of each different value."""
        return tables.merged(zip(self.values, self.weights, strict=True))

    @cached_property
    def _elements(self) -> tuple[Ring, list[tuple[Element, Element]]]:
        ring = Ring([*self._atoms, *self._atoms.values()], self._form())
        return ring, [(ring(value), ring(weight)) for value, weight in self._atoms.items()]

    def _form(self, order: int = 0) -> Form:
        return Form(positive=tuple(x for x in self.weights if not x.is_Rational))

    def _moment(self, k: int) -> sp.Expr:
        ring, atoms = self._elements
        return ring.to_sympy(total([weight * value**k for value, weight in atoms]))

    @cached_property
    def _table(self) -> tuple[sp.Tuple, sp.Tuple] | None:
        """The values and their probabilities, if they are many and all fractions."""
        columns = sp.Tuple(*self._atoms), sp.Tuple(*self._atoms.values())
        is_long = len(self._atoms) > _WRITTEN_OUT
        return columns if is_long and all(x.is_Rational for c in columns for x in c) else None

    def _lst(self, s: sp.Expr) -> sp.Expr:
        if self._table is not None:
            return SampleTransform(*self._table, 0, s)
        return self._average(lambda value: sp.exp(-value * s))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda value: sp.DiracDelta(t - value))

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return dict(self._atoms)

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        return pieces.of_atoms(self._atoms, t)

    def _numeric(self) -> Time:
        from busysym.distributions.floats import atoms

        return atoms(self._atoms)
