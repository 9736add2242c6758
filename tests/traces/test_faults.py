"""A log that the model could not have made never passes."""

import ciw
import numpy as np
import pandas as pd
import pytest

from busysym import (
    GM1,
    MG1,
    MM1,
    Balking,
    Deterministic,
    Discrete,
    FromMoments,
    MMc,
    Uniform,
    busy_periods,
    compare,
)
from tests.traces.simulate import fifo, poisson_log, run_ciw

QUEUE = MM1(0.5, 1)


def mismatch(queue, log, **options):
    result = compare(queue, log, **options)
    assert result.consistent is False and result.faults
    return result.reason


@pytest.mark.parametrize("ending", [lambda t: t + 1e4, lambda t: np.nan])
@pytest.mark.parametrize("seed", range(3))
def test_a_server_that_hangs(seed, ending):
    log = poisson_log(0.5, 900, seed)
    for role, first in (("start", 301), ("departure", 300)):
        log[role][first:] = ending(log[role][first:])
    reason = mismatch(QUEUE, log)
    assert "never ends" in reason and "of 900 customers" in reason and "row " in reason


def test_a_hang_cannot_pass_a_model_known_by_its_moments():
    log = poisson_log(0.5, 900, 1)
    log["start"][301:] = log["departure"][300:] = np.nan
    result = compare(MG1(0.5, FromMoments([1, 2, 6])), log)
    assert result.consistent is None and "in a last period" in result.reason


def test_a_server_that_hangs_and_recovers():
    rng = np.random.default_rng(1)
    gaps, services = rng.uniform(0, 4, 20000), rng.exponential(1, 20000)
    queue = GM1(Uniform(0, 4), 1)
    assert compare(queue, fifo(gaps, services))
    services[5000] += 100
    assert "one period holds" in mismatch(queue, fifo(gaps, services))


@pytest.mark.parametrize("digits", [1, 9])
def test_times_that_the_model_never_takes(digits):
    def rounded(gaps, services):
        return {role: x.round(digits) for role, x in fifo(gaps, services).items()}

    rng = np.random.default_rng(1)
    constant, varied = np.full(900, 4 / 3), rng.exponential(1, 900)
    faulty = np.where(np.arange(900) == 7, 2, constant)
    queue = MG1(0.25, Deterministic(1.33))
    assert not compare(queue, rounded(4 * varied, constant)).faults
    reason = mismatch(queue, rounded(4 * varied, faulty))
    assert "services are longer than the model's, which take at most 1.33: row 7." in reason
    queue = GM1(Deterministic(1.33), 2)
    assert not compare(queue, rounded(constant, varied / 2)).faults
    assert "gaps are longer" in mismatch(queue, rounded(faulty, varied / 2))


@pytest.mark.filterwarnings("error")
def test_a_measured_sample_bounds_nothing():
    sample = np.random.default_rng(1).exponential(1, 60).round(3)
    assert not compare(MG1(0.5, Discrete(sample)), poisson_log(0.5, 300, 2)).faults


def test_a_server_that_skips_its_set_up():
    assert "set-ups are shorter" in mismatch(MM1(0.5, 1, setup=0.05), poisson_log(0.5, 2000, 1))


def test_more_present_than_there_is_room_for():
    queue = Balking.finite(0.5, 1, 5)
    assert compare(queue, run_ciw(3000, arrival_rate=0.5, queue_capacities=[4]))
    reason = mismatch(queue, run_ciw(3000, arrival_rate=0.5, queue_capacities=[5]))
    assert "up to 6 are present, but the model has room for 5: row " in reason


def test_a_server_that_idles():
    rng = np.random.default_rng(1)
    pause = np.where(rng.random(2000) < 0.05, 0.05, 0)
    log = fifo(rng.exponential(2, 2000), rng.exponential(1, 2000) + pause)
    log["start"] += pause
    first = np.flatnonzero(pause)
    assert f"service in row {first[0]}, row {first[1]}, " in mismatch(QUEUE, log)


@pytest.mark.parametrize("start", [{"setup": 1}, {"vacation": 2}])
def test_a_server_may_rest_only_before_the_first_service(start):
    queue = MG1(0.25, Uniform(0, 2), **start)
    # The third arrives as the second leaves, and may well have found the server gone.
    log = {"arrival": [0, 1, 3, 9], "start": [1, 2, 4, 10], "departure": [2, 3, 5, 11]}
    assert not compare(queue, log).faults
    assert "before the service in row 1." in mismatch(queue, log | {"start": [1, 2.5, 4, 10]})


def test_more_in_service_than_there_are_servers():
    log = {"arrival": [0, 1, 7], "start": [0, 1, 7], "departure": [5, 3, 8]}
    assert "up to 2 are in service at once, but the model has one server: row 1" in mismatch(
        QUEUE, log
    )
    named = {"arrival": [0, 1, 7], "departure": [5, 3, 8], "server": ["Al", "Bo", "Al"]}
    assert "names 2 servers" in mismatch(QUEUE, named)
    assert "names 2 servers" in str(busy_periods(named))


def test_losses_in_a_model_without_any():
    assert "turned away" in mismatch(QUEUE, run_ciw(2000, arrival_rate=0.5, queue_capacities=[5]))


def test_servers_who_take_turns_are_one():
    log = poisson_log(0.5, 2000, 1)
    assert compare(QUEUE, log | {"server": log["arrival"] // 500})


def test_rounding_is_no_fault():
    log = poisson_log(0.5, 5000, 1)
    log["service"] = log["departure"] - log["start"]
    log["wait"] = log["start"] - log["arrival"]
    for roles in ("arrival service departure", "arrival wait service", "arrival wait departure"):
        for write in ("{:.2f}", "{:.6g}"):
            assert compare(QUEUE, {x: list(map(write.format, log[x])) for x in roles.split()})


def test_a_shared_server_is_compared_without_its_starts():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.5)],
        service_distributions=[ciw.dists.Uniform(0, 2)],
        number_of_servers=[float("inf")],
    )
    simulation = ciw.Simulation(network, node_class=ciw.PSNode)
    simulation.simulate_until_max_time(4000)
    queue, records = MG1(0.5, Uniform(0, 2)), simulation.get_all_records(include_incomplete=True)
    assert "'start': None" in mismatch(queue, records)
    assert compare(queue, records, columns={"start": None})


def test_many_short_runs_raise_no_false_alarm():
    runs = [pd.DataFrame(poisson_log(0.7, 40, seed)).assign(run=seed) for seed in range(300)]
    assert compare(MM1(0.7, 1), pd.concat(runs))


@pytest.mark.parametrize(
    ("queue", "options"),
    [
        (MMc(2, 1, 3), {"arrival_rate": 2, "number_of_servers": [3]}),
        (MM1(0.7, 1), {"service_disciplines": [ciw.disciplines.SIRO]}),
    ],
)
def test_a_warm_up_that_is_cut_off_is_no_fault(queue, options):
    log = pd.DataFrame(run_ciw(2000, **options))
    assert not compare(queue, log.assign(run=log.arrival_date // 100)).faults


def test_nights_are_not_idle_times():
    days = []
    for day in range(10):
        opening = pd.Timestamp(2025, 3, day + 1, 9)
        log = pd.DataFrame(poisson_log(0.5, 200, day))
        days.append(log.apply(lambda t, opening=opening: opening + pd.to_timedelta(t, "min")))
    result = compare(QUEUE, pd.concat(days), time_unit="minutes")
    assert result and result.rates[0].observed == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("roles", [("arrival", "start", "departure"), ("arrival", "departure")])
def test_a_slip_of_units(roles):
    log = poisson_log(0.5, 4000, 1)
    result = compare(QUEUE, {role: 60 * log[role] for role in roles})
    assert [rate.exact for rate in result.rates] == pytest.approx([0.5, 1])
    assert [rate.observed for rate in result.rates] == pytest.approx([0.5 / 60, 60], rel=0.05)
    assert not result.faults
    assert "times longer" in result.notes[0] and "seconds and minutes" in result.notes[0]
    assert "units of time" not in str(compare(MM1(0.5, 60), log))
