"""SymPy functions that bring their own numerical method."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import factorial
from typing import Any, ClassVar

import sympy as sp
from flint import acb
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy.core.function import AppliedUndef

from busysym.errors import NotComputableError
from busysym.numeric.arb import differences
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.arb.values import UNKNOWN
from busysym.numeric.functions import printed
from busysym.numeric.functions.bound import binds_cases, nameless, restored, substituted
from busysym.numeric.functions.brackets import bracketed, bracketed_latex, is_loose
from busysym.numeric.functions.expansion import (
    Terms,
    by_derivatives,
    composed,
    no_series,
    polynomial,
)

# SymPy doubles the terms until a cancellation ends. One that has not by then is taken to be total.
_MOST_TERMS = 32
_LEADING_TERMS = (1, 2, 4, 8, 16)


class NumericFunction(sp.Function):
    """A function that `lambdify`, `evaluate` and `sympy.N` compute by its own `ball` method.

    A subclass defines `ball`. If an argument is not a number (a `Lambda`, say), it also defines
    `ball_inputs`. It may define `array` for speed, `fdiff` or `_eval_derivative` for a formula of
    its derivative, and `expansion` for an exact series. With none of these, `diff`, `series`,
    `limit`, `simplify`, `doit`, `subs` and `sympy.lambdify` are right, stay unevaluated or raise.

    >>> class Cube(NumericFunction):
    ...     def ball(self, x):
    ...         return x**3
    >>> sp.N(Cube(sp.pi), 30)
    31.0062766802998201754763150671
    >>> x = sp.Symbol("x")
    >>> sp.N(Cube(x).diff(x).subs(x, 2))
    12.0000000000000
    """

    is_commutative = True

    # True if thousands of bits would take too long, so that the search for digits ends sooner.
    is_costly: ClassVar[bool] = False

    def __new__(cls, *args: Any, **options: Any) -> Any:
        return super().__new__(cls, *map(restored, args), **options)

    def has(self, *patterns: Any) -> bool:
        # `piecewise_fold` would move a condition out of its variable's scope, if it were told of
        # one. Any other caller needs the truth: `cancel` would recur for ever without it.
        is_folding = sys._getframe(1).f_code is sp.piecewise_fold.__code__
        return not (is_folding and any(map(binds_cases, self.args))) and super().has(*patterns)

    def ball_inputs(self) -> Sequence[sp.Expr]:
        """The expressions whose values `ball` and `array` receive. They hold every free symbol."""
        return self.args

    def ball(self, *inputs: acb) -> acb:
        """A ball that holds the value, computed at the working precision `flint.ctx.prec`.

        If it is too wide or not finite, the caller tries again with more precision. A method
        that knows that this will not help raises `AccuracyError`.
        """
        raise NotImplementedError

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        """Values and bounds on their absolute errors at many points, or None to decline.

        For each input, `values` has a one-dimensional float or complex array, and `errors` the
        bounds on its absolute errors. Points with a large or NaN bound are redone by `ball`.
        """
        return None

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """The series at x = 0, as {power: coefficient} for the powers of |x| below `count`.

        `side` is the sign of x, or 0 where SymPy does not say; the series is then in x itself.
        With no series it raises `no_series(...)`.
        """
        return by_derivatives(self, x, count, side or 1)

    # SymPy asks for these at every step, and the arguments may be long.
    @cached_property
    def _free(self) -> frozenset[sp.Symbol]:
        return frozenset(super().free_symbols)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self._free)

    @cached_property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.atoms(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not self.is_number:
            return None
        # SymPy asks again at a few more bits for each place where the function stands.
        if (known := _best(self)) and known[0] >= prec:
            return known[1]
        digits = prec_to_dps(prec) + 3
        digits += 0 if self.is_costly else -digits % 16
        known[:] = dps_to_prec(digits), evaluate(self, digits)
        return known[1]

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        if old.is_Symbol and old not in self.free_symbols:
            return self
        args = tuple(substituted(arg, old, new) for arg in self.args)
        return self if args == self.args else self.func(*args)

    def doit(self, **hints: Any) -> sp.Expr:
        # SymPy's own summation and integration may hang, or hold only for some parameters.
        held = (sp.Lambda, sp.Sum, sp.Product, sp.Integral)
        return self.func(*(x if x.has(*held) else x.doit(**hints) for x in self.args))

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self.doit() if options.get("doit", True) else self

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        args, x = list(self.args), sp.Dummy("x")
        at, args[argindex - 1] = args[argindex - 1], x
        return DerivativeAt(sp.Lambda(x, self.func(*args)), 1, at)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        is_bound = any(
            x in a.free_symbols for a in self.args if isinstance(a, sp.Lambda | sp.Tuple)
        )
        if is_bound or type(self).fdiff is NumericFunction.fdiff:
            return held_derivative(self, x, 1)
        return super()._eval_derivative(x)

    def _eval_is_meromorphic(self, x: sp.Symbol, a: sp.Expr) -> bool | None:
        return None if x in self.free_symbols else True

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any, cdir: Any = 0) -> sp.Expr:
        if x not in self.free_symbols:
            return self
        count, side = max(int(sp.ceiling(n)), 1), _side(cdir)
        if count > _MOST_TERMS:
            raise no_series(self, f"it would take more than {_MOST_TERMS} terms")
        return polynomial(_expansion(self, x, count, side), (side or 1) * x) + sp.Order(x**count, x)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        side = _side(cdir)
        for count in _LEADING_TERMS:
            if terms := _expansion(self, x, count, side):
                return terms[min(terms)] * ((side or 1) * x) ** min(terms)
        raise no_series(self, f"its first {count} terms are 0")

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> None:
        # Gruntz's algorithm comes after the leading term has failed, and cannot look inside.
        if limitvar in self.free_symbols:
            raise no_series(self, "the limit needs more than powers of the variable")

    def _pythoncode(self, printer: Any) -> str:
        return printed.code(self, printer, printed.busysym_in_floats)

    _numpycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        return printed.code(self, printer, printed.busysym_in_mpmath)


class Disguised(NumericFunction):
    """A function that prints as the formula in SymPy's own notation that it stands for."""

    def written(self) -> sp.Expr:
        raise NotImplementedError

    def _sympystr(self, printer: Any) -> str:
        return bracketed(self.written(), printer)

    def _pretty(self, printer: Any) -> Any:
        shown = self.written()
        return (
            printer._print_seq([shown], "(", ")")
            if is_loose(shown, printer)
            else printer._print(shown)
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return bracketed_latex(self.written(), printer, exp)


class DerivativeAt(Disguised):
    """`DerivativeAt(Lambda(x, f), k, a)` is the derivative of order k of f at x = a.

    Where f is 0/0 it is the limit, so with k = 0 it is f made continuous, and prints as f.
    It is exact where f has an exact series, and otherwise comes from differences. The order may
    be a symbol.

    >>> x = sp.Symbol("x")
    >>> ratio = DerivativeAt(sp.Lambda(x, (1 - sp.exp(-x)) / x), 0, x)
    >>> ratio, ratio.subs(x, 0), ratio.diff(x).subs(x, 0)
    ((1 - exp(-x))/x, 1, -1/2)
    """

    nargs = 3

    @classmethod
    def eval(cls, function: sp.Lambda, order: sp.Integer, at: sp.Expr) -> sp.Expr | None:
        (x,), f = function.args
        if not order.is_Integer:
            return cls(function, int(order), at) if order.is_Float and order % 1 == 0 else None
        if order.is_negative:
            return sp.nan
        if x not in f.free_symbols:
            return sp.S.Zero if order else f
        own = f.atoms(NumericFunction)
        if at.free_symbols or not all(hasattr(part, "is_exact_at") for part in own):
            return None
        if own and function.free_symbols:
            return None  # which root is meant may depend on them
        if not order and not (value := f.subs(x, at)).has(sp.nan, sp.zoo):
            return value
        # The branch of a `Piecewise` that holds at the point may hold nowhere beside it.
        if at.is_Float or f.has(sp.Piecewise) or not all(part.is_exact_at(x, at) for part in own):
            return None
        return _from_series(function, order, at)

    def doit(self, **hints: Any) -> sp.Expr:
        """At 0 with symbols, this is a moment, which holds where the queue is stable."""
        function, order, at = self.args
        is_moment = at == 0 and order.is_Integer and order > 0 and function.free_symbols
        own = function.atoms(NumericFunction)
        is_exact = all(hasattr(x, "is_exact_at") for x in own) and not function.has(sp.Piecewise)
        found = _from_series(function, order, at) if is_moment and is_exact else None
        return super().doit(**hints) if found is None else found

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        # Differences of a root take many values, each slow at load 1, where none may settle.
        function, order, _ = self.args
        return holds_costly(function) or (order != 0 and function.has(NumericFunction))

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return (nameless(self.args[0]), *self.args[1:])

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        function, order, at = self.args
        if x in order.free_symbols:
            raise NotComputableError(f"{x} is the order of a derivative; take a difference in it")
        along = self.func(function, order + 1, at) * at.diff(x)
        if x not in function.free_symbols:
            return along
        return along + self.func(sp.Lambda(function.variables, function.expr.diff(x)), order, at)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        function, order, at = self.args
        if not order and at.free_symbols:
            return composed(function.expr.subs(*function.variables, at), x, count, side)
        start, slope = at.subs(x, 0), at.diff(x)
        if x in function.free_symbols or slope.has(x) or not order.is_Integer:
            return super().expansion(x, count, side)
        # The series of f, differentiated term by term.
        sign, k = side or 1, int(order)
        terms = composed(
            function.expr.subs(*function.variables, start + slope * x), x, count + k, side
        )
        found = {p - k: c * sp.ff(p, k) / (sign * slope) ** k for p, c in terms.items()}
        return {power: c for power, c in found.items() if c != 0}

    def ball_inputs(self) -> list[sp.Expr]:
        return [*self.args[1:], *sp.ordered(self.args[0].free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        (x,), body = self.args[0].args
        f, (order, at, *others) = ball_function([x, *self.ball_inputs()[2:]], body), inputs
        if (k := order.unique_fmpz()) is None or k < 0:
            return UNKNOWN
        if not k and (value := f(at, *others)).is_finite():
            return value
        return differences.derivative(lambda x: f(x, *others), at, int(k))

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        from busysym.numeric.arrays.sweep import array_function

        (x,), body = self.args[0].args
        if self.args[1] != 0:
            return None
        return array_function([x, *self.ball_inputs()[2:]], body)(values[1:], errors[1:])

    def written(self) -> sp.Expr:
        function, order, at = self.args
        (x,), f = function.args
        if order == 0 and at.free_symbols:
            return f.subs(x, at)
        # Away from s = 0 and z = 1, where a root may hide a 0/0, the formula reads as its value.
        is_inside = order == 0 and at.is_Rational and at not in (0, 1)
        if is_inside and not (value := f.subs(x, at)).has(sp.nan, sp.zoo):
            return value
        if at.is_Symbol and at not in function.free_symbols:
            x, f = at, f.subs(x, at)
        derivative = f if order == 0 else sp.Derivative(f, (x, order))
        return derivative if x == at else sp.Subs(derivative, x, at)


def _from_series(function: sp.Lambda, order: sp.Integer, at: sp.Expr) -> sp.Expr | None:
    (x,), f = function.args
    try:
        terms = composed(f.subs(x, at + x), x, int(order) + 1, 0)
    except NotComputableError:
        return None
    if any(not power.is_Integer and power < order for power in terms):
        return None
    return terms.get(order, sp.S.Zero) * factorial(order)


def held_derivative(f: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    """The derivative of f, kept whole. That of order 0 is f, safe from 0/0 under `subs` for x."""
    inner = sp.Dummy(x.name)
    return DerivativeAt(sp.Lambda(inner, f.subs(x, inner)), order, x)


@lru_cache(maxsize=256)
def holds_costly(expr: sp.Basic) -> bool:
    parts = sp.preorder_traversal(expr)
    return any(getattr(x, "is_costly", isinstance(x, sp.Integral | sp.Sum)) for x in parts)


def _side(cdir: Any) -> int:
    return int(sp.sign(sp.re(cdir)))


@lru_cache(maxsize=256)
def _expansion(function: NumericFunction, x: sp.Symbol, count: int, side: int) -> Terms:
    """SymPy asks many times over. It also leaves x positive when it comes from below."""
    free = sp.Dummy(x.name, real=True)
    terms = function.subs(x, free).expansion(free, count, side)
    if any(c.has(sp.nan, sp.zoo) for c in terms.values()):  # SymPy would make a limit of 0 of it
        raise no_series(function, "a coefficient has no value")
    return terms


@lru_cache(maxsize=256)
def _best(function: NumericFunction) -> list[Any]:
    """The most bits to which this number has been found, and that value; or nothing yet."""
    return []
