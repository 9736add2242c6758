"""`lambdify`: an expression as a function of arrays."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact, expression
from busysym.numeric.constants import evaluate


class Evaluator:
    def __init__(self, args: Any, expr: Any, where: Any, digits: int | None) -> None:
        self.args = [args] if isinstance(args, sp.Symbol) else list(args)
        self.expr, self.where, self.digits = sp.sympify(expr, strict=True), where, digits

    def _one(self, *values: Any) -> Any:
        point = {x: exact(expression("x", v)) for x, v in zip(self.args, values, strict=True)}
        if self.where is not None and not self.where.subs(point):
            return float("nan")
        with sp.evaluate(False):
            constant = self.expr.xreplace(point)
        value = evaluate(constant, self.digits or 15)
        if self.digits:
            return value._to_mpmath(4 * self.digits)
        return float(value) if value.is_extended_real else complex(value)

    def __call__(self, *values: Any) -> Any:
        import numpy as np

        points = np.broadcast(*values)
        return np.array([self._one(*point) for point in points]).reshape(points.shape)[()]


def lambdify(args: Any, expr: Any, where: Any = None, digits: int | None = None) -> Evaluator:
    """`expr` as a function of NumPy arrays, one for each of `args`."""
    return Evaluator(args, expr, where, digits)
