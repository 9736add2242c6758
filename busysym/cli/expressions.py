"""Typed expressions as values, by recursive descent. Nothing that is typed is ever run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | name "(" items ")" | "(" items ")" | "[" items "]" | quoted name
          | "{" sum ":" sum {"," sum ":" sum} "}"
items   = [name "="] sum {"," [name "="] sum}
"""

from __future__ import annotations

import inspect
import operator
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra.inputs import describe, exact
from busysym.cli import sizes, vocabulary
from busysym.distributions.law import Law, TimeLaw
from busysym.errors import BusysymError, InputError
from busysym.limits import check_limit

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[A-Za-zµÀ-ÖØ-öø-ſΑ-Ωα-ωϕ][A-Za-zµÀ-ÖØ-öø-ſΑ-Ωα-ωϕ0-9_]*)
      | (?P<quoted>'[A-Za-z]\w*'|"[A-Za-z]\w*")
      | (?P<sign>\*\*|\S)""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "−": "-", "×": "*", "·": "*"}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(option: str, source: str, names: Mapping[str, sp.Expr] | None = None) -> Any:
    """An expression, a distribution or a list. `names` overrides the usual symbols.

    >>> parse("--arrival-rate", "λ/2^3"), parse("--at", "[1/2, 0.1 + 0.2]")
    (lamda/8, [1/2, 0.300000000000000])
    """
    check_limit("expression_length", len(source), f"the length of {option}")
    with blaming(option, source):
        return _Reader(source, names or {}).whole()


def scalar(option: str, source: str, names: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """A number or a formula."""
    value = parse(option, source, names)
    if not isinstance(value, sp.Expr):
        raise InputError(f"{option} is {describe(source)}; give a number or a formula")
    return value


def scalars(option: str, source: str) -> list[sp.Expr]:
    """Numbers or formulas with commas between them."""
    check_limit("expression_length", len(source), f"the length of {option}")
    with blaming(option, source):
        values = _Reader(source, {}).items("")[0]
    if not values or not all(isinstance(value, sp.Expr) for value in values):
        raise InputError(f"{option} is {describe(source)}; give numbers, as in 1,2.5,10")
    return values


def distribution(option: str, source: str) -> Any:
    """A distribution."""
    value = parse(option, source)
    if not isinstance(value, Law):
        raise InputError(
            f"{option} is {describe(source)}; give a distribution, such as 'Erlang(2, mu)' or "
            "'Deterministic(1)'"
        )
    return value


def as_typed(value: Any, decimal: bool) -> Any:
    """An exact number as a float, if it was typed with a decimal and a float means the same."""
    if decimal and isinstance(value, sp.Rational) and 1e-300 < abs(value) < 1e300:
        rounded = sp.Float(value.p / value.q)
        return rounded if exact(rounded) == value else value
    return value


@contextmanager
def blaming(option: str, source: str) -> Iterator[None]:
    """Start the message of any error with the option and the text that it concerns."""
    try:
        yield
    except BusysymError as error:
        raise type(error)(f"{option} is {describe(source)}: {error}") from None


class _Reader:
    """Reads one text. Its arithmetic is exact, so 0.1 + 0.2 is 0.3."""

    def __init__(self, source: str, names: Mapping[str, sp.Expr]) -> None:
        self.source, self.names = source, names
        self.tokens = [
            _Token("name", "oo", m.start())
            if m[0] == "∞"
            else _Token(m.lastgroup or "", _SYNONYMS.get(m[0], m[0]), m.start())
            for m in _TOKEN.finditer(source)
        ]
        self.tokens += [_Token("end", "", len(source))] * 2
        self.position = self.depth = self.decimals = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str | None:
        """The next token's text, if it is one of `signs`."""
        text = self.next.text
        if text not in signs:
            return None
        self.position += 1
        return text

    def expected(self, wanted: str) -> InputError:
        kind, text, start = self.next
        found = "it ends" if kind == "end" else f"{describe(text)} is at character {start + 1}"
        if wanted != "a value" and (kind in ("name", "number") or text == "("):
            return InputError(f"{found}, with no sign before it; for a product write *")
        hint = "; write decimals with a point" if text == "," and wanted == "the end" else ""
        return InputError(f"{found}, where {wanted} should be{hint}")

    def since(self, start: int) -> str:
        return describe(self.source[start : self.next.start].strip())

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        check_limit("nesting", self.depth, "the depth of brackets and powers")
        yield
        self.depth -= 1

    def whole(self) -> Any:
        value = self.value()
        if self.next.kind != "end":
            raise self.expected("the end")
        return value

    def value(self) -> Any:
        before = self.decimals
        return as_typed(self.chain("+", "-"), self.decimals > before)

    def chain(self, *signs: str) -> Any:
        """A sum or a product."""
        start = self.next.start
        left = self.chain("*", "/") if "+" in signs else self.signed()
        while sign := self.take(*signs):
            right = self.chain("*", "/") if "+" in signs else self.signed()
            if sign == "+" and isinstance(left, TimeLaw) and isinstance(right, TimeLaw):
                left = left + right
            else:
                left = self.checked(_ARITHMETIC[sign](*self.operands(start, left, right)), start)
        return left

    def signed(self) -> Any:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        start = self.next.start
        value = self.atom()
        if self.take("^"):
            with self.nested():
                base, exponent = self.operands(start, value, self.signed())
            sizes.check_power(base, exponent, self.since(start))
            value = self.checked(base**exponent, start)
        return -self.operands(start, value)[0] if negative else value

    def operands(self, start: int, *values: Any) -> list[sp.Expr]:
        if not all(isinstance(value, sp.Expr) for value in values):
            raise InputError(
                f"{self.since(start)} needs numbers or formulas; distributions can only be added "
                "to each other, if they are times"
            )
        if any(value in (sp.oo, -sp.oo) for value in values):
            raise InputError(f"{self.since(start)} has an infinite part; give finite numbers")
        return [exact(value) for value in values]

    def checked(self, value: sp.Expr, start: int) -> sp.Expr:
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"{self.since(start)} has no value; give a finite number")
        if value.has(sp.I) or (value.is_number and value.is_Pow and value.base.is_negative):
            raise InputError(f"{self.since(start)} is complex; give a real number")
        sizes.check_size(value, self.since(start))
        return value

    def atom(self) -> Any:
        kind, text, start = self.next
        if kind in ("sign", "end") and text not in ("(", "[", "{"):
            raise self.expected("a value")
        self.position += 1
        if kind == "number":
            return self.checked(self.number(text), start)
        if kind == "quoted":
            return text[1:-1]
        if kind == "name":
            name = vocabulary.spelled(text)
            if self.take("("):
                return self.call(name, start)
            return self.names.get(name) or self.checked(vocabulary.value_of(name), start)
        if text == "{":
            return self.mapping(start)
        values, _ = self.items(")" if text == "(" else "]")
        if text == "[":
            return values
        return values[0] if len(values) == 1 else tuple(values)

    def mapping(self, start: int) -> dict[sp.Expr, Any]:
        entries: dict[sp.Expr, Any] = {}
        with self.nested():
            while self.take("}") is None:
                key = self.value()
                if not isinstance(key, sp.Expr) or key in entries:
                    raise InputError(f"{self.since(start)} needs a different number for each key")
                if not self.take(":"):
                    raise self.expected("a colon")
                entries[key] = self.value()
                if not self.take(",") and self.next.text != "}":
                    raise self.expected("a comma or }")
        return entries

    def number(self, text: str) -> sp.Rational:
        scale = text.lower().partition("e")[2]
        check_limit("exponent", abs(int(Decimal(scale or 0))), f"the exponent in {describe(text)}")
        self.decimals += not text.isdigit()
        return sp.Rational(*Decimal(text).as_integer_ratio())

    def items(self, closing: str, keywords: bool = False) -> tuple[list[Any], dict[str, Any]]:
        values: list[Any] = []
        named: dict[str, Any] = {}
        with self.nested():
            while self.take(closing) is None:
                kind, name, _ = self.next
                if keywords and kind == "name" and self.tokens[self.position + 1].text == "=":
                    if name in named:
                        raise InputError(f"{name} is given twice; give it once")
                    self.position += 2
                    named[name] = self.value()
                elif named:
                    raise InputError("an argument with no name follows a named one; name it too")
                else:
                    values.append(self.value())
                if not self.take(",") and self.next.text != closing:
                    raise self.expected(f"a comma or {closing or 'the end'}")
        return values, named

    def call(self, name: str, start: int) -> Any:
        function = vocabulary.callable_of(name)
        values, named = self.items(")", keywords=name in vocabulary.DISTRIBUTIONS)
        try:
            inspect.signature(function).bind(*values, **named)
        except TypeError as error:
            raise InputError(f"{error}; write {vocabulary.usage(name)}") from None
        if name in vocabulary.DISTRIBUTIONS:
            return function(*values, **named)
        arguments = self.operands(start, *values)
        if name == "sqrt":
            sizes.check_power(arguments[0], sp.S.Half, self.since(start))
        elif name in ("exp", "factorial", "gamma"):
            sizes.check_growth(arguments[0], self.since(start))
        try:
            result = function(*arguments)
        except ValueError:  # as min and max do for what is not real
            result = sp.nan
        return self.checked(result, start)
