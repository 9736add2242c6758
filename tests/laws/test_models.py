"""Every other model's distribution functions, out to the far tail."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import linalg

from busysym import GM1, Balking, Deterministic, Erlang, Exponential, Feedback, MGInf, Network
from busysym.processes.renewal import floats
from tests.laws import routes

LEVELS = np.arange(1, 60)


def birth_death_sf(births, deaths, t):
    rates = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
    return linalg.expm(rates * t)[0].sum()


def erlang_arrivals_sf(t):
    one = np.eye(2)
    return routes.chain_sf(
        [[0, 0], [1, 0]], np.array([[-1, 1], [0, -1]]) - one, one, [1, 0], t, 250
    )


@pytest.mark.parametrize(
    ("queue", "tail", "far"),
    [
        (GM1(Erlang(2, 1), 1), erlang_arrivals_sf, 600),
        (
            Balking(1, 1, lambda q: sp.S.One / (q + 1)),
            lambda t: birth_death_sf(1 / (LEVELS + 1), np.ones(len(LEVELS)), t),
            100,
        ),
        (MGInf(2, Exponential(1)), lambda t: birth_death_sf(2 + 0.0 * LEVELS, LEVELS, t), 300),
        (
            Feedback(0.25, Exponential(1), 0.25),
            lambda t: routes.phase_service_sf(0.25, [1], [[-0.75]], t),
            300,
        ),
        (
            Network([0.2, 0.2], [Exponential(2), Exponential(3)], [[0, 0.5], [0.2, 0]]),
            lambda t: routes.phase_service_sf(0.4, [0.5, 0.5], [[-2, 1], [0.6, -3]], t),
            200,
        ),
    ],
    ids=["GM1", "Balking", "MGInf", "Feedback", "Network"],
)
def test_durations_against_markov_chains(queue, tail, far):
    law = queue.duration.to_scipy()
    assert law.cdf([0.1, 2, 5]) == approx([1 - tail(t) for t in (0.1, 2, 5)], abs=1e-12)
    assert law.pdf(2) == approx((tail(2 - 1e-4) - tail(2 + 1e-4)) / 2e-4, rel=1e-7)
    assert law.sf(far) == approx(tail(far), rel=1e-9, abs=0)
    assert law.logsf(far) == approx(np.log(tail(far)), abs=1e-9)
    assert law.isf(tail(5)) == approx(5, rel=1e-10)
    assert float(sp.N(queue.exact.duration.cdf(2), 30)) == approx(1 - tail(2), abs=1e-13)


def test_constant_service_without_a_queue():
    law = MGInf(2, Deterministic(1)).duration.to_scipy()
    assert law.cdf([0.999, 1, 2.25]) == approx([0, np.exp(-2), 0.46222621702268556], abs=1e-11)


@pytest.mark.parametrize(
    "law", [GM1(Erlang(2, 1), 1).served, Feedback(0.25, Exponential(1), 0.25).services], ids=str
)
def test_counts_from_a_generating_function_against_the_exact_pmf(law):
    numbers, want = law.to_scipy(), [float(law.pmf(n)) for n in (*range(1, 11), 300)]
    assert numbers.pmf([*range(1, 11), 300]) == approx(want, rel=1e-10, abs=0)
    assert numbers.cdf(10) == approx(sum(want[:10]), abs=1e-13)


@pytest.mark.parametrize(
    "queue", [GM1(Erlang(3, 1.5), 1), Feedback(0.25, Erlang(2, 2), 0.25)], ids=str
)
def test_tilted_tails_serve_whole_arrays(queue):
    x = np.linspace(50, 150, 21)
    want = 1 - sp.N(queue.exact.duration.cdf(125), 30)
    assert queue.duration.to_scipy().sf(x)[15] == approx(float(want), rel=1e-9, abs=0)


def test_d_m_1_at_its_far_kinks():
    # At the arrivals, the number present is a random walk that falls by a Poisson count.
    present, tails = np.eye(400)[1], []
    for _ in range(150):
        falls = routes.stats.poisson.pmf(np.arange(60), 1.05)
        left = np.correlate(np.append(present, np.zeros(59)), falls)
        tails.append(left[1:].sum())
        present = np.append([0, 0], left[1:-1])
    steps = np.array([1, 2, 30, 150])
    law = GM1(Deterministic(1), 1.05).duration
    numbers, want = law.to_scipy(), 1 - np.array(tails)[steps - 1]
    assert numbers.cdf(steps) == approx(want, abs=1e-13)
    # The general method, which does not know the ballot theorem.
    general = floats._Duration(law.queue._process)
    with np.errstate(all="ignore"):
        assert general.cdf(steps[:3] + 0.0).value == approx(want[:3], abs=1e-10)
        x = np.array([0, 0.5, 1, 2.999, 3.5])
        assert numbers.pdf(x) == approx(general.density(x).value, abs=1e-9)


def test_a_long_busy_period_without_a_queue_is_nearly_exponential():
    queue = MGInf(20, Deterministic(1))
    mean = float(queue.duration.mean())
    assert queue.duration.to_scipy().sf(mean) == approx(np.exp(-1), rel=1e-6)
