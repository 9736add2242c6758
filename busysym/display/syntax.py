"""A formula as text on one line."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from busysym.display.arrange import (
    MOST_PRIMES,
    WrittenFactor,
    WrittenTerm,
    digits,
    nodes,
    symbol_names,
    terms,
    with_primes,
)
from busysym.display.label import Label
from busysym.display.reading import read_terms

_PLAIN_NAME = re.compile(r"(?!\d)[\w\\{}']+")


def formula_text(obj: object) -> str:
    """One formula on one line. A list or a dictionary counts as a formula here."""
    return TextPrinter(symbol_names(obj)).doprint(obj)


def _unmarked(tex: str) -> str:
    r"""The name that a symbol in LaTeX has in a terminal: nu_eff for \nu_{\mathrm{eff}}."""
    tex = re.sub(r"\\(?:math[a-z]+|text[a-z]*|bm|boldsymbol|operatorname)\b", "", tex)
    tex = re.sub(r"\\(bar|hat|tilde)\s*(\{[^{}]*\}|\\?[A-Za-z]+)", r"\2\1", tex)
    return re.sub(r"[\\{} ]", "", tex).replace("lambda", "lamda").replace("^*", "star")


class TextPrinter(StrPrinter):
    """SymPy's `str`, with terms and factors in a person's order. No symbol shows as `taken`."""

    def __init__(
        self,
        names: dict[sp.Symbol, str],
        taken: Container[str] = (),
        spelled: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__({"full_prec": False})
        self.names, self.taken = names, taken
        self.spelled = {name: _unmarked(tex) for name, tex in (spelled or {}).items()}

    def _print(self, expr: Any, **options: Any) -> str:
        if hasattr(expr, "_written") and self.spelled:  # a model or a distribution
            return expr._written(self._print, str)
        # SymPy picks a method by the name of the class, and has a Feedback of its own.
        known = isinstance(expr, sp.Basic | sp.MatrixBase | int | list | tuple | dict)
        return super()._print(expr, **options) if known or hasattr(expr, "_sympystr") else str(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        whole = "".join((" - " if t.negative else " + ") + self._term(t) for t in self._terms(expr))
        return ("-" if whole.startswith(" - ") else "") + whole[3:]

    _print_Mul = _print_Pow = _print_Add
    _terms = staticmethod(terms)

    def _term(self, term: WrittenTerm) -> str:
        above = "*".join(map(self._factor, term.above)) or "1"
        below = "*".join(map(self._factor, term.below))
        if len(term.below) > 1:
            return f"{above}/({below})"
        return f"{above}/{below}" if below else above

    def _factor(self, factor: WrittenFactor) -> str:
        base, exponent = factor
        if exponent is sp.S.One:
            return self._operand(base)
        if exponent is sp.S.Half:
            return self._square_root(base)
        return f"{self._operand(base)}**{self._operand(exponent)}"

    def _square_root(self, base: sp.Expr) -> str:
        return f"sqrt({self._print(base)})"

    def _operand(self, expr: sp.Basic) -> str:
        shown = self._print(expr)
        compound = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.UnevaluatedExpr)
        fraction = expr.is_Rational and not expr.is_Integer
        return f"({shown})" if compound or fraction or shown.startswith("-") else shown

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        name = self.names.get(expr, expr.name)
        if name in self.spelled:
            return self._shown(self.spelled[name])
        if isinstance(expr, Label):
            inside = _names_inside(expr) & set(self.spelled)
            renamed = (
                re.sub(r"\w+", lambda m: self._renamed(m[0], inside), name) if inside else name
            )
            return self._shown(renamed)
        # A symbol named "a+b" must not read as a sum.
        is_plain = _PLAIN_NAME.fullmatch(name) and name not in self.taken
        return self._shown(name) if is_plain else f"Symbol({name!r})"

    def _renamed(self, word: str, names: Container[str]) -> str:
        """A word of a label, such as U or f_U, with the new names."""
        pieces = [word] if word in names else word.split("_")
        return "_".join(self.spelled[x] if x in names else x for x in pieces)

    def _shown(self, name: str) -> str:
        return name

    def name_of(self, call: AppliedUndef) -> str:
        return self._shown(self.spelled.get(call.name, call.name))

    def _print_AppliedUndef(self, expr: AppliedUndef) -> str:
        return f"{self.name_of(expr)}({', '.join(map(self._print, expr.args))})"

    _print_Dummy = _print_Symbol

    def _print_Limit(self, expr: sp.Limit) -> str:
        *arguments, side = expr.args
        return f"Limit({', '.join(map(self._print, arguments))}, dir={side.name!r})"

    def _print_int(self, number: int) -> str:
        return digits(number)

    def _print_bool(self, truth: bool) -> str:
        return str(truth)

    def _print_Rational(self, expr: sp.Rational) -> str:
        return digits(expr.p) if expr.q == 1 else f"{digits(expr.p)}/{digits(expr.q)}"

    _print_Integer = _print_Rational

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E may be the caller's symbol

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        return f"Matrix({self._print(expr.tolist())})"


def _names_inside(label: Label) -> set[str]:
    symbols = [x for x in nodes(label.inside) if x.is_Symbol]
    return {x.name for x in symbols}.union(
        *(_names_inside(x) for x in symbols if isinstance(x, Label))
    )


class ReadingPrinter(TextPrinter):
    """For pages, where conditions and calculus are read and not pasted."""

    _terms = staticmethod(read_terms)

    def _factor(self, factor: WrittenFactor) -> str:
        base, exponent = factor
        if isinstance(base, sp.Derivative) and exponent is not sp.S.One and not self.primed(base):
            return f"({self._print(base)})**{self._operand(exponent)}"
        return super()._factor(factor)

    def primed(self, expr: sp.Basic) -> str:
        """f''(a), or nothing if `expr` is not such a derivative."""
        if not (found := with_primes(expr)) or found[1] > MOST_PRIMES:
            return ""
        call, order, point = found
        return self.name_of(call) + "'" * order + f"({self._print(point)})"

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        if primed := self.primed(expr):
            return primed
        operators = [
            f"(d/d{self._print(x)})" + ("" if order == 1 else f"**{self._operand(order)}")
            for x, order in expr.variable_count
        ]
        return f"{''.join(operators)}[{self._print(expr.expr)}]"

    def _print_Subs(self, expr: sp.Subs) -> str:
        if primed := self.primed(expr):
            return primed
        pairs = zip(expr.variables, expr.point, strict=True)
        point = ", ".join(f"{self._print(x)} = {self._print(value)}" for x, value in pairs)
        return f"{{{self._print(expr.expr)} at {point}}}"

    def _print_Relational(self, expr: sp.Basic) -> str:
        sign = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.Basic) -> str:
        word = f" {type(expr).__name__.lower()} "
        return word.join(
            f"({self._print(arg)})" if isinstance(arg, sp.And | sp.Or) else self._print(arg)
            for arg in expr.args
        )

    _print_Or = _print_And
