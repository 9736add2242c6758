"""Mixtures: a time drawn from one of several distributions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.coerce import as_time
from busysym.distributions.gamma import Exponential
from busysym.distributions.law import Law, TimeLaw, moment
from busysym.distributions.weights import listed, normalised, probabilities

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Mixture(TimeLaw):
    """A time from `parts[i]` with chance `weights[i]`. The weights sum to 1.

    >>> from busysym import Deterministic
    >>> Mixture([sp.S.Half, sp.S.Half], [Deterministic(1), Exponential(1)]).moment(2)
    3/2
    """

    weights: tuple[sp.Expr, ...]
    parts: tuple[TimeLaw, ...]

    def __init__(self, weights: Sequence[Scalar], parts: Sequence[TimeLaw]) -> None:
        laws = tuple(as_time(f"parts[{i}]", x) for i, x in enumerate(listed("parts", parts)))
        self._set(weights=probabilities("weights", weights, len(laws), "parts"), parts=laws)
        self._set(weights=normalised("weights", self.weights, self.inexact))

    def _branches(self) -> list[tuple[sp.Expr, TimeLaw]]:
        return [pair for pair in zip(self.weights, self.parts, strict=True) if pair[0] != 0]

    def _parts(self) -> list[Law]:
        return [part for _, part in self._branches()]

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=self.weights)

    def _average(self, quantity: Callable[[TimeLaw], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * quantity(part) for weight, part in self._branches()))

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self._average(lambda part: moment(part, k)), self._form(k))

    def _mass(self) -> sp.Expr:
        return tidy(self._average(lambda part: part._mass()))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._lst(s))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._pdf(t))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._cdf(x))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part._support() for part in self._times()), strict=True)
        return sp.Min(*lows), sp.Max(*highs)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        masses: dict[sp.Expr, sp.Expr] = {}
        for weight, part in self._branches():
            for value, chance in part._point_masses().items():
                masses[value] = masses.get(value, 0) + weight * chance
        return masses

    def _numeric(self) -> Time:
        from busysym.distributions.floats import mixed

        return mixed(self._branches(), self._point_masses())


class Hyperexponential(Mixture):
    """An exponential time whose rate is `rates[i]` with chance `weights[i]`.

    >>> from busysym.symbols import alpha, s
    >>> Hyperexponential([alpha, 1 - alpha], [1, 2]).lst(s)
    alpha/(s + 1) + 2*(1 - alpha)/(s + 2)
    """

    rates: tuple[sp.Expr, ...]

    def __init__(self, weights: Sequence[Scalar], rates: Sequence[Scalar]) -> None:
        checked = tuple(
            inputs.positive(f"rates[{i}]", x) for i, x in enumerate(listed("rates", rates))
        )
        self._set(weights=probabilities("weights", weights, len(checked), "rates"), rates=checked)
        self._set(weights=normalised("weights", self.weights, self.inexact))

    @cached_property
    def parts(self) -> tuple[TimeLaw, ...]:  # type: ignore[override]
        return tuple(Exponential(rate) for rate in self.rates)
