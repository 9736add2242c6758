"""A formula in symbols, once numbers go in, is what the model gives for those numbers."""

import math

import flint
import numpy as np
import pytest
import sympy as sp
from sympy import Rational, log, oo

from busysym import (
    GM1,
    MG1,
    MM1,
    AccuracyError,
    Balking,
    Deterministic,
    Discrete,
    Erlang,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    LimitError,
    Lognormal,
    Network,
    Pareto,
    Power,
    Uniform,
    lambdify,
)
from busysym.numeric import evaluate
from busysym.papers import haight
from busysym.processes.checks import count_paths, matches_at_points
from busysym.symbols import alpha, lamda, mu, n, r, rho, s, z

HALF = Rational(1, 2)


def test_an_infinite_mean_is_overload():
    queue = MG1(Rational(1, 10), Pareto(alpha, 1))
    assert queue.load.subs(alpha, HALF) == oo
    stable = [queue.stability.subs(alpha, x) for x in (HALF, 1, Rational(10, 9), 2)]
    assert stable == [False, False, False, True]
    # The root of g = E[exp(-(1 - g) S/10)], by iteration.
    root = 0.0
    for _ in range(200):
        x = (1 - root) / 10
        root = math.exp(-x) - math.sqrt(math.pi * x) * math.erfc(math.sqrt(x))
    assert float(queue.prob_finite().subs(alpha, HALF)) == pytest.approx(root)
    # Inside an M/M/1 busy period, further arrivals only add to its load.
    nested = MG1(HALF, MM1(rho, 1).duration).prob_finite()
    assert float(nested.subs(rho, 2)) == pytest.approx(1 / 2.5)


def test_a_load_of_one_in_disguise():
    rates = log(6), log(2) + log(3)
    for queue in (MM1(*rates), Balking(*rates, lambda q: sp.Piecewise((HALF, q < 2), (1, True)))):
        assert (queue.duration.mean(), queue.prob_finite()) == (oo, 1)


@pytest.mark.parametrize("service", [Erlang(2, 3), Hyperexponential([HALF, HALF], [1, 3])], ids=str)
def test_two_phases_give_a_surd(service):
    transform, root = sp.lambdify(s, service.lst(s)), 0.0
    for _ in range(500):
        root = transform(5 * (1 - root))
    for found in (MG1(5, service, 2).prob_finite(), MG1(lamda, service, 2).prob_finite()):
        value = found.subs(lamda, 5)
        assert not value.atoms(sp.Function)
        assert float(value) == pytest.approx(root**2)


def test_transforms_at_the_end_of_their_range():
    queue = GM1(Erlang(2, 3), 1, 2, "stationary")
    want = pytest.approx(float(queue.served.cdf(400)))
    assert float(queue.duration.lst(s).subs(s, 0)) == want
    assert float(queue.served.pgf(z).subs(z, 1)) == want
    assert lambdify([s], GM1(Deterministic(HALF), 1).duration.lst(s))(0) == pytest.approx(0.5)
    x = sp.Symbol("x")
    assert MM1(1, 2).joint_lst(x, 1).subs(x, 0) == MM1(1, 2).duration.lst(1)


def test_a_long_sum_is_summed_to_its_end():
    law = GM1(Erlang(2, 1), 1).served
    assert sp.N(law.pmf(n).subs(n, 200), 30) / law.pmf(200) - 1 == pytest.approx(0, abs=1e-28)


@pytest.mark.parametrize(
    "service", [Uniform(0, 2), Gamma(HALF, 1) + Discrete([0, 1]), Power(HALF)], ids=str
)
def test_a_symbolic_pmf_under_lambdify(service):
    cap = flint.ctx.cap
    found = lambdify([n, lamda], MG1(lamda, service, 2).served.pmf(n))([1, 2, 7], 0.8)
    transform = sp.Lambda(s, service.lst(s))
    want = [count_paths(transform, Rational(4, 5), sp.S(x), sp.S(2)) for x in (1, 2, 7)]
    assert list(found) == pytest.approx([float(sp.N(x, 30)) for x in want], rel=1e-12)
    assert flint.ctx.cap == cap


def test_lambdify_passes_the_limit_on_exact_series():
    law = MG1(0.8, Uniform(0, 2)).served
    assert lambdify([n], law.pmf(n))(600) == pytest.approx(law.to_scipy().pmf(600), rel=1e-10)


@pytest.mark.parametrize("initial", [r - 3, 100])
def test_checks_take_any_start(initial):
    assert MG1(lamda, Erlang(2, mu), initial).duration.derive_moment(2).check()


def test_a_check_with_shifted_counts_can_fail():
    right = MM1(1, 2).served.pmf(n - 50)
    arguments = (sp.Lambda(s, 2 / (2 + s)), sp.S.One, n - 50, sp.S.One)
    assert matches_at_points(right, count_paths, arguments, n - 50, sp.S.One)
    assert not matches_at_points(2 * right, count_paths, arguments, n - 50, sp.S.One)


def test_a_symbol_named_like_a_high_moment():
    with pytest.raises(InputError, match="named b_5"):
        MG1(sp.Symbol("b_5"), General()).duration.moment(5)


def test_a_transform_that_cannot_take_a_symbol():
    with pytest.raises(InputError, match=r"block_lst\(3, s\) failed"):
        haight.derive_eq8(lambda n, s: math.exp(-n * s), 3)


def test_a_narrow_lognormal_keeps_its_transform_under_n():
    points, weights = np.polynomial.hermite_e.hermegauss(30)
    want = weights @ np.exp(-np.exp(3 + points / 100) / 10) / weights.sum()
    assert float(
        sp.N(Lognormal(3, sp.Rational(1, 100)).lst(sp.Rational(1, 10)), 50)
    ) == pytest.approx(want, rel=1e-12)


def test_the_waiting_transform_gives_no_wrong_number_at_zero():
    transform = MM1(1, 2).waiting.lst(s)
    assert transform.subs(s, 0) == 1
    assert lambdify(s, transform)(0) == 1
    step = sp.Rational(1, 10**8)
    slope = (transform.subs(s, 1 + step) - transform.subs(s, 1 - step)) / (2 * step)
    assert abs(evaluate(transform.diff(s).subs(s, 1)) - sp.N(slope, 20)) < 1e-12


def test_what_has_no_numerical_method_is_refused():
    with pytest.raises(AccuracyError, match="to_scipy"):
        sp.N(MG1(sp.Rational(1, 2), Lognormal(0, 1)).duration.cdf(2), 30)


def test_the_quantile_at_the_chance_of_an_end_is_infinite():
    queue = MM1(2, 1)
    assert queue.duration.to_scipy().ppf(0.5) == queue.served.to_scipy().ppf(0.5) == float("inf")


def test_a_heavy_tail_takes_all_of_the_server():
    network = Network([1], [Pareto(alpha, sp.Rational(1, 10))], [[0]])
    assert network.utilization.subs(alpha, sp.Rational(1, 2))[0] is sp.oo


def test_a_huge_start_is_refused():
    with pytest.raises(LimitError, match="initial"):
        MM1(2, 1, initial=10**9)
