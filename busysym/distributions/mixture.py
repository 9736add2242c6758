"""Mixtures: a time drawn from one of several distributions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence, kendall
from busysym.distributions import pieces, tails
from busysym.distributions import weights as tables
from busysym.distributions.coerce import as_time
from busysym.distributions.gamma import Exponential
from busysym.distributions.hooks import Piece
from busysym.distributions.late import number
from busysym.distributions.lattice import common_span
from busysym.distributions.law import Law, TimeLaw, moment
from busysym.distributions.weights import listed, normalised, probabilities
from busysym.numeric.functions.held import Held

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class Mixture(TimeLaw):
    """A time from `parts[i]` with probability `weights[i]`. The weights sum to 1.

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

    def _where_drawn(self, condition: Callable[[TimeLaw], sp.Basic]) -> sp.Basic:
        """`condition` for every part whose weight is not 0."""
        return sp.And(*(_is_zero(weight) | condition(part) for weight, part in self._branches()))

    def _has_moment(self, k: Any) -> sp.Basic:
        return self._where_drawn(lambda part: part._has_moment(k))

    def _moment(self, k: int) -> sp.Expr:
        def finite(part: TimeLaw) -> sp.Expr:
            return sp.S.Zero if part._has_moment(k) is sp.false else moment(part, k)

        return tidy(self._average(finite), self._form(k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._symbolic_moment(k))

    def _mass(self) -> sp.Expr:
        return tidy(self._average(lambda part: part._mass()))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._lst(s))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._pdf_anywhere(t))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._cdf(x))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part._support() for part in self._times()), strict=True)
        return sp.Min(*lows), sp.Max(*highs)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        masses: dict[sp.Expr, sp.Expr] = {}
        for weight, part in self._branches():
            for value, probability in part._point_masses().items():
                masses[value] = masses.get(value, 0) + weight * probability
        return masses

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._average(lambda part: part._sf(x))

    def _span(self) -> sp.Expr:
        return common_span(part._span() for part in self._times())

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        return pieces.mixed([(w, part._integrated_tail(t)) for w, part in self._branches()], t)

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return self._average(lambda part: 0 if part._has_mgf(x) is sp.false else part._mgf(x))

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return self._where_drawn(lambda part: part._has_mgf(x))

    def _abscissa(self) -> sp.Expr:
        return sp.Min(*(part._abscissa() for part in self._times()))

    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(part._tail_index() for part in self._times()))

    def _is_insensitive(self) -> sp.Basic:
        leading = tails.heaviest(self._times())
        return sp.And(bool(leading), *(part._is_insensitive() for part in leading))

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        # Only a part that is sure to be drawn can make another negligible.
        sure = [part for weight, part in self._branches() if weight.is_number]
        kept = [part for _, part in self._branches() if part in tails.heaviest([part, *sure])]
        return self._average(lambda part: part._tail_asymptotic(x) if part in kept else 0)

    def _description(self) -> Sentence:
        return tables.in_words(tables.merged((part, weight) for weight, part in self._branches()))

    def _numeric(self) -> Time:
        from busysym.distributions.floats import atoms
        from busysym.numeric.floats.times import Mixed

        if sp.Add(*(masses := self._point_masses()).values()) == 1:
            return atoms(masses)
        weights, parts = zip(*self._branches(), strict=True)
        return Mixed([*map(number, weights)], [part._numeric() for part in parts])


def _is_zero(weight: sp.Expr) -> sp.Basic:
    """The condition for a weight to be 0, which SymPy would rule out for a positive symbol."""
    return sp.Eq(Held(weight) if weight.is_positive else weight, 0)


class Hyperexponential(Mixture):
    """An exponential time whose rate is `rates[i]` with probability `weights[i]`.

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

    def _kendall(self) -> str:
        return kendall("H", len(self.rates))

    def _description(self) -> Sentence:
        rates = tables.in_words(tables.merged(zip(self.rates, self.weights, strict=True)))
        return Sentence("hyperexponential, with a rate that is {rates}", rates=rates)
