import json
import math
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import assume, given, settings

from busysym import MG1, General, Weibull, __version__
from busysym.cli import json_format
from busysym.cli.python_format import as_python
from busysym.display import Label, Table
from busysym.numeric import FixedPoint
from busysym.papers import smith
from busysym.symbols import gamma, k, lamda, mu, n, rho, s, t
from tests.display.samples import HOSTILE, LONG, close, expressions, h, value
from tests.display.tex import compiled, needs_tex


def rebuilt(formula, folder, title="A title"):
    """`formula` after a trip through a Python module."""
    table = Table({(1,): formula}, {(1,): Label(title, "")}, title, [rho < 1, title])
    (folder / "module.py").write_text(as_python(table, ["n"]), encoding="ascii")
    module = runpy.run_path(str(folder / "module.py"))
    assert module["conditions"] == [rho < 1]
    return module["results"][1]


@pytest.mark.parametrize(
    "formula",
    [
        sp.Rational(1, 3),
        sp.oo,
        -sp.oo,
        sp.Float(0.1 + 0.2),
        sp.pi.evalf(60),
        sp.Rational(1, 3) + sp.pi * sp.E * sp.I * sp.EulerGamma - mu ** sp.Rational(2, 3),
        sp.Piecewise((1 / (1 - rho), sp.And(rho < 1, sp.Ne(mu, 2))), (sp.oo, True)),
        sp.Sum(sp.binomial(n, k) / sp.factorial(k), (k, 1, sp.oo)),
        sp.Integral(sp.besseli(1, t) * sp.exp(-s * t), (t, 0, sp.oo)),
        sp.Subs(sp.Derivative(h(s), (s, 2)), s, 2 * lamda),
        sp.hyper([1, 1], [2, 2], rho),
        sp.CRootOf(s**5 - 3 * s + 1, 1),
        sp.Matrix([[1, sp.S.Half], [mu, 0]]),
        FixedPoint(sp.Lambda(s, sp.exp(rho * s - 2))),
        MG1(lamda, General()).served.pmf(3),
    ],
    ids=lambda formula: type(formula).__name__,
)
def test_a_module_rebuilds_any_kind_of_result(formula, tmp_path):
    assert rebuilt(formula, tmp_path) == formula


def test_a_module_rebuilds_huge_results(tmp_path):
    long = sp.Add(*(sp.Mul(i, mu**i) for i in range(1, 3100)))
    huge = sp.Rational(10**5000 + 1, 3**10000)
    assert rebuilt(long, tmp_path) == long
    assert rebuilt(huge, tmp_path) == huge
    assert close(value(rebuilt(LONG["monomial"], tmp_path)), value(LONG["monomial"]))


def test_a_module_survives_any_name(tmp_path):
    names = [*HOSTILE, "lambda", "sp", "results", "print", "None", "1", "a_b", "__debug__", "h"]
    formula = h(s) + sum(i * sp.Symbol(name) for i, name in enumerate(names, 1))
    assert rebuilt(formula, tmp_path, 'coding: cp037\n"""\\') == formula


@settings(max_examples=100)
@given(expressions)
def test_a_module_keeps_the_value_and_never_makes_a_float(tmp_path_factory, expr):
    expected = value(expr)
    assume(expected.is_finite and expected != 0)
    result = rebuilt(expr, tmp_path_factory.getbasetemp())
    assert not result.has(sp.Float)
    assert close(value(result), expected)


def test_a_module_keeps_each_bound_variable(shell):
    assert shell("moments G/M/1 --order 4 -o out.py").status == 0
    stored = runpy.run_path("out.py")["results"]
    assert "Dummy('xi" not in Path("out.py").read_text().partition("results =")[2]
    # With exponential gaps of rate 1 and mu = 2, the root is 1/2 and the moments are M/M/1's.
    for order, expected in enumerate([1, 4, 36, 528], 1):
        formula = stored[order].replace(FixedPoint, lambda *_: sp.S.Half)
        formula = formula.replace(sp.Function("abar"), lambda x: 1 / (1 + x))
        assert formula.doit().subs(mu, 2) == expected


def test_equal_parts_with_different_bound_variables(tmp_path):
    first, second = (sp.Subs(h(x).diff(x), x, 2 * mu) for x in (sp.Dummy("x"), sp.Dummy("x")))
    formula = sp.Matrix([first, second])
    assert rebuilt(formula, tmp_path) == formula


@pytest.mark.parametrize(
    "line",
    [
        "moments G/M/1 --order 1",
        "moments M/D/1/K --order 1",
        "moments M/D/1 --order k",
        "moments M/D/1 --of maximum --order 1",
        "lst M/D/1 --setup 1",
        "lst M/M/1 --joining '1/(q + 1)'",
        "pmf branching --offspring 'Poisson(rho)' --of generations -n n",
    ],
)
def test_a_module_names_our_functions_by_their_public_path(shell, line):
    assert shell(f"{line} -o out.py").status == 0
    imports = set(re.findall(r"^import (busysym.*)", Path("out.py").read_text(), re.MULTILINE))
    assert imports and imports <= {"busysym.functions", "busysym.numeric"}
    (formula,) = runpy.run_path("out.py")["results"].values()
    shown = json.loads(shell(f"{line} --format json").out)["results"][0]["value"]
    assert json_format.spellings(formula)["latex"] == shown["latex"]


def test_digits_round_the_text_but_not_the_json_number(shell):
    line = "pmf M/D/1 -n 1 --arrival-rate 0.8 --service-rate 1 --digits 3"
    found = json.loads(shell(line + " --format json").out)["results"][0]["value"]
    assert (found["text"], found["number"]) == ("0.449", pytest.approx(math.exp(-0.8), rel=1e-15))
    shell(line + " -o out.py")
    assert float(runpy.run_path("out.py")["results"][1]) == 0.449


def test_the_module_of_a_command_runs(shell):
    assert shell("moments M/M/1 --of duration,waiting --service-rate N -o out.py").status == 0
    run = subprocess.run([sys.executable, "out.py"], capture_output=True, text=True, check=True)
    assert run.stdout.startswith("(1, 0): 1/(N - lamda)\n")
    shell("derive haight:9 -n 2 -o out.py")
    assert runpy.run_path("out.py")["result"] == lamda * mu**2 / (lamda + mu) ** 3


def test_the_json_of_a_table_keeps_its_shape(shell):
    out = shell("moments M/M/1 --order 1 --service-rate 1 --format json").out
    document = json.loads(out)
    assert document.pop("title").startswith("Moments of U (duration) in the M/M/1 queue")
    assert document == {
        "version": 1,
        "busysym": __version__,
        "command": "moments",
        "symbols": [{"name": "lamda", "positive": True, "integer": False, "real": True}],
        "conditions": [{"text": "lamda < 1", "latex": r"\lambda < 1"}],
        "notes": [],
        "results": [
            {
                "key": {"duration": 1},
                "label": {"text": "E[U]", "latex": r"\mathrm{E}[U]"},
                "value": {
                    "text": "1/(1 - lamda)",
                    "latex": r"\frac{1}{1 - \lambda}",
                    "number": None,
                },
            }
        ],
    }


def test_the_json_of_a_derivation_keeps_its_shape(shell):
    line = "derive haight:9 -n 3 --service 'Exponential(2)' --arrival-rate 1 --format json"
    document = json.loads(shell(line + " --check").out)
    assert document["result"] == {"text": "16/243", "latex": r"\frac{16}{243}", "number": 16 / 243}
    assert document["check"]["passed"] is True
    assert document["check"]["method"]
    assert document["steps"][-1]["equation"]["text"] == "Eq(pi(3, 1), 16/243)"
    assert json.loads(shell(line).out)["check"]["passed"] is None


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("derive smith:gamma -i 1 -j 2", smith.gamma(1, 2)),
        ("moments M/M/1 --order 1 --service-rate in", 1 / (sp.Symbol("in", positive=True) - lamda)),
        (
            "moments M/G/1 --order 1 --service 'Weibull(gamma, 1)'",
            MG1(lamda, Weibull(gamma, 1)).duration.mean(),
        ),
    ],
)
def test_a_program_can_rebuild_a_formula_from_json(shell, line, expected):
    document = json.loads(shell(f"{line} --format json").out)
    symbols = {
        x["name"]: sp.Symbol(x["name"], **{fact: True for fact in x if x[fact] is True})
        for x in document["symbols"]
    }
    found = document.get("result") or document["results"][0]["value"]
    bare = {name: x for name, x in symbols.items() if f"Symbol({name!r})" not in found["text"]}
    rebuilt = sp.sympify(found["text"], bare)
    rebuilt = rebuilt.xreplace({x: symbols[x.name] for x in rebuilt.free_symbols})
    assert sp.cancel(rebuilt - expected) == 0


@pytest.mark.parametrize("number", [sp.oo, sp.Integer(10**400), sp.exp(-800), sp.I, h(1)])
def test_json_has_no_number_where_a_double_would_be_wrong(number):
    assert json_format.value(number)["number"] is None


@needs_tex
def test_a_standalone_document_compiles(shell, tmp_path):
    out = shell("moments M/M/1 --of duration,waiting --order 6 --format latex --standalone").out
    assert r"\mathrm{E}[U^{2} Z] &=" in out
    assert r"Holds when $\lambda < \mu$." in out
    compiled(out, tmp_path)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--names mu=nu,lambda=a", "E[U] = 1/(nu - a)"),
        (r"--format latex --names 'λ=\lambda_{1,2}' --names mu=nu", r"\nu - \lambda_{1,2}"),
        ("--format markdown", "$$"),
        ("--format pretty", "μ - λ"),
        ("--format latex --numbered", r"\begin{"),
    ],
)
def test_the_authors_notation(shell, options, wanted):
    line = f"moments M/M/1 --order 1 {options}"
    status, out, _ = shell(line)
    assert status == 0 and wanted in out
    assert (
        out
        != shell(line.rpartition(" --")[0] if "numbered" in line else "moments M/M/1 --order 1").out
    )


@pytest.mark.filterwarnings("default")
def test_a_name_that_renames_nothing_brings_a_warning(shell):
    assert shell("moments M/M/1 --names mu=lamda,lamda=mu,U=B").err == ""
    assert "'nu', which is not in the result" in shell("moments M/M/1 --names nu=mu").err


@pytest.mark.parametrize(
    ("form", "width"), [("latex", "column"), ("latex", "200"), ("pretty", "40")]
)
def test_a_narrow_page_has_more_lines(shell, form, width):
    line = f"moments M/G/1 --order 5 --format {form}"
    assert shell(f"{line} --width {width}").out.count("\n") > shell(line).out.count("\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--names mu", "give OLD=NEW"),
        ("--names mu=nu --format json", "--names does not apply to --format json"),
        ("--width 8cm", "--width does not apply to --format text"),
        ("--width wide --format latex", "width is 'wide'"),
        ("--width 8cm --format pretty", "--width is '8cm'"),
    ],
)
def test_bad_notation(shell, options, message):
    status, out, err = shell(f"moments M/M/1 {options}")
    assert (status, out) == (2, "") and message in err
