"""Text that holds formulas, so that each format can set them in its own way."""

from __future__ import annotations

import pickle
import re
from collections.abc import Iterable
from typing import Any

import sympy as sp

from busysym.display.arrange import symbol_names
from busysym.display.label import Label
from busysym.display.syntax import ReadingPrinter
from busysym.display.written import dumps

_SLOT = re.compile(r"\{(\w+)\}|\$(\w+)\$")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Reference(str):
    """The words that point to the step with this `equation`, once its `number` is known."""

    equation: Any
    number: int | None
    opens: bool  # whether it starts a sentence

    def __new__(cls, equation: Any, number: int | None = None, opens: bool = False) -> Reference:
        words = f"step {number}" if number else "an earlier step"
        self = super().__new__(cls, words.capitalize() if opens else words)
        self.equation, self.number, self.opens = equation, number, opens
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Reference, (self.equation, self.number, self.opens)


class Gloss(str):
    """No text, but the `words` for a `letter`, to be said if a display on the page uses it.

    The letter is the name of a symbol or of an undefined function.
    """

    letter: str
    words: str

    def __new__(cls, letter: str, words: str) -> Gloss:
        self = super().__new__(cls)
        self.letter, self.words = letter, words
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Gloss, (self.letter, self.words)


class Sentence(str):
    """A string that remembers its formulas. As a string it is what a terminal shows.

    In the template, `{name}` takes a formula, a step to refer to, a model, another sentence or
    plain text, and `$b_k$` is the symbol of that name. A user's text goes in by name, never as
    the template. `+` keeps the formulas; f-strings and the methods of `str` lose them.

    >>> from busysym.symbols import mu, rho
    >>> said = Sentence("Expand $f$ about {point}.", point=mu * (1 - rho))
    >>> print(said, said.parts[1::2])
    Expand f about mu*(1 - rho). (f, mu*(1 - rho))
    """

    parts: tuple[Any, ...]

    def __new__(cls, template: str, /, **named: Any) -> Sentence:
        first, *rest = _SLOT.split(template)
        parts = [first]
        for name, letter, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            parts += [named[name] if name else sp.Symbol(letter), words]
        return cls.of(*parts)

    @classmethod
    def of(cls, *parts: Any) -> Sentence:
        """Plain text and formulas, one after another."""
        flat = parts_of(*parts)
        show = ReadingPrinter(symbol_names(flat)).doprint
        self = str.__new__(cls, "".join(x if isinstance(x, str) else show(x) for x in flat))
        self.parts = flat
        return self

    def __add__(self, other: str) -> Sentence:
        return Sentence.of(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> Sentence:
        return Sentence.of(other, self) if isinstance(other, str) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored_sentence, (dumps(self.parts),)


def _restored_sentence(parts: bytes) -> Sentence:
    return Sentence.of(*pickle.loads(parts))


def parts_of(*parts: Any) -> tuple[Any, ...]:
    """Plain text, references and formulas in turn, with every sentence opened up."""
    flat: list[Any] = []
    for given in parts:
        part = given._description() if hasattr(given, "_description") else given
        if hasattr(part, "reason") and hasattr(part, "equation"):
            part = Reference(part.equation)
        for piece in part.parts if isinstance(part, Sentence) else [part]:
            if type(piece) is str and flat and type(flat[-1]) is str:
                flat[-1] += piece
            elif type(piece) is not str or piece:
                flat.append(piece)
    return tuple(flat)


def listed(items: Iterable[Any], last: str = "and") -> Sentence:
    """The items as "a, b and c"."""
    *first, final = items
    parts = [part for item in first for part in (item, ", ")]
    return Sentence.of(*parts[:-1], f" {last} " if first else "", final)


def kendall(letter: str, index: sp.Expr | int | None = None) -> str:
    """A letter of Kendall's notation, which is upright and is no variable.

    >>> kendall("E", 12), kendall("E", sp.Symbol("k"))
    ('E₁₂', 'E_k')
    """
    if isinstance(index, sp.Expr) and not index.is_Integer:
        name = f"{letter}_{Sentence.of(index)}"
        return Sentence.of(Label(name, rf"\mathrm{{{letter}}}_{{#1}}", index))
    return letter + ("" if index is None else str(index).translate(_SUBSCRIPTS))


def expectation(of: sp.Expr, given: sp.Basic | None = None) -> Label:
    """The label E[of], or E[of | given].

    >>> U, Z = sp.symbols("U Z")
    >>> expectation(U**2 * Z), probability(U > 1)
    (E[U^2 Z], P(U > 1))
    """
    return _operator("E", "[]", of, given)


def probability(event: sp.Basic, given: sp.Basic | None = None) -> Label:
    """The label P(event), or P(event | given)."""
    return _operator("P", "()", event, given)


def _operator(name: str, brackets: str, *arguments: Any) -> Label:
    inside = [x for x in arguments if x is not None]
    plain = " | ".join(Sentence.of(x).replace("**", "^").replace("*", " ") for x in inside)
    slots = r" \mid ".join(("#1", "#2")[: len(inside)])
    return Label(name + plain.join(brackets), rf"\mathrm{{{name}}}{slots.join(brackets)}", *inside)
