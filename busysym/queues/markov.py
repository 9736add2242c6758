"""What G/M/1 and the queue with balking share: each may be an M/M/1, and is checked in numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps
from itertools import islice
from random import Random
from typing import Any, TypeVar, cast

import sympy as sp

from busysym.display import Derivation, Label
from busysym.errors import InputError, NotComputableError
from busysym.processes.notation import step
from busysym.queues.mm1 import MM1
from busysym.queues.queue import Queue

_TRIES = 200

Method = TypeVar("Method", bound=Callable[..., Any])


def unless_markov(method: Method) -> Method:
    """A method of a busy-period law that gives way to M/M/1's own when the queue is one."""

    @wraps(method)
    def chosen(law: Any, *args: Any) -> Any:
        if (markov := law.queue._markov) is None:
            return method(law, *args)
        return getattr(getattr(markov, law.name), method.__name__)(*args)

    return cast(Method, chosen)


def as_markov(queue: Queue, markov: MM1, derivation: Derivation, reason: str) -> Derivation:
    """A derivation for `markov` as one for `queue`, which is the same queue for this `reason`."""
    first = step(Label("arrival rate", r"\text{arrival rate}"), markov.arrival_rate, reason)
    title = derivation.title.replace(repr(markov), repr(queue))
    return replace(derivation, title=title, steps=(first, *derivation.steps))


def stable_points(queue: Queue, condition: sp.Basic) -> list[dict[sp.Symbol, sp.Expr]]:
    """Two sets of values for the symbols that make a valid model and meet `condition`."""
    if not queue.free_symbols:
        return [{}]
    points = list(islice(_valid_points(queue, condition), 2))
    if not points:
        raise NotComputableError(
            f"no values were found at which {queue!r} is stable; put numbers in with subs, and "
            "check that model"
        )
    return points


def _valid_points(queue: Queue, condition: sp.Basic) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    random = Random(0)
    for _ in range(_TRIES):
        point = {}
        for symbol in sp.ordered(queue.free_symbols):
            size = sp.Rational(random.randint(2, 12), random.choice((3, 7, 13)))
            size = sp.ceiling(size) + 1 if symbol.is_integer else size
            point[symbol] = -size if symbol.is_nonpositive else size
        try:
            queue._substituted(point)
        except InputError:
            continue
        if condition.subs(point) is sp.true:
            yield point
