import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from busysym.algebra import series, taylor
from busysym.algebra.poisson import poisson_coefficient
from busysym.algebra.taylor import NotAnalyticError
from busysym.numeric.functions.residues import invert_rational

s, t, a = sp.symbols("s t a", positive=True)
R = sp.Rational
RATIONALS = st.fractions(-3, 3, max_denominator=5).map(lambda x: fmpq(x.numerator, x.denominator))
UNITS = st.lists(RATIONALS, max_size=5).map(lambda rest: [fmpq(1), *rest])


def padded(terms, count=7):
    return [series.coefficient(terms, i) for i in range(count)]


@given(UNITS)
def test_exp_undoes_log(unit):
    assert padded(series.unit_exp(series.unit_log(unit, 7), 7)) == padded(unit)


@given(UNITS, UNITS, st.integers(1, 4))
def test_a_power_of_a_ratio_is_a_ratio_of_products(top, bottom, exponent):
    left, right = series.unit_power(top, exponent, 7, over=bottom), [fmpq(1)]
    for _ in range(exponent):
        left, right = series.multiply(left, bottom, 7), series.multiply(right, top, 7)
    assert padded(left) == padded(right)


@given(UNITS)
def test_lagrange_inversion_of_a_series_into_itself_is_the_identity(unit):
    x = [fmpq(0), *unit]
    assert [series.lagrange(x, x, i) for i in range(5)] == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    "expr",
    [
        (1 - sp.exp(-a * s)) / (a * s),
        2 * (sp.exp(-s) - 1 + s) / s**2,
        sp.exp((sp.exp(-s) - 1) / s),
        (1 + s / a) ** R(-2, 3),
        sp.exp(1 - sp.sqrt(1 + 2 * s)),
        sp.log(1 + s) / s,
        s / sp.sinh(s),
        (2 + s) ** s,
    ],
)
@pytest.mark.parametrize("point", [sp.S.Zero, R(1, 2)])
def test_taylor_coefficients_match_sympy_series(expr, point):
    near = sp.series(expr.subs(a, 3).subs(s, point + t), t, 0, 4).removeO().expand()
    for i, ours in enumerate(taylor(expr, s, point, 4)):
        assert abs(sp.N(ours.subs(a, 3) - near.coeff(t, i), 30)) < 1e-25


@pytest.mark.parametrize("expr", [1 / s, sp.sqrt(s), s * sp.log(s), sp.exp(1 / s), sp.expint(2, s)])
def test_a_singular_point_has_no_series(expr):
    with pytest.raises(NotAnalyticError):
        taylor(expr, s, sp.S.Zero, 3)


@pytest.mark.parametrize(
    "f",
    [
        sp.exp(-a * s),
        (a / (a + s)) ** R(3, 2),
        1 / (2 + 2 * s) + a / (2 * a + 2 * s),
        sp.exp(-s) / (1 + s),
        (2 * s - 1) / (4 * s**2 - 1),
    ],
)
def test_poisson_coefficients_are_derivatives_with_numbers_or_symbols_for_the_counts(f):
    m, n = sp.symbols("m n", integer=True)
    rate = R(1, 2)
    derivative = sp.diff(sp.cancel(f) ** 4 if f.is_rational_function(s) else f**4, s, 3)
    want = sp.N((-(rate**3) / 6 * derivative).subs({s: rate, a: 3}), 30)
    general = poisson_coefficient(f, s, rate, m, n)
    for got in (poisson_coefficient(f, s, rate, sp.S(3), sp.S(4)), general.subs({m: 3, n: 4})):
        assert abs(sp.N(got.subs(a, 3), 30) - want) < 1e-25
    assert general.subs({m: -1, n: 4}) == 0


@pytest.mark.parametrize(
    "f",
    [
        1 / (s * (s + a) ** 3),
        (s + 5) / (2 * s + 1) ** 2 / (s + 4),
        1 / (s**3 + 4 * s**2 + 5 * s + 1) ** 2,
    ],
)
def test_a_rational_transform_inverts_to_its_own_taylor_series(f):
    # The expansion of a transform at infinity is the Taylor series of its inverse.
    f, x = f.subs(a, 3), sp.Symbol("x")
    far = taylor(sp.cancel(f.subs(s, 1 / x)), x, sp.S.Zero, 50)
    want = sum(c * R(1, 2) ** (i - 1) / sp.factorial(i - 1) for i, c in enumerate(far) if i)
    assert abs(sp.N(invert_rational(f, s, t).subs(t, R(1, 2)), 30) - want) < 1e-20
