import pytest
import sympy as sp
from sympy import Rational as R

from busysym import MM1, Deterministic, Erlang, Exponential, Feedback, General, InputError, lambdify
from busysym.symbols import lamda, mu, n, s, t, z
from tests.queues.network_oracle import Chain

p = sp.Symbol("p", positive=True)


def test_values_from_counting_paths():
    assert Feedback(R(1, 2), Erlang(2, 7), R(1, 4)).services.pmf(5) == R(
        2010658822382, 120135498046875
    )
    assert Feedback(R(1, 2), Exponential(2), R(1, 4)).served.pmf(5) == R(1701, 131072)


@pytest.mark.parametrize("name", ["served", "services"])
def test_symbolic_counts_match_a_chain(name):
    chances = Chain([0.25], [1], [[0.4]], 80).pmf(name, 1500)
    law, point = getattr(Feedback(lamda, Exponential(mu), p), name), (0.25, 1, 0.4)
    formulas = [law.pmf(4), law.pmf(n).subs(n, 6), law.moment(3), law.pgf(R(1, 2))]
    wanted = [
        chances[3],
        chances[5],
        sum(x * k**3 for k, x in enumerate(chances, 1)),
        sum(x * 0.5**k for k, x in enumerate(chances, 1)),
    ]
    assert lambdify([lamda, mu, p], formulas)(*point) == pytest.approx(wanted, rel=1e-9)


def test_no_feedback_is_mm1():
    queue, plain = Feedback(lamda, Exponential(mu), 0), MM1(lamda, mu)
    assert queue.stability == plain.stability
    assert queue.duration.moment(4) == plain.duration.moment(4)
    assert queue.duration.lst(s) == plain.duration.lst(s)
    assert queue.duration.pdf(t) == plain.duration.pdf(t)
    for law in (queue.served, queue.services):
        assert (law.pmf(n), law.pgf(z)) == (plain.served.pmf(n), plain.served.pgf(z))
        assert law.moment(3) == plain.served.moment(3)


def test_constant_services_make_the_duration_a_count():
    queue = Feedback(R(1, 4), Deterministic(2), R(1, 4))
    assert queue.duration.moment(5) == 32 * queue.services.moment(5)
    wanted = [float(queue.services.cdf(k)) for k in (1, 2, 3, 20)]
    assert queue.duration.to_scipy().cdf([2, 5.9, 6, 40]) == pytest.approx(wanted, rel=1e-10)


def test_derivations_with_a_general_service():
    queue = Feedback(lamda, General(), p)
    for law in (queue.duration, queue.served, queue.services):
        assert law.derive_moment(3).check()
    for law in (queue.served, queue.services):
        assert law.derive_pmf(3).check()
    assert queue.derive_joint_moment(duration=1, services=1).check()


def test_overload():
    queue = Feedback(2, Exponential(1), R(1, 2))
    assert queue.services.mean() == sp.oo and queue.prob_finite() == R(1, 4)
    assert queue.services.to_scipy().pmf(range(1, 150)).sum() == pytest.approx(0.25)


@pytest.mark.parametrize("chance", [1, 1.0, -0.1, R(3, 2), "1/2"])
def test_a_bad_probability_is_named(chance):
    with pytest.raises(InputError, match="probability is"):
        Feedback(1, Exponential(9), chance)
