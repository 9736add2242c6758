"""A verifier for steps that hold roots and integrals, and so are checked in numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import sympy as sp

from busysym.display import Derivation, Meanings, Sentence, Step, same
from busysym.display.blocks import sides
from busysym.processes.process import Model
from busysym.processes.samples import Sample, sample, stand_ins


@dataclass(frozen=True, eq=False)
class Sampled:
    """The two sides agree to `digits` at a sample of the symbols of `process` and of `also`.

    `routes` gives a letter its value: a formula, or a function of the `Sample`. With a `test`, the
    right side must instead pass `test(sample, value)`.
    """

    process: Any  # a process or a queue
    routes: Mapping[Any, Any] = field(default_factory=dict)
    also: Sequence[sp.Expr] = ()
    digits: int = 20
    test: Callable[[Sample, sp.Expr], bool] | None = None
    # The sample must be stable, unless the process is known not to be, and meet this.
    given: sp.Basic = sp.true

    def __call__(self, equation: Any, earlier: Meanings) -> bool:
        found = sample(self.process, *self.also, order=2, accept=self.accepts)
        routes = {
            letter: found.of(route) if isinstance(route, sp.Basic) else route(found)
            for letter, route in self.routes.items()
        }
        known = earlier | found.values | routes
        for left, right in sides(equation):
            value = known.value(found.of(right))
            if not (
                self.test(found, value)
                if self.test
                else same(known.value(found.of(left)), value, self.digits)
            ):
                return False
        return True

    def accepts(self, copy: Any, point: dict[sp.Symbol, sp.Expr]) -> bool:
        is_stable = self.process.stability is sp.false or copy.stability is sp.true
        # At 1, a wrong power of a rate would pass.
        return is_stable and 1 not in point.values() and self.given.subs(point) is not sp.false


def derivation(
    queue: Model,
    steps: Sequence[Step],
    checked_by: str,
    letters: Mapping[Any, str],
    second: Sampled | None = None,
) -> Derivation:
    """The derivation that ends in its result, which `second` confirms without the steps."""
    last = steps[-1].equation
    title = Sentence("{label} in {queue}", label=last.lhs, queue=queue)
    checker = partial(second, last, Meanings()) if second else None
    words = checked_by + stand_ins(queue._process)
    return Derivation(title, steps, last.rhs, (), checker, words, letters=letters)
