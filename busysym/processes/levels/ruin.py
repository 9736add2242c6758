"""The gambler's ruin: the probability that a birth-death chain passes a level before it ends."""

from __future__ import annotations

from itertools import islice
from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.limits import check_limit
from busysym.numeric.arb.values import whole
from busysym.numeric.functions.base import Disguised
from busysym.processes.levels import closed, exact, recurrences
from busysym.processes.levels.exact import Walk
from busysym.processes.levels.functions import OverLevels, exact_parts, product_of
from busysym.processes.levels.rates import known_levels

# The most levels for which a tail of the maximum is written out, in numbers and in symbols.
_TAIL_WRITTEN_OUT = (2_000, 50)


def _is_empty(x: sp.Basic) -> bool:
    return isinstance(x, sp.Product) and x.limits[0][1:] == (1, 0)


def ruin(term: sp.Expr, j: sp.Symbol, start: sp.Expr, n: sp.Expr) -> sp.Expr:
    """The share of the sum of `term` from j = 0 to n that has j below `start`."""
    low = (
        term.subs(j, 0).replace(_is_empty, lambda _: sp.S.One)
        if start == 1
        else sp.Sum(term, (j, 0, sp.Min(start - 1, n)))
    )
    return low / sp.Sum(term, (j, 0, n))


class LevelTail(OverLevels, Disguised):
    """`LevelTail(rule, load, r, n)` is the probability of passing level n before reaching 0."""

    is_costly = False

    @classmethod
    def eval(cls, *args: Any) -> sp.Expr | None:
        rule, load, start, n = exact_parts(args)
        if (n - start).is_negative:
            return sp.S.One
        if not (n.is_Integer and start.is_Integer):
            return None
        walk = Walk(rule, load, start)
        if (room := walk.room()) is not None and n >= room:
            return sp.S.Zero
        is_plain = load.is_Rational and not rule.free_symbols and not rule.has(sp.exp, sp.log)
        most = min(_TAIL_WRITTEN_OUT[not is_plain], known_levels(rule) or sp.oo)
        if n > most or not walk.is_short(int(n)):
            return None
        ring, found = exact.tails(walk, int(n))
        return ring.to_sympy(found[-1])

    def _eval_rewrite_as_Sum(self, *args: Any, **hints: Any) -> sp.Expr:
        rule, load, start, n = self.parts
        i = inputs.bound_symbol("i", self, integer=True, positive=True)
        j = inputs.bound_symbol("j", self, integer=True, nonnegative=True)
        if rule(i).is_positive:
            return ruin(product_of(1 / rule(i), i, sp.S.One, j) / load**j, j, start, n)
        # Multiplied through by the ratios up to n, so that one of them may be 0.
        term = sp.Product(load * rule(i), (i, j + 1, n))
        return ruin(term, j, start, n)

    def written(self) -> sp.Expr:
        return self._eval_rewrite_as_Sum()

    def below(self, room: sp.Expr) -> sp.Expr:
        """The same for any n from 0 to below `room`, in closed form if one formula holds there."""
        walk, n = self.walk, self.parts[3]
        found = (
            closed.staying(walk, n, None if room is sp.oo else room) if walk.start == 1 else None
        )
        return self if found is None or found.is_Piecewise else sp.powsimp(tidy(1 - found))

    def tails(self, last: int, *inputs: acb) -> list[acb]:
        """The values for n from 0 to `last`, or to the first that is 0."""
        start = self._start(inputs[1])
        found, _ = self._balls(self.parts[0], inputs).reachable(start, last)
        ratios = (inputs[0] * value for value in found)
        return [*map(acb, islice(recurrences.tails(ratios, start), last + 1))]

    def ball(self, *inputs: acb) -> acb:
        if (n := whole(inputs[2])) is None:
            return acb("nan")
        check_limit("terms", n, "the number of levels in this sum")
        return self.tails(max(n, 0), *inputs)[-1]
