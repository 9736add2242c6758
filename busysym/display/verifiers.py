"""Ways to verify a step. Each reads the equation that is displayed, and each pickles.

A verifier is any callable `(equation, earlier) -> bool`, where `earlier` holds the `Meanings`
that the steps before it have given.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy.core.function import AppliedUndef

from busysym.algebra.taylor import NotAnalyticError, taylor
from busysym.display.blocks import sides
from busysym.display.meanings import Meanings
from busysym.numeric.agreement import agree, sample_point
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.arb.refine import NearZero

Verifier = Callable[[Any, Meanings], bool]
Case = Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class Holds:
    """The two sides agree once the earlier steps and these `meanings` are put in.

    `meanings` maps a symbol or a label to its value, and an undefined function to a `Lambda` or
    any callable. It may be a function that returns such a mapping, or a list of them to be tried
    in turn, so that the work waits for the check. `at` lists values for indices and parameters.
    With `series=(x, n)` the sides need agree only below the power n of x, and with `digits` only
    to so many digits.
    """

    meanings: Case | Callable[[], Case | Iterable[Case]] | None = None
    at: Iterable[Case] = ({},)
    series: tuple[sp.Symbol, int] | None = None
    digits: int | None = None

    def __call__(self, equation: Any, earlier: Meanings) -> bool:
        given = self.meanings() if callable(self.meanings) else self.meanings or {}
        cases = [given] if isinstance(given, Mapping) else list(given)
        points = [{**case, **point} for case in cases for point in self.at]
        return bool(points) and all(self._holds(equation, earlier, point) for point in points)

    def _holds(self, equation: Any, earlier: Meanings, point: Case) -> bool:
        if not isinstance(equation, sp.Eq):
            return (earlier | point).value(equation) is sp.true
        return all(
            _match(left, right, _freed(earlier, left, right) | point, self.series, self.digits)
            for left, right in sides(equation)
        )


FOLLOWS = Holds()


class Equals:
    """The right side is what another route gives: `route(*arguments)`, or `route` itself.

    A right side that ends in O(x^n) must be the series of that. For several lines the route gives
    a list. `at` and `digits` are as in `Holds`; each point of `at` is put into the arguments.
    """

    def __init__(
        self, route: Any, *arguments: Any, at: Iterable[Case] = ({},), digits: int | None = None
    ) -> None:
        self.route, self.arguments, self.at, self.digits = route, arguments, list(at), digits
        self.left: Any = None

    def about(self, left: Any) -> Equals:
        """The same verifier, tied to the left side that its route computes."""
        tied = Equals(self.route, *self.arguments, at=self.at, digits=self.digits)
        tied.left = left
        return tied

    def __call__(self, equation: Any, earlier: Meanings) -> bool:
        if not isinstance(equation, sp.Eq) or equation.lhs != self.left:
            return False
        return bool(self.at) and all(self._holds(equation, earlier, point) for point in self.at)

    def _holds(self, equation: sp.Eq, earlier: Meanings, point: Case) -> bool:
        found = self.route
        if callable(found) and not isinstance(found, sp.Basic):
            given = (x.subs(point) if point and hasattr(x, "subs") else x for x in self.arguments)
            found = found(*given)
        lines = sides(equation)
        values = list(found) if isinstance(equation.lhs, sp.Tuple) else [found]
        return len(values) == len(lines) and all(
            _match(value, right, _freed(earlier, left, right) | point, None, self.digits)
            for value, (left, right) in zip(values, lines, strict=False)
        )


def _remainder(side: Any) -> tuple[sp.Symbol, int] | None:
    """The x and n of a series that ends in O(x^n)."""
    for term in sp.Add.make_args(side) if isinstance(side, sp.Expr) else ():
        if term.is_Order:
            return term.variables[0], int(term.expr.as_coeff_exponent(term.variables[0])[1])
    return None


def _freed(earlier: Meanings, left: Any, right: Any) -> Meanings:
    """The variable of a function or of a series is free, even if a step says what it stands for."""
    variables = [x for x in left.args if x.is_Symbol] if left.is_Function else []
    return earlier.without(*variables, *(_remainder(right) or ())[:1])


def _match(
    left: Any, right: Any, known: Meanings, series: tuple[sp.Symbol, int] | None, digits: int | None
) -> bool:
    if rest := _remainder(right):
        series, right = rest, sp.Add(*(x for x in sp.Add.make_args(right) if not x.is_Order))
    if series is None:
        return same(known.value(left), known.value(right), digits)
    x, count = series
    try:
        a, b = (taylor(known.without(x).value(y), x, sp.S.Zero, count) for y in (left, right))
    except NotAnalyticError:
        return False
    return same(a, b, digits)


def same(a: Any, b: Any, digits: int | None = None) -> bool:
    """Whether two formulas, matrices or lists agree: exactly, to `digits`, or as far as a float."""
    if a == b:
        return True
    several = [isinstance(x, list | tuple | sp.Tuple | sp.MatrixBase) for x in (a, b)]
    if any(several):
        fits = all(several) and getattr(a, "shape", len(a)) == getattr(b, "shape", len(b))
        return fits and all(same(x, y, digits) for x, y in zip(a, b, strict=True))
    if not (isinstance(a, sp.Expr) and isinstance(b, sp.Expr)):
        return False
    if any(x.is_infinite or x.has(sp.nan, sp.zoo) for x in (a, b)):
        return False
    if functions := {call.func for x in (a, b) for call in x.atoms(AppliedUndef)}:
        # Derivatives of an unknown function can be written in many ways, so try one that is known.
        named = enumerate(sorted(functions, key=str))
        stand_ins = Meanings({f: partial(_stand_in, i) for i, f in named})
        a, b = stand_ins.value(a), stand_ins.value(b)
    # Rounding each number of a formula may cost its value a few digits.
    floats = [prec_to_dps(x._prec) - 3 for x in a.atoms(sp.Float) | b.atoms(sp.Float)]
    if digits is None and not floats:
        return agree(a, b)
    return _close(a, b, min([*floats, *([digits] if digits else [])]))


def _stand_in(index: int, *arguments: sp.Expr) -> sp.Expr:
    """A function with no special property, and another for each index."""
    x = sp.Add(*(x / (i + 1) for i, x in enumerate(arguments)))
    return 1 / (x + sp.Rational(7 + index, 3)) + 1 / (x + sp.Rational(11 + 2 * index, 7)) ** 2


def _close(a: sp.Expr, b: sp.Expr, digits: int) -> bool:
    symbols = a.free_symbols | b.free_symbols
    for seed in (0, 2) if symbols else (0,):
        point = sample_point(symbols, seed)
        x, y = (_number(side.subs(point), digits + 3) for side in (a, b))
        if not abs(x - y) <= abs(y) / 10**digits:
            return False
    return True


def _number(expr: sp.Expr, digits: int) -> sp.Expr:
    try:
        return evaluate(expr, digits)
    except NearZero:
        return sp.S.Zero
