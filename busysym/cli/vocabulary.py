"""What the names in a typed expression mean."""

from __future__ import annotations

import difflib
import inspect
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy as sp

from busysym import distributions, symbols
from busysym.errors import InputError

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": lambda x: sp.exp(x),
    "log": lambda x: sp.log(x),
    "sqrt": lambda x: sp.sqrt(x),
    "factorial": lambda x: sp.factorial(x),
    "gamma": lambda x: sp.gamma(x),
    # Comparing symbolic arguments is slow, and substitution will do it anyway.
    "min": lambda a, b: sp.Min(a, b, evaluate=a.is_Number and b.is_Number),
    "max": lambda a, b: sp.Max(a, b, evaluate=a.is_Number and b.is_Number),
}
DISTRIBUTIONS = {
    name: family
    for name, family in vars(distributions).items()
    if name in distributions.__all__ and not name.endswith("Law") and isinstance(family, type)
}
_CONSTANTS = {"pi": sp.pi, "oo": sp.oo, "inf": sp.oo, "infinity": sp.oo, "nan": sp.nan}


def spelled(name: str) -> str:
    """`name` with a Greek letter or `lambda` at its start spelled as in SymPy."""
    first = unicodedata.name(unicodedata.normalize("NFKC", name[0])[0], "")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", first)
    if greek and not name[1:2].isalpha():
        name = (greek[2].lower() if greek[1] == "SMALL" else greek[2].title()) + name[1:]
    return re.sub(r"^lambda(?![a-zA-Z])", "lamda", name)


def value_of(name: str) -> sp.Expr:
    """A constant, one of the default symbols, or a new positive symbol."""
    if name in DISTRIBUTIONS:
        raise InputError(f"{name} needs its brackets, as in {usage(name)}")
    if name == "pi" or (name.lower() in _CONSTANTS and name.lower() != "pi"):
        return _CONSTANTS[name.lower()]
    return getattr(symbols, name) if name in symbols.__all__ else sp.Symbol(name, positive=True)


def whole_symbol(name: str) -> sp.Expr:
    """The symbol of that name where only a whole number can stand, as for servers."""
    usual = value_of(name)
    return usual if usual.is_integer else sp.Symbol(name, integer=True, positive=True)


def callable_of(name: str) -> Callable[..., Any]:
    """A function or a family of distributions."""
    if name in DISTRIBUTIONS:
        return DISTRIBUTIONS[name]
    if name in FUNCTIONS:
        return FUNCTIONS[name]
    known = {other.lower(): other for other in (*FUNCTIONS, *DISTRIBUTIONS)}
    close = difflib.get_close_matches(name.lower(), known, n=1)
    if name.lower() == "exp":
        remedy = "did you mean Exponential, or exp?"
    elif close:
        remedy = f"did you mean {known[close[0]]}?"
    else:
        remedy = f"for a product write {name}*(...)"
    raise InputError(f"there is no function or distribution named {name}; {remedy}")


def usage(name: str) -> str:
    """How to call a function or a distribution."""
    found = inspect.signature(callable_of(name)).parameters.values()
    parameters = [f"{x.name}=..." if x.kind == x.KEYWORD_ONLY else x.name for x in found]
    hint = f" (the distribution is {usage('Gamma')})" if name == "gamma" else ""
    return f"{name}({', '.join(parameters)}){hint}"
