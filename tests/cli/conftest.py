import json
import shlex
from typing import NamedTuple

import pytest

from busysym.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """Runs the arguments of a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def numbers(shell):
    def run(line):
        status, out, err = shell(f"{line} --format json")
        assert (status, err) == (0, "")
        return [result["value"]["number"] for result in json.loads(out)["results"]]

    return run
