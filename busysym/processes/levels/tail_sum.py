"""A sum over the tail of a maximum, whose terms come from one recurrence."""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from busysym.errors import AccuracyError
from busysym.numeric import ball_function
from busysym.numeric.arb.values import whole, widen
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.expansion import Terms, composed, confirmed
from busysym.numeric.functions.summation import Summation
from busysym.numeric.functions.veiled import ENDLESS, unveiled

_FIRST_TERMS, _MOST_TERMS = 32, 2**15


class TailSum(Disguised):
    """`TailSum(weight, tail, last, limit)` sums weight(n) (tail(n) - limit) from 0 to `last`.

    The first two are `Lambda`, and the body of `tail` is a function with the method `tails`, which
    gives all the terms in one pass. It prints as that sum. A fifth argument says that the tail
    falls as a power, so that no number of terms would settle a moment.
    """

    is_costly = True

    @classmethod
    def eval(cls, weight: sp.Lambda, tail: sp.Lambda, *rest: sp.Expr) -> sp.Expr | None:
        if not hasattr(tail.expr, "tails"):
            return Summation(_as_sum(weight, tail, *rest))
        return cls(weight, tail, ENDLESS, *rest[1:]) if rest[0] is sp.oo else None

    def _eval_rewrite_as_Sum(self, *args: Any, **hints: Any) -> sp.Expr:
        return _as_sum(*self.args)

    def written(self) -> sp.Expr:
        return _as_sum(*self.args)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        """In light traffic, each power of the load needs one more term."""
        total = Summation(self.written())
        if not isinstance(total, Summation) or self.args[2] is not ENDLESS:
            return composed(total, x, count, side)
        # Its own values confirm the series, since they come in one pass.
        if (terms := total.by_first_terms(x, count, side)) is not None:
            return confirmed(self, x, terms, count, side or 1)
        return super().expansion(x, count, side)

    def ball_inputs(self) -> list[sp.Expr]:
        weight, tail, last, limit = self.args[:4]
        inner = [x.xreplace({tail.variables[0]: sp.S.Zero}) for x in tail.expr.ball_inputs()]
        return [
            sp.S.NegativeOne if last is ENDLESS else last,
            limit,
            *sp.ordered(weight.free_symbols),
            *inner,
        ]

    def ball(self, *inputs: acb) -> acb:
        (weight, tail, *_), symbols = self.args, list(sp.ordered(self.args[0].free_symbols))
        values, inner = inputs[2 : len(symbols) + 2], inputs[len(symbols) + 2 :]
        at = ball_function([*weight.variables, *symbols], weight.expr)
        if (last := whole(inputs[0])) is None:
            return acb("nan")
        size = _FIRST_TERMS
        # The weights of a generating function fall fast enough for any tail.
        falls = any(x.exp.has(*weight.variables) for x in weight.atoms(sp.Pow, sp.exp))
        while (len(self.args) == 4 or falls) and size <= _MOST_TERMS:
            size = size if last < 0 else min(size, last)
            tails = tail.expr.tails(size, *inner)
            terms = [at(n, *values) * (x - inputs[1]) for n, x in enumerate(tails)]
            total = sum(terms, acb(0))
            if size == last or len(terms) <= size or not total.is_finite():
                return total
            # What is left is taken to be less than the last quarter, once that is negligible.
            late = sum((abs(x.mid()) for x in terms[-size // 4 :]), arb(0))
            if late <= abs(total) * arb((1, 16 - ctx.prec)) + 4 * total.rad():
                return widen(total, late)
            size *= 2
        raise AccuracyError(
            "the tail of the maximum is too heavy for this sum to settle; use cdf, or floats from "
            "to_scipy(), such as its expect(lambda n: n, ub=1000)"
        )


def _as_sum(weight: sp.Lambda, tail: sp.Lambda, last: sp.Expr, limit: sp.Expr, *_: Any) -> sp.Expr:
    (n,), last = tail.variables, unveiled(last)
    body = tail.expr.below(last + 1) if hasattr(tail.expr, "below") else tail.expr
    return sp.Sum(weight(n) * (body - limit), (n, 0, last))
