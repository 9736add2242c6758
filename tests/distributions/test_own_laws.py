"""Transforms, densities and random variables that a caller brings."""

import pytest
import sympy as sp
from sympy import Rational, exp, oo, sqrt, stats

from busysym import (
    MG1,
    Deterministic,
    Erlang,
    Exponential,
    FromDensity,
    FromTransform,
    InputError,
    NotComputableError,
    Pareto,
    Uniform,
)
from busysym.symbols import alpha, k, lamda, mu, n, s, t


def test_an_infinite_range_is_not_an_infinite_moment():
    geometric = FromTransform(sp.Sum(exp(-s * k) / 2**k, (k, 1, oo)), s)
    assert geometric.moment(2).doit() == 6
    assert MG1(0.25, stats.DiscreteRV(k, 2**-k, sp.S.Naturals)).load == 0.5
    pareto = FromTransform(sp.Integral(2 * exp(-s * t) / t**3, (t, 1, oo)), s)
    assert pareto.mean().doit() == 2
    with pytest.raises(NotComputableError, match="may be infinite"):
        pareto.moment(2)


def test_transforms_in_a_root_of_s():
    # The time for Brownian motion to leave (-1, 1): its moments come from Euler's numbers.
    leaving = FromTransform(1 / sp.cosh(sqrt(2 * s)), s)
    assert leaving.moment(8) == sp.euler(16) * 2**8 * sp.factorial(8) / sp.factorial(16)
    # An inverse gamma of shape 3/2 and scale 1/4.
    heavy = FromTransform((1 + sqrt(s)) * exp(-sqrt(s)), s)
    assert (heavy.mean(), heavy.moment(2)) == (Rational(1, 2), oo)


def test_transforms_with_special_functions():
    assert FromTransform(sp.hyper([1], [3], -s), s).moment(3) == Rational(1, 10)
    busy = MG1(Rational(1, 2), Deterministic(1)).duration
    assert float(FromTransform(busy.lst(s), s).moment(2)) == pytest.approx(8)


@pytest.mark.parametrize(
    "density",
    [sp.Piecewise((t, t < 1), (2 - t, t < 2)), (1 - abs(t - 1)) * sp.Heaviside(2 - t)],
    ids=str,
)
def test_a_density_in_pieces_has_exact_moments(density):
    law, same = FromDensity(density, t), Uniform(0, 1) + Uniform(0, 1)
    assert law.moment(5) == same.moment(5)
    assert sp.expand(law.lst(s) - same.lst(s)) == 0


def test_densities_with_symbols():
    x = sp.Symbol("x")
    assert FromDensity(x * exp(-x * t), t).lst(s) == x / (x + s)
    assert FromDensity((mu - lamda) * exp((lamda - mu) * t), t).mean() == 1 / (mu - lamda)
    assert FromDensity(alpha / t ** (alpha + 1), t, (1, oo)).moment(2) == Pareto(alpha, 1).moment(2)


def test_an_integral_keeps_its_digits():
    # SymPy's own quadrature loses a slow tail.
    mean = FromDensity(Rational(11, 10) / (1 + t) ** Rational(21, 10), t).mean()
    assert abs(Rational(sp.N(mean, 30)) - 10) < 1e-28
    assert sp.N(mean, 30)._prec >= 100


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (alpha / (1 + t**2), "not 1"),
        (1 / (1 + t), "does not seem to integrate"),
        ((sp.DiracDelta(t - 1) + exp(-t)) / 2, "Mixture"),
    ],
)
def test_what_is_no_density(density, message):
    with pytest.raises(InputError, match=message):
        FromDensity(density, t)


def test_a_multiple_of_a_variable_keeps_its_family():
    assert MG1(1, 2 * stats.Exponential("X", mu)).service == Exponential(mu / 2)
    assert MG1(1, 3 * stats.Pareto("X", 2, 5)).service == Pareto(5, 6)
    assert MG1(1, 2 * stats.LogNormal("X", 0, 1)).load == 2 * exp(Rational(1, 2))
    service = MG1(1, stats.Gamma("X", 2, 0.3)).service
    assert service.inexact
    assert service.exact == Erlang(2, Rational(10, 3))


def test_variables_that_cannot_be_read():
    x = stats.Exponential("X", 1)
    for variable in (
        stats.Binomial("B", n, Rational(1, 2)),
        stats.Exponential("Y", stats.Uniform("U", 1, 2)),
        stats.given(x, x > 1),
    ):
        with pytest.raises(InputError, match="service is"):
            MG1(1, variable)
