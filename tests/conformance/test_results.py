"""Results stay right under the next step, for every model, measure and function of our own.

The whole cross takes hours, so each model and measure draws its distribution, its quantity and
one optional operation. The variable BUSYSYM_SEED gives another draw.
"""

import os
import random

import pytest
import sympy as sp

import busysym
from busysym import NotComputableError, functions
from busysym.numeric import NumericFunction, evaluate
from busysym.queues.queue import Queue
from busysym.symbols import k, n, rho, t
from tests.conformance import cases, expansions
from tests.conformance.examples import EXAMPLES, RETIRED
from tests.conformance.operations import OPTIONAL, REQUIRED, Subject, apply, as_dummy, pickling

SEED = os.environ.get("BUSYSYM_SEED", "0")
NAMES = [*cases.GENERAL, *cases.PARTICULAR]


def _draw(*key):
    """A draw that does not change when other cases are added."""
    return random.Random(repr((SEED, *key)))


def _time(name, draw, times=tuple(cases.TIMES)):
    return draw.choice(times) if name in cases.GENERAL else None


def _measures(name):
    return cases.model(name, "exponential" if name in cases.GENERAL else None).measures


def _main_measure(queue, draw):
    return draw.choice([x for x in ("duration", "served", "size") if x in queue.measures])


def _is_slow(expr):
    """Whether its value takes seconds. Each such function has a short example of its own."""
    derivatives = expr.atoms(functions.DerivativeAt)
    return (
        expr.has(functions.InverseLaplace, functions.RisingRoot, sp.DiracDelta)
        or any(x.is_costly for x in derivatives)
        or (expr.has(functions.TailSum) and expr.has(sp.expint))
        or sp.count_ops(expr) > 300
    )


def _cheap_result(name, measure, draw):
    """A case and its result."""
    for time in (_time(name, draw), "exponential" if name in cases.GENERAL else None):
        if measure not in cases.model(name, time).measures:
            continue
        for quantity in draw.sample(list(cases.QUANTITIES), len(cases.QUANTITIES)):
            case = name, time, measure, quantity
            try:
                expr = cases.result(*case)
            except NotComputableError:
                continue
            if not _is_slow(expr):
                return case, expr
    raise AssertionError(f"{name} gives nothing for {measure}")


def _subclasses(kind):
    return {x for child in kind.__subclasses__() for x in (child, *_subclasses(child))}


def test_every_model_is_crossed():
    exported = {kind for kind in _subclasses(Queue) if kind.__name__ in busysym.__all__}
    assert {type(cases.model(*pair)) for pair in cases.MODELS} == exported


def test_every_function_of_ours_is_public_and_has_an_example():
    ours = {x for x in _subclasses(NumericFunction) if x.__module__.startswith("busysym.")}
    leaves = {x.__name__ for x in ours if not x.__subclasses__() and x.__name__[0] != "_"}
    assert leaves <= set(functions.__all__)
    assert set(EXAMPLES) == set(functions.__all__) - RETIRED


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_function_of_ours(name):
    expr = EXAMPLES[name]()
    assert expr.has(getattr(functions, name))
    subject = Subject(expr, cases.POINT)
    for operation in REQUIRED + OPTIONAL:
        apply(operation, subject)


@pytest.mark.parametrize(("name", "measure"), [(x, m) for x in NAMES for m in _measures(x)])
def test_a_measure(name, measure):
    draw = _draw(name, measure)
    case, expr = _cheap_result(name, measure, draw)
    assert expr.free_symbols <= set(cases.POINT), case
    subject = Subject(expr, cases.POINT)
    subject.assert_value(complex(evaluate(cases.result_with_numbers(*case))))
    for operation in (*REQUIRED, draw.choice(OPTIONAL)):
        apply(operation, subject)


@pytest.mark.parametrize("name", NAMES)
def test_a_transform_holds_the_moments(name):
    draw = _draw(name)
    queue = cases.model(name, _time(name, draw, cases.SIMPLE))
    expansions.expanded_transform(queue, _main_measure(queue, draw))
    for measure in draw.sample(queue.measures, 2):
        expansions.slope_at_the_edge(queue, measure)


@pytest.mark.parametrize("name", [x for x in NAMES if x not in cases.NO_LOAD])
def test_heavy_traffic(name):
    draw = _draw(name, "heavy traffic")
    queue = cases.model(name, _time(name, draw, cases.SIMPLE))
    # The duration's moments in linear growth are sums over levels, whose limit is refused.
    measure = "served" if name == "linear growth" else _main_measure(queue, draw)
    expansions.heavy_traffic(queue, measure, draw.random() < 0.7, draw.random() < 0.5)


@pytest.mark.parametrize("name", [x for x in cases.GENERAL if x not in ("gm1", "mginf")])
def test_light_traffic(name):
    draw = _draw(name, "light traffic")
    queue = cases.model(name, _time(name, draw))
    expansions.light_traffic(queue, "served", draw.choice(["mean", "density", "cdf"]))


def test_sympy_plots_a_result():
    expr = busysym.MM1(rho, 1).duration.cdf(t).subs(rho, sp.S.Half)
    (line,) = sp.plot(expr, (t, 1, 3), adaptive=False, n=5, show=False)
    times, values = line.get_points()
    assert values == pytest.approx(busysym.MM1(0.5, 1).duration.to_scipy().cdf(times), rel=1e-9)


@pytest.mark.parametrize("digits", [6, 12, 15])
def test_lamberts_w_next_to_its_branch_point(digits):
    gap = sp.Rational(1, 10**digits)
    transform = busysym.GM1(busysym.Deterministic(1), 1 / rho).duration.lst(4 * (1 - rho) ** 2)
    # In the limit this is (sqrt(1 + 2s) - 1)/2, as for a Brownian motion.
    assert abs(sp.N((1 - transform.subs(rho, 1 - gap)) / gap, 20) - 1) < 10 * gap


@pytest.mark.parametrize("name", ["given work", "vacations", "first service"])
def test_heavy_traffic_of_a_function_of_lamberts_w(name):
    expansions.heavy_traffic(cases.model(name, "constant"), "duration", True, False)


@pytest.mark.parametrize("start", [{}, {"setup": busysym.Exponential(3)}, {"initial": 3}])
@pytest.mark.parametrize("measure", ["waiting", "area"])
def test_the_transform_of_the_waiting_holds_its_moments(start, measure):
    queue = busysym.MG1(rho, busysym.Exponential(2), batch=busysym.Binomial(2, 1), **start)
    expansions.expanded_transform(queue, measure)
    expansions.slope_at_the_edge(queue, measure)


def test_a_start_that_is_indeterminate_at_the_root():
    law = busysym.MG1(sp.S.Half, busysym.Erlang(2, 2), vacation=busysym.Uniform(0, 1)).duration
    assert [law.lst(t).diff(t, k).subs(t, 0) for k in (0, 2)] == [1, law.moment(2)]


def test_a_tail_with_cases_inside_its_sum():
    subject = Subject(busysym.MG1(rho, busysym.Uniform(0, 2), 2).served.sf(n), cases.POINT)
    assert subject.expr.has(functions.Cases)
    for step in (sp.cancel, sp.simplify):
        subject.assert_value(subject.number(step(subject.expr)))


def test_a_transform_of_a_fraction_equals_its_pickle():
    pickling(Subject(cases.result("batches", "exponential", "maximum", "mean"), cases.POINT))


def test_a_root_over_an_integral_keeps_its_two_variables_apart():
    transform = busysym.MG1(rho, busysym.Weibull(2, 1)).duration.lst(1)
    as_dummy(Subject(transform, cases.POINT))


@pytest.mark.parametrize(
    "time", [busysym.Weibull(2, 2 / sp.sqrt(sp.pi)), busysym.Lognormal(-sp.S.Half, 1)], ids=repr
)
def test_heavy_traffic_where_the_transform_is_an_integral(time):
    gap = sp.Symbol("epsilon", positive=True)
    scaled = (1 - busysym.MG1(1 - gap, time).duration.lst(t * gap**2)) / gap
    second = time.moment(2)
    brownian = (sp.sqrt(1 + 2 * second * t) - 1) / second
    assert abs((scaled.series(gap, 0, 1).removeO() - brownian).subs(t, 3).n()) < 1e-12
    assert abs((sp.limit(scaled, gap, 0) - brownian).subs(t, 3).n()) < 1e-12


def test_a_transform_that_is_a_hypergeometric_function():
    queue = busysym.MG1(rho, busysym.Power(2) + sp.Rational(1, 3), work=busysym.Power(3))
    expansions.expanded_transform(queue, "duration")
    expansions.heavy_traffic(queue, "duration", True, False)


def test_a_moment_of_symbolic_order_is_worked_out_once_the_order_is_given():
    law = busysym.MM1(rho, 1).waiting
    assert sp.cancel(law.moment(k).subs(k, 2).doit() - law.moment(2)) == 0


@pytest.mark.parametrize("initial", [1, 2])
def test_a_surd_keeps_its_sign_in_a_limit_from_below(initial):
    queue, x = busysym.MM1(rho, 1, initial), 2 * (1 - rho) ** 2
    for scaled in (queue.duration.lst(x), queue.duration.mgf(-x), queue.served.pgf(sp.exp(-x))):
        # Each at the start adds (sqrt(1 + 4s) - 1)/2, as for a Brownian motion. Here s = 2.
        assert sp.limit((1 - scaled) / (1 - rho), rho, 1, "-") == initial
