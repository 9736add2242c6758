"""Numbers for the symbols of a queue, at which a result can be checked numerically."""

from __future__ import annotations

from random import Random
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.distributions import Exponential, General
from busysym.distributions.law import moment
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError, NotComputableError

_TRIES = 500
_HIGHEST_LOAD = 4


def in_numbers(exprs: list[sp.Expr], queue: Any, order: int = 0) -> tuple[list[sp.Expr], Any]:
    """Both at a point where the queue is valid and its duration has the moment `order`.

    A `General` time becomes the exponential with mean 1.
    """
    values: dict[sp.Basic, sp.Expr] = {}
    queue, whole = _specific(queue, values), sp.Tuple(*exprs)
    if values:
        whole = whole.xreplace(values).replace(lambda x: isinstance(x, AppliedUndef), _exponential)
        whole = whole.replace(_is_inner, lambda x: x.doit())
    symbols, random = sorted(whole.free_symbols | queue.free_symbols, key=str), Random(0)
    for attempt in range(_TRIES):
        # Many chances must share a sum of 1, so every other attempt is with small numbers.
        scales = [sp.Rational(1, len(symbols) + 1)] if attempt % 2 else [1, 1, 2 * order + 4]
        point = {x: _sample(x, random, order, scales) for x in symbols}
        try:
            copy = queue._substituted(point)
        except InputError:
            continue
        is_finite = not order or copy.duration._has_moment(order) is sp.true
        if not queue.free_symbols or (is_finite and copy._load < _HIGHEST_LOAD):
            return list(whole.subs(point)), copy
    raise NotComputableError(f"no numbers were found to check {queue!r} at; give some by subs")


def _exponential(call: sp.Expr) -> sp.Expr:
    (x,) = call.args
    return 1 / (1 + x) if call.name.endswith("bar") else 1 - sp.exp(-x)


def _is_inner(x: sp.Basic) -> bool:
    return isinstance(x, sp.Integral) and x.limits[0][2].is_Dummy


def _specific(value: Any, means: dict[sp.Basic, sp.Expr]) -> Any:
    if isinstance(value, General):
        means[moment(value, 1)] = sp.S.One
        return Exponential(1)
    if isinstance(value, tuple):
        return tuple(_specific(x, means) for x in value)
    if not isinstance(value, Parametric) or value._symbols() == value.free_symbols:
        return value
    return type(value)(**{name: _specific(x, means) for name, x in value.parameters.items()})


def _sample(symbol: sp.Symbol, random: Random, order: int, scales: list[Any]) -> sp.Expr:
    if symbol.is_integer:
        size = sp.Integer(random.randint(2, order + 4))
    else:
        size = sp.Rational(random.randint(1, 16), 17) * random.choice(scales)
    return -size if symbol.is_nonpositive else size
