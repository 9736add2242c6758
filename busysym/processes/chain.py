"""The steps from a transform, through its derivative at a point, to a probability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.poisson import poisson_coefficient
from busysym.algebra.shapes import shape
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Label,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
)

# A higher derivative is shown only at the point: as a function it fills pages.
_ORDER_WRITTEN_OUT = 3
_ORDERS_TRIED = (1, 2, 4)


def free_symbol(name: str, *context: sp.Basic) -> sp.Symbol:
    """A positive symbol for the steps of a derivation, named unlike any in `context`."""
    return sp.Symbol(bound_symbol(name, *context).name, positive=True)


def own_symbol(name: str, given: sp.Expr, model: Any, *context: sp.Basic) -> sp.Symbol:
    """The symbol to work in: `given`, if that is a symbol that `model` does not hold."""
    is_free = given.is_Symbol and given not in model._symbols()
    return given if is_free else free_symbol(name, given, *context, *model._symbols())


def times(*factors: sp.Expr) -> sp.Expr:
    """A product that is not multiplied out, less its factors of 1."""
    return sp.Mul(*(x for x in factors if x != 1), evaluate=False)


def lettered(letter: sp.Expr, value: sp.Expr, reason: str) -> tuple[Any, list[Step]]:
    """The function `letter` with the step that defines it, or the name that `value` already has."""
    if isinstance(value, AppliedUndef) and value.args == letter.args:
        return value.func, []
    return letter.func, [define(letter, value, reason)]


def derivative_at(f: sp.Expr, s: sp.Symbol, order: sp.Expr, point: sp.Expr) -> sp.Expr:
    """Derivative `order` of f at s = `point`, not worked out."""
    return sp.Subs(sp.Derivative(f, (s, order), evaluate=False) if order != 0 else f, s, point)


def asymptote_at(law: Any, point: sp.Expr) -> Derivation:
    """The derivation of the asymptote of a tail, which is a function, and its value at `point`."""
    found = law._derive_tail_asymptotic(point)
    if point.is_Symbol:
        return found
    is_count = hasattr(law, "pmf")
    name = free_symbol("n" if is_count else "t", point, *law._symbols()).name
    x = sp.Symbol(name, positive=True, integer=is_count or None)
    general = law._derive_tail_asymptotic(x)
    f, put = general.steps[-1].equation.lhs, Sentence("Put {it}.", it=equation(x, point))
    by = Equals(general.result.subs(x, point))
    last = concluded(f.func(point), sp.Subs(f, x, point), found.result, put, by)
    title = general.title + Sentence(", at {it}", it=equation(x, point))
    return replace(general, title=title, steps=[*general.steps, *last], result=found.result)


def derivative_chain(
    label: Label,
    f: sp.Expr,
    s: sp.Symbol,
    point: sp.Expr,
    order: sp.Expr,
    scale: sp.Expr,
    result: sp.Expr,
    reason: str,
    *,
    power: sp.Expr = sp.S.One,
    follows: bool = False,
    form: Form = PLAIN,
    at: Sequence[Mapping[Any, Any]] | None = None,
) -> list[Step]:
    """The steps of `label` = scale (-point)^order/order! (f^power)^(order)(point) = `result`.

    Each is computed from the one before. The first is checked against `result`, unless it `follows`
    from a general formula before it. Symbolic counts are checked at the values `at`.
    """
    if order.is_negative:
        none = "Fewer cannot be served than are present at the start."
        return [claim(label, result, none, Equals(sp.S.Zero))]
    at = _small_orders(order) if at is None else at
    in_turn, at_point = Holds(at=at), derivative_at(f**power, s, order, point)
    factor = scale * (-point) ** order / sp.factorial(order)
    by = in_turn if follows else Equals(result, at=at)
    steps = [claim(label, times(factor, at_point), reason, by)]
    is_closed = shape(f, s) is not None
    if not (is_closed or (order.is_Integer and power.is_Integer)):
        if result.has(sp.Derivative):
            no_further = reason + " This derivative has no closed form."
            by = in_turn if follows else Equals(steps[0].equation.rhs, at=at)
            return [claim(label, result, no_further, by)]
        leibniz = "Expand the power, and differentiate each term by Leibniz’s rule."
        return [*steps, claim(label, result, leibniz, in_turn)]

    def derivative(x: sp.Expr) -> sp.Expr:
        found = poisson_coefficient(f, s, x, order, power, sp.factorial(order) / x**order, form)
        return (-1) ** order * (sp.powsimp(found) if is_closed else found)

    if order != 0 and (is_closed or order <= _ORDER_WRITTEN_OUT):
        x = sp.Dummy("x", positive=True)
        formula = derivative(x).subs(x, s)
        steps.append(claim(at_point.expr, formula, "Differentiate.", in_turn))
        value = formula.subs(s, point) if is_closed else derivative(point)
        evaluate = Sentence("Put {point}.", point=equation(s, point))
    else:
        value = derivative(point)
        words = "Read the derivative off the Taylor series about" if order != 0 else "Put"
        evaluate = Sentence("{words} {point}.", words=words, point=equation(s, point))
    if factor == 1:
        return [*steps, claim(label, result, evaluate, in_turn)]
    return [
        *steps,
        claim(at_point, value, evaluate, in_turn),
        claim(label, result, Sentence("Multiply by the factor in {it}.", it=steps[0]), in_turn),
    ]


def _small_orders(order: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
    """Whole values for the symbols of `order` that make it small."""
    symbols = sorted(order.free_symbols, key=str)
    found: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}
    for values in product(map(sp.Integer, range(2, 8)), repeat=len(symbols)):
        point = dict(zip(symbols, values, strict=True))
        if (value := order.xreplace(point)).is_Integer and value >= 0:
            found.setdefault(value, point)
    return [found[k] for k in _ORDERS_TRIED if k in found] or [found[k] for k in sorted(found)[:2]]
