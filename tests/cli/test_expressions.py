import contextlib
import operator
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import busysym
from busysym import Deterministic, Erlang, Exponential, Uniform, raise_limits
from busysym.algebra.inputs import exact
from busysym.cli import expressions, vocabulary
from busysym.errors import BusysymError, InputError, LimitError
from busysym.symbols import beta, gamma, lamda, mu, n, rho, s, t


def parse(source):
    return expressions.parse("--x", source)


def named(name):
    return sp.Symbol(name, positive=True)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1/2", sp.S.Half),
        ("2^3**2", 512),
        ("-2^2", -4),
        ("2^-2*3", sp.Rational(3, 4)),
        ("1 - 2 - 3", -4),
        ("8/4/2", 1),
        ("--3", 3),
        ("lambda + λ + lamda", 3 * lamda),
        ("μ × µ − ρ", mu**2 - rho),
        ("λ_1 + lambda_1", 2 * named("lamda_1")),
        ("gamma*beta + n", gamma * beta + n),
        ("E*S + N - I*O", named("E") * named("S") + named("N") - named("I") * named("O")),
        ("0.1 + 0.2", sp.Float(0.3)),
        ("1/0.3", sp.Rational(10, 3)),
        ("0.1234567890123456789", sp.Rational(1234567890123456789, 10**19)),
        ("1e-400", sp.Rational(1, 10**400)),
        (".5E1*mu", 5 * mu),
        ("exp(-2000*t)*sqrt(pi)/gamma(3)", sp.exp(-2000 * t) * sp.sqrt(sp.pi) / 2),
        ("max(1/2, min(3, 2))", 2),
        ("[1, [2, 3], (0, ∞),]", [1, [2, 3], (0, sp.oo)]),
    ],
)
def test_formulas(source, expected):
    assert parse(source) == expected


def test_distributions():
    assert parse("Uniform(0, 2/mu)") == Uniform(0, 2 / mu)
    assert parse("Erlang(rate=0.1*3, phases=2)") == Erlang(2, 0.3)
    assert parse("Exponential(1) + Deterministic(2)") == Exponential(1) + Deterministic(2)
    assert parse("Mixture([1/4, 3/4], [Exponential(1), Erlang(2, 1)])").mean() == sp.Rational(7, 4)
    assert parse("FromTransform(mu/(mu + s), s)").lst(s) == mu / (mu + s)
    assert parse("FromDensity(2*exp(-2*t), t, (0, oo))").mean() == sp.S.Half
    assert parse("General('c')") == busysym.General("c")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "it ends, where a value should be"),
        ("2mu", "'mu' is at character 2, with no sign before it; for a product write *"),
        ("rho(1 + mu)", "for a product write rho*(...)"),
        ("mu²", "'²' is at character 3"),
        ("0,8", "write decimals with a point"),
        ("(1 + mu", "it ends, where a comma or ) should be"),
        ("1/(2 - 2)", "'1/(2 - 2)' has no value"),
        ("nan", "has no value"),
        ("sqrt(-1)", "is complex"),
        ("Erlnag(2, mu)", "did you mean Erlang?"),
        ("Exp(2)", "did you mean Exponential"),
        ("gamma(2, mu)", "the distribution is Gamma(shape, rate)"),
        ("Erlang", "as in Erlang(phases, rate)"),
        ("Erlang(2)", "write Erlang(phases, rate)"),
        ("Erlang(phases=2, 1)", "name it too"),
        ("Erlang(2, -1)", "rate is -1"),
        ("2*Exponential(1)", "can only be added"),
        ("__import__('os').getcwd()", "'_' is at character 1"),
        ("mu.name", "'.' is at character 3"),
    ],
)
def test_mistakes_are_named(source, message):
    with pytest.raises(InputError) as caught:
        parse(source)
    assert str(caught.value).startswith(f"--x is {source!r}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("source", "limit"),
    [
        ("1+" * 1500 + "1", "expression_length"),
        ("(" * 41 + "1" + ")" * 41, "nesting"),
        ("1^" * 900 + "1", "nesting"),
        ("pi*(1-" * 30 + "pi" + ")" * 30, "nesting"),
        ("9^9^9^9", "exponent"),
        ("1e999999999999", "exponent"),
        ("2^(mu + 10^900)", "exponent"),
        ("3^(1/10^900)", "exponent"),
        ("exp(exp(exp(9)))", "exponent"),
        ("exp(10^9*log(9))", "exponent"),
        ("factorial(10^9)", "exponent"),
        ("(9^999)^999", "digits"),
        ("9^999*9^999*9^999", "digits"),
        ("((1 + mu)^999 + 1)^999", "digits"),
        ("(9^999 + 2)^(1/999)", "digits"),
        ("Erlang(10^9, 1)", "phases"),
    ],
)
def test_sizes_are_refused_with_the_way_to_raise_them(source, limit):
    with pytest.raises(LimitError, match=f"--limit {limit}="):
        parse(source)


def test_limits_can_be_raised():
    with raise_limits(exponent=5000, digits=5000):
        assert parse("2^5000") == 2**5000


_NUMBERS = ["0", "1", "2", "9", "999", "0.5", "1e300", "1/3", "-1", "oo", "pi", "mu", "s", "t", "n"]
_CALLS = [*vocabulary.FUNCTIONS, *vocabulary.DISTRIBUTIONS]
_formulas = st.recursive(
    st.sampled_from([*_NUMBERS, "'b'"]),
    lambda inner: st.one_of(
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^^"), inner),
        st.builds("{}({})".format, st.sampled_from(list(vocabulary.FUNCTIONS)), inner),
        st.builds(
            "{}({})".format, st.sampled_from(_CALLS), st.lists(inner, max_size=3).map(",".join)
        ),
        st.lists(inner, max_size=3).map(",".join).map("[{}]".format),
    ),
    max_leaves=8,
)
_soup = st.lists(st.sampled_from([*_NUMBERS, *_CALLS, *"+-*/^()[],=.e' "]), max_size=12)
typed = _formulas | _soup.map("".join) | st.text(max_size=20)


@settings(max_examples=400)
@given(typed)
def test_any_text_gives_a_value_or_our_own_error(source):
    with contextlib.suppress(BusysymError):
        assert parse(source) is not None


_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}


@settings(max_examples=100)
@given(
    st.recursive(
        st.decimals(0, 99, places=2).map(lambda x: (str(x), Fraction(x))),
        lambda inner: st.builds(
            lambda a, sign, b: (f"({a[0]}) {sign} ({b[0]})", _OPERATIONS[sign](a[1], b[1])),
            inner,
            st.sampled_from("+-*"),
            inner,
        ),
        max_leaves=10,
    )
)
def test_decimal_arithmetic_is_exact(pair):
    assert exact(parse(pair[0])) == sp.Rational(pair[1])
