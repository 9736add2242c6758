"""The steps from a transform, through its derivative at a point, to a probability."""

from __future__ import annotations

import sympy as sp

from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import poisson_coefficient, shape
from busysym.algebra.ring import tidy
from busysym.display import Label, Step, text
from busysym.processes.notation import step

# A higher derivative is shown only at the point: as a function it fills pages.
_ORDER_WRITTEN_OUT = 3


def free_symbol(name: str, *context: sp.Basic) -> sp.Symbol:
    """A positive symbol for the steps of a derivation, named unlike any in `context`."""
    return sp.Symbol(bound_symbol(name, *context).name, positive=True)


def derivative_chain(
    label: Label,
    f: sp.Expr,
    s: sp.Symbol,
    point: sp.Expr,
    order: sp.Expr,
    scale: sp.Expr,
    result: sp.Expr,
    reason: str,
) -> list[Step]:
    """The steps of `label` = scale (-point)^order/order! f^(order)(point) = `result`."""
    if order.is_negative:
        return [step(label, result, "Fewer cannot be served than are present at the start.")]
    derivative = sp.Derivative(f, (s, order), evaluate=False) if order != 0 else f
    at_point = sp.Subs(derivative, s, point)
    factor = scale * (-point) ** order / sp.factorial(order)
    steps = [
        step(label, sp.Mul(factor, at_point, evaluate=False) if factor != 1 else at_point, reason)
    ]
    value, closed = result / factor, shape(f, s) is not None
    if order != 0 and (closed or (order.is_Integer and order <= _ORDER_WRITTEN_OUT)):
        x = sp.Dummy("x", positive=True)
        formula = (
            poisson_coefficient(f, s, x, order) * (-1) ** order * sp.factorial(order) / x**order
        )
        formula = sp.powsimp(formula) if closed else tidy(formula)
        steps.append(step(derivative, formula.subs(x, s), "Differentiate."))
        value = formula.subs(x, point) if closed else value
    return [
        *steps,
        step(at_point, value, f"Evaluate it at {s} = {text(point)}."),
        step(label, result, "Multiply out."),
    ]
