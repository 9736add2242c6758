"""The symbolic cdf and pdf: they print, take subs, and evaluate to any number of digits."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

from busysym import (
    GM1,
    MG1,
    MM1,
    AccuracyError,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    Gamma,
    Hyperexponential,
    LimitError,
    Lognormal,
    MGInf,
    Mixture,
    Pareto,
    Uniform,
    lambdify,
    latex,
)
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.symbols import lamda, mu, r, s, t
from tests.laws import routes

HALF = sp.S.Half


def agree(expr, want, digits=30):
    with mpmath.workdps(digits + 15):
        return abs(mpmath.mpf(sp.N(expr, digits)) / mpmath.mpf(want) - 1) < 10.0 ** (1 - digits)


@pytest.mark.parametrize(
    ("service", "want"),
    [
        (Gamma(HALF, HALF), "0.763185346572526754744259897360100309323002633"),
        (FromTransform((2 / (2 + s)) ** 2, s), "0.716154301151055337649146697992479797646361287"),
    ],
    ids=str,
)
def test_the_series_and_the_inversion_both_give_forty_digits(service, want):
    law = MG1(HALF, service).duration
    assert agree(law.cdf(2), want, 40)
    assert agree(InverseLaplace(sp.Lambda(s, law.lst(s) / s), 2), want, 40)


@pytest.mark.parametrize("x", [2, 2 - sp.Rational(1, 10**9), sp.Rational(9, 4)], ids=str)
def test_thirty_digits_at_and_beside_a_kink(x):
    def density(u):
        # Before t = 4, at most one of the uniform services can have been cut off at 2.
        return mpmath.exp(-u / 2) * mpmath.fsum(
            (u / 2) ** (n - 1)
            * (u ** (n - 1) - (n * (u - 2) ** (n - 1) if u >= 2 else 0))
            / (2**n * mpmath.factorial(n) * mpmath.factorial(n - 1))
            for n in range(1, 26)
        )

    law = MG1(HALF, Uniform(0, 2)).duration
    with mpmath.workdps(36):
        end = mpmath.mpf(sp.N(x, 36))
        assert agree(law.pdf(x), density(end))
        assert agree(
            law.cdf(x), mpmath.quad(density, [0, min(end, 2), end], method="gauss-legendre")
        )


@pytest.mark.parametrize(
    "service", [Erlang(2, mu), Hyperexponential([HALF, HALF], [1, mu]), Uniform(0, 1 / mu)], ids=str
)
def test_symbols_go_in_later(service):
    formula = MG1(lamda, service, r).duration.cdf(t)
    values = {lamda: HALF, mu: 3, r: 2}
    times = np.linspace(0.7, 4.1, 8)
    want = MG1(lamda, service, r).subs(values).duration.to_scipy().cdf(times)
    assert formula.free_symbols == {lamda, mu, r, t}
    assert pickle.loads(pickle.dumps(formula)) == formula
    assert r"\sum" in latex(formula) or r"\mathcal{L}^{-1}" in latex(formula)
    assert float(formula.subs({**values, t: sp.Rational(7, 10)})) == approx(want[0], rel=1e-12)
    assert lambdify([t, lamda, mu, r], formula)(times, 0.5, 3, 2) == approx(want, rel=1e-12)


def test_the_pdf_is_the_derivative_of_the_cdf():
    law = MG1(HALF, Hyperexponential([HALF, HALF], [1, 3])).duration
    assert agree(law.cdf(t).diff(t).subs(t, 2), sp.N(law.pdf(2), 40))
    assert (sp.N(law.pdf(0)), sp.N(law.cdf(0)), law.cdf(-1)) == (2.0, 0, 0)


def test_a_sum_whose_terms_rise_first():
    assert float(MG1(0.5, Deterministic(1), 300).duration.cdf(600)) == approx(
        sum(300 / n * routes.stats.poisson.pmf(n - 300, n / 2) for n in range(300, 601)), rel=1e-11
    )
    assert agree(MM1(HALF, 1).duration._inverted(sp.Integer(900), 0), routes.mm1_pdf(0.5, 1, 900))


@pytest.mark.parametrize("values", [[1], [1, 2, 4], [1, 2, 3, 4, 6]], ids=str)
def test_the_cdf_includes_the_atom_at_its_argument(values):
    want = routes.atoms_cdf(0.1, dict.fromkeys(values, 1 / len(values)), 4)
    assert float(MG1(0.1, Discrete(values)).duration.cdf(4)) == approx(want, rel=1e-14)


def test_atoms_show_in_the_pdf():
    t = sp.Symbol("t", nonnegative=True)
    mixed = MG1(HALF, Mixture([HALF, HALF], [Deterministic(1), Exponential(1)]))
    for law in (MG1(HALF, Deterministic(1)).duration, mixed.duration, MM1(1, 2).waiting):
        assert law.pdf(t).has(sp.DiracDelta)
    assert FromTransform((1 + 1 / (1 + s)) / 2, s).pdf(t) == sp.exp(-t) / 2 + sp.DiracDelta(t) / 2
    assert sp.N(MM1(1, 2).waiting.cdf(0)) == sp.N(sp.Rational(2, 3))


def test_sums_of_times_in_closed_form():
    assert (Uniform(0, 1) + Exponential(2)).pdf(sp.Rational(3, 2)) == sp.exp(-1) - sp.exp(-3)
    assert (Uniform(0, 1) + Uniform(0, 1)).cdf(sp.Rational(3, 2)) == sp.Rational(7, 8)
    assert (Lognormal(0, 1) + 2).cdf(3) == HALF
    assert FromTransform((1 - sp.exp(-s)) / s, s).cdf(t).subs(t, 5) == 1


def test_steps_too_fine_for_the_series_are_refused_and_not_smoothed():
    stairs = InverseLaplace(sp.Lambda(s, 1 / (s * (sp.exp(s) - 1))), t, 1)
    assert agree(stairs.subs(t, 3), 3, 15)
    with pytest.raises(AccuracyError, match="digits were reached"):
        sp.N(stairs.subs(t, 5000 + sp.Rational(1, 3)))


def test_a_count_in_floats_has_no_need_of_the_exact_formula():
    # The chance of n is that of n - 1 arrivals in n services, over n.
    k = np.arange(300)
    with mpmath.workdps(20):
        rate, shape, minimum = mpmath.mpf("0.9"), mpmath.mpf("2.5"), mpmath.mpf("0.3")
        size = rate * minimum
        arrivals = [
            float(shape * size**shape * mpmath.gammainc(i - shape, size) / mpmath.factorial(i))
            for i in k.tolist()
        ]
    chances, power = [], np.ones(1)
    for n in k + 1:
        power = np.convolve(power, arrivals)[: len(k)]
        chances.append(power[n - 1] / n)
    law = MG1(0.9, Pareto(2.5, 0.3)).served
    for n in (4, 100, 300):
        assert float(law.pmf(n)) == approx(chances[n - 1], rel=1e-10, abs=0)
        assert float(law.cdf(n)) == approx(sum(chances[:n]), rel=1e-11)


def test_floats_go_past_the_limits_of_exact_work():
    n = 10**9
    assert float(MM1(1.0, 1).served.cdf(n)) == approx(1 - 1 / np.sqrt(np.pi * n), rel=1e-12)
    with pytest.raises(AccuracyError, match=r"too small for a float.*logpmf"):
        MM1(0.9, 1).served.pmf(n)


@pytest.mark.parametrize(
    ("service", "method", "n"), [(Lognormal(-1, 1), "pmf", 100), (Uniform(0, 2), "cdf", 500)]
)
def test_an_exact_count_out_of_reach_names_the_float_method(service, method, n):
    with pytest.raises(LimitError, match="get a float from to_scipy"):
        getattr(MG1(HALF, service).served, method)(n)


def test_a_parameter_inside_the_integrals_of_a_transform():
    function = lambdify([lamda, t], MGInf(lamda, Erlang(2, 2)).duration.cdf(t))
    assert function(1.3, 0.7) == approx(
        MGInf(1.3, Erlang(2, 2)).duration.to_scipy().cdf(0.7), 1e-11
    )


def test_floats_with_a_slow_transform_show_only_their_right_digits():
    value = MG1(0.5, Lognormal(-1, 1)).duration.cdf(2)
    durations = routes.simulate(0.5, lambda random, size: random.lognormal(-1, 1, size), 10**5, 1)
    assert 12 <= len(str(value)) - 2 < 15
    assert float(value) == approx((durations <= 2).mean(), abs=0.004)


def test_before_the_second_arrival_in_d_m_1():
    assert agree(GM1(Deterministic(2), 1).duration.cdf(2), sp.N(1 - sp.exp(-2), 40))


@pytest.mark.parametrize(
    "service",
    [Gamma(sp.S.Half, sp.S.Half), FromDensity(2 * t * sp.exp(-(t**2)), t)],
    ids=["infinite at 0", "Rayleigh"],
)
def test_an_exact_inversion_of_many_servers_agrees_with_floats(service):
    law = MGInf(sp.S.Half, service).duration
    assert float(law.cdf(sp.Rational(5, 2))) == approx(law.to_scipy().cdf(2.5), rel=1e-10)


@pytest.mark.parametrize("tail", [sp.Rational(1, 10), sp.Rational(1, 10**12)])
def test_the_exact_quantile_of_an_inverse_agrees_with_floats(tail):
    law = MG1(sp.S.Half, Hyperexponential([sp.S.Half] * 2, [1, 3])).duration
    assert float(law.quantile(1 - tail)) == approx(law.to_scipy().isf(float(tail)), rel=1e-8)


def test_the_transform_of_many_servers_whose_service_has_only_a_transform():
    law = MGInf(0.5, FromTransform(sp.exp(1 - sp.sqrt(1 + 2 * s)), s)).duration
    assert float(law.lst(0.5)) == approx(law.to_scipy().expect(lambda x: np.exp(-x / 2)), rel=1e-8)
