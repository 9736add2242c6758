import pickle
from itertools import product

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from busysym import (
    MG1,
    MM1,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromMoments,
    FromTransform,
    Gamma,
    General,
    Hyperexponential,
    InputError,
    LimitError,
    Lognormal,
    NotComputableError,
    Pareto,
    Power,
    Uniform,
    Weibull,
)
from busysym.symbols import k, lamda, mu, n, r, rho, s, t, z

R, oo = sp.Rational, sp.oo
HALF = R(1, 2)
SMALL = st.fractions(R(1, 10), R(9, 10), max_denominator=10).map(R)
SERVICES = st.one_of(
    SMALL.map(Deterministic),
    SMALL.map(lambda x: Uniform(x, 1)),
    SMALL.map(lambda x: Gamma(x, 1)),
    SMALL.map(lambda x: Hyperexponential([x, 1 - x], [1, 3])),
)


def chain_moments(arrival, phase_rate, phases, start, orders, levels=400):
    """Joint moments of M/E_k/1 from its Markov chain on the phases left, by first-step analysis."""
    size = levels * phases
    left = np.arange(1, size + 1)
    in_line = (left - 1) // phases
    up, down = np.eye(size, k=phases) * arrival, np.eye(size, k=-1) * phase_rate
    solve = np.linalg.inv(np.diag(up.sum(axis=1) + phase_rate) - up - down)
    m = {(0, 0, 0): np.ones(size)}
    for i, j, c in list(product(*(range(x + 1) for x in orders)))[1:]:
        source = i * m.get((i - 1, j, c), 0) + j * in_line * m.get((i, j - 1, c), 0)
        later = sum(int(sp.binomial(c, q)) * m[i, j, q] for q in range(c)) + np.zeros(size)
        m[i, j, c] = solve @ (source + up @ later)
    i, j, c = orders
    return sum(
        int(sp.binomial(c, q)) * start ** (c - q) * m[i, j, q][start * phases - 1]
        for q in range(c + 1)
    )


@pytest.mark.parametrize(
    "orders", [(3, 0, 0), (0, 0, 3), (0, 2, 0), (1, 1, 0), (2, 1, 2), (1, 0, 1)]
)
@pytest.mark.parametrize("start", [1, 2, 9])
def test_joint_moments_match_a_markov_chain(orders, start):
    want = chain_moments(0.5, 3.0, 2, start, orders, levels=120)
    assert float(MG1(HALF, Erlang(2, 3), start).joint_moment(*orders)) == pytest.approx(
        want, rel=1e-9
    )
    symbolic = MG1(lamda, Erlang(k, mu), r).joint_moment(*orders)
    assert float(symbolic.subs({lamda: HALF, k: 2, mu: 3, r: start})) == pytest.approx(
        want, rel=1e-9
    )


@pytest.mark.parametrize(
    ("value", "want"),
    [
        (lambda: MM1(HALF, 1).joint_moment(duration=5, waiting=7), 104618096753001616008806400),
        (lambda: MG1(HALF, Uniform(0, 2)).duration.moment(6), R(105041920, 63)),
        (lambda: MG1(HALF, Deterministic(1), 2).served.moment(4), 3072),
        (lambda: MG1(R(4, 5), Deterministic(1)).duration.moment(5), 132828125),
        # OEIS A103210
        (lambda: MM1(R(2, 3), 1).duration.moment(9) / 3**9 / sp.factorial(9), 2474025),
    ],
)
def test_known_moments(value, want):
    assert value() == want


@settings(max_examples=12)
@given(SMALL, SERVICES, st.integers(1, 3), st.tuples(*[st.integers(0, 2)] * 3).filter(any))
def test_the_routes_to_a_joint_moment_agree(rate, service, start, orders):
    queue = MG1(rate, service, start)
    steps = queue.derive_joint_moment(*orders)
    assert steps.result == queue.joint_moment(*orders)
    assert steps.check()


@given(SMALL, SERVICES, st.integers(2, 6), st.integers(1, 4))
def test_busy_periods_of_several_customers_add_up(rate, service, start, order):
    one, several = MG1(rate, service), MG1(rate, service, start)
    assert several.duration.cumulant(order) == start * one.duration.cumulant(order)
    assert several.served.cumulant(order) == start * one.served.cumulant(order)


@pytest.mark.parametrize("name", ["duration", "waiting", "served"])
def test_general_service_specialises_and_checks(name):
    general, service = General(), Uniform(0, mu)
    steps = getattr(MG1(lamda, general, r), name).derive_moment(3)
    values = {general.moment(i): service.moment(i) for i in range(1, 7)}
    assert (
        sp.cancel(steps.result.subs(values) - getattr(MG1(lamda, service, r), name).moment(3)) == 0
    )
    assert steps.check()
    assert steps.conditions == (lamda * general.mean() < 1,)


def test_a_general_moment_has_a_term_for_each_partition():
    assert len(MG1(lamda, General()).duration.moment(14).args) == sp.partition(13)


def test_results_are_tidy():
    assert str(MM1(rho * mu, mu).duration.moment(3)) == "6*(rho + 1)/(mu**3*(1 - rho)**5)"
    assert MM1(lamda, mu).duration.mean() == 1 / (mu - lamda)
    assert MM1(mu, lamda).duration.moment(2) == 2 * lamda / (lamda - mu) ** 3
    assert MG1(lamda, FromTransform(mu / (mu + s), s)).served.pgf(z) == MM1(lamda, mu).served.pgf(z)


def walk(arrivals, served, start):
    """P(N = served), from the chances of each number of arrivals in one service."""
    queue = {start: 1}
    for _ in range(served):
        after = {}
        for (length, p), (new, q) in product(queue.items(), enumerate(arrivals)):
            if length:
                after[length - 1 + new] = after.get(length - 1 + new, 0) + p * q
        queue = after
    return queue.get(0, 0)


@pytest.mark.parametrize(
    ("service", "density", "span"),
    [
        (Exponential(2), lambda x: 2 * mp.exp(-2 * x), [0, mp.inf]),
        (Gamma(R(3, 2), 1), lambda x: 2 * mp.sqrt(x / mp.pi) * mp.exp(-x), [0, mp.inf]),
        (
            Hyperexponential([HALF, HALF], [1, 4]),
            lambda x: mp.exp(-x) / 2 + 2 * mp.exp(-4 * x),
            [0, mp.inf],
        ),
        (Uniform(1, 2), lambda x: 1, [1, 2]),
        (Power(2), lambda x: 2 * x, [0, 1]),
        (Pareto(R(5, 2), 1), lambda x: 2.5 * x**-3.5, [1, mp.inf]),
        (Weibull(2, 1), lambda x: 2 * x * mp.exp(-x * x), [0, mp.inf]),
        (Lognormal(0, 1), lambda x: mp.npdf(mp.log(x)) / x, [0, 1, mp.inf]),
        (MM1(1, 4).duration, lambda x: 2 / x * mp.exp(-5 * x) * mp.besseli(1, 4 * x), [0, 5, 90]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_pmf_matches_path_counting(service, density, span):
    arrivals = [
        mp.quad(lambda x, i=i: mp.exp(-x / 2) * (x / 2) ** i / mp.factorial(i) * density(x), span)
        for i in range(4)
    ]
    want = float(walk(arrivals, 5, 2))
    assert float(MG1(0.5, service, 2).served.pmf(5)) == pytest.approx(want, rel=1e-9)
    symbolic = MG1(lamda, service, r).served.pmf(n)
    assert float(symbolic.subs({lamda: HALF, n: 5, r: 2})) == pytest.approx(want, rel=1e-9)
    assert symbolic.subs({lamda: HALF, n: 1, r: 3}) == MG1(HALF, service, 3).served.pmf(1) == 0


@pytest.mark.parametrize(
    "service", [Hyperexponential([HALF, HALF], [1, 4]), Uniform(0, 1)], ids=str
)
def test_a_mixture_has_a_finite_sum_that_survives_the_next_step(service):
    served = MG1(lamda, service).served
    formula, at = served.pmf(n), {lamda: HALF, n: 3}
    assert formula.has(sp.Sum)
    assert sp.expand(formula.doit().subs(at).doit() - served.pmf(3).subs(at)) == 0
    for got, want in (
        (formula.diff(lamda), served.pmf(3).diff(lamda)),
        (served.cdf(n), served.cdf(3)),
    ):
        assert float(got.subs(at).doit()) == pytest.approx(float(want.subs(at)), rel=1e-12)


@pytest.mark.parametrize(
    "service", [Exponential(3), Erlang(2, 5), Deterministic(HALF), Uniform(0, 1)], ids=str
)
def test_a_symbolic_order_gives_every_moment(service):
    queue = MG1(1, service, 2)
    for moment in (queue.duration.moment, queue.served.moment, queue.served.factorial_moment):
        formula = moment(k)
        for order in (1, 3):
            assert sp.hyperexpand(formula.subs(k, order).doit()) == moment(order)


@pytest.mark.parametrize("name", ["waiting", "area"])
def test_a_symbolic_order_of_the_waiting_needs_smiths_transform(name):
    law = getattr(MM1(rho, 1, 2), name)
    assert law.moment(k).subs({k: 2, rho: HALF}).doit() == law.moment(2).subs(rho, HALF)
    with pytest.raises(NotComputableError, match="give a number"):
        getattr(MG1(rho, Deterministic(1)), name).moment(k)


def test_a_symbolic_order_with_a_power_law_tail_is_refused_when_it_is_put_in():
    formula = MG1(HALF, Pareto(R(5, 2), HALF)).duration.moment(k)
    with pytest.raises(NotComputableError, match=r"moment\(2\)"):
        formula.subs(k, 2)


def test_the_pmf_of_a_measured_sample():
    sample = [0.31, 0.7, 1.234567890123456]
    arrivals = [np.mean([np.exp(-x) * x**i / mp.factorial(i) for x in sample]) for i in range(4)]
    assert float(MG1(1, Discrete(sample)).served.pmf(4)) == pytest.approx(
        float(walk(arrivals, 4, 1))
    )


@pytest.mark.parametrize(
    "service", [Exponential(1), Deterministic(1), Erlang(2, 2), Uniform(0, 2)], ids=str
)
@pytest.mark.parametrize("rate", [R(1, 4), 3])
def test_the_pmf_sums_to_the_pgf_and_to_the_chance_of_an_end(service, rate):
    queue = MG1(rate, service, 2)
    pmf = [float(queue.served.pmf(i).n(30)) for i in range(45)]
    assert float(queue.served.pgf(z).subs(z, HALF).n()) == pytest.approx(np.polyval(pmf[::-1], 0.5))
    assert float(queue.prob_finite()) == pytest.approx(sum(pmf), rel=1e-5)
    assert float(queue.served.cdf(R(9, 2))) == pytest.approx(sum(pmf[:5]))


@pytest.mark.parametrize("service", [Exponential(1), Deterministic(1), Uniform(0, 2)], ids=str)
def test_the_transform_of_the_duration_is_the_sum_of_its_moments(service):
    law, small = MG1(R(1, 4), service, 2).duration, R(1, 1000)
    partial_sum = sum((-small) ** i * law.moment(i) / sp.factorial(i) for i in range(12))
    assert abs(sp.N(law.lst(s).subs(s, small) - partial_sum, 30)) < 1e-22


@pytest.mark.parametrize("start", [1, 3])
def test_the_bessel_density_has_the_right_transform(start):
    law = MM1(HALF, 2, start).duration
    density = sp.lambdify(t, law.pdf(t), "mpmath")
    assert float(mp.quad(lambda x: mp.exp(-x) * density(x), [0, 5, 60])) == pytest.approx(
        float(law.lst(1))
    )
    assert law.pdf(0) == (2 if start == 1 else 0)


@pytest.mark.parametrize(("rate", "start"), [(0.5, 1), (0.5, 3), (2.5, 2)])
def test_the_joint_transform_matches_a_markov_chain(rate, start):
    alpha, beta, size = 0.3, 0.2, 200
    kept = (
        np.diag(rate + 1 + beta + alpha * np.arange(size))
        - rate * np.eye(size, k=1)
        - np.eye(size, k=-1)
    )
    want = np.linalg.solve(kept, np.eye(size)[0])[start - 1]
    queue = MM1(rate, 1, start)
    assert float(queue.joint_lst(alpha, beta)) == pytest.approx(want, rel=1e-12)
    assert queue.joint_lst(0, beta) == queue.duration.lst(beta)
    assert queue.joint_lst(alpha, 0) == queue.waiting.lst(alpha)


@pytest.mark.parametrize("rate", ["0.99", "1", "1.001"])
@pytest.mark.parametrize("alpha", ["1e-4", "1e-7"])
def test_the_waiting_transform_near_load_one(rate, alpha):
    with mp.workdps(30):
        fall = mp.mpf(0)
        for waiting in range(6000, -1, -1):
            fall = 1 / (mp.mpf(rate) * (1 - fall) + 1 + waiting * mp.mpf(alpha))
    got = MM1(float(rate), 1).waiting.lst(float(alpha))
    assert float(got) == pytest.approx(float(fall), rel=1e-14)


def test_the_joint_transform_evaluates_at_a_small_alpha():
    with mp.workdps(50):
        fall = mp.mpf(0)
        for waiting in range(200, -1, -1):
            fall = 2 / (4 + mp.mpf(waiting) / 10**6 - fall)
        x, y = sp.symbols("x y", positive=True)
        small = sp.Rational(1, 10**6)
        later = MM1(1, 2).joint_lst(x, y).subs(x, small).subs(y, 1)
        for got in (MM1(1, 2).joint_lst(small, 1), later):
            assert abs(sp.N(got, 40) - fall) < 1e-38


def test_correlation_is_smiths():
    want = (3 + rho) * sp.sqrt(rho) / sp.sqrt((1 + rho) * (2 + 7 * rho + rho**2))
    assert MM1(rho * mu, mu).correlation("duration", "waiting") == want
    assert MG1(rho, Deterministic(1)).correlation("duration", "served") == 1


@pytest.mark.parametrize(
    "queue", [MM1(1, 1), MM1(1.5, 1), MM1(2 * mu, mu), MG1(1, Pareto(HALF, 1))], ids=str
)
def test_without_stability_every_moment_is_infinite(queue):
    assert queue.stability is sp.false
    assert queue.duration.mean() == queue.waiting.variance() == queue.served.cumulant(3) == oo
    assert queue.joint_moment(1, 1) == queue.covariance("duration", "served") == oo
    assert queue.duration.derive_moment(2).result == oo
    with pytest.raises(NotComputableError):
        queue.correlation("duration", "waiting")


def test_a_heavy_tail_reaches_the_waiting_first():
    queue = MG1(HALF, Pareto(R(5, 2), HALF))
    assert queue.duration.moment(2).is_finite
    assert queue.waiting.mean().is_finite
    assert queue.duration.moment(3) == queue.waiting.variance() == queue.joint_moment(1, 1) == oo


def test_the_chance_of_an_end_is_right_on_both_sides_of_the_critical_load():
    chance = MM1(lamda, mu, 2).prob_finite()
    assert [chance.subs({lamda: x, mu: 2}) for x in (1, 2, 4)] == [1, 1, R(1, 4)]


def test_a_busy_period_can_be_a_service_time():
    queue = MG1(lamda, MM1(rho, 1).duration)
    assert sp.cancel(queue.duration.mean() - 1 / (1 - rho - lamda)) == 0
    assert queue.stability.subs({rho: 2, lamda: HALF}) is sp.false


def test_floats_are_rounded_once():
    assert MM1(0.999999, 1).duration.mean() == sp.Float(10**6, 15)
    assert MM1(rho * mu, mu).subs({rho: 0.8, mu: 3.0}).served.mean() == sp.Float(5, 15)
    assert MM1(0.5, 1).duration.derive_moment(2).result == sp.Float(16, 15)


@pytest.mark.parametrize("name", ["s", "g", "x", "w", "t", "n"])
def test_any_name_will_do_for_a_symbol(name):
    own = sp.Symbol(name)
    queue, plain = MG1(own, Erlang(2, 3)), MG1(HALF, Erlang(2, 3))
    for law, method in (
        ("served", "derive_pmf"),
        ("duration", "derive_moment"),
        ("waiting", "derive_moment"),
    ):
        got, want = (getattr(getattr(q, law), method)(3).result for q in (queue, plain))
        assert got.subs(own, HALF) == want
    assert queue.duration.lst(1).subs(own, HALF).n() == plain.duration.lst(1).n()


def test_models_are_values():
    queue = MG1(0.5, Erlang(2, mu), initial=2)
    assert repr(queue) == "MG1(arrival_rate=0.5, service=Erlang(2, mu), initial=2)"
    assert pickle.loads(pickle.dumps(queue.waiting)) == queue.waiting != queue.duration
    assert queue != queue.exact == MG1(HALF, Erlang(2, mu), 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MM1(-1, 1), "arrival_rate is -1"),
        (lambda: MM1(1, float("nan")), "service_rate is nan"),
        (lambda: MM1(1, 2, initial=0), "initial is 0"),
        (lambda: MG1(1, "2"), "service"),
        (lambda: MG1(1, -2), "service"),
        (lambda: MM1(mu, sp.Symbol("mu")), "two different symbols"),
        (lambda: MG1(sp.Symbol("b_1"), General()), "two different symbols"),
        (lambda: MM1(1, 2).joint_moment(waiting=-1), "waiting is -1"),
        (lambda: MM1(1, 2).served.pmf(2.5), "n is 2.5"),
        (lambda: MM1(1, 2).served.pgf(2), "diverge"),
        (lambda: MM1(1, 2).covariance("duration", "wait"), "'wait'"),
        (lambda: MG1(HALF, FromMoments([1, 2])).waiting.variance(), "give 4 moments"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: MM1(1, 2).duration.moment(10**6),
        lambda: MM1(1, 2).waiting.moment(10**6),
        lambda: MG1(lamda, General()).duration.moment(150),
        lambda: MM1(1, 2).served.pmf(10**9),
        lambda: MG1(1, Uniform(0, 1)).served.pmf(10**4),
    ],
)
def test_sizes_past_the_limit_are_refused(call):
    with pytest.raises(LimitError):
        call()
