"""Measure how often `compare` raises a false alarm, and how often it catches a fault.

    python benchmarks/calibration.py [--runs 200] [--only M/M/3]

Every run is seeded. The exit status is 1 if a target is missed.
"""

import argparse
import heapq
import math
import sys
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from busysym import (
    GM1,
    MG1,
    MG1K,
    MM1,
    Deterministic,
    Erlang,
    Exponential,
    Geometric,
    Hyperexponential,
    Lognormal,
    MGInf,
    MMc,
    Pareto,
    Uniform,
    compare,
)

LEVEL, MOST_FALSE_ALARMS, LEAST_POWER = 0.01, 0.02, 0.9
Sampler = Callable[[np.random.Generator, int], np.ndarray]
Log = dict[str, np.ndarray]
Simulator = Callable[[np.random.Generator, int], Log]


def exponential(mean: float) -> Sampler:
    return lambda rng, size: rng.exponential(mean, size)


def erlang(mean: float) -> Sampler:
    return lambda rng, size: rng.gamma(2, mean / 2, size)


def constant(rng: np.random.Generator, size: int) -> np.ndarray:
    return np.ones(size)


def two_rates(rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.exponential(np.where(rng.random(size) < 0.9, 0.5, 5.5))


def in_batches(rng: np.random.Generator, size: int) -> np.ndarray:
    """Gaps between customers who come in geometric batches of mean 2, at rate 0.3."""
    return rng.exponential(1 / 0.3, size) * (rng.random(size) < 0.5)


UNIT = exponential(1)


def one_server(gap: Sampler, service: Sampler = UNIT, digits: int | None = None) -> Simulator:
    """First come, first served: Lindley's recursion as a running maximum."""

    def simulate(rng: np.random.Generator, size: int) -> Log:
        arrival, services = np.cumsum(gap(rng, size)), service(rng, size)
        work = np.cumsum(services)
        idle = np.maximum.accumulate(arrival - (work - services))
        log = {"arrival": arrival, "start": work - services + idle, "departure": work + idle}
        return log if digits is None else {role: x.round(digits) for role, x in log.items()}

    return simulate


def station(
    rate: float,
    service: Sampler = UNIT,
    servers: int = 1,
    capacity: float = math.inf,
    patience: float = math.inf,
    delay: Callable[[np.random.Generator, float, float], float] | None = None,
) -> Simulator:
    """Customer by customer. `delay(rng, idle_since, now)` is when an idle server gets going."""

    def simulate(rng: np.random.Generator, size: int) -> Log:
        arrival = np.cumsum(rng.exponential(1 / rate, size))
        limits = patience * rng.exponential(1, size)
        free, present, rows = [0.0] * servers, [math.inf], []
        for came, work, limit in np.c_[arrival, service(rng, size), limits].tolist():
            while present[0] <= came:
                heapq.heappop(present)
            start = free[0] if free[0] > came else delay(rng, free[0], came) if delay else came
            if len(present) > capacity:
                rows.append((math.nan, came, 0))
                continue
            if start > came + limit:
                rows.append((math.nan, came + limit, 0))
            else:
                rows.append((start, start + work, 1))
                heapq.heapreplace(free, start + work)
            heapq.heappush(present, rows[-1][1])
        columns = zip(("start", "departure", "finished"), np.transpose(rows), strict=True)
        return {"arrival": arrival, **dict(columns)}

    return simulate


def set_up(rng: np.random.Generator, idle_since: float, now: float) -> float:
    return now + 1


def vacations(rng: np.random.Generator, back: float, now: float) -> float:
    while back < now:
        back += rng.gamma(2, 1)
    return back


def no_waiting(rng: np.random.Generator, size: int) -> Log:
    arrival = np.cumsum(rng.exponential(1 / 2, size))
    return {"arrival": arrival, "departure": arrival + rng.uniform(0, 2, size)}


def in_runs(simulator: Simulator, length: int, rng: np.random.Generator, size: int) -> Log:
    logs = [simulator(rng, length) for _ in range(size // length)]
    pooled = {role: np.concatenate([log[role] for log in logs]) for role in logs[0]}
    return pooled | {"run": np.repeat(np.arange(len(logs)), length)}


class Case(NamedTuple):
    name: str
    queue: Any
    simulator: Simulator
    customers: int = 20_000


def mg1(name: str, rate: float, law: Any, service: Sampler, digits: int | None = None) -> Case:
    return Case(name, MG1(rate, law), one_server(exponential(1 / rate), service, digits))


def right_models() -> Iterable[Case]:
    sizes = [(load, size) for load in (0.3, 0.5, 0.7, 0.9) for size in (2_000, 20_000)]
    for load, size in [*sizes, (0.7, 100_000), (0.9, 100_000)]:
        yield Case(f"M/M/1, load {load}", MM1(load, 1), one_server(exponential(1 / load)), size)
    yield mg1("M/E2/1, load 0.9", 0.9, Erlang(2, 2), erlang(1))
    yield mg1("M/H2/1, load 0.7", 0.7, Hyperexponential([0.9, 0.1], [2, 2 / 11]), two_rates)
    yield mg1(
        "lognormal service, load 0.49", 0.3, Lognormal(0, 1), lambda r, n: r.lognormal(0, 1, n)
    )
    yield mg1(
        "Pareto(2.5) service, load 0.5",
        0.5,
        Pareto(2.5, 0.6),
        lambda rng, size: 0.6 * (1 + rng.pareto(2.5, size)),
    )
    yield Case("E2/M/1, load 0.7", GM1(Erlang(2, 1.4), 1), one_server(erlang(1 / 0.7)))
    yield mg1("M/M/1, load 0.7, 1 decimal", 0.7, Exponential(1), UNIT, 1)
    yield mg1("M/D/1, load 0.7, 2 decimals", 0.7, Deterministic(1), constant, 2)
    yield Case(
        "M/M/1, load 0.7, runs of 200",
        MM1(0.7, 1),
        partial(in_runs, one_server(exponential(1 / 0.7)), 200),
    )
    yield Case("M/M/3, load 0.7", MMc(2.1, 1, 3), station(2.1, servers=3))
    yield Case(
        "M/M/2/5, abandonment",
        MMc(2, 1, 2, capacity=5, abandonment_rate=0.5),
        station(2, servers=2, capacity=5, patience=2),
    )
    yield Case("M/E2/1/5, load 0.9", MG1K(0.9, Erlang(2, 2), 5), station(0.9, erlang(1), 1, 5))
    yield Case("M/U/inf, load 2", MGInf(2, Uniform(0, 2)), no_waiting)
    yield Case(
        "M/E2/1, geometric batches",
        MG1(0.3, Erlang(2, 2), batch=Geometric(0.5)),
        one_server(in_batches, erlang(1)),
    )
    yield Case("M/M/1, set-up", MG1(0.6, Exponential(1), setup=1), station(0.6, delay=set_up))
    yield Case(
        "M/M/1, vacations",
        MG1(0.6, Exponential(1), vacation=Erlang(2, 1)),
        station(0.6, delay=vacations),
    )


def faults() -> Iterable[Case]:
    for name, service in {"3% slow": exponential(1.03), "Erlang-2": erlang(1)}.items():
        simulator = one_server(exponential(1 / 0.7), service)
        yield Case(f"M/M/1, load 0.7, service {name}", MM1(0.7, 1), simulator, 100_000)
    yield Case("M/M/3, service 10% slow", MMc(2.1, 1, 3), station(2.1, exponential(1.1), 3))


def alarm_rate(case: Case, runs: int) -> float:
    """Print one line of the table, and return the share of mismatches among the verdicts."""
    verdicts = []
    for run in range(runs):
        rng = np.random.default_rng([zlib.crc32(case.name.encode()), case.customers, run])
        verdicts.append(compare(case.queue, case.simulator(rng, case.customers), LEVEL).consistent)
    alarms, undecided = verdicts.count(False), verdicts.count(None)
    rate = alarms / (runs - undecided)
    print(f"| {case.name} | {case.customers:,} | {alarms} | {undecided} | {rate:.1%} |", flush=True)
    return rate


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200, help="for each line of the table")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the lines to run")
    args = parser.parse_args()

    def table(heading: str, cases: Iterable[Case]) -> list[float]:
        print(
            f"\n| {heading} | customers | mismatches | cannot tell | rate |\n" + "| --- " * 5 + "|"
        )
        return [alarm_rate(x, args.runs) for x in cases if any(y in x.name for y in args.only)]

    print(f"{args.runs} runs a line, at level {LEVEL}")
    false_alarms = max(table("right model", right_models()), default=0)
    power = min(table("fault", faults()), default=1)
    return 0 if false_alarms <= MOST_FALSE_ALARMS and power >= LEAST_POWER else 1


if __name__ == "__main__":
    sys.exit(main())
