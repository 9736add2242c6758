"""Exact polynomials and series: SymPy in, FLINT inside, tidy SymPy out."""

from busysym.algebra.form import Form
from busysym.algebra.ring import Element, Ring, tidy
from busysym.algebra.taylor import taylor

__all__ = ["Element", "Form", "Ring", "taylor", "tidy"]
