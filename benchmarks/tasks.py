"""What is timed. A task takes a size, prepares its input, and returns the work to time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from benchmarks import by_hand
from busysym import (
    MG1,
    MM1,
    Balking,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromTransform,
    General,
    Hyperexponential,
    Network,
    Uniform,
    lambdify,
)
from busysym.papers import haight, smith
from busysym.symbols import alpha, beta, lamda, mu, n, rho, s, t

Work = Callable[[], Any]
R = sp.Rational


def smith_table(order: int) -> Work:
    return lambda: dict(smith.moment_table(order))


def smith_table_by_hand(order: int) -> Work:
    return partial(by_hand.smith_table, order, rho, mu)


def general_moment(order: int) -> Work:
    return lambda: MG1(lamda, General()).duration.moment(order)


def general_moment_by_hand(order: int) -> Work:
    return partial(by_hand.general_moment, order, lamda, [*map(General().moment, range(order + 1))])


def equation_9(served: int) -> Work:
    return lambda: (
        haight.derive_eq9(Hyperexponential([alpha, 1 - alpha], [mu, beta]), served).result
    )


def equation_9_by_hand(served: int) -> Work:
    transform = alpha * mu / (mu + s) + (1 - alpha) * beta / (beta + s)
    return partial(by_hand.equation_9, transform, s, lamda, served)


def _service_transform(x: Any) -> Any:
    return (2 / (2 + x)) ** 2


def duration_cdf(points: int) -> Work:
    times = np.linspace(0.1, 50, points)
    return lambda: MG1(0.8, FromTransform(_service_transform(s), s)).duration.to_scipy().cdf(times)


def duration_cdf_by_hand(points: int) -> Work:
    return partial(by_hand.duration_cdf, _service_transform, 0.8, np.linspace(0.1, 50, points))


def _five_moments(make_evaluator: Callable[..., Any], size: int) -> Work:
    loads = np.linspace(0.01, 0.99, size)
    formulas = [MG1(rho, Erlang(2, 2)).duration.moment(k) for k in range(1, 6)]
    return lambda: make_evaluator([rho], formulas)(loads)


five_moments = partial(_five_moments, lambdify)
five_moments_by_sympy = partial(_five_moments, partial(sp.lambdify, modules="numpy"))


def five_moments_by_most_queue(size: int) -> Work:
    from most_queue.theory.utils.busy_periods import busy_calc

    loads = np.linspace(0.01, 0.99, size).tolist()
    service = [float(Erlang(2, 2).moment(k)) for k in range(1, 6)]
    return lambda: list(zip(*(busy_calc(load, service) for load in loads), strict=True))


def borel_pmf(size: int) -> Work:
    counts, formula = np.arange(1, size + 1), MG1(R(99, 100), Deterministic(1)).served.pmf(n)
    return lambda: lambdify([n], formula)(counts)


def borel_pmf_by_hand(size: int) -> Work:
    return partial(by_hand.borel_pmf, np.arange(1, size + 1), 0.99)


def rational_moment(order: int) -> Work:
    return lambda: MG1(R(4, 5), Erlang(2, 3)).duration.moment(order)


def rational_pmf(served: int) -> Work:
    return lambda: MG1(R(1, 2), Hyperexponential([R(1, 3), R(2, 3)], [2, 5])).served.pmf(served)


def network_moment(size: int) -> Work:
    routing = [[R(1 + (i * j) % 3, 4 * size) for j in range(size)] for i in range(size)]
    services = [Exponential(4 + i % 3) for i in range(size)]
    return lambda: Network([R(1, size)] * size, services, routing).duration.moment(4)


def sample_moment(size: int) -> Work:
    sample = np.random.default_rng(1).exponential(1, size)
    return lambda: MG1(0.5, Discrete(sample)).duration.moment(4)


def next_joint_moment(order: int) -> Work:
    """One more order of a moment, after the order below it."""
    waiting = MM1(rho, 1).waiting
    waiting.moment(order - 1)
    return partial(waiting.moment, order)


def first_joint_moment(order: int) -> Work:
    return lambda: MM1(rho, 1).waiting.moment(order)


def symbolic_moment(order: int) -> Work:
    return lambda: MM1(rho * mu, mu).duration.moment(order)


def uniform_pmf(served: int) -> Work:
    return lambda: MG1(R(1, 2), Uniform(0, 2)).served.pmf(served)


def closed_form_pmf(served: int) -> Work:
    return lambda: MG1(0.99, Deterministic(1)).served.pmf(served)


def float_pmf(served: int) -> Work:
    return lambda: MG1(0.99, Uniform(0, 2)).served.to_scipy().pmf(np.arange(1, served + 1))


def arrivals_departures(arrivals: int) -> Work:
    return lambda: MM1(lamda, mu).arrivals_departures(arrivals, 3 * arrivals // 4, t)


def finite_room_moment(capacity: int) -> Work:
    return lambda: Balking.finite(0.9, 1, capacity).duration.moment(4)
