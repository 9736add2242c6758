"""What is particular to some families: infinite moments, other ways in, and bad input."""

import numpy as np
import pytest
import sympy as sp
from sympy import stats

from busysym import (
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromMoments,
    FromTransform,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    LimitError,
    Lognormal,
    Mixture,
    NotComputableError,
    Pareto,
    PhaseType,
    Uniform,
    Weibull,
)
from busysym.distributions.coerce import as_time
from busysym.symbols import alpha, mu, s, t

R, oo = sp.Rational, sp.oo


@pytest.mark.parametrize(
    "law",
    [
        Pareto(R(5, 2), 1),
        Pareto(3, 1),
        Pareto(3, 1) + Exponential(1),
        Mixture([R(1, 2), R(1, 2)], [Pareto(3, 1), Exponential(1)]),
        FromDensity(3 / t**4, t, (1, oo)),
        FromDensity(3 / (1 + t) ** 4, t, (0, oo)),
        FromTransform(sp.exp(-sp.sqrt(s)) * (1 + sp.sqrt(s) + s / 3), s),
        FromTransform(3 * sp.expint(4, s), s),
    ],
    ids=str,
)
def test_a_heavy_tail_has_two_moments_and_no_third(law):
    assert 0 < sp.N(law.variance()) < oo
    assert law.moment(3) == law.central_moment(3) == law.skewness() == law.moment(7) == oo


def test_a_symbolic_tail_keeps_its_condition():
    second = Pareto(alpha, 1).moment(2)
    assert (second.subs(alpha, 4), second.subs(alpha, R(3, 2)), second.subs(alpha, 2)) == (
        2,
        oo,
        oo,
    )


def test_a_part_of_no_weight_does_not_count():
    assert Mixture([0, 1], [Pareto(1, 1), Exponential(2)]).mean() == R(1, 2)


@pytest.mark.parametrize("law", [Deterministic(1), Pareto(2, 1)])
def test_skewness_needs_a_variance(law):
    with pytest.raises(NotComputableError, match="variance"):
        law.skewness()


def test_general_moments_specialise():
    general, erlang = General("x"), Erlang(3, mu)
    values = {general.moment(k): erlang.moment(k) for k in range(1, 6)}
    assert sp.expand(general.cumulant(5).subs(values)) == 72 / mu**5
    with pytest.raises(InputError, match="FromMoments"):
        general.subs(values)


def test_weights_given_as_floats_may_be_off_by_rounding():
    law = Hyperexponential([1 / 3] * 3, [1, 2, 4])
    assert law.exact.mean() == R(7, 12)
    assert Discrete(np.array([0.1, 0.2, 0.6])).mean() == sp.Float(0.3)


def test_a_phase_type_with_a_cycle_matches_the_matrix_exponential():
    from scipy.linalg import expm

    rates = [[-2, 2, 0], [0, -3, 3], [1, 0, -4]]
    law = PhaseType([1, 0, 0], sp.Matrix(rates))
    assert float(law.cdf(1.5)) == pytest.approx(1 - expm(1.5 * np.array(rates))[0].sum(), rel=1e-12)


@pytest.mark.parametrize(
    "variable",
    [
        stats.Exponential("X", 3),
        stats.Gamma("X", R(3, 2), 2),
        stats.Erlang("X", 2, 5),
        stats.Uniform("X", 1, 4),
        stats.Pareto("X", 2, 5),
        stats.Weibull("X", 3, 2),
        stats.ChiSquared("X", 3),
        stats.Beta("X", 2, 3),
        stats.Rayleigh("X", 2),
        stats.Die("X", 4),
        stats.Poisson("X", 2),
        2 * stats.Exponential("X", 3) + stats.Uniform("Y", 0, 1) + 1,
    ],
    ids=lambda variable: str(stats.pspace(variable).__class__.__name__),
)
def test_a_sympy_stats_variable_is_a_distribution(variable):
    want = sp.N(stats.E(sp.expand(variable**2)), 20)
    assert abs(sp.N(as_time("service", variable).moment(2), 20) - want) < 1e-12


def test_a_sympy_stats_lognormal_has_the_same_density():
    variable = stats.LogNormal("X", 1, R(1, 2))
    assert float(as_time("service", variable).pdf(2)) == pytest.approx(
        float(stats.density(variable)(2))
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(-1), "rate is -1"),
        (lambda: Exponential("mu"), "not text"),
        (lambda: Erlang(R(3, 2), 1), "phases is 3/2"),
        (lambda: Gamma(0, 1), "shape is 0"),
        (lambda: Uniform(2, 1), "high is 1"),
        (lambda: Lognormal(0, -1), "sigma is -1"),
        (lambda: Weibull(1, float("nan")), "scale is nan"),
        (lambda: Hyperexponential([R(1, 2), R(1, 3)], [1, 2]), "sum to 5/6"),
        (lambda: Hyperexponential([alpha, mu], [1, 2]), "sum to alpha"),
        (lambda: Hyperexponential([1], [1, 2]), "as many"),
        (lambda: Hyperexponential([2, -1], [1, 2]), r"weights\[0\] is 2"),
        (lambda: Mixture([1], [-3]), r"parts\[0\] is -3"),
        (lambda: Discrete([]), "empty"),
        (lambda: Discrete([1, -2]), r"values\[1\] is -2"),
        (lambda: PhaseType([1, 0], [[-1, 2], [0, -1]]), r"generator\[0\] sums to 1"),
        (lambda: PhaseType([1, 0], [[-1, 1], [1, -1]]), "never left"),
        (lambda: PhaseType([1, 0], [[-1, 1]]), "1 rows"),
        (lambda: FromMoments([1, 2]).moment(3), "only 2"),
        (lambda: FromMoments([2, 1]), "not a variance"),
        (lambda: FromTransform(2 / (1 + s), s), "is 2 at 0"),
        (lambda: FromTransform(1 / s, s), "at 0"),
        (lambda: FromTransform(1 / (1 - s), s), "does not fall"),
        (lambda: FromTransform(1 / (1 + s), sp.Symbol("s")), "two different symbols"),
        (lambda: FromDensity(t, t, (0, 1)), "integrates to 0.5"),
        (lambda: FromDensity(4 * t - 1, t, (0, 1)), "negative"),
        (lambda: FromDensity(t, t, (1, 0)), "support"),
        (lambda: General("b c"), "name"),
        (lambda: Uniform(mu, 2 * sp.Symbol("mu")), "two different symbols"),
        (lambda: Exponential(mu).subs({sp.Symbol("mu"): 1}), "two different symbols"),
        (lambda: Exponential(mu).subs({mu: -1}), "rate is -1"),
        (lambda: Exponential(1).lst(-2), "diverge"),
        (lambda: as_time("service", stats.Normal("X", 0, 1)), "negative"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("build", [lambda: Erlang(10**9, 1), lambda: Exponential(1).moment(10**6)])
def test_sizes_past_the_limit_are_refused(build):
    with pytest.raises(LimitError, match="raise_limits"):
        build()
