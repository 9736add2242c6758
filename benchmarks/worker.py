"""Times one task in this fresh process, and writes what it measured to stdout as JSON."""

from __future__ import annotations

import importlib
import json
import pickle
import pkgutil
import resource
import sys
import time
from functools import cache
from typing import Any

# A sample of this many values stands for a long array when two answers are compared.
_VALUES_COMPARED = 1_000
# Where FLINT's results become SymPy, and where the exact rows compute those results.
_BUILDING = "algebra.ring.Ring.to_sympy"
_ARITHMETIC = (
    "algebra.ring.Ring.polynomial",
    "algebra.series.generating",
    "algebra.series.lagrange",
    "algebra.series.unit_power",
    "papers.smith._scaled",
    "processes.levels.recurrences.coefficients",
)


def time_import() -> dict[str, Any]:
    """Importing busysym imports SymPy, so one process times both, free of noise between runs."""
    start = time.perf_counter()
    importlib.import_module("sympy")
    baseline = time.perf_counter() - start
    importlib.import_module("busysym")
    return {"seconds": time.perf_counter() - start, "baseline": baseline}


def time_task(name: str, size: int) -> dict[str, Any]:
    _finish_imports()
    from benchmarks import tasks

    work = getattr(tasks, name)(size)
    building, arithmetic = _stopwatch(_BUILDING), _stopwatch(*_ARITHMETIC)
    building.clear()
    arithmetic.clear()
    before = _peak_megabytes()
    start = time.perf_counter()
    answer = work()
    seconds, peak = time.perf_counter() - start, _peak_megabytes()
    return {
        "seconds": seconds,
        "building": sum(building) / seconds,
        "arithmetic": sum(arithmetic) / seconds,
        "peak": peak,
        "added": peak - before,
        "bytes": len(pickle.dumps(answer)),
        "values": _values(answer),
    }


@cache
def _finish_imports() -> None:
    """Load what either side would import on first use, which is no part of the work."""
    import sympy as sp

    import busysym

    for module in pkgutil.walk_packages(busysym.__path__, "busysym."):
        if module.name.split(".")[1] in ("numeric", "distributions", "processes"):
            importlib.import_module(module.name)
    sp.lambdify([x := sp.Dummy()], x + 1, modules="numpy")


@cache
def _stopwatch(*places: str) -> list[float]:
    """A list that collects the times spent in these functions of busysym."""
    times: list[float] = []

    def timed(function: Any) -> Any:
        def call(*args: Any, **named: Any) -> Any:
            start, first = time.perf_counter(), len(times)
            result = function(*args, **named)
            times[first:] = [time.perf_counter() - start]  # inner calls count once
            return result

        return call

    for place in places:
        path, name = place.rsplit(".", 1)
        owner = pkgutil.resolve_name(f"busysym.{path}")
        setattr(owner, name, timed(getattr(owner, name)))
    return times


def _peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _values(answer: Any) -> list[str]:
    """Numbers that stand for the answer: formulas are taken at an exact point."""
    import numpy as np
    import sympy as sp

    from busysym.numeric.agreement import sample_point

    if isinstance(answer, dict):
        return [value for formula in answer.values() for value in _values(formula)]
    if isinstance(answer, sp.Expr):
        return [str(answer.xreplace(sample_point(answer.free_symbols)).n(20))]
    flat = np.ravel(answer)
    return [repr(float(x)) for x in flat[:: max(1, flat.size // _VALUES_COMPARED)]]


if __name__ == "__main__":
    task, argument = sys.argv[1:]
    measured = time_import() if task == "import" else time_task(task, int(argument))
    json.dump(measured, sys.stdout)
