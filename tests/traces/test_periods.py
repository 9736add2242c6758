from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import ciw
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from busysym.errors import InputError, InputTypeError
from busysym.traces import busy_periods
from tests.traces.simulate import fifo, poisson_log, run_ciw

LOG = {"arrival": [0, 1, 6, 9], "start": [0, 2, 6, 9], "departure": [2, 5, 7, 11]}
RIGHT = ([5, 1], [2, 1], [1, 0])


def values(periods):
    return periods.duration.tolist(), periods.served.tolist(), periods.waiting.tolist()


def by_events(arrivals, departures):
    """Count heads event by event; return (duration, served) of each period that ends."""
    events = sorted([(t, 0) for t in arrivals] + [(t, 1) for t in departures])
    present, served, found = 0, 0, []
    for time, leaves in events:
        if not present:
            began, served = time, 0
        present += -1 if leaves else 1
        served += leaves
        if not present:
            found.append((time - began, served))
    return found


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 4)), min_size=1), st.randoms())
def test_agrees_with_counting_heads_in_any_row_order(customers, random):
    log = fifo(*np.array(customers, dtype=float).T)
    order = random.sample(range(len(customers)), len(customers))
    periods = busy_periods({name: column[order] for name, column in log.items()})
    expected = by_events(log["arrival"], log["departure"])[:-1]
    assert list(zip(periods.duration, periods.served, strict=True)) == expected
    assert periods.waiting.sum() == (log["start"] - log["arrival"])[: periods.served.sum()].sum()


@pytest.mark.parametrize(
    "trace",
    [
        LOG,
        pd.DataFrame(LOG),
        pd.DataFrame(LOG).iloc[::-1],
        pd.DataFrame(LOG).astype("Int64"),
        pd.DataFrame(LOG).astype("uint8"),
        pd.DataFrame(LOG).astype(str),
        pd.DataFrame(LOG).to_records(),
        pd.DataFrame(LOG).to_dict("records"),
        list(pd.DataFrame(LOG).itertuples()),
        pd.DataFrame(LOG) + 1_700_000_000_000_000_001,
        {name: [t + 10**18 + 1 for t in column] for name, column in LOG.items()},
        {name: [Decimal(t) for t in column] for name, column in LOG.items()},
    ],
)
def test_every_kind_of_trace(trace):
    assert values(busy_periods(trace)) == RIGHT


@pytest.mark.parametrize(
    "header",
    [
        ("Arrival Time", "Service Start", "Service End"),
        ("arrived_at", "started_at", "finished_at"),
        ("t_arr", "t_start", "t_dep"),
        ("ARRIVAL (s)", "Begin (s)", "Exit (s)"),
        ("time_in", "startTime", "time_out"),
    ],
)
def test_usual_spellings(header):
    trace = {**dict(zip(header, LOG.values(), strict=True)), "service_time": [2, 3, 1, 2]}
    assert values(busy_periods(trace)) == RIGHT


def test_named_columns_and_no_start():
    trace = {"came": LOG["arrival"], "went": LOG["departure"]}
    periods = busy_periods(trace, columns={"arrival": "came", "departure": "went"})
    assert (periods.duration.tolist(), periods.waiting) == ([5, 1], None)
    assert "no waiting times" in str(periods) and "last period" in str(periods)


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: pd.Timestamp("2024-03-31") + t,
        lambda t: (pd.Timestamp("2024-03-31", tz="UTC") + t).dt.tz_convert("Europe/Berlin"),
        lambda t: t,
        lambda t: t.astype(str),
        lambda t: [datetime(2024, 1, 1) + x.to_pytimedelta() for x in t],
        # The clocks go forward during the first period.
        lambda t: [
            datetime.fromtimestamp(1711843200 + x.seconds, ZoneInfo("Europe/Berlin")) for x in t
        ],
    ],
)
def test_timestamps(convert):
    trace = {name: convert(pd.Series(LOG[name]) * timedelta(hours=1)) for name in LOG}
    assert values(busy_periods(trace, time_unit="hours")) == RIGHT
    with pytest.raises(InputError, match="time_unit"):
        busy_periods(trace)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"departure": [2, 5, 5.5, 11]}, "row 2: the departure is before the arrival"),
        ({"start": [0, 2, 5.5, 9]}, "row 2: service starts before the arrival"),
        ({"start": [0, 2, 8, 9]}, "row 2: the departure is before the start"),
        ({"start": [0, None, 6, 9]}, "row 1: the start time is missing"),
        ({"arrival": [0, np.nan, 6, 9]}, "row 1: the arrival time is missing"),
        ({"departure": [2, None, 7, 11]}, "row 1: the departure time is missing"),
        ({"departure": [2, np.inf, 7, 11]}, "row 1: departure is inf"),
        ({"departure": [2, [5], 7, 11]}, r"row 1: departure is \[5\]"),
        ({"departure": [2, 5]}, "differ in length"),
        ({"departure": 3}, "departure column is 3"),
        ({"Arrival time": [0, 1, 6, 9]}, "could each be arrival"),
        ({"record_type": ["service", "lost", "service", "service"]}, "row 1: record_type"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(InputError, match=message):
        busy_periods(LOG | change)


def test_bad_arguments():
    with pytest.raises(InputError, match="no departure column; its columns are 'arrival'"):
        busy_periods({"arrival": [1]})
    with pytest.raises(InputError, match="no column 'began' for start"):
        busy_periods(LOG, columns={"start": "began"})
    with pytest.raises(InputError, match="keys from arrival"):
        busy_periods(LOG, columns={"came": "arrival"})
    with pytest.raises(InputError, match="different units"):
        busy_periods({"arrival (s)": [1], "departure (min)": [2]})
    with pytest.raises(InputError, match="empty"):
        busy_periods([])
    with pytest.raises(InputTypeError, match="get_all_records"):
        busy_periods(3)


def test_a_tie_continues_the_period_despite_float_noise():
    periods = busy_periods({"arrival": [0, 0.1 + 0.2, 5], "departure": [0.3, 1, 6]})
    assert (periods.served.tolist(), periods.ties) == ([2], 1)


def test_a_step_of_rounding_is_no_overlap():
    log = {name: column.round(4) for name, column in poisson_log(0.7, 2000, 1).items()}
    log["start"][log["start"] > log["arrival"]] -= 1e-4
    assert len(busy_periods(log)) == len(by_events(log["arrival"], log["departure"])) - 1


def test_an_idle_server_is_noted():
    assert "first at row 1" in str(busy_periods(LOG | {"start": [0, 3, 6, 9]}))


def test_an_unfinished_customer_shows_that_the_period_before_is_complete():
    assert values(busy_periods(LOG | {"departure": [2, 5, 7, None]})) == RIGHT


@pytest.mark.parametrize("incomplete", [False, True])
@pytest.mark.parametrize("order", [ciw.disciplines.FIFO, ciw.disciplines.LIFO])
@pytest.mark.parametrize("seed", range(3))
def test_ciw_against_its_own_queue_sizes(seed, order, incomplete):
    records = run_ciw(500, seed, 0.9, incomplete=incomplete, service_disciplines=[order])
    opens = sorted(r.arrival_date for r in records if r.queue_size_at_arrival == 0)
    ends = sorted(r.exit_date for r in records if r.queue_size_at_departure == 0)
    expected = np.subtract(ends[: len(opens) - 1], opens[:-1])
    periods = busy_periods(records)
    assert periods.duration == pytest.approx(expected)
    waits = [r.waiting_time for r in records if r.arrival_date < opens[-1]]
    assert periods.waiting.sum() == pytest.approx(sum(waits))


@pytest.mark.parametrize(
    ("network", "kind"),
    [
        ({"queue_capacities": [1]}, "rejection"),
        ({"baulking_functions": [lambda n, **_: n / (n + 1)]}, "baulk"),
        ({"reneging_time_distributions": [ciw.dists.Exponential(1)]}, "renege"),
    ],
)
def test_ciw_customers_who_are_never_served(network, kind, tmp_path):
    records = run_ciw(300, **network)
    stays = [r for r in records if r.record_type in ("service", "renege")]
    expected = by_events([r.arrival_date for r in stays], [r.exit_date for r in stays])
    pd.DataFrame(records).to_csv(tmp_path / "ciw.csv")
    for trace in (records, tmp_path / "ciw.csv"):
        periods = busy_periods(trace)
        assert periods.duration == pytest.approx([d for d, _ in expected[: len(periods)]])
        count = sum(r.record_type == kind for r in records)
        assert f"{kind} left out, as nobody was served: {count}." in str(periods)


@pytest.mark.parametrize("seed", range(6))
def test_ciw_preemption(seed):
    def run(until):
        return run_ciw(
            until,
            seed,
            arrival_distributions={c: [ciw.dists.Exponential(0.45)] for c in "ab"},
            service_distributions={c: [ciw.dists.Exponential(1)] for c in "ab"},
            priority_classes=({"a": 0, "b": 1}, ["resume"]),
        )

    done = [r for r in run(600) if r.record_type == "service"]
    expected = by_events([r.arrival_date for r in done], [r.exit_date for r in done])
    periods = busy_periods(run(200))
    assert list(zip(periods.duration, periods.served, strict=True)) == expected[: len(periods)]
    assert len(periods) > 0 and periods.waiting is None


def test_ciw_feedback_counts_each_customer_once():
    records = run_ciw(300, arrival_rate=0.3, routing=[[0.4]])
    periods = busy_periods(records)
    last = max(
        r.arrival_date
        for r in records
        if r.queue_size_at_arrival == 0 and r.arrival_date not in {x.exit_date for x in records}
    )
    assert periods.served.sum() == len({r.id_number for r in records if r.arrival_date < last})
    assert periods.ties == 0


def test_ciw_nodes_and_servers():
    records = run_ciw(
        200,
        arrival_distributions=[ciw.dists.Exponential(0.7), None],
        service_distributions=[ciw.dists.Exponential(1)] * 2,
        number_of_servers=[1, 2],
        routing=[[0.0, 1.0], [0.0, 0.0]],
    )
    with pytest.raises(InputError, match="nodes 1, 2"):
        busy_periods(records)
    assert "Up to 2 are busy at once" in str(busy_periods(records, node=2))
    alone = [r for r in records if r.node == 1]
    assert values(busy_periods(records, node=1)) == values(busy_periods(alone))
