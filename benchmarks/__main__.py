"""Times busysym against its baselines, and how its cost grows: `python -m benchmarks`."""

from __future__ import annotations

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
from decimal import Decimal
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from busysym.limits import DEFAULTS


class Race(NamedTuple):
    """busysym's task at `size` against a baseline, which it should beat by the factor `target`."""

    title: str
    task: str
    size: int
    baseline: str
    baseline_size: int
    target: float
    tiny: int
    tolerance: float = 1e-15


class Growth(NamedTuple):
    title: str
    task: str
    size: int
    tiny: int


RACES = [
    Race("Smith's table to order 7", "smith_table", 7, "smith_table_by_hand", 7, 100, 2),
    Race(
        "Smith's table to order 30, against order 7",
        "smith_table",
        30,
        "smith_table_by_hand",
        7,
        1,
        2,
    ),
    Race("general duration moment 14", "general_moment", 14, "general_moment_by_hand", 14, 100, 4),
    Race(
        "equation (9), symbolic hyperexponential, n = 8",
        "equation_9",
        8,
        "equation_9_by_hand",
        8,
        200,
        3,
    ),
    Race("the same at n = 30, against n = 8", "equation_9", 30, "equation_9_by_hand", 8, 1, 3),
    Race(
        "duration CDF on 1,000 points",
        "duration_cdf",
        1000,
        "duration_cdf_by_hand",
        1000,
        200,
        3,
        1e-10,
    ),
    Race(
        "five moments over 10^6 loads, against `sympy.lambdify`",
        "five_moments",
        10**6,
        "five_moments_by_sympy",
        10**6,
        1,
        50,
        1e-12,
    ),
    Race(
        "the same, against most-queue",
        "five_moments",
        10**6,
        "five_moments_by_most_queue",
        10**6,
        10,
        50,
        1e-12,
    ),
    # The tolerance is the baseline's own error.
    Race(
        "Borel pmf at 10^6 values of n",
        "borel_pmf",
        10**6,
        "borel_pmf_by_hand",
        10**6,
        1 / 4,
        50,
        1e-8,
    ),
]

GROWTH = [
    Growth("order of a moment, rational rates", "rational_moment", 20, 2),
    Growth("n of an exact pmf, rational rates", "rational_pmf", 100, 2),
    Growth("queues in a network, fourth moment", "network_moment", 5, 1),
    Growth("length of a measured sample, fourth moment", "sample_moment", 1000, 2),
    Growth("grid of loads, five moments", "five_moments", 10**5, 5),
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
    ("values", "the fourth moment with a measured sample", "sample_moment"),
]

# Work shorter than this is run several times, each in a new process, and the best time counts.
_SHORT_SECONDS = 3


@cache
def measure(task: str, argument: object, repeats: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.worker", task, str(argument)]
    runs: list[dict[str, Any]] = []
    while not runs or (len(runs) < repeats and runs[0]["seconds"] < _SHORT_SECONDS):
        done = subprocess.run(
            command, cwd=Path(__file__).parent.parent, stdout=subprocess.PIPE, check=True
        )
        runs.append(json.loads(done.stdout))
    return min(runs, key=lambda run: run["seconds"])


def same(ours: list[str], theirs: list[str], tolerance: float) -> bool:
    pairs = zip(map(Decimal, ours), map(Decimal, theirs), strict=True)
    return bool(ours) and all(abs(a - b) <= abs(b) * Decimal(tolerance) for a, b in pairs)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def timing(title: str, ours: dict[str, Any], theirs: dict[str, Any], target: float) -> list[str]:
    ratio = theirs["seconds"] / ours["seconds"]
    times = (f"{run['seconds']:.3g} s" for run in (ours, theirs))
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    return [title, *times, shown, f"{target:.3g}", "met" if ratio >= target else "**missed**"]


def run_races(tiny: bool, repeats: int) -> bool:
    """Print the races, and say whether every pair of answers agreed."""
    heading(
        "work", "busysym", "baseline", "times faster", "target", "verdict", "building SymPy", "peak"
    )
    agreed = True
    for race in RACES:
        if "most_queue" in race.baseline and find_spec("most_queue") is None:
            row(race.title, "skipped: install the `benchmark` extra", *[""] * 6)
            continue
        size, baseline_size = (race.tiny,) * 2 if tiny else (race.size, race.baseline_size)
        ours, theirs = (
            measure(race.task, size, repeats),
            measure(race.baseline, baseline_size, repeats),
        )
        cells = timing(race.title, ours, theirs, race.target)
        if not same(
            measure(race.task, baseline_size, repeats)["values"], theirs["values"], race.tolerance
        ):
            cells[-1], agreed = "**answers differ**", False
        row(*cells, f"{ours['building']:.0%}", f"{ours['peak']:.0f} MB")
    # An installed package has its bytecode, as SymPy does; a checkout may not.
    compileall.compile_dir(Path(str(find_spec("busysym").origin)).parent, quiet=1)
    ours = measure("import", 0, repeats)
    theirs = {"seconds": ours["baseline"]}
    row(*timing("`import busysym`, against `import sympy`", ours, theirs, 1 / 1.3), "", "")
    return agreed


def run_growth(tiny: bool, repeats: int) -> None:
    heading("what grows", "sizes", "seconds", "added memory, MB", "time grows", "answer grows")
    for growth in GROWTH:
        size = growth.tiny if tiny else growth.size
        small, large = (measure(growth.task, x, repeats) for x in (size, 10 * size))
        row(
            growth.title,
            f"{size:,} and {10 * size:,}",
            f"{small['seconds']:.2g} and {large['seconds']:.2g}",
            f"{small['added']:.0f} and {large['added']:.0f}",
            *(f"{large[key] / small[key]:.1f} times" for key in ("seconds", "bytes")),
        )
    order = 2 if tiny else 20
    first, later = (
        measure(f"{x}_joint_moment", order, repeats)["seconds"] for x in ("first", "next")
    )
    print(f"\nWaiting moment {order} in symbols: {first:.2g} s, or {later:.2g} s after the last.")


def run_limits() -> None:
    heading("limit", "default", "work", "seconds", "peak")
    for name, title, task in AT_LIMITS:
        run = measure(task, DEFAULTS[name], 1)
        row(
            f"`{name}`",
            f"{DEFAULTS[name]:,}",
            title,
            f"{run['seconds']:.2g}",
            f"{run['peak']:.0f} MB",
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark works")
    tiny = parser.parse_args().tiny
    packages = ", ".join(f"{x} {version(x)}" for x in ("sympy", "python-flint", "numpy", "scipy"))
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()},",
        packages,
    )
    repeats = 1 if tiny else 5
    agreed = run_races(tiny, repeats)
    run_growth(tiny, repeats)
    if not tiny:
        run_limits()
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
