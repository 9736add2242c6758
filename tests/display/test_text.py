import copy
import io
import pickle
import sys

import pytest
import sympy as sp
from hypothesis import assume, given, settings

from busysym.display import Derivation, Label, Step, Table, text
from busysym.errors import NotComputableError
from busysym.symbols import k, lamda, mu, n, r, rho, s, t, z
from tests.display.samples import LONG, POINT, b, close, derivation, expressions, h, value

NAMES = {x.name: x for x in POINT}


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (mu - lamda, "mu - lamda"),
        (1 - rho, "1 - rho"),
        (-1 - rho, "-rho - 1"),
        (sp.expand((1 - rho) ** 3), "1 - 3*rho + 3*rho**2 - rho**3"),
        (-(rho**2) + rho - 1, "rho - rho**2 - 1"),
        (s + lamda - lamda * z, "s + lamda - lamda*z"),
        (b[10] * b[2] * lamda, "lamda*b_2*b_10"),
        (rho ** (n - r) * (1 + rho) ** (r - 2 * n), "rho**(n - r)/(rho + 1)**(2*n - r)"),
        (sp.exp(-t * (mu - lamda)) / sp.sqrt(rho), "exp(-t*(mu - lamda))/sqrt(rho)"),
        (sp.Mul(2, 3, sp.Pow(5, -1, evaluate=False), evaluate=False), "2*3/5"),
        (sp.Float(0.8) * mu, "0.8*mu"),
        (sp.Symbol("E") * sp.E, "exp(1)*E"),
        (2 * sp.Symbol("a+b"), "2*Symbol('a+b')"),
        ((1 - rho, [sp.oo, 2]), "(1 - rho, [oo, 2])"),
        (sp.Matrix([[1 - rho, 0]]), "Matrix([[1 - rho, 0]])"),
    ],
)
def test_formulas_read_as_a_person_writes_them(expr, expected):
    assert text(expr) == expected


@settings(max_examples=150)
@given(expressions)
def test_text_keeps_the_value(expr):
    expected = value(expr)
    assume(expected.is_finite and expected != 0)
    assert close(value(sp.parse_expr(text(expr), NAMES)), expected)


@pytest.mark.parametrize("name", LONG)
def test_long_text_keeps_the_value(name):
    assert close(value(sp.parse_expr(text(LONG[name]), NAMES)), value(LONG[name]))


def test_huge_integers_print_and_leave_pythons_limit_alone():
    before = sys.get_int_max_str_digits()
    huge = sp.Rational(10**6000 + 1, 3)
    assert text(mu - huge * rho) == f"mu - 1{'0' * 5999}1*rho/3"
    assert text(10**6000) == "1" + "0" * 6000
    assert sys.get_int_max_str_digits() == before


def test_a_dummy_never_captures_a_symbol():
    index = sp.Dummy("k")
    assert text(sp.Sum(index, (index, 0, n))) == "Sum(k, (k, 0, n))"
    assert text(sp.Sum(k**index, (index, 0, n))) == "Sum(k**k_1, (k_1, 0, n))"


def test_a_class_named_like_one_of_sympys_prints_itself():
    class Feedback:
        def __repr__(self):
            return "mine"

    assert text(Feedback()) == "mine"


def test_a_derivation_in_a_terminal():
    shown = repr(derivation())
    assert shown == str(derivation())
    assert shown.startswith("Haight's (9)\n------------\n\n1. Reason 0, with λ ≥ 0")
    assert "    pi(3, 1) = lamda**2*{(d/ds)**2[h(s)**3] at s = lamda}/6\n" in shown
    assert "    B = [1 - rho, rho/2]\n        [      0,  1/mu]\n" in shown
    assert shown.endswith("Holds when lamda < mu and rho < 1.\n\nServices are independent.")
    assert "The result is" not in shown


def test_the_power_of_a_derivative_is_not_a_derivative_of_the_power():
    assert text([sp.Derivative(s * h(s), s) ** 2]) == "    ((d/ds)[s*h(s)])**2"
    assert text([sp.Derivative(h(s), s) ** 2]) == "    h'(s)**2"


def test_a_result_that_is_not_the_last_step_is_shown():
    steps = Derivation("Title", [Step(sp.Eq(t, 1), "Because.")], mu)
    assert str(steps).endswith("The result is\n\n    mu")


def test_check_needs_a_second_route():
    assert derivation().check() is True
    assert Derivation("Title", [], 1, checker=lambda: sp.false).check() is False
    with pytest.raises(NotComputableError, match="no second route"):
        Derivation("Title", [], 1).check()


def test_a_table_is_a_dictionary():
    table = Table({(2, 1): 1 - rho}, {(2, 1): Label("E[U^2 Z]", "")}, "Moments", [sp.true])
    assert table == {(2, 1): 1 - rho}
    table[0, 0] = 1
    assert str(table) == "Moments\n-------\n\n    E[U^2 Z] = 1 - rho\n    (0, 0): 1"


def test_labels_differ_by_either_spelling():
    assert Label("a", "x") == Label("a", "x")
    assert len({Label("a", "x"), Label("a", "y"), sp.Symbol("a")}) == 3


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_pages_pickle(clone):
    table = Table({1: mu}, {1: Label("E[U]", r"\mathrm{E}[U]")}, "Mean", [rho < 1])
    assert clone(table).latex() == table.latex()
    assert clone(derivation()).latex() == derivation().latex()
    assert clone(derivation()).steps == derivation().steps
    assert clone(derivation()).check()
    unevaluated = sp.Eq(
        sp.binomial(4, 2, evaluate=False), sp.Mul(2, 3, evaluate=False), evaluate=False
    )
    assert str(clone(Step(unevaluated, "Count."))) == "Count.\n\n    binomial(4, 2) = 2*3"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_page_prints_on_any_console(encoding, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", console)
    print(derivation(), Table({1: sp.Symbol("ν")}, {}, "M/E₂/∞"))
    console.seek(0)
    shown = console.read()
    assert "with lamda >= 0" in shown and "M/E2/oo" in shown and "1: nu" in shown
