import sys

import matplotlib
import numpy as np
import pytest
import sympy as sp
from matplotlib import pyplot
from scipy import integrate, special, stats

from busysym import (
    GM1,
    MG1,
    MG1K,
    MM1,
    Balking,
    BirthDeath,
    Branching,
    Deterministic,
    Erlang,
    Exponential,
    Feedback,
    MGInf,
    Mixture,
    MMc,
    Network,
    Poisson,
    Uniform,
    compare,
)
from busysym.display import Label, Table
from busysym.errors import InputError, MissingExtraError
from busysym.plots import plot_comparison, plot_law, plot_moment, save
from busysym.processes.notation import MEASURES
from busysym.symbols import mu, rho
from tests.traces.simulate import poisson_log

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_a_density_is_the_bessel_formula():
    t, y = plot_law(MM1(0.25, 1).duration).lines[0].get_data()
    assert y == pytest.approx(2 * np.exp(-1.25 * t) * special.i1(t) / t)


def test_a_pmf_and_its_tail_are_borel():
    law = MG1(0.5, Deterministic(1)).served
    n, y = plot_law(law, up_to=12).lines[0].get_data()
    borel = stats.poisson.pmf(n - 1, n / 2) / n
    assert n.tolist() == list(range(1, 13)) and y == pytest.approx(borel)
    ax = plot_law(law, "tail", up_to=12)
    assert ax.lines[0].get_ydata() == pytest.approx(1 - borel.cumsum()) and ax.get_yscale() == "log"


def test_a_law_with_no_density_gets_its_cdf():
    assert plot_law(MG1(0.5, Deterministic(1)).duration).get_ylabel() == r"$P(U \leq t)$"


def test_an_overloaded_queue_levels_off():
    assert 0.47 < plot_law(MM1(2, 1).duration, "cdf").lines[0].get_ydata()[-1] < 0.5


def test_given_axes_are_used_and_grow_to_fit():
    ax = pyplot.subplots()[1]
    assert plot_law(MM1(0.5, 1).duration, ax=ax, label="slow") is ax
    plot_law(MM1(5, 10).duration, ax=ax, label="fast")
    assert [line.get_label() for line in ax.lines] == ["slow", "fast"]
    assert ax.get_ylim()[0] == 0 and ax.get_ylim()[1] > 9


def test_a_moment_is_not_drawn_where_it_does_not_hold():
    table = Table({1: 1 / (1 - rho)}, {1: Label("E[N]", r"\mathrm{E}[N]")}, conditions=[rho < 1])
    for ax in (
        plot_moment(table, rho, span=(0.1, 2)),
        plot_moment(table[1], rho, span=(0.1, 2), where=rho < 1),
    ):
        x, y = ax.lines[0].get_data()
        assert y[x < 1] == pytest.approx(1 / (1 - x[x < 1])) and np.isnan(y[x > 1]).all()


def test_other_symbols_can_be_fixed():
    queue = MM1(rho, mu)
    ax = plot_moment(queue.duration.mean(), rho, where=queue.stability, fixed={mu: 0.5})
    x, y = ax.lines[0].get_data()
    assert y[x < 0.5] == pytest.approx(1 / (0.5 - x[x < 0.5])) and np.isnan(y[x > 0.5]).all()


def test_odd_names_stay_text(tmp_path):
    odd = sp.Symbol(r"\load$")
    save(plot_moment({r"$\cost$": odd**2, (1, 2): 3}, odd), tmp_path / "a.svg")
    assert "cost" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_law(MM1(0.5, 1)), "give a law"),
        (lambda: plot_law(MM1(0.5, 1).served, "pdf"), "pmf, cdf, tail"),
        (lambda: plot_law(MG1(0.5, Deterministic(1)).duration, "pdf"), "only atoms"),
        (lambda: plot_law(MM1(rho, 1).served), "rho"),
        (lambda: plot_law(MM1(0.5, 1).served, up_to=-1), "up_to"),
        (lambda: plot_moment(1 / (mu - rho), rho), "depends on mu"),
        (lambda: plot_moment(rho, sp.Symbol("rho")), "two different symbols"),
        (lambda: plot_moment(rho, rho, span=(1, 0)), "span"),
        (lambda: plot_moment(rho, rho, ax="left"), "ax is"),
        (lambda: plot_comparison(None), "result of compare"),
    ],
)
def test_bad_input_leaves_no_figure(call, message):
    with pytest.raises(InputError, match=message):
        call()
    assert not pyplot.get_fignums()


def test_a_comparison_shows_the_data_and_marks_each_mismatch():
    result = compare(MM1(0.7, 1), poisson_log(0.66, 30_000, 1))
    ax = plot_comparison(result)
    x, y = next(line for line in ax.lines if line.get_label() == "observed").get_data()
    assert y == pytest.approx([np.mean(result.observed.duration > at) for at in x])
    assert ax.get_title().startswith("Mismatch")
    marks = plot_comparison(result, of="statistics").lines[1:]
    outside = [abs(mark.get_xdata()[0]) > 1 for mark in marks]
    assert outside == [row.verdict == "mismatch" for row in result.rows]


def test_the_exact_tail_reaches_every_tested_point():
    result = compare(MM1(0.5, 1), poisson_log(0.5, 400, 1))
    x = next(x for x in plot_comparison(result).lines if x.get_label() == "exact").get_xdata()
    assert x[-1] >= max(row.above or 0 for row in result.rows if row.of == "duration")


def test_save_is_whole_or_nothing(tmp_path):
    ax = plot_moment(rho, rho)
    save(ax, tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "folder.png").mkdir()
    for name in ("a.doc", "a", "missing/a.png", "folder.png"):
        with pytest.raises(InputError):
            save(ax, tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.PNG", "folder.png"]


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MissingExtraError, match=r"pip install '\.\[plot\]'"):
        plot_moment(rho, rho)


def test_axes_name_their_quantity():
    queue = MM1(0.5, 1)
    ax = plot_law(queue.duration, "tail")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("duration of the busy period, $t$", "$P(U > t)$")
    assert plot_law(queue.waiting, "tail", ax).get_ylabel() == "$P(X > t)$"
    assert plot_law(queue.served).get_ylabel() == "$P(N = n)$"
    assert plot_law(Uniform(0, 1)).get_ylabel() == "$f_X(t)$"


def jumps(ax):
    x, y = ax.lines[0].get_data()
    steep = (np.diff(x) < 1e-5) & (np.abs(np.diff(y)) > 0.01)
    return x[1:][steep], np.diff(y)[steep]


def test_jumps_are_drawn_as_jumps():
    ax = plot_law(MG1(0.5, Deterministic(1)).duration, "cdf", up_to=4.5)
    n = np.arange(1, 5)
    places, sizes = jumps(ax)
    assert places == pytest.approx(n, abs=1e-5) and ax.lines[0].get_drawstyle() == "steps-post"
    assert sizes == pytest.approx(stats.poisson.pmf(n - 1, n / 2) / n)
    assert jumps(plot_law(Uniform(1, 3), up_to=4))[1] == pytest.approx([0.5, -0.5])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [None, "tail"])
def test_the_atom_of_the_waiting_is_a_jump_at_0(kind):
    places, sizes = jumps(plot_law(MM1(0.8, 1).waiting, kind))
    assert places.tolist() == [0] and np.abs(sizes) == pytest.approx([1 / 1.8])


def test_small_jumps_on_a_slope_are_found():
    law = Mixture([0.97, 0.018, 0.012], [Uniform(0, 4), Deterministic(1.234), Deterministic(3)])
    places, sizes = jumps(plot_law(law))
    assert places == pytest.approx([1.234, 3], abs=1e-5)
    assert sizes == pytest.approx([0.018, 0.012], abs=1e-5)


def test_a_bounded_count_stops_at_its_bound():
    assert plot_law(MMc(2, 1, 1, capacity=3).maximum).lines[0].get_xdata().tolist() == [1, 2, 3]


QUEUES = [
    MM1(0.8, 1),
    MG1K(0.9, Erlang(2, 2), 3),
    MMc(2, 1, 2, capacity=4, abandonment_rate=0.5),
    Balking.finite(2, 1, 3),
    BirthDeath(lambda q: q / 2, lambda q: q),
    Branching(Poisson(0.8)),
    GM1(Erlang(2, 1), 1),
    MGInf(1, Exponential(1)),
    Network([0.1, 0.2], [Exponential(1), Exponential(2)], [[0, 0.5], [0, 0]]),
    Feedback(0.3, Exponential(1), 0.3),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("queue", QUEUES, ids=lambda queue: type(queue).__name__)
def test_each_measure_is_drawn_with_its_letter_and_most_of_its_mass(queue):
    ax = pyplot.subplots()[1]
    for name in queue.measures:
        law = getattr(queue, name)
        ax.set_xlabel("")
        x, y = plot_law(law, None, ax).lines[-1].get_data()
        height, letter = ax.get_ylabel(), MEASURES[law.name].letter
        masses = {
            f"$P({letter} = n)$": y.sum(),
            f"$f_{letter}(t)$": integrate.trapezoid(y, x),
            rf"$P({letter} \leq t)$": y[-1],
        }
        assert 0.94 < masses[height] == pytest.approx(law.to_scipy().cdf(x[-1]), abs=0.01), name
