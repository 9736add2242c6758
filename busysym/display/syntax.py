"""A formula as text on one line."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from busysym.display.arrange import Factor, Term, digits, symbol_names, terms
from busysym.display.label import Label

_PLAIN_NAME = re.compile(r"(?!\d)[\w\\{}']+")


def formula_text(obj: object) -> str:
    """One formula on one line. A list or a dictionary counts as a formula here."""
    return TextPrinter(symbol_names(obj)).doprint(obj)


class TextPrinter(StrPrinter):
    """SymPy's `str`, with terms and factors in a person's order. No symbol shows as `taken`."""

    def __init__(self, names: dict[sp.Symbol, str], taken: Container[str] = ()) -> None:
        super().__init__({"full_prec": False})
        self.names, self.taken = names, taken

    def _print(self, expr: Any, **options: Any) -> str:
        # SymPy picks a method by the name of the class, and has a Feedback of its own.
        known = isinstance(expr, sp.Basic | sp.MatrixBase | int | list | tuple | dict)
        return super()._print(expr, **options) if known or hasattr(expr, "_sympystr") else str(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        whole = "".join((" - " if t.negative else " + ") + self._term(t) for t in terms(expr))
        return ("-" if whole.startswith(" - ") else "") + whole[3:]

    _print_Mul = _print_Pow = _print_Add

    def _term(self, term: Term) -> str:
        above = "*".join(map(self._factor, term.above)) or "1"
        below = "*".join(map(self._factor, term.below))
        if len(term.below) > 1:
            return f"{above}/({below})"
        return f"{above}/{below}" if below else above

    def _factor(self, factor: Factor) -> str:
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
        # A symbol named "a+b" must not read as a sum.
        readable = isinstance(expr, Label) or (
            _PLAIN_NAME.fullmatch(name) and name not in self.taken
        )
        return name if readable else f"Symbol({name!r})"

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


class ReadingPrinter(TextPrinter):
    """For pages, where conditions and calculus are read and not pasted."""

    def _factor(self, factor: Factor) -> str:
        if isinstance(factor.base, sp.Derivative) and factor.exponent is not sp.S.One:
            return f"({self._print(factor.base)})**{self._operand(factor.exponent)}"
        return super()._factor(factor)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        operators = [
            f"(d/d{self._print(x)})" + ("" if order == 1 else f"**{self._operand(order)}")
            for x, order in expr.variable_count
        ]
        return f"{''.join(operators)}[{self._print(expr.expr)}]"

    def _print_Subs(self, expr: sp.Subs) -> str:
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
