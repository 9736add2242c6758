"""Results as LaTeX."""

import sympy as sp


def latex(obj: object, standalone: bool = False) -> str:
    """`obj` as LaTeX."""
    return sp.latex(obj)
