import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sympy import Rational as R

from busysym import (
    MG1,
    Binomial,
    Branching,
    Counts,
    Deterministic,
    Exponential,
    GeneralCount,
    Geometric,
    InputError,
    MeasureError,
    NegativeBinomial,
    Poisson,
    lambdify,
)
from busysym.symbols import n, r, rho, z

HALF = R(1, 2)
FEW = {0: R(7, 10), 1: R(1, 5), 3: R(1, 10)}
TOP = 200
# An offspring law, and its probabilities from SciPy.
OFFSPRING = {
    "poisson": (Poisson(R(3, 5)), stats.poisson(0.6).pmf),
    "binomial": (Binomial(3, R(1, 5)), stats.binom(3, 0.2).pmf),
    "geometric": (Geometric(R(2, 3), minimum=0), stats.nbinom(1, 2 / 3).pmf),
    "dispersed": (NegativeBinomial(mean=HALF, dispersion=HALF), stats.nbinom(0.5, 0.5).pmf),
    "pairs": (Counts({0: R(3, 4), 2: R(1, 4)}), lambda k: 0.75 * (k == 0) + 0.25 * (k == 2)),
    "supercritical": (Poisson(R(3, 2)), stats.poisson(1.5).pmf),
}
FOUNDERS = {
    "two": (2, np.eye(TOP)[2]),
    "random": (Geometric(HALF), stats.geom(0.5).pmf(range(TOP))),
}


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def sizes(each, present, last):
    """P(size = 1), ..., by following how many have not had their children yet."""
    found = []
    for _ in range(last):
        present = np.convolve(present[1:], each)[:TOP]
        found.append(present[0])
    return np.array(found)


def generations(each, present, last):
    """P(G = 1), ..., from the Markov chain of the sizes of the generations."""
    rows = [np.eye(TOP)[0]]
    for _ in range(TOP - 1):
        rows.append(np.convolve(rows[-1], each)[:TOP])
    step, found = np.array(rows[1:]), []
    for _ in range(last):
        present = present[1:] @ step
        found.append(present[0])
    return np.array(found)


@pytest.mark.parametrize("founders", FOUNDERS)
@pytest.mark.parametrize("name", OFFSPRING)
def test_both_laws_match_a_markov_chain(name, founders):
    (offspring, pmf), (initial, present) = OFFSPRING[name], FOUNDERS[founders]
    model, each = Branching(offspring, initial), pmf(np.arange(TOP))
    for law, wanted in (
        (model.size, sizes(each, present, 40)),
        (model.generations, generations(each, present, 40)),
    ):
        assert [float(law.pmf(k)) for k in (2, 4)] == close(wanted[[1, 3]])
        assert law.to_scipy().pmf(range(1, 13)) == close(wanted[:12], 1e-9)
        assert law.to_scipy().cdf(12) == close(wanted[:12].sum())
        assert float(law.pgf(HALF)) == close(wanted @ 0.5 ** np.arange(1, 41))


def test_the_moments_of_the_generations():
    law, k = Branching(Poisson(HALF), 2).generations, np.arange(1, 151)
    wanted = generations(stats.poisson(0.5).pmf(range(TOP)), np.eye(TOP)[2], 150)
    assert [float(law.moment(j)) for j in (1, 3)] == close([wanted @ k, wanted @ k**3])
    assert float(law.mgf(R(1, 4))) == close(wanted @ np.exp(k / 4))
    assert float(law.pgf(z).diff(z).subs(z, 1)) == close(wanted @ k)
    assert law.mgf(1) == sp.oo
    chain = generations(stats.nbinom(1, 2 / 3).pmf(range(TOP)), np.eye(TOP)[1], 150)
    assert float(Branching(OFFSPRING["geometric"][0]).generations.moment(2)) == close(chain @ k**2)
    assert lambdify(rho, Branching(Poisson(rho), 2).generations.mean())(0.5) == close(wanted @ k)


def test_closed_forms():
    binary = r * rho ** (n - r) * (1 - rho) ** (n + r) * sp.binomial(2 * n, n - r) / n
    assert Branching(Binomial(2, rho), r).size.pmf(n) == binary
    cdf = Branching(Geometric(1 / (1 + rho), minimum=0)).generations.cdf(n)
    assert cdf.args[0][0] == (1 - rho**n) / (1 - rho ** (n + 1))
    assert cdf.subs(rho, 1) == n / (n + 1)
    assert Branching(Binomial(1, rho)).generations.mean() == 1 / (1 - rho)
    assert Branching(Binomial(2, R(3, 4))).prob_finite() == R(1, 9)


def test_poisson_offspring_are_md1():
    size, served = Branching(Poisson(rho), r).size, MG1(rho, Deterministic(1), r).served
    assert size.moment(3) == served.moment(3)
    assert sp.simplify(size.pmf(n) / served.pmf(n)) == 1


@given(st.lists(st.integers(0, 3), min_size=3, max_size=3), st.integers(1, 4))
def test_the_variance_of_the_size(weights, founders):
    shares = {k: R(x, 20) for k, x in enumerate(weights, 1)}
    offspring = Counts({0: 1 - sum(shares.values()), **shares})
    size, slack = Branching(offspring, founders).size, 1 - offspring.mean()
    assert size.mean() == founders / slack
    assert size.variance() == founders * offspring.variance() / slack**3


def test_a_million_cases():
    size = 10**6
    with mpmath.workdps(40):
        k, odds, g = mpmath.mpf("0.1"), mpmath.mpf(8), mpmath.loggamma
        wanted = g(k * size + size - 1) - g(k * size) - g(size + 1) + (size - 1) * mpmath.log(odds)
        wanted -= (k * size + size - 1) * mpmath.log(1 + odds)
    outbreak = Branching(NegativeBinomial(mean=0.8, dispersion=0.1)).size.to_scipy()
    assert outbreak.logpmf(size) == close(float(wanted), 1e-13)


def test_fitted_parameters_have_every_digit():
    mean, k = 0.7408182206817179, 0.33287108369807955
    model, each = (
        Branching(NegativeBinomial(mean=mean, dispersion=k)),
        stats.nbinom(k, k / (k + mean)),
    )
    wanted, floats = sizes(each.pmf(range(TOP)), np.eye(TOP)[1], 5)[-1], model.size.to_scipy()
    assert [floats.pmf(5), float(model.size.pmf(5))] == close([wanted, wanted])
    assert float(sp.log(model.size.tail_asymptotic(10**6))) == close(floats.logsf(10**6), 1e-7)


@pytest.mark.parametrize("p", [R(3, 10), R(1, 3), R(2, 5)])
@pytest.mark.parametrize("many", [1, 100])
def test_the_saddle_point_of_any_offspring_is_the_closed_form(p, many):
    # A count of founders with two values takes the general method.
    table = Branching(Binomial(3, p), Counts({1: HALF, 2: HALF})).size.to_scipy()
    points = np.linspace(10**6, 5000, many).round()
    one, two = (Branching(Binomial(3, p), k).size.to_scipy() for k in (1, 2))
    for name in ("logpmf", "logsf"):
        wanted = np.logaddexp(getattr(one, name)(points), getattr(two, name)(points)) - np.log(2)
        assert getattr(table, name)(points) == close(wanted, 1e-11)


def test_survival_at_the_threshold_is_that_of_the_iteration():
    alive = 1.0
    for _ in range(50_000):
        alive = -np.expm1(-alive)
    assert Branching(Poisson(1)).generations.to_scipy().sf(50_000) == close(alive, 1e-8)


@pytest.mark.parametrize("children", [1, 2])
def test_a_family_that_never_ends(children):
    model = Branching(children)
    assert model.prob_finite() == 0
    for law in (model.size, model.generations):
        assert (law.mean(), law.cdf(5), law.tail_asymptotic(n)) == (sp.oo, 0, 1)
        assert law.to_scipy().sf(5) == 1


def test_a_family_without_children():
    model = Branching(0, 3)
    assert (model.size.mean(), model.generations.mean(), model.generations.pgf(z)) == (3, 1, z)


def test_derivations():
    model = Branching(Counts(FEW), 2)
    for law in (model.size, model.generations):
        for quantity, argument in (("pmf", 3), ("moment", 2), ("pgf", HALF)):
            steps = getattr(law, f"derive_{quantity}")(argument)
            assert steps.result == getattr(law, quantity)(argument) and steps.check()
    assert Branching(GeneralCount()).size.derive_moment(2).check()


def test_a_model_is_a_value():
    model = Branching(Poisson(rho), Geometric(HALF))
    copy = pickle.loads(pickle.dumps(model.generations))
    assert copy.subs({rho: HALF}) == Branching(Poisson(HALF), Geometric(HALF)).generations
    assert Branching(Poisson(0.5)).size.mean() == sp.Float(2)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="offspring is Exponential"):
        Branching(Exponential(1))
    for founders in (0, Poisson(2)):
        with pytest.raises(InputError, match=r"initial is .* 1 or more"):
            Branching(Poisson(HALF), founders)
    with pytest.raises(MeasureError, match="'size' or 'generations'"):
        _ = Branching(Poisson(HALF)).duration


def test_a_moment_of_symbolic_order_is_infinite_at_load_one():
    order, mean = sp.Symbol("k", integer=True, positive=True), sp.Symbol("m", positive=True)
    assert Branching(Poisson(mean)).size.moment(order).subs(mean, 1).subs(order, 2) == sp.oo
