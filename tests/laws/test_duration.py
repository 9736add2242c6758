"""The M/G/1 duration and total waiting in floats, against other routes."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import integrate, stats

from busysym import (
    MG1,
    MM1,
    AccuracyWarning,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    Gamma,
    Hyperexponential,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    Power,
    Uniform,
    Weibull,
)
from busysym.symbols import s, t
from tests.laws import routes


def duration(*arguments):
    return MG1(*arguments).duration.to_scipy()


@pytest.mark.parametrize(
    ("rate", "r", "times", "tolerance"),
    [
        (0.5, 1, [1e-9, 0.1, 5, 100, 600, 5000], 1e-11),
        (0.99, 1, [1, 400, 1e5, 1e6], 1e-10),
        (1, 1, [1, 1e3, 1e6], 1e-10),
        (2, 3, [1e-3, 1, 30, 300], 1e-10),
        (0.5, 200, [100, 400, 1000, 3000], 1e-10),
    ],
)
def test_mm1_density_has_relative_accuracy(rate, r, times, tolerance):
    want = [float(routes.mm1_pdf(rate, 1, x, r)) for x in times]
    assert MM1(rate, 1, r).duration.to_scipy().pdf(times) == approx(want, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    "service", [Exponential(1), FromTransform(1 / (1 + s), s), PhaseType([1], [[-1]])], ids=str
)
def test_far_tail_however_the_service_is_given(service):
    law = duration(0.5, service)
    assert law.sf(600) == approx(1.6185882740668605e-26, rel=1e-10, abs=0)
    assert law.logsf(1e5) == approx(routes.mm1_log_sf(0.5, 1, 1e5), rel=1e-11)


def test_large_times_near_load_one():
    assert duration(0.999, Exponential(1)).logsf(2e7) == approx(
        routes.mm1_log_sf(0.999, 1, 2e7), abs=1e-8
    )
    assert duration(1, Exponential(1)).sf(1e12) == approx(1 / math.sqrt(math.pi * 1e12), rel=1e-7)


@pytest.mark.parametrize(
    ("service", "initial", "generator"),
    [
        (Hyperexponential([0.9, 0.1], [9, 0.125]), [0.9, 0.1], [[-9, 0], [0, -0.125]]),
        (Erlang(2, 2), [1, 0], [[-2, 2], [0, -2]]),
        (Exponential(2) + Exponential(3), [1, 0], [[-2, 2], [0, -3]]),
        (PhaseType([0.5, 0.5], [[-3, 2], [1, -2]]), [0.5, 0.5], [[-3, 2], [1, -2]]),
    ],
    ids=str,
)
def test_against_a_markov_chain(service, initial, generator):
    want = np.array([routes.phase_service_sf(0.5, initial, generator, x) for x in (0.01, 2, 40)])
    assert duration(0.5, service).cdf([0.01, 2, 40]) == approx(1 - want, abs=1e-12)
    assert duration(0.5, service).sf([0.01, 2, 40]) == approx(want, rel=1e-9)


@pytest.mark.parametrize(
    ("service", "low", "high"),
    [
        (Uniform(0, 2), 0, 2),
        (Uniform(0.5, 1.5), 0.5, 1.5),
        (FromTransform((1 - sp.exp(-s)) / s, s), 0, 1),
    ],
    ids=str,
)
def test_at_and_beside_kinks(service, low, high):
    law, sums = duration(0.5, service), routes.uniform_sum(low, high)
    times = [high - 1e-9, high, high + 1e-9, high + 0.25, 2 * high, 2 * high + 1e-4]
    assert law.pdf(times) == approx([routes.takacs_pdf(0.5, sums, x) for x in times], abs=1e-10)
    want = [routes.takacs_cdf(0.5, sums, x, np.arange(0.5, 5, 0.5)) for x in times[1::3]]
    assert law.cdf(times[1::3]) == approx(want, abs=1e-11)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_shifted_service(shape):
    def sums(n, x):
        return stats.gamma.pdf(x - n / 2, n * shape)

    law, times = duration(0.5, Gamma(shape, 1) + 0.5), [0.500001, 0.7, 1.2, 3.3]
    assert law.pdf(times) == approx([routes.takacs_pdf(0.5, sums, x) for x in times], rel=1e-9)
    # Until a second service can end, the integral of the density is a gamma cdf.
    first = math.exp(-0.25) * 1.5**-shape * stats.gamma.cdf([0, 1e-6, 0.5], shape, scale=1 / 1.5)
    assert law.cdf([0.5, 0.500001, 1]) == approx(first, rel=1e-9)
    assert law.support() == (0.5, np.inf)


def test_a_fractional_kink_is_right_or_warns():
    law = duration(0.5, Power(0.5))
    assert law.cdf(1) == approx(law.cdf(1 - 1e-6) + 1e-6 * law.pdf(1 - 1e-6), abs=1e-10)
    with pytest.warns(AccuracyWarning, match="only to within"):
        law.cdf(1 + 1e-6)


def test_ripples_of_nearly_constant_service_are_not_smoothed_away():
    def sums(n, x):
        return stats.gamma.pdf(x, 400 * n, scale=1 / 400)

    law = duration(0.95, Mixture([0.5, 0.5], [Erlang(400, 400)] * 2))
    want = [routes.takacs_pdf(0.95, sums, x, 260) for x in (200, 200.5)]
    assert law.pdf([200, 200.5]) == approx(want, rel=1e-8)


@pytest.mark.parametrize(
    ("service", "same"),
    [
        (Pareto(2.5, 0.5), stats.pareto(2.5, scale=0.5)),
        (Lognormal(-1, 1), stats.lognorm(1, scale=math.exp(-1))),
        (Weibull(0.5, 0.25), stats.weibull_min(0.5, scale=0.25)),
        (Weibull(3, 1), stats.weibull_min(3)),
        (FromDensity(4 / sp.pi / (1 + t**2) ** 2, t), None),
    ],
    ids=lambda x: type(x).__name__,
)
def test_services_whose_transform_is_an_integral(service, same):
    def draw(random, size):
        return same.rvs(size, random) if same else np.abs(random.standard_t(3, size)) / math.sqrt(3)

    law = duration(0.5, service)
    assert stats.kstest(routes.simulate(0.5, draw, 20_000, 1), law.cdf).pvalue > 1e-3
    # The transform at 1, from the cdf, must solve the branching equation.
    x, w = np.polynomial.legendre.leggauss(16)
    ends = np.union1d(np.arange(0, 32.1, 0.5), 0.5 ** np.arange(1, 14))
    times = ends[:-1, None] + np.diff(ends)[:, None] * (x + 1) / 2
    g = np.diff(ends) / 2 @ (np.exp(-times) * law.cdf(times)) @ w
    density = same.pdf if same else lambda u: 4 / math.pi / (1 + u**2) ** 2
    parts = [(0, 0.5), (0.5, np.inf)]
    h = sum(
        integrate.quad(lambda u: density(u) * np.exp((g / 2 - 1.5) * u), *p, epsabs=1e-13)[0]
        for p in parts
    )
    assert g == approx(h, abs=1e-9)


def test_constant_service_steps_exactly_at_its_multiples():
    law = duration(8, Deterministic(0.1))
    two, three = (routes.atoms_cdf(0.8, {1: 1}, n) for n in (2, 3))
    assert law.cdf([0.2, 0.25, np.nextafter(0.3, 0), 0.3]) == approx(
        [two, two, two, three], rel=1e-14
    )
    assert list(law.ppf([law.cdf(0.2), two + 1e-12])) == [0.2, 0.3]
    assert law.pdf(0.25) == 0


@pytest.mark.parametrize(
    ("values", "times"),
    [
        (["1", "2", "2", "5"], [1, 4.5, 5, 60]),
        (["0.1", "0.2", "1.000000007"], [0.3, 1.1, 1.100000007, 4]),
        ([f"{x:.3f}" for x in np.random.default_rng(2).uniform(0.8, 2, 500)], [1.5, 3.9]),
    ],
    ids=["lattice", "off the lattice", "measured"],
)
def test_atoms(values, times):
    values = [Fraction(x) for x in values]
    unit = math.lcm(*(x.denominator for x in values))
    masses = {int(x * unit): values.count(x) / len(values) for x in values}
    want = [routes.atoms_cdf(0.3 / unit, masses, int(Fraction(str(x)) * unit)) for x in times]
    assert duration(0.3, Discrete(values)).cdf(times) == approx(want, abs=1e-12)


def test_tail_on_a_lattice_has_relative_accuracy():
    k = np.arange(1500)[:, None]
    n = np.arange(1, 1500)
    total = n + k
    terms = stats.poisson.pmf(n - 1, 0.3 * total) / n * stats.binom.pmf(k, n, 0.5)
    assert duration(0.3, Discrete([1, 2])).sf(300) == approx(
        terms[total > 300].sum(), rel=1e-9, abs=0
    )


def test_a_sample_with_every_digit_says_how_fine_its_steps_are():
    sample = np.random.default_rng(3).uniform(1, 2, 200)
    pairs = np.add.outer(sample, sample)
    totals = [sample, pairs.ravel(), np.add.outer(pairs, sample).ravel()]
    want = sum(
        (stats.poisson.pmf(n, 0.4 * x[x <= 3.9]) / (n + 1)).sum() / len(x)
        for n, x in enumerate(totals)
    )
    with pytest.warns(AccuracyWarning, match=r"within about \de-0[78]"):
        assert duration(0.4, Discrete(sample)).cdf(3.9) == approx(want, abs=3e-7)


def test_a_mixture_with_an_atom():
    def sums(n, x):
        k = np.arange(n)
        return stats.binom.pmf(k, n, 0.3) @ stats.gamma.pdf(x - k, n - k)

    law = duration(0.5, Mixture([0.3, 0.7], [Deterministic(1), Exponential(1)]))
    want = [
        routes.takacs_cdf(0.5, sums, x, [1, 2]) + routes.atoms_cdf(0.5, {1: 0.3}, x)
        for x in (1, 2.5)
    ]
    assert law.cdf([1, 2.5]) == approx(want, abs=1e-11)
    assert law.cdf(1) - law.cdf(np.nextafter(1, 0)) == approx(0.3 * math.exp(-0.5))
    assert law.ppf(want[0] - 0.01) == 1


def test_an_atom_at_zero_thins_the_arrivals():
    law = duration(1, Mixture([0.4, 0.6], [Deterministic(0), Exponential(1)]))
    assert law.cdf(0) == approx(0.4)
    assert law.pdf([0.5, 20]) == approx(
        [0.6 * float(routes.mm1_pdf(0.6, 1, x)) for x in (0.5, 20)], rel=1e-9
    )


@pytest.mark.parametrize("service", [Gamma(0.5, 0.5), Uniform(0, 2), Deterministic(1)], ids=str)
def test_overload_is_defective(service):
    queue = MG1(1.5, service, 2)
    law, mass = queue.duration.to_scipy(), float(queue.prob_finite())
    assert law.cdf([1e4, np.inf]) == approx(mass, abs=1e-12)
    assert law.sf(1e4) == approx(1 - mass, abs=1e-12)
    assert np.isfinite(law.ppf(mass - 1e-3))
    assert law.ppf(mass + 1e-9) == law.mean() == np.inf
    assert np.isinf(law.rvs(2000, 1)).mean() == approx(1 - mass, abs=0.04)


@pytest.mark.parametrize(("rate", "r"), [(0.5, 1), (0.5, 3), (1.5, 2)])
def test_total_waiting_against_a_chain_on_the_clock_of_waiting(rate, r):
    # With q present, waiting accrues at the rate q - 1, and none accrues with one present.
    q, last = np.arange(2, 200), 1 / (1 + rate)
    rates = (
        np.diag(rate / (q[:-1] - 1), 1)
        + np.diag(1 / (q[1:] - 1), -1)
        - np.diag((rate + 1) / (q - 1))
    )
    rates[0, 0] += 1 - last
    left = routes.expm_multiply(rates * 10, np.ones(len(q)))
    law = MM1(rate, 1, r).waiting.to_scipy()
    assert law.sf(10) == approx(left[0] * (1 - last) if r == 1 else left[r - 2], abs=1e-12)
    assert law.cdf(0) == approx(last if r == 1 else 0)
    assert law.pdf(0) == approx(2 * law.pdf(1e-4) - law.pdf(2e-4), abs=1e-6)


def test_a_tail_that_floats_cannot_reach_warns():
    with pytest.warns(AccuracyWarning, match=r"sf\(10000\) .* only to within"):
        assert duration(0.5, Weibull(0.5, 0.25)).sf(1e4) < 1e-15


def test_a_density_with_a_peak_between_two_zeros():
    x = [0.5, 3]
    assert duration(0.5, FromDensity(2 * t * sp.exp(-(t**2)), t)).cdf(x) == approx(
        duration(0.5, Weibull(2, 1)).cdf(x), abs=1e-12
    )


def test_the_least_atom_counts_whatever_its_digits():
    law = duration(0.5, Discrete([sp.Rational(2, 3), 1]))
    assert law.cdf(2 / 3) == approx(math.exp(-1 / 3) / 2)
    assert law.ppf(0.1) == 2 / 3


def test_a_shift_does_not_count_as_a_ripple():
    # Far out at load 1 only the service's second moment matters.
    want = math.sqrt(2 / (math.pi * 1.25 * 1e8))
    assert duration(1, Exponential(2) + 0.5).sf(1e8) == approx(want, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    x = np.array([0.5, 2, 30])
    plain, scaled = (duration(0.5 / u, Uniform(0, 2 * u)) for u in (1, unit))
    assert scaled.cdf(x * unit) == approx(plain.cdf(x), abs=1e-11)
    assert scaled.pdf(x * unit) * unit == approx(plain.pdf(x), abs=1e-10)


def test_far_steps_on_a_lattice_hold_the_right_chance():
    # The chance of exactly t, by the number k of services that last 2.
    end, k = 100_001, np.arange(1, 50_000)
    n = end - k
    want = np.sum(stats.poisson.pmf(n - 1, 0.666 * end) / n * stats.binom.pmf(k, n, 0.5))
    before, within, after = duration(0.666, Discrete([1, 2])).cdf([end - 1, end - 0.01, end])
    assert (within - before, after - before) == approx((0, want), abs=1e-13)


def test_atoms_without_end_in_a_transform():
    geometric = FromTransform(1 / (2 * sp.exp(s) - 1), s)
    want = routes.atoms_cdf(0.3, {1: 0.5, 2: 0.25}, 2)
    assert duration(0.3, geometric).cdf([2, 2.5]) == approx(want, abs=1e-10)
