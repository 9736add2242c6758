"""The catalogue is whole, every status is confirmed, and every check can fail."""

import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp
from flint import ctx

from busysym import UnknownKeyError, latex, markdown
from busysym.papers import catalog
from busysym.papers.catalogue import documents
from busysym.papers.catalogue.notation import eq, relations
from busysym.symbols import gamma, k, mu, n, r, rho
from tests.display.referee import mathematics_in_text
from tests.display.tex import compiled, needs_tex

EXPECTED = {
    "haight": {
        "holds": "theorem-1 theorem-2 1 3 5 6 7 9 12 13 15 column-sums 18 22 24 27 30 31",
        "corrected": "4 10 28 37",
        "conditional": "theorem-3 theorem-4 2 8 11 14 16 17 19 20 21 23 26 29 32 33 34 35 36",
        "refuted": "25",
    },
    "smith": {
        "definition": "2.1",
        "holds": "2.2 2.5 2.8 2.9 3.1 3.2 3.3 3.6 3.7 3.8 3.9 3.10 3.11 3.13 3.14 "
        "4.1 4.2 4.3 4.4 4.5 4.6 correlation-limits table",
        "corrected": "2.3 2.4 2.6 2.7 bessel-recurrence 3.4 3.5 3.12 third-order",
    },
    "ferreira": {
        "holds": "1 2 3 8 12 13 14 g2 mean note-2 note-3",
        "corrected": "5 6 7 9 10 g1 second-moment constant-service table-1 note-1",
        "conditional": "4 11",
    },
    "enns-wignall": {
        "definition": "2.1 2.2 3.1 3.2",
        "holds": "2.3",
        "restored": "3.3 3.4 3.5 3.6 4.1 4.2 4.3 4.4 4.5 4.6 4.7 4.8 5.1 5.2 5.3 5.4 5.5 6.1 6.2",
    },
    "mm1-letter": {"restored": "paths 1 2 3 4 5 6 idle general-service"},
}
STATUS = {
    f"{paper}:{item}": status
    for paper, groups in EXPECTED.items()
    for status, items in groups.items()
    for item in items.split()
}
CLAIMS = [key for key, status in STATUS.items() if status != "definition"]


def test_every_equation_has_its_entry():
    assert {key: entry.status for key, entry in catalog.items()} == STATUS
    assert len(catalog) == len(STATUS)


@pytest.mark.parametrize("key", CLAIMS)
def test_the_status_is_confirmed(key):
    entry = catalog[key]
    check = entry.check()
    assert check, check.failure
    assert check.evidence
    assert "exact" in check.how or "digits" in check.how or "decimal places" in check.how
    assert bool(check.counterexamples) == (entry.printed is not None and entry.status != "holds")
    assert entry.note or entry.status in ("holds", "restored")
    assert entry.conditions or entry.status != "conditional"
    assert not {sp.true, sp.false} & set(entry.conditions)


def perturbed(relation):
    """An inequality reversed, or a right side that is off by a thousandth."""
    if not isinstance(relation, sp.Eq):
        return type(relation)(relation.rhs, relation.lhs, evaluate=False)
    return eq(relation.lhs, relation.rhs * sp.Rational(1001, 1000) or sp.Rational(1, 1000))


@pytest.mark.parametrize("key", CLAIMS)
def test_a_perturbed_formula_fails_its_check(key):
    entry = catalog[key]
    for relation in relations(entry.correct):
        printed, correct = (
            sp.Tuple(*(perturbed(x) if x == relation else x for x in relations(statement)))
            for statement in (entry.printed, entry.correct)
        )
        check = replace(entry, printed=printed or None, correct=correct).check()
        assert not check
        assert ", but the right side " in check.failure


@pytest.mark.parametrize("key", [key for key in CLAIMS if STATUS[key] in ("corrected", "refuted")])
def test_a_correction_of_something_right_fails_its_check(key):
    entry = catalog[key]
    right = relations(entry.correct)[0]
    assert not replace(entry, printed=right).check()
    if entry.status == "corrected":
        check = replace(entry, printed=right.reversed).check()
        assert "no counterexample was found" in check.failure


@pytest.mark.parametrize("key", [key for key in CLAIMS if STATUS[key] == "conditional"])
def test_a_needless_condition_fails_its_check(key):
    entry = catalog[key]
    assert "no counterexample" in replace(entry, _outside=entry._inside).check().failure


@pytest.mark.parametrize("key", ["haight:4", "haight:6", "haight:16", "haight:25", "mm1-letter:2"])
def test_no_other_status_is_confirmed(key):
    entry = catalog[key]
    for status in {"holds", "corrected", "conditional", "refuted"} - {entry.status}:
        assert not replace(entry, status=status).check()


@pytest.mark.parametrize(
    "factor",
    [
        1 + sp.Rational(1, 10**8) * sp.exp(rho),
        sp.Sum(1 / k**2, (k, 1, sp.oo)),
        sp.Integral(1 / (1 + gamma), (gamma, 0, 1)) * sp.zeta(rho),
        1 / (n - 2),
    ],
)
def test_an_undecided_check_is_a_failure(factor):
    entry = catalog["haight:6"]
    statement = eq(entry.correct.lhs, entry.correct.rhs * factor)
    before = ctx.prec
    check = replace(entry, printed=statement, correct=statement).check()
    assert not check
    assert "undecided" in check.how
    assert ctx.prec == before


def test_a_definition_claims_nothing():
    check = catalog["smith:2.1"].check()
    assert (check.evidence, check.counterexamples) == ((), ())
    assert "nothing to check" in check.how


def test_a_statement_takes_the_default_symbols():
    entry = catalog["haight:4"]
    point = {n: 3, r: 1, rho: 1}
    assert entry.correct.rhs.subs(point) == 3 * sp.exp(-3) / 2
    assert entry.printed.rhs.subs(point) == sp.exp(-3) / 2
    assert catalog["smith:third-order"].correct[3].rhs.subs({rho: sp.S.Half, mu: 1}) == 14400


def test_the_papers_notation_stays_in_the_catalogue():
    assert latex(catalog["haight:16"].correct).count(r"\beta_{n - r,\,n - 1}") == 1
    assert sp.latex(sp.Function("beta")(n - r, n - 1)).startswith(r"\beta{\left(")


@pytest.mark.parametrize("key", ["haight:theorem-4", "smith:3.12", "enns-wignall:5.4"])
def test_an_entry_pickles(key):
    copy = pickle.loads(pickle.dumps(catalog[key]))
    assert copy.latex() == catalog[key].latex()
    assert copy.check().how == catalog[key].check().how


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("haight:theorem4", "'haight:theorem-4'"),
        ("Smith:3.12", "'smith:3.12'"),
        ("3.12", "'smith:3.12'"),
        ("enns_wignall:5.4", "'enns-wignall:5.4'"),
        ("smith:table-1", "'smith:table'"),
        ("", "keys look like"),
        (4, "keys look like"),
        ([], "keys look like"),
    ],
)
def test_an_unknown_key_suggests_near_ones(key, hint):
    assert key not in catalog
    assert catalog.get(key) is None
    with pytest.raises(UnknownKeyError, match=hint):
        catalog[key]


def test_entries_are_built_when_they_are_asked_for():
    script = """
import sys, busysym.papers
assert "busysym.papers.catalogue" not in sys.modules
busysym.papers.catalog["haight:4"], busysym.papers.haight
assert not [name for name in sys.modules if name.endswith("entries.smith") or name == "scipy"]
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.fixture(scope="module")
def errata():
    entries = list(filter(documents.is_erratum, catalog.values()))
    return documents.errata(entries, {entry.key: entry.check() for entry in entries})


def test_the_errata_page_is_current(errata):
    page = (Path(__file__).parents[2] / "docs" / "reference/errata.md").read_text(encoding="utf-8")
    remedy = "run: busysym papers --errata --format markdown -o docs/reference/errata.md"
    assert page == markdown(errata) + "\n", remedy


def test_no_mathematics_is_left_in_text(errata):
    assert mathematics_in_text([*errata, *catalog.values()]) == []


@needs_tex
def test_the_errata_and_the_whole_catalogue_compile(errata, tmp_path):
    for width in (None, "column"):
        compiled(latex(errata, standalone=True, width=width), tmp_path)
    compiled(latex(documents.listing(list(catalog.values()), {}), standalone=True), tmp_path)
