"""Results drawn in two dimensions with Unicode, for a terminal."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.pretty_symbology import pretty_symbol, pretty_use_unicode, sup
from sympy.printing.pretty.stringpict import prettyForm, stringPict

from busysym.algebra.inputs import whole
from busysym.display.arrange import WrittenFactor, WrittenTerm, digits, symbol_names
from busysym.display.blocks import EquationRow, check_shown, is_page
from busysym.display.formula import needs_brackets
from busysym.display.layout import laid_out
from busysym.display.plain import COLUMNS, terminal_page
from busysym.display.reading import read_terms
from busysym.display.style import Names, spellings
from busysym.display.syntax import ReadingPrinter

_INDENT = 4
_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠", "oo": "∞", "*": "⋅", "**": "^", "sqrt": "√"}


def pretty(obj: Any, *, names: Names = None, numbered: bool = False, columns: int = COLUMNS) -> str:
    """`obj` in two dimensions, broken to fit `columns`. The other options are as in `latex`.

    >>> from busysym.symbols import lamda, mu
    >>> print(pretty((lamda + mu) / (mu - lamda) ** 3))
     λ + μ
    ────────
           3
    (μ - λ)
    """
    check_shown(obj)
    spelled, columns = spellings(names), whole("columns", columns, 40)
    indent = _INDENT * is_page(obj)

    def inline(formula: Any, context: Any) -> str:
        return _LinePrinter(symbol_names(context), spelled=spelled).line(formula)

    before = pretty_use_unicode(True)
    try:
        page = laid_out(obj, spelled, numbered)
        return terminal_page(page, inline, partial(_lines, spelled, columns, indent), columns)
    finally:
        pretty_use_unicode(before)


class _LinePrinter(ReadingPrinter):
    """A formula within text."""

    def line(self, formula: Any) -> str:
        shown = re.sub(r"(?:\*\*|\^)(\d+)(?![\d.])", _raised, self.doprint(formula))
        return re.sub(r"[<>!]=|\b(?:oo|sqrt)\b|\*\*?", lambda m: _SIGNS[m[0]], shown)

    def _shown(self, name: str) -> str:
        return re.sub(r"[A-Za-z]+(?:_?\d+\b|_[A-Za-z]+\b)?", lambda m: _letter(m[0]), name)


def _raised(match: re.Match[str]) -> str:
    return "".join(sup[digit] for digit in match[1])


def _letter(name: str) -> str:
    """A name with Greek letters and subscripts. SymPy would find accents at the end of a word."""
    stem = re.sub(r"(bar|hat)?([_\d].*)?$", "", name)
    is_letter = len(stem) == 1 or len(pretty_symbol(stem)) == 1
    return pretty_symbol(name) if is_letter else name


class _Printer(PrettyPrinter):
    """SymPy's drawing, with terms and factors in a person's order."""

    def __init__(self, context: Any, spelled: Mapping[str, str]) -> None:
        super().__init__({"use_unicode": True, "wrap_line": False, "full_prec": False})
        self.text = _LinePrinter(symbol_names(context), spelled=spelled)

    def _print(self, expr: Any, **options: Any) -> prettyForm:
        is_drawn = isinstance(expr, sp.Basic | sp.MatrixBase | list | tuple)
        if (
            isinstance(expr, sp.Symbol)
            or not is_drawn
            or (hasattr(expr, "_sympystr") and not hasattr(expr, "_pretty"))
        ):
            return prettyForm(self.text.line(expr))
        if isinstance(expr, sp.Basic) and self.text.primed(expr):
            return prettyForm(self.text.line(expr))
        if isinstance(expr, AppliedUndef):
            arguments = self._print_seq(expr.args).parens()
            return _beside(self.text.name_of(expr), stringPict(*arguments))
        if isinstance(expr, sp.Integer):
            return prettyForm(digits(expr.p))
        return super()._print(expr, **options)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> prettyForm:
        found = [x for i, t in enumerate(read_terms(expr)) for x in (_sign(t, i), self.term(t))]
        return _beside(*found, binding=prettyForm.ADD if expr.is_Add else prettyForm.MUL)

    _print_Mul = _print_Pow = _print_Add

    def _print_Rational(self, expr: sp.Rational) -> prettyForm:
        return prettyForm(self.text.line(expr), binding=prettyForm.DIV)

    def term(self, term: WrittenTerm) -> prettyForm:
        if not term.below:
            return self.product(term.above)
        above, below = (
            self._print(x[0].base) if len(x) == 1 and x[0].exponent == 1 else self.product(x)
            for x in (term.above, term.below)
        )
        return prettyForm(*stringPict.stack(above, stringPict.LINE, below))

    def product(self, factors: Sequence[WrittenFactor]) -> prettyForm:
        found = [self.factor(f, i == len(factors)) for i, f in enumerate(factors, 1)] or ["1"]
        return _beside(*[x for factor in found for x in ("⋅", factor)][1:])

    def factor(self, factor: WrittenFactor, last: bool) -> prettyForm:
        if factor.exponent is sp.S.Half:
            return self._print_nth_root(factor.base, sp.Integer(2))
        base = self._print(factor.base)
        base = prettyForm(*base.parens()) if needs_brackets(factor, last) else _beside(base)
        if factor.exponent is sp.S.One:
            return base
        return base ** prettyForm(self.text.line(factor.exponent))


def _beside(*parts: Any, binding: int = prettyForm.ATOM) -> prettyForm:
    return prettyForm(*stringPict.next(*(x for x in parts if x != "")), binding=binding)


def _sign(term: WrittenTerm, place: int) -> str:
    return (" - " if term.negative else " + ") if place else "- " * term.negative


def _pieces(printer: _Printer, obj: Any, room: int) -> list[Any]:
    """Drawings at most `room` wide that make up `obj` when they are read in turn."""
    if (drawn := printer._print(obj)).width() <= room:
        return [drawn]
    if not isinstance(obj, sp.Add | sp.Mul | sp.Pow):
        return _spelled(printer, obj, room)
    found = []
    for i, term in enumerate(read_terms(obj)):
        drawn = printer.term(term)
        first, *rest = [drawn] if drawn.width() <= room else _factors(printer, term, room)
        found += [_beside(_sign(term, i), first), *rest]
    return found


def _factors(printer: _Printer, term: WrittenTerm, room: int) -> list[Any]:
    """A term that is too wide for a fraction, as a/b/c along the line."""
    found: list[Any] = [] if term.above else [prettyForm("1")]
    for sign, factor in [*(("⋅", x) for x in term.above), *((" / ", x) for x in term.below)]:
        pieces = [printer.factor(factor, False)]
        if pieces[0].width() > room:
            power = "" if factor.exponent == 1 else f"^({printer.text.line(factor.exponent)})"
            pieces = _pieces(printer, factor.base, room - 1)
            pieces[0] = _beside("(", pieces[0])
            pieces += [prettyForm(x) for x in _chopped(f"){power}", room)]
        found += [_beside(sign * bool(found), pieces[0]), *pieces[1:]]
    return found


def _spelled(printer: _Printer, obj: Any, room: int) -> list[Any]:
    """The last resort: the formula on one line, cut at its spaces."""
    words = re.findall(r" ?[^ ]+", printer.text.line(obj))
    return [prettyForm(x) for word in words for x in _chopped(word, room)]


def _chopped(word: str, room: int) -> list[str]:
    return [word[i : i + room] for i in range(0, len(word), room)]


def _lines(spelled: Mapping[str, str], columns: int, indent: int, row: EquationRow) -> list[str]:
    printer = _Printer((row.left, row.right), spelled)
    room = columns - indent - 8 * bool(row.tag)
    pieces = _pieces(printer, row.right, room - 8)
    if row.sign:
        pieces[0] = _beside({"=": " = ", ":": " ↦ "}[row.sign], pieces[0])
        pieces = _pieces(printer, row.left, room - 8) + pieces
    filled: list[list[Any]] = [[]]
    used = 0
    for piece in pieces:
        if used + piece.width() > room:
            filled.append([" "])
            used = 1
        filled[-1].append(piece)
        used += piece.width()
    drawn = [stringPict.next(*line)[0].split("\n") for line in filled]
    gap = [""] * any(len(x) > 1 for x in drawn)
    return [(" " * indent + x).rstrip() for line in drawn for x in (*gap, *line)][len(gap) :]
