"""Callers' values as checked SymPy objects. Each check names the argument and the remedy."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import sympy as sp
from mpmath.libmp import from_float
from sympy.core.sympify import SympifyError

from busysym.errors import InputError, InputTypeError

# A Python or NumPy number, a Fraction, a Decimal, an mpmath number or a SymPy expression.
Scalar: TypeAlias = Any

_DOUBLE_BITS = 53


def describe(value: object) -> str:
    """A value as an error message shows it: short, and safe for a huge integer."""
    try:
        if isinstance(value, sp.Basic):
            text = sp.sstr(value, full_prec=False)
        else:
            text = repr(value) if isinstance(value, str) else str(value)
    except ValueError:
        return "a number of thousands of digits"
    return text if len(text) <= 80 else text[:77] + "..."


def expression(name: str, value: Scalar) -> sp.Expr:
    """`value` as a finite SymPy expression. A float stays a `Float`; text is never parsed."""
    result = _convert(value)
    if result is None:
        remedy = "give a number or a SymPy expression"
        if isinstance(value, str):
            remedy += ", not text (symbols come from busysym.symbols or sympy.Symbol)"
        raise InputTypeError(f"{name} is {describe(value)}; {remedy}")
    if not _is_plain(result) and (result in (sp.oo, -sp.oo) or result.has(sp.nan, sp.zoo)):
        raise InputError(f"{name} is {describe(value)}; give a finite number")
    return result


def is_scalar(value: object) -> bool:
    """Whether `value` is a number or a SymPy expression."""
    return _convert(value) is not None


def _is_plain(value: sp.Expr) -> bool:
    """Whether `value` is a finite real number. Long samples then skip SymPy's slow assumptions."""
    return bool(value.is_Rational or value.is_Float)


def _convert(value: Scalar) -> sp.Expr | None:
    if isinstance(value, sp.Basic):
        return value if isinstance(value, sp.Expr) and not value.is_Matrix else None
    if isinstance(value, float):
        return sp.Float(float(value), precision=_DOUBLE_BITS)
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal):
        return sp.Rational(*value.as_integer_ratio()) if value.is_finite() else sp.nan
    if hasattr(value, "dtype") and getattr(value, "shape", None) == ():
        # A float32 means the short decimal that it prints as, not its binary value.
        return _convert(float(str(value)) if value.dtype.kind == "f" else value.item())
    if isinstance(value, numbers.Complex):
        try:
            return sp.sympify(value, strict=True)
        except SympifyError:
            return None
    return None


def exact(expr: sp.Basic) -> sp.Basic:
    """`expr` with each float replaced by the decimal that it prints as.

    >>> exact(sp.Float(0.1))
    1/10
    """
    if expr.is_Atom:
        return _decimal(expr) if expr.is_Float else expr
    floats = expr.atoms(sp.Float)
    return expr.xreplace({x: _decimal(x) for x in floats}) if floats else expr


def _decimal(number: sp.Float) -> sp.Rational:
    double = float(number)
    is_double = number._prec == _DOUBLE_BITS and from_float(double) == number._mpf_
    digits = Decimal(repr(double) if is_double else str(number))
    return sp.Rational.from_coprime_ints(*digits.as_integer_ratio())


def real(name: str, value: Scalar) -> sp.Expr:
    """An expression that is not known to be complex."""
    result = expression(name, value)
    if not _is_plain(result) and result.is_extended_real is False:
        raise InputError(f"{name} is {describe(value)}; give a real number")
    return result


def positive(name: str, value: Scalar) -> sp.Expr:
    """An expression that is not known to be zero or less."""
    result = real(name, value)
    if result.is_positive is False:
        raise InputError(f"{name} is {describe(value)}; give a number greater than 0")
    return result


def nonnegative(name: str, value: Scalar) -> sp.Expr:
    """An expression that is not known to be negative."""
    result = real(name, value)
    if not (_is_plain(result) and float(result) > 0) and result.is_negative:
        raise InputError(f"{name} is {describe(value)}; give a number of 0 or more")
    return result


def _is_free(value: sp.Expr) -> bool:
    """Whether it is a symbol that may lie between 0 and 1, which SymPy is slow to find out."""
    return value.is_Symbol and not value.is_integer


def probability(name: str, value: Scalar) -> sp.Expr:
    """An expression that is not known to lie outside [0, 1]."""
    result = real(name, value)
    if result.is_negative or (not _is_free(result) and (1 - result).is_negative):
        raise InputError(f"{name} is {describe(value)}; give a probability from 0 to 1")
    return result


def count(name: str, value: Scalar, minimum: int | None = 0) -> sp.Expr:
    """A whole number of at least `minimum`, or a symbolic expression that could be one."""
    result = exact(expression(name, value))
    too_small = minimum is not None and (result - minimum).is_negative
    if too_small or result.is_integer is False or (result.is_number and not result.is_Integer):
        least = "" if minimum is None else f" of {minimum} or more"
        raise InputError(f"{name} is {describe(value)}; give a whole number{least}")
    return result


def whole(name: str, value: Scalar, minimum: int = 0) -> int:
    """A Python integer of at least `minimum`."""
    result = count(name, value, minimum)
    if not result.is_Integer:
        raise InputError(f"{name} is {describe(value)}; give a whole number, not a symbol")
    return int(result)


def symbol(name: str, value: object) -> sp.Symbol:
    """A SymPy symbol."""
    if not isinstance(value, sp.Symbol):
        raise InputTypeError(f"{name} is {describe(value)}; give a SymPy symbol")
    return value


def sequence(name: str, values: Any) -> list[Any]:
    """The items of a list, tuple, array or other ordered collection, of which there are some."""
    if isinstance(values, str | bytes | Mapping | set | frozenset):
        items = None
    else:
        try:
            items = list(values)
        except TypeError:
            items = None
    if items is None:
        raise InputTypeError(f"{name} is {describe(values)}; give a list")
    if not items:
        raise InputError(f"{name} is empty; give at least one entry")
    return items


def square_matrix(name: str, rows: Any, size: int) -> tuple[tuple[sp.Expr, ...], ...]:
    """The real entries of a `size` by `size` matrix, given as a matrix or a list of rows."""
    listed = sequence(name, rows.tolist() if isinstance(rows, sp.MatrixBase) else rows)
    if len(listed) != size:
        raise InputError(f"{name} has {len(listed)} rows; give {size} rows of {size} entries")
    matrix = []
    for i, row in enumerate(listed):
        entries = sequence(f"{name}[{i}]", row)
        if len(entries) != size:
            raise InputError(f"{name}[{i}] has {len(entries)} entries; give {size}")
        matrix.append(tuple(real(f"{name}[{i}][{j}]", x) for j, x in enumerate(entries)))
    return tuple(matrix)


def distinct_names(symbols: Iterable[sp.Basic]) -> None:
    """Refuse two different symbols with one name: they print alike and never cancel."""
    seen: dict[str, sp.Basic] = {}
    for item in symbols:
        named = isinstance(item, sp.Symbol) and not isinstance(item, sp.Dummy)
        if named and seen.setdefault(item.name, item) != item:
            raise InputError(
                f"two different symbols are named {item.name} (their assumptions differ); "
                "use one of them throughout, or rename the other"
            )


def bound_symbol(name: str, *context: sp.Basic, **assumptions: bool) -> sp.Dummy:
    """A variable to sum or integrate over, named unlike any symbol in `context`.

    The same call gives the same variable, so the same question gives an equal answer.
    """
    taken = {x.name for expr in context for x in expr.atoms(sp.Symbol)}
    names = (f"{name}{i or ''}" for i in range(len(taken) + 1))
    return sp.Dummy(next(x for x in names if x not in taken), dummy_index=0, **assumptions)
