"""Sums, products and integrals against their closed forms."""

import numpy as np
import pytest
import sympy as sp
from sympy import Integral, Product, Sum, exp, factorial, oo, pi, sqrt
from sympy import Rational as R

from busysym.errors import AccuracyError, InputError, LimitError, NotComputableError
from busysym.limits import raise_limits
from busysym.numeric import evaluate, lambdify

x, y, s = sp.symbols("x y s")
j, k, n = sp.symbols("j k n", integer=True)


def borel(load):
    return exp(-k * load) * (k * load) ** (k - 1) / factorial(k)


CLOSED_FORMS = [
    (Integral(exp(-x) / sqrt(x), (x, 0, oo)), sqrt(pi)),
    (Integral(1 / sqrt(1 - x**2), (x, 1, -1)), -pi),
    (Integral(1 / sqrt(pi - x), (x, 0, pi)), 2 * sqrt(pi)),
    (Integral(x ** R(-99, 100), (x, 0, 1)), 100),
    (Integral((R(1, 10) - x) ** R(-9, 10), (x, 0, R(1, 10))), 10 ** R(9, 10)),
    (Integral(x ** R(-11, 10), (x, 1, oo)), 10),
    (Integral(exp(-(x**2)), (x, -oo, oo)), sqrt(pi)),
    (Integral(exp(-x / 10**9), (x, 0, oo)), 10**9),
    (Integral(exp(-x), (x, 0, 10**9)), 1 - exp(-(10**9))),
    (Integral(exp(-100 * (x - 1000) ** 2), (x, 0, oo)), sqrt(pi) / 10),
    (Integral(exp(-(1 + 5 * sp.I) * x), (x, 0, oo)), 1 / (1 + 5 * sp.I)),
    (Integral((1 - exp(-x)) / x ** R(3, 2), (x, 0, oo)), 2 * sqrt(pi)),
    (Integral(sp.Min(x, R(1, 3)) * exp(-x), (x, 0, oo)), 1 - exp(-R(1, 3))),
    (Integral(abs(x**2 - 2), (x, 0, 2)), (8 * sqrt(2) - 4) / 3),
    (Integral(sp.floor(x) * exp(-x), (x, 0, oo)), 1 / (sp.E - 1)),
    (Integral(sp.Piecewise((1, (x > 700) & (x < 701)), (0, True)), (x, 0, oo)), 1),
    (Sum(1 / k**2, (k, 1, oo)), pi**2 / 6),
    (Sum(1 / k**2, (k, -oo, -1)), pi**2 / 6),
    (Sum((-1) ** k / k, (k, 1, oo)), -sp.log(2)),
    (Sum((-100) ** k / factorial(k), (k, 0, oo)), exp(-100)),
    (Sum(borel(1), (k, 1, oo)), 1),
    (Sum(k * borel(R(999, 1000)), (k, 1, oo)), 1000),
    (Sum(1 / factorial(k - 300), (k, 0, oo)), sp.E),
    (Sum(R(1, 2) ** k + sp.KroneckerDelta(k, 900), (k, 0, oo)), 3),
    (Sum(Product(500 / j, (j, 1, k)), (k, 0, oo)), exp(500)),
    (Sum(R(1, 2) ** k + exp(-2000) * 2000**k / factorial(k), (k, 0, oo)), 3),
    (Sum(j * k, (j, 1, k), (k, 1, 10)), 1705),
    (Product(1 - 1 / (4 * k**2), (k, 1, oo)), 2 / pi),
]


@pytest.mark.parametrize(("expr", "value"), CLOSED_FORMS, ids=lambda e: str(e)[:50])
def test_closed_forms(expr, value):
    assert abs(evaluate(expr, 25) / sp.N(value, 40) - 1).n() < 1e-24


def test_nested_integral_with_a_kink():
    nested = Integral(Integral(sp.Min(y, 1), (y, 0, x)), (x, 0, 2))
    assert float(evaluate(nested)) == 7 / 6


@pytest.mark.parametrize(
    "expr",
    [
        Integral(1 / x, (x, 1, oo)),
        Integral(1 / (1 - x), (x, 0, 1)),
        Integral(sp.sin(x), (x, 0, oo)),
        Sum(1 / k, (k, 1, oo)),
        Sum((-1) ** k, (k, 0, oo)),
        Sum((-2) ** k, (k, 0, oo)),
    ],
    ids=str,
)
def test_what_diverges_is_refused(expr):
    with raise_limits(terms=5000), pytest.raises(AccuracyError, match="could not be computed"):
        evaluate(expr)


def test_other_refusals():
    with pytest.raises(LimitError, match="terms"):
        evaluate(Sum(1 / k, (k, 1, 10**9)))
    with pytest.raises(NotComputableError, match="impulse"):
        evaluate(Integral(sp.DiracDelta(x - 1), (x, 0, 3)))
    with pytest.raises(InputError, match="has no limits"):
        lambdify(x, Integral(x, x))


@pytest.mark.parametrize(
    ("expr", "closed"),
    [
        (Integral(exp(-s * x) / sqrt(x), (x, 0, oo)), sqrt(pi / s)),
        (Integral(exp(-(x**2)), (x, 0, s)), sqrt(pi) * sp.erf(s) / 2),
        (Integral(exp(x - s * exp(x)), (x, -oo, oo)), 1 / s),
        (Integral(s**2, (s, 0, s)), s**3 / 3),
        (Integral(sp.Min(x, s) * exp(-x), (x, 0, oo)), 1 - exp(-s)),
        (Sum((-s) ** k / factorial(k), (k, 0, oo)), exp(-s)),
        (Sum(Product(s / j, (j, 1, k)), (k, 0, oo)), exp(s)),
        (
            Sum(exp(-5 * k) + exp(-9 * s) * (9 * s) ** k / factorial(k), (k, 0, oo)),
            1 + 1 / (1 - exp(-5)),
        ),
        (Sum(k, (k, 1, sp.floor(s))), sp.floor(s) * (sp.floor(s) + 1) / 2),
    ],
    ids=str,
)
def test_over_an_array(expr, closed):
    grid = np.geomspace(1e-4, 60, 15)
    np.testing.assert_allclose(lambdify(s, expr)(grid), lambdify(s, closed)(grid), rtol=1e-12)


def test_an_alternating_sum_with_a_symbolic_limit():
    total = Sum((-1) ** k * sp.binomial(n, k) / (k + 1), (k, 0, n))
    counts = np.array([0, 1, 2, 5, 10, 20, 40, 150])
    np.testing.assert_allclose(lambdify(n, total)(counts), 1 / (counts + 1), rtol=1e-12)


def test_a_backward_range_follows_sympy():
    total = Sum(k, (k, 3, n))
    assert list(lambdify(n, total)(range(-2, 6))) == [
        int(total.subs(n, i).doit()) for i in range(-2, 6)
    ]
