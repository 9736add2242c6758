"""Every kind of derivation and table, read as a referee would."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp

from busysym import MG1, MM1, General, compare, latex, markdown, pretty, text
from busysym.display import Derivation, Sentence, Step, claim, define
from busysym.papers import ferreira, smith
from busysym.symbols import lamda, mu
from tests.display.forge import assert_checked
from tests.display.gallery import KINDS, derivation
from tests.display.referee import mathematics_in_text, objections, python
from tests.display.tex import article, compiled, needs_tex
from tests.traces.simulate import poisson_log


@cache
def tables():
    return [smith.moment_table(3), smith.correlation_table(), ferreira.table1()]


@cache
def report():
    return compare(MM1(0.7, 1), poisson_log(0.6, 3000, 1))


@pytest.mark.parametrize("name", KINDS)
def test_there_is_no_python_no_mathematics_in_text_and_no_undefined_letter(name):
    assert objections(derivation(name)) == {}


@pytest.mark.parametrize("name", KINDS)
def test_each_forged_step_is_named(name):
    assert_checked(derivation(name))


def test_the_referee_objects():
    x, y = sp.symbols("x y")
    steps = [define(x, y, "Expand about μ*(1 - σ)."), claim(x, sp.Function("MM1")(2), "So.")]
    found = objections(Derivation(Sentence.of("In ", MG1(lamda, General()).service), steps, 1))
    assert found["mathematics in text"] == ["Expand about μ*(1 - σ)."]
    assert "y" in found["undefined letters"]
    assert python([MM1(lamda, mu).served.pmf(3) * sp.Function("LevelSum")(x)]) == ["LevelSum"]


def test_a_forged_series_fails_and_so_does_a_forged_result():
    found = MM1(lamda, mu).duration.derive_moment(2)
    i = next(i for i, step in enumerate(found.steps) if str(step.equation.lhs) == "x(w)")
    steps = list(found.steps)
    steps[i] = Step(sp.Eq(steps[i].equation.lhs, 7), steps[i].reason)
    assert replace(found, steps=steps).failures()[0].step == i + 1
    assert replace(found, result=found.result + 1).check() is False


@pytest.mark.parametrize("name", ["MG1.duration.lst", "MGInf.duration.moment", "haight 9"])
def test_a_stand_in_is_owned_up_to(name):
    assert any(x in derivation(name).checked_by for x in ("stands in", "in place of"))


def test_tables_and_a_report_have_no_mathematics_in_text():
    assert [mathematics_in_text(page) + python(page) for page in (*tables(), report())] == [[]] * 4


@needs_tex
@pytest.mark.parametrize("columns", [1, 2])
def test_one_document_of_everything_has_no_overfull_line(columns, tmp_path):
    pages = [*map(derivation, KINDS), *tables(), report()]
    if columns == 1:
        compiled(article(latex(pages)), tmp_path)
    else:
        source = latex(pages, standalone=True, numbered=True, width="column")
        assert "twocolumn" in source
        compiled(source, tmp_path, runs=2)


@pytest.mark.parametrize("name", KINDS[::4])
def test_the_other_formats_show_it_too(name):
    found = derivation(name)
    assert max(map(len, pretty(found).splitlines())) <= 88
    assert markdown(found).count("$$") >= 2 * (len(found.steps) - 1)
    assert "root_" not in text(found) and "Lambda(" not in text(found)
