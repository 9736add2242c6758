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
    MG1K,
    MM1,
    Balking,
    Branching,
    Counts,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    FromTransform,
    General,
    Geometric,
    Hyperexponential,
    MMc,
    NegativeBinomial,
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


_by_sympy = partial(sp.lambdify, modules="numpy")


def _five_moments(make_evaluator: Callable[..., Any], shuffled: bool, size: int) -> Work:
    loads = np.linspace(0.01, 0.999 if shuffled else 0.99, size)
    if shuffled:
        np.random.default_rng(1).shuffle(loads)
    formulas = [MG1(rho, Erlang(2, 2)).duration.moment(k) for k in range(1, 6)]
    return lambda: make_evaluator([rho], formulas)(loads)


five_moments = partial(_five_moments, lambdify, False)
five_moments_by_hand = partial(_five_moments, _by_sympy, False)
shuffled_moments = partial(_five_moments, lambdify, True)
shuffled_moments_by_hand = partial(_five_moments, _by_sympy, True)


def five_moments_by_most_queue(size: int) -> Work:
    from most_queue.theory.utils.busy_periods import busy_calc

    loads = np.linspace(0.01, 0.99, size).tolist()
    service = [float(Erlang(2, 2).moment(k)) for k in range(1, 6)]
    return lambda: list(zip(*(busy_calc(load, service) for load in loads), strict=True))


def _borel_pmf(load: sp.Rational, size: int) -> Work:
    counts, formula = np.arange(1, size + 1), MG1(load, Deterministic(1)).served.pmf(n)
    return lambda: lambdify([n], formula)(counts)


def _borel_pmf_by_hand(load: float, size: int) -> Work:
    return partial(by_hand.borel_pmf, np.arange(1, size + 1), load)


borel_pmf = partial(_borel_pmf, R(99, 100))
borel_pmf_by_hand = partial(_borel_pmf_by_hand, 0.99)
critical_borel_pmf = partial(_borel_pmf, R(1))
critical_borel_pmf_by_hand = partial(_borel_pmf_by_hand, 1.0)


def _one_point(make_evaluator: Callable[..., Any], calls: int) -> Work:
    variance = make_evaluator([lamda, mu], MG1(lamda, Erlang(3, 3 * mu)).waiting.variance())
    rates = np.linspace(0.1, 0.95, calls).tolist()
    return lambda: [variance(rate, 1.25) for rate in rates]


one_point = partial(_one_point, lambdify)
one_point_by_hand = partial(_one_point, _by_sympy)


def _likelihood(log_pmf: Callable[..., Any], calls: int) -> Work:
    sizes = np.array([1, 1, 1, 1, 2, 2, 3, 5, 8, 13, 21, 60])
    points = np.random.default_rng(1).uniform([0.2, 0.1], [0.99, 3], (calls, 2)).tolist()
    return lambda: [log_pmf(sizes, mean, dispersion).sum() for mean, dispersion in points]


def likelihood(calls: int) -> Work:
    pmf = Branching(NegativeBinomial(mean=rho, dispersion=alpha)).size.pmf(n)
    return _likelihood(lambdify([n, rho, alpha], sp.log(pmf)), calls)


likelihood_by_hand = partial(_likelihood, by_hand.outbreak_log_pmf)


def draws(size: int) -> Work:
    return lambda: MG1(0.8, Erlang(2, 2)).duration.to_scipy().rvs(size, random_state=1).mean()


def draws_by_hand(size: int) -> Work:
    return lambda: by_hand.erlang_busy_periods(0.8, 2, 2, size).mean()


def three_servers(capacity: int) -> Work:
    return lambda: MMc(lamda, 1, 3, capacity).duration.moment(4)


def three_servers_by_hand(capacity: int) -> Work:
    return partial(by_hand.many_server_moment, lamda, 3, capacity, 4)


def many_servers(servers: int) -> Work:
    return lambda: MMc(R(4, 5) * servers, 1, servers).duration.moment(2)


def erlang_room(capacity: int) -> Work:
    return lambda: MG1K(R(9, 10), Erlang(2, 2), capacity).duration.moment(2)


def batch_moment(order: int) -> Work:
    queue = MG1(R(1, 2), Erlang(2, 6), batch=Geometric(R(1, 2)), setup=Deterministic(1))
    return lambda: queue.duration.moment(order)


def batch_pmf(served: int) -> Work:
    return lambda: MG1(R(1, 2), Erlang(2, 6), batch=Geometric(R(1, 2))).served.pmf(served)


def outbreak_pmf(size: int) -> Work:
    return lambda: Branching(Counts({0: R(1, 2), 1: R(1, 4), 3: R(1, 4)})).size.pmf(size)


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
