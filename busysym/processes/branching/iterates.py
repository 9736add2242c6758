"""A generating function applied many times, as SymPy functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.limits import check_limit
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.arb.values import UNKNOWN, widen
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.bound import nameless
from busysym.numeric.functions.expansion import Terms, composed
from busysym.numeric.functions.root_series import excess
from busysym.numeric.functions.summation import Summation

# An iterate is written out while it has at most so many bits, or so many operations.
_BITS, _OPERATIONS = 4000, 30
_WRITTEN_OUT = 1000  # times
_TRIED = 4096  # iterates, in the hope that they settle, before a far one is refused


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
    (89/128, 0.998017218277119)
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
        # A sum asks for one term after another.
        path = _path(self.args[0], tuple(x.repr() for x in inputs[1:]), ctx.prec)
        if len(path.values) <= n and path.limit is None:
            f = self._function()
            for last in (min(int(n), _TRIED), int(n)):
                if path.limit is None:
                    check_limit("terms", last, "the number of generations")
                    path.extend(lambda y: f(y, *inputs[1:]), last)
        return path.values[int(n)] if n < len(path.values) else path.limit

    def glossary(self) -> tuple[str, str, str]:
        words = "the function of the marked variable, applied so many times over"
        return "Iterate", r"[\cdot]^{\circ}", words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = _iterated(self.args[0], printer._print(self.args[1]), printer)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def _iterated(function: sp.Lambda, times: str, printer: Any) -> str:
    y, body = map(printer._print, (*function.variables, function.expr))
    return rf"\left[{body}\right]_{{{y}}}^{{\circ {times}}}(0)"


def _degrees(function: sp.Lambda) -> list[int]:
    return [abs(x.exp.p) for x in function.atoms(sp.Pow) if x.exp.is_Rational]


class _Path:
    """The first iterates, and a ball that holds all the later ones once they have settled."""

    def __init__(self) -> None:
        self.values, self.limit = [acb(0)], None

    def extend(self, f: Callable[[acb], acb], last: int) -> None:
        while len(self.values) <= last and self.limit is None:
            before = self.values[-1]
            # Below its least fixed point f has a slope of at most 1, so errors only add up.
            self.values.append(value := f(before.mid()) + arb(0, before.rad()))
            if value.overlaps(before):
                # The iterates rise, and cannot pass a point that f does not raise.
                top = (value.real + len(self.values) * value.rad()).upper()
                if top >= 1 or f(acb(top)).real < top:
                    self.limit = value.union(acb(min(top, arb(1))))


@lru_cache(maxsize=64)
def _path(function: sp.Lambda, parameters: tuple[str, ...], precision: int) -> _Path:
    return _Path()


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
        return "SurvivalConstant", r"\lim", words

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        j = sp.Symbol(bound_symbol("j", *self.free_symbols).name)
        top = _iterated(self.args[0], index := printer._print(j), printer)
        power = printer._print(sp.Pow(self.args[1], j, evaluate=False))
        text = rf"\left(\lim_{{{index} \to \infty}} \frac{{1 - {top}}}{{{power}}}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class GenerationsSum(Disguised):
    """`GenerationsSum(a, F, w)` is the sum over n >= 1 of w(n) (F(q_n) - F(q_(n-1))).

    Each argument is a `Lambda`, and q_n is `Iterate(a, n)`. A rising weight magnifies the rounding
    of those differences, so once half their digits are gone they are continued geometrically.

    >>> y = sp.Symbol("y")
    >>> sp.N(GenerationsSum(sp.Lambda(y, (1 + y) / 2), sp.Lambda(y, y), sp.Lambda(y, y**2)))
    6.00000000000000
    """

    nargs = 3

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return tuple(map(nameless, self.args))

    def written(self) -> sp.Expr:
        a, f, w = self.args
        n = bound_symbol("n", *self.free_symbols, integer=True, positive=True)
        return sp.Sum(w(n) * (f(Iterate(a, n)) - f(Iterate(a, n - 1))), (n, 1, sp.oo))

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """About z = 1 a generating function holds the moments, if every family dies out."""
        a, f, w = self.args
        if (start := w.expr.subs(x, 0)) == 0:
            return Summation(self.written()).expansion(x, count, side)
        is_level = not start.has(*w.variables)
        if not is_level or a.has(x) or f.has(x) or excess(a.expr, *a.variables) in (0, 1):
            return super().expansion(x, count, side)
        return {
            power: self.func(a, f, sp.Lambda(w.variables, c)) if power else c * (1 - f(0))
            for power, c in composed(w.expr, x, count, side).items()
        }

    def ball_inputs(self) -> list[sp.Expr]:
        return [*sp.ordered(self.free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        a, f, w = (ball_function([*x.variables, *self.ball_inputs()], x.expr) for x in self.args)
        q = ended = total = weight = step = acb(0)
        n, ratio, rounding = 0, UNKNOWN, arb((1, -ctx.prec))
        while total.is_finite():
            check_limit("terms", n := n + 1, "the number of generations in this sum")
            before = ended, weight, step, ratio
            # The radius grows even where the arithmetic is exact, so that digits go one by one.
            q = a(q.mid(), *inputs) + arb(0, q.rad() + rounding * abs(q))
            ended, weight = f(q, *inputs), w(acb(n), *inputs)
            if (step := ended - before[0]).is_zero():
                return total
            total, ratio, rest = total + weight * step, step / before[2], abs(weight * (1 - ended))
            if abs(weight) < abs(before[1]) and rest <= rounding * abs(total):
                return widen(total, rest)
            if step.rel_accuracy_bits() < ctx.prec // 2:
                # The ratios settle as fast as the steps fall.
                ratio = widen(ratio, 4 * abs((ratio - before[3]) / (1 - ratio)))
                return _continued(total, step, ratio, lambda k: w(acb(k), *inputs), n)
        return UNKNOWN


def _continued(total: acb, step: acb, ratio: acb, weight: Callable[[int], acb], n: int) -> acb:
    """`total`, plus the sum over j >= 1 of weight(n + j) `step` `ratio`^j."""
    size = (weight(n) * step).abs_upper()
    while abs(ratio) < 1:
        check_limit("terms", n := n + 1, "the number of generations in this sum")
        step *= ratio
        total += (term := weight(n) * step)
        before, size = size, term.abs_upper()
        rest = size if size.is_zero() else 4 * size * size / (before - size)
        if size <= before and rest <= total.rad():
            return widen(total, rest)
    return UNKNOWN
