"""The SciPy-like objects: the named families, the interface, and properties of every law."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

from busysym import (
    MG1,
    MM1,
    Deterministic,
    Discrete,
    Exponential,
    FromDensity,
    FromMoments,
    FromTransform,
    Gamma,
    Hyperexponential,
    InputError,
    Lognormal,
    Mixture,
    NotComputableError,
    Pareto,
    PhaseType,
    Power,
    Uniform,
    Weibull,
    lambdify,
)
from busysym.symbols import mu, rho, s, t

FAMILIES = [
    (Exponential(2), stats.expon(scale=0.5)),
    (Gamma(0.3, 2), stats.gamma(0.3, scale=0.5)),
    (Uniform(1, 3), stats.uniform(1, 2)),
    (Power(0.5), stats.powerlaw(0.5)),
    (Power(12), stats.powerlaw(12)),
    (Pareto(2.5, 0.5), stats.pareto(2.5, scale=0.5)),
    (Lognormal(-1, 0.8), stats.lognorm(0.8, scale=math.exp(-1))),
    (Weibull(0.7, 2), stats.weibull_min(0.7, scale=2)),
    (Weibull(3, 2), stats.weibull_min(3, scale=2)),
    (Exponential(2) + 1, stats.expon(1, 0.5)),
    (Gamma(1.5, 2) + Gamma(0.25, 2), stats.gamma(1.75, scale=0.5)),
    (Uniform(0, 1) + Uniform(0, 1), stats.triang(0.5, scale=2)),
    (PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    (FromTransform(sp.exp(1 - sp.sqrt(1 + 2 * s)), s), stats.invgauss(1)),
    (FromDensity(6 * t * (1 - t), t, (0, 1)), stats.beta(2, 2)),
]
NAMES = [str(law) for law, _ in FAMILIES]


@pytest.mark.parametrize(("law", "same"), FAMILIES, ids=NAMES)
def test_families_agree_with_scipy(law, same):
    ours, levels = law.to_scipy(), np.array([0, 1e-3, 0.3, 0.5, 0.999, 1])
    x = np.array([-np.inf, -1, *same.ppf(levels[1:-1]), np.inf])
    for name in ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf"):
        points = x[:-1] if "pdf" in name else x
        assert getattr(ours, name)(points) == approx(
            getattr(same, name)(points), rel=1e-9, abs=1e-12
        )
    assert ours.ppf(levels) == approx(same.ppf(levels), rel=1e-9)
    assert ours.isf(levels) == approx(same.isf(levels), rel=1e-9)
    for name in ("mean", "var", "std", "median", "support"):
        assert getattr(ours, name)() == approx(getattr(same, name)(), rel=1e-9)
    assert ours.interval(0.9) == approx(same.interval(0.9), rel=1e-9)
    assert stats.kstest(ours.rvs(2000, 1), same.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("law", "same"), FAMILIES, ids=NAMES)
def test_complex_transforms_against_quadrature(law, same):
    points = np.array([0.3 + 0.2j, 1 - 3.5j, 0.1 + 9j, 2 + 45j])
    floats = law._numeric()
    ends = np.union1d(same.ppf(np.linspace(0, 1, 9)[1:-1]), np.clip([0, 320], *same.support()))
    # By parts, which tames a density that is infinite at 0.
    tail = integrate.quad_vec(
        lambda u: np.exp(-points * u) * same.sf(u), 0, ends[-1], points=ends, epsabs=1e-12, epsrel=0
    )[0]
    assert floats.complement(points) == approx(points * tail, abs=1e-11)
    assert floats.transform(points) == approx(1 - points * tail, abs=1e-11)


def test_a_sample_is_a_step_function():
    law = Discrete([0.1, 0.3, 0.3, 2]).to_scipy()
    assert list(law.cdf([0, 0.1, 0.3, 1, 2])) == [0, 0.25, 0.75, 0.75, 1]
    assert list(law.ppf([0.25, 0.26, 0.75, 0.76])) == [0.1, 0.3, 0.3, 2]
    assert set(law.rvs(100, 1)) == {0.1, 0.3, 2}


@pytest.mark.parametrize("name", ["duration", "served", "waiting"])
def test_shapes_edges_and_pickles(name):
    law = getattr(MM1(0.5, 1), name).to_scipy()
    assert isinstance(law.cdf(sp.Rational(3, 2)), float)
    assert law.cdf(np.ones((2, 0, 3))).shape == (2, 0, 3)
    assert law.sf([[-1, np.nan], [np.inf, -np.inf]]) == approx(
        np.array([[1, np.nan], [0, 1]]), nan_ok=True
    )
    assert np.isnan(law.ppf([-0.1, 1.1, np.nan])).all()
    assert law.rvs((2, 3), np.random.RandomState(1)).shape == (2, 3)
    assert list(law.rvs(5, 7)) == list(law.rvs(5, np.random.default_rng(7)))
    assert np.ndim(law.rvs(random_state=1)) == 0
    assert pickle.loads(pickle.dumps(law.cdf))(3) == law.cdf(3)
    # A value does not depend on what else is asked for with it.
    assert law.cdf([0.01, 3, 900])[1] == approx(pickle.loads(pickle.dumps(law)).cdf(3), abs=1e-15)


def test_counts_are_whole():
    law = MM1(0.5, 1, 2).served.to_scipy()
    assert list(law.pmf([1, 2.5, np.inf])) == [0, 0, 0]
    assert law.rvs(3, 1).dtype == np.int64
    assert (law.ppf(0), law.support()) == (1, (2, np.inf))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda law: MM1(rho, mu).duration.to_scipy(), InputError, "free symbols mu, rho"),
        (lambda law: law.cdf("3"), InputError, "x is '3'"),
        (lambda law: law.cdf(t), InputError, "x is t"),
        (lambda law: law.cdf([1, None]), InputError, "x is"),
        (lambda law: law.ppf(1j), InputError, "q is 1j"),
        (lambda law: law.rvs(-1), InputError, "size is -1"),
        (lambda law: law.rvs(2, "a"), InputError, "random_state"),
        (lambda law: law.interval(2), InputError, "confidence is 2"),
        (lambda law: MG1(0.5, FromMoments([1])).served.to_scipy(), NotComputableError, "moments"),
        (lambda law: MG1(0.5, Power(1)).waiting.to_scipy(), NotComputableError, "exponential"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(Exponential(1).to_scipy())


def test_a_likelihood_fit_recovers_the_load():
    sizes = MG1(0.7, Gamma(0.31, 0.31)).served.to_scipy().rvs(20_000, 5)

    def cost(load):
        return -MG1(load, Gamma(0.31, 0.31)).served.to_scipy().logpmf(sizes).sum()

    fit = optimize.minimize_scalar(cost, bounds=(0.1, 0.99), options={"xatol": 1e-8})
    assert fit.x == approx(1 - 1 / sizes.mean(), abs=1e-6)


SIZES = st.integers(3, 30).map(lambda k: sp.Rational(k, 10))
SERVICES = st.one_of(
    st.builds(Gamma, SIZES, SIZES),
    st.builds(Deterministic, SIZES),
    st.builds(Uniform, st.just(0), SIZES),
    st.builds(Hyperexponential, st.just([sp.S.Half] * 2), st.lists(SIZES, min_size=2, max_size=2)),
    st.builds(Discrete, st.lists(SIZES, min_size=2, max_size=3)),
    st.builds(lambda a: FromTransform(sp.exp(a * (1 - sp.sqrt(1 + s))), s), SIZES),
    st.builds(lambda a: Mixture([sp.S.Half] * 2, [Deterministic(a), Exponential(1)]), SIZES),
)


def queues(*loads):
    return st.builds(
        lambda service, load, r: MG1(sp.Rational(load) / service.mean(), service, r),
        SERVICES,
        st.sampled_from(loads),
        st.integers(1, 3),
    )


@settings(max_examples=12)
@given(queues("1/10", "1/2", "7/10", "3/2", "3"))
def test_pmfs_sum_to_the_chance_of_ending(queue):
    total = queue.served.to_scipy().pmf(np.arange(2000)).sum()
    assert total == approx(float(sp.N(queue.prob_finite())), abs=1e-11)


@given(queues("1/10", "9/10", "1", "2"))
def test_cdf_rises_and_ppf_inverts_it(queue):
    for law in (queue.duration.to_scipy(), queue.served.to_scipy()):
        x = np.linspace(0, 12, 97)
        assert np.diff(law.cdf(x)).min() > -1e-12
        assert law.cdf(x) + law.sf(x) == approx(1, abs=1e-10)
        levels = law.cdf(np.inf) * np.array([0.01, 0.5, 0.8])
        x = law.ppf(levels)
        assert (law.cdf(x) > levels - 1e-10).all()
        assert (law.cdf(x * (1 - 1e-9)) < levels + 1e-10).all()


@settings(max_examples=10)
@given(queues("1/10", "1/2"))
def test_moments_of_the_numbers_are_the_exact_ones(queue):
    n = np.arange(2000)
    assert queue.served.to_scipy().pmf(n) @ n**2 == approx(float(queue.served.moment(2)), rel=1e-10)
    # A falling tail lies between its values at the two ends of each step.
    x = np.append(0, np.geomspace(0.01, 100, 60)) * float(queue.duration.mean())
    tail = 1 - queue.duration.to_scipy().cdf(x)
    assert tail[1:] @ np.diff(x) <= float(queue.duration.mean()) <= tail[:-1] @ np.diff(x)


@settings(max_examples=5)
@given(st.builds(Gamma, SIZES, SIZES), st.sampled_from([0.1, 0.9, 0.99]))
def test_a_smooth_tail_integrates_to_the_second_moment(service, load):
    law = MG1(load / float(service.mean()), service).duration
    x = np.exp(np.arange(-16, 17, 0.2)) * float(service.mean())
    assert 0.4 * law.to_scipy().sf(x) @ x**2 == approx(float(law.moment(2)), rel=1e-6)


@given(SERVICES, st.sampled_from([1e-9, 0.3, 0.999999]))
def test_floats_agree_with_sixty_digits(service, load):
    formula, rate = MG1(rho, service).served.pmf(4), load / float(service.mean())
    want = float(lambdify(rho, formula, digits=60)(rate))
    assert lambdify(rho, formula)([rate] * 8) == approx(want, rel=1e-12, abs=0)
    assert MG1(rate, service).served.to_scipy().pmf(4) == approx(want, rel=1e-12, abs=0)


def test_nothing_global_changes():
    def state():
        return mpmath.mp.prec, flint.ctx.prec, np.geterr(), np.random.get_state()[1].tobytes()

    before, queue = state(), MG1(0.5, FromTransform(sp.exp(1 - sp.sqrt(1 + 2 * s)), s))
    queue.duration.cdf(1), queue.duration.to_scipy().rvs(3), queue.served.to_scipy().sf(40)
    assert state() == before


def test_exact_work_does_not_import_numpy():
    code = (
        "import sys, busysym; busysym.MM1(0.5, 1).duration.cdf(2); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_sweep_through_a_process_pool():
    laws = [MG1(load, Uniform(0, 2)).duration.to_scipy() for load in (0.2, 0.6, 1.4)]
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        found = [job.result() for job in [pool.submit(law.cdf, [1, 7]) for law in laws]]
    assert np.array(found) == approx(np.array([law.cdf([1, 7]) for law in laws]), abs=1e-15)
