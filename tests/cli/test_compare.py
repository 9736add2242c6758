import json
import runpy

import pandas as pd
import pytest

from busysym.cli.program import run
from tests.display.tex import article, compiled, needs_tex
from tests.traces.simulate import poisson_log, run_ciw

RATES = ["--arrival-rate", "0.5", "--service-rate", "1"]


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "trace.csv"
    pd.DataFrame(run_ciw(6000, arrival_rate=0.5)).to_csv(path)
    return str(path)


@pytest.mark.parametrize(
    ("model", "status", "word"), [("M/M/1", 0, "Consistent"), ("M/D/1", 1, "Mismatch")]
)
def test_the_status_is_the_verdict(trace, capsys, model, status, word):
    assert run(["compare", model, trace, *RATES]) == status
    assert f"\n{word}: " in capsys.readouterr().out


def test_a_short_trace_is_no_pass(tmp_path, capsys):
    path, picture = tmp_path / "t.csv", tmp_path / "t.png"
    path.write_text("arrival,departure\n1,2\n")
    options = ["--format", "json", "--plot", str(picture)]
    assert run(["compare", "M/M/1", str(path), *RATES, *options]) == 2
    out, err = capsys.readouterr()
    assert err.startswith("busysym: cannot tell: too few")
    report = json.loads(out)
    assert (report["consistent"], report["periods"], report["verdict"]) == (None, 0, "cannot tell")


def test_json_and_a_plot(trace, tmp_path):
    report, picture = tmp_path / "r.json", tmp_path / "p.svg"
    options = ["--level", "1/20", "-o", str(report), "--plot", str(picture)]
    assert run(["compare", "M/M/1", trace, *RATES, *options]) == 0
    found = json.loads(report.read_text())
    assert (found["level"], found["consistent"], found["rows"][0]["exact"]) == (0.05, True, 2)
    assert "mean waiting" in picture.read_text() and "observed" in picture.read_text()


def test_the_module_holds_what_the_json_does(trace, tmp_path):
    for name in ("r.json", "r.py"):
        assert run(["compare", "M/M/1", trace, *RATES, "-o", str(tmp_path / name)]) == 0
    result = runpy.run_path(str(tmp_path / "r.py"))["result"]
    assert len(result["rows"]) > 5
    assert result.items() <= json.loads((tmp_path / "r.json").read_text()).items()


@needs_tex
def test_the_latex_fits_a_plain_article(trace, tmp_path, capsys):
    assert run(["compare", "M/M/1", trace, *RATES, "--format", "latex"]) == 0
    out = capsys.readouterr().out
    assert "\nmean duration & 2 & " in out
    assert r"$\mathrm{P}(\text{served} > 1)$ & " in out
    compiled(article(out), tmp_path)


def test_timestamps_under_other_names(tmp_path):
    log = pd.DataFrame(poisson_log(0.5, 3000, 1)).set_axis(["Came", "Began", "Went"], axis=1)
    stamps = log.apply(lambda t: pd.Timestamp("2024-01-01") + pd.to_timedelta(t, unit="min"))
    stamps.to_csv(tmp_path / "t.csv", sep=";", encoding="utf-16", date_format="%d.%m.%Y %H:%M:%S")
    names = ["--column", "arrival=Came", "--column", "departure=went"]
    command = ["compare", "M/M/1", str(tmp_path / "t.csv"), *RATES, *names, "--time-unit"]
    assert (run([*command, "minutes"]), run([*command, "seconds"])) == (0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "needs numbers"),
        ([*RATES, "--level", "5"], "level is 5"),
        ([*RATES, "--column", "arrival"], "ROLE=NAME"),
        ([*RATES, "--column", "arrival=came"], "no column 'came'"),
        ([*RATES, "--initial", "2"], "initial=1"),
        ([*RATES, "--node", "3"], "nodes 1"),
    ],
)
def test_bad_input(trace, capsys, options, message):
    assert run(["compare", "M/M/1", trace, *options]) == 2
    captured = capsys.readouterr()
    assert message in captured.err and not captured.out


def test_the_report_never_replaces_the_trace(trace, capsys):
    assert run(["compare", "M/M/1", trace, *RATES, "-o", trace]) == 2
    assert "the trace itself" in capsys.readouterr().err
