"""Equations (26) and (30) with symbols for the counts, against the same with numbers."""

import pytest
import sympy as sp

from busysym import Deterministic, Erlang, Exponential
from busysym.papers.haight import derive_eq26, derive_eq30
from busysym.symbols import k, n, r

RATE = sp.Rational(5, 4)
GAPS = [Exponential(2), Erlang(2, 3), Erlang(3, 2), Deterministic(1)]


def assert_same(formula, point, want):
    assert not formula.has(sp.Derivative)
    assert float(sp.N(formula.subs(point))) == pytest.approx(float(sp.N(want)), rel=1e-12)


@pytest.mark.parametrize("gaps", GAPS, ids=str)
def test_equation_26(gaps):
    formula = derive_eq26(gaps, n, r, RATE).result
    for served, start in ((1, 1), (3, 3), (2, 1), (6, 2), (2, 3)):
        assert_same(formula, {n: served, r: start}, derive_eq26(gaps, served, start, RATE).result)


@pytest.mark.parametrize("gaps", GAPS, ids=str)
def test_equation_30(gaps):
    for count, value in ((0, 0), (k, 1), (k, 3)):
        formula = derive_eq30(gaps, count, n, RATE).result
        for j in (1, 4):
            assert_same(formula, {k: value, n: j}, derive_eq30(gaps, value, j, RATE).result)
