"""Reads LaTeX as a mathematician would, to see that printing kept the value."""

import re

import sympy as sp

from tests.display.samples import POINT

_VALUES = {x.name.replace("lamda", "lambda"): at for x, at in POINT.items()} | {
    "e": sp.E,
    "i": sp.I,
}


def read(tex):
    """The value at `POINT` of a formula, which may be broken into lines."""
    tex = re.sub(r"\\(begin|end)\{aligned\}|&", "", tex)
    tex = re.sub(r"\\backslash(?: \\\\)?\s*\\qq?uad ", "", tex)
    tex = re.sub(r"\\\\|\\qq?uad|\{\}|\\,|\\left|\\right|\\Big[lr]?|\\bigg[lr]", " ", tex)
    tex = re.sub(r"b_\{(\d+)\}", r"b_\1 ", tex)
    tokens = [*re.findall(r"b_\d+|\\[a-z]+|[\d.]+|\S", tex), "end"][::-1]
    result = _sum(tokens)
    assert tokens == ["end"]
    return result


def _sum(tokens):
    total = sp.S.Zero if tokens[-1] == "-" else _product(tokens)
    while tokens[-1] in "+-":
        total += {"+": 1, "-": -1}[tokens.pop()] * _product(tokens)
    return total


def _product(tokens):
    result = _power(tokens)
    while tokens[-1] not in ("+", "-", ")", "}", "end"):
        if tokens[-1] == "/":
            tokens.pop()
            result /= _power(tokens)
            assert tokens[-1] in ("+", "-", ")", "}", "end"), "a/b c is ambiguous"
            continue
        if tokens[-1] in (r"\cdot", r"\times"):
            tokens.pop()
        else:
            assert not tokens[-1][0].isdigit(), "a number needs a sign before it"
        result *= _power(tokens)
    return result


def _power(tokens):
    base = _atom(tokens)
    if tokens[-1] != "^":
        return base
    tokens.pop()
    return base ** _atom(tokens)


def _atom(tokens):
    token = tokens.pop()
    if token in "({":
        inside = _sum(tokens)
        assert token + tokens.pop() in ("()", "{}")
        return inside
    if token == r"\frac":
        return _atom(tokens) / _atom(tokens)
    if token in (r"\sqrt", r"\exp", r"\log"):
        return getattr(sp, token[1:])(_atom(tokens))
    return sp.Rational(token) if token[0].isdigit() else _VALUES[token.lstrip("\\")]
