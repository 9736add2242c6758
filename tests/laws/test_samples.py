"""Long measured samples, whose transform stays one function, in every model."""

import pickle

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.optimize import brentq

from busysym import GM1, MG1, Discrete, LimitError, MGInf, lambdify, latex
from busysym.symbols import s

VALUES = np.random.default_rng(0).exponential(1, 600).round(2)
SAMPLE = Discrete(VALUES)


def transform(x):
    return np.exp(-np.multiply.outer(x, VALUES)).mean(axis=-1)


def test_the_transform_is_short_and_is_the_mean_of_exponentials():
    h = SAMPLE.lst(s)
    assert len(str(h)) < 100
    assert len(latex(h)) < 300
    assert pickle.loads(pickle.dumps(h)) == h
    assert h.subs(s, 0) == 1
    assert float(h.diff(s, 2).subs(s, 0)) == approx((VALUES**2).mean(), rel=1e-14)
    assert float(h.doit().subs(s, 2)) == approx(transform(2.0), rel=1e-14)
    points = np.linspace(0.1, 30, 50)
    assert lambdify(s, h)(points) == approx(transform(points), rel=1e-13)
    assert lambdify(s, h)(points * (1 + 1j)) == approx(transform(points * (1 + 1j)), rel=1e-12)


def test_the_float_transform_of_rounded_values():
    floats, points = SAMPLE._numeric(), np.array([1e-12, 1e-3 + 1e-3j, 0.5, 2 + 300j])
    assert floats.transform(points) == approx(transform(points), abs=1e-14)
    complement = -np.expm1(-np.outer(points, VALUES)).mean(axis=1)
    assert floats.complement(points) == approx(complement, rel=1e-13, abs=0)


def test_roots_match_bisection():
    root = brentq(lambda g: transform(0.3 + 0.6 * (1 - g)) - g, 0, 1, xtol=1e-15)
    assert float(MG1(0.6, SAMPLE).duration.lst(0.3)) == approx(root, rel=1e-13)
    root = brentq(lambda w: transform(2 * (1 - w)) - w, 0, 0.9, xtol=1e-15)
    assert float(GM1(SAMPLE, 2).duration.mean()) == approx(1 / (2 * (1 - root)), rel=1e-13)


def test_an_exact_probability_counts_arrivals():
    none, one, two = (
        (np.exp(-VALUES / 2) * (VALUES / 2) ** k).mean() / max(k, 1) for k in range(3)
    )
    exact = MG1(sp.S.Half, SAMPLE.exact).served.derive_pmf(3)
    assert float(exact.result) == approx(none * one**2 + none**2 * two, rel=1e-13)
    assert exact.check()


def test_infinitely_many_servers_match_a_simulation():
    random, size, values = np.random.default_rng(1), 400_000, VALUES[:12]
    arrivals = random.exponential(1, size).cumsum()
    ends = np.maximum.accumulate(arrivals + random.choice(values, size))
    firsts = np.flatnonzero(arrivals[1:] > ends[:-1]) + 1
    durations = ends[firsts[1:] - 1] - arrivals[firsts[:-1]]
    times = np.array([0.705, 2.705])
    seen = (durations[:, None] <= times).mean(axis=0)
    assert MGInf(1, Discrete(values)).duration.to_scipy().cdf(times) == approx(seen, abs=0.005)


def test_too_many_different_times_are_refused_with_a_remedy():
    queue = MGInf(1, Discrete(np.arange(1, 1001) / 1000))
    assert float(queue.duration.mean()) == approx(np.expm1(0.5005))
    with pytest.raises(LimitError, match="round them"):
        queue.duration.variance()
