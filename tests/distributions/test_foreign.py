"""Distributions of SciPy and `sympy.stats`, and families of a user's own, inside the models."""

import math
import pickle
import warnings
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize
from scipy import stats as scipy_stats
from sympy import Rational, stats

import busysym
from busysym import (
    GM1,
    MG1,
    MG1K,
    MM1,
    AccuracyError,
    Binomial,
    Branching,
    Deterministic,
    Exponential,
    FromTransform,
    Gamma,
    Geometric,
    InputError,
    Lognormal,
    MGInf,
    Mixture,
    NegativeBinomial,
    NotComputableError,
    Pareto,
    Poisson,
    Uniform,
    Weibull,
)
from busysym.algebra import inputs
from busysym.distributions import TimeLaw, crossover
from busysym.distributions.beta import Beta
from busysym.distributions.coerce import as_count, as_time
from busysym.numeric.floats import panels
from busysym.symbols import alpha, beta, mu, s

HALF = Rational(1, 2)


class Lomax(TimeLaw):
    """A heavy tail of the user's own, known by its density alone."""

    def __init__(self, shape):
        self._set(shape=inputs.positive("shape", shape))

    def _pdf(self, t):
        return self.shape / (1 + t) ** (self.shape + 1)


def quad(function, high, *points):
    ends = [0, *points, high]
    return sum(
        integrate.quad(function, a, b, epsabs=1e-14, epsrel=1e-12)[0] for a, b in pairwise(ends)
    )


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (scipy_stats.expon(scale=0.5), Exponential(2)),
        (scipy_stats.gamma(2.5, scale=0.25), Gamma(Rational(5, 2), 4)),
        (scipy_stats.expon(loc=1), Exponential(1) + 1),
        (scipy_stats.uniform(1, 2), Uniform(1, 3)),
        (scipy_stats.lognorm(0.5), Lognormal(0, HALF)),
        (scipy_stats.pareto(3, scale=2), Pareto(3, 2)),
        (scipy_stats.weibull_min(c=2, scale=3), Weibull(2, 3)),
    ],
    ids=lambda x: x.dist.name if hasattr(x, "dist") else str(x),
)
def test_a_scipy_time_of_one_of_our_families_is_exact(theirs, ours):
    assert as_time("service", theirs).exact == ours


def test_a_scipy_count_of_one_of_our_families_is_exact():
    for theirs, ours in [
        (scipy_stats.poisson(1.5), Poisson(Rational(3, 2))),
        (scipy_stats.binom(4, 0.25), Binomial(4, Rational(1, 4))),
        (scipy_stats.geom(0.5, loc=-1), Geometric(HALF, 0)),
        (scipy_stats.nbinom(3, 0.75), NegativeBinomial(mean=1, dispersion=3)),
    ]:
        assert as_count("offspring", theirs).exact == ours


@pytest.mark.skipif(not hasattr(scipy_stats, "make_distribution"), reason="SciPy is too old")
def test_new_style_variables():
    assert as_time("service", 2 * scipy_stats.Uniform(a=1, b=2)).exact == Uniform(2, 4)
    lognormal = as_time("service", scipy_stats.exp(scipy_stats.Normal()))
    assert float(lognormal.moment(2)) == pytest.approx(math.exp(2), rel=1e-11)


def test_a_class_that_borrows_a_name_is_not_taken_for_that_family():
    class Rising(scipy_stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

        def _cdf(self, x):
            return x**2

    law = as_time("service", Rising(a=0, b=1, name="uniform")())
    assert float(law.mean()) == pytest.approx(2 / 3)


def test_our_own_frozen_laws_come_back():
    inner = MM1(1, 2).duration
    assert MG1(0.25, inner.to_scipy()).duration.variance() == MG1(0.25, inner).duration.variance()


# For each: what is given, SciPy's version of it, and where its density kinks.
TIMES = {
    "truncated normal": (*[scipy_stats.truncnorm(-2, np.inf, loc=0.5, scale=0.25)] * 2, ()),
    "histogram": (*[scipy_stats.rv_histogram(([3, 1], [0, 0.7, 2]), density=False)] * 2, (0.7,)),
    "log-logistic": (*[scipy_stats.fisk(4, scale=0.5)] * 2, ()),
    "beta": (stats.Beta("X", HALF, 3), scipy_stats.beta(0.5, 3), ()),
    "own family": (Lomax(Rational(9, 2)), scipy_stats.lomax(4.5), ()),
}


@pytest.mark.parametrize("name", TIMES)
def test_a_time_that_is_brought_works_in_every_model(name):
    given, known, kinks = TIMES[name]
    law, high, mean = as_time("service", given), known.support()[1], known.mean()

    def expect(function):
        return quad(lambda t: function(t) * known.pdf(t), high, *kinks)

    def agrees(got, want):
        return float(got) == pytest.approx(want, rel=1e-8)

    assert pickle.loads(pickle.dumps(law)) == law
    assert agrees(law.cdf(0.4), known.cdf(0.4))
    single, none = MG1(0.5, law), expect(lambda t: np.exp(-t / 2))
    assert agrees(single.duration.moment(2), known.moment(2) / (1 - mean / 2) ** 3)
    assert agrees(single.served.to_scipy().pmf(2), none * expect(lambda t: t / 2 * np.exp(-t / 2)))
    assert agrees(MG1K(0.5, law, 2).duration.mean(), mean / none)
    root = optimize.brentq(lambda x: expect(lambda t: np.exp(-9 * (1 - x) * t)) - x, 0, 0.99)
    assert agrees(GM1(law, 9.0).served.mean(), 1 / (1 - root))

    # Takács: E[U^2] = 2 exp(2ρ)/λ times the integral of P(empty at t) - exp(-ρ).
    def excess(t, y):
        return [1 - known.cdf(t), math.exp(-y[0]) - math.exp(-mean)]

    y, ends = [0, 0], [0, *kinks, min(high, 3e3)]
    for span in pairwise(ends):
        y = integrate.solve_ivp(excess, span, y, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    want = 2 * math.exp(2 * mean) * y[1]
    assert float(MGInf(1.0, law).duration.moment(2)) == pytest.approx(want, rel=1e-6)


def test_the_busy_period_of_a_histogram_against_a_simulation():
    service, random = TIMES["histogram"][0], np.random.default_rng(1)
    total = fresh = service.rvs(size=40_000, random_state=random)
    while (born := random.poisson(0.5 * fresh)).any():
        work = service.rvs(size=born.sum(), random_state=random)
        fresh = np.bincount(np.repeat(np.arange(len(born)), born), work, len(born))
        total = total + fresh
    points = np.array([0.5, 1.5, 4])
    want = (total[:, None] <= points).mean(axis=0)
    assert MG1(0.5, service).duration.to_scipy().cdf(points) == pytest.approx(want, abs=0.01)


def test_a_table_knows_which_moments_are_infinite():
    law = as_time("service", scipy_stats.fisk(3))
    assert (law.moment(3), law.mgf(0.01)) == (sp.oo, sp.oo)
    assert float(law.moment(2)) == pytest.approx(scipy_stats.fisk(3).moment(2), rel=1e-11)


def test_a_scipy_count_of_another_family():
    known = scipy_stats.logser(0.5)
    assert float(MG1(0.25, 1, batch=known).load) == pytest.approx(known.mean() / 4, rel=1e-13)
    offspring = scipy_stats.betabinom(3, 1, 4)
    want = offspring.pmf(1) * offspring.pmf(0)
    assert float(Branching(offspring).size.pmf(2)) == pytest.approx(want, rel=1e-13)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (scipy_stats.norm(), InputError, "can be negative"),
        (scipy_stats.gamma, InputError, "give it its parameters"),
        (scipy_stats.gamma([1, 2]), InputError, "array of distributions"),
        (scipy_stats.gamma(-1), InputError, "impossible parameters"),
        (scipy_stats.zipf(3), AccuracyError, "values that matter"),
        (stats.Zeta("X", 4), NotComputableError, "no generating function"),
        (stats.Uniform("X", 1, 3) - 2, InputError, "can be negative"),
        ((x := stats.Exponential("X", 1)) + x**2, InputError, "depend on each other"),
        (x + stats.Exponential("Y", x), InputError, "depend on each other"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_a_time(given, error, message):
    with pytest.raises(error, match=message):
        MG1(1, given)


def test_the_means_of_sympy_variables():
    for variable, mean in [
        (stats.Poisson("X", 1.5), 1.5),
        (stats.Geometric("X", HALF) / 4, 0.5),
        (stats.Kumaraswamy("X", 2, 3), 16 / 35),
        (stats.Frechet("X", 2, 1, 0), math.sqrt(math.pi)),
        (stats.BetaBinomial("X", 3, 1, 2), 1),
        (stats.Uniform("X", 1, 3) - 1, 1),
        (3 - stats.Beta("X", 1, 3), 2.75),
    ]:
        assert float(MG1(1, variable).load) == pytest.approx(mean, rel=1e-13)
    die = stats.Die("D", 2)
    assert as_time("service", die + die**2).variance() == 4
    assert as_count("batch", stats.Poisson("X", 2) + 1).pmf(1) == sp.exp(-2)


@pytest.mark.parametrize("end", [2 * alpha, beta], ids=["ordered", "unordered"])
def test_a_density_with_symbolic_breaks_keeps_its_variable_bound(end):
    found = GM1(stats.Triangular("X", 0, end, alpha), mu).prob_finite()
    assert found.free_symbols == {alpha, mu} | end.free_symbols
    assert sp.N(found.subs({alpha: 1, beta: 2, mu: HALF})) == pytest.approx(0.5)


def test_an_atom_at_zero_survives_any_transform():
    compound = FromTransform(sp.exp(-2 * s / (1 + s)), s)
    rounded = FromTransform(sp.exp(2.0 * (sp.exp(-s) - 1)), s)
    for service in (compound, rounded, stats.Poisson("X", 2)):
        assert MG1(0.1, service).duration.to_scipy().cdf(0) == pytest.approx(math.exp(-2))


def test_a_bessel_transform_is_the_inverse_gamma():
    law = FromTransform(2 * s * sp.besselk(2, 2 * sp.sqrt(s)), s)
    assert (law.mean(), law.variance()) == (1, sp.oo)
    assert law.to_scipy().cdf(2) == pytest.approx(scipy_stats.invgamma(2).cdf(2), abs=1e-10)


def test_a_huge_gamma_shape_is_nearly_a_constant():
    near, constant = (MG1(2.35, x) for x in (Gamma(1e10, 1e10), Deterministic(1)))
    assert float(near.prob_finite()) == pytest.approx(float(constant.prob_finite()), rel=1e-8)
    assert float(near.served.pmf(5)) == pytest.approx(float(constant.served.pmf(5)), rel=1e-8)


def test_two_measures_of_one_period_are_not_added_in_silence():
    queue = MM1(1, 2)
    with pytest.warns(UserWarning, match="joint_moment"):
        assert (queue.waiting + 1 + queue.duration).variance() == 26
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (queue.duration + queue.duration + MM1(1, 3).waiting).mean() > 2


def test_a_lattice_time_plus_a_smooth_one():
    borel = [math.exp(-j / 2) * (j / 2) ** (j - 1) / math.factorial(j) for j in range(1, 31)]
    want = sum(p * math.exp(-(30.5 - j) / 2) / 2 for j, p in enumerate(borel, 1))
    total = (Exponential(HALF) + MG1(HALF, Deterministic(1)).duration).to_scipy()
    assert total.pdf(30.5) == pytest.approx(want, rel=1e-10)
    assert total.sf(30.5) == pytest.approx(1 - sum(borel) + 2 * want, rel=1e-9)


def test_draws_at_load_one_follow_the_law():
    frozen = MM1(1, 1).duration.to_scipy()
    assert scipy_stats.kstest(frozen.rvs(2000, 1), frozen.cdf).pvalue > 0.01


def test_a_table_of_probabilities_builds_one_float_law():
    crossover.in_floats.cache_clear()
    table = [MG1(0.5, Lognormal(-1, 1)).served.pmf(j) for j in range(15, 25)]
    assert float(table[0]) == pytest.approx(0.00014390405218268898, rel=1e-9)
    assert crossover.in_floats.cache_info().misses == 1


def test_a_table_finds_the_jumps_that_hide_beside_the_ends_of_its_panels():
    counts, edges = np.histogram(np.random.default_rng(1).gamma(2, 0.5, 1000), 12)
    known = scipy_stats.rv_histogram((counts, edges), density=False)
    rows = panels.fit(known.pdf, known.cdf, np.array([edges[0], known.median(), edges[-1]]))
    changes = edges[1:-1][np.diff(counts) != 0]
    assert panels.inner_kinks(rows) == pytest.approx(changes, rel=1e-11)
    s = np.array([0.5 + 1j, 1 + 300j])
    want = -np.diff(np.exp(-np.outer(s, edges))) @ (counts / np.diff(edges)) / (1000 * s)
    for table in (panels.Panels(rows, edges[-1]), as_time("service", known)._numeric()):
        assert table.transform(s) == pytest.approx(want, abs=1e-13)


@pytest.mark.parametrize(
    "shapes", [(0.05, 0.05), (0.5, 0.5), (0.5, 30), (40, 60), (2, 2000), (3000, 2000)]
)
def test_the_beta_transform_is_kummers_function(shapes):
    (a, b), points = shapes, np.array([0.3, 5 + 40j, 1 + 90j, 200 + 1j, 2 + 3000j])
    want = [complex(mpmath.hyp1f1(a, a + b, -s, maxterms=10**5)) for s in points]
    assert Beta(a, b)._numeric().transform(points) == pytest.approx(want, abs=2e-13)


def test_a_formula_for_the_density_holds_only_on_its_support():
    class Rising(TimeLaw):
        def _pdf(self, t):
            return 2 * t

        def _support(self):
            return sp.S.Zero, sp.S.One

    law = Rising()
    assert (law.pdf(HALF), law.pdf(2), (law + 1).pdf(3)) == (1, 0, 0)
    assert Mixture([HALF, HALF], [law, Uniform(0, 4)]).pdf(2) == Rational(1, 8)


def test_the_moments_of_a_narrow_table_are_short_and_keep_its_spread():
    law = as_time("service", scipy_stats.truncnorm(-9, 9, loc=100, scale=0.01))
    assert law.exact.mean().q <= 10**17
    assert float(law.kurtosis()) == pytest.approx(3, rel=1e-9)


def test_a_hypergeometric_count():
    from sympy.stats import Hypergeometric

    size = busysym.Branching(Hypergeometric("H", 10, 3, 2)).size
    assert size.mean() == 1 / (1 - sp.Rational(2 * 3, 10))


def test_a_count_plus_a_whole_number():
    batch = 1 + busysym.Poisson(2)
    assert (repr(batch), batch.pmf(0), batch.pmf(1)) == ("Poisson(2) + 1", 0, sp.exp(-2))
    assert busysym.MG1(1, busysym.Exponential(6), batch=batch).served.mean() == 6
    with pytest.raises(busysym.InputTypeError, match="FromPGF"):
        batch + batch


def test_an_order_that_need_not_be_whole_is_refused():
    with pytest.raises(busysym.InputError, match="need not be whole"):
        busysym.MM1(1, 2).duration.moment(sp.Symbol("n", integer=True) / 2)


def test_infinitely_many_servers_and_a_density_with_no_integral_in_closed_form():
    x = sp.Symbol("x", positive=True)
    duration = busysym.MGInf(1.0, busysym.FromDensity(sp.cosh(x) ** -2, x)).duration
    # Here the probability of being empty is (1 + exp(-2t))/2, so the period is exponential.
    assert duration.cdf(1.5) == pytest.approx(1 - float(sp.exp(-1.5)), rel=1e-10)


def test_a_count_that_has_only_its_probabilities():
    class Failures(busysym.distributions.CountLaw):
        def __init__(self):
            self._set()

        def _pmf(self, n):
            return Rational(3, 5) * Rational(2, 5) ** n

    named = busysym.Geometric(Rational(3, 5), minimum=0)
    own, known = (Branching(law).size for law in (Failures(), named))
    assert (own.variance(), own.pmf(4)) == (known.variance(), known.pmf(4))


def test_the_poisson_cdf_at_a_symbol():
    n, law = sp.Symbol("n", integer=True, nonnegative=True), busysym.Poisson(3)
    assert not law.cdf(n).has(sp.Sum)
    for value in (0, 4):
        assert float(law.cdf(n).subs(n, value)) == pytest.approx(scipy_stats.poisson.cdf(value, 3))
