"""The idle time, the cycle, joint moments and far tails of G/M/1."""

from math import factorial

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import linalg, stats
from scipy.sparse.linalg import splu
from sympy import Rational as R

from busysym import (
    GM1,
    Deterministic,
    Discrete,
    Erlang,
    General,
    MeasureError,
    NotComputableError,
    Pareto,
    Uniform,
    Weibull,
)
from busysym.symbols import k, lamda, mu, n, s, t, z
from tests.display.forge import assert_checked
from tests.queues.phase_chain import Chain, erlang
from tests.queues.test_gm1 import PHASE_TYPE, near, pair


def phase_type(entry, generator):
    """The moments, the tail and the density of a time to absorption."""
    ones, inverse = np.ones(len(entry)), np.linalg.inv(-generator)
    return (
        lambda j: factorial(j) * entry @ np.linalg.matrix_power(inverse, j) @ ones,
        lambda x: entry @ linalg.expm(generator * x) @ ones,
        lambda x: -entry @ linalg.expm(generator * x) @ generator @ ones,
    )


def idle_and_cycle(name, rate):
    """Level 0 joins the chain, and the next arrival absorbs it."""
    entry, gap = (np.array(x, float) for x in PHASE_TYPE[name][1])
    chain, size = Chain(entry, gap, rate, top=80), len(entry)
    busy = chain.generator.toarray()
    falls = float(rate) * np.eye(len(busy), size)
    ended = chain.start @ np.linalg.solve(-busy, falls)
    whole = np.block([[busy, falls], [np.zeros((size, len(busy))), gap]])
    return phase_type(ended / ended.sum(), gap), phase_type(
        np.append(chain.start, 0 * entry), whole
    )


@pytest.mark.parametrize("name", ["E2", "E3", "H2"])
def test_idle_and_cycle_against_a_markov_chain(name):
    queue = GM1(PHASE_TYPE[name][0], 2)
    for law, (moment, sf, pdf) in zip(
        (queue.idle, queue.cycle), idle_and_cycle(name, 2), strict=True
    ):
        assert [float(law.moment(j)) for j in (1, 3)] == approx([moment(1), moment(3)], rel=1e-9)
        assert law.to_scipy().sf([0.5, 4]) == approx([sf(0.5), sf(4)], abs=1e-10)
        assert [float(law.sf(2)), float(law.pdf(2))] == approx([sf(2), pdf(2)], rel=1e-9)
        series = sum(moment(j) / factorial(j) / 100**j for j in range(12))
        assert float(law.mgf(R(1, 100))) == approx(series, rel=1e-10)


def test_the_idle_time_of_an_overloaded_queue_is_that_of_a_period_that_ends():
    queue, ((moment, sf, _), _) = GM1(Erlang(2, 1), R(1, 4)), idle_and_cycle("E2", R(1, 4))
    assert [float(queue.idle.moment(2)), float(queue.idle.sf(1))] == approx([moment(2), sf(1)])
    assert queue.cycle.mean() is sp.oo


@pytest.mark.parametrize(
    ("gap", "draw"),
    [
        (Deterministic(2), lambda g, size: np.full(size, 2.0)),
        (Uniform(1, 3), lambda g, size: g.uniform(1, 3, size)),
        (Discrete([0, 2, 5]), lambda g, size: g.choice([0.0, 2, 5], size)),
        (Weibull(R(3, 2), 2), lambda g, size: 2 * g.weibull(1.5, size)),
    ],
    ids=["constant", "uniform", "lattice", "Weibull"],
)
def test_idle_and_cycle_against_simulation(gap, draw):
    random, size = np.random.default_rng(2), 100_000
    end, clock, going = random.exponential(1, size), draw(random, size), np.arange(size)
    while len(going := going[clock[going] < end[going]]):
        end[going] += random.exponential(1, len(going))
        clock[going] += draw(random, len(going))
    queue = GM1(gap, 1)
    assert near((clock - end) ** 2, sp.N(queue.idle.moment(2)))
    assert near(clock - end > 0.7, queue.idle.sf(0.7))
    assert near(clock, sp.N(queue.cycle.mean()))
    assert near(clock <= 4.5, queue.cycle.to_scipy().cdf(4.5))


@pytest.mark.parametrize(("initial", "start"), [(1, "arrival"), (3, "stationary")])
def test_joint_moments_against_a_markov_chain(initial, start):
    queue, chain = pair("E2", initial, start)
    solve, ones = splu(-chain.generator).solve, np.ones(len(chain.start))
    # From each state: E[U], E[U²], E[N], E[UN] and E[U²N], by a first step.
    u = solve(ones)
    u2, count = solve(2 * u), solve(chain.mu * ones)
    both = solve(count + chain.falls @ u)
    third = solve(2 * both + chain.falls @ u2)
    found = [queue.joint_moment(duration=i, served=1) for i in (1, 2)]
    assert [*map(float, found)] == approx([chain.start @ both, chain.start @ third], rel=1e-9)
    means = (chain.start @ u) * (chain.start @ count)
    assert float(queue.covariance("duration", "served")) == approx(chain.start @ both - means)


def test_only_the_usual_period_has_a_cycle():
    with pytest.raises(MeasureError, match="'duration' or 'served'"):
        GM1(Erlang(2, 1), 1, initial=2).cycle.mean()


@pytest.mark.parametrize("gap", [Erlang(3, 2), Deterministic(2), Uniform(1, 2)], ids=str)
def test_formulas_in_the_order_and_in_n(gap):
    queue = GM1(gap, 1)
    for formula in (queue.duration.moment, queue.served.factorial_moment):
        assert float(formula(k).subs(k, 2).doit()) == approx(float(formula(2)), rel=1e-12)
    assert float(queue.served.pmf(n).subs(n, 4)) == approx(queue.served.to_scipy().pmf(4))


def test_a_transform_at_zero_is_the_probability_of_an_end():
    queue = GM1(Uniform(0, 2), R(1, 2))
    assert float(queue.duration.lst(s).subs(s, 0)) == approx(0.5)
    assert float(queue.served.pgf(z).subs(z, 1)) == approx(0.5)


def ratio(law, x):
    formula = sp.log(law.tail_asymptotic(t).subs(t, x))
    return np.exp(law.to_scipy().logsf(float(x)) - float(formula))


@pytest.mark.filterwarnings("ignore::busysym.AccuracyWarning")
@pytest.mark.parametrize(
    ("law", "x"),
    [
        (GM1(Erlang(2, 1), 2, 2, "stationary").duration, 400),
        (GM1(Erlang(2, 1), 2, 2).served, 300),
        (GM1(Erlang(2, 1), 1).cycle, 2500),
        (GM1(Erlang(2, 1), 5).cycle, 200),
        (GM1(Erlang(2, 1), 5).idle, 200),
        (GM1(Deterministic(2), 1).duration, R(4001, 2)),
        (GM1(Deterministic(2), 1).cycle, 2001),
        (GM1(Pareto(R(5, 2), 1), 1).cycle, 3000),
        (GM1(Pareto(R(5, 2), 1), 1).idle, 3000),
        (GM1(Erlang(2, 2), 1, 2).duration, 10**5),
        (GM1(Erlang(2, 2), 1).served, 10**7),
        (GM1(Erlang(2, 3), 1).duration, 1000),
    ],
    ids=str,
)
def test_tails(law, x):
    assert ratio(law, sp.S(x)) == approx(1, abs=0.03)


def test_where_a_tail_has_no_formula():
    for law in (GM1(Deterministic(2), 1, start="stationary").duration, GM1(General(), mu).served):
        with pytest.raises(NotComputableError):
            law.tail_asymptotic(t)


def test_the_mgf_ends_at_the_branch_point():
    queue, chain = GM1(Erlang(2, 1), 1), Chain(*erlang(2, 1), 1)
    assert float(queue.duration.mgf(R(1, 10))) == approx(chain.transform(s=-0.1).real)
    assert float(queue.served.mgf(R(1, 10))) == approx(chain.transform(z=np.exp(0.1)).real)
    # They end at 2 - 3/2^(2/3) = 0.110 and at log(32/27) = 0.170.
    assert queue.duration.mgf(R(1, 9)) is queue.served.mgf(R(1, 5)) is sp.oo


def test_counts_at_load_one_have_no_upper_limit():
    """Far counts come from another method than near ones, and must join them."""
    served = GM1(Deterministic(1), 1).served.to_scipy()
    counts = np.array([8191, 8192, 10**6])
    # The ballot theorem gives P(N > n) = P(J = n), for a Poisson J with the mean n.
    assert served.cdf(counts) == approx(1 - stats.poisson.pmf(counts, counts), abs=1e-10)
    assert served.rvs(1000, random_state=1).max() > 10**5


@pytest.mark.parametrize(
    "derive",
    [
        lambda q: q.cycle.derive_moment(2),
        lambda q: q.idle.derive_moment(2),
        lambda q: q.derive_joint_moment(duration=1, served=1),
        lambda q: q.duration.derive_lst(s),
        lambda q: q.served.derive_pgf(z),
        lambda q: q.idle.derive_pdf(t),
        lambda q: q.duration.derive_tail_asymptotic(t),
        lambda q: q.served.derive_tail_asymptotic(n),
    ],
)
def test_derivations(derive):
    assert_checked(derive(GM1(Erlang(2, lamda), mu)))
