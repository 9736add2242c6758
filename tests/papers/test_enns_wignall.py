import pytest
import sympy as sp
from sympy import Rational as R

from busysym import Erlang, Exponential, General, InputError, Network, Uniform, latex
from busysym.papers import enns_wignall as paper
from busysym.processes.network import checks
from busysym.symbols import lamda, mu
from tests.queues.network_oracle import Chain

RATES, ROUTING = [R(1, 4), R(1, 8)], [[R(1, 5), R(1, 2)], [R(1, 3), 0]]
PAIR = Network(RATES, [Exponential(3), Exponential(2)], ROUTING)
p = sp.Symbol("p", positive=True)


@pytest.mark.parametrize(
    "network",
    [
        PAIR,
        Network([lamda, 0], [General(), Erlang(2, mu)], [[0, p], [R(1, 2), 0]]),
        Network([0.25, 0], [Uniform(0, 1), Exponential(1)], [[0.5, 0], [0.5, 0]]),
        Network([5, 1], [Exponential(3), Exponential(2)], ROUTING),
    ],
    ids=["exact", "symbolic", "floats", "overloaded"],
)
@pytest.mark.parametrize("name", ["utilization", "visits", "transforms", "mean"])
def test_derivations_check(network, name):
    steps = getattr(paper, f"derive_{name}")(network)
    assert steps.result == sp.oo or steps.check()
    assert "\\begin" in latex(steps) and "Enns and Wignall" in str(steps)


def test_results_match_a_chain():
    chain = Chain(RATES, [3, 2], ROUTING, 30)
    transforms = paper.derive_transforms(PAIR, 0.5).result
    assert [*map(float, transforms)] == pytest.approx([chain.lst(0.5, i) for i in (0, 1)])
    assert float(paper.derive_mean(PAIR).result) == pytest.approx(chain.duration_moment(1))
    assert not checks.transforms_by_iteration(transforms[::-1], PAIR, R(1, 2))


def test_the_generating_function_has_the_mean_visits():
    generating = paper.derive_visits(PAIR).result
    z = sorted(generating.free_symbols, key=str)
    assert generating.jacobian(z).subs(dict.fromkeys(z, 1)) == PAIR.visits


def test_the_two_examples():
    (x, y), laws = sp.symbols("x y", positive=True), [General("a"), General("c")]
    a, c = (law.mean() for law in laws)
    for derive, shares in [
        (paper.derive_no_routing, [x * a, y * c]),
        (paper.derive_tandem, [x * a, (x + y) * c]),
    ]:
        steps, load = derive([x, y], laws), sum(shares)
        assert list(steps.steps[0].equation.rhs) == shares and steps.check()
        assert sp.cancel(steps.result - load / (x + y) / (1 - load)) == 0
    assert str(steps.steps[1].equation.rhs[0]) == "h_0(theta)*h_1(theta)"


def test_only_a_network_is_taken():
    with pytest.raises(InputError, match="network is"):
        paper.derive_mean(Exponential(1))
