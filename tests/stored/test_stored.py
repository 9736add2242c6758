"""What an earlier release stored still opens, and gives the values that it gave then."""

import json
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import busysym
from busysym.released.paths import MOVED
from tests.stored.record import floats, module_values, namespace, output, unpacked

FOLDERS = sorted(Path(__file__).parent.glob("v*"))
# Fields of the JSON whose wording or form may improve.
FREE_TEXT = {"busysym", "title", "notes", "steps", "text", "latex", "method"}


def rows(name):
    for folder in FOLDERS:
        for line in (folder / name).read_text(encoding="utf-8").splitlines():
            yield json.loads(line) | {"folder": folder}


PICKLES, COMMANDS = list(rows("pickles.jsonl")), list(rows("commands.jsonl"))


def close(values):
    return pytest.approx(values, rel=1e-9, abs=0)


@pytest.mark.parametrize("row", PICKLES, ids=lambda row: row["call"])
def test_a_pickle_opens_and_can_be_stored_again(row):
    opened = pickle.loads(unpacked(row["pickle"]))
    again = pickle.loads(pickle.dumps(opened))
    assert floats(eval(row["use"], namespace() | {"x": again})) == close(row["values"])


@pytest.mark.parametrize(
    "row", [row for row in PICKLES if "check()" in row["use"]], ids=lambda row: row["call"]
)
def test_the_check_of_a_stored_derivation_can_fail(row):
    checker = pickle.loads(unpacked(row["pickle"])).checker
    place = 1 if "utilization" in row["call"] else 0
    forged = [2 * x if i == place else x for i, x in enumerate(checker.args)]
    assert not checker.func(*forged)


def test_a_stored_model_equals_a_new_one():
    models = [row for row in PICKLES if row["call"].startswith(("MM1", "MG1(", "GM1", "Feed"))]
    opened = [(pickle.loads(unpacked(row["pickle"])), row["call"]) for row in models]
    kept = [(x, call) for x, call in opened if hasattr(x, "parameters")]
    assert len(kept) > 10
    assert [x for x, _ in kept] == [eval(call, namespace()) for _, call in kept]


def test_a_pickle_opens_before_busysym_is_imported():
    row = next(row for row in PICKLES if row["call"] == "MG1(0.5, uniform).duration")
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).mean())"
    done = subprocess.run(
        [sys.executable, "-c", code], input=unpacked(row["pickle"]), capture_output=True, check=True
    )
    assert [float(done.stdout)] == close(row["values"])


@pytest.mark.parametrize("path", MOVED)
def test_an_old_path_works_as_an_import_and_as_an_attribute(path):
    module = import_module(f"busysym.{path}")
    if not path.startswith("papers."):  # Only pickles name these, and they need no attribute.
        assert reduce(getattr, path.split("."), busysym) is module
    assert all(hasattr(module, name) for name in MOVED[path])
    assert not hasattr(module, "something_else")


@pytest.mark.parametrize("row", COMMANDS, ids=lambda row: row["command"])
def test_a_stored_module_runs(row, tmp_path):
    assert module_values(row["module"], tmp_path) == close(row["values"])


def assert_keeps(old, new):
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old.keys() - FREE_TEXT:
            assert_keeps(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_keeps(*pair)
    else:
        assert new == (close(old) if isinstance(old, float) else old)


@pytest.mark.parametrize("row", COMMANDS, ids=lambda row: row["command"])
def test_the_json_keeps_its_fields_and_the_network_file_is_read(row, monkeypatch):
    monkeypatch.chdir(row["folder"])
    assert_keeps(row["json"], json.loads(output(row["command"], "json")))
