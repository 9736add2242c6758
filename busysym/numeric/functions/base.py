"""SymPy functions that bring their own numerical method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy as sp
from flint import acb
from mpmath.libmp import prec_to_dps
from sympy.core.function import AppliedUndef

from busysym.numeric.arb.constants import evaluate

_VALUES_SHOWN = 3


class NumericFunction(sp.Function):
    """A function that `lambdify`, `evaluate` and `sympy.N` compute by its own `ball` method.

    A subclass defines `ball`. If an argument is not a number (a `Lambda`, say), it also defines
    `ball_inputs`. It may define `array` for speed.

    >>> class Cube(NumericFunction):
    ...     def ball(self, x):
    ...         return x**3
    >>> sp.N(Cube(sp.pi), 30)
    31.0062766802998201754763150671
    """

    # True if thousands of bits would take too long, so that the search for digits ends sooner.
    is_costly: ClassVar[bool] = False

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

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.atoms(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not self.is_number:
            return None
        # SymPy asks again at a few more bits for each place where the function stands.
        digits = prec_to_dps(prec) + 2
        return _remembered(self, digits if self.is_costly else digits + -digits % 16)


def abridged(values: sp.Tuple, printer: Any, dots: str) -> str:
    """The start of a table that is an argument of a function, for printing."""
    shown = [printer._print(x) for x in values[:_VALUES_SHOWN]]
    return ", ".join(shown + [dots] * (len(values) > _VALUES_SHOWN))


_remembered = lru_cache(maxsize=256)(evaluate)
