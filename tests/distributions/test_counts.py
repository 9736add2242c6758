"""One suite for every count. The oracle is a pmf, written here afresh and summed term by term."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from busysym import (
    MG1,
    Binomial,
    Counts,
    FromPGF,
    GeneralCount,
    Geometric,
    InputError,
    NegativeBinomial,
    Poisson,
    lambdify,
)
from busysym.distributions import CountLaw
from busysym.symbols import k, n, z

R = sp.Rational
a = sp.Symbol("a", positive=True)


class Failures(CountLaw):
    """A family of the user's own, with the one hook that is needed."""

    def __init__(self, mean):
        self._set(mean=mean)

    def _pgf(self, z):
        return 1 / (1 + self.parameters["mean"] * (1 - z))


def poisson(j, mean):
    return math.exp(j * math.log(mean) - mean - math.lgamma(j + 1))


# For each: the law in a parameter that is tested at 2, and its pmf.
FAMILIES = {
    "poisson": (Poisson, lambda j: poisson(j, 2)),
    "binomial": (
        lambda a: Binomial(5, a / 5),
        lambda j: math.comb(5, j) * 0.4**j * 0.6 ** (5 - j),
    ),
    "geometric": (lambda a: Geometric(a / 5), lambda j: (j >= 1) * 0.4 * 0.6 ** (j - 1)),
    "geometric from 0": (lambda a: Geometric(a / 5, 0), lambda j: 0.4 * 0.6**j),
    "geometric from 3": (lambda a: Geometric(a / 5, 3), lambda j: (j >= 3) * 0.4 * 0.6 ** (j - 3)),
    "negative binomial": (
        lambda a: NegativeBinomial(mean=a, dispersion=3),
        lambda j: math.comb(j + 2, j) * 0.6**3 * 0.4**j,
    ),
    "table": (
        lambda a: Counts({0: a / 8, 1: R(1, 2), 4: R(1, 2) - a / 8}),
        lambda j: {0: 0.25, 1: 0.5, 4: 0.25}.get(j, 0),
    ),
    "from pgf": (
        lambda a: FromPGF(sp.exp(a * (z**2 - 1) / 2), z),
        lambda j: (j % 2 == 0) * poisson(j // 2, 1),
    ),
    "own family": (lambda a: Failures(a / 2), lambda j: 0.5 ** (j + 1)),
}

every_family = pytest.mark.parametrize("name", FAMILIES)


def build(name, parameter=sp.S(2)):  # noqa: B008
    return FAMILIES[name][0](parameter)


def expectation(name, function):
    return math.fsum(function(j) * FAMILIES[name][1](j) for j in range(400))


def close(expr, value):
    assert not expr.has(sp.Float)
    return float(sp.N(expr, 20)) == pytest.approx(value, rel=1e-11, abs=1e-300)


@every_family
def test_probabilities(name):
    law, pmf = build(name), FAMILIES[name][1]
    formula = build(name, a).pmf(n).subs(a, 2)
    for j in range(8):
        assert close(law.pmf(j), pmf(j))
        assert close(law.cdf(j + R(1, 2)), sum(map(pmf, range(j + 1))))
        assert close(law.sf(j), math.fsum(map(pmf, range(j + 1, 400))))
    for j in (1, 4, 6):
        assert close(formula.subs(n, j).doit(), pmf(j))
        assert close(law.cdf(n).subs(n, j), sum(map(pmf, range(j + 1))))
    assert (law.pmf(-1), law.cdf(-1), law.sf(-1)) == (0, 0, 1)


@every_family
def test_moments_of_whole_and_of_symbolic_order(name):
    law = build(name)
    for order in range(5):
        assert close(law.moment(order), expectation(name, lambda j, order=order: j**order))
    falling = expectation(name, lambda j: math.perm(j, 3))
    assert close(build(name, a).factorial_moment(3).subs(a, 2), falling)
    assert close(law.factorial_moment(k).subs(k, 3), falling)
    assert close(law.moment(k).subs(k, 3), expectation(name, lambda j: j**3))
    mean = expectation(name, float)
    assert close(law.std(), math.sqrt(expectation(name, lambda j: (j - mean) ** 2)))
    assert close(law.cumulant(3), expectation(name, lambda j: (j - mean) ** 3))


@every_family
def test_generating_functions(name):
    law = build(name)
    assert close(law.pgf(0), FAMILIES[name][1](0))
    assert close(law.pgf(R(1, 3)), expectation(name, lambda j: 3.0**-j))
    assert close(law.mgf(R(1, 5)), expectation(name, lambda j: math.exp(j / 5)))
    is_entire = name in ("poisson", "binomial", "table", "from pgf")
    assert (law.mgf(1) == sp.oo) != is_entire
    want = expectation(name, lambda j: 0.25**j)
    assert lambdify([a, z], build(name, a).pgf(z))(2, 0.25) == pytest.approx(want, rel=1e-13)


@every_family
def test_quantiles_and_floats(name):
    law, points = build(name), np.arange(40)
    frozen, pmf = law.to_scipy(), np.array([FAMILIES[name][1](j) for j in range(400)])
    assert frozen.pmf(points) == pytest.approx(pmf[:40], rel=1e-11, abs=0)
    assert frozen.sf(points) == pytest.approx(np.cumsum(pmf[::-1])[::-1][1:41], rel=1e-6, abs=0)
    for level in (R(1, 7), R(6, 7), R(999, 1000)):
        want = int(np.argmax(np.cumsum(pmf) >= float(level)))
        assert (law.quantile(level), frozen.ppf(float(level))) == (want, want)
    assert frozen.entropy() == pytest.approx(-pmf[pmf > 0] @ np.log(pmf[pmf > 0]), rel=1e-7)
    assert abs(frozen.rvs(4000, 1).mean() - frozen.mean()) < 4 * frozen.std() / 4000**0.5


@pytest.mark.parametrize("name", ["poisson", "geometric from 3", "negative binomial", "own family"])
def test_the_asymptote_nears_the_tail(name):
    law = build(name)
    tail = math.fsum(map(FAMILIES[name][1], range(151, 400)))
    assert float(law.tail_asymptotic(n).subs(n, 150)) == pytest.approx(tail, rel=0.05, abs=0)


@every_family
def test_a_count_is_an_immutable_value_that_floats_make_inexact(name):
    law = build(name)
    assert build(name, a).subs({a: 2}) == law == pickle.loads(pickle.dumps(law))
    assert build(name, sp.Float(2)).mean().is_Float
    with pytest.raises(AttributeError):
        law.probability = 1


@every_family
def test_a_count_serves_as_a_time(name):
    # A busy period of length 0 is a first service of length 0.
    duration = MG1(R(1, 10), build(name)).duration
    assert duration.to_scipy().cdf(0.5) == pytest.approx(FAMILIES[name][1](0), abs=1e-10)
    mean = expectation(name, float)
    assert close(duration.mean(), mean / (1 - mean / 10))


def test_a_general_count_becomes_any_other():
    general, law = GeneralCount(), Poisson(2)
    moments = {general.moment(j): law.moment(j) for j in range(1, 5)}
    assert general.factorial_moment(4).subs(moments) == 16
    assert general.std().subs(moments) == sp.sqrt(2)
    function = sp.Function("G_x"), lambda x: sp.exp(2 * (x - 1))
    assert general.pmf(3).replace(*function).doit() == law.pmf(3)
    assert general.factorial_moment(k).subs(k, 2).replace(*function).doit() == 4


def test_a_heavy_count_has_the_moments_below_its_index():
    law = FromPGF(z + R(2, 3) * (1 - z) ** R(3, 2), z)
    assert (law.mean(), law.variance(), law.mgf(R(1, 100))) == (1, sp.oo, sp.oo)
    assert [law.factorial_moment(k).subs(k, j).doit() for j in (1, 2)] == [1, sp.oo]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(0, 9), st.integers(1, 5), min_size=1, max_size=4))
def test_a_quantile_at_a_tie_is_the_value_that_reaches_it(weights):
    law = Counts({x: R(w, sum(weights.values())) for x, w in weights.items()})
    assert [law.quantile(law.cdf(x)) for x in weights] == list(weights)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Poisson(-1), "mean is -1"),
        (lambda: Binomial(R(5, 2), R(1, 2)), "trials is 5/2"),
        (lambda: Binomial(3, 2), "probability is 2"),
        (lambda: Geometric(0), "probability is 0"),
        (lambda: NegativeBinomial(mean=1, dispersion=0), "dispersion is 0"),
        (lambda: Counts({0: R(1, 2), 1: R(1, 3)}), "sum to 5/6"),
        (lambda: Counts({-1: 1}), "-1"),
        (lambda: FromPGF(2 * z, z), "not 1"),
        (lambda: FromPGF(2 * z - z**2, z), "gives 2 the probability -1"),
        (lambda: MG1(1, 1, batch=Poisson(1)), "can be 0"),
    ],
)
def test_what_is_no_count(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_far_tail_of_a_count_with_a_period():
    # Twice a geometric count: every table ends on a 0, with much of the tail still beyond it.
    law = FromPGF(z**2 / (20 - 19 * z**2), z).to_scipy()
    assert law.sf([100, 101]) == pytest.approx([0.95**50] * 2, rel=1e-10)
    steep = FromPGF(z**2 / (3 - 2 * z**2), z).to_scipy()
    assert steep.logsf(62) == pytest.approx(31 * math.log(2 / 3), rel=1e-12)
