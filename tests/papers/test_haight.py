import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from busysym import (
    MM1,
    Deterministic,
    Erlang,
    Exponential,
    FromTransform,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    Uniform,
)
from busysym.papers import haight
from busysym.symbols import alpha, beta, k, lamda, mu, n, r, s
from tests.display.forge import assert_checked

R = sp.Rational
SERVICES = [
    Exponential(mu),
    Erlang(k, mu),
    Gamma(alpha, mu),
    Deterministic(1 / mu),
    Uniform(0, mu),
    Hyperexponential([alpha, 1 - alpha], [mu, beta]),
    FromTransform(sp.exp(1 - sp.sqrt(1 + 2 * s)), s),
    General(),
]


@pytest.mark.parametrize("service", SERVICES, ids=str)
@pytest.mark.parametrize(("served", "start"), [(4, 2), (2, 2), (1, 3), (n, r)])
def test_equation_9_is_confirmed_by_path_counting(service, served, start):
    assert haight.derive_eq9(service, served, start).check()


@pytest.mark.parametrize("service", SERVICES[:4], ids=str)
def test_the_classical_families_have_closed_forms_in_n_and_r(service):
    functions = {type(f) for f in haight.derive_eq9(service, n, r).result.atoms(sp.Function)}
    assert functions <= {sp.exp, sp.factorial, sp.binomial}


def test_the_borel_tanner_law_is_the_corrected_equation_4():
    want = 25 * lamda**3 * sp.exp(-5 * lamda / mu) / (3 * mu**3)
    assert haight.derive_eq9(Deterministic(1 / mu), n, r).result.subs({n: 5, r: 2}) == want


@pytest.mark.parametrize(
    "steps",
    [
        haight.derive_eq9(Erlang(2, mu), 3),
        haight.derive_eq9(Uniform(0, 2), 6, 2),
        haight.derive_eq9(Gamma(alpha, mu), n, r),
        haight.derive_eq9(Uniform(0, 2), 2 * k, arrival_rate=0.5),
        haight.derive_eq8(lambda m, s: sp.exp(-m * s), n, 2),
        haight.derive_eq26(Erlang(2, lamda), 4, 2),
        haight.derive_eq26(Erlang(2, 1), n, r),
        haight.derive_eq30(Exponential(lamda), k, n),
        haight.derive_eq30(Deterministic(1), 2, 1),
    ],
    ids=lambda steps: steps.title,
)
def test_every_step_is_true_and_the_check_can_fail(steps):
    assert_checked(steps)
    assert steps.steps[0].equation.lhs.args[0].is_Symbol, "the general formula comes first"
    assert not steps.checker.func(steps.result * R(1001, 1000), *steps.checker.args[1:])


def test_equation_8_for_services_that_share_one_random_rate():
    steps = haight.derive_eq8(
        lambda m, s: ((1 / (1 + s)) ** m + (4 / (4 + s)) ** m) / 2, 5, 2, R(1, 2)
    )
    assert steps.result == sum(MM1(R(1, 2), rate, 2).served.pmf(5) for rate in (1, 4)) / 2
    assert "exchangeable" in str(steps)
    assert steps.check()


def test_equation_26_is_the_law_for_poisson_arrivals():
    general = haight.derive_eq26(Exponential(lamda), n, r)
    for served, start in [(5, 2), (3, 3), (1, 3), (2, 5)]:
        want = MM1(lamda, mu, start).served.pmf(served)
        assert haight.derive_eq26(Exponential(lamda), served, start).result == want
        assert general.result.subs({n: served, r: start}) == want
    assert general.check()
    assert "GM1" not in str(general)


def test_equation_26_says_that_it_is_not_the_law_otherwise():
    derived = [haight.derive_eq26(Erlang(2, 1), served, service_rate=1) for served in (1, 2, 3)]
    assert [steps.result for steps in derived] == [R(5, 8), R(3, 16), R(121, 1536)]
    assert all("G/M/1 model" in str(steps) and "G/M/1 model" in steps.latex() for steps in derived)
    general = haight.derive_eq26(Erlang(2, 1), n, r, service_rate=1).result
    assert [general.subs({n: 3, r: start}) for start in (1, 4)] == [R(121, 1536), 0]


def test_the_matrix_counts_phases():
    # E_2 arrivals start in either phase, and phases race with services as coin tosses do.
    def phases(count, services):
        return (
            float(mp.binomial(count + services - 1, count)) * 0.6**count * 0.4**services
            if count >= 0
            else 0
        )

    want = [
        [
            phases(2 * i, j + 1) + (phases(2 * i - 1, j + 1) + phases(2 * i + 1, j + 1)) / 2
            for j in range(4)
        ]
        for i in range(4)
    ]
    matrix = haight.beta_matrix(Erlang(2, 3), 4, service_rate=2)
    assert np.array(matrix, dtype=float) == pytest.approx(np.array(want))
    assert haight.derive_eq30(Erlang(2, 3), 2, 3, service_rate=2).result == matrix[2, 3]


def test_arrivals_may_be_a_function_and_may_depend_on_the_service_rate():
    def poisson(i, s):
        return (2 * mu) ** i / (2 * mu + s) ** (i + 1)

    assert haight.derive_eq26(poisson, 4).result == MM1(2, 1).served.pmf(4)
    assert haight.beta_matrix(poisson, 3) == haight.beta_matrix(Exponential(2 * mu), 3)


def test_a_float_gives_a_float():
    assert haight.derive_eq9(Exponential(1), 2, arrival_rate=1.0).result == sp.Float(0.125)
    assert haight.derive_eq26(Exponential(1.0), 2, service_rate=1).result == sp.Float(0.125)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: haight.derive_eq9(Exponential(1), 0), "n is 0"),
        (lambda: haight.derive_eq9(Exponential(1), 3, R(1, 2)), "r is 1/2"),
        (lambda: haight.derive_eq9(Exponential(sp.Symbol("lamda")), 3), "two different symbols"),
        (lambda: haight.derive_eq8(Exponential(1), 3), "function of"),
        (lambda: haight.derive_eq8(lambda m, s: 2 / (1 + s) ** m, 3), "is 2 at s = 0"),
        (lambda: haight.derive_eq30(Deterministic(0), 1, 1), "mean"),
        (lambda: haight.beta_matrix(Exponential(1), 0), "size is 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
