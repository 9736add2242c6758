"""Draws, expectations and entropies of the frozen laws, against exact results and SciPy."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import stats

from busysym import (
    MG1,
    MM1,
    AccuracyError,
    Deterministic,
    Discrete,
    Erlang,
    Gamma,
    InputError,
    Mixture,
    NotComputableError,
    Pareto,
    Uniform,
)
from busysym.numeric.floats.draws import U_ERROR, Draws, InverseTable


@pytest.mark.parametrize(
    "law",
    [MG1(0.8, Erlang(2, 2)).duration, MM1(1, 1).duration, Gamma(0.2, 3), Pareto(0.5, 2)],
    ids=str,
)
def test_a_draw_has_its_level(law):
    levels = np.append(np.random.default_rng(2).random(20_000), [1e-7, 1 - 1e-4])
    with np.errstate(all="ignore"):
        draws, few = Draws(law._numeric())(levels), Draws(law._numeric())(levels[:3])
    assert law.to_scipy().cdf(draws[-150:]) == approx(levels[-150:], abs=U_ERROR, rel=0)
    assert few == approx(draws[:3], rel=1e-12)


@pytest.mark.parametrize("weight", [1e-6, 0.01, 0.3, 0.9])
def test_the_table_finds_a_jump_that_nobody_declared(weight):
    def cdf(t):
        return -(1 - weight) * np.expm1(-t) + weight * (t >= 1), 0 * t

    levels = np.append(np.linspace(0, 1, 2000)[:-1], cdf(1.0)[0] - weight / 2)
    with np.errstate(all="ignore"):
        draws = InverseTable(cdf, 0.0, 1.0, 1.0)(levels)
    assert draws[-1] == approx(1, rel=1e-15)
    assert (cdf(draws)[0] >= levels - U_ERROR).all()
    assert (cdf(draws * (1 - 1e-15))[0] <= levels + U_ERROR).all()


def test_draws_land_on_atoms_and_on_infinity():
    assert np.mean(MM1(1, 2).waiting.to_scipy().rvs(4000, 1) == 0) == approx(2 / 3, abs=0.03)
    assert np.isinf(MM1(2, 1).duration.to_scipy().rvs(4000, 1)).mean() == approx(0.5, abs=0.03)


def test_random_state_is_an_attribute():
    law = MM1(1, 2).served.to_scipy()
    law.random_state = 5
    first, copy = law.rvs(20), pickle.loads(pickle.dumps(law))
    assert list(first) == list(law.rvs(20, random_state=5))
    assert list(law.rvs(20)) == list(copy.rvs(20)) != list(first)


@pytest.mark.parametrize(
    "law",
    [
        MM1(0.5, 1).duration,
        MM1(1, 2).waiting,
        MM1(2, 1).duration,
        MG1(0.5, Deterministic(1)).duration,
        Mixture([0.5, 0.5], [Deterministic(1), Uniform(2, 3)]),
        Pareto(2.5, 1),
    ],
    ids=str,
)
def test_expectations_against_transforms_and_moments(law):
    frozen = law.to_scipy()
    assert frozen.expect(lambda t: np.exp(-t)) == approx(float(law.lst(1)), rel=1e-9)
    assert frozen.expect(lambda t: t * t) == approx(float(law.moment(2)), rel=1e-7)


def test_expectations_over_a_range():
    ours, same = Gamma(2.5, 2).to_scipy(), stats.gamma(2.5, scale=0.5)
    for options in ({"lb": 1}, {"lb": 0.5, "ub": 2, "conditional": True}):
        assert ours.expect(np.sqrt, **options) == approx(same.expect(np.sqrt, **options))
    assert Discrete([1, 2, 4, 5]).to_scipy().expect(lb=2, ub=4) == approx(1.5)
    served = MM1(1, 2).served
    assert served.to_scipy().expect(lb=2, ub=3) == approx(2 * 4 / 27 + 3 * 16 / 243)
    half = float(served.pgf(sp.S.Half))
    assert served.to_scipy().expect(lambda n: 0.5**n) == approx(half, rel=1e-12)


def test_stats_and_entropy_against_scipy():
    ours, same = Gamma(0.5, 2).to_scipy(), stats.gamma(0.5, scale=0.5)
    assert ours.stats("kmvs") == approx(same.stats("mvsk"))
    assert ours.entropy() == approx(same.entropy(), rel=1e-8)
    assert np.isnan(Pareto(1.5, 1).to_scipy().stats("s"))
    served = MM1(1, 2).served.to_scipy()
    assert served.entropy() == approx(stats.entropy(served.pmf(np.arange(1, 500))))


def test_what_does_not_exist_is_refused():
    with pytest.raises(AccuracyError, match="no finite mean"):
        Pareto(1.5, 1).to_scipy().expect(lambda t: t * t)
    with pytest.raises(NotComputableError, match="atoms"):
        MM1(1, 2).waiting.to_scipy().entropy()
    with pytest.raises(InputError, match="mvsk"):
        Uniform(0, 1).to_scipy().stats("x")
