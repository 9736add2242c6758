"""`busysym papers`."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

from busysym.papers import catalog
from busysym.papers.catalogue import entries_of
from busysym.papers.catalogue.notation import eq, relations


def test_the_list_has_a_line_for_each_entry(shell):
    status, out, _ = shell("papers")
    *lines, _, total = out.splitlines()
    assert status == 0
    assert [line.split()[:2] for line in lines] == [[x.key, x.status] for x in catalog.values()]
    assert total.startswith(f"{len(catalog)} entries: holds ")


def test_a_paper_stands_for_its_entries(shell):
    assert shell("papers MM1-letter mm1-letter").out.count("mm1-letter:") == 9


def test_an_entry_comes_with_its_counterexample(shell):
    status, out, _ = shell("papers haight:16")
    assert status == 0
    assert "is 39/512, but the right side is 121/1536" in " ".join(out.split())
    assert "Conditions: The arrivals are Poisson." in out


def test_the_errata_leave_out_what_holds(shell):
    out = shell("papers smith --errata").out
    assert "smith:3.12 (corrected)" in out
    assert "(holds)" not in out
    assert "(definition)" not in out
    assert shell("papers smith:4.1 --errata").status == 0


def test_definitions_are_counted_apart(shell):
    status, out, err = shell("papers --check")
    assert (status, err) == (0, "")
    assert out.endswith("131 entries: 126 confirmed, 0 failed, 5 with nothing to check.\n")


@pytest.mark.parametrize("options", ["haight --check", "haight:6", "haight:6 --format json"])
def test_a_failed_check_gives_exit_status_1(shell, monkeypatch, options):
    entry = catalog["haight:6"]
    wrong = eq(entry.correct.lhs, 2 * entry.correct.rhs)
    broken = replace(entry, printed=wrong, correct=wrong)
    monkeypatch.setitem(entries_of("haight"), "haight:6", broken)
    status, out, err = shell(f"papers {options}")
    assert status == 1
    assert "but the right side" in " ".join(out.split())
    assert "not confirmed: haight:6" in err


def test_an_unknown_key_writes_nothing(shell):
    status, out, err = shell("papers haight:4 smith:3.120 -o out.tex")
    assert (status, out) == (2, "")
    assert "did you mean 'smith:3.12'" in err
    assert not Path("out.tex").exists()


def test_json(shell):
    document = json.loads(shell("papers haight:25 mm1-letter:2 smith:2.1 --format json").out)
    refuted, restored, definition = document["entries"]
    assert (document["version"], document["command"]) == (1, "papers")
    assert refuted["check"]["passed"] is True
    assert refuted["check"]["counterexamples"][0]["left"]["number"] == 0.8
    assert restored["printed"] is None
    assert restored["conditions"] == [{"text": "j < i", "latex": "j < i"}]
    assert definition["check"] is None
    errata = json.loads(shell("papers --errata --format json").out)["entries"]
    assert all(x["check"]["counterexamples"] for x in errata if x["status"] != "restored")


def test_latex_and_markdown(shell):
    assert shell("papers haight:4 --standalone -o out.tex").status == 0
    assert Path("out.tex").read_text().startswith(r"\documentclass")
    assert "## haight:4 (corrected)" in shell("papers haight:4 --format markdown").out


def test_the_python_module_rebuilds_statements_that_pass_the_same_checks(shell):
    module = {}
    exec(shell("papers --format python").out, module)  # noqa: S102
    assert list(module["entries"]) == list(catalog)
    for key, row in module["entries"].items():
        entry = catalog[key]
        assert len(row["conditions"]) == len(entry.conditions)
        printed, correct = (
            sp.Tuple(*x) if isinstance(x, tuple) else x for x in (row["printed"], row["correct"])
        )
        assert len(relations(correct)) == len(relations(entry.correct))
        assert replace(entry, printed=printed, correct=correct).check(), key
