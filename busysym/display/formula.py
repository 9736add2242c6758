"""A formula as LaTeX on one line."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from busysym.algebra.inputs import expression
from busysym.display.arrange import (
    MOST_PRIMES,
    WrittenFactor,
    WrittenTerm,
    digits,
    is_operator,
    symbol_names,
    with_primes,
)
from busysym.display.prose import bracketed_name, name_latex, upright
from busysym.display.reading import read_terms

_LEFT = r"\left"
_STARTS_WITH_LETTER = re.compile(r"[A-Za-z]|\\(?!left|sqrt|frac)")
_STARTS_WITH_NUMBER = re.compile(r"[0-9]|\\frac\{[0-9]")


def formula_latex(obj: object) -> str:
    """One formula as LaTeX for math mode, unbroken however long it is."""
    return FormulaPrinter(symbol_names(obj)).doprint(obj)


def bracket(tex: str) -> str:
    """`tex` in round brackets of its own height."""
    return rf"\left({tex}\right)"


def needs_brackets(factor: WrittenFactor, last: bool) -> bool:
    """Whether the base of a factor needs brackets, given whether it ends its product."""
    base, exponent = factor
    if exponent is sp.S.One:
        open_ended = is_operator(base) and not isinstance(base, sp.Subs)
        if base.is_Number:
            return bool(base.is_extended_negative or (base.is_Rational and base.q != 1))
        compound = isinstance(base, sp.Add | sp.Mul | sp.Pow | sp.Piecewise | sp.Mod)
        return compound or (open_ended and not last)
    if base.is_Number:
        return not (base.is_Integer and base.p >= 0)
    return not isinstance(base, sp.Symbol | sp.NumberSymbol | AppliedUndef | sp.MatrixBase)


class FormulaPrinter(LatexPrinter):
    """SymPy's LaTeX, with terms and factors in a person's order and every name escaped.

    `spelled` has the author's LaTeX for some names. `inline` fractions are written with a slash.
    Euler's e and the d of calculus are upright if a symbol here or `on_page` has that name.
    """

    def __init__(
        self,
        names: dict[sp.Symbol, str],
        spelled: Mapping[str, str] | None = None,
        inline: bool = False,
        on_page: Iterable[str] = (),
    ) -> None:
        super().__init__()
        self.names, self.spelled, self.inline = names, spelled or {}, inline
        self._taken = {*names.values(), *on_page}
        self._printed: dict[sp.Basic, str] = {}
        # Of names that would look alike, such as b1 and b_1, only the longest is typeset.
        plain = (name for symbol, name in names.items() if not hasattr(symbol, "_latex"))
        self._owners = {name_latex(name): name for name in sorted(plain, key=lambda x: (len(x), x))}

    def tex(self, obj: Any) -> str:
        """`obj` as LaTeX, worked out once however often line breaking asks."""
        if not isinstance(obj, sp.Basic):
            return self._print(obj)
        if obj not in self._printed:
            self._printed[obj] = self._print(obj)
        return self._printed[obj]

    def _print(self, expr: Any, **options: Any) -> str:
        if hasattr(expr, "_written"):  # a model or a distribution
            return expr._written(self.tex, upright)
        if self.spelled and isinstance(expr, sp.Symbol | AppliedUndef):
            if expr.is_Symbol and (name := self.names.get(expr, expr.name)) in self.spelled:
                return self.spelled[name]
            if expr.is_Function and expr.name in self.spelled:
                return self._print_AppliedUndef(expr, **options)
        return super()._print(expr, **options)

    def emptyPrinter(self, obj: Any) -> str:
        if isinstance(obj, float):
            return self._print(sp.Float(obj))
        if isinstance(obj, numbers.Number):
            return self._print(expression("a number", obj))
        return upright(str(obj))

    _print_float = _print_Fraction = emptyPrinter

    def _print_int(self, number: int) -> str:
        return digits(number)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        whole = "".join((" - " if t.negative else " + ") + self.term(t) for t in read_terms(expr))
        return ("-" if whole.startswith(" - ") else "") + whole[3:]

    _print_Mul = _print_Pow = _print_Add

    def term(self, term: WrittenTerm) -> str:
        """A term without its sign."""
        if not term.below:
            return self.product(term.above)
        # Sums, derivatives and matrices stand beside the fraction.
        above = list(term.above)
        beside: list[WrittenFactor] = []
        while above and (is_operator(above[-1].base) or above[-1].base.is_Matrix):
            beside.insert(0, above.pop())
        if self.inline and not beside:
            below = self.product(term.below)
            below = bracket(below) if len(term.below) > 1 else below
            # The braces keep TeX from spacing a bracket away from the slash.
            return f"{self.product(above)}/{f'{{{below}}}' if below.startswith(_LEFT) else below}"
        fraction = rf"\frac{{{self._alone(above)}}}{{{self._alone(term.below)}}}"
        return f"{fraction} {self.product(beside)}" if beside else fraction

    def _alone(self, factors: Sequence[WrittenFactor]) -> str:
        if len(factors) == 1 and factors[0].exponent is sp.S.One:
            return self.tex(factors[0].base)
        return self.product(factors)

    def product(self, factors: Sequence[WrittenFactor]) -> str:
        """Factors side by side."""
        shown = [self.factor(f, i == len(factors)) for i, f in enumerate(factors, 1)] or ["1"]
        return shown[0] + "".join(map(self.times, shown[1:], shown))

    @staticmethod
    def times(tex: str, previous: str = "") -> str:
        """`tex` with what parts it from the factor before."""
        if _STARTS_WITH_NUMBER.match(tex):
            return rf" \cdot {tex}"
        is_root = previous.startswith(r"\sqrt") and _STARTS_WITH_LETTER.match(tex)
        spaced = tex.startswith(r"\mathit") or previous.startswith(r"\mathit")
        return rf" \, {tex}" if spaced or previous.endswith("!") or is_root else f" {tex}"

    def factor(self, factor: WrittenFactor, last: bool) -> str:
        """A power, in brackets where its neighbours need them."""
        base, exponent = factor
        tex = self.tex(base)
        if exponent is sp.S.Half:
            return rf"\sqrt{{{tex}}}"
        raised = exponent is not sp.S.One
        if needs_brackets(factor, last) or (
            raised and re.search("['^]", tex) and tex[-1] not in ")]"
        ):
            tex = bracket(tex)
        return f"{tex}^{{{self.exponent(exponent)}}}" if raised else tex

    def exponent(self, exponent: sp.Expr) -> str:
        """An exponent or an index, in which a fraction has a slash."""
        if self.inline or exponent.is_Integer:
            return self.tex(exponent)
        return self._slashed.tex(exponent)

    @cached_property
    def _slashed(self) -> FormulaPrinter:
        return FormulaPrinter(self.names, self.spelled, True, self._taken)

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return digits(expr.p)
        if self.inline:
            return f"{digits(expr.p)}/{digits(expr.q)}"
        return "-" * (expr.p < 0) + rf"\frac{{{digits(abs(expr.p))}}}{{{digits(expr.q)}}}"

    def _print_exp(self, expr: sp.Expr, exp: str | None = None) -> str:
        e = r"\mathrm{e}" if "e" in self._taken else "e"
        power = f"{e}^{{{self.exponent(expr.args[0])}}}"
        return self._do_exponent(power, exp)

    def _print_hyper(self, expr: sp.hyper, exp: str | None = None) -> str:
        above, below = (", ".join(map(self.tex, x)) or "-" for x in (expr.ap, expr.bq))
        arguments = bracket(f"{above}; {below}; {self.tex(expr.argument)}")
        return self._do_exponent(f"{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}{arguments}", exp)

    def _print_Heaviside(self, expr: sp.Expr, exp: str | None = None) -> str:
        # SymPy's θ(x, 1) reads as a function of two arguments, and θ is a letter of the papers.
        argument, at_zero = expr.args
        if at_zero not in (0, 1):
            return super()._print_Heaviside(expr, exp)
        sign = r"\geq" if at_zero == 1 else ">"
        return self._do_exponent(rf"\mathbf{{1}}\left[{self.tex(argument)} {sign} 0\right]", exp)

    def _print_Min(self, expr: sp.Expr, exp: str | None = None) -> str:
        inside = ", ".join(map(self.tex, sorted(expr.args, key=lambda x: bool(x.is_number))))
        return self._do_exponent(rf"\{type(expr).__name__.lower()}{{{bracket(inside)}}}", exp)

    _print_Max = _print_Min

    def _hprint_BesselBase(self, expr: sp.Expr, exp: str | None, sym: str) -> str:
        call = f"{sym}_{{{self.exponent(expr.order)}}}{bracket(self.tex(expr.argument))}"
        return self._do_exponent(call, exp)

    def _print_Lambda(self, expr: sp.Lambda) -> str:
        variables = expr.variables[0] if len(expr.variables) == 1 else expr.variables
        return rf"{self.tex(variables)} \mapsto {self.tex(expr.expr)}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = self.names.get(expr, expr.name)
        tex = name_latex(name)
        return tex if self._owners.get(tex, name) == name else bracketed_name(name)

    _print_RandomSymbol = _print_Symbol

    def _print_AppliedUndef(self, expr: sp.Expr, exp: str | None = None) -> str:
        arguments = bracket(", ".join(map(self.tex, expr.args)))
        name = self.spelled.get(expr.name) or name_latex(expr.name)
        return self._do_exponent(f"{name}{{{arguments}}}", exp)

    def _print_matrix_contents(self, matrix: sp.MatrixBase) -> str:
        cells = [[self.tex(x) for x in row] for row in matrix.tolist()]
        tall = any(r"\frac" in cell for row in cells for cell in row)
        style, gap = (r"\displaystyle ", r" \\[3ex] ") if tall else ("", r" \\ ")
        rows = gap.join(" & ".join(style + cell for cell in row) for row in cells)
        return rf"\begin{{array}}{{{'c' * matrix.cols}}} {rows} \end{{array}}"

    def _print_Sum(self, expr: sp.Expr) -> str:
        if primed := with_primes(expr):
            return self._primed(*primed)
        before, body, after = self.operator(expr)
        tex = bracket(self.tex(body)) if self.encloses(expr) else self.tex(body)
        return f"{before} {tex}{after}"

    _print_Product = _print_Integral = _print_Derivative = _print_Limit = _print_Sum

    def operator(self, expr: sp.Expr) -> tuple[str, sp.Expr, str]:
        """A sum, integral, derivative or limit as its opening LaTeX, body and closing LaTeX."""
        if isinstance(expr, sp.Limit):
            body, variable, point, side = expr.args
            end = self.tex(point)
            if side.name != "+-" and not point.is_infinite:
                end = f"{{{end if point.is_Atom else bracket(end)}}}^{{{side.name}}}"
            return rf"\lim_{{{self.tex(variable)} \to {end}}}", body, ""
        d = r"\mathrm{d}" if "d" in self._taken else "d"
        if isinstance(expr, sp.Derivative):
            d = r"\partial " if len(expr.expr.free_symbols & _arguments(expr)) > 1 else d
            below = r" \, ".join(
                d + self.factor(WrittenFactor(*x), True) for x in expr.variable_count
            )
            order = sp.Add(*(count for _, count in expr.variable_count))
            above = d.strip() if order == 1 else f"{d.strip()}^{{{self.tex(order)}}}"
            return rf"\frac{{{above}}}{{{below}}}", expr.expr, ""
        before, after = "", ""
        for variable, *ends in ([self.tex(x) for x in limit] for limit in expr.limits):
            if isinstance(expr, sp.Integral):
                sign = r"\int" + "".join(map("{}{{{}}}".format, "^_", ends[::-1]))
                after += rf" \, {d}{variable}"
            else:
                sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
                sign += f"_{{{variable}={ends[0]}}}^{{{ends[1]}}}"
            before = f"{sign} {before}"
        return before.strip(), expr.function, after

    def encloses(self, expr: sp.Expr) -> bool:
        """Whether the body of a sum, integral, derivative or limit needs brackets."""
        body = expr.args[0]
        if body.is_Add or self.tex(body).startswith("-"):
            return True
        return isinstance(expr, sp.Derivative) and body.is_Mul

    def _primed(self, call: AppliedUndef, order: int, point: sp.Expr) -> str:
        name = self.spelled.get(call.name) or name_latex(call.name)
        marks = r"\prime" * order if order <= MOST_PRIMES else f"({order})"
        return f"{{{name}}}^{{{marks}}}{{{bracket(self.tex(point))}}}"

    def _print_Subs(self, expr: sp.Subs) -> str:
        if primed := with_primes(expr):
            return self._primed(*primed)
        if expr.expr.is_Add:
            return rf"\left[{self.tex(expr.expr)}\right]{self.point(expr)}"
        return rf"\left. {self.tex(expr.expr)} \right|{self.point(expr)}"

    def point(self, expr: sp.Subs) -> str:
        """The subscript that says where an expression is evaluated."""
        pairs = zip(expr.variables, expr.point, strict=True)
        return "_{" + r",\, ".join(f"{self.tex(x)}={self.tex(at)}" for x, at in pairs) + "}"


def _arguments(derivative: sp.Derivative) -> set[sp.Basic]:
    """The variables of a derivative. Other symbols are parameters, unless a function takes them."""
    calls = derivative.expr.atoms(AppliedUndef)
    variables = {x for x, _ in derivative.variable_count}
    return variables.union(*(call.free_symbols for call in calls if len(call.args) > 1))
