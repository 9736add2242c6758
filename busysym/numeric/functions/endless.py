"""Infinity as the end of a sum, an integral or a search inside one of our functions.

SymPy takes no limit of an expression that holds `oo` anywhere, even where it is only such an end.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.numbers import Infinity

_RANGES = (sp.Sum, sp.Integral)


class Endless(Infinity):
    """Computes, prints and is stored as `oo`, but does not equal it."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return other is self

    def __ne__(self, other: object) -> bool:
        return other is not self

    def __hash__(self) -> int:
        return super().__hash__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Infinity, ()


ENDLESS = Endless()


@lru_cache(maxsize=1024)
def veiled(x: sp.Basic) -> sp.Basic:
    """An end, or a nest of sums and integrals, with `ENDLESS` for each upper end that is `oo`.

    >>> n = sp.Symbol("n")
    >>> total = veiled(sp.Sum(2**-n, (n, 0, sp.oo)))
    >>> total, total.has(sp.oo), is_endless(total)
    (Sum(2**(-n), (n, 0, oo)), False, True)
    """
    if x is sp.oo:
        return ENDLESS
    return x.replace(_reaches_infinity, _with_end_veiled) if x.has(sp.oo) else x


def _reaches_infinity(x: sp.Basic) -> bool:
    return isinstance(x, _RANGES) and any(limit[-1] is sp.oo for limit in x.limits)


def _with_end_veiled(x: sp.Expr) -> sp.Expr:
    return x.func(x.function, *((*limit[:-1], veiled(limit[-1])) for limit in x.limits))


def unveiled(x: sp.Basic) -> sp.Basic:
    """The inverse of `veiled`. Our functions inside `x` veil their own ends again."""
    return x.xreplace({ENDLESS: sp.oo})


def is_endless(x: sp.Basic) -> bool:
    """Whether `x` holds infinity in either form."""
    return bool(x.has(Infinity))
