"""An expression whose assumptions are hidden until it is a number."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb

from busysym.numeric.functions.base import NumericFunction


class Held(NumericFunction):
    """`Held(x)` is x, and prints as x, but SymPy cannot tell its sign while it has symbols.

    So a condition on the edge of a symbol's range survives until a number is put in:

    >>> p = sp.Symbol("p", positive=True)
    >>> sp.Eq(p, 0), sp.Eq(Held(p), 0), sp.Eq(Held(p), 0).subs(p, 0)
    (False, Eq(p, 0), True)
    """

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return None if x.free_symbols else x

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One

    def ball(self, *inputs: acb) -> acb:
        return inputs[0]

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.args[0])

    _pretty = _latex = _pythoncode = _numpycode = _lambdacode = _mpmathcode = _sympystr
