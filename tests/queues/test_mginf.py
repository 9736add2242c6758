import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from sympy import Rational as R

from busysym import (
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromMoments,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    Lognormal,
    MGInf,
    Mixture,
    NotComputableError,
    Pareto,
    PhaseType,
    Power,
    Uniform,
    Weibull,
    lambdify,
    latex,
)
from busysym.symbols import alpha, beta, lamda, mu, rho, s, t
from tests.display.forge import assert_checked
from tests.queues.mginf_oracle import Chain, simulate, transform

HALF = R(1, 2)


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("service", "initial", "generator"),
    [
        (Exponential(1), [1], [[-1]]),
        (Erlang(2, 2), [1, 0], [[-2, 2], [0, -2]]),
        (Hyperexponential([HALF, HALF], [1, 3]), [0.5, 0.5], [[-1, 0], [0, -3]]),
        (PhaseType([1, 0], [[-2, 1], [1, -3]]), [1, 0], [[-2, 1], [1, -3]]),
    ],
)
def test_duration_matches_a_chain(service, initial, generator):
    law, chain = MGInf(2, service).duration, Chain(2, initial, generator, 24)
    for k in (1, 2, 4):
        assert float(law.moment(k)) == close(chain.moment(k))
    points = 0.3 + 1j * np.array([0, 0.5, -1, 3, 10, 40, 300])
    assert lambdify(s, law.lst(s))(points) == close([chain.lst(x) for x in points])


@pytest.mark.parametrize("phases", [1, 2])
def test_cdf_matches_a_chain(phases):
    chain = Chain(2, *([[1], [[-2]]] if phases == 1 else [[1, 0], [[-2, 2], [0, -2]]]), 24)
    law = MGInf(2.0, Erlang(phases, 2)).duration
    assert law.to_scipy().cdf([1, 5]) == close([chain.cdf(1), chain.cdf(5)])


def test_a_high_order_matches_a_chain():
    moment = MGInf(2, Exponential(1)).duration.moment(30)
    assert float(moment) == close(Chain(2, [1], [[-1]], 40).moment(30))


@pytest.mark.parametrize(
    ("service", "tail", "kinks"),
    [
        (Deterministic(2), lambda t: t < 2, [2]),
        (Uniform(1, 2), stats.uniform(1, 1).sf, [1, 2]),
        (Power(HALF), lambda t: max(1 - t**0.5, 0), [1]),
        (Gamma(R(1, 3), 2), stats.gamma(1 / 3, scale=0.5).sf, []),
        (Erlang(50, 50), stats.gamma(50, scale=0.02).sf, []),
        (Weibull(HALF, 1), lambda t: math.exp(-(t**0.5)), []),
        (Lognormal(0, 1), stats.lognorm(1).sf, []),
        (Pareto(R(3, 2), 1), lambda t: min(1, max(t, 0.5) ** -1.5), [1]),
        (Pareto(1, 1), lambda t: min(1, 1 / t), [1]),
        (Pareto(HALF, 1), lambda t: min(1, t**-0.5), [1]),
        (Discrete([0, 1, 1, 3]), lambda t: 0.5 * (t < 1) + 0.25 * (t < 3), [1, 3]),
        (Exponential(2) + 1, lambda t: math.exp(-2 * max(t - 1, 0)), [1]),
        (Uniform(0, 1) + Uniform(0, 1), stats.triang(0.5, 0, 2).sf, [1, 2]),
        (Gamma(HALF, 1) + Gamma(R(1, 3), 1), stats.gamma(5 / 6).sf, []),
        (FromDensity(2 * t, t, (0, 1)), lambda t: max(1 - t**2, 0), [1]),
        (
            Mixture([HALF, HALF], [Deterministic(1), Exponential(1)]),
            lambda t: (math.exp(-t) + (t < 1)) / 2,
            [1],
        ),
    ],
    ids=lambda x: repr(x) if hasattr(x, "lst") else "",
)
def test_transform_matches_an_integration_of_the_tail(service, tail, kinks):
    value = MGInf(R(3, 2), service).duration.lst(2)
    assert float(value) == close(transform(1.5, tail, 2, kinks), 1e-7)


@pytest.mark.parametrize(
    ("service", "sampler"),
    [
        (Deterministic(1), lambda random, size: np.ones(size)),
        (Uniform(1, 2), lambda random, size: random.uniform(1, 2, size)),
        (Discrete([0, 1, 2]), lambda random, size: random.integers(0, 3, size)),
    ],
)
def test_duration_matches_a_simulation(service, sampler):
    law, lengths, times = MGInf(1, service).duration, simulate(1, sampler, 400_000), [1, 2.25, 5]
    wanted = [(lengths <= x + 1e-9).mean() for x in times]
    assert law.to_scipy().cdf(times) == pytest.approx(wanted, abs=0.006)
    assert float(law.moment(2)) == close((lengths**2).mean(), 0.03)


def test_a_sum_with_no_closed_form_has_the_right_tail():
    def tail(v):
        return integrate.quad(lambda u: special.gammaincc(0.5, max(v - u, 0)), 0, 1, points=[v])[0]

    for piece, v in zip(
        (Uniform(0, 1) + Gamma(HALF, 1))._integrated_tail(t), (0.5, 2), strict=True
    ):
        wanted = [tail(v), integrate.quad(tail, 0, v)[0]]
        assert lambdify(t, [piece.tail, piece.covered])(v) == close(wanted, 1e-8)


def test_many_phases_are_nearly_constant():
    second = [MGInf(2.0, x).duration.moment(2) for x in (Erlang(10**4, 10**4), Deterministic(1))]
    assert 0 < second[0] / second[1] - 1 < 1e-4


def test_constant_service():
    law, e = MGInf(2, Deterministic(1)).duration, sp.E
    assert sp.expand(law.moment(3) - 3 * (e**2 - 4) * (e**2 - 1) * e**2 / 4) == 0
    assert (law.cdf(R(99, 100)), law.cdf(1)) == (0, sp.exp(-2))
    assert law.cdf(2.25) == close(0.46222621702268556, 1e-14)
    between = law.pdf(t).replace(sp.DiracDelta, lambda x: 0)
    area = integrate.quad(lambdify(t, between), 1, 3.5, points=[2, 3])[0]
    assert area + math.exp(-2) == close(float(law.cdf(3.5)))
    far = sp.N(1 - law.cdf(200), 20) / sp.N(1 - law.cdf(199), 20)
    decay = 2 + sp.LambertW(-2 * sp.exp(-2))  # the pole of the transform, negated, is 2 - this
    assert float(far) == close(float(sp.exp(decay - 2)))


def test_symbolic_results_agree_with_numbers():
    assert MGInf(lamda, General()).duration.mean() == (sp.exp(General().mean() * lamda) - 1) / lamda
    unordered = Mixture([HALF, HALF], [Deterministic(alpha), Uniform(0, beta)])
    for service in (Erlang(2, alpha / beta), unordered, Pareto(alpha + 2, beta)):
        queue = MGInf(lamda, service)
        specific = queue.subs({lamda: 0.5, alpha: 1.5, beta: 2})
        found = lambdify([lamda, alpha, beta], [queue.duration.moment(2), queue.eta()])(0.5, 1.5, 2)
        assert found == close([float(specific.duration.moment(2)), float(specific.eta())])


@pytest.mark.parametrize(
    "service", [Exponential(mu), Deterministic(alpha), General(), Uniform(alpha, beta), Power(2)]
)
def test_derivations_check(service):
    law = MGInf(lamda, service).duration
    for k in (1, 3):
        steps = law.derive_moment(k)
        assert steps.result == law.moment(k)
        assert_checked(steps)
        assert "\\begin" in latex(steps) and str(steps)


@given(
    st.lists(st.integers(1, 6), min_size=1, max_size=3),
    st.fractions(R(1, 10), 2, max_denominator=10),
)
def test_bounds_hold(values, rate):
    queue = MGInf(rate, Discrete(values))
    low, high = map(float, queue.variance_bounds())
    variance = float(queue.duration.variance())
    assert low * (1 - 1e-12) <= variance <= high
    assert len(set(values)) > 1 or variance == close(low)
    assert 0 < float(queue.peakedness()) < 1


def test_tiny_and_large_loads():
    assert lambdify(rho, MGInf(rho, Exponential(1)).peakedness())(1e-9) == close(
        0.49999999991666667, 1e-12
    )
    for service in (Exponential(1), Deterministic(1), Erlang(2, 2)):
        quiet, busy = MGInf(1e-12, service), MGInf(800.0, service).duration
        assert float(quiet.duration.moment(3)) == close(float(service.moment(3)))
        assert float(quiet.peakedness()) == close(float(service.lst(1)))
        # At a high load it is nearly exponential.
        assert float(busy.moment(2) / busy.mean() ** 2) == close(2, 3e-3)


def test_heavy_tails():
    law = MGInf(2, Pareto(R(21, 10), 1)).duration
    assert law.moment(3) == sp.oo
    # With u = t^(-1/10), the tail of the integral for E[U^2] is over a finite range.
    load, head = 2 * 21 / 11, integrate.quad(lambda x: math.expm1(2 * (21 / 11 - x)), 0, 1)[0]
    rest = integrate.quad(lambda u: 10 * math.expm1(20 / 11 * u**11) / u**11, 0, 1)[0]
    assert float(sp.N(law.moment(2), 50)) == close(math.exp(load) * (head + rest))


def test_an_infinite_mean():
    queue = MGInf(2, Pareto(1, 1))
    assert queue.stability is sp.false and queue.load == queue.duration.mean() == sp.oo
    assert queue.variance_bounds() == (sp.oo, sp.oo)
    empty = (1 - math.exp(-2)) / 2 + math.exp(-2)
    assert float(queue.prob_finite()) == close(1 - 1 / (2 * empty))
    assert MGInf(1, Pareto(1, 1)).prob_finite() == 1
    symbolic = MGInf(lamda, Pareto(alpha, 1)).prob_finite()
    values = lambdify([lamda, alpha], symbolic)([2, 1, 5], [1, 1, 1.5])
    assert values == close([float(queue.prob_finite()), 1, 1])
    with pytest.raises(NotComputableError, match="mean service time is oo"):
        queue.peakedness()


def test_what_moments_alone_give():
    queue = MGInf(1, FromMoments([1, 2]))
    assert queue.duration.mean() == sp.E - 1
    assert queue.variance_bounds() == MGInf(1, Exponential(1)).variance_bounds()
    with pytest.raises(NotComputableError, match="only moments"):
        queue.duration.moment(2)


def test_a_model_is_a_value():
    queue = MGInf(lamda, Erlang(2, mu))
    assert pickle.loads(pickle.dumps(queue)) == queue
    assert pickle.loads(pickle.dumps(queue.eta())) == queue.eta()
    with pytest.raises(InputError, match="arrival_rate is 0"):
        MGInf(0, Exponential(1))
