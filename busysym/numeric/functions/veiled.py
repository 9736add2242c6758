"""The sums, integrals and infinite ends inside our functions, in a form that SymPy leaves alone.

SymPy takes no limit of an expression that holds `oo` anywhere, even where it is only an end. Its
`simplify`, which `series` calls too, reaches inside any function and starts to integrate, and its
`expand` splits a sum or an integral into parts that may diverge. The veiled forms compute, print
and are stored as the plain ones.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.numbers import Infinity


class Endless(Infinity):
    """Infinity that does not equal `oo`."""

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


class _Veiled(sp.Expr):
    __slots__ = ()

    @property
    def equivalent(self) -> sp.Expr:
        return unveiled(self)

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self

    _eval_expand_basic = _eval_simplify

    def doit(self, **hints: Any) -> sp.Expr:
        return self.equivalent.doit(**hints)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.equivalent._evalf(prec)

    def _sympyrepr(self, printer: Any) -> str:
        return printer._print(self.equivalent)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.equivalent.func, self.equivalent.args


class VeiledSum(_Veiled, sp.Sum):
    __slots__ = ()


class VeiledIntegral(_Veiled, sp.Integral):
    __slots__ = ()


_VEILED = {sp.Sum: VeiledSum, sp.Integral: VeiledIntegral}
_PLAIN = {kind: plain for plain, kind in _VEILED.items()}


@lru_cache(maxsize=1024)
def veiled(x: sp.Basic) -> sp.Basic:
    """A nest of sums and integrals in the veiled form.

    >>> n = sp.Symbol("n")
    >>> total = veiled(sp.Sum(2**-n, (n, 0, sp.oo)))
    >>> total, total.has(sp.oo), is_endless(total), total.doit()
    (Sum(2**(-n), (n, 0, oo)), False, True, 2)
    """
    return _recast(x, _VEILED, sp.oo, ENDLESS)


@lru_cache(maxsize=1024)
def unveiled(x: sp.Basic) -> sp.Basic:
    """The plain form of such a nest, or of an end. Our functions in `x` stay as they are."""
    return sp.oo if x is ENDLESS else _recast(x, _PLAIN, ENDLESS, sp.oo)


def _recast(x: sp.Basic, kinds: dict[Any, Any], old: sp.Expr, new: sp.Expr) -> sp.Basic:
    if not x.args or hasattr(x, "ball_inputs"):
        return x
    args = [_recast(arg, kinds, old, new) for arg in x.args]
    kind = kinds.get(x.func, x.func)
    if isinstance(x, sp.Sum | sp.Integral):
        args[1:] = (sp.Tuple(*(new if end is old else end for end in ends)) for ends in args[1:])
    return x if kind is x.func and tuple(args) == x.args else kind(*args)


def is_endless(x: sp.Basic) -> bool:
    """Whether `x` holds infinity in either form."""
    return bool(x.has(Infinity))
