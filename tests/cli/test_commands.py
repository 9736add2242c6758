import json
import math
import sys
import warnings
from pathlib import Path

import pytest
import sympy as sp
from scipy import integrate, special

from busysym import Derivation
from busysym.cli import moments
from busysym.display import claim, define
from busysym.errors import AccuracyWarning
from busysym.papers import smith

RATES = "--arrival-rate 1/2 --service-rate 1"
TWO_QUEUES = "--arrival-rates '[1, 2]' --services '[Exponential(4), Exponential(8)]'"
TANDEM = {
    "arrival_rates": [0.5, 0],
    "services": ["Exponential(2)", "Deterministic(1/4)"],
    "routing": [[0, 1], ["1/5", 0]],
}


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        (f"m/m/1 {RATES} --initial 3", 6),
        (f"M/M/1/inf {RATES}", 2),
        (f"M/D/1 {RATES}", 2),
        ("M/E3/1 --arrival-rate 0.05 --service-rate 0.1", 20),
        ("M/G/1 --arrival-rate 1/2 --service 'Uniform(0, 2)'", 2),
        (f"M/M/1 {RATES} --feedback 1/4", 4),
        (f"M/M/1/2 {RATES}", 1.5),
        (f"M/M/1 {RATES} --joining '1/(q + 1)'", 2 * math.expm1(0.5)),
        (f"M/M/1/2 {RATES} --joining 0.5", 1.25),
        (f"E2/M/1 {RATES}", (1 + math.sqrt(5)) / 2),
        ("GI/M/1 --interarrival 'Exponential(1/2)' --service-rate 1", 2),
        (f"M/M/1 {RATES} --start stationary", 2),
        (f"D/M/1 {RATES}", 1 / (1 + special.lambertw(-2 * math.exp(-2)).real / 2)),
        (f"M/M/inf {RATES}", 2 * math.expm1(0.5)),
        ("M/G/∞ --arrival-rate 3 --service 'Uniform(0, 2)'", math.expm1(3) / 3),
    ],
)
def test_every_model_has_its_textbook_mean(numbers, model, mean):
    assert numbers(f"moments {model} --order 1") == pytest.approx([mean], rel=1e-14)


@pytest.mark.parametrize(("model", "square"), [("M/M/1", 2), ("M/E4/1", 1.25), ("M/D/1", 1)])
def test_a_rate_is_one_over_the_mean(numbers, model, square):
    assert numbers(f"moments {model} {RATES}")[1] == square * 8


def test_joint_moments_follow_the_order_of_their_names(numbers):
    # Smith's third moments at a load of 1/2.
    assert numbers(f"moments M/M/1 {RATES} --of waiting,duration --order 3")[-4:-1] == [
        14400,
        3136,
        832,
    ]


def test_overload_is_infinite_and_says_so(shell):
    out = shell("moments M/M/1 --arrival-rate 2 --service-rate 1").out
    assert "E[U] = oo" in out
    assert "not stable: its load is 2." in out


def test_cdf_and_quantile_agree_with_the_bessel_density(numbers):
    def cdf(x):
        def density(t):
            return special.iv(1, math.sqrt(2) * t) * math.exp(-1.5 * t) * math.sqrt(2) / t

        return integrate.quad(density, 0, x)[0]

    assert numbers(f"cdf M/M/1 {RATES} --at 1,5/2") == pytest.approx([cdf(1), cdf(2.5)], abs=1e-9)
    assert numbers(f"cdf M/M/1 {RATES} --at 1 --tail") == pytest.approx([1 - cdf(1)], abs=1e-9)
    levels = [cdf(x) for x in numbers(f"quantile M/M/1 {RATES} --at 0.5,0.9999999")]
    assert levels == pytest.approx([0.5, 0.9999999], abs=1e-9)


def test_a_count_keeps_to_whole_numbers(numbers):
    just_short = "1.99999999999999999999"
    assert numbers(f"cdf M/M/1 {RATES} --of served --at {just_short}") == pytest.approx([2 / 3])
    assert numbers(f"quantile M/M/1 {RATES} --of served --at 0.6,0.7,1") == [1, 2, None]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["net.json", "NET.TOML"])
def test_a_network_from_a_file(numbers, name, encoding):
    toml = "\n".join(f"{key} = {json.dumps(value)}" for key, value in TANDEM.items())
    Path(name).write_text(json.dumps(TANDEM) if "json" in name else toml, encoding=encoding)
    work = (1 / 2 + 1 / 4) / (1 - 1 / 5)
    assert numbers(f"moments {name} --order 1") == pytest.approx([work / (1 - work / 2)])


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "the file holds []"),
        ('{"routing": 1, "routing": 2}', "a key is given twice"),
        ('{"routing": []}', "the key arrival_rates is missing"),
        (TANDEM | {"servces": []}, "the key 'servces' is unknown"),
        (TANDEM | {"routing": [0, 1]}, "routing[0] is 0; give a list"),
        (TANDEM | {"routing": [[0, True], [0, 0]]}, "routing[0][1] is True"),
        (TANDEM | {"routing": [[1, 1], [0, 0]]}, "routing[0]"),
        (TANDEM | {"services": ["Exponential(2)", 3]}, "services[1] is '3'; give a distribution"),
        (TANDEM | {"arrival_rates": ["n/a", 1]}, "'n/a', which marks a missing value"),
        (TANDEM | {"arrival_rates": [math.nan, 1]}, "arrival_rates[0] is 'NaN'"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_network_file_names_the_place(shell, contents, message):
    Path("n.json").write_text(contents if isinstance(contents, str) else json.dumps(contents))
    status, out, err = shell("moments n.json")
    assert (status, out) == (2, "")
    assert err.startswith("busysym: n.json: ")
    assert message in err


def test_a_network_in_a_legacy_code_page(shell):
    Path("n.toml").write_text("routing = [[0]]\n# Müller\n", encoding="cp1252")
    assert "line 2 is in a legacy code page; save the file as UTF-8" in shell("moments n.toml").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("moments M/D/2", "the model is 'M/D/2'"),
        ("moments G/G/1", "does not cover"),
        ("moments D/M/1/5", "does not cover"),
        ("moments M/M/1/0", "capacity is 0"),
        ("moments M/E0/1", "phases is 0"),
        ("moments absent.toml", "absent.toml: No such file"),
        ("moments M/M/1 --arrival-rate -1/2", "--arrival-rate is -1/2"),
        ("moments M/M/1 --arrival-rate nan", "--arrival-rate is 'nan'"),
        ("moments M/M/1 --arrival-rate inf", "give a finite number"),
        ("moments M/M/1 --arrival-rate [1]", "give a number or a formula"),
        ("moments M/M/1 --initial 0", "--initial is 0"),
        ("moments M/M/1 --order 1.5", "--order is 1.5"),
        ("moments M/M/1 --order 10^6 --of duration,waiting", "past the limit"),
        ("moments M/M/1 --of speed", "M/M/1 gives duration, "),
        ("moments M/M/1 --of served,served", "twice"),
        ("moments M/M/1 --of duration,idle", "no joint moments"),
        ("moments M/M/1 --service 'Erlang(2, mu)'", "or use M/G/1"),
        ("moments M/G/1 --service-rate 1", "give --service instead"),
        ("moments M/G/1 --service mu", "give a distribution"),
        ("moments M/D/1 --joining 1/2", "--joining does not apply to M/D/1"),
        ("moments M/M/1 --feedback 1/2 --initial 2", "does not apply to M/M/1 with --feedback"),
        ("moments D/M/1 --start later", "'later'"),
        ("moments M/M/1 --format json --standalone", "--standalone is for LaTeX"),
        ("moments M/M/1 --limit order", "is not NAME=VALUE"),
        ("moments M/M/1 --limit size=3", "no limit named 'size'"),
        ("moments M/M/1 --digits 5", "the model has lamda, mu"),
        ("moments M/M/1 -o absent/out.txt", "there is no folder"),
        ("moments M/M/1 -o .", "is a folder"),
        ("moments M/M/1 --plot m.png", "needs a model with one symbol"),
        (f"pmf M/M/1 {RATES} --plot m.doc", "end it in .png"),
        (f"pmf M/M/1 {RATES} -n n --digits 5", "the result has n"),
        ("pmf M/M/1 --of duration", "has no pmf"),
        ("pmf M/M/1 --up-to 10^9", "past the limit"),
        ("quantile M/G/1 --at 0.5 --arrival-rate 1", "the model has b_1"),
        (f"quantile M/M/1 {RATES} --at t", "--at has t"),
        (f"cdf M/M/1 {RATES} --at 1e400", "no float holds"),
        (f"quantile M/M/1 {RATES} --at 99", "give a probability"),
        ("arrivals-departures D/M/1 -i 1 -j 0", "plain M/G/1"),
        ("derive haight:99", "invalid choice"),
        ("derive haight:9", "required: -n"),
        ("derive moment M/M/1 --of duration,waiting", "one order for each name"),
    ],
)
def test_bad_input_gets_a_line_or_two_and_status_2(shell, line, message):
    status, out, err = shell(line)
    assert (status, out) == (2, "")
    assert message in err
    assert err.startswith("busysym: ")
    assert err.count("\n") <= 2
    assert list(Path().iterdir()) == []


def test_a_limit_may_stand_before_or_after_the_command(shell):
    line = "derive smith:gamma -i 2 -j 1"
    assert shell(f"--limit joint_order=2 {line} --limit n=5").status == 2
    assert shell(f"--limit joint_order=2 {line} --limit joint_order=3").status == 0


@pytest.mark.parametrize(
    ("line", "result"),
    [
        ("haight:8 --block-lst '(2/(2 + s))^n' -n 3 --arrival-rate 1", "16/243"),
        ("haight:9 --service 'Exponential(2)' -n 3 -r 2 --arrival-rate 1", "16/81"),
        ("haight:26 --interarrival 'Erlang(2, 1)' -n 3 --service-rate 1", "121/1536"),
        ("haight:30 -i 1 -j 0", "lamda*mu/(lamda + mu)**2"),
        ("smith:gamma -i 2 -j 1", "4*phi**5*(5 - 8*phi)/gamma**4"),
        ("enns-wignall:3.6 --network n.json", "Matrix([[5/16], [5/32]])"),
        ("enns-wignall:5.5 --network n.json", "30/17"),
        (f"enns-wignall:6.1 {TWO_QUEUES}", "1/3"),
        (f"enns-wignall:6.2 {TWO_QUEUES}", "5/9"),
        ("ferreira:2 --order 1 --arrival-rate 1 --service 'Exponential(1)'", "exp(1) - 1"),
        ("mm1-letter:3 -i 0 -j 0", "exp(-lamda*t)"),
        (f"moment M/M/1 {RATES} --of duration,waiting --order 2,1", "832"),
        (f"moment M/M/1/2 {RATES}", "3/2"),
        (f"pmf E2/M/1 {RATES} -n 3", "13/256"),
    ],
)
def test_derivations(shell, line, result):
    Path("n.json").write_text(json.dumps(TANDEM | {"arrival_rates": ["1/2", 0]}))
    status, out, _ = shell(f"derive {line} --check --format json")
    assert (status, json.loads(out)["result"]["text"]) == (0, result)
    assert [shell(f"derive {line} --format {f}").status for f in ("latex", "python")] == [0, 0]


@pytest.mark.parametrize(
    "line",
    [
        "enns-wignall:4.7 --network n.json",
        "enns-wignall:4.8 --network n.json",
        *(f"ferreira:{number} --service 'Deterministic(1)'" for number in (1, 3, 12)),
    ],
)
def test_derived_transforms_pass_their_checks(shell, line):
    Path("n.json").write_text(json.dumps(TANDEM))
    status, out, _ = shell(f"derive {line} --check")
    assert (status, "The check passed." in out) == (0, True)


def test_a_failed_check_is_status_1(shell, monkeypatch):
    wrong = Derivation("Wrong", [], sp.S.One, checker=lambda: False)
    monkeypatch.setattr(smith, "derive_gamma", lambda i, j: wrong)
    status, out, _ = shell("derive smith:gamma -i 1 -j 1 --check")
    assert (status, "The check FAILED." in out) == (1, True)


def test_a_failed_check_names_its_step(shell, monkeypatch):
    x, y = sp.symbols("x y")
    steps = [define(x, 2, "Let it be."), claim(y, 3 * x, "Guess."), claim(x**2, 4, "Square.")]
    monkeypatch.setattr(smith, "derive_gamma", lambda i, j: Derivation("A slip", steps, sp.S(4)))
    line = "derive smith:gamma -i 1 -j 1 --check"
    status, out, err = shell(line)
    assert status == 1 and "Step 2 does not hold" in out and "Step 2" in err
    check = json.loads(shell(f"{line} --format json").out)["check"]
    assert (check["passed"], [failure["step"] for failure in check["failures"]]) == (False, [2])


@pytest.mark.filterwarnings("default::busysym.errors.AccuracyWarning")
def test_a_warning_is_one_line(shell, monkeypatch):
    def run(args):
        warnings.warn("only 1e-6 was reached", AccuracyWarning, stacklevel=1)
        return 0

    monkeypatch.setattr(moments, "run", run)
    assert shell("moments M/M/1") == (0, "", "busysym: warning: only 1e-6 was reached\n")


@pytest.mark.parametrize(
    "line",
    [
        f"pmf M/D/1 {RATES}",
        f"cdf M/M/1 {RATES} --at 1 --tail",
        f"quantile M/M/1 {RATES} --at 0.5",
        "moments M/M/1 --arrival-rate 300",
    ],
)
def test_plots(shell, line):
    status, out, _ = shell(f"{line} --plot picture.svg")
    assert (status, out) == (0, shell(line).out)
    assert "<path" in Path("picture.svg").read_text(encoding="utf-8")


def test_moments_are_drawn_up_to_the_edge_of_stability():
    x = sp.Symbol("x", positive=True)
    assert moments._span(x, x < 300)[1] == pytest.approx(285, rel=0.02)
    assert moments._span(x, x > 300)[0] == pytest.approx(315, rel=0.02)


def test_a_busy_period_from_one_queue(shell, numbers):
    # Work from queue 1 has the mean 1/4 + (1/5)(15/16), and the load is 15/32.
    Path("net.json").write_text(json.dumps(TANDEM))
    assert numbers("moments net.json --from-queue 1 --order 1") == pytest.approx([14 / 17])
    # It ends at 1/4 if nobody comes and the customer leaves.
    atom = 0.8 * math.exp(-1 / 8)
    assert numbers("cdf net.json --from-queue 1 --at 0.2,0.25") == pytest.approx([0, atom])
    assert numbers("quantile net.json --from-queue 1 --at 0.5") == pytest.approx([0.25])
    assert "E[U] = 0.8235" in shell("derive moment net.json --from-queue 1").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("moments net.json --from-queue 2", "--from-queue is '2'"),
        ("moments net.json --from-queue 1 --of served", "only to the duration in a network"),
        ("moments M/M/1 --from-queue 0", "only to the duration in a network"),
        ("moments net.json -o net.json", "the network itself"),
        ("derive enns-wignall:3.6 --network net.json -o ./net.json", "the network itself"),
        ("moments M/M/1 -o paper.pdf", "run pdflatex"),
        ("pmf M/D/inf", "and no count"),
        ("moments net.json --initial 2", "--initial does not apply to net.json"),
    ],
)
def test_a_refusal_touches_no_file(shell, line, message):
    Path("net.json").write_text(json.dumps(TANDEM))
    status, out, err = shell(line)
    assert (status, out) == (2, "") and message in err
    assert [json.loads(path.read_text()) for path in Path().iterdir()] == [TANDEM]


@pytest.mark.parametrize(
    ("options", "conditions", "note"),
    [
        ("--up-to 2", [], ""),
        ("-n n --initial r", ["n >= r"], ""),
        ("-n n --initial 3", ["n >= 3"], ""),
        ("--up-to 2 --initial r", [], "at least r"),
        ("-n 2 --arrival-rate 2 --service-rate 1", [], "not stable"),
    ],
)
def test_a_probability_needs_enough_customers_but_no_stability(shell, options, conditions, note):
    document = json.loads(shell(f"pmf M/M/1 {options} --format json").out)
    assert [condition["text"] for condition in document["conditions"]] == conditions
    assert [note in x for x in document["notes"]] == [True] * bool(note)


@pytest.mark.filterwarnings("default")
def test_a_joining_rule_in_another_letter_brings_a_warning(shell):
    assert "the number present is q" in shell("moments M/M/1 --joining '1/(n + 1)'").err
    assert shell("moments M/M/1 --joining p").err == ""


def test_a_missing_matplotlib_is_refused_before_the_work(shell, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, err = shell("pmf M/M/1 --plot p.png")
    assert status == 2 and "pip install matplotlib" in err
