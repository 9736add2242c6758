"""The highest level of a queue that falls by one at each departure, and jumps up in between.

Let a(y) generate the number who come in a service, and Σ Q_n y^n = a(y)/(a(y) - y). From a service
that starts with i present, the queue empties before it holds more than n with the probability
Q_(n-i)/Q_n (Takács). That is averaged over the number present at the start.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, arb, ctx
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.ring import Element, Ring, tidy
from busysym.algebra.series import ONE, ZERO
from busysym.algebra.taylor import expand
from busysym.distributions.count import CountLaw
from busysym.distributions.parametric import Parametric
from busysym.errors import AccuracyError
from busysym.limits import check_limit
from busysym.numeric.arb.values import whole
from busysym.numeric.functions.base import Disguised, NumericFunction
from busysym.processes.levels import expansions
from busysym.processes.levels.expansions import divide, multiply, padded, subtract

# The highest n that is written out for rational generating functions: in numbers, and in symbols.
_WRITTEN_OUT = (2_000, 50)
# The most levels times bits of precision in one evaluation.
_BALL_WORK = 3 * 10**7
_NOBODY = sp.Lambda(sp.Symbol("y"), 1)


class Jumps(Parametric):
    """A queue to which `arrivals` come in each service.

    Its first phase, such as a set-up, ends with `start` present, one of whom then `leaves` if the
    phase was a service. Nobody is let in above `room`.
    """

    arrivals: CountLaw
    start: CountLaw | sp.Expr
    leaves: bool
    room: sp.Expr | None

    def __init__(
        self,
        arrivals: CountLaw,
        start: CountLaw | sp.Expr,
        leaves: bool = False,
        room: sp.Expr | None = None,
    ) -> None:
        self._set(arrivals=arrivals, start=start, leaves=leaves, room=room)

    @cached_property
    def generating(self) -> tuple[sp.Lambda, sp.Lambda]:
        """The generating functions of `arrivals` and of `start`."""
        y = inputs.bound_symbol("y", *self._symbols())
        start = self.start._pgf(y) if isinstance(self.start, CountLaw) else y**self.start
        return sp.Lambda(y, self.arrivals._pgf(y)), sp.Lambda(y, start)

    def tail(self, n: sp.Expr) -> sp.Expr:
        """P(maximum > n) without the room, for n >= 0."""
        return JumpTail(*self.generating, int(self.leaves), n)

    def scale(self, n: sp.Expr) -> sp.Expr:
        """Q_n, which is 0 for a negative n."""
        return JumpScale(self.generating[0], n)

    @cached_property
    def geometric(self) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
        """(c, x, d) if Q_n is a multiple of 1 - c x^n, or is 1 + d n where x = 1.

        That is so if a(y) is a ratio of linear functions, as it is in M/M/1.
        """
        (y,), body = self.generating[0].variables, self.generating[0].expr
        if not body.is_rational_function(y) or self.arrivals._mass() != 1:
            return None
        top, bottom = (sp.Poly(x, y) for x in tidy(body).as_numer_denom())
        if top.degree() > 1 or bottom.degree() != 1:
            return None
        zero, decay = top.nth(0) / bottom.nth(0), -bottom.nth(1) / bottom.nth(0)
        return tidy((1 - zero) / (1 - decay)), tidy(decay / zero), tidy(1 / zero - 1)


def staying(
    top: Sequence[Any], bottom: Sequence[Any], start: Sequence[Any], leaves: int, last: int
) -> tuple[list[Any], list[Any]]:
    """Q_n, and Q_n times P(maximum <= n), up to n = `last`. The series a is `top` over `bottom`."""
    scale = divide(top, subtract(top, [ZERO, *bottom]), last + 1)
    first = padded(start[leaves:], last + 1)
    sums = multiply(first, scale, last + 1)
    # One who is about to leave still counts towards the maximum.
    return scale, subtract(sums, first) if leaves else sums


def exact_staying(
    arrivals: sp.Lambda, start: sp.Lambda, leaves: int, last: int
) -> tuple[Ring, list[Element], list[Element]]:
    """`staying` from the two generating functions, with the ring that holds its results."""
    y = sp.Dummy("y")
    body = arrivals(y)
    parts = body.as_numer_denom() if body.is_rational_function(y) else (body, sp.S.One)
    ring, (top, bottom, first) = expand([*parts, start(y)], y, sp.S.Zero, last + 2)
    return ring, *staying(top, bottom, first, leaves, last)


def is_written_out(arrivals: sp.Lambda, start: sp.Lambda, n: sp.Expr) -> bool:
    """Whether the exact probabilities up to n are quick, and of a size that can be read."""
    most = (
        _WRITTEN_OUT[bool(f.free_symbols) or f.has(sp.Function)]
        if f.expr.is_rational_function(*f.variables)
        else expansions.terms_written_out(f)
        for f in (arrivals, start)
    )
    return bool(n.is_Integer and n <= min(most))


class JumpTail(Disguised):
    """`JumpTail(a, start, leaves, n)` is the probability that more than n are ever present.

    The first two are the generating functions of `Jumps`, as `Lambda`.
    """

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        arrivals, start, leaves, n = map(inputs.exact, args)
        if n.is_negative:
            return sp.S.One
        if not is_written_out(arrivals, start, n) or _has_symbolic_power(start):
            return None
        check_limit("n", int(n), "n in this probability")
        ring, scale, sums = exact_staying(arrivals, start, int(leaves), int(n))
        return ring.to_sympy((scale[-1] - sums[-1]) / scale[-1])

    def written(self) -> sp.Expr:
        arrivals, start, leaves, n = self.args
        y = inputs.bound_symbol("y", *self.free_symbols)
        a, (base, present) = arrivals(y), start(y).as_base_exp()
        if base == y and not leaves:
            scales = (JumpScale(arrivals, m, evaluate=False) for m in (n - present, n))
            return 1 - next(scales) / next(scales)
        top, bottom = (
            sp.Subs(sp.Derivative(x / (a - y), (y, n)), y, 0)
            for x in (start(y) * (1 if leaves else a), a)
        )
        return 1 - top / bottom

    def _rule_symbols(self) -> list[sp.Symbol]:
        return list(sp.ordered(self.args[0].free_symbols | self.args[1].free_symbols))

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[3], *self._rule_symbols()]

    def tails(self, last: int, *inputs: acb) -> list[acb]:
        """The values for n from 0 to `last`."""
        values = dict(zip(self._rule_symbols(), inputs[1:], strict=True))
        scale, sums = _in_balls(self.args[0], self.args[1], int(self.args[2]), last, values)
        return [1 - acb(x) / y for x, y in zip(sums, scale, strict=True)]

    def ball(self, *inputs: acb) -> acb:
        if (n := whole(inputs[0])) is None:
            return acb("nan")
        return self.tails(n, *inputs)[-1] if n >= 0 else acb(1)


class JumpScale(Disguised):
    """`JumpScale(a, n)` is Q_n, the coefficient of y^n in a/(a - y) = Σ_j (y/a)^j.

    It prints as a finite sum if the powers of a have hypergeometric terms, as they do for constant
    and gamma service times, and otherwise as a derivative.
    """

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        arrivals, n = map(inputs.exact, args)
        if n.is_negative:
            return sp.S.Zero
        if not is_written_out(arrivals, _NOBODY, n):
            return None
        check_limit("n", int(n), "n in this probability")
        ring, scale, _ = exact_staying(arrivals, _NOBODY, 0, int(n))
        return ring.to_sympy(scale[-1])

    def written(self) -> sp.Expr:
        arrivals, n = self.args
        y = inputs.bound_symbol("y", *self.free_symbols)
        j = inputs.bound_symbol("j", *self.free_symbols, integer=True, nonnegative=True)
        a = arrivals(y)
        # That is so where a/a' is a line u + v y, and then a is a(0) (1 + v y/u)^(1/v).
        is_plain = not a.has(NumericFunction, sp.Integral, AppliedUndef)
        line = tidy(a / a.diff(y)) if is_plain else a
        if not line.is_polynomial(y) or (v := tidy(line.diff(y))).has(y):
            return sp.Subs(sp.Derivative(a / (a - y), (y, n)), y, 0) / sp.factorial(n)
        u, m = tidy(line.subs(y, 0)), n - j
        term = (-j / u) ** m / sp.factorial(m) if v == 0 else sp.binomial(-j / v, m) * (v / u) ** m
        return sp.Sum(term * tidy(1 / a.subs(y, 0)) ** j, (j, 0, n))

    def _eval_rewrite_as_Sum(self, *args: Any, **hints: Any) -> sp.Expr:
        return self.written()

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[1], *sp.ordered(self.args[0].free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        if (n := whole(inputs[0])) is None:
            return acb("nan")
        values = dict(zip(self.ball_inputs()[1:], inputs[1:], strict=True))
        return acb(_in_balls(self.args[0], _NOBODY, 0, n, values)[0][-1] if n >= 0 else 0)


def _in_balls(
    arrivals: sp.Lambda, start: sp.Lambda, leaves: int, last: int, values: dict[sp.Symbol, acb]
) -> tuple[list[Any], list[Any]]:
    """`staying` in balls, with `values` for the symbols."""
    check_limit("numeric_n", last, "n in this probability")
    if last * ctx.prec > _BALL_WORK:
        raise AccuracyError(
            f"the maximum's tail at {last} is too small for exact work; to_scipy() has logsf"
        )
    a, first = (expansions.in_balls(f, acb(0), acb(1), last + 2, values) for f in (arrivals, start))
    # Terms of ever smaller size would split Arb's product of polynomials into many blocks.
    radius = arb(0, (1, -2 * ctx.prec))
    tiny = acb(radius, radius * any(x.imag != 0 for x in a))
    a = [*a[:2], *(tiny if x != 0 and tiny.contains(x) else x for x in a[2:])]
    return staying(a, [ONE], first, leaves, last)


def _has_symbolic_power(f: sp.Lambda) -> bool:
    return any(x.base == f.variables[0] and not x.exp.is_Integer for x in f.atoms(sp.Pow))
