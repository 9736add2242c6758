"""The error bounds of the array tiers hold, as judged by Arb, and are small enough to be of use."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import arb
from sympy import exp, factorial, gamma, log, oo, sqrt

from busysym.numeric import FixedPoint, lambdify, working_precision
from busysym.numeric.arb.balls import compiled
from busysym.numeric.arrays import double_double
from busysym.numeric.arrays.block import Block, Constants
from busysym.numeric.arrays.bounded import from_input
from busysym.numeric.arrays.sweep import TOLERANCE

x, y, g = sp.symbols("x y g")
k = sp.Symbol("k", integer=True)
rng = np.random.default_rng(7)
COUNT = 60


def even(low, high):
    return rng.uniform(low, high, COUNT)


def wide(low, high):
    return np.exp(even(np.log(low), np.log(high)))


def counts(high):
    return wide(1, high).astype(int)


def plane(low, high, angle=1.57):
    return wide(low, high) * np.exp(1j * even(-angle, angle))


# An expression, its points, and the share of them that must be settled without Arb.
CASES = [
    (x * y, wide(1e-200, 1e200), wide(1e-200, 1e200), 0.8),
    (x - y, even(1, 1.001), even(1, 1.001), 1),
    (y / (1 - x) ** 9, 1 - wide(1e-7, 1), even(0, 1), 1),
    (log(x) * (exp(y) - 1), even(0.999, 1.001), even(-1e-3, 1e-3), 1),
    (y * exp(x), even(-1500, 1500), wide(1e-250, 1e250), 0.9),
    (x**y, wide(1e-3, 1e3), even(-90, 90), 1),
    (x**y, even(-3, 3), counts(300) - 5, 1),
    (x**300 / y**200, wide(0.1, 10), wide(0.1, 10), 1),
    (exp(900 * x) / (exp(900 * x) + exp(900 * y)), even(0, 2), even(0, 2), 1),
    (gamma(x + y) / gamma(x), wide(1e-5, 1e7), even(0, 9), 1),
    (gamma(x + y) / gamma(x), wide(1e4, 1e7), even(0, 9), 1),
    (sp.binomial(2 * x, x + y) / 4**x, counts(1e7), counts(100) - 3, 1),
    (sp.rf(x, y) / factorial(y), even(0, 9), counts(1e5), 1),
    (exp(-x * y) * (x * y) ** (x - 1) / factorial(x), counts(1e7), 1 - wide(1e-6, 1), 1),
    (sp.besseli(y, x) * exp(-x), wide(1e-5, 1e8), counts(5) - 1, 1),
    (sp.besseli(y, x) * exp(-x), wide(1e-2, 1e3), wide(1e-2, 200), 0.7),
    (sp.besselk(y, x) * exp(x), wide(1e-3, 1e5), even(0, 9), 1),
    (sp.uppergamma(y, x) / gamma(y), wide(1e-3, 1e3), wide(1e-2, 1e3), 0.6),
    (sp.lowergamma(y, y + x * sqrt(y)) / gamma(y), even(-8, 8), counts(1e5) * 100, 0.1),
    (sp.erfc(x) * exp(x**2) + sp.erf(y), even(-6, 60), even(0, 3), 1),
    (sp.Ei(x) * sp.expint(y, abs(x)), even(-60, 60), counts(50), 0.9),
    (sp.LambertW(x), wide(1e-9, 1e5) - np.exp(-1), even(0, 1), 0.4),
    (sp.LambertW(-x * exp(-x - y)), even(0.5, 1.5), plane(1e-6, 10), 0.7),
    (sp.sin(x) + sp.cos(y) * sp.tan(y) * sp.atan(y), wide(1e-3, 1e9), even(0, 7), 0.3),
    (sp.sinh(x) * sp.tanh(y) / sp.cosh(y), even(-600, 600), even(-600, 600), 0.9),
    (x**y + sp.re(x) * sp.im(y), plane(0.01, 100, 3.14), plane(0.01, 30, 3.14), 0.9),
    (sqrt(y * exp(x)) + log(exp(x)), plane(1, 100, 3.14), plane(1, 2, 3.14), 0.9),
    (gamma(x) * (1 - exp(-y)) / y, plane(0.01, 50), plane(1e-3, 1e3), 0.7),
    (sp.Min(x, y) + sp.floor(10 * x) + sp.Heaviside(x - y), even(0, 2), even(0, 2), 1),
    (sp.Piecewise((x, x < y), (exp(x - y), x < 2 * y), (oo, True)), even(0, 2), even(0, 2), 1),
    (sp.Sum((-x) ** k / factorial(k), (k, 0, y)), even(0, 9), counts(60), 1),
    (sp.Sum(x**k / gamma(k + y), (k, 0, oo)), wide(1e-3, 300), even(0, 1), 1),
    (sp.Sum(y**k * sp.lowergamma(k, x) / gamma(k), (k, 1, oo)), wide(1e-9, 50), even(0, 1), 0.9),
    (sp.Integral(exp(-(g**2)) * g**y, (g, 0, x)), wide(1e-3, 30), even(-0.5, 3), 0.9),
    (FixedPoint(sp.Lambda(g, exp(y * g - x - y))), plane(1e-6, 100), wide(0.1, 10), 0.9),
]


@pytest.mark.parametrize(("expr", "xs", "ys", "share"), CASES, ids=[str(c[0])[:50] for c in CASES])
def test_bounds_hold(expr, xs, ys, share):
    precise = lambdify([x, y], expr, digits=18)(xs, ys)
    with np.errstate(over="ignore"):  # NumPy 2.0 warns of a cast to infinity
        truth = precise.astype(complex)
    is_settled = np.zeros(COUNT, bool)
    is_plain = not (np.iscomplexobj(xs + ys) or expr.has(sp.Integral))
    for is_wide in [False, True][: 1 + is_plain]:
        inputs = {x: from_input(xs, is_wide), y: from_input(ys, is_wide)}
        with np.errstate(all="ignore"):
            values, errors = Block(inputs, Constants({}), is_wide).result(compiled((x, y), expr))
            is_right = (values == truth) | (
                abs(values - truth) <= (errors + 2e-16) * abs(truth) + 1e-322
            )
        assert np.all(is_right | ~(np.asarray(errors) < 1e-6))
        is_settled |= errors <= TOLERANCE
    assert is_settled.mean() >= share


def balls(pair):
    return [arb(high) + arb(low) for high, low in zip(pair.high, pair.low, strict=True)]


def test_pair_arithmetic_keeps_its_promises():
    def some(highs):
        return double_double.DoubleDouble(highs, highs * rng.uniform(-1, 1, len(highs)) * 2.0**-53)

    a, b = (some(np.exp(rng.uniform(-300, 300, 3000))) for _ in range(2))
    power = some(rng.uniform(-640, 640, 3000) / 10.0 ** rng.integers(0, 5, 3000))
    with working_precision(200):
        results = (a, b, power, a * b, a + -b, a.reciprocal(), a.log(), power.exp())
        for p, q, e, product, gap, inverse, logarithm, growth in zip(
            *map(balls, results), strict=True
        ):
            assert abs(product / (p * q) - 1) < double_double.UNIT
            assert abs(gap - (p - q)) < double_double.UNIT * (p + q)
            assert abs(inverse * p - 1) < 2 * double_double.UNIT
            assert abs(logarithm - p.log()) < double_double.LOG_ERROR
            assert abs(growth / e.exp() - 1) < double_double.EXP_ERROR


def test_doubles_are_read_as_python_prints_them():
    tens, twos = 10.0 ** np.arange(-30, 30), 2.0 ** np.arange(-80, 80)
    edges = [np.nextafter(v, end) for v in (tens, twos) for end in (0, v, np.inf)]
    plain = [np.exp(rng.uniform(-500, 500, 3000)), -rng.random(3000), rng.random(999).round(6)]
    numbers = np.concatenate(plain + edges)
    pair, is_doubtful = double_double.from_decimal(numbers)
    assert is_doubtful[:6999].mean() < 0.02
    for high, low in zip(numbers[~is_doubtful].tolist(), pair.low[~is_doubtful], strict=True):
        gap = Fraction(Decimal(repr(high))) - Fraction(high) - Fraction(low)
        assert abs(gap) <= 2 * double_double.UNIT * abs(high)
