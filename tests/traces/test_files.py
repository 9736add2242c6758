import contextlib
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from busysym.errors import InputError
from busysym.traces import busy_periods

CLEAN = "arrival,start,departure\n0.5,0.5,2.5\n1,2.5,5.25\n6,6,7\n9,9,11\n"
RIGHT = ([4.75, 1], [2, 1], [1.5, 0])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trace.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        periods = busy_periods(path, **options)
        return periods.duration.tolist(), periods.served.tolist(), periods.waiting.tolist()

    return read


def rewritten(write, delimiter=","):
    header, *rows = (line.split(",") for line in CLEAN.split())
    rows = [[write(float(cell)) for cell in row] for row in rows]
    return "\n".join(delimiter.join(row) for row in [header, *rows])


def stamped(form, origin=datetime(2024, 3, 4, 23, 57)):
    return rewritten(lambda t: (origin + timedelta(minutes=t)).strftime(form), ";")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Café, März\n" + CLEAN).encode("cp1252"),
        ("Очередь\n" + CLEAN).encode("cp1251"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", "   ")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "# " + CLEAN.replace(",", " "),
        "Arrival and departure times\n\n" + CLEAN,
        CLEAN.upper(),
        CLEAN + "10,,\n",
        rewritten(lambda t: f'"{t}"'.replace(".", ",")),
        rewritten(lambda t: f"{t + 1:.3f}".replace(".", ","), ";"),
        rewritten(lambda t: f'"{t + 995:,.2f}"'),
        rewritten(lambda t: f"{t + 995:,.2f}".replace(",", "\xa0").replace(".", ","), ";"),
        rewritten(lambda t: f"{t:e}"),
        rewritten(lambda t: f"1700000000000000{t + 10}"),
    ],
)
def test_same_as_the_clean_file(read, content):
    assert read(content) == RIGHT


@pytest.mark.parametrize(
    "content",
    [
        stamped("%Y-%m-%d %H:%M:%S"),
        stamped("%Y-%m-%dT%H:%M:%S.%fZ"),
        stamped("%Y/%m/%d %H:%M:%S +0100"),
        stamped("%d.%m.%Y %H:%M:%S"),
        stamped("%b %d, %Y %I:%M:%S %p"),
        stamped("%d/%m/%Y %H:%M:%S", datetime(2024, 3, 13, 23, 57)),
        stamped("%m/%d/%Y %I:%M:%S %p", datetime(2024, 3, 4, 11, 57)),
        stamped("%H:%M:%S", datetime(2024, 3, 4, 11, 57)),
    ],
)
def test_timestamps(read, content):
    assert read(content, time_unit="min") == RIGHT


@pytest.mark.parametrize(
    ("content", "options", "message", "remedy"),
    [
        (
            stamped("%d/%m/%Y %H:%M:%S"),
            {"time_unit": "minutes"},
            "line 4: .* order of day, month",
            {"time_format": "%d/%m/%Y %H:%M:%S"},
        ),
        (
            stamped("%M:%S", datetime(2024, 1, 1)),
            {"time_unit": "minutes"},
            "line 2: arrival is '00:30'",
            {"time_format": "%M:%S"},
        ),
        (stamped("%Y-%m-%d %H:%M:%S"), {}, "a timestamp", {"time_unit": "minutes"}),
        (CLEAN, {"time_unit": "s"}, "plain number", {"time_unit": None}),
        (
            rewritten(lambda t: f"{t + 1:.3f}".replace(".", ","), "\t"),
            {},
            "decimals or thousands",
            {"decimal": ","},
        ),
        (rewritten(lambda t: f"{t + 1:.3f}", ";"), {}, "decimals or thousands", {"decimal": "."}),
        (
            CLEAN.replace("arrival", "приход").encode("cp1251"),
            {"columns": {"arrival": "Приход"}},
            "not UTF-8",
            {"encoding": "cp1251"},
        ),
    ],
)
def test_an_ambiguous_file_is_refused_and_the_remedy_works(read, content, options, message, remedy):
    with pytest.raises(InputError, match=message):
        read(content, **options)
    assert read(content, **options | remedy) == RIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("arrival,departure\n", "no rows"),
        (CLEAN.partition("\n")[2], "no arrival column"),
        ("Run 1\n" + CLEAN.replace("departure", "gone"), "line 2: .* no departure column"),
        (CLEAN.replace(".", ","), "line 2 has 6 cells"),
        ("Run 1\n\n" + CLEAN.replace("6,6,7", "\n6,6,5"), "line 7: the departure is before"),
        (CLEAN + "Closed,,26\n", "line 6: arrival is 'Closed'"),
        (CLEAN + CLEAN, "line 6 repeats the header"),
        (CLEAN.replace("6,6", '"6,6'), "line 4: .* quotation marks"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_faults_name_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        busy_periods(tmp_path / "none.csv")


def test_skipped_lines_are_noted(tmp_path):
    (tmp_path / "t.csv").write_text("Title\n" + CLEAN + "\n\n")
    notes = str(busy_periods(tmp_path / "t.csv"))
    assert "header is on line 2" in notes and "Blank rows skipped: 2" in notes


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6))
def test_a_damaged_file_gives_a_result_or_our_error(tmp_path_factory, at, junk):
    path = tmp_path_factory.mktemp("damaged") / "t.csv"
    path.write_bytes(CLEAN[:at].encode() + junk + CLEAN[at:].encode())
    with contextlib.suppress(InputError):
        assert (busy_periods(path).duration >= 0).all()
