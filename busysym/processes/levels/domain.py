"""The check that a caller's rule has allowed values at the levels that the queue can reach."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.errors import InputError
from busysym.limits import check_limit, limit
from busysym.numeric import working_precision
from busysym.numeric.agreement import sample_point
from busysym.processes.levels.profile import far_formula, limit_of
from busysym.processes.levels.rates import FAR_LEVELS, Balls, Listed, exact_values, known_levels
from busysym.processes.levels.segments import segments, symbolic_changes

# The most levels with a doubtful value that are checked exactly.
_DOUBTS = 64


class Domain(NamedTuple):
    """The argument `name`, whose values `check` accepts. They lie from 0 to `ceiling`."""

    name: str
    check: Callable[[str, Any], sp.Expr]
    ceiling: float
    wanted: str
    example: str

    def checked(self, level: int, value: sp.Expr) -> sp.Expr:
        """The value at a level. A long list of fractions skips SymPy's slow assumptions."""
        if value.is_Rational and value.p > 0 and (self.ceiling > 1 or value.p <= value.q):
            return value
        return self.check(f"{self.name}({level})", value)


JOINING = Domain("joining", inputs.probability, 1, "a probability from 0 to 1", "1/(q + 1)")
BIRTHS = Domain("births", inputs.nonnegative, float("inf"), "a rate of 0 or more", "2*q")
DEATHS = Domain("deaths", inputs.positive, float("inf"), "a rate greater than 0", "3*q")


def checked_start(initial: Any, room: sp.Expr | None = None) -> tuple[sp.Expr, int]:
    """The number at the start, and the least that it can be. `room` is a checked capacity."""
    present = inputs.count("initial", initial, 1)
    start = int(present) if present.is_Integer else 1
    check_limit("capacity", start, "initial")
    if room is not None and room.is_Integer:
        check_limit("capacity", int(room), "capacity")
    if room is not None and (room - present).is_negative:
        raise InputError(f"initial is {present}; give no more than the capacity, {room}")
    return present, start


@lru_cache(maxsize=64)
def checked_room(
    rule: sp.Lambda, domain: Domain, start: int, most: int, room: int | None = None
) -> int | None:
    """The first level from `start` on at which the rule is 0, or None. It checks the rule.

    The levels up to `most` are checked one by one, and higher ones by a sample. If another
    rule has set a `room`, no level above it is.
    """
    if room is not None:
        return _first_zero(rule, domain, start, room)
    (q,), (far, levels), known = rule.variables, far_formula(rule), known_levels(rule)
    if known is not None and known < start:
        raise InputError(
            f"initial is {start}, but {domain.name} is listed only up to level {known}"
        )
    is_constant = not far.has(q) and max(levels) <= most
    last = max(start, int(max(levels))) if is_constant else known or max(most, start)
    if (room := _first_zero(rule, domain, start, last)) is not None or is_constant:
        return room
    if not (rule.free_symbols or rule.has(AppliedUndef) or known):
        _check_far_levels(rule, domain, last, [int(x) for x in levels if x.is_finite])
        value, _ = limit_of(far, q) or (sp.S.Zero, None)
        if value < 0 or value > domain.ceiling:
            raise InputError(f"{domain.name} tends to {value}; give {domain.wanted}")
    return None


def room_of(rule: sp.Lambda, domain: Domain, initial: sp.Expr) -> tuple[sp.Expr | int | None, bool]:
    """The `room` and `is_nested` of a chain whose births follow this rule."""
    start = int(initial) if initial.is_Integer else 1
    if (room := checked_room(rule, domain, start, max(limit("capacity"), start))) is None:
        return symbolic_room(rule)
    return room, not initial.is_Integer and any(
        x == room for x, _ in _linear_roots(rule.expr, *rule.variables)
    )


def symbolic_room(rule: sp.Lambda) -> tuple[sp.Expr | None, bool]:
    """The level with a symbol at which a rule plainly becomes 0, as in q < K or in N - q.

    The second result is whether the rule is negative above it, so that no start can be there.
    """
    (q,), body = rule.variables, rule.expr
    if len(changes := tuple(symbolic_changes((body,), q))) == 1:
        found = segments((body,), q, changes)
        if len(found) == 2 and found[1] == (changes[0], (0,)):
            return changes[0], False
    for root, slope in _linear_roots(body, q):
        if root.free_symbols and root.is_integer and root.is_positive and slope < 0:
            return root, True
    return None, False


def _linear_roots(formula: sp.Expr, q: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """The root of each linear factor, with the sign of its slope in the product."""
    constant, rest = sp.factor_terms(formula).as_coeff_Mul()
    lines = (x for x in sp.Mul.make_args(rest) if x.has(q) and x.is_polynomial(q))
    slopes = {x: x.diff(q) for x in lines}
    return [
        (tidy(-x.subs(q, 0) / slope), sp.sign(constant * slope))
        for x, slope in slopes.items()
        if not slope.has(q) and slope.is_nonzero and sp.sign(slope).is_number
    ]


def _first_zero(rule: sp.Lambda, domain: Domain, start: int, last: int) -> int | None:
    """The first level from `start` to `last` at which the rule is 0. It checks those before it."""
    values: Iterable[tuple[int, sp.Expr]] = islice(enumerate(exact_values(rule), 1), last)
    if not rule.has(Listed):
        values = (
            (level, rule(sp.Integer(level)))
            for level in _doubtful_levels(rule, domain, start, last)
        )
    for level, value in values:
        if domain.checked(level, value) == 0 and level >= start:
            return level
    return None


def _doubtful_levels(rule: sp.Lambda, domain: Domain, start: int, last: int) -> list[int]:
    """The first levels, and those where a quick value is not plainly allowed and positive."""
    first = list(range(1, min(last, 4) + 1))
    if rule.has(AppliedUndef):
        return first
    point = sample_point(rule.free_symbols)
    with working_precision(64):
        at = Balls(rule.xreplace(point)).at
        levels = range(len(first) + 1, last + 1)
        doubtful = (q for q in levels if not (x := at(q).real) > 0 or x > domain.ceiling)
        found = first + list(islice(doubtful, start + _DOUBTS))
    # A sample point may make a rule with symbols doubtful everywhere, and hide its zeros.
    return sorted({*found, *_whole_roots(rule, last)}) if point else found


def _whole_roots(rule: sp.Lambda, last: int) -> list[int]:
    """The levels up to `last` at which a case changes, or a linear factor is 0."""
    (q,), (far, levels) = rule.variables, far_formula(rule)
    roots = [root for root, _ in _linear_roots(far, q)]
    return [int(x) for x in (*levels, *roots) if x.is_Integer and 1 <= x <= last]


def _check_far_levels(rule: sp.Lambda, domain: Domain, last: int, changes: list[int]) -> None:
    """Refuse a rule that leaves its domain beyond `last`, at a far level or next to a change."""
    with working_precision(64):
        at = Balls(rule).at

        def is_outside(level: int) -> bool:
            return bool((x := at(level).real) < 0 or x > domain.ceiling)

        levels = sorted({*FAR_LEVELS, *changes, *(level - 1 for level in changes)})
        if (bad := next((q for q in levels if q > last and is_outside(q)), None)) is None:
            return
        bad = last + bisect_left(range(last, bad), True, key=is_outside)
        if at(bad - 1).contains(0) and domain is not DEATHS:
            check_limit("capacity", bad - 1, f"the level at which {domain.name} is 0")
        shown = at(bad).real.str(12, radius=False)
    raise InputError(f"{domain.name}({bad}) is {shown}; give {domain.wanted}")
