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
from typing import Any

from benchmarks import worker
from benchmarks.rows import AT_LIMITS, GROWTH, RACES
from busysym.limits import DEFAULTS

# Work shorter than this is run several times, each in a new process, and the best time counts.
_SHORT_SECONDS = 3


@cache
def measure(task: str, argument: int, repeats: int) -> dict[str, Any]:
    """With no repeats the task runs in this process, which checks it but gives no fair time."""
    if not repeats and task != "import":
        return worker.time_task(task, argument)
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
    shares = "arithmetic", "building"
    heading("work", "busysym", "baseline", "times faster", "target", "verdict", *shares, "peak")
    agreed = True
    for race in RACES:
        if "most_queue" in race.baseline and find_spec("most_queue") is None:
            row(race.title, "skipped: install the `benchmark` extra", *[""] * 7)
            continue
        sizes = race.size, race.baseline_size or race.size
        size, baseline_size = (race.tiny,) * 2 if tiny else sizes
        baseline = race.baseline or f"{race.task}_by_hand"
        ours, theirs = (
            measure(race.task, size, repeats),
            measure(baseline, baseline_size, repeats),
        )
        cells = timing(race.title, ours, theirs, race.target)
        if not same(
            measure(race.task, baseline_size, repeats)["values"], theirs["values"], race.tolerance
        ):
            cells[-1], agreed = "**answers differ**", False
        row(
            *cells,
            *(f"{ours[x]:.0%}" if ours["building"] else "" for x in shares),
            f"{ours['peak']:.0f} MB",
        )
    # An installed package has its bytecode, as SymPy does; a checkout may not.
    compileall.compile_dir(Path(str(find_spec("busysym").origin)).parent, quiet=1)
    ours = measure("import", 0, repeats)
    theirs = {"seconds": ours["baseline"]}
    row(*timing("`import busysym`, against `import sympy`", ours, theirs, 1 / 1.3), "", "", "")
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
    repeats = 0 if tiny else 5
    agreed = run_races(tiny, repeats)
    run_growth(tiny, repeats)
    if not tiny:
        run_limits()
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
