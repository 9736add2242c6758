"""Compiled programs and Stirling's form keep twelve digits, as judged by Arb, or decline."""

import math

import numpy as np
import pytest
import sympy as sp
from flint import arb
from sympy import binomial, exp, factorial, gamma, log, sqrt

from busysym.numeric import lambdify, working_precision

x, y = sp.symbols("x y")
n = sp.Symbol("n", integer=True, positive=True)
SIZE = gamma(y * n + n - 1) / gamma(y * n) / factorial(n) * (x / y) ** (n - 1)
SIZE /= (1 + x / y) ** (y * n + n - 1)
BOREL = exp(-x * n) * (x * n) ** (n - 1) / factorial(n)
CATALAN = binomial(2 * n - 2, n - 1) / n * x ** (n - 1) * (1 + x) ** (1 - 2 * n)

# A formula, and the share of ordinary points that its program must settle.
FORMULAS = [
    ((3 * x + y) / (y**2 * (1 - x) ** 9), 0.9),
    ((x - y) ** 3 * (x**2 - 2 * x * y + y**2) + sp.pi, 0.9),
    (x**200 / y**190, 0.5),
    ((1 - exp(-x)) / x + sqrt(y) * log(x), 0.8),
    ((x + y - sqrt((x + y) ** 2 - x * y)) / x, 0.5),
    (sp.Piecewise((1 / (1 - x), x < 1), (n * y, (n >= 3) & (y > x)), (sp.oo, True)), 0.6),
    (log(SIZE), 0.6),
    (BOREL, 0.5),
    (CATALAN * sp.rf(y, 3 * n) / gamma(3 * n), 0.3),
]


def attempt(program, *point):
    try:
        return program(*point)
    except (ArithmeticError, ValueError):
        return None


@pytest.mark.parametrize(("formula", "share"), FORMULAS, ids=str)
def test_programs_agree_with_arb(formula, share):
    rng = np.random.default_rng(3)
    ordinary = [*np.exp(rng.uniform(-3, 1.5, (2, 60))), rng.integers(1, 40, 60)]
    near = 1 - np.exp(rng.uniform(-30, 0, 40))
    hard = [near, near * (1 + np.exp(rng.uniform(-30, 0, 40))), rng.integers(1, 10**4, 40)]
    extreme = [*np.exp(rng.uniform(-45, 45, (2, 20))), rng.integers(1, 9, 20)]
    points = [np.concatenate(column) for column in zip(ordinary, hard, extreme, strict=True)]
    quick = lambdify([x, y, n], formula)
    precise = lambdify([x, y, n], formula, digits=16)(*points)
    with np.errstate(over="ignore"):  # NumPy 2.0 warns of a cast to infinity
        right = precise.astype(float)
    is_normal = (np.abs(right) > 1e-300) | (right == 0)
    one_by_one = np.array([quick(*point) for point in zip(*points, strict=True)])
    for found in (one_by_one, quick(*points), quick(*(np.tile(p, 2) for p in points))[:120]):
        np.testing.assert_allclose(found[is_normal], right[is_normal], rtol=1e-12)
    tried = [attempt(quick._for_floats, *map(float, p)) for p in zip(*ordinary, strict=True)]
    assert np.mean([row is not None for row in tried]) >= share


def test_points_outside_the_assumptions_go_to_the_other_tiers():
    f = lambdify([x, n], {"sum": 1 + x + x**2 * n, "ratio": x / (1 - x)}, where=x < 5)
    assert f(-1.0, 2) == {"sum": 2, "ratio": -0.5}
    assert f(0, 2.5) == {"sum": 1, "ratio": 0}
    assert f(n=2, x=1)["sum"] == 4
    assert math.isnan(f(7.0, 1)["sum"])
    many = f(np.tile([-1, 0.5, 7, np.nan, 1e-200], 8), 2)["sum"]
    np.testing.assert_array_equal(many[:5], [2, 2, np.nan, np.nan, 1])


def test_the_bound_on_log_gamma_holds():
    points = np.exp(np.random.default_rng(1).uniform(-12, 18, 3000))
    with working_precision(100):
        for z in [*points.tolist(), *np.linspace(0.5, 12, 1000).tolist()]:
            value = math.lgamma(z)
            assert abs(arb(z).lgamma() - value) <= (abs(value) + z + 8) * 4 * 2.0**-53


@pytest.mark.parametrize("formula", [BOREL, CATALAN, SIZE, log(SIZE), BOREL * (n - 3)], ids=str)
@pytest.mark.parametrize("load", [0.3, 0.999, 1])
def test_stirlings_form_agrees_with_arb(formula, load):
    counts = np.concatenate([np.arange(1, 41), np.geomspace(41, 1e9, 5000).astype(int)])
    tried = np.r_[0:40:3, 40:5040:250]
    found = lambdify([n, x, y], formula)(counts, load, 0.4)[tried]
    right = lambdify([n, x, y], formula, digits=16)(counts[tried], load, 0.4).astype(float)
    np.testing.assert_allclose(found, right, rtol=1e-12, atol=1e-300)
