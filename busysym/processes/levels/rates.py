"""The values of a rule, which is a `Lambda` of the number present: exactly, and in balls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

import sympy as sp
from flint import acb, ctx, fmpq

from busysym.algebra import inputs
from busysym.errors import InputError, LimitError
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.functions.brackets import abridged
from busysym.processes.levels.segments import segments

# Levels at which to look at a rule beyond those that are summed over: two in each octave.
FAR_LEVELS = tuple(sorted({int(2 ** (i / 2)) for i in range(81)}))


class Listed(NumericFunction):
    """`Listed(values, q)` is entry q of `values`, counting from 1: a rule that has no formula."""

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
        f"this needs level {level} of a rule that was read only up to level {size}; give it as a "
        f"sympy.Lambda, or build the model inside `with busysym.raise_limits(capacity={level}):`"
    )


def level_symbol(*context: sp.Basic) -> sp.Symbol:
    """The variable of a rule, named unlike any free symbol in `context`."""
    free = (x for part in context for x in part.free_symbols)
    return sp.Symbol(inputs.bound_symbol("q", *free).name, integer=True, nonnegative=True)


def at(rule: sp.Lambda, q: sp.Expr) -> sp.Expr:
    """`rule(q)`, without the cost of building it anew if q is its own variable."""
    return rule.expr if rule.variables[0] == q else rule(q)


@lru_cache(maxsize=256)
def known_levels(rule: sp.Lambda) -> int | None:
    """The last level at which the rule is known, if at high levels it is only a list."""

    def ends(part: sp.Basic) -> Iterator[int]:
        if isinstance(part, Listed):
            yield len(part.args[0]) - int(part.args[1] - rule.variables[0])
        else:
            for inner in part.args[-1:] if part.is_Piecewise else part.args:
                yield from ends(inner)

    return min(ends(rule.expr), default=None)


def exact_values(rule: sp.Lambda) -> Iterator[sp.Expr]:
    """The values at the levels from 1 on."""
    (q,), last = rule.variables, known_levels(rule)
    found = segments((rule.expr,), q)
    for (first, (formula,)), after in zip(found, [*found[1:], None], strict=True):
        lists = {x: (x.args[0], int(x.args[1] - q)) for x in formula.atoms(Listed)}
        varies = formula.has(q)
        for level in count(int(first)) if after is None else range(first, after.first):
            if last is not None and level > last:
                raise _unlisted(level, last)
            # Replacing a list whole saves a walk through all its entries.
            entries = {
                x: row[min(shift + level, len(row)) - 1] for x, (row, shift) in lists.items()
            }
            yield formula.xreplace({**entries, q: sp.Integer(level)}) if varies else formula


def listed(rule: sp.Lambda, last: int) -> list[sp.Expr]:
    """The values from level 1 to `last`."""
    return list(islice(exact_values(rule), last))


def reachable(rule: sp.Lambda, start: int, last: int) -> list[sp.Expr]:
    """The values from level 1 to `last`, or to the first 0 that is not below `start`."""
    found = []
    for value in islice(exact_values(rule), last):
        found.append(value)
        if value == 0 and len(found) >= start:
            break
    return found


class Balls:
    """The values of a rule as balls, with `values` for its symbols in their usual order."""

    def __init__(self, rule: sp.Lambda, values: Sequence[Any] = ()) -> None:
        function = ball_function([*rule.variables, *sp.ordered(rule.free_symbols)], rule.expr)
        self.at = lambda level: function(level, *values)
        self.known = known_levels(rule)
        self._is_constant = not rule.expr.has(*rule.variables)
        self._found: list[acb] = []
        self._far: dict[int, acb] = {}

    def _value(self, level: int) -> acb:
        if level > len(self._found):
            value = self._found[0] if self._is_constant and self._found else self.at(level)
            if value.real < 0:
                raise InputError(
                    f"a rate at level {level} is negative at these values; give values at which "
                    "every rule is 0 or more"
                )
            self._found.append(value)
        return self._found[level - 1]

    def listed(self, last: int) -> list[acb]:
        """The values from level 1 to `last`."""
        return [self._value(level) for level in range(1, last + 1)]

    def reachable(self, start: int, last: int) -> tuple[list[acb], bool]:
        """The same, cut after a 0 that is not below `start`, and whether there is such a 0."""
        for level in range(1, last + 1):
            if self._value(level).contains(0) and level >= start:
                return self._found[:level], True
        return self._found[:last], False

    @property
    def far(self) -> dict[int, acb]:
        """The values at a sample of levels, the highest first."""
        if not self._far:
            levels = FAR_LEVELS if self.known is None else range(1, self.known + 1)
            self._far = {level: self.at(level) for level in reversed(levels)}
        return self._far

    def last_rising(self, load: acb) -> int:
        """The highest far level at which `load` times the rule is 1 or more, or 0."""
        return next((q for q, value in self.far.items() if (load * value).real >= 1), 0)


def balls(rule: sp.Lambda, values: Sequence[Any] = ()) -> Balls:
    """The values of a rule at the working precision. Those that hold no symbol are kept."""
    return Balls(rule, values) if values else _constant_balls(rule, ctx.prec)


@lru_cache(maxsize=32)
def _constant_balls(rule: sp.Lambda, bits: int) -> Balls:
    return Balls(rule)
