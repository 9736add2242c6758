"""The implicit root against the closed forms of M/M/1 and M/D/1."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

from busysym.errors import AccuracyError, InputError
from busysym.numeric import FixedPoint, evaluate, lambdify

g, s, rho = sp.symbols("g s rho")
theta = s + rho - rho * g
MM1 = FixedPoint(sp.Lambda(g, 1 / (1 + theta)))
MD1 = FixedPoint(sp.Lambda(g, sp.exp(-theta)))
UNIFORM = FixedPoint(sp.Lambda(g, (1 - sp.exp(-2 * theta)) / (2 * theta)))
MM1_CLOSED = 2 / (1 + rho + s + sp.sqrt((1 + rho + s) ** 2 - 4 * rho))
MD1_CLOSED = -sp.LambertW(-rho * sp.exp(-rho - s)) / rho


@pytest.mark.parametrize("load", [R(1, 2), 1 - R(1, 10**9), 1, 1 + R(1, 10**9), 2, 1000])
@pytest.mark.parametrize("at", [0, R(1, 10**30), 1, 10**4, R(1, 100) + 3 * sp.I])
def test_fifty_digits(load, at):
    for root, closed in ((MM1, MM1_CLOSED), (MD1, MD1_CLOSED)):
        point = {rho: load, s: at}
        assert abs(sp.N(root.subs(point), 50) / evaluate(closed.subs(point), 60) - 1).n() < 1e-49


@given(st.sampled_from([0.001, 0.5, 0.999999, 1.0, 1.000001, 3.0, 500.0]), st.floats(-1.57, 1.57))
def test_arrays(load, angle):
    sizes = np.r_[0, np.geomspace(1e-12, 100, 12)]
    for root, closed in ((MM1, MM1_CLOSED), (MD1, MD1_CLOSED)):
        for grid in (sizes, sizes * np.exp(1j * angle)):
            found, expected = lambdify([s, rho], [root, closed])(grid, load)
            np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_function_that_is_zero_over_zero_at_one():
    ends = lambdify([rho, s], UNIFORM)([0, 0.1, 0.5, 0.999999, 1, 2], 0)
    assert list(ends[:5]) == [1] * 5
    iterate = 0.0
    for _ in range(200):
        iterate = -np.expm1(4 * iterate - 4) / (4 - 4 * iterate)
    assert ends[5] == pytest.approx(iterate, rel=1e-13)


def test_a_transform_given_by_an_integral():
    t = sp.Symbol("t")
    root = FixedPoint(sp.Lambda(g, sp.Integral(sp.exp(-t - theta * t), (t, 0, sp.oo))))
    found, expected = lambdify([s, rho], [root, MM1_CLOSED])(np.linspace(0, 3, 7), 0.9)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_derivatives_give_the_moments():
    point = {rho: R(1, 2), s: 0}
    assert float(evaluate(-MD1.diff(s).subs(point))) == 2
    assert float(evaluate(MM1.diff(s, 2).subs(point))) == 16


def test_the_variable_is_bound():
    assert MD1.free_symbols == {s, rho}
    assert MD1.subs(g, 3) == MD1
    assert MD1.subs(s, g).subs(g, 1) == MD1.subs(s, 1)
    assert MD1.diff(g) == 0
    assert FixedPoint(sp.Lambda(g, s)) == s


def test_printing_and_pickling():
    root = FixedPoint(sp.Lambda(g, sp.exp(g - s)))
    assert str(root) == "FixedPoint(Lambda(g, exp(g - s)))"
    assert sp.latex(root**2) == r"\operatorname{root}_{g}\left[g = e^{g - s}\right]^{2}"
    assert pickle.loads(pickle.dumps(root)) == root


def test_refusals():
    with pytest.raises(InputError, match="Lambda"):
        FixedPoint(g)
    with pytest.raises(AccuracyError):
        evaluate(FixedPoint(sp.Lambda(g, g**2 + 1)))
    with pytest.raises(InputError, match="undefined function"):
        lambdify(s, FixedPoint(sp.Lambda(g, sp.Function("h")(s - g))))
