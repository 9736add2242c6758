"""The numbers in the catalogue's counterexamples and notes, and the machinery that finds them."""

import math

import pytest
import sympy as sp
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from busysym import GM1, MG1, Balking, Erlang, Exponential, Feedback
from busysym.numeric import working_precision
from busysym.papers import catalog, haight
from busysym.papers.catalogue import calculus, chains
from busysym.papers.catalogue.oracles import ferreira as infinite
from busysym.papers.catalogue.oracles import haight as queues
from busysym.symbols import gamma, mu, n, phi, r, rho

R = sp.Rational
E2 = queues.ErlangArrivals(fmpq(1), fmpq(1), 2)
rates = st.builds(fmpq, st.integers(1, 9), st.integers(1, 9))


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(calculus.BITS):
        yield


def rational(x):
    return R(str(x))


@pytest.mark.parametrize(
    ("key", "pairs"),
    [
        ("haight:8", [(287 / 5000, 317 / 5000)]),
        ("haight:theorem-4", [(39 / 512, 121 / 1536)]),
        ("haight:14", [(0.618034, 0.5)]),
        ("haight:20", [(1.5, 2)]),
        ("haight:25", [(4 / 5, 2 / 3)]),
        ("haight:32", [(1.009288, 1)]),
        ("smith:third-order", [(832, 272), (3136, 1184), (14400, -8448)]),
        ("ferreira:11", [(0.35436, 0.53018)]),
    ],
)
def test_known_counterexamples(key, pairs):
    found = [(float(x.left), float(x.right)) for x in catalog[key].check().counterexamples]
    assert found == [pytest.approx(pair, rel=1e-5) for pair in pairs]


def quoted(key, *values):
    return ", ".join(map(str, values)) in catalog[key].note


def test_the_numbers_in_the_note_on_theorem_4():
    for start in ("stationary", "arrival"):
        law = GM1(Erlang(2, 1), 1, start=start).served
        assert quoted("haight:theorem-4", *map(law.pmf, (1, 2, 3)))
    claimed = (haight.derive_eq26(Erlang(2, 1), m, service_rate=1).result for m in (1, 2, 3))
    assert quoted("haight:theorem-4", *claimed)
    for start in (1, 2):
        mean = sum(start * E2.beta(i, i + start - 1) for i in range(150))
        assert quoted("haight:33", f"M({start}) = {float(mean):.6g}")


def test_the_numbers_in_the_note_on_feedback():
    queue, entry = Feedback(R(1, 4), Exponential(1), R(1, 4)), catalog["haight:10"]
    assert quoted("haight:10", queue.services.pmf(1), queue.services.pmf(2))
    assert quoted("haight:10", queue.served.pmf(1), queue.served.pmf(2))
    P, Q = sp.symbols("P Q", positive=True)
    point = {P: R(1, 4), Q: R(3, 4), rho: R(1, 4), r: 1}
    assert quoted("haight:10", *(entry.correct.rhs.subs(point | {n: m}) for m in (1, 2)))
    assert entry.printed.rhs.subs(point | {n: 100}) > 10**20


def test_the_proposal_for_balking_sums_to_38():
    def proposed(i, j):
        return (
            math.factorial(j) / math.factorial(i) * math.comb(i + j, j) / 2**i / 1.5 ** (i + j + 1)
        )

    assert round(sum(3 / m * proposed(m - 3, m - 1) for m in range(3, 150))) == 38


def test_smiths_wrong_derivatives_carry_into_his_moments():
    carried = [
        (-x.rhs / gamma**4).subs(phi, rho / (rho - 1)).subs(gamma, sp.sqrt(rho))
        for x in catalog["smith:3.12"].printed
    ]
    carried[1] *= rho
    carried[2] += 2 * rho * 6 * rho**2 / (rho - 1) ** 7
    printed = [x.rhs.subs(mu, 1) for x in catalog["smith:third-order"].printed]
    assert [sp.cancel(a - b) for a, b in zip(carried, printed, strict=True)] == [0] * 4


def test_the_closed_forms_in_the_notes():
    lamda, load, s = fmpq(5, 4), fmpq(2, 3), fmpq(2, 5)
    series = arb(load).hypgeom([1, 1], [2, 2]) * 2 * load**2 * arb(load).exp() / lamda**2
    assert float(infinite.ExponentialService(lamda, load).EB(2)) == pytest.approx(float(series))
    kappa = lamda + fmpq(1, 3)
    rate = infinite.RiccatiService(lamda, load, fmpq(1, 3))._rate
    assert float(rate) == pytest.approx(float(kappa * arb(-load).exp()))
    gap = (lamda / (lamda + s)) ** 3
    assert queues.ErlangArrivals(lamda, load, 3).qbar(0, s) == 1 / s - lamda * (1 - gap) / (
        3 * s**2
    )


def test_equation_23_fails_for_balking_on_the_mean_alone():
    # If β left p unchanged, as many would join during j + 1 services as are present, on average.
    oracle = queues.BalkingChain(fmpq(1, 2), fmpq(1))
    moved = sum(i * oracle.beta(i, j) * oracle.p(j) for i in range(1, 12) for j in range(7))
    assert float(moved) == pytest.approx((1 - math.exp(-0.5)) * 1.5, rel=1e-3)
    assert float(sum(j * oracle.p(j) for j in range(20))) == pytest.approx(0.5)


@given(rates, rates, st.integers(1, 3), st.integers(1, 3), st.integers(0, 3))
def test_counting_paths_agrees_with_the_models(lamda, mu, phases, start, more):
    a, b, served = rational(lamda), rational(mu), start + more
    pairs = [
        (queues.ErlangService(lamda, mu, phases), MG1(a, Erlang(phases, b), start)),
        (queues.ErlangArrivals(lamda, mu, phases), GM1(Erlang(phases, a), b, start, "stationary")),
        (queues.BalkingChain(lamda, mu), Balking(a, b, lambda q: 1 / (q + sp.S.One), start)),
    ]
    for oracle, model in pairs:
        assert rational(oracle.pi(served, start)) == model.served.pmf(served)


@given(rates, rates)
def test_chains_solve_the_gamblers_ruin(up, down):
    def moves(x):
        return [(up, x + 1 if x < 4 else chains.WON), (down, x - 1 or chains.LOST)]

    steps = [(down / up) ** x for x in range(5)]
    assert chains.absorption(moves, 2) == {x: sum(steps[:x]) / sum(steps) for x in (1, 2, 3, 4)}


def test_calculus():
    def near(value):
        return pytest.approx(value, rel=1e-12)

    def spiked(x):
        return 3 * calculus.dirac(x - 2) + arb(-x).exp()

    assert float(calculus.derivative(lambda x: (2 * x).exp(), 0, 5)) == near(32)
    assert float(calculus.integral(spiked, 0, None, [fmpq(2)])) == near(4)
    assert float(calculus.integral(lambda x: 1 - (-x).exp(), 0, None)) == math.inf
    assert float(calculus.series(fmpq(m > 9, 2**m) for m in range(999))) == near(2**-9)
    with pytest.raises(calculus.Undecided):
        calculus.integral(lambda x: 1 / (1 + x) ** 2, 0, None)
