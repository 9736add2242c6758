"""Our own SymPy functions: their series, limits, derivatives and printed code."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from busysym import LimitError, NotComputableError, raise_limits
from busysym.numeric import FixedPoint, NumericFunction, evaluate, lambdify
from busysym.numeric.functions.base import DerivativeAt, held_derivative
from busysym.numeric.functions.bessel import BesselRatio
from busysym.numeric.functions.fixed_point import LambertRoot
from busysym.numeric.functions.kept_whole import nth_derivative
from busysym.numeric.functions.kummer import Kummer
from busysym.numeric.functions.residues import ResidueSum, invert_rational
from busysym.numeric.functions.root_series import SUBCRITICAL, SUPERCRITICAL
from busysym.numeric.functions.summation import Summation
from busysym.symbols import n, rho, s, t, z

R = sp.Rational
g, x = sp.symbols("g x")
j = sp.Symbol("j", integer=True, nonnegative=True)


class Sine(NumericFunction):
    """A function that knows nothing but its values."""

    def ball(self, x):
        return x.sin()


class Root(NumericFunction):
    def ball(self, x):
        return 1 + x.sqrt() / 3**0.5


def constant(load, s=s, z=1, regime=SUBCRITICAL):
    return -LambertRoot(-z * load * sp.exp(-load - s), regime) / load


def implicit_constant(load, s=s, z=1, regime=SUBCRITICAL):
    return FixedPoint(sp.Lambda(g, z * sp.exp(-s - load * (1 - g))), regime)


def uniform(load, s=s, regime=SUBCRITICAL):
    theta = s + load * (1 - g)
    return FixedPoint(sp.Lambda(g, (1 - sp.exp(-2 * theta)) / (2 * theta)), regime)


def test_a_function_with_only_values_has_derivatives_a_series_and_code():
    assert abs(sp.N(Sine(x**2).diff(x, 2).subs(x, 1), 30) - (2 * sp.cos(1) - 4 * sp.sin(1))) < 1e-28
    line = sp.series(Sine(t), t, 1, 2).removeO()
    assert sp.N(line.diff(t)) == pytest.approx(np.cos(1))
    assert sp.lambdify(x, Sine(x))(np.array([1.0, 2.0])) == pytest.approx(np.sin([1, 2]))
    with mpmath.workdps(40):
        assert abs(sp.nsolve(Sine(x) - R(1, 2), x, 0.4, prec=40) - sp.pi / 6) < 1e-38


@pytest.mark.parametrize(
    ("expr", "point"),
    [((Root(t) - 1) / t, 0), ((Sine(t + sp.pi / 2) - 1) / t, 0), (Sine(t), sp.oo)],
)
def test_a_limit_that_values_cannot_prove_is_refused(expr, point):
    with pytest.raises(NotComputableError, match="lambdify"):
        sp.limit(expr, t, point)


@pytest.mark.parametrize("root", [constant, implicit_constant])
def test_the_root_for_constant_service(root):
    moments = sp.series(root(rho), s, 0, 3).removeO()
    assert sp.cancel(moments - (1 - s / (1 - rho) + s**2 / (2 * (1 - rho) ** 3))) == 0
    borel = sp.series(root(rho, 0, z), z, 0, 5).removeO().coeff(z, 4)
    assert borel == sp.exp(-4 * rho) * (4 * rho) ** 3 / 24
    assert root(rho, 0, z).diff(z).subs(z, 0) == sp.exp(-rho)
    assert root(rho).subs({s: 0, rho: R(1, 2)}) == 1
    assert sp.N(root(rho).subs({s: 0, rho: 2})) == pytest.approx(0.20318786997997995)
    # At load 1, and in heavy traffic, 1 - g solves a quadratic.
    assert sp.limit((1 - root(sp.S.One)) / sp.sqrt(s), s, 0) == sp.sqrt(2)
    scaled = (1 - root(rho, s * (1 - rho) ** 2)) / (1 - rho)
    assert sp.limit(scaled, rho, 1, "-").subs(s, 4) == 2
    assert sp.limit(scaled, rho, 1, "+").subs(s, 4) == -4
    for side in "+-":
        assert sp.limit((rho - 1) / (1 - root(rho, 0, 1, SUPERCRITICAL)), rho, 1, side) == R(1, 2)


@pytest.mark.parametrize("load", [R(1, 2), sp.S.One, sp.S(2)])
def test_a_series_of_the_root_leaves_what_its_order_says(load):
    root, near = uniform(load), R(1, 10**8)
    rest = root - sp.series(root, s, 0, 2).removeO()
    assert 0.01 < abs(evaluate(rest.subs(s, near))) / near**2 < 100


def test_derivatives_of_the_root_pass_through_zero_over_zero():
    second = uniform(rho).diff(s, 2)
    assert second.subs(s, 0).subs(rho, R(1, 2)) == R(32, 3)
    assert lambdify([s, rho], second)(0, 0.5) == pytest.approx(32 / 3, rel=1e-12)


def test_a_heavy_tail_ends_the_series():
    theta = s + (1 - g) / 2
    root = FixedPoint(sp.Lambda(g, R(3, 2) * sp.expint(R(5, 2), theta / 3)))
    assert sp.limit((1 - root) / s, s, 0) == 2
    with pytest.raises(NotComputableError, match="infinite"):
        sp.series(root, s, 0, 3)


def test_a_held_formula_takes_its_limit():
    root = uniform(R(1, 2))
    assert held_derivative((1 - root) / s, s, 0).subs(s, 0) == 2


@given(st.lists(st.integers(1, 9), min_size=9, max_size=9), st.integers(1, 40))
def test_residues_add_up_to_the_matrix_exponential(rates, tenths):
    matrix = sp.Matrix(3, 3, rates) - 30 * sp.eye(3)
    resolvent = (x * sp.eye(3) - matrix).adjugate()[0, 1] / matrix.charpoly(x).as_expr()
    inverse = invert_rational(resolvent, x, t)
    want = expm(np.array(matrix, float) * tenths / 10)[0, 1]
    assert sp.N(inverse.subs(t, R(tenths, 10))) == pytest.approx(want, rel=1e-9)
    assert lambdify(t, inverse)(tenths / 10) == pytest.approx(want, rel=1e-9)


def test_poles_move_with_a_parameter_and_may_meet():
    inverse = ResidueSum(sp.Lambda(s, 1 / (s**2 + x)), t)  # sin(t sqrt(x))/sqrt(x)
    assert sp.N(inverse.subs({x: 0, t: 2})) == pytest.approx(2)
    assert sp.N(inverse.diff(x).subs({x: 0, t: 2})) == pytest.approx(-8 / 6)
    assert sp.series(inverse, x, 0, 2).removeO() == t - x * t**3 / 6
    assert sp.series(inverse, t, 0, 4).removeO() == t - x * t**3 / 6


def test_a_sum_keeps_its_own_index_and_has_a_series():
    total = Summation(sp.Sum(rho**j / (1 + j**2), (j, 0, sp.oo)))
    assert sp.series(total, rho, 0, 3).removeO() == 1 + rho / 2 + rho**2 / 5
    moved = total.subs(rho, 1 / (j + 1))
    assert moved.free_symbols == {j}
    assert evaluate(moved.subs(j, 1)) == evaluate(total.subs(rho, R(1, 2)))
    assert Summation(sp.Sum(j**2, (j, 0, n))).subs(n, 3).doit() == 14


def test_nested_sums_share_a_budget():
    nest = sp.Sum(sp.Sum(1 / (j + n), (j, 0, 900)), (n, 1, 900))
    with raise_limits(terms=1000), pytest.raises(LimitError, match="raise_limits"):
        evaluate(nest)


def test_a_bessel_ratio_has_the_series_and_the_slope_of_its_continued_fraction():
    def fraction(alpha, beta=0, first=0):
        value = 0
        for level in range(400, first - 1, -1):
            value = 3 / (4 + beta + level * alpha - value)
        return value

    ratio, near = BesselRatio(1, 3, 2, s, s), mpmath.mpf(10) ** -4
    want = mpmath.taylor(lambda a: fraction(a, a) * fraction(a, a, 1), 0, 3)
    terms = sp.Poly(sp.series(ratio, s, 0, 4).removeO(), s).all_coeffs()[::-1]
    assert list(map(float, terms)) == pytest.approx(list(map(float, want)), rel=1e-9)
    single = BesselRatio(1, 3, 1, s, 0)
    assert lambdify(s, single)([0, 1e-4]) == pytest.approx([1, float(fraction(near))], rel=1e-12)
    assert sp.N(single.diff(s).subs(s, 2)) == pytest.approx(float(mpmath.diff(fraction, 2)))
    assert sp.limit((1 - BesselRatio(rho, 1, 1, s, 0)) / s, s, 0).subs(rho, R(1, 2)) == 2


def test_a_derivative_of_symbolic_order_sees_past_the_branch_at_its_point():
    pgf = sp.Piecewise((1, sp.Eq(z, 1)), (implicit_constant(R(1, 2), 0, z), True))
    falling = nth_derivative(pgf, z, sp.S.One, n)
    assert sp.N(falling.subs(n, 2)) == pytest.approx(6)
    assert lambdify(n, falling)([1, 2]) == pytest.approx([2, 6])


def test_two_spellings_of_a_root_cancel():
    one, other = (FixedPoint(sp.Lambda(g, f)) for f in (z / (3 - g) ** 3, -z / (g - 3) ** 3))
    assert one - other == 0
    assert one != FixedPoint(sp.Lambda(g, z / (4 - g) ** 3))


def test_the_identity_is_an_argument_like_any_other():
    slope = DerivativeAt(sp.Lambda(x, x), n, 0)
    assert sp.simplify(slope).subs(n, 1) == 1
    assert pickle.loads(pickle.dumps(slope)) == slope


@pytest.mark.parametrize("c", [1, 2, 3])
def test_kummers_function_has_a_series_in_its_parameter(c):
    want = mpmath.taylor(lambda a: mpmath.hyp1f1(a, a + c, 1.5), 0, 3)
    terms = sp.Poly(sp.series(Kummer(s, c, rho), s, 0, 4).removeO(), s).all_coeffs()[::-1]
    got = [float(evaluate(term.subs(rho, R(3, 2)))) for term in terms]
    assert got == pytest.approx(list(map(float, want)), rel=1e-9)


def test_a_derivative_that_sympy_cannot_take_comes_from_differences():
    slope = sp.besselk(s, t).diff(s, 2)
    want = float(mpmath.diff(lambda order: mpmath.besselk(order, 2), 0.5, 2))
    assert evaluate(slope.subs({s: R(1, 2), t: 2})) == pytest.approx(want, rel=1e-12)
    assert lambdify([s, t], slope)([0.5, 0.5], 2) == pytest.approx([want, want], rel=1e-12)
