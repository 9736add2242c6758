"""A sum over counts or levels, as a SymPy function that keeps SymPy's own summation away."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from busysym.errors import NotComputableError
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.bound import binds_cases, sealed, unsealed
from busysym.numeric.functions.expansion import Terms, added, composed, confirmed, no_series
from busysym.numeric.functions.veiled import unveiled, veiled

# `doit` writes out a finite sum of up to this many terms.
_WRITTEN_OUT = 200
# A series takes terms of an endless sum until this many in a row add nothing, but at most 40.
_SILENT_TERMS, _MOST_TERMS = 3, 40


class Summation(NumericFunction):
    """A `Sum` whose value `sympy.N` takes from our own summation. It prints as that sum.

    SymPy stops at the first small term, which is wrong when the terms rise before they fall.
    Applied to any other expression, this wraps the sums in it. `rewrite(Sum)` unwraps them.

    >>> n = sp.Symbol("n", integer=True)
    >>> sp.N(Summation(sp.Sum(sp.exp(-300) * 300**n / sp.factorial(n), (n, 0, sp.oo))), 20)
    1.0000000000000000000
    """

    nargs = 1

    @classmethod
    def eval(cls, total: sp.Expr) -> sp.Expr | None:
        if isinstance(total, sp.Sum):
            kept = veiled(sealed(total) if binds_cases(total) else total)
            return None if kept == total else cls(kept)
        if isinstance(total, NumericFunction | sp.Integral | sp.Product) or not total.has(sp.Sum):
            return total
        return total.func(*(cls(x) if isinstance(x, sp.Expr) else x for x in total.args))

    @cached_property
    def equivalent(self) -> sp.Expr:
        return unveiled(unsealed(self.args[0]))

    def _term(self, index: sp.Expr) -> sp.Expr:
        *inner, (n, _, _) = self.equivalent.limits
        body = self.equivalent.function
        return self.func((sp.Sum(body, *inner) if inner else body).subs(n, index))

    def _written_out(self) -> sp.Expr | None:
        _, low, high = self.equivalent.limits[-1]
        if not ((high - low).is_Integer and -1 <= high - low < _WRITTEN_OUT):
            return None
        return sp.Add(*(self._term(low + i) for i in range(high - low + 1)))

    def doit(self, **hints: Any) -> sp.Expr:
        written = self._written_out()
        return self if written is None else written.doit(**hints)

    def _eval_rewrite_as_Sum(self, total: sp.Expr, **hints: Any) -> sp.Expr:
        return unveiled(unsealed(total))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        total = self.equivalent
        ends = [end for limit in total.limits for end in limit[1:] if x in end.free_symbols]
        # Where a rounded end moves, the sum jumps; everywhere else it has these terms.
        if not all(isinstance(end, sp.floor | sp.ceiling) for end in ends):
            raise NotComputableError(
                f"this sum has no derivative in {x}, which counts its terms; take a difference"
            )
        derivative = total.function.diff(x)
        return derivative if derivative == 0 else self.func(sp.Sum(derivative, *total.limits))

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        if (written := self._written_out()) is not None:
            return composed(written, x, count, side)
        if (terms := self.by_first_terms(x, count, side)) is not None:
            return confirmed(self, x, terms, count, side or 1)
        return super().expansion(x, count, side)

    def by_first_terms(self, x: sp.Symbol, count: int, side: int) -> Terms | None:
        """The series from a few terms, if later ones hold higher powers of x. It is unconfirmed."""
        _, low, high = self.equivalent.limits[-1]
        if high is not sp.oo or x in low.free_symbols or self._term(low + 1).subs(x, 0) != 0:
            return None
        found: list[Terms] = []
        for i in range(_MOST_TERMS):
            found.append(composed(self._term(low + i), x, count, side))
            if i >= _SILENT_TERMS and not any(found[-_SILENT_TERMS:]):
                return added(*found)
        raise no_series(self, "each of its terms adds to the same powers")

    def written(self) -> sp.Expr:
        return self.equivalent

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.equivalent)

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.equivalent)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(self.equivalent)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
