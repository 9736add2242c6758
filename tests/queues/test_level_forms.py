"""Closed forms, far tails and long counts of the queues over levels, against Markov chains."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Rational as R

from busysym import (
    MG1,
    MG1K,
    MM1,
    AccuracyError,
    Balking,
    BirthDeath,
    Counts,
    Deterministic,
    Erlang,
    Exponential,
    Geometric,
    MGInf,
    MMc,
    Pareto,
    Uniform,
    functions,
)
from busysym.symbols import k, lamda, mu, n, r, rho, t, z
from tests.display.forge import assert_checked
from tests.queues import reward_chain

K, c = sp.symbols("K c", integer=True, positive=True)


def as_printed(expr):
    """The formula that a reader sees, in plain SymPy."""
    found = expr.replace(lambda x: hasattr(x, "written"), lambda x: x.written())
    return found if found == expr else as_printed(found)


def read(expr, values):
    return float(as_printed(expr).subs(values).doit())


@pytest.mark.parametrize("rate", [R(3, 2), 1])
def test_losses_in_a_symbolic_room_are_geometric(rate):
    law, chain = MMc(lamda, mu, 1, K, initial=2).lost, reward_chain.servers(rate, 1, 1, 4, 0, 2)
    at, pmf = {lamda: rate, mu: 1, K: 4, n: 3, k: 2, z: R(1, 3)}, chain.pmf("lost", 3)
    found = [law.pmf(n), law.cdf(n), law.pgf(z), law.factorial_moment(k)]
    assert not sp.Tuple(*found).has(functions.LevelPaths, functions.LevelFraction, sp.Derivative)
    falling = chain.moment(lost=2) - chain.moment(lost=1)
    wanted = [pmf[3], pmf.sum(), chain.transform("lost", 1 / 3), falling]
    assert [read(x, at) for x in found] == approx(wanted)


@pytest.mark.parametrize(("servers", "room", "start"), [(1, 3, 1), (1, 3, 2), (2, None, 1)])
def test_a_symbolic_count_is_geometric_or_a_derivative(servers, room, start):
    formula = MMc(rho, 1, servers, room, initial=start).served.pmf(n)
    assert "Paths" not in str(formula) and ("Derivative" in str(formula)) == (room is None)
    wanted = reward_chain.servers(0.5, 1, servers, room, 0, start).pmf("served", 3)[1:]
    assert [read(formula, {rho: R(1, 2), n: i}) for i in (1, 2, 3)] == approx(wanted)


@pytest.mark.parametrize("rate", [R(1, 2), 1, 2])
def test_the_linear_birth_death_process_has_kendalls_law(rate):
    queue = BirthDeath(lambda q: lamda * q, lambda q: mu * q, r)
    chain = reward_chain.birth_death(lambda q: rate * q, lambda q: q, 2)
    at = {lamda: rate, mu: 1, r: 2, t: R(1, 2), n: 5}
    assert read(queue.duration.sf(t), at) == approx(chain.sf("duration", 0.5))
    slope = (chain.sf("duration", 0.4999) - chain.sf("duration", 0.5001)) / 0.0002
    assert read(queue.duration.pdf(t), at) == approx(slope)
    assert read(queue.served.pmf(n), at) == approx(chain.pmf("served", 5)[5])


def test_sums_over_levels_print_what_they_compute():
    epidemic = BirthDeath(lambda q: rho * q * (K - q) / K, lambda q: q).duration.mean()
    chain = reward_chain.birth_death(lambda q: 2 * q * (5 - q) / 5, lambda q: q, top=5)
    assert read(epidemic, {rho: 2, K: 5}) == approx(chain.moment(duration=1))
    deaths = BirthDeath(lambda q: 0, lambda q: q, r).duration.mean()
    assert as_printed(deaths).subs(r, 4).doit() == sp.harmonic(4)
    theta = as_printed(Balking(2, 1, lambda q: rho**q).duration.mean())
    assert not theta.has(sp.Product)
    chain = reward_chain.balking(2, 1, lambda q: 0.5**q)
    assert float(theta.subs({rho: R(1, 2), sp.oo: 20}).doit()) == approx(chain.moment(duration=1))
    erlang = MMc(rho, 1, c).duration.mean()
    assert len(erlang.args) == 3
    assert read(erlang, {rho: 2, c: 3}) == approx(reward_chain.servers(2, 1, 3).moment(duration=1))


@pytest.mark.parametrize(("servers", "rate"), [(3, 2), (3, 3), (sp.oo, 2)])
def test_the_maximum_with_many_servers(servers, rate):
    law, chain = MMc(lamda, mu, servers).maximum, reward_chain.servers(rate, 1, servers)
    cdf, pmf = law.cdf(n), law.pmf(n)
    for level in (1, 2, 5):
        at, wanted = {lamda: rate, mu: 1, n: level}, chain.maximum_cdf(level)
        assert read(cdf, at) == approx(wanted)
        assert read(pmf, at) == approx(wanted - chain.maximum_cdf(level - 1))


def test_moments_of_a_maximum():
    chain = reward_chain.servers(3, 2, 2, top=140)
    wanted = sum((2 * i + 1) * (1 - chain.maximum_cdf(i)) for i in range(120))
    law = MMc(3, 2, 2).maximum
    assert [float(law.moment(2)), float(law.moment(k).subs(k, 2))] == approx([wanted] * 2)
    assert float(law.factorial_moment(k).subs(k, 2)) == approx(wanted - float(law.mean()))
    room = MMc(rho, 1, 1, K).maximum.mean()
    assert as_printed(room.subs(rho, 1)).subs(K, 4).doit() == sp.harmonic(4)
    with pytest.raises(AccuracyError, match="too heavy"):
        MG1(0.5, Pareto(3.5, 1)).maximum.mean()


@pytest.mark.parametrize("service", [Erlang(3, 3), Deterministic(1), Uniform(0, 2)])
def test_means_in_a_symbolic_room(service):
    for name in ("duration", "served", "lost"):
        formula = getattr(MG1K(rho, service, K), name).mean()
        assert "Room" not in str(formula)
        wanted = float(getattr(MG1K(R(3, 2), service, 4), name).mean())
        at = {rho: R(3, 2), K: 4}
        assert [read(formula, at), float(formula.subs(at))] == approx([wanted] * 2)


@pytest.mark.parametrize(
    "queue",
    [
        MG1(R(3, 5), Erlang(2, 5), batch=Counts({1: 0.5, 3: 0.5}), vacation=Deterministic(R(2, 5))),
        MG1(R(1, 2), Deterministic(1), work=Uniform(0, 2)),
        MM1(1, 2, initial=Geometric(R(1, 3)), first_service=Exponential(3)),
    ],
    ids=["batches", "work", "first service"],
)
def test_a_maximum_keeps_its_digits_far_out(queue):
    law = queue.exact.maximum
    assert law.to_scipy().sf(120) == approx(float(sp.N(law.sf(120))), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("queue", "chain", "name"),
    [
        (MMc(10, 1, 12), reward_chain.servers(10, 1, 12, top=220), "served"),
        (MMc(10, 1, 12, 20), reward_chain.servers(10, 1, 12, 20), "lost"),
        (MMc(9, 1, 8, 14, 1), reward_chain.servers(9, 1, 8, 14, 1), "abandoned"),
        (MG1K(R(3, 2), Erlang(2, 2), 16, 2), reward_chain.erlang_room(1.5, 2, 2, 16, 2), "served"),
        (MG1K(R(3, 2), Erlang(2, 2), 16, 2), reward_chain.erlang_room(1.5, 2, 2, 16, 2), "lost"),
    ],
    ids=["M/M/12", "M/M/12/20", "abandonment", "M/E2/1/16 served", "M/E2/1/16 lost"],
)
def test_a_long_count(queue, chain, name):
    floats, pmf = getattr(queue, name).to_scipy(), chain.pmf(name, 5000)
    assert [floats.pmf(5000), floats.cdf(5000)] == approx([pmf[-1], pmf.sum()], rel=1e-7, abs=0)


def test_draws_far_beyond_a_table():
    law = MMc(20, 1, 25).served
    draws = law.to_scipy().rvs(400, random_state=1)
    assert draws.mean() > 1e8 and abs(draws.mean() - law.mean()) < 4 * law.std() / 20


@pytest.mark.parametrize("rate", [2, 3], ids=["load 1", "overload"])
def test_a_measure_that_stays_0(rate):
    law = MMc(rate, 1, 2).lost
    assert list(law.to_scipy().pmf([0, 1, 50])) == [1, 0, 0]
    assert law.derive_pmf(0).check() and law.derive_pgf(z).check()


@pytest.mark.parametrize(
    ("law", "x"),
    [
        (MM1(1, 2, 3).cycle, 4000),
        (MM1(1, 20, 2).cycle, 600),
        (MG1(R(1, 2), Deterministic(1)).cycle, R(30004, 10)),
        (MG1K(R(4, 5), Deterministic(1), 4).cycle, R(803, 10)),
        (MMc(2, 1, 2, 5, R(1, 2)).cycle, 60),
        (MMc(1, 5, 2).cycle, 30),
        (MGInf(2, Exponential(1)).cycle, 30),
        (MG1(R(1, 5), Erlang(2, 2), batch=2).maximum, 80),
        (MG1(2, Uniform(0, 2)).maximum, 80),
    ],
    ids=str,
)
def test_a_tail_meets_its_asymptote(law, x):
    formula = law.tail_asymptotic(n if hasattr(law, "pmf") else t)
    found = float(sp.log(sp.N(formula.subs({n: x, t: x}))))
    assert np.exp(law.to_scipy().logsf(float(x)) - found) == approx(1, rel=0.01)


@pytest.mark.parametrize(
    "law",
    [
        MM1(lamda, mu, 2).idle,
        MMc(2, 1, 2, 3).cycle,
        MMc(rho, 1, 3).maximum,
        MG1(rho, Erlang(2, 2)).maximum,
        BirthDeath(lambda q: lamda * q, lambda q: mu * q, 2).duration,
    ],
    ids=str,
)
def test_a_tail_is_derived(law):
    x = n if hasattr(law, "pmf") else t
    steps = law.derive_tail_asymptotic(x)
    assert steps.result == law.tail_asymptotic(x)
    assert_checked(steps)


@pytest.mark.parametrize("rate", [0, R(1, 2), 1, 2])
def test_kendalls_law_in_floats(rate):
    law = BirthDeath(lambda q: rate * q, lambda q: q, 3).duration
    floats = law.to_scipy()
    for name in ("cdf", "sf", "pdf"):
        for x in (R(1, 10**6), 2, 300):
            wanted = float(sp.N(getattr(law, name)(x), 20, maxn=400))
            assert getattr(floats, name)(float(x)) == approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "queue", [MMc(45, 1, sp.oo, initial=2), MMc(30, 1, 10, None, R(1, 2), 12)], ids=str
)
def test_a_queue_that_drifts_up_for_many_levels_still_ends(queue):
    """Once it has climbed, its end is so rare that the time to it is exponential."""
    law = queue.duration
    mean = float(law.moment(2) / law.mean()) / 2
    assert law.to_scipy().sf(mean) == approx(float(law.mean()) / mean / np.e, rel=1e-9)


def test_endless_servers_have_the_formulas_of_m_g_infinity():
    law, chain = MMc(rho, 1, sp.oo).duration, reward_chain.servers(2, 1, 1000)
    assert not law.variance().has(functions.LevelSum)
    assert float(law.moment(2).subs(rho, 2)) == approx(chain.moment(duration=2))


def test_a_count_below_its_least_value_in_a_symbolic_model():
    formula = MMc(2, 1, c, abandonment_rate=1).served.cdf(n)
    assert sp.N(formula.subs({c: 3, n: 0})) == 0


def test_many_servers_in_a_symbolic_room():
    mean = MMc(rho, 1, 12, K).duration.mean()
    assert not mean.has(functions.LevelSum)
    for rate in (10, 12):
        wanted = reward_chain.servers(rate, 1, 12, 15).moment(duration=1)
        assert float(mean.subs({rho: rate, K: 15})) == approx(wanted)


def test_an_overloaded_queue_may_end_from_a_symbolic_start():
    formula = MMc(rho, 1, 4, initial=r).prob_finite()
    for start in (1, 2, 3, 6):
        wanted = reward_chain.servers(6, 1, 4, None, 0, start).transform("duration", 0)
        assert float(formula.subs({rho: 6, r: start})) == approx(wanted)


def test_the_tail_of_an_overloaded_queue_is_what_never_ends():
    ends = reward_chain.servers(3, 1, 2).transform("duration", 0)
    assert float(MMc(3, 1, 2).served.tail_asymptotic(n)) == approx(1 - ends)
    formula = MMc(rho, 1, c, initial=r).prob_finite()
    assert float(formula.subs({rho: 3, c: 2, r: 1})) == approx(ends)


def test_formulas_in_takacs_terms_keep_small_values():
    lost = sp.lambdify((rho, K), MG1K(rho, Deterministic(1), K).lost.mean())
    wanted = float(MG1K(0.9, Deterministic(1), 300).lost.mean())
    assert lost(0.9, 300) == approx(wanted, rel=1e-9, abs=0)
    law = MG1(R(1, 2), Deterministic(1), 2).maximum
    assert float(sp.log(sp.N(law.sf(n).subs(n, 400)))) == approx(law.to_scipy().logsf(400))
    assert [read(law.sf(n), {n: 4}), 1 - read(law.cdf(n), {n: 4})] == approx([float(law.sf(4))] * 2)


def test_transforms_in_a_symbolic_room():
    queue, chain = MMc(lamda, mu, 1, K, initial=r), reward_chain.servers(3, 2, 1, 5, 0, 2)
    at = {lamda: 3, mu: 2, K: 5, r: 2, z: R(1, 3)}
    for name, formula in (("duration", queue.duration.lst(z)), ("served", queue.served.pgf(z))):
        assert "Level" not in str(formula)
        wanted = chain.transform(name, 1 / 3)
        assert [read(formula, at), float(formula.subs(at))] == approx([wanted] * 2)


def test_the_mean_maximum_in_light_traffic():
    near = sp.series(MMc(rho, 1, 2).maximum.mean(), rho, 0, 4).removeO()
    chain = reward_chain.servers(0.01, 1, 2)
    wanted = sum(1 - chain.maximum_cdf(i) for i in range(12))
    assert float(near.subs(rho, 0.01)) == approx(wanted, abs=2e-8)
