"""`compare` on real Ciw runs of every kind of queue."""

import ciw
import numpy as np
import pytest

import busysym as bs
from busysym import busy_periods, compare
from busysym.errors import InputError
from tests.traces.simulate import poisson_log, run_ciw

SERVICE = bs.Exponential(1)
TIMES = ("arrival_date", "service_start_date", "exit_date")


class SetUp(ciw.Node):
    """The server takes one unit of time to start after it has been idle."""

    last_exit = 0

    def delay(self, idle_since):
        return 1

    def get_service_time(self, individual):
        empty = self.number_of_individuals == 1 and individual.arrival_date == self.now
        individual.delay = self.delay(self.last_exit) if empty else 0
        return individual.delay + super().get_service_time(individual)

    def write_individual_record(self, individual):
        individual.service_start_date += individual.delay
        self.last_exit = self.now
        super().write_individual_record(individual)


class Vacations(SetUp):
    """The server is away for two units of time, again and again until somebody is there."""

    def delay(self, idle_since):
        return (idle_since - self.now) % 2


CASES = {
    "servers": (lambda: bs.MMc(2, 1, 3), {"number_of_servers": [3]}, "waiting area maximum idle"),
    "room and patience": (
        lambda: bs.MMc(2, 1, 2, capacity=4, abandonment_rate=0.5),
        {
            "number_of_servers": [2],
            "queue_capacities": [2],
            "reneging_time_distributions": [ciw.dists.Exponential(0.5)],
        },
        "waiting area maximum idle lost abandoned",
    ),
    "M/G/inf": (
        lambda: bs.MGInf(2, bs.Deterministic(1)),
        {"number_of_servers": [float("inf")], "service": ciw.dists.Deterministic(1)},
        "duration idle",
    ),
    "M/G/1/K": (
        lambda: bs.MG1K(0.9, bs.Erlang(2, 2), 3),
        {"queue_capacities": [2], "service": ciw.dists.Erlang(2, 2)},
        "lost maximum idle",
    ),
    "batches": (
        lambda: bs.MG1(0.3, SERVICE, batch=bs.Geometric(0.5)),
        {"batching_distributions": [ciw.dists.Geometric(0.5)]},
        "waiting area maximum idle",
    ),
    "set-up": (lambda: bs.MG1(0.5, SERVICE, setup=1), {"node": SetUp}, "waiting area maximum idle"),
    "vacations": (
        lambda: bs.MG1(0.5, SERVICE, vacation=2),
        {"node": Vacations},
        "waiting area maximum idle",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_right_model_passes_and_a_slower_one_does_not(name):
    model, network, measures = CASES[name]
    queue = model()
    rate = float(queue.arrival_rate)
    records = run_ciw(4000 / rate, arrival_rate=rate, **network)
    result = compare(queue, records)
    assert result, result
    assert {row.of for row in result.rows if row.interval} >= set(measures.split())
    for _, exact, observed in result.rates:
        assert observed == pytest.approx(exact, rel=0.08)
    slower = [x._replace(**{y: 1.3 * getattr(x, y) for y in TIMES}) for x in records]
    assert compare(queue, slower).consistent is False


def test_the_number_of_servers_must_be_right():
    records = run_ciw(500, arrival_rate=1.5, number_of_servers=[3])
    assert "up to 3 are in service" in compare(bs.MMc(1.5, 1, 2), records).reason
    assert "stands idle" in compare(bs.MMc(1.5, 1, 4), records).reason


def test_a_set_up_is_a_fault_only_in_a_model_without_one():
    records = run_ciw(500, arrival_rate=0.5, node=SetUp)
    assert "stands idle" in compare(bs.MM1(0.5, 1), records).reason


def test_a_log_without_departures_is_served_by_the_servers_of_the_model():
    rng = np.random.default_rng(1)
    log = {"gap": rng.exponential(1 / 2, 8000), "service": rng.exponential(1, 8000)}
    assert compare(bs.MMc(2, 1, 3), log)
    with pytest.raises(InputError, match="servers=3"):
        compare(bs.MMc(2, 1, 3), busy_periods(log))
    with pytest.raises(InputError, match="add a column of departures"):
        compare(bs.MG1(0.5, SERVICE, setup=1), log)


def test_a_log_that_lists_only_those_who_were_served():
    model, network, _ = CASES["room and patience"]
    records = run_ciw(2000, arrival_rate=2, **network)
    result = compare(model(), [x for x in records if x.record_type == "service"])
    assert result and "lists nobody who gave up" in str(result)


def test_a_birth_death_process_counts_every_exit():
    patience = {"reneging_time_distributions": [ciw.dists.Exponential(1)]}
    assert compare(bs.BirthDeath(lambda q: 0.7, lambda q: q), run_ciw(3000, **patience))


def test_models_whose_periods_no_log_has():
    log = poisson_log(0.5, 10, 1)
    for queue, message in (
        (bs.Branching(bs.Poisson(0.5)), "no time"),
        (bs.MG1(0.5, SERVICE, work=2), "work=None"),
        (bs.MG1(0.5, SERVICE, vacation=2), "add a column of starts"),
    ):
        with pytest.raises(InputError, match=message):
            compare(queue, log, columns={"start": None})
