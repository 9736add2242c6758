"""Logs as people keep them. Most hold the same five customers."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from busysym.cli import main
from busysym.errors import InputError
from busysym.traces import busy_periods
from tests.traces.simulate import fifo, poisson_log

# Arrivals 2, 3, 4, 12, 20; services 3, 2, 1, 4, 1.
RIGHT = ([6, 4], [3, 1], [5, 0])
MINUTES = {"time_unit": "minutes"}


def values(periods):
    return [pytest.approx(x.tolist()) for x in (periods.duration, periods.served, periods.waiting)]


@pytest.fixture
def read(tmp_path):
    """Reads rows with " / " between them."""

    def read(rows, **options):
        (tmp_path / "log.csv").write_text(rows.replace(" / ", "\n"))
        return busy_periods(tmp_path / "log.csv", **options)

    return read


@pytest.mark.parametrize(
    ("rows", "options", "note"),
    [
        ("No,Arrival Time,Service Time / a,2,3 / b,3,2 / c,4,1 / d,12,4 / e,20,1", {}, "in order"),
        ("Time between arrivals,service / -,3 / 1,2 / 1,1 / 8,4 / 8,1", {}, "in order"),
        ("IAT,wait,service / 2,0,3 / 1,2,2 / 1,3,1 / 8,0,4 / 8,0,1", {}, ""),
        ("arrival,wait,service / 20,0,1 / 2,0,3 / 3,2,2 / 4,3,1 / 12,0,4", {}, ""),
        ("arrival,queue_time,service / 2,0,3 / 3,2,2 / 4,3,1 / 12,0,4 / 20,0,1", {}, ""),
        ("in (s),service / 120,180 / 180,120 / 240,60 / 720,240 / 1200,60", MINUTES, ""),
        ("trial,in,service / 1,2,3 / 2,3,2 / 3,4,1 / 4,12,4 / 5,20,1", {}, "is no run"),
        ("in,served,service / 2,0,3 / 3,1,2 / 4,2,1 / 12,3,4 / 20,4,1 / ```", {}, ""),
        ("id,gap,service / 1,2,3 / 2,1,2 / 3,1,1 / 4,8,4 / 5,8,1 / ,20,11", {}, "out: line 7"),
        (
            "id,in,service / 1,2,3 / 2,3,2 / 3,4,1 / 4,12,4 / 5,20,1 / Total (min),41,11 / "
            "Average time,8.2,2.2 / Std. dev.,7.7,1.3",
            {},
            "out: line 7, line 8, line 9",
        ),
        (
            "in,service,balked,Reneged / 2,3,0,no / 3,2,0,no / 3.5,,1,no / 4,1,0,no / 12,4,0,no / "
            "20,1,0,no",
            {},
            "'balked' count as lost: 1",
        ),
        ("arrival,start,service / 2,2,3 / 3,5,2 / 4,7,1 / 12,12,4 / 20,20,1", {}, ""),
        ("arrival,service,departure / 2,3,5 / 3,2,7 / 4,1,8 / 12,4,16 / 20,1,21", {}, ""),
        ("arrival,wait,Time in system / 2,0,3 / 3,2,4 / 4,3,4 / 12,0,4 / 20,0,1", {}, ""),
        ("arrival (min),service (s) / 2,180 / 3,120 / 4,60 / 12,240 / 20,60", {}, "converted"),
        (
            "arrival,service / 7:02:00,0:03:00 / 7:03:00,0:02:00 / 7:04:00,0:01:00 / "
            "7:12:00,0:04:00 / 7:20:00,0:01:00",
            MINUTES,
            "",
        ),
        (
            "arrival,service / 7:02:00,3 / 7:03:00,2 / 7:04:00,1 / 7:12:00,4 / 7:20:00,1",
            MINUTES,
            "taken to be in minutes",
        ),
        (
            "name,start_time,end_time,activity_time,finished,replication / x,4.5,4.5,0,FALSE,1 / "
            "a,2,5,3,TRUE,1 / b,3,7,2,TRUE,1 / c,4,8,1,TRUE,1 / d,12,16,4,TRUE,1 / "
            "e,20,NA,NA,FALSE,1 / f,-1,NA,NA,FALSE,1",
            {},
            "count as lost: 1 (line 2)",
        ),
        (
            ",arrivals,service,departures,waiting,system_time,server / 1,2,3,5,0,3,1 / "
            "2,3,2,7,2,4,1 / 3,4,1,8,3,4,1 / 4,12,4,16,-1e-16,4,1 / 5,20,1,21,0,1,1",
            {},
            "",
        ),
        (
            "  2.0   3 /   3.0   2 /   4.0   1 /  12.0   4 /  20.0   1",
            {"columns": {"arrival": 0, "service": 1}},
            "no header",
        ),
        (
            "a;2,0;3 / b;3,0;2 / c;4,0;1 / d;12,0;4 / e;20,0;1",
            {"columns": {"arrival": 1, "service": 2}},
            "no header",
        ),
        ("Kam,service / 2,3 / 3,2 / 4,1 / 12,4 / 20,1", {"columns": {"arrival": 0}}, ""),
        (
            ",0,1 / 0,2,3 / 1,3,2 / 2,4,1 / 3,12,4 / 4,20,1",
            {"columns": {"arrival": "0", "service": "1"}},
            "",
        ),
        (
            "In (sec),Start [s],Out (seconds) / 2,2,5 / 3,5,7 / 4,7,8 / 12,12,16 / 20,20,21",
            {},
            "",
        ),
        (
            "id,arrival,service / 1,2,3 / 2,3,2 / 3,4,1 / 4,12,4 / 5,20,1 / Total,41,11 / "
            "Average,8.2,2.2 / Max,20,4",
            {},
            "summaries left out: line 7, line 8, line 9",
        ),
        ("who,arrival,service / Al,2,3 / Bo,3,2 / Cy,4,1 / Di,12,4 / Max,20,1", {}, ""),
        (
            "arrival,start,departure / 0,0.5,1 / 2,2,5 / 3,5,7 / 4,7,8 / 12,12,16 / 20,20,21",
            {},
            "began before the log",
        ),
        (
            "arrival,start,departure / 2,2,5.1 / 3,5,7 / 4,7,8 / 12,12,16 / 20,20,21",
            {},
            "step of rounding, ignored: line 3",
        ),
        (
            "in,start,out / 57,57,100 / 58,100,102 / 59,102,103 / 107,107,111 / 115,115,116",
            MINUTES | {"time_format": "%H%M"},
            "",
        ),
        (
            "in,start,out / 8.57,8.57,9 / 8.58,9,9.02 / 8.59,9.02,9.03 / 9.1,9.1,9.14 / 9.2,,",
            MINUTES | {"time_format": "%H.%M"},
            "",
        ),
        (
            "in,start,out / 23:57:00,23:57:00,0:00:00 / 23:58:00,0:00:00,0:02:00 / "
            "23:59:00,0:02:00,0:03:00 / 0:07:00,0:07:00,0:11:00 / 0:15:00,0:15:00,0:16:00",
            MINUTES,
            "cross midnight",
        ),
        (
            "in,start,out / 11:57,11:57,12:00 / 11:58,12:00,12:02 / 11:59,12:02,12:03 / "
            "12:58,12:58,1:02 / 1:15,1:15,1:16",
            MINUTES | {"time_format": "%I:%M"},
            "",
        ),
        (
            "date,in,start,out / 30/01/2025,9:02,9:02,9:05 / 30/01/2025,9:03,9:05,9:07 / "
            "30/01/2025,9:04,9:07,9:08 / 31/01/2025,9:01,9:01,9:05 / 31/01/2025,9:20,9:20,9:21",
            MINUTES,
            "'date' is joined",
        ),
        (
            "arrival_date,arrival_time,service (min) / 2025-01-02,23:57,3 / 2025-01-02,23:58,2 / "
            "2025-01-02,23:59,1 / 2025-01-03,23:58,4 / 2025-01-04,09:00,1",
            MINUTES,
            "joined",
        ),
        (
            "in,start,out / 14-02-2025 7.02,14-02-2025 7.02,2025-02-14 07:05:00.000000000 / "
            "14-02-2025 7.03,14-02-2025 7.05,2025-02-14 07:07:00 / "
            "14-02-2025 7.04,14-02-2025 7.07,2025-02-14 07.08 / "
            "14-02-2025 7.12,14-02-2025 7.12,2025-02-14 07:16:00 / 14-02-2025 7.20,,",
            MINUTES,
            "",
        ),
        (
            "day,arrival,service / Mon,2,3 / Mon,3,2 / Mon,4,1 / Mon,30,1 / Tue,3,4 / Tue,20,1",
            {},
            "run of its own",
        ),
        ("day,arrival,service / 1,2,3 / 1,3,2 / 2,4,1 / 2,12,4 / 3,20,1", {}, ""),
        ("run,gap,service / A,2,3 / B,1,4 / A,1,2 / A,1,1 / B,9,1 / A,30,1", {}, "2 runs"),
    ],
)
def test_layouts(read, rows, options, note):
    periods = read(rows, **options)
    assert values(periods) == list(RIGHT)
    assert note in str(periods)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (
            "what;when;who / arrive;0;1 / depart;2;1 / arrive;3;2",
            {},
            "line 1: .* row for each event",
        ),
        ("LOGGER;STAMP / In;0.5 / Out;2.5", {}, "row for each event"),
        ("arrival,departure / min,min / 1,2", {}, "line 2 is a row of units"),
        ("arrival,departure / (hh:mm:ss),(hh:mm:ss) / 1:00:00,2:00:00", MINUTES, "row of units"),
        ("in,out / 9:00:00,9:01:00 / 9:02:00,0:00:00", MINUTES, "line 3: .* 0:00:00.* placeholder"),
        ("in,out / 9:00:00,9:01:00 / 0:00:00,9:05:00", MINUTES, "line 3: the arrival is 0:00:00"),
        ("in,start,out / 1,1,2 / 3,0,0", {}, "line 3: the start is 0, .* placeholder"),
        ("in,out / 755,805 / 830,840", MINUTES, "time_format='%H%M'"),
        ("in,out / 7.55,8.05 / 8.30,8.40", MINUTES, "time_format='%H.%M'"),
        (
            "in,out / 12:00:00,12:01:00 / 23:58:00,0:03:00 / 6:00:00,6:01:00 / 1:00:00,1:01:00 / "
            "15:00:00,15:01:00",
            MINUTES,
            "line 3: this stay crosses midnight",
        ),
        ("date,in,out / 2025-01-01,9:00,9:01 / ,9:02,9:03", MINUTES, "line 3: the date is missing"),
        ("run,in,out / 1,1,2 / ,3,4", {}, "line 3: the run is missing"),
        ("in,start,out / 0,0,2 / 3,-1,-1", {}, "line 3: the start is -1, .* placeholder"),
        ("time,type,id / 0,A,1 / 1,A,2 / 2,D,1", {}, "row for each event"),
        ("case,Activity,Timestamp / 1,came,0 / 1,went,2", {}, "row for each event"),
        ("in,out,b / 0,1,2", {"columns": {"lost": "b"}}, "'b' holds '2', which is neither"),
        ("arrival,service / 1,2 / 2,-1", {}, "line 3: the service is negative"),
        ("arrival,service / 1,2 / 2,", {}, "line 3: the service time is missing"),
        ("gap,service / 1,2 / ,1", {}, "line 3: the gap is missing"),
        ("1 2 / 3 4", {"columns": {"arrival": 0, "service": 2}}, "no column 2 for service"),
    ],
)
def test_errors_name_the_true_cause(read, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(rows, **options)


def test_the_command_line_takes_positions(tmp_path, capsys):
    log = poisson_log(0.5, 3000, 1)
    np.savetxt(tmp_path / "log.dat", np.c_[log["arrival"], log["departure"] - log["start"]])
    columns = "--column arrival=0 --column service=1 --arrival-rate 0.5 --service-rate 1"
    assert (
        main(["compare", "M/M/1", str(tmp_path / "log.dat"), *columns.split(), "--format=json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["periods"] == len(busy_periods(log))


@pytest.mark.parametrize("shape", [np.array, list, pd.DataFrame])
def test_positions_in_memory(shape):
    rows = shape([(3, 2), (2, 3), (1, 4), (4, 12), (1, 20)])
    assert values(busy_periods(rows, {"arrival": 1, "service": 0})) == list(RIGHT)


def test_a_total_in_the_index_of_a_frame():
    frame = pd.DataFrame({"arrival": [2, 3, 4, 12, 20], "service": [3, 2, 1, 4, 1]})
    frame.loc["Total"] = frame.sum()
    assert values(busy_periods(frame)) == list(RIGHT)


@pytest.mark.parametrize("heading", ["customer", "id", "Customer No"])
def test_one_who_rejoins_counts_once(read, heading):
    periods = read(f"{heading},in,start,out / 7,1,1,3 / 7,3,3,4 / 8,6,6,7")
    assert (periods.served.tolist(), periods.ties, periods.service_times.tolist()) == (
        [1],
        0,
        [3, 1],
    )


def test_a_column_that_only_sounds_right_is_passed_over(read):
    periods = read(
        "in,out,service,customer / 1,3,loan,vip / 2,4,cash,vip / 4,5,loan,vip / 9,10,,vip"
    )
    assert (periods.served.tolist(), periods.waiting) == ([3], None)
    assert "'service' is not used" in str(periods) and "'customer' is not used" in str(periods)
    assert read("in,out,wait / 1,3,2 / 2,4,2 / 9,10,1").waiting is None


def test_those_who_give_up(read):
    rows = "in,start,out,outcome / 1,1,5,served / 2,,4,abandoned / 3,,3,rejected / 9,9,10,served"
    periods = read(rows)
    found = [getattr(periods, of).tolist() for of in ("served", "waiting", "lost", "abandoned")]
    assert found == [[1], [2], [1], [1]]
    hung_up = read(rows.replace("2,,4", "2,0,0"))
    assert (hung_up.duration.tolist(), hung_up.waiting, hung_up.area) == ([4], None, None)


def test_a_clock_that_runs_back_is_noted(read):
    rows = "in,out / 12:10,12:15 / 12:55,12:57 / 1:10,1:11 / 1:30,1:31"
    notes = str(read(rows, time_format="%H:%M", **MINUTES))
    assert "clock runs back at line 4" in notes and "%I:%M" in notes


def test_a_long_log_of_clock_numbers():
    minutes = {role: 480 + x.round().astype(int) for role, x in fifo(*poisson_day()).items()}
    clock = {role: x // 60 * 100 + x % 60 for role, x in minutes.items()}
    for log in (clock, {role: x / 100 for role, x in clock.items()}):
        assert values(busy_periods(log, **MINUTES)) == [
            x.expected for x in values(busy_periods(minutes))
        ]
        assert "may be hours and minutes" in str(busy_periods(log))
    assert "hours and minutes" not in str(busy_periods(minutes))


def poisson_day(seed=1):
    rng = np.random.default_rng(seed)
    return rng.exponential(8, 60), rng.exponential(4, 60)


def test_runs_one_after_another_with_no_column():
    days = [pd.DataFrame(fifo(*poisson_day(seed))) for seed in (1, 2)]
    apart = np.concatenate([busy_periods(day).duration for day in days])
    assert "as one log" in str(busy_periods(pd.concat(days)))
    numbered = pd.concat(days).reset_index(names="id")
    assert busy_periods(numbered).duration == pytest.approx(apart)
    clocks = pd.concat(days).map(lambda t: (pd.Timestamp(0) + pd.Timedelta(minutes=480 + t)).time())
    assert busy_periods(clocks, **MINUTES).duration == pytest.approx(apart)


customers = st.lists(st.tuples(st.integers(0, 5), st.integers(1, 6)), min_size=1, max_size=12)


@settings(max_examples=60)
@given(st.lists(customers, min_size=1, max_size=3), st.integers(1, 3))
def test_pooled_runs_agree_with_a_clock_that_ticks(runs, servers):
    """Each whole minute: departures, arrivals, starts, and then a count of heads."""
    expected = []
    for run in runs:
        coming = list(zip(np.cumsum([gap for gap, _ in run]), (x for _, x in run), strict=True))
        line, busy, periods, was_busy = [], [], [], False
        for now in range(200):
            busy = [end for end in busy if end > now]
            new = [work for came, work in coming if came == now]
            line += new
            while line and len(busy) < servers:
                busy.append(now + line.pop(0))
            if busy and not was_busy:
                periods.append(np.zeros(6))
            if periods:
                present = len(busy) + len(line)
                periods[-1][:5] += [bool(busy), len(new), len(line), present, not busy]
                periods[-1][5] = max(periods[-1][5], present)
            was_busy = bool(busy)
        expected += [period.tolist() for period in periods[:-1]]
    rows = [(i, *customer) for i, run in enumerate(runs) for customer in run]
    found = busy_periods(rows, {"run": 0, "gap": 1, "service": 2}, servers=servers)
    names = ("duration", "served", "waiting", "area", "idle", "maximum")
    assert np.transpose([getattr(found, of) for of in names]).tolist() == expected
    assert found.gaps.tolist() == [gap for run in runs for gap, _ in run[1:]]
    assert sorted(found.service_times) == sorted(work for _, _, work in rows)


def test_decimal_sums_keep_their_ties():
    log = {"gap": [0.1] * 1000 + [9], "service": [0.1] * 1001}
    assert busy_periods(log).served.tolist() == [1000]


def test_periods_pickle(read):
    periods = read("arrival,service / 2,3 / 3,2 / 4,1 / 12,4 / 20,1")
    assert values(pickle.loads(pickle.dumps(periods))) == list(RIGHT)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Replication No.", "1", "2"),
        ("sim_id", "a", "b"),
        ("Weekday", "Mon", "Tue"),
        ("scenario,rep", "a,1", "b,1"),
        ("scenario,rep", "a,1", "a,2"),
    ],
)
def test_runs_under_other_headings(read, heading, first, second):
    rows = f"{heading},in,out / {first},0,4 / {first},10,12 / {second},3,6 / {second},11,15"
    assert read(rows).duration.tolist() == [4, 3]


def test_a_run_in_the_index():
    runs = {k: pd.DataFrame({"in": [k, 10], "out": [4, 12]}) for k in (0, 1)}
    assert busy_periods(pd.concat(runs, names=["run", None])).duration.tolist() == [4, 3]
    assert "The clock runs back at row 2" in str(busy_periods(pd.concat(runs)))


def test_sums_with_no_label():
    log = {"gap": [3] * 12 + [36], "service": [1] * 12 + [12]}
    assert len(busy_periods(log).service_times) == 12
    assert len(busy_periods(log | {"gap": [3] * 13}).service_times) == 13


def test_a_name_is_no_summary(read):
    assert len(read("who,in,out / Al,0,1 / Total Oil,2,3 / Bo,4,5 / Max,6,7")) == 3


def test_flags_for_those_who_were_not_served(read):
    for heading, yes, no in (("abandoned", 1, 0), ("served", "no", "yes")):
        periods = read(f"in,out,{heading} / 0,2,{no} / 1,1.5,{yes} / 6,7,{no}")
        assert (periods.served.tolist(), periods.abandoned.tolist()) == ([1], [1])


def test_the_day_may_end_at_2400(read):
    periods = read("in,out / 2350,2400 / 5,7 / 15,16", time_format="%H%M", **MINUTES)
    assert periods.duration.tolist() == [10, 2]


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%b %d, %Y %I:%M %p", "%Y/%m/%d %H:%MZ"])
@pytest.mark.parametrize("is_stated", [False, True])
def test_dates_and_times_of_day_that_recur(form, is_stated):
    arrival = pd.date_range("2024-02-25", periods=40, freq="6h")
    stay = np.arange(1, 41) * 7
    departure = arrival + pd.to_timedelta(stay, "min")
    log = {"in": arrival.strftime(form), "out": departure.strftime(form)}
    periods = busy_periods(log, time_format=form if is_stated else None, **MINUTES)
    assert periods.duration.tolist() == stay[:-1].tolist() and set(periods.gaps) == {360}
