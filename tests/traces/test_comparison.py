import ciw
import numpy as np
import pytest
from scipy import stats

import busysym as bs
from busysym import MG1, MM1, busy_periods, compare, periods_needed
from busysym.errors import InputError, InputTypeError, NotComputableError
from busysym.symbols import rho
from busysym.traces.intervals import mean_interval, share_interval
from tests.traces.simulate import fifo, poisson_log, run_ciw


def rows(comparison):
    return {row.name: row for row in comparison.rows}


def test_a_right_ciw_model_passes_and_the_rows_hold_the_known_values():
    records = run_ciw(20_000, arrival_rate=0.5)
    result, periods = compare(MM1(0.5, 1), records), busy_periods(records)
    assert result.consistent is True and result and result.periods == len(periods)
    found = rows(result)
    known = {"mean duration": 2, "mean served": 2, "mean waiting": 2, "P(served > 1)": 1 / 3}
    assert {name: found[name].exact for name in known} == pytest.approx(known)
    assert found["mean waiting"].observed == periods.waiting.mean()
    assert sum(row.of == "duration" and row.above is not None for row in result.rows) == 4
    assert str(result).startswith("Consistent") and "last period" in str(result)


def test_the_shape_gives_away_erlang_service_in_ciw():
    result = compare(MM1(0.7, 1), run_ciw(20_000, service=ciw.dists.Erlang(2, 2)))
    assert result.consistent is False and not result
    assert rows(result)["mean duration"].verdict == "consistent"
    assert rows(result)["P(served > 1)"].verdict == "mismatch"


@pytest.mark.parametrize(
    ("model", "network"),
    [
        (lambda: MM1(0.7, 1), {"service_disciplines": [ciw.disciplines.LIFO]}),
        (lambda: MG1(0.7, bs.Deterministic(1)), {"service": ciw.dists.Deterministic(1)}),
        (lambda: MG1(0.7, bs.Erlang(2, 2)), {"service": ciw.dists.Erlang(2, 2)}),
        (
            lambda: bs.GM1(bs.Erlang(2, 1.4), 1),
            {"arrival_distributions": [ciw.dists.Erlang(1.4, 2)]},
        ),
        (
            lambda: bs.Balking(0.7, 1, lambda q: 1 if q < 3 else 0),
            {"queue_capacities": [2]},
        ),
        (
            lambda: bs.Feedback(0.4, bs.Exponential(1), 0.3),
            {"arrival_rate": 0.4, "routing": [[0.3]]},
        ),
    ],
)
def test_other_ciw_models(model, network):
    records = run_ciw(8000, seed=2, **network)
    result = compare(model(), records)
    assert result.consistent is True
    assert any(row.of == "duration" and row.above for row in result.rows)
    assert compare(MM1(0.4, 1), records).consistent is False


def test_a_network_with_one_row_for_each_customer():
    network = bs.Network([0.7, 0], [bs.Exponential(2)] * 2, [[0, 1], [0, 0]])
    log = poisson_log(0.7, 20_000, 1, lambda rng, size: rng.gamma(2, 0.5, size))
    assert compare(network, log).consistent is True


@pytest.mark.parametrize("load", [0.3, 0.9])
def test_false_alarms_stay_below_the_level(load):
    alarms = sum(not compare(MM1(load, 1), poisson_log(load, 5000, i), 0.1) for i in range(60))
    assert alarms <= 9


@pytest.mark.parametrize("seed", range(3))
def test_slow_service_is_caught(seed):
    log = poisson_log(0.7, 100_000, seed, lambda rng, size: rng.exponential(1.03, size))
    assert compare(MM1(0.7, 1), log).consistent is False


@pytest.mark.parametrize("saved", [np.asarray, np.float32, lambda t: t.round(2), lambda t: t + 2e9])
@pytest.mark.parametrize("service", [0.1, 1 / 3, 1.1])
def test_atoms_survive_rounding(service, saved):
    log = poisson_log(0.7 / service, 20_000, 2, lambda rng, size: np.full(size, service))
    queue = MG1(0.7 / service, bs.Deterministic(service))
    assert compare(queue, {role: saved(log[role]) for role in log}).consistent is True


def test_coarse_times_cannot_tell():
    log = {role: times.round() for role, times in poisson_log(0.7, 20_000, 1).items()}
    result = compare(MM1(0.7, 1), log)
    assert result.consistent is None and "too coarse" in result.reason


def test_an_infinite_variance_leaves_the_shape_to_decide():
    queue = MG1(0.5, bs.Pareto(1.8, 0.4))
    log = poisson_log(0.5, 20_000, 1, lambda rng, size: 0.4 * (1 + rng.pareto(1.8, size)))
    result = compare(queue, log)
    assert result.consistent is True and rows(result)["mean duration"].interval is None
    assert compare(queue, poisson_log(0.5, 20_000, 1)).consistent is False


def test_a_model_known_by_its_moments_is_tested_on_means():
    result = compare(MG1(0.5, bs.FromMoments([1, 2])), poisson_log(0.5, 5000, 1))
    assert result.consistent is True and "shape of duration is not tested" in str(result)
    assert compare(MG1(0.5, bs.FromMoments([1])), poisson_log(0.5, 5000, 1)).consistent is None


@pytest.mark.parametrize("customers", [1, 60])
def test_too_few_periods_is_no_pass(customers):
    result = compare(MM1(0.5, 1), poisson_log(0.5, customers, 1))
    assert result.consistent is None and not result
    assert {row.verdict for row in result.rows} == {"cannot tell"}
    assert str(result).startswith("Cannot tell: too few")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: MM1(rho, 1), "no value for rho"),
        (lambda: MG1(0.5, bs.General()), "no value for"),
        (lambda: MM1(0.5, 1, initial=2), "initial=1"),
        (lambda: MM1(1, 1), "stable"),
        (lambda: bs.GM1(bs.Erlang(2, 1), 1, start="stationary"), "start='arrival'"),
        (lambda: MM1(0.5, 1).duration, "give a model"),
    ],
)
def test_models_that_cannot_be_compared(model, message):
    with pytest.raises(InputError, match=message):
        compare(model(), poisson_log(0.5, 10, 1))


@pytest.mark.parametrize("level", [0, 1, -0.1, float("nan"), "0.01", rho])
def test_bad_level(level):
    with pytest.raises(InputError, match="level is"):
        compare(MM1(0.5, 1), poisson_log(0.5, 10, 1), level)


@pytest.mark.parametrize("size", [100, 1000, 100_000])
def test_the_interval_of_a_mean_against_the_borel_tanner_law(size):
    # The sum of `size` M/D/1 counts is the count from `size` customers.
    load, tail = 0.9, 4e-4
    variance, third = load / (1 - load) ** 3, load * (1 + 2 * load) / (1 - load) ** 5
    low, high = mean_interval(1 / (1 - load), variance, third / variance**1.5, size, tail)
    n = np.arange(size, high * size)
    pmf = size / n * stats.poisson.pmf(n - size, load * n)
    assert pmf[n < low * size].sum() <= tail
    assert tail / 3 < 1 - pmf.sum() < 1.1 * tail


def test_the_interval_of_a_share():
    assert share_interval(0.5, 0.5, 10, 0.011) == (0.2, 0.8)  # P(0 or 1 of 10) = 11/1024
    assert share_interval(0, 1, 10, 0.01) == (0, 1)


def test_periods_needed_delivers_its_confidence():
    needed = periods_needed(MM1(0.5, 1).served, 0.1, 0.9)
    assert needed == 406  # 1.6449^2 * 6 / 0.2^2
    rng = np.random.default_rng(1)
    served = busy_periods(fifo(rng.exponential(2, 420_000), rng.exponential(1, 420_000))).served
    means = served[: 500 * needed].reshape(500, needed).mean(axis=1)
    assert np.mean(abs(means - 2) <= 0.2) == pytest.approx(0.9, abs=0.04)


def test_periods_needed_refuses():
    law = MM1(0.5, 1).duration
    for arguments in [(law, 0), (law, rho), (law, 0.1, 95), (MM1(rho, 1).duration, 0.1)]:
        with pytest.raises(InputError):
            periods_needed(*arguments)
    with pytest.raises(InputTypeError, match=r"queue\.duration"):
        periods_needed(MM1(0.5, 1), 0.1)
    for law in (MM1(1, 1).duration, MG1(0.1, bs.Pareto(1.5, 1)).duration):
        with pytest.raises(NotComputableError, match="infinite"):
            periods_needed(law, 0.1)
