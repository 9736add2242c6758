"""Results as plain text."""

import sympy as sp


def text(obj: object) -> str:
    """`obj` as plain text."""
    return sp.sstr(obj, full_prec=False) if isinstance(obj, sp.Basic) else str(obj)
