"""The float methods of the branching process, with batches and every start."""

import numpy as np
import pytest
from scipy import stats
from sympy import Rational as R

from busysym import MG1, Counts, Deterministic, Discrete, Erlang, Exponential, Geometric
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
