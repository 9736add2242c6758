import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

from busysym import (
    MG1,
    MM1,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    InputError,
    LimitError,
    Lognormal,
    PhaseType,
    Power,
    Uniform,
)
from busysym.papers.mm1_letter import derive_arrivals_departures
from busysym.symbols import lamda, mu, t

R = sp.Rational
COUNTS = [(0, 0), (1, 0), (1, 1), (3, 0), (3, 3), (4, 2), (5, 4)]
CYCLE = [[-2, 2, 0], [0, -3, 3], [1, 0, -4]]


def by_markov_chain(rate, start, generator, i, j, time):
    """The chain on (arrivals, departures, phase); an idle server holds the next first phase."""
    start, generator = np.array(start, dtype=float), np.array(generator, dtype=float)
    size, restart = len(start), np.outer(-generator.sum(axis=1), start)
    states = [(a, d) for a in range(i + 1) for d in range(a + 1)]
    block = {state: slice(k * size, (k + 1) * size) for k, state in enumerate(states)}
    rates = -rate * np.eye(size * len(states))
    for a, d in states:
        if a < i:
            rates[block[a, d], block[a + 1, d]] += rate * np.eye(size)
        if d < a:
            rates[block[a, d], block[a, d]] += generator
            rates[block[a, d], block[a, d + 1]] += restart
    return (start @ expm(time * rates)[block[0, 0], block[i, j]]).sum()


@pytest.mark.parametrize(
    ("service", "start", "generator"),
    [
        (Exponential(2), [1], [[-2]]),
        (Erlang(2, 3), [1, 0], [[-3, 3], [0, -3]]),
        (Hyperexponential([R(1, 4), R(3, 4)], [1, 5]), [0.25, 0.75], [[-1, 0], [0, -5]]),
        (PhaseType([1, 0, 0], CYCLE), [1, 0, 0], CYCLE),
    ],
    ids=["exponential", "erlang", "hyperexponential", "phase type"],
)
@pytest.mark.parametrize(("i", "j"), COUNTS)
def test_closed_forms_match_a_markov_chain(service, start, generator, i, j):
    want = by_markov_chain(1.5, start, generator, i, j, 2.0)
    assert float(MG1(1.5, service).arrivals_departures(i, j, 2)) == pytest.approx(want, rel=1e-10)


def simulated(draw, i, time, runs=200_000):
    """The chance of each number of departures, given i arrivals by `time`."""
    random = np.random.default_rng(7)
    end, departed = np.zeros(runs), np.zeros(runs, dtype=int)
    for arrival in np.sort(random.uniform(0, time, (i, runs)), axis=0):
        end = np.maximum(end, arrival) + draw(random, runs)
        departed += end <= time
    return np.bincount(departed, minlength=i + 1) / runs


@pytest.mark.parametrize(
    ("service", "draw"),
    [
        (Deterministic(R(2, 3)), lambda random, n: 2 / 3),
        (Uniform(R(1, 4), 1), lambda random, n: random.uniform(0.25, 1, n)),
        (Discrete([0, 1, 2]), lambda random, n: random.integers(0, 3, n)),
        (Gamma(R(1, 2), 1), lambda random, n: random.gamma(0.5, 1, n)),
        (Exponential(3) + R(1, 2), lambda random, n: 0.5 + random.exponential(1 / 3, n)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_services_match_a_simulation(service, draw):
    queue, arrivals = MG1(1, service), float(mp.exp(-2.5) * 2.5**3 / 6)
    chances = [float(queue.arrivals_departures(3, j, t).subs(t, R(5, 2)).n(20)) for j in range(4)]
    assert sum(chances) == pytest.approx(arrivals, rel=1e-9)
    assert np.array(chances) / arrivals == pytest.approx(simulated(draw, 3, 2.5), abs=0.005)


@pytest.mark.parametrize(("i", "j"), [*COUNTS, (20, 15)])
def test_the_letters_argument_gives_the_same_and_checks(i, j):
    steps = derive_arrivals_departures(i, j)
    assert steps.result == MM1(lamda, mu).arrivals_departures(i, j, t)
    assert steps.check()
    assert not steps.checker.func(2 * steps.result, *steps.checker.args[1:])


def test_a_float_time_survives_the_cancellation():
    # At a small time each of the 35 events must come at once, along any of the lattice paths.
    leading = (mp.binomial(35, 15) - mp.binomial(35, 14)) * mp.mpf(1e-6) ** 35 / mp.factorial(35)
    assert float(MM1(1, 1).arrivals_departures(20, 15, 1e-6) / leading) == pytest.approx(
        1, abs=1e-5
    )
    assert derive_arrivals_departures(2, 2, 3.0, R(1, 2), 1).result == MM1(
        0.5, 1
    ).arrivals_departures(2, 2, 3)


def test_edges_and_bad_input():
    queue = MM1(1, 2)
    assert queue.arrivals_departures(1, 2, t) == queue.arrivals_departures(1, 0, 0) == 0
    assert queue.arrivals_departures(0, 0, 0) == 1
    with pytest.raises(InputError, match="t is -1"):
        queue.arrivals_departures(1, 0, -1)
    with pytest.raises(InputError, match="empty queue"):
        MM1(1, 2, initial=2).arrivals_departures(1, 0, t)
    with pytest.raises(LimitError):
        queue.arrivals_departures(10**6, 0, t)


@pytest.mark.parametrize(
    ("service", "draw"),
    [
        (Lognormal(-1, 1), lambda random, n: random.lognormal(-1, 1, n)),
        (Power(R(1, 2)), lambda random, n: random.random(n) ** 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_float_method_matches_a_simulation(service, draw):
    queue, arrivals = MG1(1, service), float(mp.exp(-2.5) * 2.5**3 / 6)
    chances = [float(queue.arrivals_departures(3, j, 2.5)) for j in range(4)]
    assert sum(chances) == pytest.approx(arrivals, rel=1e-9)
    assert np.array(chances) / arrivals == pytest.approx(simulated(draw, 3, 2.5), abs=0.005)
