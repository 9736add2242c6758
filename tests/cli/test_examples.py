"""The examples in the manual and in --help are run."""

import doctest
import re
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "reference/command-line.md").read_text(
    encoding="utf-8"
)
EXAMPLES = [
    example
    for block in re.findall(r"```console\n(.*?)```", MANUAL, re.DOTALL)
    for example in re.findall(r"^\$ busysym (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)
]


def test_no_example_is_overlooked():
    assert len(EXAMPLES) == MANUAL.count("\n$ ") > 10


@pytest.mark.parametrize(("line", "expected"), EXAMPLES, ids=[line for line, _ in EXAMPLES])
def test_the_manual(shell, line, expected):
    for contents, name in re.findall(r"```toml\n(# (\S+)\n.*?)```", MANUAL, re.DOTALL):
        Path(name).write_text(contents, encoding="utf-8")
    status, out, err = shell(line)
    assert status == (2 if expected.startswith("busysym:") else 0), err
    assert doctest.OutputChecker().check_output(expected, out + err, doctest.ELLIPSIS), out + err


@pytest.mark.parametrize(
    "command",
    [
        "",
        *[
            "moments",
            "pmf",
            "cdf",
            "quantile",
            "lst",
            "pgf",
            "pdf",
            "tail",
            "arrivals-departures",
            "derive",
        ],
    ],
)
def test_the_help(shell, command):
    lines = re.findall(r"^  busysym (.*)", shell(f"{command} --help").out, re.MULTILINE)
    assert lines
    for line in lines:
        status, out, err = shell(line)
        assert (status, err) == (0, ""), line
        assert out
