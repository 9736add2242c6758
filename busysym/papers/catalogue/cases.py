"""The cases in which a relation is tried: at points of an oracle, or as an identity."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq

from busysym.algebra import tidy
from busysym.numeric import working_precision
from busysym.papers.catalogue.calculus import BITS, Number, Undecided
from busysym.papers.catalogue.notes import prose
from busysym.papers.catalogue.oracle import Oracle, Scope, remembered, value

DIGITS = 10
_CLEARLY_APART = 1e-7  # between this and 10^-DIGITS, a difference decides nothing
_ZERO = 1e-25


class Trial(NamedTuple):
    """The two sides of a relation at one point."""

    relation: sp.Basic
    where: str
    left: sp.Expr
    right: sp.Expr
    holds: bool


def _setting(values: Mapping[Any, Any]) -> str:
    return ", ".join(f"${name} = {x}$" for name, x in values.items())


@dataclass(frozen=True)
class Points:
    """Points of an oracle. With `places`, the relation is a printed decimal, rounded to so many."""

    oracle: Oracle
    points: tuple[tuple[tuple[str, fmpq], ...], ...]
    places: int | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of version 0.1 call the oracle a world.
        vars(self).update({"oracle" if x == "world" else x: y for x, y in state.items()})

    def trials(self, relation: sp.Basic) -> Iterator[Trial]:
        """The relation at each point in turn."""
        for point in self.points:
            with working_precision(BITS):
                sides = [_side(side, self.oracle, point) for side in relation.args]
                pairs = zip(*map(_entries, sides), strict=True)
                found = [(self._holds(relation, *pair), pair) for pair in pairs]
                holds, pair = min(found, key=lambda verdict: verdict[0])
                left, right = (_shown(x if self.places is None else arb(x)) for x in pair)
            yield Trial(relation, prose(self._where(point)), left, right, holds)

    def _holds(self, relation: sp.Basic, left: Number, right: Number) -> bool:
        if relation.rel_op != "==":
            low, high = (left, right) if relation.rel_op == "<=" else (right, left)
            if low <= high:
                return True
        if isinstance(left, fmpq) and isinstance(right, fmpq) and self.places is None:
            return left == right
        gap, size = abs(arb(left - right)), max(abs(float(left)), abs(float(right)))
        if gap == arb("inf"):
            return False
        near, apart = size * 10.0**-DIGITS + _ZERO, size * _CLEARLY_APART + _ZERO
        if self.places is not None:
            near = apart = 10.0**-self.places / 2
        if gap <= near or gap > apart:
            return gap <= near
        raise Undecided(f"{float(left)} and {float(right)} neither agree nor clearly differ")

    def _where(self, *points: tuple[tuple[str, fmpq], ...]) -> str:
        oracle = self.oracle.about.format_map(self.oracle.parameters)
        at = "; ".join(_setting(dict(point)) for point in points)
        return f"{oracle}, at {at}" if at else oracle

    def describe(self, trials: list[Trial]) -> str:
        """How and where the `trials`, which all hold, came to do so."""
        exact = all(trial.left.is_Rational and trial.right.is_Rational for trial in trials)
        rounded = f"to {self.places} decimal places" if self.places else f"to {DIGITS} digits"
        return prose(f"{'exactly' if exact else rounded} for {self._where(*self.points)}")


def at(oracle: Oracle, places: int | None = None, **variables: Any) -> Points:
    """Points of `oracle`. A variable has one value, or a list with its value at each point."""
    size = max((len(x) for x in variables.values() if isinstance(x, list)), default=1)
    columns = {name: x if isinstance(x, list) else [x] * size for name, x in variables.items()}
    points = (tuple((name, fmpq(x[i])) for name, x in columns.items()) for i in range(size))
    return Points(oracle, tuple(points), places)


@remembered
def _side(expr: sp.Basic, oracle: Oracle, point: tuple[tuple[str, fmpq], ...]) -> Number:
    return value(expr, Scope(oracle, dict(point)))


def _entries(side: Any) -> list[Number]:
    return side.entries() if hasattr(side, "entries") else [side]


def _shown(number: Number) -> sp.Expr:
    if isinstance(number, fmpq):
        return sp.Rational(int(number.p), int(number.q))
    return sp.Float(float(number))


@dataclass(frozen=True)
class Identity:
    """Formulas for a paper's symbols, under which both sides must be one rational function."""

    about: str
    formulas: Callable[[], Mapping[str, sp.Expr]]
    example: tuple[tuple[sp.Symbol, sp.Rational], ...]

    def trials(self, relation: sp.Basic) -> Iterator[Trial]:
        """The one trial, with the two sides at `example`."""
        known = {x: self.formulas().get(x.name, x) for x in relation.free_symbols}
        left, right = (side.xreplace(known) for side in relation.args)
        point = dict(self.example)
        sides = left.xreplace(point), right.xreplace(point)
        holds = tidy(left - right) == 0
        if not (all(x.is_Rational for x in sides) and holds == (sides[0] == sides[1])):
            raise Undecided(f"the identity cannot be decided at {prose(_setting(point))}")
        yield Trial(relation, prose(f"{self.about}, at {_setting(point)}"), *sides, holds)

    def describe(self, trials: list[Trial]) -> str:
        """How the `trials`, which all hold, came to do so."""
        return f"as an exact identity for {self.about}"


Case = Points | Identity
