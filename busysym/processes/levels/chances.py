"""The values of a joining rule, which is a `Lambda`, level by level: exactly, and in balls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

import sympy as sp
from flint import acb, ctx, fmpq

from busysym.algebra.inputs import describe
from busysym.errors import InputError, LimitError
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.functions.base import abridged

# Levels at which to look at a rule beyond those that are summed over: two in each octave.
FAR_LEVELS = tuple(sorted({int(2 ** (i / 2)) for i in range(81)}))


class Listed(NumericFunction):
    """`Listed(values, q)` is entry q of `values`, counting from 1: a rule that has no formula."""

    is_commutative = True

    @classmethod
    def eval(cls, values: sp.Tuple, q: sp.Expr) -> sp.Expr | None:
        return values[q - 1] if q.is_Integer and 1 <= q <= len(values) else None

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[1], *sp.ordered(self.args[0].free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        values, level = self.args[0], int(inputs[0].unique_fmpz())
        if level > len(values):
            raise _unlisted(level, len(values))
        if (value := values[level - 1]).is_Rational:
            return acb(fmpq(value.p, value.q))
        return ball_function(self.ball_inputs()[1:], value)(*inputs[1:])

    def _shown(self, printer: Any, dots: str) -> tuple[str, str]:
        values, q = self.args
        return abridged(values, printer, dots), printer._print(q)

    def _sympystr(self, printer: Any) -> str:
        return "Listed(({}), {})".format(*self._shown(printer, "..."))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        written = r"\left({}\right)_{{{}}}".format(*self._shown(printer, r"\dots"))
        return written if exp is None else f"{written}^{{{exp}}}"


def _unlisted(level: int, size: int) -> LimitError:
    return LimitError(
        f"this needs joining({level}), and the rule was read only up to level {size}; give it as "
        f"a sympy.Lambda, or build the model inside `with busysym.raise_limits(capacity={level}):`"
    )


def known_levels(rule: sp.Lambda) -> int | None:
    """The last level at which the rule is known, if it is only a list."""
    lists = rule.atoms(Listed)
    is_only_list = lists and not rule.has(sp.Piecewise)
    return (
        min(len(x.args[0]) - int(x.args[1] - rule.variables[0]) for x in lists)
        if is_only_list
        else None
    )


def exact_chances(rule: sp.Lambda, first: int = 1) -> Iterator[sp.Expr]:
    """The chances at the levels from `first` on."""
    (q,), lists, last = rule.variables, rule.atoms(Listed), known_levels(rule)
    for level in count(first):
        if last is not None and level > last:
            raise _unlisted(level, last)
        # Replacing a list whole saves a walk through all its entries.
        entries = {x: x.args[0][min(level, len(x.args[0])) - 1] for x in lists}
        yield rule.expr.xreplace({**entries, q: sp.Integer(level)})


def reachable(rule: sp.Lambda, start: int, last: int) -> list[sp.Expr]:
    """The chances from level 1 to `last`, or to the first 0 that is not below `start`."""
    found = []
    for chance in islice(exact_chances(rule), last):
        found.append(chance)
        if chance == 0 and len(found) >= start:
            break
    return found


class Balls:
    """The chances of a rule as balls, with `values` for its symbols in their usual order."""

    def __init__(self, rule: sp.Lambda, values: Sequence[Any]) -> None:
        function = ball_function([*rule.variables, *sp.ordered(rule.free_symbols)], rule.expr)
        self.at = lambda level: function(level, *values)
        self.known = known_levels(rule)
        self._found: list[acb] = []
        self._far: dict[int, acb] = {}

    def up_to(self, start: int, last: int) -> tuple[list[acb], bool]:
        """As `reachable`, and whether the list ends because nobody joins."""
        for level in range(1, last + 1):
            if level > len(self._found):
                self._found.append(self.at(level))
            chance = self._found[level - 1]
            if chance.real < 0:
                shown = describe(chance.real.str(6, radius=False))
                raise InputError(f"joining({level}) is {shown}; give a probability from 0 to 1")
            if level >= start and chance.contains(0):
                return self._found[:level], True
        return self._found[:last], False

    def last_rising(self, load: acb) -> int:
        """The highest far level at which the queue is as likely to grow as to shrink, or 0."""
        if not self._far:
            levels = FAR_LEVELS if self.known is None else range(1, self.known + 1)
            self._far = {level: self.at(level) for level in reversed(levels)}
        return next((q for q, chance in self._far.items() if (load * chance).real >= 1), 0)


def balls(rule: sp.Lambda, values: Sequence[Any]) -> Balls:
    """The chances of a rule at the working precision. Those that hold no symbol are kept."""
    return Balls(rule, values) if values else _constant_balls(rule, ctx.prec)


@lru_cache(maxsize=16)
def _constant_balls(rule: sp.Lambda, bits: int) -> Balls:
    return Balls(rule, ())
