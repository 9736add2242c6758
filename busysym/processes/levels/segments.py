"""Rules with cases, cut into runs of levels on each of which they have one formula."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import sympy as sp


class Segment(NamedTuple):
    """The levels from `first` up to the first of the next segment, and the formulas there."""

    first: sp.Expr
    formulas: tuple[sp.Expr, ...]


class _Switch(NamedTuple):
    """A comparison, `Min` or `Max` that has the value `below` until it meets its `changes`."""

    node: sp.Basic
    below: sp.Basic
    changes: list[tuple[sp.Expr, sp.Basic]]


@lru_cache(maxsize=256)
def segments(
    formulas: tuple[sp.Expr, ...], q: sp.Symbol, symbolic: tuple[sp.Expr, ...] = ()
) -> list[Segment]:
    """The segments from level 1 up. Cases that change at other than a number are left in.

    Those that change at a level in `symbolic` are cut too. These levels are taken to be in
    rising order, and not below the numeric ones.

    >>> q = sp.Symbol("q")
    >>> [tuple(x) for x in segments((sp.Min(q, 3),), q)]
    [(1, (q,)), (3, (3,))]
    """
    switches = [
        x
        for x in _switches(formulas, q)
        if all(level.is_Integer or level in symbolic for level, _ in x.changes)
    ]
    numbers = {level for x in switches for level, _ in x.changes if level.is_Integer and level > 1}
    found: list[Segment] = []
    firsts = [sp.S.One, *sorted(numbers), *symbolic]
    for i, first in enumerate(firsts):
        values = {x.node: x.below for x in switches}
        for x in switches:
            for level, value in x.changes:
                if level in firsts[: i + 1] or (level.is_Integer and level < 1):
                    values[x.node] = value
        here = tuple(_chosen(formula, values) for formula in formulas)
        if not found or found[-1].formulas != here:
            found.append(Segment(first, here))
    return found


def symbolic_changes(formulas: tuple[sp.Expr, ...], q: sp.Symbol) -> set[sp.Expr]:
    """The levels, other than numbers, at which a case changes."""
    return {level for x in _switches(formulas, q) for level, _ in x.changes if not level.is_Integer}


def _chosen(formula: sp.Expr, values: dict[sp.Basic, sp.Basic]) -> sp.Expr:
    """The formula with these values put in. Picking a case is far quicker than `Piecewise`."""
    if formula in values:
        return _chosen(values[formula], values)
    if formula.is_Piecewise:
        for value, condition in formula.args:
            if (holds := values.get(condition, condition)) is sp.true:
                return _chosen(value, values)
            if holds is not sp.false:
                break
    if formula.is_Add or formula.is_Mul or formula.is_Pow:
        return formula.func(*(_chosen(x, values) for x in formula.args))
    return formula.xreplace(values)


def _switches(formulas: tuple[sp.Expr, ...], q: sp.Symbol) -> list[_Switch]:
    """The parts that compare a linear function of q with a bound."""
    found = []
    for node in set().union(*(x.atoms(sp.Rel, sp.Min, sp.Max) for x in formulas)):
        if len(node.args) != 2:
            continue
        left, right = node.args
        rest, moving = (left - right).as_independent(q, as_Add=True)
        slope, variable = moving.as_coeff_Mul(rational=True)
        if variable != q:
            continue
        if node.is_Relational:
            below, on, above = (node.func(slope * side, 0) for side in (-1, 0, 1))
        else:
            above, below = (left, right) if (slope > 0) == (node.func is sp.Max) else (right, left)
            on = above
        root = -rest / slope
        changes = [(sp.ceiling(root), on)] * (on != below)
        found.append(_Switch(node, below, changes + [(sp.floor(root) + 1, above)] * (on != above)))
    return found
