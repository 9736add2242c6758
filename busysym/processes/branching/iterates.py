"""A generating function applied many times, as SymPy functions."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.algebra.ring import tidy
from busysym.limits import check_limit
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.functions.bound import nameless

# An iterate is written out while it has at most so many bits, or so many operations.
_BITS, _OPERATIONS = 4000, 30
_WRITTEN_OUT = 1000  # times


class _OfFunction(NumericFunction):
    """Its arguments are a `Lambda` and a number."""

    nargs = 2

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return nameless(self.args[0]), self.args[1]

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[1], *sp.ordered(self.args[0].free_symbols)]

    def _function(self) -> Any:
        (y,), body = self.args[0].args
        return ball_function([y, *self.ball_inputs()[1:]], body)


class Iterate(_OfFunction):
    """`Iterate(Lambda(y, a), n)` is a(a(...a(0))), n times, for a generating function a.

    It is the probability that one line has at most n generations. It is written out while that
    is short: the digits of a fraction double at each step.

    >>> y = sp.Symbol("y")
    >>> binary = sp.Lambda(y, (1 + y**2) / 2)
    >>> Iterate(binary, 3), sp.N(Iterate(binary, 1000))
    (89/128, 0.998017225385468)
    """

    @classmethod
    def eval(cls, function: sp.Lambda, n: sp.Expr) -> sp.Expr | None:
        if not n.is_Integer or n > _WRITTEN_OUT:
            return None
        value = sp.S.Zero
        for _ in range(n):
            size = (
                value.q.bit_length() / _BITS
                if value.is_Rational
                else value.count_ops() / _OPERATIONS
            )
            if size * (1 + max(_degrees(function), default=0) / 4) > 1:
                return None
            value = function(value)
        return value if n > 1 and function.free_symbols else tidy(value)

    def ball(self, *inputs: acb) -> acb:
        if (n := inputs[0].unique_fmpz()) is None or n < 0:
            return acb("nan")
        check_limit("terms", int(n), "the number of generations")
        # A sum asks for one term after another.
        known = _path(self.args[0], tuple(x.repr() for x in inputs[1:]), ctx.prec)
        f = self._function() if len(known) <= n else None
        while f and len(known) <= n:
            # Below its least fixed point a has a slope of at most 1, so errors only add up.
            known.append(f(known[-1].mid(), *inputs[1:]) + arb(0, known[-1].rad()))
        return known[int(n)]

    def glossary(self) -> tuple[str, str, str]:
        return "Iterate", r"\operatorname{iterate}", "the function applied so many times to 0"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        function, n = map(printer._print, self.args)
        text = rf"\operatorname{{iterate}}\left({function}, {n}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _degrees(function: sp.Lambda) -> list[int]:
    return [abs(x.exp.p) for x in function.atoms(sp.Pow) if x.exp.is_Rational]


@lru_cache(maxsize=4)
def _path(function: sp.Lambda, parameters: tuple[str, ...], precision: int) -> list[acb]:
    return [acb(0)]


class SurvivalConstant(_OfFunction):
    """`SurvivalConstant(Lambda(y, a), m)` is the limit of (1 - Iterate(a, n))/m^n.

    a has the mean m < 1 and a finite variance (Kolmogorov, 1938). No closed form is known but for
    a ratio of two lines.

    >>> y = sp.Symbol("y")
    >>> sp.N(SurvivalConstant(sp.Lambda(y, 2 / (3 - y)), sp.S.Half))
    0.500000000000000
    """

    def ball(self, *inputs: acb) -> acb:
        mean, bits, f = inputs[0], ctx.prec, self._function()
        if not 0 < mean.real < 1:
            return acb("nan")
        # A third of the bits go into the smallness of 1 - q, and its ratio to m^n keeps a third.
        steps = int(bits / 3 / float(-mean.real.log() / arb(2).log())) + 2
        check_limit("terms", steps, "the number of generations that this constant takes")
        q, ratios = acb(0), []
        for n in range(1, steps + 1):
            q = f(q.mid(), *inputs[1:]) + arb(0, q.rad())
            if n >= steps - 1:
                ratios.append((1 - q) / mean**n)
        return ratios[1] + arb(0, (4 * (ratios[1] - ratios[0]) / (1 - mean)).abs_upper())

    def glossary(self) -> tuple[str, str, str]:
        words = "the limit of the probability of surviving, over the same power of the mean"
        return "SurvivalConstant", r"\operatorname{survival}", words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\operatorname{{survival}}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"
