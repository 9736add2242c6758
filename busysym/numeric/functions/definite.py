"""An integral that keeps its digits under `sympy.N`, and is quick inside a root or an integral."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, ctx

from busysym.algebra.integral import integral as closed_form
from busysym.algebra.integral import multiplied_out
from busysym.errors import NotComputableError
from busysym.numeric.arb import quadrature
from busysym.numeric.arb.balls import ball_function, compiled
from busysym.numeric.arb.running import Running
from busysym.numeric.arb.values import Value, ball, working_precision
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.expansion import Terms, composed
from busysym.numeric.functions.tabulated import integral_by_panels
from busysym.numeric.functions.veiled import unveiled, veiled

# Past this ratio of frequency to damping, Filon's method beats the general rule.
_OSCILLATING = 4
# Its fit costs about as much as this many integrals, and an inversion asks for hundreds.
_CALLS_BEFORE_FIT = 2


class Definite(Disguised):
    """`Definite(a, b, ...)` is the sum of the integrals a, b, ..., and prints as that.

    SymPy's own `N` can miss a kink, a narrow peak or a slow tail, and not say so. Here it takes
    the route of `lambdify`, which gives right digits or raises. Applied to any other expression,
    this wraps the integrals in it.

    >>> t = sp.Symbol("t")
    >>> sp.N(Definite(sp.Integral(t ** sp.Rational(-11, 10), (t, 1, sp.oo))), 20)
    10.000000000000000000
    """

    is_costly = is_integral = True

    @classmethod
    def eval(cls, *terms: sp.Expr) -> sp.Expr | None:
        if terms and all(isinstance(x, sp.Integral) for x in terms):
            kept = tuple(map(veiled, terms))
            return None if kept == terms else cls(*kept)
        if len(terms) != 1:
            return sp.Add(*map(cls, terms))
        (expr,) = terms
        return expr.func(*map(cls, expr.args)) if expr.is_Add or expr.is_Mul else expr

    @cached_property
    def integrals(self) -> tuple[sp.Integral, ...]:
        return tuple(map(unveiled, self.args))

    def doit(self, **hints: Any) -> sp.Expr:
        """The closed form of `algebra.integral`, if any. SymPy's may hang, or be wrong."""
        return self.func(*map(_worked_out, self.integrals))

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.func(*(term.diff(x) for term in self.integrals))

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        # Term by term under the integral, if the ends stay and each term has a closed form.
        if not any(x in limit.free_symbols for term in self.args for limit in term.limits):
            with suppress(NotComputableError):
                terms = composed(self, x, count, side, within=sp.Tuple(*self.args))
                if not any(c.has(sp.Integral) for c in terms.values()):
                    return terms
        return super().expansion(x, count, side)

    def written(self) -> sp.Expr:
        return sp.Add(*self.integrals, evaluate=False)

    def ball_inputs(self) -> list[sp.Expr]:
        # With no inputs it is a constant, whose value is kept.
        return self._operands() if self.free_symbols else []

    def _operands(self) -> list[sp.Expr]:
        if len(self.args) > 1:
            return [self.func(x) for x in self.args]
        family = _family(self.integrals[0])
        return [family.moving, *family.parameters] if family else [self.integrals[0]]

    def ball(self, *inputs: acb) -> acb:
        is_single = not inputs and len(self.args) == 1
        if is_single and (found := integral_by_panels(self.integrals[0])) is not None:
            return found
        inputs = inputs or tuple(ball_function([], x)() for x in self._operands())
        if len(self.args) > 1 or (family := _family(self.integrals[0])) is None:
            return sum(inputs[1:], inputs[0])
        method = _ball_transform if family.is_transform else _ball_running
        return method(family, inputs[0], inputs[1:])

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        from busysym.numeric.inversion import fitted

        if len(self.args) > 1 or (family := _family(self.integrals[0])) is None:
            return sum(values), sum(errors) + 2.0**-52 * sum(map(abs, values))
        method = fitted.transform if family.is_transform else fitted.running
        return method(family.f, family.ends, values, errors)


class _Family(NamedTuple):
    """Integrals of f(t, *parameters) that differ only in `moving`, and so can share their work.

    With two `ends`, it is the s of a factor exp(-st). With None for one end, it is that end.
    """

    f: sp.Lambda
    ends: tuple[sp.Expr | None, sp.Expr | None]
    moving: sp.Expr

    @property
    def is_transform(self) -> bool:
        return None not in self.ends

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return self.f.variables[1:]


@lru_cache(maxsize=1024)
def _family(integral: sp.Integral) -> _Family | None:
    if len(integral.limits) != 1 or len(integral.limits[0]) != 3 or integral.has(sp.DiracDelta):
        return None
    ((t, low, high),), f = integral.limits, integral.function
    if low.free_symbols or high.free_symbols:
        moving, ends = (high, (low, None)) if high.free_symbols else (low, (None, high))
        is_apart = moving.free_symbols.isdisjoint(f.free_symbols - {t})
        if not is_apart or (low.free_symbols and high.free_symbols):
            return None
    else:
        (f, moving), ends = _without_rate(f, t), (low, high)
        if moving == 0 or not (low.is_nonnegative and (high - low).is_extended_positive):
            return None
    return _Family(sp.Lambda((t, *sp.ordered(f.free_symbols - {t})), f), ends, moving)


def _without_rate(integrand: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """f and s, where the integrand is f exp(-st), and s is more than a plain real number."""
    factors, rate = [], sp.S.Zero
    for factor in sp.Mul.make_args(integrand):
        if isinstance(factor, sp.exp):
            terms = [x.as_independent(t, as_Add=False) for x in sp.Add.make_args(factor.exp)]
            taken = [c for c, x in terms if x == t and (c.free_symbols or c.has(sp.I, sp.Lambda))]
            if taken:
                rate -= sp.Add(*taken)
                factor = sp.exp(sp.Add(*(c * x for c, x in terms if x != t or c not in taken)))
        factors.append(factor)
    return sp.Mul(*factors), rate


def _worked_out(integral: sp.Integral) -> sp.Expr:
    (t, *ends), *others = integral.limits
    if others or len(ends) != 2 or not (t.is_positive and (ends[1] - ends[0]).is_extended_positive):
        return integral
    total = sp.S.Zero
    for term in multiplied_out(integral.function, t):
        constant, f = term.as_independent(t, as_Add=False)
        # With symbols in it, the closed form may hold where the integral diverges.
        found = closed_form(f, t, *ends) if f.free_symbols <= {t} else integral
        if found.has(sp.Integral) or not found.is_finite:
            return integral
        total += constant * found
    return total


@lru_cache(maxsize=64)
def _memory(f: sp.Lambda, ends: Any, parameters: tuple[str, ...], bits: int) -> dict[Any, Any]:
    """What has been computed for one integrand at one precision."""
    return {}


def _compiled(family: _Family, values: Sequence[acb]) -> list[quadrature.Function]:
    """The integrand, and then the functions at whose zeros it may kink."""
    t, *parameters = family.f.variables
    node = compiled(tuple(parameters), sp.Integral(family.f.expr, (t, 0, 1)))
    functions = (
        ball_function(family.f.variables, x)
        for x in (family.f.expr, *(x.expr for x in node.args[3:]))
    )
    return [lambda x, g=g: g(x, *values) for g in functions]  # type: ignore[misc]


def _end(end: sp.Expr) -> Value:
    if end.is_infinite:
        return math.inf if end > 0 else -math.inf
    with working_precision(quadrature.FINE * ctx.prec):
        return ball_function([], end)()


def _remembered(family: _Family, values: Sequence[acb]) -> dict[Any, Any]:
    return _memory(family.f, family.ends, tuple(x.repr() for x in values), ctx.prec)


def _ball_running(family: _Family, x: acb, values: Sequence[acb]) -> acb:
    low, high = family.ends
    if not (memory := _remembered(family, values)):
        f, *breaks = _compiled(family, values)
        memory["running"] = Running(f, _end(high if low is None else low), breaks)
    with quadrature.budget():
        return memory["running"](x) * (-1 if low is None else 1)


def _ball_transform(family: _Family, s: acb, values: Sequence[acb]) -> acb:
    table = _remembered(family, values)
    table["complex"] = calls = table.get("complex", 0) + (not s.imag.contains(0))
    is_repaid = calls > _CALLS_BEFORE_FIT or abs(s.imag) > _OSCILLATING * s.real
    if is_repaid and not values and s.real > 0:
        from busysym.numeric.inversion import fitted

        if (found := fitted.ball_transform(family.f, family.ends, s)) is not None:
            return found
    # The nodes do not depend on s, so a search for a root needs f at each of them only once.
    f, *breaks = _compiled(family, values)

    def integrand(x: Value) -> Value:
        x = ball(x)
        if not x.is_exact():
            return f(x) * (-s * x).exp()
        if (key := (x.real.man_exp(), ctx.prec)) not in table:
            table[key] = f(x)
        return table[key] * (-s * x).exp()

    low, high = map(_end, family.ends)
    return ball(quadrature.between(integrand, low, high, breaks))
