import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from sympy import Rational as R

from busysym import (
    GM1,
    MM1,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromMoments,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    LimitError,
    Mixture,
    NotComputableError,
    Pareto,
    Uniform,
    lambdify,
    latex,
)
from busysym.numeric import evaluate
from busysym.processes.notation import Orders
from busysym.processes.renewal import ballot, moments
from busysym.processes.renewal.stream import Stream
from busysym.symbols import alpha, lamda, mu, n, r, s, z
from tests.display.forge import assert_checked
from tests.queues.phase_chain import Chain, erlang

RATE = R(5, 4)
STARTS = [(1, "arrival"), (1, "stationary"), (2, "arrival"), (4, "stationary")]
PHASE_TYPE = {
    "E2": (Erlang(2, 1), erlang(2, 1)),
    "E3": (Erlang(3, 2), erlang(3, 2)),
    "H2": (
        Hyperexponential([R(1, 3), R(2, 3)], [R(1, 5), 2]),
        ([1 / 3, 2 / 3], np.diag([-0.2, -2])),
    ),
    "sum": (Exponential(1) + Exponential(R(2, 3)), ([1, 0], [[-1, 1], [0, -2 / 3]])),
}


def pair(name, initial, start, rate=RATE):
    gap, phases = PHASE_TYPE[name]
    return GM1(gap, rate, initial, start), Chain(*phases, rate, initial, start == "stationary")


def simulate(draw, first, rate, initial, size=100_000):
    """Durations and counts of many busy periods, one arrival at a time."""
    random = np.random.default_rng(1)
    end, count = random.gamma(initial, 1 / rate, size), np.full(size, initial)
    clock, going = first(random, size), np.arange(size)
    while len(going := going[clock[going] < end[going]]):
        end[going] += random.exponential(1 / rate, len(going))
        clock[going] += draw(random, len(going))
        count[going] += 1
    return end, count


def near(sample, value):
    return abs(sample.mean() - float(value)) < 4.5 * sample.std() / len(sample) ** 0.5


def test_values_from_path_counting():
    gap = Erlang(2, 1)
    assert [GM1(gap, 1).served.pmf(k) for k in (1, 2, 3)] == [R(3, 4), R(1, 8), R(13, 256)]
    stationary = GM1(gap, 1, start="stationary").served
    assert [stationary.pmf(k) for k in (1, 2, 3)] == [R(5, 8), R(3, 16), R(39, 512)]
    assert GM1(gap, 1, 2).served.pmf(5) == R(253, 4096)
    assert GM1(gap, 1, 2, "stationary").served.pmf(5) == R(651, 8192)
    want = (6 * mu**2 + 4 * mu + 1) * sp.exp(-6 * mu) - (
        R(64, 3) * mu**3 + 16 * mu**2 + 6 * mu + 1
    ) * sp.exp(-8 * mu)
    assert sp.expand(GM1(Deterministic(2), mu).served.pmf(4) - want) == 0


@pytest.mark.parametrize("name", PHASE_TYPE)
@pytest.mark.parametrize(("initial", "start"), STARTS)
def test_against_a_markov_chain(name, initial, start):
    queue, chain = pair(name, initial, start)
    for k in (1, 2, 4):
        assert float(queue.duration.moment(k)) == approx(chain.duration_moment(k), rel=1e-9)
        assert float(queue.served.moment(k)) == approx(chain.served_moment(k, 1200), rel=1e-9)
    pmf = chain.pmf(100)
    for k in (1, 2, 3, 4, 5, 100):
        assert float(queue.served.pmf(k)) == approx(pmf[k], rel=1e-10, abs=0)
    assert float(queue.served.cdf(70.5)) == approx(pmf[:71].sum(), rel=1e-12)
    points = np.array([0.3, 0.01 + 0.7j, 0.5 - 0.5j])
    assert lambdify(s, queue.duration.lst(s))(points) == approx(
        [chain.transform(s=x) for x in points], rel=1e-10
    )
    assert lambdify(z, queue.served.pgf(z))(-points) == approx(
        [chain.transform(z=-x) for x in points], rel=1e-10
    )


@pytest.mark.parametrize("rate", [R(5, 4), R(1, 3)], ids=["stable", "overloaded"])
@pytest.mark.parametrize(
    ("name", "initial", "start"),
    [("E2", 1, "arrival"), ("H2", 1, "stationary"), ("E3", 3, "stationary"), ("E2", 25, "arrival")],
)
def test_floats_against_a_markov_chain(name, initial, start, rate):
    if initial > 10 and rate < 1:
        initial = 6
    queue, chain = pair(name, initial, start, rate)
    times, duration = initial * np.array([0.6, 1, 4]), queue.duration.to_scipy()
    assert duration.cdf(times) == approx([chain.cdf(t) for t in times], abs=1e-11)
    assert duration.sf(times) == approx([1 - chain.cdf(t) for t in times], abs=1e-11)
    assert duration.pdf(times) == approx([chain.pdf(t) for t in times], abs=1e-10)
    counts = initial + np.array([-1, 0, 1, 9])
    assert queue.served.to_scipy().pmf(counts) == approx(chain.pmf(40)[counts], abs=1e-13)


def test_constant_gaps_in_floats():
    """Takács: P(U > t) is the mean of max(0, 1 - Kd/t), where K is Poisson with mean μt."""
    times, k = np.array([0.5, 1.999, 2, 2.001, 5, 6, 21.3]), np.arange(40)
    want = [stats.poisson.pmf(k, t) @ np.maximum(0, 1 - 2 * k / t) for t in times]
    assert GM1(Deterministic(2), 1).duration.to_scipy().sf(times) == approx(want, abs=1e-9)
    # Nobody arrives before time 2.
    early = GM1(Deterministic(2), 1, initial=3).duration.to_scipy()
    assert early.cdf([1, 1.9]) == approx(stats.gamma.cdf([1, 1.9], 3), abs=1e-10)


@pytest.mark.parametrize(
    ("gap", "start", "draw", "first"),
    [
        (Deterministic(2), "arrival", lambda g, k: np.full(k, 2.0), None),
        (Deterministic(2), "stationary", lambda g, k: 2.0, lambda g, k: g.uniform(0, 2, k)),
        (Uniform(1, 3), "arrival", lambda g, k: g.uniform(1, 3, k), None),
        (Gamma(R(1, 2), R(1, 5)), "arrival", lambda g, k: g.gamma(0.5, 5, k), None),
        (Discrete([0, 5]), "arrival", lambda g, k: g.choice([0.0, 5.0], k), None),
        (Pareto(R(1, 2), R(1, 4)), "arrival", lambda g, k: (1 + g.pareto(0.5, k)) / 4, None),
    ],
    ids=["D", "D stationary", "uniform", "gamma", "batches", "no mean"],
)
def test_against_simulation(gap, start, draw, first):
    queue = GM1(gap, 1, 3, start)
    duration, count = simulate(draw, first or draw, 1, 3)
    assert queue.stability is sp.true
    for k in (1, 2):
        assert near(duration**k, evaluate(queue.duration.moment(k)))
        assert near(count**k, evaluate(queue.served.moment(k)))
    assert near(count == 5, evaluate(queue.served.pmf(5)))
    assert near(np.exp(-duration / 4), evaluate(queue.duration.lst(R(1, 4))))


def test_constant_gaps_give_lambert_w():
    mean = GM1(Deterministic(2), 1).served.mean()
    assert sp.cancel(mean - 1 / (1 + sp.LambertW(-2 * sp.exp(-2)) / 2)) == 0


def test_short_roots_are_radicals():
    assert GM1(Erlang(2, 1), 1, 2).served.mean() == 2 * sp.sqrt(5) - 1
    assert sp.expand(GM1(Erlang(2, 4), 3).served.mean() * (1 - (11 - sp.sqrt(57)) / 6)) == 1
    # Arrivals in geometric batches: the equation for the root is linear.
    batches = Mixture([R(1, 2), R(1, 2)], [Deterministic(0), Exponential(1)])
    assert GM1(batches, 4).served.mean() == 4


@pytest.mark.parametrize("gap", [Erlang(2, lamda), Erlang(3, lamda), Deterministic(1 / lamda)])
def test_symbols_then_numbers_is_numbers(gap):
    queue, point = GM1(gap, mu, 2, "stationary"), {lamda: R(2, 3), mu: R(7, 5)}
    for quantity in (lambda q: q.duration.variance(), lambda q: q.served.pmf(4)):
        want = sp.N(quantity(queue.subs(point)), 50)
        assert abs(sp.N(quantity(queue).subs(point), 50) / want - 1) < 1e-45
        assert lambdify([lamda, mu], quantity(queue))(2 / 3, 1.4) == approx(float(want), rel=1e-11)


def test_a_formula_in_n():
    for initial, start in STARTS:
        served = GM1(Erlang(2, 1), 1, initial, start).served
        pmf = Chain(*erlang(2, 1), 1, initial, start == "stationary").pmf(7)
        formula = served.pmf(n)
        assert [float(formula.subs(n, k).doit()) for k in range(1, 8)] == approx(pmf[1:])


def test_general_gaps_give_formulas_in_the_transform():
    queue, chain = GM1(General("a"), mu, 2), Chain(*erlang(2, 1), 1, 2)

    def value(expr):
        known = expr.replace(sp.Function("abar"), lambda x: 1 / (1 + x) ** 2)
        return float(sp.N(known.doit().subs(mu, 1)))

    assert value(queue.duration.moment(2)) == approx(chain.duration_moment(2))
    assert value(queue.served.pmf(4)) == approx(chain.pmf(4)[4])


@pytest.mark.parametrize("start", ["arrival", "stationary"])
def test_exponential_gaps_are_mm1(start):
    queue, markov = GM1(Exponential(lamda), mu, r, start), MM1(lamda, mu, r)
    assert queue.stability == markov.stability
    assert queue.prob_finite() == markov.prob_finite()
    assert queue.duration.moment(3) == markov.duration.moment(3)
    assert queue.duration.lst(s) == markov.duration.lst(s)
    assert queue.served.pmf(n) == markov.served.pmf(n)
    assert "M/M/1 queue" in queue.served.derive_pmf(3).title
    # The general formulas agree, though they are not used here.
    queue, markov = queue.subs({r: 3}), markov.subs({r: 3})
    stream = Stream(Exponential(lamda), mu, sp.S(3), start == "stationary")
    assert sp.cancel(ballot.probability(stream, 6) - markov.served.pmf(6)) == 0
    general = moments.Expansion(stream, Orders(duration=3), alpha).moment().subs(alpha, lamda / mu)
    assert sp.cancel(general - markov.duration.moment(3)) == 0


@given(
    st.integers(2, 4), st.fractions("1/2", 4, max_denominator=9), st.integers(1, 5), st.booleans()
)
def test_walds_identity(phases, gap, initial, stationary):
    start = "stationary" if stationary else "arrival"
    queue = GM1(Erlang(phases, phases / gap), 3, initial, start)
    assert float(queue.served.mean()) == approx(3 * float(queue.duration.mean()), rel=1e-12)


@pytest.mark.parametrize(("initial", "start"), STARTS)
def test_overload(initial, start):
    queue, chain = pair("E2", initial, start, R(1, 4))
    assert queue.stability is sp.false
    assert queue.duration.mean() is queue.served.variance() is sp.oo
    assert float(queue.prob_finite()) == approx(chain.transform().real, rel=1e-10)
    assert float(queue.served.cdf(200)) == approx(float(queue.prob_finite()), rel=1e-9)
    assert queue.served.pgf(1) == queue.duration.lst(0) == queue.prob_finite()
    critical = pair("E2", initial, start, R(1, 2))[0]
    assert (critical.prob_finite(), critical.duration.mean()) == (1, sp.oo)


def test_heavy_tails():
    queue = GM1(Pareto(R(3, 2), 1), 1, start="stationary")
    assert queue.load == R(1, 3)
    residual = integrate.quad(lambda t: np.exp(-t) * min(1, t**-1.5) / 3, 0, 60, points=[1])[0]
    assert float(sp.N(queue.served.pmf(1))) == approx(1 - residual)
    assert 0 < evaluate(queue.duration.moment(3)) < sp.oo
    unknown = GM1(Pareto(alpha, 1), R(1, 10))
    assert unknown.load.subs(alpha, R(1, 2)) == 0
    assert [bool(unknown.stability.subs(alpha, x)) for x in (R(1, 2), R(21, 20), 2)] == [1, 1, 0]


@pytest.mark.parametrize(
    "queue",
    [
        GM1(Erlang(2, lamda), mu),
        GM1(Deterministic(2), 1.5, 3),
        GM1(Uniform(1, 2), 1, 2, "stationary"),
        GM1(General("a"), mu, 2, "stationary"),
        GM1(Exponential(1), 2),
    ],
    ids=str,
)
def test_derivations(queue):
    for steps, want in [
        (queue.duration.derive_moment(2), queue.duration.moment(2)),
        (queue.served.derive_moment(2), queue.served.moment(2)),
        (queue.served.derive_pmf(4), queue.served.pmf(4)),
    ]:
        assert steps.result == want
        assert_checked(steps)
        assert str(steps) and steps.latex()


def test_is_a_value():
    queue = GM1(Erlang(2, lamda), mu, 2, "stationary")
    assert {pickle.loads(pickle.dumps(queue)), queue} == {queue}
    assert queue != GM1(Erlang(2, lamda), mu, 2)
    assert "stationary" in repr(queue) and "stationary" in latex(queue)
    mean = queue.subs({lamda: 1.0, mu: 1}).duration.mean()
    assert mean.is_Float and mean == approx(3.8991869381244202, rel=1e-14)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: GM1(-2, 1), InputError, "interarrival is -2"),
        (lambda: GM1(Deterministic(0), 1), InputError, "always 0"),
        (lambda: GM1(Erlang(2, 1), -1), InputError, "service_rate is -1"),
        (lambda: GM1(Erlang(2, 1), 1, 0), InputError, "initial is 0"),
        (lambda: GM1(Erlang(2, 1), 1, start="now"), InputError, "start is 'now'"),
        (lambda: GM1(Pareto(1, 1), 1, start="stationary"), InputError, "no finite mean"),
        (lambda: GM1(Erlang(2, 1), 1, r).served.mean(), NotComputableError, "initial is r"),
        (lambda: GM1(FromMoments([2, 5]), 1).served.mean(), NotComputableError, "only moments"),
        (lambda: GM1(Erlang(2, 1), 1).served.pmf(10**6), LimitError, "n in this"),
        (lambda: GM1(Erlang(2, 1), 1, 10**6).served.mean(), LimitError, "initial"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
