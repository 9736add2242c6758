"""The forms that a page gives a formula, and steps that are printed in letters."""

from dataclasses import replace

import pytest
import sympy as sp

import busysym as bs
from busysym import MM1, Deterministic, latex, text
from busysym.display import Sentence, Table, equation
from busysym.symbols import lamda, mu, n, s, t
from tests.display.gallery import derivation
from tests.display.tex import compiled, needs_tex

R = sp.Rational
f, q = sp.Function("f"), sp.Symbol("q", positive=True)


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        (20 / (16 * s + 20), "5/(4*s + 5)"),
        (5 / (s + R(5, 4)) ** 2, "80/(4*s + 5)**2"),
        ((6 * s + 14) / (s + 1), "(6*s + 14)/(s + 1)"),
        (s * (lamda / 2 + mu / 2), "s*(lamda + mu)/2"),
        (1 / sp.sqrt(2 * sp.pi * t), "1/sqrt(2*pi*t)"),
        (3 * sp.sqrt(2) / (8 * sp.sqrt(sp.pi)), "3/(4*sqrt(2*pi))"),
        (lamda ** (n - q) * mu ** (q - n), "(lamda/mu)**(n - q)"),
        (mu * mu**n, "mu**(n + 1)"),
        (mu**2 + s * (lamda + mu) + s**2, "s**2 + (lamda + mu)*s + mu**2"),
    ],
)
def test_a_page_writes_an_equal_form(formula, written):
    assert text([formula]).strip() == written
    names = {x.name: x for x in formula.free_symbols}
    assert sp.simplify(sp.parse_expr(written, names) - formula) == 0


def test_primes_slashes_and_the_variable_first():
    assert latex(sp.Subs(f(s).diff(s, 2), s, mu)) == r"{f}^{\prime\prime}{\left(\mu\right)}"
    assert latex(sp.exp(lamda / mu)) == r"e^{\lambda/\mu}"
    assert latex(sp.Min(2, q)) == r"\min{\left(q, 2\right)}"


def test_a_rational_transform_goes_by_powers_and_a_rate_by_cases():
    page = text(derivation("MM2M.duration.lst"))
    assert (
        "s**3 + (2*lamda + 5*mu + theta)*s**2 + " in page and "rho(q) = Piecewise((lamda/" in page
    )


def test_a_result_that_is_not_for_print_is_shown_in_letters_and_both_are_checked():
    found = derivation("Balking.duration.lst")
    *first, last = found.steps
    assert text(found).endswith("E[exp(-s U)] = y(1)") and last.equation.rhs == found.result
    wrong = equation(last.printed.lhs, last.printed.rhs.func(2))
    forged = replace(last, shown=replace(last.shown, equation=wrong))
    assert [x.step for x in replace(found, steps=[*first, forged]).failures()] == [len(found.steps)]


@pytest.mark.parametrize("name", ["duration", "lost"])
def test_the_asymptote_in_letters_of_a_finite_room_is_the_result(name):
    law = getattr(bs.MG1K(R(1, 2), bs.Uniform(1, 2), 3), name)
    found, delta = law.derive_tail_asymptotic(n), sp.N(law._abscissa(), 30)
    near = R(1, 10**12)
    x = R(delta) - near
    size = near * (law._lst(-x) if name == "duration" else law._pgf(sp.exp(x)))
    formula = found.steps[-1].printed.rhs.subs(n, 5)
    value = formula.subs({x: delta if x.name == "delta" else size for x in formula.free_symbols})
    assert float(value) == pytest.approx(float(found.result.subs(n, 5)), rel=1e-8)


def test_results_do_not_run_on_from_the_definition_of_a_letter_in_the_title():
    rule = sp.Piecewise((1 - q / 5, q < 5), (0, True))
    page = text(Table({"mean": mu}, {}, Sentence("Joining with {rule}", rule=rule)))
    assert page.endswith("Then\n\n    mean = mu")


@pytest.mark.parametrize("queue", [MM1(1, 2), bs.MMc(1, 2, 1, capacity=3)])
def test_an_asymptote_is_derived_as_a_function_and_then_taken_at_a_number(queue):
    found = queue.duration.derive_tail_asymptotic(10)
    assert "P(U > t)/" in " ".join(text(found).split()) and "Put t = 10." in text(found)
    assert found.result == queue.duration.tail_asymptotic(10) and found.check()


def test_a_number_with_no_closed_form_is_given_as_a_decimal():
    law = bs.MMc(1, 1, 2, abandonment_rate=R(1, 2)).duration
    assert text(law.derive_lst(1)).endswith(f"Numerically this is {sp.N(law.lst(1), 6)}.")


def test_general_offspring_have_a_stand_in_that_dies_out():
    assert bs.Branching(bs.GeneralCount()).generations.derive_moment(1).check()


def test_a_bounded_law_has_no_derivation_of_an_asymptote():
    with pytest.raises(bs.BusysymError, match="never exceeds 3"):
        bs.MG1K(1, bs.Erlang(2, 3), 3).maximum.derive_tail_asymptotic(n)


def test_the_idle_time_needs_no_stability():
    assert MM1(lamda, mu).idle.derive_moment(2).conditions == ()


@needs_tex
def test_a_long_order_of_a_bessel_function_compiles(tmp_path):
    queue = MM1(*sp.symbols("arrivals_hourly services_hourly", positive=True))
    compiled(latex(queue.waiting.derive_lst(s), standalone=True, width="column"), tmp_path)


def test_a_tail_that_floats_cannot_reach_is_checked_exactly():
    assert MM1(R(1, 2), 1, work=Deterministic(1)).duration.derive_tail_asymptotic(t).check()
