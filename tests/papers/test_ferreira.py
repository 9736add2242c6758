import math

import pytest
from scipy import integrate
from sympy import Rational as R

from busysym import Deterministic, Erlang, Exponential, General, InputError, MGInf, latex
from busysym.papers import ferreira
from busysym.symbols import alpha, beta, lamda, mu, rho
from tests.display.forge import assert_checked
from tests.queues.mginf_oracle import transform

# Rows G1, G2 and D are the paper's. M at 15 and row P are by independent quadrature.
TABLE = {
    "G1": [3.3469730, 1.7488465, 1.0013731, 1.0000002, 1, 1],
    "G2": [2.4633636, 1.5121659, 1.0011518, 1.0000002, 1, 1],
    "D": [2.0123054, 1.3319113, 1.0005158, 1.0000001, 1, 1],
    "M": [2.5414941, 1.5819767, 1.0067837, 1.0000454, 1.0000003, 1],
    "P": [2.5703822, 1.6012298, 1.0088756, 1.0000800, 1.0000007, 1],
}


def test_table1():
    table = ferreira.table1()
    for row, wanted in TABLE.items():
        found = [float(table[row, load]) for load in (0.5, 1, 5, 10, 15, 20)]
        assert found == pytest.approx(wanted, abs=2e-7)
    assert r"\eta^{G_1}" in latex(table)


@pytest.mark.parametrize("rate", [R(3, 2), 1])
def test_riccati_matches_its_tail(rate):
    """The closed forms hold at the arrival rate that the time was made for, and only there."""

    def tail(t):
        rest = (1 - math.exp(-2)) * math.exp(-t)
        return rest / (1.5 * (math.exp(-2) + rest))

    service = ferreira.riccati(R(3, 2), 2, R(-1, 2))
    assert float(service.cdf(1)) == pytest.approx(1 - tail(1))
    assert float(service.mean()) == pytest.approx(integrate.quad(tail, 0, 80)[0])
    assert float(service.moment(2)) == pytest.approx(
        2 * integrate.quad(lambda t: t * tail(t), 0, 80)[0]
    )
    law = MGInf(rate, service).duration
    assert float(law.lst(2)) == pytest.approx(transform(float(rate), tail, 2))
    assert law.derive_moment(3).check()


def test_the_busy_period_is_an_atom_and_an_exponential():
    law = MGInf(2, ferreira.g1(2, 1)).duration
    wanted = [1 - (1 - 1 / math.e) * math.exp(-2 / math.e * t) for t in (0, 1, 7)]
    assert [float(law.cdf(t)) for t in (0, 1, 7)] == pytest.approx(wanted)
    assert law.to_scipy().cdf([0, 1, 7]) == pytest.approx(wanted)
    pure = MGInf(lamda, ferreira.g2(lamda, rho)).duration
    assert (pure.cdf(0), pure.skewness()) == (0, 2)
    assert MGInf(0.3, ferreira.g2(0.3, 0.7)).duration.cdf(0).is_zero


@pytest.mark.parametrize("value", [-1, 1])
def test_beta_has_a_range(value):
    with pytest.raises(InputError, match="beta is"):
        ferreira.riccati(1, 1, value)


@pytest.mark.parametrize(
    "service",
    [
        Exponential(mu),
        Deterministic(alpha),
        Erlang(2, 0.5),
        General(),
        ferreira.riccati(lamda, rho, beta),
    ],
    ids=repr,
)
def test_derivations(service):
    queue = MGInf(lamda, service)
    for steps, wanted in [
        (ferreira.derive_transform(service, s=3), queue.duration.lst(3)),
        (ferreira.derive_recursion(service), queue.duration.moment(2)),
        (ferreira.derive_peakedness(service), queue.peakedness()),
        (ferreira.derive_eta(service), queue.eta()),
    ]:
        assert steps.result == wanted
        assert_checked(steps)
        assert "\\begin" in latex(steps) and "Ferreira" in str(steps)
