"""The root of a functional equation, as a SymPy function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb
from sympy.core.function import AppliedUndef

from busysym.algebra.inputs import describe, exact
from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, settled
from busysym.errors import InputTypeError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.functions.base import (
    Disguised,
    NumericFunction,
    held_derivative,
    holds_costly,
)
from busysym.numeric.functions.bound import canonical
from busysym.numeric.functions.expansion import Terms, composed, multiplied, no_series
from busysym.numeric.functions.root_series import (
    ANY_LOAD,
    SUBCRITICAL,
    RootEquation,
    excess,
    value_at,
)
from busysym.numeric.functions.roots import array_root, ball_root


class _Root(NumericFunction):
    """A root of the branching equation, with an optional second argument that is not printed.

    That is `SUBCRITICAL` or `SUPERCRITICAL`: the side of load 1 on which the queue is stable.
    It changes no value. Series and limits take that side where symbols leave the load open.
    """

    nargs = (1, 2)

    @property
    def regime(self) -> int:
        return int(self.args[1]) if len(self.args) == 2 else ANY_LOAD

    def is_exact_at(self, x: sp.Symbol, point: sp.Expr) -> bool:
        """Whether the root is a plain number there, so that its derivatives are too."""
        return not self.subs(x, point).has(_Root, sp.LambertW, sp.Integral)


class FixedPoint(_Root):
    """`FixedPoint(Lambda(g, f))` is the root of g = f(g) that iteration from 0 reaches.

    f is a generating function or a transform, so that for real parameters it is increasing and
    convex, and this is the least root in [0, 1]. For complex parameters it is the root in the
    unit disc. The transform of a busy period solves g = h(s + λ − λg), here for M/D/1:

    >>> g, s = sp.symbols("g s")
    >>> root = FixedPoint(sp.Lambda(g, sp.exp(-(s + (1 - g) / 2))))
    >>> root
    FixedPoint(Lambda(g, exp(g/2 - s - 1/2)))
    >>> sp.N(root.subs(s, 1), 30)
    0.253250909296112042418916732697
    >>> root.subs(s, 0), root.series(s, 0, 3)
    (1, 1 - 2*s + 4*s**2 + O(s**3))
    """

    @classmethod
    def eval(cls, function: sp.Basic, regime: int | None = None) -> sp.Expr | None:
        if not isinstance(function, sp.Lambda) or len(function.variables) != 1:
            raise InputTypeError(
                f"the argument of FixedPoint is {describe(function)}; give Lambda(g, f)"
            )
        (g,), f = function.args
        if g not in f.free_symbols:
            return f
        if regime == ANY_LOAD or (regime and not function.free_symbols):
            return cls(function)
        if f.has(AppliedUndef) or (function.free_symbols and regime != SUBCRITICAL):
            return None
        if function.free_symbols:
            # The probability of an end is of interest only where the queue is not stable.
            return cls(function) if settled(f.xreplace({g: sp.S.One})) == 1 else None
        try:
            is_one = value_at(exact(f), g, 1) == 1 and excess(exact(f), g) in (-1, 0)
        except NotAnalyticError:
            return None
        return sp.S.One if is_one else None

    @property
    def variable(self) -> sp.Symbol:
        return self.args[0].variables[0]

    @property
    def function(self) -> sp.Expr:
        return self.args[0].expr

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        return holds_costly(self.function)

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return (canonical(self.args[0]), *self.args[1:])

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        g, f = self.variable, self.function
        if _may_be_indeterminate(f, g):
            return held_derivative(self, x, 1)
        return (f.diff(x) / (1 - f.diff(g))).subs(g, self)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        def held(f: sp.Expr) -> sp.Expr:
            return self.func(sp.Lambda(self.variable, f), self.regime)

        equation = RootEquation(exact(self.function), self.variable, x, self.regime, held)
        try:
            return equation.series(count, side)
        except NotAnalyticError as error:
            raise no_series(self, str(error)) from None

    def _sympystr(self, printer: Any) -> str:
        return f"FixedPoint({printer._print(self.args[0])})"

    def _pretty(self, printer: Any) -> Any:
        return printer._helper_print_function(self.func, self.args[:1])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        g, f = printer._print(self.variable), printer._print(self.function)
        text = rf"\operatorname{{root}}_{{{g}}}\left[{g} = {f}\right]"
        return text if exp is None else f"{text}^{{{exp}}}"

    def ball_inputs(self) -> list[sp.Expr]:
        return list(sp.ordered(self.free_symbols))

    def ball(self, *inputs: acb) -> acb:
        f = ball_function([self.variable, *self.ball_inputs()], self.function)
        return ball_root(lambda g: f(g, *inputs))

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any]:
        from busysym.numeric.arrays.sweep import array_function

        f = array_function([self.variable, *self.ball_inputs()], self.function)
        return array_root(lambda g: f([g, *values], [0.0, *errors]), 0 * values[0].real)


def _may_be_indeterminate(f: sp.Expr, g: sp.Symbol) -> bool:
    """Whether a derivative of f may be 0/0 at g = 1, as that of a uniform time's transform is."""
    if f.has(AppliedUndef):
        return False
    for power in f.atoms(sp.Pow):
        if g in power.base.free_symbols and not (power.exp.is_Integer and power.exp > 0):
            base = power.base.xreplace({g: sp.S.One})
            if base == 0 or any(x.is_Symbol for x in sp.Mul.make_args(base)):
                return True
    return any(g in x.free_symbols for x in f.atoms(sp.expint, sp.uppergamma, sp.besselk))


class LambertRoot(_Root, Disguised):
    """`LambertRoot(x)` is Lambert's W(x), the root for a constant time, and prints as that.

    SymPy's own `LambertW` has a wrong series except at 0. `rewrite(LambertW)` gives it.

    >>> s = sp.Symbol("s")
    >>> transform = -2 * LambertRoot(-sp.exp(-s - sp.S.Half) / 2)
    >>> transform, transform.series(s, 0, 3)
    (-2*LambertW(-exp(-s - 1/2)/2), 1 - 2*s + 4*s**2 + O(s**3))
    """

    @classmethod
    def eval(cls, x: sp.Expr, regime: int | None = None) -> sp.Expr | None:
        load, exponent = _load_and_exponent(x)
        if x.free_symbols:
            is_idle = regime == ANY_LOAD or (regime == SUBCRITICAL and load + exponent == 0)
            return cls(x) if is_idle else None
        is_plain = tidy(exact(load + exponent)) == 0 and (1 - load).is_nonnegative
        if is_plain:
            return -load
        # Next to the branch point, the few digits with which SymPy tests a sign make W complex,
        # and it then takes a sum that holds W for 0. So there the value stays ours.
        is_delicate = not x.is_Float and abs(complex((1 + sp.E * x).n(8))) < 1e-4
        if is_delicate and 1 + sp.E * x != 0:
            return None if regime is None else cls(x)
        return sp.LambertW(x)

    @property
    def equivalent(self) -> sp.Expr:
        return sp.LambertW(self.args[0])

    def _eval_rewrite_as_LambertW(self, x: sp.Expr, *regime: Any, **hints: Any) -> sp.Expr:
        return sp.LambertW(x)

    def _eval_rewrite_as_tractable(self, *args: Any, limitvar: Any = None, **hints: Any) -> Any:
        if limitvar in self.free_symbols and sp.limit(args[0], limitvar, sp.oo) == 0:
            return sp.LambertW(args[0])
        return super()._eval_rewrite_as_tractable(*args, limitvar=limitvar)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        load, exponent = _load_and_exponent(self.args[0])
        if x in load.free_symbols:  # the shorter form below would be 0/0 at z = 0
            return self.args[0].diff(x) * sp.exp(-self) / (1 + self)
        return exponent.diff(x) * self / (1 + self)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        # -W/load solves g = exp(load g + exponent).
        g = sp.Dummy("g")
        load, exponent = _load_and_exponent(exact(self.args[0]))

        def held(_: sp.Expr) -> sp.Expr:
            return -(self / load).subs(x, 0)

        try:
            root = RootEquation(sp.exp(load * g + exponent), g, x, self.regime, held)
            factors = root.series(count, side), composed(-load, x, count, side)
        except NotAnalyticError as error:
            raise no_series(self, str(error)) from None
        return multiplied(*factors, count)

    def written(self) -> sp.Expr:
        return self.equivalent


def _load_and_exponent(x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """a and b such that x = -a exp(b), also after SymPy has multiplied x out."""
    factors = [f.as_base_exp() for f in sp.Mul.make_args(sp.factor_terms(x) if x.is_Add else x)]
    load = -sp.Mul(*(base**exponent for base, exponent in factors if base is not sp.E))
    return load, sp.Add(*(exponent for base, exponent in factors if base is sp.E))
