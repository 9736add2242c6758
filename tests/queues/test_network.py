import pickle
import random
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve
from sympy import Rational as R

from busysym import (
    MG1,
    Deterministic,
    Erlang,
    Exponential,
    General,
    InputError,
    LimitError,
    Mixture,
    Network,
    NotComputableError,
    Pareto,
    Uniform,
    lambdify,
    latex,
)
from busysym.processes.network import checks
from busysym.processes.network.visits import VisitPGF
from busysym.symbols import lamda, mu, n, s, z
from tests.queues.network_oracle import Chain, simulate

RATES, ROUTING = [R(1, 4), R(1, 8)], [[R(1, 5), R(1, 2)], [R(1, 3), 0]]
PAIR = Network(RATES, [Exponential(3), Exponential(2)], ROUTING)
THREE = Network(
    [R(1, 8), 0, R(1, 16)],
    [Exponential(2), Deterministic(R(1, 3)), Erlang(2, 7)],
    [[0, R(1, 2), R(1, 4)], [R(1, 5), 0, R(2, 5)], [0, R(1, 3), R(1, 6)]],
)


@pytest.fixture(scope="module")
def chain():
    return Chain(RATES, [3, 2], ROUTING, 45)


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel)


def dense(size, services):
    draw = random.Random(1).randint
    rates = [R(draw(1, 9), 60 * size) for _ in range(size)]
    routing = [[R(draw(1, 9), 12 * size) for _ in range(size)] for _ in range(size)]
    return Network(rates, services, routing)


def test_exact_values():
    assert THREE.utilization[1] == R(5, 108)
    assert sum(THREE.utilization) == THREE.load
    assert THREE.visits * (sp.eye(3) - sp.Matrix(THREE.routing)) == sp.eye(3)
    assert THREE.duration_from(1).mean() == R(2468, 2491)
    assert THREE.duration.moment(4) == R(42167845716453505958805504, 595135823306868489184531)


@pytest.mark.parametrize("start", [None, 0, 1])
def test_duration_matches_the_chain(chain, start):
    law = PAIR.duration if start is None else PAIR.duration_from(start)
    for k in (1, 2, 5):
        assert float(law.moment(k)) == close(chain.duration_moment(k, start))
    points = 0.3 + 1j * np.linspace(-20, 20, 9)
    assert lambdify(s, law.lst(s))(points) == close([chain.lst(x, start) for x in points])
    assert law.to_scipy().cdf([0.3, 5]) == close([chain.cdf(t, start) for t in (0.3, 5)])


@pytest.mark.parametrize("name", ["served", "services"])
def test_counts_match_the_chain(chain, name):
    law, chances, counts = getattr(PAIR, name), chain.pmf(name, 400), np.arange(1, 401)
    assert [float(law.pmf(k)) for k in range(1, 8)] == close(chances[:7])
    assert float(law.pmf(n).subs(n, 4)) == close(chances[3])
    assert law.to_scipy().pmf([1, 10]) == close(chances[[0, 9]])
    assert lambdify(z, law.pgf(z))(0.5 + 0.5j) == close(chances @ (0.5 + 0.5j) ** counts)
    for k in (1, 2, 3):
        assert float(law.moment(k)) == close(chances @ counts**k, 1e-8)


@pytest.mark.parametrize("start", [None, 0])
def test_atoms_match_a_simulation(start):
    network = Network(RATES, [Deterministic(R(1, 2)), Deterministic(R(1, 4))], ROUTING)
    samplers = [lambda _, size, x=x: np.full(size, x) for x in (0.5, 0.25)]
    lengths, times = simulate(RATES, samplers, ROUTING, 40_000, start), [0.25, 0.49, 0.5, 1, 2.25]
    law = network.duration if start is None else network.duration_from(start)
    wanted = [(lengths <= t).mean() for t in times]
    assert law.to_scipy().cdf(times) == pytest.approx(wanted, abs=0.008)
    with pytest.raises(NotComputableError, match="too many atoms"):
        law.pdf(1)


def test_derivations_check_and_typeset():
    laws = [THREE.duration, THREE.duration_from(1), THREE.served, THREE.services]
    for law in laws:
        steps = law.derive_moment(3)
        assert steps.result == law.moment(3) and steps.check()
        assert "\\begin" in latex(steps) and str(steps)
    for law, count in [(law, count) for law in laws[2:] for count in (1, 4, n)]:
        steps = law.derive_pmf(count)
        assert steps.result == law.pmf(count) and steps.check()
        assert "\\begin" in latex(steps) and str(steps)


def test_a_symbolic_count_evaluates_far_out():
    formula, floats = THREE.served.pmf(n), THREE.served.to_scipy()
    assert lambdify(n, formula)([3, 150]) == pytest.approx(floats.pmf([3, 150]), rel=1e-10, abs=0)
    assert float(formula.subs(n, 8)) == close(floats.pmf(8))


def test_joint_moments_match_the_chain(chain):
    # Each count is a mark on some of the moves, and a covariance is a mixed derivative.
    def transform(s, served, services):
        counted = served * services * chain.leave + services * chain.move
        system = s * sparse.identity(len(chain.ends)) - chain.generator
        system += chain.leave + chain.move - counted
        return chain._from(spsolve(system.tocsc(), served * services * chain.ends), None)

    def mixed(a, b, h=1e-5):
        def at(x, y):
            s, served, services = (x * (a == name) + y * (b == name) for name in names)
            return transform(-s, np.exp(served), np.exp(services))

        return (at(h, h) - at(h, -h) - at(-h, h) + at(-h, -h)) / (4 * h * h)

    names = ("duration", "served", "services")
    for a, b in combinations(names, 2):
        assert float(PAIR.joint_moment(**{a: 1, b: 1})) == close(mixed(a, b), 1e-5)
    steps = PAIR.derive_joint_moment(duration=1, served=1, services=2)
    assert steps.result == PAIR.joint_moment(duration=1, served=1, services=2) and steps.check()


def test_the_server_is_busy_for_its_share_of_a_cycle():
    assert THREE.idle.lst(s) == Exponential(R(3, 16)).lst(s)
    assert THREE.duration.mean() / THREE.cycle.mean() == THREE.load
    assert THREE.cycle.variance() == THREE.duration.variance() + R(16, 3) ** 2


def test_the_services_keep_their_digits_far_out():
    tandem = Network([R(1, 4), 0], [Exponential(2), Exponential(1)], [[0, 1], [0, 0]])
    services, served = tandem.services.to_scipy(), tandem.served.to_scipy()
    assert services.pmf(301) == 0 and services.logpmf(300) == close(served.logpmf(150), 1e-13)
    assert services.logsf(301) == close(served.logsf(150), 1e-12)
    assert PAIR.services.to_scipy().pmf(40) / float(PAIR.services.pmf(40)) == close(1, 1e-12)


def test_checks_can_fail():
    assert not checks.moment_by_queues(THREE.served.moment(2), THREE, "duration", 2)
    assert not checks.moment_by_customers(THREE.served.moment(2), THREE, 2)
    assert not checks.probability_matches(THREE.served.pmf(n), checks.services_by_paths, THREE, n)


chances = st.fractions(0, R(1, 4), max_denominator=8)


@given(st.lists(st.lists(chances, min_size=3, max_size=3), min_size=3, max_size=3))
def test_walds_identities(routing):
    network = Network([R(1, 9), 0, R(1, 7)], [Uniform(0, 1), Erlang(2, 5), Exponential(4)], routing)
    rates, total = sp.Matrix([network.arrival_rates]), sum(network.arrival_rates)
    assert network.served.mean() == 1 + total * network.duration.mean()
    assert network.services.mean() == network.served.mean() * sum(rates * network.visits) / total
    seconds = sp.Matrix([network.duration_from(i).moment(2) for i in range(3)])
    assert (rates * seconds)[0] / total == network.duration.moment(2)


def test_no_routing_is_a_mixture():
    parts = [Uniform(0, 1 / mu), Erlang(2, mu)]
    network = Network([lamda, 2 * lamda], parts, sp.zeros(2))
    queue = MG1(3 * lamda, Mixture([R(1, 3), R(2, 3)], parts))
    assert network.duration.moment(3) == queue.duration.moment(3)
    assert network.services.moment(2) == network.served.moment(2) == queue.served.moment(2)
    assert sp.cancel(network.services.pmf(2) - queue.served.pmf(2)) == 0


def test_fully_symbolic_network():
    rates, speeds, flat = (sp.symbols(x, positive=True) for x in ("l:3", "m:3", "p:3:3"))
    routing = sp.Matrix(3, 3, flat)
    network = Network(rates, [Exponential(x) for x in speeds], routing)
    point = {x: R(1, 5 + i) for i, x in enumerate(rates + flat)} | dict(zip(speeds, (2, 3, 5)))  # noqa: B905
    assert network.duration.moment(2).xreplace(point) == network.subs(point).duration.moment(2)


def test_fully_symbolic_count_of_services():
    rates, flat = sp.symbols("l:3", positive=True), sp.symbols("p:3:3", positive=True)
    laws = [General(name) for name in "abc"]
    formula = Network(rates, laws, sp.Matrix(3, 3, flat)).services.moment(2)
    point = dict(zip(rates + flat, THREE.arrival_rates + sum(THREE.routing, ()), strict=True))
    for law, specific in zip(laws, THREE.service_times, strict=True):
        point |= {law.moment(k): specific.moment(k) for k in (1, 2)}
    assert formula.xreplace(point) == THREE.services.moment(2)


def test_general_services():
    p = sp.Symbol("p", positive=True)
    general = Network([lamda, 0], [General("a"), General("c")], [[0, p], [R(1, 4), 0]])
    specific = Network([R(1, 9), 0], [Uniform(0, 1), Erlang(2, 3)], [[0, R(1, 2)], [R(1, 4), 0]])
    point = {lamda: R(1, 9), p: R(1, 2)} | {
        symbolic.moment(k): law.moment(k)
        for symbolic, law in zip(general.service_times, specific.service_times, strict=True)
        for k in (1, 2)
    }
    for name in ("duration", "served", "services"):
        assert getattr(general, name).moment(2).subs(point) == getattr(specific, name).moment(2)
    assert general.duration_from(1).derive_moment(2).check()


def test_a_large_network_of_equal_queues_is_one_queue():
    size = 30
    routing = [[R(1, 3 * size)] * size] * size
    large = Network([R(1, 4 * size)] * size, [Erlang(2, 3)] * size, routing)
    one = Network([R(1, 4)], [Erlang(2, 3)], [[R(1, 3)]])
    assert large.duration_from(7).moment(4) == large.duration.moment(4) == one.duration.moment(4)
    assert large.services.moment(4) == one.services.moment(4)
    assert (large.served.pmf(5), large.services.pmf(5)) == (one.served.pmf(5), one.services.pmf(5))
    assert large.served.pmf(n).subs(n, 3) == one.served.pmf(3)
    assert large.duration.lst(s).has(VisitPGF)
    assert abs(sp.N(large.duration.lst(1), 50) - sp.N(one.duration.lst(1), 50)) < 1e-48
    points = 0.1 + 1j * np.linspace(0, 30, 12)
    values = [lambdify(s, network.duration.lst(s))(points) for network in (large, one)]
    assert values[0] == close(values[1])


@pytest.mark.parametrize("size", [5, 9])
def test_the_transform_of_unequal_queues_has_the_mean(size):
    network = dense(size, [Erlang(1 + i % 3, 2 + i) for i in range(size)])
    step = R(1, 10**20)
    slope = (1 - sp.N(network.duration_from(2).lst(step), 45)) / step
    assert abs(slope / network.duration_from(2).mean() - 1) < 1e-17
    assert network.served.derive_pmf(3).check()


def test_a_queue_that_nobody_visits_does_not_matter():
    network = Network([1, 0], [Exponential(2), Pareto(R(1, 2), 1)], [[0, 0], [R(1, 2), 0]])
    assert network.stability is sp.true and list(network.utilization) == [R(1, 2), 0]
    assert network.duration.moment(3) == MG1(1, Exponential(2)).duration.moment(3)
    assert network.services.mean() == 2
    assert network.duration_from(1).mean() == sp.oo
    lighter = Network([1, 0], [Exponential(2), Pareto(R(5, 2), 1)], network.routing)
    assert lighter.duration_from(1).mean() == 2 * (R(5, 3) + R(1, 4))
    assert lighter.duration_from(1).derive_moment(2).check()
    assert lighter.duration_from(1).moment(3) == sp.oo


def test_overload():
    rates, routing = [3, 1], [[0, R(1, 2)], [R(1, 4), 0]]
    network = Network(rates, [Exponential(1), Exponential(2)], routing)
    laws = [network.duration, network.duration_from(1), network.served, network.services]
    assert all(law.mean() == law.derive_moment(2).result == sp.oo for law in laws)
    ends = float(network.prob_finite())
    for law in laws[2:]:
        assert float(sum(law.pmf(k) for k in range(1, 41))) == close(ends, 1e-7)
    each = [float(network.duration_from(i).lst(0)) for i in range(2)]
    assert (3 * each[0] + each[1]) / 4 == close(ends)
    assert each[1] == close(2 / (2 + 4 * (1 - ends)) * (3 / 4 + each[0] / 4))


def test_floats_are_rounded_once():
    network = Network([0.2, 0.3], [Exponential(1), Exponential(2)], np.zeros((2, 2)))
    assert network.duration.mean() == sp.Float(14 / 13)
    assert list(network.utilization) == [sp.Float(0.2), sp.Float(0.15)]


def test_a_network_is_a_value():
    copy = pickle.loads(pickle.dumps(THREE))
    assert copy == THREE and copy.services.mean() == THREE.services.mean()
    assert repr(THREE.duration_from(2)).endswith(".duration_from(2)")


ONE = [Exponential(9)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], ONE, [[R(3, 2)]]), r"routing\[0\] sums to 3/2"),
        (([1, 1], ONE * 2, [[0, 0], [0.6, 0.5]]), r"routing\[1\] sums to 1.1"),
        (([1, 1], ONE * 2, [[0, -1], [0, 0]]), r"routing\[0\]\[1\] is -1"),
        (([1, 0], ONE * 2, [[0, 1], [1, 0]]), "nobody leave from queues 0, 1;"),
        (([1, 0], ONE * 2, [[0, 0], [0, 1]]), "nobody leave from queue 1;"),
        (([1] * 3, ONE * 3, [[1 / 3] * 3] * 3), "nobody leave"),
        (([1, 0], ONE * 2, [[z, 1 - z], [1, 0]]), "nobody leave"),
        (([1, 1], ONE, [[0, 0], [0, 0]]), "services has 1 entries"),
        (([1, 1], ONE * 2, [[0, 0]]), "routing has 1 rows"),
        (([1, 1], ONE * 2, [[0, 0], [0]]), r"routing\[1\] has 1 entries"),
        (([0], ONE, [[0]]), "every entry of arrival_rates is 0"),
        (([1, -1], ONE * 2, [[0, 0], [0, 0]]), r"arrival_rates\[1\] is -1"),
        (([1], [-2], [[0]]), r"services\[0\] is -2"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Network(*arguments)


def test_refusals():
    for start in (-1, 3, n):
        with pytest.raises(InputError, match="i is"):
            THREE.duration_from(start)
    with pytest.raises(LimitError, match="queues"):
        Network([1] * 201, ONE * 201, None)
    with pytest.raises(LimitError, match="symbolic_n"):
        THREE.services.pmf(101)
