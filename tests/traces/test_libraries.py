"""The reader against the real pandas, Polars, Arrow and Ciw."""

from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

import ciw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from busysym.errors import InputError
from busysym.traces import busy_periods

LOG = {"arrival": [0, 1, 6, 9], "start": [0, 2, 6, 9], "departure": [2, 5, 7, None]}
RIGHT = ([5, 1], [2, 1], [1, 0])
EPOCH = 1_700_000_000_000_000_001


def values(periods):
    return [pytest.approx(x.tolist()) for x in (periods.duration, periods.served, periods.waiting)]


def table(kind, write=lambda t: EPOCH + t):
    return pa.table(
        {x: pa.array([None if t is None else write(t) for t in LOG[x]], kind) for x in LOG}
    )


CONTAINERS = {
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "chunks": lambda table: pa.concat_tables([table[:2], table[2:]]),
    "stream": lambda table: table.to_reader(),
    "arrays": lambda table: {name: table[name].combine_chunks() for name in table.column_names},
    "polars": pl.from_arrow,
    "lazy": lambda table: pl.from_arrow(table).lazy(),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas": lambda table: table.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get
    ),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (table(pa.int64()), None),
        (table(pa.uint64()), None),
        (table(pa.float32(), float), None),
        (table(pa.string(), str), None),
        (table(pa.decimal128(25, 0)), None),
        (table(pa.timestamp("ns")), "ns"),
        (table(pa.timestamp("ns", "Asia/Tokyo")), "ns"),
        (table(pa.duration("ns"), int), "ns"),
        (table(pa.time64("us"), lambda t: time(9, t)), "minutes"),
        (table(pa.date32(), lambda t: 20_000 + t), "days"),
    ],
    ids=lambda x: str(x.schema.types[0]) if isinstance(x, pa.Table) else "",
)
def test_no_digit_is_lost(container, cells, unit):
    assert values(busy_periods(CONTAINERS[container](cells), time_unit=unit)) == list(RIGHT)


def test_signed_beside_unsigned():
    log = {
        "arrival": np.array([0, 1, 6], dtype="int64") + EPOCH,
        "departure": np.array([2, 5, 7], dtype="uint64") + EPOCH,
    }
    assert busy_periods(log).duration.tolist() == [5]


@pytest.mark.parametrize("container", ["arrow", "polars", "pandas on arrow", "pandas"])
def test_zones(container):
    came = [datetime(2025, 7, 1, hour, tzinfo=UTC) for hour in (9, 10)]
    went = [t + timedelta(minutes=5) for t in came]

    def read(zone):
        arrival = pa.array(came, pa.timestamp("us", "Europe/Berlin"))
        cells = pa.table(
            {"arrival": arrival, "departure": pa.array(went, pa.timestamp("ms", zone))}
        )
        return busy_periods(CONTAINERS[container](cells), time_unit="minutes")

    assert read("America/Lima").duration.tolist() == [5]
    with pytest.raises(InputError, match="arrival column has a time zone and the departure"):
        read(None)


def test_a_zoned_column_beside_text():
    came = pl.Series([datetime(2025, 7, 1, hour) for hour in (9, 10)])
    frame = pl.DataFrame({"arrival": came.dt.replace_time_zone("Europe/Berlin")})
    went = ["2025-07-01 07:05:00", "2025-07-01 08:05:00"]
    with pytest.raises(InputError, match="all with a time zone or none"):
        busy_periods(frame.with_columns(departure=pl.Series(went)), time_unit="minutes")
    frame = frame.with_columns(departure=pl.Series(went) + "Z")
    assert busy_periods(frame, time_unit="minutes").duration.tolist() == [5]


def test_typed_dates_and_labels():
    frame = pl.DataFrame(
        {
            "date": [datetime(2025, 1, day).date() for day in (1, 2, 2)],
            "arrival": [time(9), time(9), time(10)],
            "service": [timedelta(minutes=x) for x in (3, 4, 5)],
            "server": pl.Series(["a", "a", "a"], dtype=pl.Categorical),
            "finished": [True] * 3,
        }
    )
    for trace in (frame, frame.to_arrow(), frame.to_pandas()):
        assert busy_periods(trace, time_unit="min").duration.tolist() == [3, 4]


@pytest.mark.parametrize("servers", [1, 2])
@pytest.mark.parametrize(
    ("preempt", "patience"), [("reroute", None), ("resume", 1), ("restart", 1)]
)
def test_interrupted_customers_against_the_tracker_of_ciw(preempt, patience, servers):
    def each(*laws):
        return {name: list(laws) for name in "ab"}

    exponential = ciw.dists.Exponential
    network = ciw.create_network(
        arrival_distributions=each(exponential(0.35 * servers), None),
        service_distributions=each(exponential(1), exponential(9)),
        number_of_servers=[servers, 1],
        priority_classes=({"a": 0, "b": 1}, [preempt, False]),
        reneging_time_distributions={"a": [None] * 2, "b": [patience and exponential(1), None]},
        routing={name: [[0.0, 1.0], [0.0, 0.0]] for name in "ab"},
    )
    ciw.seed(3)
    simulation = ciw.Simulation(network, tracker=ciw.trackers.NodePopulation())
    simulation.simulate_until_max_time(500)
    expected, period = [], None
    history = [(t, state[0]) for t, state in simulation.statetracker.history]
    for (now, present), (then, _) in pairwise(history):
        if present:
            period = (np.zeros(2) if period is None else period) + (then - now) * np.array(
                [1, present]
            )
        elif period is not None:
            expected, period = [*expected, period], None
    records = simulation.get_all_records(include_incomplete=True)
    assert any(r.record_type == "interrupted service" for r in records)
    periods = busy_periods(records, node=1)
    assert len(periods) >= len(expected) - 1 > 50
    durations, areas = np.transpose(expected[: len(periods)])
    assert periods.duration == pytest.approx(durations)
    if patience:  # The tracker's clock runs back for one whose patience ran out in service.
        gave_up = sum(r.record_type == "renege" for r in records)
        assert gave_up - 5 <= periods.abandoned.sum() <= gave_up
    else:
        assert periods.area == pytest.approx(areas)
