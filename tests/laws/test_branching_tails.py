"""Each asymptote against the tail in floats, which comes from a series or an inversion."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats
from sympy import Rational as R

from busysym import (
    MG1,
    MM1,
    Binomial,
    Branching,
    Counts,
    Deterministic,
    Erlang,
    Exponential,
    Feedback,
    Gamma,
    General,
    Geometric,
    Network,
    NotComputableError,
    Pareto,
    Poisson,
    Uniform,
    Weibull,
)
from busysym.symbols import lamda, mu, n, rho, t
from tests.display.forge import assert_checked

HALF, QUARTER, ONE = R(1, 2), R(1, 4), Exponential(1)
PAIR = Network(
    [QUARTER, R(1, 8)], [Exponential(3), Exponential(2)], [[R(1, 5), HALF], [R(1, 3), 0]]
)
TANDEM = [[0, 1], [0, 0]]
PARETO = Pareto(R(5, 2), HALF)

# A law and a point. The log of the ratio goes as 1/x from there on.
CASES = {
    "mm1": (MM1(HALF, 1, 3).duration, 500),
    "mm1 served": (MM1(HALF, 1, 3).served, 500),
    "between two steps": (MG1(HALF, Deterministic(1), 2).duration, R(1501, 3)),
    "given work": (MG1(HALF, Deterministic(1), work=R(1, 3)).duration, R(1501, 3)),
    "uniform": (MG1(HALF, Uniform(0, 1)).duration, 100),
    "batches": (MG1(QUARTER, ONE, batch=Geometric(R(2, 3))).duration, 500),
    "batches served": (MG1(QUARTER, ONE, batch=Geometric(R(2, 3))).served, 200),
    "pairs": (MG1(QUARTER, Deterministic(1), 3, batch=2).served, 501),
    "a short set-up": (MG1(HALF, ONE, setup=Deterministic(2)).duration, 500),
    "a long set-up": (MG1(HALF, ONE, setup=Erlang(2, R(1, 10))).served, 200),
    "first service": (MG1(HALF, ONE, first_service=Erlang(2, 1)).served, 250),
    "long vacations": (MG1(HALF, ONE, vacation=Exponential(R(1, 10))).duration, 500),
    "a large start": (MG1(HALF, ONE, Geometric(R(1, 10))).served, 250),
    "constant work": (MM1(HALF, 1, work=R(3, 4)).duration, 400),
    "a cycle with long periods": (MM1(HALF, 1, vacation=Exponential(2)).cycle, 400),
    "a cycle on a lattice": (MG1(HALF, 1, vacation=2).cycle, R(601, 3)),
    "load 1": (MG1(1, Erlang(2, 2), 2).duration, 1000),
    "load 1 in pairs": (MG1(HALF, Deterministic(1), batch=2).served, 1001),
    "overload": (MM1(2, 1).duration, 100),
    "pareto": (MG1(HALF, PARETO).duration, 400),
    "pareto served": (MG1(HALF, PARETO).served, 250),
    "a heavy set-up": (MG1(HALF, ONE, setup=Pareto(R(3, 2), HALF)).duration, 1000),
    "network": (PAIR.duration_from(1), 200),
    "network served": (PAIR.served, 120),
    "network services": (PAIR.services, 250),
    "tandem": (Network([QUARTER, 0], [Exponential(2), ONE], TANDEM).services, 241),
    "tandem at load 1": (Network([R(2, 3), 0], [Exponential(2), ONE], TANDEM).services, 241),
    "feedback": (Feedback(QUARTER, Deterministic(1), QUARTER).duration, R(601, 3)),
    "feedback services": (Feedback(QUARTER, Erlang(2, 2), QUARTER).services, 200),
    "odd sizes": (Branching(Counts({0: R(2, 3), 2: R(1, 3)})).size, 500),
    "one child at most": (Branching(Binomial(1, HALF), 2).size, 100),
    "generations": (Branching(Poisson(HALF), 2).generations, 30),
    "generations at load 1": (Branching(Poisson(1), 2).generations, 10**5),
}


@pytest.mark.parametrize("name", CASES)
def test_the_ratio_tends_to_one(name):
    law, near = CASES[name]
    # The far point has the same place on every lattice here.
    points = near, near + 6 * (near // 2)
    formula, tail = law.tail_asymptotic(t), law.to_scipy()
    a, b = (tail.logsf(float(x)) - float(sp.log(formula.subs(t, x).n(20))) for x in points)
    assert abs(b) < 0.03
    assert b + (b - a) * float(near / (points[1] - near)) == pytest.approx(0, abs=2e-3)


def test_a_start_off_the_lattice_swings_with_it():
    # By the ballot theorem the density is a sum over the k who come, given the set-up u - k - 1.
    def density(u, k):
        return 3 * np.exp(3 * (k + 1 - u)) * (u - k) / u * stats.poisson.pmf(k, u / 2)

    formula = MG1(HALF, Deterministic(1), setup=Exponential(3)).duration.tail_asymptotic(t)
    for x in (600.3, 600.8):
        starts = ((k, max(x, k + 1)) for k in range(588, 700))
        tail = sum(integrate.fixed_quad(density, u, u + 10, (k,), 24)[0] for k, u in starts)
        assert tail / float(formula.subs(t, x)) == pytest.approx(0.986, abs=0.001)


def test_at_load_one_with_an_infinite_variance():
    law = MG1(R(1, 3), Pareto(R(3, 2), 1)).duration
    assert law.to_scipy().sf(1e4) == pytest.approx(float(law.tail_asymptotic(10**4)), rel=1e-3)


def test_a_heavy_tail_of_services_is_that_of_the_customers():
    tandem = Network([QUARTER, 0], [PARETO, ONE], TANDEM)
    assert tandem.services.tail_asymptotic(2 * n) == tandem.served.tail_asymptotic(n)


def test_the_forms():
    gap = (1 - sp.sqrt(rho)) ** 2
    bessel = sp.exp(-t * gap) / (2 * sp.sqrt(sp.pi) * rho ** R(3, 4) * t ** R(3, 2) * gap)
    assert MM1(rho, 1).duration.tail_asymptotic(t) == bessel
    assert MM1(1, 1).duration.tail_asymptotic(t) == 1 / sp.sqrt(sp.pi * t)
    assert MM1(lamda, mu).served.tail_asymptotic(n).has((4 * lamda * mu / (lamda + mu) ** 2) ** n)


def test_the_mgf_ends_at_the_rate_of_the_tail():
    law = MM1(QUARTER, 1).duration
    assert (law.mgf(QUARTER), law.mgf(R(26, 100))) == (2, sp.oo)
    slow = MG1(HALF, ONE, setup=Exponential(R(1, 10))).duration
    rate = R(1, 10) - HALF * (R(10, 9) - 1)
    assert slow.mgf(rate) == sp.oo and math.isfinite(slow.mgf(rate * R(99, 100)))
    assert MG1(HALF, PARETO).served.mgf(R(1, 1000)) == sp.oo


@pytest.mark.parametrize(
    ("law", "why"),
    [
        (MG1(QUARTER, Weibull(R(3, 4), 1)).duration, "ordinary fluctuations matter"),
        (MG1(lamda, General()).served, "light or heavy"),
        (MG1(1, ONE, setup=Pareto(HALF, 1)).duration, "no finite mean"),
        (MG1(HALF, Pareto(2, 1)).duration, "only just infinite"),
        (MG1(QUARTER, ONE, setup=Exponential(HALF)).duration, "coincide"),
        (MG1(HALF, Deterministic(1), setup=Gamma(HALF, 3)).duration, "swings"),
        (MM1(HALF, 9, vacation=1).cycle, "swings"),
    ],
)
def test_where_no_formula_holds_it_says_why(law, why):
    with pytest.raises(NotComputableError, match=why):
        law.tail_asymptotic(t)


@pytest.mark.parametrize(
    "law",
    [
        MG1(lamda, Erlang(2, mu)).served,
        MG1(lamda, Uniform(0, 1)).duration,
        MG1(HALF, ONE, setup=Gamma(HALF, R(1, 10))).duration,
        MG1(1, Erlang(2, 2)).duration,
        MG1(lamda, PARETO).duration,
        MM1(2, 1).served,
        Branching(Poisson(rho)).generations,
    ],
    ids=["branch point", "implicit", "pole", "load 1", "heavy", "overload", "generations"],
)
def test_each_kind_of_derivation(law):
    steps = law.derive_tail_asymptotic(n)
    assert steps.result == law.tail_asymptotic(n)
    assert_checked(steps)


@pytest.mark.parametrize(
    "law",
    [
        MM1(HALF, 9, vacation=Exponential(4)).cycle,
        MM1(HALF, 9, vacation=Exponential(R(1, 5))).cycle,
        MM1(HALF, 9, vacation=Uniform(0, 1)).idle,
        MM1(HALF, 9, vacation=R(2, 3)).idle,
        MG1(HALF, R(1, 5), vacation=R(1, 10)).cycle,
    ],
)
def test_a_pole_gives_the_tail_after_vacations(law):
    assert float(law.tail_asymptotic(R(401, 4))) == pytest.approx(
        law.to_scipy().sf(100.25), rel=1e-6, abs=0
    )
    assert law.derive_tail_asymptotic(t).check()


def test_a_uniform_work_averages_the_tail_of_a_constant_one():
    x, at = sp.Symbol("x", positive=True), R(41, 4)
    given = sp.lambdify(x, MG1(HALF, 1, work=x).duration.tail_asymptotic(at))
    mean = integrate.quad(given, 0, 1.5, points=[0.25, 1.25])[0] / 1.5
    found = MG1(HALF, 1, work=Uniform(0, R(3, 2))).duration.tail_asymptotic(at)
    assert float(found) == pytest.approx(mean, rel=1e-10)


def test_a_saddle_point_that_solves_a_quadratic_is_written_out():
    p = sp.Symbol("p", positive=True)
    queue, point = Feedback(lamda, Exponential(mu), p), {lamda: 1, mu: 4, p: R(1, 3)}
    assert queue.duration.tail_asymptotic(t).has((sp.sqrt(lamda) - sp.sqrt(mu * (1 - p))) ** 2)
    formula = queue.services.tail_asymptotic(n)
    assert not formula.atoms(sp.Function)
    far = queue.subs(point).services.to_scipy().logsf(3000)
    assert float(sp.log(formula.subs(point).n(30).subs(n, 3000))) == pytest.approx(far, abs=0.01)


def test_the_check_of_an_implicit_saddle_point_of_a_count_ends():
    queue = MG1(QUARTER, Uniform(0, 1), batch=2, setup=R(2, 5))
    assert queue.served.derive_tail_asymptotic(n).check()


def test_a_far_point_on_a_lattice_near_load_one():
    queue = MG1(0.999, 1)
    wanted = float(queue.served.tail_asymptotic(10**8))
    assert float(queue.duration.tail_asymptotic(1e8)) == pytest.approx(wanted, rel=1e-12, abs=0)
