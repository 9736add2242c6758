"""One suite for every family. The oracle is a density or a list of atoms, written here afresh."""

import pickle
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from busysym import (
    MM1,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    Gamma,
    Hyperexponential,
    InputError,
    Lognormal,
    Mixture,
    Pareto,
    PhaseType,
    Power,
    Uniform,
    Weibull,
)
from busysym.distributions.beta import Beta
from busysym.symbols import k, s, t

R, exp, inf = sp.Rational, mp.exp, mp.inf
a = sp.Symbol("a", positive=True)


# For each: the law in a parameter that is tested at 2, its density, its break points, its atoms.
FAMILIES = {
    "exponential": (lambda a: Exponential(a), lambda x: 2 * exp(-2 * x), [0, inf], {}),
    "erlang": (lambda a: Erlang(3, a), lambda x: 4 * x**2 * exp(-2 * x), [0, inf], {}),
    "gamma": (
        lambda a: Gamma(R(3, 2), a),
        lambda x: mp.sqrt(32 * x / mp.pi) * exp(-2 * x),
        [0, inf],
        {},
    ),
    "deterministic": (lambda a: Deterministic(a), None, [], {2: 1}),
    "uniform": (lambda a: Uniform(1, 1 + a), lambda x: 0.5, [1, 3], {}),
    "hyperexponential": (
        lambda a: Hyperexponential([R(1, 4), R(3, 4)], [a, 4]),
        lambda x: exp(-2 * x) / 2 + 3 * exp(-4 * x),
        [0, inf],
        {},
    ),
    "phase type": (
        lambda a: PhaseType([1, 0], [[-a, 1], [0, -3]]),
        lambda x: 4 * exp(-2 * x) - 3 * exp(-3 * x),
        [0, inf],
        {},
    ),
    "discrete": (lambda a: Discrete([1, a, 1, 5]), None, [], {1: 0.5, 2: 0.25, 5: 0.25}),
    "mixture": (
        lambda a: Mixture([R(1, 4), R(3, 4)], [Deterministic(1), Uniform(0, a)]),
        lambda x: 0.375,
        [0, 2],
        {1: 0.25},
    ),
    "sum": (
        lambda a: Exponential(1) + Exponential(a),
        lambda x: 2 * (exp(-x) - exp(-2 * x)),
        [0, inf],
        {},
    ),
    "sum with a uniform": (
        lambda a: Exponential(a) + Uniform(0, 1),
        lambda x: exp(-2 * max(x - 1, 0)) - exp(-2 * x),
        [0, 1, inf],
        {},
    ),
    "power": (lambda a: Power(a), lambda x: 2 * x, [0, 1], {}),
    "beta": (lambda a: Beta(a, 3, 2), lambda x: 0.75 * x * (2 - x) ** 2, [0, 2], {}),
    "pareto": (lambda a: Pareto(9, a / 2), lambda x: 9 / x**10, [1, inf], {}),
    "lognormal": (
        lambda a: Lognormal(0, 1 / a),
        lambda x: mp.npdf(mp.log(x), 0, 0.5) / x,
        [0, 1, 10, inf],
        {},
    ),
    "weibull": (lambda a: Weibull(a, 2), lambda x: x / 2 * exp(-(x**2) / 4), [0, inf], {}),
    "from transform": (
        lambda a: FromTransform((a / (a + s)) ** 2, s),
        lambda x: 4 * x * exp(-2 * x),
        [0, inf],
        {},
    ),
    "from density": (
        lambda a: FromDensity(a**2 * t * sp.exp(-a * t), t, (0, sp.oo)),
        lambda x: 4 * x * exp(-2 * x),
        [0, inf],
        {},
    ),
    "from an awkward density": (
        lambda a: FromDensity(4 * a / (sp.pi * (a**2 + t**2)), t, (0, a)),
        lambda x: 8 / (mp.pi * (4 + x**2)),
        [0, 2],
        {},
    ),
    "busy period": (
        lambda a: MM1(R(1, 2), a).duration,
        lambda x: 2 / x * exp(-2.5 * x) * mp.besseli(1, 2 * x),
        [0, 5, 40, 300],
        {},
    ),
}

every_family = pytest.mark.parametrize("name", FAMILIES)


def expectation(name, function, up_to=inf):
    _, density, breaks, atoms = FAMILIES[name]
    span = [x for x in breaks if x < up_to] + ([min(up_to, breaks[-1])] if breaks else [])
    with mp.workdps(20):
        smooth = mp.quad(lambda x: function(x) * density(x), span) if len(span) > 1 else 0
        return complex(
            smooth + sum(p * function(mp.mpf(x)) for x, p in atoms.items() if x <= up_to)
        )


@cache
def raw_moment(name, k):
    return expectation(name, lambda x: x**k).real


def build(name, parameter=sp.S(2)):  # noqa: B008
    return FAMILIES[name][0](parameter)


def close(expr, value):
    assert isinstance(expr, sp.Expr)
    assert not expr.has(sp.Float)
    return complex(sp.N(expr, 20)) == pytest.approx(value, rel=1e-9, abs=1e-11)


@every_family
def test_moments_match_quadrature_with_numbers_and_with_symbols(name):
    for order in range(5):
        assert close(build(name).moment(order), raw_moment(name, order))
    assert close(build(name, a).moment(3).subs(a, 2), raw_moment(name, 3))


@every_family
def test_statistics_follow_from_the_moments(name):
    law, (m1, m2, m3, m4) = build(name), (raw_moment(name, k) for k in range(1, 5))
    second, third = m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    assert close(law.mean(), m1)
    assert close(law.variance(), second)
    assert close(law.central_moment(3), third)
    assert close(law.cumulant(4), fourth - 3 * second**2)
    if second:
        assert close(law.skewness(), third / second**1.5)
        assert close(law.kurtosis(), fourth / second**2)


@every_family
def test_a_symbolic_order_stands_for_every_whole_number(name):
    any_order = sp.Symbol("j", integer=True, nonnegative=True)
    assert close(build(name).moment(k).subs(k, 3), raw_moment(name, 3))
    for order in (0, 1):
        assert close(build(name).moment(any_order).subs(any_order, order), raw_moment(name, order))


@every_family
def test_the_tail_the_spread_and_the_quantile_match_quadrature(name):
    law, level = build(name), 0.7
    assert close(law.sf(R(3, 2)), 1 - expectation(name, lambda _: 1, up_to=1.5))
    assert close(law.std() ** 2, raw_moment(name, 2) - raw_moment(name, 1) ** 2)
    x = float(law.quantile(level))
    below, above = (expectation(name, lambda _: 1, up_to=x + gap).real for gap in (-1e-7, 1e-7))
    assert below < level <= above


@every_family
def test_the_mgf_is_infinite_just_where_it_diverges(name):
    law = build(name)
    assert close(law.mgf(-R(3, 4)), expectation(name, lambda x: exp(-0.75 * x)))
    if name in ("pareto", "lognormal"):
        assert law.mgf(R(1, 100)) == sp.oo
        return
    assert close(law.mgf(R(1, 4)), expectation(name, lambda x: exp(x / 4)))
    has_no_end = FAMILIES[name][2][-1:] in ([inf], [300])
    assert (law.mgf(3) == sp.oo) == (has_no_end and name != "weibull")


@every_family
def test_the_float_methods_match_quadrature(name):
    frozen = build(name).to_scipy()
    want = [expectation(name, lambda _: 1, up_to=x).real for x in (0.5, 2, 3.5)]
    assert frozen.cdf([0.5, 2, 3.5]) == pytest.approx(want, abs=1e-9)
    assert frozen.expect(np.cos) == pytest.approx(expectation(name, mp.cos).real, abs=1e-6)
    spread = np.sqrt(max(raw_moment(name, 2) - raw_moment(name, 1) ** 2, 0) / 4000)
    assert abs(frozen.rvs(4000, 1).mean() - raw_moment(name, 1)) <= 4 * spread + 1e-12


@every_family
def test_the_transform_matches_quadrature(name):
    want = expectation(name, lambda x: exp(-0.75 * x))
    assert build(name).lst(0) == 1
    assert close(build(name).lst(R(3, 4)), want)
    assert close(build(name, a).lst(s).subs({a: 2, s: R(3, 4)}), want)


@every_family
@pytest.mark.parametrize("x", [R(1, 2), sp.S(2), R(7, 2)])
def test_the_distribution_function_matches_quadrature(name, x):
    want, anywhere = expectation(name, lambda _: 1, up_to=float(x)), sp.Symbol("x")
    assert close(build(name).cdf(x), want)
    assert close(build(name).cdf(anywhere).subs(anywhere, x), want)
    assert build(name).cdf(-x) == build(name).cdf(anywhere).subs(anywhere, -x) == 0


@every_family
@pytest.mark.parametrize("x", [0.75, 2.5])
def test_the_density_is_the_density(name, x):
    _, density, breaks, _ = FAMILIES[name]
    want = float(density(mp.mpf(x))) if breaks and breaks[0] < x < breaks[-1] else 0
    assert close(build(name).pdf(t).subs(t, R(x)), want)
    assert build(name).pdf(-x) == 0


@every_family
def test_a_law_is_an_immutable_value(name):
    law = build(name)
    assert build(name, a).subs({a: 2}) == law == pickle.loads(pickle.dumps(law))
    assert len({law, build(name), build(name, sp.S(3))}) == 2
    assert build(name, a).free_symbols == {a}
    with pytest.raises(AttributeError):
        law.rate = 1


@every_family
def test_a_float_in_gives_a_float_out(name):
    for law in (build(name, sp.Float(2)), build(name, a).subs({a: 2.0})):
        assert law.moment(2).is_Float
        assert float(law.moment(2)) == pytest.approx(raw_moment(name, 2), rel=1e-10)


@every_family
@pytest.mark.parametrize("order", [-1, R(1, 2), 2.5, "2", -a])
def test_an_order_is_a_whole_number(name, order):
    with pytest.raises(InputError, match="order"):
        build(name).moment(order)
