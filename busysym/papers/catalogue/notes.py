"""The catalogue's own sentences, whose formulas are typed between dollar signs in Python's syntax.

They are read as written, and nothing in them is run.
"""

from __future__ import annotations

import ast
import re
from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.display import Label, Sentence

_FORMULA = re.compile(r"\$([^$]+)\$|(?<![\w/])(\d+/\d+)(?![\w/])")
_RELATIONS = {"=": sp.Eq, "<=": sp.Le, ">=": sp.Ge}
_FUNCTIONS = {
    "exp": sp.exp,
    "sqrt": sp.sqrt,
    "hyper": sp.hyper,
    "inv": lambda x: Label(f"({Sentence.of(x)})^-1", "(#1)^{-1}", x),
}


@lru_cache(maxsize=1024)
def prose(note: str) -> Sentence:
    """The sentence in `note`. A fraction needs no dollar signs.

    >>> prose("At $rho = 1/2$ it is 2/3.").parts
    ('At ', Eq(rho, 1/2), ' it is ', 2/3, '.')
    """
    first, *rest = _FORMULA.split(note)
    parts = [first]
    for formula, fraction, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        parts += [_relation(formula or fraction), words]
    return Sentence.of(*parts)


def _relation(source: str) -> sp.Basic:
    left, *rest = re.split(" ([<>]?=) ", source, maxsplit=1)
    side = _expression(ast.parse(left, mode="eval").body)
    if not rest:
        return side
    right = _relation(rest[1])
    if isinstance(right, sp.Rel):
        return Label(Sentence.of(side, " = ", right)[:], "#1 = #2", side, right)
    return _RELATIONS[rest[0]](side, right, evaluate=False)


def _expression(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int(value)):
            return sp.Integer(value)
        case ast.Constant(value=float(value)):
            return sp.Float(value)
        case ast.Name(id=name):
            return sp.Symbol(name)
        case ast.Tuple(elts=items):
            return sp.Tuple(*map(_expression, items))
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_expression(operand)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return (_FUNCTIONS.get(name) or sp.Function(name))(*map(_expression, arguments))
        case ast.Attribute(value=matrix, attr="T"):
            return Label(f"{_expression(matrix)}^T", r"#1^{\mathsf{T}}", _expression(matrix))
        case ast.BinOp(left=left, op=operator, right=right):
            return _operation(operator, _expression(left), _expression(right))
    raise ValueError(f"a note cannot hold {ast.unparse(node)}")


def _operation(operator: ast.operator, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    match operator:
        case ast.Add():
            return a + b
        case ast.Sub():
            return a - b
        case ast.Mult():
            return a * b
        case ast.Div():
            return a / b
        case ast.Pow():
            return a**b
    return Label(f"{a} {b}", "#1 #2", a, b)  # a product of matrices keeps its order
