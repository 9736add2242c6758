"""Numbers for the symbols of a model, at which a result can be checked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.distributions import Exponential, General, GeneralCount, Geometric
from busysym.distributions.law import moment
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError, NotComputableError
from busysym.numeric.agreement import sample_point

Point = dict[sp.Symbol, sp.Expr]

_TRIES = 500
_HIGHEST_LOAD = 4
_HIGHEST_COUNT = 1000
# The moments of a general law that its stand-in gives values to.
_MOMENTS = 12


def points(
    model: Any, accept: Callable[[Any, Point], bool], also: Iterable[sp.Symbol] = (), order: int = 0
) -> Iterator[tuple[Point, Any]]:
    """Values for the symbols of `model` and for `also`, each with the valid model that they give.

    They are `sample_point` on seeded scales. Some are large enough for a tail with moment `order`.
    """
    symbols, random = model.free_symbols | set(also), Random(0)
    for attempt in range(_TRIES):
        # Many probabilities must share a sum of 1, so every other attempt is with small numbers.
        small = [sp.Rational(k, len(symbols) + 1) for k in (1, 2, 3)]
        scales = small if attempt % 2 else [1, 2, 3, 5, 12, 10 * order + 20]
        point = {
            x: sp.sign(size) * random.randint(2, order + 4)
            if x.is_integer
            else size * random.choice(scales)
            for x, size in sample_point(symbols, attempt % 5).items()
        }
        if 1 in point.values():
            continue  # A probability of 1 is a case of its own, where a formula may have a pole.
        try:
            copy = model._substituted(point)
        except InputError:
            continue
        if accept(copy, point):
            yield point, copy
        if not symbols:
            return


def _none_found(model: Any) -> NotComputableError:
    return NotComputableError(
        f"no numbers were found at which to check {model!r}; put numbers in with subs, and check "
        "that model"
    )


class Sample(NamedTuple):
    """A model in numbers, and the values and functions that it gives the original's symbols."""

    model: Any
    values: dict[Any, Any]

    def of(self, expr: sp.Expr) -> sp.Expr:
        """A result of the original, for this model."""
        if expr.has(AppliedUndef):
            expr = expr.replace(
                lambda x: isinstance(x, AppliedUndef) and x.func in self.values,
                lambda x: self.values[x.func](*x.args),
            )
            expr = expr.replace(_is_inner, lambda x: x.doit())
        return expr.subs({x: y for x, y in self.values.items() if isinstance(x, sp.Symbol)})


def sample(model: Any, *also: sp.Expr, order: int = 0, accept: Any = None) -> Sample:
    """`model` in numbers, also for the symbols in `also`, where `accept(model, point)` holds.

    A `General` time becomes the exponential with mean 1, and a `GeneralCount` a geometric count.
    """
    values: dict[Any, Any] = {}
    specific = _specific(model, values)
    symbols = set().union(*(x.free_symbols for x in also)) - set(values)
    for point, copy in points(specific, accept or (lambda *_: True), symbols, order):
        return Sample(copy, values | point)
    raise _none_found(model)


def stand_ins(model: Any) -> str:
    """The end of a sentence on a check that uses `sample`."""
    values: dict[Any, Any] = {}
    _specific(model, values)
    words = ", with an exponential time or a geometric count in place of each general law."
    return words if values else "."


def in_numbers(exprs: list[sp.Expr], queue: Any, order: int = 0) -> tuple[list[sp.Expr], Any]:
    """Both at a point where the queue is valid and its duration has the moment `order`."""

    def accept(copy: Any, _: Point) -> bool:
        if not queue.free_symbols:
            return True
        is_finite = not order or copy.duration._has_moment(order) is sp.true
        return bool(is_finite and copy._load < _HIGHEST_LOAD)

    found = sample(queue, *exprs, order=order, accept=accept)
    return [*map(found.of, exprs)], found.model


def _is_inner(x: sp.Basic) -> bool:
    is_integral = isinstance(x, sp.Integral) and x.limits[0][2].is_Dummy
    return is_integral or (
        isinstance(x, sp.Subs) and x.expr.is_Derivative and x.expr.derivative_count.is_Integer
    )


def _specific(value: Any, values: dict[Any, Any], name: str = "") -> Any:
    if isinstance(value, General | GeneralCount):
        x, is_time = sp.Dummy("x"), isinstance(value, General)
        least = int(name != "offspring")  # A line in which all have offspring never ends.
        law = Exponential(1) if is_time else Geometric(sp.Rational(3, 4), least)
        for hook in ("_lst", "_cdf") if is_time else ("_pgf", "_cdf"):
            values[getattr(value, hook)(x).func] = sp.Lambda(x, getattr(law, hook)(x))
        values.update({moment(value, k): moment(law, k) for k in range(1, _MOMENTS + 1)})
        return law
    if isinstance(value, tuple):
        return tuple(_specific(x, values) for x in value)
    if not isinstance(value, Parametric) or value._symbols() == value.free_symbols:
        return value
    return type(value)(**{key: _specific(x, values, key) for key, x in value.parameters.items()})


def counts_reaching(count: sp.Expr, least: int) -> Point:
    """Small values for the symbols of `count` that make it a whole number >= `least`."""
    for value in range(1, _HIGHEST_COUNT) if count.free_symbols else ():
        point = dict.fromkeys(count.free_symbols, sp.Integer(value))
        if (found := count.subs(point)).is_Integer and found >= least:
            return point
    if count.free_symbols:
        raise NotComputableError(
            f"no values were found at which {count} is {least} or more; put numbers in with subs, "
            "and check that"
        )
    return {}


def count_points(symbols: set[sp.Symbol], n: sp.Expr, r: sp.Expr) -> Iterator[Point]:
    """Three values of `sample_point`, with whole numbers for the counts n and r, and n above r."""
    for seed in range(3 if symbols else 1):
        start = counts_reaching(r, 1 + seed)
        counts = counts_reaching(n.subs(start), r.subs(start) + 1 + 2 * seed) | start
        yield sample_point(symbols, seed) | counts
