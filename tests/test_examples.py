"""The scripts and notebooks in examples/ run, and the README shows what its command prints."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import busysym

ROOT = Path(__file__).parent.parent


def run(*arguments, cwd, encoding="utf-8"):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd,
        capture_output=True,
        encoding=encoding,
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_a_script_runs_on_a_windows_console(script, tmp_path):
    assert run(script, cwd=tmp_path, encoding="cp1252").strip()


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_without_a_warning(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs
    assert [output for output in outputs if "Warning" in output.get("text", "")] == []


def test_the_readme_shows_what_its_command_prints(tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    arguments, shown = re.search(
        r"bin/busysym (.*?)\n```\s+```text\n(.*?)```", readme, re.S
    ).groups()
    assert shown in run("-m", "busysym", *shlex.split(arguments), cwd=tmp_path)


def test_the_reference_names_everything_that_is_exported():
    reference = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in busysym.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_the_documented_limits_are_the_limits():
    rows = re.findall(
        r"^\| `(\w+)` \| ([\d,]+) \|", (ROOT / "docs/reference/limits.md").read_text("utf-8"), re.M
    )
    assert {name: int(size.replace(",", "")) for name, size in rows} == busysym.current_limits()


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(
            r"\]\(([\w./-]+\.\w+|[\w./-]+/)(?:#[\w-]+)?\)", page.read_text("utf-8")
        ):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_benchmark_works_at_tiny_sizes():
    table = run("-m", "benchmarks", "--tiny", cwd=ROOT)
    assert "Borel pmf" in table
    assert "answers differ" not in table


def test_the_table_of_models_shows_their_measures():
    service = busysym.Erlang(2, 9)
    models = {
        "MG1": busysym.MG1(1, service),
        "MG1K": busysym.MG1K(1, service, 3),
        "MMc": busysym.MMc(1, 1, 2),
        "Balking": busysym.Balking.finite(1, 1, 3),
        "BirthDeath": busysym.BirthDeath(lambda q: 1, lambda q: q),
        "GM1": busysym.GM1(service, 9),
        "MGInf": busysym.MGInf(1, service),
        "Network": busysym.Network([1], [service], [[0]]),
        "Branching": busysym.Branching(busysym.Poisson(1)),
    }
    page = (ROOT / "docs/reference/models.md").read_text("utf-8")
    head, *rows = (x.split("|")[1:-1] for x in page.splitlines() if x.startswith(("| mod", "| [")))
    shown = {}
    for name, *marks, others in rows:
        ticked = (x for x, mark in zip(head[1:-1], marks, strict=True) if "✓" in mark)
        shown[name.split("`")[1]] = set(re.findall(r"\w+", " ".join([*ticked, others])))
    assert shown == {name: set(model.measures) for name, model in models.items()}
