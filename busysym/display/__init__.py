"""Derivations and tables, and how results look in a terminal, a notebook and a paper."""

from busysym.display.derivation import Derivation, Step
from busysym.display.export import latex
from busysym.display.label import Label
from busysym.display.plain import text
from busysym.display.prose import escape
from busysym.display.table import Table

__all__ = ["Derivation", "Label", "Step", "Table", "escape", "latex", "text"]
