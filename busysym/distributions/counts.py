"""A count with finitely many values."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions import weights
from busysym.distributions.count import CountLaw
from busysym.distributions.finite_support import FiniteSupport
from busysym.distributions.late import number
from busysym.distributions.lattice import span_of_values
from busysym.errors import InputTypeError

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw


class Counts(FiniteSupport, CountLaw):
    """The count that takes each key of `probabilities` with the probability beside it.

    >>> from busysym.symbols import alpha, z
    >>> Counts({0: 1 - alpha, 2: alpha}).pgf(z)
    alpha*z**2 - alpha + 1
    """

    probabilities: tuple[tuple[sp.Expr, sp.Expr], ...]

    def __init__(self, probabilities: Mapping[Scalar, Scalar]) -> None:
        pairs = tuple(probabilities.items()) if hasattr(probabilities, "items") else probabilities
        if not (
            isinstance(pairs, tuple) and all(isinstance(x, tuple) and len(x) == 2 for x in pairs)
        ):
            raise InputTypeError(
                f"probabilities is {inputs.describe(probabilities)}; give a dict from values to "
                "their probabilities, such as {1: 0.25, 2: 0.75}"
            )
        checked = [
            (
                inputs.count("a key of probabilities", n),
                inputs.probability(f"probabilities[{n}]", p),
            )
            for n, p in weights.listed("probabilities", pairs)
        ]
        checked.sort(key=lambda pair: sp.default_sort_key(pair[0]))
        self._set(probabilities=tuple(checked))
        values, given = zip(*self.probabilities, strict=True)
        exact = weights.normalised("probabilities", given, self.inexact)
        self._set(probabilities=tuple(zip(values, exact, strict=True)))

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [dict(self.probabilities)], {}

    @cached_property
    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        return weights.merged(self.probabilities)

    def _form(self, order: int = 0) -> Form:
        return Form(positive=tuple(p for p in self._atoms.values() if not p.is_Rational))

    def _span(self) -> sp.Expr:
        return span_of_values(self._atoms)

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self._average(lambda value: value**k), self._form())

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        total = self._average(lambda value: sp.ff(value, k) if value != 0 else value)
        return tidy(total, self._form()) if k.is_Integer else total

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return self._average(lambda value: z**value)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        if n.is_Integer and not self.free_symbols:
            return self._atoms.get(n, sp.S.Zero)
        return self._average(lambda value: sp.KroneckerDelta(n, value))

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return False

    def _numeric(self) -> FloatLaw:
        from busysym.numeric.floats.closed_counts import TabledCount

        return TabledCount([*map(number, self._atoms)], [*map(number, self._atoms.values())])
