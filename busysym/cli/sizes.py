"""Bounds on what a typed expression would cost, checked before SymPy works it out."""

from __future__ import annotations

import math

import sympy as sp

from busysym.limits import check_limit

_VAST = 100.0  # a size past every limit, whose power of ten is still a float


def check_power(base: sp.Expr, exponent: sp.Expr, source: str) -> None:
    """Refuse a power such as 9^9^9 or (9^999)^999, which the user typed as `source`."""
    times = _magnitude(exponent)
    kind = "the exponent" if exponent.is_Integer else "the size of the exponent's terms"
    check_limit("exponent", round(times), f"{kind} in {source}")
    _check_digits(_size(base, 1) * times, source)


def check_growth(argument: sp.Expr, source: str) -> None:
    """Refuse a large constant as the argument of an exponential or a factorial."""
    constant, rest = argument.as_coeff_Add()
    if argument.has(sp.log) or (rest != 0 and argument.is_number):
        # SymPy turns exp(k*log(x)) into x**k.
        check_limit(
            "exponent", round(_magnitude(argument)), f"the size of the argument in {source}"
        )
    elif constant.is_finite:
        check_limit("exponent", int(abs(constant)), f"the argument in {source}")


def check_size(expr: sp.Expr, source: str) -> None:
    """Refuse a value of very many digits, or of very high degree."""
    _check_digits(_size(expr, 1), source)
    if expr.is_number:
        # The time that SymPy takes to find a constant's sign doubles with each level.
        check_limit("nesting", 2 * _depth(expr), f"twice the depth of the constant {source}")


def _depth(expr: sp.Basic) -> int:
    return 1 + max(map(_depth, expr.args)) if expr.args else 0


def _check_digits(size: float, source: str) -> None:
    check_limit("digits", math.ceil(size), f"the size of {source}, in digits or degree,")


def _magnitude(expr: sp.Expr) -> float:
    """A bound on the numerator and denominator of `expr`, with each symbol taken as 1."""
    return 10 ** min(_size(expr, 0), _VAST)


def _size(expr: sp.Basic, symbol: float) -> float:
    """About how many digits `expr` would take, if each symbol took `symbol` digits."""
    if expr.is_Rational:
        return math.log10(max(abs(expr.p), expr.q))
    if not expr.args:
        return symbol if expr.is_Symbol else 0.5
    if expr.is_Pow:
        return min(_size(expr.base, symbol) * _magnitude(expr.exp), 10**_VAST)
    if isinstance(expr, sp.exp | sp.gamma | sp.factorial):
        # With a symbol left inside, these stay as they are and count as a symbol.
        argument = expr.args[0]
        if symbol and argument.free_symbols:
            return symbol
        if argument.is_Rational:
            return float(abs(argument)) * (0.5 if isinstance(expr, sp.exp) else 3)
        return 3 * _magnitude(argument)
    sizes = [_size(arg, symbol) for arg in expr.args]
    if isinstance(expr, sp.log):
        return math.log10(1 + 2.4 * sizes[0])
    return sum(sizes) if expr.is_Mul else max(sizes) + math.log10(len(sizes))
