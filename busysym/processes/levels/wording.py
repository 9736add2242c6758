"""The names of the queues on this process, for titles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from busysym.display import Sentence, listed


def queue(kendall: Sequence[Any], rates: Mapping[str, Any], initial: sp.Expr) -> Sentence:
    """Such as "the M/M/1/3 queue with arrival rate λ and service rate μ". None is left out."""
    shown = (str(x) if isinstance(x, int | sp.Integer) else x for x in kendall if x is not None)
    parts = [part for x in shown for part in ("/", x)][1:]
    given = listed(Sentence.of(words, " ", value) for words, value in rates.items())
    return Sentence.of("the ", *parts, " queue with ", given, start(initial))


def start(initial: sp.Expr) -> Sentence:
    return Sentence("" if initial == 1 else ", from {initial} present", initial=initial)


def plain_room(rule: sp.Expr, q: sp.Symbol) -> sp.Expr | None:
    """K, if the rule is that everyone joins who finds fewer than K present."""
    if not rule.is_Piecewise or [x.expr for x in rule.args] != [1, 0]:
        return None
    condition = rule.args[0].cond
    is_plain = isinstance(condition, sp.Lt | sp.Gt) and condition.lts == q
    return condition.gts if is_plain and not condition.gts.has(q) else None
