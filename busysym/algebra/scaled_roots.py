"""Square roots that vanish at load 1, in a form that is fit for a heavy-traffic limit.

From below, `sympy.limit` gives a root that vanishes the wrong sign if its symbol is positive. It
does read an absolute value rightly, so the vanishing factor is written as one as soon as it shows.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core import evalf
from sympy.core.cache import clear_cache

from busysym.algebra.mended import Mended
from busysym.algebra.ring import tidy

# A longer radicand is not searched for a factor.
_MOST_OPERATIONS = 200


class Add(Mended, sp.Add):
    """The sum under a textbook's square root. It shows a factor that `subs` makes vanish."""

    plain = sp.Add

    def _eval_power(self, exponent: sp.Expr) -> sp.Expr | None:
        if exponent.is_Rational and exponent.q == 2 and sp.count_ops(self) <= _MOST_OPERATIONS:
            if (square := _square(total := self.equivalent)) is not None:
                return square**exponent
            root = found = total**exponent
            for scale in _scales(sp.Tuple(*self.args), self.free_symbols):
                found = taken_out(found, scale)
            if found != root:
                return found
        return super()._eval_power(exponent)

    def could_extract_minus_sign(self) -> bool:
        return False  # `diff` would negate it twice, and so make it plain.

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any, cdir: Any) -> sp.Expr:
        first = super()._eval_as_leading_term(x, logx=logx, cdir=cdir)
        return first if (square := _square(first)) is None else square


# `N` finds by the class how to add without loss. This entry concerns no other object.
evalf._create_evalf_table()
evalf.evalf_table[Add] = evalf.evalf_add


def _square(x: sp.Expr) -> sp.Expr | None:
    """A sum in factors, if one of them is a square that may be 0."""
    if not (x.is_Add and x.free_symbols and x.is_rational_function() and not x.has(sp.Float)):
        return None
    return factors if sp.sqrt(factors := tidy(x)).has(sp.Abs) else None


def guarded(transform: sp.Expr, argument: sp.Expr, parameters: set[sp.Symbol]) -> sp.Expr:
    """`transform`, fit for a limit with a scale such as 1 - ρ, in `argument` now or later.

    >>> rho, s = sp.symbols("rho s", positive=True)
    >>> root = guarded(sp.sqrt((1 + rho + s) ** 2 - 4 * rho), s, {rho})
    >>> root, root.subs(s, 0)
    (sqrt(-4*rho + (rho + s + 1)**2), Abs(rho - 1))
    """
    for scale in _scales(argument, parameters):
        transform = taken_out(transform, scale)
    variables = argument.free_symbols - parameters
    sums = [
        x
        for x in (root.base for root in transform.atoms(sp.Pow) if _is_root(root))
        if x.is_Add and _is_between(x.free_symbols, variables, parameters) and not x.is_positive
    ]
    if not sums:
        return transform
    # It holds the parts of the plain formula, and would hand those back for the equal new ones.
    clear_cache()
    return transform.xreplace({x: Add(*x.args) for x in sums})


def _is_between(symbols: set[Any], variables: set[Any], parameters: set[Any]) -> bool:
    """Whether it has some of each, and no bound variable."""
    return bool(symbols & variables and symbols & parameters and symbols <= variables | parameters)


def _scales(argument: sp.Expr, parameters: set[sp.Symbol]) -> list[sp.Expr]:
    """The sums in `argument`, such as 1 - ρ, that hold only `parameters` and may be 0."""
    sums = (x for x in argument.atoms(sp.Add) if x.free_symbols and x.free_symbols <= parameters)
    return [x for x in sp.ordered(sums) if x.is_nonzero is None]


def taken_out(expr: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """`expr` with |scale| taken out of each square root that vanishes with it.

    >>> rho, s = sp.symbols("rho s", positive=True)
    >>> taken_out(sp.sqrt((1 + rho) ** 2 - 4 * rho + s * (1 - rho) ** 2), 1 - rho)
    sqrt(s + 1)*Abs(rho - 1)
    """
    found = {}
    for root in filter(_is_root, expr.atoms(sp.Pow)):
        if order := _order_of_zero(root.base, scale):
            size = sp.Abs(scale) ** order
            rest = root.base / size
            is_tidy = order == 2 and rest.is_rational_function()
            found[root] = size**root.exp * (tidy(rest) if is_tidy else rest) ** root.exp
    return expr.xreplace(found)


def about(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """`expr` with each root that is one of a square at x = `point` written to become |...| there.

    >>> rho, s = sp.symbols("rho s", positive=True)
    >>> about(sp.sqrt((1 + rho + s) ** 2 - 4 * rho), s, 0).subs(s, 0)
    Abs(rho - 1)
    """
    found = {}
    for root in filter(_is_root, expr.atoms(sp.Pow)):
        is_moving = root.base.has(x) and root.base.is_polynomial()
        if is_moving and (start := _square(root.base.subs(x, point))) is not None:
            found[root] = (start + tidy(root.base - start)) ** root.exp
    return expr.xreplace(found)


def _is_root(power: sp.Pow) -> bool:
    return bool(power.exp.is_Rational and power.exp.q == 2)


def _order_of_zero(expr: sp.Expr, scale: sp.Expr) -> int:
    """0, 1 or 2, for a scale a + b x^p. Whatever the order, taking it out keeps the value."""
    for x in sp.ordered(scale.free_symbols):
        constant, term = scale.as_independent(x, as_Add=True)
        factor, power = term.as_coeff_exponent(x)
        if power and not factor.has(x):
            zero = (-constant / factor) ** (1 / power)
            if sp.expand(expr.subs(x, zero)) != 0:
                return 0
            return 1 if sp.expand(expr.diff(x).subs(x, zero)) != 0 else 2
    return 0
