"""The float methods of the branching process, with batches and every start."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy import Rational as R

from busysym import (
    MG1,
    MM1,
    Branching,
    Counts,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromTransform,
    General,
    Geometric,
    LimitError,
    Poisson,
    Uniform,
)
from busysym.symbols import beta, lamda, mu, s
from tests.queues.batch_chain import BatchChain, simulate

SIZES = {1: R(2, 3), 3: R(1, 3)}
STARTS = ["first_service", "setup", "vacation", "work"]


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("batch", [{1: 1}, {2: 1}, SIZES], ids=["single", "pairs", "random"])
@pytest.mark.parametrize("start", STARTS)
def test_gamma_times_match_a_markov_chain_far_into_the_tail(start, batch):
    # With the rate of the service, the start takes the gamma series; with another, the inversion.
    speed = 4 if start in ("setup", "work") else 3
    queue = MG1(R(1, 4), Erlang(2, 4), batch=Counts(batch), **{start: Erlang(3, speed)})
    sizes = {k: float(p) for k, p in batch.items()}
    chain = BatchChain(0.25, (2, 4), sizes, top=90, **{start: (3, speed)})
    duration, served, wanted = queue.duration.to_scipy(), queue.served.to_scipy(), chain.pmf(160)
    assert duration.pdf([1, 60]) == close([chain.pdf(1), chain.pdf(60)], 1e-8)
    assert duration.cdf(2) == close(chain.cdf(2))
    assert served.pmf(range(61)) == close(wanted[:61])
    assert served.sf(50) == close(wanted[51:].sum(), 1e-7)


@pytest.mark.parametrize(
    "values", [[1], [0.5, 1.25], [0.5, 2**0.5]], ids=["one", "lattice", "none"]
)
@pytest.mark.parametrize("start", STARTS)
def test_atoms_match_a_simulation(start, values):
    service = Discrete(values, [R(1, len(values))] * len(values))
    queue = MG1(R(1, 4), service, batch=Counts(SIZES), **{start: Deterministic(0.75)})
    lead = {start: lambda _, size: np.full(size, 0.75)}
    sizes = {k: float(p) for k, p in SIZES.items()}
    drawn = simulate(0.25, lambda random, size: random.choice(values, size), sizes, 40_000, **lead)
    times = np.array([0.74, 0.75, 1.24, 1.25, 1.74, 1.75, 4, 9.75])
    for name in ("duration", "idle", "cycle") if start == "vacation" else ("duration",):
        wanted = (drawn[name][:, None] <= times).mean(axis=0)
        assert getattr(queue, name).to_scipy().cdf(times) == pytest.approx(wanted, abs=0.009)


def test_constant_service_from_given_work_is_the_ballot_theorem():
    law, k = MG1(R(1, 2), Deterministic(1), work=R(1, 3)).duration.to_scipy(), np.arange(3000)
    atoms = stats.poisson.pmf(k, (k + 1 / 3) / 2) / (3 * k + 1)
    assert law.cdf([0.33, 0.34, 5.34]) == close([0, atoms[0], atoms[:6].sum()])
    assert law.sf(1000.5) == close(atoms[1001:].sum())


def test_geometric_batches_keep_their_digits_far_out():
    served = MG1(R(1, 4), Exponential(1), batch=Geometric(R(2, 3))).served
    assert served.to_scipy().pmf(500) == close(float(served.pmf(500)), 1e-11)


@pytest.mark.parametrize("start", STARTS)
def test_an_overloaded_queue_is_defective(start):
    queue = MG1(1, Exponential(1), batch=Counts(SIZES), **{start: Exponential(2)})
    ends = float(queue.prob_finite())
    assert queue.duration.to_scipy().cdf(400) == close(ends)
    assert queue.served.to_scipy().cdf(500) == close(ends)


@pytest.mark.parametrize(
    "count", [MM1(1, 9).served, Branching(Poisson(R(1, 5))).generations], ids=["served", "lines"]
)
def test_a_count_of_another_model_is_a_batch_in_floats(count):
    listed = Counts(dict(enumerate(count.to_scipy().pmf(range(1, 41)), 1)))
    found, wanted = (MM1(1, 4, batch=x).duration.to_scipy().sf([0.5, 3]) for x in (count, listed))
    assert found == pytest.approx(wanted, rel=1e-9)


def test_a_quantile_at_one_of_endless_atoms_is_exact():
    service = Discrete([R(1, 4), R(3, 4)], [R(1, 2), R(1, 2)])
    duration = MG1(R(2, 5), service, batch=2).duration
    assert duration.quantile(R(3, 5)) == R(3, 2)
    assert duration.to_scipy().cdf(1.49) < 0.6 < duration.to_scipy().cdf(1.5)


def test_a_float_past_many_kinks_agrees_with_the_exact_inverse():
    cycle = MG1(R(1, 4), Uniform(0, 1), batch=2, setup=R(2, 5)).cycle
    assert float(cycle.cdf(1.3)) == pytest.approx(float(sp.N(cycle.cdf(R(13, 10)), 12)), rel=1e-10)


def test_a_transform_after_a_start_has_no_nested_fraction():
    surd = sp.sqrt((lamda + mu + s) ** 2 - 4 * lamda * mu)
    work = MM1(lamda, mu, work=beta).duration.lst(s)
    assert work == sp.exp(-beta * (lamda - mu + s + surd) / 2)
    cycle = MM1(lamda, mu, vacation=Exponential(beta)).cycle.lst(s)
    assert cycle == beta * (lamda + mu + s - surd) / (
        (lamda + s) * (2 * beta + lamda - mu + s + surd)
    )


def test_moments_after_general_vacations_pass_their_check():
    queue = MG1(lamda, General(), vacation=General("v"))
    assert queue.duration.derive_moment(2).check()


def test_a_high_moment_with_batches_is_that_of_the_work_in_a_batch():
    queue, y = MG1(1, Erlang(2, 6), batch=Geometric(R(1, 2)), setup=1), 6 / (6 + s)
    work = FromTransform(y**2 / (2 - y**2), s)
    assert queue.duration.moment(60) == MG1(1, work, setup=1).duration.moment(60)
    with pytest.raises(LimitError, match="joint_order"):
        MM1(lamda, 1).cycle.moment(100)


@pytest.mark.parametrize(
    "queue",
    [
        MG1(R(1, 2), 1, 2),
        MG1(R(1, 4), Discrete([R(1, 4), R(3, 4)], [R(1, 2), R(1, 2)]), batch=2, setup=R(1, 3)),
    ],
)
def test_the_cycle_of_a_period_of_atoms_is_a_finite_sum(queue):
    numbers, at = queue.cycle.to_scipy(), R(53, 10)
    for name in ("cdf", "pdf"):
        formula = getattr(queue.cycle, name)(at)
        assert "InverseLaplace" not in str(formula)
        assert float(formula) == close(getattr(numbers, name)(5.3))


def test_the_mgf_at_the_arrival_rate_passes_a_removable_gap():
    duration, rate = MG1(R(1, 4), Uniform(0, R(1, 2))).duration, R(1, 4)
    series = sum(duration.moment(k) * rate**k / sp.factorial(k) for k in range(20))
    assert float(duration.mgf(rate)) == close(float(series))


def test_a_float_spares_a_nested_sum_of_millions_of_terms():
    service = Discrete([R(1, 4), R(1, 2), 1, R(3, 2)], [R(1, 4)] * 4)
    duration, inverse = MG1(R(1, 2), service).duration, MG1(R(1, 2), service, work=service).duration
    assert float(duration.sf(30.0)) == close(inverse.to_scipy().sf(30), 1e-6)
