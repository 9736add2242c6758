"""Results as JSON. The manual promises this shape: fields may be added, not changed."""

from __future__ import annotations

import json
import keyword
import math
import sys
from collections.abc import Sequence
from typing import Any

import sympy as sp

from busysym import __version__
from busysym.display import Derivation, Table
from busysym.display.arrange import nodes, symbol_names
from busysym.display.derivation import Failure
from busysym.display.formula import formula_latex
from busysym.display.syntax import TextPrinter, formula_text
from busysym.errors import BusysymError
from busysym.numeric import evaluate

VERSION = 1

_FACTS = ("positive", "integer", "real")


def document(command: str, **fields: Any) -> str:
    """Strict ASCII JSON: the fields that every command writes, then its own."""
    head = {"version": VERSION, "busysym": __version__, "command": command}
    return json.dumps(head | fields, indent=2, allow_nan=False)


def as_json(
    command: str,
    page: Table | Derivation,
    keys: Sequence[str],
    failures: Sequence[Failure] | None,
    unrounded: Table | Derivation,
) -> str:
    """A table, whose keys have the parts named in `keys`, or a derivation.

    The doubles come from `unrounded`, the page as it was before --digits.
    """
    if isinstance(page, Table):
        assert isinstance(unrounded, Table)
        values = list(page.values())
        fields: dict[str, Any] = {
            "results": [
                {
                    "key": dict(zip(keys, map(_key, key), strict=True)),
                    "label": spellings(page.labels[key]),
                    "value": spellings(result) | {"number": _double(unrounded[key])},
                }
                for key, result in page.items()
            ]
        }
    else:
        values = [page.result]
        fields = {
            "steps": [{"reason": s.reason, "equation": spellings(s.equation)} for s in page.steps],
            "result": value(page.result),
            "check": {
                "passed": None if failures is None else not failures,
                "method": page.checked_by,
                "failures": [failure._asdict() for failure in failures or ()],
            },
        }
    conditions = [c for c in page.conditions if c is not sp.true]
    formulas = [c for c in conditions if not isinstance(c, str)]
    return document(
        command,
        title=page.title,
        symbols=_symbols(values + formulas),
        conditions=[spellings(c) for c in formulas],
        notes=[c for c in conditions if isinstance(c, str)],
        **fields,
    )


def spellings(formula: Any) -> dict[str, str]:
    """A formula as text and as LaTeX for math mode."""
    # Bare, a symbol named gamma would hide the function gamma from whoever parses the text.
    taken = {type(node).__name__ for node in nodes(formula) if node.args}.union(keyword.kwlist)
    return {
        "text": TextPrinter(symbol_names(formula), taken).doprint(formula),
        "latex": formula_latex(formula),
    }


def value(formula: Any) -> dict[str, Any]:
    """`spellings`, and the nearest double if the formula is a constant that has one."""
    return spellings(formula) | {"number": _double(formula)}


def _double(formula: Any) -> float | None:
    if not isinstance(formula, sp.Expr) or formula.is_Matrix or formula.free_symbols:
        return None
    try:
        number = formula if formula.is_Number else evaluate(formula, 17)
    except BusysymError:
        return None
    if not number.is_Number or not number.is_finite:
        return None
    double = float(number)
    return double if number.is_zero or sys.float_info.min <= abs(double) < math.inf else None


def _key(part: Any) -> Any:
    if isinstance(part, int | sp.Integer):
        return int(part)
    double = _double(part)
    return formula_text(part) if double is None else double


def _symbols(formulas: Sequence[Any]) -> list[dict[str, Any]]:
    free = set().union(*(getattr(x, "free_symbols", ()) for x in formulas))
    return [
        {"name": x.name} | {fact: bool(getattr(x, f"is_{fact}")) for fact in _FACTS}
        for x in sorted(free, key=str)
    ]
