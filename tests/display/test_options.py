"""The author's notation, letters for what repeats, and the formats beside LaTeX."""

import pickle
import re

import pytest
import sympy as sp

from busysym import GM1, MG1, MM1, Balking, Erlang, General, MMc, latex, markdown, pretty, text
from busysym.display import Derivation, Gloss, Sentence, Table, claim, define, kendall
from busysym.display.measure import width
from busysym.errors import InputError, InputTypeError
from busysym.papers import haight
from busysym.symbols import k, lamda, mu, rho, s, t
from tests.display.reader import read
from tests.display.samples import OTHER, close, value

x, y, f = sp.Symbol("x"), sp.Symbol("y"), sp.Function("f")


def flat(page):
    return " ".join(page.split())


def test_names_reach_titles_sentences_labels_and_conditions():
    found, names = MM1(lamda, mu).duration.derive_moment(2), {mu: r"\nu", "U": "B"}
    source = found.latex(names=names)
    assert r"\mu" not in source and not re.search(r"\bU\b", source)
    assert r"\mathrm{E}[B^{2}] &= \frac{2 \nu}{\left(\nu - \lambda\right)^{3}}" in source
    assert r"Holds when $\lambda < \nu$" in source
    assert "E[B^2] = 2*nu/(nu - lamda)**3" in text(found, names=names)
    assert "μ" not in pretty(found, names=names) and r"\mu" not in markdown(found, names=names)


def test_kendalls_letters_are_not_renamed():
    assert "M/M/1" in latex(MM1(lamda, mu).maximum.derive_pmf(2), names={"M": "H"})
    assert latex([kendall("E", k)], names={k: "m"}).count(r"$\mathrm{E}_{m}$") == 1


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"names": {mu: r"\lambda"}}, InputError, "would both be written"),
        ({"names": {mu: "\nu"}}, InputError, "raw string"),
        ({"names": {mu: r"\nu}"}}, InputError, "balance"),
        ({"names": {mu + 1: "a"}}, InputTypeError, "give a symbol"),
        ({"names": ["mu"]}, InputTypeError, "give a dict"),
        ({"width": 20}, InputError, "from 180"),
        ({"width": "wide"}, InputError, "from 180"),
    ],
)
def test_bad_options_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        latex(mu - lamda, **options)


def test_reasons_refer_to_numbered_equations():
    found = haight.derive_eq9(Erlang(2, mu), 3)
    source = found.latex(numbered=True)
    labels, cited = (re.findall(rf"\\{x}\{{(.*?)\}}", source) for x in ("label", "eqref"))
    assert len(set(labels)) == len(found.steps) and cited == [labels[0], labels[2]]
    assert "in step 1" in flat(text(found)) and "in (1)" in flat(text(found, numbered=True))
    assert r"\tag{6}" in markdown(found, numbered=True)
    assert labels[0] not in haight.derive_eq9(Erlang(2, mu), 4).latex(numbered=True)


@pytest.mark.parametrize(("given", "ems"), [("column", 22.95), ("8cm", 22.8), (400, 40)])
def test_a_width_is_kept(given, ems):
    source = latex(OTHER, width=given)
    assert ems - 7 < max(width(line.strip("&\\ ")) for line in source.splitlines()[1:-1]) <= ems
    assert close(read(source), value(OTHER))


def test_a_root_gets_a_letter_and_the_result_stays_plain():
    queue = GM1(Erlang(3, lamda), mu)
    found, moment = queue.duration.derive_moment(2), queue.duration.moment(2)
    assert found.result == moment
    for source in (latex(found), latex(moment), text({"m": moment})):
        assert source.count("root_") + source.count(r"\operatorname{root}") == 0
    assert flat(text({"m": moment})).count("where sigma is the least positive root of") == 1


def test_a_new_letter_is_none_of_the_callers():
    sigma = sp.Symbol("sigma", positive=True)
    assert "where xi is" in text({"m": GM1(Erlang(3, lamda), sigma).duration.mean()})


def test_what_repeats_is_named_and_keeps_its_value():
    part = sp.sqrt((lamda + mu + s) ** 2 - 4 * lamda * mu)
    formula = (part + 1) / (part + rho) + sp.exp(-part)
    shown, where = text({"f": formula}).split("where")
    letters = {str(z): z for z in (lamda, mu, s, rho)}
    name, meaning = where.strip().split(" = ")
    assert "lamda" not in shown
    letters[name] = sp.parse_expr(meaning, letters)
    assert sp.parse_expr(shown.split(" = ")[1].strip(), letters) == formula


def test_a_sum_over_roots_shows_their_polynomial():
    shown = flat(text({"f": MMc(1, 2, 1, capacity=3).duration.pdf(t)}))
    total, polynomial = re.fullmatch(
        r"f = Sum\((.*), \(i, 1, 3\)\) where .* of (.*) = 0", shown
    ).groups()
    (letter,) = sp.parse_expr(polynomial).free_symbols
    roots = sp.Poly(sp.parse_expr(polynomial)).nroots()
    terms = (sp.parse_expr(total).subs({f"{letter}_i": root, "t": 1}) for root in roots)
    assert float(sum(terms)) == pytest.approx(MMc(1, 2, 1, capacity=3).duration.to_scipy().pdf(1))


def test_a_root_within_an_inverse_transform_has_its_letter():
    source = latex(MG1(lamda, General()).duration.derive_pdf(t))
    assert r"\operatorname{root}" not in source and "inverse Laplace transform" in flat(source)


def test_a_gloss_is_said_once_and_only_if_its_letter_is_used():
    title = Sentence.of("Title", Gloss("f", "a rate"), Gloss("g", "a cost"))
    steps = [define(x, f(1), "One."), claim(y, f(1) + 1, "Two.")]
    shown = flat(text(pickle.loads(pickle.dumps(Derivation(title, steps, f(1) + 1)))))
    assert shown == "Title ----- 1. One. x = f(1) Here f is a rate. 2. Two. y = f(1) + 1"


def test_derivatives_of_an_unknown_function_have_primes():
    second = f(2 * x).diff(x, 2)
    assert latex(second) == r"4 {f}^{\prime\prime}{\left(2 x\right)}"
    assert "4*f''(2*x)" in text([second])


def test_the_d_of_calculus_is_upright_beside_a_symbol_d():
    assert r"\frac{\mathrm{d}}{\mathrm{d}x}" in latex(
        [Sentence("Of $d$."), sp.Derivative(x * f(x), x)]
    )


def test_a_factor_goes_into_its_cases():
    cases = lamda * sp.Piecewise((1, x < 3), (0, True)) / mu
    assert "Piecewise((lamda/mu, x < 3), (0, True))" in text([cases])


def test_markdown_has_nothing_that_github_would_take_for_its_own():
    table = Table({1: sp.Subs(f(x).diff(x), x, mu), 2: sp.Integral(f(x), x)}, {}, "a_b *c*")
    page = markdown(table)
    assert not re.search(r"\\[,;!{}]|[*|]", page) and page.startswith("#### a&#95;b")


def test_pretty_breaks_a_long_sum_and_leaves_sympy_alone():
    before = sp.pretty(mu / lamda, use_unicode=None)
    lines = pretty(OTHER, columns=40).splitlines()
    assert max(map(len, lines)) <= 40 and "".join(lines).count("λ") == 29
    assert sp.pretty(mu / lamda, use_unicode=None) == before


def test_a_letter_gives_way_to_the_callers_symbol():
    start, rate = sp.Symbol("N", integer=True, positive=True), sp.Symbol("h", positive=True)
    found = MM1(lamda, rate, start).served.derive_moment(1)
    assert "E[Ntilde] = h*N/(h - lamda)" in text(found) and "Here Ntilde is" in text(found)
    assert r"\mathrm{E}[\tilde{N}] &= " in latex(found, numbered=True) and found.check()
    shown = text(MM1(lamda, rate).duration.derive_lst(s))
    assert "htilde(s) = h/(h + s)" in shown and "h(" not in shown


def test_a_case_for_one_value_shows_only_that_value():
    assert "Abs" not in text(Balking.finite(rho, 1, k).duration.mean())
