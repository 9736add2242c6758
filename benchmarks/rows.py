"""The rows of the benchmark: which tasks are timed, at what size, and against what."""

from __future__ import annotations

from typing import NamedTuple


class Race(NamedTuple):
    """busysym's task at `size` against a baseline, which it should beat by the factor `target`.

    The baseline is the task `..._by_hand` at the same size, unless another is given. `tiny` is a
    size at which both are quick, and `tolerance` the relative error allowed between their answers.
    """

    title: str
    task: str
    size: int
    target: float
    tiny: int
    tolerance: float = 1e-15
    baseline: str = ""
    baseline_size: int = 0


class Growth(NamedTuple):
    title: str
    task: str
    size: int
    tiny: int


_MILLION = 10**6
_SWEEP = "five moments over 10^6 loads, against `sympy.lambdify`"
_HAIGHT = "equation (9), symbolic hyperexponential, n = 8"
_MOST_QUEUE = "five_moments_by_most_queue"

RACES = [
    Race("Smith's table to order 7", "smith_table", 7, 100, 2),
    Race("the same to order 30, against order 7", "smith_table", 30, 1, 2, baseline_size=7),
    Race("general duration moment 14", "general_moment", 14, 100, 4),
    Race(_HAIGHT, "equation_9", 8, 200, 3),
    Race("the same at n = 30, against n = 8", "equation_9", 30, 1, 3, baseline_size=8),
    Race("fourth moment of M/M/3/40 in a symbolic rate", "three_servers", 40, 200, 5),
    Race("duration CDF on 1,000 points", "duration_cdf", 1000, 200, 3, 1e-10),
    Race(_SWEEP, "five_moments", _MILLION, 1, 50, 1e-12),
    Race("the same, against most-queue", "five_moments", _MILLION, 10, 50, 1e-12, _MOST_QUEUE),
    Race("the same, shuffled and up to 0.999", "shuffled_moments", _MILLION, 2, 50, 1e-11),
    # These tolerances are the baseline's own error.
    Race("Borel pmf at 10^6 values of n", "borel_pmf", _MILLION, 0.3, 50, 1e-8),
    Race("the same at load 1", "critical_borel_pmf", _MILLION, 0.3, 50, 1e-8),
    Race("a rational formula at one point, 10^5 calls", "one_point", 10**5, 0.1, 5, 1e-12),
    Race("log-likelihood of a dozen outbreaks, 10^4 calls", "likelihood", 10**4, 0.1, 5, 1e-12),
    # Two means of 10^5 draws differ by 1.1% in standard deviation.
    Race("10^6 draws of the M/E2/1 duration at load 0.8", "draws", _MILLION, 2, 10**5, 0.05),
]

GROWTH = [
    Growth("order of a moment, rational rates", "rational_moment", 20, 2),
    Growth("n of an exact pmf, rational rates", "rational_pmf", 100, 2),
    Growth("queues in a network, fourth moment", "network_moment", 5, 1),
    Growth("length of a measured sample, fourth moment", "sample_moment", 1000, 2),
    Growth("grid of loads, five moments", "five_moments", 10**5, 5),
    Growth("order of a moment, batches and a set-up", "batch_moment", 20, 2),
    Growth("n of an exact pmf, batches", "batch_pmf", 50, 2),
    Growth("room of M/M/3/K, fourth moment in a symbolic rate", "three_servers", 40, 3),
    Growth("servers of M/M/c, second moment", "many_servers", 20, 1),
    Growth("room of M/E2/1/K, second moment", "erlang_room", 10, 1),
    Growth("n of an exact pmf, outbreak size", "outbreak_pmf", 100, 2),
]

# A task at the default of each limit that bounds its size.
AT_LIMITS = [
    ("order", "a duration moment of M/E2/1, rational rates", "rational_moment"),
    ("symbolic_order", "a duration moment of M/M/1 in ρ and μ", "symbolic_moment"),
    ("joint_order", "Smith's whole table", "smith_table"),
    ("n", "an exact pmf, hyperexponential service", "rational_pmf"),
    ("symbolic_n", "an exact pmf, uniform service", "uniform_pmf"),
    ("closed_form_n", "the Borel pmf, computed exactly", "closed_form_pmf"),
    ("numeric_n", "every float probability up to n, uniform service", "float_pmf"),
    ("events", "arrivals and departures of M/M/1 in λ, μ and t", "arrivals_departures"),
    ("queues", "the fourth moment of a network", "network_moment"),
    ("capacity", "the fourth moment of M/M/1/K", "finite_room_moment"),
    ("capacity", "the second moment of M/M/c, with that many servers", "many_servers"),
    ("capacity", "the second moment of M/E2/1/K", "erlang_room"),
    ("order", "a duration moment with batches and a set-up", "batch_moment"),
    ("n", "an exact pmf with batches", "batch_pmf"),
    ("n", "an exact pmf of an outbreak's size", "outbreak_pmf"),
    ("values", "the fourth moment with a measured sample", "sample_moment"),
]
