"""The table of models, and the functions of a law. The values are worked by hand."""

import gc
import json
import math
import runpy
from collections.abc import Callable

import pytest
import sympy as sp
from scipy import special

import busysym as bs
from busysym.algebra.inputs import Scalar
from busysym.cli import models, program
from busysym.distributions import TimeLaw
from busysym.symbols import lamda, mu

RATES = "--arrival-rate 1/2 --service-rate 1"
K = sp.Symbol("K", integer=True, positive=True)


def built(line):
    return models.build(program.parser().parse_args(["moments", *line.split()]))


@pytest.mark.parametrize(
    ("line", "model"),
    [
        ("M/M/1", lambda: bs.MM1(lamda, mu)),
        ("m/m/3/10", lambda: bs.MMc(lamda, mu, 3, 10)),
        ("M/M/1/5", lambda: bs.MMc(lamda, mu, 1, 5)),
        ("M/M/1/K", lambda: bs.MMc(lamda, mu, 1, K)),
        ("M/M/K --service-rate 1/K --initial K", lambda: bs.MMc(lamda, 1 / K, K, initial=K)),
        ("M/EK/1", lambda: bs.MG1(lamda, bs.Erlang(K, K * mu))),
        ("M/G/1/K --service Erlang(K,mu)", lambda: bs.MG1K(lamda, bs.Erlang(K, mu), K)),
        ("M/M/oo", lambda: bs.MGInf(lamda, bs.Exponential(mu))),
        ("M/M/inf --initial 2", lambda: bs.MMc(lamda, mu, sp.oo, initial=2)),
        ("M/M/1 --abandonment-rate 2", lambda: bs.MMc(lamda, mu, 1, abandonment_rate=2)),
        ("M/E2/1/5", lambda: bs.MG1K(lamda, bs.Erlang(2, 2 * mu), 5)),
        ("M[X]/G/1", lambda: bs.MG1(lamda, bs.General(), batch=bs.GeneralCount())),
        ("M/D/1 --batch 2", lambda: bs.MG1(lamda, bs.Deterministic(1 / mu), batch=2)),
        ("M/M/1 --feedback 1/2", lambda: bs.Feedback(lamda, bs.Exponential(mu), sp.S.Half)),
    ],
)
def test_the_most_specific_model_is_chosen(line, model):
    assert built(line) == model()


@pytest.mark.parametrize(
    ("line", "mean"),
    [
        (f"M/M/2 {RATES}", 4 / 3),
        (f"M/M/2/3 {RATES} --of lost", 1 / 32),
        (f"M/M/2 {RATES} --of all_busy", 2 / 3),
        (f"M/M/1 {RATES} --abandonment-rate 1", 2 * math.expm1(0.5)),
        (f"M/D/1/2 {RATES} --of served", math.exp(0.5)),
        (f"M/D/1 {RATES} --of cycle", 4),
        ("M^X/M/1 --batch 'Counts({1: 1/2, 3: 1/2})' --arrival-rate 1/4 --service-rate 1", 4),
        (f"M/D/1 {RATES} --initial 'Geometric(1/3)'", 6),
        (f"M/M/1 {RATES} --initial 'Geometric(1/3)'", 6),
        (f"M/D/1 {RATES} --first-service 3", 6),
        (f"M/D/1 {RATES} --setup 'Uniform(0, 4)'", 6),
        (f"M/D/1 {RATES} --work 5", 10),
        (f"M/D/1 {RATES} --vacation 'Exponential(1/2)'", 4),
        ("birth-death --births 1 --deaths q", math.e - 1),
        ("Branching --offspring 'NegativeBinomial(mean=3/4, dispersion=1/5)' --initial 2", 8),
    ],
)
def test_means(numbers, line, mean):
    assert numbers(f"moments {line} --order 1") == pytest.approx([mean], rel=1e-14)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "moments G/G/2",
            "M/G/1 --feedback, M/G/1/K, M/G/inf, M/M/1, M/M/1[/K] --joining, M/M/c[/K]",
        ),
        ("moments tree", "birth-death --births --deaths, branching --offspring"),
        ("moments birth-death --births 1", "birth-death needs --deaths"),
        ("moments branching --offspring 1 --arrival-rate 1", "--arrival-rate does not apply"),
        ("moments M^X/M/3", "does not cover"),
        ("moments M/M/3 --setup 1", "--setup does not apply to M/M/3; leave it out, or use M/G/1"),
        ("moments M/M/3/2", "capacity is 2"),
        ("moments M/G/1 --batch 'Poisson(1)'", "--batch is Poisson(1), which can be 0"),
        ("moments M/G/1 --batch 'Counts({1: 1/2, 1: 1/2})'", "a different number for each key"),
        ("moments M/G/1 --batch 'Counts({1, 2})'", "a colon"),
        ("moments M/G/1 --setup 1 --work 2", "setup"),
        ("moments M/M/1 --order k --of duration,served", "give one name in --of"),
        ("moments M/M/1 --order mu", "the model has a parameter mu"),
        ("lst M/M/s", "the model has a parameter s"),
        ("lst M/M/1 --of served", "a count, which has no lst; give duration"),
        ("pdf M/M/1 --service-rate t", "the model has a parameter t"),
    ],
)
def test_refusals(shell, line, message):
    status, out, err = shell(line)
    assert (status, out) == (2, "") and message in err


def test_a_subclass_needs_no_edit_to_the_command_line(numbers, shell):
    class Repeated(bs.MG1):
        """Each customer needs `order` services and a rest."""

        notation = "repeated"

        def __new__(cls, arrival_rate: Scalar, rest: TimeLaw, order: Callable | None = None):
            times = 1 if order is None else order(3)
            return bs.MG1(arrival_rate, bs.Erlang(times, 1) + rest)

    try:
        line = "moments repeated --arrival-rate 1/8 --rest 'Uniform(0, 2)' --model-order q"
        assert numbers(f"{line} --order 1") == [8]
        assert "repeated --rest" in shell("moments other").err
    finally:
        del Repeated
        gc.collect()


def test_functions_of_a_law(numbers):
    assert numbers(f"lst M/M/1 {RATES} --at 0,1/2") == pytest.approx([1, 2 - math.sqrt(2)])
    assert numbers(f"pgf M/M/1 {RATES} --at 1/2") == pytest.approx([(3 - math.sqrt(5)) / 2])
    density = special.iv(1, math.sqrt(2)) * math.exp(-1.5) * math.sqrt(2)
    assert numbers(f"density M/M/1 {RATES} --at 1") == pytest.approx([density])
    assert numbers(f"pmf M/M/1/1 {RATES} --of lost --up-to 1") == pytest.approx([2 / 3, 2 / 9])
    (asymptote,) = numbers(f"tail M/M/1 {RATES} --of served --at 3000")
    assert numbers(f"cdf M/M/1 {RATES} --of served --at 3000 --tail")[
        0
    ] / asymptote == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("line", "symbol", "value"),
    [
        (f"moments M/M/1 {RATES} --order k", "k", 288),
        (f"cdf M/M/1 {RATES} --of maximum --at n", "n", sp.Rational(14, 15)),
        (f"lst M/M/1/1 {RATES}", "s", sp.Rational(1, 4)),
    ],
)
def test_formulas(shell, line, symbol, value):
    assert shell(f"{line} -o out.py").status == 0
    module = runpy.run_path("out.py")
    (formula,) = module["results"].values()
    assert float(formula.subs(module[symbol], 3)) == pytest.approx(float(value))


@pytest.mark.parametrize("what", ["lst", "pgf", "pdf", "tail"])
def test_derivations_end_in_the_formula(shell, what):
    derived = json.loads(shell(f"derive {what} M/M/1 {RATES} --check --format json").out)
    plain = json.loads(shell(f"{what} M/M/1 {RATES} --format json").out)
    assert derived["check"]["passed"] and derived["result"] == plain["results"][0]["value"]


def test_a_symbol_for_a_count_is_a_whole_number(shell):
    out = shell("cdf M/M/1 --of maximum --at m --arrival-rate 1 --service-rate 1").out
    assert "P(M <= m) = m/(m + 1)" in out
    assert "may be a fraction" in shell("moments M/M/1 --order n/2").err


def test_a_general_set_up_that_shares_the_moments_of_service(shell):
    assert "General('c')" in shell("moments M/G/1 --setup General() --order 1").err
    assert shell("""moments M/G/1 --setup "General('c')" --order 1""").err == ""


def test_every_law_is_offered(shell):
    assert shell("moments M/M/3 --of busy").err.endswith("cycle, all_busy\n")
