"""The number served in floats, against path counting and closed forms in many digits."""

import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from busysym import (
    MG1,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    Gamma,
    LimitError,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    Power,
    Uniform,
    Weibull,
    raise_limits,
)
from busysym.symbols import s, t
from tests.laws import routes


def served(*arguments):
    return MG1(*arguments).served.to_scipy()


def borel(load, n):
    with mpmath.workdps(40):
        mean = mpmath.mpf(repr(load)) * n
        return mpmath.exp((n - 1) * mpmath.log(mean) - mean - mpmath.loggamma(n + 1))


@pytest.mark.parametrize(
    ("service", "same"),
    [
        (Pareto(2.5, 0.5), stats.pareto(2.5, scale=0.5)),
        (Pareto(0.7, 0.5), stats.pareto(0.7, scale=0.5)),
        (Lognormal(-1, 1), stats.lognorm(1, scale=math.exp(-1))),
        (Weibull(0.5, 0.25), stats.weibull_min(0.5, scale=0.25)),
        (Uniform(1, 2), stats.uniform(1, 1)),
        (Power(0.3), stats.powerlaw(0.3)),
        (Gamma(0.31, 0.31), stats.gamma(0.31, scale=1 / 0.31)),
        (Exponential(2) + 0.5, stats.expon(0.5, 0.5)),
        (PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
        (FromDensity(2 * t, t, (0, 1)), stats.powerlaw(2)),
        (FromDensity(2 / (1 + t) ** 3, t), stats.lomax(2)),
    ],
    ids=lambda x: type(x).__name__,
)
def test_any_service_against_path_counting(service, same):
    want = routes.served_by_paths(routes.offspring_by_quadrature(0.5, same, 45), 40, 2)
    law, n = served(0.5, service, 2), np.arange(1, 41)
    assert law.pmf(n) == approx(want, rel=1e-9, abs=0)
    assert law.cdf(n + 0.5) == approx(np.cumsum(want), abs=1e-12)


def test_a_measured_sample_into_the_thousands():
    sample = np.random.default_rng(1).gamma(2, 0.5, 300)
    offspring = stats.poisson.pmf(np.arange(60)[:, None], 0.8 * sample).mean(axis=1)
    want = routes.served_by_paths(offspring, 2500)
    law = served(0.8, Discrete(sample))
    assert law.pmf([1, 100, 2500]) == approx(want[[0, 99, -1]], rel=1e-10, abs=0)
    assert law.sf(1000) == approx(want[1000:].sum(), rel=1e-9, abs=0)


@pytest.mark.parametrize("rate", [0.01, 0.8, 0.95, 3])
def test_a_transform_against_the_closed_form(rate):
    n = np.array([1, 2, 33, 3000])
    want = stats.nbinom.logpmf(n - 1, 2 * n, 2 / (2 + rate)) - np.log(n)
    for service in (FromTransform((2 / (2 + s)) ** 2, s), Erlang(2, 2)):
        assert served(rate, service).logpmf(n) == approx(want, rel=1e-11, abs=1e-10)


def test_a_heavy_tail_follows_its_one_long_service():
    # P(N = n) is about the density of λS/(1 - ρ), times the mean number served.
    slack = 1 - 0.5 * 2.5 * 0.5 / 1.5
    want = stats.pareto.pdf(9000, 2.5, scale=0.25 / slack) / slack
    assert served(0.5, Pareto(2.5, 0.5)).pmf(9000) == approx(want, rel=0.01)


def test_closed_forms_at_any_size():
    law = served(1, Deterministic(1))
    assert law.pmf(10**7) == approx(float(borel(1, 10**7)), rel=1e-13, abs=0)
    assert law.sf(1e16) == approx(math.sqrt(2 / math.pi / 1e16), rel=1e-12, abs=0)
    assert served(0.5, Gamma(1 / 3, 1 / 3)).logpmf(10**7) == approx(-664782.31507523668, rel=1e-12)
    with mpmath.workdps(30):
        tail = mpmath.fsum(borel(0.5, n) for n in range(100_001, 100_250))
    assert served(0.5, Deterministic(1)).logsf(1e5) == approx(float(mpmath.log(tail)), rel=1e-14)


@pytest.mark.parametrize(("rate", "initial"), [(0.999, 1), (1, 1), (1.001, 1), (0.9, 20_000)])
def test_integrated_tails_meet_the_summed_pmf(rate, initial):
    law, n = served(rate, Gamma(0.5, 0.5), initial), np.arange(1, 220_001)
    sums = np.cumsum(law.pmf(n).astype(np.longdouble))
    assert law.cdf(n[9_999::10_000]) == approx(sums[9_999::10_000].astype(float), abs=1e-12)


def test_outbreaks():
    # Gamma service gives negative binomial offspring.
    assert served(0.2, Deterministic(1)).logpmf(7) == approx(-7.90633, rel=1e-6)
    law = served(1.5, Gamma(0.5, 0.5))
    assert law.cdf([1e9, np.inf]) == approx(0.7675919, rel=1e-6)
    assert list(law.ppf([0.4, 0.77])) == [1, np.inf]


@pytest.mark.parametrize("rate", [0.3, 0.999, 1, 1.00001, 2])
def test_a_light_tail_reaches_any_size_by_its_saddle_point(rate):
    law, same = (served(rate, x, 3) for x in (PhaseType([1, 0], [[-2, 2], [0, -2]]), Erlang(2, 2)))
    n = np.array([4000, 5000, 1e6, 1e13])
    assert law.logpmf(n) == approx(same.logpmf(n), rel=1e-11)
    assert law.logsf(n) == approx(same.logsf(n), rel=1e-10)


def test_the_limit_applies_only_to_a_table():
    with pytest.raises(LimitError, match="numeric_n"):
        served(0.5, Pareto(2.5, 0.5)).pmf(10**6)
    law = served(0.99, Mixture([0.5, 0.5], [Uniform(0, 2), Exponential(1)]))
    with raise_limits(numeric_n=100):
        assert law.cdf(100) == approx(law.pmf(np.arange(101)).sum())
        with pytest.raises(LimitError, match="numeric_n"):
            law.ppf(0.999)
        assert served(0.99, Exponential(1)).ppf(0.999) > 100
    assert served(0.5, Uniform(0, 2)).cdf(1e9) == approx(1, abs=1e-13)


@pytest.mark.parametrize("start", [{}, {"batch": 2, "initial": 3}], ids=["single", "pairs"])
def test_a_heavy_tail_at_load_one_reaches_past_the_table(start):
    time, size = Pareto(3.5, 5 / 7), start.get("batch", 1)
    law = MG1(1 / size, time, **start).served.to_scipy()
    # A critical tree with the offspring variance v survives n steps with sqrt(2/(π v n)).
    variance = size + float(time.variance())
    want = start.get("initial", 1) * np.sqrt(2 / (np.pi * variance * 1e10))
    assert law.sf(1e10) == approx(want, rel=1e-3)
    assert law.cdf(6001) - law.cdf(3001) == approx(law.pmf(np.arange(3002, 6002)).sum(), rel=1e-8)
    assert np.isfinite(law.rvs(1000, random_state=1)).all()
