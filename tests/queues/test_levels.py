import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sympy import Rational as R

from busysym import (
    MM1,
    Balking,
    BirthDeath,
    BusysymError,
    InputError,
    LimitError,
    MMc,
    NotComputableError,
    lambdify,
)
from busysym.symbols import k, lamda, mu, n, r, rho, s, t, z
from tests.display.forge import assert_checked
from tests.queues import reward_chain
from tests.queues.reward_chain import TIMES

c = sp.Symbol("c", integer=True, positive=True)
theta = sp.Symbol("theta", positive=True)

MODELS = {
    "M/M/3": (MMc, reward_chain.servers, (2, R(3, 2), 3, None, 0, 5)),
    "M/M/2/5": (MMc, reward_chain.servers, (3, 1, 2, 5, 0, 2)),
    "abandonment": (MMc, reward_chain.servers, (3, 1, 2, None, R(1, 2), 4)),
    "abandonment in a room": (MMc, reward_chain.servers, (3, 2, 1, 4, R(1, 3), 1)),
    "discouraged": (Balking, reward_chain.balking, (2, 1, lambda q: sp.S.One / (q + 1), 2)),
    "step": (Balking, reward_chain.balking, (3, 2, lambda q: 1 if q < 3 else R(1, 4), 1)),
    "thinned": (Balking, reward_chain.balking, (3, 2, lambda q: R(1, 4), 2)),
    "linear": (BirthDeath, reward_chain.birth_death, (lambda q: q, lambda q: 2 * q, 2)),
    "SIS": (
        BirthDeath,
        reward_chain.birth_death,
        (lambda q: q * max(8 - q, 0), lambda q: 5 * q, 3),
    ),
}


def pair(name):
    model, chain, arguments = MODELS[name]
    return model(*arguments), chain(*arguments)


def number(value):
    return float(sp.N(value))


@pytest.mark.parametrize("model", MODELS)
def test_every_measure_against_a_markov_chain(model):
    queue, chain = pair(model)
    names = [x for x in queue._additive() if chain.moment(**{x: 1}) > 0]
    for name in names:
        law = getattr(queue, name)
        for order in (1, 3):
            assert number(law.moment(order)) == approx(chain.moment(**{name: order}), rel=1e-9)
        if name in TIMES:
            assert number(law.lst(R(1, 3))) == approx(chain.transform(name, 1 / 3), rel=1e-11)
            points = np.array([0.2, 2, 9])
            assert law.to_scipy().sf(points) == approx(
                [chain.sf(name, x) for x in points], rel=1e-8
            )
        else:
            want = chain.pmf(name, 40)
            assert lambdify(z, law.pgf(z))(0.4) == approx(chain.transform(name, 0.4), rel=1e-11)
            assert [number(law.pmf(j)) for j in (0, 1, 5)] == approx(want[[0, 1, 5]], rel=1e-10)
            assert number(law.cdf(n).subs(n, 6)) == approx(want[:7].sum(), rel=1e-10)
            assert law.to_scipy().pmf(np.arange(41)) == approx(want, rel=1e-9, abs=1e-200)
    orders = dict(zip(names[::-1], (2, 1, 1), strict=False))
    assert number(queue.joint_moment(**orders)) == approx(chain.moment(**orders), rel=1e-9)
    cdf = np.array([chain.maximum_cdf(j) for j in range(70)])
    assert [number(queue.maximum.cdf(j)) for j in range(8)] == approx(cdf[:8], rel=1e-11)
    assert lambdify(n, queue.maximum.pmf(n))(np.arange(1, 8)) == approx(np.diff(cdf[:8]), abs=1e-13)
    assert queue.maximum.to_scipy().pmf(np.arange(1, 70)) == approx(np.diff(cdf), abs=1e-13)
    assert number(queue.maximum.moment(2)) == approx((1 - cdf) @ (2 * np.arange(70) + 1), rel=1e-9)


def test_overload_gives_defective_laws():
    queue, chain = MMc(5, 1, 2, initial=2), reward_chain.servers(5, 1, 2, initial=2)
    ends = chain.transform("served", 1)
    assert queue.area.mean() is queue.maximum.mean() is sp.oo
    assert number(queue.prob_finite()) == approx(ends)
    assert queue.maximum.to_scipy().cdf(10**9) == approx(ends)
    assert queue.waiting.to_scipy().sf(3) == approx(1 - ends + _late(chain), rel=1e-7)
    # Nobody is ever lost, whether the period ends or not.
    assert (queue.lost.mean(), queue.lost.pmf(0), queue.abandoned.to_scipy().cdf(0)) == (0, 1, 1)
    assert MMc(2, 1, 2).duration.mean() is sp.oo and MMc(2, 1, 2).prob_finite() == 1


def _late(chain):
    """P(3 < waiting < oo): by then the paths that pass the top have lost next to no time."""
    full = reward_chain.servers(5, 1, 2, capacity=120, initial=2)
    return full.sf("waiting", 3) - (1 - chain.transform("served", 1))


def test_kendalls_linear_process():
    queue, growth = BirthDeath(lambda q: 3 * q, lambda q: q, 2), np.exp(2 * np.array([0.1, 1, 4]))
    assert queue.prob_finite() == R(1, 9)
    want = ((growth - 1) / (3 * growth - 1)) ** 2
    assert queue.duration.to_scipy().cdf([0.1, 1, 4]) == approx(want, rel=1e-9)
    critical = BirthDeath(lambda q: q, lambda q: q)
    assert critical.duration.mean() is sp.oo
    assert critical.duration.to_scipy().sf(30) == approx(1 / 31, rel=1e-8)
    falling = BirthDeath(lambda q: q, lambda q: 2 * q).duration
    assert falling.to_scipy().logsf(500) == approx(-500 - np.log(2), rel=1e-10)
    assert (number(falling.mgf(R(1, 2))), falling.mgf(R(11, 10))) == (
        approx(1 + np.arctanh(0.5**0.5) / 2**0.5),
        sp.oo,
    )


@pytest.mark.parametrize(
    ("queue", "name", "order"),
    [
        (Balking.finite(rho, 1, k), "duration", 2),
        (Balking.finite(lamda, mu, k, 3), "lost", 1),
        (MMc(lamda, mu, 1, k, initial=r), "area", 1),
        (MMc(lamda, mu, c, k), "waiting", 1),
        (MMc(lamda, mu, c), "duration", 1),
        (MMc(lamda, mu, 4, initial=r), "waiting", 2),
        (MMc(lamda, mu, 2, abandonment_rate=theta), "abandoned", 1),
        (MMc(lamda, mu, sp.oo, initial=2), "served", 1),
        (BirthDeath(lambda q: (k - q) * lamda, lambda q: mu), "duration", 1),
    ],
    ids=str,
)
def test_closed_forms_agree_with_the_listed_levels(queue, name, order):
    formula = getattr(queue, name).moment(order)
    assert not (formula.args[0].expr if formula.is_Piecewise else formula).has(sp.Sum, sp.Product)
    # The second point is at a removable 0/0 where there is a room.
    for load, room, start in ((R(2, 3), 5, 2), (1 + (c in queue.free_symbols), 7, 1)):
        point = {lamda: load, mu: 1, rho: load, k: room, r: start, c: 3 - (k in queue.free_symbols)}
        point[theta] = R(1, 3)
        numbers = queue.subs({x: y for x, y in point.items() if x in queue.free_symbols})
        want = getattr(numbers, name).moment(order)
        assert number(formula.subs(point)) == approx(number(want), rel=1e-13)


def test_textbook_forms():
    assert Balking.finite(rho, 1, k).lost.mean() == rho**k
    assert Balking(rho, 1, lambda q: 1 / (q + 1)).duration.mean() == (sp.exp(rho) - 1) / rho
    assert BirthDeath(lambda q: rho * q, lambda q: q).duration.mean() == -sp.log(1 - rho) / rho
    assert Balking(rho, 1, lambda q: q < k).lost.mean() == rho**k
    assert MMc(lamda, mu, c).all_busy.mean() == 1 / (c * mu - lamda)
    erlang_loss = MMc(rho, 1, c, c).lost.mean()
    assert sp.simplify(erlang_loss - rho**c / sp.factorial(c)) == 0
    mean = Balking.finite(rho, 1, k).duration.mean()
    assert (mean.subs(rho, 1), mean.diff(rho).subs({rho: 1, k: 4})) == (k, 6)


def test_results_survive_the_next_step():
    queue = Balking(rho, 1, lambda q: 1 / (q**2 + 1))
    second, step = queue.duration.moment(2), R(1, 10**9)
    slope = (second.subs(rho, 1 + step) - second.subs(rho, 1 - step)) / (2 * step)
    assert number(second.diff(rho).subs(rho, 1)) == approx(float(sp.N(slope, 30)), rel=1e-12)
    short = Balking(rho, 1, lambda q: 1 / (q**2 + 1) if q < 6 else 0)
    assert sp.series(second, rho, 0, 3) == sp.series(short.duration.moment(2), rho, 0, 3)
    assert sp.limit((queue.duration.mean() - 1) / rho, rho, 0) == R(1, 2)
    law = queue.subs({rho: 2}).area
    terms = sp.series(law.lst(s), s, 0, 3).removeO()
    assert number(terms.coeff(s, 2)) == approx(number(law.moment(2)) / 2)
    assert number(law.lst(s).diff(s).subs(s, 0)) == approx(-number(law.mean()))
    assert pickle.loads(pickle.dumps(law.lst(s))) == law.lst(s)


def test_the_density_of_a_finite_room_keeps_its_digits():
    # From a matrix exponential in 60 digits.
    late = Balking.finite(R(1, 10), 1, 20, initial=15).duration
    assert number(late.pdf(5)) == approx(0.000334273751372701, rel=1e-12)
    assert Balking.finite(2, 1, 20).duration.cdf(1.0) == approx(0.3662046262411, rel=1e-12)
    slope = Balking.finite(rho, 1, 2).duration.cdf(2).diff(rho).subs(rho, R(1, 2))
    assert number(slope) == approx(-0.1990086359207, rel=1e-11)


@pytest.mark.parametrize("name", ["duration", "waiting", "served", "lost", "abandoned"])
def test_a_finite_room_has_a_geometric_tail(name):
    queue, chain = pair("abandonment in a room")
    law, x = getattr(queue, name), t if name in TIMES else n
    tail = chain.sf(name, 80) if name in TIMES else chain.pmf(name, 900)[81:].sum()
    assert number(law.tail_asymptotic(x).subs(x, 80)) == approx(tail, rel=1e-7)
    far = sp.log(sp.N(law.tail_asymptotic(x).subs(x, 9000)))
    assert law.to_scipy().logsf(9000) == approx(float(far), rel=1e-8)
    rate = np.log(tail / number(law.tail_asymptotic(x).subs(x, 81)))
    inside = chain.transform(name, -0.9 * rate if name in TIMES else np.exp(0.9 * rate))
    assert (law.mgf(0.9 * rate), law.mgf(1.01 * rate)) == (approx(inside, rel=1e-8), sp.oo)


@pytest.mark.parametrize(
    ("queue", "within"),
    [
        (MMc(2, 1, 3, initial=2), 1e-9),
        (MMc(2, 1, 3, initial=5), 1e-9),
        (MMc(2, 1, 2), 0.01),
        (MMc(3, 1, 2, abandonment_rate=1), 0.01),
    ],
    ids=str,
)
def test_the_tail_of_a_maximum(queue, within):
    far = sp.log(sp.N(queue.maximum.tail_asymptotic(n).subs(n, 900)))
    assert queue.maximum.to_scipy().logsf(900) == approx(float(far), abs=within)


def test_simplify_leaves_the_level_inside_a_rule():
    law = Balking(rho, 1, lambda q: 1 if q < 3 else 1 / (q**2 + 1)).duration
    for value in (2 * law.moment(2), 2 * law.lst(1)):
        assert number(sp.simplify(value).subs(rho, 2)) == approx(number(value.subs(rho, 2)))


def test_transforms_at_the_origin_at_any_load():
    queue = BirthDeath(lambda q: rho * q + 1, lambda q: q + 1)
    transform = queue.duration.lst(s)
    ends = reward_chain.birth_death(lambda q: 2 * q + 1, lambda q: q + 1).transform("served", 1)
    assert [number(transform.subs({rho: x, s: 0})) for x in (R(1, 2), 1, 2)] == approx([1, 1, ends])
    slope = transform.diff(s).subs({rho: R(1, 2), s: 0})
    assert number(slope) == approx(-number(queue.subs({rho: R(1, 2)}).duration.mean()))
    generating = MM1(rho, 1).maximum.pgf(z)
    mean = sum(1 / (2 ** (j + 1) - 1) for j in range(60))
    assert number(generating.diff(z).subs({z: 1, rho: R(1, 2)})) == approx(mean)
    assert generating.subs({z: 1, rho: 2}) == R(1, 2)


def test_all_servers_busy():
    law, chain = MMc(3, 1, 2, 6, R(1, 2)).all_busy, reward_chain.servers(3, 2, 1, 5, R(1, 2))
    assert number(law.moment(2)) == approx(chain.moment(duration=2))
    assert law.to_scipy().sf(2) == approx(chain.sf("duration", 2))
    assert pickle.loads(pickle.dumps(law)) == law
    assert law.derive_moment(1).title.startswith("E[B] in the M/M/2/6 queue")


def test_one_server_is_mm1():
    one, markov = MMc(lamda, mu, 1, initial=r), MM1(lamda, mu, r)
    assert one.served.pmf(n) == markov.served.pmf(n) and one.duration.pdf(t) == markov.duration.pdf(
        t
    )
    # These rates take the route through the levels.
    chain = BirthDeath(lambda q: lamda, lambda q: mu, r)
    assert (
        sp.cancel(chain.joint_moment(area=2, served=1) - markov.joint_moment(area=2, served=1)) == 0
    )
    assert MMc(rho, 1, 1, 4).duration.lst(s) == Balking.finite(rho, 1, 4).duration.lst(s)


def test_idle_time_and_cycle():
    queue = MMc(lamda, mu, 2, 4, initial=3)
    assert queue.idle.variance() == 3 / lamda**2
    assert sp.cancel(queue.cycle.mean() - queue.duration.mean()) == 3 / lamda
    assert Balking(lamda, mu, lambda q: 1 / (q + 2), 2).idle.mean() == 5 / lamda
    assert Balking(lamda, mu, lambda q: R(1, 2) if q else 1).idle.mean() == 1 / lamda
    with pytest.raises(NotComputableError, match=r"joining\(0\) is 0"):
        Balking(1, 2, lambda q: q / (q + 1)).idle.mean()


@settings(max_examples=15)
@given(
    st.integers(1, 3), st.integers(0, 3), st.fractions(0, 2, max_denominator=5), st.integers(1, 3)
)
def test_everyone_is_accounted_for(servers, places, patience, initial):
    room = max(servers + places, initial)
    queue = MMc(lamda, 2, servers, room, patience, initial)
    gone = queue.served.mean() + queue.lost.mean() + queue.abandoned.mean()
    assert sp.cancel(gone - initial - lamda * queue.duration.mean()) == 0
    assert sp.cancel(queue.abandoned.mean() - sp.S(patience) * queue.waiting.mean()) == 0
    assert sp.cancel(queue.area.mean() - queue.waiting.mean() - queue.served.mean() / 2) == 0


def test_large_rooms():
    orders = {"duration": 1, "waiting": 1, "served": 1, "lost": 1}
    exact, chain = MMc(9, R(1, 5), 50, 500), reward_chain.servers(2, 1, 3, 40)
    assert exact.joint_moment(**orders).is_Rational
    fourth = MMc(lamda, 1, 3, 40).duration.moment(4)
    assert number(fourth.subs(lamda, 2)) == approx(chain.moment(duration=4), rel=1e-10)


@pytest.mark.parametrize(
    "derive",
    [
        lambda: MMc(lamda, mu, 2, 3).derive_joint_moment(duration=1, lost=2),
        lambda: MMc(lamda, mu, 2).waiting.derive_moment(2),
        lambda: MMc(3, 1, 2, abandonment_rate=1).abandoned.derive_pmf(1),
        lambda: MMc(lamda, mu, 2).duration.derive_lst(s),
        lambda: MMc(rho, 1, 2, 3).lost.derive_pgf(z),
        lambda: MMc(1, 1, 2, 2).duration.derive_pdf(t),
        lambda: MMc(rho, 1, 2, 3).duration.derive_tail_asymptotic(t),
        lambda: Balking.finite(1, 2, 3).served.derive_tail_asymptotic(n),
        lambda: Balking.finite(rho, 1, k).duration.derive_moment(1),
        lambda: MMc(rho, 1, 2).maximum.derive_pmf(n),
        lambda: MMc(rho, 1, 2, 3).all_busy.derive_lst(s),
        lambda: MMc(1, 3, 2, 4).maximum.derive_moment(2),
    ],
)
def test_every_step_is_checked(derive):
    assert_checked(derive())


def test_models_have_names():
    title = Balking.finite(lamda, mu, 3).duration.derive_moment(1).title
    assert title == "E[U] in the M/M/1/3 queue with arrival rate lamda and service rate mu"
    assert "M/M/c/k queue" in MMc(1, 2, c, k)._description()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: MMc(1, 1, 3, capacity=2), InputError, "as many places as servers"),
        (lambda: MMc(1, 1, sp.oo, capacity=2), InputError, "as many places as servers"),
        (lambda: MMc(1, 1, R(3, 2)), InputError, "servers is 3/2"),
        (lambda: MMc(1, 1, 2, 3, initial=4), InputError, "initial is 4"),
        (lambda: MMc(1, 1, 2, abandonment_rate=-1), InputError, "abandonment_rate is -1"),
        (lambda: MMc(1, 1, 10**9), LimitError, "servers"),
        (lambda: MMc(1, 1, sp.oo).all_busy, BusysymError, "not a measure"),
        (lambda: MMc(1, 1, 2).duration.tail_asymptotic(t), NotComputableError, "geometric"),
        (lambda: BirthDeath(lambda q: -1, lambda q: 1), InputError, r"births\(1\) is -1"),
        (lambda: BirthDeath(lambda q: 5.5 - q, lambda q: 1), InputError, r"births\(6\) is -"),
        (lambda: BirthDeath(lambda q: 1, lambda q: q - 1), InputError, r"deaths\(1\) is 0"),
        (lambda: BirthDeath(lambda q: 1, lambda q: 30 - q), InputError, r"deaths\(30\) is 0"),
        (lambda: BirthDeath(lambda q: 1, lambda q: min(q, c)), InputError, "sympy.Piecewise"),
        (lambda: BirthDeath(1, lambda q: q), InputError, "births is 1; give a function"),
        (
            lambda: BirthDeath(lambda q: q**2, lambda q: q**2).duration.mean(),
            NotComputableError,
            "as fast",
        ),
        (
            lambda: Balking(2, 1, lambda q: 0.5 if q < 3 else 1).lost.mean(),
            NotComputableError,
            "never ends",
        ),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
