"""Derivations and tables, and how results look in a terminal, a notebook and a paper."""

from busysym.display.derivation import (
    Derivation,
    Step,
    claim,
    concluded,
    define,
    equation,
    power_series,
)
from busysym.display.drawing import pretty
from busysym.display.export import latex
from busysym.display.label import Label, function
from busysym.display.markup import markdown
from busysym.display.meanings import Meanings
from busysym.display.plain import text
from busysym.display.prose import escape
from busysym.display.sentence import Gloss, Sentence, expectation, kendall, listed, probability
from busysym.display.table import Table
from busysym.display.verifiers import Equals, Holds, same

__all__ = [
    "Derivation",
    "Equals",
    "Gloss",
    "Holds",
    "Label",
    "Meanings",
    "Sentence",
    "Step",
    "Table",
    "claim",
    "concluded",
    "define",
    "equation",
    "escape",
    "expectation",
    "function",
    "kendall",
    "latex",
    "listed",
    "markdown",
    "power_series",
    "pretty",
    "probability",
    "same",
    "text",
]
