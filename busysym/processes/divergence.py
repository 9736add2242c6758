"""Why a moment is infinite, with a check that reads transforms and no condition on the tails."""

from __future__ import annotations

from itertools import pairwise
from math import comb
from typing import Any

import sympy as sp

from busysym.display import Derivation, Equals, Label, Sentence, claim
from busysym.distributions.law import Law, TimeLaw
from busysym.numeric import evaluate
from busysym.processes.notation import MEASURES, letters
from busysym.processes.process import Model
from busysym.processes.samples import in_numbers

_STEPS = [sp.Rational(1, 1000**i) for i in (2, 3, 4)]
_HIGHEST = 100  # order that is searched for the first infinite moment of a driving time


def infinite_moment(queue: Model, label: Label) -> Derivation:
    """The derivation of `label` = ∞ in a queue that is overloaded, or has a heavy tail."""
    if queue.stability is sp.false:
        witness, order = None, 1
        reason = Sentence(
            "The load is {load}. The mean is finite only where the queue is stable, and this one "
            "is not, so every moment of a positive order is infinite.",
            load=queue.load,
        )
    else:
        witness, order = _heaviest(queue._laws())
        reason = Sentence(
            "The period holds a {kind} that is {law}. Its moment of order {order} is infinite, and "
            "this one is at least a multiple of that.",
            kind="time" if isinstance(queue._laws()[witness], TimeLaw) else "count",
            order=sp.Integer(order),
            law=queue._laws()[witness],
        )
    named = [
        x for x in MEASURES if x in queue.measures and sp.Tuple(*label.inside).has(*letters(x))
    ]
    return Derivation(
        Sentence("{label} in {queue}", label=label, queue=queue),
        [claim(label, sp.oo, reason, by=Equals(_moment_by_differences, queue, witness, order))],
        sp.oo,
        checked_by="Taking finite differences of the transform, which grow without bound as the "
        "step shrinks.",
        letters=letters(*named),
    )


def _heaviest(laws: list[Law]) -> tuple[int, int]:
    """The place of the law whose moments give out first, and the order at which they do."""
    tried = ((i, k) for k in range(1, _HIGHEST) for i in range(len(laws)))
    return next(((i, k) for i, k in tried if laws[i]._has_moment(k) is sp.false), (0, _HIGHEST))


def _moment_by_differences(queue: Any, witness: int | None, order: int) -> sp.Expr:
    """∞ if E[((1 - exp(-hX))/h)^order], which rises to the moment as h falls, does not level off.

    For a finite moment its gains shrink with h, and for a logarithmic divergence they stay level.
    """
    queue = in_numbers([], queue.exact)[1]
    law = getattr(queue, queue.measures[0]) if witness is None else queue._laws()[witness]

    def transform(s: sp.Expr) -> sp.Expr:
        return law._lst(s) if isinstance(law, TimeLaw) else law._pgf(sp.exp(-s))

    def difference(h: sp.Expr) -> sp.Expr:
        terms = ((-1) ** j * comb(order, j) * transform(j * h) for j in range(1, order + 1))
        return evaluate(sp.Add(1, *terms) / h**order, 10)

    values = [difference(h) for h in _STEPS]
    first, second = (b - a for a, b in pairwise(values))
    return sp.oo if second > first * sp.Rational(99, 100) > values[0] / 10**6 else values[-1]
