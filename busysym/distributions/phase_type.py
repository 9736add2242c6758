"""Phase-type distributions: the time for a Markov chain to leave its phases."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs, linear
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import Element, Ring
from busysym.display import Sentence, listed
from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw
from busysym.distributions.weights import ROUNDING, normalised, probabilities
from busysym.errors import InputError
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

_PHASES_SHOWN = 3


class PhaseType(TimeLaw):
    """The time until absorption, from a phase drawn by `initial`, under the rates `generator`.

    `generator` is the square matrix T of rates among the phases; what a row lacks of summing to
    0 is its rate of absorption. E[X^k] = k! initial (-T)^(-k) 1.

    >>> PhaseType([1, 0], [[-2, 2], [0, -3]]).mean()
    5/6
    """

    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]

    def __init__(self, initial: Sequence[Scalar], generator: Sequence[Sequence[Scalar]]) -> None:
        start = inputs.sequence("initial", initial)
        check_limit("matrix_size", len(start), "the number of phases")
        self._set(
            initial=probabilities("initial", start, len(start), "generator"),
            generator=inputs.square_matrix("generator", generator, len(start)),
        )
        self._set(
            initial=normalised("initial", self.initial, self.inexact),
            generator=tuple(self._checked_row(i) for i in range(len(start))),
        )
        try:
            self._moment(1)
        except ZeroDivisionError:
            raise InputError(
                "generator has phases that are never left; let a row that they reach sum to less "
                "than 0"
            ) from None

    def _checked_row(self, i: int) -> tuple[sp.Expr, ...]:
        row = list(self.generator[i])
        for j, rate in enumerate(row):
            if j != i:
                inputs.nonnegative(f"generator[{i}][{j}]", rate)
        excess = sp.Add(*row)
        if self.inexact and excess.is_Rational and (abs(excess) <= -row[i] * ROUNDING) is sp.true:
            row[i] -= excess
        elif excess.is_positive:
            raise InputError(
                f"generator[{i}] sums to {inputs.describe(excess)}; make its diagonal entry minus "
                "the whole rate of leaving that phase, so that the row sums to 0 or less"
            )
        return tuple(row)

    def _entries(self) -> list[sp.Expr]:
        return [*self.initial, *(rate for row in self.generator for rate in row)]

    @cached_property
    def _sojourns(self) -> tuple[Ring, list[list[Element]], dict[int, list[Element]]]:
        """The matrix (-T)^(-1), and the columns (-T)^(-k) 1 that have been needed."""
        ring = Ring(self._entries())
        matrix = linear.inverse([[-ring(rate) for rate in row] for row in self.generator])
        return ring, matrix, {0: [ring(sp.S.One)] * len(matrix)}

    def _moment(self, k: int) -> sp.Expr:
        ring, matrix, columns = self._sojourns
        for i in range(len(columns), k + 1):
            columns[i] = linear.apply(matrix, columns[i - 1])
        return ring.to_sympy(linear.dot([ring(p) for p in self.initial], columns[k]) * factorial(k))

    @cached_property
    def _transform(self) -> sp.Lambda:
        # By the determinant lemma, with the chain that restarts from `initial` on absorption.
        s = inputs.bound_symbol("s", *self._symbols())
        ring = Ring([s, *self._entries()])
        rates = [[ring(rate) for rate in row] for row in self.generator]
        restarted = [
            [rate - sum(row) * ring(p) for rate, p in zip(row, self.initial, strict=True)]
            for row in rates
        ]
        top, bottom = (
            ring.polynomial(linear.characteristic(matrix), ring(s)) for matrix in (restarted, rates)
        )
        return sp.Lambda(s, ring.to_sympy(1 - top / bottom))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._transform(s)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {}

    def _kinks(self) -> list[sp.Expr]:
        return []

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _tail_index(self) -> sp.Expr:
        return sp.oo

    def _is_insensitive(self) -> sp.Basic:
        return sp.false

    def _kendall(self) -> str:
        return "PH"

    def _description(self) -> Sentence:
        if len(self.initial) > _PHASES_SHOWN:
            return Sentence("of phase type with {count} phases", count=str(len(self.initial)))
        return Sentence(
            "of phase type with initial probabilities {initial} and generator {generator}",
            initial=listed(self.initial),
            generator=sp.ImmutableMatrix(self.generator),
        )

    def _numeric(self) -> Time:
        from busysym.numeric.floats.phases import Phases

        rows = [[*map(number, row)] for row in self.generator]
        exits = [number(-sp.Add(*row)) for row in self.generator]
        return Phases([*map(number, self.initial)], rows, exits)
