"""A caller's joining rule as a SymPy `Lambda`, so that the model can hash, pickle and print.

A Python function is first called with a stand-in for "any high level", which records the
arithmetic done to it and the level from which its comparisons no longer change. That gives the
rule's formula from that level on. The levels below are listed. If the function needs a real
integer, all levels are listed, up to the limit `capacity` or the first at which nobody joins.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.errors import InputError, InputTypeError
from busysym.limits import check_limit, limit
from busysym.processes.levels.chances import Listed
from busysym.processes.levels.profile import at_high_levels

# A formula must give what the function gives at this many levels.
_LEVELS_COMPARED = 64
# A list with more runs of equal values is not written as cases.
_CASES = 8
# A float this small before an overflow, as in 1/(1 + exp(q)), was on its way to 0.
_UNDERFLOW = sp.Rational(1, 10**290)


def level_symbol(*context: sp.Basic) -> sp.Symbol:
    """The variable of a rule, named unlike any symbol in `context`."""
    return sp.Symbol(inputs.bound_symbol("q", *context).name, integer=True, nonnegative=True)


def read_rule(joining: Any, start: int) -> tuple[sp.Lambda, bool]:
    """The rule, exact, for a busy period from `start` present, and whether it held floats."""
    q, reading = sp.Dummy("q", integer=True, nonnegative=True), _Reading()
    if isinstance(joining, sp.Lambda) and len(joining.signature) == len(joining.variables) == 1:
        body = reading.exact("joining", joining.expr.xreplace({joining.variables[0]: q}))
    elif callable(joining) and not isinstance(joining, sp.Lambda):
        body = _from_function(joining, q, start, reading)
    else:
        raise InputTypeError(
            f"joining is {inputs.describe(joining)}; give a function of the number present, such "
            "as lambda q: 1/(q + 1)"
        )
    named = level_symbol(*(body.free_symbols - {q}))
    return sp.Lambda(named, body.xreplace({q: named})), reading.inexact


@dataclass
class _Reading:
    """What has been learnt while a function ran."""

    q: sp.Expr = sp.S.Zero
    settled: sp.Expr = sp.S.One
    inexact: bool = False

    def exact(self, name: str, value: Any) -> sp.Expr:
        if isinstance(value, _Level):
            return value.expr
        if isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b":
            value = int(value)
        elif isinstance(value, sp.logic.boolalg.Boolean) and not isinstance(value, sp.Expr):
            value = sp.Piecewise((1, value), (0, True))
        given = inputs.expression(name, value)
        self.inexact |= given.has(sp.Float)
        return inputs.exact(given)


def _arithmetic(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., _Level]:
    def method(self: _Level, *others: Any) -> _Level:
        operands = [self.expr, *(self.reading.exact("a term", x) for x in others)]
        return _Level(operation(*(operands[::-1] if reflected else operands)), self.reading)

    return method


def _comparison(relation: Any) -> Callable[..., bool]:
    def method(self: _Level, other: Any) -> bool:
        reading = self.reading
        condition = relation(self.expr, reading.exact("a bound", other))
        holds, level = at_high_levels(condition, reading.q)
        if level is sp.oo:
            raise TypeError("the level at which this changes is not a number")
        reading.settled = max(reading.settled, level)
        return bool(holds)

    return method


class _Level:
    """An exact number, or an expression in any high level, that acts like a Python number."""

    def __init__(self, expr: sp.Expr, reading: _Reading) -> None:
        self.expr, self.reading = expr, reading

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __bool__(self) -> bool:
        return self != 0

    __hash__ = None  # type: ignore[assignment]
    __neg__, __abs__ = _arithmetic(operator.neg), _arithmetic(abs)
    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (sp.Lt, sp.Le, sp.Gt, sp.Ge))
    __eq__, __ne__ = map(_comparison, (sp.Eq, sp.Ne))


def _from_function(
    function: Callable[[Any], Any], q: sp.Symbol, start: int, reading: _Reading
) -> sp.Expr:
    trace, formula = _Reading(q), None
    # Whatever goes wrong here, the function is simply one that needs an integer.
    with suppress(Exception):
        formula = trace.exact("joining", function(_Level(q, trace)))
    if formula is not None and not _matches(function, formula, q, int(trace.settled)):
        formula = None
    last = limit("capacity") if formula is None else min(trace.settled - 1, limit("capacity"))
    values: list[sp.Expr] = []
    while len(values) < last and not (len(values) >= start and values[-1] == 0):
        values.append(_value(function, len(values) + 1, reading, values[-1:]))
    is_closed = len(values) >= start and values[-1] == 0
    if not is_closed:
        check_limit("capacity", int(trace.settled), "the level at which joining last changes")
    if formula is None or len(values) < trace.settled - 1:
        return Listed(sp.Tuple(*values), q)
    reading.inexact |= trace.inexact
    while values and values[-1] == formula.subs(q, len(values)):
        values.pop()
    ends = [list(run)[-1] for _, run in groupby(enumerate(values, 2), operator.itemgetter(1))]
    if len(ends) > _CASES:
        ends = [(len(values) + 1, Listed(sp.Tuple(*values), q))]
    return sp.Piecewise(*((value, q < end) for end, value in ends), (formula, True))


def _matches(function: Callable[[Any], Any], formula: sp.Expr, q: sp.Symbol, first: int) -> bool:
    """Whether real integers give the formula too. They may not, if the function tests types."""
    if first > limit("capacity"):
        return True
    for level in range(first, first + _LEVELS_COMPARED):
        try:
            direct = _Reading().exact("joining", function(level))
        except OverflowError:
            break
        except Exception:
            return False
        gap = direct - formula.subs(q, level)
        sizes = [abs(c) for c in sp.expand(gap).as_coefficients_dict().values()]
        if max([abs(gap.n())] if gap.is_number else sizes) > 1e-12:
            return False
    return True


def _value(
    function: Callable[[Any], Any], level: int, reading: _Reading, before: list[sp.Expr]
) -> sp.Expr:
    """The checked chance at one level. Python's 1/3 is a float, so fractions are tried too."""
    name, plain = f"joining({level})", _Reading()
    try:
        given = function(level)
    except Exception as error:
        if isinstance(error, OverflowError) and any((x < _UNDERFLOW) is sp.true for x in before):
            return sp.S.Zero
        raise InputError(
            f"{name} raised {type(error).__name__}: {error}; give a rule that has a value at "
            "every level up to the first at which it is 0"
        ) from error
    value = plain.exact(name, given)
    if plain.inexact:
        with suppress(Exception):
            again = _Reading()
            fraction = again.exact(name, function(_Level(sp.Integer(level), again)))
            if fraction.is_Rational and abs(fraction - value) < 1e-12:
                value, plain = fraction, again
    reading.inexact |= plain.inexact
    return inputs.probability(name, value)
