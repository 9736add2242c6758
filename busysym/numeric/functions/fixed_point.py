"""The root of a functional equation, as a SymPy function."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra.inputs import describe
from busysym.errors import InputTypeError
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.roots import array_root, ball_root


class FixedPoint(NumericFunction):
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
    >>> sp.N(-root.diff(s).subs(s, 0))
    2.00000000000000
    """

    nargs = 1
    is_commutative = True

    @classmethod
    def eval(cls, function: sp.Basic) -> sp.Expr | None:
        if not isinstance(function, sp.Lambda) or len(function.variables) != 1:
            raise InputTypeError(
                f"the argument of FixedPoint is {describe(function)}; give Lambda(g, f)"
            )
        return None if function.variables[0] in function.expr.free_symbols else function.expr

    @property
    def variable(self) -> sp.Symbol:
        return self.args[0].variables[0]

    @property
    def function(self) -> sp.Expr:
        return self.args[0].expr

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        parts = sp.preorder_traversal(self.function)
        return any(getattr(x, "is_costly", isinstance(x, sp.Integral | sp.Sum)) for x in parts)

    def _hashable_content(self) -> tuple[sp.Basic]:
        # The name of the bound variable is no part of the value.
        return (_nameless(self.args[0]),)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        g, f = self.variable, self.function
        if g in old.free_symbols:
            return self
        if g in new.free_symbols:
            g = g.as_dummy()
            f = f.xreplace({self.variable: g})
        return self.func(sp.Lambda(g, f._subs(old, new)))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        g, f = self.variable, self.function
        return (f.diff(x) / (1 - f.diff(g))).subs(g, self)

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


@lru_cache(maxsize=256)
def _nameless(function: sp.Lambda) -> sp.Basic:
    depth = sum(isinstance(part, sp.Lambda) for part in sp.preorder_traversal(function))
    return function.expr.xreplace({function.variables[0]: sp.Symbol(f"bound variable {depth}")})
