"""The spectral radius of a nonnegative matrix, as a SymPy function."""

from __future__ import annotations

from math import isqrt
from typing import Any

import sympy as sp
from flint import acb, arb, arb_mat, ctx

from busysym.numeric.arb.values import UNKNOWN
from busysym.numeric.functions.base import NumericFunction

_STEPS = 200  # The iteration is quadratic, after a few steps for each order of magnitude.


class PerronRoot(NumericFunction):
    """`PerronRoot(rows)` is the largest eigenvalue of an irreducible nonnegative matrix.

    >>> sp.N(PerronRoot(((1, 1), (1, 0))), 30)
    1.61803398874989484820458683437
    """

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, rows: sp.Tuple) -> sp.Expr | None:
        sums = {sp.Add(*row) for row in rows}
        return sums.pop() if len(sums) == 1 else None

    def ball_inputs(self) -> list[sp.Expr]:
        return [x for row in self.args[0] for x in row]

    def ball(self, *inputs: acb) -> acb:
        """Noda's inverse iteration (1971), whose every step gives Collatz's two bounds."""
        if not all(x.is_finite() and x.imag.contains(0) and not x.real < 0 for x in inputs):
            return UNKNOWN
        size = isqrt(len(inputs))
        matrix = arb_mat(size, size, [x.real for x in inputs])
        vector, one = [arb(1)] * size, arb_mat(size, size, 1)
        for _ in range(_STEPS):
            column = arb_mat(size, 1, vector)
            ratios = [y / x for x, y in zip(vector, (matrix * column).entries(), strict=True)]
            low, high = min(x.lower() for x in ratios), max(x.upper() for x in ratios)
            noise = max(x.rad() for x in ratios) + high * arb((1, -ctx.prec))
            if high - low <= 64 * noise:
                break
            shifted = (one * (high + 16 * noise) - matrix).mid()
            found = shifted.solve(column, nonstop=True, algorithm="approx").entries()
            if not all(x > 0 for x in found):
                break
            vector = [x.mid() for x in found]
        return acb(low.union(high))

    def glossary(self) -> tuple[str, str, str]:
        return "PerronRoot", r"\operatorname{spr}", "the largest eigenvalue of the matrix"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\operatorname{{spr}}{printer._print(sp.Matrix(self.args[0]))}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
