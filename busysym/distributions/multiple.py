"""A time that is a whole number of equal steps."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions import lattice, pieces
from busysym.distributions.count import CountLaw
from busysym.distributions.hooks import Piece
from busysym.distributions.late import number
from busysym.distributions.law import TimeLaw, moment
from busysym.numeric.functions.summation import Summation

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Multiple(TimeLaw):
    """`step` times the `count`, which is what a count means where a time is wanted.

    >>> from busysym import Poisson
    >>> Multiple(Poisson(2), 3).variance()
    18
    """

    count: CountLaw
    step: sp.Expr

    def __init__(self, count: CountLaw, step: Scalar = 1) -> None:
        self._set(count=count, step=inputs.positive("step", step))

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return self.count._written(write, name) if self.step == 1 else super()._written(write, name)

    def _description(self) -> str:
        if self.step == 1:
            return self.count._description()
        return Sentence("{step} times a count that is {count}", step=self.step, count=self.count)

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self.step**k * moment(self.count, k), self._form(k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.step**k * self.count._symbolic_moment(k)

    def _mass(self) -> sp.Expr:
        return self.count._mass()

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self.count._pgf(sp.exp(-self.step * s))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.count._support()
        return self.step * low, self.step * high

    def _span(self) -> sp.Expr:
        return self.step * self.count._span()

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self.count._cdf(x / self.step)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return name != "pdf" and self.count._is_slow(name, x / self.step)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        n = inputs.bound_symbol("n", t, *self._symbols(), integer=True, positive=True)
        if (t / self.step).is_number:
            nearest = sp.floor(t / self.step)
            return self.count._pmf_anywhere(nearest) * sp.DiracDelta(t - nearest * self.step)
        spikes = sp.Sum(self.count._pmf(n) * sp.DiracDelta(t - n * self.step), (n, 1, sp.oo))
        return self.count._at_zero() * sp.DiracDelta(t) + Summation(spikes)

    @cached_property
    def _masses(self) -> dict[sp.Expr, sp.Expr]:
        def terms(count: int) -> list[sp.Expr]:
            return [self.count._pmf_anywhere(sp.Integer(n)) for n in range(count)]

        return lattice.first_masses(self.step, terms)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return self._masses

    def _kinks(self) -> list[sp.Expr]:
        return [self.step]

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        if tidy(sp.Add(*self._masses.values())) != 1:
            remedy = "it has endless values, so give those that matter to Discrete"
            raise self._lacks("the integrated tail", remedy)
        return pieces.of_atoms(self._masses, t)

    def _abscissa(self) -> sp.Expr:
        return self.count._abscissa() / self.step

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self.count._has_mgf(self.step * x)

    def _tail_index(self) -> sp.Expr:
        return self.count._tail_index()

    def _is_insensitive(self) -> sp.Basic:
        return self.count._is_insensitive()

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        steps = x / self.step
        return self.count._tail_asymptotic(sp.floor(steps) if self._is_light() else steps)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.atoms import CountedAtoms, Lattice

        step = Fraction(self.step.p, self.step.q) if self.step.is_Rational else number(self.step)
        return CountedAtoms(self.count._numeric(), Lattice(step))
