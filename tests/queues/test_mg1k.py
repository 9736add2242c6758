import pickle
from collections import Counter
from math import exp, factorial

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate
from sympy import Rational as R

from busysym import (
    MG1,
    MG1K,
    MM1,
    Balking,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    General,
    InputError,
    Lognormal,
    NotComputableError,
    Pareto,
    Poisson,
    Uniform,
    lambdify,
)
from busysym.algebra.ring import tidy
from busysym.processes.levels.room_laws import FiniteRoomProcess
from busysym.processes.notation import Orders
from busysym.symbols import k, lamda, mu, n, rho, s, t, z
from tests.display.forge import assert_checked
from tests.queues.reward_chain import erlang_room


def number(value):
    return float(sp.N(value))


@pytest.mark.parametrize(("room", "initial"), [(1, 1), (2, 2), (3, 1), (7, 3), (22, 22)])
def test_against_a_markov_chain(room, initial):
    queue, chain = MG1K(4, Erlang(2, 9), room, initial), erlang_room(4, 2, 9, room, initial)
    for orders in ({"duration": 3}, {"served": 2}, {"duration": 1, "served": 2, "lost": 2}):
        assert number(queue.joint_moment(**orders)) == approx(chain.moment(**orders), rel=1e-9)
    assert lambdify(s, queue.duration.lst(s))(0.3) == approx(chain.transform("duration", 0.3))
    points = initial * np.array([0.1, 1, 4])
    want = [chain.sf("duration", x) for x in points]
    assert queue.duration.to_scipy().sf(points) == approx(want, rel=1e-8, abs=1e-12)
    for name in ("served", "lost"):
        law, want = getattr(queue, name), chain.pmf(name, 60)
        assert lambdify(z, law.pgf(z))(0.6) == approx(chain.transform(name, 0.6), rel=1e-11)
        assert number(law.pmf(initial + 2)) == approx(want[initial + 2], rel=1e-11)
        assert number(law.cdf(n).subs(n, 4)) == approx(want[:5].sum(), rel=1e-11)
        assert law.to_scipy().pmf(np.arange(61)) == approx(want, rel=1e-9, abs=1e-200)
    cdf = np.array([chain.maximum_cdf(j) for j in range(room + 2)])
    assert [number(queue.maximum.cdf(j)) for j in range(room + 2)] == approx(cdf)
    assert queue.maximum.to_scipy().pmf(np.arange(1, room + 2)) == approx(np.diff(cdf), abs=1e-13)
    assert number(queue.maximum.mean()) == approx((1 - cdf).sum())


def test_exponential_service_is_mm1k():
    jumping, levels = (
        FiniteRoomProcess(lamda, Exponential(mu), sp.S(5), sp.S(2)),
        Balking.finite(lamda, mu, 5, 2),
    )
    orders = {"duration": 2, "lost": 1}
    assert sp.cancel(jumping.joint_moment(Orders(**orders)) - levels.joint_moment(**orders)) == 0
    assert MG1K(rho, Exponential(1), k).lost.mean() == rho**k


@settings(max_examples=10)
@given(st.integers(1, 6), st.sampled_from([Uniform(0, 2), Deterministic(1), Erlang(3, 3)]))
def test_abramovs_identity(room, service):
    queue = MG1K(rho, service, room)
    assert tidy(queue.lost.mean() - 1 - (rho - 1) * queue.served.mean()) == 0


def test_general_and_heavy_service():
    general = MG1K(lamda, General(), 2)
    assert general.served.mean() == 1 / General().lst(lamda)
    heavy = MG1K(1, Pareto(R(1, 2), 1), 3)
    assert (
        heavy.duration.mean() is heavy.lost.mean() is sp.oo
        and heavy.served.variance().is_finite is not False
    )
    service = Lognormal(0, R(1, 2))
    density = service.to_scipy().pdf
    a0, a1 = (integrate.quad(lambda x, j=j: exp(-x) * x**j * density(x), 0, 50)[0] for j in (0, 1))
    assert number(MG1K(1, service, 3).served.mean()) == approx((1 - a1) / a0**2, rel=1e-8)


def test_a_large_room_is_left_to_evaluate():
    formula = MG1K(rho, Deterministic(1), k).duration.moment(2)
    assert pickle.loads(pickle.dumps(formula)) == formula
    # At this load a room of 200 is as good as none.
    assert number(formula.subs({rho: R(1, 2), k: 200})) == approx(8, rel=1e-14)
    assert number(formula.diff(rho).subs({rho: R(1, 2), k: 100})) == approx(48, rel=1e-12)
    fourth = MG1K(lamda, Erlang(2, 9), 200).duration.moment(4)
    assert fourth.subs(lamda, 4) == MG1K(4, Erlang(2, 9), 200).duration.moment(4)
    series = sp.series(MG1K(R(1, 2), Deterministic(1), 60).duration.lst(s), s, 0, 3)
    assert number(series.coeff(s, 2)) == approx(4)


def by_services(rate, masses, room, end):
    """P(U <= end), by following the time and the queue from one service to the next."""
    standing, ended = {(0, 1): 1.0}, 0.0
    while standing:
        after = Counter()
        for (time, level), weight in standing.items():
            for length, share in masses.items():
                arrivals = [
                    exp(-rate * length) * (rate * length) ** j / factorial(j) for j in range(40)
                ]
                for j, chance in enumerate(arrivals if time + length <= end else ()):
                    after[round(time + length, 9), min(level + j, room) - 1] += (
                        weight * share * chance
                    )
        ended += sum(x for (_, level), x in after.items() if not level)
        standing = {state: x for state, x in after.items() if state[1]}
    return ended


@pytest.mark.parametrize("values", [[R(1, 2)], [R(1, 2), R(3, 2)], [1, sp.sqrt(2)]], ids=str)
def test_atoms_of_the_service_time_are_not_smeared(values):
    service = Discrete(values, [R(1, len(values))] * len(values))
    masses = {float(x): 1 / len(values) for x in values}
    law = MG1K(R(4, 5), service, 3).duration.to_scipy()
    for end in (1.5, 2.45, 6):
        assert law.cdf(end) == approx(by_services(0.8, masses, 3, end), abs=1e-9)


@pytest.mark.parametrize("name", ["duration", "served", "lost"])
def test_geometric_tail(name):
    law, chain = getattr(MG1K(4, Erlang(2, 9), 4), name), erlang_room(4, 2, 9, 4)
    tail = chain.sf(name, 30) if name == "duration" else chain.pmf(name, 600)[31:].sum()
    assert number(law.tail_asymptotic(30)) == approx(tail, rel=1e-5)


def test_the_geometric_tail_of_a_large_room():
    law, chain = MG1K(4, Erlang(2, 9), 10, 10).duration, erlang_room(4, 2, 9, 10, 10)
    assert number(law.tail_asymptotic(150)) == approx(chain.sf("duration", 150), rel=1e-7)


@pytest.mark.parametrize(
    ("law", "x", "within"),
    [
        (MG1K(1, Deterministic(1), 3, 3).lost, 60, 1e-9),
        (MG1K(1, Uniform(0, 1), 3).duration, 15, 1e-6),
        (MG1K(1, Discrete([R(1, 2), R(3, 2)], [R(1, 2)] * 2), 4, 2).duration, R(403, 10), 1e-9),
        (MG1K(1, Pareto(R(3, 2), 1), 2).duration, 10**4, 0.01),
        (MG1(R(1, 2), Deterministic(1), first_service=2).maximum, 90, 1e-9),
        (MG1(R(1, 4), Erlang(2, 2), batch=2).maximum, 90, 1e-9),
        (MG1(1, Deterministic(1), 2).maximum, 200, 0.01),
    ],
    ids=str,
)
def test_asymptotes_against_floats(law, x, within):
    far = sp.log(sp.N(law.tail_asymptotic(x)))
    assert law.to_scipy().logsf(float(x)) == approx(float(far), abs=within)


def test_the_mgf_ends_at_the_pole():
    law, terms = MG1(0.5, 1).maximum, np.arange(80)
    assert law.mgf(0.5) == approx(law.to_scipy().pmf(terms) @ np.exp(terms / 2))
    lost = MG1K(1, Deterministic(1), 2).lost
    assert lost.mgf(0.2) == approx(lost.to_scipy().pmf(terms) @ np.exp(terms / 5))
    assert law.mgf(1.3) is lost.mgf(1) is sp.oo


def test_a_service_that_may_take_no_time():
    masses = {float(x): exp(-1) / factorial(x) for x in range(1, 3)}
    # With one place, the period is one service.
    assert MG1K(0.4, Poisson(1), 1).duration.cdf(2.5) == approx(exp(-1) + sum(masses.values()))
    # With two, it ends at time 0 only with the first service.
    assert MG1K(0.4, Poisson(1), 2).duration.cdf(0.5) == approx(exp(-1))


def test_the_maximum_of_an_endless_room():
    assert MM1(rho, 1).maximum.cdf(n).args[-1].expr == (1 - rho**n) / (1 - rho ** (n + 1))
    assert MM1(rho, 1).maximum.cdf(n).subs(rho, 1) == n / (n + 1)
    chain = erlang_room(3, 2, 9, 120, 2)
    cdf, law = np.array([chain.maximum_cdf(j) for j in range(90)]), MG1(3, Erlang(2, 9), 2).maximum
    assert [number(law.cdf(j)) for j in (1, 2, 9)] == approx(cdf[[1, 2, 9]])
    assert number(law.moment(2)) == approx((1 - cdf) @ (2 * np.arange(90) + 1), rel=1e-9)


@pytest.mark.parametrize("load", [R(1, 2), R(999, 1000), 1, R(3, 2)])
def test_the_maximum_keeps_its_digits_far_out(load):
    law = MG1(load, Deterministic(1)).maximum

    # Takács's sum alternates, so it takes hundreds of digits.
    def scale(m):
        return sum(
            (-load * j) ** (m - 1 - j) / sp.factorial(m - 1 - j) * sp.exp(load * j).n(700)
            for j in range(m)
        )

    want = 1 - scale(300) / scale(301)
    assert float(sp.N(law.sf(300)) / want) == approx(1, rel=1e-13)
    assert law.to_scipy().logsf(300) == approx(float(sp.log(want)), abs=1e-9)


@pytest.mark.parametrize(
    "derive",
    [
        lambda: MG1K(lamda, Erlang(2, mu), 3).derive_joint_moment(duration=1, lost=2),
        lambda: MG1K(lamda, General(), 3).duration.derive_moment(1),
        lambda: MG1K(rho, Deterministic(1), 3, 2).served.derive_pmf(4),
        lambda: MG1K(1, Uniform(0, 1), 2).lost.derive_pmf(n),
        lambda: MG1K(lamda, Erlang(2, mu), 2).duration.derive_lst(s),
        lambda: MG1K(1, Erlang(2, 3), 2).duration.derive_tail_asymptotic(t),
        lambda: MG1K(1, Uniform(0, 1), 2).duration.derive_tail_asymptotic(t),
        lambda: MG1K(rho, Deterministic(1), 4).maximum.derive_pmf(3),
        lambda: MG1(R(1, 2), Erlang(2, 4), first_service=Erlang(2, 3)).maximum.derive_moment(1),
    ],
)
def test_every_step_is_checked(derive):
    assert_checked(derive())


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: MG1K(1, Exponential(1), 2, initial=3), InputError, "initial is 3"),
        (lambda: MG1K(1, Deterministic(1), 0), InputError, "capacity is 0"),
        (lambda: MG1K(1, Deterministic(1), 3).duration.pdf(2), NotComputableError, "atoms"),
        (lambda: MG1K(1, Erlang(2, 3), k).served.tail_asymptotic(n), NotComputableError, "numbers"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
