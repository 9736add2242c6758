"""The `Lambda`s that our functions take: how they compare, and how their variables stay bound."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.errors import BusysymError

# A longer formula is compared as it is spelled, since putting it over one denominator is slow.
_MOST_NODES, _HIGHEST_POWER = 150, 12


class IdentityLambda(sp.Lambda):
    """`Lambda(x, x)`. SymPy makes that an object with no arguments, on which `simplify` fails."""

    def __new__(cls, variables: Any, body: sp.Expr) -> sp.Lambda:
        function = sp.Lambda(variables, body)
        if function is not sp.S.IdentityFunction:
            return function
        return sp.Expr.__new__(cls, sp.Tuple(body), body)


_Y = sp.Dummy("y", dummy_index=0)
_NUMBERED = re.compile(r"_\d+")


def restored(arg: Any) -> Any:
    """`arg`, or what it was before SymPy made it the identity, folded it or renamed it."""
    if arg is sp.S.IdentityFunction:
        return IdentityLambda(_Y, _Y)
    if isinstance(arg, sp.Piecewise) and all(isinstance(f, sp.Lambda) for f, _ in arg.args):
        signatures = [f.signature for f, _ in arg.args if f is not sp.S.IdentityFunction]
        cases = ((f(*signatures[0]), condition) for f, condition in arg.args)
        return sp.Lambda(signatures[0], sp.Piecewise(*cases))
    # `as_dummy` calls the variable of every scope _0, so that an outer one would be captured.
    if taken := [x for x in getattr(arg, "bound_symbols", ()) if _NUMBERED.fullmatch(x.name)]:
        depth = sum(hasattr(part, "bound_symbols") for part in sp.preorder_traversal(arg))
        return arg.xreplace({x: sp.Symbol(f"{x}_{depth}") for x in taken})
    return arg


class Cases(sp.Function):
    """`Cases((value, condition), ...)` is a `Piecewise` under a bound variable, and prints as one.

    `simplify` and `piecewise_fold` pull a true `Piecewise` out of its `Lambda` or `Sum`, which
    sets the variable free. They leave this alone.
    """

    is_commutative = True

    def _eval_rewrite_as_Piecewise(self, *args: Any, **hints: Any) -> sp.Expr:
        return sp.Piecewise(*map(tuple, args), evaluate=False)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self._eval_rewrite_as_Piecewise(*self.args))

    _pretty = _sympystr

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._sympystr(printer) + f"^{{{exp}}}" * (exp is not None)


@lru_cache(maxsize=256)
def sealed(rule: sp.Basic) -> sp.Basic:
    """A `Lambda` or `Sum` with `Cases` for each `Piecewise`. Anything else comes back as it is."""
    if not (isinstance(rule, sp.Lambda | sp.Sum) and rule.has(sp.Piecewise)):
        return rule
    return rule.replace(sp.Piecewise, lambda *args: Cases(*(sp.Tuple(*x) for x in args)))


@lru_cache(maxsize=256)
def unsealed(rule: sp.Basic) -> sp.Basic:
    """The inverse of `sealed`."""
    if not (isinstance(rule, sp.Lambda | sp.Sum) and rule.has(Cases)):
        return rule
    return rule.replace(Cases, lambda *args: sp.Piecewise(*map(tuple, args), evaluate=False))


def binds_cases(arg: sp.Basic) -> bool:
    """Whether `arg` has a `Piecewise` whose conditions hold a bound variable."""
    return any(
        not case.cond.free_symbols.isdisjoint(scope.variables)
        for scope in arg.atoms(sp.Lambda, sp.Sum, sp.Product, sp.Integral)
        for cases in scope.atoms(sp.Piecewise)
        for case in cases.args
    )


@lru_cache(maxsize=256)
def nameless(function: sp.Lambda) -> sp.Basic:
    """The body of `function`, to compare: the name of its variable is no part of its value."""
    depth = sum(isinstance(part, sp.Lambda) for part in sp.preorder_traversal(function))
    return function.expr.xreplace({function.variables[0]: sp.Symbol(f"bound variable {depth}")})


@lru_cache(maxsize=256)
def canonical(function: sp.Lambda) -> sp.Basic:
    """The same in one spelling. SymPy rewrites it in the midst of a series or a limit, and would
    then take the difference of two equal roots for a leading term."""
    body = nameless(function)
    parts = list(sp.preorder_traversal(body))
    if len(parts) > _MOST_NODES or not all(map(_is_tidied_quickly, parts)):
        return body
    try:
        return tidy(body)
    except (BusysymError, ZeroDivisionError):
        return body


def _is_tidied_quickly(part: sp.Basic) -> bool:
    if part.is_Pow and part.exp.is_Rational:
        return bool(abs(part.exp) <= _HIGHEST_POWER)
    return part.is_Rational or not part.is_Number


def substituted(arg: sp.Basic, old: sp.Basic, new: sp.Basic) -> sp.Basic:
    """`arg` with `new` for `old`, where no bound variable is replaced or captures a symbol."""
    if isinstance(arg, sp.Lambda) and not old.free_symbols.isdisjoint(arg.variables):
        return arg
    if clashes := new.free_symbols.intersection(getattr(arg, "bound_symbols", ())):
        arg = arg.xreplace({x: sp.Dummy(x.name, **x.assumptions0) for x in clashes})
    return arg._subs(old, new)
