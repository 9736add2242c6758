"""An expression whose assumptions are hidden until it is a number."""

from __future__ import annotations

import sympy as sp
from flint import acb

from busysym.numeric.functions.base import Disguised


class Held(Disguised):
    """`Held(x)` is x, and prints as x, but SymPy cannot tell its sign while it has symbols.

    So a condition on the edge of a symbol's range survives until a number is put in:

    >>> p = sp.Symbol("p", positive=True)
    >>> sp.Eq(p, 0), sp.Eq(Held(p), 0), sp.Eq(Held(p), 0).subs(p, 0)
    (False, Eq(p, 0), True)

    It also lends `sympy.lambdify` our own evaluation, for a part that it has no code for.
    """

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return None if x.free_symbols else x

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One

    def ball(self, *inputs: acb) -> acb:
        return inputs[0]

    def written(self) -> sp.Expr:
        return self.args[0]
