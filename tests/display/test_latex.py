import re
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from busysym import MG1, MM1, Balking, Erlang, General, MGInf, Pareto
from busysym.display import Derivation, Label, Step, Table, escape, latex, text
from busysym.display.arrange import symbol_names
from busysym.display.blocks import Equations, Heading, Paragraph
from busysym.display.breaking import lines
from busysym.display.formula import FormulaPrinter, formula_latex
from busysym.display.measure import width
from busysym.errors import InputTypeError
from busysym.numeric import FixedPoint
from busysym.papers import haight, smith
from busysym.symbols import k, lamda, mu, n, rho, s, t
from tests.display import samples
from tests.display.reader import read
from tests.display.samples import HOSTILE, LONG, OTHER, POLYNOMIAL, b, close, h, value
from tests.display.tex import article, compiled, needs_tex


class Hooked:
    def __init__(self, *values):
        self.values = values

    def _latex(self, printer):
        return rf"\mathrm{{Hooked}}({', '.join(map(printer._print, self.values))})"

    def __repr__(self):
        return f"Hooked{self.values}"


@pytest.mark.parametrize(
    ("obj", "expected"),
    [
        (mu - lamda, r"\mu - \lambda"),
        (b[12] ** 2 / (1 - rho), r"\frac{b_{12}^{2}}{1 - \rho}"),
        (2 * 3**n, r"2 \cdot 3^{n}"),
        (sp.Symbol("λ") * sp.Symbol(r"\mu_{1}"), r"\mu_{1} \lambda"),
        (sp.Symbol("e") * sp.exp(t), r"e \mathrm{e}^{t}"),
        (sp.Symbol("rate") * t, r"\mathit{rate} \, t"),
        (sp.Function("bbar")(s), r"\bar{b}{\left(s\right)}"),
        (Label("", "x^{2}") ** 3, r"\left(x^{2}\right)^{3}"),
        (sp.Sum(k + 1, (k, 0, n)) / n, r"\frac{1}{n} \sum_{k=0}^{n} \left(k + 1\right)"),
        (sp.Sum(k, (k, 0, n)) ** 2, r"\left(\sum_{k=0}^{n} k\right)^{2}"),
        (sp.Derivative(mu / s, (s, n)), r"\frac{d^{n}}{ds^{n}} \left(\frac{\mu}{s}\right)"),
        (sp.Derivative(h(s, t), s), r"\frac{\partial}{\partial s} h{\left(s, t\right)}"),
        (sp.Integral(t, (t, 0, sp.oo)), r"\int^{\infty}_{0} t \, dt"),
        (sp.Limit(h(t), t, 1, "-"), r"\lim_{t \to {1}^{-}} h{\left(t\right)}"),
        (sp.Limit(t, t, 1, "+-"), r"\lim_{t \to 1} t"),
        (sp.Limit(t + 1, t, sp.oo), r"\lim_{t \to \infty} \left(t + 1\right)"),
        (sp.Limit(t, t, 1 - rho), r"\lim_{t \to {\left(1 - \rho\right)}^{+}} t"),
        (sp.Heaviside(t - mu, 1), r"\mathbf{1}\left[t - \mu \geq 0\right]"),
        (sp.Heaviside(t - mu, 0), r"\mathbf{1}\left[t - \mu > 0\right]"),
        (b[1] - sp.Symbol("b1"), r"b_{1} - \langle\mathrm{b1}\rangle"),
        (sp.Eq(t, 1 - rho), r"t = 1 - \rho"),
        (Fraction(-1, 2), r"-\frac{1}{2}"),
        (1e-20, r"1.0 \cdot 10^{-20}"),
        (Hooked(mu - lamda), r"\mathrm{Hooked}(\mu - \lambda)"),
    ],
)
def test_formulas(obj, expected):
    assert latex(obj) == expected


def test_only_a_table_labels_its_keys():
    label = Label("E[U^2 Z]", r"\mathrm{E}[U^{2} Z]")
    assert r"\mathrm{E}[U^{2} Z] &= \mu" in latex(Table({(2, 1): mu}, {(2, 1): label}))
    assert r"\left( 2, \  1\right) &\mapsto \mu" in latex({(2, 1): mu})
    assert r"\mathit{mean} &= \mu" in latex({"mean": mu})
    assert latex([mu, sp.Eq(t, 1)]) == "\\begin{align*}\n&\\mu \\\\\nt &= 1\n\\end{align*}"


def test_what_has_no_latex_is_refused():
    with pytest.raises(InputTypeError, match="obj is None; give"):
        latex(None)


@pytest.mark.parametrize("name", LONG)
def test_breaking_keeps_the_value(name):
    source = latex(LONG[name])
    assert source.count("\\\\\n") >= 2
    assert close(read(source), value(LONG[name]))


def test_broken_integers_keep_every_digit():
    assert read(latex(LONG["rational"])) == LONG["rational"]
    assert re.sub(r"\D", "", latex(sp.Integer(10**6000))) == "1" + "0" * 6000


@settings(max_examples=120)
@given(samples.expressions, st.sampled_from([13.0, 20.0, 1000.0]))
@example(sp.sqrt(131072 * sp.sqrt(3224986427879845)), 13.0)
def test_any_formula_keeps_its_value_at_any_width(expr, room):
    expected = value(expr)
    assume(expected.is_finite and expected != 0)
    broken = lines(FormulaPrinter({}), None, "", expr, room)
    assert max(map(width, broken)) <= room
    assert close(read(" \\\\\n".join(broken)), expected)


@given(st.text(max_size=40))
@settings(max_examples=100)
def test_escaped_text_is_ascii_with_balanced_braces(words):
    for source in (escape(words), formula_latex(sp.Symbol(words))):
        bare = re.sub(r"\\.", "", source)
        assert source.isascii()
        assert bare.count("{") == bare.count("}")
        assert not set(bare) & set("%#$&~")


def test_a_limit_reads_back_from_text():
    limit = sp.Limit(1 / sp.Symbol("x"), sp.Symbol("x"), 0, "-")
    assert sp.sympify(text(limit)).doit() == -sp.oo


WIDE_HOOKS = [
    Balking(lamda, 1, sp.Lambda(k, rho**k)),
    MG1(POLYNOMIAL, General()),
    MGInf(lamda, General()).duration.moment(2),
    FixedPoint(sp.Lambda(s, sp.exp(s - 1) * POLYNOMIAL)),
    Hooked(*range(40)),
]


@pytest.mark.parametrize("obj", WIDE_HOOKS, ids=lambda obj: type(obj).__name__)
def test_what_prints_itself_keeps_its_notation_when_broken(obj):
    def ink(tex):
        return re.sub(r"\\(left|right|[Bb]igg?[lr]|qq?uad|times|cdot|[,;\\ ])|[\s{}\[\]]", "", tex)

    broken = lines(FormulaPrinter(symbol_names(obj)), None, "", obj, 20)
    assert len(broken) > 1
    assert ink(" ".join(broken)) == ink(formula_latex(obj))


def test_a_long_word_breaks_after_its_signs():
    assert escape("GM1(interarrival=Deterministic(2),") == (
        r"GM1(\allowbreak{}interarrival=\allowbreak{}Deterministic(\allowbreak{}2),"
    )


def awkward():
    """Everything that is hard to fit on a page."""
    return [
        Heading("Long formulas", level=1),
        Table(LONG, {name: Label(name, r"\mathrm{E}[U^{2} Z]") for name in LONG}, "A table"),
        samples.derivation(),
        Paragraph("Holds when ", OTHER < 1, ", or when ", rho < 1, "."),
        Equations(sp.Eq(POLYNOMIAL, OTHER), sp.And(OTHER < 1, POLYNOMIAL > 0)),
        Equations(sp.Subs(sp.Derivative(OTHER * h(s), (s, 2)), s, mu) / n),
        Equations(sp.Subs(h(s), s, OTHER), sp.Sum(k, (k, 0, OTHER)), h(OTHER, 1)),
        Equations(sp.Sum(OTHER**k, (k, 0, n)) * sp.Integral(OTHER * t, (t, 0, 1))),
        Equations(2 * sp.Piecewise((POLYNOMIAL, OTHER < 1), (sp.besseli(1, OTHER), True))),
        Equations(sp.Matrix(2, 2, [OTHER, 0, 1, POLYNOMIAL]), sp.ones(70, 1), sp.eye(12)),
        Equations(Hooked(*range(200)), sp.hyper([1, 1], [2, 2], rho), tuple(range(100))),
        {sp.Integer(9**200): 1, Label("x", "[z^2] f"): 2},
    ]


@needs_tex
def test_a_document_of_long_formulas_fits_its_pages(tmp_path):
    log = compiled(latex(awkward(), standalone=True), tmp_path)
    assert int(re.search(r"\((\d+) pages", log)[1]) >= 4


@needs_tex
def test_a_fragment_fits_a_plain_article(tmp_path):
    models = [MM1(lamda, mu, n), MGInf(lamda, Erlang(2, mu)), MG1(lamda, Pareto(rho, 1))]
    page = [*awkward(), *WIDE_HOOKS, *([Heading(f"Moments of U in {x}"), mu] for x in models)]
    compiled(article(rf"{latex(page)} \[{latex(LONG['numerator'])}\]"), tmp_path)


@needs_tex
def test_the_standard_results_fit_their_pages(tmp_path):
    queue = MG1(lamda, General())
    page = [smith.moment_table(8), queue, queue.duration.moment(10), smith.derive_gamma(2, 2)]
    page += [haight.derive_eq9(Erlang(2, mu), n), queue.served.derive_pmf(5)]
    source = latex(page, standalone=True)
    assert "lamda" not in source
    compiled(source, tmp_path)


def test_a_function_that_prints_as_a_sum_breaks_as_one():
    queue = Balking(lamda, mu, sp.Lambda(k, rho**k))
    source = latex(queue.duration.moment(3))
    assert r"\sum" in source
    assert "LevelSum" not in source


def test_a_broken_table_reads_back_as_its_moments():
    for moment in smith.moment_table(8).values():
        assert read(latex(moment)) == value(moment)


@needs_tex
def test_one_formula_runs_over_many_pages(tmp_path):
    terms = (i * b[i % 70] * b[i // 70] * lamda**i for i in range(1, 3000))
    log = compiled(latex(sp.Add(*terms) / (1 - rho) ** 9, standalone=True), tmp_path)
    assert int(re.search(r"\((\d+) pages", log)[1]) >= 5


@needs_tex
def test_hostile_text_stays_text(tmp_path):
    page = [
        Derivation(name, [Step(sp.Function(name)(sp.Symbol(name) ** 2) / mu, name)], 1, [name])
        for name in HOSTILE
    ]
    alphabet = "".join(map(chr, [*range(0x500), *range(0x2000, 0x2300)]))
    page += [Paragraph(alphabet), [sp.Symbol(alphabet), *(sp.Symbol(c) ** 2 for c in "ªºϐ²ℓǅ")]]
    source = latex(page, standalone=True)
    assert r"\input" not in source
    assert source.count(r"\end{document}") == 1
    compiled(source, tmp_path)


@needs_tex
def test_widths_are_never_underestimated(tmp_path):
    formulas = [formula_latex(step.equation) for step in samples.derivation().steps]
    formulas += [line for x in LONG.values() for line in lines(FormulaPrinter({}), None, "", x, 30)]
    boxes = (rf"\setbox0\hbox{{$\displaystyle {x}$}}\typeout{{wide \the\wd0}}" for x in formulas)
    source = latex([], standalone=True).replace(r"\mbox{}", "\n".join([*boxes, "x"]))
    points = re.findall(r"wide ([\d.]+)pt", compiled(source, tmp_path))
    pairs = zip(formulas, points, strict=True)
    assert [x for x, measured in pairs if float(measured) > 10 * width(x) + 1] == []


def test_a_notebook_gets_markdown_with_short_displays():
    table = Table({1: sp.expand((1 + lamda + mu + rho) ** 12)}, {}, "<b>$1 *or* $2</b>", [rho < 1])
    page = table._repr_markdown_()
    displays = page.split("$$")[1::2]
    assert len(displays) > 1
    assert max(map(len, displays)) < 5 * 1024
    assert not set(page.splitlines()[0].replace("<span>", "").replace("</span>", "")) & set("<>$*")
    assert page.endswith(r"Holds when $\rho < 1$.")


def test_a_notebook_gets_text_for_what_would_stall_it():
    assert Table({1: sp.Integer(10**300_000)}, {})._repr_markdown_() is None


def test_ipython_shows_pages_and_not_their_fields():
    formatters = pytest.importorskip("IPython.core.formatters")
    for page in (samples.derivation(), Table({1: mu}, {1: Label("E[U]", "E[U]")})):
        shown, _ = formatters.DisplayFormatter().format(page)
        assert shown == {"text/plain": repr(page), "text/markdown": page._repr_markdown_()}
