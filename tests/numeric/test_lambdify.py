"""What a caller of `lambdify` sees."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from busysym.errors import AccuracyWarning, InputError, LimitError
from busysym.numeric import lambdify
from busysym.symbols import lamda, mu, n, r, rho, s, t

x, y = sp.symbols("x y")
BOREL = sp.exp(-rho * n) * (rho * n) ** (n - 1) / sp.factorial(n)


def both_ways(args, expr, *point):
    """The value at one point, once from Arb alone and once as part of an array."""
    f = lambdify(args, expr)
    return [f(*point), f(*(np.full(8, value) for value in point))[3]]


def test_shapes():
    f = lambdify([x, y], x + y)
    assert isinstance(f(1, 2), float)
    assert_array_equal(f(np.arange(4)[:, None], [10, 20]), np.arange(4)[:, None] + [10, 20])
    assert_array_equal(lambdify(x, 3)(np.zeros((2, 5))), np.full((2, 5), 3.0))
    assert f([], 1).shape == (0,)
    assert f([[1]], 1).shape == (1, 1)
    assert lambdify([], sp.pi)() == np.pi
    assert f(1, y=2) == 3


def test_containers():
    f = lambdify(x, {"a": [x, (x**2, 1)], (1, 2): sp.Matrix([[x, 2, 3], [4, 5, 6 * x]])})
    assert f(3)["a"] == [3, (9, 1)]
    assert_array_equal(f(3)[1, 2], [[3, 2, 3], [4, 5, 18]])
    assert_array_equal(f(np.arange(7))[1, 2][3], f(3)[1, 2])


def test_any_symbol_name_is_safe():
    names = [sp.Symbol("lambda"), sp.Symbol("a b); raise"), sp.Dummy("x"), x]
    assert lambdify(names, names[0] * names[1] - names[2] / names[3])(2, 3, 4, 8) == 5.5


@pytest.mark.parametrize(
    "load", [0.999999, np.float32(0.999999), Fraction(999999, 10**6), Decimal("0.999999")]
)
def test_a_float_is_the_decimal_that_it_prints_as(load):
    assert_allclose(both_ways([rho], (1 - rho) ** -19, load), 1e114, rtol=1e-12)


def test_floats_in_the_expression_are_decimals_too():
    assert both_ways([x], 3 * x - 0.3, 0.1) == [0, 0]
    assert both_ways([x], sp.floor(x / 0.1), 0.3) == [3, 3]
    assert both_ways([x, y], sp.Piecewise((1, x + y <= 0.3), (2, True)), 0.1, 0.2) == [1, 1]


def test_integers_neither_wrap_nor_round():
    assert both_ways([x], x**3, np.int8(100)) == [1e6, 1e6]
    assert both_ways([x], x - 2**60, 2**60 + 1) == [1, 1]
    assert lambdify(x, x - 10**30)(10**30 + 1) == 1


@given(st.integers(0, 7), st.sampled_from([0.875, 0.99, 0.999999, 1.0, 1.001]))
def test_borel_and_its_logarithm(power, load):
    counts = 10**power + np.arange(8)
    with mpmath.workdps(40):
        a = mpmath.mpf(repr(load))
        logs = [
            (k - 1) * mpmath.log(a * k) - a * k - mpmath.loggamma(k + 1) for k in counts.tolist()
        ]
        expected = [[float(mpmath.exp(v)) for v in logs], [float(v) for v in logs]]
    assert_allclose(lambdify([n, rho], [BOREL, sp.log(BOREL)])(counts, load), expected, rtol=1e-12)


def test_many_blocks_sum_to_the_mean():
    counts = np.arange(1, 700_001)
    assert (counts * lambdify([n, rho], BOREL)(counts, 0.99)).sum() == pytest.approx(100, rel=1e-12)


def test_published_values():
    density = sp.exp(-(1 + rho) * t) * sp.besseli(1, 2 * t * sp.sqrt(rho)) / (t * sp.sqrt(rho))
    assert_allclose(both_ways([t, rho], density, 400.0, 0.99), 3.5156785484221488e-5, rtol=1e-12)
    assert_allclose(both_ways([n, rho], BOREL, 5000, 0.875), 3.8437582844209502e-25, rtol=1e-12)


@pytest.mark.parametrize(
    ("args", "expr", "point", "value"),
    [
        ([s], (1 - sp.exp(-2 * s)) / (2 * s), [0], 1),
        ([s], (1 - sp.exp(-2 * s)) / (2 * s), [1e-300], 1),
        ([s], ((1 - sp.exp(-s)) / s).diff(s, 8), [0], 1 / 9),
        ([s, x], (1 - sp.exp(-s * x)) / s, [0, 1e200], 1e200),
        ([t], sp.besseli(1, 2 * t) / t, [0], 1),
        ([t], sp.besseli(3, 2 * t) / t, [0], 0),
        ([t], t * sp.log(t), [0], 0),
        ([t], sp.exp(-1 / t) / t**2, [0], 0),
        ([t], 1 - t * sp.exp(-t), [np.inf], 1),
        ([t], (1 + 1 / t) ** t, [np.inf], np.e),
        ([n, rho], BOREL, [1, 0.0], 1),
        ([n, rho], BOREL, [2, 0.0], 0),
        ([n, r], 1 / sp.factorial(n - r), [2, 5], 0),
        ([n, r], sp.binomial(n, r) + sp.binomial(-n, r), [2, 5], -6),
        ([lamda, mu], (sp.exp(-lamda) - sp.exp(-mu)) / (mu - lamda), [0.1, 0.1], np.exp(-0.1)),
        ([lamda, mu], (lamda - mu) / (sp.sqrt(lamda) - sp.sqrt(mu)), [2, 2], 8**0.5),
        ([x], sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, [0.7], 0),
        ([x], sp.exp(-sp.exp(x)), [1e6], 0),
        ([x], sp.DiracDelta(x - 1) + x, [2], 2),
        ([x], sp.DiracDelta(x - 1) + x, [1], np.inf),
        ([s], 2 * sp.besselj(5 / s, 4 / s) / sp.besselj(5 / s - 1, 4 / s), [0], 1),
        ([x], sp.exp(-x * sp.sin(x)), [1e200], 0),  # sin(10**200) is 0.969
        ([x, y], sp.lowergamma(x, y), [0, 2], np.nan),
        ([x], sp.exp(x), [1e15], np.inf),
        ([x], -sp.exp(x), [800], -np.inf),
        ([x], sp.log(x), [0], -np.inf),
        ([x], 1 / (1 - x) ** 2, [1], np.inf),
        ([t], 1 / sp.sqrt(t), [0], np.inf),
        ([x], 1 / (1 - x), [1], np.nan),
        ([x], abs(x) / x, [0], np.nan),
        ([s, t], s / (s + t), [0, 0], np.nan),
        ([x], sp.sqrt(x), [-1], np.nan),
        ([x], x * 0 + 1, [np.nan], np.nan),
        ([x], sp.Piecewise((1, x > 0)), [0], np.nan),
        ([x], sp.Piecewise((1 / (1 - x), x < 1), (sp.oo, True)), [1], np.inf),
        ([x], 2 + sp.Piecewise((1 / (1 - x), x < 1), (sp.oo, True)), [1.5], np.inf),
        ([x], sp.Heaviside(x) + sp.KroneckerDelta(x, 0) + sp.Max(x, -1), [0], 1.5),
    ],
    ids=str,
)
def test_edges(args, expr, point, value):
    assert_allclose(both_ways(args, expr, *point), value, rtol=1e-12)


def test_complex_arguments():
    points = np.array([0, 1e-9j, 1 + 2j, 3j, 1e-5 + 1e-5j, 40 - 1e4j, 2])
    with np.errstate(invalid="ignore"):
        expected = np.where(points == 0, 1, -np.expm1(-points) / points)
    assert_allclose(lambdify(s, (1 - sp.exp(-s)) / s)(points), expected, rtol=1e-12)
    assert both_ways([x], sp.sqrt(x), -4 + 0j) == [2j, 2j]
    assert_allclose(both_ways([x], sp.exp(sp.I * x), 1.0), np.exp(1j), rtol=1e-12)


def test_where():
    f = lambdify([lamda, mu], 1 / (mu - lamda), where=(lamda / mu < 1) & ~sp.Eq(lamda, 0.2))
    expected = [5, np.nan, 20, np.nan, np.nan, np.nan]
    loads = [0.1, 0.2, 0.25, 0.3, 0.4, np.nan]
    assert_allclose(f(loads, 0.3), expected, rtol=1e-12)
    assert_allclose([f(load, 0.3) for load in loads], expected, rtol=1e-12)
    assert np.isnan(lambdify(x, x, where=False)(1))


def test_digits():
    f = lambdify(x, (sp.exp(x) - 1) / x, where=x < 5, digits=50)
    values = f([0, 1e-30, 0.1, 7])
    third = lambdify(x, x / 3, digits=50)(1)
    back = lambdify(x, 3 * x, digits=50)(third)
    assert mpmath.mp.dps == 15
    assert isinstance(values[2], mpmath.mpf)
    assert values[0] == 1
    assert mpmath.isnan(values[3])
    with mpmath.workdps(70):
        assert abs(back - 1) < 1e-49
        for value, point in zip(values[1:3], map(mpmath.mpf, ["1e-30", "0.1"]), strict=True):
            assert abs(value - mpmath.expm1(point) / point) < 1e-50


def test_unreachable_accuracy_warns():
    f = lambdify(x, sp.Integral(t**x, (t, 1, sp.oo)))
    with pytest.warns(AccuracyWarning, match="diverge.*x = -1"):
        assert_allclose(f([-2, -1]), [1, np.nan])
    with pytest.warns(AccuracyWarning, match="cannot be told from 0"):
        assert lambdify(x, 1 - sp.erf(x), digits=20)(1000) == 0


@pytest.mark.parametrize("digits", [None, 20])
def test_a_value_lost_in_cancellation_is_not_given_as_zero(digits):
    one = (sp.exp(x) + 1) ** 2 - sp.exp(2 * x) - 2 * sp.exp(x)
    f = lambdify(x, one, digits=digits)
    assert float(f(1000)) == pytest.approx(1)
    with pytest.warns(AccuracyWarning, match="digits cancel"):
        assert np.isnan(float(f(10**7)))


def test_pickles_and_threads_change_nothing():
    f = lambdify([n, rho], {"p": BOREL}, where=rho < 1)
    before = ctx.prec, np.geterr()
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda k: pickle.loads(pickle.dumps(f))(k, 0.5)["p"], range(1, 30)))
    assert_allclose(values, f(np.arange(1, 30), 0.5)["p"], rtol=1e-12)
    assert (ctx.prec, np.geterr()) == before


def test_numpy_is_imported_only_when_needed():
    code = "import sys, busysym.numeric as m; m.evaluate(1); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: lambdify(x, x + y), "free symbol y"),
        (lambda: lambdify(x, x, where=y < 1), "free symbol y"),
        (lambda: lambdify(sp.Symbol("rho"), rho), "other assumptions"),
        (lambda: lambdify(x, sp.Function("h")(x).diff(x)), "undefined function"),
        (lambda: lambdify("x", x), "args is 'x'"),
        (lambda: lambdify([x, x], x), "each symbol once"),
        (lambda: lambdify(x, "x + 1"), "not text"),
        (lambda: lambdify(x, x, where=x + 1), "where is x"),
        (lambda: lambdify(x, x, digits=2.5), "digits is 2.5"),
        (lambda: lambdify(x, x)(1, 2), "give one for each of: x"),
        (lambda: lambdify(x, x)("1"), "x is '1'"),
        (lambda: lambdify(x, x)(None), "x is None"),
        (lambda: lambdify(x, x)(y), "x is y"),
        (lambda: lambdify([x, y], x)([1, 2], [1, 2, 3]), "broadcast"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(InputError, match=text):
        call()


def test_the_limit_on_digits():
    with pytest.raises(LimitError, match="digits"):
        lambdify(x, x, digits=10**6)
