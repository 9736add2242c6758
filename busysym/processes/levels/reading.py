"""A caller's rule as a SymPy `Lambda`, so that the model can hash, pickle and print.

A Python function is first called with a stand-in for "any high level", which records the
arithmetic done to it and the level from which its comparisons no longer change. That gives the
rule's formula from that level on. The levels below are listed. If the function needs a real
integer, all levels are listed, up to the limit `capacity` or the last that the queue reaches.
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
from busysym.processes.levels.domain import JOINING, Domain
from busysym.processes.levels.profile import at_high_levels
from busysym.processes.levels.rates import Listed, level_symbol

# A formula must give what the function gives at this many levels.
_LEVELS_COMPARED = 64
# A list with more runs of equal values is not written as cases.
_CASES = 8
# A float this small before an overflow, as in 1/(1 + exp(q)), was on its way to 0.
_UNDERFLOW = sp.Rational(1, 10**290)


def read_rule(
    given: Any, domain: Domain, start: int, room: int | None = None
) -> tuple[sp.Lambda, bool]:
    """The rule, exact, for a busy period from `start` present, and whether it held floats.

    No level above `room` is listed.
    """
    q, reading = sp.Dummy("q", integer=True, nonnegative=True), _Reading()
    if isinstance(given, sp.Lambda) and len(given.signature) == len(given.variables) == 1:
        body = reading.exact(domain.name, given.expr.xreplace({given.variables[0]: q}))
    elif callable(given) and not isinstance(given, sp.Lambda):
        body = _from_function(given, domain, q, start, room, reading)
        if domain is JOINING:
            body = _with_level_zero(given, body, q, reading)
    else:
        raise InputTypeError(
            f"{domain.name} is {inputs.describe(given)}; give a function of the number present, "
            f"such as lambda q: {domain.example}"
        )
    named = level_symbol(*(body.free_symbols - {q}))
    return sp.Lambda(named, body.xreplace({q: named})), reading.inexact


def joining_when_empty(rule: sp.Lambda) -> sp.Expr:
    """The probability of joining an empty queue, which is 1 if the rule gives none."""
    with suppress(InputError, TypeError):
        if not (value := rule(sp.S.Zero)).has(Listed):
            return inputs.probability("joining(0)", value)
    return sp.S.One


def above_zero(rule: sp.Lambda) -> sp.Lambda:
    """The rule without a case for the empty queue, which no busy period meets."""
    (q,), body = rule.variables, rule.expr
    if body.is_Piecewise and body.args[0].cond in (q < 1, q <= 0, sp.Eq(q, 0)):
        return sp.Lambda(q, sp.Piecewise(*body.args[1:]))
    return rule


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


def _comparison(relation: Any) -> Callable[..., Any]:
    def method(self: _Level, other: Any) -> Any:
        reading = self.reading
        condition = relation(self.expr, reading.exact("a bound", other))
        holds, level = at_high_levels(condition, reading.q)
        if level is sp.oo:
            return condition  # A `Piecewise` can take it, and an `if` raises TypeError.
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
    function: Callable[[Any], Any],
    domain: Domain,
    q: sp.Symbol,
    start: int,
    room: int | None,
    reading: _Reading,
) -> sp.Expr:
    trace, formula = _Reading(q), None
    # Whatever goes wrong here, the function is simply one that needs an integer.
    with suppress(Exception):
        formula = trace.exact(domain.name, function(_Level(q, trace)))
    if formula is not None and not _matches(function, formula, q, int(trace.settled)):
        formula = None
    most = room or limit("capacity")
    last = most if formula is None else min(trace.settled - 1, most)
    values: list[sp.Expr] = []
    while len(values) < last and not (len(values) >= start and values[-1] == 0):
        values.append(_value(function, domain, len(values) + 1, reading, values[-1:]))
    if not (room or (len(values) >= start and values[-1] == 0)):
        what = f"the level at which {domain.name} last changes"
        check_limit("capacity", int(trace.settled), what)
    if formula is None or len(values) < trace.settled - 1:
        return Listed(sp.Tuple(*values), q)
    reading.inexact |= trace.inexact
    while values and values[-1] == formula.subs(q, len(values)):
        values.pop()
    ends = [list(run)[-1] for _, run in groupby(enumerate(values, 2), operator.itemgetter(1))]
    if len(ends) > _CASES:
        ends = [(len(values) + 1, Listed(sp.Tuple(*values), q))]
    return sp.Piecewise(*((value, q < end) for end, value in ends), (formula, True))


def _with_level_zero(
    function: Callable[[Any], Any], body: sp.Expr, q: sp.Symbol, reading: _Reading
) -> sp.Expr:
    """`body`, with a case for the empty queue if it would misstate the function there."""
    value, own = sp.S.One, _Reading()
    with suppress(InputError):
        value = _value(function, JOINING, 0, own, [])
    if _is_close(value, joining_when_empty(sp.Lambda(q, body))):
        return body
    reading.inexact |= own.inexact
    return sp.Piecewise((value, q < 1), (body, True))


def _is_close(a: sp.Expr, b: sp.Expr) -> bool:
    """Whether two values differ by no more than the rounding of a function's floats."""

    def size(x: sp.Expr) -> sp.Expr:
        return (
            abs(x.n()) if x.is_number else max(map(abs, x.expand().as_coefficients_dict().values()))
        )

    return a == b or bool(size(a - b) <= 1e-12 * max(size(a), 1))


def _matches(function: Callable[[Any], Any], formula: sp.Expr, q: sp.Symbol, first: int) -> bool:
    """Whether real integers give the formula too. They may not, if the function tests types."""
    if first > limit("capacity"):
        return True
    for level in range(first, first + _LEVELS_COMPARED):
        try:
            direct = _Reading().exact("the rule", function(level))
        except OverflowError:
            break
        except Exception:
            return False
        if not _is_close(direct, formula.xreplace({q: sp.Integer(level)})):
            return False
    return True


def _value(
    function: Callable[[Any], Any],
    domain: Domain,
    level: int,
    reading: _Reading,
    before: list[sp.Expr],
) -> sp.Expr:
    """The checked value at one level. Python's 1/3 is a float, so fractions are tried too."""
    name, plain = f"{domain.name}({level})", _Reading()
    try:
        given = function(level)
    except Exception as error:
        if isinstance(error, OverflowError) and any((x < _UNDERFLOW) is sp.true for x in before):
            return sp.S.Zero
        remedy = "give a rule that has a value at every level that the queue can reach"
        if "truth value" in str(error):
            remedy = "compare with a symbol by sympy.Piecewise, Min or Max, not by if, min or max"
        raise InputError(f"{name} raised {type(error).__name__}: {error}; {remedy}") from error
    value = plain.exact(name, given)
    if plain.inexact:
        with suppress(Exception):
            again = _Reading()
            fraction = again.exact(name, function(_Level(sp.Integer(level), again)))
            if fraction.is_Rational and _is_close(value, fraction):
                value, plain = fraction, again
    reading.inexact |= plain.inexact
    return domain.checked(level, value)
