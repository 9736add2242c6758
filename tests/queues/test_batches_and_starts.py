"""M/G/1 with batches and with every start, against a Markov chain and a simulation."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from busysym import (
    MG1,
    MM1,
    Counts,
    Deterministic,
    Erlang,
    Exponential,
    General,
    GeneralCount,
    Geometric,
    InputError,
    NotComputableError,
    Pareto,
    Poisson,
    Uniform,
)
from busysym.symbols import alpha, k, lamda, mu, n, r, s, t, z
from tests.display.forge import assert_checked
from tests.queues.batch_chain import BatchChain, simulate

R, oo = sp.Rational, sp.oo
HALF = R(1, 2)
ONE_OR_THREE, TWO_OR_FOUR = {1: 0.75, 3: 0.25}, {2: 0.5, 4: 0.5}
STARTS = {
    "one batch": {},
    "fixed": {"initial": {2: 1}},
    "random": {"initial": TWO_OR_FOUR},
    "first service": {"first_service": (2, 3)},
    "first of several": {"first_service": (1, 2), "initial": TWO_OR_FOUR},
    "setup": {"setup": (3, 4)},
    "setup for several": {"setup": (1, 1), "initial": {2: 1}},
    "vacation": {"vacation": (2, 3)},
    "work": {"work": (2, 1)},
}
CASES = {
    f"{name}, {words}": start | batch
    for name, start in STARTS.items()
    for words, batch in (("single", {}), ("batches", {"batch": ONE_OR_THREE}))
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
SOME = ["fixed, batches", "first of several, single", "vacation, single", "work, batches"]
some_cases = pytest.mark.parametrize("case", [CASES[name] for name in SOME], ids=SOME)


def law(given):
    if isinstance(given, tuple):
        return Erlang(*given)
    return Counts({value: R(p) for value, p in given.items()})


def both(case, rate=0.5, service=(2, 9), **more):
    queue = MG1(R(rate), law(service), **{name: law(x) for name, x in case.items()})
    return queue, BatchChain(rate, service, **case, **more)


def close(got, want, digits=9):
    return float(got) == approx(want, rel=10.0**-digits, abs=1e-15)


@every_case
def test_moments_match_a_markov_chain(case):
    queue, chain = both(case, top=80)
    for name in ("duration", "served", "waiting", "area"):
        assert close(getattr(queue, name).moment(3), chain.moment(**{name: 3}))
    for orders in ({"duration": 1, "served": 2}, {"waiting": 1, "area": 2, "served": 1}):
        assert close(queue.joint_moment(**orders), chain.moment(**orders))
    falling = chain.moment(served=2) - chain.moment(served=1)
    assert close(queue.served.factorial_moment(2), falling)


@every_case
@pytest.mark.parametrize("rate", [0.5, 7])
def test_probabilities_and_transforms_match_a_markov_chain(case, rate):
    queue, chain = both(case, rate, top=80)
    assert [float(queue.served.pmf(i)) for i in range(7)] == approx(chain.pmf(6), rel=1e-9)
    assert close(queue.served.pgf(z).subs(z, HALF), chain.transform(z=0.5))
    assert close(queue.duration.lst(s).subs(s, 2), chain.transform(duration=2))
    assert close(queue.prob_finite(), chain.transform())
    for most in (1, 5):
        assert close(queue.maximum.cdf(most), chain.maximum_cdf(most))
    if rate > 1:
        assert queue.duration.mean() == queue.area.variance() == queue.joint_moment(1, 1) == oo


@some_cases
def test_a_symbolic_count_or_order_matches_a_markov_chain(case):
    queue, chain = both(case, top=80)
    assert close(queue.duration.moment(k).subs(k, 3).doit(), chain.moment(duration=3))
    assert close(queue.served.moment(k).subs(k, 2).doit(), chain.moment(served=2))
    formula, want = queue.served.pmf(n), chain.pmf(4)
    for served in (1, 4):
        assert close(formula.subs(n, served).doit(), want[served])
    assert close(queue.duration.cdf(t).subs(t, 2), chain.cdf(2))


@every_case
def test_the_distribution_in_floats_matches_a_markov_chain(case):
    queue, chain = both(case, top=50)
    frozen = queue.duration.to_scipy()
    assert close(frozen.cdf(2), chain.cdf(2))
    assert close(frozen.pdf(2), chain.pdf(2), 7)


@every_case
def test_with_exponential_times_the_waiting_and_the_area_have_transforms(case):
    case = {name: (1, x[1]) if isinstance(x, tuple) else x for name, x in case.items()}
    queue, chain = both(case, service=(1, 3), top=60)
    assert close(queue.area.lst(s).subs(s, HALF), chain.transform(area=0.5))
    assert close(queue.joint_lst(HALF, 2), chain.transform(waiting=0.5, duration=2))
    assert close(queue.waiting.cdf(0), chain.transform(waiting=1e18))


@pytest.mark.parametrize("batch", [{}, {"batch": ONE_OR_THREE}], ids=["single", "batches"])
@pytest.mark.parametrize("name", ["idle", "cycle"])
def test_the_idle_time_and_the_cycle_with_vacations(name, batch):
    queue, chain = both({"vacation": (2, 3), **batch}, measure=name, top=80)
    measure = getattr(queue, name)
    assert close(measure.moment(3), chain.moment(duration=3))
    assert close(measure.mgf(R(1, 4)), chain.transform(duration=-0.25))
    assert measure.mgf(HALF) == oo
    assert close(measure.lst(1), chain.transform(duration=1))
    assert close(measure.to_scipy().cdf(2), chain.cdf(2))


@pytest.mark.parametrize(
    ("options", "drawn"),
    [
        ({"setup": Deterministic(2)}, {"setup": lambda _, size: np.full(size, 2.0)}),
        ({"work": Uniform(1, 3)}, {"work": lambda random, size: random.uniform(1, 3, size)}),
        ({"vacation": Deterministic(1)}, {"vacation": lambda _, size: np.ones(size)}),
        (
            {"first_service": Deterministic(1), "initial": law(TWO_OR_FOUR)},
            {"first_service": lambda _, size: np.ones(size), "initial": TWO_OR_FOUR},
        ),
    ],
    ids=["setup", "work", "vacation", "first service"],
)
def test_times_that_have_no_phases_match_a_simulation(options, drawn):
    queue, periods = MG1(HALF, Uniform(0, 1), batch=law(ONE_OR_THREE), **options), 200_000
    got = simulate(0.5, lambda random, size: random.random(size), ONE_OR_THREE, periods, **drawn)
    pairs = [
        (queue.joint_moment(duration=1, waiting=1), got["duration"] * got["waiting"]),
        (queue.joint_moment(area=1, served=1), got["area"] * got["served"]),
        (queue.served.pmf(4), got["served"] == 4),
        (queue.maximum.cdf(4), got["maximum"] <= 4),
        (queue.duration.lst(HALF), np.exp(-got["duration"] / 2)),
        (queue.duration.to_scipy().cdf(3.3), got["duration"] <= 3.3),
    ]
    if "vacation" in options:
        pairs += [(getattr(queue, x).moment(2), got[x] ** 2) for x in ("idle", "cycle")]
    for want, values in pairs:
        assert abs(float(want) - values.mean()) < 4.5 * values.std() / periods**0.5


@pytest.mark.parametrize("start", ["first_service", "setup", "vacation", "work"])
def test_general_laws_specialise(start):
    unknown = General(), GeneralCount(), General("t")
    known = Uniform(0, 1), Geometric(R(2, 3)), Erlang(2, 3)
    general, special = (MG1(HALF, b, batch=x, **{start: lead}) for b, x, lead in (unknown, known))
    values = {
        a.moment(i): b.moment(i) for a, b in zip(unknown, known, strict=True) for i in range(1, 5)
    }
    values[unknown[2].lst(HALF)] = known[2].lst(HALF)
    for orders in ({"duration": 3}, {"served": 3}, {"area": 1, "waiting": 1}):
        assert general.joint_moment(**orders).xreplace(values) == special.joint_moment(**orders)


def test_the_sixth_moment_with_three_general_laws():
    unknown = General(), GeneralCount(), General("t")
    known = Erlang(2, 9), law(ONE_OR_THREE), Erlang(3, 4)
    values = {
        a.moment(i): b.moment(i) for a, b in zip(unknown, known, strict=True) for i in range(1, 7)
    }
    queue = MG1(lamda, unknown[0], batch=unknown[1], setup=unknown[2])
    chain = BatchChain(0.5, (2, 9), ONE_OR_THREE, setup=(3, 4))
    assert close(
        queue.duration.moment(6).xreplace(values | {lamda: HALF}), chain.moment(duration=6)
    )


@pytest.mark.parametrize("start", [1, 2, 3])
def test_batches_of_a_fixed_size_have_a_closed_pmf(start):
    formula = MM1(1, 3, start, batch=r).served.pmf(n)
    assert not formula.has(sp.Derivative, sp.Sum)
    want = BatchChain(1, (1, 3), {2: 1}, {start: 1}, top=20).pmf(7)[1:]
    for each in (lambda i: formula.subs({r: 2, n: i}), MM1(1, 3, start, batch=2).served.pmf):
        assert [float(each(i)) for i in range(1, 8)] == approx(want, rel=1e-12)


def test_the_density_from_a_constant_work_has_the_right_transform():
    duration = MM1(HALF, 2, work=3).duration
    density = sp.lambdify(t, duration.pdf(t).replace(sp.DiracDelta, lambda _: 0), "mpmath")
    between = mp.quad(lambda x: mp.exp(-x) * density(x), [3, 6, 40])
    assert close(duration.lst(1), float(between) + np.exp(-3 - 1.5))
    assert close(duration.pdf(3).replace(sp.DiracDelta, lambda _: 0), float(density(3 + 1e-12)))


def test_the_transform_of_the_area_has_its_mean_as_slope():
    x, area = sp.Symbol("x"), MM1(1, 5, batch=2, setup=Exponential(2)).area
    assert close(-area.lst(x).diff(x).subs(x, 0), float(area.mean()))


@pytest.mark.parametrize(
    "derive",
    [
        lambda queue: queue.duration.derive_moment(2),
        lambda queue: queue.derive_joint_moment(area=1, served=1),
        lambda queue: queue.served.derive_pmf(3),
        lambda queue: queue.served.derive_pgf(z),
        lambda queue: queue.area.derive_lst(s),
        lambda queue: queue.cycle.derive_moment(2),
        lambda queue: queue.cycle.derive_lst(s),
        lambda queue: queue.idle.derive_pdf(t),
    ],
)
@pytest.mark.parametrize("start", ["first_service", "vacation"])
def test_no_step_of_a_derivation_can_be_forged(start, derive):
    assert_checked(derive(MM1(1, 9, batch=Geometric(HALF), **{start: Exponential(3)})))


def test_the_overlaps_are_the_plain_queue():
    service = Erlang(2, mu)
    plain = MG1(lamda, service)
    for option in (
        {"batch": 1},
        {"batch": Geometric(1)},
        {"setup": 0},
        {"first_service": service},
        {"initial": Counts({1: 1})},
    ):
        queue = MG1(lamda, service, **option)
        assert queue.joint_moment(1, 1, 1) == plain.joint_moment(1, 1, 1)
        assert queue.served.pmf(n) == plain.served.pmf(n)
        assert queue.duration.lst(s) == plain.duration.lst(s)
    assert MG1(lamda, service, work=service).duration.moment(3) == plain.duration.moment(3)
    assert MM1(lamda, mu, batch=2).duration.moment(3) == plain.duration.moment(3)


@settings(max_examples=15)
@given(st.fractions(R(1, 10), R(3, 5), max_denominator=10).map(R), st.integers(1, 4))
def test_the_work_that_comes_is_the_work_that_is_done(rate, setup):
    """Wald's identity, and the area as the waiting plus the time spent serving."""
    queue = MG1(rate, Uniform(0, 1), batch=Geometric(R(2, 3)), setup=setup)
    assert queue.duration.mean() == setup + queue.served.mean() / 2
    assert queue.served.mean() == R(3, 2) * rate * queue.cycle.mean()
    assert queue.area.mean() == queue.waiting.mean() + queue.duration.mean() - setup


def test_the_n_policy_waits_for_its_customers():
    queue = MM1(lamda, mu, initial=r)
    assert queue.idle.variance() == r / lamda**2
    assert sp.cancel(queue.cycle.mean() - r * mu / (lamda * (mu - lamda))) == 0
    assert MM1(3, 1, initial=2).idle.mean() == R(2, 3)


@pytest.mark.parametrize(
    "options", [{"work": 1}, {"initial": Geometric(HALF)}, {"initial": 2, "batch": 2}], ids=str
)
def test_some_starts_leave_the_idle_time_undefined(options):
    queue = MM1(1, 9, **options)
    assert not hasattr(queue, "idle")
    assert "cycle" not in queue.measures


@pytest.mark.parametrize("start", ["first_service", "setup", "vacation", "work"])
def test_a_heavy_start_makes_moments_infinite_but_adds_no_load(start):
    queue = MM1(1, 2, **{start: Pareto(R(5, 2), 1)})
    assert queue.load == HALF
    assert all(x.is_finite for x in (queue.duration.moment(2), queue.waiting.mean()))
    assert queue.served.moment(3) == queue.area.moment(2) == queue.duration.moment(3) == oo


def test_a_queue_with_a_start_is_a_value():
    queue = MG1(0.5, Exponential(mu), batch=Geometric(alpha), vacation=2)
    assert pickle.loads(pickle.dumps(queue.cycle)) == queue.cycle
    assert queue.subs({mu: 3, alpha: 1}).exact == MG1(HALF, Exponential(3), vacation=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"batch": 0}, "batch"),
        ({"batch": Poisson(1)}, "batch"),
        ({"batch": Geometric(HALF, minimum=0)}, "batch"),
        ({"batch": Exponential(1)}, "batch"),
        ({"batch": 1.5}, "batch"),
        ({"initial": Poisson(1)}, "initial"),
        ({"setup": -1}, "setup"),
        ({"setup": "1"}, "setup"),
        ({"setup": 1, "vacation": 1}, "setup and vacation .* only one"),
        ({"vacation": 0}, "vacation is always 0"),
        ({"first_service": 0}, "first_service is always 0"),
        ({"work": 1, "initial": 2}, "leave initial out"),
    ],
    ids=str,
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        MM1(1, 9, **options)


def test_the_law_of_the_area_says_that_it_needs_exponential_times():
    queue = MM1(1, 9, setup=1)
    assert queue.area.mean().is_Rational
    with pytest.raises(NotComputableError, match="only for exponential"):
        queue.area.lst(1)
