import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sympy import Rational as R

from busysym import (
    MM1,
    AccuracyError,
    Balking,
    InputError,
    LimitError,
    NotComputableError,
    lambdify,
    latex,
    raise_limits,
)
from busysym.symbols import alpha, lamda, mu, n, r, rho, s, t, z
from tests.queues.phase_chain import birth_death

q = sp.Symbol("q")

# The load, the rule, and the number at the start.
STABLE = {
    "factorial": (2, lambda q: 1 / (q + 1), 2),
    "factorial, listed": (2, lambda q: Fraction(1, q + 1), 1),
    "geometric": (5, lambda q: R(2, 3) ** q, 3),
    "positive limit": (R(4, 3), lambda q: q / (2 * q + 1), 2),
    "positive limit, listed": (R(4, 3), lambda q: R(q, 2 * q + 1), 1),
    "finite": (2, lambda q: int(q < 5), 1),
    "finite, long": (1, lambda q: q < 40, 3),
    "start above the room": (2, lambda q: q < 3, 6),
    "linear": (3, lambda q: max(0, 1 - q / 12), 2),
    "step": (R(3, 2), lambda q: 1 if q < 4 else 0.25, 2),
    "start above the step": (R(3, 2), lambda q: 1 if q < 2 else R(1, 3), 5),
    "look-up": (2, lambda q: {1: 1, 2: 0.5, 3: 0.1}.get(q, 0), 1),
    "logistic": (2, lambda q: 1 / (1 + math.exp(q - 3)), 1),
    "periodic": (R(2, 3), lambda q: 1 if q % 3 else 0.5, 1),
    "hump": (3, sp.Lambda(q, 1 / (1 + (q - 6) ** 2 / 2)), 1),
    "nobody": (2, lambda q: False, 3),
}
OVERLOADED = {
    "limit": (4, lambda q: q / (2 * q + 1), 2),
    "listed": (4, lambda q: R(q, 2 * q + 1), 1),
    "step": (4, lambda q: R(1, 5) if q < 3 else R(3, 4), 2),
    "gap below the start": (2, lambda q: q != 2, 4),
    "gap and limit": (4, lambda q: abs(q - 2) / (q + 1), 4),
}


def pair(load, rule, initial):
    rate = R(3, 2)
    chain = birth_death(load * rate, rate, rule, initial)
    return Balking(load * rate, rate, rule, initial), chain


def compare_laws(queue, chain):
    pmf = chain.pmf(60)
    for k in (1, 2, 3, 7, 12):
        assert float(queue.served.pmf(k)) == approx(pmf[k], rel=1e-10, abs=0)
    assert float(queue.served.cdf(9.5)) == approx(pmf[:10].sum(), rel=1e-12)
    assert queue.served.to_scipy().pmf(np.arange(61)) == approx(pmf, rel=1e-10, abs=0)
    points = np.array([0, 0.3, 0.01 + 0.7j, 0.5 - 0.5j])
    want = [chain.transform(s=x) for x in points]
    assert lambdify(s, queue.duration.lst(s))(points) == approx(want, rel=1e-9)
    assert complex(sp.N(queue.duration.lst((1 - sp.I) / 2), 50)) == approx(want[-1], rel=1e-12)
    assert lambdify(z, queue.served.pgf(z))(-points) == approx(
        [chain.transform(z=-x) for x in points], rel=1e-10
    )
    times, duration = queue.initial.p * np.array([0.5, 2, 5]), queue.duration.to_scipy()
    assert duration.cdf(times) == approx([chain.cdf(x) for x in times], abs=1e-10)


@pytest.mark.parametrize("name", STABLE)
def test_against_a_markov_chain(name):
    queue, chain = pair(*STABLE[name])
    assert queue.stability is sp.true and queue.exact.prob_finite() == 1
    for k in (1, 2, 4):
        assert float(sp.N(queue.duration.moment(k), 50)) == approx(
            chain.duration_moment(k), rel=1e-9
        )
    if name not in ("finite, long", "linear"):
        want = chain.served_moment(3, 12_000 if name in ("geometric", "hump") else 3000)
        assert float(queue.served.moment(3)) == approx(want, rel=1e-8)
    compare_laws(queue, chain)


@pytest.mark.parametrize("name", OVERLOADED)
def test_overload(name):
    queue, chain = pair(*OVERLOADED[name])
    assert queue.stability is sp.false
    assert queue.duration.mean() is queue.served.variance() is sp.oo
    assert float(queue.prob_finite()) == approx(chain.transform().real, rel=1e-10)
    assert queue.served.to_scipy().cdf(600) == approx(float(queue.prob_finite()), rel=1e-10)
    compare_laws(queue, chain)


def test_known_values():
    queue = Balking(2, 1, lambda q: R(1, q + 1), initial=2)
    assert queue.served.pmf(5) == R(373937, 4410000)
    assert Balking(2, 1, lambda q: int(q < 5)).duration.moment(3) == 561006
    # With this rule the queue length is that of M/M/∞.
    mean = Balking(lamda, mu, lambda q: 1 / (q + 1)).duration.mean()
    assert abs(sp.N(mean.subs({lamda: 30, mu: 1}) / ((sp.exp(30) - 1) / 30), 50) - 1) < 1e-48
    loads = np.array([0.5, 3, 100])
    assert lambdify([lamda, mu], mean)(loads, 1) == approx(np.expm1(loads) / loads, rel=1e-12)


def test_moments_print_as_the_sums_that_they_are():
    queue = Balking(2, 1, lambda q: 1 / (q + 1), initial=2)
    for moment in (queue.duration.moment(2), queue.served.moment(2)):
        assert "Sum(" in str(moment) and r"\sum" in latex(moment)
    small = Balking.finite(2, 1, sp.Symbol("K", positive=True, integer=True), 2)
    for name in ("duration", "served"):
        sums = getattr(small, name).moment(2).rewrite(sp.Sum)
        sums = sums.subs(small.free_symbols.pop(), 3).xreplace({sp.oo: 3})
        assert lambdify([], sums)() == approx(
            float(getattr(Balking.finite(2, 1, 3, 2), name).moment(2))
        )


def test_finite_room():
    queue = Balking.finite(rho, 1, 200)
    assert queue == Balking(rho, 1, lambda q: q < 200)
    assert sp.cancel(queue.served.mean() - (1 - rho**200) / (1 - rho)) == 0
    fourth = Balking.finite(R(99, 100), 1, 200).duration.moment(4)
    assert fourth.is_Rational and queue.duration.moment(4).subs(rho, R(99, 100)) == fourth
    chain = birth_death(0.99, 1, lambda q: q < 200)
    assert float(fourth) == approx(chain.duration_moment(4), rel=1e-9)
    assert Balking.finite(1, 1, 200).duration.lst(1).is_Rational
    density = Balking.finite(1, 2, 3).duration.pdf(t)
    assert lambdify(t, density)(1.5) == approx(birth_death(1, 2, lambda q: q < 3).pdf(1.5))


def test_a_constant_rule_is_mm1():
    for rule, rate in ((lambda q: 1, lamda), (lambda q: alpha, alpha * lamda)):
        queue, markov = Balking(lamda, mu, rule, r), MM1(rate, mu, r)
        assert queue.stability == markov.stability
        assert queue.prob_finite() == markov.prob_finite()
        assert queue.duration.moment(3) == markov.duration.moment(3)
        assert queue.duration.lst(s) == markov.duration.lst(s)
        assert queue.served.pmf(n) == markov.served.pmf(n)
    # A rule that is only listed takes the general route.
    listed, markov = Balking(1, 2, lambda q: 1 + 0 * int(q), 2), MM1(1, 2, 2)
    assert listed.served.pmf(9) == markov.served.pmf(9)
    assert abs(sp.N(listed.served.moment(3), 50) / markov.served.moment(3) - 1) < 1e-48


@given(st.lists(st.fractions(0, 1, max_denominator=9), min_size=1, max_size=12), st.integers(1, 4))
def test_walds_identity(chances, initial):
    queue = Balking(lamda, mu, lambda q: chances[q - 1] if q <= len(chances) else 0, initial)
    assert sp.cancel(queue.served.mean() - mu * queue.duration.mean()) == 0


def test_symbolic_rules():
    queue = Balking(lamda, mu, lambda q: alpha**q)
    point = {lamda: 3, mu: 1, alpha: R(1, 2)}
    chain = birth_death(3, 1, lambda q: 0.5**q)
    variance = chain.duration_moment(2) - chain.duration_moment(1) ** 2
    assert float(sp.N(queue.duration.variance().subs(point), 50)) == approx(variance)
    assert float(queue.subs(point).duration.variance()) == approx(variance)
    assert lambdify([lamda, mu, alpha], queue.duration.variance())(3, 1, 0.5) == approx(variance)
    assert float(queue.served.pmf(n).subs({**point, n: 6})) == approx(chain.pmf(6)[6])
    assert queue.stability.subs(point) and not queue.stability.subs({**point, alpha: 1})
    with pytest.raises(AccuracyError, match="still grow"):
        sp.N(queue.duration.mean().subs({**point, alpha: 1}))
    with pytest.raises(InputError, match=r"joining\(1\) is 2"):
        queue.subs({alpha: 2})
    c = sp.Function("c")
    assert Balking(1, 1, c).served.pmf(1) == 1 / (1 + c(1))


def test_a_large_n_is_left_as_a_sum_over_paths():
    chance = Balking(2, 1, lambda q: 1 / (q + 1)).served.pmf(400)
    want = birth_death(2, 1, lambda q: 1 / (q + 1)).pmf(400)[400]
    assert float(sp.N(chance, 50)) == approx(want, rel=1e-10, abs=0)


def test_a_change_at_a_high_level_is_seen():
    assert Balking(2, 1, lambda q: 0.1 if q < 1500 else 1).stability is sp.false
    assert Balking(2, 1, lambda q: 0 if q == 700 else 1).served.mean() == 2**700 - 1
    late = sp.Lambda(q, sp.Piecewise((R(1, 10), q < 10**6), (1, True)))
    assert Balking(2, 1, late).duration.mean() is sp.oo
    # The queue rarely gets to level 300, but then stays for so long that this fixes the mean.
    trap = sp.Lambda(q, sp.Piecewise((R(1, 20), q < 300), (1, q < 1400), (1 / q, True)))
    weights = np.cumsum([math.log(2 * trap(i)) for i in range(1, 1500)])
    assert float(Balking(2, 1, trap).served.mean()) == approx(1 + np.exp(weights).sum(), rel=1e-9)


def test_stability_is_never_guessed():
    assert Balking(2, 1, lambda q: 1 / (q + 1)).assumptions == ()
    listed = Balking(2, 1, lambda q: R(1, q + 1))
    assert "level 2000" in listed.assumptions[0]
    assert listed.assumptions[0] in listed.duration.derive_moment(1).conditions
    critical = Balking(2, 1, lambda q: q / (2 * q + 1))
    assert (critical.duration.mean(), critical.prob_finite()) == (sp.oo, 1)
    for load, rule in [
        (2, lambda q: R(q, q + 10**6)),  # still rising at the last level read
        (5000, lambda q: R(1, q + 1)),  # still falling
        (2, lambda q: 1 if q % 2 else 0.1),
        (1, lambda q: q / (q + 2)),  # critical, with a finite mean and no variance
    ]:
        queue = Balking(load, 1, rule)
        with pytest.raises(NotComputableError):
            queue.duration.mean()
        assert float(queue.served.pmf(2)) == approx(birth_death(load, 1, rule).pmf(2)[2])


def test_a_listed_rule_is_not_summed_past_its_end():
    def rule(q):
        return R(q + 1, q + 2) * R(999, 1000)

    with raise_limits(capacity=200), pytest.raises(AccuracyError):
        sp.N(Balking(R(99, 100), 1, rule).duration.moment(3), 50)


def test_is_a_value():
    table = [1, alpha, 0.5, 0]
    for rule in (lambda q: table[q], lambda q: alpha**q, sp.Lambda(q, alpha / (q + 1))):
        queue = Balking(lamda, 1, rule)
        assert {pickle.loads(pickle.dumps(queue)), Balking(lamda, 1, rule)} == {queue}
        assert queue.free_symbols == {lamda, alpha}
        assert "alpha" in repr(queue) and r"\alpha" in queue._repr_latex_()
        mean = pickle.loads(pickle.dumps(queue.duration.mean()))
        point = {lamda: 2, alpha: 0.25}
        assert float(mean.subs(point)) == approx(float(queue.subs(point).duration.mean()))
    # The rule was read once.
    queue = Balking(2, 1, lambda q: table[q])
    table[1] = 0
    assert queue.served.pmf(1) == 1 / (1 + 2 * alpha)


def test_floats_round_once():
    assert Balking(2, 1, lambda q: 1 / 3**q).served.pmf(1) == R(3, 5)
    assert Balking(2, 1, lambda q: 1 / q if q < 4 else 0).served.mean() == R(19, 3)
    mean = Balking(3, 1, lambda q: 1 - 0.1 * q).duration.mean()
    assert mean.is_Float and mean == approx(199.74597184, rel=1e-14)


def test_a_parameter_may_be_named_q():
    own = sp.Symbol("q", integer=True, nonnegative=True)
    queue = Balking(1, 1, lambda level: 1 / (level + own))
    assert queue.subs({own: 2}).served.pmf(1) == R(3, 4)


@pytest.mark.parametrize(
    "queue",
    [
        Balking(lamda, mu, lambda q: alpha**q, 2),
        Balking(lamda, mu, lambda q: 1 if q < 3 else R(1, 2)),
        Balking(2.0, 1, lambda q: R(1, q + 1)),
        Balking(lamda, mu, sp.Function("c")),
        Balking.finite(lamda, mu, 4, 2),
        Balking(1, 2, lambda q: 1),
    ],
    ids=str,
)
def test_derivations(queue):
    for derivation, want in [
        (queue.duration.derive_moment(2), queue.duration.moment(2)),
        (queue.served.derive_moment(3), queue.served.moment(3)),
        (queue.served.derive_pmf(4), queue.served.pmf(4)),
        (queue.served.derive_pmf(n), queue.served.pmf(n)),
    ]:
        assert derivation.result == want
        assert derivation.check()
        assert len(derivation.steps) >= 4 and str(derivation) and derivation.latex()


@pytest.mark.parametrize(
    ("rule", "error", "words"),
    [
        (0.5, InputError, "give a function"),
        (lambda: 1, InputError, "TypeError"),
        (lambda q: 2, InputError, r"joining\(1\) is 2"),
        (lambda q: None, InputError, r"joining\(1\) is None"),
        (lambda q: math.nan, InputError, r"joining\(1\)"),
        (lambda q: 1 / (q - 1), InputError, r"joining\(1\)"),
        (lambda q: 1 - 0.3 * q, InputError, r"joining\(4\) is -"),
        (lambda q: R(q, 1500), InputError, r"joining\(1501\)"),
        (lambda q: 0.5 + q / 10**7, InputError, r"joining\(5000001\)"),
        (lambda q: 1.5 if q == 900 else 0.1, InputError, r"joining\(900\)"),
        (lambda q: [1, 1, 0.5][q], InputError, r"joining\(3\) raised IndexError"),
        (lambda q: q < 10**6, LimitError, "capacity"),
        (lambda q: 1 - q / 5000, LimitError, "capacity=5000"),
    ],
)
def test_bad_rules(rule, error, words):
    with pytest.raises(error, match=words):
        Balking(1, 2, rule)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Balking(0, 1, lambda q: 1), InputError, "arrival_rate is 0"),
        (lambda: Balking.finite(1, 1, 0), InputError, "capacity is 0"),
        (lambda: Balking.finite(1, 1, 3, 4), InputError, "initial is 4"),
        (lambda: Balking.finite(1, 1, 10**9), LimitError, "capacity"),
        (lambda: Balking.finite(1, 1, 2000).served.moment(400), LimitError, "cost"),
        (lambda: Balking.finite(1, 1, 3).served.pmf(10**6), LimitError, "n in this"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
