from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from busysym import LimitError, NotComputableError, raise_limits
from busysym.algebra import Form, Ring, linear, tidy
from busysym.algebra.build import sum_of_products
from busysym.algebra.ring import square_root
from busysym.symbols import lamda, mu, rho

x, y = sp.symbols("x y", positive=True)
R = sp.Rational
POINT = {x: R(3, 7), y: R(5, 11)}

LEAVES = st.sampled_from(
    [x, y, 1 - x, y + x, R(2, 3), sp.S(-5), sp.E, sp.pi, sp.sqrt(2), sp.sqrt(x), sp.sqrt(1 + y),
     sp.exp(-x / 2), sp.exp(x + y), sp.exp(R(-1, 3)), 2**x, (1 + x) ** (y + 1), sp.gamma(y)]
)  # fmt: skip


def combine(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] - 2 * p[1]),
        pairs.map(lambda p: p[0] / (3 + p[1] ** 2)),
        parts.map(lambda p: p**3),
    )


@settings(max_examples=120)
@given(st.recursive(LEAVES, combine, max_leaves=7), st.booleans())
def test_tidying_keeps_the_value(expr, collecting):
    form = Form(positive=(1 - x,), collect=frozenset([y] * collecting))
    before, after = (sp.N(e.subs(POINT), 40) for e in (expr, tidy(expr, form)))
    assert abs(before - after) <= 1e-30 * (1 + abs(before))


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.tuples(*[st.integers(-2, 3)] * 4),
        st.sampled_from([1, -1, 2, -7, Fraction(1, 2), Fraction(-1, 2), Fraction(5, 3)]),
        max_size=8,
    )
)
def test_the_quick_builder_gives_exactly_what_sympy_gives(polynomial):
    bases = [x, sp.Symbol("a"), sp.Dummy("d", dummy_index=1), 1 - y]
    terms = [
        (sp.S(c), [b**e for b, e in zip(bases, powers, strict=True) if e])
        for powers, c in polynomial.items()
    ]
    built, plain = sum_of_products(terms), sp.Add(*(sp.Mul(c, *row) for c, row in terms))
    assert built == plain
    assert built.args == plain.args


@pytest.mark.parametrize(
    ("expr", "form", "written"),
    [
        (-1 / (rho - 1) ** 5, Form(), "(1 - rho)**(-5)"),
        (1 / (lamda - mu) ** 2, Form(positive=(1 - lamda / mu,)), "(-lamda + mu)**(-2)"),
        (1 / (lamda - mu) ** 2, Form(positive=(lamda - mu,)), "(lamda - mu)**(-2)"),
        (2 * rho + 2, Form(), "2*rho + 2"),
        ((1 - sp.exp(rho)) ** 2, Form(), "(exp(rho) - 1)**2"),
        (sp.exp(2 * x) - 1, Form(), "exp(2*x) - 1"),
        (sp.exp(-x) * sp.exp(-x * y), Form(), "exp(-x*(y + 1))"),
        ((1 + sp.sqrt(5)) ** 2 - 6, Form(), "2*sqrt(5)"),
        ((sp.sqrt(rho) + 1) * (1 - sp.sqrt(rho)), Form(), "1 - rho"),
    ],
)
def test_results_are_written_as_a_person_would(expr, form, written):
    assert str(tidy(expr, form)) == written


def test_a_square_root_gives_up_only_what_is_known_to_be_positive():
    square = (1 - rho) ** 2 * (1 - 2 * rho) ** 2
    root = square_root(square, Form(positive=(1 - rho,)))
    assert root.subs(rho, R(3, 4)) == R(1, 8)
    assert (1 - rho) in root.args


def test_a_hidden_division_by_zero_is_refused():
    root = sp.sqrt(2)
    with pytest.raises(NotComputableError):
        tidy(1 / ((1 + root) ** 2 - 3 - 2 * root))


def test_inverse_and_characteristic_polynomial_match_sympy():
    matrix = sp.Matrix([[0, x, 1], [y, 2, 0], [1, R(1, 2), x * y]])
    ring = Ring(matrix)
    rows = [[ring(entry) for entry in row] for row in matrix.tolist()]
    inverse = sp.Matrix([[ring.to_sympy(entry) for entry in row] for row in linear.inverse(rows)])
    assert (inverse * matrix).applyfunc(sp.cancel) == sp.eye(3)
    ours = [ring.to_sympy(c).expand() for c in linear.characteristic(rows)]
    assert ours == [c.expand() for c in matrix.charpoly().all_coeffs()[::-1]]


def test_a_formula_of_too_many_terms_is_refused():
    many = sp.Add(*sp.symbols("a:12"))
    with raise_limits(terms=1000), pytest.raises(LimitError, match="terms"):
        tidy(many**30 + 1)


@pytest.mark.parametrize("constant", [2, 8, 18, 27, sp.Rational(1, 2), sp.Rational(27, 8)])
def test_a_square_root_squares_to_its_argument(constant):
    x, y = sp.symbols("x y", positive=True)
    for value in (constant * (x + y), constant * x**3 / (x + 2 * y), constant * (1 + sp.sqrt(17))):
        assert tidy(square_root(value) ** 2 - value) == 0
