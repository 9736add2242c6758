"""Results as a Python module that rebuilds them in SymPy."""

from __future__ import annotations

import keyword
import re
import textwrap
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.singleton import Singleton

from busysym import __version__
from busysym.algebra.mended import plain_class
from busysym.display import Derivation, Table, text
from busysym.display.arrange import WrittenFactor, WrittenTerm, nodes, symbol_names, terms
from busysym.numeric.functions.veiled import unveiled

_RESERVED = {
    "sp",
    "sympy",
    "busysym",
    "sys",
    "print",
    "results",
    "result",
    "conditions",
    "key",
    "value",
}
_CONSTANTS = {sp.oo: "oo", sp.E: "E", sp.pi: "pi", sp.true: "true", sp.false: "false"}
# Where a stored module may look for a function of ours. Other paths are free to change.
_PUBLIC = ("busysym.numeric", "busysym.functions", "busysym")
_CHAIN = 50  # Python's compiler recurses on a + b + ..., so longer sums and products are calls
_DECIMAL_BITS = 14_000  # Python refuses a decimal literal of more than 4300 digits


def as_python(page: Table | Derivation, keys: Sequence[str]) -> str:
    """A module that defines the symbols, `conditions`, and `results` or a derivation's `result`."""
    conditions = [c for c in page.conditions if not isinstance(c, str) and c is not sp.true]
    writer = PythonWriter([conditions, dict(page) if isinstance(page, Table) else page.result])
    if isinstance(page, Table):
        entries = "".join(
            f"    {_comment(text(page.labels[key]))}\n"
            f"    {writer.code(key if len(key) > 1 else key[0])}: {writer.code(value)},\n"
            for key, value in page.items()
        )
        results = f"{_comment('keys: ' + ', '.join(keys))}\nresults = {{\n{entries}}}"
        show = 'for key, value in results.items():\n        print(key, value, sep=": ")'
    else:
        results, show = f"result = {writer.code(page.result)}", "print(result)"
    provisos = f"conditions = {writer.code(conditions)}"
    notes = [c for c in page.conditions if isinstance(c, str)]
    sections = [
        "\n".join(map(_comment, [page.title, *notes, f"Written by busysym {__version__}."])),
        "import sys",
        "\n".join(["import sympy as sp", *(f"import {name}" for name in sorted(writer.modules))]),
        "\n".join(writer.definitions),
        provisos,
        results,
        f'if __name__ == "__main__":\n    sys.set_int_max_str_digits(0)\n    {show}',
    ]
    return "\n\n".join(filter(None, sections))


def _home(kind: type) -> tuple[str, str]:
    """The module and the name by which a class is public, or where a user defined it."""
    for module in map(import_module, _PUBLIC):
        for name in module.__all__:
            if getattr(module, name) is kind:
                return module.__name__, name
    return kind.__module__, kind.__qualname__


def _comment(sentence: str) -> str:
    plain = ascii(" ".join(sentence.split()))[1:-1].replace("\\'", "'")
    # Near the top of a file, "coding:" would declare an encoding.
    lines = textwrap.wrap(re.sub("coding(?=[:=])", "coding ", plain), 94)
    return "\n".join(f"# {line}" for line in lines)


class PythonWriter:
    """Writes expressions as code, and collects the imports and definitions that it needs."""

    def __init__(self, everything: Any) -> None:
        self.modules: set[str] = set()
        self.definitions: list[str] = []
        self._variables: dict[Any, str] = {}
        for symbol, name in sorted(symbol_names(everything).items(), key=lambda pair: pair[1]):
            self._define_symbol(symbol, name)
        for call in nodes(everything):
            if isinstance(call, AppliedUndef) and call.func not in self._variables:
                self._define(call.func, "Function", call.name, call.func._kwargs)

    def _define_symbol(self, symbol: sp.Symbol, name: str) -> None:
        kind = "Dummy" if symbol.is_Dummy else "Symbol"
        self._define(symbol, kind, name, symbol._assumptions_orig)

    def _define(self, obj: Any, kind: str, name: str, assumptions: dict[str, Any]) -> None:
        variable = re.sub(r"\W", "_", name, flags=re.ASCII)
        if not variable[:1].isalpha():
            variable = f"x{variable}"
        taken = _RESERVED.union(self._variables.values())
        while keyword.iskeyword(variable) or variable in taken:
            variable += "_"
        self._variables[obj] = variable
        settings = "".join(f", {fact}={truth}" for fact, truth in sorted(assumptions.items()))
        self.definitions.append(f"{variable} = sp.{kind}({name!a}{settings})")

    def code(self, obj: Any) -> str:
        """Code whose value is `obj`."""
        if isinstance(obj, list):
            return f"[{self._listed(obj)}]"
        if isinstance(obj, tuple | sp.Tuple):
            return f"({self._listed(obj)}{',' * (len(obj) == 1)})"
        if isinstance(obj, int):
            return hex(obj) if obj.bit_length() > _DECIMAL_BITS else str(obj)
        if isinstance(obj, sp.MatrixBase):
            return f"sp.Matrix({self.code(obj.tolist())})"
        if obj.is_Symbol and obj not in self._variables:
            # Two `Subs` that differ only in their bound variables are equal, so a walk sees one.
            self._define_symbol(obj, obj.name)
        if obj in self._variables:
            return self._variables[obj]
        if isinstance(obj, sp.Add | sp.Mul | sp.Pow):
            return self._sum(terms(obj))
        if obj.is_Integer:
            return f"sp.Integer({self.code(obj.p)})"
        if obj.is_Rational:
            return f"sp.Rational({self._listed([obj.p, obj.q])})"
        if obj.is_Float:
            if obj._prec < 53:  # Rounded by --digits: its binary value is not what it prints as.
                return f"sp.Float({str(obj)!r})"
            double = obj._prec == 53 and sp.Float(float(obj)) == obj
            return f"sp.Float({float(obj)!r})" if double else f"sp.{sp.srepr(obj)}"
        if isinstance(obj, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return f"{self.code(obj.lhs)} {obj.rel_op} {self.code(obj.rhs)}"
        if isinstance(obj, sp.CRootOf):
            return f"sp.CRootOf({self._listed([obj.expr, obj.index])})"
        if (plain := unveiled(obj)) != obj:
            return self.code(plain)
        kind: Any = plain_class(obj)
        if isinstance(obj.func, Singleton):
            return "sp." + _CONSTANTS.get(obj, f"S.{kind.__name__}")
        return f"{self._class(kind)}({self._listed(obj.args)})"

    def _class(self, kind: Any) -> str:
        if kind in self._variables:
            return self._variables[kind]
        name = kind.__name__
        if getattr(sp, name, None) is kind:
            return f"sp.{name}"
        module, name = _home(kind)
        self.modules.add(module)
        return f"{module}.{name}"

    def _listed(self, items: Any) -> str:
        return ", ".join(map(self.code, items))

    def _sum(self, summands: Sequence[WrittenTerm]) -> str:
        if len(summands) > _CHAIN:
            rows = "".join(f"        {'-' * t.negative}{self._term(t)},\n" for t in summands)
            return f"sp.Add(\n{rows}    )"
        whole = "".join((" - " if t.negative else " + ") + self._term(t) for t in summands)
        whole = ("-" if whole.startswith(" - ") else "") + whole[3:]
        return whole if re.search(r"\b[A-Za-z]", whole) else f"sp.Integer({whole})"

    def _term(self, term: WrittenTerm) -> str:
        above = self._product(term.above)
        if not term.below:
            return above
        below = self._product(term.below)
        if all(f.base.is_Integer and f.exponent == 1 for f in term.above + term.below):
            return f"sp.Rational({above}, {below})"  # Python's own division would give a float
        return f"{above}/({below})" if len(term.below) > 1 else f"{above}/{below}"

    def _product(self, factors: Sequence[WrittenFactor]) -> str:
        codes = [self._factor(factor) for factor in factors] or ["1"]
        return f"sp.Mul({', '.join(codes)})" if len(codes) > _CHAIN else "*".join(codes)

    def _factor(self, factor: WrittenFactor) -> str:
        base, exponent = factor
        if exponent is sp.S.One:
            return self._operand(base)
        if exponent is sp.S.Half:
            return f"sp.sqrt({self.code(base)})"
        numeric = base.is_Integer and exponent.is_Integer
        return f"{self.code(base) if numeric else self._operand(base)}**{self._operand(exponent)}"

    def _operand(self, expr: sp.Expr) -> str:
        if expr.is_Integer and expr.p >= 0:
            return self.code(expr.p)
        compound = isinstance(expr, sp.Add | sp.Mul | sp.Pow)
        return f"({self.code(expr)})" if compound else self.code(expr)
