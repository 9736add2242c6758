"""The transform of a long sample, as one SymPy function in place of thousands of terms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, fmpq

from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.brackets import abridged


class SampleTransform(NumericFunction):
    """`SampleTransform(values, weights, k, s)` is the sum of weight * value^k * exp(-s * value).

    The values and weights are fractions. `doit` writes the sum out.

    >>> s = sp.Symbol("s")
    >>> h = SampleTransform((1, 2), (sp.S.Half, sp.S.Half), 0, s)
    >>> h.diff(s).doit()
    -exp(-s)/2 - exp(-2*s)
    """

    is_commutative = True

    @classmethod
    def eval(cls, values: sp.Tuple, weights: sp.Tuple, k: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        if s != 0:
            return None
        moment = sum((weight for _, weight in _terms(values, weights, int(k))), fmpq(0))
        return sp.Rational(int(moment.p), int(moment.q))

    def doit(self, **hints: Any) -> sp.Expr:
        values, weights, k, s = self.args
        pairs = zip(values, weights, strict=True)
        return sp.Add(*(w * x**k * sp.exp(-x * s.doit(**hints)) for x, w in pairs))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[3].free_symbols

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        return self.func(*self.args[:3], self.args[3]._subs(old, new))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        values, weights, k, s = self.args
        return -self.func(values, weights, k + 1, s) * s.diff(x)

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[3]]

    def ball(self, *inputs: acb) -> acb:
        terms = _terms(*self.args[:2], int(self.args[2]))
        return sum((weight * (-value * inputs[0]).exp() for value, weight in terms), acb(0))

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        import numpy as np

        from busysym.numeric.floats.law import EPSILON, in_blocks

        times, weights = _in_doubles(*self.args[:2], int(self.args[2]))

        def sums(s: Any) -> Any:
            terms = weights * np.exp(-np.outer(s, times))
            sizes = np.abs(terms)
            return np.stack([terms.sum(axis=1), sizes.sum(axis=1), sizes @ times], axis=1)

        s = np.atleast_1d(values[0])
        value, size, slope = in_blocks(sums, s, len(times)).T
        slip = errors[0] + 2 * EPSILON * np.abs(s)
        return value, 16 * EPSILON * size.real + 2 * slip * slope.real + 1e-300

    def _shown(self, printer: Any, dots: str) -> tuple[str, str, str]:
        values, _, k, s = self.args
        return abridged(values, printer, dots), printer._print(k), printer._print(s)

    def _sympystr(self, printer: Any) -> str:
        return "SampleTransform(({}), ..., {}, {})".format(*self._shown(printer, "..."))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        listed, k, s = self._shown(printer, r"\dots")
        power = {"0": "", "1": "X "}.get(k, f"X^{{{k}}} ")
        text = (
            rf"\mathrm{{E}}_{{X \in \{{{listed}\}}}}\left[{power}e^{{-\left({s}\right) X}}\right]"
        )
        return text if exp is None else f"{text}^{{{exp}}}"


@lru_cache(maxsize=32)
def _terms(values: sp.Tuple, weights: sp.Tuple, k: int) -> list[tuple[fmpq, fmpq]]:
    """Each value, with the factor of its exponential."""
    pairs = ((fmpq(x.p, x.q), fmpq(w.p, w.q)) for x, w in zip(values, weights, strict=True))
    return [(x, w * x**k) for x, w in pairs]


@lru_cache(maxsize=32)
def _in_doubles(values: sp.Tuple, weights: sp.Tuple, k: int) -> Any:
    import numpy as np

    return np.array([[float(x) for x in pair] for pair in _terms(values, weights, k)]).T
