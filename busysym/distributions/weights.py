"""Checks on probabilities that must sum to 1."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.errors import InputError
from busysym.limits import check_limit

# Floats such as 1/3 cannot sum to exactly 1.
ROUNDING = sp.Rational(1, 10**12)
_VALUES_NAMED = 4


def listed(name: str, values: Any) -> list[Any]:
    """The entries of a list that is within the limit on `values`."""
    if hasattr(values, "__len__") and getattr(values, "ndim", None) != 0:
        check_limit("values", len(values), f"the length of {name}")
    return inputs.sequence(name, values)


def probabilities(name: str, values: Any, size: int, partner: str) -> tuple[sp.Expr, ...]:
    """Probabilities, one for each of the `size` entries of the argument `partner`."""
    entries = listed(name, values)
    if len(entries) != size:
        raise InputError(
            f"{name} has {len(entries)} entries and {partner} has {size}; give as many of each"
        )
    return tuple(inputs.probability(f"{name}[{i}]", x) for i, x in enumerate(entries))


def normalised(name: str, weights: tuple[sp.Expr, ...], inexact: bool) -> tuple[sp.Expr, ...]:
    """Exact weights that sum to 1. If they came as floats, a rounding error is divided out."""
    total = tidy(sp.Add(*weights))
    if total == 1:
        return weights
    if inexact and total.is_Rational and abs(total - 1) <= ROUNDING:
        return tuple(weight / total for weight in weights)
    shown = inputs.describe(total.n() if inexact else total)
    raise InputError(
        f"the entries of {name} sum to {shown}, not 1; divide each by the sum, or write the last "
        "as 1 minus the others"
    )


def merged(pairs: Iterable[tuple[Any, sp.Expr]]) -> dict[Any, sp.Expr]:
    """The whole probability of each different value that has any."""
    atoms: dict[sp.Expr, sp.Expr] = {}
    for value, weight in pairs:
        atoms[value] = atoms[value] + weight if value in atoms else weight
    return {value: weight for value, weight in atoms.items() if weight != 0}


def extremes(values: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """The least and the greatest of `values`."""
    if all(x.is_Rational for x in values):  # SymPy's Min is slow on thousands
        return min(values), max(values)
    return sp.Min(*values), sp.Max(*values)


def in_words(atoms: Mapping[Any, sp.Expr]) -> Sentence:
    """Values or laws with their probabilities, if they are few."""
    if len(atoms) == 1:
        return Sentence.of(*atoms)
    if len(atoms) > _VALUES_NAMED:
        return Sentence("drawn from a table of {count} entries", count=str(len(atoms)))
    cases = [Sentence("{x} with probability {p}", x=x, p=p) for x, p in atoms.items()]
    return Sentence.of(*(x for case in cases[:-1] for x in (case, ", ")), "or ", cases[-1])
