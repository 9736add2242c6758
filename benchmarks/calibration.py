"""Measure how often `compare` raises a false alarm, and how often it catches a fault.

    python benchmarks/calibration.py [--runs 400]

Every run is seeded. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from busysym import (
    GM1,
    MG1,
    MM1,
    Deterministic,
    Erlang,
    Hyperexponential,
    Lognormal,
    Pareto,
    compare,
)

LEVEL, MOST_FALSE_ALARMS, LEAST_POWER = 0.01, 0.02, 0.9
Sampler = Callable[[np.random.Generator, int], np.ndarray]


def exponential(mean: float) -> Sampler:
    return lambda rng, size: rng.exponential(mean, size)


def erlang(mean: float) -> Sampler:
    return lambda rng, size: rng.gamma(2, mean / 2, size)


def two_rates(rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.exponential(np.where(rng.random(size) < 0.9, 0.5, 5.5))


def simulate(gaps: np.ndarray, services: np.ndarray) -> dict[str, np.ndarray]:
    """First come, first served: Lindley's recursion as a running maximum."""
    arrival, work = np.cumsum(gaps), np.cumsum(services)
    idle = np.maximum.accumulate(arrival - (work - services))
    return {"arrival": arrival, "start": work - services + idle, "departure": work + idle}


def alarm_rate(
    name: str,
    queue: Any,
    gap: Sampler,
    service: Sampler,
    customers: int,
    runs: int,
    digits: int | None = None,
) -> float:
    """Print one line of the table, and return the share of mismatches among the verdicts."""
    verdicts = []
    for run in range(runs):
        rng = np.random.default_rng([zlib.crc32(name.encode()), customers, run])
        log = simulate(gap(rng, customers), service(rng, customers))
        if digits is not None:
            log = {role: times.round(digits) for role, times in log.items()}
        verdicts.append(compare(queue, log, LEVEL).consistent)
    alarms, undecided = verdicts.count(False), verdicts.count(None)
    rate = alarms / (runs - undecided)
    print(f"| {name} | {customers:,} | {alarms} | {undecided} | {rate:.1%} |", flush=True)
    return rate


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=400, help="for each line of the table")
    runs = parser.parse_args().runs
    unit = exponential(1)

    def poisson(load: float, service: Any) -> tuple[Any, Sampler]:
        return MG1(load, service), exponential(1 / load)

    right: list[tuple[Any, ...]] = [
        (f"M/M/1, load {load}", MM1(load, 1), exponential(1 / load), unit, customers, runs)
        for load in (0.3, 0.5, 0.7, 0.9)
        for customers in (2_000, 20_000)
    ]
    right += [
        (f"M/M/1, load {load}", MM1(load, 1), exponential(1 / load), unit, 100_000, runs)
        for load in (0.7, 0.9)
    ]
    others = {
        "M/E2/1, load 0.9": (*poisson(0.9, Erlang(2, 2)), erlang(1)),
        "M/H2/1, load 0.7": (*poisson(0.7, Hyperexponential([0.9, 0.1], [2, 2 / 11])), two_rates),
        "lognormal service, load 0.49": (
            *poisson(0.3, Lognormal(0, 1)),
            lambda rng, size: rng.lognormal(0, 1, size),
        ),
        "Pareto(2.5) service, load 0.5": (
            *poisson(0.5, Pareto(2.5, 0.6)),
            lambda rng, size: 0.6 * (1 + rng.pareto(2.5, size)),
        ),
        "E2/M/1, load 0.7": (GM1(Erlang(2, 1.4), 1), erlang(1 / 0.7), unit),
    }
    right += [(name, *case, 20_000, runs) for name, case in others.items()]
    rounded = {
        "M/M/1, load 0.7, 1 decimal": (MM1(0.7, 1), exponential(1 / 0.7), unit, 20_000, runs, 1),
        "M/D/1, load 0.7, 2 decimals": (
            *poisson(0.7, Deterministic(1)),
            lambda rng, size: np.ones(size),
            20_000,
            runs,
            2,
        ),
    }
    right += [(name, *case) for name, case in rounded.items()]
    faults = {"service 3% slow": exponential(1.03), "Erlang-2 service": erlang(1)}

    header = "| {} | customers | mismatches | cannot tell | rate |\n" + "| --- " * 5 + "|"
    print(f"{runs} runs a line, at level {LEVEL}\n\n{header.format('right model')}")
    false_alarms = max(alarm_rate(*case) for case in right)
    print(f"\n{header.format('fault in M/M/1, load 0.7')}")
    power = min(
        alarm_rate(name, MM1(0.7, 1), exponential(1 / 0.7), service, 100_000, runs)
        for name, service in faults.items()
    )
    return 0 if false_alarms <= MOST_FALSE_ALARMS and power >= LEAST_POWER else 1


if __name__ == "__main__":
    sys.exit(main())
