"""Limits and series at the ends of a range, where SymPy's own objects slip."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import stats

import busysym as b
from busysym.cli.python_format import PythonWriter
from busysym.numeric import evaluate
from busysym.symbols import alpha, k, lamda, mu, r, rho, s, t, z
from tests.conformance import cases, expansions

R, oo = sp.Rational, sp.oo
PARETO = b.Pareto(R(10, 3), R(7, 10))  # The mean is 1, and the second moment 49/40.
LOGNORMAL = b.Lognormal(R(-1, 8), R(1, 2))


def _brownian(scaled):
    """M/M/1 in heavy traffic at s = 2 gives (sqrt(1 + 4s) - 1)/2 = 1."""
    return sp.limit((1 - scaled.subs(s, 2 * (1 - rho) ** 2)) / (1 - rho), rho, 1, "-")


@pytest.mark.parametrize(
    "made",
    [
        lambda: b.MM1(rho, 1).duration.lst(s),
        lambda: b.MM1(rho, 1).duration.lst(s).doit(),
        lambda: b.MM1(rho, 1).duration.derive_lst(s).result,
        lambda: b.MM1(rho, 1).served.pgf(z).subs(z, sp.exp(-s)),
        lambda: b.MM1(lamda, mu).duration.lst(s).subs({lamda: rho, mu: 1}),
        lambda: b.MM1(rho, 1).joint_lst(alpha, s).subs(alpha, 0),
        lambda: pickle.loads(pickle.dumps(b.MM1(rho, 1).duration.lst(s))),
    ],
)
def test_a_surd_that_is_scaled_later_keeps_its_sign(made):
    assert _brownian(made()) == 1


def test_moments_from_a_surd_keep_their_sign():
    transform = b.MM1(rho, 1).duration.lst(s)
    area = b.BirthDeath(lambda q: rho * q, lambda q: q).area  # It has the same law.
    for second in (
        transform.diff(s, 2).subs(s, 0),
        2 * transform.series(s, 0, 3).removeO().coeff(s, 2),
        area.moment(k).subs(k, 2).doit(),
    ):
        assert sp.limit((1 - rho) ** 3 * second, rho, 1, "-") == 2


def test_a_mended_result_is_the_textbook_formula():
    law, total = b.MM1(lamda, mu).duration, lamda + mu + s
    assert law.lst(s) - (total - sp.sqrt(total**2 - 4 * lamda * mu)) / (2 * lamda) == 0
    bessel = sp.besseli(1, 2 * t * sp.sqrt(lamda * mu))
    assert sp.simplify(law.pdf(t) * t * sp.exp((lamda + mu) * t) / bessel) == sp.sqrt(mu / lamda)
    for expr in (law.lst(s), law.pdf(t), PARETO.lst(s), b.Power(2).lst(s), LOGNORMAL.lst(s)):
        writer = PythonWriter(expr)
        assert "Veiled" not in (code := writer.code(expr)) + sp.srepr(expr), code
        assert writer.modules <= {"busysym.functions"}


def test_a_mended_sum_loses_no_digits_under_n():
    transform = b.MM1(rho, 1).duration.lst(s)
    point = {rho: 1 - R(1, 10**20), s: R(1, 10**45)}
    assert abs(sp.N(1 - transform, subs=point) / evaluate(1 - transform.subs(point)) - 1) < 1e-12


@pytest.mark.parametrize(
    ("expr", "slope"),
    [
        (lambda: 1 - PARETO.lst(rho), 1),
        (lambda: 1 - b.MG1(rho, PARETO).served.pmf(1), 1),
        # Three are served if two come in the first service, or one in each of two.
        (lambda: b.MG1(rho, PARETO).served.sf(2) / rho, R(49, 80) + 1),
        (lambda: b.MG1K(rho, PARETO, 3).served.mean() - 1, 1),
        (lambda: 1 - b.MG1(rho, b.FromTransform(PARETO.lst(s), s)).served.pmf(1), 1),
        (lambda: b.MG1(rho, LOGNORMAL).served.sf(2) / rho, sp.exp(R(1, 4)) / 2 + 1),
        (lambda: b.MG1(rho, b.Deterministic(1)).maximum.mean() - 1, 1),
    ],
)
def test_light_traffic(expr, slope):
    assert sp.limit(expr() / rho, rho, 0) == slope


@pytest.mark.parametrize("shape", [1, 3, R(1, 3), R(10, 3)])
def test_the_series_of_a_pareto_transform(shape):
    at, terms = R(1, 1000), b.Pareto(shape, 1).lst(s).series(s, 0, 5).removeO()
    with mpmath.workdps(30):
        a, x = mpmath.mpf(sp.S(shape).p) / sp.S(shape).q, mpmath.mpf(1) / 1000
        want = mpmath.quad(lambda y: a * mpmath.exp(-x * y) / y ** (a + 1), [1, 10, 1e3, 1e4, 1e5])
    assert complex(terms.subs(s, at)) == pytest.approx(float(want), abs=1e-14)


@pytest.mark.parametrize(
    ("expr", "limit"),
    [
        # A random walk first falls by r at a time whose density is r/sqrt(4πt³).
        (lambda: b.MM1(1, 1, r).duration.pdf(t) * t ** R(3, 2), r / sp.sqrt(4 * sp.pi)),
        (lambda: b.Gamma(R(7, 5), 2).cdf(t), 1),
        (lambda: b.Gamma(alpha, mu).pdf(t) / b.Gamma(alpha, mu).sf(t), mu),
        # Far out, a transform shows the density where it starts.
        (lambda: b.Pareto(3, 1).lst(t) * t * sp.exp(t), 3),
        (lambda: b.MG1(1, stats.Beta("X", 2, 3)).service.lst(t) * t**2, 12),
        # A long period of M/M/∞ is exponential, with the mean exp(ρ)/λ.
        (lambda: b.MGInf(t, b.Exponential(1)).duration.variance() * (t / sp.exp(t)) ** 2, 1),
    ],
)
def test_a_special_function_at_infinity(expr, limit):
    assert sp.limit(expr(), t, oo) == limit


def test_the_second_term_of_a_bessel_function_at_infinity():
    scaled = (b.MM1(1, 1).duration.pdf(t) * sp.sqrt(4 * sp.pi * t**3) - 1) * t
    assert float(sp.limit(scaled, t, oo)) == pytest.approx(evaluate(scaled.subs(t, 10**9)), 1e-8)


def test_a_hypergeometric_function_in_numpy_and_in_its_parameter():
    transform = b.Power(alpha).lst(s)
    # With alpha = 1 it is uniform, and the derivative is the integral of (1 + log t) exp(-t).
    assert sp.lambdify([alpha, s], transform)(1, np.array([1.0])) == pytest.approx(1 - np.exp(-1))
    slope = mpmath.quad(lambda x: (1 + mpmath.log(x)) * mpmath.exp(-x), [0, 1])
    assert sp.N(transform.diff(alpha).subs({alpha: 1, s: 1})) == pytest.approx(float(slope))


@pytest.mark.parametrize(
    ("queue", "measure"),
    [
        (lambda: b.GM1(LOGNORMAL, R(5, 2)), "duration"),
        (lambda: b.GM1(b.Uniform(0, 2), R(5, 2)), "served"),
        (lambda: b.MG1K(R(2, 5), PARETO, 3), "served"),
        (lambda: b.MG1K(R(2, 5), LOGNORMAL, 3), "duration"),
        (lambda: b.MG1(R(2, 5), b.Pareto(R(5, 2), R(3, 5)), 2), "duration"),
        (lambda: b.MGInf(R(1, 2), b.Pareto(R(5, 2), R(3, 5))), "duration"),
        (lambda: b.Branching(b.Poisson(R(1, 2)), 2), "generations"),
    ],
)
def test_an_unwieldy_transform_holds_the_moments(queue, measure):
    expansions.expanded_transform(queue(), measure)


def test_a_series_past_the_last_moment_is_refused():
    with pytest.raises(b.NotComputableError, match="heavy tail"):
        b.MGInf(1, b.Pareto(R(3, 2), 1)).duration.lst(s).series(s, 0, 3)


@pytest.mark.parametrize(
    ("name", "measure"), [("no closed form", "served"), ("poisson offspring", "generations")]
)
def test_a_generating_function_holds_the_probabilities(name, measure):
    law = getattr(cases.model(name, None).subs(cases.POINT), measure)
    terms = sp.expand(law.pgf(z).series(z, 0, 4).removeO())
    found = [float(terms.coeff(z, i)) for i in range(4)]
    assert found == pytest.approx(law.to_scipy().pmf(range(4)), rel=1e-10)


def test_simplify_does_not_integrate(monkeypatch):
    expr = 2 * b.MG1(rho, LOGNORMAL).served.pmf(2)
    monkeypatch.setattr(sp.Integral, "_eval_integral", lambda *_, **__: pytest.fail("it may hang"))
    assert float(sp.simplify(expr).subs(rho, 1)) == pytest.approx(float(expr.subs(rho, 1)))


def test_a_generating_function_whose_edge_is_elsewhere():
    # Gaps have the mean 1 and services the mean 2, so the period ends with probability 1/2.
    at_edge = b.GM1(b.Uniform(0, 2), mu).served.pgf(2 * z).subs(z, R(1, 2))
    assert float(at_edge.subs(mu, R(1, 2))) == pytest.approx(0.5)
