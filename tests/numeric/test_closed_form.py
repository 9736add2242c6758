"""Closed forms of sums and products, held to the terms added one by one."""

import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Product, Sum, binomial, exp, factorial, oo

from busysym.algebra.form import Form
from busysym.algebra.removable import generic, without_gaps
from busysym.algebra.ring import tidy
from busysym.numeric import closed_form as module
from busysym.numeric.agreement import agree
from busysym.numeric.closed_form import closed_form
from busysym.symbols import alpha, k, lamda, mu, n, r, rho

R = sp.Rational
i, j = sp.symbols("i j", integer=True, positive=True)


def over_levels(ratio, last=oo):
    return Sum(Product(ratio, (i, 1, n - 1)), (n, 1, last))


@pytest.mark.parametrize(
    ("total", "want"),
    [
        (over_levels(rho, k), (1 - rho**k) / (1 - rho)),
        (over_levels(rho / (i + 1)), (exp(rho) - 1) / rho),
        (over_levels(rho * i / (i + 1)), -sp.log(1 - rho) / rho),
        (over_levels(rho / (i + 1) ** 2), (sp.besseli(0, 2 * sp.sqrt(rho)) - 1) / rho),
        (over_levels(rho * (k - i) / (i + 1), k), ((rho + 1) ** k - 1) / (k * rho)),
        (Sum(n**3, (n, 1, k)), k**2 * (k + 1) ** 2 / 4),
        (Sum(1 / (n * (n + 1)), (n, 1, oo)), 1),
    ],
)
def test_the_textbook_form(total, want):
    assert closed_form(total) == want


@settings(max_examples=8)
@given(
    st.sampled_from([1, 1 / factorial(n + 1), binomial(k, n), 1 / factorial(k - n)]),
    st.lists(st.integers(-3, 3), min_size=1, max_size=3).filter(any),
    st.integers(0, 1),
    st.integers(1, 6),
)
def test_a_finite_sum_is_its_terms(part, coefficients, low, high):
    term = sum(c * n**m for m, c in enumerate(coefficients)) * rho**n * part
    want = sum(term.subs({n: m, k: high}) for m in range(low, high + 1))
    assert agree(closed_form(Sum(term, (n, low, k))).subs(k, high), want)


def test_a_symbolic_start_and_an_incomplete_gamma_function():
    from_r = closed_form(Sum(Sum(rho ** (n - j), (n, j, k)), (j, 1, r)))
    assert tidy(from_r.subs({k: 3, r: 2})) == tidy(2 + 2 * rho + rho**2)
    impatient = closed_form(over_levels(lamda / (mu + alpha * i)))
    want = sum(1 / sp.rf(R(3, 2), m) for m in range(40))
    assert abs(sp.N(impatient.subs({lamda: 2, mu: 1, alpha: 2}) - want, 30)) < 1e-25


@pytest.mark.parametrize(
    "total",
    [
        Sum(2**n, (n, 1, oo)),
        Sum(1 / n, (n, 1, oo)),
        Sum(factorial(n) * rho**n, (n, 1, oo)),
        Sum(1 / n, (n, 1, k)),
        Sum(rho ** (n**2), (n, 1, oo)),
        over_levels(rho / (i**2 + 1)),
        Sum(n**400 * rho**n, (n, 1, k)),
    ],
)
def test_what_diverges_or_has_no_name_is_left(total):
    assert closed_form(total) is None


def test_a_wrong_formula_is_not_returned(monkeypatch):
    monkeypatch.setattr(module, "closed_sum", lambda *_: (1 - alpha ** (k + 1)) / (1 - alpha))
    assert closed_form(Sum(alpha ** (n - 1), (n, 1, k))) is None


@pytest.mark.parametrize(
    ("formula", "point"),
    [
        ((1 - rho**k) / (1 - rho), {rho: 1}),
        ((1 - rho**k) / (1 - rho ** (k + 1)), {rho: 1}),
        ((1 - (lamda / (4 * mu)) ** k) / (4 * mu - lamda), {lamda: 8, mu: 2}),
    ],
)
def test_a_removable_zero_over_zero_has_its_value_and_slope(formula, point):
    filled, cancelled = without_gaps(formula), sp.cancel(formula.subs(k, 5))
    assert filled.subs(point).subs(k, 5) == cancelled.subs(point)
    for x in point:
        assert filled.diff(x).subs(point).subs(k, 5) == cancelled.diff(x).subs(point)
        for order in (2, 3):
            assert filled.diff(x, order).subs(point).subs(k, 5) is sp.nan
    assert generic(filled) == formula
    assert pickle.loads(pickle.dumps(filled)) == filled


def test_a_pole_and_an_excluded_point_get_no_branch():
    assert without_gaps(rho**k / (1 - rho)) == rho**k / (1 - rho)
    assert not without_gaps((1 - rho**k) / (1 - rho), Form((1 - rho,))).is_Piecewise
