"""Square roots that vanish at load 1, in a form that is fit for a heavy-traffic limit.

From below, `sympy.limit` gives a root that vanishes the wrong sign if its symbol is positive. It
does read an absolute value rightly, so the vanishing factor is written as one.
"""

from __future__ import annotations

import sympy as sp

from busysym.algebra.ring import tidy


def scales(argument: sp.Expr, parameters: set[sp.Symbol]) -> list[sp.Expr]:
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
        if root.base.has(x) and root.base.is_polynomial():
            start = tidy(root.base.subs(x, point))
            if sp.sqrt(start).has(sp.Abs):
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
