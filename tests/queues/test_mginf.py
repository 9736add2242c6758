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
    AccuracyError,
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
    raise_limits,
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


def test_the_measures_of_exponential_service():
    queue, rate = MGInf(2, Exponential(1)), 2
    assert "served" not in MGInf(2, Erlang(2, 1)).measures
    # A cycle holds e^ρ customers, each for a mean time of 1.
    assert float(queue.served.mean()) == float(queue.area.mean()) == close(math.exp(2))
    assert float(queue.served.moment(2)) == close(145.8266135052, 1e-11)
    assert queue.maximum.cdf(2) == 1 - 1 / (1 + R(1, rate) + R(2, rate**2))
    chain = Chain(rate, [1], [[-1]], 40)
    times = [
        np.linalg.solve(-chain.generator.toarray(), x) for x in (np.ones(40), np.arange(1, 41))
    ]
    both = np.linalg.solve(-chain.generator.toarray(), np.arange(1, 41) * times[0] + times[1])
    assert float(queue.joint_moment(duration=1, area=1)) == close(chain.start @ both)


def test_idle_and_cycle():
    queue = MGInf(lamda, Deterministic(alpha))
    assert (queue.idle.mean(), queue.cycle.mean()) == (1 / lamda, sp.exp(alpha * lamda) / lamda)
    lengths = simulate(1, lambda random, size: random.uniform(1, 2, size), 400_000)
    cycles = lengths + np.random.default_rng(1).exponential(1, len(lengths))
    cdf = MGInf(1, Uniform(1, 2)).cycle.to_scipy().cdf(4)
    assert cdf == pytest.approx((cycles <= 4).mean(), abs=0.006)


@pytest.mark.parametrize("phases", [1, 2])
def test_the_tail_and_the_mgf_match_a_chain(phases):
    chain = Chain(2, *([[1], [[-2]]] if phases == 1 else [[1, 0], [[-2, 2], [0, -2]]]), 24)
    law = MGInf(2, Erlang(phases, 2)).duration
    assert float(law.tail_asymptotic(12)) == close(1 - chain.cdf(12), 1e-7)
    assert float(law.mgf(R(1, 10))) == close(chain.lst(-0.1))
    assert law.mgf(R(3, 2)) is sp.oo


def test_the_mgf_where_its_closed_form_is_indeterminate():
    # The limit of (λ + s)/(λ + s exp(α(λ + s))) at s = -λ is 1/(1 - ρ).
    assert float(MGInf(1, Deterministic(HALF)).duration.mgf(1)) == close(2)


@pytest.mark.filterwarnings("ignore::busysym.AccuracyWarning")
def test_a_heavy_tail_follows_that_of_the_service_time():
    law = MGInf(1, Pareto(3, 1)).duration
    assert law.to_scipy().sf(1000) == close(float(law.tail_asymptotic(1000)), 0.02)
    assert law.mgf(R(1, 100)) is sp.oo


def test_the_density_and_the_tail_are_derived():
    assert_checked(MGInf(lamda, Deterministic(alpha)).duration.derive_pdf(t))
    assert_checked(MGInf(lamda, Exponential(mu)).duration.derive_tail_asymptotic(t))


@pytest.mark.parametrize(
    ("service", "variance"),
    [
        (FromDensity(3 / (1 + t) ** 4, t), 1.380343826978),
        (FromDensity(1 - abs(t - 1), t, (0, 2)), 1.483622583486),
    ],
    ids=["Lomax", "triangular"],
)
def test_densities_that_need_no_nest_of_integrals(service, variance):
    with raise_limits(quadrature=5000):
        assert float(MGInf(1, service).duration.variance()) == close(variance)


def test_a_nest_of_integrals_is_evaluated_within_a_budget():
    def excess(x):
        # The integral of the tail of the density beyond x.
        return math.expm1(2 / math.pi * (1 - x * math.atan2(1, x)))

    queue = MGInf(1.0, FromDensity(4 / sp.pi / (1 + t**2) ** 2, t))
    wanted = 2 * math.exp(2 / math.pi) * integrate.quad(excess, 0, np.inf)[0]
    assert float(queue.duration.moment(2)) == close(wanted, 1e-7)
    with raise_limits(quadrature=2000), pytest.raises(AccuracyError, match="to_scipy"):
        MGInf(1.0, Uniform(0, 1) + Gamma(HALF, 1)).duration.variance()


def test_a_service_time_that_has_only_a_transform():
    given = MGInf(1, FromTransform(1 / sp.sqrt(1 + s), s)).duration.to_scipy()
    family = MGInf(1, Gamma(HALF, 1)).duration.to_scipy()
    assert given.cdf([1.1, 1.9]) == close(family.cdf([1.1, 1.9]))
