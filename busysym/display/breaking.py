"""A formula as lines of LaTeX that fit a width.

Whatever fits stays whole. Anything wider is rewritten in a form that runs along a line, and
so on inwards: a fraction as a product, a root as a power, a matrix as a list of its rows.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.functions.special.bessel import BesselBase

from busysym.display.arrange import OPERATORS, WrittenFactor, WrittenTerm, is_operator
from busysym.display.formula import FormulaPrinter, needs_brackets
from busysym.display.frames import frame
from busysym.display.measure import width
from busysym.display.plain import formula_text
from busysym.display.prose import name_latex, upright
from busysym.display.reading import read_terms

_MARGIN = 2.0  # ems kept free of any one piece, beside the indent, for signs at the breaks
_NARROW = 25.0  # ems; a narrower line is indented less
_MOST_ROWS = 16  # of a matrix or a case distinction, neither of which can cross a page
_TALL = re.compile(r"\\(frac|sum|prod|int|bigg)")
_RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}


class Unbroken(NamedTuple):
    """LaTeX that stays on one line, and what a break just before it does."""

    tex: str
    opening: str | None = None  # replaces `tex` at the start of a line
    closing: str = ""  # ends the line before
    fresh: bool = False  # always starts a line


def lines(printer: FormulaPrinter, left: Any, sign: str, right: Any, room: float) -> list[str]:
    """`left sign right` as lines at most `room` ems wide. `left` may be None and `sign` empty."""
    indent = r"\quad " if room < _NARROW else r"\qquad "
    breaker = _Breaker(printer, room - width(indent) - _MARGIN)
    whole = f"{'' if left is None else printer.tex(left)} {sign} {printer.tex(right)}".strip()
    if _Breaker(printer, room).fits(whole):
        return [whole]
    if sign == "=" and isinstance(right, sp.Piecewise) and not breaker.fits(printer.tex(right)):
        pieces = breaker.cases(right, is_fresh=left is not None)
    else:
        pieces = breaker.prefixed(f" {sign} " if sign else "", breaker.pieces(right))
    if left is not None:
        pieces = breaker.pieces(left) + pieces
    filled, used = [pieces[0].tex.strip()], width(pieces[0].tex)
    for piece, after in zip(pieces[1:], [*pieces[2:], Unbroken("")], strict=False):
        if piece.fresh or used + width(piece.tex) + width(after.closing) > room:
            start = indent + (piece.opening or piece.tex).strip()
            filled[-1] += piece.closing
            # The empty group makes TeX space a leading sign as a binary one.
            filled.append(re.sub(r"^(\\qq?uad )(?=[-+]|\\times)", r"\1{} ", start))
            used = width(filled[-1])
        else:
            filled[-1] += piece.tex
            used += width(piece.tex)
    return filled


class _Breaker:
    """Cuts formulas into pieces, none wider than `room`."""

    def __init__(self, printer: FormulaPrinter, room: float) -> None:
        self.printer, self.room = printer, room

    def fits(self, tex: str) -> bool:
        return width(tex) <= self.room and tex.count("\\\\") < _MOST_ROWS

    def pieces(self, obj: Any) -> list[Unbroken]:
        tex = self.printer.tex(obj)
        return [Unbroken(tex)] if self.fits(tex) else self._cut(obj, tex)

    def _cut(self, obj: Any, tex: str) -> list[Unbroken]:
        if isinstance(obj, int | sp.Integer | sp.Float):
            return _number(tex)
        if isinstance(obj, sp.Add | sp.Mul | sp.Pow | sp.Rational | sp.UnevaluatedExpr):
            return self._sum(read_terms(obj))
        if isinstance(obj, Relational):
            return self._joined(f" {_RELATIONS[obj.rel_op]} ", map(self.pieces, obj.args))
        if isinstance(obj, sp.And | sp.Or):
            sign = r" \wedge " if isinstance(obj, sp.And) else r" \vee "
            return self._joined(sign, (self._bracketed(self.pieces(arg)) for arg in obj.args))
        if isinstance(obj, sp.Lambda):
            return self._joined(
                r" \mapsto ", [self._listed(map(self.pieces, obj.variables)), self.pieces(obj.expr)]
            )
        if isinstance(obj, sp.MatrixBase):
            rows = self._listed(map(self.pieces, obj.tolist()), stacked=obj.cols > 1)
            return self._bracketed(rows, "[]")
        if isinstance(obj, list | tuple | sp.Tuple):
            shape = "[]" if isinstance(obj, list) else "()"
            return self._bracketed(self._listed(map(self.pieces, obj)), shape)
        if isinstance(obj, sp.Piecewise):
            return self._bracketed(self._listed(map(self._case, obj.args), stacked=True))
        if isinstance(obj, OPERATORS) and (cut := self._operator(obj)):
            return cut
        if hasattr(obj, "written"):  # a function that prints as a formula
            return self._bracketed(self.pieces(obj.written()))
        is_special = isinstance(obj, BesselBase | sp.lowergamma | sp.uppergamma | sp.gamma)
        if (is_special or hasattr(obj, "_latex")) and (cut := self._hooked(obj)):
            return cut
        if isinstance(obj, sp.Basic) and obj.args:
            return self._call(obj)
        return _spelled(formula_text(obj))

    def _sum(self, summands: Sequence[WrittenTerm]) -> list[Unbroken]:
        pieces: list[Unbroken] = []
        for term in summands:
            sign = (" - " if term.negative else " + ") if pieces else "-" * term.negative
            pieces += self.prefixed(sign, self._term(term))
        return pieces

    def _term(self, term: WrittenTerm) -> list[Unbroken]:
        tex = self.printer.term(term)
        if self.fits(tex):
            return [Unbroken(tex)]
        below, long_below = self._split(term.below)
        above, long_above = self._split(term.above if below else [])
        parts = [[Unbroken(self.printer.term(WrittenTerm(False, above, below)))]] if below else []
        parts += self._factors(long_above if below else term.above, last=not long_below)
        pieces = _product(parts or [[Unbroken("1")]])
        if long_below:
            divisor = _product(self._factors(long_below, last=False))
            if len(long_below) > 1 or long_below[0].base.is_Float:
                divisor = self._bracketed(divisor)
            first, *rest = self.prefixed(r" \Big/ ", divisor)
            pieces += [first._replace(fresh=bool(rest)), *rest]
        return pieces

    def _split(
        self, factors: Sequence[WrittenFactor]
    ) -> tuple[list[WrittenFactor], list[WrittenFactor]]:
        """The factors that fit together in a short fraction, and the rest."""
        short, rest, used = [], [], 0.0
        for factor in factors:
            size = width(self.printer.times(self.printer.factor(factor, False)))
            movable = factor.base.is_commutative and not is_operator(factor.base)
            if movable and used + size <= 0.85 * self.room:
                short.append(factor)
                used += size + 0.2
            else:
                rest.append(factor)
        return short, rest

    def _factors(self, factors: Sequence[WrittenFactor], last: bool) -> list[list[Unbroken]]:
        return [self._factor(f, last and i == len(factors)) for i, f in enumerate(factors, 1)]

    def _factor(self, factor: WrittenFactor, last: bool) -> list[Unbroken]:
        tex = self.printer.factor(factor, last)
        if self.fits(tex):
            return [Unbroken(tex)]
        base, exponent = self.pieces(factor.base), factor.exponent
        if exponent is sp.S.One:
            # These are cut into forms that bring their own brackets.
            enclosed = isinstance(factor.base, sp.Piecewise) and len(base) > 1
            return self._bracketed(base) if needs_brackets(factor, last) and not enclosed else base
        power = f"^{{{self.printer.exponent(exponent)}}}"
        if self.fits(r"\Bigr)" + power):
            return self._bracketed(base, after=power)
        logarithm = self.prefixed(r"\log", self._bracketed(base))
        product = _product([self._bracketed(self.pieces(exponent)), logarithm])
        return self.prefixed(r"\exp", self._bracketed(product))

    def _operator(self, expr: sp.Expr) -> list[Unbroken]:
        """No pieces if the operator's own limits are too wide."""
        if isinstance(expr, sp.Subs):
            point = self.printer.point(expr)
            if self.fits(r"\Bigr]" + point):
                return self._bracketed(self.pieces(expr.expr), "[]", point)
            pairs = zip(expr.variables, expr.point, strict=True)
            at = self._listed(self._joined(" = ", map(self.pieces, pair)) for pair in pairs)
            return self._bracketed(
                self._joined(r" \text{ at } ", [self.pieces(expr.expr), at]), "[]"
            )
        before, body, after = self.printer.operator(expr)
        if not self.fits(before + after):
            return []
        inside = self.pieces(body)
        if body.is_Mul and len(inside) == 1 and not self.fits(before + inside[0].tex):
            # A plain product breaks anywhere, so the operator need not stand alone.
            term = read_terms(body)[0]
            if not (term.negative or term.below):
                inside = _product(self._factors(term.above, last=True))
        if len(inside) > 1 or self.printer.encloses(expr):
            inside = self._bracketed(inside, "[]")
        return self.prefixed(before + " ", self._suffixed(inside, after))

    def _hooked(self, obj: Any) -> list[Unbroken]:
        """An object that prints itself, cut at the formulas within it. No pieces if that fails."""
        *openings, closing = parts = frame(self.printer, obj)
        if not openings or not all(map(self.fits, parts[::2])):
            return []
        pieces: list[Unbroken] = []
        for words, formula in zip(openings[::2], openings[1::2], strict=True):
            if pieces and (closed := re.match(r"\\Bigr\\?.", words)):
                pieces, words = self._suffixed(pieces, closed[0]), words[closed.end() :]
            before, comma, after = words.rpartition(", ")
            if comma:
                pieces = self._suffixed(pieces or [Unbroken("")], before + comma)
            pieces += self.prefixed(after, self.pieces(formula))
        return self._suffixed(pieces, closing)

    def cases(self, expr: sp.Piecewise, is_fresh: bool) -> list[Unbroken]:
        """A whole right-hand side, with an equals sign for each case."""
        first, *rest = self._listed(
            (self.prefixed(" = ", self._case(case)) for case in expr.args), stacked=True
        )
        return [first._replace(fresh=is_fresh), *rest]

    def _case(self, case: sp.Tuple) -> list[Unbroken]:
        value, condition = case.args
        if condition is sp.true:
            return self._suffixed(self.pieces(value), r" \quad \text{otherwise}")
        return self._joined(r" \quad \text{for } ", [self.pieces(value), self.pieces(condition)])

    def _call(self, expr: sp.Basic) -> list[Unbroken]:
        if isinstance(expr, sp.hyper):
            lists = (
                self._listed(map(self.pieces, x)) or [Unbroken("-")] for x in (expr.ap, expr.bq)
            )
            parts = [piece for x in lists for piece in self._suffixed(x, "; ")]
            inside = self._bracketed(parts + self.pieces(expr.argument))
            return self.prefixed(f"{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}", inside)
        name = type(expr).__name__
        own = self.printer.spelled.get(name) or name_latex(name)
        tex = own if isinstance(expr, AppliedUndef) else upright(name)
        tex = rf"\{name}" if isinstance(expr, sp.exp | sp.log) else tex
        head = [Unbroken(tex)] if self.fits(tex) else _spelled(name)
        arguments = self._bracketed(self._listed(map(self.pieces, expr.args)))
        return head[:-1] + self.prefixed(head[-1].tex, arguments)

    def _joined(self, sign: str, parts: Iterable[list[Unbroken]]) -> list[Unbroken]:
        first, *rest = parts
        return first + [piece for part in rest for piece in self.prefixed(sign, part)]

    def _listed(self, parts: Iterable[list[Unbroken]], stacked: bool = False) -> list[Unbroken]:
        pieces: list[Unbroken] = []
        for first, *rest in parts:
            if pieces:
                pieces[-1:] = self._suffixed(pieces[-1:], r",\; ")
                first = first._replace(fresh=stacked)
            pieces += [first, *rest]
        return pieces

    def _bracketed(
        self, pieces: list[Unbroken], shape: str = "()", after: str = ""
    ) -> list[Unbroken]:
        # \left and \right cannot span lines.
        size = r"\bigg" if any(_TALL.search(piece.tex) for piece in pieces) else r"\Big"
        opened = self.prefixed(f"{size}l{shape[0]}", pieces)
        return self._suffixed(opened, f"{size}r{shape[1]}{after}")

    def prefixed(self, tex: str, pieces: list[Unbroken]) -> list[Unbroken]:
        """`tex` and then `pieces`, with no break between them if there is room."""
        joined = tex + pieces[0].tex
        if width(joined) <= self.room + 1.5:
            return [Unbroken(joined), *pieces[1:]]
        return [Unbroken(tex), *pieces]

    def _suffixed(self, pieces: list[Unbroken], tex: str) -> list[Unbroken]:
        *rest, last = pieces
        if max(width(x + tex) for x in (last.tex, last.opening or "")) > self.room + 1.5:
            return [*pieces, Unbroken(tex)]
        opening = last.opening and last.opening + tex
        return [*rest, last._replace(tex=last.tex + tex, opening=opening)]


def _product(factors: Sequence[list[Unbroken]]) -> list[Unbroken]:
    pieces = list(factors[0])
    for first, *rest in factors[1:]:
        tex = FormulaPrinter.times(first.tex, pieces[-1].tex)
        pieces += [Unbroken(tex, opening=rf"\times {first.tex}"), *rest]
    return pieces


def _number(tex: str) -> list[Unbroken]:
    """A backslash ends each line after which the digits go on."""
    number, dot, scale = tex.partition(r" \cdot ")
    groups = [Unbroken(group, closing=r"\backslash") for group in re.findall(".{1,5}", number)]
    return [Unbroken(groups[0].tex), *groups[1:], *([Unbroken(dot + scale)] if scale else [])]


def _spelled(text: str) -> list[Unbroken]:
    """The last resort, for a very long name or an object that only prints itself."""
    return [
        Unbroken(upright(part)) for part in re.findall(r"[0-9.]{1,24}|[A-Za-z]{1,12}|[\s\S]", text)
    ]
